"""The Python interface: run a deck with parameters, and read a results folder as arrays."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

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
    from ifsim.launch import Options, launch
    from ifsim.output.console import Console
    from ifsim.parallel import use_threads

    use_threads(threads)
    options = Options(resume, retrain, train_only)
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
