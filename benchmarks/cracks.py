"""Cohesive cracks: what each model costs, and how near it comes to a true crack and to experiments."""

import sys

import numpy as np
from harness import ROOT, Bench, Timed

sys.path.append(str(ROOT / "tests"))
import cohesive  # noqa: E402

# Further on, the reference has a moment from its clamped plate.
_OPENING, _ACCURACY = 0.7, 0.03
# By deck: the measured peak.
_MEASURED = {
    "rots": 1404,
    "gregoire_half_notch": 979,
    "gregoire_fifth_notch": 4496,
    "gregoire_unnotched": 4649,
    "winkler": 7219,
    "nooru_mohamed": 19850,
    "malvar_warren_1": 917,
    "malvar_warren_2": 1106,
    "karsan_jirsa": 27.5,
    "janney": 45400,
    "leonhardt_walther": 60000,
}
_VARIANTS = {"janney": ({"model": '"fixed crack"'},), "leonhardt_walther": ({"model": '"plasticity"'},)}


def _run(bench: Bench, text: str, **parameters: object) -> Timed:
    (bench.folder / "job.inp").write_text(text)
    return bench.run(bench.folder / "job.inp", "out", **parameters)


def equal_accuracy(bench: Bench) -> None:
    """Each on the coarsest mesh that is accurate enough."""
    decks = {"Crack band": cohesive.beam(), "Grade": cohesive.beam(cohesive.GRADE)}
    first = 0.0
    for name, text in (decks | {"Phase field, length 5": cohesive.phase_field_beam(5)}).items():
        for h in (20, 10, 5, 2.5):
            error = np.abs(cohesive.errors(_run(bench, text, h=h).results, up_to=_OPENING)).max()
            if error < _ACCURACY:
                break
        bench.require(error < _ACCURACY, f"the curve of {name}")
        run = _run(bench, text, h=h, repeats=3)
        first = first or run["analysis"]
        bench.row(
            name,
            f"{100 * error:.1f} % at h = {h}, {run['elements']:,} elements: {run['analysis']:.1f} s, "
            f"{run['analysis'] / first:.1f} times the crack band's",
        )


def gradient_bias(bench: Bench) -> None:
    """With the failure strain at which a bar spends the same energy."""
    for length in (10, 4):
        law = f"*Damage, law=exponential, threshold=1.2e-4, failure={0.113 / (3.3 * 2.4 * length):.4g}"
        text = cohesive.beam(f"{law}\n*Equivalent Strain, type=rankine\n*Nonlocal, length={length}")
        run = _run(bench, text.replace("-1.05", "-0.25"), h=max(length / 4, 1.25))
        bench.row(f"Gradient damage, length {length}", f"peak {100 * (run['peak_load'] / 1490 - 1):+.0f} %")


def turned(bench: Bench) -> None:
    for name, h, material in (("Phase field", 1.25, "*Phase Field, length=5"), ("Crack band", 1.25, "")):
        straight, run = (_run(bench, cohesive.turned_plate(h, material, degrees)) for degrees in (0, 30))
        stray = np.abs(cohesive.crack_path(run.results)).max()
        bench.require(stray < 1 or not material, "the phase field's path")
        change = 100 * (run["peak_load"] / straight["peak_load"] - 1)
        bench.row(f"{name} on a mesh turned by 30°", f"strays by {stray:.1f} mm in 30; peak {change:+.1f} %")


def experiments(bench: Bench) -> None:
    folder = ROOT / "decks" / "validation"

    def row(name: str, computed: float, measured: float) -> None:
        bench.row(name, f"{computed:,.5g} against {measured:,}: {100 * (computed / measured - 1):+.0f} %")

    for name, measured in _MEASURED.items():
        for values in ({}, *_VARIANTS.get(name, ())):
            load = bench.run(folder / f"{name}.inp", "out", **values).results.curve["load"]
            row(f"{name} {values or ''}", float(load.max()), measured)
    plates = bench.run(folder / "kupfer.inp", "out").results.runs
    for (label, run), measured in zip(plates.items(), (32.0, 39.6, 37.1)):
        row(f"kupfer, {label}", float(run.history["load_factor"].max()), measured)
