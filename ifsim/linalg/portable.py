"""The direct solvers that need no MKL."""

from typing import Any

import numpy as np
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import splu

from ifsim.arrays import Array, Indices
from ifsim.linalg.factor import Singular, Sparse


class SuperLU:
    def __init__(self, symmetric: bool) -> None:
        self._symmetric = symmetric
        self._order = self._pattern = np.zeros(0, dtype=int)

    def update(self, matrix: Sparse) -> None:
        # Minimum degree takes many times longer on an unstructured mesh's own numbering than on a banded one.
        if not np.array_equal(matrix.indices, self._pattern) or len(self._order) != matrix.shape[0]:
            self._pattern = matrix.indices
            self._order = reverse_cuthill_mckee(matrix, symmetric_mode=self._symmetric)
        ordered = matrix[self._order][:, self._order].tocsc()
        threshold = 0.0 if self._symmetric else 1e-3
        try:
            self._lu = splu(ordered, "MMD_AT_PLUS_A", diag_pivot_thresh=threshold, options={"SymmetricMode": True})
        except RuntimeError as error:
            raise (MemoryError if "malloc" in str(error).lower() else Singular) from None

    def solve(self, rhs: Array, tolerance: float = 1e-12) -> Array:
        solution = np.empty(len(rhs))
        solution[self._order] = self._lu.solve(rhs[self._order])
        return solution


class Cholmod:
    def __init__(self) -> None:
        self._factor: Any = None
        self._pattern: Indices = np.zeros(0, dtype=int)

    def update(self, matrix: Sparse) -> None:
        import scipy.sparse
        from sksparse import cholmod

        columns = scipy.sparse.csc_matrix(matrix)
        if not np.array_equal(columns.indices, self._pattern):
            self._factor, self._pattern = cholmod.analyze(columns), columns.indices
        try:
            self._factor.cholesky_inplace(columns)
        except cholmod.CholmodNotPositiveDefiniteError:
            raise Singular from None
        except (cholmod.CholmodOutOfMemoryError, cholmod.CholmodTooLargeError):
            raise MemoryError from None

    def solve(self, rhs: Array, tolerance: float = 1e-12) -> Array:
        return self._factor(rhs)
