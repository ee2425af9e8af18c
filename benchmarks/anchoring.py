"""Anchored I-FENN against FEM at tolerance=1e-6. Errors are in percent: reaction / largest nonlocal strain / damage."""

import sys
from copy import copy
from pathlib import Path

import numpy as np
from harness import ROOT, Bench, Timed
from networks import answer_of, errors_of
from scipy.interpolate import CubicSpline

from ifsim.arrays import Array

_FINE = {
    "Fine shear": ("sns", {}, "sns_fine"),
    "Fine double notch": ("dnt", {}, "dnt_fine"),
    "Single notch M4": ("snt", {"h": 1.25}, "snt_m4_linear"),
}
_INTERPOLATED = ("name=Net", "name=Net, preset=interpolation")
_ONE_LINE = ('*Network, name=Net\n*Training Run\nh = 5\nelement = "CPE8"\n', "", ", network=Net", "")
_COARSE_RUN = ("*Step\n", "*Network, name=Net\n*Step\n")
_NO_FRAMES = ("*Boundary", "*Output, field, frequency=0\n*Boundary")
_MAZARS, _FIXED = "law=mazars, threshold=1e-4, alpha=0.7, beta=1e4, max=0.95", "*Static, direct\n0.005, 0.8"
_BLOCK = "*Static, riks, stop load=<stop>\n*Solver, linear=<linear>"
# A deck, what stands for its procedure and solver, and other edits.
_ADAPTIVE: dict[str, tuple[str | Path, str, tuple[str, ...]]] = {
    "Double notch, exponential law": (
        "dnt",
        f"{_FIXED}\n*Solver, type=<solver>, newton=<newton>",
        (*_ONE_LINE, _MAZARS, "law=exponential, threshold=1e-4, failure=1e-3", "0.0068", "0.0115"),
    ),
    "Winkler's panel, localizing": (
        ROOT / "decks" / "l_panel" / "l_panel.inp",
        "*Static\n0.05, 1",
        ("2, 1.0", "2, 0.335"),
    ),
    "Notched block in 3D": (
        ROOT / "decks" / "notched_block" / "notched_block.inp",
        _BLOCK,
        ("0.005", "0.009", "length=4", "length=5"),
    ),
}
# The same command, with no guide: the straight line through the last two exact fields is the whole prediction.
_BARE = (
    "from ifsim.solvers.ifenn.forecast import Forecast as F; import ifsim.cli;"
    "F.commit = lambda *_: None; F.bend = lambda self, times, time, line: 0 * line; ifsim.cli.start()"
)
# Below this share of the peak, the reference's own error decides.
_NOTICEABLE = 2e-5


def _text(errors: Array) -> str:
    return "{:.3f} / {:.3f} / {:.3f}".format(*errors)


def _least_share(run: Timed, errors: Array) -> float:
    """Of the estimate in the true error, over the increments."""
    estimate = run.results.history["estimated_error"][: len(errors)]
    return float((estimate / np.maximum(errors, 1e-300))[np.isfinite(estimate) & (errors > _NOTICEABLE)].min(initial=9))


def _load_errors(run: Timed, exact: Timed) -> Array:
    load = exact.results.curve["load"]
    return np.abs(run.results.curve["load"] - load) / load.max()


def accuracy(bench: Bench) -> None:
    for title, (problem, parameters, curve) in _FINE.items():
        exact = bench.check(bench.run(bench.deck(problem), "fem", **parameters), curve)
        decks = [("*Step\n", f"*Training, seed={seed}\n*Step\n") for seed in range(3)]
        for name, variants in (("worst of three seeds", decks), ("interpolated", [_INTERPOLATED])):
            worst, share = np.zeros(3), np.inf
            for edits in variants:
                run = bench.run(bench.deck(problem, *edits), "ifenn", solver="ifenn", **parameters)
                bench.require(not run["handed_over"], f"the network's run on {curve}")
                worst = np.maximum(worst, errors_of(answer_of(run), answer_of(exact)))
                share = min(share, _least_share(run, _load_errors(run, exact)))
            bench.row(f"{title}: {name}", f"{_text(worst)}; the estimate is at least {share:.2f} of the error")
            bench.require((worst <= (0.05, 0.2, 0.3)).all() and share >= 0.2, f"I-FENN on {curve}")


def adaptive(bench: Bench) -> None:
    for title, (problem, old, edits) in _ADAPTIVE.items():
        procedures = (
            "*Static",
            "*Static, damage increment=0.05\n*Solver, tolerance=1e-6",
            "*Static\n*Solver, type=ifenn",
        )
        fem, exact, run = (
            bench.run(bench.deck(problem, *edits, old, lines, *_NO_FRAMES, *_COARSE_RUN), f"adaptive {index}")
            for index, lines in enumerate(procedures)
        )
        ours, theirs = run.results.curve, exact.results.curve
        errors = np.abs(ours["load"] - CubicSpline(theirs["time"], theirs["load"])(ours["time"])) / theirs["load"].max()
        last = ours["load"][-1] / ours["load"].max()
        bench.row(
            f"{title}, down to {last:.0%} of the peak",
            f"{100 * errors.max():.3f}; the estimate is at least {_least_share(run, errors):.2f} of the error; "
            f"{run['increments']} increments against {fem['increments']}, in "
            f"{run['analysis'] / fem['analysis']:.2f} of the time",
        )
        bench.require(errors.max() < 0.003 and last <= 0.5 and not run["handed_over"], f"I-FENN on: {title}")


def cost(bench: Bench) -> None:
    deck = bench.deck("dnt", *_ONE_LINE)
    for size in (0.66, 0.5, 0.25):
        fem, whole = bench.run(deck, "fem", h=size), bench.run(deck, "ifenn", h=size, solver="ifenn")
        errors = errors_of(answer_of(whole), answer_of(fem))
        bench.require(errors[0] < 0.05 and not whole["handed_over"], "I-FENN's reaction")
        again = bench.run(deck, "ifenn", keep=True, h=size, solver="ifenn")
        memories = [run["peak_memory_mb"] / fem["peak_memory_mb"] for run in (again, whole)]
        bench.row(
            f"Double notch, {3 * fem['nodes']:,} unknowns",
            f"FEM {fem['analysis']:.1f} s, {fem['peak_memory_mb']:.0f} MB; the analysis "
            f"{again['analysis'] / fem['analysis']:.2f}, memory {memories[0]:.2f}; from nothing "
            f"{whole.seconds / fem.seconds:.2f}, memory {memories[1]:.2f}, with {whole['training_runs']:.1f} + "
            f"{whole['training']:.1f} s of preparation; {_text(errors)}",
        )


def rivals(bench: Bench) -> None:
    """Draws docs/rivals.png."""
    from matplotlib.figure import Figure

    bare = copy(bench)
    bare.command = (sys.executable, "-P", "-c", _BARE)
    figure = Figure((9.6, 4.2), layout="constrained")
    for axes, increment in zip(figure.subplots(1, 2, sharex=True, sharey=True), (0.005, 0.02)):
        common = (*_NO_FRAMES, "0.005, 0.8", f"{increment}, 0.8", "h = 1\n", "h = 0.66\n")
        exact = bench.run(bench.deck("dnt", *common), "exact")
        accuracies = [f"type=ifenn, accuracy={value}" for value in ("1e-2", "3e-4", "1e-5")]
        kinds = {
            "anchored network": (bench, (), accuracies),
            "anchored, interpolated field": (bench, _INTERPOLATED, accuracies),
            "anchored, no network": (bare, _INTERPOLATED, accuracies),
            "FEM": (bench, (), [f"tolerance={value}" for value in ("1e-1", "1e-2", "1e-3", "1e-4")]),
        }
        for label, (runner, edits, settings) in kinds.items():
            points = []
            for setting in settings:
                deck = bench.deck("dnt", *common, *edits, "type=<solver>", setting)
                run = runner.run(deck, f"rival {increment}", keep=True)
                points.append((run["analysis"] / exact["analysis"], 100 * _load_errors(run, exact).max()))
            axes.plot(*np.transpose(points), "o-", label=label)
            measured = "; ".join(f"{time:.2f}, {error:.2g} %" for time, error in points)
            bench.row(f"{exact['increments']} increments, {label}: time, error", measured)
        axes.set(yscale="log", xlim=(0, 1), title=f"{exact['increments']} increments")
        axes.set_xlabel("time of the analysis, over FEM's at tolerance=1e-6")
        axes.grid(alpha=0.3)
    figure.axes[0].set_ylabel("error of the reaction, % of the peak")
    figure.axes[0].legend()
    figure.savefig(ROOT / "docs" / "rivals.png", dpi=100)


def study(bench: Bench) -> None:
    varied = (
        *("h = 1\n", "h = 1\npull = 0.0066\nthreshold = 1.03e-4\n", "2, 0.0068", "2, <pull>", *_NO_FRAMES),
        *("threshold=1e-4", "threshold=<threshold>", "0.005, 0.8", "0.01, 0.8", "*End Step\n"),
        "*End Step\n*Study\npull = 0.006, 0.0063, 0.0066, 0.007\nthreshold = 0.95e-4, 1.03e-4, 1.1e-4\n",
    )
    one_field = (*_INTERPOLATED, "h = 5\n", "h = 5\npull = 0.0066\nthreshold = 1.03e-4\n")
    fem = bench.run(bench.deck("dnt", *varied), "fem")
    bench.row("A study of 12 runs by FEM", f"{sum(r.summary['solves'] for r in fem.results.runs.values()):,} solves")
    kinds = {"one network": (), "one interpolated field": one_field, "a field for each run": _INTERPOLATED}
    for title, edits in kinds.items():
        whole = bench.run(bench.deck("dnt", *varied, *edits), "study", solver="ifenn")
        runs, exact = ([Timed(0, run) for run in each.results.runs.values()] for each in (whole, fem))
        error = max(_load_errors(*pair).max() for pair in zip(runs, exact))
        bench.require(error < 5e-4, f"the study with {title}")
        bench.row(
            f"The same with {title}",
            f"{len([*whole.results.folder.glob('shared/training_*')])} coarse runs, "
            f"{sum(r['solves'] for r in runs):,} solves; "
            f"analyses {sum(r['analysis'] for r in runs) / sum(r['analysis'] for r in exact):.2f}, all "
            f"{whole.seconds / fem.seconds:.2f} of FEM's time; reaction {100 * error:.3f}",
        )
