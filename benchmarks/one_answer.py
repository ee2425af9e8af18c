"""The peak of four brittle beams, however it is computed; and how far a small change of the problem moves it."""

import re

from harness import ROOT, Bench

import ifsim


def _with_plasticity(name: str) -> str:
    return (ROOT / "decks" / "validation" / f"{name}.inp").read_text().replace(", model=<model>", "")


_SLENDER = (ROOT / "tests" / "data" / "faults" / "first_run_differs.inp").read_text()
_STIRRUPS = (
    '*Reinforcement, material=Mild, area=20, copies=5, offset="160, 0"\n120, 15\n120, 218\n'
    "*Material, name=Mild\n*Elastic\n200000, 0.3\n*Plastic\n400, 0\n"
)
_BEAMS = {
    "No stirrups": _SLENDER,
    "Few stirrups": _SLENDER.replace("*Material, name=Steel", f"{_STIRRUPS}*Material, name=Steel"),
    "Leonhardt and Walther": _with_plasticity("leonhardt_walther"),
    "Janney": _with_plasticity("janney"),
}
_JACK = r"Jack, 2, 2, (\S+)"


def _largest(bench: Bench, text: str, threads: int = 1) -> float:
    """The largest load, in kN."""
    deck = bench.folder / "beam.inp"
    deck.write_text(text)
    results = ifsim.run(deck, output=bench.folder / "beam", threads=threads)
    bench.require(results.status == "completed" or "collapse_load" in results.summary, "the end of the run")
    return float(results.summary.get("collapse_load", results.curve["load"].max())) / 1e3


def _stronger(text: str, share: float) -> str:
    """E follows from the strength, so it changes by a third of that."""
    return re.sub(r"fcm=([\d.]+)", lambda found: f"fcm={float(found[1]) * (1 + share)!r}", text)


def _in_increments(text: str, count: int) -> str:
    return re.sub(r"\*Static\n([\d.].*\n)?", f"*Static\n{1 / count}, 1, , {1 / count}\n", text)


def same_peak(bench: Bench) -> None:
    """With the deck's increments, 40 and 250; with E changed in its tenth digit; and on two threads."""
    for title, text in _BEAMS.items():
        decks = (text, _in_increments(text, 40), _in_increments(text, 250), _stronger(text, 1e-9))
        peaks = [*(_largest(bench, deck) for deck in decks), _largest(bench, text, threads=2)]
        spread = max(peaks) / min(peaks) - 1
        bench.row(title, f"{', '.join(f'{peak:.2f}' for peak in peaks)} kN: within {spread:.1%}")
        bench.require(spread < 0.02, f"the spread of {title}")


def under_force(bench: Bench) -> None:
    """Against four times the deck's displacement, since some still gain load at its end."""
    missed = []
    for title, text in _BEAMS.items():
        peak = _largest(bench, re.sub(_JACK, lambda found: f"Jack, 2, 2, {4 * float(found[1])}", text))
        collapse = _largest(bench, re.sub(_JACK, "*Cload\nJack, 2, -200000", text))
        bench.row(title, f"peak {peak:.2f} kN, collapse {collapse:.2f} kN")
        missed += [title] * (abs(collapse / peak - 1) > 0.02)
    bench.require(not missed, f"the collapse load of {', '.join(missed)}")


def sensitivity(bench: Bench) -> None:
    """With a strength 0.1 % lower and higher, and with steps half as long."""
    for title, text in _BEAMS.items():
        finer = text.replace("*Static", "*Static, damage increment=0.05")
        peaks = [_largest(bench, deck) for deck in (_stronger(text, -1e-3), _stronger(text, 1e-3), finer)]
        bench.row(title, f"{', '.join(f'{peak:.1f}' for peak in peaks)} kN")
