"""The processes that share one model under mpiexec. In a process that is alone, nothing here has any effect.

Each process has whole vectors and takes the same decisions, but holds its own elements only. So what is found from
elements must be summed or compared here before anything depends on it, and all must make these calls in the same order.
"""

import os
import sys
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, NamedTuple, NoReturn, TypeVar

from ifsim.errors import InputError, Stopped

if TYPE_CHECKING:
    from ifsim.arrays import Array

_Value = TypeVar("_Value")
_FAILED = -1.0
# In seconds: the pause of a process that waits for the first, and how long one that has failed waits for the others.
_PAUSE, _PATIENCE = 0.02, 10.0
_world: Any = None
_sole = False


class Launch(NamedTuple):
    rank: int
    size: int


def launch() -> Launch | None:
    """As mpiexec has set it. Slurm's srun sets the same variables for tasks that have nothing in common."""
    by_srun = "SLURM_STEP_ID" in os.environ and "MPI_LOCALNRANKS" not in os.environ
    for prefix in ("OMPI_COMM_WORLD_", *["PMI_"] * (not by_srun)):
        values = [os.environ.get(prefix + name, "") for name in ("RANK", "SIZE")]
        if all(value.isdecimal() for value in values):
            return Launch(*map(int, values))
    return None


def join(launched: Launch, words: list[str]) -> None:
    """Processes whose command lines differ are separate jobs, and stay alone."""
    global _world, _sole
    if launched.size == 1:
        _sole = True
        return
    from mpi4py import MPI
    from mpi4py.util import pkl5

    if MPI.COMM_WORLD.size != launched.size:
        raise InputError("this mpiexec belongs to another MPI than mpi4py does; use the one that came with mpi4py")
    calls = MPI.COMM_WORLD.allgather((os.getcwd(), words))
    if calls.count(calls[0]) == len(calls):
        _world = pkl5.Intracomm(MPI.COMM_WORLD.Dup())


def is_sole() -> bool:
    """Whether mpiexec has started this process and no other. Its children have the same variables, and are not."""
    return _sole


def communicator() -> Any:
    """None where the process is alone."""
    return _world


def count() -> int:
    return 1 if _world is None else _world.size


def rank() -> int:
    return 0 if _world is None else _world.rank


def is_first() -> bool:
    """The first process writes all files and messages."""
    return rank() == 0


def on_this_machine() -> int:
    if _world is None:
        return 1
    from mpi4py import MPI

    return collected(MPI.Get_processor_name()).count(MPI.Get_processor_name())


def _exchanged(value: float = 0.0, failure: BaseException | None = None) -> "Array":
    """The value of each process. Every call begins with this, so a process that has failed meets the others here."""
    import numpy as np

    caller = sys._getframe(2).f_lineno
    table = np.empty((_world.size, 2))
    _world.Allgather(np.array([caller if failure is None else _FAILED, value], dtype=float), table)
    failed = table[:, 0] == _FAILED
    if failed.any():
        if not failed.all():
            failure = _world.bcast(failure and _portable(failure), int(failed.argmax()))
        assert failure is not None
        raise _shared(failure)
    if (table[:, 0] != caller).any():
        if os.environ.get("IFSIM_DEBUG"):
            print("".join(traceback.format_stack(limit=8)), file=sys.__stderr__, flush=True)
        raise _shared(Stopped("the processes have taken different decisions. Run them on processors of one kind"))
    return table[:, 1]


def _shared(failure: BaseException) -> BaseException:
    """Marked as one that all processes raise."""
    vars(failure)["shared"] = True
    return failure


def _portable(failure: BaseException) -> BaseException:
    from numpy.linalg import LinAlgError

    if isinstance(failure, OSError):
        return OSError(failure.errno, failure.strerror or str(failure), failure.filename)
    for kind in (InputError, Stopped, MemoryError, KeyboardInterrupt, LinAlgError):
        if isinstance(failure, kind):
            return kind(str(failure))
    return RuntimeError(f"in process {rank()}: {failure!r}")


@contextmanager
def failing_together() -> Iterator[None]:
    """What one process raises within it, the others raise at their next call of this module, or at its end."""
    try:
        yield
    except BaseException as failure:
        if _world is not None and "shared" not in vars(failure):
            _exchanged(failure=failure)
        raise
    meet()


def stop_all(reason: str) -> NoReturn:
    """After a failure within a library, where the others may wait for this process for ever."""
    if _world is not None:
        arrival, deadline = _world.Ibarrier(), time.monotonic() + _PATIENCE
        while not arrival.Test():
            if time.monotonic() > deadline:
                print(f"stopped: in process {rank()}, {reason}", file=sys.__stderr__, flush=True)
                _world.Abort(1)
            time.sleep(_PAUSE)
    raise Stopped(reason)


def meet() -> None:
    if _world is not None:
        _exchanged()


def summed(value: float) -> float:
    return value if _world is None else float(_exchanged(value).sum())


def highest(value: float) -> float:
    return value if _world is None else float(_exchanged(value).max())


def anywhere(condition: Any) -> bool:
    return bool(condition if _world is None else _exchanged(bool(condition)).any())


def everywhere(condition: Any) -> bool:
    return bool(condition if _world is None else _exchanged(bool(condition)).all())


def assembled(share: "Array") -> "Array":
    """The sum of each process's `share`, in its place."""
    if _world is not None:
        _exchanged()
        _reduce(share, "SUM")
    return share


def highest_entries(values: "Array") -> "Array":
    """In their place."""
    if _world is not None:
        _exchanged()
        _reduce(values, "MAX")
    return values


def _reduce(values: "Array", operation: str) -> None:
    from mpi4py import MPI

    _world.Allreduce(MPI.IN_PLACE, values, getattr(MPI, operation))


def collected(value: _Value) -> list[_Value]:
    """That of each process."""
    if _world is None:
        return [value]
    _exchanged()
    return _world.allgather(value)


def chained(items: list[_Value]) -> list[_Value]:
    """Those of all processes, in one list."""
    if _world is None:
        return items
    _exchanged()
    return [item for own in _world.allgather(items) for item in own]


def collected_on_first(value: _Value) -> list[_Value]:
    """The other processes get none."""
    if _world is None:
        return [value]
    _exchanged()
    return _world.gather(value) or []


def on_first(work: Callable[[], _Value]) -> _Value | None:
    """The first process does it alone, and the others sleep meanwhile."""
    global _world
    if (world := _world) is None:
        return work()
    meet()
    with failing_together():
        try:
            _world = None
            return work() if world.rank == 0 else None
        finally:
            _world, arrival = world, world.Ibarrier()
            while not arrival.Test():
                time.sleep(_PAUSE)
