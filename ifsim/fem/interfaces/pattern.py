"""The stiffness of the interfaces, added to that of the elements in a pattern that never changes."""

import numpy as np
import scipy.sparse

from ifsim.arrays import Indices
from ifsim.fem.interfaces.operator import Interfaces
from ifsim.linalg.factor import Sparse


def _keys(matrix: Sparse) -> Indices:
    return np.repeat(np.arange(matrix.shape[0]) * matrix.shape[1], np.diff(matrix.indptr)) + matrix.indices


class JointPattern:
    """For the unknowns that the columns of `basis` stand for. `elements` has the pattern of the elements' matrix."""

    def __init__(self, interfaces: Interfaces, basis: Sparse, elements: Sparse) -> None:
        self._operator, self._areas = (interfaces.operator @ basis).tocsr(), interfaces.areas
        self._transposed, points = self._operator.T.tocsr(), sum(len(part.gaps) for part in interfaces.parts)
        rows = np.arange(len(self._areas))
        by_point = scipy.sparse.csr_array((np.ones(len(rows)), (interfaces.by_row(np.arange(points)), rows)))
        touched = by_point @ abs(self._operator)
        self._own, others = _keys((touched.T @ touched).tocsr().sorted_indices()), _keys(elements)
        keys, count = np.union1d(self._own, others), elements.shape[0]
        self._places = [np.searchsorted(keys, each) for each in (others, self._own)]
        self._pattern = (
            (keys % count).astype(np.int32),
            np.searchsorted(keys, count * np.arange(count + 1)).astype(np.int32),
        )

    def sum(self, elements: Sparse, moduli: Sparse) -> Sparse:
        own = self._transposed @ (scipy.sparse.diags_array(self._areas) @ moduli @ self._operator).tocsr()
        values = np.zeros(len(self._pattern[0]))
        values[self._places[0]] = elements.data
        values[self._places[1][np.searchsorted(self._own, _keys(own))]] += own.data
        return scipy.sparse.csr_array((values, *self._pattern), elements.shape)
