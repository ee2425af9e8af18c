"""The energy of a phase field at given strains, as a function of its values."""

from functools import cached_property

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.fem.fields.phase import Phase
from ifsim.linalg.factor import Sparse
from ifsim.linalg.kernels import add_rows, row_products, rows_of
from ifsim.machine.processes import assembled, summed

# Of a corner's resistance: within this it counts as growing. That is well above what its solve leaves.
_GROWING = 1e-7


class PhaseEnergy:
    """The `values` at the corners, under the `drives` of the points. Its sums run over the crack alone.

    `sound` is this process's share of the gradient where all values are 0, if that is known.
    """

    def __init__(self, equation: Phase, drives: Array, values: Array, sound: Array | None = None) -> None:
        self.equation, self.drives, self.values = equation, drives, values
        if sound is None:
            sound = equation.own_resistance + equation.from_points @ (drives * equation.uncracked[1])
        self._sound, cracked = sound, np.flatnonzero(values != 0)
        phase = _combined(equation.from_points, cracked, values[cracked])
        self._points = np.flatnonzero(phase != 0)
        self._omega = equation.degradation(self._points, phase[self._points])
        self._surface = _combined(equation.surface, cracked, values[cracked])

    def moved(self, values: Array) -> "PhaseEnergy":
        return PhaseEnergy(self.equation, self.drives, values, self._sound)

    @cached_property
    def energy(self) -> float:
        released = self.drives[self._points] @ (1 - self._omega[0])
        return summed(float(self.values @ (self.equation.own_resistance + self._surface / 2) - released))

    @cached_property
    def gradient(self) -> Array:
        equation, sound = self.equation, self._sound
        near = np.flatnonzero(_combined(equation.to_points, self._points, np.ones(len(self._points))) != 0)
        gradient = sound + self._surface
        released = row_products(rows_of(equation.from_points), near, self._derivative(1), self.drives)
        gradient[near] = equation.own_resistance[near] + self._surface[near] + released
        return assembled(gradient)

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
        diagonal = self.equation.own_resistance[free] * convex
        return self.equation.hessian(np.abs(curvatures) if convex else curvatures, free, diagonal)

    def _derivative(self, order: int) -> Array:
        """Of omega, at all points."""
        values = self.equation.uncracked[order].copy()
        values[self._points] = self._omega[order]
        return values


def _combined(matrix: Sparse, rows: Indices, factors: Array) -> Array:
    out = np.zeros(matrix.shape[1])
    add_rows(rows_of(matrix), rows, factors, out)
    return out
