"""A job with a *Safety Format: its second run, if it needs one, and the design resistance."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from ifsim.deck.build import Deck, read_deck
from ifsim.deck.language.parameters import Settings
from ifsim.errors import Stopped
from ifsim.fem.mechanism import SHEAR
from ifsim.jobs.job import run_job
from ifsim.jobs.options import Options
from ifsim.machine import processes
from ifsim.machine.parallel import limited_threads, threads
from ifsim.materials import uncertainty
from ifsim.materials.design import Strengths, Uncertainty
from ifsim.model.model import Model
from ifsim.output.console import Console
from ifsim.output.folder import Folder
from ifsim.output.log import Log
from ifsim.output.summary import Summary

_Figures = dict[str, Any]
_SECOND = Strengths.CHARACTERISTIC.value
# A capacity that goes with the cube root of fc has this resistance factor in C40/50. Below it, the scatter of a brittle
# peak itself has probably closed the gap between the runs.
_SMALL_MARGIN = 1.12


def run_design(
    deck: Deck, path: Path, options: Options, console: Console, started: float | None = None, beside: bool = True
) -> _Figures:
    """As `run_job`. The second run goes `beside` the first on a Dask worker, if there is a core for it."""
    assert deck.safety is not None
    paired = deck.safety.type == "ecov"

    with ExitStack() as stack:
        workers = None
        if paired and (options.scheduler or (beside and threads() > 1 and processes.count() == 1)):
            from ifsim.jobs.cluster import cluster

            with limited_threads(max(threads() // 2, 1)):
                workers = stack.enter_context(cluster(options.scheduler))
            stack.enter_context(limited_threads(threads() - threads() // 2 * (not options.scheduler)))

        @contextmanager
        def designing(folder: Folder, log: Log, summary: Summary) -> Iterator[None]:
            summary.figures["design"] = None
            second: Callable[[], _Figures] | None = None
            if paired:
                call = (deck.path.absolute(), deck.settings, folder.claim(_SECOND).absolute(), options)
                second = workers.start(_characteristic_run, call) if workers else partial(_characteristic_run, *call)
            yield
            runs = [_failed(summary.figures, "the run")]
            if second:
                log.say("Waiting for the run with characteristic strengths")
                runs.append(_failed(second(), f"the run with characteristic strengths, in {path / _SECOND},"))
            summary.figures["design"] = _design(deck, runs, log)

        return run_job(deck, path, replace(options, scheduler=None), console, started=started, around=designing)


def _characteristic_run(deck: Path, settings: Settings, folder: Path, options: Options) -> _Figures:
    second = read_deck(deck, {}, inherited=settings, strengths=Strengths.CHARACTERISTIC)
    return run_job(second, folder, replace(options, scheduler=None), Console(quiet=True))


def _failed(run: _Figures, name: str) -> _Figures:
    if run["status"] == "interrupted":
        raise KeyboardInterrupt
    if run["reason"]:
        raise Stopped(f"there is no design resistance, since {name} stopped: {run['reason']}")
    if run["capacity"] is None:
        raise Stopped(
            f"there is no design resistance, since {name} reached no failure: {run['failure_evidence'][0]}. "
            "Push the last step farther; stop load= on *Static ends it after the failure"
        )
    return run


def _design(deck: Deck, runs: list[_Figures], log: Log) -> _Figures:
    assert deck.safety is not None
    capacities, modes = [run["capacity"] for run in runs], [run["failure_mode"] for run in runs]
    if len(set(modes)) > 1:
        log.warn(f"the mode of failure is {modes[0]} with mean strengths, but {modes[1]} with characteristic ones")
    factor = deck.safety.resistance_factor(capacities)
    if len(runs) > 1 and factor <= (1.0 if runs[0]["ductile"] else _SMALL_MARGIN):
        log.warn(
            f"the run with characteristic strengths carries {capacities[1]:.5g}, against the mean one's "
            f"{capacities[0]:.5g}. That leaves too small a margin for the materials; use type=global or partial"
        )
    if deck.safety.type == "partial":
        model_factor, source = 1.0, "the partial factors cover the model"
    elif deck.safety.model_factor:
        model_factor, source = deck.safety.model_factor, "the deck"
    else:
        worst = max((each for run in runs for each in _uncertainties(deck.model, run)), key=lambda each: each.factor)
        model_factor, source = worst.factor, worst.source
    return {
        "type": deck.safety.type,
        "resistance": capacities[0] / (factor * model_factor),
        "resistance_factor": factor,
        "model_factor": model_factor,
        "model_factor_source": source,
    } | (dict(zip(("mean", _SECOND), capacities)) if len(runs) > 1 else {})


def _uncertainties(model: Model, run: _Figures) -> list[Uncertainty]:
    """No test of the validation failed by crushing or in bond. Those take the larger factor of the brittle modes."""
    if run["ductile"]:
        return [uncertainty.YIELD]
    shear = [section.material.in_shear for section in model.sections if section.material.in_shear]
    shear += [uncertainty.PUNCHING] * model.axisymmetric
    shear = [each.on_mesh(run["elements_over_depth"]) for each in shear]
    return shear if shear and run["failure_mode"] == SHEAR else [*shear, uncertainty.FRACTURE]
