"""When an iteration has converged, and when it is better given up."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ifsim.arrays import Array
from ifsim.linalg.factor import Unsolved
from ifsim.linalg.vectors import norm
from ifsim.solvers.iterations.problem import Iterate

ROUND_OFF = 1e-13
"""Of a sum of forces, in double precision."""
# Over the tolerance: a correction that is not worth an evaluation, and a residual that is enough by itself.
_NEGLIGIBLE, _AT_REST = 0.8, 0.1
# What an inexact Newton iteration may leave, as r_u and r_R. tests/solvers/test_inexact.py bounds the curve's error.
_INEXACT_CORRECTION, _INEXACT_RESIDUAL = 1e-2, 1e-3
# An iteration makes progress if it lowers the least residual so far to this share.
_PROGRESS = 0.7
SINGULAR = "the stiffness matrix is singular"


class NoConvergence(Exception):
    """`last` is the iterate or the solution at which it was given up, if that is known."""

    def __init__(self, reason: str, last: Any = None) -> None:
        super().__init__(reason)
        self.last = last


def as_no_convergence(failure: Exception) -> NoConvergence:
    """With the reason of a linear or an inner solve that has failed."""
    if isinstance(failure, NoConvergence):
        return failure
    return NoConvergence(str(failure) if isinstance(failure, Unsolved) else SINGULAR)


def size_of_change(start: Array, vector: Array) -> float:
    """What r_u measures a correction by."""
    return max(norm(vector - start), 1e-5 * norm(vector), 1e-300)


@dataclass
class Convergence:
    """Follows one attempt from the vector `start`. `rows` gets r_u and r_R of each iteration.

    r_u is the correction over the increment's whole change, and r_R the residual over the largest forces so far. Both
    must be below the tolerance. The attempt fails after `most` iterations, or `patience` that make no progress.
    """

    tolerance: float
    most: int
    start: Array
    force_scale: float = 0.0
    poll: Callable[[], None] = lambda: None
    patience: int | None = None
    inexact: bool = False
    rows: list[tuple[float, float]] = field(default_factory=list)
    _best: tuple[float, int] = (np.inf, 0)
    _earlier: int = 0

    def _relative(self, step: Array, iterate: Iterate) -> tuple[float, float]:
        count = len(self.start)
        correction = norm(step[:count]) / size_of_change(self.start, iterate.vector[:count])
        return correction, iterate.norm / max(self.force_scale, iterate.forces, 1e-300)

    def balanced(self, iterate: Iterate) -> bool:
        """Whether the residual is nothing but round-off."""
        return iterate.norm <= ROUND_OFF * max(self.force_scale, iterate.forces)

    def margin(self, step: Array, iterate: Iterate) -> float:
        """How many times the tolerance a correction of this size, or this residual, is."""
        return max(self._relative(step, iterate)) / self.tolerance

    def settled(self, step: Array, iterate: Iterate) -> bool:
        """Whether `step` is so far below the tolerance that it need not be taken. If so, it is the last iteration."""
        return self.margin(step, iterate) < _NEGLIGIBLE and self.reached(step, iterate, iterate)

    def suffices(self, before: Iterate, after: Iterate) -> bool:
        """Whether the Newton step that was just recorded ends an inexact attempt.

        The next correction would be smaller by as much as the residual has fallen.
        """
        correction, residual = self.rows[-1]
        left = correction * min(after.norm / before.norm, 1.0)
        return self.inexact and after.nonlinear and left < _INEXACT_CORRECTION and residual < _INEXACT_RESIDUAL

    def afresh(self) -> None:
        """What follows is another attempt, which has all its iterations before it."""
        self.patience, self._earlier = None, len(self.rows)

    def reached(self, step: Array, before: Iterate, after: Iterate, by_forces: bool = False) -> bool:
        """Record an iteration. Raises NoConvergence if it has failed and no other should follow.

        `by_forces`, a residual far below the tolerance is enough: a cracked part may drift with no force to stop it.
        """
        self.poll()
        if not np.isfinite(norm(step[: len(self.start)]) + after.norm):
            raise NoConvergence("the iteration diverged", before)
        if self._record(step, before, after) or (by_forces and self.rows[-1][1] < _AT_REST * self.tolerance):
            return True
        count = len(self.rows) - self._earlier
        if after.norm < _PROGRESS * self._best[0]:
            self._best = after.norm, count
        last = f"r_u = {self.rows[-1][0]:.1e}, r_R = {self.rows[-1][1]:.1e}"
        if count >= self.most:
            raise NoConvergence(f"it did not converge in {count} iterations ({last})", after)
        if self.patience is not None and count - self._best[1] >= self.patience:
            raise NoConvergence(f"the iteration diverged or stalled, and did not converge ({last})", after)
        return False

    def _record(self, step: Array, before: Iterate, after: Iterate) -> bool:
        """Whether this iteration is the last."""
        self.rows.append(self._relative(step, after))
        # Of linear equations, what stays of the residual is round-off. It can exceed the tolerance in a very slender
        # body, or in one that is only moved and has no forces.
        # That of finite rotations does not shrink with the loads.
        rounded = not after.nonlinear or (after.turns and self.rows[-1][1] < _INEXACT_RESIDUAL)
        stuck = rounded and after.norm > 0.5 * before.norm and len(self.rows) > 1
        return max(self.rows[-1]) < self.tolerance or (stuck and self.rows[-1][0] < self.tolerance)


class PublishedConvergence(Convergence):
    """r_u and r_R are each over their first value, and only r_u decides."""

    _first: tuple[float, float] | None = None

    def _record(self, step: Array, before: Iterate, after: Iterate) -> bool:
        size = norm(step[: len(self.start)])
        self._first = self._first or (max(size, 1e-300), max(before.norm, 1e-300))
        self.rows.append((size / self._first[0], after.norm / self._first[1]))
        return self.rows[-1][0] < self.tolerance or (len(self.rows) > 1 and size <= ROUND_OFF * norm(after.vector))
