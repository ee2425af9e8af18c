"""Path following: load control while little is dissipated, and control by the dissipated energy through the rest."""

from collections.abc import Iterator

import numpy as np

from ifsim.arrays import Array
from ifsim.errors import Stopped
from ifsim.fem.state import dissipated
from ifsim.solvers.convergence import NoConvergence
from ifsim.solvers.increments import TooLong, advance, judge
from ifsim.solvers.progress import Progress, Solution
from ifsim.solvers.stepper import Stepper

# Dissipation over the change of stored energy: above the first it controls, and below the second the load does again.
_TO_DISSIPATION, _TO_LOAD = 0.1, 0.02
_LOAD_CHANGE, _LEVEL = 0.03, 0.02
_CUT_BACKS = 14
FARTHEST = 1e4


def follow_path(stepper: Stepper) -> Iterator[Solution]:
    progress, plan, loading = stepper.progress, stepper.step.incrementation, stepper.loading
    path = plan.path
    assert path is not None
    end = (path.largest_factor or np.inf) * plan.period
    if np.isinf(stepper.system.domain.thresholds).all() and not path.largest_factor and path.monitored_dof is None:
        end = plan.period
    moves, pushes = loading.values(plan.period) - loading.values(0.0), loading.force(plan.period) - loading.force(0.0)
    unknowns = stepper.system.unknowns

    def load_of(solution: Solution) -> float:
        """The reaction along the prescribed motion or, with forces alone, the applied force along their pattern."""
        if moves.any():
            return float(unknowns.reactions(solution.state.force - solution.applied)[unknowns.prescribed] @ moves)
        return float(solution.applied @ pushes)

    load = load_of(Solution(progress.loading_time, stepper.state, loading.force(progress.loading_time), "", []))
    while not progress.step_finished:
        solution = _next(stepper, end)
        arrived = False
        if path.monitored_dof is not None and path.largest_displacement:
            arrived = solution.state.displacement[path.monitored_dof] / path.largest_displacement >= 1 - 1e-9
        before, load = load, load_of(solution)
        progress.peak_load = max(progress.peak_load, load)
        if progress.next_dissipation and progress.peak_load > 0:
            # The load falls in short strides, and the last of them ends just below the stop load.
            peak = progress.peak_load
            stride = _LOAD_CHANGE * plan.damage_increment / 0.1 * min(peak, 4 * max(abs(load), 0.02 * peak))
            stride = min(stride, abs(load - path.stop_load * peak) + stride / 20)
            allowed = (
                dissipated(stepper.system.domain, stepper.state, solution.state)
                * stride
                / max(abs(load - before), 1e-300)
            )
            progress.next_dissipation = min(progress.next_dissipation, allowed)
        fallen = progress.peak_load > 0 and load <= path.stop_load * progress.peak_load
        # The time must rise even where the load factor falls.
        progress.step_time += max(abs(solution.time - progress.loading_time), 1e-6 * progress.step_time)
        reach = float(np.abs(solution.state.displacement).max())
        progress.onset_reach = progress.onset_reach or reach * bool(solution.state.growth)
        open_ended = np.isinf(end) and path.monitored_dof is None
        progress.step_finished = (
            fallen or arrived or solution.time >= end or (open_ended and _on_plateau(progress, load, reach))
        )
        yield solution
        if (
            open_ended
            and not progress.step_finished
            and reach > (FARTHEST * progress.onset_reach or 1e6 * stepper.system.domain.mesh.size)
        ):
            raise Stopped(
                f"the load has not fallen to stop load={path.stop_load:g} of its peak within the limit of "
                f"{FARTHEST:g} times the "
                "displacement at the onset of damage, so the model does not soften that far. "
                "Check max of *Damage, or give a "
                "largest load factor or displacement on the data line of *Static"
            )


def _on_plateau(progress: Progress, load: float, reach: float) -> bool:
    """Whether the load has stayed level while the displacements doubled. Such a model never reaches its stop load."""
    if abs(load - progress.level_load) > _LEVEL * abs(load):
        progress.level_load, progress.level_reach = load, reach
    if not 0 < 2 * progress.level_reach < reach or progress.peak_load <= 0:
        return False
    progress.warnings.append(
        f"step {progress.step + 1} ends on a plateau at {100 * load / progress.peak_load:.3g} % of its peak load: "
        "the model keeps a residual load, and does not fall to stop load"
    )
    return True


def _next(stepper: Stepper, end: float) -> Solution:
    progress, before = stepper.progress, stepper.state
    solution = None
    if progress.next_dissipation:
        try:
            solution = _dissipate(stepper, progress.next_dissipation, _last_direction(stepper))
        except NoConvergence:
            progress.next_size = 1e-3 * max(abs(progress.loading_time), stepper.step.incrementation.smallest)
        if solution is not None and solution.time > end:
            solution, progress.next_size = None, end - progress.loading_time
    if solution is None:
        progress.next_dissipation = 0.0
        try:
            solution = advance(
                stepper, end, attempts=3 if stepper.utilisation(before) > 0.999 or before.damage.any() else np.inf
            )
        except NoConvergence as failure:
            solution = _start_dissipating(stepper, failure)
    after = solution.state
    energy = dissipated(stepper.system.domain, before, after)
    stored = (after.force @ after.displacement - before.force @ before.displacement) / 2
    if not progress.next_dissipation and energy > 0 and energy > _TO_DISSIPATION * stored:
        progress.next_dissipation = energy * progress.next_size / (solution.time - progress.loading_time)
    elif progress.next_dissipation and energy < _TO_LOAD * stored and solution.time > progress.loading_time:
        progress.next_dissipation, progress.next_size = 0.0, solution.time - progress.loading_time
    return solution


def _last_direction(stepper: Stepper) -> Array:
    """The last increment's change of the unknowns and the time, for each unit of dissipation."""
    before, last = stepper.past[-2:]
    change = (last.vector - before.vector)[: len(stepper.system.vector(stepper.state))]
    return np.append(change, last.time - before.time) / (last.dissipation - before.dissipation)


def _start_dissipating(stepper: Stepper, failure: NoConvergence) -> Solution:
    """Where load control is stuck, a small elastic push shows which way damage grows."""
    system, now = stepper.system, stepper.progress.loading_time
    for push in (1e-3, 1e-5, 3e-2):
        time = now + push * (abs(now) or stepper.loading.period)
        guess = stepper.secant_guess(time)
        energy = dissipated(system.domain, stepper.state, system.evaluate(guess, stepper.state))
        if energy > 0:
            try:
                return _dissipate(stepper, energy, np.append(guess - system.vector(stepper.state), time - now) / energy)
            except NoConvergence as error:
                failure = error
    raise failure


def _dissipate(stepper: Stepper, energy: float, direction: Array) -> Solution:
    largest = stepper.step.incrementation.largest
    energy = min(energy, largest / max(abs(direction[-1]), 1e-300 * largest))
    for remaining in reversed(range(_CUT_BACKS)):
        try:
            solution = stepper.dissipate(energy, energy * direction)
            stepper.progress.next_dissipation = energy * judge(stepper, solution)
            break
        except NoConvergence as failure:
            energy *= failure.factor if isinstance(failure, TooLong) else 0.3
            stepper.system.memory.clear()
            if not remaining or energy < 1e-12 * stepper.progress.work:
                raise
    return solution
