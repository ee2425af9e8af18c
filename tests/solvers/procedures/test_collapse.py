"""Concrete under forces and along a path."""

import numpy as np
import pytest
from helpers import BRITTLE, command, concrete_block, edited, rows_in, run, start, wait_until, write
from pytest import approx

import ifsim

# The concrete carries 3 x 400, and the bar 500 x 4 when it yields. In between, the load dips.
TIE = (
    '*Grid, type=CPS4, size=20, elset=Body\nadd, 0, 0, 100, 20\n*Elset, elset=Weak, where="abs(x - 50) < 5"\n'
    '*Elset, elset=Rest, where="abs(x - 50) > 5"\n*Solid Section, elset=Weak, material=M\n20\n'
    "*Solid Section, elset=Rest, material=Sound\n20\n*Reinforcement, material=Steel, area=4\n0, 10\n100, 10\n"
    '*Nset, nset=Left, where="x = 0"\n*Nset, nset=Right, where="x = 100 and y != 10"\n'
    f"*Material, name=M\n*Elastic\n30000, 0\n{edited(BRITTLE, '3, 0.1', '3, 0.02')}"
    "*Material, name=Sound\n*Elastic\n30000, 0\n"
    "*Material, name=Steel\n*Elastic\n200000, 0.3\n*Plastic\n500, 0\n*Boundary\nLeft, 1, 2\n"
    "*Step\n*Static\n*Cload\nRight, 1, 900\n*End Step\n"
)


@pytest.mark.parametrize("procedure", ["*Static", "*Static, direct\n0.25, 1", "*Dynamic, explicit\n, 1"])
def test_a_force_passes_the_dip_after_cracking(procedure):
    results = run(edited(TIE, "*Static", procedure))
    assert results.status == "completed" and not results.history["imbalance"].any()
    assert results.history["Left.RF1"][-1] == approx(-1800, rel=2e-3) and results.summary["first_yield"] is None
    assert results.history["max_bar_stress"][-1] == approx((1800 - 0.03 * 400) / 4, rel=0.02)


@pytest.mark.parametrize("procedure", ["*Static", "*Static, direct\n0.25, 1", "*Dynamic, explicit\n, 1"])
def test_a_force_above_the_capacity_gives_the_collapse_load(procedure):
    done = command(write(edited(TIE, "900", "1500", "*Static", procedure)), "-o", "out")
    summary = ifsim.read("out").summary
    assert done.returncode == 1 and "the structure collapses at a load of 20" in done.stderr
    assert summary["collapse_load"] == approx(2000 + 0.03 * 400, rel=0.01) and summary["status"] == "stopped"
    assert summary["peak_load"] == summary["collapse_load"]


@pytest.mark.parametrize(("pressure", "strength"), [(-5, 3), (40, 30)])
def test_plain_concrete_collapses_at_its_strength(pressure, strength):
    deck = edited(concrete_block("CPS4", [f"*Static\n*Dsload\nSides, P, {pressure}"], BRITTLE), " or z = 1", "")
    summary = ifsim.read("out").summary if command(write(deck), "-o", "out").returncode == 1 else {}
    assert summary["collapse_load"] == approx(strength, rel=0.015)


@pytest.mark.parametrize("load", ["*Cload\ny1, 2, 1", "*Boundary\ny1, 2, 2, 1e-4"])
def test_riks_goes_down_the_softening_line(load):
    results = run(concrete_block("CPS4", [f"*Static, riks\n{load}"], BRITTLE, 10, 10))
    curve, past = results.curve, results.history["dissipation"] > 0
    stress, opening = curve["load"] / 10, curve["displacement"] - curve["load"] / 30000
    assert results.summary["peak_load"] == approx(30, rel=1e-4) and stress[-1] < 0.05 * 3 and past.sum() > 10
    assert stress[past] == approx(np.maximum(3 * (1 - opening[past] / (0.2 / 3)), 0.03), abs=1e-4)


def test_riks_ends_on_its_load_factor():
    history = run(edited(TIE, "*Static", "*Static, riks\n0.1, 1, , , 1")).history
    assert history["load_factor"][-1] == 1 and np.diff(history["load_factor"]).min() < 0


NOTCHED = (
    "*Grid, type=CPS4R, size=8, elset=Body\nadd, 0, 0, 400, 100\ncut, 196, 0, 204, 40\n"
    '*Nset, nset=Pin, where="x = 0"\n*Nset, nset=Roller, where="x = 400"\n*Nset, nset=Corner, where="x = 0 and y = 0"\n'
    '*Nset, nset=Jack, where="y = 100 and abs(x - 200) < 5"\n*Solid Section, elset=Body, material=M\n50\n'
    f"*Material, name=M\n*Elastic\n30000, 0.2\n{BRITTLE}"
    "*Step\n*Static\n0.01, 1, , 0.01\n*Boundary\nPin, 2\nRoller, 2\nCorner, 1\nJack, 2, 2, -0.4\n*End Step\n"
)


def test_a_kill_resumes_to_the_same_curve():
    deck = write(edited(NOTCHED, "0.01, 1, , 0.01", "0.01, 1, , 0.002"))
    assert command(deck, "-o", "whole").returncode == 0
    process = start(deck, "-o", "out")
    wait_until(lambda: rows_in("out/checkpoint.ifsim") and rows_in("out/history.csv") > 300, process)
    process.kill()
    process.communicate()
    assert "Resuming after" in command(deck, "-o", "out", "--resume").stdout
    whole, resumed = ifsim.read("whole"), ifsim.read("out")
    assert resumed.curve["load"] == approx(whole.curve["load"], rel=1e-9)
    assert resumed.history["artificial_energy"] == approx(whole.history["artificial_energy"], rel=1e-9)
