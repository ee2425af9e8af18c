"""The elements of a region, as far as a material must know them to spread a crack over one."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.machine.parallel import run_ranges


class Extents(NamedTuple):
    diameter: float
    mean_size: float


@dataclass(frozen=True, eq=False)
class Cells:
    """`weights` are the volumes (elements, points).

    In `quadratic` elements, points that soften on their own gather the strain in some of them. `tapered` ones are
    triangles, tetrahedra and wedges.
    """

    coordinates: Array
    nodes: Indices
    weights: Array
    quadratic: bool = False
    tapered: bool = False
    axisymmetric: bool = False
    whole: Extents | None = None
    """Those of the region, where other processes hold more of it."""

    @staticmethod
    def squares(count: int, size: float) -> "Cells":
        """Of one point each."""
        corners = size * np.indices((2, 2), dtype=float).reshape(2, -1).T
        return Cells(corners, np.tile(np.arange(4), (count, 1)), np.full((count, 1), size**2))

    @cached_property
    def _shares(self) -> Array:
        return self.weights / self.weights.sum(axis=1, keepdims=True)

    @cached_property
    def diameter(self) -> float:
        """No element is longer in any direction."""
        if self.whole:
            return self.whole.diameter
        return float(np.linalg.norm(np.ptp(self.coordinates[self.nodes], axis=1), axis=1).max())

    @cached_property
    def circumferences(self) -> Array:
        """Infinite unless they are rings."""
        radii = self.coordinates[self.nodes, 0].mean(axis=1)
        return 2 * np.pi * radii if self.axisymmetric else np.full(len(radii), np.inf)

    @property
    def unit(self) -> int:
        """How many points crack as one: those of a quadratic element, or else one."""
        return self.weights.shape[1] if self.quadratic else 1

    def averaged(self, values: Array, units: Indices | slice = slice(None)) -> Array:
        """The means of these units, from the values at their points."""
        return (self._shares[units] * values.reshape(-1, self.unit)).sum(axis=1) if self.quadratic else values

    def half_averaged(self, tensors: Array, units: Indices | slice = slice(None)) -> Array:
        """Those at the points of these units, each halfway to its unit's mean.

        A cracked quadratic quadrilateral or brick necks. The shear of that does not open the crack, but bending does.
        """
        if not self.quadratic or self.tapered:
            return tensors
        means = self._shares[units, None] @ tensors.reshape(-1, self.unit, tensors.shape[1])
        return (tensors + self.spread(means[:, 0])) / 2

    def norms(self, values: Array, units: Indices | slice = slice(None)) -> tuple[Array, Array]:
        """As `averaged`, and for each point the factor of its slope.

        A tapered element that holds by a corner has little mean strain, so there it is the root mean square.
        """
        if not (self.quadratic and self.tapered):
            return self.averaged(values, units), np.ones(len(values))
        norms = np.sqrt(self.averaged(values**2, units))
        return norms, values / self.spread(np.maximum(norms, 1e-300))

    def spread(self, values: Array) -> Array:
        """From the units to their points."""
        return np.repeat(values, self.unit, axis=0)

    def first(self, values: Array) -> Array:
        """By unit, of values that are the same at all its points."""
        return values[:: self.unit]

    def points(self, units: Indices) -> Indices:
        count = self.unit
        return (count * units[:, None] + np.arange(count)).ravel()

    def widths(self, points: Indices, strain: Array, smallest: bool = False) -> Array:
        """The extents of their elements along the largest mean strain, or the `smallest`."""
        elements = points // self.weights.shape[1]
        table = strain.reshape(*self.weights.shape, -1)[elements]
        axes = principal_axes(np.einsum("eq,eqc->ec", self._shares[elements], table))
        return self.extents(elements, axes[1 + smallest])

    def extents(self, elements: Indices, directions: Array) -> Array:
        from ifsim.materials import kernels

        kernels.extents(self.coordinates, self.nodes, elements, directions, out := np.empty(len(elements)))
        return out


def principal_axes(strain: Array) -> tuple[Array, Array, Array]:
    """The largest principal strain, its direction, and that of the smallest. In 2D, those within the plane."""
    from ifsim.materials import kernels

    count, components = strain.shape
    largest, directions = np.empty(count), np.empty((2, count, components // 2))
    run_ranges(kernels.principal_axes, count, 100, (0,) * components, np.ascontiguousarray(strain), largest, directions)
    return largest, directions[0], directions[1]
