"""nlgeom, against the elastica and other closed forms."""

import numpy as np
import pytest
from beams import INERTIA, RECT, cantilever
from helpers import block_deck, edited, model_of, run
from pytest import approx
from scipy.special import ellipk
from sheets import elastic, sheet, step

from ifsim.fem.domain import Domain
from ifsim.fem.loads import pressures_of
from ifsim.fem.state import FieldValues, State
from ifsim.fem.tangent import Tangent
from ifsim.fem.terms.term import TimeIncrement

BENDING = 200000 * INERTIA


def turning(deck):
    return edited(deck, "*Step\n", "*Step, nlgeom\n")


@pytest.mark.parametrize("element", ["B21", "B22", "B31", "B32"])
def test_a_cantilever_rolls_into_a_circle(element):
    results = run(turning(cantilever(element, f"*Static\n*Cload\nTip, 6, {2 * np.pi * BENDING / 1000}", size=62.5)))
    frame, radius = results.frame(), 500 / np.pi
    places = frame.points + frame.point_data["U"]
    assert np.hypot(places[:, 0], places[:, 1] - radius) == approx(radius, rel=0.01)
    assert (results.history["Tip.U1"][-1], results.history["Tip.UR3"][-1]) == approx((-1000, 2 * np.pi), rel=1e-3)


@pytest.mark.parametrize("element", ["S3", "S4R", "S8R"])
def test_a_strip_rolls_into_a_circle(element):
    shares = [1 / 6, 4 / 6] if element == "S8R" else [1 / 2, 0]
    mesh, moment = sheet(element, 16, lambda u, v: (12 * u, v, 0), 1), -2 * np.pi * 100 / 12
    lines = f"U1, 5, {shares[0] * moment}" + (f"\n1033, 5, {(shares[1] - shares[0]) * moment}" * bool(shares[1]))
    results = run(mesh + elastic(0.1, 1.2e6, 0) + step(f"*Boundary\nU0, encastre\n*Cload\n{lines}", options=", nlgeom"))
    assert (results.history["U1.U1"][-1], results.history["U1.U3"][-1]) == approx((-12, 0), abs=0.06)


@pytest.mark.parametrize("element", ["CPS8", "CPS4I", "C3D20"])
def test_a_solid_cantilever_follows_the_elastica(element):
    """At P L^2 / E I = 2, the tip sinks by 0.49346 L and comes back by 0.16064 L."""
    box = "0, 0, 0, 100, 1, 1" if element[1] == "3" else "0, 0, 100, 1"
    results = run(
        f"*Grid, type={element}, size={2.5 if element == 'CPS4I' else 5}, elset=Beam\nadd, {box}\n*Nset, nset=Root, "
        'where="x = 0"\n'
        '*Nset, nset=Tip, where="x = 100"\n*Surface, name=End, where="x = 100"\n*Solid Section, elset=Beam, '
        "material=M\n"
        "*Material, name=M\n*Elastic\n120000, 0\n*Step, nlgeom\n*Static\n*Boundary\nRoot, encastre\n*Dsload\nEnd, "
        "TRVEC, 2, 0, 1, 0\n"
        "*Node Print, nset=Tip\n*End Step\n"
    )
    assert (results.history["Tip.U1"][-1], results.history["Tip.U2"][-1]) == approx((-16.064, 49.346), rel=0.01)


def test_an_imperfect_column_follows_the_elastica_in_one_increment_of_the_deck():
    """Its tip has turned by 60 degrees."""
    modulus = np.sin(np.pi / 6) ** 2
    load = ellipk(modulus) ** 2 * BENDING / 1e6
    deck = turning(cantilever("B21", f"*Static\n*Cload\nTip, 1, {-load}", size=50))
    results = run(edited(deck, "*Step", "*Imperfection\nTip, 0, 0.05\n*Step,", ",,", ","))
    assert results.history["Tip.U2"][-1] == approx(1000 / ellipk(modulus), rel=0.01)
    assert not results.summary["warnings"]
    (warning,) = run(deck, "perfect").summary["warnings"]
    assert "the body buckles in step 1, near time 0.86" in warning


TRUSS = """*Node
1, -100, 0
2, 0, 10
3, 100, 0
4, 0, 110
*Element, type=T2D2, elset=Bars
1, 1, 2
2, 2, 3
*Element, type=T2D2, elset=Soft
3, 2, 4
*Nset, nset=Top
4
*Nset, nset=Crown
2
*Solid Section, elset=Bars, material=M
1
*Solid Section, elset=Soft, material=M
0.002
*Material, name=M
*Elastic
1e6, 0
*Boundary
1, 1, 2
3, 1, 2
2, 1
4, 1
*Step, nlgeom
*Static, riks
, , , , , 2, 2, -25
*Cload
Top, 2, -1000
*Node Print, nset=Crown
*End Step
"""


@pytest.mark.parametrize("drive", ["*Cload\nTop, 2, -1000", "*Boundary\nTop, 2, 2, -10"])
def test_a_truss_snaps_through_and_back(drive):
    history = run(edited(TRUSS, "*Cload\nTop, 2, -1000", drive)).history
    height = 10 + history["Crown.U2"]
    exact = 2e6 * height * (1 / np.hypot(100, height) - 1 / np.hypot(100, 10))
    load = 1000 * history["load_factor"] if "Cload" in drive else -history["Top.RF2"]
    assert load == approx(exact, abs=0.01) and height[-1] == approx(-15, abs=0.05)
    assert (load[height > 0].max(), load.min()) == approx((381.09, -381.09), rel=0.005)
    assert (np.diff(history["Top.U2"]) > 0).any()


def test_the_deep_arch_of_da_deppo_and_schmidt():
    """Hinged at one end and clamped at the other, over 215 degrees. It carries 8.97 E I / R^2."""
    angles = np.radians(np.linspace(-107.5, 107.5, 81))
    nodes = "".join(f"{n}, {100 * np.sin(a)}, {100 * np.cos(a)}\n" for n, a in enumerate(angles, 1))
    elements = "".join(f"{n}, {2 * n - 1}, {2 * n}, {2 * n + 1}\n" for n in range(1, 41))
    results = run(
        f"*Node\n{nodes}*Element, type=B22, elset=Beam\n{elements}{edited(RECT, '20, 40', '1, 1')}*Material, name=M\n"
        "*Elastic\n12e6, 0\n"
        "*Step, nlgeom\n*Static, riks, stop load=0.9\n*Boundary\n1, 1, 2\n81, encastre\n*Cload\n41, 2, -1000\n*End "
        "Step\n"
    )
    assert results.summary["peak_load"] == approx(897, rel=0.01)


def test_a_pressure_follows_a_cantilever():
    """Its resultant is the pressure times the chord, and across that."""
    results = run(turning(cantilever("B21", "*Static\n*Dload\nBeam, P2, 200\n*Node Print, nset=Tip", size=50)))
    history = results.history
    chord = np.array([1000 + history["Tip.U1"][-1], history["Tip.U2"][-1]])
    assert history["Tip.UR3"][-1] > 1.3
    assert (history["Root.RF1"][-1], history["Root.RF2"][-1]) == approx(200 * chord[::-1] * [1, -1], rel=1e-4)
    assert history["Root.RM3"][-1] == approx(-100 * chord @ chord, rel=1e-4)


@pytest.mark.parametrize("element", ["CPS4R", "CPE8", "C3D8", "C3D10"])
def test_a_body_that_its_reference_point_turns_has_no_stress(element):
    deck = block_deck(element, 0.5, step="*Static\n*Boundary\n9001, 1, 5\n9001, 6, 6, 2\n")
    deck = edited(
        deck,
        "*Step\n",
        '*Node\n9001, 0, 0, 0\n*Surface, name=Side, where="x = 1"\n*Coupling, ref node=9001, surface=Side\n*Kinematic\n'
        "*Step, nlgeom\n",
    )
    frame = run(deck).frame()
    turned = (frame.points[:, 0] + 1j * frame.points[:, 1]) * (np.exp(2j) - 1)
    assert frame.point_data["U"][:, :2] == approx(np.column_stack([turned.real, turned.imag]), abs=1e-6)
    assert frame.point_data["MISES"].max() < 1e-3


def _bodies():
    for element in ("CPS4", "CPE4R", "CPE4I", "CPS6", "CAX4", "CAX8", "C3D8", "C3D10"):
        yield element, block_deck(element, 1, step="*Static\n*Boundary\nAll, 1, 3\n*Dload\nBody, P2, 30\n")
    for element in ("B21", "B22", "B31", "B32"):
        yield element, cantilever(element, "*Static\n*Dload\nBeam, P2, 1e4", size=500)
    for element in ("S3", "S4", "S8R"):
        mesh = sheet(element, 1, lambda u, v: (u, v + 0.1 * u, 0.1 * u * v))
        yield element, mesh + elastic(0.1, 1000, 0.3) + step("*Boundary\nAll, 1, 6\n*Dload\nSheet, P, 3")
    yield "T2D2", edited(TRUSS, ", nlgeom", "")


@pytest.mark.parametrize("deck", [pytest.param(deck, id=name) for name, deck in _bodies()])
def test_the_tangent_is_the_slope_of_the_forces(deck):
    domain, random = Domain(model_of(turning(deck))), np.random.default_rng(0)
    increment = TimeIncrement(pressures=tuple(pressures_of(domain, domain.model.steps[0].loads)))
    scale = np.where(domain.model.numbering.turns(np.arange(domain.size)), 1.0, domain.mesh.size)

    def onward(state, displacement):
        return state.onward(displacement, state.strained(displacement, increment), FieldValues(), increment)

    state = onward(State.at_rest(domain), 0.005 * scale * random.standard_normal(domain.size))
    change = 1e-7 * scale * random.standard_normal(domain.size)
    slope = (onward(state, state.displacement + change).force - onward(state, state.displacement - change).force) / 2
    tangent = Tangent(state)
    found, secant = tangent.matrix(False) @ change, tangent.secant(change)
    assert np.linalg.norm(scale * (found - slope)) < 0.1 * np.linalg.norm(scale * (secant - slope))


def test_an_earlier_step_without_nlgeom_gets_a_warning():
    deck = cantilever("B21", "*Static\n*Cload\nTip, 2, 1") + "*Step, nlgeom, name=Last\n*Static\n*End Step\n"
    (warning,) = run(deck).summary["warnings"]
    assert "this step has large rotations too, as Last has nlgeom" in warning
