"""Which dofs of a step are free, prescribed or dependent, and the maps between all dofs and the free ones."""

from functools import cached_property

import numpy as np
import scipy.sparse

from ifsim.arrays import Array, Indices
from ifsim.fem.domain import Domain
from ifsim.fem.interfaces.pattern import JointPattern
from ifsim.fem.stiffness import Stiffness
from ifsim.fem.tangent import stiffness_blocks
from ifsim.fem.terms.region import Blocks
from ifsim.linalg.factor import Sparse
from ifsim.linalg.kernels import reduced, rows_of
from ifsim.machine.parallel import run_ranges
from ifsim.model.elimination import eliminate
from ifsim.model.imposed import WHOLE, Stage


class DofHandler:
    """All dofs are T times the independent ones. With no constraints T is the identity, and is never formed."""

    def __init__(self, domain: Domain, prescribed: Indices, stage: Stage = WHOLE) -> None:
        self._domain, self.prescribed, self.stage = domain, prescribed, stage
        self._joint_pattern: JointPattern | None = None
        model, dimension = domain.model, domain.mesh.dimension
        free = np.zeros(domain.size, dtype=bool)
        domain.by_node(free)[model.mesh.stiff] = True
        free[model.numbering.rotation_dofs(model.mesh.turning)] = True
        free[model.linked_dofs] = True
        free[[dof for equation in model.linear_equations for dof, _ in equation]] = True
        self._map: Sparse | None = None
        if model.linear_equations or model.multipoint:
            entangled = model.multipoint.entangled(dimension, model.linear_equations, prescribed)
            dependent = eliminate(model.linear_equations, set(prescribed.tolist()), list(entangled.values())).dependent
            terms = [(dof, other, weight) for dof, others in dependent.items() for other, weight in others.items()]
            rows, columns, weights = np.reshape(terms, (-1, 3)).T
            self._map = _substitution(domain.size, list(dependent), rows.astype(int), columns.astype(int), weights)
            rows, columns, weights = model.multipoint.terms(dimension)
            free[rows] = free[columns] = True
            plain = ~np.isin(rows, list(entangled))
            free[list(dependent)] = free[rows[plain]] = False
            if plain.any():
                self._map = (
                    _substitution(domain.size, rows[plain], rows[plain], columns[plain], weights[plain]) @ self._map
                )
        if len(stage.absent):
            domain.by_node(free)[model.mesh.used & ~(present := model.mesh.without(stage.absent)).used] = False
            free[model.numbering.rotation_dofs(np.setdiff1d(model.mesh.turning, present.turning))] = False
        if interfaces := domain.interfaces:
            linked = interfaces.operator[np.flatnonzero(~interfaces.idle_in(stage))].indices
            free[linked if self._map is None else self._map[linked].indices] = True
        free[prescribed] = False
        self.free = np.flatnonzero(free)

    @cached_property
    def _basis(self) -> tuple[Sparse, Sparse]:
        """The free columns of T, and their transpose."""
        assert self._map is not None
        columns = self._map[:, self.free].tocsr()
        columns.eliminate_zeros()
        return columns, columns.T.tocsr()

    @cached_property
    def _at_supports(self) -> Sparse:
        assert self._map is not None
        return self._map[:, self.prescribed].T.tocsr()

    def expand(self, free: Array) -> Array:
        if self._map is not None:
            return self._basis[0] @ free
        vector = np.zeros(self._domain.size)
        vector[self.free] = free
        return vector

    def impose(self, displacement: Array, values: Array) -> Array:
        vector = displacement.copy()
        vector[self.prescribed] = values
        return vector if self._map is None else self._map @ vector

    def restrict(self, force: Array) -> Array:
        return force.take(self.free) if self._map is None else self._basis[1] @ force

    def reactions(self, imbalance: Array) -> Array:
        """The support forces that balance internal less applied forces, over all dofs."""
        reactions = np.zeros(len(imbalance))
        reactions[self.prescribed] = imbalance[self.prescribed] if self._map is None else self._at_supports @ imbalance
        return reactions

    def reduce(self, matrix: Sparse) -> Sparse:
        """The free rows and columns; those past the dofs are the field's, and all free."""
        extra = matrix.shape[0] - self._domain.size
        if self._map is not None:
            mapping = scipy.sparse.block_diag([self._map, scipy.sparse.eye_array(extra)], format="csr")
            matrix = (mapping.T @ matrix @ mapping).tocsr()
        kept = np.append(self.free, self._domain.size + np.arange(extra))
        return matrix[kept][:, kept]

    def stiffness(self, stiffness: Stiffness) -> Sparse:
        """Of the free dofs."""
        links = scipy.sparse.diags_array(stiffness.links) if len(stiffness.links) else None
        return self.from_blocks(stiffness_blocks(self._domain, stiffness), links)

    def from_blocks(self, blocks: Blocks, links: Sparse | None = None) -> Sparse:
        """Of the free dofs. The pattern is always the same, so a factorisation keeps its ordering."""
        matrix, interfaces = self._of_elements(blocks), self._domain.interfaces
        if interfaces is None or links is None or not len(self.free):
            return matrix
        if self._joint_pattern is None:
            whole = scipy.sparse.eye_array(self._domain.size, format="csr") if self._map is None else self._map
            self._joint_pattern = JointPattern(interfaces, whole[:, self.free], matrix)
        return self._joint_pattern.sum(matrix, links)

    def _of_elements(self, blocks: Blocks) -> Sparse:
        if self._map is None:
            slots = self._slots
            return scipy.sparse.csr_array((blocks.values.take(slots.data), slots.indices, slots.indptr), slots.shape)
        by_unknown, by_dof, pattern = self._reduction
        count, values = len(self.free), np.empty(len(pattern[1]))
        cost = 4 * len(values) // max(count, 1)
        run_ranges(reduced, count, cost, tuple(blocks), by_unknown, by_dof, pattern, values)
        return scipy.sparse.csr_array((values, pattern[1], pattern[0]), (count, count))

    @cached_property
    def _slots(self) -> Sparse:
        """The reduced pattern, holding for each entry its position in the blocks."""
        dimension, count = self._domain.mesh.dimension, len(self._domain.neighbours[1])
        positions = np.arange(count * dimension**2, dtype=np.min_scalar_type(-count * dimension**2))
        return self.reduce(self._domain.from_blocks(positions.reshape(count, dimension, dimension)))

    @cached_property
    def _reduction(self) -> tuple[tuple[Array, ...], ...]:
        """In CSR form: the free columns of T, transposed and as they are, and the pattern of the reduced matrix."""
        domain, dimension = self._domain, self._domain.mesh.dimension
        by_dof, by_unknown = self._basis[0].copy(), self._basis[1]
        entries = domain.from_blocks(np.ones((len(domain.neighbours[1]), dimension, dimension), dtype=bool))
        pattern = (by_unknown.astype(bool) @ (entries @ by_dof.astype(bool))).sorted_indices()
        by_dof.resize(max(domain.size, domain.block_count * dimension), by_dof.shape[1])
        return rows_of(by_unknown), rows_of(by_dof), (pattern.indptr.astype(np.int32), pattern.indices.astype(np.int32))


def _substitution(size: int, dependent: Indices | list[int], rows: Indices, columns: Indices, weights: Array) -> Sparse:
    """The identity, with these terms in the rows of the `dependent` dofs."""
    kept = np.delete(np.arange(size), np.asarray(dependent, dtype=int))
    places = (np.append(kept, rows), np.append(kept, columns))
    return scipy.sparse.csr_array((np.append(np.ones(len(kept)), weights), places), (size, size))
