"""A *Static, riks step: how far each increment may take the load, and when the step ends."""

from collections.abc import Iterator

import numpy as np

from ifsim.arrays import Array
from ifsim.errors import Stopped
from ifsim.fem.change import dissipated
from ifsim.fem.state import State
from ifsim.linalg.vectors import dot, largest
from ifsim.model.steps import PathFollowing
from ifsim.solvers.equilibrium.stepper import Stepper
from ifsim.solvers.procedures.path_following import along_path
from ifsim.solvers.procedures.procedure import Procedure
from ifsim.solvers.progress import Progress, Solution

# Of the peak: how much the load may change in an increment at the default `damage increment`, and on a plateau.
_LOAD_CHANGE, _LEVEL = 0.03, 0.02
# Over the displacement at which the step left the elastic range.
_FARTHEST = 10_000


class Riks(Procedure):
    def _onward(self, end: float) -> Solution:
        """The next increment, with a loading time not past `end`."""
        return along_path(self.stepper, end)

    def solutions(self) -> Iterator[Solution]:
        stepper, plan = self.stepper, self.stepper.step.incrementation
        progress, riks, path, domain = stepper.progress, stepper.progress.riks, plan.path, stepper.system.domain
        assert path is not None
        open_ended = not path.largest_factor and path.monitored_dof is None
        # A body that stays elastic has no peak to wait for.
        # What snaps through carries again afterwards, so it is followed to the end that the deck gives.
        stop_load = path.stop_load if open_ended or path.stated or not domain.linear else -np.inf
        end = plan.period if open_ended and domain.linear else (path.largest_factor or np.inf) * plan.period
        load = step_load(stepper, stepper.state, stepper.loading.force(progress.loading_time))
        while not progress.step_finished:
            solution = self._onward(end)
            state, before, load = solution.state, load, step_load(stepper, solution.state, solution.applied)
            fallen = riks.falls_to(stop_load, load)
            if progress.next_dissipation and riks.peak_load > 0:
                share = _load_change(stepper, path, load) / max(abs(load - before), 1e-300)
                progress.next_dissipation = min(progress.next_dissipation, share * dissipated(stepper.state, state))
            # The time must rise even where the load factor falls.
            progress.step_time += max(abs(solution.time - progress.loading_time), 1e-6 * progress.step_time)
            reach = largest(state.displacement)
            riks.onset_displacement = riks.onset_displacement or reach * state.active
            ended = fallen or _arrived(path, state) or solution.time >= end
            # A ductile material is level around its peak too, so a plateau counts only once some point is exhausted.
            progress.step_finished = ended or (open_ended and state.exhausted and _on_plateau(progress, load, reach))
            yield solution
            endless = np.isinf(end) and not progress.step_finished
            if endless and reach > _FARTHEST * (riks.onset_displacement or domain.mesh.size):
                raise Stopped(
                    f"step {progress.step + 1} has not ended within the limit of {_FARTHEST} times the displacement at "
                    "which it left the elastic range, so the model does not soften to stop load. Check max of *Damage, "
                    "or give a largest load factor on the data line of *Static"
                )


def step_load(stepper: Stepper, state: State, applied: Array) -> float:
    """The reaction along the prescribed motion or, with forces alone, the applied force along their pattern."""
    loading, unknowns = stepper.loading, stepper.system.unknowns
    moves = loading.values(loading.period) - loading.values(0.0)
    if moves.any():
        return dot(unknowns.reactions(state.force - applied)[unknowns.prescribed], moves)
    return dot(applied, loading.force(loading.period) - loading.force(0.0))


def _load_change(stepper: Stepper, path: PathFollowing, load: float) -> float:
    """How much the load may change next: less as it falls, and at last to just below the stop load."""
    peak, share = stepper.progress.riks.peak_load, _LOAD_CHANGE * stepper.step.incrementation.damage_increment / 0.1
    change = share * min(peak, 4 * max(abs(load), _LEVEL * peak))
    return min(change, abs(load - path.stop_load * peak) + change / 20)


def _arrived(path: PathFollowing, state: State) -> bool:
    if path.monitored_dof is None or not path.largest_displacement:
        return False
    return bool(state.displacement[path.monitored_dof] / path.largest_displacement >= 1 - 1e-9)


def _on_plateau(progress: Progress, load: float, reach: float) -> bool:
    """Whether the load has stayed level while the displacements doubled. Such a model never reaches its stop load."""
    riks = progress.riks
    if abs(load - riks.level_load) > _LEVEL * abs(load):
        riks.level_load, riks.level_displacement = load, reach
    if not 0 < 2 * riks.level_displacement < reach or riks.peak_load <= 0:
        return False
    kept = "has reached its limit load" if load > (1 - _LEVEL) * riks.peak_load else "keeps a residual load"
    progress.warnings.append(
        f"step {progress.step + 1} ends on a plateau at {100 * load / riks.peak_load:.3g} % of its peak load: "
        f"the model {kept}, and does not fall to stop load"
    )
    return True
