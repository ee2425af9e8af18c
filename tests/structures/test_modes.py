"""*Frequency, *Buckle and *Imperfection."""

import numpy as np
import pytest
from beams import INERTIA, RECT, cantilever
from helpers import concrete_block, edited, error_of, run, write
from pytest import approx
from sheets import elastic, sheet, step

import ifsim

SLIM = edited(RECT, "20, 40", "4, 4")
BENDING, MASS = 200000 * 4**4 / 12, 8e-9 * 16
CANTILEVER = np.array([1.875104, 4.694091, 7.854757]) ** 2 / (2 * np.pi * 1e6) * np.sqrt(BENDING / MASS)
EULER = np.pi**2 * BENDING / 4e6


@pytest.mark.parametrize("element", ["B21", "B22", "B31", "B32"])
def test_the_frequencies_of_a_beam(element):
    twice = int(element[1]) - 1
    results = run(cantilever(element, f"*Frequency\n{3 * twice}", 100, SLIM))
    assert results.summary["frequencies"] == approx(np.repeat(CANTILEVER, twice), rel=2e-3)
    assert results.times.tolist() == list(range(1, 3 * twice + 1))
    assert np.abs(results.frame(0).point_data["U"]).max() == approx(1)


@pytest.mark.parametrize(("element", "count"), [("S3", 32), ("S4R", 28), ("S8R", 8)])
def test_the_frequencies_of_a_plate(element, count):
    deck = sheet(element, count, lambda u, v: (u, v, 0)) + elastic(1e-3, 10.92e9, 0.3, "*Density\n1000\n")
    held = "*Boundary\nU0, 1, 4\nU1, 1, 4\nV0, 1, 3\nV1, 1, 3\nV0, 5\nV1, 5"
    assert run(deck + step(held, "*Frequency\n4")).summary["frequencies"] == approx(
        np.pi / 2 * np.array([2, 5, 5, 8]), rel=0.01
    )


@pytest.mark.parametrize("element", ["CPS4", "CPS4R", "CPE8", "C3D8I", "C3D10", "C3D15", "C3D20"])
def test_the_frequencies_of_a_solid_rod(element):
    box = "0, 0, 0, 16, 1, 1" if element[1] == "3" else "0, 0, 16, 1"
    results = run(
        f'*Grid, type={element}, size=1, elset=Rod\nadd, {box}\n*Nset, nset=All, where="x > -1"\n*Nset, nset=End, '
        'where="x = 0"\n'
        "*Solid Section, elset=Rod, material=M\n*Material, name=M\n*Elastic\n400, 0\n*Density\n4\n"
        "*Step, perturbation\n*Frequency, eigensolver=Lanczos\n2, , , , ,\n*Boundary\nAll, 2, 3\nEnd, 1\n*End Step\n"
    )
    assert results.summary["frequencies"] == approx(10 / 64 * np.array([1, 3]), rel=0.01)


def test_a_free_beam_has_six_rigid_modes_which_a_lowest_frequency_leaves_out():
    deck = edited(cantilever("B31", "*Frequency\n8", 20, SLIM), "Root, encastre\n", "")
    first = CANTILEVER[0] * (4.730041 / 1.875104) ** 2
    assert run(deck).summary["frequencies"] == approx([0] * 6 + [first] * 2, abs=2e-3 * first)
    bounded = run(edited(deck, "*Frequency\n8", f"*Frequency\n, 1, {2 * first}"), "bounded")
    assert bounded.summary["frequencies"] == approx([first] * 2, rel=2e-3)


def test_a_point_mass_and_a_rotary_inertia_on_a_beam_of_no_mass():
    masses = (
        "*Element, type=MASS, elset=Weight\n90, 9\n*Mass, elset=Weight\n2\n*Element, type=ROTARYI, elset=Disc\n91, 9\n"
        "*Rotary Inertia, elset=Disc\n1e5, 0, 0\n"
    )
    deck = "*Node, nset=Root\n1, 0, 0, 0\n*Node\n9, 1000, 0, 0\n*Element, type=B31, elset=Beam\n1, 1, 9\n" + masses
    deck += edited(RECT, "RECT\n20, 40", "CIRC\n2") + "*Material, name=M\n*Elastic\n200000, 0.25\n"
    results = run(deck + step("*Boundary\nRoot, encastre", "*Frequency, normalization=mass\n6"))
    squares = [3 * 8e5 * np.pi / 2e9] * 2 + [8e4 * 8 * np.pi / 1e8, 8e5 * np.pi / 2e3]
    assert results.summary["frequencies"] == approx(np.sqrt(squares) / (2 * np.pi), rel=1e-4)
    assert results.frame(3).point_data["U"].max() == approx(0.5**0.5)
    assert "has found 4 modes: the model has no more" in results.summary["warnings"][0]


@pytest.mark.parametrize("element", ["B21", "B22", "B31", "B32"])
def test_eulers_column(element):
    results = run(cantilever(element, "*Buckle\n3\n*Cload\nTip, 1, -2", 125, SLIM))
    assert results.summary["buckling_factors"] == approx(
        EULER / 2 * np.array([1, 9, 25] if element[1] == "2" else [1, 1, 9]), rel=0.01
    )


def test_a_narrow_cantilever_buckles_sideways():
    section = edited(RECT, "20, 40", "1, 40")
    found = run(cantilever("B31", "*Buckle\n1\n*Cload\nTip, 2, -1", 50, section)).summary["buckling_factors"]
    assert found == approx([4.013e-6 * np.sqrt(200000 * 40 / 12 * 80000 * 40 / 3 * (1 - 0.63 / 40))], rel=0.01)


@pytest.mark.parametrize(("element", "count"), [("S3", 24), ("S4", 16), ("S8R", 6)])
def test_a_plate_buckles_under_a_prescribed_shortening(element, count):
    deck = sheet(element, count, lambda u, v: (u, v, 0)) + elastic(1e-3, 12e9, 0)
    held = "*Boundary\nU0, 1\nFirst, 2\nU0, 3, 4\nU1, 3, 4\nV0, 3\nV1, 3\nV0, 5\nV1, 5\nU1, 1, 1, -1e-6"
    assert run(deck + step(held, "*Buckle\n1")).summary["buckling_factors"] == approx([4 * np.pi**2 / 12], rel=0.01)


@pytest.mark.parametrize("options", ["", ", nlgeom"])
def test_a_solid_column_buckles_under_a_rigid_post(options):
    """With a post of its own length, x tan x = 1."""
    results = run(
        '*Grid, type=CPS8, size=5, elset=Rod\nadd, 0, 0, 100, 1\n*Nset, nset=Root, where="x = 0"\n*Surface, name=End, '
        'where="x = 100"\n'
        "*Node\n9001, 200, 0.5\n*Coupling, ref node=9001, surface=End\n*Kinematic\n*Solid Section, elset=Rod, "
        "material=M\n"
        "*Material, name=M\n*Elastic\n120000, 0\n"
        + step("*Boundary\nRoot, 1, 2\n*Cload\n9001, 1, -1", "*Buckle\n1", options)
    )
    assert results.summary["buckling_factors"] == approx([0.86033**2], rel=0.01)


def test_a_ring_buckles_under_a_pressure_that_follows_it():
    angles = np.linspace(0, np.pi / 2, 21)
    nodes = "".join(f"{n}, {1000 * np.cos(a)}, {1000 * np.sin(a)}\n" for n, a in enumerate(angles, 1))
    elements = "".join(f"{n}, {n}, {n + 1}\n" for n in range(1, 21))
    deck = f"*Node\n{nodes}*Element, type=B21, elset=Beam\n{elements}{RECT}*Material, name=M\n*Elastic\n200000, 0\n"
    found = run(deck + step("*Boundary\n1, ysymm\n21, xsymm\n*Dload\nBeam, P2, 1", "*Buckle\n1")).summary[
        "buckling_factors"
    ]
    assert found == approx([3 * 200000 * INERTIA / 1e9], rel=0.01)


def test_a_step_of_modes_feels_the_load_before_it_and_leaves_no_trace():
    supports = "Root, 1, 2\nTip, 2"
    first = edited(
        cantilever("B21", f"*Static\n*Cload\nTip, 1, {-3 * EULER}", 100, SLIM),
        "Root, encastre",
        supports,
        "*Step",
        "*Step, nlgeom",
    )
    modes = (
        step("", "*Frequency\n1")
        + step("*Cload\nTip, 1, -1", "*Buckle\n1")
        + step("*Boundary\nRoot, 6", "*Frequency\n1")
    )
    last = step("*Cload\nRoot, 6, 10")
    results, plain = run(first + modes + last), run(first + last, "plain")
    free, buckling, held = results.summary["modes"]
    assert free["frequencies"] == approx([CANTILEVER[0] * (np.pi / 1.875104) ** 2 / 2], rel=0.01)
    assert buckling["buckling_factors"] == approx([EULER], rel=0.01)
    assert results.summary["frequencies"] == held["frequencies"] > free["frequencies"]
    assert [results.history[name][-1] for name in ("time", "Root.UR3")] == approx([2, plain.history["Root.UR3"][-1]])
    assert (np.diff(results.times) > 0).all()


def test_cracks_lower_a_frequency():
    deck = concrete_block("CPS4", ["*Frequency\n1", "*Static\n*Boundary\nx1, 1, 1, 3e-4", "*Frequency\n1"])
    results = run(edited(deck, "*Boundary\nx0", "*Density\n1\n*Boundary\nx1, 1\nx0"))
    sound, cracked = (each["frequencies"][0] for each in results.summary["modes"])
    assert (cracked / sound) ** 2 == approx(1 - results.history["max_damage"][-1], rel=1e-6) and cracked < 0.9 * sound


def test_an_imperfection_from_a_mode_grows_as_southwell_says():
    ifsim.run(write(cantilever("B21", "*Buckle\n2\n*Cload\nTip, 1, -1", 50, SLIM), "column.inp"))
    deck = cantilever("B21", f"*Static\n*Cload\nTip, 1, {-0.8 * EULER}", 50, SLIM)
    deck = edited(deck, "*Step\n", "*Imperfection, file=column, step=1\n1, 0.5\n*Step, nlgeom\n")
    assert run(deck).history["Tip.U2"][-1] == approx(0.5 * 0.8 / 0.2, rel=0.01)
    for old, new, words in [
        ("1, 0.5", "3, 0.5", "that step has only 2 modes"),
        ("step=1", "step=2", "step 2 of that job has no modes; choose from: 1"),
        ("size=50", "size=100", "are on other nodes"),
        ("file=column", "file=other", "first run that job"),
    ]:
        assert words in error_of(edited(deck, old, new))


def test_a_body_in_tension_buckles_only_if_the_load_is_reversed():
    summary = run(cantilever("B21", "*Buckle\n1\n*Cload\nTip, 1, 1", 125, SLIM)).summary
    assert summary["buckling_factors"] == approx([-EULER], rel=0.01) and "reversed" in summary["warnings"][0]


@pytest.mark.parametrize(
    ("procedure", "words"),
    [
        ("*Frequency\n,", "needs the number of modes, or the highest frequency"),
        ("*Frequency\n3, 10, 5", "is not above the lowest"),
        ("*Frequency\n5000", "1000"),
        ("*Buckle\n1", "needs a load or a displacement"),
        ("*Frequency\n1\n*Static", "either *Static or *Frequency"),
        ("*Buckle\n1\n*Cload\nTip, 1, -1\n*Boundary, op=new\nRoot, 1", "free to move"),
        ("*Frequency\n1\n*Temperature\nTip, 5", "changes nothing"),
    ],
)
def test_mistakes(procedure, words):
    assert words in error_of(cantilever("B21", procedure))


def test_frequencies_need_a_mass():
    assert "needs a mass" in error_of(edited(cantilever("B21", "*Frequency\n1"), "*Density\n8e-9\n", ""))
