"""The least energy between a lower bound and 1, by Bertsekas's projected Newton iteration."""

from collections.abc import Callable
from typing import Protocol, Self, TypeVar

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.linalg.factor import Singular, Sparse, Unsolved
from ifsim.linalg.vectors import dot, largest
from ifsim.solvers.iterations.convergence import ROUND_OFF
from ifsim.solvers.iterations.line_search import backtracked

# Of the gradient's scale: the first ends the iteration. Where round-off stalls it before that, it may leave the
# second, which is the default tolerance of an increment.
_CLOSE, _ACCEPTED = 1e-10, 1e-6
# Of its iterations. It only ends a hopeless attempt.
_MOST = 200
# With the true curvature, and with a positive one.
_HALVINGS = {False: 3, True: 29}


class Energy(Protocol):
    """At its `values`. `scale` is what each entry of the gradient is measured by."""

    values: Array

    @property
    def energy(self) -> float: ...

    @property
    def gradient(self) -> Array: ...

    @property
    def scale(self) -> Array: ...

    def moved(self, values: Array) -> Self: ...

    def hessian(self, free: Indices, convex: bool = False) -> Sparse: ...


_Energy = TypeVar("_Energy", bound=Energy)
Solve = Callable[[Indices, Sparse, Array], Array]
"""From the free entries, their matrix and a right-hand side."""


def minimised(at: _Energy, lowest: Array, solve: Solve) -> _Energy:
    """Raises Unsolved where it ends short of the minimum."""
    moved = np.inf
    for count in range(_MOST + 1):
        values, gradient = at.values, at.gradient
        free = np.flatnonzero(np.where(gradient > 0, values > lowest, values < 1))
        left = largest(gradient[free] / at.scale[free])
        if not left > _CLOSE or moved < ROUND_OFF or count == _MOST:
            break
        at = _descended(at, lowest, free, solve)
        moved = largest(at.values - values)
    if left > _ACCEPTED:
        raise Unsolved(f"the phase field's equation did not converge (residual {left:.1e})", at.values)
    return at


def _descended(start: _Energy, lowest: Array, free: Indices, solve: Solve) -> _Energy:
    """One step. Where the true curvature leads uphill, a positive one takes its place."""
    step, bound = np.zeros(len(lowest)), np.nextafter(start.energy + ROUND_OFF * abs(start.energy), np.inf)

    def at(length: float) -> _Energy:
        return start.moved(np.clip(start.values + length * step, lowest, 1))

    for convex, halvings in _HALVINGS.items():
        try:
            step[free] = solve(free, start.hessian(free, convex), -start.gradient[free])
        except Singular:
            continue
        if dot(step, start.gradient) < 0:
            _, end = backtracked(at(1.0), at, lambda each: each.energy, bound, halvings)
            if end.energy < bound:
                return end
    return start
