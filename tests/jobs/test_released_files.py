"""tests/data/format_1 was written by version 0.1.0, and must never be written again.

Its `curves` are those to which that version resumed the stopped runs.
"""

import shutil
from pathlib import Path

import pytest
from helpers import DATA, edited, write

import ifsim
from ifsim.cli import main
from ifsim.postproc.results import read_table


@pytest.fixture(autouse=True)
def old(scratch_folder):
    shutil.copytree(DATA / "format_1", "old")


def test_a_run_with_a_stored_network_opens_and_resumes():
    stored = ifsim.read("old/stopped")
    assert stored.status == "stopped" and len(stored.history["time"]) == 8
    assert stored.frame().point_data["DAMAGE"].max() > 0
    resumed = ifsim.run("old/job.inp", {"cap": 100}, output="old/stopped", resume=True)
    unanchored = write(edited(Path("old/job.inp").read_text(), "type=ifenn", "type=ifenn, anchor=no"), "old/no.inp")
    whole = ifsim.run(unanchored, {"cap": 100}, output="whole")
    assert resumed.history["Top.RF2"] == pytest.approx(whole.history["Top.RF2"], rel=1e-5)
    assert resumed.history["solver"][-1] == "ifenn" and "began with no anchor" in resumed.summary["warnings"][0]


@pytest.mark.parametrize("preset", ["tuned", "paper"])
def test_a_stored_network_gives_what_it_gave_with_no_anchor_and_fems_curve_with_one(preset):
    def load(solver, **options):
        deck = write(edited(Path("old/trained.inp").read_text(), "type=ifenn, guard=none", solver), "old/again.inp")
        results = ifsim.run(deck, {"cap": 1000, "preset": preset}, output=f"old/{preset}")
        assert not results.summary["seconds"]["training"]
        assert any("lacks the tanh" in text for text in results.summary["warnings"]) == options["warned"]
        return results.curve["load"]

    released = read_table(Path(f"old/curves/{preset}.csv"))["load"]
    assert load("type=ifenn, guard=none, anchor=no", warned=preset == "paper") == pytest.approx(released, rel=1e-5)
    anchored = load("type=ifenn", warned=preset == "paper")
    assert anchored == pytest.approx(load("type=monolithic", warned=False), abs=5e-4 * released.max())


@pytest.mark.parametrize(
    ("deck", "folder", "parameters"),
    [
        ("trained", "tuned", {}),
        ("trained", "paper", {"preset": "paper"}),
        ("bricks", "bricks", {}),
        ("riks", "riks", {}),
    ],
)
def test_a_checkpoint_resumes_to_the_released_curve(deck, folder, parameters):
    assert ifsim.read(f"old/{folder}").frame().point_data["DAMAGE"].max() > 0
    resumed = ifsim.run(f"old/{deck}.inp", {"cap": 1000} | parameters, output=f"old/{folder}", resume=True)
    log, curve = Path(f"old/{folder}/{deck}.log").read_text(), read_table(Path(f"old/curves/{folder}.csv"))
    assert resumed.status == "completed" and "Resuming after" in log
    assert ("its inputs are unchanged" in log) == (deck == "trained")
    # That version measured a weight otherwise, and it is the first row of the bricks.
    for name in ("time", "displacement", "load"):
        assert resumed.curve[name][1:] == pytest.approx(curve[name][1:], rel=1e-5), name


def test_a_run_that_began_with_all_points_in_its_r_elements_keeps_them():
    resumed = ifsim.run("old/elastic.inp", {"cap": 9}, output="old/elastic", resume=True)
    stiffness = resumed.curve["load"] / resumed.curve["displacement"]
    assert resumed.status == "completed" and stiffness == pytest.approx(4 * [stiffness[0]])
    assert any("began with full integration" in warning for warning in resumed.summary["warnings"])
    assert ifsim.run("old/elastic.inp", {"cap": 9}, output="new").curve["load"][-1] < 0.9 * resumed.curve["load"][-1]


def test_a_coarse_run_serves_a_new_training():
    data = Path("old/tuned/Net_training_1/training_data.ifsim")
    deck = edited(Path("old/trained.inp").read_text(), "adam=60, lbfgs=150", "adam=2, lbfgs=0")
    written = data.stat().st_mtime_ns
    results = ifsim.run(write(deck), output="old/tuned", train_only=True)
    assert data.stat().st_mtime_ns == written and results.summary["seconds"]["training"] > 0


@pytest.mark.slow
def test_a_network_trained_on_that_coarse_run_is_accurate():
    data = Path("old/tuned/Net_training_1/training_data.ifsim")
    written = data.stat().st_mtime_ns
    results = ifsim.run("old/trained.inp", output="old/tuned", retrain=True, train_only=True)
    assert data.stat().st_mtime_ns == written and results.summary["network"]["rse"] < 1


def test_a_study_keeps_its_finished_runs():
    history = Path("old/study/run_002/summary.json").read_bytes()
    assert ifsim.run("old/study.inp", output="old/study", resume=True).status == "completed"
    assert Path("old/study/run_002/summary.json").read_bytes() == history


@pytest.mark.parametrize("folder", ["bricks", "tuned", "study"])
def test_a_results_folder_gives_its_report(folder):
    assert main(["report", f"old/{folder}"]) == 0 and "<img" in Path(f"old/{folder}/report.html").read_text()
