"""Where many points are about to crack, the equations have many solutions, and only some of them are stable.

Newton's method finds any, or goes round in circles between them. Here a balanced state is probed for a mode that
would grow, and perturbed along it. Steps and residuals hold the free dofs.
"""

from contextlib import suppress

import numpy as np

from ifsim.arrays import Array
from ifsim.linalg.factor import Singular
from ifsim.linalg.krylov import Operator
from ifsim.linalg.vectors import dot, norm
from ifsim.materials.material import Bifurcation
from ifsim.solvers.equilibrium.methods import Iteration
from ifsim.solvers.equilibrium.problems import LoadControl, Trial
from ifsim.solvers.iterations.convergence import Convergence, NoConvergence
from ifsim.solvers.iterations.newton import shifted_newton

# They bound the cost of an increment. Twenty vectors are also ARPACK's default for one eigenvalue in SciPy.
_ARNOLDI_STEPS, _BRANCH_SWITCHES = 20, 6
# Over the secant stiffness: a mode counts as unstable below the first, or below the second if the check is strict.
# A strict check inverts the tangent with the third added.
_UNSTABLE, _BARELY_UNSTABLE, _STRICT_SHIFT = -0.005, -3e-4, 0.01
# Over the increment's own change, in the norm of the secant stiffness: the range of a perturbation.
_SHORTEST, _LONGEST = 1e-3, 100


def with_bifurcation_check(iteration: Iteration, bifurcation: Bifurcation) -> Iteration:
    """Its failures, and its unstable answers if those are to be expected, are mended by the shifted Newton method."""

    def checked(problem: LoadControl, guess: Trial, convergence: Convergence) -> Trial:
        try:
            trial = iteration(problem, guess, convergence)
            if bifurcation is not Bifurcation.ALWAYS or not trial.nonlinear:
                return trial
            problem, trial = problem.confined(trial)
        except NoConvergence:
            if not problem.can_confine(guess):
                raise
            problem.subspace.clear()
            convergence.afresh()
            problem, trial = problem.confined(guess)
            trial = shifted_newton(problem, trial, convergence)
        return _on_stable_branch(problem, trial, convergence)

    return checked


def _on_stable_branch(problem: LoadControl, trial: Trial, convergence: Convergence) -> Trial:
    """From a balanced `trial`."""
    for _ in range(_BRANCH_SWITCHES):
        if (start := perturbed(problem, trial)) is trial:
            break
        convergence.afresh()
        before, trial = trial, shifted_newton(problem, start, convergence)
        if norm(trial.vector - before.vector) < 0.1 * norm(start.vector - before.vector):
            break
    return trial


def perturbed(problem: LoadControl, trial: Trial, strict: bool = False) -> Trial:
    """As far along an unstable mode as the forces drive it, on the side where they do more work; or `trial`.

    Concrete softens with most of its secant stiffness left. So its check must be `strict`.
    """
    if (mode := _unstable_mode(problem, trial, strict)) is None:
        return trial
    change = (trial.state.displacement - problem.committed.displacement)[problem.system.unknowns.free]
    size, ends = abs(dot(change, problem.secant(trial)(change))) ** 0.5, [(0.0, trial)]
    # The sign of an eigenvector is round-off.
    mode = mode * np.sign(dot(mode, np.random.default_rng(1).standard_normal(len(mode))))
    for side in (mode, -mode):
        work, length, end = 0.0, _SHORTEST * size, trial
        while length < _LONGEST * size:
            after = problem.moved(trial, length * side)
            if not (drive := -dot(side, after.residual - trial.residual)) > 0:
                # Newton's method leaves the unstable branch only from where some points unload.
                end = after if strict and work else end
                break
            work, length, end = work + drive * length, 2 * length, after
        # In a symmetric body, round-off must not choose the side.
        ends.append((work * (1.01 if side is mode else 1), end))
    return max(ends, key=lambda end: end[0])[1]


def _inverse(problem: LoadControl, trial: Trial, strict: bool) -> Operator:
    """That of the shifted tangent costs a factorisation, but singles out the modes that it hardly resists."""
    if strict and problem.direct:
        with suppress(Singular):
            return problem.system.shifted_inverse(trial.state, _STRICT_SHIFT)
    return problem.secant_preconditioner(trial, 1e-2)


def _unstable_mode(problem: LoadControl, trial: Trial, strict: bool) -> Array | None:
    """The softest mode, if the tangent drives it."""
    if not trial.nonlinear or not len(trial.residual):
        return None
    inverse = _inverse(problem, trial, strict)
    # A symmetric body has no other way to find its unsymmetric modes.
    noise = np.random.default_rng(0).standard_normal(len(trial.residual))
    secant, whole = problem.secant(trial), problem.tangent(trial)

    def tangent(step: Array) -> Array:
        return whole(problem.motion(step))

    drive = secant(noise) - tangent(noise)
    stiffness, mode, _ = softest_mode(secant, tangent, inverse, drive, _ARNOLDI_STEPS // (1 + strict))
    return None if stiffness > (_BARELY_UNSTABLE if strict else _UNSTABLE) else mode


def softest_mode(
    secant: Operator, tangent: Operator, inverse: Operator, drive: Array, steps: int
) -> tuple[float, Array, Array]:
    """The least ratio of the tangent to the secant stiffness, its mode, and the forces which that sets free.

    By Arnoldi's method, from the force `drive`.
    """
    (modes, forces, responses), count = np.zeros((3, steps, len(drive))), 0
    while count < steps:
        mode = inverse(drive)
        size = dot(mode, drive)
        for _ in range(2):
            mode = mode - (forces[:count] @ mode) @ modes[:count]
        force = secant(mode)
        if not (energy := dot(mode, force)) > 1e-12 * size:
            break
        modes[count], forces[count] = mode / energy**0.5, force / energy**0.5
        responses[count] = tangent(modes[count])
        drive, count = forces[count] - responses[count], count + 1
    if not count:
        return 1.0, modes[0], forces[0]
    values, vectors = np.linalg.eig(modes[:count] @ responses[:count].T)
    weights = vectors[:, values.real.argmin()].real
    return float(values.real.min()), weights @ modes[:count], weights @ (forces[:count] - responses[:count])
