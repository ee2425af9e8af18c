"""Krylov iterations on operators given as functions."""

from collections.abc import Callable

import numpy as np

from ifsim.arrays import Array
from ifsim.linalg.kernels import add_multiple
from ifsim.linalg.subspace import RecycledSubspace

Operator = Callable[[Array], Array]
# As in the adaptive simpler GMRES of Jiránek and Rozložník, 2010.
_STAGNANT = 0.9


def minimal_residual(
    operator: Operator,
    inverse: Operator,
    rhs: Array,
    tolerance: float,
    most: int,
    subspace: RecycledSubspace | None = None,
) -> tuple[Array, float]:
    """The solution, and the share of `rhs` that it leaves.

    This is flexible GMRES in its GCR form. SciPy's cannot take a preconditioner that varies or that maps between spaces
    of different size, and does not hand out its vectors for recycling.
    """
    size = float(np.linalg.norm(rhs))
    residual, left = rhs.copy(), 1.0
    steps: list[Array] = []
    responses: list[Array] = []
    solution: Array | None = None
    recycle, seed = subspace is not None, residual
    for _ in range(most):
        step = subspace.solve(inverse, residual) if subspace and recycle else inverse(seed)
        response = operator(step)
        solution = np.zeros(len(step)) if solution is None else solution
        for old_step, old_response in zip(steps, responses):
            overlap = old_response @ response
            add_multiple(step, -overlap, old_step)
            add_multiple(response, -overlap, old_response)
        length = np.linalg.norm(response)
        if not 0 < length < np.inf:
            break
        steps.append(step * (1 / length))
        responses.append(response * (1 / length))
        gain = responses[-1] @ residual
        add_multiple(solution, gain, steps[-1])
        add_multiple(residual, -gain, responses[-1])
        before, left = left, float(np.linalg.norm(residual)) / size
        if left <= tolerance:
            break
        if subspace is None:
            # The residual would repeat a direction that gained little, and round-off would make up the next one.
            seed = responses[-1] if left > _STAGNANT * before else residual
        elif left > (1 - 1e-6) * before:
            # GCR repeats a direction that gained nothing. The plain preconditioner offers another.
            if not recycle:
                break
            recycle = False
    if subspace is not None:
        for step, response in zip(steps, responses):
            subspace.add(step, response)
    assert solution is not None
    return solution, left


def conjugate_gradients(
    operator: Operator, inverse: Operator, rhs: Array, tolerance: float, most: int
) -> tuple[Array, bool]:
    """The solution, and whether it leaves no more than the share `tolerance` of `rhs`."""
    solution, residual, direction = np.zeros(len(rhs)), rhs.copy(), np.zeros(len(rhs))
    goal, energy = tolerance * np.linalg.norm(rhs), np.inf
    for _ in range(most):
        if np.linalg.norm(residual) <= goal:
            break
        step = inverse(residual)
        before, energy = energy, float(residual @ step)
        direction = step + energy / before * direction
        response = operator(direction)
        length = energy / (direction @ response)
        solution += length * direction
        residual -= length * response
    return solution, bool(np.linalg.norm(residual) <= goal)
