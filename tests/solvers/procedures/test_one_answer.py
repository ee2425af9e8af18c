"""A model with concrete has one answer, however its increments, its time and its load are given."""

import os
from pathlib import Path

import numpy as np
import pytest
from helpers import DATA, command, edited, run, write
from pytest import approx

import ifsim

FAULTS = DATA / "faults"
# Half of a beam with no stirrups, which fails in shear.
BEAM = """*Parameter
cap = 10000
strength = 30
*Grid, type=CPS4, size=28, elset=All
add, 0, 0, 720, 240
add, 0, 240, 40, 280
add, 600, -40, 640, 0
add, 640, -40, 680, 0
*Elset, elset=Beam, where="0 < y < 240"
*Elset, elset=Plates, where="y < 0 or y > 240"
*Nset, nset=Axis, where="x = 0"
*Nset, nset=Jack, where="x = 0 and y = 280"
*Nset, nset=Roller, where="x = 640 and y = -40"
*Solid Section, elset=Beam, material=Concrete
150
*Solid Section, elset=Plates, material=Plates
150
*Reinforcement, material=Steel, area=600
0, 30
720, 30
*Material, name=Plates
*Elastic
200000, 0.3
*Material, name=Steel
*Elastic
200000, 0.3
*Material, name=Concrete
*Concrete Grade, units=mm, fcm=<strength>
*Output, field, frequency=0
*Boundary
Axis, 1
Roller, 2
*Step, inc=<cap>
*Static
*Boundary
Jack, 2, 2, -3
*End Step
"""
YIELDING = edited(
    BEAM, "area=600", "area=150", "0.3\n*Material, name=Concrete", "0.3\n*Plastic\n400, 0\n*Material, name=Concrete"
)


@pytest.fixture(scope="module")
def default(tmp_path_factory):
    folder = tmp_path_factory.mktemp("default")
    return ifsim.run(write(BEAM, folder / "job.inp"), output=folder / "out")


@pytest.mark.parametrize("increments", ["0.025, 1, , 0.025", "0.01, 1, , 0.01", "1, 1", "5, 1000"])
def test_the_increments_only_say_where_the_path_is_reported(default, increments):
    results = run(edited(BEAM, "*Static\n", f"*Static\n{increments}\n"))
    assert default.summary["peak_load"] > 1.05 * default.curve["load"][-1]
    assert results.summary["peak_load"] == approx(default.summary["peak_load"], rel=0.005)
    assert results.curve["load"][-1] == approx(default.curve["load"][-1], rel=1e-3)
    first, *_, largest = map(float, increments.replace(" ,", "").split(","))
    sizes = np.diff(results.history["time"], prepend=0)
    assert sizes.min() > 0 and sizes[0] <= first and sizes.max() <= largest * (1 + 1e-9)


def test_fixed_increments_lie_on_the_same_path(default):
    results = run(edited(BEAM, "*Static\n", "*Static, direct\n0.1, 1\n"))
    assert results.history["time"] == approx(np.arange(1, 11) / 10)
    for column in ("external_work", "dissipation", "Jack.RF2"):
        assert results.history[column][-1] == approx(default.history[column][-1], rel=1e-9)


def test_round_off_does_not_choose_the_peak(default):
    assert run(BEAM, strength=30.000000003).summary["peak_load"] == approx(default.summary["peak_load"], rel=1e-3)


def test_a_force_follows_the_path_of_the_displacement(default):
    curve = run(edited(BEAM, "*Boundary\nJack, 2, 2, -3", "*Cload\nJack, 2, -40000")).curve
    count = len(curve["load"]) - 1
    assert count > 30 and curve["load"][-1] == approx(40000)
    for column in ("displacement", "load"):
        assert curve[column][:count] == approx(default.curve[column][:count], rel=1e-6)


@pytest.mark.slow
def test_a_force_collapses_it_at_the_peak_of_the_displacement():
    peak = run(edited(BEAM, "2, 2, -3", "2, 2, -30")).summary["peak_load"]
    results = run(edited(BEAM, "*Boundary\nJack, 2, 2, -3", "*Cload\nJack, 2, -200000"))
    assert results.status == "stopped" and results.summary["collapse_load"] == approx(peak, rel=0.02)


def test_its_own_steps_do_not_use_up_the_increments_that_a_deck_allows(default):
    results = run(BEAM, cap=30)
    assert default.summary["increments"] > 30 and results.status == "completed"
    assert results.curve["load"][-1] == approx(default.curve["load"][-1], rel=1e-9)


@pytest.mark.parametrize("load", ["*Boundary\nJack, 2, 2, -1", "*Cload\nJack, 2, -40000"])
def test_a_run_that_stops_between_two_points_of_the_path_resumes_to_the_same_curve(load):
    deck = edited(BEAM, "*Static\n", "*Static, direct\n0.1, 1\n", "*Boundary\nJack, 2, 2, -3", load)
    whole = run(deck, "whole")
    assert run(deck, cap=7).status == "stopped"
    resumed = ifsim.run("job.inp", output="out", resume=True)
    for column in ("Jack.U2", "Roller.RF2", "dissipation", "jump_energy"):
        assert resumed.history[column] == approx(whole.history[column], rel=1e-12)


def test_a_small_beam_yields_as_its_cross_section_does():
    results = run(edited(YIELDING, "2, 2, -3", "2, 2, -2.5"))
    curve, arm = results.curve, 210 - 150 * 400 / (2 * 30 * 150)
    # The moment is taken at the edge of the plate. The concrete around the bar still carries some tension.
    assert 1.0 < curve["load"][-1] / (150 * 400 * arm / 600) < 1.25
    for name in ("first_cracking", "first_yield"):
        row = results.summary[name]["increment"] - 1
        assert curve["load"][row - 1] > 0.98 * curve["load"][row]


def test_an_increment_ends_at_first_yield_with_no_concrete_too():
    deck = edited(
        YIELDING, "*Concrete Grade, units=mm, fcm=<strength>", "*Elastic\n30000, 0.2", "2, 2, -3", "2, 2, -10"
    )
    results = run(deck)
    row, load = results.summary["first_yield"]["increment"] - 1, results.curve["load"]
    assert results.history["max_bar_stress"][row - 1] < 400 and load[row - 1] > 0.98 * load[row]


@pytest.mark.parametrize("length", [30, 100])
@pytest.mark.parametrize("period", [1e-4, 1, 1e5])
def test_a_uniform_bar_gets_one_crack_whatever_the_period(period, length):
    deck = edited((FAULTS / "period_matters.inp").read_text(), "30, 10", f"{length}, 10", "x = 30", f"x = {length}")
    stress = run(deck, period=period).history["End.RF1"][-1] / 10
    strength, energy = 0.3 * 30 ** (2 / 3), 0.073 * 38**0.18
    x = (0.02 - length * stress / 30000) * strength / energy / 5.136
    hordijk = (1 + 27 * x**3) * np.exp(-6.93 * x) - 28 * np.exp(-6.93) * x
    assert stress == approx(strength * hordijk, rel=0.03)
    assert stress == approx(run(deck, "other", period=3.7).history["End.RF1"][-1] / 10, rel=1e-9)


@pytest.mark.slow
def test_the_run_that_compiles_the_kernels_gives_the_bits_of_the_later_ones():
    environment = os.environ | {"NUMBA_CACHE_DIR": str(Path("kernels").absolute())}
    for name in ("first", "second"):
        done = command(FAULTS / "first_run_differs.inp", "-o", name, "--threads", 1, env=environment)
        assert done.returncode == 0 and ("ompiling" in done.stdout) == (name == "first")
    assert np.array_equal(*(ifsim.read(name).curve["load"] for name in ("first", "second")))
