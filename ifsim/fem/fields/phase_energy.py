"""The energy of a phase field at given strains, as a function of its values."""

from functools import cached_property

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.fem.fields.phase import Phase
from ifsim.linalg.factor import Sparse

# Of a corner's resistance: within this it counts as growing. That is well above what its solve leaves.
_GROWING = 1e-7


class PhaseEnergy:
    """The `values` at the corners, under the `drives` of the points."""

    def __init__(self, equation: Phase, drives: Array, values: Array) -> None:
        self.equation, self.drives, self.values = equation, drives, values
        phase = equation.to_points @ values
        self._points = np.flatnonzero(phase)
        self._omega = equation.degradation(self._points, phase[self._points])
        self._surface = equation.surface @ values

    def moved(self, values: Array) -> "PhaseEnergy":
        return PhaseEnergy(self.equation, self.drives, values)

    @cached_property
    def energy(self) -> float:
        released = self.drives[self._points] @ (1 - self._omega[0])
        return float(self.values @ (self.equation.resistance + self._surface / 2) - released)

    @cached_property
    def gradient(self) -> Array:
        return (
            self.equation.resistance + self._surface + self.equation.from_points @ (self.drives * self._derivative(1))
        )

    @property
    def scale(self) -> Array:
        return self.equation.resistance

    @property
    def growing(self) -> Indices:
        """At a minimum: the corners that no bound holds."""
        balanced = self.gradient < _GROWING * self.equation.resistance
        return np.flatnonzero(balanced & (self.values > 0) & (self.values < 1))

    def hessian(self, free: Indices, convex: bool = False) -> Sparse:
        curvatures = self.drives * self._derivative(2)
        diagonal = self.equation.resistance[free] * convex
        return self.equation.hessian(np.abs(curvatures) if convex else curvatures, free, diagonal)

    def _derivative(self, order: int) -> Array:
        """Of omega, at all points."""
        values = self.equation.uncracked[order].copy()
        values[self._points] = self._omega[order]
        return values
