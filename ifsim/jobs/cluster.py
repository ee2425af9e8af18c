"""Dask workers: processes on this machine, or those of a scheduler that shares its file system."""

import logging
import os
import platform
import tempfile
from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import dask
from distributed import Client, KilledWorker, LocalCluster, as_completed, get_worker

from ifsim import limits
from ifsim.errors import InputError, Stopped
from ifsim.machine.memory import keep_freed_memory
from ifsim.machine.parallel import available_cores, requested_threads, restoring_environment, threads, use_threads

_CONNECTION_SECONDS = 10
_JOB_VARIABLES = ("SLURM_JOB_ID", "PBS_JOBID", "JOB_ID", "LSB_JOBID")


class Workers:
    """A call gets `threads_each`. On a `remote` worker it gets its share of that worker's cores, up to as many."""

    def __init__(self, client: Any, threads_each: int, remote: bool = False) -> None:
        self._client, self._threads, self._remote = client, threads_each, remote

    def _sharers(self, calls: int) -> dict[str, int]:
        """By a worker's address, how many calls may run on its cores at once."""
        slots = self._client.nthreads()
        grants = self._client.run(_grant, on_error="ignore")
        totals: Counter[Hashable] = Counter()
        for address, grant in grants.items():
            totals[grant] += slots.get(address, 1)
        return {address: min(totals[grant], calls) for address, grant in grants.items()}

    @property
    def size(self) -> int:
        return max(len(self._client.nthreads()), 1)

    def each(self, task: Callable[..., Any], calls: Sequence[tuple[Any, ...]]) -> Iterator[tuple[int, Any]]:
        """(index, result) of each call as it ends.

        Dask repeats the call of a lost worker; one that fails gives its error.
        """
        sharers = self._sharers(len(calls)) if self._remote else None
        futures = {
            self._client.submit(_Call(task, call, self._threads, sharers), pure=False, priority=-index): index
            for index, call in enumerate(calls)
        }
        for future in as_completed(futures):
            try:
                yield futures[future], _result(future)
            except Exception as error:
                yield futures[future], error

    def start(self, task: Callable[..., Any], call: tuple[Any, ...]) -> Callable[[], Any]:
        """One call, while the caller goes on. What is returned waits for its result."""
        sharers = self._sharers(1) if self._remote else None
        return partial(_result, self._client.submit(_Call(task, call, self._threads, sharers), pure=False))


def _result(future: Any) -> Any:
    try:
        return future.result()
    except KilledWorker:
        raise Stopped("its worker died each time that it was tried; it may need more memory") from None


def _grant() -> Hashable:
    """Equal in the workers that share their cores."""
    cores = frozenset(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else None
    return platform.node(), cores, *(os.environ.get(name) for name in _JOB_VARIABLES)


class _Call:
    """A call that Dask passes on whole, without looking into its arguments."""

    def __init__(
        self, task: Callable[..., Any], arguments: tuple[Any, ...], threads_each: int, sharers: dict[str, int] | None
    ) -> None:
        self.__name__, self._task, self._arguments = task.__name__, task, arguments
        self._threads, self._sharers = threads_each, sharers

    def __call__(self) -> Any:
        share = self._threads
        if self._sharers is not None:
            worker = get_worker()
            share = available_cores(in_dask_worker=True) // self._sharers.get(worker.address, worker.state.nthreads)
        else:
            keep_freed_memory()  # A local worker is a process of ifsim's own.
        use_threads(max(min(share, self._threads), 1))
        return self._task(*self._arguments)


@contextmanager
def cluster(scheduler: str | None, most: int = 1) -> Iterator[Workers]:
    """With no `scheduler`, up to `most` local workers share this process's threads, and listen on loopback only."""
    settings = {"distributed.admin.large-graph-warning-threshold": "1GB", "distributed.worker.daemon": False}
    with ExitStack() as stack:
        stack.enter_context(dask.config.set(settings | {"distributed.worker.profile.enabled": False}))
        logger = logging.getLogger("distributed")
        stack.callback(logger.setLevel, logger.level)
        logger.setLevel(logging.CRITICAL)
        if scheduler is None:
            count = min(threads(), most)
            # Dask writes its workers' settings into this process's environment too.
            stack.enter_context(restoring_environment())
            scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            options: dict[str, Any] = {
                "host": "127.0.0.1",
                "dashboard_address": None,
                "worker_dashboard_address": None,
                "memory_limit": 0,
            }
            options |= {
                "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
                "local_directory": str(scratch),
            }
            local = stack.enter_context(
                LocalCluster(n_workers=count, threads_per_worker=1, silence_logs=logging.CRITICAL, **options)
            )
            yield Workers(stack.enter_context(Client(local)), threads() // count)
            return
        try:
            client = stack.enter_context(Client(scheduler, timeout=_CONNECTION_SECONDS))
        except (OSError, ValueError, TypeError) as error:
            raise InputError(f"cannot reach a Dask scheduler at {scheduler}: {error}") from None
        yield Workers(client, requested_threads() or limits.THREADS, remote=True)
