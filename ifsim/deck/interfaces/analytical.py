"""The analytical surfaces of rigid bodies, as quadratic facets."""

import math
from typing import NamedTuple

import numpy as np

from ifsim.arrays import Array
from ifsim.deck.language.kinds import REAL, Choice
from ifsim.deck.language.problems import Mistake
from ifsim.deck.language.schema import Block, Option, numbers, read_fields
from ifsim.deck.language.text import key
from ifsim.deck.mesh.catalogue import Definition
from ifsim.deck.mesh.tables import unit
from ifsim.mesh.locating import Cells
from ifsim.mesh.mesh import Mesh
from ifsim.mesh.shapes import shape_of

# Of one facet. It then misses a circle by less than a ten-millionth of the radius.
_ANGLE = math.radians(4)
_MOST_FACETS = 100
_SEGMENTS = {"start": 2, "line": 2, "circl": 4, "parab": 4}


class _Segment(NamedTuple):
    """`inner` is the centre of a circle, or the middle point of a parabola."""

    kind: str
    start: Array
    end: Array
    inner: Array

    def points(self, size: float) -> Array:
        """After its start: the middle and the end of each facet."""
        start, end, inner = (complex(*point) for point in self[1:])
        turn = np.angle((end - inner) / (start - inner)) if self.kind == "circl" else 0.0
        if self.kind == "parab":
            turn = 2 * np.angle((end - inner) / (inner - start))
        count = max(math.ceil(abs(turn) / _ANGLE), min(math.ceil(abs(end - start) / size), _MOST_FACETS))
        s = np.linspace(0, 1, 2 * count + 1)[1:]
        if self.kind == "circl":
            found = inner + (start - inner) * abs((end - inner) / (start - inner)) ** s * np.exp(1j * turn * s)
        else:
            found = start + s * (end - start) + (self.kind == "parab") * 4 * s * (1 - s) * (inner - (start + end) / 2)
        return np.column_stack([found.real, found.imag])


def facets_of(surface: Definition, mesh: Mesh, size: float) -> tuple[Array, Cells]:
    """Their own nodes, and the facets by those. Most are no larger than `size`."""
    block, scope = surface.block, surface.scope
    block.require_sound()
    if (block["type"] == "segments") != (mesh.dimension == 2):
        raise Mistake("an analytical surface has type=segments in a 2D model, and type=cylinder in 3D", block.place)
    segments = _rounded(_segments(block), block)
    profile = np.vstack([segments[0].start, *(segment.points(size) for segment in segments)])
    origin, x, y, along = _frame(block)
    places, count = scope.placed(origin + profile @ [x, y]), len(profile) // 2
    if mesh.dimension == 2:
        return places[:, :2], (shape_of("line", 2), 2 * np.arange(count)[:, None] + [0, 2, 1])
    along = np.subtract(*scope.placed(np.array([along, 0 * along])))
    heights = (mesh.coordinates[mesh.used] - places[0]) @ along
    rows = min(math.ceil((np.ptp(heights) + 4 * size) / size), _MOST_FACETS)
    levels, shape = (
        np.linspace(heights.min() - 2 * size, heights.max() + 2 * size, 2 * rows + 1),
        shape_of("quadrilateral", 2),
    )
    offsets = (shape.nodes + 1).astype(int) @ [1, len(places)]
    firsts = 2 * (np.arange(count) + len(places) * np.arange(rows)[:, None]).ravel()
    return (places + levels[:, None, None] * along).reshape(-1, 3), (shape, firsts[:, None] + offsets)


def _frame(block: Block) -> tuple[Array, Array, Array, Array]:
    """The origin, the axes of the profile, and the direction of its extrusion."""
    lines = [line for line in block.data if line.fields and not line.fields[0][:1].isalpha()]
    if not lines:
        return np.zeros(3), np.eye(3)[0], np.eye(3)[1], np.eye(3)[2]
    if len(lines) != 2 or block["type"] == "segments":
        raise Mistake(
            "a line here starts with START, LINE, CIRCL or PARAB; only a cylinder has two before them", lines[0].place
        )
    origin, on_x = numbers(lines[0], 6, "a cylinder").reshape(2, 3)
    z = -unit(numbers(lines[1], 3, "a cylinder") - origin, "the extrusion", lines[1].place)
    y = unit(np.cross(z, on_x - origin), "the local x axis, across the extrusion,", lines[0].place)
    return origin, np.cross(y, z), y, z


def _segments(block: Block) -> list[_Segment]:
    found, reached = list[_Segment](), None
    for line in (line for line in block.data if line.fields and line.fields[0][:1].isalpha()):
        fields = [Option("segment", Choice(*_SEGMENTS), required=True)]
        fields += [Option("xy"[index % 2], REAL, default=0.0) for index in range(_SEGMENTS.get(key(line.fields[0]), 4))]
        kind, *values = read_fields(line, fields, "an analytical surface")
        if (kind == "start") != (reached is None):
            raise Mistake("an analytical surface has one START, on its first line", line.place)
        first, last = np.array(values[:2]), np.array(values[-2:])
        end, inner = (last, first) if kind == "parab" else (first, last)
        if reached is not None:
            radii = [float(np.linalg.norm(point - inner)) for point in (reached, end)]
            if np.array_equal(reached, end) or (kind != "line" and not min(radii)):
                raise Mistake("this segment has no length", line.place)
            if kind == "circl" and (
                np.ptp(radii) > 1e-3 * radii[0] or np.linalg.norm(reached + end - 2 * inner) < 1e-6 * radii[0]
            ):
                raise Mistake(
                    "an arc must be under 180 degrees, with both ends equally far from its centre", line.place
                )
            found.append(_Segment(kind, reached, end, inner))
        reached = end
    if not found:
        raise Mistake("an analytical surface needs a START, and a LINE, CIRCL or PARAB after it", block.place)
    return found


def _rounded(segments: list[_Segment], block: Block) -> list[_Segment]:
    radius, found = block["fillet radius"], segments[:1]
    for after in segments[1:]:
        before = found[-1]
        back, onward = before.start - before.end, after.end - after.start
        lengths = np.linalg.norm([back, onward], axis=1)
        half = np.arccos(np.clip(back @ onward / lengths.prod(), -1, 1)) / 2
        if radius and before.kind == after.kind == "line" and 1e-6 < half < np.pi / 2 - 1e-6:
            if (cut := radius / np.tan(half)) >= lengths.min():
                raise Mistake(f"a fillet radius of {radius:g} is too large for the lines that it rounds", block.place)
            first, last = after.start + cut * back / lengths[0], after.start + cut * onward / lengths[1]
            centre = after.start + ((first + last) / 2 - after.start) / np.cos(half) ** 2
            found[-1:], after = (
                [before._replace(end=first), _Segment("circl", first, last, centre)],
                after._replace(start=last),
            )
        found.append(after)
    return found
