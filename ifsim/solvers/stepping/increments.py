"""Increments under load control: fixed ones, and one that is cut back until it can stand."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from ifsim.fem.milestones import begins
from ifsim.fem.state import State, severity
from ifsim.model.steps import Incrementation, tidy
from ifsim.solvers.iterations.convergence import NoConvergence
from ifsim.solvers.iterations.stepper import Stepper
from ifsim.solvers.progress import Solution

CUT_BACK = 0.25
MOST_GROWTH = 2.0
TOO_LONG = 3.0
"""An increment that went so many times as far as it should is repeated."""
# An increment in which cracking or yield begins adds at most this share to the displacements.
_NEAR_MILESTONE = 0.02
STALLED = 1e-4
"""An increment that fails at this share of the period has stalled: no shorter one would help."""
# The shortest increment of a broken body, over the time so far.
_BROKEN_INCREMENT = 0.01
_COLLAPSED, _FINEST = 0.9, 6
# Each in strides, and whether it goes by plain sweeps.
_LEAPS = ((1, False), (10, False), (10, True), (100, False), (100, True))


class TooLong(NoConvergence):
    """The increment converged, but went too far. `factor` would shorten it enough."""

    def __init__(self, reason: str, solution: Solution, factor: float) -> None:
        super().__init__(reason, solution.state)
        self.factor = factor


def fixed_increments(stepper: Stepper, solve: Callable[[float], Solution]) -> Iterator[Solution]:
    progress, times = stepper.progress, stepper.step.incrementation.fixed_times()
    for time in times[progress.increment :].tolist():
        solution = solve(time)
        progress.step_time, progress.step_finished = time, time == times[-1]
        yield solution


def next_corner(stepper: Stepper, now: float) -> float:
    """The next kink of an amplitude, or the end of the step."""
    period = stepper.step.incrementation.period
    return float(stepper.corners[stepper.corners > now + 1e-12 * period].min(initial=period))


def next_stop(stepper: Stepper) -> float:
    """The next time that an increment must land on: a corner of an amplitude, an output time, or the end."""
    period, output = stepper.step.incrementation.period, stepper.step.output
    now, stop = stepper.progress.step_time + 1e-12 * period, next_corner(stepper, stepper.progress.step_time)
    if output.exact_times and (spacing := output.spacing(period)):
        stop = min(stop, tidy((math.floor(now / spacing) + 1) * spacing))
    if output.exact_times and output.points is not None:
        points = output.points.in_step(stepper.progress.time - stepper.progress.step_time)
        stop = min(stop, tidy(points[points > now].min(initial=period)))
    return period if stop > period * (1 - 1e-12) else float(stop)


def shortened(plan: Incrementation, now: float, wanted: float, stop: float) -> float:
    """The end of an increment of the `wanted` size, not past `stop`."""
    remaining = stop - now
    if remaining <= wanted * (1 + 1e-9):
        return stop
    # Two even increments are better than a full one and a sliver.
    return tidy(now + (remaining / 2 if 2 * plan.smallest <= remaining < 1.2 * wanted else wanted))


def advance(stepper: Stepper, stop: float, shortest: float = 0.0, attempts: float = math.inf) -> Solution:
    """One increment under load control, not past `stop`, cut back until it is accepted or is the `shortest`."""
    progress, plan = stepper.progress, stepper.step.incrementation
    now, wanted, shortest = progress.loading_time, progress.next_size or plan.first, max(shortest, plan.smallest)
    if stepper.broken:
        shortest = min(max(shortest, _BROKEN_INCREMENT * abs(now)), plan.largest)
        wanted = max(wanted, shortest)
    while True:
        time = shortened(plan, now, wanted, stop)
        onset = _onset(stepper, time)
        time = onset or time
        last_try = min(wanted, time - now) <= shortest * (1 + 1e-6)
        try:
            solution = stepper.solve(time, adaptive=not (last_try and is_coarse(plan)))
            if not last_try and (factor := past_milestone(stepper.state, solution.state)):
                progress.discarded_iterations += len(solution.residuals)
                raise TooLong("yield began early in the increment", solution, factor)
            growth = judge(stepper, solution, lenient=last_try and (shortest == plan.smallest or stepper.broken))
        except NoConvergence as failure:
            attempts -= 1
            if last_try or attempts <= 0:
                raise
            wanted = max((time - now) * (failure.factor if isinstance(failure, TooLong) else CUT_BACK), shortest)
            continue
        # Landing on a given time says nothing about how long an increment could be.
        size = max((time - now) * growth, wanted if growth >= 1 else 0.0)
        progress.next_size = min(max(min(size, 0.1 * time) if onset else size, plan.smallest), plan.largest)
        return solution


def last_resort(stepper: Stepper, stop: float) -> Solution:
    """An increment under load control where the path is lost.

    Points that compete for a crack may have no stable path at all. Then a prescribed displacement takes them across.
    """
    progress, loading, plan = stepper.progress, stepper.loading, stepper.step.incrementation
    now, progress.next_dissipation = progress.loading_time, 0.0
    if not stepper.system.domain.model.competition or not np.array_equal(loading.force(now), loading.force(stop)):
        return advance(stepper, stop)
    stride = STALLED * max(plan.period, abs(now))
    with suppress(NoConvergence):
        return advance(stepper, stop, stride)
    for leap in _LEAPS:
        try:
            solution = stepper.leap(min(tidy(now + leap[0] * stride), stop), leap[1])
            break
        except NoConvergence:
            if leap == _LEAPS[-1]:
                raise
    progress.next_size = max(solution.time - now, plan.smallest)
    start = f"a crack jumps in step {progress.step + 1}"
    if not any(warning.startswith(start + ",") for warning in progress.warnings):
        progress.warn(
            f"{start}, first at time {progress.time:.5g}: no stable path was found. What the jump sets free counts as "
            "dissipated. Smaller elements make such jumps smaller"
        )
    return solution


def is_coarse(plan: Incrementation) -> bool:
    """Whether the deck's smallest increment ends the cutting back early. It is then solved as a fixed one is."""
    return plan.path is None and plan.smallest > STALLED * plan.period


def _must_stand(stepper: Stepper, solution: Solution) -> bool:
    """Whether the deck's own smallest increment is all that keeps a converged one from being cut. If so, it warns.

    Under growing forces, a leap of damage may be a state beyond collapse.
    """
    plan, progress = stepper.step.incrementation, stepper.progress
    pushed = not np.array_equal(solution.applied, stepper.loading.force(progress.loading_time))
    if not is_coarse(plan) or (pushed and solution.state.degradation > _COLLAPSED):
        return False
    progress.warn(
        f"in step {progress.step + 1}, damage grows by more than damage increment={plan.damage_increment:g} at the "
        f"smallest increment, {plan.smallest:g}; lower that for a closer curve"
    )
    return True


def _onset(stepper: Stepper, time: float) -> float | None:
    """The time before `time` at which the first material begins to change, if the loading is proportional.

    In a brittle body it is the peak.
    """
    now = stepper.progress.loading_time
    if not stepper.state.virgin or stepper.system.domain.linear:
        return None
    before, after = stepper.state.utilisation, stepper.elastic_utilisation(time)
    if before > 0.999 or after <= 1.001:
        return None
    onset = now + (time - now) * (1 - 1e-9 - before) / (after - before)
    return (
        onset
        if onset - now > stepper.step.incrementation.smallest and stepper.elastic_utilisation(onset) <= 1
        else None
    )


def excess_of(before: State, after: State, work: float, limit: float) -> tuple[float, float]:
    """How many times as far as it should an increment went, and the largest growth of damage in it.

    `work` is that done so far, and `limit` the deck's `damage increment`.
    """
    local, energy, growth = severity(before, after)
    return max(local, energy / max(work, before.force @ before.displacement / 2, 1e-300)) / limit, growth


def past_milestone(before: State, after: State) -> float | None:
    """The factor that shortens an increment which passes over the beginning of cracking or yield, if it does."""
    change, reach = (float(np.abs(u).max()) for u in (after.displacement - before.displacement, before.displacement))
    if change <= _NEAR_MILESTONE * reach or not begins(before, after):
        return None
    return 0.5 if change < 4 * _NEAR_MILESTONE * reach else CUT_BACK


def growth_for(excess: float) -> float:
    """The factor on the next increment. It is rounded, so that the increments do not depend on the linear algebra."""
    return 2 ** (math.floor(-4 * math.log2(max(excess, 1e-9))) / 4)


def judge(stepper: Stepper, solution: Solution, lenient: bool = False) -> float:
    """By how much the next increment may be longer. Raises TooLong if this one cannot stand.

    Only converged states enter, and the factor is rounded, so the increments do not depend on the linear algebra.
    """
    limit = stepper.step.incrementation.damage_increment
    excess, growth = excess_of(stepper.state, solution.state, stepper.progress.work, limit)
    if excess <= 0:
        return MOST_GROWTH
    factor = growth_for(excess)
    too_far = growth > limit or (excess > TOO_LONG and not lenient)
    if too_far and not (lenient and (stepper.broken or _must_stand(stepper, solution))):
        stepper.progress.discarded_iterations += len(solution.residuals)
        reason = f"damage grew by {growth:.2g} in one increment, against damage increment={limit:g}"
        raise TooLong(reason, solution, min(max(factor, 0.1), 0.7))
    # Towards a snap-back a network's error grows past all bounds, and must not bring the increments to a halt.
    return min(max(factor, 0.3), MOST_GROWTH, max(solution.growth, factor / _FINEST))
