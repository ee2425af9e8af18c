"""I-FENN by the network that comes with ifsim, against FEM on the same mesh."""

import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from helpers import edited, error_of, run, write
from pytest import approx
from scipy.interpolate import CubicSpline

import ifsim
from ifsim.cli import main
from ifsim.deck.build import read_deck
from ifsim.network.storage import SHIPPED, load_network

PLATE = """*Parameter
h = 2.5
element = "CPS4"
model = "Phase"
pull = 0.045
cap = 999
*Grid, type=<element>, size=<h>, elset=Plate
add, 0, 0, 50, 50
cut, 0, 20, 20, 25
*Nset, nset=Bottom, where="y = 0"
*Nset, nset=Top, where="y = 50"
*Solid Section, elset=Plate, material=<model>
*Material, name=Phase
*Elastic
30000, 0.2
*Cracking, strength=3, energy=0.1
*Phase Field, length=8
*Material, name=Gradient
*Elastic
30000, 0.2
*Damage, law=exponential, threshold=1e-4, failure=1e-3
*Nonlocal, length=5
*Material, name=Localizing
*Elastic
30000, 0.2
*Damage, law=exponential, threshold=1e-4, failure=2e-3
*Nonlocal, length=8, type=localizing, residual=0.2
*Solver, type=ifenn
*Step, inc=<cap>
*Static, stop load=0.5
*Boundary
Bottom, 1, 2
Top, 1
Top, 2, 2, <pull>
*End Step
"""
MODELS = ("Phase", "Gradient", "Localizing")


def by_fem(deck, **parameters):
    """With half the default increments, so that a spline through them is closer than the errors that are tested."""
    deck = deck.replace("stop load=0.5", "stop load=0.5, damage increment=0.05")
    return run(edited(deck, "type=ifenn", "tolerance=1e-4"), "fem", **parameters)


def missed(ours, exact):
    """The largest error of the load at its own increments, over the peak."""
    assert ours.status == exact.status == "completed" and (ours.history["solver"] == "ifenn").sum() > 3
    time, load = exact.curve["time"], exact.curve["load"]
    within = ours.curve["time"] <= time[-1]
    return np.abs(ours.curve["load"] - CubicSpline(time, load)(ours.curve["time"]))[within].max() / load.max()


def with_weights(change):
    network = load_network(SHIPPED)
    Path("other.safetensors").write_bytes(
        replace(network, arrays={name: change(values) for name, values in network.arrays.items()}).pack()
    )
    return edited(PLATE, "*Solver", "*Network, name=Net, file=other.safetensors\n*Solver")


@pytest.mark.parametrize("model", MODELS)
def test_one_line_gives_fems_curve_in_fewer_increments(model):
    ours, exact = run(PLATE, model=model), by_fem(PLATE, model=model)
    assert missed(ours, exact) < 4e-3 and ours.curve["load"][-1] < 0.5 * ours.summary["peak_load"]
    assert ours.summary["peak_load"] == approx(exact.summary["peak_load"], rel=4e-3)
    assert not ours.summary["warnings"] and not ours.training_runs and ours.summary["largest_estimated_error"] <= 3e-4
    assert ours.summary["increments"] < 0.42 * exact.summary["increments"]
    assert ours.summary["solves"] < 0.4 * exact.summary["solves"]


def test_the_phase_field_keeps_its_bounds_and_fems_curve_under_any_weights():
    deck = edited(PLATE, "*Boundary", "*Output, field, frequency=1\n*Boundary")
    ours, exact, random = run(deck), by_fem(PLATE), np.random.default_rng(0)
    shuffled = with_weights(lambda values: 3 * random.permutation(values.ravel()).reshape(values.shape))
    wild = run(edited(shuffled, "*Boundary", "*Output, field, frequency=1\n*Boundary"), "wild")
    assert missed(wild, exact) < 4e-3 and ours.summary["iterations"] < 0.8 * wild.summary["iterations"]
    for each in (ours, wild):
        fields = np.array([each.frame(index).point_data["PHASE_FIELD"] for index in range(len(each.times))])
        assert fields.min() == 0 and 0.3 < fields.max() <= 1 and np.diff(fields, axis=0).min() >= 0
    assert main(["report", "out"]) == 0


def test_the_weights_save_work_over_the_straight_line():
    ours, straight = run(PLATE, h=1.7), run(with_weights(np.zeros_like), "straight", h=1.7)
    assert ours.summary["solves"] < 0.8 * straight.summary["solves"]


@pytest.mark.parametrize("model", MODELS[:2])
def test_a_network_of_no_numbers_leaves_the_job_to_fem(model):
    ours = run(with_weights(lambda values: values * np.nan), model=model)
    assert ours.summary["handed_over"] and ours.summary["peak_load"] == approx(
        by_fem(PLATE, model=model).summary["peak_load"], rel=5e-3
    )


def test_it_runs_without_torch():
    code = "import sys, ifsim; ifsim.run('job.inp', {'h': 5, 'pull': 0.01}); sys.exit('torch' in sys.modules)"
    write(PLATE)
    assert subprocess.run([sys.executable, "-P", "-c", code]).returncode == 0
    assert "ifenn" in ifsim.read("job_results").history["solver"]


def test_a_stated_damage_increment_holds():
    stated = run(edited(PLATE, "stop load=0.5", "stop load=0.5, damage increment=0.1"), "stated", model="Gradient")
    steps = [np.diff(each.history["max_damage"]).max() for each in (stated, run(PLATE, model="Gradient"))]
    assert steps[0] <= 0.1 < steps[1]


STEEL = "*Material, name=Steel\n*Elastic\n200000, 0.3\n*Plastic\n100, 0\n"
ELASTIC = "*Material, name=Sound\n*Elastic\n30000, 0.2\n*Nonlocal, length=5\n"
HALVES = '*Elset, elset=Low, where="y < 35"\n*Elset, elset=High, where="y > 35"\n'
HALVES += "*Solid Section, elset=High, material=Sound\n*Solid Section, elset=Low"
SOLID = ("0, 0, 50, 50", "0, 0, 0, 50, 50, 5", "0, 20, 20, 25", "0, 20, 0, 20, 25, 5", "Bottom, 1, 2", "Bottom, 1, 3")
VARIANTS = {
    "triangles": ({"element": "CPS3"}, ()),
    "quadratic": ({"element": "CPE8", "h": 5, "model": "Gradient"}, ()),
    "quadratic, phase": ({"element": "CPS6", "h": 3.4}, ()),
    "axisymmetric": ({"element": "CAX4", "model": "Localizing"}, ()),
    "bricks": ({"element": "C3D8", "h": 3.4}, SOLID),
    "one-point bricks": ({"element": "C3D8R", "model": "Gradient"}, SOLID),
    "tetrahedra": ({"element": "C3D10", "h": 7, "model": "Localizing"}, SOLID),
    "refined": ({"h": 5}, ("*Material, name=Phase", "*Refine, size=2.5\n*Material, name=Phase")),
    "refined, localizing": ({"h": 5, "model": "Localizing"}, ("*Solver", "*Refine, size=2.5\n*Solver")),
    "fixed increments": ({}, ("*Static, stop load=0.5", "*Static, direct\n0.02, 1")),
    "a part that stays elastic": (
        {"model": "Gradient"},
        ("*Solid Section, elset=Plate", HALVES, "*Solver", ELASTIC + "*Solver"),
    ),
    "a yielding bar": (
        {"pull": 0.03},
        ("*Solver", STEEL + "*Reinforcement, material=Steel, area=0.3\n36, 0\n36, 50\n*Solver"),
    ),
}
QUICK = ("bricks", "quadratic", "refined", "a part that stays elastic")


@pytest.mark.parametrize("name", [pytest.param(n, marks=[pytest.mark.slow] * (n not in QUICK)) for n in VARIANTS])
def test_other_models(name):
    parameters, edits = VARIANTS[name]
    deck = edited(PLATE, *edits)
    assert missed(run(deck, **parameters), by_fem(deck, **parameters)) < 5e-3


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS)
def test_a_cycle_and_a_force(model):
    cycle = edited(
        PLATE,
        *("*Step", "*Amplitude, name=A\n0, 0, 0.3, 0.3, 0.5, -0.05, 0.6, -0.05, 1, 0.6\n*Step", ", stop load=0.5", ""),
        *("Top, 2, 2", "*Output, field, number interval=20\n*Boundary, amplitude=A\nTop, 2, 2"),
    )
    ours, exact = (each.curve for each in (run(cycle, model=model), by_fem(cycle, model=model)))
    loads = [np.interp(np.linspace(0.05, 1, 20), each["time"], each["load"]) for each in (ours, exact)]
    assert loads[0] == approx(loads[1], abs=3e-3 * exact["load"].max())
    force = exact["load"].max() / 21
    pulled = edited(
        PLATE,
        "Top, 2, 2, <pull>",
        "*Cload\nTop, 2, <force>",
        "*Parameter",
        "*Parameter\nforce = 1",
        ", stop load=0.5",
        "",
    )
    # Under forces the top turns, and the plate carries less. At that limit the displacement is ill-determined.
    limit = by_fem(pulled, model=model, force=force).curve["load"].max()
    assert run(pulled, model=model, force=force).curve["load"].max() == approx(limit, rel=1e-3)
    ours, exact = (solver(pulled, model=model, force=0.97 * limit / 21) for solver in (run, by_fem))
    assert ours.status == exact.status == "completed"
    assert ours.history["max_damage"][-1] > 0.3 and "ifenn" in ours.history["solver"]
    assert ours.curve["displacement"][-1] == approx(exact.curve["displacement"][-1], rel=5e-3)


TWO_NOTCHES = edited(
    PLATE,
    *("add, 0, 0, 50, 50\ncut, 0, 20, 20, 25", "add, 0, 0, 30, 120\ncut, 0, 25, 10, 30\ncut, 0, 90, 10, 95"),
    *("y = 50", "y = 120"),
)


def test_of_two_equal_cracks_one_stays_behind_as_with_fem(monkeypatch):
    ours, exact = run(TWO_NOTCHES), by_fem(TWO_NOTCHES)
    assert "the crack can take another branch in step 1" in ours.summary["warnings"][0]
    assert missed(ours, exact) < min(0.03, ours.summary["largest_estimated_error"])
    assert ours.history["solver"][-1] == "ifenn"
    monkeypatch.setattr("ifsim.solvers.ifenn.stability.Stability.holds", lambda *_: True)
    assert missed(run(TWO_NOTCHES), exact) > 0.1


@pytest.mark.parametrize("model", MODELS[1:])
def test_the_other_branch_of_nonlocal_damage_is_noticed(model):
    ours = run(edited(TWO_NOTCHES, "type=ifenn", "type=ifenn, guard=none"), model=model, pull=0.025)
    assert "another branch" in ours.summary["warnings"][0] and not ours.summary["handed_over"]
    assert ours.summary["largest_estimated_error"] > 0.01


@pytest.mark.parametrize(
    "parameters", [{}, {"model": "Localizing"}, pytest.param({"h": 0.9}, marks=pytest.mark.slow)], ids=str
)
def test_a_resumed_run_is_the_unbroken_one(parameters):
    whole = run(PLATE, "whole", **parameters)
    assert run(PLATE, cap=11, **parameters).status == "stopped"
    resumed = ifsim.run("job.inp", parameters, output="out", resume=True)
    assert resumed.curve["load"] == approx(whole.curve["load"], rel=1e-9)


def test_a_study_needs_no_training():
    results = run(PLATE + '*Study\nmodel = "Phase", "Gradient"\n', h=5, pull=0.01)
    assert all("ifenn" in each.history["solver"] for each in results.runs.values()) and len(results.runs) == 2
    assert not [*results.folder.glob("shared/*")]


def test_where_it_is_the_default():
    def pretrained(*edits, train=False, **parameters):
        return read_deck(write(edited(PLATE, *edits)), parameters, train).network.pretrained

    fixed, named = ("*Static, stop load=0.5", "*Static, direct\n0.1, 1"), ("*Solver", "*Network, name=Net\n*Solver")
    assert pretrained(model="Gradient") and pretrained(*fixed) and pretrained(*named)
    assert not pretrained(*fixed, model="Gradient") and not pretrained(*named, model="Gradient")
    assert not pretrained(model="Gradient", train=True)
    assert pretrained(*fixed, *named, "name=Net", "name=Net, preset=pretrained", model="Gradient")


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("*Network, name=Net, preset=tuned\n", "job.inp:28: of the networks, only preset=pretrained serves a phase"),
        ("*Network, name=Net, preset=interpolation\n", "only preset=pretrained serves a phase field"),
        ("*Network, name=Net\n*Training Run\nh = 5\n*Tcn, kernel=3\n", "job.inp:31: preset=pretrained has no kernel="),
        ("*Network, name=Net\n*Training Run\nh = 5\n*Search\n", "preset=pretrained has no *Search"),
        ("*Network, name=Net\n*Training Run, samples=2\n", "job.inp:29: the parameter sample is not defined"),
        ("*Network, name=Net\n*Training Run, samples=2, input=job.inp\nsample = 3\n", "samples= sets the parameter"),
    ],
)
def test_mistakes(lines, message):
    assert message in error_of(edited(PLATE, "*Solver", lines + "*Solver"))


def test_it_needs_its_anchor_and_says_what_it_ignores():
    unanchored = ("type=ifenn", "type=ifenn, anchor=no", "*Static, stop load=0.5", "*Static, direct\n0.1, 1")
    assert "job.inp:28: the pretrained network needs its anchor" in error_of(edited(PLATE, *unanchored))
    with pytest.raises(ifsim.DeckError, match="it is a pretrained one, which needs anchor=yes"):
        run(edited(with_weights(np.copy), *unanchored), model="Gradient")
    deck = read_deck(write(edited(PLATE, "*Solver", "*Network, name=Net\n*Training, adam=3\n*Solver")), {})
    assert "*Training has no effect" in deck.warnings[0]
