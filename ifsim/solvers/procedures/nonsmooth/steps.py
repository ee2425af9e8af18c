"""One step along the path of a model with concrete: its length, and its sub-steps to balance."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ifsim.arrays import Array
from ifsim.fem.state import State
from ifsim.linalg.factor import Singular
from ifsim.linalg.vectors import dot, largest, norm
from ifsim.solvers.controls.increment_size import (
    CUT_BACK,
    MOST_GROWTH,
    TOO_LONG,
    TooLong,
    cut_back,
    excess_of,
    growth_for,
    past_milestone,
)
from ifsim.solvers.equilibrium.stepper import Stepper
from ifsim.solvers.iterations.convergence import NoConvergence, as_no_convergence
from ifsim.solvers.procedures.nonsmooth.damped_newton import DampedNewton
from ifsim.solvers.procedures.nonsmooth.damping import FIRST, Damping
from ifsim.solvers.procedures.nonsmooth.point import PathPoint
from ifsim.solvers.procedures.nonsmooth.sub_steps import ProblemFrom, sub_steps
from ifsim.solvers.progress import Energies

# Over `damage increment`: the shortest step, and the fall of the load from its peak that only the shortest may bring.
SHORTEST, _FALL = 0.1, 0.1
LONGEST = 0.5
"""A step adds at most this share to the displacements."""
_Judge = Callable[[State, Array, float], None]
"""It sees each sub-step's state and external forces, and the excess so far. It raises if the step is too long."""


class Unbalanced(NoConvergence):
    """The forces of `time` found no balance nearby."""

    def __init__(self, time: float) -> None:
        super().__init__("the forces found no balance")
        self.time = time


class Attempt(NamedTuple):
    """The forces have found no balance once a displacement has changed by `farthest`."""

    problem_from: ProblemFrom
    guess: Array
    farthest: float = math.inf


class PathSteps:
    """`rows` has r_u and r_R of the iterations that no increment has reported yet."""

    def __init__(self, stepper: Stepper) -> None:
        self.stepper, self._system, self._unknowns = stepper, stepper.system, stepper.system.unknowns
        self._limit = stepper.step.incrementation.damage_increment
        self.rows: list[tuple[float, float]] = []

    def taken(
        self,
        point: PathPoint,
        direction: Array,
        attempt: Callable[[float], Attempt],
        most: float,
        fixed: bool = False,
        sudden: bool = False,
    ) -> PathPoint:
        """By a share of `direction` up to `most`, which is cut back until the step is short enough.

        A `fixed` one is cut back only if it fails, and a `sudden` one cannot be.
        """
        size = max(largest(direction), 1e-300)
        onset = None if fixed else self._onset(point, direction, most)
        shortest = SHORTEST * self._limit * max(point.reach, (onset or fixed) * size)
        length = most * size if fixed else max(point.length, shortest) if onset is None else onset * size
        while True:
            # A step is stretched a little before it leaves a sliver.
            share = most if length > most * size / 1.2 and onset is None else min(length / size, most)
            last_try = sudden or min(length, share * size) <= shortest * (1 + 1e-6)
            trying = attempt(share)
            try:
                after, excess = self.balanced(point, trying, None if last_try or fixed else self.judge(point, trying))
                break
            except Unbalanced:
                raise
            except NoConvergence as failure:
                if last_try:
                    raise
                length = max(min(length, share * size) * cut_back(failure), shortest)
        growth = min(max(growth_for(excess), CUT_BACK), MOST_GROWTH)
        length = 0.0 if onset is not None else max(share * size * growth, length * (growth >= 1))
        return replace(after, length=min(length, LONGEST * after.reach) if excess else length)

    def _onset(self, point: PathPoint, direction: Array, most: float) -> float | None:
        """In a virgin model: the share of `direction` at which it first changes, or `most`."""
        from scipy.optimize import brentq

        state = point.state
        if not state.virgin or state.utilisation > 0.999:
            return None

        def beyond(share: float) -> float:
            return self._system.evaluate(state.displacement + share * direction, state).utilisation - (1 - 1e-9)

        return most if beyond(most) <= 0 else brentq(beyond, 0, most, xtol=1e-300, rtol=1e-13)

    def judge(self, point: PathPoint, attempt: Attempt, driven: bool = True) -> _Judge:
        """Unless the loads have `driven` the motion, their fall along it is no sign of a peak."""
        before, direction = point.state, attempt.guess - point.state.displacement
        load = dot(self._external(before, point.applied), direction)
        fall = _FALL * self._limit
        at_peak = driven and load > 0 and norm(before.force) > (1 - fall) * point.scales.force

        def judge(state: State, external: Array, excess: float) -> None:
            if excess > TOO_LONG:
                raise TooLong(max(growth_for(excess), CUT_BACK))
            if at_peak and dot(external, direction) < (1 - fall) * load:
                raise TooLong(CUT_BACK)
            if factor := past_milestone(before, state):
                raise TooLong(factor)

        return judge

    def _external(self, state: State, applied: Array) -> Array:
        return applied + self._unknowns.reactions(state.force - applied)

    def balanced(self, point: PathPoint, attempt: Attempt, judge: _Judge | None = None) -> tuple[PathPoint, float]:
        """The end of the sub-steps, and how many times as far as a step should they went."""
        stepper, start = self.stepper, point.state
        newton = DampedNewton(stepper.solver, start.displacement, point.scales, stepper.poll)
        energies, external, excess = point.energies, self._external(start, point.applied), 0.0
        damping, work = Damping(FIRST * point.damped), max(energies.scale, point.scales.work / 2)
        try:
            with np.errstate(all="ignore"):
                steps = sub_steps(attempt.problem_from, start, attempt.guess, damping, newton, self._limit)
                for count, (before, trial, energy) in enumerate(steps, 1):
                    state, earlier, external = trial.state, external, self._external(trial.state, trial.applied)
                    added = Energies.between(before, state, earlier + external)
                    energies = energies.plus(added._replace(damping=0.0, jumps=energy))
                    excess += excess_of(before, state, work, self._limit)[0]
                    if count == 1:
                        change = state.displacement - start.displacement
                    if largest(state.displacement - start.displacement) > attempt.farthest:
                        raise Unbalanced(trial.time)
                    if judge:
                        judge(state, external, excess)
        except (NoConvergence, Singular) as failure:
            stepper.progress.discarded_iterations += len(newton.rows)
            raise as_no_convergence(failure) from None
        self.rows += newton.rows
        energies = energies.plus(Energies(damping=Energies.of_terms(start, state).damping))
        reach = max(point.reach, state.reach)
        scales = point.scales.including(state)
        after = PathPoint(state, trial.time, trial.applied, energies, scales, change)
        # Damping that was needed for more than two sub-steps will be needed again.
        return replace(after, reach=reach, damped=count > 2, ramp=point.ramp), excess
