"""Runs a study in stages: coarse runs, networks, analyses, comparisons. What several runs need is made once."""

import json
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ifsim.deck.build import Deck
from ifsim.deck.language.parameters import Settings
from ifsim.errors import InputError, Stopped, counted
from ifsim.jobs import study_tasks
from ifsim.jobs.cluster import Workers, cluster
from ifsim.jobs.options import Options
from ifsim.jobs.preflight import check_machine, machine_warnings
from ifsim.jobs.preparation import Preparation, Shelf
from ifsim.jobs.sharing import shared_plans
from ifsim.jobs.study_table import Row, study_table
from ifsim.jobs.study_tasks import Run
from ifsim.machine.digest import digest
from ifsim.machine.version import VERSION
from ifsim.model.identity import fingerprints, procedure_identity
from ifsim.network.storage import load_network
from ifsim.output.console import Console
from ifsim.output.folder import FORMAT, Folder
from ifsim.output.log import Log
from ifsim.output.summary import COMPLETED, Summary
from ifsim.postproc.results import Results


@dataclass(eq=False)
class _Entry:
    """A run, and what is known of it. `fingerprint` covers all that its results depend on."""

    run: Run
    row: Row
    fingerprint: str = ""
    preparation: Preparation | None = None
    reference: "_Entry | None" = None

    @property
    def pending(self) -> bool:
        return self.row.summary["status"] == "pending"


def run_study(deck: Deck, path: Path, settings: Settings, options: Options, console: Console) -> dict[str, Any]:
    summary = Summary(deck.path.stem, deck.model)
    study = _Study(deck, path.resolve(), settings, options)
    searching = any(entry.preparation and entry.preparation.plan.search for entry in study.entries)
    with cluster(options.scheduler, 2**10 if searching else len(study.entries)) as workers, Folder(path) as folder:
        folder.refuse_foreign(["study.csv", "summary.json", "job.json", f"{summary.job}.log"])
        study.reuse_or_clear(folder)
        log = Log(folder.claim(f"{summary.job}.log"), console)
        with summary.concluding(folder, log):
            log.say(
                f"ifsim {VERSION}: {deck.path}, "
                f"a study of {counted(len(study.rows), 'run')} on {counted(workers.size, 'worker')}"
            )
            study.run(workers, folder, log, summary)
        done = sum(row.summary["status"] == COMPLETED for row in study.rows)
        console.say(f"{done} of {counted(len(study.rows), 'run')} completed in {summary.elapsed:.1f} s")
        console.say(f"Open {path / 'study.csv'}, or run: ifsim report {path}")
    return summary.figures


class _Study:
    def __init__(self, deck: Deck, path: Path, settings: Settings, options: Options) -> None:
        self._deck, self._path, self._options = deck, path, options
        blank = Run(deck.path.absolute(), {}, settings, path, Shelf(path / "shared", shared=True), options)
        self._files: dict[Path, str] = {}
        runs = [replace(blank, values=values) for values in deck.study]
        self.entries = [self._entry(Row(deck.study[i], f"run_{i + 1:03d}"), run) for i, run in enumerate(runs)]
        plans = [entry.preparation.plan if entry.preparation else None for entry in self.entries]
        for index, plan in shared_plans(plans, deck.study).items():
            self.entries[index] = self._entry(self.entries[index].row, replace(runs[index], plan=plan))
        self.rows = [entry.row for entry in self.entries]
        for entry in list(self.entries) if deck.reference and not options.train_only else []:
            entry.reference = self._reference_of(entry) if entry.pending else None

    def _entry(self, row: Row, run: Run) -> _Entry:
        entry = _Entry(replace(run, folder=self._path / row.folder), row)
        try:
            deck = entry.run.read()
            if not self._options.scheduler:
                check_machine(deck)
            plan = deck.network
            entry.preparation = preparation = Preparation(plan, run.shelf, self._options.retrain) if plan else None
            network = preparation and (
                preparation.fingerprint if preparation.plan.runs else load_network(preparation.file).identity
            )
            if plan and plan.file and network and self._files.setdefault(plan.file.resolve(), network) != network:
                raise InputError(
                    f"another run of this study keeps a different network in {plan.file}; leave out file=, "
                    "or vary it too"
                )
            procedures = [procedure_identity(step) for step in deck.model.steps]
            entry.fingerprint = digest(
                fingerprints(deck.model), procedures, network, self._options.train_only, *deck.safety or ()
            )
        except InputError as error:
            row.fail(error)
        return entry

    def _reference_of(self, entry: _Entry) -> _Entry:
        variation, values = self._deck.reference, entry.row.combination
        assert variation is not None
        if variation.path is None:
            # Its lines may use parameters that the study varies.
            variation = entry.run.read().reference or variation
        run = replace(
            entry.run, deck=(variation.path or self._deck.path).absolute(), values=variation.values, plan=None
        )
        run = replace(run, inherited={**entry.run.inherited, **values})
        row = Row(values | variation.values, f"reference_{len(self.entries) - len(self.rows) + 1:03d}")
        reference = self._entry(row, run)
        twin = next((other for other in self.entries if other.fingerprint == reference.fingerprint != ""), None)
        if twin is None:
            self.entries.append(reference)
        return twin or reference

    def reuse_or_clear(self, folder: Folder) -> None:
        """With --resume, an unchanged run that is finished is kept, and an unfinished one goes on
        from its checkpoint.
        """
        earlier = {}
        if self._options.resume and not self._options.retrain:
            with suppress(OSError, ValueError, KeyError):
                earlier = json.loads((self._path / "job.json").read_text("utf-8"))["fingerprints"]
        kept = {
            entry.row.folder
            for entry in self.entries
            if entry.pending and earlier.get(entry.row.folder) == entry.fingerprint
        }
        folder.remove([name for name in folder.names if name not in kept])
        for entry in self.entries:
            # A run that loses its worker also goes on from its checkpoint.
            entry.run = replace(entry.run, options=replace(self._options, resume=True))
            with suppress(InputError):
                if entry.row.folder in kept and (stored := Results(entry.run.folder)).status == COMPLETED:
                    entry.row.summary = stored.summary

    def run(self, workers: Workers, folder: Folder, log: Log, summary: Summary) -> None:
        self._workers, self._folder, self._log = workers, folder, log
        summary.context["runs"] = {row.folder: row.label(self.rows) for row in self.rows}
        description = {
            "format": FORMAT,
            "version": VERSION,
            "job": summary.job,
            "heading": self._deck.model.heading,
        }
        description["fingerprints"] = {entry.row.folder: entry.fingerprint for entry in self.entries}
        for entry in self.entries:
            folder.claim(entry.row.folder)
        folder.write("job.json", json.dumps(description | summary.context, indent=1))
        folder.write("study.csv", study_table(self.rows))
        for warning in (*self._deck.warnings, *([] if self._options.scheduler else machine_warnings(self._deck))):
            log.warn(warning)
        spent = self._prepare(summary)
        with summary.timing("analysis"):
            self._stage(
                "Runs",
                study_tasks.analysis,
                [([e], (e.run,)) for e in self.entries if e.pending],
                lambda e, result: _finish(e, result, spent),
            )
        compared = [
            e
            for e in self.entries
            if e.reference and e.row.summary.get("increments") and e.reference.row.summary.get("increments")
        ]
        pairs = [([entry], (entry.run.folder, entry.reference.run.folder)) for entry in compared if entry.reference]
        self._stage("Comparisons", study_tasks.comparison, pairs, lambda entry, errors: entry.row.errors.update(errors))
        for name in ("increments", "iterations", "factorisations"):
            summary.figures[name] = sum(row.summary.get(name, 0) for row in self.rows)
        failed = [entry.row for entry in self.entries if entry.row.summary["status"] != COMPLETED]
        for row in failed:
            log.warn(f"{row.folder} ({row.label(self.rows)}) {row.summary['status']}: {row.summary['reason']}")
        if failed:
            raise Stopped(
                f"{len(failed)} of {counted(len(self.entries), 'run')} did not complete; study.csv has the reasons"
            )

    def _prepare(self, summary: Summary) -> dict[Path, float]:
        """Make the coarse runs and networks that are missing, and return the seconds that each took."""
        coarse: dict[Path, tuple[list[_Entry], tuple[Any, ...]]] = {}
        networks: dict[Path, list[_Entry]] = {}
        for entry in self.entries:
            if entry.pending and (preparation := entry.preparation) and preparation.stored() is None:
                if preparation.plan.recipe:
                    networks.setdefault(preparation.file, []).append(entry)
                for index, path in enumerate(preparation.run_folders):
                    if path in coarse or not preparation.has_run(index):
                        coarse.setdefault(path, ([], (entry.run, index)))[0].append(entry)
        spent: dict[Path, float] = {}
        with summary.timing("training_runs"):
            self._stage(
                "Training runs", study_tasks.coarse_run, list(coarse.values()), lambda _, result: spent.update(result)
            )
        with summary.timing("training"):
            groups = [(group, group[0].preparation) for group in networks.values() if group[0].pending]
            plain = [
                (group, (group[0].run,)) for group, preparation in groups if preparation and not preparation.plan.search
            ]
            self._stage("Networks", study_tasks.training, plain, lambda _, result: spent.update(result))
            for group, preparation in groups:
                if preparation and preparation.plan.search:
                    spent[preparation.file] = self._search(preparation, group)
        return spent

    def _search(self, preparation: Preparation, group: list[_Entry]) -> float:
        started = time.perf_counter()
        try:
            with self._log.console.stage("Search") as advance:
                preparation.train(advance, self._workers)
        except (Stopped, InputError) as error:
            for entry in group:
                entry.row.fail(error)
        return time.perf_counter() - started

    def _stage(
        self,
        title: str,
        task: Callable[..., Any],
        work: Sequence[tuple[list[_Entry], tuple[Any, ...]]],
        take: Callable[[_Entry, Any], None],
    ) -> None:
        """Each piece of `work` is the entries that need it, and the task's arguments. Its failure is theirs."""
        if not work:
            return
        with self._log.console.stage(title) as advance:
            for count, (index, result) in enumerate(self._workers.each(task, [call for _, call in work]), 1):
                for entry in work[index][0]:
                    if not isinstance(result, Exception):
                        take(entry, result)
                    elif entry.pending:
                        entry.row.fail(result)
                    else:
                        self._log.warn(f"{entry.row.folder}: {result}")
                row = work[index][0][0].row
                self._log.note(f"{title}: {row.folder} ({row.label(self.rows)}) {row.summary['status']}")
                self._folder.write("study.csv", study_table(self.rows))
                advance(count / len(work), f"{count} of {len(work)}")


def _finish(entry: _Entry, summary: dict[str, Any], spent: dict[Path, float]) -> None:
    """A row shows what its run would cost alone, so shared stages count in each run that uses them."""
    entry.row.summary, seconds = summary, summary["seconds"]
    if entry.preparation is not None:
        seconds["training_runs"] = sum(spent.get(path, 0.0) for path in entry.preparation.run_folders)
        seconds["training"] = spent.get(entry.preparation.file, 0.0)
        seconds["total"] += seconds["training_runs"] + seconds["training"]
