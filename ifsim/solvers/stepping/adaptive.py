"""A *Static step with adaptive increments.

Where a prescribed displacement meets a snap-back, no increment is short enough. The step then follows the path until
the displacement is back where it was. Its time all but stands still meanwhile.
"""

from collections.abc import Iterator

import numpy as np

from ifsim.solvers.iterations.convergence import NoConvergence
from ifsim.solvers.iterations.stepper import Stepper
from ifsim.solvers.progress import Solution
from ifsim.solvers.stepping.increments import STALLED, advance, is_coarse, last_resort, next_stop
from ifsim.solvers.stepping.path import along_path, start_dissipating

# This share of the period passes in an increment on the path.
_STANDING = 1e-11


def adaptive_increments(stepper: Stepper) -> Iterator[Solution]:
    progress, period = stepper.progress, stepper.step.incrementation.period
    while not progress.step_finished:
        stop = next_stop(stepper)
        behind = progress.loading_time < progress.step_time
        solution = along_path(stepper, stop) if behind else _onward(stepper, stop)
        if solution.time > progress.step_time:
            progress.step_time, progress.step_finished = solution.time, solution.time == period
        else:
            if not behind:
                _warn_of_snap_back(stepper)
            progress.step_time += max(_STANDING * period, 1e-14 * progress.time)
        yield solution


def _onward(stepper: Stepper, stop: float) -> Solution:
    progress, plan, loading = stepper.progress, stepper.step.incrementation, stepper.loading
    moved_only = np.array_equal(loading.force(progress.loading_time), loading.force(stop))
    if not moved_only or stepper.solver.preset == "paper" or is_coarse(plan) or stepper.step.stabilization:
        return advance(stepper, stop)
    if progress.next_dissipation:
        stepper.leave_path()
    try:
        # Once the path controls, it keeps doing so until the curve turns back or the load could take over again.
        return along_path(stepper, stop) if progress.next_dissipation else advance(stepper, stop, STALLED * plan.period)
    except NoConvergence:
        progress.next_size, progress.next_dissipation = STALLED * plan.period, 0.0
    solution = start_dissipating(stepper)
    if solution is not None and solution.time <= stop:
        return solution
    return last_resort(stepper, stop)


def _warn_of_snap_back(stepper: Stepper) -> None:
    progress = stepper.progress
    start = f"the curve snaps back in step {progress.step + 1}"
    if not any(warning.startswith(start + ",") for warning in progress.warnings):
        progress.warnings.append(
            f"{start}, at time {progress.time:.5g}. As with *Static, riks the path is followed: the time stands still "
            "while the prescribed displacement runs backwards. A real test would jump there"
        )
