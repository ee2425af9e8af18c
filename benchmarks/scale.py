"""Large models."""

import numpy as np
from harness import ROOT, Bench

_SIZES = (1, 0.5, 0.25)


def plane(bench: Bench) -> None:
    deck = bench.deck("dnt")
    runs = [bench.run(deck, f"fem {size}", repeats=3 if size == 1 else 1, h=size) for size in _SIZES]
    peak = bench.check(runs[0], "dnt_fine").results.curve["load"].max()
    for size, run in zip(_SIZES, runs):
        bench.require(abs(run.results.curve["load"].max() / peak - 1) < 0.005, "the peak")
        measured = f"{run['analysis']:.1f} s, {run['peak_memory_mb']:.0f} MB"
        bench.row(f"Double notch h={size}, {3 * run['nodes']:,} unknowns: analysis", measured)
    small, large = runs[0], runs[-1]
    growth = np.log(large["nodes"] / small["nodes"])
    powers = [np.log(large[name] / small[name]) / growth for name in ("total", "analysis", "peak_memory_mb")]
    bench.row("Growth of time from h=1 to h=0.25", f"n^{powers[0]:.2f}; the analysis alone n^{powers[1]:.2f}")
    bench.row("Growth of memory", f"n^{powers[2]:.2f}")


def million(bench: Bench) -> None:
    """A million displacement unknowns, and half a million nonlocal ones."""
    run = bench.run(bench.deck("dnt", "0.005, 0.8", "0.02, 0.8\n*Output, field, frequency=0"), "out", h=0.139)
    bench.require(abs(run.results.curve["load"][-1] / 1.0955 - 1) < 0.02, "the final reaction")
    bench.row(
        f"Double notch, {3 * run['nodes']:,} unknowns, 40 increments",
        f"{run.seconds:.0f} s, {run['peak_memory_mb'] / 1024:.1f} GB",
    )


def solid(bench: Bench) -> None:
    block = ROOT / "decks" / "notched_block" / "notched_block.inp"
    exact = (
        "linear=<linear>",
        "linear=<linear>, tolerance=1e-6",
    )  # Inexact increments differ by more than solvers may.
    deck = bench.deck(block, "=<stop>\n", "=0.97, damage increment=0.25\n*Output, field, frequency=0\n", *exact)
    coarse = {linear: bench.run(deck, linear, h=1.7, linear=linear) for linear in ("frontal", "multigrid")}
    peaks = [run["peak_load"] for run in coarse.values()]
    bench.require(abs(peaks[0] / peaks[1] - 1) < 1e-4, "multigrid's peak")
    measured = "; ".join(
        f"{name} {run['analysis']:.0f} s, {run['peak_memory_mb']:.0f} MB" for name, run in coarse.items()
    )
    bench.row(f"Notched block, {4 * coarse['frontal']['nodes']:,} unknowns", measured)
    run = bench.run(deck, "out", h=0.92)
    load = run.results.curve["load"]
    bench.require(abs(load.max() / peaks[0] - 1) < 0.03 and run["linear"] == "multigrid", "the fine block's peak")
    measured = (
        f"{run.seconds:.0f} s, {run['peak_memory_mb'] / 1024:.1f} GB, {len(load)} increments, "
        f"down to {load[-1] / load.max():.0%} of the peak"
    )
    bench.row(f"Notched block, {4 * run['nodes']:,} unknowns, multigrid", measured)
