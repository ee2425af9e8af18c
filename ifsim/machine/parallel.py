"""One thread count for kernels, MKL, BLAS and torch, and the pool that runs the kernels.

Kernels release the GIL and run on sleeping Python threads. Unlike an OpenMP pool those never spin, so jobs that share
cores do not starve each other.
"""

import math
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from ifsim.machine import cgroups

_QUEUE_VARIABLES = ("SLURM_CPUS_PER_TASK", "NSLOTS", "PBS_NP", "NCPUS", "LSB_DJOB_NUMPROC")
_POOL_VARIABLES = ("OMP_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")
# NumPy's BLAS gets short vectors here, or is called from our own threads. More threads only slow it down.
_BLAS_THREADS = 1
# Waking a thread takes as long as about this many multiplications.
_SMALLEST_SHARE = 400_000
_threads = _requested = 0
# OMP_NUM_THREADS as `use_threads` found it, and as it left it. Only the first says what was granted.
_found_and_left = ("", "")


def available_cores(in_dask_worker: bool = False) -> int:
    """The fewest of: CPU affinity, the container's quota, and what a batch queue granted."""
    counts = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1]
    granted = [os.environ.get(name, "") for name in _QUEUE_VARIABLES]
    # Dask sets 1 in its workers, whatever they were granted.
    granted += [] if in_dask_worker and _openmp_setting() == "1" else [_openmp_setting()]
    counts += [int(text) for text in granted if text.isdecimal() and int(text) > 0]
    return math.ceil(min(*counts, cgroups.cpu_limit()))


def _openmp_setting() -> str:
    (found, left), now = _found_and_left, os.environ.get("OMP_NUM_THREADS", "")
    return found if now == left else now


def threads() -> int:
    return _threads or available_cores()


def requested_threads() -> int | None:
    """The count that the user gave, if any."""
    return _requested or None


def use_threads(count: int | None) -> None:
    """Set the thread count of ifsim's own process, by default to the available cores.

    Libraries that load later read the environment.
    """
    global _threads, _requested, _found_and_left
    _threads, _requested = count or available_cores(), count or 0
    _found_and_left = (_openmp_setting(), str(_threads))
    for name in _POOL_VARIABLES:
        if name != "NUMBA_NUM_THREADS" or "numba" not in sys.modules:
            os.environ[name] = str(_threads)
    os.environ["OPENBLAS_NUM_THREADS"] = str(_BLAS_THREADS)
    _shorten_spinning()
    if "numpy" in sys.modules:
        _limit_loaded_libraries()


@contextmanager
def limited_threads(count: int | None) -> Iterator[None]:
    """As `use_threads`, for a while, in the process of a program that imports ifsim."""
    global _threads, _requested
    # SciPy has a BLAS of its own, whose limit can be set and lifted only once it is loaded.
    import scipy.linalg  # noqa: F401

    before = _threads, _requested
    _threads, _requested = count or available_cores(), count or 0
    with restoring_environment():
        _shorten_spinning()
        counts = _limit_loaded_libraries()
        try:
            yield
        finally:
            _threads, _requested = before
            for pool, own in counts:
                pool.set_num_threads(own)


def _shorten_spinning() -> None:
    """OpenMP workers spin for up to 200 ms by default before they sleep."""
    os.environ.setdefault("KMP_BLOCKTIME", "1")
    os.environ.setdefault("GOMP_SPINCOUNT", "3000")


def _limit_loaded_libraries() -> list[tuple[Any, int]]:
    """Their pools, each with the count that it had."""
    from threadpoolctl import ThreadpoolController

    counts = [(pool, pool.num_threads) for pool in ThreadpoolController().lib_controllers]
    for pool, _ in counts:
        pool.set_num_threads(_BLAS_THREADS if pool.internal_api == "openblas" else _threads)
    return counts


@contextmanager
def restoring_environment() -> Iterator[None]:
    before = dict(os.environ)
    try:
        yield
    finally:
        for name in os.environ.keys() - before:
            del os.environ[name]
        os.environ.update(before.items() - os.environ.items())


@cache
def _pool(workers: int, name: str = "kernel") -> Any:
    from concurrent.futures import ThreadPoolExecutor

    return ThreadPoolExecutor(workers, thread_name_prefix=name)


def run_ranges(kernel: Callable[..., Any], count: int, cost: int, *arguments: Any) -> list[Any]:
    """Call `kernel(start, stop, *arguments)` on shares of `range(count)`; an item takes `cost` multiplications."""
    shares = max(1, min(threads(), count * cost // _SMALLEST_SHARE))
    edges = [count * share // shares for share in range(shares + 1)]
    others = [_pool(threads() - 1).submit(kernel, *span, *arguments) for span in zip(edges[1:-1], edges[2:])]
    return [kernel(0, edges[1], *arguments), *(future.result() for future in others)]


def sum_ranges(kernel: Callable[..., Any], count: int, cost: int, *arguments: Any) -> Any:
    """As `run_ranges`, for a kernel that returns its share of a sum."""
    total, *others = run_ranges(kernel, count, cost, *arguments)
    for share in others:
        total += share
    return total


class BackgroundTask:
    """One piece of work at a time, beside the caller's own. What it raises comes from the next `start` or `finish`."""

    def __init__(self) -> None:
        self._pending: Any = None

    def start(self, work: Callable[[], None], beside: bool = True) -> None:
        self.finish()
        if beside and threads() > 1:
            self._pending = _pool(1, "background").submit(work)
        else:
            work()

    def finish(self) -> None:
        pending, self._pending = self._pending, None
        if pending is not None:
            pending.result()
