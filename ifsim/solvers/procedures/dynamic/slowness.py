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
from ifsim.model.steps import Amplitude, DefaultAmplitude, Relative
from ifsim.solvers.equilibrium.modes import Pencil
from ifsim.solvers.equilibrium.predictor import linear_step
from ifsim.solvers.equilibrium.stepper import Stepper

_TOLERATED = 0.05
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
        share = _straying(stepper, masses, stiffness, frequency)
    except Singular:
        return False, "the body is all but free to move"
    return share <= _TOLERATED, (
        f"it lasts {periods:.3g} times the body's first period, so under its loading inertia changes the displacements "
        f"by about {100 * share:.2g} %, against a limit of {100 * _TOLERATED:g} %"
    )


def _straying(stepper: Stepper, masses: Masses, stiffness: Stiffness, frequency: float) -> float:
    loading, zeros, strays, sizes = stepper.loading, np.zeros(len(stepper.state.force)), 0.0, 0.0
    times = np.union1d(np.linspace(0, loading.period, _SAMPLES + 1), loading.breakpoints)
    times = times[np.append(True, np.diff(times) > 1e-9 * loading.period)]
    prescribed = stepper.system.unknowns.prescribed
    jumps = loading.values(0.0) - stepper.state.displacement[prescribed], loading.force(0.0) - loading.inherited()
    parts: list[tuple[DefaultAmplitude | Amplitude | Relative | None, Array, Array]] = [
        (None, *jumps),
        *loading.parts(),
    ]
    for amplitude, values, force in parts:
        if amplitude is None:
            stray, reach = 1.0, 1.0
        else:
            course = np.array([loading.factor(amplitude, time) for time in times.tolist()])
            stray, reach = _swing(times, course, frequency), float(np.abs(course - course[0]).max())
        if reach and (values.any() or force.any()):
            size = masses.norm(linear_step(stepper.system, stiffness, zeros, values, force))
            strays, sizes = strays + stray * size, sizes + reach * size
    held = masses.norm(stepper.state.displacement)
    return strays / max(sizes, held, 1e-300)


def _swing(times: Array, course: Array, frequency: float) -> float:
    """The largest amplitude about a `course` that is straight between the `times`: each kink sets off a vibration."""
    kinks = np.diff(np.diff(course) / np.diff(times), prepend=0.0)
    return float(np.abs(np.cumsum(kinks * np.exp(-1j * frequency * times[:-1]))).max() / frequency)
