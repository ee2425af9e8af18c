"""Places parts as instances, and numbers all their nodes and elements in one mesh."""

from contextlib import nullcontext
from dataclasses import dataclass, field, replace

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.deck.language.kinds import LABEL
from ifsim.deck.language.problems import Mistake, Place, Problems
from ifsim.deck.language.schema import (
    ASSEMBLY,
    INSTANCE,
    MODEL,
    NAME,
    PART,
    Block,
    Keyword,
    Option,
    by_name,
    look_up,
    named,
    numbers,
)
from ifsim.deck.language.vocabulary import Vocabulary
from ifsim.deck.mesh.element_types import COHESIVE, DASHPOTS, SPRINGS, element_type
from ifsim.deck.mesh.files import named_mesh
from ifsim.deck.mesh.grid import grid_mesh
from ifsim.deck.mesh.pieces import Cells, IdIndex, Piece
from ifsim.deck.mesh.tables import cos_and_sin, listed_mesh, unit
from ifsim.mesh.mesh import BEAM, MEMBERS, ElementBlock, Mesh, distinct

KEYWORDS = (
    Keyword("Part", "Opens a mesh with its own ids and sets, to be placed by *Instance.", [NAME], definition=True),
    Keyword("End Part", "Closes *Part.", levels=[PART]),
    Keyword(
        "Assembly",
        "Opens the instances, and the sets and constraints across them.",
        [Option("name", LABEL, "its name")],
    ),
    Keyword("End Assembly", "Closes *Assembly.", levels=[ASSEMBLY]),
    Keyword(
        "Instance",
        "Places a part, or holds a mesh itself. Outside it, its sets, "
        "nodes and elements are INSTANCE.NAME and INSTANCE.ID.",
        [NAME, Option("part", LABEL, "the part")],
        data="a translation x, y, z; on a second line, two points of an axis and an angle in degrees, applied after it",
        lines=(0, 2),
        levels=[ASSEMBLY, MODEL],
        refused=["instance", "library"],
    ),
    Keyword("End Instance", "Closes *Instance.", levels=[INSTANCE]),
)


@dataclass(eq=False)
class Scope:
    """The top level or one instance, with ids of its own.

    `elements` are the model's numbers, in the order of the ids.
    """

    name: str
    blocks: list[Block]
    piece: Piece
    nodes: IdIndex
    cells: IdIndex
    unplaced: Array
    coordinates: Array
    first_node: int = 0
    elements: Indices = field(default_factory=lambda: np.zeros(0, dtype=int))
    instance: Block | None = None

    def placed(self, points: Array) -> Array:
        """From its own coordinates to the model's."""
        return _moved(points, self.instance) if self.instance else points

    def qualified(self, name: object) -> str:
        return f"{self.name}.{name}" if self.name else str(name)


@dataclass(eq=False)
class Placed:
    """Cells in the model's numbering, from element `first` on."""

    scope: Scope
    cells: Cells
    nodes: Indices
    first: int = 0
    member: str = ""

    @property
    def elements(self) -> slice:
        return slice(self.first, self.first + len(self.nodes))

    def subset(self, rows: Indices) -> "Placed":
        whole = self.cells
        cells = replace(whole, ids=whole.ids[rows], nodes=whole.nodes[rows], place=lambda row: whole.place(rows[row]))
        return Placed(self.scope, cells, self.nodes[rows])

    def describe(self, row: int) -> tuple[str, Place]:
        return f"element {self.scope.qualified(self.cells.ids[row])}", self.cells.place(row)


class Assembly:
    """It numbers the `solids` first, then the `members`, the `bars`, and the `markers`, which carry no load."""

    def __init__(self, top: list[Block], start: Place, vocabulary: Vocabulary, problems: Problems) -> None:
        with problems.all_or_nothing():
            self.scopes = _scopes(top, vocabulary, problems)
        placed = []
        with problems.all_or_nothing():
            first_node = 0
            for scope in self.scopes:
                scope.first_node, first_node = first_node, first_node + len(scope.coordinates)
                placed += [_place(scope, cells, problems) for cells in scope.piece.cells]
        self.coordinates = np.concatenate([scope.coordinates for scope in self.scopes])
        self.solids, self.members, self.bars = _carrying(placed, top, start)
        self.markers = [part for part in placed if part not in (*self.solids, *self.members, *self.bars)]
        self.discrete = not any(part in placed for part in self.parts)
        """Whether it has springs, dashpots and masses alone."""
        self._number()
        starts = {(id(part.scope), id(part.cells)): part.first for part in placed}
        for scope in self.scopes:
            spans = (starts[id(scope), id(cells)] + np.arange(len(cells.ids)) for cells in scope.piece.cells)
            scope.elements = np.concatenate([scope.elements, *spans])[scope.cells.order]
        # The centre nodes of Lagrange quadrilaterals, wedges and bricks belong to no element here, and to no set.
        self.dropped = np.zeros(len(self.coordinates), dtype=bool)
        for part in (*self.solids, *self.members):
            centres = part.scope.nodes.ranks(part.cells.nodes[:, part.nodes.shape[1] :])
            self.dropped[part.scope.first_node + centres] = True

    def given(self, *names: str) -> list[tuple[Scope, Block]]:
        """The blocks of these keywords, in all scopes."""
        return [(scope, block) for scope in self.scopes for block in named(scope.blocks, *names)]

    @property
    def parts(self) -> list[Placed]:
        """Those that carry load."""
        return [*self.solids, *self.members, *self.bars]

    def take(self, kinds: dict[str, Indices]) -> None:
        """Make bars or members of these elements, which renumbers all."""
        groups: list[list[Placed]] = [[], [], [], []]
        numbers: dict[Placed, Indices] = {}
        for group, parts in enumerate((self.solids, self.members, self.bars, self.markers)):
            for part in parts:
                own = part.first + np.arange(len(part.nodes))
                masks = {kind: np.isin(own, elements) for kind, elements in kinds.items()}
                for kind, mask in {**masks, "": ~np.any(list(masks.values()), axis=0)}.items():
                    if len(rows := np.flatnonzero(mask)):
                        numbers[piece := part.subset(rows)] = own[rows]
                        piece.member = kind if kind in MEMBERS else part.member
                        groups[1 if kind in MEMBERS else 2 if kind else group].append(piece)
        self.solids, self.members, self.bars, self.markers = _in_blocks(groups[0]), _in_blocks(groups[1]), *groups[2:]
        renumbered = np.argsort(np.concatenate([numbers[part] for part in (*self.parts, *self.markers)]))
        for scope in self.scopes:
            scope.elements = renumbered[scope.elements]
        self._number()

    def add_bars(self, piece: Piece, problems: Problems) -> list[Placed]:
        """The bars of `piece`, in a scope with no name. Its ids follow those of the top level."""
        top = self.scopes[0].piece
        Piece([*top.nodes], [*top.cells]).absorb(piece)
        coordinates = np.concatenate([table.coordinates for table in piece.nodes])
        indices = IdIndex(piece.nodes, "node", problems), IdIndex(piece.cells, "element", problems)
        scope = Scope("", [], piece, *indices, coordinates, coordinates, len(self.coordinates))
        first, added = self.mesh.element_count, [_place(scope, cells, problems) for cells in piece.cells]
        scope.elements = first + np.arange(len(scope.cells.ids))
        for other in self.scopes:
            other.elements = other.elements + len(scope.elements) * (other.elements >= first)
        self.scopes, self.bars = [*self.scopes, scope], self.bars + added
        self.coordinates = np.vstack([self.coordinates, coordinates])
        self.dropped = np.append(self.dropped, np.zeros(len(coordinates), dtype=bool))
        self._number()
        return added

    def _number(self) -> None:
        first, kinds = 0, _by_kind(self.parts)
        for part in (*self.parts, *self.markers):
            part.first, first = first, first + len(part.nodes)
        blocks = [
            ElementBlock(
                shape,
                reduced,
                np.concatenate([p.cells.ids for p in parts]),
                np.concatenate([p.nodes for p in parts]),
                member,
            )
            for (shape, reduced, member), parts in kinds.items()
        ]
        for block, parts in zip(blocks, kinds.values()):
            for part in parts:
                part.nodes = block.nodes[part.first - parts[0].first :][: len(part.nodes)]
        node_ids = np.concatenate([scope.nodes.sorted for scope in self.scopes])
        self.mesh = Mesh(node_ids, self.coordinates[:, : _dimension(self)].copy(), tuple(blocks))

    def describe_node(self, node: int) -> tuple[str, Place]:
        scope = next(scope for scope in self.scopes if node < scope.first_node + len(scope.coordinates))
        rank = node - scope.first_node
        return f"node {scope.qualified(scope.nodes.sorted[rank])}", scope.nodes.place(scope.nodes.order[rank])

    def describe_element(self, element: int) -> tuple[str, Place]:
        part = next(part for part in (*self.parts, *self.markers) if element < part.elements.stop)
        return part.describe(element - part.first)

    def marker_rows(self, elements: Indices) -> list[tuple[Placed, Indices]]:
        """The nodes of those of `elements` that are markers."""
        elements = elements[elements >= self.mesh.element_count]
        chosen = [(part, elements[(elements >= part.first) & (elements < part.elements.stop)]) for part in self.markers]
        return [(part, part.nodes[rows - part.first]) for part, rows in chosen if len(rows)]

    def nodes_of(self, elements: Indices) -> Indices:
        on_markers = (nodes.ravel() for _, nodes in self.marker_rows(elements))
        return distinct(np.concatenate([self.mesh.nodes_of(elements), *on_markers]))


def _carrying(placed: list[Placed], top: list[Block], start: Place) -> tuple[list[Placed], ...]:
    """The solids, members and bars that need a section. Those of a lower dimension carry load if they have one."""
    parts = [part for part in placed if len(part.nodes) and part.cells.type.dimension]
    if not parts:
        hint = "place the part with *Instance" if named(top, "Part") else "add *Element, *Grid or *Mesh"
        for part in (part for part in placed if part.cells.type.name in COHESIVE):
            raise Mistake("a model of cohesive elements alone is not supported: it needs a solid", part.cells.origin)
        if discrete := [
            part for part in placed if len(part.nodes) and part.cells.type.name in (*SPRINGS, *DASHPOTS, "MASS")
        ]:
            return [], [], list(map(_as_points, discrete))
        raise Mistake(f"the deck has no elements; {hint}", start)
    if not any(part.cells.type.solid for part in parts) and (members := [p for p in parts if p.cells.type.member]):
        for part in members:
            part.member = part.cells.type.member
        return [], _in_blocks(members), []
    dimension = max(part.cells.type.dimension for part in parts)
    highest = [part for part in parts if part.cells.type.dimension == dimension]
    for kind, place in ((part.cells.type, part.cells.origin) for part in highest):
        if kind.member and not kind.solid:
            raise Mistake(f"{kind.name} elements are for 3D models, but the solids of this one are 2D", place)
        if not (kind.solid or kind.bar):
            raise Mistake(f"{kind.name} elements are not supported here: they carry no load", place)
    return _in_blocks([p for p in highest if p.cells.type.solid]), [], [p for p in highest if p.cells.type.bar]


def _as_points(part: Placed) -> Placed:
    """A model of springs and masses alone gets a bar of no length on each of their nodes, to show in the frames."""
    rows = np.repeat(np.arange(len(part.nodes)), part.nodes.shape[1])
    points = part.subset(rows)
    points.cells.type, points.nodes = element_type("T3D2"), np.repeat(part.nodes.reshape(-1, 1), 2, axis=1)
    return points


def _dimension(assembly: Assembly) -> int:
    kinds = [part.cells.type for part in assembly.members or assembly.bars]
    if assembly.solids:
        return assembly.solids[0].cells.type.dimension
    return 2 if all(kind.name == "T2D2" or (kind.member == BEAM and kind.space == 2) for kind in kinds) else 3


def _in_blocks(parts: list[Placed]) -> list[Placed]:
    """Shells come before beams."""
    ordered = sorted(parts, key=lambda part: -part.cells.type.dimension)
    return [part for alike in _by_kind(ordered).values() for part in alike]


def _by_kind(parts: list[Placed]) -> dict[tuple, list[Placed]]:
    kinds: dict[tuple, list[Placed]] = {}
    for part in parts:
        kinds.setdefault((part.cells.type.shape, part.cells.type.reduced, part.member), []).append(part)
    return kinds


def _scopes(top: list[Block], vocabulary: Vocabulary, problems: Problems) -> list[Scope]:
    parts = by_name(named(top, "Part"), problems)
    scopes = []
    for block in [None, *by_name(named(top, "Instance"), problems).values()]:
        with problems.at(block.place) if block else nullcontext():
            blocks = list(top if block is None else block.children)
            if block is not None and block["part"] is not None:
                blocks = look_up(parts, block["part"], "part").children + blocks
            piece = _piece(blocks, vocabulary, problems)
            nodes, cells = IdIndex(piece.nodes, "node", problems), IdIndex(piece.cells, "element", problems)
            coordinates = np.concatenate([np.zeros((0, 3)), *(table.coordinates for table in piece.nodes)])[nodes.order]
            name, moved = ("", coordinates) if block is None else (block["name"], _moved(coordinates, block))
            scopes.append(Scope(name, blocks, piece, nodes, cells, coordinates, moved, instance=block))
    return scopes


def _piece(blocks: list[Block], vocabulary: Vocabulary, problems: Problems) -> Piece:
    """The mesh that `blocks` define. The sets of an .inp mesh are added to `blocks`."""
    piece = listed_mesh(blocks, problems)
    for block in named(blocks, "Mesh"):
        with problems.at(block.place):
            read = named_mesh(block, blocks, vocabulary, problems)
            if block["input"].suffix.lower() == ".inp":
                piece = Piece(piece.nodes + read.nodes, piece.cells + read.cells, piece.groups + read.groups)
            else:
                piece.absorb(read)
    piece.absorb(grid_mesh(named(blocks, "Grid"), problems))
    return piece


def _moved(coordinates: Array, block: Block) -> Array:
    """Translate, then rotate about an axis through two points."""
    block.require_sound()
    lines = list(block.data)
    if len(lines) == 1 and len(lines[0].fields) > 3:
        shift, turns = np.zeros(3), lines
    else:
        shift, turns = (numbers(lines[0], 3, "*Instance") if lines else np.zeros(3)), lines[1:]
    coordinates = coordinates + shift
    for line in turns:
        if len(line.fields) != 7:
            raise Mistake("a rotation is two points of its axis and an angle: seven numbers", line.place)
        values = numbers(line, 7, "*Instance")
        axis, (cos, sin) = unit(values[3:6] - values[:3], "the axis of rotation", line.place), cos_and_sin(values[6])
        arms = coordinates - values[:3]
        coordinates = values[:3] + cos * arms + sin * np.cross(axis, arms) + (1 - cos) * np.outer(arms @ axis, axis)
    return coordinates


def _place(scope: Scope, cells: Cells, problems: Problems) -> Placed:
    ranks = scope.nodes.ranks(cells.nodes)
    if ranks.size and ranks.min() < 0:
        for row in np.flatnonzero((ranks < 0).any(axis=1))[:5]:
            missing = cells.nodes[row][ranks[row] < 0][0]
            problems.error(cells.place(row), f"node {missing} of element {cells.ids[row]} is not defined")
    shape = cells.type.shape
    if shape is not None and shape.family == "line" and shape.order == 2 and not cells.type.from_file:
        ranks = ranks[:, [0, 2, 1]]  # Abaqus lists the middle node second.
    ranks += scope.first_node
    return Placed(scope, cells, ranks[:, : len(shape.nodes) if shape else cells.type.listed_nodes])
