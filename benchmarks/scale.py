"""Large models, and the size at which I-FENN pays."""

import numpy as np
from harness import ROOT, Bench

_SIZES = (1, 0.5, 0.25)


def plane(bench: Bench) -> None:
    deck, fem, ifenn = bench.deck("dnt"), {}, {}
    for size in _SIZES:
        fem[size] = bench.run(deck, f"fem {size}", repeats=3 if size == 1 else 1, h=size)
        # The finest mesh starts from nothing; the others use its network.
        bench.require(
            abs(fem[size].results.curve["load"].max() / bench.check(fem[1], "dnt_fine").results.curve["load"].max() - 1)
            < 0.005,
            "the peak",
        )
    for size in reversed(_SIZES):
        ifenn[size] = bench.run(deck, "ifenn", keep=bool(ifenn), h=size, solver="ifenn")
        bench.require(not ifenn[size]["handed_over"], "the network's run")
        exact, load = fem[size].results.curve["load"], ifenn[size].results.curve["load"]
        error = np.abs(load - exact).max() / exact.max()
        bench.require(error < 0.01, "I-FENN's reaction")
        measured = "; ".join(
            f"{name} {run['analysis']:.1f} s, {run['peak_memory_mb']:.0f} MB"
            for name, run in (("FEM", fem[size]), ("I-FENN", ifenn[size]))
        )
        bench.row(
            f"Double notch h={size}, {3 * fem[size]['nodes']:,} unknowns: analysis",
            f"{measured}; reaction {error:.2%} apart",
        )
    small, large, network = fem[_SIZES[0]], fem[_SIZES[-1]], ifenn[_SIZES[-1]]
    growth = np.log(large["nodes"] / small["nodes"])
    powers = [np.log(large[name] / small[name]) / growth for name in ("total", "analysis", "peak_memory_mb")]
    bench.row("Growth of time from h=1 to h=0.25", f"n^{powers[0]:.2f}; the analysis alone n^{powers[1]:.2f}")
    bench.row("Growth of memory", f"n^{powers[2]:.2f}")
    preparation = network["training_runs"] + network["training"]
    measured = (
        f"{network.seconds / large.seconds:.2f}×: {network.seconds:.0f} s with {preparation:.0f} s of preparation, "
        f"against {large.seconds:.0f} s"
    )
    bench.row("I-FENN over FEM at h=0.25, whole workflow", measured)
    ratio = network["analysis"] / large["analysis"]
    bench.row("I-FENN over FEM at h=0.25, analysis alone", f"{ratio:.2f}×")
    unknowns = np.array([3 * fem[size]["nodes"] for size in _SIZES])
    for title, cost in (("with a stored network", 0.0), ("with training", preparation)):
        ratios = np.array([(ifenn[size]["analysis"] + cost) / fem[size]["analysis"] for size in _SIZES])
        even = f"about {np.exp(np.interp(0, np.log(ratios[::-1]), np.log(unknowns[::-1]))):,.0f} unknowns"
        beyond = (
            f"below {unknowns[0]:,} unknowns"
            if ratios[0] < 1
            else f"above {unknowns[-1]:,} unknowns"
            if ratios[-1] > 1
            else ""
        )
        bench.row(f"I-FENN breaks even {title}", beyond or even)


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
    deck = bench.deck(block, "=<stop>\n", "=0.97, damage increment=0.25\n*Output, field, frequency=0\n")
    coarse = {linear: bench.run(deck, linear, h=1.7, linear=linear) for linear in ("pardiso", "multigrid")}
    peaks = [run["peak_load"] for run in coarse.values()]
    bench.require(abs(peaks[0] / peaks[1] - 1) < 1e-4, "multigrid's peak")
    measured = "; ".join(
        f"{name} {run['analysis']:.0f} s, {run['peak_memory_mb']:.0f} MB" for name, run in coarse.items()
    )
    bench.row(f"Notched block, {4 * coarse['pardiso']['nodes']:,} unknowns", measured)
    run = bench.run(deck, "out", h=0.92)
    load = run.results.curve["load"]
    bench.require(abs(load.max() / peaks[0] - 1) < 0.03 and run["linear"] == "multigrid", "the fine block's peak")
    measured = (
        f"{run.seconds:.0f} s, {run['peak_memory_mb'] / 1024:.1f} GB, {len(load)} increments, "
        f"down to {load[-1] / load.max():.0%} of the peak"
    )
    bench.row(f"Notched block, {4 * run['nodes']:,} unknowns, multigrid", measured)
