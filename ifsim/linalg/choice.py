"""Which back ends this machine has, and which of them solves a system."""

from importlib import import_module
from importlib.util import find_spec

from ifsim.linalg import mkl
from ifsim.linalg.factor import Factor, Layout
from ifsim.machine import processes
from ifsim.machine.parallel import threads

# Past these numbers of unknowns, by dimension, multigrid is faster than a factorisation or needs far less memory.
_MULTIGRID_FROM = {2: 6_000_000, 3: 60_000}
_DIRECT = ("pardiso", "cholmod", "superlu")
# Below this, a job gains less from the frontal solver than it takes to compile.
_FRONTAL_FROM = 2000
# Its largest fronts take one thread, and in 3D they are most of a factorisation.
_FRONTAL_THREADS = 4
_UNKNOWN = Layout()
PETSC, PETSC_MULTIGRID = "petsc", "petsc multigrid"
ITERATIVE = ("multigrid", PETSC_MULTIGRID)
_NEEDS_PETSC = "needs petsc4py and mpi4py; docs/processes.md has the command that installs them"
_NEEDS_PYAMG = "needs `pip install pyamg`, and a C++ compiler where that has no wheel"


def unavailable(backend: str) -> str | None:
    """Why `backend` cannot be used on this machine, if so."""
    if backend == PETSC or processes.count() > 1:
        return None if find_spec("petsc4py") else f"linear=petsc {_NEEDS_PETSC}"
    if fault := _fault(backend):
        return f"linear={backend} cannot be used: {fault}. Use linear=auto"
    if backend == "pardiso" and mkl.library_path() is None:
        return "linear=pardiso needs Intel MKL (`pip install mkl`, on x86-64 only); use linear=auto"
    if backend == "cholmod" and find_spec("sksparse") is None:
        return 'linear=cholmod needs SuiteSparse and `pip install "scikit-sparse<0.5"`; use linear=auto'
    if backend == "multigrid" and find_spec("pyamg") is None:
        return f"linear=multigrid {_NEEDS_PYAMG}; use linear=auto"
    return None


def _fault(backend: str) -> str | None:
    """What is wrong with a back end that is installed."""
    if backend == "cholmod" and find_spec("sksparse") is not None:
        try:
            import_module("sksparse.cholmod")
        except (ImportError, ValueError) as error:
            return f"scikit-sparse cannot be loaded ({error})"
    return mkl.fault() if backend == "pardiso" else None


def _best_direct() -> str:
    return next(name for name in _DIRECT if unavailable(name) is None)


def fallback_warnings(unknowns: int, dimension: int, direct: bool) -> list[str]:
    """For each back end that `auto` passes over although it is installed, or is meant for this size."""
    if _defaults_to_petsc():
        return []
    best = _best_direct()
    faults = filter(None, map(_fault, _DIRECT[: _DIRECT.index(best)]))
    warnings = [f"{fault}, so linear=auto falls back to {best}, which is slower" for fault in faults]
    if _suits_multigrid(unknowns, dimension, direct) and unavailable("multigrid"):
        warnings.append(f"multigrid would take less time and memory for a model of this size, but {_NEEDS_PYAMG}")
    return warnings


def _suits_multigrid(unknowns: int, dimension: int, direct: bool) -> bool:
    return unknowns > _MULTIGRID_FROM[dimension] and not direct


def _defaults_to_petsc() -> bool:
    return processes.count() > 1 or (processes.is_sole() and not unavailable(PETSC))


def choose(backend: str, unknowns: int, dimension: int, direct: bool = False) -> str:
    """The back end that `auto` stands for. Several processes take PETSc's counterpart of any other."""
    if backend == PETSC or processes.count() > 1 or (backend == "auto" and _defaults_to_petsc()):
        left_open = backend in ("auto", PETSC) and _suits_multigrid(unknowns, dimension, direct)
        return PETSC_MULTIGRID if left_open or backend == "multigrid" else PETSC
    if backend != "auto":
        return backend
    if _suits_multigrid(unknowns, dimension, direct) and not unavailable("multigrid"):
        return "multigrid"
    best = _best_direct()
    frontal = dimension == 2 or threads() <= _FRONTAL_THREADS or best == "superlu"
    return "frontal" if frontal and unknowns > _FRONTAL_FROM else best


def create(backend: str, symmetric: bool, layout: Layout = _UNKNOWN, matching: bool = True) -> Factor:
    """A solver for positive definite matrices, or else for general ones.

    With no `matching` of rows to columns, a factorisation does not depend on the first matrix that was seen.
    """
    if backend in (PETSC, PETSC_MULTIGRID):
        from ifsim.linalg.petsc import Petsc

        return Petsc(symmetric, backend == PETSC_MULTIGRID, layout)
    if backend == "frontal" and symmetric:
        from ifsim.linalg.frontal import Frontal, Guarded

        assert layout.points is not None
        frontal = Frontal(layout.points, layout.single_precision, layout.definite)
        return Guarded(frontal, lambda: create(_best_direct(), layout.definite, matching=False))
    backend = _best_direct() if backend == "frontal" else backend
    if backend == "pardiso":
        from ifsim.linalg.pardiso import Pardiso

        return Pardiso(symmetric, matching)
    if backend == "multigrid":
        from ifsim.linalg.multigrid import Multigrid

        return Multigrid(layout.near_null_space)
    from ifsim.linalg.portable import Cholmod, SuperLU

    return Cholmod() if backend == "cholmod" and symmetric else SuperLU(symmetric)
