"""The nonlinear problem of one increment: equilibrium at given loads, at a given dissipation, or at a given work."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ifsim.arrays import Array
from ifsim.fem.change import dissipated, released_forces, released_work
from ifsim.fem.loads import Loading
from ifsim.fem.state import State
from ifsim.fem.tangent import dissipation_slopes
from ifsim.fem.terms.term import RATE_INDEPENDENT, TimeIncrement
from ifsim.linalg.choice import ITERATIVE
from ifsim.linalg.krylov import Operator
from ifsim.linalg.subspace import RecycledSubspace
from ifsim.linalg.vectors import dot, norm
from ifsim.solvers.equilibrium.fields import APPROXIMATELY
from ifsim.solvers.equilibrium.system import System

# Of the time: the step of a difference quotient.
_TIME_STEP = 1e-7


@dataclass(frozen=True, eq=False)
class Trial:
    vector: Array
    time: float
    state: State
    applied: Array
    residual: Array

    @cached_property
    def norm(self) -> float:
        return norm(self.residual)

    @cached_property
    def forces(self) -> float:
        return max(norm(self.state.force), norm(self.applied), self.state.imposed_forces)

    @property
    def nonlinear(self) -> bool:
        return self.state.active or self.state.deformation is not None

    @property
    def turns(self) -> bool:
        return self.state.deformation is not None

    @property
    def closed(self) -> Array:
        return self.state.closed


class LoadControl:
    def __init__(
        self,
        system: System,
        committed: State,
        time: float,
        applied: Array,
        time_increment: TimeIncrement = RATE_INDEPENDENT,
    ) -> None:
        self.system, self.committed, self._time, self._applied, self._time_increment = (
            system,
            committed,
            time,
            applied,
            time_increment,
        )

    @property
    def subspace(self) -> RecycledSubspace:
        return self.system.subspace

    @property
    def direct(self) -> bool:
        return self.system.backend not in ITERATIVE

    def evaluate(self, vector: Array) -> Trial:
        return self.judged(vector, self.system.evaluate(vector, self.committed, self._time_increment))

    def judged(self, vector: Array, state: State) -> Trial:
        return Trial(vector, self._time, state, self._applied, self.system.residual(state, self._applied))

    def tangent(self, trial: Trial) -> Operator:
        tangent = self.system.tangent(trial.state)
        return lambda change: self.system.restrict(*tangent(change)[:2])

    def condensed_tangent(self, trial: Trial) -> Operator:
        """On the free dofs, with the field following them."""
        system, tangent = self.system, self.system.tangent_at(trial.state)
        return lambda step: system.unknowns.restrict(system.field.condensed(tangent, system.unknowns.expand(step)))

    def preconditioner(self, trial: Trial) -> Operator:
        return self._bordered(self.system.preconditioner(trial.state))

    def tangent_inverse(self, trial: Trial) -> Operator:
        return self._bordered(self.system.direct_inverse(trial.state))

    def _bordered(self, inverse: Operator) -> Operator:
        """With the unknowns and equations that this problem adds to the system's."""
        return inverse

    def secant(self, trial: Trial) -> Operator:
        """On the free dofs."""
        stiffness, unknowns = trial.state.secant, self.system.unknowns
        return lambda step: unknowns.restrict(stiffness.secant_forces(self.system.domain, unknowns.expand(step)))

    def secant_preconditioner(self, trial: Trial, tolerance: float = APPROXIMATELY) -> Operator:
        self.system.stiffness.follow(trial.state.secant)
        return lambda residual: self.system.stiffness.solve(residual, tolerance)

    def moved(self, trial: Trial, step: Array) -> Trial:
        return self.evaluate(trial.vector + self.motion(step))

    def motion(self, step: Array) -> Array:
        """The change of the unknowns for a `step` of the free dofs."""
        return self.system.unknowns.expand(step)

    def can_confine(self, trial: Trial) -> bool:
        return True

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

    def __init__(
        self, system: System, committed: State, base: Array, pattern: Array, increment: TimeIncrement = RATE_INDEPENDENT
    ) -> None:
        self.system, self.committed, self._base, self._pattern = system, committed, base, pattern
        self._free, self._time_increment = system.unknowns.restrict(pattern), increment

    def judged(self, vector: Array, state: State) -> Trial:
        excess = self.system.residual(state, self._base)
        share = dot(excess, self._free) / dot(self._free, self._free)
        return Trial(vector, share, state, self._base + share * self._pattern, excess - share * self._free)

    def motion(self, step: Array) -> Array:
        return super().motion(self._across(step))

    def restricted(self, force: Array) -> Array:
        return self._across(super().restricted(force))

    def _across(self, free: Array) -> Array:
        """Without its part along the pattern."""
        return free - dot(free, self._free) / dot(self._free, self._free) * self._free

    def projected(self, inverse: Operator) -> Operator:
        response = inverse(self._free)

        def confined(residual: Array) -> Array:
            step = inverse(residual)
            return step - np.divide(dot(step, self._free), dot(response, self._free)) * response

        return confined


class _TimeUnknown(LoadControl):
    """The time is the last unknown."""

    def __init__(self, system: System, committed: State, loading: Loading) -> None:
        self.system, self.committed, self._loading = system, committed, loading
        self._rate = (loading.force(loading.period) - loading.force(0.0)) / loading.period

    def _increment(self, time: float) -> TimeIncrement:
        return TimeIncrement(ambient=self._loading.ambient(time), pressures=self._loading.pressures(time))

    def evaluate(self, vector: Array) -> Trial:
        time = float(vector[-1])
        vector = np.append(self.system.impose(vector[:-1], self._loading.values(time)), time)
        state, applied = (
            self.system.evaluate(vector[:-1], self.committed, self._increment(time)),
            self._loading.force(time),
        )
        return Trial(vector, time, state, applied, self._residual(state, applied))

    def _residual(self, state: State, applied: Array) -> Array:
        return self.system.residual(state, applied)

    def _by_ambient(self, trial: Trial) -> Array | float:
        """The slope of the residual in the time, through the temperature and the following pressures alone."""
        if not (self._loading.has_ambient or self._loading.pressures(trial.time)):
            return 0.0
        step = _TIME_STEP * max(abs(trial.time), 1e-3 * self._loading.period)
        later = self.system.evaluate(trial.vector[:-1], self.committed, self._increment(trial.time + step))
        return (self._residual(later, trial.applied) - trial.residual) / step


class DissipationControl(_TimeUnknown):
    """The time, and with it the load factor, is one more unknown. The equation for it is that `energy` is dissipated.

    Dissipation only ever grows, so unlike an arc length this cannot turn back along the elastic unloading branch.
    """

    def __init__(self, system: System, committed: State, loading: Loading, energy: float, direction: Array) -> None:
        """`direction` is a change of the unknowns and the time that dissipates about `energy`."""
        super().__init__(system, committed, loading)
        self._energy = energy
        # The constraint gets the size of the force that the increment redistributes.
        self._scale = np.divide(max(norm(committed.force), committed.imposed_forces), committed.work)
        self._direction = direction / (self._scale * energy)

    def _residual(self, state: State, applied: Array) -> Array:
        excess = dissipated(self.committed, state) - self._energy
        return np.append(self.system.residual(state, applied), self._scale * excess)

    def tangent(self, trial: Trial) -> Operator:
        tangent = self.system.tangent(trial.state)
        by_dofs, by_field = dissipation_slopes(self.committed, trial.state)
        heating = self._by_ambient(trial)

        def apply(change: Array) -> Array:
            force, rest, field = tangent(change[:-1])
            excess = by_dofs @ change[: len(force)] + by_field[: len(field)] @ field
            return (
                np.append(self.system.restrict(force - change[-1] * self._rate, rest), self._scale * excess)
                + change[-1] * heating
            )

        return apply

    def _bordered(self, inverse: Operator) -> Operator:
        return lambda residual: np.append(inverse(residual[:-1]), 0.0) + residual[-1] * self._direction

    def can_confine(self, trial: Trial) -> bool:
        return trial.nonlinear

    def confined(self, trial: Trial) -> tuple[LoadControl, Trial]:
        problem = OpeningControl(self.system, self.committed, self._loading, trial)
        return problem, problem.evaluate(trial.vector)


class ArcControl(_TimeUnknown):
    """The time is one more unknown.

    After Riks, the displacements stay in the plane through `guess` across `direction`.
    """

    def __init__(self, system: System, committed: State, loading: Loading, guess: Array, direction: Array) -> None:
        super().__init__(system, committed, loading)
        along = committed.domain.by_node(direction).ravel()
        along = along if along.any() else direction[: len(committed.force)]
        # The constraint gets the size of the forces.
        forces = max(norm(committed.force), norm(self._rate * direction[-1]), committed.imposed_forces)
        self._normal, self._guess = forces * along / dot(along, along), guess

    def _residual(self, state: State, applied: Array) -> Array:
        return np.append(
            self.system.residual(state, applied), self._across(state.displacement) - self._across(self._guess)
        )

    def _across(self, vector: Array) -> float:
        return dot(self._normal, vector[: len(self._normal)])

    def tangent(self, trial: Trial) -> Operator:
        tangent, following = self.system.tangent(trial.state), self._by_ambient(trial)

        def apply(change: Array) -> Array:
            force, rest, _ = tangent(change[:-1])
            return (
                np.append(self.system.restrict(force - change[-1] * self._rate, rest), self._across(change))
                + change[-1] * following
            )

        return apply

    def _bordered(self, inverse: Operator) -> Operator:
        """Each of its steps keeps to the plane, but for what the last equation asks."""
        period, loading, size = self._loading.period, self._loading, len(self._guess) - 1
        moved = self.system.impose(np.zeros(size), (loading.values(period) - loading.values(0.0)) / period)
        held = self.committed.secant.secant_forces(self.system.domain, moved[: len(self._rate)])
        response = np.append(moved + inverse(self.system.restrict(self._rate - held, moved[len(self._rate) :])), 1.0)

        def bordered(residual: Array) -> Array:
            step = np.append(inverse(residual[:-1]), 0.0)
            return step + (residual[-1] - self._across(step)) / self._across(response) * response

        return bordered


class OpeningControl(_TimeUnknown):
    """The time follows each step, so that the cracks that grow on the way to `trial` stay as open in sum as they are.

    Unlike a dissipation, this constraint is linear. It leaves the cracks free to take over from each other.
    """

    def __init__(self, system: System, committed: State, loading: Loading, trial: Trial) -> None:
        super().__init__(system, committed, loading)
        unknowns, period, state = system.unknowns, loading.period, trial.state
        self._opening, rate, swelling = released_forces(committed, state), self._rate, 0.0
        if loading.has_ambient:
            step = 1e-3 * period
            later = state.resting(self._increment(trial.time + step))
            rate, swelling = rate - (later.force - state.force) / step, released_work(committed, state, later) / step
        moved = unknowns.impose(np.zeros(system.domain.size), (loading.values(period) - loading.values(0.0)) / period)
        imbalance = unknowns.restrict(rate - state.secant.secant_forces(system.domain, moved))
        self._elastic = np.append(moved + unknowns.expand(system.secant_inverse(state)(imbalance)), 1.0)
        self._opening_rate = dot(self._opening, self._elastic[:-1]) + swelling

    def tangent(self, trial: Trial) -> Operator:
        tangent, heating, unknowns = self.system.tangent(trial.state), self._by_ambient(trial), self.system.unknowns
        return lambda change: (
            unknowns.restrict(tangent(change[:-1]).force - change[-1] * self._rate) + change[-1] * heating
        )

    def motion(self, step: Array) -> Array:
        motion = self.system.unknowns.expand(step)
        share = np.divide(dot(self._opening, motion), self._opening_rate)
        return np.append(motion, 0.0) - share * self._elastic
