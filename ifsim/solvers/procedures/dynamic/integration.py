"""One increment in time, by the method of Hilber, Hughes and Taylor or by backward Euler.

With the inertial force q' = (M a' + alpha q) / (1 + alpha), their balance is that of a static increment. Supports take
their velocities and accelerations from the loading: by Newmark's formulas, those would swing ever more.
"""

from dataclasses import replace

import numpy as np

from ifsim.arrays import Array
from ifsim.fem.inertia import Inertia, Masses, Motion
from ifsim.fem.state import State
from ifsim.fem.terms.term import TimeIncrement
from ifsim.solvers.equilibrium.predictor import linear_step
from ifsim.solvers.equilibrium.stepper import Stepper

# Of an increment: so short that the mass alone answers a force, and long enough to hold what has no mass.
_INSTANT = 1e-3
# What the guess of an increment leaves of its imbalance, where an iteration has to follow anyway.
_GUESSED = 1e-3


class TimeStep:
    """From the state `before`, which has a motion, to step time `time`."""

    def __init__(self, stepper: Stepper, masses: Masses, before: State, time: float) -> None:
        method, motion, loading = stepper.step.integration, before.motion, stepper.loading
        assert method is not None and motion is not None
        self._stepper, self._masses, self._before, self._alpha = stepper, masses, before, method.alpha
        self.time, h = time, time - stepper.progress.loading_time
        impose, earlier = stepper.system.unknowns.impose, 0.0 if method.backward_euler else 0.5 - method.beta
        self._rates = by_mass, by_damping = 1 / (method.beta * h**2), method.gamma / (method.beta * h)
        acceleration = -by_mass * h * (motion.velocity + earlier * h * motion.acceleration)
        velocity = motion.velocity + h * ((1 - method.gamma) * motion.acceleration + method.gamma * acceleration)
        prescribed, last = stepper.system.unknowns.prescribed, time + h > loading.period * (1 + 1e-12)
        first, second = loading.values(time - h), loading.values(time)
        driven = motion.acceleration[prescribed] if last else (loading.values(time + h) - 2 * second + first) / h**2
        moved = second - before.displacement[prescribed]
        # What they would be if nothing moved.
        self._acceleration = impose(acceleration, driven - by_mass * moved)
        self._velocity = impose(velocity, (second - first) / h + h / 2 * driven - by_damping * moved)
        self._proportional, self._inertial = masses.stiffness_damping(before.secant), motion.inertial
        factors = np.array([by_mass / (1 + method.alpha), by_damping])
        standing = self.motion(np.zeros(len(velocity)))
        self.inertia = Inertia(masses, self._proportional, factors, standing.inertial + standing.viscous)
        self.increment = stepper.time_increment(time)._replace(inertia=self.inertia)

    def motion(self, change: Array) -> Motion:
        """At its end, which this `change` of the displacements has reached."""
        masses, (by_mass, by_damping) = self._masses, self._rates
        velocity, acceleration = self._velocity + by_damping * change, self._acceleration + by_mass * change
        inertial = (masses.domain.times(masses.mass, acceleration) + self._alpha * self._inertial) / (1 + self._alpha)
        return Motion(velocity, acceleration, inertial, masses.viscous_forces(velocity, self._proportional))

    def guess(self) -> Array:
        """The balance if no history changed."""
        system, loading, state = self._stepper.system, self._stepper.loading, self._before.resting(self.increment)
        values, unbalanced = loading.values(self.time), loading.force(self.time) - state.force
        tolerance = 1e-10 if system.domain.linear and not state.deformation else _GUESSED
        displacement = linear_step(system, state.secant, state.displacement, values, unbalanced, tolerance)
        return np.concatenate([displacement, system.field.solved(state, displacement)])


def set_in_motion(stepper: Stepper, masses: Masses, size: float) -> tuple[State, float]:
    """The state as a step begins with an increment of this `size`, and the work by which its supports start off."""
    system, loading, state, method = stepper.system, stepper.loading, stepper.state, stepper.step.integration
    assert method is not None
    domain, unknowns, instant, zeros = system.domain, system.unknowns, _INSTANT * size, np.zeros(len(state.force))
    given = zeros if loading.origin.time or domain.model.velocities is None else domain.model.velocities
    earlier, state = state.motion or Motion(given, zeros, zeros, zeros), state.resting()
    first, second, third = (loading.values(count * instant) for count in range(3))
    driven = (third - 2 * second + first) / instant**2
    velocity = unknowns.impose(earlier.velocity, (second - first) / instant - instant / 2 * driven)
    viscous = masses.viscous_forces(velocity, masses.stiffness_damping(state.secant))
    acceleration = unknowns.impose(zeros if method.balanced else earlier.acceleration, driven)
    if method.balanced:
        unbalanced = loading.force(0.0) - state.force - viscous - domain.times(masses.mass, acceleration)
        inertia = Inertia(masses, None, np.array([instant**-2, 0.0]), zeros)
        stiffness = state.resting(TimeIncrement(inertia=inertia)).secant
        found = linear_step(system, stiffness, zeros, 0 * driven, unbalanced) / instant**2
        # Where there is no mass, that is a static displacement, and the stiffness carries the force.
        carried = np.abs(unknowns.restrict(domain.times(masses.mass, np.abs(found)))) > 0
        acceleration = acceleration + unknowns.expand(found[unknowns.free] * carried)
    motion = Motion(velocity, acceleration, domain.times(masses.mass, acceleration), viscous)
    work = masses.kinetic_energy(velocity) - masses.kinetic_energy(earlier.velocity)
    return replace(state, motion=motion, force=state.force + motion.inertial + viscous), work
