"""Nested dissection of a mesh's matrix by straight cuts, and the fronts of its factorisation."""

from typing import NamedTuple

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.machine.compiled import helper, kernel

WIDTH = 4
"""The pivots of a front come in groups of so many, which the kernels take together."""
_LEAF, _CUTS = 20, 32
_DIRECTIONS = {
    2: np.array([[1.0, 0, 1, 1], [0, 1, 1, -1]]),
    3: np.array([[1.0, 0, 0, 1, 1, 1, 1, 0, 0], [0, 1, 0, 1, -1, 0, 0, 1, 1], [0, 0, 1, 0, 0, 1, -1, 1, -1]]),
}
# An unknown with so many times the usual neighbours, such as a coupling's, is on every cut.
_HUB = 10
_LEFT, _RIGHT, _BETWEEN = 1, 2, 3


class Fronts(NamedTuple):
    """Children come before their parent. Front s eliminates the places `pivots[s]` to `pivots[s + 1]`.

    Its `rows`, from `first[s]` on, are those places and then the later ones that it updates. The place after
    the last fills them up to whole groups.
    """

    pivots: Indices
    parents: Indices
    first: Indices
    rows: Indices


def dissect(first: Indices, columns: Indices, points: Array) -> tuple[Indices, Fronts]:
    """The unknown at each place, and the fronts. The last front is filled up with places that have no unknown."""
    degrees = np.diff(first)
    hubs = degrees > _HUB * max(np.median(degrees), 9)
    order = np.argsort(hubs, kind="stable").astype(np.uint32)
    count = int(np.count_nonzero(~hubs)) // WIDTH * WIDTH
    starts, parents = _bisected(first, columns, points @ _DIRECTIONS[points.shape[1]], order, count)
    pivots = np.append(starts, len(order) + -len(order) % WIDTH)
    return order, Fronts(pivots, parents, *_rows(first, columns, order, pivots, parents))


@kernel
def _bisected(first: Indices, columns: Indices, along: Array, order: Indices, count: int) -> tuple[Indices, Indices]:
    """Rearranges the first `count` of `order`. Gives the first place and the parent of each front."""
    side, spare = np.zeros(len(order), dtype=np.uint8), np.empty_like(order)
    for place in range(count):
        side[order[place]] = _LEFT
    reach = along.copy()
    for v in range(len(order)):
        for entry in range(first[v], first[v + 1]):
            if side[columns[entry]]:
                for d in range(along.shape[1]):
                    reach[v, d] = max(reach[v, d], along[columns[entry], d])
    side[:] = 0
    starts, parents = np.empty((2, count // 2 + 2), dtype=np.int64)
    starts[0], parents[0], made = count, -1, 1
    waiting, tally = [(0, count, 0)], np.empty((2, _CUTS + 1), dtype=np.int64)
    while waiting:
        start, stop, parent = waiting.pop()
        if start == stop:
            continue
        part, left, right = order[start:stop], 0, 0
        if len(part) > _LEAF and _cut(part, along, reach, side, tally):
            _thin(part, first, columns, side)
            left, right = _arrange(part, side, spare)
        if max(left, right) == len(part):
            left = right = 0
        starts[made], parents[made] = start + left + right, parent
        waiting.append((start, start + left, made))
        waiting.append((start + left, start + left + right, made))
        made += 1
    for front in range(1, made):
        parents[front] = made - 1 - parents[front]
    return starts[:made][::-1].copy(), parents[:made][::-1].copy()


@helper
def _cut(part: Indices, along: Array, reach: Array, side: Indices, tally: Indices) -> bool:
    """Sets the sides of the cut that has the least separator for the size of its halves, if any has two halves."""
    best, direction, cut, origin, density = np.inf, 0, 0, 0.0, 0.0
    cuts = min(_CUTS, len(part) // 2)
    for d in range(along.shape[1]):
        low, high = np.inf, -np.inf
        for v in part:
            low, high = min(low, along[v, d]), max(high, along[v, d])
        if not low < high:
            continue
        scale = (cuts - 0.01) / (high - low)
        tally[:] = 0
        for v in part:
            tally[0, np.uint32(min((along[v, d] - low) * scale, cuts))] += 1
            tally[1, np.uint32(min((reach[v, d] - low) * scale, cuts))] += 1
        before = left = 0
        for c in range(cuts):
            before, left = before + tally[0, c], left + tally[1, c]
            if left and before < len(part):
                cost = (before - left + 1) * (1 / left + 1 / (len(part) - before))
                if cost < best:
                    best, direction, cut, origin, density = cost, d, c + 1, low, scale
    if best == np.inf:
        return False
    for v in part:
        side[v] = _RIGHT if (along[v, direction] - origin) * density >= cut else _LEFT
    return True


@helper
def _thin(part: Indices, first: Indices, columns: Indices, side: Indices) -> None:
    """The separator: those on the left that touch the right, unless they touch nothing that stays on the left."""
    for v in part:
        if side[v] == _LEFT:
            for entry in range(first[v], first[v + 1]):
                if side[columns[entry]] == _RIGHT:
                    side[v] = _BETWEEN
                    break
    for v in part:
        if side[v] == _BETWEEN:
            side[v] = _RIGHT
            for entry in range(first[v], first[v + 1]):
                if side[columns[entry]] == _LEFT:
                    side[v] = _BETWEEN
                    break


@helper
def _arrange(part: Indices, side: Indices, spare: Indices) -> tuple[int, int]:
    """Left, right, separator; and the sizes of the first two. What does not fill a group joins the separator."""
    left = right = 0
    for v in part:
        left, right = left + (side[v] == _LEFT), right + (side[v] == _RIGHT)
    left, right = left - left % WIDTH, right - right % WIDTH
    a, b, c = 0, left, left + right
    for v in part:
        if side[v] == _LEFT and a < left:
            spare[a], a = v, a + 1
        elif side[v] == _RIGHT and b < left + right:
            spare[b], b = v, b + 1
        else:
            spare[c], c = v, c + 1
        side[v] = 0
    for i in range(len(part)):
        part[i] = spare[i]
    return left, right


@kernel
def _rows(
    first: Indices, columns: Indices, order: Indices, pivots: Indices, parents: Indices
) -> tuple[Indices, Indices]:
    """A place is a row of the fronts on the way from each earlier neighbour's front up to its own."""
    places, owners = np.empty(len(order), dtype=np.uint32), np.empty(pivots[-1], dtype=np.uint32)
    for place in range(len(order)):
        places[order[place]] = place
    starts, eldest = np.zeros(len(pivots), dtype=np.int64), np.arange(len(parents))
    for front in range(len(parents)):
        eldest[parents[front]] = min(eldest[parents[front]], eldest[front])
        for place in range(pivots[front], pivots[front + 1]):
            owners[place] = front
    rows, filled = np.empty(0, dtype=np.uint32), np.zeros(len(parents), dtype=np.int64)
    for writing in range(2):
        seen = np.full(len(parents), -1, dtype=np.int32)
        for place in range(pivots[-1]):
            own = owners[place]
            if writing:
                rows[filled[own]] = place
            filled[own] += 1
            if place < len(order):
                for entry in range(first[order[place]], first[order[place] + 1]):
                    front = owners[places[columns[entry]]]
                    while eldest[own] <= front < own and seen[front] != place:
                        if writing:
                            rows[filled[front]] = place
                        seen[front], filled[front], front = place, filled[front] + 1, parents[front]
        if not writing:
            for front in range(len(parents)):
                starts[front + 1] = starts[front] + filled[front] + -filled[front] % WIDTH
                filled[front] = starts[front]
            rows = np.full(starts[-1], pivots[-1], dtype=np.uint32)
    return starts, rows
