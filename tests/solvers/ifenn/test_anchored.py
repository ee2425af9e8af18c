"""Anchored I-FENN against FEM on the same mesh."""

from pathlib import Path

import numpy as np
import pytest
from helpers import NOTCH, ROOT, edited, needs_torch, run, write
from pytest import approx

import ifsim
from ifsim.cli import main
from ifsim.network.storage import Network

ANCHORED = edited(NOTCH, "anchor=<anchor>, ", "", "epochs = 12", 'epochs = "auto"', "\nh = 4", "\nh = 2")
FIELD = edited(ANCHORED, "name=Net", "name=Net, preset=interpolation", "*Training, adam=<epochs>\n", "")
FIXED = "*Static, direct\n<increment>, 1"
SOFTENING = (
    "law=mazars, threshold=1e-4, alpha=0.7, beta=1e4, max=0.95",
    "law=exponential, threshold=1e-4, failure=1e-3",
)


def errors(ours, exact):
    """Of the load in each increment, over the peak."""
    assert ours.status == exact.status == "completed" and (ours.history["solver"] == "ifenn").sum() > 5
    return np.abs(ours.curve["load"] - exact.curve["load"]) / np.abs(exact.curve["load"]).max()


def assert_estimated(ours, missed):
    estimate = ours.history["estimated_error"]
    assert (np.isfinite(estimate) == (ours.history["solver"] == "ifenn")).all()
    assert not (estimate < 0.2 * missed - 2e-6).any() and np.nanmax(estimate) < 5 * missed.max()
    assert ours.summary["largest_estimated_error"] == np.nanmax(estimate)


def test_a_rough_network_gives_fems_answer_in_a_fraction_of_its_solves():
    exact, ours = run(ANCHORED, "fem"), run(ANCHORED, solver="ifenn")
    missed = errors(ours, exact)
    assert missed.max() < 4e-4 and not ours.summary["warnings"] and not ours.summary["handed_over"]
    assert_estimated(ours, missed)
    assert ours.summary["solves"] < 0.3 * exact.summary["solves"]
    for name in ("DAMAGE", "NONLOCAL_STRAIN"):
        wanted = exact.frame().point_data[name]
        assert ours.frame().point_data[name] == approx(wanted, abs=0.01 * wanted.max())
    assert Network.load(Path("out/Net.safetensors")).recipe.rough
    assert main(["report", "out"]) == 0 and "an estimate, not a bound" in Path("out/report.html").read_text()
    # Its size is no part of what identifies it.
    assert not run(ANCHORED, solver="ifenn", h=1.6).summary["seconds"]["training"]


def test_the_guide_saves_repeats_and_a_misleading_one_costs_no_accuracy(monkeypatch):
    exact, guided = run(FIELD, "fem"), run(FIELD, "guided", solver="ifenn")
    misled = run(edited(FIELD, "h = 8", "h = 8\npull = 0.007"), "misled", solver="ifenn")
    monkeypatch.setattr("ifsim.solvers.ifenn.forecast.Forecast.bend", lambda self, times, time, line: 0 * line)
    bare = run(FIELD, "bare", solver="ifenn")
    assert max(errors(each, exact).max() for each in (guided, misled, bare)) < 4e-4
    assert guided.summary["solves"] < 0.7 * bare.summary["solves"] and not guided.summary["seconds"]["training"]
    assert not [*guided.folder.glob("*.safetensors")]
    assert guided.network_table("loss") is None and len(guided.training_runs) == 1


def test_accuracy_sets_the_error_and_no_anchor_leaves_that_of_the_coarse_run():
    def missed(option):
        return errors(run(edited(FIELD, "start=<start>", option), solver="ifenn", increment=0.05), exact).max()

    exact = run(FIELD, "fem", increment=0.05)
    assert missed("accuracy=1e-6") < 3e-6 and 3e-4 < missed("accuracy=0.01") < missed("anchor=no") < 0.03


STEEL = "*Material, name=Steel\n*Elastic\n2000, 0.3\n*Plastic\n0.25, 0\n"
REBAR = STEEL + "*Reinforcement, material=Steel, area=1\n21, 0\n21, 40\n"
CYCLE = "*Amplitude, name=A\n0, 0, 0.4, 0.9, 0.5, -0.1, 0.6, -0.1, 0.7, 0.9, 0.8, 0.9, 1, 1\n*Network"
VARIANTS = {
    "localizing": (*SOFTENING, "length=<length>", "length=6, type=localizing, residual=0.3"),
    "bricks": (
        *("0, 0, 40, 40", "0, 0, 0, 40, 40, 4", '"CPE4"', '"C3D8"', '"CPE8"', '"C3D20"'),
        *("Corner, 1", "Corner, 1, 3"),
    ),
    "yielding bar": ("*Network", REBAR + "*Network"),
    "cycle": ("*Network", CYCLE, "Top, 2, 2", "*Boundary, amplitude=A\nTop, 2, 2"),
    "two branches": ("max=0.95", "max=0.95, compression alpha=1.2, compression beta=1500"),
    "compression, far from a symmetric tangent": ("0.0042", "-0.02"),
    "multigrid": ("start=<start>", "linear=multigrid"),
    "two steps": ("*End Step\n", "*End Step\n*Step\n*Static, direct\n0.1, 1\n*Boundary\nTop, 2, 2, 0.005\n*End Step\n"),
}


@pytest.mark.parametrize("name", VARIANTS)
def test_other_models(name):
    deck = edited(FIELD, *VARIANTS[name])
    ours = run(deck, solver="ifenn")
    missed = errors(ours, run(deck, "fem"))
    assert missed.max() < 5e-4 and not ours.summary["handed_over"]
    assert_estimated(ours, missed)


def test_under_a_force_the_estimate_is_that_of_the_displacement():
    deck = edited(FIELD, "Top, 2, 2, <pull>", "*Cload\nTop, 2, 0.024", "h = 8\n", "h = 4\n", '"CPE8"', '"CPE4"')
    ours, exact = run(deck, solver="ifenn"), run(deck, "fem").curve["displacement"]
    missed = np.abs(ours.curve["displacement"] / exact - 1)
    assert ours.history["max_damage"][-1] > 0.3 and missed.max() < 4e-4
    assert_estimated(ours, missed)


def test_a_network_follows_adaptive_increments_past_the_peak():
    deck = edited(ANCHORED, *SOFTENING, "0.0042", "0.011")
    exact, ours = run(deck, "fem", increment=0.005).curve, run(edited(deck, FIXED, "*Static"), solver="ifenn")
    missed = np.abs(ours.curve["load"] - np.interp(ours.curve["time"], exact["time"], exact["load"]))
    assert missed.max() < 0.003 * exact["load"].max() and exact["load"][-1] < 0.5 * exact["load"].max()
    assert (ours.history["solver"][2:] == "ifenn").all() and not ours.summary["warnings"]


def test_fem_takes_a_snap_back_and_hands_back():
    deck = edited(
        (ROOT / "decks" / "snap_back_bar" / "snap_back_bar.inp").read_text(),
        *("law=linear, threshold=1e-4, failure=2e-3", "law=peerlings, threshold=1e-4, alpha=0.7, beta=3000"),
        *("*Static, riks, stop load=0.2", "*Static\n*Solver, type=<solver>", "h = 0.25", "h = 0.5\nsolver = 1"),
        *("0.01\n", "0.016\n", "*Step", "*Network, name=Net, preset=interpolation\n*Training Run\nh = 1\n*Step"),
    )
    exact, ours = run(deck, "fem", solver="monolithic"), run(deck, solver="ifenn")
    backwards, solvers = np.diff(ours.curve["displacement"], prepend=0) < 0, ours.history["solver"]
    assert backwards.sum() > 3 and (solvers[backwards] == "monolithic").all() and ours.summary["handed_over"]
    assert "ifenn" in solvers[: backwards.argmax()] and solvers[-1] == "ifenn"
    assert ours.curve["load"][-1] == approx(exact.curve["load"][-1], abs=0.003 * exact.summary["peak_load"])


def test_past_the_guard_fem_takes_over_for_a_while(monkeypatch):
    def bend(self, times, time, line):
        return line * (0.69 < time < 0.71)

    monkeypatch.setattr("ifsim.solvers.ifenn.forecast.Forecast.bend", bend)
    ours = run(FIELD, solver="ifenn")
    assert ours.history["solver"][26:31].tolist() == ["ifenn", *["monolithic"] * 3, "ifenn"]
    assert "increment 28: network_error is" in ours.summary["warnings"][0] and ours.summary["handed_over"]
    assert errors(ours, run(FIELD, "fem")).max() < 4e-4
    unguarded = run(edited(FIELD, "start=<start>", "iterations=1"), solver="ifenn", guard="none")
    assert not unguarded.summary["handed_over"] and "curve may be wrong" in unguarded.summary["warnings"][0]


@pytest.mark.parametrize("edits", [(), (FIXED, "*Static\n0.02, 1, 1e-5, 0.025", *VARIANTS["localizing"])])
def test_a_resumed_run_is_the_unbroken_one(edits):
    deck = write(edited(FIELD, *edits, "*Step", "*Step, inc=<cap>", "*Parameter", "*Parameter\ncap = 999"))
    whole = run(deck, "whole", solver="ifenn")
    assert run(deck, solver="ifenn", cap=33).status == "stopped"
    resumed = ifsim.run(deck, {"solver": "ifenn"}, output="out", resume=True)
    assert resumed.curve["load"] == approx(whole.curve["load"], rel=1e-9)


def test_a_training_run_that_stops_early_still_serves():
    deck = edited(FIELD, "Top, 2, 2, <pull>", "*Cload\nTop, 2, <force>", "*Parameter", "*Parameter\nforce = 0.02")
    deck = edited(deck, *SOFTENING, "h = 8\n", "h = 4\nforce = 0.3\n", '"CPE8"', '"CPE4"')
    ours = run(deck, solver="ifenn")
    assert "stopped early" in ours.summary["warnings"][0]
    assert ours.curve["displacement"] == approx(run(deck, "fem").curve["displacement"], rel=5e-4)
    assert (
        "the training run stopped" in run(edited(deck, "start=<start>", "anchor=no"), solver="ifenn").summary["reason"]
    )


@needs_torch
def test_a_study_trains_one_network_on_a_few_of_its_runs():
    study = '*Study\npull = 0.004, 0.0042, 0.0044, 0.0046, 0.0048\n*Reference Run\nsolver = "monolithic"\n'
    results = run(ANCHORED + study, solver="ifenn", h=4)
    shared = results.folder / "shared"
    assert len([*shared.glob("training_*")]) == 3 and len([*shared.glob("*/*.safetensors")]) == 1
    for number, ours in enumerate(results.runs.values(), 1):
        assert errors(ours, ifsim.read(f"out/reference_{number:03d}")).max() < 4e-4
