"""The accuracy and the cost of the network. Errors are in percent: reaction / largest nonlocal strain / damage."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from harness import Bench, Timed

from ifsim.arrays import Array
from ifsim.deck.build import read_deck
from ifsim.materials.quantities import DAMAGE
from ifsim.model.model import Model
from ifsim.network.dataset import TrainingRun
from ifsim.output.curve import Curve, CurveRecord
from ifsim.postproc.results import Results
from ifsim.solvers.analysis import Analysis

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


class _CoarseField:
    """In the place of a network's stream: the coarse run's nonlocal strain, interpolated. The yardstick."""

    def __init__(self, analysis: Analysis, model: Model, coarse: Results) -> None:
        self._nodal, self._increment = TrainingRun(model, coarse.folder, 160).nonlocal_strain, 0
        self._nodes = np.searchsorted(coarse.model.used, np.arange(len(coarse.model.points))).clip(
            max=self._nodal.shape[1] - 1
        )
        self._probe = coarse.model.locate(np.pad(analysis.domain.positions, ((0, 0), (0, 1))), 0.01)

    def commit(self, _: Array) -> None:
        self._increment += 1

    def predict(self, _: Array) -> Array:
        return self._probe.read(self._nodal[self._increment][self._nodes])

    def at_points(self, points: Array) -> Callable[[Array], tuple[Array, Array]]:
        value = self.predict(points)
        return lambda _: (value, 0 * value)


def _interpolated(path: Path, parameters: dict, coarse: Results) -> tuple[Array, Array, Array]:
    """Reactions, largest nonlocal strains and final damage at the integration points."""
    deck = read_deck(path, parameters | {"solver": "ifenn"})
    analysis = Analysis(deck.model)
    analysis.stream, curve = _CoarseField(analysis, deck.network.runs[0], coarse), Curve(analysis.domain, CurveRecord())
    rows = [(curve.add(each)[0]["load"], each.solution.state.field_at_points.max()) for each in analysis.increments()]
    return *np.transpose(rows), analysis.state.output(DAMAGE)


def _of_run(run: Timed) -> tuple[Array, Array, Array]:
    from safetensors.numpy import load_file

    damage = load_file(run.results.folder / "checkpoint.ifsim")["damage"]
    return run.results.curve["load"], run.results.history["max_nonlocal_strain"], damage


def _errors(ours: tuple[Array, ...], exact: tuple[Array, ...]) -> Array:
    histories = [np.abs(a - b).max() / b.max() for a, b in zip(ours[:2], exact[:2])]
    return 100 * np.array([*histories, np.linalg.norm(ours[2] - exact[2]) / np.linalg.norm(exact[2])])


def _text(errors: Array) -> str:
    return "{:.2f} / {:.1f} / {:.1f}".format(*errors)


def _with(bench: Bench, problem: str, lines: str) -> Path:
    return bench.deck(problem, "*Step\n", f"{lines}\n*Step\n")


def accuracy(bench: Bench) -> None:
    for title, (problem, parameters, curve, limits) in _CASES.items():
        exact, worst = _of_run(bench.check(bench.run(bench.deck(problem), "fem", **parameters), curve)), np.zeros(3)
        for seed in range(3):
            run = bench.run(_with(bench, problem, f"*Training, seed={seed}"), "ifenn", solver="ifenn", **parameters)
            bench.require(not run["handed_over"], f"full Newton on {curve}")
            worst = np.maximum(worst, _errors(_of_run(run), exact))
        bench.row(f"{title}: worst of three seeds, full Newton, no hand-over", _text(worst))
        bench.require((worst <= limits).all(), f"I-FENN on {curve}")
        bench.row(
            f"{title}: no network, the coarse field interpolated",
            _text(_errors(_interpolated(bench.deck(problem), parameters, run.results.training_runs[0]), exact)),
        )
        if problem == "sns":
            bench.row(f"{title}: whole workflow from nothing", f"{run.seconds:.0f} s, {run['peak_memory_mb']:.0f} MB")
            run = bench.run(
                _with(bench, problem, "*Training, seed=2"), "ifenn", keep=True, solver="ifenn", newton="modified"
            )
            errors = _errors(_of_run(run), exact)
            bench.row(f"{title}: modified Newton", _text(errors))
            bench.require(not run["handed_over"] and (errors <= (0.93, 5.9, 12)).all(), "modified Newton")


def recipes(bench: Bench) -> None:
    exact = _of_run(bench.check(bench.run(bench.deck("snt"), "fem"), "snt_m2_linear"))
    runs = [
        bench.run(_with(bench, "snt", lines), f"recipe {index}", solver="ifenn") for index, lines in enumerate(_RECIPES)
    ]
    for lines, run in zip(_RECIPES, runs):
        errors = _errors(_of_run(run), exact)
        title = lines.replace("\n", "` `")
        bench.row(f"Single notch M2: `{title}`", _text(errors))
        bench.require(errors[0] < 3 and not run["handed_over"], f"the network of {title}")
    run = bench.run(_with(bench, "snt", "*Training, adam=1"), "ifenn", solver="ifenn")
    error, caught = (
        _errors(_of_run(run), exact)[0],
        "caught by the guard"
        if run["handed_over"]
        else f"not caught: network_error {run['largest_network_error']:.2f}",
    )
    bench.row("Single notch M2: one epoch of training", f"{caught}; reaction {error:.2f}")
    bench.require(run["handed_over"] and error < 1, "the guarded run")

    def paper(adam: int, lbfgs: int) -> float:
        deck = bench.deck(
            "snt", "name=Net", "name=Net, preset=paper", "*Step\n", f"*Training, adam={adam}, lbfgs={lbfgs}\n*Step\n"
        )
        return bench.run(deck, "paper", "--train-only")["training"]

    base = paper(5, 0)
    scaled = base + (paper(35, 0) - base) / 30 * 995 + (paper(5, 25) - base) / 25 * 5000
    tuned = runs[0]["training"]
    bench.row(
        "Training against `preset=paper`, scaled from 30 epochs and 25 iterations",
        f"{scaled / tuned:.0f}×: {tuned:.0f} s against {scaled:.0f} s",
    )
