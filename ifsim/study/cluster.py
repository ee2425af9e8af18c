"""Dask workers: processes on this machine, or those of a scheduler that shares its file system."""

import logging
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import dask
from distributed import Client, KilledWorker, LocalCluster, as_completed

from ifsim.errors import InputError, Stopped
from ifsim.memory import keep_freed_memory
from ifsim.parallel import threads, use_threads

if TYPE_CHECKING:
    from ifsim.network.search import Record, Trial
    from ifsim.network.storage import Network
    from ifsim.preparation import Preparation

_CONNECTION_SECONDS = 10


class Workers:
    def __init__(self, client: Any, threads_each: int) -> None:
        self._client, self._threads = client, threads_each

    @property
    def size(self) -> int:
        return max(len(self._client.nthreads()), 1)

    def each(self, task: Callable[..., Any], calls: Sequence[tuple[Any, ...]]) -> Iterator[tuple[int, Any]]:
        """(index, result) of each call as it ends.

        Dask repeats the call of a lost worker; one that fails gives its error.
        """
        futures = {
            self._client.submit(_Call(task, call, self._threads), pure=False, priority=-index): index
            for index, call in enumerate(calls)
        }
        for future in as_completed(futures):
            try:
                yield futures[future], future.result()
            except KilledWorker:
                yield futures[future], Stopped("its worker died each time that it was tried; it may need more memory")
            except Exception as error:
                yield futures[future], error

    def run_trials(
        self, preparation: "Preparation", trials: list["Trial"]
    ) -> Iterator[tuple["Record", "Network | None"]]:
        """In the order of their numbers, so that a search does not depend on which worker was faster."""
        for _, result in sorted(
            self.each(_run_trial, [(preparation, trial) for trial in trials]), key=lambda pair: pair[0]
        ):
            if isinstance(result, Exception):
                raise Stopped(f"a trial of the search failed: {result}")
            yield result


class _Call:
    """A call that Dask passes on whole, without looking into its arguments."""

    def __init__(self, task: Callable[..., Any], arguments: tuple[Any, ...], threads_each: int) -> None:
        self.__name__, self._task, self._arguments, self._threads = task.__name__, task, arguments, threads_each

    def __call__(self) -> Any:
        use_threads(self._threads)
        keep_freed_memory()
        return self._task(*self._arguments)


def _run_trial(preparation: "Preparation", trial: "Trial") -> tuple["Record", "Network | None"]:
    return trial.run(*preparation.data())


@contextmanager
def cluster(scheduler: str | None, most: int = 1) -> Iterator[Workers]:
    """With no `scheduler`, up to `most` local workers share this process's threads, and listen on loopback only."""
    settings = {"distributed.admin.large-graph-warning-threshold": "1GB", "distributed.worker.daemon": False}
    with ExitStack() as stack:
        stack.enter_context(dask.config.set(settings | {"distributed.worker.profile.enabled": False}))
        logging.getLogger("distributed").setLevel(logging.CRITICAL)
        if scheduler is None:
            count = min(threads(), most)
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
        yield Workers(client, 0)
