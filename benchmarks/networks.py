"""The published method, with no anchor. Errors are in percent: reaction / largest nonlocal strain / damage."""

from pathlib import Path

import numpy as np
from harness import Bench, Timed

from ifsim.arrays import Array

_CASES = {
    "Fine shear": ("sns", {}, "sns_fine", (0.7, 3, 5)),
    "Fine double notch": ("dnt", {}, "dnt_fine", (0.4, 3, 3)),
    "Single notch M4": ("snt", {"h": 1.25}, "snt_m4_linear", (0.35, 3, 11)),
}
_RECIPES = (
    "*Scaling, type=decimal",
    "*Scaling, type=varying",
    "*Scaling, type=minmax",
    "*Loss, physics=0.1, laplacian=stored",
    "*Loss, physics=0.1, laplacian=automatic\n*Training, adam=10",
    "*Loss, data=0, physics=1, laplacian=weak",
)


def answer_of(run: Timed) -> tuple[Array, Array, Array]:
    """Reactions, largest nonlocal strains and final damage at the integration points."""
    from safetensors.numpy import load_file

    damage = load_file(run.results.folder / "checkpoint.ifsim")["damage"]
    return run.results.curve["load"], run.results.history["max_nonlocal_strain"], damage


def errors_of(ours: tuple[Array, ...], exact: tuple[Array, ...]) -> Array:
    histories = [np.abs(a - b).max() / b.max() for a, b in zip(ours[:2], exact[:2])]
    return 100 * np.array([*histories, np.linalg.norm(ours[2] - exact[2]) / np.linalg.norm(exact[2])])


def _text(errors: Array) -> str:
    return "{:.2f} / {:.1f} / {:.1f}".format(*errors)


def _with(bench: Bench, problem: str, lines: str, *edits: str) -> Path:
    return bench.deck(problem, "*Step\n", f"{lines}\n*Step\n", "network=Net", "network=Net, anchor=no", *edits)


def unanchored(bench: Bench) -> None:
    for title, (problem, parameters, curve, limits) in _CASES.items():
        exact, worst = answer_of(bench.check(bench.run(bench.deck(problem), "fem", **parameters), curve)), np.zeros(3)
        for seed in range(3):
            run = bench.run(_with(bench, problem, f"*Training, seed={seed}"), "ifenn", solver="ifenn", **parameters)
            bench.require(not run["handed_over"], f"full Newton on {curve}")
            worst = np.maximum(worst, errors_of(answer_of(run), exact))
        bench.row(f"{title}: worst of three seeds, full Newton, no hand-over", _text(worst))
        bench.require((worst <= limits).all(), f"I-FENN on {curve}")
        deck = _with(bench, problem, "", "name=Net", "name=Net, preset=interpolation")
        errors = errors_of(answer_of(bench.run(deck, "field", solver="ifenn", **parameters)), exact)
        bench.row(f"{title}: the coarse field, interpolated", _text(errors))
        if problem == "sns":
            bench.row(f"{title}: whole workflow from nothing", f"{run.seconds:.0f} s, {run['peak_memory_mb']:.0f} MB")
            run = bench.run(
                _with(bench, problem, "*Training, seed=2"), "ifenn", keep=True, solver="ifenn", newton="modified"
            )
            errors = errors_of(answer_of(run), exact)
            bench.row(f"{title}: modified Newton", _text(errors))
            bench.require(not run["handed_over"] and (errors <= (0.93, 5.9, 12)).all(), "modified Newton")


def recipes(bench: Bench) -> None:
    exact = answer_of(bench.check(bench.run(bench.deck("snt"), "fem"), "snt_m2_linear"))
    runs = [
        bench.run(_with(bench, "snt", lines), f"recipe {index}", solver="ifenn") for index, lines in enumerate(_RECIPES)
    ]
    for lines, run in zip(_RECIPES, runs):
        errors = errors_of(answer_of(run), exact)
        title = lines.replace("\n", "` `")
        bench.row(f"Single notch M2: `{title}`", _text(errors))
        bench.require(errors[0] < 3 and not run["handed_over"], f"the network of {title}")
    run = bench.run(_with(bench, "snt", "*Training, adam=1"), "ifenn", solver="ifenn")
    error, caught = (
        errors_of(answer_of(run), exact)[0],
        "caught by the guard"
        if run["handed_over"]
        else f"not caught: network_error {run['largest_network_error']:.2f}",
    )
    bench.row("Single notch M2: one epoch of training", f"{caught}; reaction {error:.2f}")
    bench.require(run["handed_over"] and error < 1, "the guarded run")
