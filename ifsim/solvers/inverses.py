"""The factorisations of an analysis: made seldom, used often, and counted."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ifsim.arrays import Array
from ifsim.fem.domain import Domain
from ifsim.fem.unknowns import Unknowns
from ifsim.linalg.choice import create
from ifsim.linalg.factor import Blocks, Factor, Singular, Sparse
from ifsim.model.rigid import rigid_modes

# The set-up of multigrid costs far more cycles than a factorisation does back-substitutions, so it is kept longer.
_DRIFT, _MULTIGRID_DRIFT = 0.4, 0.8


@dataclass
class Effort:
    """`factorisations` and `solves` count the stiffness or the tangent; the Helmholtz matrix is counted apart."""

    factorisations: int = 0
    solves: int = 0
    helmholtz_factorisations: int = 0
    helmholtz_solves: int = 0
    seconds: float = 0.0


class Inverse:
    """The inverse of a matrix that depends on damage. It is kept until 1 - d has moved by `drift` somewhere."""

    def __init__(
        self, factor: Factor, build: Callable[[Array], Sparse], drift: float, effort: Effort, prefix: str = ""
    ) -> None:
        self._factor, self._build, self._drift, self._effort, self._prefix = factor, build, drift, effort, prefix
        self.integrity: Array | None = None
        self._empty = False

    def follow(self, integrity: Array, exactly: bool = False) -> None:
        if self.integrity is not None:
            if self._drift == np.inf or integrity is self.integrity:
                return
            ratio, drift = integrity / self.integrity, 0.0 if exactly else self._drift
            if ratio.min() >= 1 - drift and ratio.max() * (1 - drift) <= 1:
                return
        self.integrity = None
        self.factorise(self._build(integrity))
        self.integrity = integrity

    def factorise(self, matrix: Sparse) -> None:
        if not np.isfinite(matrix.data).all():
            raise Singular  # PARDISO may never return from such a matrix.
        self._empty = matrix.shape[0] == 0
        if not self._empty:
            self._timed("factorisations", self._factor.update, matrix)

    def solve(self, rhs: Array, tolerance: float = 1e-12) -> Array:
        return rhs if self._empty else self._timed("solves", self._factor.solve, rhs, tolerance)

    def _timed(self, counter: str, work: Callable[..., Array | None], *arguments: object) -> Array:
        setattr(self._effort, self._prefix + counter, getattr(self._effort, self._prefix + counter) + 1)
        start = time.perf_counter()
        try:
            return work(*arguments)  # type: ignore[return-value]
        finally:
            self._effort.seconds += time.perf_counter() - start


def stiffness_inverse(domain: Domain, unknowns: Unknowns, backend: str, effort: Effort) -> Inverse:
    blocks, drift = None, _DRIFT
    if backend == "multigrid":
        mesh = domain.mesh
        nodes, components = domain.model.numbering.locate(unknowns.free)
        offsets = (mesh.coordinates[nodes] - mesh.bounds.mean(axis=0)) / mesh.size
        modes = rigid_modes(offsets, np.minimum(components, mesh.dimension) - 1)
        blocks, drift = Blocks(mesh.dimension, unknowns.free, modes), _MULTIGRID_DRIFT
    return Inverse(create(backend, True, blocks), unknowns.stiffness, drift, effort)


def helmholtz_inverse(domain: Domain, backend: str, effort: Effort) -> Inverse:
    drift = _DRIFT if domain.localizing else np.inf
    return Inverse(
        create(backend, True), lambda integrity: domain.helmholtz_matrix(1 - integrity), drift, effort, "helmholtz_"
    )
