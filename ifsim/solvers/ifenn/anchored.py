"""Anchored I-FENN: equilibrium under a predicted field, and then history from the exact one.

The exact state is left with a small residual, which the next increment takes up.
"""

import math
from dataclasses import replace
from typing import ClassVar

import numpy as np

from ifsim.arrays import Array, lagrange_weights
from ifsim.fem.fields.equation import FieldEquation
from ifsim.fem.state import NOTHING, FieldValues, State
from ifsim.fem.tangent import Tangent
from ifsim.fem.terms.term import TimeIncrement
from ifsim.linalg.factor import Singular
from ifsim.linalg.krylov import minimal_residual
from ifsim.linalg.vectors import norm
from ifsim.machine.processes import failing_together
from ifsim.solvers.equilibrium.fields import APPROXIMATELY, Field
from ifsim.solvers.equilibrium.predictor import Converged, smooth_past
from ifsim.solvers.equilibrium.problems import LoadControl, Trial
from ifsim.solvers.equilibrium.stepper import Stepper
from ifsim.solvers.ifenn.estimate import Estimate, load_error, softening
from ifsim.solvers.ifenn.unanchored import starts
from ifsim.solvers.iterations.convergence import SINGULAR, NoConvergence
from ifsim.solvers.progress import Solution

# Of the predicted state's residual, which is itself of the third order in the increment.
_LEFT, MOST_KRYLOV_STEPS = 0.15, 8
# Of an adaptive increment, before FEM takes over.
_CUT_BACKS = 2
# In increments: how long FEM keeps control, and by how much each success of the network shortens that.
_SHORTEST_WAIT, _LONGEST_WAIT, _FORGIVEN = 3, 24, 0.25
# Errors of both signs can cancel in an estimate. So it is given as no less than this share of the last one.
_LINGERING = 0.85


class AnchoredStepper(Stepper):
    """The scheme and its guard, for any kind of network.

    Past so many `repeats`, FEM would have been as quick. Each aims at the share `aim` of the accuracy.
    """

    repeats: ClassVar[int]
    aim: ClassVar[float]

    @property
    def accuracy(self) -> float:
        return self.step.accuracy()

    @property
    def _equation(self) -> FieldEquation:
        assert self.system.domain.field is not None
        return self.system.domain.field

    def commit(self, state: State) -> None:
        super().commit(state)
        self._cut_backs, self._unstable = 0, False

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
        """Where the state is unstable, all that the increment's damage does to the load is in doubt."""
        solution = self._guarded(time, adaptive)
        return replace(solution, estimate=softening(self, solution.state)) if self._unstable else solution

    def _guarded(self, time: float, adaptive: bool) -> Solution:
        progress, solver = self.progress, self.solver
        if self._on_path or self.broken or progress.increments < progress.network.next_try or not starts(self, time):
            return super().solve(time, adaptive)
        error = None
        try:
            with np.errstate(all="ignore"), failing_together():
                solution = self._anchored(time)
            error, estimate = solution.network_error, solution.estimate
            assert error is not None and estimate is not None
            if solver.guard is None or (error <= solver.guard and estimate <= self.accuracy and not self._unstable):
                self._accept(estimate)
                return replace(solution, estimate=max(estimate, _LINGERING * progress.network.estimate))
            progress.discarded_iterations += len(solution.residuals)
            reason = f"the load may be {100 * estimate:.2g} % off, past accuracy={self.accuracy:g}"
            reason = reason if error <= solver.guard else f"network_error is {error:.3g}, past guard={solver.guard:g}"
        except (NoConvergence, Singular, np.linalg.LinAlgError) as failure:
            reason = f"with the network, {str(failure) or SINGULAR}"
            if solver.guard is None:
                raise NoConvergence(reason) from None
        # A shorter increment would only put off an instability, so FEM approaches that.
        if adaptive and self._cut_backs < _CUT_BACKS and not self._unstable:
            self._cut_backs += 1
            raise NoConvergence(reason)
        self._hand_over("the state is unstable" if self._unstable else reason)
        if adaptive and self._unstable:
            raise NoConvergence("the state is unstable")
        return replace(super().solve(time, adaptive), network_error=error)

    def _accept(self, estimate: float) -> None:
        progress = self.progress
        progress.network.wait = max(progress.network.wait - _FORGIVEN, 0.0)
        if estimate > self.accuracy and not progress.network.doubted:
            progress.network.doubted = True
            progress.warn(
                f"from step {progress.step + 1}, increment {progress.increment + 1} on, the curve may be wrong: "
                "estimated_error is past accuracy, and with guard=none FEM cannot take over"
            )

    def _note_instability(self) -> None:
        self._unstable = True
        self.progress.warn_once(
            f"the crack can take another branch in step {self.progress.step + 1},",
            f"first in increment {self.progress.increment + 1}: the state there is unstable. From then on, the curves "
            "of two solvers or two meshes can differ by more than their own errors",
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
        problem, accuracy = self.problem(time), self.accuracy
        guess, line, bend = self._prediction(time)
        predicted = self.system.field.admissible(line + self.progress.network.trust * bend, self.state)
        vector, under_prediction = self._balanced(time, guess, predicted)
        trial = problem.evaluate(vector)
        first = self._first_estimate(guess, trial, under_prediction)
        estimate, rows = first.cautious, [self._row(trial.vector - guess, trial)]
        while len(rows) <= min(self.repeats, self.solver.iterations - 1) and estimate > accuracy:
            self.poll()
            before, share = trial, min(max(self.aim * accuracy / estimate, 0.05), 0.5)
            trial, estimate = self._repeated(problem, trial, share)
            rows.append(self._row(trial.vector - before.vector, trial))
        exact = trial.state.field
        self._weigh(bend, exact - line, exact)
        if estimate <= accuracy and not self._stable(problem, trial):
            self._note_instability()
        error = np.abs(predicted - exact).max() / max(exact.max(), self._equation.unit)
        solution = Solution(time, trial.state, trial.applied, "ifenn", rows, float(error))
        return replace(solution, estimate=estimate, growth=self._growth(first))

    def _bend(self, past: list[Converged], time: float, line: Array) -> Array:
        """What the network adds to the straight `line` through the last two nodal fields."""
        raise NotImplementedError

    def _weighted(self, bend: Array, exact: Array) -> Array:
        """`bend` times how much an error of the field counts at each node."""
        raise NotImplementedError

    def _repeated(self, problem: LoadControl, trial: Trial, share: float) -> tuple[Trial, float]:
        """By a Newton step on the exact equations that leaves this `share` of the residual; and its estimate."""
        raise NotImplementedError

    def _growth(self, first: Estimate) -> float:
        """The most that the next increment may have."""
        return math.inf

    def _first_estimate(self, guess: Array, trial: Trial, predicted: State) -> Estimate:
        """Before any repeat."""
        return load_error(self, trial, predicted)

    def _stable(self, problem: LoadControl, trial: Trial) -> bool:
        """As far as is known."""
        return True

    def _prediction(self, time: float) -> tuple[Array, Array, Array]:
        """The unknowns; and of the nodal field, its straight line and what the guide adds to that."""
        system, size = self.system, self.system.domain.size
        if (guess := self.extrapolated(system, time)) is None:
            # After a kink in the loading, the past says nothing.
            guess = self.secant_guess(system, time)
            field = system.evaluate(guess, self.state, TimeIncrement(ambient=self.loading.ambient(time))).field
            return guess, field, np.zeros(len(field))
        past = smooth_past(self.past, self.loading, time)
        weights = np.array(lagrange_weights([each.time for each in past[-2:]], time))
        line = weights @ [each.vector[size:] for each in past[-2:]]
        return guess, line, self._bend(past, time, line)

    def _balanced(self, time: float, guess: Array, predicted: Array) -> tuple[Array, State]:
        """The unknowns after one Newton step under the `predicted` field, and the state before that step."""
        system, time_increment, field = self.system, self.time_increment(time), self.system.field
        unknowns, displacement = system.unknowns, guess[: system.domain.size]
        given = self.state.strained(displacement, time_increment, field_known=True)
        values = FieldValues(self._equation.interpolate(predicted), predicted)
        state = self.state.onward(displacement, given, values, time_increment)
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
                MOST_KRYLOV_STEPS,
            )
            displacement = displacement + unknowns.expand(step)
        return np.concatenate([displacement, field.corrected(state, displacement)]), state

    def _row(self, step: Array, trial: Trial) -> tuple[float, float]:
        change = norm(trial.vector - self.system.vector(self.state))
        forces = max(self.progress.force_scale, norm(trial.state.force), trial.state.imposed_forces, 1e-300)
        return norm(step) / max(change, 1e-300), trial.norm / forces

    def _weigh(self, bend: Array, actual: Array, exact: Array) -> None:
        """A network loses its trust while it does worse than the straight line alone."""
        weighted = self._weighted(bend, exact)
        if (square := float(weighted @ bend)) > 0:
            fitting = min(max(2 * float(weighted @ actual) / square, 0.0), 1.0)
            self.progress.network.trust += 0.3 * (fitting - self.progress.network.trust)
