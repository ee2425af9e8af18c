"""A phase field at given strains: its least energy between the bounds, by a projected Newton iteration."""

from functools import cached_property

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.fem.phase import Phase
from ifsim.linalg.factor import Singular, Sparse, Unsolved
from ifsim.solvers.inverses import CrackInverse

# Of a node's resistance: the first ends the iteration, and within the second a node counts as growing.
_CLOSE, _GROWING = 1e-10, 1e-7
# Where round-off stalls the iteration before that, it may leave this much: the default tolerance of an increment.
_ACCEPTED = 1e-6
_MOST, _HALVINGS = 200, 30


class Candidate:
    """The `values` at the corners, under the `drives` of the points."""

    def __init__(self, equation: Phase, drives: Array, values: Array) -> None:
        self.equation, self.drives, self.values = equation, drives, values
        phase = equation.to_points @ values
        self._points = np.flatnonzero(phase)
        self._omega = equation.degradation(self._points, phase[self._points])
        self._surface = equation.surface @ values

    def moved(self, values: Array) -> "Candidate":
        return Candidate(self.equation, self.drives, values)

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


def minimised(candidate: Candidate, lowest: Array, inverse: CrackInverse) -> Candidate:
    """Raises Unsolved where it ends short of the minimum."""
    moved = np.inf
    for count in range(_MOST + 1):
        values, gradient = candidate.values, candidate.gradient
        free = np.flatnonzero(np.where(gradient > 0, values > lowest, values < 1))
        left = np.abs(gradient[free] / candidate.equation.resistance[free]).max(initial=0.0)
        if not left > _CLOSE or moved < 1e-13 or count == _MOST:
            break
        candidate = _descended(candidate, lowest, free, inverse)
        moved = np.abs(candidate.values - values).max()
    if left > _ACCEPTED:
        raise Unsolved(f"the phase field's equation did not converge (residual {left:.1e})", candidate.values)
    return candidate


def _descended(candidate: Candidate, lowest: Array, free: Indices, inverse: CrackInverse) -> Candidate:
    """One step. Where the true curvature leads uphill, a positive one takes its place."""
    for convex in (False, True):
        try:
            inverse.factorise_among(free, candidate.hessian(free, convex))
        except Singular:
            continue
        step = np.zeros(len(lowest))
        step[free] = inverse.solve(-candidate.gradient[free])
        if not step @ candidate.gradient < 0:
            continue
        for halving in range(_HALVINGS if convex else 4):
            after = candidate.moved(np.clip(candidate.values + step / 2**halving, lowest, 1))
            if after.energy <= candidate.energy + 1e-13 * abs(candidate.energy):
                return after
    return candidate
