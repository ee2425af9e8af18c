"""Node sets, element sets and surfaces by name.

A set is worked out when first needed, so it may be used before it is defined.
"""

from pathlib import Path

import numpy as np

from ifsim import limits
from ifsim.arrays import Indices
from ifsim.deck.language.kinds import FLAG, ID, LABEL, TEXT, AbaqusChoice, Integer, Number
from ifsim.deck.language.parameters import Parameters
from ifsim.deck.language.problems import Abandoned, Finding, Missing, Mistake, Problems, shortened
from ifsim.deck.language.schema import ANYWHERE, NAME, Block, Idle, Keyword, Option, read_fields
from ifsim.deck.language.text import key, unquoted
from ifsim.deck.language.usage import warn_of_unused
from ifsim.deck.mesh.assembly import Assembly, Scope
from ifsim.deck.mesh.catalogue import ANALYTICAL, NODE_SURFACE, Catalogue, Definition, Entry
from ifsim.deck.mesh.element_types import COHESIVE
from ifsim.deck.mesh.pieces import ELEMENT, NODE, SURFACE
from ifsim.deck.mesh.selection import select
from ifsim.errors import suggestion
from ifsim.mesh.mesh import BOTTOM, MEMBRANE, SHELL, SIDES, TOP, distinct

_RANGE = [
    Option("first id", ID, required=True),
    Option("last id", ID, required=True),
    Option("step", Integer(low=1, limit=2**53), default=1),
]
_NOTHING = np.zeros(0, dtype=int)
_SET_OPTIONS = (
    Option("generate", FLAG, "data lines are: first, last, step", False),
    Option("instance", LABEL, "the instance whose ids and sets the data lines name"),
    Option("unsorted", FLAG, "keep the order given, for *Equation", False),
)
_INTERNAL = Idle("it only hides a name in Abaqus/CAE", "internal")
_SET_DATA = "ids and names of other sets. A second block with the same name adds to the set"
_SURFACE_TYPES = AbaqusChoice(
    "element", "node", "segments", "cylinder", lacking="revolution, cutting surface, eulerian material, user, xfem"
)


def _where(what: str) -> Option:
    return Option("where", TEXT, f"select {what} by a condition in x, y, z; comparisons allow 1e-6 of the model's size")


KEYWORDS = (
    Keyword(
        "Nset",
        "A node set.",
        [
            Option("nset", LABEL, "its name", required=True),
            _where("nodes"),
            Option("among", LABEL, "where looks only at the nodes of this element set, as for the end of a bar"),
            Option("elset", LABEL, "take the nodes of this element set"),
            *_SET_OPTIONS,
        ],
        data=_SET_DATA,
        levels=ANYWHERE,
        idle=[_INTERNAL],
        example='*Nset, nset=Top, where="y = 100 and 20 <= x <= 80"',
    ),
    Keyword(
        "Elset",
        "An element set.",
        [Option("elset", LABEL, "its name", required=True), _where("element centres"), *_SET_OPTIONS],
        data=_SET_DATA,
        levels=ANYWHERE,
        idle=[_INTERNAL],
    ),
    Keyword(
        "Surface",
        "Element faces for *Dsload; faces or nodes for *Coupling, *Tie and contact; or an analytical surface for a "
        "*Rigid Body. That has the lines START, x, y; then LINE, x, y, or CIRCL, x, y and the centre, or PARAB, a "
        "middle point and x, y. A cylinder extrudes them along z, or has two lines before them: the origin and a "
        "point on local x; and a point along the extrusion.",
        [
            NAME,
            Option("type", _SURFACE_TYPES, "what it is made of", "element"),
            _where("boundary faces, and the tops of shells,"),
            Option("fillet radius", Number(low=0), "rounds the corners between two LINEs of an analytical surface"),
        ],
        [
            Option("region", LABEL, "an element or element set; with type=node, a node or node set", required=True),
            Option("face", TEXT, "S1 to S6; SPOS, SNEG or E1 to E4 of a shell; without it, the faces on the boundary"),
        ],
        levels=ANYWHERE,
        definition=True,
        idle=[
            _INTERNAL,
            Idle("contact takes its properties from *Surface Interaction", "property", warns=("Contact",)),
            Idle("a surface keeps all its faces", "trim", warns=True),
        ],
        refused=[
            "combine",
            "crop",
            "max ratio",
            "no offset",
            "no thick",
            "scale thick",
            "region type",
        ],
    ),
)


class Sets:
    def __init__(self, assembly: Assembly, parameters: Parameters, problems: Problems) -> None:
        self.assembly, self.mesh, self.top = assembly, assembly.mesh, assembly.scopes[0]
        self._parameters, self._problems = parameters, problems
        self._instances = {key(scope.name): scope for scope in assembly.scopes if scope.name}
        self._catalogue = Catalogue(assembly.scopes, problems)
        self._members: dict[tuple[Entry, int], Indices | None] = {}
        self._open: list[tuple[Entry, int]] = []

    def all_of(self, kind: str) -> dict[str, Indices]:
        """Every set of a kind, once all uses are read. One that nothing uses is left out if members are missing."""
        found = {}
        for entry in self._catalogue.of_kind(kind):
            block, mistakes = entry.definitions[0].block, list[Finding]()
            with self._problems.set_aside(mistakes, warnings=True), self._problems.at(block.place):
                found[entry.spelling] = self._resolved(entry)
            self._problems.report(mistake for mistake in mistakes if not mistake.missing)
            if mistakes:
                warn_of_unused(f"the {kind} {entry.spelling}", block, mistakes[0], self._problems)
        return found

    def spelling(self, name: str, order: float) -> str | None:
        """A node set's name as first written, given its use in block `order`; None if `name` is a single node."""
        for kind in (NODE, ELEMENT):
            if entry := self._catalogue.find(kind, name, self.top):
                if order < entry.order:
                    entry.order, entry.spelling = order, unquoted(name)
                return entry.spelling
        return None

    def identity(self, kind: str, name: str) -> object:
        """Equal for all names of one set."""
        return self._catalogue.find(kind, name, self.top) or key(name)

    def nodes(self, name: str, scope: Scope | None = None) -> Indices:
        """A node, or a node set. A set of edge or face elements stands for its nodes."""
        scope = scope or self.top
        if not self._catalogue.find(NODE, name, scope) and (edges := self._markers(name, scope)) is not None:
            return self.assembly.nodes_of(edges)
        return self._find(NODE, name, scope)

    def elements(self, name: str, scope: Scope | None = None) -> Indices:
        return self._find(ELEMENT, name, scope or self.top)

    def has(self, kind: str, name: str) -> bool:
        """Whether this is a set of that kind, or may be an id."""
        return bool(self._catalogue.find(kind, name, self.top)) or key(name).rpartition(".")[2].isdigit()

    def carrying(self, name: str, scope: Scope | None = None) -> Indices:
        """The solids and bars of an element set."""
        elements = self.elements(name, scope)
        found = elements[elements < self.mesh.element_count]
        if not len(found):
            cause = (
                "holds only elements of a lower dimension than the model, which carry no load"
                if len(elements)
                else "is empty"
            )
            raise Missing(f"the element set {name} {cause}; solids, or bars with a section, are needed here")
        return found

    def faces(self, name: str, scope: Scope | None = None) -> Indices:
        """A surface. A set with edge or face elements stands for the faces that they cover."""
        scope = scope or self.top
        if not self._catalogue.find(SURFACE, name, scope):
            if self._catalogue.find(NODE_SURFACE, name, scope):
                raise Mistake(f"the surface {name} is made of nodes; a load needs element faces")
            if (markers := self._markers(name, scope, among_solids=True)) is not None:
                return self._covered(markers)
        return self._find(SURFACE, name, scope)

    def group_inside(self, name: str) -> str | None:
        """A group of edges or faces in the surface `name` that has solid elements on both sides, if there is one."""
        if not self.assembly.markers:
            return None
        regions = [(name, self.top)]
        if entry := self._catalogue.find(SURFACE, name, self.top):
            regions = [(d.block.read(line)[0], d.scope) for d in entry.definitions for line in d.block.data]
        for region, scope in regions:
            markers = self._markers(region, scope, among_solids=entry is None)
            if markers is not None and not np.isin(self._covered(markers), self.mesh.boundary_faces).all():
                return region
        return None

    def of_nodes(self, name: str, scope: Scope) -> bool:
        """Whether a surface is made of nodes."""
        return self._catalogue.find(NODE_SURFACE, name, scope) is not None

    def analytical(self, name: str, scope: Scope, required: bool = False) -> Definition | None:
        if entry := self._catalogue.find(ANALYTICAL, name, scope):
            return entry.definitions[0]
        if required:
            raise self._catalogue.undefined(ANALYTICAL, name, scope)
        return None

    def _cohesive_nodes(self, name: str, scope: Scope) -> Indices:
        """Those on the faces of cohesive elements in a surface."""
        entry, found = self._catalogue.find(SURFACE, name, scope), [_NOTHING]
        for definition in entry.definitions if entry and self.assembly.markers else []:
            for region, face in map(definition.block.read, definition.block.data):
                markers = self._markers(region, definition.scope)
                for part, nodes in self.assembly.marker_rows(_NOTHING if markers is None else markers):
                    if part.cells.type.name in COHESIVE:
                        halves = dict(zip(("s1", "s3" if nodes.shape[1] == 4 else "s2"), np.hsplit(nodes, 2)))
                        if key(face or "") not in halves:
                            raise Mistake(
                                f"of a cohesive element, a surface takes the face {' or '.join(halves).upper()}",
                                definition.block.place,
                            )
                        found.append(halves[key(face)].ravel())
        return np.concatenate(found)

    def facets(self, name: str, scope: Scope) -> Indices:
        """The rigid facets in a surface."""
        entry, found = self._catalogue.find(SURFACE, name, scope), [_NOTHING]
        for definition in entry.definitions if entry and self.assembly.markers else []:
            for line in definition.block.data:
                markers = self._markers(definition.block.read(line)[0], definition.scope)
                if markers is not None and all(p.cells.type.facet for p, _ in self.assembly.marker_rows(markers)):
                    found.append(markers)
        return distinct(np.concatenate(found))

    def surface_nodes(self, name: str, scope: Scope) -> Indices:
        if self.of_nodes(name, scope):
            return self._find(NODE_SURFACE, name, scope)
        nodes = np.union1d(
            self.mesh.nodes_on(self.faces(name, scope)), self.assembly.nodes_of(self.facets(name, scope))
        )
        nodes = np.union1d(nodes, self._cohesive_nodes(name, scope))
        markers = None if self._catalogue.find(SURFACE, name, scope) else self._markers(name, scope, among_solids=True)
        if markers is None:
            return nodes
        # A group may hold points and edges beside its faces.
        return np.union1d(nodes, self.assembly.nodes_of(markers))

    def sides(self, elements: Indices, side: str) -> Indices:
        """Face number `side` (1 to 6) of each of `elements`."""
        if self.mesh.are_members(elements).any():
            return SIDES * elements + self._side_of_sheets(elements, side)
        for block, _, _ in self.mesh.split(elements):
            if not block.shape.faces:
                raise Missing("a bar has no faces; load its nodes with *Cload")
            if side not in [str(number + 1) for number in range(len(block.shape.faces))]:
                raise Missing(
                    f"a {block.shape.family} has faces 1 to {len(block.shape.faces)}, not '{shortened(side)}'"
                )
        return SIDES * elements + int(side) - 1

    def _side_of_sheets(self, elements: Indices, side: str) -> int:
        for block, _, _ in self.mesh.split(elements):
            names = ["pos", "neg", *(f"e{number + 1}" for number in range(len(block.shape.faces)))]
            if block.member not in (SHELL, MEMBRANE):
                raise Missing(
                    "a beam has no faces; use a surface of nodes, or load it with *Dload, PX, PY, PZ, P1 or P2"
                )
            if side not in names:
                raise Missing(f"a {block.member} has the faces SPOS and SNEG, and the edges E1 to {names[-1].upper()}")
        return names.index(side)

    def _markers(self, name: str, scope: Scope, among_solids: bool = False) -> Indices | None:
        """The elements of a lower dimension in the element set `name`, if it has no others or may have."""
        entry = self._catalogue.find(ELEMENT, name, scope)
        elements = self._resolved(entry) if entry else _NOTHING
        markers = elements[elements >= self.mesh.element_count]
        return markers if len(markers) and (among_solids or len(markers) == len(elements)) else None

    def _covered(self, markers: Indices, loose_facets: bool = False) -> Indices:
        """Points and edges that share a group with faces cover nothing."""
        rows = self.assembly.marker_rows(markers)
        faces, highest = [], max(part.cells.type.dimension for part, _ in rows)
        for part, nodes in rows:
            shape = part.cells.type.shape
            if part.cells.type.dimension == highest:
                found = self.mesh.faces_with_corners(nodes[:, : len(shape.linear.nodes) if shape else 1])
                if loose_facets and (part.cells.type.joint or ((found < 0).any() and part.cells.type.facet)):
                    found = _NOTHING
                elif (found < 0).any():
                    raise Missing(
                        "this group is no surface: "
                        f"its {part.cells.type.name} elements do not all lie on faces of the solid"
                    )
                faces.append(found)
        return distinct(np.concatenate(faces))

    def _find(self, kind: str, name: str, scope: Scope, copier: Block | None = None) -> Indices:
        if entry := self._catalogue.find(kind, name, scope):
            return self._resolved(entry, copier)
        instance, _, number = key(name).rpartition(".")
        if (
            kind in (NODE, ELEMENT)
            and number.isascii()
            and number.isdigit()
            and (not instance or instance in self._instances)
        ):
            return self._by_ids(kind, np.array([ID.read(number, Path())]), self._instances.get(instance, scope))
        raise self._catalogue.undefined(kind, name, scope)

    def _by_ids(self, kind: str, ids: Indices, scope: Scope) -> Indices:
        index = scope.nodes if kind == NODE else scope.cells
        try:
            ranks = index.require(ids)
        except Missing as mistake:
            hint = (
                "; name its instance, as in INSTANCE.ID or with instance=" if self._instances and not scope.name else ""
            )
            raise Missing(f"{mistake}{hint}") from None
        return scope.first_node + ranks if kind == NODE else scope.elements[ranks]

    def _copied(self, entry: Entry, copier: Block) -> list[Definition]:
        """A copy takes what the mesh and the set keywords before it have given. With none before it, it takes all."""
        later = [d for d in entry.definitions if d.group is None and d.block.order >= copier.order]
        if not later or entry.definitions[0].block.order >= copier.order:
            return entry.definitions
        self._problems.warn(
            copier.place,
            f"this takes the {entry.kind} {entry.spelling} as it stands here, "
            f"without what {later[0].block.place} adds to it",
        )
        return [definition for definition in entry.definitions if definition not in later]

    def _resolved(self, entry: Entry, copier: Block | None = None) -> Indices:
        definitions = entry.definitions if copier is None else self._copied(entry, copier)
        version = (entry, len(definitions))
        if version in self._open:
            raise Mistake(f"the {entry.kind} {entry.spelling} contains itself")
        if len(self._open) > limits.SET_DEPTH:
            raise Mistake(f"sets are nested past the limit of {limits.SET_DEPTH} levels")
        if version not in self._members:
            parts, ordered, before = [_NOTHING], False, self._problems.failures
            self._open.append(version)
            # The mesh's own members come first, whichever keyword stands first.
            for definition in sorted(definitions, key=lambda definition: definition.group is None):
                with self._problems.at(definition.block.place):
                    if definition.group is not None:
                        parts.append(self._by_ids(entry.kind, definition.group.ids, definition.scope))
                    else:
                        ordered |= definition.block.given.get("unsorted", False)
                        parts += self._read(entry, definition.block, definition.scope, len(parts) > 1)
            self._open.pop()
            members = np.concatenate(parts)
            if entry.kind in (NODE, NODE_SURFACE):
                members = members[~self.assembly.dropped[members]]
            members = members[np.sort(np.unique(members, return_index=True)[1])] if ordered else distinct(members)
            self._members[version] = members if self._problems.failures == before else None
        found = self._members[version]
        if found is None:
            raise Abandoned
        return found

    def _read(self, entry: Entry, block: Block, scope: Scope, appending: bool) -> list[Indices]:
        block.require_sound()
        kind, local = entry.kind, bool(scope.name)
        if instance := block.given.get("instance"):
            if key(instance) not in self._instances:
                known = (other.name for other in self._instances.values())
                raise Mistake(f"the instance {instance} is not defined{suggestion(instance, known)}")
            scope = self._instances[key(instance)]
        parts = [select(kind, block["where"], scope, local, self.assembly, self._parameters)] if block["where"] else []
        if among := block.given.get("among"):
            if not parts:
                raise Mistake("among= narrows where=; for all the nodes of an element set, use elset=")
            parts = [np.intersect1d(parts[0], self.assembly.nodes_of(self._find(ELEMENT, among, scope, block)))]
            if not len(parts[0]):
                raise Mistake(f"no node of {among} meets this condition")
        if block.name == "Surface":
            if block["fillet radius"]:
                raise Mistake("fillet radius is for an analytical surface")
            for place, (region, face) in block.rows(self._problems):
                with self._problems.at(place):
                    parts.append(
                        self.nodes(region, scope) if kind == NODE_SURFACE else self._region_faces(region, face, scope)
                    )
            return parts
        if kind == NODE and block["elset"]:
            parts.append(self.assembly.nodes_of(self._find(ELEMENT, block["elset"], scope, block)))
        if block["generate"]:
            return parts + self._generated(kind, block, scope)
        ids = block.data.integers()
        undefined = (
            set() if ids is None else set(ids[(scope.nodes if kind == NODE else scope.cells).ranks(ids) < 0].tolist())
        )
        if ids is not None and not undefined:
            return [*parts, self._by_ids(kind, ids, scope)]
        for line in self._problems.bounded(block.data):
            if undefined and undefined.isdisjoint(int(text) for text in line.fields if text):
                continue
            with self._problems.at(line.place):
                for name in filter(None, line.fields):
                    if not (appending and self._catalogue.find(kind, name, scope) is entry):
                        parts.append(self._find(kind, name, scope, block))
        return parts

    def _generated(self, kind: str, block: Block, scope: Scope) -> list[Indices]:
        parts = []
        index = scope.nodes if kind == NODE else scope.cells
        for line in self._problems.bounded(block.data):
            with self._problems.at(line.place):
                first, last, step = read_fields(line, _RANGE, "a set with generate")
                count = (last - first) // step + 1
                if count > limits.GENERATED_IDS:
                    raise Mistake(f"this range has {count} ids, past the limit of {limits.GENERATED_IDS}")
                ids = index.sorted[
                    np.searchsorted(index.sorted, first) : np.searchsorted(index.sorted, last, side="right")
                ]
                ids = ids[(ids - first) % step == 0]
                if not len(ids):
                    raise Missing(f"no {index.noun} is defined from {first} up to {last}")
                if len(ids) < count:
                    self._problems.warn(
                        line.place,
                        f"{count - len(ids)} {index.noun} ids of this range are not defined, and are left out",
                    )
                parts.append(self._by_ids(kind, ids, scope))
        return parts

    def _region_faces(self, region: str, face: str | None, scope: Scope) -> Indices:
        if (markers := self._markers(region, scope)) is not None:
            return self._covered(markers, loose_facets=True)
        elements = self.carrying(region, scope)
        if face:
            return self.sides(elements, key(face).removeprefix("s"))
        faces = np.concatenate([self.mesh.boundary_faces, self.mesh.sheets(TOP), self.mesh.sheets(BOTTOM)])
        return faces[np.isin(faces // SIDES, elements)]
