"""The stages before an I-FENN analysis: the coarse runs, then training. Each is skipped if its inputs are unchanged."""

import math
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ifsim.arrays import Array
from ifsim.errors import InputError, Stopped
from ifsim.jobs.recording import Recording
from ifsim.machine.archive import Unreadable
from ifsim.machine.digest import digest
from ifsim.machine.version import VERSION
from ifsim.model.identity import fingerprints, ranges_identity, recipe_identity, search_identity
from ifsim.model.networks import NetworkPlan, Recipe
from ifsim.model.signature import Signature
from ifsim.network.availability import training_obstacle
from ifsim.network.dataset import RUN_FILE, TrainingRun, on_one_grid, pack_run, stored_fingerprint
from ifsim.network.storage import SHIPPED, Network, Pretrained, load_network
from ifsim.output.console import Advance, Console
from ifsim.output.folder import Folder, write_atomically
from ifsim.output.log import Log
from ifsim.output.summary import COMPLETED, INTERRUPTED, Summary
from ifsim.output.tables import as_csv
from ifsim.solvers.progress import Increment

if TYPE_CHECKING:
    from ifsim.jobs.cluster import Workers
    from ifsim.network.search import Record, Trial
    from ifsim.network.training import Training
    from ifsim.solvers.ifenn.attached import Predictor

_CUT_SHORT, _FEWEST = ", cut short", 4


@dataclass(frozen=True)
class Shelf:
    """Where coarse runs and networks are kept: in a job's folder by name, or in a study's by what
    they are made from.
    """

    path: Path
    shared: bool = False


class Preparation:
    def __init__(self, plan: NetworkPlan, shelf: Shelf, retrain: bool = False) -> None:
        self.plan, self._retrain = plan, retrain
        self.run_fingerprints = [digest(fingerprints(model)) for model in plan.runs]
        self.fingerprint = self._fingerprint(plan.rough or plan.recipe)
        self._name = re.sub(r'[\\/:*?"<>|\x00-\x1f]', "_", plan.name)[:100]
        self.folder = shelf.path / f"network_{self.fingerprint[:12]}" if shelf.shared else shelf.path
        self.file = plan.file or (self.folder / f"{self._name}.safetensors" if plan.runs else SHIPPED)
        self.run_folders = [
            shelf.path / (f"training_{fingerprint[:12]}" if shelf.shared else f"{self._name}_training_{number}")
            for number, fingerprint in enumerate(self.run_fingerprints, 1)
        ]

    def _fingerprint(self, recipe: Recipe | None) -> str:
        return digest(self.run_fingerprints, recipe and recipe_identity(recipe), search_identity(self.plan.search))

    def stored(self) -> Network | Pretrained | None:
        """The network on the shelf, if it is the one that the plan asks for, or that one trained in full."""
        if not self.plan.runs:
            return load_network(self.file)
        with suppress(Unreadable):
            network = load_network(self.file)
            fits = network.fingerprint in (self.fingerprint, self._fingerprint(self.plan.recipe))
            whole = self.plan.anchored or not network.record.get("cut_short")
            return network if fits and whole and not self._retrain else None
        return None

    def obstacle(self, summary: Summary) -> str | None:
        """Why the network cannot be had on this machine, if so."""
        if self.plan.recipe is None or self.stored() is not None:
            return None
        with summary.timing("training"):
            return training_obstacle()

    def _make_runs(self, log: Log, summary: Summary) -> None:
        for index, (model, folder) in enumerate(zip(self.plan.runs, self.run_folders)):
            if not self.has_run(index):
                with summary.timing("training_runs"):
                    self.make_run(index, log.console)
            log.note(f"training run {index + 1}: {model.size_in_words}, in {folder}")
            if stored_fingerprint(folder) != self.run_fingerprints[index] and not self.plan.pretrained:
                log.warn(f"the training run in {folder} stopped early, so past its end the anchor alone predicts")

    def network(self, log: Log, summary: Summary, results: Path, scheduler: str | None) -> "Predictor":
        """Or, for the interpolated field, the coarse run."""
        runs = [os.path.relpath(folder, results) for folder in self.run_folders]
        if self.plan.recipe is None:
            self._make_runs(log, summary)
            summary.context["network"] = {"name": None, "training_runs": runs}
            return TrainingRun(self.plan.runs[0], self.run_folders[0])
        network = self.stored()
        if network is not None:
            source = "pretrained network" if self.file == SHIPPED else f"network in {self.file}"
            log.say(f"Using the {source}" + ": its inputs are unchanged" * bool(self.plan.runs))
            if isinstance(network, Network) and network.recipe.preset == "paper" and not network.bounded:
                log.warn(
                    "this network of preset=paper lacks the tanh that ends each block, so it carries over poorly to "
                    "finer meshes. Train it again, with --retrain"
                )
            if network.recipe.rough and not self.plan.anchored:
                log.warn("this network was trained briefly, for an anchored analysis; train it with --train-only")
        else:
            self._make_runs(log, summary)
            with summary.timing("training"), log.console.stage("Search" if self.plan.search else "Training") as advance:
                if scheduler is None:
                    network = self.train(advance)
                else:
                    from ifsim.jobs.cluster import cluster

                    with cluster(scheduler) as workers:
                        network = self.train(advance, workers)
            log.say(f"Trained the network to a loss of {network.record['loss']:.3g}, and stored it in {self.file}")
        summary.context["network"] = {"name": None, "preset": network.recipe.preset, "training_runs": runs}
        if self.file == SHIPPED:
            return network
        self._write_tables(network, results)
        rse = network.record["rse"][-1] if isinstance(network, Network) else None
        figures = {"file": os.path.relpath(self.file, results), "loss": network.record["loss"], "rse": rse}
        summary.context["network"] |= {"name": self._name} | figures
        return network

    def prepared(self) -> "Predictor":
        """What `network` has left on the shelf."""
        return load_network(self.file) if self.plan.recipe else TrainingRun(self.plan.runs[0], self.run_folders[0])

    def damaged_places(self) -> Array | None:
        """Those of the coarse runs that are at hand."""
        pairs = enumerate(zip(() if self.plan.pretrained else self.plan.runs, self.run_folders))
        runs = [TrainingRun(model, folder) for index, (model, folder) in pairs if self.has_run(index)]
        return np.concatenate([run.damaged_places() for run in runs]) if runs else None

    def has_run(self, index: int) -> bool:
        wanted = self.run_fingerprints[index]
        return stored_fingerprint(self.run_folders[index]) in (wanted, wanted + _CUT_SHORT * self.plan.anchored)

    def make_run(self, index: int, console: Console) -> None:
        """An anchored job can do with one that stops early."""
        model, states = self.plan.runs[index], []

        def keep(increment: Increment) -> None:
            states.append((increment.time, increment.solution.state.displacement, increment.solution.state.field))

        def store(mark: str) -> None:
            folder.write(RUN_FILE, [pack_run(self.run_fingerprints[index] + mark, *map(list, zip(*states)))])

        with Folder(self.run_folders[index]) as folder:
            folder.clear(first=[RUN_FILE])
            # This mesh is meant to be coarse, so its warnings stay in its own log.
            log, summary = (
                Log(folder.claim("training.log"), console, shows_warnings=False),
                Summary("training", model),
            )
            with summary.concluding(folder, log):
                log.note(f"ifsim {VERSION}: a training run, {model.size_in_words}")
                try:
                    Recording(model, folder, log, summary).run("Training run", observe=keep)
                except Stopped:
                    if self.plan.anchored and len(states) >= _FEWEST:
                        store(_CUT_SHORT)
                    raise
                store("")
        if summary.figures["status"] == INTERRUPTED:
            raise KeyboardInterrupt
        if summary.figures["status"] != COMPLETED and not self.has_run(index):
            raise Stopped(f"the training run stopped: {summary.figures['reason']}")

    def data(self) -> tuple[list[TrainingRun], Signature]:
        runs = [TrainingRun(model, folder) for model, folder in zip(self.plan.runs, self.run_folders)]
        return runs, on_one_grid(runs)

    def train(self, advance: Advance, workers: "Workers | None" = None) -> Network | Pretrained:
        if obstacle := training_obstacle():
            raise InputError(obstacle)
        from ifsim.network.training import restoring_torch

        self.folder.mkdir(parents=True, exist_ok=True)
        self.file.parent.mkdir(parents=True, exist_ok=True)

        def report(done: float, loss: float) -> None:
            advance(done, f"loss {loss:.3g}")

        network: Network | Pretrained
        with restoring_torch():
            if self.plan.pretrained:
                from ifsim.network.pretrained.training import trained

                assert self.plan.recipe is not None
                network = trained(self.plan.recipe, zip(self.plan.runs, self.run_folders), report)
            elif self.plan.search is None:
                network = self._training().run(report)
            else:
                network = self._search(advance, workers)
        short = [*map(stored_fingerprint, self.run_folders)] != self.run_fingerprints
        network = replace(network, fingerprint=self.fingerprint, record=network.record | {"cut_short": short})
        write_atomically(self.file, [network.pack()], durable=True)
        return network

    def _training(self) -> "Training":
        from ifsim.network.rough import RoughTraining, worthwhile_steps
        from ifsim.network.training import Training

        plan, (runs, signature) = self.plan, self.data()
        assert plan.recipe is not None
        if plan.rough is None:
            return Training(plan.recipe, runs, signature)
        return RoughTraining(replace(plan.rough, adam=worthwhile_steps(runs, plan.unknowns)), runs, signature)

    def _search(self, advance: Advance, workers: "Workers | None") -> Network:
        """The best network so far is stored with the records of all trials, so one file is the whole state."""
        from ifsim.network.search import Trial

        search, path = self.plan.search, self.folder / f"{self._name}_search.ifsim"
        assert search is not None and self.plan.recipe is not None
        # More trials carry on the same search.
        fingerprint = digest(self.run_fingerprints, recipe_identity(self.plan.recipe), ranges_identity(search))
        best, records, at_once = None, [], workers.size if workers else 1
        with suppress(Unreadable):
            stored = Network.load(path)
            if (
                stored.fingerprint == fingerprint
                and not self._retrain
                and len(stored.record["trials"]) <= search.trials
            ):
                best, records = stored, stored.record["trials"]
        while numbers := sorted(set(range(1, search.trials + 1)) - {record["trial"] for record in records})[:at_once]:
            trials = [Trial(number, search, self.plan.recipe, list(records)) for number in numbers]
            for record, network in self._outcomes(trials, workers):
                lowest = min((r["validation_error"] for r in records if r["status"] == "completed"), default=math.inf)
                records.append(record)
                best = network if network is not None and record["validation_error"] < lowest else best
                if best is not None:
                    best = replace(best, fingerprint=fingerprint, record=best.record | {"trials": records})
                    write_atomically(path, [best.pack()], durable=True)
                    self._write_tables(best, self.folder)
                advance(len(records) / search.trials, f"trial {record['trial']} {record['status']}")
        if best is None:
            raise Stopped("no trial of the search completed; lower the learning rate, or narrow the ranges")
        return best

    def _outcomes(self, trials: list["Trial"], workers: "Workers | None") -> Iterator[tuple["Record", Network | None]]:
        """In the order of their numbers, so that a search does not depend on which worker was faster."""
        if workers is None:
            yield from map(self._try, trials)
            return
        for _, result in sorted(workers.each(self._try, [(trial,) for trial in trials]), key=lambda pair: pair[0]):
            if isinstance(result, Exception):
                raise Stopped(f"a trial of the search failed: {result}")
            yield result

    def _try(self, trial: "Trial") -> tuple["Record", Network | None]:
        return trial.run(*self.data())

    def _write_tables(self, network: Network | Pretrained, folder: Path) -> None:
        record = network.record
        tables: dict[str, list[Any]] = {"loss": [["iteration", "optimiser", "loss"], *record["losses"]]}
        if isinstance(network, Network):
            columns = ("rse", "relative_error", "largest", "largest_label")
            names = ["rse", "relative_error", "max_nonlocal_strain", "true_max_nonlocal_strain"]
            errors = zip(range(1, len(record["rse"]) + 1), network.signature.times, *(record[name] for name in columns))
            tables["errors"] = [["increment", "time", *names], *errors]
        if trials := sorted(record.get("trials", []), key=lambda trial: trial["trial"]):
            figures = ["validation_error", "loss", "rse", "seconds"]
            rows = [
                [t["trial"], t["status"], *t["parameters"].values(), *(t.get(name) for name in figures)] for t in trials
            ]
            tables["search"] = [["trial", "status", *trials[0]["parameters"], *figures], *rows]
        for suffix, table in tables.items():
            write_atomically(folder / f"{self._name}_{suffix}.csv", [as_csv(table).encode()])
