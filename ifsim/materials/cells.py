"""The elements of a region, as far as a material must know them to spread a crack over one."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.machine.parallel import run_ranges


@dataclass(frozen=True, eq=False)
class Cells:
    """`weights` are the volumes (elements, points).

    In `quadratic` elements, points that soften on their own gather the strain in some of them.
    """

    coordinates: Array
    nodes: Indices
    weights: Array
    quadratic: bool = False

    @staticmethod
    def cubes(count: int, size: float) -> "Cells":
        """Of one point each."""
        corners = size * np.indices((2, 2, 2), dtype=float).reshape(3, -1).T
        return Cells(corners, np.tile(np.arange(8), (count, 1)), np.full((count, 1), size**3))

    @cached_property
    def _shares(self) -> Array:
        return self.weights / self.weights.sum(axis=1, keepdims=True)

    @cached_property
    def diameter(self) -> float:
        """No element is longer in any direction."""
        return float(np.linalg.norm(np.ptp(self.coordinates[self.nodes], axis=1), axis=1).max())

    @property
    def _count(self) -> int:
        return self.weights.shape[1] if self.quadratic else 1

    def means(self, values: Array) -> Array:
        """From the points to the elements."""
        return np.einsum("eq,eq...->e...", self._shares, values.reshape(*self.weights.shape, *values.shape[1:]))

    def spread(self, values: Array) -> Array:
        """From the units to their points. A unit that cracks as one is a quadratic element, or else a point."""
        return np.repeat(values, self._count, axis=0)

    def first(self, values: Array) -> Array:
        """By unit, of values that are the same at all its points."""
        return values[:: self._count]

    def points(self, units: Indices) -> Indices:
        count = self._count
        return (count * units[:, None] + np.arange(count)).ravel()

    def widths(self, units: Indices, strain: Array) -> Array:
        """The extents of their elements along the largest mean strain."""
        elements = units if self.quadratic else units // self.weights.shape[1]
        table = strain.reshape(*self.weights.shape, -1)[elements]
        return self.extents(elements, principal_axes(np.einsum("eq,eqc->ec", self._shares[elements], table))[1])

    def extents(self, elements: Indices, directions: Array) -> Array:
        reach = np.einsum("eai,ei->ae", self.coordinates[self.nodes[elements]], directions)
        return reach.max(axis=0) - reach.min(axis=0)


def principal_axes(strain: Array) -> tuple[Array, Array, Array]:
    """The largest principal strain, its direction, and that of the smallest. In 2D, those within the plane."""
    from ifsim.materials import kernels

    count, components = strain.shape
    largest, directions = np.empty(count), np.empty((2, count, components // 2))
    run_ranges(kernels.principal_axes, count, 100, (0,) * components, np.ascontiguousarray(strain), largest, directions)
    return largest, directions[0], directions[1]
