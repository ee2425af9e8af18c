"""The iteration for concrete, where each new crack is a small jump and Newton's method alone goes round in circles.

L-BFGS on the secant stiffness goes downhill through the jumps, with the `Recovery` held. Where it stalls, Newton's
method on a blend of the tangent and the secant stiffness takes over. Steps and residuals here hold the free dofs.
"""

from collections.abc import Callable

import numpy as np

from ifsim.arrays import Array
from ifsim.linalg.factor import Singular
from ifsim.solvers.iterations.lbfgs import Lbfgs
from ifsim.solvers.iterations.problems import LoadControl, Trial
from ifsim.solvers.iterations.recovery import Held, Recovery

# Of the mean element force, as in Abaqus; and the work of the residual, over that of the internal forces.
_BALANCED, _WORK = 0.005, 1e-3
_ROUND_OFF = 1e-13
_SECANT_STEPS, _NEWTON_STEPS, _SHIFT = 40, 30, 0.03
# With so few unknowns, the tolerance is cheap however slowly it is approached.
SMALL = 300
_SMOOTHINGS, _OVERWEIGHT = 2, 2.0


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
        self.best = self.latest = self._first = problem.evaluate(guess)
        state = self.best.state
        self._allowed = _BALANCED * (scales[0] or state.mean_force)
        self._forces = max(scales[1], float(np.linalg.norm(state.force)), 1e-300)
        self._work = max(scales[2], abs(float(state.force @ state.displacement)), 1e-300)
        self._rank, self._norms = self._ranked(self.best), [self.best.norm]
        self.rows: list[tuple[float, float]] = []
        self.exact = self.best.norm <= _ROUND_OFF * self._forces

    def _excess(self, trial: Trial) -> float:
        """At most 1 where the residual is acceptable."""
        work = abs(float(trial.vector[self._unknowns.free] @ trial.residual)) / (_WORK * self._work)
        excess = max(trial.largest / max(self._allowed, 1e-300), work)
        return excess if np.isfinite(excess + trial.norm) else np.inf

    def _ranked(self, trial: Trial) -> tuple[bool, float]:
        """Whether its residual does so much work on its own change that it is no use as history, and its excess."""
        excess, change = self._excess(trial), (trial.vector - self._start)[self._unknowns.free]
        return excess > 1 and not abs(float(change @ trial.residual)) <= _WORK * self._work, excess

    @property
    def fruitless(self) -> bool:
        """Whether `best` is only the guess, or no use as history."""
        return self.best is self._first or self._rank[0]

    @property
    def balanced(self) -> bool:
        return self.exact or self._rank[1] <= 1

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
        self.latest = trial
        if (rank := self._ranked(trial)) < self._rank or self.exact:
            self.best, self._rank = trial, rank
        quick = len(step) <= SMALL or trial.norm < 0.03 * self._norms[-3:][0]
        return self.exact or (self.balanced and not quick)

    def secant(self, rounds: int) -> bool:
        """L-BFGS, with a new factor in each of its `rounds`. Whether the attempt is over."""
        if self.exact:
            return True
        problem, recovery = self._problem, Recovery(self._problem)

        def moved(trial: Held, step: Array) -> Held:
            return recovery.held(self._moved(trial, step))

        trial = recovery.held(self.best)
        for count in range(rounds * _SECANT_STEPS):
            if count % _SECANT_STEPS == 0:
                lbfgs = Lbfgs(problem.projected(problem.system.secant_inverse(trial.state)))
            step, after = self._smoothed(*lbfgs.step(trial, moved), moved)
            if not np.isfinite(after.norm):
                break
            if self._done(step, after.actual):
                return True
            lbfgs.learn(step, trial, after)
            trial = recovery.follow(after.actual)
        return False

    def _smoothed(self, step: Array, trial: Held, moved: Callable[[Held, Array], Held]) -> tuple[Array, Held]:
        """`step` and its end, after a few more on the diagonal alone.

        Points grow many times stiffer or softer than the factor has them. These mend the step there, with no solve.
        """
        if len(step) <= SMALL or not trial.state.active:
            return step, trial
        diagonal = _OVERWEIGHT * self._problem.system.stiffness.diagonal
        lbfgs = Lbfgs(self._problem.projected(lambda residual: residual / diagonal))
        for _ in range(_SMOOTHINGS):
            if not 1 < self._excess(trial) < np.inf:
                break
            more, after = lbfgs.step(trial, moved)
            lbfgs.learn(more, trial, after)
            step, trial = step + more, after
        return step, trial

    def newton(self, shift: float = _SHIFT) -> bool:
        """On tangent + `shift` secant. With no shift, it gives up once it is slow. Whether the attempt is over."""
        trial, plain = self.best, not shift
        for count in range(0 if self.exact else _NEWTON_STEPS):
            try:
                inverse = self._problem.system.shifted_inverse(trial.state, shift)
                step = self._problem.projected(inverse)(-trial.residual)
            except Singular:
                shift = max(4 * shift, 1e-6)
                continue
            for halvings in range(4):
                after = self._moved(trial, step / 2**halvings)
                if after.norm < 1.5 * trial.norm:
                    break
            if not np.isfinite(after.norm):
                break
            if self._done(step / 2**halvings, after):
                return True
            if plain and count >= 2 + 6 * (len(step) <= SMALL) and not after.norm < 0.2 * self._norms[-3]:
                break
            if halvings or step @ trial.residual > 0:
                shift *= 4
            elif after.norm < trial.norm:
                shift /= 2.5
            trial = after
        return self.exact
