"""Beam elements, against closed forms."""

import numpy as np
import pytest
from beams import INERTIA, RECT, SHEAR, STEEL, cantilever
from helpers import concrete_block, edited, error_of, run
from pytest import approx


@pytest.mark.parametrize("element", ["B21", "B22", "B31", "B32"])
def test_a_cantilever_is_exact_under_a_force_and_a_line_load(element):
    results = run(cantilever(element, "*Static\n*Cload\nTip, 2, -100\nTip, 1, 50"))
    history, frame = results.history, results.frame()
    assert history["Tip.U2"][-1] == approx(-100 * (1e9 / (3 * 200000 * INERTIA) + 1000 / SHEAR))
    assert (history["Tip.U1"][-1], history["Root.RM3"][-1]) == approx((50000 / (200000 * 800), 1e5))
    assert frame.point_data["SECTION_MOMENT"][:, 0] == approx(100 * (1000 - frame.points[:, 0]), abs=1e-3)
    assert frame.cell_data["SECTION_FORCE"] == approx(np.tile([50, -100, 0], (4, 1)), abs=1e-6)
    assert frame.point_data["UR"][:, 2].min() == approx(-1e8 / (2 * 200000 * INERTIA))
    for load in ("PY, -2", "P2, -2", "GRAV, 312500, 0, -1, 0"):
        step = f"*Static\n*Dload\nBeam, {load}\n*Node Print, nset=Tip"
        history = run(cantilever(element, step), load[:2]).history
        assert history["Tip.U2"][-1] == approx(-2 * (1e12 / (8 * 200000 * INERTIA) + 1e6 / (2 * SHEAR)))


def test_the_faces_of_a_beam_have_its_bending_stress():
    data = run(cantilever("B21", "*Static\n*Cload\nTip, 6, -1e5")).frame().point_data
    stress = 1e5 * 20 / INERTIA
    assert data["S_TOP"][:, 0] == approx(stress) and data["S_BOTTOM"][:, 0] == approx(-stress)
    assert data["MISES"] == approx(stress) and data["S"] == approx(0 * data["S"], abs=1e-9)


# Each has its area, I11, I22 and J, and its plastic modulus about axis 1.
SECTIONS = {
    "RECT\n20, 40": (800, INERTIA, 40 * 20**3 / 12, 0.22868 * 40 * 20**3, 8000),
    "CIRC\n10": (100 * np.pi, 2500 * np.pi, 2500 * np.pi, 5000 * np.pi, 4000 / 3),
    "PIPE\n10, 2": (36 * np.pi, 1476 * np.pi, 1476 * np.pi, 2952 * np.pi, 4 / 3 * 488),
    "BOX\n20, 40, 2, 2, 2, 2": (224, INERTIA - 16 * 36**3 / 12, (40 * 20**3 - 36 * 16**3) / 12, 4 * 684**2 / 56, 2816),
    "I\n20, 40, 20, 20, 3, 3, 2": (188, INERTIA - 18 * 34**3 / 12, 4000 + 34 * 8 / 12, 1352 / 3, 8000 - 18 * 289),
}


@pytest.mark.parametrize("shape", SECTIONS)
def test_the_stiffness_and_the_plastic_moment_of_each_section(shape):
    section, (area, *moments, modulus) = RECT.replace("RECT\n20, 40", shape), SECTIONS[shape]
    history = run(
        cantilever("B31", "*Static\n*Cload\nTip, 1, 1\nTip, 4, 1\nTip, 5, 1\nTip, 6, 1", section=section)
    ).history
    found = [1000 / history[f"Tip.{name}"][-1] for name in ("U1", "UR3", "UR2", "UR1")]
    assert found == approx(np.array([area, *moments]) * [2e5, 2e5, 2e5, 8e4], rel=1e-4)
    for element in ("B21", "B31"):
        deck = cantilever(element, "*Static\n*Boundary\nTip, 6, 6, 3", 1000, section, STEEL + "*Plastic\n200, 0\n")
        assert run(deck, element).history["Tip.RM3"][-1] == approx(200 * modulus, rel=0.015)


def test_a_general_section_bends_askew():
    section = "*Beam General Section, elset=Beam, section=GENERAL\n800, 9e4, 2e4, 3e4, 5e4\n0, 1, 0\n200000, 80000\n"
    history = run(cantilever("B31", "*Static\n*Cload\nTip, 5, 1000", section=section, material="")).history
    curvatures = np.linalg.solve(200000 * np.array([[9e4, -2e4], [-2e4, 3e4]]), [1000, 0])
    assert [history["Tip.UR2"][-1], history["Tip.UR3"][-1]] == approx(1000 * curvatures)


def test_a_curved_beam_follows_castigliano():
    angles = np.linspace(0, np.pi / 2, 9)
    nodes = "".join(f"{n}, {1000 * np.cos(a)}, {1000 * np.sin(a)}\n" for n, a in enumerate(angles, 1))
    elements = "".join(f"{n}, {n}, {n + 1}, {n + 2}\n" for n in (1, 3, 5, 7))
    deck = f"*Node\n{nodes}*Element, type=B22, elset=Beam\n{elements}{RECT}{STEEL}*Nset, nset=Tip\n9\n"
    history = run(deck + "*Step\n*Static\n*Boundary\n1, encastre\n*Cload\nTip, 2, 1\n*End Step\n").history
    assert history["Tip.U2"][-1] == approx(np.pi * 1e9 / (4 * 200000 * INERTIA), rel=2e-3)


def test_a_beam_expands_and_may_be_added_later():
    hot = cantilever("B21", "*Static\n*Boundary\nTip, 1\n*Temperature\nAll, 10", material=STEEL + "*Expansion\n1e-5\n")
    assert run('*Nset, nset=All, where="x >= 0"\n' + hot).history["Tip.RF1"][-1] == approx(-16000)
    staged = cantilever("B21", "*Static\n*Model Change, remove\nOuter\n*Cload\nHalf, 2, -100")
    staged = '*Elset, elset=Outer, where="x > 500"\n*Nset, nset=Half, where="x = 500"\n' + staged
    history = run(staged + "*Step\n*Static\n*Model Change, add\nOuter\n*End Step\n", "staged").history
    assert history["Half.U2"][1] == approx(history["Half.U2"][0])


@pytest.mark.parametrize(
    ("solid", "beam", "line"), [("CPS4", "B21", "0, 0.3, 1, 0.3"), ("C3D8", "B31", "0, 0.3, 0.3, 1, 0.3, 0.3")]
)
def test_an_embedded_beam_adds_its_stiffness(solid, beam, line):
    bar = f"*Grid, type={beam}, size=0.5, elset=Bar\nadd, {line}\n*Beam Section, elset=Bar, material=S, section=CIRC"
    bar += "\n0.05\n"
    bar += "*Embedded Element\nBar\n*Material, name=S\n*Elastic\n200000, 0.3\n"
    history = run(bar + concrete_block(solid, ["*Static\n*Boundary\nx1, 1, 1, 1e-4"], "", 0.5)).history
    assert history["x1.RF1"][-1] == approx(3 + 20 * np.pi * 0.05**2)


def test_a_beam_that_is_coupled_to_a_solid_carries_its_moment_on():
    deck = cantilever("B21", "*Static\n*Cload\nTip, 6, 1e5").replace("add, 0, 0", "add, 500, 0")
    solid = (
        "*Grid, type=CPS8, size=40, elset=Body\nadd, 0, -20, 480, 20\n*Solid Section, elset=Body, material=M\n20\n"
        '*Surface, name=End, where="x = 480"\n*Nset, nset=Joint, where="x = 500"\n'
        "*Coupling, constraint name=C, ref node=Joint, surface=End\n*Kinematic\n"
    )
    history = run(solid + deck.replace("0.25", "0")).history
    assert history["Tip.UR3"][-1] == approx(1e5 * 980 / (200000 * INERTIA))


def test_a_cut_has_the_moment():
    deck = cantilever("B21", "*Static\n*Cload\nTip, 2, -100")
    history = run('*Cut, name=C, point="400, 0", normal="1, 0"\n' + deck).history
    assert (history["C.F2"][-1], history["C.M3"][-1]) == approx((-100, -60000))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("20, 40\n", "20\n", "b is missing"),
        ("20, 40\n", "20, 40\n1, 0, 0\n", "runs along the direction of its axis 1"),
        ("RECT\n20, 40", "PIPE\n10, 11", "thicker than the radius"),
        ("RECT", "HEX", "not supported"),
        (RECT, "", "*Beam Section"),
        (RECT, "*Solid Section, elset=Beam, material=M\n", "is a beam"),
        (RECT, "*Shell Section, elset=Beam, material=M\n1\n", "is no shell"),
        ("Root, encastre", "Root, pinned", "free to move"),
        ("*Density", "*Damage, law=mazars, threshold=1e-4, alpha=0.7, beta=1e4\n*Density", "cannot serve a beam"),
        ("*Cload\nTip, 2, 1", "*Dload\nBeam, P, 1", "beams take PX"),
    ],
)
def test_mistakes(old, new, message):
    error = error_of(edited(cantilever("B31", "*Static\n*Cload\nTip, 2, 1"), old, new))
    assert message in error and "job.inp:" in error
