"""A riks step under large rotations, where nothing cracks. Snap-through dissipates nothing, so it needs an arc."""

from dataclasses import replace

import numpy as np

from ifsim.arrays import Array
from ifsim.linalg.vectors import norm
from ifsim.solvers.controls.increment_size import CUT_BACK, MOST_GROWTH, TOO_LONG, excess_of, growth_for
from ifsim.solvers.equilibrium.modes import is_unstable
from ifsim.solvers.equilibrium.problems import ArcControl
from ifsim.solvers.iterations.convergence import NoConvergence
from ifsim.solvers.procedures.riks import Riks, step_load
from ifsim.solvers.progress import Solution

# At the default `damage increment`, how far an increment may leave its straight guess: in the load over the peak, and
# in the displacements over its own.
_LOAD_ERROR, _BEND = 0.01, 0.15
# Of the displacements so far: an increment that loses stability is cut back to this, so that it keeps to its branch.
_AT_BIFURCATION = 2e-3
_CUT_BACKS = 20
# Of the first increment: the one that finds its direction.
_PROBE = 1e-4


class ArcLength(Riks):
    """The progress's `next_size` is the next increment over the last."""

    def _onward(self, end: float) -> Solution:
        stepper, progress, plan = self.stepper, self.stepper.progress, self.stepper.step.incrementation
        start = np.append(stepper.system.vector(stepper.state), progress.loading_time)
        direction, stable = self._direction(start), not is_unstable(stepper.system, stepper.state)
        share = min(progress.next_size or 1.0, plan.largest / max(abs(direction[-1]), 1e-300 * plan.largest))
        for remaining in reversed(range(_CUT_BACKS)):
            try:
                solution = self._solved(start, (step := share * direction), end)
            except NoConvergence:
                if not remaining:
                    raise
                share *= CUT_BACK
                continue
            excess, unstable = (
                self._excess(start + step, step, share if progress.increment else 1.0, solution),
                is_unstable(stepper.system, solution.state),
            )
            leaves = stable and unstable and norm(step[:-1]) > _AT_BIFURCATION * norm(start[:-1])
            if not remaining or not (leaves or excess > TOO_LONG**0.5):
                break
            progress.discarded_iterations += len(solution.residuals)
            share *= CUT_BACK if leaves else max(growth_for(excess), CUT_BACK)
        progress.next_size = min(max(growth_for(excess), CUT_BACK), MOST_GROWTH)
        progress.riks.largest_time = max(progress.riks.largest_time, abs(solution.time))
        if (
            unstable
            and not stable
            and step_load(stepper, solution.state, solution.applied) > progress.riks.peak_load > 0
        ):
            progress.warn_of_buckling()
        return solution

    def _direction(self, start: Array) -> Array:
        """That of the last increment, or the tangent."""
        stepper, past = self.stepper, self.stepper.past
        if stepper.progress.increment and len(past) > 1:
            return start - np.append(past[-2].vector[: len(start) - 1], past[-2].time)
        probe = stepper.solve(start[-1] + _PROBE * stepper.step.incrementation.first)
        return (np.append(stepper.system.vector(probe.state), probe.time) - start) / _PROBE

    def _solved(self, start: Array, step: Array, end: float) -> Solution:
        """It lands on the `end` of the time, and on the displacement that ends the step."""
        stepper, path = self.stepper, self.stepper.step.incrementation.path
        assert path is not None
        if path.monitored_dof is not None and path.largest_displacement and step[path.monitored_dof]:
            left = (path.largest_displacement - start[path.monitored_dof]) / step[path.monitored_dof]
            step *= min(left + 1e-3, 1) if left > 0 else 1
        solution = stepper.balance(
            ArcControl(stepper.system, stepper.state, stepper.loading, start + step, step), start + step
        )
        if solution.time <= end:
            return solution
        step *= (share := (end - start[-1]) / (solution.time - start[-1]))
        guess = start[:-1] + share * (stepper.system.vector(solution.state) - start[:-1])
        last = stepper.balance(stepper.problem(end), stepper.system.impose(guess, stepper.loading.values(end)))
        return replace(last, residuals=solution.residuals + last.residuals)

    def _excess(self, guess: Array, step: Array, share: float, solution: Solution) -> float:
        """How many times as long as it should be. Unless its `share` of the last is 1, that one's bend shows too."""
        stepper, progress, nodal = self.stepper, self.stepper.progress, self.stepper.system.domain.by_node
        limit, state = stepper.step.incrementation.damage_increment, solution.state
        bend = norm(nodal(state.displacement).ravel() - nodal(guess).ravel()) / max(norm(nodal(step).ravel()), 1e-300)
        error = abs(solution.time - guess[-1]) / max(progress.riks.largest_time, abs(solution.time), 1e-300)
        changed = excess_of(stepper.state, state, progress.energies.scale, limit)[0]
        own = 2 * share / (1 + share) * 0.1 / limit
        return max(changed, own * bend / _BEND, (own * error / _LOAD_ERROR) ** 0.5)
