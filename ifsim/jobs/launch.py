"""From a deck's path to a check, a job, a study or a fit. The command and the Python interface both start here."""

from importlib.util import find_spec
from pathlib import Path
from typing import Any

from ifsim.deck.build import Deck, read_deck
from ifsim.deck.language.parameters import Settings
from ifsim.errors import InputError, counted, suggestion
from ifsim.jobs.coverage import check_coverage
from ifsim.jobs.options import Options
from ifsim.jobs.preflight import check_machine, machine_warnings
from ifsim.network.availability import NO_TORCH
from ifsim.output.console import Console


def find_deck(path: Path) -> Path:
    candidates = [path, Path(f"{path}.inp"), Path(f"{path}.INP")]
    found = next((candidate for candidate in candidates if candidate.is_file()), None)
    if found is None:
        known = [
            *map(str, path.parent.glob("*.inp")),
            *(["help", "examples", "report", "plot", "compare", "probe", "material"] * (not path.suffix)),
        ]
        raise InputError(
            f"the deck {path} {'is not a file' if path.exists() else 'does not exist'}{suggestion(str(path), known)}"
        )
    return found


def _read(path: Path, settings: Settings, options: Options) -> Deck:
    deck = read_deck(find_deck(path), settings, train=options.train_only)
    check_coverage(deck, options)
    return deck


def check(path: Path, settings: Settings, options: Options, console: Console) -> None:
    deck = _read(path, settings, options)
    for warning in (*deck.warnings, *machine_warnings(deck)):
        console.warn(warning)
    if deck.network and deck.network.runs and deck.network.recipe and find_spec("torch") is None:
        console.warn(f"{deck.places['network']}: unless the network is stored already, the job will stop: {NO_TORCH}")
    for combination in deck.study:
        try:
            check_machine(read_deck(deck.path, combination, options.train_only, settings))
        except InputError as error:
            console.warn(f"the study's run with {combination} will fail:\n{error}")
    if not deck.study:
        check_machine(deck)
    study = f", a study of {counted(len(deck.study), 'run')}" if deck.study else ""
    fit = f", a fit to {counted(deck.fit.measured.shape[1], 'point')}" if deck.fit else ""
    console.say(f"{deck.path} is OK: {deck.model.size_in_words}{study}{fit}")


def launch(
    path: Path,
    output: Path | None,
    settings: Settings,
    options: Options,
    console: Console,
    started: float | None = None,
) -> tuple[dict[str, Any], Path]:
    """The summary and the results folder."""
    deck = _read(path, settings, options)
    output = output or Path(f"{deck.path.stem}_results")
    if deck.study:
        from ifsim.jobs.study import run_study

        return run_study(deck, output, settings, options, console), output
    if deck.fit:
        from ifsim.jobs.fit import run_fit

        return run_fit(deck, output, settings, options, console), output
    if options.scheduler and not (deck.safety or (deck.network and deck.network.search)):
        raise InputError("--scheduler is for a *Study, a *Fit, a *Search or a *Safety Format, and this job has none")
    if deck.safety:
        from ifsim.jobs.design import run_design

        return run_design(deck, output, options, console, started), output
    from ifsim.jobs.job import run_job

    return run_job(deck, output, options, console, started=started), output
