"""The capacity, the mode of failure, and `stop load`."""

import html

import numpy as np
import pytest
from helpers import BRITTLE, NOTCH, PLATE, ROOT, concrete_block, edited, run

import ifsim
from ifsim.cli import main

BEAM = (ROOT / "decks" / "validation" / "shear_beams.inp").read_text().partition("*Study")[0]
SMALL = {"divisions": 4, "a": 600, "d": 200, "b": 100, "fc": 30}
DEEP = {"a": 2662, "d": 925, "b": 300, "bars": 2800, "fc": 30.4}
YIELDING = edited(
    BEAM,
    "material=Steel, area",
    "material=Bars, area",
    "*Step\n",
    "*Material, name=Bars\n*Steel Grade, fym=300, units=mm\n*Step\n",
)
PULLED = edited(PLATE, "30000, 0.2\n", "30000, 0.2\n*Cracking, strength=3, energy=0.1\n")


def test_a_beam_with_strong_bars_fails_in_shear_and_its_report_is_a_calculation_note(capsys):
    cuts = '*Cut, name=Span, point="100, 100", normal="1, 0", copies=4, offset="100, 0"\n*Step\n'
    results = run(edited(BEAM, "*Step\n", cuts), bars=400, **SMALL)
    summary, load = results.summary, results.curve["load"]
    assert (summary["status"], summary["failure_mode"], summary["capacity"]) == ("completed", "shear", load.max())
    assert load[-1] <= 0.8 * load.max() and results.curve["time"][-1] < 1
    assert "inclined" in summary["failure_evidence"][1] and "bars are elastic" in summary["failure_evidence"][-1]
    assert ["too coarse for a shear failure: it has 5 elements" in words for words in summary["warnings"]] == [True]

    assert main(["report", "out", "--load", "15000"]) == 0
    page = html.unescape((results.folder / "report.html").read_text())
    rising = slice(load.argmax() + 1)
    width = np.interp(15000, load[rising], results.history["max_crack_width"][rising])
    expected = (
        *summary["failure_evidence"],
        f"<td>{width:.5g}</td><td>the chosen load",
        "JSCE",
        "The moment M3 along Span",
    )
    assert [words for words in (*expected, "crack pattern", "released in jumps") if words not in page] == []
    assert main(["report", "out", "--load", "1e6"]) == 2 and "at most the largest load" in capsys.readouterr().err


def test_a_beam_whose_bars_yield_fails_in_flexure_at_the_moment_of_its_section():
    summary = run(edited(YIELDING, "-0.004", "-0.002"), bars=130, **SMALL).summary
    moment = 130 * 300 * (200 - 130 * 300 / (2 * 100 * 30))
    assert summary["failure_mode"] == "flexure" and 0.98 < summary["capacity"] * 585 / moment < 1.25
    assert summary["first_cracking"]["load"] < summary["first_yield"]["load"] <= summary["capacity"]


def test_the_dip_after_a_first_crack_is_no_failure():
    results = run(edited(BEAM, "-0.004", "-0.0003", "0.8", "0.92"), bars=10, **SMALL)
    assert results.summary["peak_load"] > results.curve["load"][-1] / 0.92
    assert (results.summary["capacity"], results.summary["failure_mode"]) == (None, None)


@pytest.mark.slow
def test_a_beam_with_too_much_steel_and_stirrups_crushes():
    stirrups = (
        '*Reinforcement, material=Steel, area=200, copies=24, offset="50, 0"\n25, 5\n25, 220\n*Nset, nset=Midspan'
    )
    text = edited(BEAM, "*Nset, nset=Midspan", stirrups, "-0.004", "-0.006")
    assert run(text, **SMALL | {"bars": 1500, "a": 1200, "divisions": 6}).summary["failure_mode"] == "crushing"


def test_a_plain_specimen_breaks_and_stop_load_ends_its_step():
    results = run(edited(PULLED, "*Static", "*Static, stop load=0.5"), pull=0.2)
    load = results.curve["load"]
    assert (results.summary["capacity"], results.summary["failure_mode"]) == (pytest.approx(60, rel=0.01), "other")
    assert results.status == "completed" and load[-1] <= 0.5 * load.max() < load[-2]
    assert results.times[-1] == results.curve["time"][-1] < 1


def test_the_next_step_begins_where_stop_load_ended_the_last():
    text = edited(NOTCH, "*Static, direct", "*Static, direct, stop load=0.97") + "*Step\n*Static\n*End Step\n"
    curve = run(text, pull=0.008).curve
    first = curve["step"] == 1
    assert curve["time"][first][-1] < 1 and curve["time"][-1] == pytest.approx(curve["time"][first][-1] + 1)
    assert curve["displacement"][-1] == pytest.approx(curve["displacement"][first][-1])


@pytest.mark.parametrize("text", [PLATE, PULLED + "*Step\n*Static\n*Boundary\nRight, 1, 1, 0\n*End Step\n"])
def test_neither_an_elastic_load_nor_unloading_is_a_failure(text):
    summary = run(text, pull=0.00201).summary
    assert (summary["capacity"], summary["failure_mode"]) == (None, None)


def test_plasticity_warns_of_shear_also_where_its_load_goes_on_rising():
    summary = run(edited(BEAM, "-0.004", "-0.001"), model="plasticity", divisions=6, **DEEP).summary
    assert summary["capacity"] is None and "inclined cracks" in summary["failure_evidence"][-1]
    assert any("too strong in shear" in words for words in summary["warnings"])


@pytest.mark.slow
def test_a_force_finds_the_same_capacity():
    forced = run(edited(BEAM, "Jack, 2, 2, <travel>", "*Cload\nJack, 2, -1e5"), "forced").summary
    assert (forced["status"], forced["failure_mode"]) == ("completed", "shear")
    assert forced["capacity"] == pytest.approx(run(BEAM).summary["capacity"], rel=0.02)


def test_abaqus_concrete_with_no_damage_table_crushes():
    summary = run(concrete_block("CPS4", ["*Static\n*Boundary\ny1, 2, 2, -0.005"], BRITTLE)).summary
    assert (summary["capacity"], summary["failure_mode"]) == (pytest.approx(30, rel=0.02), "crushing")


@pytest.mark.slow
def test_a_resumed_run_has_the_same_curve_and_verdict():
    text = edited(
        BEAM, "*Static, stop load=0.8", "*Static, direct, stop load=0.8\n0.01, 1", "*Step\n", "*Step, inc=<cap>\n"
    )
    text = edited(text, "beam = 1", "cap = 1000")
    whole = run(text, "whole", bars=400, **SMALL)
    assert run(text, bars=400, cap=whole.summary["increments"] - 1, **SMALL).status == "stopped"
    resumed = ifsim.run("job.inp", SMALL | {"bars": 400}, output="out", resume=True)
    assert resumed.curve["load"] == pytest.approx(whole.curve["load"], rel=1e-9)
    assert resumed.summary["failure_evidence"] == whole.summary["failure_evidence"]
