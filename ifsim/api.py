"""The Python interface: run a deck with parameters, and read a results folder as arrays."""

from collections.abc import Mapping
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from ifsim import limits
from ifsim.errors import InputError
from ifsim.machine.parallel import limited_threads

if TYPE_CHECKING:
    from ifsim.postproc.results import Results


def run(
    deck: str | PathLike[str],
    parameters: Mapping[str, float | str] | None = None,
    *,
    output: str | PathLike[str] | None = None,
    threads: int | None = None,
    resume: bool = False,
    retrain: bool = False,
    train_only: bool = False,
    quiet: bool = True,
) -> "Results":
    """Run a deck as `ifsim deck` does, with `parameters` replacing its *Parameter values, and return its results.

    A wrong deck raises `DeckError`. An analysis that stops early returns what converged; see `Results.status`.
    """
    if threads is not None and not (isinstance(threads, Integral) and 0 <= threads <= limits.THREADS):
        raise InputError(f"threads must be a whole number from 1 to the limit of {limits.THREADS}, not {threads!r}")
    from ifsim.jobs.launch import launch
    from ifsim.jobs.options import Options
    from ifsim.output.console import Console

    options = Options(resume, retrain, train_only)
    with limited_threads(threads and int(threads)):
        summary, folder = launch(
            Path(deck), None if output is None else Path(output), parameters or {}, options, Console(quiet)
        )
    if summary["status"] == "interrupted":
        raise KeyboardInterrupt
    return read(folder)


def read(folder: str | PathLike[str]) -> "Results":
    """The results in `folder`, also those of a running or stopped job."""
    from ifsim.postproc.results import Results

    return Results(Path(folder))
