"""The nonlinear problem of one increment: equilibrium at given loads, at a given dissipation, or at a given work."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ifsim.arrays import Array
from ifsim.fem.loads import Loading
from ifsim.fem.restraint import TIMELESS, Lapse
from ifsim.fem.state import State, dissipated, released_forces
from ifsim.fem.tangent import dissipation_slopes
from ifsim.linalg.krylov import Operator
from ifsim.solvers.system import System


@dataclass(frozen=True, eq=False)
class Trial:
    vector: Array
    time: float
    state: State
    applied: Array
    residual: Array

    @cached_property
    def norm(self) -> float:
        return float(np.linalg.norm(self.residual))


class LoadControl:
    def __init__(self, system: System, committed: State, time: float, applied: Array, lapse: Lapse = TIMELESS) -> None:
        self.system, self.committed, self._time, self._applied, self._lapse = system, committed, time, applied, lapse

    def evaluate(self, vector: Array) -> Trial:
        return self.judged(vector, self.system.evaluate(vector, self.committed, self._lapse))

    def judged(self, vector: Array, state: State) -> Trial:
        return Trial(vector, self._time, state, self._applied, self.system.residual(state, self._applied))

    def operator(self, trial: Trial) -> Operator:
        tangent = self.system.tangent(trial.state)
        return lambda change: self.system.restrict(*tangent(change)[:2])

    def bordered(self, inverse: Operator) -> Operator:
        return inverse

    def motion(self, step: Array) -> Array:
        """The change of the unknowns for a `step` of the free dofs."""
        return self.system.unknowns.expand(step)

    def confined(self, trial: Trial) -> tuple["LoadControl", Trial]:
        """Itself and `trial`, as a problem whose residual and steps hold the free dofs alone."""
        return self, trial

    def restricted(self, force: Array) -> Array:
        """The part of a force on all dofs that counts in the residual."""
        return self.system.unknowns.restrict(force)

    def projected(self, inverse: Operator) -> Operator:
        """An inverse over the free dofs, confined to the steps that this problem allows."""
        return inverse


class WorkControl(LoadControl):
    """The forces are `base` and any share of `pattern`, and no step may change the displacement that it works through.

    A trial's time is that share.
    """

    def __init__(self, system: System, committed: State, base: Array, pattern: Array) -> None:
        self.system, self.committed, self._base, self._pattern = system, committed, base, pattern
        self._free, self._lapse = system.unknowns.restrict(pattern), TIMELESS

    def judged(self, vector: Array, state: State) -> Trial:
        excess = self.system.residual(state, self._base)
        share = float(excess @ self._free / (self._free @ self._free))
        return Trial(vector, share, state, self._base + share * self._pattern, excess - share * self._free)

    def motion(self, step: Array) -> Array:
        return super().motion(self._across(step))

    def restricted(self, force: Array) -> Array:
        return self._across(super().restricted(force))

    def _across(self, free: Array) -> Array:
        """Without its part along the pattern."""
        return free - (free @ self._free) / (self._free @ self._free) * self._free

    def projected(self, inverse: Operator) -> Operator:
        response = inverse(self._free)

        def confined(residual: Array) -> Array:
            step = inverse(residual)
            return step - (step @ self._free) / (response @ self._free) * response

        return confined


class DissipationControl(LoadControl):
    """The time, and with it the load factor, is one more unknown. The equation for it is that `energy` is dissipated.

    Dissipation only ever grows, so unlike an arc length this cannot turn back along the elastic unloading branch.
    """

    def __init__(self, system: System, committed: State, loading: Loading, energy: float, direction: Array) -> None:
        """`direction` is a change of the unknowns and the time that dissipates about `energy`."""
        self.system, self.committed, self._loading, self._energy = system, committed, loading, energy
        self._rate = (loading.force(loading.period) - loading.force(0.0)) / loading.period
        # The constraint gets the size of the force that the increment redistributes.
        work = abs(committed.force @ committed.displacement)
        self._scale = float(np.linalg.norm(committed.force)) / work
        self._direction = direction / (self._scale * energy)

    def evaluate(self, vector: Array) -> Trial:
        time = float(vector[-1])
        vector = np.append(self.system.impose(vector[:-1], self._loading.values(time)), time)
        state, applied = self.system.evaluate(vector[:-1], self.committed), self._loading.force(time)
        excess = dissipated(self.committed, state) - self._energy
        return Trial(
            vector, time, state, applied, np.append(self.system.residual(state, applied), self._scale * excess)
        )

    def operator(self, trial: Trial) -> Operator:
        tangent = self.system.tangent(trial.state)
        by_dofs, by_field = dissipation_slopes(self.committed, trial.state)

        def apply(change: Array) -> Array:
            force, rest, field = tangent(change[:-1])
            excess = by_dofs @ change[: len(force)] + by_field[: len(field)] @ field
            return np.append(self.system.restrict(force - change[-1] * self._rate, rest), self._scale * excess)

        return apply

    def bordered(self, inverse: Operator) -> Operator:
        return lambda residual: np.append(inverse(residual[:-1]), 0.0) + residual[-1] * self._direction

    def confined(self, trial: Trial) -> tuple[LoadControl, Trial]:
        problem = OpeningControl(self.system, self.committed, self._loading, trial.state)
        return problem, problem.evaluate(trial.vector)


class OpeningControl(LoadControl):
    """The time follows each step, so that the cracks that grow on the way to `state` stay as open in sum as they are.

    Unlike a dissipation, this constraint is linear. It leaves the cracks free to take over from each other.
    """

    def __init__(self, system: System, committed: State, loading: Loading, state: State) -> None:
        self.system, self.committed, self._loading = system, committed, loading
        unknowns, period = system.unknowns, loading.period
        self._rate = (loading.force(period) - loading.force(0.0)) / period
        self._opening = released_forces(committed, state)
        moved = unknowns.impose(np.zeros(system.domain.size), (loading.values(period) - loading.values(0.0)) / period)
        imbalance = unknowns.restrict(self._rate - state.secant.secant_forces(system.domain, moved))
        self._elastic = np.append(moved + unknowns.expand(system.secant_inverse(state)(imbalance)), 1.0)

    def evaluate(self, vector: Array) -> Trial:
        time = float(vector[-1])
        vector = np.append(self.system.impose(vector[:-1], self._loading.values(time)), time)
        state, applied = self.system.evaluate(vector[:-1], self.committed), self._loading.force(time)
        return Trial(vector, time, state, applied, self.system.residual(state, applied))

    def operator(self, trial: Trial) -> Operator:
        tangent = self.system.tangent(trial.state)
        return lambda change: self.system.unknowns.restrict(tangent(change[:-1]).force - change[-1] * self._rate)

    def motion(self, step: Array) -> Array:
        motion = self.system.unknowns.expand(step)
        share = (self._opening @ motion) / (self._opening @ self._elastic[:-1])
        return np.append(motion, 0.0) - share * self._elastic
