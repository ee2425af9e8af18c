"""Newton's method, with each step by a Krylov iteration on products with the tangent."""

import numpy as np

from ifsim.arrays import Array
from ifsim.linalg.krylov import Operator, minimal_residual
from ifsim.linalg.vectors import dot, norm
from ifsim.solvers.iterations.convergence import Convergence
from ifsim.solvers.iterations.line_search import backtracked, downhill
from ifsim.solvers.iterations.problem import AnyIterate, Problem, ShiftedProblem

# The shares of its residual that a step may leave: of linear equations; at least; at least if the attempt is inexact;
# and at most.
_LINEAR, _TIGHTEST, _INEXACT, _LOOSEST = 1e-9, 2e-3, 0.1, 0.5
# If so many Krylov steps leave more than this share, the tangent is factorised.
_MOST_KRYLOV_STEPS, _STAGNANT = 60, 0.05
# Of a step. Each costs a residual, and a shorter step than a sixteenth hardly moves.
_HALVINGS = 4
# Of the secant stiffness: the first shift, the least that follows a failure, and the largest.
_FIRST_SHIFT, _LEAST_SHIFT, _LARGEST_SHIFT = 0.05, 1e-3, 10.0
# It only ends a hopeless attempt.
_MOST_SHIFTED_STEPS = 40


def newton(problem: Problem[AnyIterate], iterate: AnyIterate, convergence: Convergence) -> AnyIterate:
    """On the stale preconditioner and the recycled subspace; where that is too slow, on the LU of the tangent."""
    subspace, margin, rising = problem.subspace, np.inf, False
    direct: Operator | None = None
    tightest = _INEXACT if convergence.inexact and iterate.nonlinear else _TIGHTEST
    forcing = tightest if iterate.nonlinear or not problem.direct else _LINEAR
    while not convergence.balanced(iterate):
        subspace.age()
        inverse, rhs = direct or problem.preconditioner(iterate), -iterate.residual
        if margin < 1 and convergence.settled(subspace.solve(inverse, rhs), iterate):
            break
        tangent = problem.tangent(iterate)
        step, left = minimal_residual(tangent, inverse, rhs, forcing, _MOST_KRYLOV_STEPS, None if direct else subspace)
        if left > max(forcing, _STAGNANT) and problem.direct:
            direct = problem.tangent_inverse(iterate)
            step, left = minimal_residual(tangent, direct, rhs, forcing, _MOST_KRYLOV_STEPS)
        before, iterate = iterate, _shortened(problem, iterate, step, convergence, iterate.turns and not rising)
        rising = iterate.norm > before.norm
        if convergence.reached(step, before, iterate) or convergence.suffices(before, iterate):
            break
        # Solve the next step no more closely than it takes to get below the tolerance.
        margin = convergence.margin(step * min(iterate.norm / before.norm, 1), iterate)
        forcing = float(np.clip(0.2 / max(margin, 1e-9), tightest, _LOOSEST))
    return iterate


def _shortened(
    problem: Problem[AnyIterate], start: AnyIterate, step: Array, convergence: Convergence, bold: bool
) -> AnyIterate:
    """If no length lowers the residual, the best one at least changes which points load.

    A step that closes a contact raises the residual, and is taken whole: the next one knows of that contact. So is a
    `bold` one: a straight step stretches what turns, and the next one takes that back.
    """

    def at(length: float) -> AnyIterate:
        return problem.evaluate(start.vector + length * step)

    whole = at(1.0)
    if convergence.margin(step, whole) < 1 or (whole.closed > start.closed).any() or (bold and whole.norm < np.inf):
        return whole
    return backtracked(whole, at, lambda end: end.norm, start.norm, _HALVINGS)[1]


def shifted_newton(problem: ShiftedProblem[AnyIterate], iterate: AnyIterate, convergence: Convergence) -> AnyIterate:
    """On the tangent plus a share of the secant stiffness. Each step goes downhill, so the root is a stable one."""
    shift = _FIRST_SHIFT
    while not convergence.balanced(iterate):
        whole, shift = _descent(problem, iterate, shift)
        step, after = downhill(iterate, whole, problem.moved)
        length = norm(step) / norm(whole)
        shift = shift / 4 if length >= 1 else min(max(2 * shift, _LEAST_SHIFT), 1.0) if length < 0.5 else shift
        before, iterate = iterate, after
        if convergence.reached(problem.motion(step), before, iterate, by_forces=True):
            break
    return iterate


def _descent(problem: ShiftedProblem[AnyIterate], iterate: AnyIterate, shift: float) -> tuple[Array, float]:
    """A step that goes downhill, and the shift that it needed."""
    inverse, secant, tangent = problem.secant_preconditioner(iterate), problem.secant(iterate), problem.tangent(iterate)

    def shifted(step: Array) -> Array:
        return tangent(problem.motion(step)) + shift * secant(step)

    while True:
        step, left = minimal_residual(shifted, inverse, -iterate.residual, _STAGNANT, _MOST_SHIFTED_STEPS)
        if (dot(step, iterate.residual) < 0 and left < _LOOSEST) or not shift < _LARGEST_SHIFT:
            return step, shift
        shift = max(4 * shift, _LEAST_SHIFT)
