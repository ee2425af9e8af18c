"""Where an increment ends, whether it may stand, and how long the next one is."""

import math

import numpy as np

from ifsim.fem.change import dissipated, motion, severity
from ifsim.fem.milestones import begins
from ifsim.fem.state import State
from ifsim.model.steps import Incrementation, tidy
from ifsim.solvers.equilibrium.stepper import Stepper
from ifsim.solvers.iterations.convergence import NoConvergence
from ifsim.solvers.progress import Solution

CUT_BACK = 0.25
"""Of an increment that has failed, as in Abaqus."""
MOST_GROWTH = 2.0
"""From one increment to the next. A longer one would extrapolate farther than the past that it starts from."""
TOO_LONG = 3.0
"""An increment that went so many times as far as it should is repeated."""
# An increment in which cracking or yield begins adds at most this share to the displacements.
_NEAR_MILESTONE = 0.02
STALLED = 1e-4
"""An increment that fails at this share of the period has stalled: no shorter one would help."""
# Under growing forces, a jump to so much damage may be a state beyond collapse.
_COLLAPSED = 0.9
# A network's error may make an increment so many times shorter than the damage would.
_FINEST = 6
# Of its dissipation: the most that an inexact increment leaves to the next. It aims at a hundredth.
_LEFT_UNDONE = 0.1


class TooLong(NoConvergence):
    """The increment converged, but went too far. `factor` would shorten it enough."""

    def __init__(self, factor: float, reason: str = "the step was too long", solution: Solution | None = None) -> None:
        super().__init__(reason, solution)
        self.factor = factor


def cut_back(failure: NoConvergence, otherwise: float = CUT_BACK) -> float:
    """The factor on an increment that is repeated."""
    return failure.factor if isinstance(failure, TooLong) else otherwise


def next_breakpoint(stepper: Stepper, now: float) -> float:
    """The next kink of an amplitude, or the end of the step."""
    period = stepper.step.incrementation.period
    return float(stepper.loading.breakpoints[stepper.loading.breakpoints > now + 1e-12 * period].min(initial=period))


def next_stop(stepper: Stepper) -> float:
    """The next time that an increment must land on: a breakpoint of an amplitude, an output time, or the end."""
    period, output = stepper.step.incrementation.period, stepper.step.output
    now, stop = stepper.progress.step_time + 1e-12 * period, next_breakpoint(stepper, stepper.progress.step_time)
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


def is_coarse(plan: Incrementation) -> bool:
    """Whether the deck's smallest increment ends the cutting back early. It is then solved as a fixed one is."""
    return plan.path is None and plan.smallest > STALLED * plan.period


def _must_stand(stepper: Stepper, solution: Solution) -> bool:
    """Whether the deck's own smallest increment is all that keeps a converged one from being cut. If so, it warns."""
    plan, progress = stepper.step.incrementation, stepper.progress
    pushed = not np.array_equal(solution.applied, stepper.loading.force(progress.loading_time))
    if not is_coarse(plan) or (pushed and solution.state.degradation > _COLLAPSED):
        return False
    progress.warn(
        f"in step {progress.step + 1}, damage grows by more than damage increment={plan.damage_increment:g} at the "
        f"smallest increment, {plan.smallest:g}; lower that for a closer curve"
    )
    return True


def _within_error(stepper: Stepper, state: State) -> bool:
    """Whether the increment to `state` changes the energies by no more than the error of the last, inexact one.

    Its damage then makes up for what that left undone, and no shorter increment would have less.
    """
    past = stepper.past
    if not stepper.system.inexact or len(past) < 2:
        return False
    energies = dissipated(stepper.state, state), abs(state.work - stepper.state.work) / 2
    return max(energies) < _LEFT_UNDONE * (past[-1].dissipation - past[-2].dissipation)


def excess_of(before: State, after: State, work: float, limit: float) -> tuple[float, float]:
    """How many times as far as it should an increment went, and the largest growth of damage in it.

    `work` is that done so far, and `limit` the deck's `damage increment`.
    """
    local, energy, growth, _ = severity(before, after)
    return max(local, energy / max(work, before.work / 2, 1e-300)) / limit, growth


def past_milestone(before: State, after: State) -> float | None:
    """The factor that shortens an increment which passes over the beginning of cracking or yield, if it does."""
    change, reach = motion(before, after), before.reach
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
    limit = stepper.step.incrementation.damage_increment * solution.lengthening
    excess, growth = excess_of(stepper.state, solution.state, stepper.progress.energies.scale, limit)
    if excess <= 0:
        return MOST_GROWTH
    factor = growth_for(excess)
    too_far = growth > limit or (excess > TOO_LONG and not lenient)
    too_far = too_far and not _within_error(stepper, solution.state)
    if too_far and not (lenient and (stepper.broken or _must_stand(stepper, solution))):
        stepper.progress.discarded_iterations += len(solution.residuals)
        reason = f"damage grew by {growth:.2g} in one increment, against damage increment={limit:g}"
        raise TooLong(min(max(factor, 0.1), 0.7), reason, solution)
    # Towards a snap-back a network's error grows past all bounds, and must not bring the increments to a halt.
    return min(max(factor, 0.3), MOST_GROWTH, max(solution.growth, factor / _FINEST))
