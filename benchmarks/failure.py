"""Runs to failure with default solver settings: where they end, their energy, and their dependence on the mesh."""

import numpy as np
from harness import ROOT, Bench, Timed

TO_FAILURE = (", max=0.95", "", "*Static, direct\n0.005, 0.8", "*Static, riks\n*Output, field, frequency=0")


def _imbalance(run: Timed) -> float:
    history, curve = run.results.history, run.results.curve
    stored = curve["load"] * curve["displacement"] / 2
    return float(
        np.abs(history["external_work"] - stored - history["dissipation"]).max() / history["external_work"][-1]
    )


def paper_problems(bench: Bench) -> None:
    for problem, title in (("snt", "Single notch M2"), ("dnt", "Fine double notch"), ("sns", "Fine shear")):
        run = bench.run(bench.deck(problem, *TO_FAILURE), "out")
        load, level = run.results.curve["load"], any("plateau" in warning for warning in run["warnings"])
        end = (
            f"{'a plateau at' if level else 'down to'} {load[-1] / load.max():.0%} of the peak after {len(load)} "
            f"increments, {run.seconds:.0f} s"
        )
        bench.require(_imbalance(run) < 0.01, f"the energy balance of {title}")
        bench.row(f"{title}, default `max`, riks", f"{end}; energy off by {_imbalance(run):.0e}")


def objectivity(bench: Bench) -> None:
    deck = bench.deck("snt", *TO_FAILURE, "alpha=0.7", "alpha=1")
    runs = [bench.run(deck, f"h {size}", h=size, element="CPE8") for size in (5, 2.5, 1.25)]
    for name, values in (
        ("peak", [run["peak_load"] for run in runs]),
        ("dissipation", [run.results.history["dissipation"][-1] for run in runs]),
    ):
        change = abs(values[2] / values[1] - 1)
        bench.require(change < 0.02, f"the finest mesh's {name}")
        measured = f"{', '.join(f'{value:.5g}' for value in values)}: the last two {change:.2%} apart"
        bench.row(f"Single notch with alpha=1 down to 5 %, CPE8 of 5, 2.5 and 1.25: {name}", measured)


def panel(bench: Bench) -> None:
    curve = bench.run(ROOT / "decks" / "l_panel" / "l_panel.inp", "out").results.curve
    peak, later = curve["load"].argmax(), np.interp([0.499, 1.0], curve["displacement"], curve["load"])
    measured = f"{curve['load'][peak]:,.0f} N at {curve['displacement'][peak]:.3f} mm"
    bench.require(abs(curve["load"][peak] / 7219 - 1) < 0.1, "the panel's peak")
    bench.row("Winkler's panel: peak", f"{measured}; measured 7,219 N")
    bench.row(
        "Winkler's panel: load at 0.499 and 1 mm", f"{later[0]:,.0f} and {later[1]:,.0f} N; measured 2,477 and 1,040 N"
    )


def panel_growth(bench: Bench) -> None:
    deck = ROOT / "decks" / "l_panel" / "l_panel.inp"
    small, large = bench.run(deck, "small", repeats=3), bench.run(deck, "large", h=5 / 10**0.5)
    growth = np.log(large["elements"] / small["elements"])
    bench.row(
        f"Winkler's panel with {small['elements']:,} and {large['elements']:,} elements",
        f"{small.seconds:.1f} and {large.seconds:.0f} s: n^{np.log(large.seconds / small.seconds) / growth:.2f}, and "
        f"the analysis alone n^{np.log(large['analysis'] / small['analysis']) / growth:.2f}; "
        f"{small['solves']:,} and {large['solves']:,} solves; "
        f"peaks {small['peak_load']:,.0f} and {large['peak_load']:,.0f} N",
    )
    # The deck's own mesh does not resolve the narrowed length, so the two curves differ.
    load = large.results.curve["load"]
    bench.require(_imbalance(large) < 0.01 and load[-1] < 0.05 * load.max(), "the fine panel's curve")
