"""What a fit asks of a worker: one run, of which only the curve is kept."""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from ifsim.arrays import Array
from ifsim.deck.build import Deck, read_deck
from ifsim.deck.language.parameters import Settings
from ifsim.deck.language.problems import Mistake
from ifsim.errors import Stopped
from ifsim.jobs.job import run_job
from ifsim.jobs.options import Options
from ifsim.output.console import Console
from ifsim.postproc.results import Results


def computed_curve(path: Path, values: Settings, inherited: Settings) -> tuple[Array, str]:
    """Its x and y, and why it stopped early, if it did."""
    deck = read_deck(path, values, inherited=inherited)
    steps = tuple(replace(step, output=replace(step.output, frequency=0)) for step in deck.model.steps)
    with tempfile.TemporaryDirectory() as folder:
        frameless = replace(deck, model=replace(deck.model, steps=steps))
        summary = run_job(frameless, Path(folder), Options(), Console(quiet=True))
        if not summary["increments"]:
            raise Stopped(summary["reason"])
        return _curve(deck, Results(Path(folder))), summary["reason"]


def _curve(deck: Deck, results: Results) -> Array:
    assert deck.fit is not None
    columns = {name: values for name, values in (results.curve | results.history).items() if values.dtype.kind == "f"}
    axes = (deck.fit.x, deck.fit.y)
    try:
        curve = np.array([axis(columns, deck.parameters) for axis in axes])
    except Mistake as mistake:
        raise Stopped(f"x or y of *Fit: {mistake}") from None
    if not np.isfinite(curve).all():
        raise Stopped("x or y of *Fit names a column of history.csv that is empty")
    try:
        # The tables have no row for the body at rest.
        rest = [axis(dict.fromkeys(columns, np.zeros(1)), deck.parameters) for axis in axes]
    except Mistake:
        return curve
    return np.hstack([rest, curve])
