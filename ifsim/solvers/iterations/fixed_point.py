"""Fixed-point iterations: the vector is corrected again and again, with no tangent."""

from collections.abc import Callable

from ifsim.arrays import Array
from ifsim.solvers.iterations.convergence import Convergence
from ifsim.solvers.iterations.problem import AnyIterate, Problem

# A sweep moves the state about a tenth as far as a Newton step, which ages the subspace by 1.
_SWEEP_AGE = 0.1
# Anderson's method restarts from its best iterate once the residual is so many times that one's.
_RESTART = 10


def fixed_point(
    problem: Problem[AnyIterate],
    iterate: AnyIterate,
    convergence: Convergence,
    correction: Callable[[AnyIterate], Array] | None = None,
) -> AnyIterate:
    """By the `correction`, or else by the preconditioner. That is slow, but settles on a stable root across a jump."""
    while not convergence.balanced(iterate):
        step = correction(iterate) if correction else problem.preconditioner(iterate)(-iterate.residual)
        before, iterate = iterate, problem.evaluate(iterate.vector + step)
        if convergence.reached(step, before, iterate):
            break
    return iterate


def anderson(problem: Problem[AnyIterate], iterate: AnyIterate, convergence: Convergence) -> AnyIterate:
    """By the preconditioner, mixed with the earlier steps of this and the last increments."""
    subspace, best = problem.subspace, iterate
    while not convergence.balanced(iterate):
        subspace.age(_SWEEP_AGE)
        step = subspace.solve(problem.preconditioner(iterate), -iterate.residual)
        if convergence.settled(step, iterate):
            break
        before, iterate = iterate, problem.evaluate(iterate.vector + step)
        subspace.add(step, iterate.residual - before.residual)
        if convergence.reached(step, before, iterate):
            break
        if iterate.norm > _RESTART * best.norm:
            subspace.clear()
            iterate = best = problem.evaluate(best.vector + problem.preconditioner(best)(-best.residual))
        best = min(best, iterate, key=lambda candidate: candidate.norm)
    return iterate
