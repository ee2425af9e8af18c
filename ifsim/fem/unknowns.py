"""Which dofs of a step are free, prescribed or dependent, and the maps between all dofs and the free ones."""

from functools import cached_property

import numpy as np
import scipy.sparse

from ifsim.arrays import Array, Indices
from ifsim.fem.domain import Domain
from ifsim.fem.state import StandIn
from ifsim.fem.tangent import stand_in_blocks
from ifsim.linalg.factor import Sparse
from ifsim.model.elimination import eliminate


class Unknowns:
    """All dofs are T times the independent ones. With no equations T is the identity, and is never formed."""

    def __init__(self, domain: Domain, prescribed: Indices) -> None:
        self._domain, self.prescribed = domain, prescribed
        model = domain.model
        free = np.zeros(domain.size, dtype=bool)
        domain.by_node(free)[model.mesh.stiff] = True
        free[[dof for equation in model.equations for dof, _ in equation]] = True
        self._map: Sparse | None = None
        if model.equations:
            dependent = eliminate(model.equations, set(prescribed.tolist())).dependent
            free[list(dependent)] = False
            independent = np.setdiff1d(np.arange(domain.size), list(dependent))
            terms = [(dof, other, weight) for dof, others in dependent.items() for other, weight in others.items()]
            rows, columns, weights = np.reshape(terms, (-1, 3)).T
            places = (np.append(independent, rows).astype(int), np.append(independent, columns).astype(int))
            self._map = scipy.sparse.csr_array(
                (np.append(np.ones(len(independent)), weights), places), (domain.size,) * 2
            )
        free[prescribed] = False
        self.free = np.flatnonzero(free)

    def _dependents_filled(self, vector: Array) -> Array:
        return vector if self._map is None else self._map @ vector

    def _gathered(self, force: Array) -> Array:
        return force if self._map is None else force @ self._map

    def expand(self, free: Array) -> Array:
        vector = np.zeros(self._domain.size)
        vector[self.free] = free
        return self._dependents_filled(vector)

    def impose(self, displacement: Array, values: Array) -> Array:
        vector = displacement.copy()
        vector[self.prescribed] = values
        return self._dependents_filled(vector)

    def restrict(self, force: Array) -> Array:
        return self._gathered(force).take(self.free)

    def reactions(self, imbalance: Array) -> Array:
        """The support forces that balance internal less applied forces, over all dofs."""
        reactions = np.zeros(len(imbalance))
        reactions[self.prescribed] = self._gathered(imbalance)[self.prescribed]
        return reactions

    def reduce(self, matrix: Sparse) -> Sparse:
        """The free rows and columns; those past the dofs are the field's, and all free."""
        extra = matrix.shape[0] - self._domain.size
        if self._map is not None:
            mapping = scipy.sparse.block_diag([self._map, scipy.sparse.eye_array(extra)], format="csr")
            matrix = (mapping.T @ matrix @ mapping).tocsr()
        kept = np.append(self.free, self._domain.size + np.arange(extra))
        return matrix[kept][:, kept]

    def stiffness(self, stand_in: StandIn) -> Sparse:
        """Of the free dofs."""
        blocks = stand_in_blocks(self._domain, stand_in).values
        if self._map is not None:
            return self.reduce(self._domain.from_blocks(blocks))
        slots = self._slots
        return scipy.sparse.csr_array((blocks.take(slots.data), slots.indices, slots.indptr), slots.shape)

    @cached_property
    def _slots(self) -> Sparse:
        """The reduced pattern, holding for each entry its position in the blocks."""
        dimension, count = self._domain.mesh.dimension, len(self._domain.neighbours[1])
        positions = np.arange(count * dimension**2, dtype=np.min_scalar_type(-count * dimension**2))
        return self.reduce(self._domain.from_blocks(positions.reshape(count, dimension, dimension)))
