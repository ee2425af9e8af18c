"""A solver for unknowns of which some follow the others."""

from typing import NamedTuple

import numpy as np
import scipy.sparse

from ifsim.arrays import Array, Indices
from ifsim.linalg.factor import Factor, Sparse


class Dependence(NamedTuple):
    """The unknowns `dependent` are `weights` times all unknowns. No dependent one has a weight."""

    dependent: Indices
    weights: Sparse
    transposed: Sparse

    @staticmethod
    def of(dependent: Indices, weights: Sparse) -> "Dependence":
        return Dependence(dependent, weights.tocsr(), weights.T.tocsr())

    def shifted(self, offset: int) -> "Dependence":
        """With so many independent unknowns in front."""
        empty = scipy.sparse.csr_array((len(self.dependent), offset))
        return Dependence.of(self.dependent + offset, scipy.sparse.hstack([empty, self.weights]))

    def filled(self, values: Array) -> Array:
        values = values.copy()
        values[self.dependent] = self.weights @ values
        return values

    def gathered(self, residual: Array) -> Array:
        """The transpose of `filled`."""
        residual = residual + self.transposed @ residual[self.dependent]
        residual[self.dependent] = 0.0
        return residual

    def reduced(self, matrix: Sparse) -> Sparse:
        """A dependent unknown keeps its diagonal entry alone, so that the matrix keeps its size and stays regular."""
        mask, terms = np.zeros(matrix.shape[0]), self.weights.tocoo()
        mask[self.dependent] = 1.0
        mapping = scipy.sparse.csr_array((terms.data, (self.dependent[terms.row], terms.col)), matrix.shape)
        mapping = mapping + scipy.sparse.diags_array(1 - mask)
        return (
            (mapping.T @ matrix @ mapping + scipy.sparse.diags_array(mask * matrix.diagonal())).tocsr().sorted_indices()
        )


class Constrained:
    def __init__(self, factor: Factor, dependence: Dependence) -> None:
        self._factor, self._dependence = factor, dependence

    def update(self, matrix: Sparse) -> None:
        self._factor.update(self._dependence.reduced(matrix))

    def solve(self, rhs: Array, tolerance: float = 1e-12) -> Array:
        return self._dependence.filled(self._factor.solve(self._dependence.gathered(rhs), tolerance))
