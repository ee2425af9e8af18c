"""The pretrained network on specimens that it was not trained on, down to half their peak.

It is set against FEM, against the same scheme with plain extrapolation, and against a perfect prediction.
"""

import shutil
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
from harness import Bench, Timed
from scipy.interpolate import CubicSpline

from ifsim.network.storage import SHIPPED, load_network

_SPECIMENS = Path(__file__).parent / "specimens"
_STATIC = "*Static, stop load=0.5\n"
_IFENN = _STATIC + "*Solver, type=ifenn\n"
_TIGHT = "*Static, stop load=0.42, damage increment=0.05\n*Solver, tolerance=1e-5\n"
# A perfect prediction needs no repeat, so this asks for none.
_UNREPEATED = _STATIC + "*Solver, type=ifenn, accuracy=0.02\n"
_DEFAULT = "FEM at 0.1"
# FEM's settings of `damage increment`. A looser tolerance and the staggered solver are slower, or far off.
_LONGER = {"Phase": (0.2, 0.3), "Gradient": (0.2, 0.4, 0.8), "Localizing": (0.2, 0.3, 0.6)}
# Of the peak: the error of the reaction, and that of the straight lines which join the increments.
_REACTION, _CHORD = 0.005, 0.01


def _errors(run: Timed, tight: Timed) -> tuple[float, float]:
    ours, (time, load) = run.results.curve, (tight.results.curve[name] for name in ("time", "load"))
    within, passed = ours["time"] <= time[-1], time <= ours["time"][-1]
    reaction = ours["load"][within] - CubicSpline(time, load)(ours["time"][within])
    chord = np.interp(time[passed], np.append(0, ours["time"]), np.append(0, ours["load"])) - load[passed]
    return np.abs(reaction).max() / load.max(), np.abs(chord).max() / load.max()


def _random_network(path: Path) -> str:
    """With the sizes and the spread of the trained weights."""
    network, random = load_network(SHIPPED), np.random.default_rng(0)
    arrays = {name: random.permutation(values.ravel()).reshape(values.shape) for name, values in network.arrays.items()}
    path.write_bytes(replace(network, arrays=arrays).pack())
    return f"*Network, name=Net, file={path.name}\n*Step"


class _Case:
    def __init__(self, bench: Bench, specimen: str, **parameters: object) -> None:
        self.bench, self._deck, self._parameters = bench, _SPECIMENS / f"{specimen}.inp", parameters
        self.title = f"{specimen.capitalize()}, {str(parameters['model']).lower()}"
        shutil.copy(_SPECIMENS / "materials.inp", bench.folder)

    def run(self, name: str, lines: str, *edits: str, kind: str = "") -> Timed:
        bench, script = self.bench, str(Path(__file__).with_name("substitutes.py"))
        if kind:
            bench = replace(bench, command=(sys.executable, script, kind, str(bench.folder / "fields.npz")))
        return bench.run(bench.deck(self._deck, _STATIC, lines, *edits), name, **self._parameters)


def _compare(case: _Case, longer: tuple[float, ...], rounds: int) -> None:
    bench, tight = case.bench, case.run("tight", _TIGHT, kind="record")
    settings = {f"FEM at {each}": f"{_STATIC[:-1]}, damage increment={each}\n" for each in (0.1, *longer)}
    fem = {name: case.run(name, lines) for name, lines in settings.items()}
    close = [name for name, run in fem.items() if np.less(_errors(run, tight), (_REACTION, _CHORD)).all()]
    rival = min(close, key=lambda name: fem[name].seconds, default=_DEFAULT)
    kinds = {name: (settings[name], "") for name in (_DEFAULT, rival)} | {"network": (_IFENN, "")}
    kinds |= {"replay": (_UNREPEATED, "replay"), "line": (_IFENN, "line"), "parabola": (_IFENN, "parabola")}
    # In turns, since the machine's speed drifts.
    turns = [{name: case.run(name, lines, kind=kind) for name, (lines, kind) in kinds.items()} for _ in range(rounds)]
    runs = {name: min((turn[name] for turn in turns), key=lambda run: run.seconds) for name in kinds}
    runs["random"] = case.run("random", _IFENN, "*Step", _random_network(bench.folder / "random.safetensors"))
    ours, other, default = runs["network"], runs[rival], runs[_DEFAULT]
    plain = min(runs["line"], runs["parabola"], key=lambda run: run["analysis"])

    def over(run: Timed, base: Timed) -> str:
        return f"{run.seconds / base.seconds:.2f} / {run['analysis'] / base['analysis']:.2f}"

    errors = {name: _errors(runs[name], tight) for name in ("network", "random", "replay")}
    bench.row(
        f"{case.title}: {default['nodes']:,} nodes; times are whole job / analysis",
        f"default FEM {default.seconds:.1f} s and {default['increments']} increments; the rival is {rival}, "
        f"{over(other, default)} of it. The network takes {ours['increments']} increments, {over(ours, default)} of "
        f"the default and {over(ours, other)} of the rival. Extrapolation takes {over(plain, ours)} times as long, "
        f"with {plain['solves'] / ours['solves']:.2f} times the solves; random weights {over(runs['random'], ours)}. "
        f"A perfect prediction takes {over(runs['replay'], other)} of the rival, and extrapolation "
        f"{over(plain, runs['replay'])} times as long as that. Errors of reaction / chord, %: "
        + "; ".join(f"{name} {100 * reaction:.2f} / {100 * chord:.2f}" for name, (reaction, chord) in errors.items())
        + "; it handed over" * ours["handed_over"],
    )
    last = ours.results.curve["load"][-1] / ours["peak_load"]
    bench.require(max(errors["network"][0], errors["random"][0]) < _REACTION and last <= 0.5, case.title)


def phase_field(bench: Bench) -> None:
    for specimen, rounds in (("beam", 3), ("panel", 3), ("prism", 2)):
        _compare(_Case(bench, specimen, model="Phase"), _LONGER["Phase"], rounds)


def nonlocal_damage(bench: Bench) -> None:
    for model in ("Gradient", "Localizing"):
        for specimen in ("beam", "panel", "prism"):
            _compare(_Case(bench, specimen, model=model), _LONGER[model], rounds=2)
