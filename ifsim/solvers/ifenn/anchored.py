"""Anchored I-FENN: equilibrium under a predicted nonlocal strain, and then history from the exact one.

The exact state is left with a small residual, which the next increment takes up.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ifsim.arrays import Array, lagrange_weights
from ifsim.fem.state import NOTHING, FieldValues, State, strained
from ifsim.fem.tangent import Tangent
from ifsim.linalg.factor import Singular
from ifsim.linalg.krylov import minimal_residual
from ifsim.linalg.vectors import norm
from ifsim.solvers.equilibrium.fields import APPROXIMATELY, Eliminated, Field
from ifsim.solvers.equilibrium.predictor import smooth_past
from ifsim.solvers.equilibrium.problems import Trial
from ifsim.solvers.equilibrium.stepper import Stepper
from ifsim.solvers.ifenn.estimate import load_error
from ifsim.solvers.ifenn.forecast import Forecast
from ifsim.solvers.ifenn.unanchored import starts
from ifsim.solvers.iterations.convergence import SINGULAR, NoConvergence
from ifsim.solvers.progress import Solution

# Of the predicted state's residual, which is itself of the third order in the increment.
_LEFT, _MOST_KRYLOV_STEPS = 0.15, 8
# Past this many repeats, FEM would have been as quick. An adaptive increment is first cut back.
_REPEATS, _CUT_BACKS = 3, 2
# Of the accuracy: what a repeat and the next increment aim at.
_AIM = 0.6
# In increments: how long FEM keeps control, and by how much each success of the network shortens that.
_SHORTEST_WAIT, _LONGEST_WAIT, _FORGIVEN = 3, 24, 0.25
# Errors of both signs can cancel in an estimate. So it is given as no less than this share of the last one.
_LINGERING = 0.85


class AnchoredStepper(Stepper):
    def __init__(self, forecast: Forecast, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._forecast = forecast
        forecast.past = []

    def commit(self, state: State) -> None:
        super().commit(state)
        self._cut_backs = 0

    @property
    def _on_path(self) -> bool:
        return bool(self.progress.next_dissipation) or self.progress.loading_time < self.progress.step_time

    def leave_path(self) -> None:
        """The network can go on once the loading time has been rising for a while."""
        progress, times = self.progress, [past.time for past in self.past]
        if progress.increments >= progress.network.next_try and len(times) == 3 and times[0] < times[1] < times[2]:
            progress.next_dissipation, progress.next_size = 0.0, times[2] - times[1]

    def dissipate(self, energy: float, direction: Array) -> Solution:
        solution = super().dissipate(energy, direction)
        if solution.time <= self.progress.step_time or not self.progress.network.hand_overs:
            self._hand_over("the curve snaps back", lengthen=False)
        return solution

    def solve(self, time: float, adaptive: bool = False) -> Solution:
        progress, solver = self.progress, self.solver
        if self._on_path or self.broken or progress.increments < progress.network.next_try or not starts(self, time):
            return super().solve(time, adaptive)
        error = None
        try:
            with np.errstate(all="ignore"):
                solution = self._anchored(time)
            error, estimate = solution.network_error, solution.estimate
            assert error is not None and estimate is not None
            if solver.guard is None or (error <= solver.guard and estimate <= self.step.accuracy):
                self._accept(estimate)
                return replace(solution, estimate=max(estimate, _LINGERING * progress.network.estimate))
            progress.discarded_iterations += len(solution.residuals)
            reason = f"the load may be {100 * estimate:.2g} % off, past accuracy={self.step.accuracy:g}"
            reason = reason if error <= solver.guard else f"network_error is {error:.3g}, past guard={solver.guard:g}"
        except (NoConvergence, Singular, np.linalg.LinAlgError) as failure:
            reason = f"with the network, {str(failure) or SINGULAR}"
            if solver.guard is None:
                raise NoConvergence(reason) from None
        if adaptive and self._cut_backs < _CUT_BACKS:
            self._cut_backs += 1
            raise NoConvergence(reason)
        self._hand_over(reason)
        return replace(super().solve(time, adaptive), network_error=error)

    def _accept(self, estimate: float) -> None:
        progress = self.progress
        progress.network.wait = max(progress.network.wait - _FORGIVEN, 0.0)
        if estimate > self.step.accuracy and not progress.network.doubted:
            progress.network.doubted = True
            progress.warn(
                f"from step {progress.step + 1}, increment {progress.increment + 1} on, the curve may be wrong: "
                "estimated_error is past accuracy, and with guard=none FEM cannot take over"
            )

    def _hand_over(self, reason: str, lengthen: bool = True) -> None:
        """Each time that the network fails again soon, it waits twice as long."""
        progress = self.progress
        progress.network.wait = min(max((1 + lengthen) * progress.network.wait, _SHORTEST_WAIT), _LONGEST_WAIT)
        progress.network.next_try = progress.increments + progress.network.wait
        progress.network.hand_overs += 1
        if progress.network.hand_overs == 1:
            progress.warn(
                f"the guard handed over from the network to monolithic FEM, first in step {progress.step + 1}, "
                f"increment {progress.increment + 1}: {reason}. FEM hands back when it can"
            )

    def _anchored(self, time: float) -> Solution:
        solver = self.solver
        problem = self.problem(time)
        guess, line, bend = self._prediction(time)
        predicted = line + self.progress.network.trust * bend
        vector, under_prediction = self._balanced(time, guess, predicted)
        trial = problem.evaluate(vector)
        likely, estimate = load_error(self, trial, under_prediction)
        rows = [self._row(trial.vector - guess, trial)]
        # A repeat starts from the increment's own exact field: an inexact Newton step on the exact equations.
        while len(rows) <= min(_REPEATS, solver.iterations - 1) and estimate > self.step.accuracy:
            self.poll()
            share = min(max(_AIM * self.step.accuracy / estimate, 0.05), 0.5)
            inverse = problem.preconditioner(trial)
            step, _ = minimal_residual(problem.tangent(trial), inverse, -trial.residual, share, _MOST_KRYLOV_STEPS)
            trial = problem.evaluate(trial.vector + step)
            estimate = load_error(self, trial).cautious
            rows.append(self._row(step, trial))
        exact = trial.state.field
        self._weigh(bend, exact - line, exact)
        error = np.abs(predicted - exact).max() / max(exact.max(), self._threshold)
        # The error grows as the square of the increment.
        growth = 2 ** (math.floor(2 * math.log2(_AIM * self.step.accuracy / max(likely, 1e-300))) / 4)
        solution = Solution(time, trial.state, trial.applied, "ifenn", rows, float(error))
        return replace(solution, estimate=estimate, growth=max(growth, 0.5))

    @property
    def _threshold(self) -> float:
        least = min(region.material.threshold for region, _ in self.state if region.material.averaging)
        return least if math.isfinite(least) else 1e-300

    def _prediction(self, time: float) -> tuple[Array, Array, Array]:
        """The unknowns; and of the nodal field, its straight line and what the guide adds to that."""
        system, size = self.system, self.system.domain.size
        if (guess := self.extrapolated(system, time)) is None:
            # After a kink in the loading, the past says nothing.
            guess = self.secant_guess(system, time)
            field = system.evaluate(guess, self.state).field
            return guess, field, np.zeros(len(field))
        past = smooth_past(self.past, self.loading, time)
        times = [each.time for each in past]
        line = np.array(lagrange_weights(times[-2:], time)) @ [each.vector[size:] for each in past[-2:]]
        return guess, line, self._forecast.bend(times, time, line)

    def _balanced(self, time: float, guess: Array, predicted: Array) -> tuple[Array, State]:
        """The unknowns after one Newton step under the `predicted` field, and the state before that step."""
        system, time_increment, field = self.system, self.time_increment(time), self.system.field
        assert isinstance(field, Eliminated)
        unknowns, displacement = system.unknowns, guess[: system.domain.size]
        given = strained(system.domain, displacement, time_increment.duration, field_known=True)
        values = FieldValues(field.equation.interpolate(predicted), predicted)
        state = self.state.onward(displacement, given, values, time_increment.damping)
        held = [
            replace(response, damage_tangent=None) if region.material.has_field else response
            for region, response in state
        ]
        tangent = Tangent(replace(state, responses=held))
        residual = unknowns.restrict(self.loading.force(time) - state.force)
        if not np.isfinite(residual).all():
            raise NoConvergence("the iteration diverged")
        system.stiffness.follow(state.preconditioner)
        if residual.any():
            step, _ = minimal_residual(
                lambda free: unknowns.restrict(Field().change(tangent, unknowns.expand(free), NOTHING).force),
                lambda force: system.stiffness.solve(force, APPROXIMATELY),
                residual,
                _LEFT,
                _MOST_KRYLOV_STEPS,
            )
            displacement = displacement + unknowns.expand(step)
        return np.concatenate([displacement, field.corrected(state, displacement)]), state

    def _row(self, step: Array, trial: Trial) -> tuple[float, float]:
        change = norm(trial.vector - self.system.vector(self.state))
        forces = max(self.progress.force_scale, norm(trial.state.force), 1e-300)
        return norm(step) / max(change, 1e-300), trial.norm / forces

    def _weigh(self, bend: Array, actual: Array, exact: Array) -> None:
        """A guide loses its trust while it does worse than the straight line alone."""
        weighted = bend * (exact > self._threshold) / np.maximum(exact, self._threshold) ** 2
        if (square := float(weighted @ bend)) > 0:
            fitting = min(max(2 * float(weighted @ actual) / square, 0.0), 1.0)
            self.progress.network.trust += 0.3 * (fitting - self.progress.network.trust)
