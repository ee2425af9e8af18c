"""A direct solver for a mesh's symmetric matrices. It is built for many solves, and for meshes that change."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.linalg import frontal_kernels
from ifsim.linalg.dissection import WIDTH, dissect
from ifsim.linalg.factor import Factor, Singular, Sparse
from ifsim.linalg.kernels import rows_of
from ifsim.machine.compiled import kernel
from ifsim.machine.parallel import run_ranges

# Threads share the branches of the tree. Those do not depend on the threads, and so no bit of a solution does.
_BRANCH = 300_000
# By dimension, the largest share of the factor in one branch. One thread has the trunk, which in 3D grows quickly.
_LARGEST_BRANCH = {2: 1 / 12, 3: 1 / 3}


class BadlyCut(Exception):
    """Straight cuts would leave far more in the factor than a mesh of this size should."""


def _most_fill(size: int, dimension: int) -> float:
    """Entries of L for one of the matrix: over twice those of a compact mesh."""
    return max(0.7 * math.log2(size), 0.6 * size ** (1 / 3) * (dimension == 3), 8)


class Frontal:
    """`points` are where the unknowns lie. There is no pivoting, also where the matrix need not be `definite`.

    A factor in `single_precision` is rounded once it is computed. That harms far less than computing in it.
    """

    def __init__(self, points: Array, single_precision: bool = False, definite: bool = True) -> None:
        self._points, self._precision, self._definite = points, np.float32 if single_precision else np.float64, definite
        self._pattern: tuple[Indices, Indices] | None = None

    def update(self, matrix: Sparse) -> None:
        pattern = rows_of(matrix)[:2]
        if self._pattern is None or not all(map(np.array_equal, self._pattern, pattern)):
            self._pattern = None
            self._analyse(*pattern)
            self._pattern = pattern
        fronts, diagonal = self._fronts, self._diagonal
        factors = (fronts.pivots, fronts.first, fronts.rows, self._at, self._tiles, diagonal)
        given = ((*pattern, matrix.data), self._order, self._places)
        arguments = (*factors, *given, self._children, self._parked, np.empty(self._parking))
        self._on_branches(frontal_kernels.factorise, 160, *arguments)
        frontal_kernels.factorise(self._trunk, *arguments)
        if not (np.isfinite(diagonal).all() and (diagonal.min() > 0 or not self._definite)):
            raise Singular

    def solve(self, rhs: Array, tolerance: float = 1e-12) -> Array:
        spare = len(self._diagonal)
        x = np.zeros(spare + 1 + len(self._copied))
        rhs.take(self._order, out=x[: len(rhs)], mode="clip")
        arguments = (self._fronts.pivots, self._fronts.first, self._slots, self._at, self._tiles, x, self._widest)
        self._on_branches(frontal_kernels.forward, 8, *arguments)
        np.add.at(x[: spare + 1], self._copied, x[spare + 1 :])
        frontal_kernels.forward(self._trunk, *arguments)
        frontal_kernels.backward(self._trunk, *arguments, self._diagonal)
        x[spare + 1 :] = x[self._copied]
        self._on_branches(frontal_kernels.backward, 8, *arguments, self._diagonal)
        return x.take(self._places, mode="clip")

    def _on_branches(self, work: Callable[..., None], cost: int, *arguments: Any) -> None:
        """Each thread takes whole branches, with about as many tiles of L. One takes as long as `cost` products."""

        def share(start: int, stop: int) -> None:
            first, last = self._middles.searchsorted((start, stop))
            work(self._branches[first:last], *arguments)

        run_ranges(share, self._in_branches, cost)

    def _analyse(self, first: Indices, columns: Indices) -> None:
        order, self._fronts = dissect(first, columns, self._points)
        self._order, self._places = order.astype(int), np.empty(len(order), dtype=int)
        self._places[self._order] = np.arange(len(self._order))
        counts, sizes = np.diff(self._fronts.pivots), np.diff(self._fronts.first)
        entries = counts * sizes - counts * (counts - WIDTH) // 2
        if entries.sum() > max(len(columns) * _most_fill(*self._points.shape), _BRANCH):
            raise BadlyCut
        self._at, self._widest = np.append(0, np.cumsum(entries)), int(sizes.max())
        self._tiles, self._diagonal = np.empty(self._at[-1], dtype=self._precision), np.empty(counts.sum())
        passed = (sizes - counts) * (sizes - counts + 1) // 2
        largest = max(_BRANCH, int(self._at[-1] * _LARGEST_BRANCH[self._points.shape[1]]))
        self._children, tops, self._parked, self._parking = _branched(self._fronts.parents, entries, passed, largest)
        self._trunk, self._branches = np.flatnonzero(tops < 0), np.flatnonzero(tops >= 0)
        tops, starts, branch = np.unique(tops[self._branches], return_index=True, return_inverse=True)
        shares = np.bincount(branch, entries[self._branches] // WIDTH**2)
        self._middles, self._in_branches = (np.cumsum(shares) - shares / 2)[branch], int(shares.sum()) + 1
        self._copy_trunk(self._branches[starts], tops)

    def _copy_trunk(self, bottoms: Indices, tops: Indices) -> None:
        """Each branch gets its own copy of the places outside it that it updates, so that no two threads write one."""
        (pivots, _, first, rows), spare = self._fronts, len(self._diagonal)
        self._slots, self._copied = rows.copy(), np.zeros(0, dtype=int)
        for bottom, top in zip(bottoms, tops):
            shared = np.append(rows[first[top] + pivots[top + 1] - pivots[top] : first[top + 1]], spare)
            slots = self._slots[first[bottom] : first[top + 1]]
            outside = slots >= pivots[top + 1]
            slots[outside] = spare + 1 + len(self._copied) + np.searchsorted(shared, slots[outside])
            self._copied = np.append(self._copied, shared)


class Guarded:
    """The frontal solver or, for a mesh that it cuts badly, the one that `other` makes."""

    def __init__(self, frontal: Frontal, other: Callable[[], Factor]) -> None:
        self._factor: Factor = frontal
        self._other = other

    def update(self, matrix: Sparse) -> None:
        try:
            self._factor.update(matrix)
        except BadlyCut:
            self._factor = self._other()
            self._factor.update(matrix)

    def solve(self, rhs: Array, tolerance: float = 1e-12) -> Array:
        return self._factor.solve(rhs, tolerance)


@kernel
def _branched(
    parents: Indices, entries: Indices, passed: Indices, largest: int
) -> tuple[Indices, Indices, Indices, int]:
    """For each front: its two children or -1; the top of its branch or -1; and where what is `passed` on to its parent
    waits. Last, the room for all that waits. Each branch has a stack for it, and so has the trunk.
    """
    count = len(parents)
    children, below = np.empty((count, 2), dtype=np.int64), entries.copy()
    tops, parked = np.empty(count, dtype=np.int64), np.empty(count, dtype=np.int64)
    for front in range(count):
        children[front, 0] = children[front, 1] = tops[front] = -1
    for front in range(count - 1):
        below[parents[front]] += below[front]
        children[parents[front], int(children[parents[front], 0] >= 0)] = front
    for front in range(count - 2, -1, -1):
        if below[front] <= largest:
            tops[front] = front if tops[parents[front]] < 0 else tops[parents[front]]
    level = room = 0
    for in_trunk in range(2):
        for front in range(count):
            if (tops[front] < 0) == in_trunk:
                for child in children[front]:
                    if child >= 0 and tops[child] == tops[front]:
                        level = min(level, parked[child])
                parked[front], level = level, level + passed[front]
                room = max(room, level)
                if tops[front] == front:
                    level = room
    return children, tops, parked, room
