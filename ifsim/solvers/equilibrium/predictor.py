"""First guesses of an increment's unknowns."""

from typing import NamedTuple

import numpy as np

from ifsim.arrays import Array, lagrange_weights
from ifsim.fem.loads import Loading
from ifsim.fem.state import State
from ifsim.linalg.krylov import conjugate_gradients
from ifsim.solvers.equilibrium.system import System

# It is only a guess, so the iteration that follows mends what these leave.
_TOLERANCE, _MOST_STEPS = 1e-8, 50


class Converged(NamedTuple):
    """A converged state's displacements, followed by its field's nodal values."""

    time: float
    dissipation: float
    vector: Array


def secant_guess(system: System, state: State, values: Array, applied: Array) -> Array:
    """Equilibrium under these prescribed `values` and `applied` forces, if no history changed."""
    unknowns = system.unknowns
    system.stiffness.follow(state.secant)

    def force(motion: Array) -> Array:
        return unknowns.restrict(state.secant.secant_forces(system.domain, motion))

    moved = unknowns.impose(state.displacement, values)
    imbalance = unknowns.restrict(applied - state.force) - force(moved - state.displacement)
    change, _ = conjugate_gradients(
        lambda free: force(unknowns.expand(free)), system.stiffness.approximate, imbalance, _TOLERANCE, _MOST_STEPS
    )
    displacement = moved + unknowns.expand(change)
    return np.concatenate([displacement, system.field.solved(state, displacement)])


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
