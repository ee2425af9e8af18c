"""What every linear solver offers, and how one is chosen."""

from importlib.util import find_spec
from typing import Any, NamedTuple, Protocol

from ifsim.arrays import Array
from ifsim.linalg.mkl import library_path

Sparse = Any
"""A SciPy sparse matrix in CSR form."""
# Past these numbers of unknowns, by dimension, multigrid is faster than a factorisation or needs far less memory.
_MULTIGRID_FROM = {2: 6_000_000, 3: 60_000}


class Singular(Exception):
    """The matrix cannot be factorised."""


class Blocks(NamedTuple):
    """Unknown i is entry `slots[i]` of a vector in blocks of `width`. `modes` (unknowns, count) cost no energy."""

    width: int
    slots: Array
    modes: Array


class Factor(Protocol):
    def update(self, matrix: Sparse) -> None:
        """Factorise `matrix`, reusing the analysis of an earlier one with the same pattern."""

    def solve(self, rhs: Array, tolerance: float = 1e-12) -> Array:
        """A direct solver ignores `tolerance`."""


def unavailable(backend: str) -> str | None:
    """Why `backend` cannot be used on this machine, if so."""
    if backend == "pardiso" and library_path() is None:
        return "linear=pardiso needs Intel MKL (`pip install mkl`, on x86-64 only); use linear=auto"
    if backend == "cholmod" and find_spec("sksparse") is None:
        return 'linear=cholmod needs SuiteSparse and `pip install "scikit-sparse<0.5"`; use linear=auto'
    return None


def choose(backend: str, unknowns: int, dimension: int, direct: bool = False) -> str:
    """The back end that `auto` stands for."""
    if backend != "auto":
        return backend
    best = next(name for name in ("pardiso", "cholmod", "superlu") if unavailable(name) is None)
    limit = _MULTIGRID_FROM[dimension] // (10 if best == "superlu" else 1)
    return "multigrid" if unknowns > limit and not direct else best


def create(backend: str, symmetric: bool, blocks: Blocks | None = None) -> Factor:
    """A solver for positive definite matrices, or else for general ones. Only multigrid reads `blocks`."""
    if backend == "pardiso":
        from ifsim.linalg.pardiso import Pardiso

        return Pardiso(symmetric)
    if backend == "multigrid":
        from ifsim.linalg.multigrid import Multigrid

        return Multigrid(blocks)
    from ifsim.linalg.portable import Cholmod, SuperLU

    return Cholmod() if backend == "cholmod" and symmetric else SuperLU(symmetric)
