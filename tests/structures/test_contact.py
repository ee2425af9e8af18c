"""Contact: pressure between unlike meshes, Hertz's cylinder, friction, and rigid surfaces."""

import numpy as np
import pytest
from helpers import concrete_block, edited, error_of, run
from two_blocks import GENERAL, PAIR, blocks

PRESS = "*Static\n*Boundary\nUpper.Left, 1\n*Dsload\nUpper.Top, P, 2"


@pytest.mark.parametrize("contact", [PAIR, PAIR.replace("Upper.Sole, Lower.Top", "Lower.Top, Upper.Sole"), GENERAL])
@pytest.mark.parametrize(
    ("upper", "lower"),
    [("CPE4", "CPE4"), ("CPE8", "CPE3"), ("CAX4", "CAX8"), ("C3D8", "C3D4"), ("C3D10", "C3D20")],
)
def test_a_uniform_pressure_crosses_unlike_meshes(upper, lower, contact):
    frame = run(blocks(upper, lower, contact=contact, steps=[PRESS])).frame()
    assert frame.point_data["S"][:, 1] == pytest.approx(-2, rel=1e-4)
    assert frame.point_data["CONTACT_PRESSURE"] == pytest.approx(2.0 * (frame.points[:, 1] == 0), abs=2e-4)


@pytest.mark.parametrize("gap", [1e-6, 0.05])
def test_a_body_that_only_contact_holds_starts_across_a_gap(gap):
    results = run(blocks(gap=gap, steps=[PRESS + "\n*Output, history\n*Node Output, nset=Upper.Head\nU"]))
    assert results.history["Upper.Head.U2"][-1] == pytest.approx(-gap - 2 * 2 * 0.91 / 1000, rel=0.005)


def test_it_opens_and_closes():
    moved = "*Static, direct\n0.25, 1\n*Boundary\nUpper.Left, 1\nUpper.Head, 2, 2, {}"
    history = run(blocks(gap=0.01, steps=[moved.format(value) for value in (-0.02, 0.02, -0.02)])).history
    expected = np.minimum(history["Upper.Head.U2"] + 0.01, 0) * 1000 / 0.91 / 2
    assert history["Upper.Head.RF2"] == pytest.approx(expected, rel=0.005, abs=1e-7)


def test_a_body_that_is_pulled_off_stops_with_its_cause():
    results = run(blocks(steps=[PRESS.replace("P, 2", "P, -2")]))
    assert results.status == "stopped" and "contact" in results.summary["reason"]


@pytest.mark.parametrize("contact", [PAIR, PAIR.replace("Law", "Law, small sliding"), GENERAL])
@pytest.mark.parametrize("element", ["CPE4", "C3D8"])
def test_a_block_slides_under_its_friction(element, contact):
    press = "*Static\n*Boundary\nUpper.Head, 1\n*Dsload\nUpper.Top, P, 2"
    drag = "*Static\n0.1, 1\n*Boundary\nUpper.Head, 1, 1, {}"
    deck = blocks(
        element, element, "*Friction\n0.3\n", contact, length=3, steps=[press, drag.format(0.7), drag.format(0.5)]
    )
    history = run(deck.replace("1000, 0.3", "30000, 0.2")).history
    assert history["Upper.Head.RF1"][(history["step"] == 2) & (history["time"] > 1.1)] == pytest.approx(0.6, rel=0.005)
    assert history["Upper.Head.RF1"][-1] == pytest.approx(-0.6, rel=0.005)
    assert history["dissipation"][-1] == pytest.approx(0.6 * 0.9, rel=0.02)


def test_friction_holds_a_block_against_a_smaller_force():
    pushed = "*Static\n*Dsload\nUpper.Top, P, 2\n*Dload\nUpper.All, BX, {}"
    held = run(blocks(law="*Friction\n0.3\n", length=3, steps=[pushed.format(0.5)]))
    assert held.history["Lower.Left.RF1"][-1] == pytest.approx(-0.5)
    assert run(blocks(law="*Friction\n0.3\n", length=3, steps=[pushed.format(0.7)]), "slid").status == "stopped"


@pytest.mark.parametrize(
    ("law", "overlap"),
    [("linear\n100", 0.02), ("tabular\n0, 0\n1, 0.01\n3, 0.02", 0.015), ("exponential\n0.01, 2", 0.0)],
)
def test_soft_laws(law, overlap):
    watch = "\n*Output, history\n*Node Output, nset=Upper.Base\nU"
    history = run(blocks(law=f"*Surface Behavior, pressure-overclosure={law}\n", steps=[PRESS + watch])).history
    assert history["Upper.Base.U2"][-1] == pytest.approx(-overlap - 2 * 0.91 / 1000, rel=1e-4)


@pytest.mark.parametrize(("adjust", "force"), [("", 0.01 * 1000 / 0.91 / 2), (", adjust=0", 0)])
def test_an_overlap_is_pressed_out_unless_it_is_adjusted(adjust, force):
    deck = blocks(
        gap=-0.01,
        contact=PAIR.replace("Law", "Law" + adjust),
        steps=["*Static\n*Boundary\nUpper.Left, 1\nUpper.Head, 2"],
    )
    assert run(deck).history["Lower.Base.RF2"][-1] == pytest.approx(force, rel=0.005, abs=1e-9)


def test_a_pair_can_be_removed():
    held = "*Static\n*Boundary\nUpper.Left, 1\nUpper.Head, 2, 2, -0.01"
    change = "*Static, direct\n0.5, 1\n*Model Change, type=contact pair, {}\nUpper.Sole, Lower.Top"
    force = run(blocks(steps=[held, change.format("remove"), change.format("add")])).history["Lower.Base.RF2"]
    assert force / force[0] == pytest.approx([1, 0.5, 0, 0.5, 1], abs=0.01)


HERTZ = """*Grid, type={element}, size=10, elset=Ground
{boxes}
*Solid Section, elset=Ground, material=M
*Material, name=M
*Elastic
1000, 0.3
*Surface, name=Top, where="y = 0"
*Nset, nset=Axis, where="x = 0 and y <= 0"
*Nset, nset=Base, where="y = -40"
*Node, nset=Centre
100001, 0, 50
*Surface, type=segments, name=Cylinder
START, 30, 10
CIRCL, -30, 10, 0, 50
*Rigid Body, analytical surface=Cylinder, ref node=Centre
*Contact Pair
Top, Cylinder
*Step
*Static
*Boundary
Axis, 1
Base, 2
Centre, 1
Centre, 6
*Cload
Centre, 2, -8.63
*End Step
"""


@pytest.mark.parametrize(("element", "size"), [("CPE4", 0.05), ("CPE8", 0.1)])
def test_hertz_cylinder(element, size):
    edges = [*np.arange(size, 1.3, size), *np.geomspace(1.4, 40, 18)]
    boxes = "\n".join(f"add, 0, {-edge:.4f}, {edge:.4f}, 0" for edge in edges)
    frame = run(HERTZ.format(element=element, boxes=boxes)).frame()
    x, pressure = (
        frame.points[frame.points[:, 1] == 0, 0],
        frame.point_data["CONTACT_PRESSURE"][frame.points[:, 1] == 0],
    )
    half_width = np.sqrt(4 * 2 * 8.63 * 50 * 0.91 / (np.pi * 1000))
    peak, inner = 4 * 8.63 / (np.pi * half_width), x < 0.75 * half_width
    assert pressure[inner] == pytest.approx(peak * np.sqrt(1 - (x[inner] / half_width) ** 2), abs=0.03 * peak)
    assert (pressure[x < 0.99 * half_width] > 0).all() and not pressure[x > half_width + 1.01 * size].any()


@pytest.mark.parametrize("element", ["CPS4", "C3D8"])
def test_rigid_facets_press_a_block(element):
    nodes = ["-1, 1.1, -1", "-1, 1.1, 2", "3, 1.1, 2", "3, 1.1, -1"] if element == "C3D8" else ["-1, 1.1", "3, 1.1"]
    platen = (
        "*Node\n"
        + "".join(f"{number}, {place}\n" for number, place in enumerate(nodes, 901))
        + f"*Element, type={'R3D4' if element == 'C3D8' else 'R2D2'}, elset=Platen\n901, "
        + ", ".join(str(901 + index) for index in range(len(nodes)))
        + "\n*Node, nset=Ram\n999, 0, 2\n*Rigid Body, elset=Platen, ref node=Ram\n*Surface, name=Face\nPlaten, SPOS\n"
        + "*Contact Pair\nTop, Face\n"
    )
    deck = concrete_block(element, ["*Static\n*Boundary\nRam, encastre\nRam, 2, 2, -0.1001"], "", 0.5)
    deck = deck.replace("*Surface, name=Sides", f'*Surface, name=Top, where="y = 1"\n{platen}*Surface, name=Sides')
    assert run(deck).history["y0.RF2"][-1] == pytest.approx(3, rel=0.005)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("interaction=Law", "interaction=Low", "Low"),
        ("Sole, Lower.Top", "Sole, Lower.Tip", "Tip"),
        ("0.3\n*Contact", "0,3\n*Contact", "write numbers with a point"),
        ("*Friction\n0.3", "*Friction, rough\n0.3", "never slides"),
        ("*Friction\n0.3", "*Damage Initiation, criterion=maxs\n1", "needs a *Cohesive Behavior"),
        ("*Boundary\nLower", PAIR + "*Boundary\nLower", "already in contact"),
        ("*Boundary\nLower", "*Refine, size=0.1\n*Boundary\nLower", "*Refine"),
    ],
)
def test_mistakes(old, new, message):
    error = error_of(edited(blocks(law="*Friction\n0.3\n", steps=[PRESS]), old, new))
    assert message in error and "job.inp:" in error
