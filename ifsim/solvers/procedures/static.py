"""A *Static step, with fixed or adaptive increments."""

from collections.abc import Iterator

import numpy as np

from ifsim.solvers.controls.increment_size import STALLED, is_coarse, next_stop
from ifsim.solvers.equilibrium.modes import is_unstable
from ifsim.solvers.iterations.convergence import NoConvergence
from ifsim.solvers.procedures.load_control import advance, last_resort
from ifsim.solvers.procedures.path_following import along_path, start_dissipating
from ifsim.solvers.procedures.procedure import Procedure
from ifsim.solvers.progress import Solution

# This share of the period passes in an increment of a snap-back, so that the times of the frames rise.
_STANDING = 1e-11


class FixedStatic(Procedure):
    def solutions(self) -> Iterator[Solution]:
        progress, times = self.stepper.progress, self.stepper.step.incrementation.fixed_times()
        for time in times[progress.increment :].tolist():
            solution = self.stepper.solve(time)
            if not solution.state.degradation and is_unstable(self.stepper.system, solution.state):
                progress.warn_of_buckling()
            progress.step_time, progress.step_finished = time, time == times[-1]
            yield solution


class AdaptiveStatic(Procedure):
    """Where a prescribed displacement meets a snap-back, no increment is short enough.

    The step then follows the path until the displacement is back where it was. Its time all but stands still meanwhile.
    """

    def solutions(self) -> Iterator[Solution]:
        stepper = self.stepper
        progress, period = stepper.progress, stepper.step.incrementation.period
        while not progress.step_finished:
            stop, behind = next_stop(stepper), progress.loading_time < progress.step_time
            solution = along_path(stepper, stop) if behind else self._onward(stop)
            if solution.time > progress.step_time:
                progress.step_time, progress.step_finished = solution.time, solution.time == period
            else:
                progress.warn_once(
                    f"the curve snaps back in step {progress.step + 1},",
                    f"at time {progress.time:.5g}. As with *Static, riks the path is followed: the time stands still "
                    "while the prescribed displacement runs backwards. A real test would jump there",
                )
                progress.step_time += max(_STANDING * period, 1e-14 * progress.time)
            yield solution

    def _onward(self, stop: float) -> Solution:
        stepper = self.stepper
        progress, plan, loading = stepper.progress, stepper.step.incrementation, stepper.loading
        moved_only = np.array_equal(loading.force(progress.loading_time), loading.force(stop))
        if not moved_only or stepper.method.as_published or is_coarse(plan) or stepper.step.stabilization:
            return advance(stepper, stop)
        if stepper.step.creeps:
            return last_resort(stepper, stop)  # Time cannot run backwards along a snap-back.
        if progress.next_dissipation:
            stepper.leave_path()
        try:
            # Once the dissipation controls, it does so until the curve turns back or the load could take over again.
            if progress.next_dissipation:
                return along_path(stepper, stop)
            return advance(stepper, stop, STALLED * plan.period)
        except NoConvergence:
            progress.next_size, progress.next_dissipation = STALLED * plan.period, 0.0
        solution = start_dissipating(stepper)
        return solution if solution is not None and solution.time <= stop else last_resort(stepper, stop)
