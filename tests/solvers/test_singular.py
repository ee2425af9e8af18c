"""A singular model stops, whatever its pivots come out as. One that is merely slender does not."""

import pytest
from helpers import FAULTS, edited, run
from pytest import approx

CUBE = (FAULTS / "hourglass_c3d20r.inp").read_text()
DAMAGE = "30000, 0\n*Damage, law=linear, threshold=1e-4, failure=1e-3\n*Nonlocal, length=40"


@pytest.mark.parametrize("static", ["*Static", "*Static, direct", "*Static, riks"])
@pytest.mark.parametrize(
    "solver", ["linear=auto", "linear=frontal", "linear=superlu", "linear=multigrid", "preset=paper", "type=staggered"]
)
@pytest.mark.parametrize("material", ["30000, 0", DAMAGE], ids=["elastic", "damage"])
def test_a_load_on_an_hourglass_mode_stops_the_run(material, solver, static):
    results = run(edited(CUBE, "30000, 0", material, "*Static", f"{static}\n*Solver, {solver}"))
    assert results.status == "stopped" and not results.has_history
    assert "singular" in results.summary["reason"] and "hourglass" in results.summary["reason"]


def test_a_mode_that_a_later_step_sets_free():
    first = (
        '*Nset, nset=Top, where="z = 10"\n*Step\n*Static\n*Solver, linear=superlu\n*Boundary\nBase, 1, 3\nTop, 1, 3\n'
    )
    results = run(edited(CUBE, "*Boundary", "*Boundary, op=new", "*Step\n", first + "*End Step\n*Step\n"))
    assert results.history["step"].tolist() == [1] and "singular" in results.summary["reason"]


def test_a_mode_that_no_load_works_on_gets_a_warning():
    lid = '*Surface, name=Lid, where="z = 10"\n*Solver, linear=superlu\n*Step\n'
    results = run(edited(CUBE, "*Step\n", lid, "*Cload\nCorner, 1, 100", "*Dsload\nLid, P, 3"))
    (warning,) = results.summary["warnings"]
    assert results.history["Base.RF3"] == approx([300]) and "not unique" in warning


def test_two_reduced_elements_across_have_no_mode():
    results = run(edited(CUBE, "size=10", "size=5"))
    assert results.history["Base.RF1"] == approx([-100]) and not results.summary["warnings"]


@pytest.mark.parametrize("length", [1000, 3000])
def test_a_very_slender_beam_is_not_singular(length):
    results = run(
        f'*Grid, type=CPS8R, size=1, elset=Beam\nadd, 0, 0, {length}, 1\n*Nset, nset=Wall, where="x = 0"\n'
        f'*Nset, nset=Tip, where="x = {length} and y = 0.5"\n*Solid Section, elset=Beam, material=M\n'
        "*Material, name=M\n*Elastic\n1e12, 0\n*Step\n*Static\n*Boundary\nWall, 1, 2\n*Cload\nTip, 2, 1\n*End Step\n"
    )
    assert results.history["Tip.U2"] == approx([4 * length**3 / 1e12], rel=1e-4) and not results.summary["warnings"]
