"""Between the integration points of this process, and those of the whole body as one process would number them."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.fem.assembly import joined
from ifsim.fem.terms.region import Region
from ifsim.machine import processes


class WholeBody:
    """An array at points may end with any region. A copy of another process's element never counts."""

    def __init__(self, regions: Sequence[Region], owned: Indices | None) -> None:
        self._regions, self._owned = regions, owned
        self._firsts = np.cumsum([0, *(len(r.whole.elements) * len(r.functions) for r in regions)])
        self.point_count = int(self._firsts[-1])

    @cached_property
    def _numbers(self) -> Indices:
        return joined(
            first
            + len(r.functions) * np.arange(len(r.whole.elements))[r.whole.rows, None]
            + np.arange(len(r.functions))
            for r, first in zip(self._regions, self._firsts)
        )

    @cached_property
    def _counted(self) -> Indices:
        return joined(np.full(region.weights.size, not region.whole.copy) for region in self._regions)

    def counted(self, values: Array) -> Array:
        """With zeros in the copies, for a sum that has no weights."""
        return values if self._owned is None else values * self._counted[: len(values)]

    def own(self, values: Array, axis: int = 0) -> Array:
        """From all points to this process's."""
        if self._owned is None:
            return values
        return values.take(self._numbers[self._numbers < values.shape[axis]], axis)

    def gathered(self, values: Array, axis: int = 0) -> Array:
        """The other way, on the first process."""
        if self._owned is None:
            return values
        values = np.moveaxis(values, axis, 0)
        last = [region.points.stop for region in self._regions].index(len(values))
        counted = self._counted[: len(values)]
        parts = processes.collected_on_first((self._numbers[: len(values)][counted], values[counted]))
        whole = np.empty((self._firsts[last + 1] * bool(parts), *values.shape[1:]), values.dtype)
        for numbers, part in parts:
            whole[numbers] = part
        return np.ascontiguousarray(np.moveaxis(whole, 0, axis))

    def collected(self, points: Indices, *tables: Array) -> list[Array]:
        """On every process: the rows that each has for some rising `points` of its own, in the body's order."""
        if self._owned is None:
            return list(tables)
        parts = processes.collected([each[self._counted[points]] for each in (self._numbers[points], *tables)])
        numbers, *columns = map(np.concatenate, zip(*parts))
        order = np.argsort(numbers)
        return [column[order] for column in columns]

    def by_element(self, values: Array) -> Array:
        """For all elements of the mesh, from an array in which each process has filled in its own."""
        return values if self._owned is None else processes.assembled(np.where(self._owned, values, 0.0))
