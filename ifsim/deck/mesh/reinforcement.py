"""*Reinforcement: bars along polylines, cut where they pass from one solid to the next."""

import math
from typing import NamedTuple

import numpy as np

from ifsim import limits
from ifsim.arrays import Array, Indices
from ifsim.deck.language.data import Line
from ifsim.deck.language.kinds import FLAG, LABEL, POSITIVE, REAL, TEXT, Integer
from ifsim.deck.language.problems import Mistake, Place, Problems
from ifsim.deck.language.schema import ASSEMBLY, MANY, MODEL, Block, Keyword, Option, named, read_fields
from ifsim.deck.language.text import key
from ifsim.deck.mesh.assembly import Assembly, Placed
from ifsim.deck.mesh.element_types import element_type
from ifsim.deck.mesh.pieces import ELEMENT, Cells, Group, Nodes, Piece
from ifsim.mesh.locating import Locator
from ifsim.model.model import HOOP, MERIDIONAL

# Of the longest passage nearby. A shorter bar would add nothing but stiff equations.
_SLIVER = 0.1
KEYWORDS = (
    Keyword(
        "Reinforcement",
        "A bar that is embedded in whichever solids it passes through, and meshed to suit them.",
        [
            Option("material", LABEL, "elastic or plastic", required=True),
            Option("diameter", POSITIVE, "give this or area; where it slips, both stand for several bars"),
            Option("area", POSITIVE, "in 2D, that of all bars through the thickness"),
            Option("spacing", POSITIVE, "in axisymmetry: a layer, with a bar at this spacing in both directions"),
            Option(
                "bond",
                LABEL,
                "perfect; good or poor, for ribbed bars in a *Concrete Grade; or the name of a *Bond Slip",
                "perfect",
            ),
            Option("elset", LABEL, "an element set to add the bars to"),
            Option("closed", FLAG, "join the last point to the first, as in a stirrup", False),
            Option("copies", Integer(low=1, limit=limits.BAR_COPIES), "how many there are in all", 1),
            Option("offset", TEXT, 'from each copy to the next, as "x, y, z"; 2D has no z'),
        ],
        data="the points of a polyline, one a line: x, y, z; 2D has no z",
        lines=(1, MANY),
        levels=[MODEL, ASSEMBLY],
        example='*Reinforcement, material=Steel, diameter=14, copies=2, offset="0, 0, 80"\n30, 40, 35\n2370, 40, 35',
    ),
)


class Reinforcement(NamedTuple):
    block: Block
    area: float
    bars: Placed
    layer: str


def read_reinforcement(assembly: Assembly, problems: Problems) -> list[Reinforcement]:
    """Adds the bars to `assembly`."""
    blocks, piece = named(assembly.scopes[0].blocks, "Reinforcement"), Piece()
    parts: list[tuple[Block, float, str]] = []
    cells = [(solid.shape, solid.nodes) for solid in assembly.mesh.solids] if blocks else []
    solids = Locator(assembly.mesh.coordinates, cells) if cells else None
    with problems.all_or_nothing():
        for block in blocks:
            with problems.at(block.place):
                block.require_sound()
                both = block["diameter"] and block["area"] and key(block["bond"]) != "perfect"
                if (block["diameter"] is None) == (block["area"] is None) and not both:
                    raise Mistake("*Reinforcement needs either diameter= or area=")
                area = (block["area"] or math.pi * block["diameter"] ** 2 / 4) / (block["spacing"] or 1.0)
                if solids is None:
                    raise Mistake("*Reinforcement needs solid elements to lie in")
                for layer in (MERIDIONAL, HOOP) if block["spacing"] else ("",):
                    piece.absorb(_meshed(block, solids, problems))
                    parts.append((block, area, layer))
    placed = assembly.add_bars(piece, problems) if blocks else []
    return [Reinforcement(block, area, bars, layer) for (block, area, layer), bars in zip(parts, placed)]


def read_point(line: Line, dimension: int, owner: str) -> list[float]:
    values = read_fields(
        line, [Option(axis, REAL, default=0.0, required=axis in "xyz"[:dimension]) for axis in "xyz"], owner
    )
    if values[2] and dimension == 2:
        raise Mistake(f"this model is 2D, so {owner} has no z{line.comma_hint}", line.place)
    return values[:dimension]


def _polylines(block: Block, dimension: int, problems: Problems) -> tuple[Array, list[Place]]:
    """(copies, points, dimension), and the line of each point."""
    rows: list[tuple[list[float], Place]] = []
    with problems.all_or_nothing():
        for line in problems.bounded(block.data):
            with problems.at(line.place):
                rows.append((read_point(line, dimension, "*Reinforcement"), line.place))
                if len(rows) > 1 and rows[-1][0] == rows[-2][0]:
                    raise Mistake("this point repeats the one before it")
    rows = rows[:-1] if block["closed"] and rows[0][0] == rows[-1][0] else rows
    if len(rows) < 2 + block["closed"]:
        raise Mistake(
            f"a {'closed bar needs three' if block['closed'] else 'bar needs two'} points or more, one a line"
        )
    offset = (
        read_point(Line(block.place, block["offset"]), dimension, "offset") if block["offset"] else [0.0] * dimension
    )
    if block["copies"] > 1 and not any(offset):
        raise Mistake('copies= needs the offset from one to the next, as in offset="150, 0, 0"')
    if block["offset"] and "copies" not in block.given:
        raise Mistake("offset= needs copies=, the number of bars in all")
    if block["copies"] * len(rows) > limits.BAR_ELEMENTS:
        raise Mistake(f"these bars have more elements than the limit of {limits.BAR_ELEMENTS}")
    points, places = zip(*rows)
    return np.array(points) + np.outer(np.arange(block["copies"]), offset)[:, None], list(places)


def _meshed(block: Block, solids: Locator, problems: Problems) -> Piece:
    dimension, cells, size = solids.coordinates.shape[1], solids.cells, solids.size
    polylines, places = _polylines(block, dimension, problems)
    vertices = polylines.reshape(-1, dimension)
    for outside in np.flatnonzero(solids.locate(vertices, 0.05 * size).groups < 0)[:1]:
        copy, point = divmod(int(outside), len(places))
        position = ", ".join(f"{coordinate:.6g}" for coordinate in vertices[outside])
        raise Mistake(
            f"{f'in copy {copy + 1}, ' * (copy > 0)}the point ({position}) lies outside the solids", places[point]
        )
    count = len(places) - (not block["closed"])
    first = (np.arange(len(polylines))[:, None] * len(places) + np.arange(count)).ravel()
    last = first + 1 - len(places) * ((first + 1) % len(places) == 0)
    if np.linalg.norm(vertices[last] - vertices[first], axis=1).sum() > limits.BAR_ELEMENTS * size:
        raise Mistake(f"these bars have more elements than the limit of {limits.BAR_ELEMENTS}")
    lines, spans, groups = solids.crossings(vertices[first], vertices[last])
    lines, shares = _cuts(lines, spans, np.array([shape.order for shape, _ in cells])[groups])
    inner = vertices[first[lines]] + shares[:, None] * (vertices[last] - vertices[first])[lines]
    # Each line is a chain: its first vertex, its cuts, and its last vertex.
    every = np.arange(len(first))
    owners, along = np.concatenate([every, lines, every]), np.concatenate([0 * every, shares, 0 * every + 1])
    order = np.lexsort((along, owners))
    chain = np.concatenate([first, len(vertices) + np.arange(len(lines)), last])[order] + 1
    pairs = np.column_stack([chain[:-1], chain[1:]])[np.diff(owners[order]) == 0]
    coordinates, ids = np.pad(np.vstack([vertices, inner]), ((0, 0), (0, 3 - dimension))), np.arange(len(pairs)) + 1
    return Piece(
        [Nodes(np.arange(len(coordinates)) + 1, coordinates, lambda row: block.place)],
        [Cells(element_type(f"T{dimension}D2"), ids, pairs, block.place, lambda row: block.place)],
        [Group(ELEMENT, block["elset"], ids, block)] if block["elset"] else [],
    )


def _cuts(lines: Indices, spans: Array, orders: Indices) -> tuple[Indices, Array]:
    """The lines and the shares of them at which nodes stand. In a quadratic solid, a bar gets two elements."""
    lengths, quadratic = spans[1] - spans[0], orders == 2
    shares = np.concatenate([spans[0], spans[1], spans.mean(axis=0)[quadratic]])
    lines, lengths = (np.concatenate([values, values, values[quadratic]]) for values in (lines, lengths))
    order, kept = np.lexsort((shares, lines)), list[tuple[int, float]]()
    current, reached, longest = -1, 0.0, 0.0
    for line, share, length in zip(lines[order].tolist(), shares[order].tolist(), lengths[order].tolist()):
        if line != current:
            current, reached, longest = line, 0.0, 0.0
        longest = max(longest, length)
        if min(share - reached, 1 - share) > max(_SLIVER * longest, 1e-4):
            kept.append((line, share))
            reached, longest = share, length
    table = np.reshape(kept, (-1, 2))
    return table[:, 0].astype(int), table[:, 1]
