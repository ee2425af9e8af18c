"""The numba settings that all kernels share."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numba
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys

Count = tuple[int, ...]
"""A tuple that stands for its length. Numba knows that at compile time, and unrolls the loops that it bounds."""

# Everything but the assumption of finite values: a diverging iteration must be able to show its NaNs.
_FAST = {"contract", "reassoc", "arcp", "nsz"}
# `_LeanCache` relies on numba's internals, so any other version keeps its own cache.
_LEAN = numba.__version__.startswith("0.68.") and not numba.config.DISABLE_JIT


class _LeanCache(FunctionCache):
    """Numba imports its whole compiler before it loads a kernel, which is a fifth of a job's start-up."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile for `ifsim.machine.parallel`. Where the install is read-only, numba caches in the user's cache folder."""
    options = {"nogil": True, "fastmath": _FAST, "error_model": "numpy"}
    try:
        compiled = numba.njit(cache=True, **options)(function)
        if _LEAN:
            compiled._cache.__class__ = _LeanCache
        return compiled
    except RuntimeError:  # No folder can be written, so every run compiles.
        return numba.njit(**options)(function)


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """A helper of the kernels in the same file. It counts no references, which would cost more than its work."""
    return numba.njit(fastmath=_FAST, error_model="numpy", forceinline=True, _nrt=False)(function)


def helper(function: Callable[..., Any]) -> Callable[..., Any]:
    """As `inlined`, for one so long that a copy at each call would slow the compilation down."""
    return numba.njit(fastmath=_FAST, error_model="numpy", _nrt=False)(function)


class _FirstCompilation(event.Listener):
    def __init__(self, announce: Callable[[], None]) -> None:
        self._announce: Callable[[], None] | None = announce

    def on_start(self, _: object) -> None:
        announce, self._announce = self._announce, None
        if announce is not None:
            announce()

    def on_end(self, _: object) -> None:
        """Only the start matters."""


@contextmanager
def announcing_compilation(announce: Callable[[], None]) -> Iterator[None]:
    """Call `announce` once, if a kernel is not in the cache."""
    with event.install_listener("numba:compile", _FirstCompilation(announce)):
        yield


def load_runtime() -> None:
    """Numba sets itself up at the first kernel call. Done here, that counts as start-up and not as analysis."""
    if _LEAN:
        rtsys.initialize(cpu_target.target_context)
    else:
        cpu_target.target_context.refresh()
