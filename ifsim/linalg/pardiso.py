"""MKL's PARDISO, called phase by phase.

pypardiso hashes and copies the matrix in every solve and repeats the ordering in every factorisation. Both cost more
than the work itself at the sizes that matter here.
"""

import ctypes
import weakref

import numpy as np
import scipy.sparse

from ifsim.arrays import Array
from ifsim.errors import Stopped
from ifsim.linalg import mkl
from ifsim.linalg.factor import Singular, Sparse
from ifsim.machine.parallel import threads

_ANALYSE, _FACTORISE, _SOLVE, _RELEASE = 11, 22, 33, -1
_POSITIVE_DEFINITE, _GENERAL = 2, 11
# A zero pivot, a failed matching of rows to columns, and a zero on the diagonal.
_SINGULAR = (-4, -6, -7)
_SMALLER, _ANOTHER = "Use a coarser mesh, or linear=multigrid on *Solver", "Try linear=superlu on *Solver"
_FAILURES = {
    -1: ("found its input inconsistent", _ANOTHER),
    -2: ("ran out of memory", _SMALLER),
    -3: ("could not reorder the matrix, which can be a lack of memory", _SMALLER),
    -5: ("met an internal error", _ANOTHER),
    -8: ("found the matrix too large for its 32-bit integers", _SMALLER),
    -9: ("ran out of memory for its out-of-core solver", _SMALLER),
    -10: ("cannot open its out-of-core files", _SMALLER),
    -11: ("cannot read or write its out-of-core files", _SMALLER),
    -12: ("was called with integers of the wrong width", _ANOTHER),
    -13: ("was interrupted", "Continue with --resume"),
}
# In MKL 2024.2 to 2026.1, the two-level Cholesky scheme finds false zero pivots, or gives wrong solutions.
_SOUND_TWO_LEVEL = (2026, 2)
# With less work than this, waking a thread costs more than it saves.
_ENTRIES_A_THREAD = 40_000


class Pardiso:
    def __init__(self, symmetric: bool, matching: bool = True) -> None:
        self._symmetric = symmetric
        self._handle = _Handle(_POSITIVE_DEFINITE if symmetric else _GENERAL, matching)
        self._pattern: tuple[Array, Array] | None = None
        weakref.finalize(self, self._handle.run, _RELEASE).atexit = False

    def update(self, matrix: Sparse) -> None:
        handle = self._handle
        if self._pattern is None or not all(map(np.array_equal, self._pattern, (matrix.indptr, matrix.indices))):
            handle.run(_RELEASE)
            self._pattern = (matrix.indptr, matrix.indices)
            slots = scipy.sparse.csr_array((np.arange(1, matrix.nnz + 1), matrix.indices, matrix.indptr), matrix.shape)
            slots = scipy.sparse.triu(slots, format="csr") if self._symmetric else slots.copy()
            slots.sort_indices()
            self._slots = slots.data - 1
            handle.rows, handle.columns = slots.indptr.astype(np.int32), slots.indices.astype(np.int32)
            handle.values = matrix.data[self._slots]
            if not np.diff(handle.rows).all():
                raise Singular
            handle.run(_ANALYSE)
        handle.values = matrix.data[self._slots]
        handle.run(_FACTORISE)

    def solve(self, rhs: Array, tolerance: float = 1e-12) -> Array:
        return self._handle.run(_SOLVE, np.ascontiguousarray(rhs, dtype=float))


class _Handle:
    """The C side: PARDISO's opaque memory, its options, and the arrays that it points into."""

    def __init__(self, kind: int, matching: bool) -> None:
        self._kind, self._phase, self._size = map(ctypes.c_int, (kind, 0, 0))
        self._memory, self._options = np.zeros(64, dtype=np.int64), np.zeros(64, dtype=np.int32)
        self.rows, self.columns, self.values = np.zeros(1, dtype=np.int32), np.zeros(0, dtype=np.int32), np.zeros(0)
        # Our own options; METIS ordering; zero-based indices.
        self._options[[0, 1, 34]] = 1, 2, 1
        if kind == _POSITIVE_DEFINITE or not matching:
            # The two-level scheme, whose back-substitution runs better in parallel, and gives the same bits each time.
            self._options[23] = mkl.version() >= _SOUND_TWO_LEVEL
        if kind == _GENERAL:
            # Pivot perturbation, scaling and matching: the coupled tangent mixes units.
            self._options[[9, 10, 12]] = 13, matching, matching

    def run(self, phase: int, rhs: Array | None = None) -> Array:
        rhs = np.zeros(1) if rhs is None else rhs
        solution = np.empty_like(rhs)
        if phase == _RELEASE and not self._memory.any():
            return solution
        if phase != _SOLVE:
            self._size.value, one, quiet = len(self.rows) - 1, ctypes.c_int(1), ctypes.c_int(0)
            arguments = (
                self._memory,
                one,
                one,
                self._kind,
                self._phase,
                self._size,
                self.values,
                self.rows,
                self.columns,
            )
            self._pointers = [_pointer(value) for value in (*arguments, quiet, one, self._options, quiet)]
        self._phase.value, error = phase, ctypes.c_int(0)
        library = mkl.library()
        before = library.MKL_Set_Num_Threads_Local(max(1, min(threads(), len(self.values) // _ENTRIES_A_THREAD)))
        library.pardiso(*self._pointers, _pointer(rhs), _pointer(solution), _pointer(error))
        library.MKL_Set_Num_Threads_Local(before)
        if error.value in _SINGULAR and phase != _RELEASE:
            raise Singular
        if error.value and phase != _RELEASE:
            cause, advice = _FAILURES.get(error.value, ("failed", _ANOTHER))
            raise Stopped(f"the linear solver PARDISO {cause} (its error {error.value}). {advice}")
        return solution


def _pointer(value: Array | ctypes.c_int) -> object:
    return ctypes.c_void_p(value.ctypes.data) if isinstance(value, np.ndarray) else ctypes.byref(value)
