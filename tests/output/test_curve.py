"""The load counts all that drives a step, and only a load that has stopped rising has a peak."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from helpers import DATA, FAULTS, block_deck, edited, run, write
from pytest import approx

import ifsim
from ifsim.cli import main
from ifsim.output.peak import PeakTracker

# A plate of section 10 x 2 that softens uniformly from a stress of 3, at an elongation of 0.002.
PLATE = (FAULTS / "peak_two_sets.inp").read_text().partition("*Step")[0]
PLATE += "*Nset, nset=Right\n3, 6\n*Nset, nset=Top\n4, 5, 6\n*Nset, nset=Bottom\n1, 2, 3\n*Surface, name=End\n2, S2\n"
GRIPS = """*Node\n7, 20, 0\n8, 20, 10\n*Surface, name=A, type=node\n3\n*Surface, name=B, type=node\n6
*Coupling, ref node=7, surface=A\n*Kinematic\n1\n*Coupling, ref node=8, surface=B\n*Kinematic\n1\n"""
CYCLE = "*Amplitude, name=Cycle\n0, 0, 0.5, 1, 1, 0.25\n"
SQUEEZE = "*Boundary\nBottom, 2\nTop, 2, 2, -0.002"


def step(lines, static="*Static, direct\n0.25, 1"):
    return f"*Step\n{static}\n{lines}\n*End Step\n"


def riks(lines):
    return step(lines, "*Static, riks, stop load=0.8\n0.1")


PULL = step("*Boundary\nRight, 1, 1, 0.004")
PEAKS = {
    "single nodes": (step("*Boundary\n3, 1, 1, 0.004\n6, 1, 1, 0.004"), 60),
    "reference points": (GRIPS + step("*Boundary\n7, 1, 1, 0.004\n8, 1, 1, 0.004"), 60),
    "two jacks": (step("*Boundary\nRight, 1, 1, 0.002\nLeft, 1, 1, -0.002"), 120),
    "unequal jacks": (step("*Boundary\nRight, 1, 1, 0.003\nLeft, 1, 1, -0.001"), 80),
    "backwards": (step("*Boundary\nRight, 1\nLeft, 1, 1, -0.004"), 60),
    "one jack after the other": (
        "*Amplitude, name=A\n0, 0, 0.25, 1\n*Amplitude, name=B\n0.25, 0, 1, 1\n"
        + step("*Boundary, amplitude=A\nLeft, 1, 1, -0.001\n*Boundary, amplitude=B\nRight, 1, 1, 0.003"),
        60,
    ),
    "a velocity and a ramp": (step("*Boundary\nLower, 1, 1, 0.004\n*Boundary, type=velocity\nUpper, 1, 1, 0.004"), 60),
    "a cycle": (CYCLE + step("*Boundary, amplitude=Cycle\nLower, 1, 1, 0.004\nUpper, 1, 1, 0.004"), 60),
    "at the end of a step": (step("*Boundary\nRight, 1, 1, 0.002") + PULL, 60),
    "then unloaded": (PULL + step("*Boundary\nRight, 1, 1, 0"), 60),
    "then released": (PULL + step("*Boundary, op=new\nLeft, 1\n1, 2"), 60),
    "then driven elsewhere": (PULL + step("*Boundary\nBottom, 2\nTop, 2, 2, -1e-5"), 60),
    "after a squeeze": (step(SQUEEZE) + PULL, 60),
    "after a squeeze that is given again": (step(SQUEEZE) + step(SQUEEZE + "\nRight, 1, 1, 0.004"), 60),
    "after a larger force": (step("*Boundary\nBottom, 2\n*Dload\nPlate, P3, 50") + PULL, 60),
    "taking over from a force": (
        step("*Cload\nRight, 1, 30") + step("*Cload, op=new\n*Boundary\nRight, 1, 1, 0.004"),
        60,
    ),
    "forces on two lines": (riks("*Cload\nLower, 1, 10\nUpper, 1, 10"), 60),
    "a force and a pressure": (riks("*Cload\nRight, 1, 10\n*Dsload\nEnd, P, -1"), 60),
    "beside a force that is held": (step("*Cload\nRight, 1, 10") + riks("*Dsload\nEnd, P, -1"), 40),
    "beside a force given again": (
        step("*Cload\nRight, 1, 10") + riks("*Cload\nRight, 1, 10\n*Dsload\nEnd, P, -1"),
        40,
    ),
    "a force that grows on": (step("*Cload\nRight, 1, 10") + riks("*Cload\nRight, 1, 20"), 60),
    "forces after a motion": (step(SQUEEZE) + riks("*Cload\nRight, 1, 10"), 60),
}


@pytest.mark.parametrize(("steps", "peak"), PEAKS.values(), ids=PEAKS)
def test_the_peak_counts_all_that_drives(steps, peak):
    results = run(PLATE + steps)
    summary = results.summary
    assert results.status == "completed" and summary["peak_load"] == approx(peak, rel=1e-4)
    assert results.curve["load"].max() == summary["peak"]["load"] == summary["largest"]["load"] == summary["peak_load"]


@pytest.mark.parametrize(
    ("steps", "load"),
    [
        (step("*Boundary\nRight, 1, 1, 0.001") + step(""), 30),
        (step("*Cload\nRight, 1, 10") + step("*Boundary\nRight, 1, 1, 0.001"), 10),
        (step("*Cload\nRight, 1, 3\nRight, 2, 0.4\nRight, 2, -0.4"), 6),
        (step("*Cload\nTop, 2, -0.01") + edited(step("*Cload\nRight, 1, 5"), "*Step", "*Step, amplitude=step"), 10),
        (step("*Boundary\nRight, 1\n*Cload\n2, 1, 10\n5, 1, 10") + step("*Boundary\nRight, 1, 1, 0.0001"), -7),
        (step("*Cload\nRight, 1, 0.3\nRight, 2, 0.4"), 1),
        (step("*Boundary\nBottom, 2\n*Cload\nRight, 1, 3\nTop, 2, 1"), 9),
        (CYCLE + step("*Boundary\nBottom, 2\n*Cload, amplitude=Cycle\nTop, 2, -50") + step("*Cload\nRight, 1, 5"), 10),
    ],
)
def test_a_rising_load_has_no_peak(steps, load):
    results = run(PLATE + steps)
    assert results.summary["peak_load"] is results.summary["peak"] is None
    assert results.summary["largest"]["load"] == approx(load) and results.curve["load"][-1] == approx(load)


@pytest.mark.parametrize(("element", "area"), [("C3D20", 1), ("C3D10", 1), ("CPS8", 1), ("CAX8", 3 * np.pi)])
def test_distributed_loads_count_with_their_resultants(element, area):
    """The corner forces of a quadratic brick point against its load."""
    sets = '*Nset, nset=Base, where="y = 0"\n*Surface, name=Lid, where="y = 1"'
    for load, total in (("*Dsload\nLid, P, 5", 5), ("*Dload\nBody, GRAV, 3, 0, -1, 0", 6)):
        results = run(block_deck(element, 0.5, f"*Density\n2\n{sets}", f"*Static\n*Boundary\nBase, 1, 3\n{load}\n"))
        curve = results.curve
        assert curve["load"] == approx([total * area])
        assert curve["load"] * curve["displacement"] / 2 == approx(results.history["external_work"])


def test_a_weight_that_is_held_does_not_count():
    assert run(FAULTS / "gravity_second_set.inp").curve["load"][-1] == approx(900)


def test_a_diagonal_motion_counts_the_force_along_it():
    results = run(PLATE + step("*Boundary\nRight, 1, 1, 0.0003\nRight, 2, 2, -0.0004"))
    along = 0.6 * results.history["Right.RF1"] - 0.8 * results.history["Right.RF2"]
    assert results.curve["load"] == approx(along) and results.curve["displacement"][-1] == approx(0.0005)
    assert results.summary["load_label"] == "0.6 Right.RF1 - 0.8 Right.RF2"


@pytest.mark.parametrize("name", ["after a squeeze", "then driven elsewhere", "one jack after the other"])
@pytest.mark.parametrize("stop", [0, -1])
def test_a_resumed_job_has_the_same_curve(name, stop):
    deck = PLATE + PEAKS[name][0]
    whole, parts = run(deck, "whole"), deck.split("*Step\n")
    cut = len(parts) - 1 if stop else 1
    assert run("*Step\n".join(parts[:cut]) + "*Step, inc=3\n" + "*Step\n".join(parts[cut:])).status == "stopped"
    resumed = ifsim.run(write(deck), output="out", resume=True)
    assert resumed.curve["load"] == approx(whole.curve["load"], abs=1e-6)
    assert resumed.summary["peak"] == approx(whole.summary["peak"])


@pytest.mark.parametrize(
    ("loads", "peak"),
    [([1, 2, 3], None), ([1, 3, 2], 3), ([1, 3, 2, 4], None), ([1, -3, 2], -3), ([1, 3, 3], 3), ([0, 0, 0], None)],
)
def test_what_a_peak_is(loads, peak):
    tracker = PeakTracker()
    for travel, load in enumerate(loads, 1):
        tracker.add({"displacement": np.copysign(travel, load), "load": load})
    assert (tracker.peak and tracker.peak["load"]) == peak


def test_the_words_for_a_peak_and_for_none(capsys):
    for name, words in (("peak_two_sets", "peak load      60 "), ("peak_still_rising", "largest load   60 ")):
        shutil.copy(FAULTS / f"{name}.inp", "job.inp")
        assert main(["job.inp", "-o", "out"]) == main(["report", "out"]) == main(["compare", "out", "out"]) == 0
        shown, page = capsys.readouterr().out, Path("out/report.html").read_text()
        told = (
            shown + Path("out/job.log").read_text() + "".join(part.partition('"')[2] for part in page.split("base64,"))
        )
        assert words in shown and ("peak" in told.lower()) == ("peak" in words) != ("still rising" in page)


def test_a_stored_summary_that_calls_a_rising_load_its_peak():
    stored = ifsim.read(DATA / "format_1" / "stopped")
    written = json.loads((stored.folder / "summary.json").read_text())
    assert stored.summary["peak_load"] is None and stored.summary["largest"] == written["peak"]


def test_a_stored_checkpoint_whose_curve_was_halved_is_told():
    """tests/data/format_1/halved was written by version 0.1.0."""
    shutil.copytree(DATA / "format_1" / "halved", "out")
    resumed = ifsim.run(write((FAULTS / "peak_two_sets.inp").read_text()), output="out", resume=True)
    assert resumed.status == "completed" and "counted the load as 15 where it is 30" in resumed.summary["warnings"][0]
    assert resumed.summary["peak_load"] == approx(60)
