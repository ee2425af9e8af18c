"""A *Static, riks step: how far each increment may take the load, and when the step ends."""

from collections.abc import Callable, Iterator

import numpy as np

from ifsim.arrays import Array
from ifsim.errors import Stopped
from ifsim.fem.state import State, dissipated
from ifsim.model.steps import PathFollowing
from ifsim.solvers.iterations.stepper import Stepper
from ifsim.solvers.progress import Progress, Solution

_LOAD_CHANGE, _LEVEL = 0.03, 0.02
_FARTHEST = 10_000


def riks_increments(stepper: Stepper, path: PathFollowing, onward: Callable[[float], Solution]) -> Iterator[Solution]:
    """`onward` gives the next increment, with a loading time not past its argument."""
    progress, period, domain = stepper.progress, stepper.step.incrementation.period, stepper.system.domain
    open_ended = not path.largest_factor and path.monitored_dof is None
    # A body that stays elastic has no peak to wait for.
    end = period if open_ended and domain.linear else (path.largest_factor or np.inf) * period
    load = _load(stepper, stepper.state, stepper.loading.force(progress.loading_time))
    while not progress.step_finished:
        solution = onward(end)
        state, before, load = solution.state, load, _load(stepper, solution.state, solution.applied)
        progress.peak_load = max(progress.peak_load, load)
        if progress.next_dissipation and progress.peak_load > 0:
            share = _stride(stepper, path, load) / max(abs(load - before), 1e-300)
            progress.next_dissipation = min(progress.next_dissipation, share * dissipated(stepper.state, state))
        # The time must rise even where the load factor falls.
        progress.step_time += max(abs(solution.time - progress.loading_time), 1e-6 * progress.step_time)
        reach = float(np.abs(state.displacement).max())
        progress.onset_reach = progress.onset_reach or reach * state.active
        fallen = progress.peak_load > 0 and load <= path.stop_load * progress.peak_load
        ended = fallen or _arrived(path, state) or solution.time >= end
        # A ductile material is level around its peak too, so a plateau counts only once some point is exhausted.
        progress.step_finished = ended or (open_ended and state.exhausted and _on_plateau(progress, load, reach))
        yield solution
        if (
            np.isinf(end)
            and not progress.step_finished
            and reach > _FARTHEST * (progress.onset_reach or domain.mesh.size)
        ):
            raise Stopped(
                f"step {progress.step + 1} has not ended within the limit of {_FARTHEST} times the displacement at "
                "which it left the elastic range, so the model does not soften to stop load. Check max of *Damage, or "
                "give a largest load factor on the data line of *Static"
            )


def _load(stepper: Stepper, state: State, applied: Array) -> float:
    """The reaction along the prescribed motion or, with forces alone, the applied force along their pattern."""
    loading, unknowns = stepper.loading, stepper.system.unknowns
    moves = loading.values(loading.period) - loading.values(0.0)
    if moves.any():
        return float(unknowns.reactions(state.force - applied)[unknowns.prescribed] @ moves)
    return float(applied @ (loading.force(loading.period) - loading.force(0.0)))


def _stride(stepper: Stepper, path: PathFollowing, load: float) -> float:
    """How much the load may change next. Strides shorten as it falls, and the last ends just below the stop load."""
    peak = stepper.progress.peak_load
    stride = (
        _LOAD_CHANGE * stepper.step.incrementation.damage_increment / 0.1 * min(peak, 4 * max(abs(load), 0.02 * peak))
    )
    return min(stride, abs(load - path.stop_load * peak) + stride / 20)


def _arrived(path: PathFollowing, state: State) -> bool:
    if path.monitored_dof is None or not path.largest_displacement:
        return False
    return bool(state.displacement[path.monitored_dof] / path.largest_displacement >= 1 - 1e-9)


def _on_plateau(progress: Progress, load: float, reach: float) -> bool:
    """Whether the load has stayed level while the displacements doubled. Such a model never reaches its stop load."""
    if abs(load - progress.level_load) > _LEVEL * abs(load):
        progress.level_load, progress.level_reach = load, reach
    if not 0 < 2 * progress.level_reach < reach or progress.peak_load <= 0:
        return False
    kept = "has reached its limit load" if load > (1 - _LEVEL) * progress.peak_load else "keeps a residual load"
    progress.warnings.append(
        f"step {progress.step + 1} ends on a plateau at {100 * load / progress.peak_load:.3g} % of its peak load: "
        f"the model {kept}, and does not fall to stop load"
    )
    return True
