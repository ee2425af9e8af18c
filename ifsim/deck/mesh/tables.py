"""*Node, *Element and *System: the mesh as a deck lists it."""

from collections.abc import Iterator
from functools import cache

import numpy as np

from ifsim import limits
from ifsim.arrays import Array
from ifsim.deck.language.data import Line
from ifsim.deck.language.kinds import COMMA_HINT, ID, LABEL, REAL, AbaqusChoice
from ifsim.deck.language.problems import Mistake, Place, Problems
from ifsim.deck.language.schema import DATA_FILE, MESH_LEVELS, Block, Keyword, Option, named, numbers, read_fields
from ifsim.deck.mesh.element_types import ELSET, TYPE, element_type
from ifsim.deck.mesh.pieces import ELEMENT, NODE, Cells, Group, Nodes, Piece

_NODE_FIELDS = [Option("node id", ID, required=True), *(Option(axis, REAL, default=0.0) for axis in "xyz")]
_NODE_FIELDS += [Option(f"normal {axis}", REAL, default=0.0) for axis in "xyz"]
_COSINE = 1.001


KEYWORDS = (
    Keyword(
        "Node",
        "Nodes.",
        [
            Option("nset", LABEL, "a node set to add the nodes to"),
            DATA_FILE,
            Option(
                "system",
                AbaqusChoice("r", "c", "s"),
                "r: x, y, z. c: radius, angle from x about z, z. s: radius, that angle, angle up from the xy plane. "
                "Angles are in degrees, and the axes are those of *System",
                "r",
            ),
        ],
        data="id, x, y, z. A missing coordinate is 0. A normal may follow, with no effect",
        levels=MESH_LEVELS,
    ),
    Keyword(
        "System",
        "Local axes for the *Node blocks that follow. With no data line, the global axes again.",
        data="the origin and a point on the x axis (six numbers); on a second line, a point in the xy plane",
        lines=(0, 2),
        levels=MESH_LEVELS,
    ),
    Keyword(
        "Element",
        "Elements. Those of a lower dimension than the model only define sets and surfaces, except springs, cohesive "
        "elements, and bars that have a section. Quadratic R types use the reduced rule. Linear ones have one point "
        "and hourglass control, except "
        "in a model with *Damage. C3D8I, CPS4I and CPE4I have incompatible modes, except in a material that cracks. "
        "H and M types run as their base element.",
        [TYPE, ELSET, DATA_FILE],
        data="id, then the nodes in Abaqus's order. A trailing comma continues the line",
        refused=["file", "offset", "solid element numbering"],
        levels=MESH_LEVELS,
    ),
)


def listed_mesh(blocks: list[Block], problems: Problems) -> Piece:
    piece = Piece()
    origin, axes = np.zeros(3), None
    for block in named(blocks, "Node", "Element", "System"):
        with problems.at(block.place):
            block.require_sound()
            if block.name == "System":
                origin, axes = _local_axes(block)
            elif block.name == "Node":
                nodes = _nodes(block, problems)
                nodes.coordinates = nodes.coordinates if axes is None else origin + nodes.coordinates @ axes
                piece.nodes.append(nodes)
                piece.groups += [Group(NODE, block["nset"], nodes.ids, block)] if block["nset"] else []
            else:
                cells = _cells(block, problems)
                piece.cells.append(cells)
                piece.groups += [Group(ELEMENT, block["elset"], cells.ids, block)] if block["elset"] else []
    return piece


def _nodes(block: Block, problems: Problems) -> Nodes:
    table = block.data.table(whole=False, widths=range(2, len(_NODE_FIELDS) + 1))
    if table is None or not _plain_nodes(table, block):
        rows = []
        with problems.all_or_nothing():
            for line in problems.bounded(block.data):
                try:
                    rows.append(_node(line))
                except Mistake as mistake:
                    problems.error(line.place, str(mistake))
        table = np.array(rows, dtype=float).reshape(-1, 4)
    coordinates = np.zeros((len(table), 3))
    coordinates[:, : table.shape[1] - 1] = table[:, 1:4]
    coordinates = _cartesian(coordinates, block["system"])
    places = cache(lambda: [line.place for line in block.data])
    return Nodes(table[:, 0].astype(np.int64), coordinates, lambda row: places()[row])


def _cartesian(coordinates: Array, system: str) -> Array:
    if system == "r":
        return coordinates
    radius, around, height = coordinates.T
    if system == "s":
        radius, height = radius * cos_and_sin(height)
    return np.column_stack([*(radius * cos_and_sin(around)), height])


def cos_and_sin(degrees: Array) -> Array:
    """Exact at right angles."""
    return np.round([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))], 15)


def _plain_nodes(table: Array, block: Block) -> bool:
    ids, normals = table[:, 0], table[:, 4:]
    if normals.size and (np.abs(normals).max() > _COSINE or "." not in block.data.text):
        return False
    return not (ids % 1).any() and 0 <= ids.min() <= ids.max() <= limits.LARGEST_ID


def _node(line: Line) -> list[float]:
    """Decimal commas give as many values as a normal after the coordinates does, but no direction."""
    values = read_fields(line, _NODE_FIELDS, "*Node")
    normal = np.array(values[4:])
    suspect = len(line.fields) > 4 and line.has_tight_comma and "." not in line.text
    if np.abs(normal).max() > _COSINE or (suspect and (", " in line.text or normal @ normal != 1)):
        hint = f"; {COMMA_HINT}" if suspect else line.comma_hint
        raise Mistake(f"the values after x, y and z can only be the direction cosines of a normal{hint}")
    return values[:4]


def _cells(block: Block, problems: Problems) -> Cells:
    kind = element_type(block["type"])
    width = kind.listed_nodes + 1
    table = block.data.table(whole=True, widths=range(width, width + 1))
    if table is None or table.min() < 0:
        rows = []
        options = [Option("element id", ID, required=True), *[Option("node id", ID, required=True)] * (width - 1)]
        with problems.all_or_nothing():
            for line in problems.bounded(_records(block, width)):
                try:
                    if len(line.fields) != width:
                        raise Mistake(
                            f"a {kind.name} element has {width - 1} nodes, but this one lists {len(line.fields) - 1}"
                        )
                    rows.append(read_fields(line, options, "*Element"))
                except Mistake as mistake:
                    problems.error(line.place, str(mistake))
        table = np.array(rows, dtype=np.int64).reshape(-1, width)
    places = cache(lambda: [line.place for line in _records(block, width)])
    return Cells(kind, table[:, 0], table[:, 1:], block.place, lambda row: places()[row])


def _records(block: Block, width: int) -> Iterator[Line]:
    """One line for each element, with its continuations joined."""
    place: Place | None = None
    text = ""
    for line in block.data:
        # CalculiX needs no comma to continue a full line of 16 entries.
        full = len(line.fields) == 16 < width and not line.text.endswith(",")
        place, text = place or line.place, text + line.text + "," * full
        if not text.endswith(",") or text.count(",") >= width:
            yield Line(place, text)
            place, text = None, ""
    if place is not None:
        yield Line(place, text)


def unit(vector: Array, what: str, place: Place | None = None) -> Array:
    length = np.linalg.norm(vector)
    if length == 0:
        raise Mistake(f"{what} has no length", place)
    return vector / length


def _local_axes(block: Block) -> tuple[Array, Array | None]:
    lines = list(block.data)
    if not lines:
        return np.zeros(3), None
    origin, on_x = numbers(lines[0], 6, "*System").reshape(2, 3)
    if len(lines[0].fields) <= 3:
        return origin, np.eye(3)
    if len(lines) == 1:
        x, z = unit((on_x - origin) * [1, 1, 0], "the x axis"), np.array([0.0, 0.0, 1.0])
    else:
        x = unit(on_x - origin, "the x axis")
        z = unit(np.cross(x, numbers(lines[1], 3, "*System") - origin), "the z axis")
    return origin, np.array([x, np.cross(z, x), z])
