"""Solves one increment of a model with concrete. Only the progress carries over, so a resumed run is the same."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ifsim.arrays import Array
from ifsim.fem.state import State
from ifsim.linalg.factor import Singular
from ifsim.solvers.fields import Field
from ifsim.solvers.iterations.convergence import SINGULAR, NoConvergence
from ifsim.solvers.iterations.descent import SMALL, Descent, Runaway
from ifsim.solvers.iterations.problems import LoadControl, Trial
from ifsim.solvers.iterations.stability import toppled
from ifsim.solvers.iterations.stepper import Stepper
from ifsim.solvers.progress import Detour, Solution
from ifsim.solvers.system import System

# Brief attempts settle most increments. But many would turn the stray iterates of a large jump into history.
_BRIEF, _THOROUGH, _ROUNDS = 3, 3, 3
_KICKS = 4


class Overloaded(NoConvergence):
    """The forces of `time` found no balance nearby."""

    def __init__(self, time: float) -> None:
        super().__init__("the forces found no balance")
        self.time = time


class CrackStepper(Stepper):
    @property
    def jumpy(self) -> bool:
        return True

    @property
    def _small(self) -> bool:
        return len(self.system.unknowns.free) <= SMALL

    @property
    def _probed(self) -> bool:
        """Among bars there are many cracks, and the descent from one to the next leaves unstable balances by itself.

        In a quadratic element, the stable balance of concrete would be narrower than its band.
        """
        shapes = [region.shape for region in self.system.domain.regions]
        linear, plain = all(shape.order == 1 for shape in shapes), all(shape.dimension > 1 for shape in shapes)
        return self.competition == 2 or bool(self.competition and linear and (plain or self._small))

    def solve(self, time: float, adaptive: bool = False, network: Field | None = None) -> Solution:
        """Where no force grows, an increment that finds no balance stands with its `imbalance`."""
        system, applied, before = self.system, self.loading.force(time), self.state.displacement
        lapse, guess = self.lapse(time), self._extrapolated(system, time, 2)
        guess = self.secant_guess(system, time) if guess is None else guess
        pushed = system.unknowns.restrict(applied - self.force_before()).any()
        farthest = 3 * np.abs(guess - before).max() + (0.5 if pushed else 2) * np.abs(before).max()
        try:
            solution = self.balance(
                lambda state: LoadControl(system, state, time, applied, lapse),
                Detour(self.state),
                guess,
                farthest if system.unknowns.restrict(applied).any() and not lapse.damping else np.inf,
            )
        except Runaway:
            raise Overloaded(time) from None
        if solution.imbalance and pushed:
            self.progress.discarded_iterations += len(solution.residuals)
            raise Overloaded(time)
        return solution

    def force_before(self) -> Array:
        """The forces of the committed state."""
        return self.loading.force(now) if (now := self.progress.loading_time) else self.loading.inherited()

    def balance(
        self, problem_from: Callable[[State], LoadControl], detour: Detour, guess: Array, farthest: float = np.inf
    ) -> Solution:
        """Where points compete for a crack, an unstable balance is toppled, and another one sought from there."""
        solution = self._attempts(problem_from, detour, guess, farthest)
        for _ in range(_KICKS * self._probed):
            assert solution.detour is not None
            problem = problem_from(solution.detour.state)
            trial = problem.judged(solution.state.displacement, solution.state)
            with np.errstate(all="ignore"):
                if solution.imbalance or (kicked := toppled(problem, trial, keenly=True)) is trial:
                    break
            other = self._attempts(problem_from, solution.detour, kicked.vector, farthest)
            if other.imbalance:
                self.progress.discarded_iterations += len(other.residuals)
                break
            solution = replace(other, residuals=solution.residuals + other.residuals)
        return solution

    def _attempts(
        self, problem_from: Callable[[State], LoadControl], detour: Detour, guess: Array, farthest: float
    ) -> Solution:
        """If an attempt fails, its best iterate becomes history, and the next one starts there."""
        progress, direct = self.progress, self.system.backend != "multigrid"
        rows: list[tuple[float, float]] = []
        scales = (progress.mean_force, progress.force_scale, abs(progress.largest_work))
        for repeat in range(_BRIEF + _THOROUGH):
            thorough = repeat >= _BRIEF or self._small
            try:
                with np.errstate(all="ignore"):
                    descent = Descent(
                        problem_from(detour.state), guess, self.solver.tolerance, scales, self._poll, farthest
                    )
                    over = direct and not repeat and self._by_newton(descent)
                    over = over or descent.secant(_ROUNDS if thorough else 1)
                    if direct and thorough and not over:
                        descent.newton()
            except Singular:
                raise NoConvergence(SINGULAR) from None
            except Runaway:
                progress.discarded_iterations += len(rows) + len(descent.rows)
                raise
            rows += descent.rows
            best: Trial = descent.best
            if not np.isfinite(best.norm):
                raise NoConvergence("the iteration diverged")
            if descent.balanced or repeat == _BRIEF + _THOROUGH - 1:
                break
            if descent.fruitless:
                guess = descent.latest.vector
            else:
                detour, guess = detour.through(best.state), best.vector
        imbalance = 0.0 if descent.balanced else best.largest
        return Solution(best.time, best.state, best.applied, "monolithic", rows, None, imbalance, detour)

    def _by_newton(self, descent: Descent) -> bool:
        """Where the path is smooth, this is the quickest. Each time that it fails, it waits twice as long."""
        progress = self.progress
        if not descent.best.state.active or not (self._small or progress.increments >= progress.newton_from):
            return False
        over = descent.newton(0.0) and descent.exact
        progress.newton_wait = 0 if over else max(2, 2 * progress.newton_wait)
        progress.newton_from = progress.increments + progress.newton_wait
        return over

    def secant_guess(self, system: System, time: float, damping: float | None = None) -> Array:
        unknowns = system.unknowns
        state = self.state.resting(self.lapse(time).damping if damping is None else damping).settled()
        moved = unknowns.impose(state.displacement, self.loading.values(time))
        force = state.force + state.secant.secant_forces(system.domain, moved - state.displacement)
        return moved + unknowns.expand(
            system.secant_inverse(state)(unknowns.restrict(self.loading.force(time) - force))
        )
