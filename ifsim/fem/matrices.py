"""Matrices for the many products of a Krylov iteration. Most of a body stays sound, so they are kept, and only the
elements that have changed are assembled again.
"""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.fem.assembly import total
from ifsim.fem.terms import field_kernels
from ifsim.fem.terms.region import Blocks, Region
from ifsim.fem.terms.solid import Solid
from ifsim.linalg.factor import Sparse
from ifsim.linalg.kernels import block_product, slots
from ifsim.machine.parallel import run_ranges, sum_ranges


def product(blocks: Blocks, nodal: Array, size: int) -> Array:
    """As a vector of length `size`."""
    count, (_, height, width) = len(blocks.first) - 1, blocks.values.shape
    out = np.zeros(size)
    rows = out[: count * height].reshape(count, height)
    arguments = (0,) * height, (0,) * width, *blocks, np.ascontiguousarray(nodal), rows
    run_ranges(block_product, count, blocks.values.size // count, *arguments)
    return out


Update = Callable[[int, Indices, Array, Array, Array], None]
"""Adds to a matrix's entries: from a region's number, some of its elements, and their old and new integrities."""


class IncrementalMatrix:
    """The `values` of a matrix, which follow the `integrities` of the points. It begins as that of the sound body."""

    def __init__(self, regions: Sequence[Region], sound: Array, update: Update) -> None:
        self._regions, self._update, self._sound = regions, update, sound
        self.integrities: Sequence[Array] = [np.ones(region.weights.size) for region in regions]
        self.values = sound.copy()

    @property
    def changed(self) -> Indices:
        """The entries that are no longer the sound body's."""
        return np.flatnonzero((self.values != self._sound).reshape(len(self.values), -1).any(axis=1))

    def at(self, integrities: Sequence[Array]) -> Array:
        """They hold until the next call."""
        changes = []
        for number, (region, old, new) in enumerate(zip(self._regions, self.integrities, integrities)):
            if old is not new and len(points := np.flatnonzero(old != new)):
                elements = points // len(region.functions)
                elements = elements[np.diff(elements, prepend=-1) > 0]
                before, after = (region.table(values).take(elements, axis=0).ravel() for values in (old, new))
                # A diverged state must not spoil the matrix for those after it.
                if not np.isfinite(after).all():
                    return np.full_like(self.values, np.nan)
                changes.append((number, elements, before, after))
        for change in changes:
            self._update(*change, self.values)
        self.integrities = integrities[: len(self._regions)]
        return self.values

    def afresh(self, integrities: Sequence[Array]) -> Array:
        """As `at`, with no round-off from the states before."""
        return IncrementalMatrix(self._regions, self._sound, self._update).at(integrities)


class FieldPattern:
    """That of a field's `matrix`, with the place in it of each pair of an element's nodes."""

    def __init__(self, regions: Sequence[Solid], nodes: Indices, matrix: Sparse) -> None:
        self._regions, self._first, self._rows = regions, matrix.indptr.astype(np.int32), matrix.indices
        self._nodes = nodes

    @cached_property
    def slots(self) -> list[Indices]:
        return [slots(region.rows, self._first, self._rows) for region in self._regions]

    @cached_property
    def _columns(self) -> Indices:
        return self._nodes[self._rows].astype(np.int32)

    def coupling(self, slopes: Sequence[Array]) -> Blocks:
        """The integral of N^T slopes . B, which gives the change of the source from that of the displacements."""
        parts = (
            sum_ranges(
                field_kernels.coupling,
                len(r.nodes),
                r.gradients[0].size * r.rows.shape[1] // 2,
                r.geometry,
                r.table(own),
                places,
                len(self._rows),
            )
            for r, own, places in zip(self._regions, slopes, self.slots)
        )
        return Blocks(self._first, self._columns, total(parts))
