"""Smoothed-aggregation multigrid. PyAMG sets up the hierarchy; the cycles run here, on all cores."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse
from pyamg import smoothed_aggregation_solver
from scipy.linalg import pinvh

from ifsim.arrays import Array
from ifsim.linalg.factor import NearNullSpace, Singular, Sparse, Unsolved
from ifsim.linalg.krylov import conjugate_gradients
from ifsim.machine.compiled import kernel
from ifsim.machine.parallel import run_ranges

_MOST_CYCLES = 300
_COARSEST = 600


@kernel
def _product(start: int, stop: int, first: Array, columns: Array, values: Array, vector: Array, out: Array) -> None:
    for row in range(start, stop):
        total = 0.0
        for slot in range(first[row], first[row + 1]):
            total += values[slot] * vector[columns[slot]]
        out[row] = total


class _Matrix:
    def __init__(self, matrix: Sparse, precision: type = np.float32) -> None:
        matrix = matrix.tocsr()
        self._arrays = (
            matrix.indptr.astype(np.uint64),
            matrix.indices.astype(np.uint32),
            matrix.data.astype(precision, copy=False),
        )
        self._rows, self._cost = matrix.shape[0], 2 * matrix.nnz // matrix.shape[0]

    def __call__(self, vector: Array) -> Array:
        out = np.empty(self._rows)
        run_ranges(_product, self._rows, self._cost, *self._arrays, vector, out)
        return out


@dataclass
class _Level:
    matrix: _Matrix
    prolong: _Matrix
    restrict: _Matrix
    scaling: Array

    def __post_init__(self) -> None:
        vector = np.random.default_rng(0).standard_normal(len(self.scaling))
        for _ in range(15):
            vector = self.scaling * self.matrix(vector / np.linalg.norm(vector))
        self.scaling = self.scaling / (1.15 * np.linalg.norm(vector))

    def smooth(self, residual: Array) -> Array:
        """Two steps of Chebyshev's iteration of the fourth kind, which needs only the top of the spectrum."""
        first = 4 / 3 * self.scaling * residual
        return 1.2 * first + 2.4 * self.scaling * (residual - self.matrix(first))


class Multigrid:
    def __init__(self, near_null_space: NearNullSpace | None) -> None:
        self._blocks = near_null_space

    def update(self, matrix: Sparse) -> None:
        diagonal = matrix.diagonal()
        if not (diagonal > 0).all():
            raise Singular
        # A unit diagonal keeps single precision safe in any units, and across broken zones.
        self._scaling, self._exact = diagonal**-0.5, _Matrix(matrix, np.float64)
        self._levels: list[_Level] = []
        near_null_space, modes = self._blocked(matrix)
        state = np.random.get_state()
        try:
            np.random.seed(0)  # PyAMG estimates spectra from random vectors; a run must be repeatable.
            hierarchy = smoothed_aggregation_solver(
                near_null_space,
                B=modes,
                improve_candidates=None,
                max_coarse=_COARSEST // modes.shape[1],
                presmoother=None,
                postsmoother=None,
            )
        finally:
            np.random.set_state(state)
        for level in hierarchy.levels[:-1]:
            diagonal = level.A.diagonal()
            scaling = np.divide(1, diagonal, out=np.zeros(len(diagonal)), where=diagonal > 0)
            self._levels.append(_Level(_Matrix(level.A), _Matrix(level.P), _Matrix(level.R), scaling))
        self._coarsest = pinvh(hierarchy.levels[-1].A.toarray())

    def _blocked(self, matrix: Sparse) -> tuple[Sparse, Array]:
        """The scaled matrix and modes in whole blocks, with 1 on the diagonal for the unknowns that a block lacks."""
        count = matrix.shape[0]
        width, slots, given = self._blocks or NearNullSpace(1, np.arange(count), np.ones((count, 1)))
        size = (int(slots[-1]) // width + 1) * width
        self._slots, self._size = slots, size
        lengths = np.zeros(size + 1, dtype=np.int32)
        lengths[slots + 1] = np.diff(matrix.indptr)
        values = matrix.data * self._scaling[matrix.indices] * np.repeat(self._scaling, np.diff(matrix.indptr))
        spread = scipy.sparse.csr_array(
            (values, slots.astype(np.int32)[matrix.indices], np.cumsum(lengths, dtype=np.int32)), (size, size)
        )
        spread = spread + scipy.sparse.diags_array((lengths[1:] == 0).astype(float), format="csr")
        modes = np.zeros((size, given.shape[1]))
        modes[slots] = given / self._scaling[:, None]
        return spread.tobsr((width, width)) if width > 1 else spread, modes / np.abs(modes).max()

    def _cycle(self, residual: Array, depth: int = 0) -> Array:
        if depth == len(self._levels):
            return self._coarsest @ residual
        level = self._levels[depth]
        solution = level.smooth(residual)
        solution += level.prolong(self._cycle(level.restrict(residual - level.matrix(solution)), depth + 1))
        return solution + level.smooth(residual - level.matrix(solution))

    def _precondition(self, residual: Array) -> Array:
        spread = np.zeros(self._size)
        spread[self._slots] = self._scaling * residual
        return self._scaling * self._cycle(spread)[self._slots]

    def solve(self, rhs: Array, tolerance: float = 1e-12) -> Array:
        solution, converged = conjugate_gradients(self._exact, self._precondition, rhs, tolerance, _MOST_CYCLES)
        if not converged:
            reason = (
                f"multigrid did not converge in {_MOST_CYCLES} cycles, so try a direct solver as linear= on *Solver"
            )
            raise Unsolved(reason, solution)
        return solution
