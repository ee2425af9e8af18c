"""When an iteration has converged, and when it is better given up."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ifsim.arrays import Array
from ifsim.fem.state import State
from ifsim.linalg.factor import Unsolved
from ifsim.model.steps import Solver
from ifsim.solvers.iterations.problems import Trial

ROUND_OFF, _NEGLIGIBLE, _AT_REST = 1e-13, 0.8, 0.1
# What a rough Newton iteration may leave, as r_u and r_R.
_ROUGH_CORRECTION, _ROUGH_RESIDUAL = 1e-2, 1e-3
SINGULAR = "the stiffness matrix is singular"


class NoConvergence(Exception):
    def __init__(self, reason: str, state: State | None = None) -> None:
        super().__init__(reason)
        self.state = state


def as_no_convergence(failure: Exception) -> NoConvergence:
    """With the reason of a linear or an inner solve that has failed."""
    if isinstance(failure, NoConvergence):
        return failure
    return NoConvergence(str(failure) if isinstance(failure, Unsolved) else SINGULAR)


def size_of_change(start: Array, vector: Array) -> float:
    """What r_u measures a correction by."""
    return max(float(np.linalg.norm(vector - start)), 1e-5 * float(np.linalg.norm(vector)), 1e-300)


@dataclass
class Convergence:
    """Follows one attempt. `rows` gets r_u and r_R of each iteration.

    Tuned: r_u is the correction over the increment's whole change, and r_R the residual over the largest forces so far;
    both must be below the tolerance. Paper: each is over its first value, and only r_u decides.
    """

    solver: Solver
    start: Array
    force_scale: float
    poll: Callable[[], None]
    patience: int | None = None
    rough: bool = False
    rows: list[tuple[float, float]] = field(default_factory=list)
    _first: tuple[float, float] | None = None
    _best: tuple[float, int] = (np.inf, 0)
    _earlier: int = 0

    def forces(self, trial: Trial) -> float:
        return max(self.force_scale, float(np.linalg.norm(trial.state.force)), float(np.linalg.norm(trial.applied)))

    def _change(self, trial: Trial) -> float:
        return size_of_change(self.start, trial.vector[: len(self.start)])

    def balanced(self, trial: Trial) -> bool:
        """Whether the residual is nothing but round-off."""
        return trial.norm <= ROUND_OFF * self.forces(trial)

    def margin(self, step: Array, trial: Trial) -> float:
        """How many times the tolerance a correction of this size, or this residual, is."""
        correction = float(np.linalg.norm(step[: len(self.start)])) / self._change(trial)
        return max(correction, trial.norm / max(self.forces(trial), 1e-300)) / self.solver.tolerance

    def settled(self, step: Array, trial: Trial) -> bool:
        """Whether `step` is so far below the tolerance that it need not be taken. If so, it is the last iteration."""
        return self.margin(step, trial) < _NEGLIGIBLE and self.reached(step, trial, trial)

    def suffices(self, before: Trial, after: Trial) -> bool:
        """Whether the Newton step that was just recorded ends a `rough` attempt.

        The next correction would be smaller by as much as the residual has fallen.
        """
        correction, residual = self.rows[-1]
        left = correction * min(after.norm / before.norm, 1.0)
        return self.rough and after.state.active and left < _ROUGH_CORRECTION and residual < _ROUGH_RESIDUAL

    def afresh(self) -> None:
        """What follows is another attempt, which has all its iterations before it."""
        self.patience, self._earlier = None, len(self.rows)

    def reached(self, step: Array, before: Trial, after: Trial, by_forces: bool = False) -> bool:
        """Record an iteration. Raises NoConvergence if it has failed and no other should follow.

        `by_forces`, a residual far below the tolerance is enough: a cracked part may drift with no force to stop it.
        """
        self.poll()
        size, tolerance = float(np.linalg.norm(step[: len(self.start)])), self.solver.tolerance
        if not np.isfinite(size + after.norm):
            raise NoConvergence("the iteration diverged", before.state)
        if self.solver.preset == "paper":
            self._first = self._first or (max(size, 1e-300), max(before.norm, 1e-300))
            self.rows.append((size / self._first[0], after.norm / self._first[1]))
            done = self.rows[-1][0] < tolerance or (
                len(self.rows) > 1 and size <= ROUND_OFF * np.linalg.norm(after.vector)
            )
        else:
            self.rows.append((size / self._change(after), after.norm / max(self.forces(after), 1e-300)))
            # While no history changes the equations are linear, and what stays of the residual is round-off. It can
            # exceed the tolerance in a very slender body, or in one that is only moved and has no forces.
            stuck = not after.state.active and after.norm > 0.5 * before.norm and len(self.rows) > 1
            done = max(self.rows[-1]) < tolerance or (stuck and self.rows[-1][0] < tolerance)
            done |= by_forces and self.rows[-1][1] < _AT_REST * tolerance
        if done:
            return True
        count = len(self.rows) - self._earlier
        self._best = min(self._best, (after.norm, count), key=lambda best: best[0] * (1 if best[1] == count else 0.7))
        last = f"r_u = {self.rows[-1][0]:.1e}, r_R = {self.rows[-1][1]:.1e}"
        if count >= self.solver.iterations:
            raise NoConvergence(f"it did not converge in {count} iterations ({last})", after.state)
        if self.patience is not None and count - self._best[1] >= self.patience:
            raise NoConvergence(f"the iteration diverged or stalled, and did not converge ({last})", after.state)
        return False
