"""One job, from a checked deck to its results."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress
from functools import partial
from pathlib import Path
from typing import Any

from ifsim.deck.build import Deck
from ifsim.errors import InputError
from ifsim.jobs.options import Options
from ifsim.jobs.preflight import check_machine, machine_warnings
from ifsim.jobs.preparation import Preparation, Shelf
from ifsim.jobs.recording import Recording
from ifsim.machine import processes
from ifsim.machine.parallel import threads
from ifsim.machine.version import VERSION
from ifsim.output import checkpoint, history
from ifsim.output.checkpoint import Checkpoint
from ifsim.output.console import Console
from ifsim.output.folder import UNREFINED, Folder, Unwritten
from ifsim.output.log import Log, closing_lines, describe
from ifsim.output.summary import Summary

_RESULT_FILES = ("summary.json", "job.json", "model.vtu", *history.FILES, checkpoint.NAME)


def run_job(
    deck: Deck,
    path: Path,
    options: Options,
    console: Console,
    shelf: Shelf | None = None,
    started: float | None = None,
    prologue: Callable[[Folder, Log, Summary], None] | None = None,
    around: Callable[[Folder, Log, Summary], AbstractContextManager[None]] | None = None,
) -> dict[str, Any]:
    """The content of summary.json. Raises InputError, with the folder unchanged, if the job cannot begin.

    A `prologue` may add to the results before the analysis, and `around` both before and after it.
    """
    model, plan, name = deck.model, deck.network, deck.path.stem
    check_machine(deck)
    if options.train_only and not (plan and plan.runs):
        raise InputError("--train-only needs a *Network with a *Training Run")
    summary, shelf = Summary(name, model, started), shelf or Shelf(path.absolute() if options.scheduler else path)
    preparation = Preparation(plan, shelf, options.retrain) if plan else None
    if preparation and (obstacle := processes.is_first() and preparation.obstacle(summary)):
        raise deck.refuse("network", obstacle)
    processes.meet()
    with (Folder if processes.is_first() else Unwritten)(path) as folder:
        files = [*_RESULT_FILES, f"{name}.pvd", f"{name}.log", *[UNREFINED] * bool(model.refinement)]
        folder.adopt(files)
        folder.refuse_foreign(files)
        resume = Checkpoint.load(path, model) if options.resume and (path / checkpoint.NAME).exists() else None
        processes.meet()
        if resume is None:
            folder.clear(first=[checkpoint.NAME])
        folder.remove(["summary.json"])

        log = Log(folder.claim(f"{name}.log"), console)
        summary.context["parameters"] = deck.parameters
        processes.meet()
        with summary.concluding(folder, log):
            log.say(f"ifsim {VERSION}: {deck.path}, {model.size_in_words}")
            shared = [f"processes: {processes.count()}"] * (processes.count() > 1)
            log.note("\n".join([f"threads: {threads()}", *shared, *deck.notes, *describe(model, plan)]))
            for warning in (*deck.warnings, *machine_warnings(deck)):
                log.warn(warning)
            if prologue:
                prologue(folder, log, summary)
            if options.retrain and not (plan and plan.runs):
                log.warn("--retrain has no effect: this job trains no network")
            if options.resume and resume is None:
                log.say(f"There is no checkpoint in {path}, so the analysis starts from the beginning")
            network = foreseen = None
            if preparation is not None:
                network = processes.on_first(partial(preparation.network, log, summary, path, options.scheduler))
                network = network or preparation.prepared()
                foreseen = preparation.damaged_places() if model.adapts and resume is None else None
            if model.adapts and any(step.solver.unanchored for step in model.steps):
                log.warn("with no anchor the mesh cannot change, so *Refine acts only where a training run was damaged")
            if resume is not None:
                model, changes = resume.as_begun(model)
                for change in changes:
                    log.warn(f"the run began with {change}, and goes on so; run without --resume for today's answer")
            if not options.train_only:
                with around(folder, log, summary) if around else nullcontext():
                    recording = Recording(model, folder, log, summary, deck.safety is not None)
                    recording.run("Analysis", network, resume, foreseen=foreseen)
        with suppress(OSError):
            for line in closing_lines(summary.figures, path / f"{name}.pvd"):
                log.say(line)
    return summary.figures
