"""Path following: load control while little is dissipated, and control by the dissipated energy through the rest."""

from contextlib import suppress

import numpy as np

from ifsim.arrays import Array
from ifsim.fem.change import dissipated
from ifsim.solvers.controls.increment_size import cut_back, judge
from ifsim.solvers.equilibrium.stepper import Stepper
from ifsim.solvers.iterations.convergence import NoConvergence
from ifsim.solvers.procedures.load_control import advance, last_resort
from ifsim.solvers.progress import Solution

# Dissipation over the change of stored energy: above the first it controls, and below the second the load does again.
_TO_DISSIPATION, _TO_LOAD = 0.1, 0.02
# Of the work so far: less than this is no dissipation.
_NEGLIGIBLE = 1e-9
# Enough cut-backs to reach that. Near a bifurcation, an increment that needs the last share of its size is unstable.
_CUT_BACKS, _CUT_BACK, _UNSTABLE = 14, 0.3, 3e-3
# Of the loading time: the elastic increments that are tried to find where the path goes on.
_PROBES = (1e-3, 1e-5, 3e-2)


def along_path(stepper: Stepper, end: float) -> Solution:
    """The next state on the path, with a loading time not past `end`."""
    progress, before = stepper.progress, stepper.state
    solution = None
    if progress.next_dissipation and stepper.broken:
        progress.next_dissipation, progress.next_size = 0.0, _cautious(stepper)
    if progress.next_dissipation:
        try:
            solution = _dissipate(stepper, progress.next_dissipation, _last_direction(stepper))
        except NoConvergence:
            progress.next_size = _cautious(stepper)
        if solution is not None and solution.time > end:
            solution, progress.next_size = None, end - progress.loading_time
    if solution is None:
        progress.next_dissipation = 0.0
        try:
            solution = advance(stepper, end, attempts=3)
        except NoConvergence:
            solution = start_dissipating(stepper)
        if solution is None or solution.time > end:
            solution = last_resort(stepper, end)
    after = solution.state
    energy = dissipated(before, after)
    stored = (after.work - before.work) / 2
    if energy <= _NEGLIGIBLE * progress.energies.scale:
        if progress.next_dissipation:
            progress.next_dissipation, progress.next_size = 0.0, _cautious(stepper)
    elif not progress.next_dissipation and not stepper.broken and energy > _TO_DISSIPATION * stored:
        progress.next_dissipation = energy * progress.next_size / (solution.time - progress.loading_time)
    elif progress.next_dissipation and energy < _TO_LOAD * stored and solution.time > progress.loading_time:
        progress.next_dissipation, progress.next_size = 0.0, solution.time - progress.loading_time
    return solution


def _cautious(stepper: Stepper) -> float:
    """A cautious increment with which load control takes over."""
    return max(1e-3 * abs(stepper.progress.loading_time), stepper.step.incrementation.smallest)


def _last_direction(stepper: Stepper) -> Array:
    """The change of the unknowns and the time for each unit of dissipation, over the next increment.

    An inexact increment takes about one Newton step, so it starts from the parabola where that is safe.
    """
    past, count = stepper.past, len(stepper.system.vector(stepper.state))
    changes = np.diff([each.dissipation for each in past])
    states = [np.append(each.vector[:count], each.time) for each in past]
    last = (states[-1] - states[-2]) / changes[-1]
    if not stepper.system.inexact or len(past) < 3 or not 0.3 < changes[0] / changes[1] < 3:
        return last
    onward = (min(stepper.progress.next_dissipation, 2 * changes[1]) + changes[1]) / changes.sum()
    return last + onward * (last - (states[1] - states[0]) / changes[0])


def start_dissipating(stepper: Stepper) -> Solution | None:
    """Where load control is stuck, a small elastic increment shows which way the path goes on."""
    system, now = stepper.system, stepper.progress.loading_time
    for share in _PROBES:
        time = now + share * (abs(now) or stepper.loading.period)
        trial = stepper.elastic_trial(time)
        guess, energy = system.vector(trial), dissipated(stepper.state, trial)
        if energy > _NEGLIGIBLE * stepper.progress.energies.scale:
            with suppress(NoConvergence):
                return _dissipate(stepper, energy, np.append(guess - system.vector(stepper.state), time - now) / energy)
    return None


def _dissipate(stepper: Stepper, energy: float, direction: Array) -> Solution:
    largest = stepper.step.incrementation.largest
    energy = min(energy, largest / max(abs(direction[-1]), 1e-300 * largest))
    least = max(_NEGLIGIBLE * stepper.progress.energies.scale, _UNSTABLE * energy * bool(stepper.bifurcation))
    for remaining in reversed(range(_CUT_BACKS)):
        try:
            solution = stepper.dissipate(energy, energy * direction)
            stepper.progress.next_dissipation = energy * judge(stepper, solution)
            break
        except NoConvergence as failure:
            energy *= cut_back(failure, _CUT_BACK)
            stepper.system.subspace.clear()
            if not remaining or energy < least:
                raise
    return solution
