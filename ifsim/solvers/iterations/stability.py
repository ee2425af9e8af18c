"""Where many points compete for a crack, the equations have many solutions, and only some of them are stable.

Newton's method finds any, or goes round in circles between them. Here a balanced state is probed for a motion that
would grow, and `relaxed` goes downhill to one that has none. Steps and residuals hold the free dofs.
"""

from contextlib import suppress

import numpy as np

from ifsim.arrays import Array
from ifsim.fem.state import State
from ifsim.linalg.factor import Singular
from ifsim.linalg.krylov import Operator, minimal_residual
from ifsim.solvers.iterations.convergence import Convergence
from ifsim.solvers.iterations.line_search import searched
from ifsim.solvers.iterations.problems import LoadControl, Trial

_PROBES, _KICKS = 20, 6
# Of the secant stiffness: below this a motion counts as unstable, and this much is first added to the tangent.
_UNSTABLE, _SHIFT = -0.005, 0.05
_BARELY_UNSTABLE, _PROBING_SHIFT = -3e-4, 0.01
_ROUGHLY, _MOST_KRYLOV_STEPS = 0.05, 40


def _secant(problem: LoadControl, state: State) -> Operator:
    system = problem.system
    return lambda step: system.unknowns.restrict(
        state.secant.secant_forces(system.domain, system.unknowns.expand(step))
    )


def _tangent(problem: LoadControl, trial: Trial) -> Operator:
    operator = problem.operator(trial)
    return lambda step: operator(problem.motion(step))


def _shifted(tangent: Operator, shift: float, secant: Operator) -> Operator:
    return lambda step: tangent(step) + shift * secant(step)


def _probing_inverse(problem: LoadControl, state: State, keenly: bool) -> Operator:
    """That of the shifted tangent costs a factorisation, but singles out the motions that it hardly resists."""
    system = problem.system
    if keenly and system.backend != "multigrid":
        with suppress(Singular):
            return system.shifted_inverse(state, _PROBING_SHIFT)
    system.stiffness.follow(state.secant)
    return lambda drive: system.stiffness.solve(drive, 1e-2)


def _unstable_motion(problem: LoadControl, trial: Trial, keenly: bool) -> Array | None:
    """The motion that the tangent resists least, against the secant stiffness, if it drives it. By Arnoldi's method."""
    state = trial.state
    if not state.active or not len(trial.residual):
        return None
    inverse = _probing_inverse(problem, state, keenly)
    secant, tangent = _secant(problem, state), _tangent(problem, trial)
    motions, forces, responses = np.zeros((3, _PROBES, len(trial.residual)))
    # A symmetric body has no other way to find its unsymmetric motions.
    noise = np.random.default_rng(0).standard_normal(len(trial.residual))
    drive, count = secant(noise) - tangent(noise), 0
    while count < _PROBES // (1 + keenly):
        motion = inverse(drive)
        size = float(motion @ drive)
        for _ in range(2):
            motion = motion - (forces[:count] @ motion) @ motions[:count]
        force = secant(motion)
        if not (energy := float(motion @ force)) > 1e-12 * size:
            break
        motions[count], forces[count] = motion / energy**0.5, force / energy**0.5
        responses[count] = tangent(motions[count])
        drive, count = forces[count] - responses[count], count + 1
    values, vectors = np.linalg.eig(motions[:count] @ responses[:count].T)
    if not count or values.real.min() > (_BARELY_UNSTABLE if keenly else _UNSTABLE):
        return None
    return vectors[:, values.real.argmin()].real @ motions[:count]


def stabilised(problem: LoadControl, trial: Trial, convergence: Convergence) -> Trial:
    """From a balanced `trial`."""
    for _ in range(_KICKS):
        if (kicked := toppled(problem, trial)) is trial:
            break
        convergence.afresh()
        before, trial = trial, relaxed(problem, kicked, convergence)
        if np.linalg.norm(trial.vector - before.vector) < 0.1 * np.linalg.norm(kicked.vector - before.vector):
            break
    return trial


def toppled(problem: LoadControl, trial: Trial, keenly: bool = False) -> Trial:
    """As far along an unstable motion as the forces drive it, on the side where they do more work; or `trial`.

    Concrete softens with most of its secant stiffness left. So it must be probed `keenly`.
    """
    if (motion := _unstable_motion(problem, trial, keenly)) is None:
        return trial
    system, ends = problem.system, [(0.0, trial)]
    change = (trial.state.displacement - problem.committed.displacement)[system.unknowns.free]
    reach = abs(float(change @ _secant(problem, trial.state)(change))) ** 0.5
    # The sign of an eigenvector is round-off.
    motion = motion * np.sign(motion @ np.random.default_rng(1).standard_normal(len(motion)))
    for side in (motion, -motion):
        work, length, end = 0.0, 1e-3 * reach, trial
        while length < 100 * reach:
            after = problem.evaluate(trial.vector + problem.motion(length * side))
            if not (drive := -float(side @ (after.residual - trial.residual))) > 0:
                # Newton's method leaves the unstable branch only from where some points unload.
                end = after if keenly and work else end
                break
            work, length, end = work + drive * length, 2 * length, after
        ends.append((work * (1.01 if side is motion else 1), end))
    return max(ends, key=lambda end: end[0])[1]


def relaxed(problem: LoadControl, trial: Trial, convergence: Convergence) -> Trial:
    """Newton's method on the tangent plus a share of the secant stiffness, which keeps each step going downhill."""
    system, shift = problem.system, _SHIFT

    def moved(start: Trial, step: Array) -> Trial:
        return problem.evaluate(start.vector + problem.motion(step))

    while not convergence.balanced(trial):
        system.stiffness.follow(trial.state.secant)
        secant, tangent = _secant(problem, trial.state), _tangent(problem, trial)
        while True:
            full, left = minimal_residual(
                _shifted(tangent, shift, secant),
                lambda residual: system.stiffness.solve(residual, 0.1),
                -trial.residual,
                _ROUGHLY,
                _MOST_KRYLOV_STEPS,
            )
            if (full @ trial.residual < 0 and left < 0.5) or not shift < 10:
                break
            shift = max(4 * shift, 1e-3)
        step, after = searched(trial, full, moved)
        length = float(np.linalg.norm(step) / np.linalg.norm(full))
        shift = shift / 4 if length >= 1 else min(max(2 * shift, 1e-3), 1.0) if length < 0.5 else shift
        before, trial = trial, after
        if convergence.reached(problem.motion(step), before, trial, by_forces=True):
            break
    return trial
