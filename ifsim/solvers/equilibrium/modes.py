"""Eigenvalues against a stiffness: of vibration, of buckling, and whether a state is stable."""

from dataclasses import dataclass

import numpy as np

from ifsim.arrays import Array
from ifsim.fem.dof_handler import DofHandler
from ifsim.fem.domain import Domain
from ifsim.fem.inertia import Masses
from ifsim.fem.state import State
from ifsim.fem.stiffness import Stiffness
from ifsim.fem.terms.region import Blocks
from ifsim.linalg.choice import choose, create
from ifsim.linalg.factor import Layout, Singular, Sparse
from ifsim.solvers.equilibrium.system import System

# With no more unknowns, or with so many modes that Lanczos's method gains nothing, the matrices are dense.
_DENSE = 200
_RIGID = 6
# Of the stiffness over the mass, in their traces: the shift that makes the matrix of a free body regular.
_SHIFT = 1e-12
# Of the largest eigenvalue: less belongs to a motion that has no mass, or no stress.
_NONE = 1e-13
# Vectors in which an unstable motion is sought. The least stable one shows first.
_PROBES = 10


@dataclass(frozen=True, eq=False)
class Pencil:
    """The `stiffness` is that of the free dofs."""

    domain: Domain
    unknowns: DofHandler
    stiffness: Sparse

    @staticmethod
    def of(domain: Domain, unknowns: DofHandler, secant: Stiffness, geometric: Blocks | None = None) -> "Pencil":
        matrix = unknowns.stiffness(secant)
        return Pencil(domain, unknowns, matrix if geometric is None else matrix + _symmetric(unknowns, geometric))

    def vibrations(self, masses: Masses, count: int) -> tuple[Array, Array]:
        """The lowest squares of angular frequencies, and their modes in rows. Raises Singular."""
        mass = self.unknowns.from_blocks(Blocks(*self.domain.neighbours, masses.mass))
        if not mass.data.any():
            return np.zeros(0), np.zeros((0, self.domain.size))
        shift = _SHIFT * self.stiffness.trace() / mass.trace()
        values, modes = self._largest(mass, self.stiffness + shift * mass, count, 0.5 / shift)
        if values[0] > 0.5 / shift:
            # The rigid modes of a free body leave the others few digits, unless the shift is larger.
            values = self._largest(mass, self.stiffness + shift * mass, _RIGID + 1, 0.0)[0]
            shift = 1 / max(next(iter(values[values < 1e-3 * values[0]]), values[-1]), _SHIFT / shift)
            values, modes = self._largest(mass, self.stiffness + shift * mass, count)
        modes = modes[values > _NONE * values[0]]
        squares, weights = (np.einsum("mi,im->m", modes, matrix @ modes.T) for matrix in (self.stiffness, mass))
        order = np.argsort(squares / weights)[: min(count, np.count_nonzero(mass.diagonal()))]
        return (squares / weights)[order], self._expanded(modes[order])

    def bucklings(self, geometric: Blocks, count: int) -> tuple[Array, Array]:
        """The lowest positive factors on that stiffness, or if there are none the negative ones; and their modes."""
        softening = -_symmetric(self.unknowns, geometric)
        if not softening.data.any():
            return np.zeros(0), np.zeros((0, self.domain.size))
        for sought in (2 * count, 8 * count + 20):
            values, modes = self._largest(softening, self.stiffness, sought)
            values = values * (np.abs(values) > 1e4 * _NONE * abs(values[0]))
            if np.count_nonzero(values > 0) >= count:
                break
        chosen = np.flatnonzero(values > 0 if values.max() > 0 else values < 0)[:count]
        return 1 / values[chosen], self._expanded(modes[chosen])

    def _expanded(self, modes: Array) -> Array:
        return np.reshape([self.unknowns.expand(mode) for mode in modes], (-1, self.domain.size))

    def _largest(self, matrix: Sparse, definite: Sparse, count: int, doubtful: float = np.inf) -> tuple[Array, Array]:
        """In size, of matrix x = value definite x.

        Lanczos's method may miss some modes of a multiple value. So the search goes on without those it has, unless a
        value is `doubtful` in size.
        """
        from scipy.linalg import eigh
        from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

        size, random = matrix.shape[0], np.random.default_rng(0)
        values, vectors, held = np.zeros(0), np.zeros((size, 0)), np.zeros((size, 0))
        try:
            if size <= max(_DENSE, 3 * count):
                values, vectors = eigh(matrix.toarray(), definite.toarray())
                return _in_order(values, vectors, count)
            mesh, nodes = self.domain.mesh, self.domain.model.numbering.locate(self.unknowns.free)[0]
            factor = create(choose("auto", size, mesh.dimension, direct=True), True, Layout(mesh.coordinates[nodes]))
            factor.update(definite.tocsr().sorted_indices())
            inverse = LinearOperator(matrix.shape, lambda rhs: factor.solve(rhs.copy(), 1e-12), dtype=float)
            rest = LinearOperator(matrix.shape, lambda x: matrix @ x - held @ (values * (x @ held)), dtype=float)
            while True:
                sought, start = 1 if len(values) else count, random.standard_normal(size)
                found, modes = eigsh(rest, sought, definite, Minv=inverse, v0=start, tol=1e-8)
                sizes = np.sort(np.abs(values))
                if len(values) and abs(found[0]) <= max((1 + 1e-6) * sizes[-count], 1e-7 * sizes[-1]):
                    break
                values, vectors = np.append(values, found), np.hstack([vectors, modes])
                if values.max() > doubtful:
                    break
                held = definite @ vectors
        except (np.linalg.LinAlgError, ArpackError):
            raise Singular from None
        return _in_order(values, vectors, count)


def _in_order(values: Array, vectors: Array, count: int) -> tuple[Array, Array]:
    order = np.argsort(-np.abs(values), kind="stable")[:count]
    return values[order], vectors.T[order]


def _symmetric(unknowns: DofHandler, blocks: Blocks) -> Sparse:
    matrix = unknowns.from_blocks(blocks)
    return (matrix + matrix.T) / 2


def is_unstable(system: System, state: State) -> bool:
    """Whether some motion loses more by its stresses than its secant stiffness gives.

    It may miss one, but invents none.
    """
    if state.deformation is None or not len(system.unknowns.free):
        return False
    domain, unknowns, secant = system.domain, system.unknowns, state.secant
    geometric = state.deformation.geometric(state.stresses).values
    vector, basis = np.random.default_rng(0).standard_normal(len(unknowns.free)), np.zeros((0, len(unknowns.free)))
    system.stiffness.follow(state.preconditioner)
    stiff, soft = [], []
    for _ in range(min(_PROBES, len(vector))):
        vector = system.stiffness.approximate(vector, 1e-3)
        length = np.linalg.norm(vector)
        for _ in range(2):
            vector = vector - basis @ vector @ basis
        if not np.linalg.norm(vector) > 1e-8 * length:
            break
        basis = np.vstack([basis, vector / np.linalg.norm(vector)])
        motion = unknowns.expand(basis[-1])
        stiff.append(unknowns.restrict(secant.secant_forces(domain, motion)))
        soft.append(vector := unknowns.restrict(domain.times(geometric, motion)))
    energies = basis @ (np.array(stiff) + soft).T
    return bool(np.linalg.eigvalsh(energies + energies.T)[0] < -1e-12 * np.abs(energies).max())
