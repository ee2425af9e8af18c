"""What a study asks of a worker. Each task reads the deck itself, from the shared file system."""

import threading
import time
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ifsim.deck.build import Deck, read_deck
from ifsim.deck.language.parameters import Settings
from ifsim.jobs.design import run_design
from ifsim.jobs.job import run_job
from ifsim.jobs.options import Options
from ifsim.jobs.preparation import Preparation, Shelf
from ifsim.model.networks import NetworkPlan
from ifsim.output.console import Console
from ifsim.postproc.compare import compare
from ifsim.postproc.results import Results

# torch has one random generator a process, so a worker with several threads must still train one network at a time.
_TRAINING = threading.Lock()


@dataclass(frozen=True)
class Run:
    """One analysis of a study. `values` win over the `inherited` values of `--set`.

    A `plan` that it shares with other runs replaces its deck's.
    """

    deck: Path
    values: Settings
    inherited: Settings
    folder: Path
    shelf: Shelf
    options: Options
    plan: NetworkPlan | None = None

    def read(self) -> Deck:
        deck = read_deck(self.deck, self.values, self.options.train_only, self.inherited)
        return replace(deck, network=self.plan) if self.plan else deck

    def preparation(self) -> Preparation:
        plan = self.plan or self.read().network
        assert plan is not None
        return Preparation(plan, self.shelf, self.options.retrain)


def coarse_run(run: Run, index: int) -> dict[Path, float]:
    """Like `training`, returns the seconds that it took, by the path of what it made."""
    preparation, started = run.preparation(), time.perf_counter()
    preparation.make_run(index, Console(quiet=True))
    return {preparation.run_folders[index]: time.perf_counter() - started}


def training(run: Run) -> dict[Path, float]:
    with _TRAINING:
        preparation, started = run.preparation(), time.perf_counter()
        preparation.train(lambda done, state: None)
    return {preparation.file: time.perf_counter() - started}


def analysis(run: Run) -> dict[str, Any]:
    deck = run.read()
    job = deck, run.folder, replace(run.options, retrain=False, scheduler=None), Console(quiet=True)
    return run_design(*job, beside=False) if deck.safety else run_job(*job, run.shelf)


def comparison(folder: Path, reference: Path) -> dict[str, Any]:
    return compare(Results(folder), Results(reference))
