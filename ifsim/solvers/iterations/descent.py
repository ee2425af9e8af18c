"""The iteration for concrete, where each new crack is a small jump and Newton's method alone goes round in circles.

L-BFGS on the secant stiffness goes downhill through the jumps. Where it stalls, Newton's method on a blend of the
tangent and the secant stiffness takes over. Steps and residuals here hold the free dofs.
"""

from collections.abc import Callable

import numpy as np

from ifsim.arrays import Array
from ifsim.linalg.factor import Singular
from ifsim.solvers.iterations.problems import LoadControl, Trial

# Of the mean element force, as in Abaqus; and the work of the residual, over that of the internal forces.
_BALANCED, _WORK = 0.005, 1e-3
_ROUND_OFF = 1e-13
_SECANT_STEPS, _RENEWAL, _NEWTON_STEPS, _SHIFT = 60, 30, 30, 0.03
# With so few unknowns, the tolerance is cheap however slowly it is approached.
SMALL = 300
_SMOOTHINGS, _DAMPING, _NSM, _GAIN, _PAT = 4, 0.5, 0, 1e9, 99
Pair = tuple[Array, Array, float]
"""A step, the change of the residual, and their product."""


class Runaway(Exception):
    """The displacements have grown past all reason."""


class Descent:
    """One attempt at `problem`. `best` is the iterate nearest to balance, and `rows` has r_u and r_R of each."""

    def __init__(
        self,
        problem: LoadControl,
        guess: Array,
        tolerance: float,
        scales: tuple[float, float, float],
        poll: Callable[[], None],
        farthest: float = np.inf,
    ) -> None:
        """`scales` are the mean element force, the norm of the forces and their work. No dof may move by `farthest`."""
        self._problem, self._unknowns, self._start = problem, problem.system.unknowns, problem.committed.displacement
        self._tolerance, self._poll, self._farthest = tolerance, poll, farthest
        self.best = problem.evaluate(guess)
        state = self.best.state
        self._allowed = _BALANCED * (scales[0] or state.mean_force)
        self._forces = max(scales[1], float(np.linalg.norm(state.force)), 1e-300)
        self._work = max(scales[2], abs(state.force @ state.displacement), 1e-300)
        self._least, self._norms = self._excess(self.best), [self.best.norm]
        self.rows: list[tuple[float, float]] = []
        self.exact = self.best.norm <= _ROUND_OFF * self._forces

    def _excess(self, trial: Trial) -> float:
        """At most 1 where the residual is acceptable."""
        work = abs(trial.vector[self._unknowns.free] @ trial.residual) / (_WORK * self._work)
        excess = max(trial.largest / max(self._allowed, 1e-300), work)
        return excess if np.isfinite(excess + trial.norm) else np.inf

    @property
    def balanced(self) -> bool:
        return self.exact or self._least <= 1

    def _moved(self, trial: Trial, step: Array) -> Trial:
        return self._problem.evaluate(trial.vector + self._unknowns.expand(step))

    def _done(self, step: Array, trial: Trial) -> bool:
        """Record an iteration. A balanced one ends the attempt, unless the tolerance is within quick reach."""
        self._poll()
        change = trial.vector - self._start
        size = max(float(np.linalg.norm(change)), 1e-5 * float(np.linalg.norm(trial.vector)), 1e-300)
        self.rows.append((float(np.linalg.norm(step)) / size, trial.norm / self._forces))
        self._norms.append(trial.norm)
        if np.abs(change).max() > self._farthest:
            raise Runaway
        # While no history changes the equations are linear, and what stays of the residual is round-off.
        stuck = not trial.state.active and self.rows[-1][0] < self._tolerance
        self.exact = max(self.rows[-1]) < self._tolerance or stuck or self.rows[-1][1] <= _ROUND_OFF
        if (excess := self._excess(trial)) < self._least or self.exact:
            self.best, self._least = trial, excess
        quick = len(step) <= SMALL or trial.norm < 0.03 * self._norms[-3:][0]
        return self.exact or (self.balanced and not quick)

    def secant(self) -> bool:
        """L-BFGS. Whether the attempt is over."""
        trial, pairs = self.best, list[Pair]()
        for count in range(0 if self.exact else _SECANT_STEPS):
            if count % _RENEWAL == 0:
                inverse, pairs = self._problem.projected(self._problem.system.secant_inverse(trial.state)), []
            step, after = self._smoothed(*self._search(trial, _two_loops(inverse, pairs, -trial.residual)))
            if not np.isfinite(after.norm):
                break
            pairs += _pair(step, trial, after)
            trial = after
            if self._done(step, trial):
                return True
        return self.exact

    def _smoothed(self, step: Array, trial: Trial) -> tuple[Array, Trial]:
        """`step` and its end, after a few more on the diagonal alone.

        A crack that closes stiffens its point many times over. These mend what a step has done there, with no solve.
        """
        if len(step) <= SMALL or not trial.state.active:
            return step, trial
        diagonal, pairs = self._problem.system.stiffness.diagonal / _DAMPING, list[Pair]()
        inverse = self._problem.projected(lambda residual: residual / diagonal)
        kept = step, trial
        for _ in range(_SMOOTHINGS):
            if not 1 < self._excess(trial) < np.inf:
                break
            more, after = self._search(trial, _two_loops(inverse, pairs, -trial.residual))
            pairs += _pair(more, trial, after)
            step, trial = step + more, after
            kept = (step, trial) if trial.norm < _GAIN * kept[1].norm else kept
        return kept

    def _search(self, trial: Trial, direction: Array) -> tuple[Array, Trial]:
        """Along `direction`, to where the residual does much less work on it."""
        start = float(direction @ trial.residual)
        low, high, length = (0.0, start), None, 1.0
        for remaining in reversed(range(5)):
            after = self._moved(trial, length * direction)
            slope = float(np.nan_to_num(direction @ after.residual, nan=-10 * start))
            if abs(slope) <= 0.7 * abs(start) or (slope < 0 and length >= 4) or not remaining or start >= 0:
                break
            low, high = ((length, slope), high) if slope < 0 else (low, (length, slope))
            if high is None:
                length = min(4.0, length * start / (start - slope)) if slope > start else 4.0
            else:
                length = low[0] + (high[0] - low[0]) * float(np.clip(low[1] / (low[1] - high[1]), 0.1, 0.9))
        return length * direction, after

    def newton(self, shift: float = _SHIFT) -> bool:
        """On tangent + `shift` secant. With no shift, it gives up once it is slow. Whether the attempt is over."""
        trial, plain, improved = self.best, not shift, 0
        for count in range(0 if self.exact else _NEWTON_STEPS):
            try:
                step = self._problem.projected(self._problem.system.shifted_inverse(trial.state, shift))(
                    -trial.residual
                )
            except Singular:
                shift = max(4 * shift, 1e-6)
                continue
            for halvings in range(4):
                after = self._moved(trial, step / 2**halvings)
                if after.norm < 1.5 * trial.norm:
                    break
            if _NSM and not plain:
                after = self._smoothed(step, after)[1]
            if not np.isfinite(after.norm):
                break
            if self._done(step / 2**halvings, after):
                return True
            improved = count if self.best is after else improved
            if count - improved >= _PAT:
                break
            if plain and count >= 2 + 6 * (len(step) <= SMALL) and not after.norm < 0.2 * self._norms[-3]:
                break
            if halvings or step @ trial.residual > 0:
                shift *= 4
            elif after.norm < trial.norm:
                shift /= 2.5
            trial = after
        return self.exact


def _pair(step: Array, before: Trial, after: Trial) -> list[Pair]:
    """None where the body softens along the step."""
    response = after.residual - before.residual
    curvature = float(step @ response)
    return [(step, response, curvature)] * bool(curvature > 0.05 * abs(step @ before.residual))


def _two_loops(inverse: Callable[[Array], Array], pairs: list[Pair], rhs: Array) -> Array:
    shares = []
    for step, response, curvature in reversed(pairs):
        shares.append(step @ rhs / curvature)
        rhs = rhs - shares[-1] * response
    direction = inverse(rhs)
    for (step, response, curvature), share in zip(pairs, reversed(shares)):
        direction = direction + (share - response @ direction / curvature) * step
    return direction
