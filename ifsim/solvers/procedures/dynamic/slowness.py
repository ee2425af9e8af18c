"""Whether a step that may be static is slow enough for that.

Each part of its loading drives an oscillator of the body's first period. How far that strays from the static answer
counts by the size of the part's static displacements.
"""

import math

import numpy as np

from ifsim.arrays import Array
from ifsim.fem.inertia import Masses
from ifsim.fem.stiffness import Stiffness
from ifsim.linalg.factor import Singular
from ifsim.solvers.equilibrium.modes import Pencil
from ifsim.solvers.equilibrium.predictor import linear_step
from ifsim.solvers.equilibrium.stepper import Stepper

_TOLERATED = 0.05
# Periods, after which any real damping has long ended the vibration from a jump.
_RINGING = 300
# Times at which the loading is sampled, beside its breakpoints.
_SAMPLES = 1000
# Of the step: its loads are enough to close the gaps of a body that only contact holds.
_TRACE = 1e-6


def has_inertia(stepper: Stepper) -> bool:
    """It is decided as the step begins, and noted."""
    progress, method = stepper.progress, stepper.step.integration
    assert method is not None
    start = f"Step {progress.step + 1} is solved"
    if method.may_be_static and not any(note.startswith(f"{start} ") for note in progress.notes):
        static, reason = _judged(stepper)
        progress.quasi_static += [progress.step] * static
        progress.notes.append(f"{start} {'as static' if static else 'with inertia, implicitly'}: {reason}")
    return progress.step not in progress.quasi_static


def _judged(stepper: Stepper) -> tuple[bool, str]:
    system, loading, state = stepper.system, stepper.loading, stepper.state
    if state.motion or (system.domain.model.velocities is not None and not loading.origin.time):
        return False, "the body is in motion as it begins"
    masses = Masses(system.domain, stepper.step.stage.absent)
    try:
        stiffness = state.resting().secant
        if state.joints and len(state.closed):
            touching = stepper.secant_guess(system, _TRACE * loading.period)[: system.domain.size]
            stiffness = stiffness._replace(links=state.joints.frozen(touching).secant)
        squares = Pencil.of(system.domain, system.unknowns, stiffness).vibrations(masses, 1)[0]
        if not len(squares):
            return True, "no mass is free to move"
        frequency = math.sqrt(max(squares[0], 0.0))
        periods = frequency * loading.period / (2 * math.pi)
        if periods < 0.01:
            raise Singular
        share, sudden = _straying(stepper, masses, stiffness, frequency)
    except Singular:
        return False, "the body is all but free to move"
    if periods < _RINGING:
        share += sudden
    elif share <= _TOLERATED < sudden:
        stepper.progress.warn(
            f"what comes at once in step {stepper.progress.step + 1} would make the body ring, which is left out of "
            "so long a step: give it an amplitude, or use plain *Dynamic to see that"
        )
    return share <= _TOLERATED, (
        f"it lasts {periods:.3g} times the body's first period, so inertia and damping change the displacements "
        f"by about {100 * share:.2g} %, against a limit of {100 * _TOLERATED:g} %"
    )


def _straying(stepper: Stepper, masses: Masses, stiffness: Stiffness, frequency: float) -> tuple[float, float]:
    """Over the static displacements: by the course of the loading, and by its jumps."""
    system, loading, zeros = stepper.system, stepper.loading, np.zeros(len(stepper.state.force))
    times = np.union1d(np.linspace(0, loading.period, _SAMPLES + 1), loading.breakpoints)
    times = times[np.append(True, np.diff(times) > 1e-9 * loading.period)]
    moved = loading.values(0.0) - stepper.state.displacement[system.unknowns.prescribed]
    jumps = masses.norm(linear_step(system, stiffness, zeros, moved, loading.force(0.0) - loading.inherited()))
    strays, sizes, proportional = 0.0, jumps, masses.stiffness_damping(stiffness)
    for amplitude, values, force in (part for part in loading.parts() if part[1].any() or part[2].any()):
        course = np.array([loading.factor(amplitude, time) for time in times.tolist()])
        if np.ptp(course) and (size := masses.norm(shape := linear_step(system, stiffness, zeros, values, force))):
            stiff = max(shape @ stiffness.secant_forces(system.domain, shape), (frequency * size) ** 2)
            lag = shape @ masses.viscous_forces(shape, proportional) / stiff
            strays += size * (_swing(times, course, frequency) + lag * np.abs(np.diff(course) / np.diff(times)).max())
            sizes += size * np.abs(course - course[0]).max()
    scale = max(sizes, masses.norm(stepper.state.displacement), 1e-300)
    return float(strays / scale), float(jumps / scale)


def _swing(times: Array, course: Array, frequency: float) -> float:
    """The largest amplitude about a `course` that is straight between the `times`: each kink sets off a vibration."""
    kinks = np.diff(np.diff(course) / np.diff(times), prepend=0.0)
    return float(np.abs(np.cumsum(kinks * np.exp(-1j * frequency * times[:-1]))).max() / frequency)
