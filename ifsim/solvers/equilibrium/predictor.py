"""First guesses of an increment's unknowns."""

from typing import NamedTuple

import numpy as np

from ifsim.arrays import Array, lagrange_weights
from ifsim.fem.loads import Loading
from ifsim.fem.state import NOTHING, State
from ifsim.fem.stiffness import Stiffness
from ifsim.linalg.krylov import conjugate_gradients
from ifsim.linalg.vectors import largest
from ifsim.solvers.equilibrium.system import System

# It is only a guess, so the iteration that follows mends what these leave.
_TOLERANCE, _MOST_STEPS = 1e-8, 50
# Links whose stiffness is within about this share of what a guess took it for have settled.
_ALIKE = 0.5


class Converged(NamedTuple):
    """A converged state's displacements, followed by its field's nodal values."""

    time: float
    dissipation: float
    vector: Array


def secant_guess(system: System, state: State, values: Array, applied: Array) -> Array:
    """Equilibrium under these prescribed `values` and `applied` forces, if no history changed.

    Contacts open and close until they suit it. A body that they alone hold first moves far, and then comes back.
    """
    displacement = linear_step(system, state.secant, state.displacement, values, applied - state.force)
    if (joints := state.joints) and len(joints.closed):
        solids, others = state.secant._replace(links=NOTHING), state.force - joints.force
        for _ in range(_MOST_STEPS):
            before, joints = joints, joints.frozen(displacement)
            if largest(np.log(joints.secant / before.secant)) < _ALIKE:
                break
            force = others + solids.secant_forces(system.domain, displacement - state.displacement) + joints.force
            displacement = linear_step(
                system, solids._replace(links=joints.secant), displacement, values, applied - force
            )
    return np.concatenate([displacement, system.field.solved(state, displacement)])


def linear_step(
    system: System, stiffness: Stiffness, start: Array, values: Array, unbalanced: Array, tolerance: float = _TOLERANCE
) -> Array:
    """From `start` to the prescribed `values`, so that the `stiffness` takes up the `unbalanced` forces."""
    unknowns = system.unknowns
    system.stiffness.follow(stiffness)

    def force(motion: Array) -> Array:
        return unknowns.restrict(stiffness.secant_forces(system.domain, motion))

    moved = unknowns.impose(start, values)
    imbalance = unknowns.restrict(unbalanced) - force(moved - start)
    change, _ = conjugate_gradients(
        lambda free: force(unknowns.expand(free)), system.stiffness.approximate, imbalance, tolerance, _MOST_STEPS
    )
    return moved + unknowns.expand(change)


def smooth_past(past: list[Converged], loading: Loading, time: float) -> list[Converged]:
    """The last states since a kink of the loading, from which `time` can be extrapolated: at least two, or none."""
    margin = 1e-12 * loading.period
    kink = loading.breakpoints[loading.breakpoints < time - margin].max(initial=0.0)
    # A step may begin with a jump, so its starting state counts only once the loading is known to run through it.
    past = [p for p in past if p.time >= kink - margin and (p.time > 0 or not loading.jumps)]
    if len(past) < 2 or any(later.time <= earlier.time for earlier, later in zip(past, past[1:])):
        return []
    if len(past) == 3 and time - past[2].time > 2 * (past[1].time - past[0].time + past[2].time - past[1].time):
        return past[1:]
    return past


def extrapolated(past: list[Converged], time: float) -> Array:
    """The parabola or line through them."""
    weights = lagrange_weights([each.time for each in past], time)
    return np.sum([weight * each.vector for weight, each in zip(weights, past)], axis=0)


class ElasticSolution(NamedTuple):
    """A virgin state, under `loads`: the prescribed values and the forces. It scales with them."""

    loads: Array
    state: State
    utilisation: float

    def factor(self, loads: Array) -> float | None:
        """If they are a positive multiple of its own."""
        index = np.abs(self.loads).argmax()
        factor = float(loads[index] / self.loads[index])
        return factor if factor > 0 and (np.abs(loads - factor * self.loads) <= 1e-13 * np.abs(loads)).all() else None
