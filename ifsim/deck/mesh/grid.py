"""*Grid: a structured mesh of boxes, added and cut."""

import math
from itertools import permutations

import numpy as np

from ifsim import limits
from ifsim.arrays import Array, Indices
from ifsim.deck.language.kinds import POSITIVE, REAL, Choice
from ifsim.deck.language.problems import Mistake, Problems
from ifsim.deck.language.schema import MANY, MESH_LEVELS, Block, Keyword, Option, read_fields
from ifsim.deck.mesh.element_types import ELSET, TYPE, ElementType, element_type
from ifsim.deck.mesh.pieces import ELEMENT, Cells, Group, Nodes, Piece
from ifsim.mesh.mesh import BEAM
from ifsim.mesh.shapes import Shape, shape_of

KEYWORDS = (
    Keyword(
        "Grid",
        "A structured mesh of boxes. Grid lines run through every box's edges, and each interval gets the fewest equal "
        "cells no longer than `size`. Grids that touch share the nodes that coincide.",
        [TYPE, Option("size", POSITIVE, "the longest cell edge", required=True), ELSET],
        data="add or cut, then the box's lower corner and its upper corner. Lines act in order. Shells lie in the xy "
        "plane. For beams: add, and the two ends of a line",
        lines=(1, MANY),
        levels=MESH_LEVELS,
        example="*Grid, type=CPS4, size=2.5, elset=Beam\nadd, 0, 0, 400, 100\ncut, 197.5, 0, 202.5, 50",
    ),
)


def grid_mesh(blocks: list[Block], problems: Problems) -> Piece:
    piece = Piece()
    for block in blocks:
        with problems.at(block.place):
            block.require_sound()
            piece.absorb(_grid(block, problems))
    if len(piece.nodes) > 1 and _merge_coincident(piece):
        sizes, orders = (
            {block.given.get("size") for block in blocks},
            {c.type.shape and c.type.shape.order for c in piece.cells},
        )
        if (len(sizes) > 1 or len(orders) > 1) and not all(cells.type.member == BEAM for cells in piece.cells):
            problems.warn(
                blocks[-1].place, "the grids differ in size or order, and only nodes that coincide are joined"
            )
    return piece


def _grid(block: Block, problems: Problems) -> Piece:
    kind = element_type(block["type"])
    shape = kind.shape
    if shape is None or not (kind.solid or kind.member) or kind.listed_nodes != len(shape.nodes):
        raise Mistake(f"*Grid cannot make {kind.name} elements; choose a CPE, CPS, CAX or C3D type, a shell or a beam")
    if shape.dimension == 1:
        return _lines(block, kind, shape.order, problems)
    adding, boxes = _boxes(block, shape.dimension, problems)
    edges = [_merged(np.sort(boxes[:, :, axis].ravel())) for axis in range(shape.dimension)]
    counts = [np.maximum(np.ceil(np.diff(edge) / block["size"] * (1 - 1e-9)), 1) for edge in edges]
    total = math.prod(float(count.sum()) for count in counts) * len(_template(shape))
    if total > limits.GRID_CELLS:
        raise Mistake(f"this grid has {total:.3g} elements, past the limit of {limits.GRID_CELLS}; raise size")
    lines = [_subdivided(edge, count.astype(int)) for edge, count in zip(edges, counts)]
    solid = np.zeros([len(line) - 1 for line in lines], dtype=bool)
    for add, box in zip(adding, boxes):
        spans = (np.abs(line[:, None] - box[:, axis]).argmin(axis=0) for axis, line in enumerate(lines))
        solid[tuple(slice(*span) for span in spans)] = add
    if not solid.any():
        raise Mistake("this grid has no element: no box is added, or all are cut away")

    # Nodes lie on a lattice of `order` steps a cell, numbered with x fastest.
    lattice = [_subdivided(line, np.full(len(line) - 1, shape.order)) for line in lines]
    strides = np.cumprod([1, *(len(axis) for axis in lattice[:-1])])
    origins = np.argwhere(solid.T)[:, ::-1] @ strides * shape.order
    sites = (origins[:, None, None] + _template(shape) @ strides).reshape(-1, len(shape.nodes))
    taken = np.zeros(sites.max() + 1, dtype=bool)
    taken[sites] = True
    positions = np.flatnonzero(taken)
    coordinates = np.zeros((len(positions), 3))
    for axis, values in enumerate(lattice):
        coordinates[:, axis] = values[positions // strides[axis] % len(values)]
    nodes = Nodes(np.arange(1, len(positions) + 1), coordinates, lambda _: block.place)
    cells = Cells(kind, np.arange(1, len(sites) + 1), np.cumsum(taken)[sites], block.place, lambda _: block.place)
    return Piece([nodes], [cells], [Group(ELEMENT, block["elset"], cells.ids, block)] if block["elset"] else [])


def _lines(block: Block, kind: ElementType, order: int, problems: Problems) -> Piece:
    """Each is cut where another one ends on it."""
    fields = [Option(f"{end} {axis}", REAL, required=True) for end in ("first", "last") for axis in "xyz"[: kind.space]]
    rows = []
    with problems.all_or_nothing():
        for count, line in enumerate(block.data, 1):
            if count > limits.GRID_BOXES:
                raise Mistake(f"this grid is past the limit of {limits.GRID_BOXES} lines", line.place)
            with problems.at(line.place):
                values = read_fields(line, [Option("action", Choice("add"), required=True), *fields], "*Grid")[1:]
                rows.append(np.pad(np.reshape(values, (2, -1)), ((0, 0), (0, 3 - kind.space))))
                if np.array_equal(*rows[-1]):
                    raise Mistake("this line has no length")
    if np.linalg.norm(np.diff(rows, axis=1), axis=2).sum() > limits.GRID_CELLS * block["size"]:
        raise Mistake(f"this grid is past the limit of {limits.GRID_CELLS} elements; raise size")
    piece, ends = Piece(), np.concatenate(rows)
    for first, last in rows:
        shares = (ends - first) @ (last - first) / (length := np.linalg.norm(last - first)) ** 2
        on = np.linalg.norm(ends - first - np.outer(shares.clip(0, 1), last - first), axis=1) < 1e-9 * length
        cuts = _merged(np.sort(shares[on]))
        counts = np.maximum(np.ceil(np.diff(cuts) * length / block["size"] * (1 - 1e-9)), 1).astype(int)
        places = first + np.outer(_subdivided(cuts, order * counts), last - first)
        table = order * np.arange(counts.sum())[:, None] + np.arange(1, order + 2)
        cells = Cells(kind, np.arange(1, len(table) + 1), table, block.place, lambda _: block.place)
        groups = [Group(ELEMENT, block["elset"], cells.ids, block)] if block["elset"] else []
        piece.absorb(Piece([Nodes(np.arange(1, len(places) + 1), places, lambda _: block.place)], [cells], groups))
    return piece


def _boxes(block: Block, dimension: int, problems: Problems) -> tuple[list[bool], Array]:
    corners = [
        Option(f"{side} {axis}", REAL, required=True) for side in ("lower", "upper") for axis in "xyz"[:dimension]
    ]
    adding, boxes = [], []
    with problems.all_or_nothing():
        for count, line in enumerate(block.data, 1):
            if count > limits.GRID_BOXES:
                raise Mistake(f"this grid is past the limit of {limits.GRID_BOXES} boxes", line.place)
            with problems.at(line.place):
                action, *values = read_fields(
                    line, [Option("action", Choice("add", "cut"), required=True), *corners], "*Grid"
                )
                box = np.reshape(values, (2, dimension))
                if (box[1] - box[0] <= 1e-9 * np.abs(box).max(axis=0)).any():
                    raise Mistake("the upper corner must be above the lower corner in every direction")
                adding.append(action == "add")
                boxes.append(box)
    return adding, np.array(boxes)


def _merged(values: Array) -> Array:
    """Sorted values, less those that differ from the one before by round-off alone."""
    return values[np.append(True, np.diff(values) > 1e-10 * (values[-1] - values[0]))]


def _subdivided(edges: Array, counts: Indices) -> Array:
    return np.interp(np.arange(counts.sum() + 1), np.append(0, np.cumsum(counts)), edges)


def _template(shape: Shape) -> Indices:
    """Lattice offsets of the nodes of the elements in one cell: (elements, nodes, dimension)."""
    if shape.barycentric and not shape.simplex:
        triangles = _template(shape_of("triangle", 1))
        across = shape_of("triangle", 1).functions(shape.nodes[:, :2]) @ triangles
        heights = np.broadcast_to((shape.nodes[:, 2:] + 1) / 2, (*across.shape[:2], 1))
        return np.rint(np.concatenate([across, heights], axis=2) * shape.order).astype(int)
    if not shape.simplex:
        return np.rint((shape.nodes[None] + 1) / 2 * shape.order).astype(int)
    # One simplex for each order of the axes: these meet face to face across cells.
    elements = []
    for order in permutations(range(shape.dimension)):
        corners = np.cumsum(np.eye(shape.dimension)[list(order)], axis=0)
        nodes = np.rint(shape.nodes @ corners * shape.order).astype(int)
        elements.append(nodes if np.linalg.det(corners) > 0 else nodes[shape.mirrored])
    return np.array(elements)


def _merge_coincident(piece: Piece) -> bool:
    """Whether any nodes were merged."""
    coordinates = np.concatenate([nodes.coordinates for nodes in piece.nodes])
    rounded = np.rint((coordinates - coordinates.min(axis=0)) / (np.ptp(coordinates, axis=0).max() * 1e-9) + 0.123)
    _, first, inverse = np.unique(rounded, axis=0, return_index=True, return_inverse=True)
    kept = first[inverse.ravel()] + 1
    for cells in piece.cells:
        cells.nodes = kept[cells.nodes - 1]
    for nodes in piece.nodes:
        own = kept[nodes.ids - 1] == nodes.ids
        nodes.ids, nodes.coordinates = nodes.ids[own], nodes.coordinates[own]
    return len(first) < len(coordinates)
