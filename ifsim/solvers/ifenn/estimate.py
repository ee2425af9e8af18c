"""How far the load of a state with a small residual r is from that of the balanced one.

An increment's own motion du is the body's response to its loads. So du . r, over their work, is their relative error.
That is exact for a symmetric tangent.
"""

import math
from typing import NamedTuple

import numpy as np

from ifsim.arrays import Array
from ifsim.fem.change import dissipated, imposed_work
from ifsim.fem.state import State
from ifsim.linalg.vectors import dot, norm
from ifsim.machine.processes import summed
from ifsim.solvers.equilibrium.problems import Trial
from ifsim.solvers.equilibrium.stepper import Stepper
from ifsim.solvers.iterations.convergence import NoConvergence

# Of the whole work: the least that counts as an increment's, since in a hold the loads do none.
_LEAST_WORK = 1e-5


class Estimate(NamedTuple):
    """In the `cautious` one, errors at different points do not cancel."""

    likely: float
    cautious: float


def load_error(stepper: Stepper, trial: Trial, predicted: State | None = None) -> Estimate:
    """Over the peak; or, where forces grow, that of the displacement. `predicted` is the state that was balanced."""
    system, state, before = stepper.system, trial.state, stepper.state
    free, motion = system.unknowns.free, state.displacement - before.displacement
    residual = trial.residual[: len(free)]
    to_peak, whole = _to_peak(stepper, state), whole_work(stepper, state)
    moved = abs(dot(motion, state.force - trial.applied) - dot(motion[free], residual) + imposed_work(before, state))
    pushed = abs(dot(trial.applied - stepper.loading.force(stepper.progress.loading_time), state.displacement))
    residual = residual + system.unknowns.restrict(system.field.unbalancing(state))
    work, along = max(moved * to_peak + pushed, _LEAST_WORK * whole), abs(dot(motion[free], residual))
    uncancelled = _uncancelled(before, predicted, state) if predicted else 0.0
    likely = along / work + abs(dot(state.displacement[free], residual)) / whole
    if not math.isfinite(likely + uncancelled):
        raise NoConvergence("the iteration diverged")
    return Estimate(likely, max(likely, uncancelled / work))


def remaining_error(stepper: Stepper, trial: Trial, correction: Array) -> float:
    """Of the load, from the `correction` that the unknowns still need. It does not rest on a symmetric tangent."""
    motion = trial.state.displacement - stepper.state.displacement
    share = norm(correction[: len(motion)]) / max(norm(motion), 1e-300)
    return min(share, 1.0) * softening(stepper, trial.state)


def softening(stepper: Stepper, state: State) -> float:
    """By how much the increment's damage has lowered the load, over the peak."""
    return 2 * dissipated(stepper.state, state) / whole_work(stepper, state)


def whole_work(stepper: Stepper, state: State) -> float:
    """The peak load times the displacement."""
    return max(state.work * _to_peak(stepper, state), 1e-300)


def _to_peak(stepper: Stepper, state: State) -> float:
    if state.imposed:
        # Stresses that balance each other have no forces to tell by.
        return max(2 * stepper.progress.largest_work / max(state.work, 1e-300), 1.0) ** 0.5
    return max(stepper.progress.force_scale / max(norm(state.force), 1e-300), 1.0)


def _uncancelled(before: State, predicted: State, exact: State) -> float:
    """du . r, with each point's part taken as positive. Far from a symmetric tangent, their signs are not sure."""
    work = 0.0
    for (region, response), old, guessed in zip(exact, before.responses, predicted.responses):
        if region.material.has_field:
            missed = response.integrity - guessed.integrity
            points = np.flatnonzero(missed)
            strain, earlier = response.strain.take(points, axis=0), old.strain.take(points, axis=0)
            stress = strain @ region.material.elasticity.matrix(region.components)
            parts = np.einsum("pc,pc->p", stress, strain - earlier) * missed[points]
            work += float(np.abs(parts) @ region.weights.ravel()[points])
    return summed(work)
