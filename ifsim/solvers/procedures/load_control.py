"""One increment under load control, which is cut back until it can stand."""

import math
from contextlib import suppress

import numpy as np

from ifsim.model.steps import tidy
from ifsim.solvers.controls.increment_size import (
    CUT_BACK,
    STALLED,
    TooLong,
    cut_back,
    is_coarse,
    judge,
    past_milestone,
    shortened,
)
from ifsim.solvers.equilibrium.modes import is_unstable
from ifsim.solvers.equilibrium.stepper import Stepper
from ifsim.solvers.iterations.convergence import NoConvergence
from ifsim.solvers.progress import Solution

# The shortest increment of a broken body, over the time so far.
_BROKEN_INCREMENT = 0.01
# Of the time so far: an increment in which the body buckles is cut back to this.
_AT_BIFURCATION = 2e-3
# The attempts at a jump: each has its length in stalled increments, and whether it goes by plain sweeps.
_JUMPS = ((1, False), (10, False), (10, True), (100, False), (100, True))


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
                raise TooLong(factor, "yield began early in the increment", solution)
            _check_stable(stepper, solution, last_try or time - now < _AT_BIFURCATION * abs(time))
            growth = judge(stepper, solution, lenient=last_try and (shortest == plan.smallest or stepper.broken))
        except NoConvergence as failure:
            attempts -= 1
            if last_try or attempts <= 0:
                raise
            wanted = max((time - now) * cut_back(failure), shortest)
            continue
        # Landing on a given time says nothing about how long an increment could be.
        size = max((time - now) * growth, wanted if growth >= 1 else 0.0)
        progress.next_size = min(max(min(size, 0.1 * time) if onset else size, plan.smallest), plan.largest)
        return solution


def _check_stable(stepper: Stepper, solution: Solution, short: bool) -> None:
    """A long increment may pass the bend of a buckling path, and land on an unstable branch."""
    system = stepper.system
    if solution.state.degradation or not is_unstable(system, solution.state):
        return
    if short or is_unstable(system, stepper.state):
        stepper.progress.warn_of_buckling()
    else:
        stepper.progress.discarded_iterations += len(solution.residuals)
        raise TooLong(CUT_BACK, "the body lost its stability", solution)


def last_resort(stepper: Stepper, stop: float) -> Solution:
    """An increment under load control where the path is lost.

    Past a bifurcation there may be no stable path at all. Then a prescribed displacement takes the body across.
    """
    progress, loading, plan = stepper.progress, stepper.loading, stepper.step.incrementation
    now, progress.next_dissipation = progress.loading_time, 0.0
    may_jump = stepper.system.domain.model.bifurcation or (stepper.step.creeps and stepper.state.degradation)
    if not may_jump or not np.array_equal(loading.force(now), loading.force(stop)):
        return advance(stepper, stop)
    stalled = STALLED * max(plan.period, abs(now))
    with suppress(NoConvergence):
        return advance(stepper, stop, stalled)
    for length, plain in _JUMPS:
        try:
            solution = (stepper.sweep if plain else stepper.solve)(min(tidy(now + length * stalled), stop))
            break
        except NoConvergence:
            if (length, plain) == _JUMPS[-1]:
                raise
    progress.next_size = max(solution.time - now, plan.smallest)
    progress.warn_once(
        f"a crack jumps in step {progress.step + 1},",
        f"first at time {progress.time:.5g}: no stable path was found. What the jump sets free counts as dissipated. "
        "Smaller elements make such jumps smaller",
    )
    return solution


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
