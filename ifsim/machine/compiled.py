"""The numba settings that all kernels share."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numba
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

from ifsim.machine.kernel_cache import KernelFiles, source_checksum

Count = tuple[int, ...]
"""A tuple that stands for its length. Numba knows that at compile time, and unrolls the loops that it bounds."""

# Everything but the assumption of finite values: a diverging iteration must be able to show its NaNs.
_FAST = {"contract", "reassoc", "arcp", "nsz"}
_KERNEL = {"nogil": True, "fastmath": _FAST, "error_model": "numpy"}


class _Cache(FunctionCache):
    """Compiled code needs numba's runtime only. Numba's own cache loads its compiler too, in a tenth of a small job."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)


class _Kernel:
    """Numba's dispatcher, with a check of its cache before the first call."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function, self._opening, self._signatures = function, threading.Lock(), 0
        self._dispatcher: Any = None
        self._files: KernelFiles | None = None
        source = Path(function.__code__.co_filename)
        self._prefix, self._version = f"{source.stem}.{function.__name__}-", source_checksum(source)
        # Numba names its files after the function, so each version of the source gets its own.
        function.__qualname__ = f"{function.__name__}-{self._version}"

    def _open(self) -> None:
        try:
            dispatcher = numba.njit(**_KERNEL)(self._function)
            dispatcher._cache = _Cache(self._function)
            files = KernelFiles(Path(dispatcher.stats.cache_path), self._prefix, self._version)
            files.verify()
            self._files, self._dispatcher = files, dispatcher
        except (RuntimeError, OSError):  # No folder can be written, so every run compiles.
            self._dispatcher = numba.njit(**_KERNEL)(self._function)

    def __call__(self, *arguments: Any) -> Any:
        if self._dispatcher is None:
            with self._opening:
                if self._dispatcher is None:
                    self._open()
        try:
            result = self._dispatcher(*arguments)
        except OSError:  # It is compiled and has not run, but the disk is too full to keep it.
            result = self._dispatcher(*arguments)
        if self._signatures != (count := len(self._dispatcher.overloads)):
            self._signatures = count
            if self._files and self._dispatcher.stats.cache_misses:
                self._files.record()
        return result


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile for `ifsim.machine.parallel`. Where the install is read-only, numba caches in the user's cache folder.

    Only Python can call it.
    """
    if numba.config.DISABLE_JIT:
        raise RuntimeError("NUMBA_DISABLE_JIT is set, and ifsim's kernels run only when compiled; unset it")
    return _Kernel(function)


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """A helper of kernels. It counts no references, which would cost more than its work."""
    return numba.njit(fastmath=_FAST, error_model="numpy", forceinline=True, _nrt=False)(function)


def helper(function: Callable[..., Any]) -> Callable[..., Any]:
    """As `inlined`, for one so long that a copy at each call would slow the compilation down.

    A run that compiles it calls another copy than a run that loads the cache. They give the same bits only if neither
    reorders its arithmetic. So it does not, and may call nothing but `helper` and `strictly_inlined` functions.
    """
    return numba.njit(fastmath=False, error_model="numpy", _nrt=False)(function)


def strictly_inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    return numba.njit(fastmath=False, error_model="numpy", forceinline=True, _nrt=False)(function)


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


@kernel
def load_runtime() -> None:
    """Numba sets itself up at the first kernel call. Made here, that counts as start-up and not as analysis."""
