"""Cohesive elements and glued surfaces, springs and foundations."""

import numpy as np
import pytest
from helpers import concrete_block, edited, error_of, run
from two_blocks import blocks

DAMAGE = "*Damage Initiation, criterion=quads\n3, 6\n*Damage Evolution, type=energy{}\n{}\n"
BK = DAMAGE.format(", mixed mode behavior=BK, power=2", "0.1, 0.5, 0.5")
GLUE = "*Material, name=Glue\n*Elastic, type=traction\n1e4, 1e4, 1e4\n"
JOINT = """*Node
1, 0, 0
2, 2, 0
3, 2, 0
4, 0, 0
5, 2, -1
6, 0, -1
*Nset, nset=Low
1, 2, 5, 6
*Nset, nset=High
3, 4
*Element, type=CPS4, elset=Base
1, 6, 5, 2, 1
*Element, type=COH2D4, elset=Joint
2, 1, 2, 3, 4
*Solid Section, elset=Base, material=M
*Material, name=M
*Elastic
30000, 0.2
*Cohesive Section, elset=Joint, material=Glue, response=traction separation
1, 5
*Boundary
Low, 1, 2
"""


def moved(*places):
    return "".join(
        f"*Step\n*Static\n0.02, 1\n*Boundary\nHigh, 1, 1, {x}\nHigh, 2, 2, {y}\n*End Step\n" for x, y in places
    )


@pytest.mark.parametrize(("x", "y", "energy"), [(0, 0.2, 0.1), (0.4, 0, 0.5), (0.2, 0.2, 0.2), (-0.4, -1e-4, 0.5)])
def test_a_joint_dissipates_the_energy_of_its_mode(x, y, energy):
    results = run(JOINT + GLUE + BK + moved((x, y)))
    history, strength = results.history, np.hypot(x, max(y, 0)) / np.hypot(x / 6, max(y, 0) / 3)
    assert history["dissipation"][-1] == pytest.approx(10 * energy, rel=0.01)
    assert np.hypot(history["High.RF1"], history["High.RF2"] * (y > 0)).max() == pytest.approx(10 * strength, rel=0.01)
    assert results.frame().point_data["INTERFACE_DAMAGE"].max() == 1


def test_a_broken_joint_still_takes_compression():
    history = run(JOINT + GLUE + BK + moved((0, 0.2), (0, -0.001))).history
    assert history["High.RF2"][-1] == pytest.approx(-100)


def test_softening_over_a_separation():
    law = "*Damage Initiation, criterion=maxs\n3\n*Damage Evolution, type=displacement\n0.1\n"
    assert run(JOINT + GLUE + law + moved((0, 0.0503))).history["High.RF2"][-1] == pytest.approx(15)


def double_cantilever(cohesive_elements, count=100):
    """Two arms of 100 by 3, parted over 30."""
    x, rows = np.linspace(0, 100, count + 1), [-3, -1.5, 0, 0, 1.5, 3]
    nodes = [f"{1000 * row + i}, {at}, {y}" for row, y in enumerate(rows) for i, at in enumerate(x, 1)]

    def elements(row, first=1):
        return [f"{n}, {n}, {n + 1}, {n + 1001}, {n + 1000}" for n in range(1000 * row + first, 1000 * row + count + 1)]

    lines = ["*Node", *nodes, "*Element, type=CPS4I, elset=Arms", *(e for row in (0, 1, 3, 4) for e in elements(row))]
    first, law = round(0.3 * count) + 1, "*Damage Initiation, criterion=maxs\n20\n*Damage Evolution, type=energy\n0.3"
    if cohesive_elements:
        lines += ["*Element, type=COH2D4, elset=Joint", *elements(2, first), GLUE.strip(), law]
        lines += ["*Cohesive Section, elset=Joint, material=Glue, response=traction separation"]
    else:
        lines += [f"*Elset, elset=E{row}, generate\n{1000 * row + first}, {1000 * row + count}" for row in (1, 3)]
        lines += [
            "*Surface, name=Under\nE1, S3\n*Surface, name=Over\nE3, S1\n*Contact Pair, interaction=Glue, small sliding"
        ]
        lines += ["Over, Under\n*Surface Interaction, name=Glue\n*Cohesive Behavior\n1e4, 1e4, 1e4", law]
    return "\n".join(lines) + (
        "\n*Solid Section, elset=Arms, material=M\n*Material, name=M\n*Elastic\n70000, 0.3\n*Nset, nset=Tip\n4001\n"
        "*Step\n*Static\n0.02, 1, , 0.05\n*Boundary\n1001, 1, 2\nTip, 1\nTip, 2, 2, 4\n"
        f"{1000 + count + 1}, 2, 2, 2\n*End Step\n"
    )


@pytest.mark.parametrize("cohesive_elements", [True, False])
def test_a_double_cantilever_follows_fracture_mechanics(cohesive_elements):
    history = run(double_cantilever(cohesive_elements)).history
    growing, bending = history["Tip.U2"] > 1.5, 70000 * 3**3 / 12
    expected = np.sqrt(2 / 3 * (0.3 * bending) ** 1.5 / (bending * history["Tip.U2"][growing]))
    assert history["Tip.RF2"][growing] == pytest.approx(expected, rel=0.02) and growing.sum() > 5


@pytest.mark.parametrize("element", ["CPE4", "C3D8"])
def test_glued_unlike_meshes_part_at_their_strength(element):
    pull = "*Static\n0.05, 1\n*Boundary\nUpper.Left, 1\nUpper.Head, 2, 2, 0.1"
    history = run(blocks(element, element, "*Cohesive Behavior\n" + BK, steps=[pull])).history
    assert history["Upper.Head.RF2"].max() == pytest.approx(3, rel=0.01)
    assert history["dissipation"][-1] == pytest.approx(0.1, rel=0.01)


def test_a_cohesive_brick_between_two_solids():
    corners = ["0, 0", "2, 0", "2, 1", "0, 1"]
    nodes = "".join(
        f"{4 * level + i}, {xy}, {z}\n" for level, z in enumerate([0, 1, 1, 2]) for i, xy in enumerate(corners, 1)
    )
    cells = [", ".join(map(str, [level + 1, *range(4 * level + 1, 4 * level + 9)])) for level in range(3)]
    deck = (
        f"*Node\n{nodes}*Element, type=C3D8, elset=Base\n{cells[0]}\n{cells[2]}\n*Element, type=COH3D8, elset=Joint\n"
        f'{cells[1]}\n*Nset, nset=Low, where="z = 0"\n*Nset, nset=High, where="z = 2"\n'
        + edited(JOINT[JOINT.index("*Solid") :], "\n1, 5", "", "Low, 1, 2", "Low, 1, 3", "0.2", "0")
        + f"{GLUE}{BK}*Step\n*Static\n0.02, 1\n*Boundary\nHigh, 1, 2\nHigh, 3, 3, 0.1\n*End Step\n"
    )
    history = run(deck).history
    assert (history["High.RF3"].max(), history["dissipation"][-1]) == pytest.approx((6, 0.2), rel=0.01)


def sprung(element, spring):
    deck = concrete_block("CPS4", ["*Static\n0.25, 1\n*Cload\nx1, 1, 3"], "").replace("x0, 1\n", "")
    square = "*Node\n1, 0, 0\n2, 1, 0\n3, 0, 1\n4, 1, 1\n*Element, type=CPS4, elset=Body\n1, 1, 2, 4, 3\n"
    deck = square + deck[deck.index("*Nset") :]
    numbers = "*Node, nset=Ground\n101, -1, 0\n102, -1, 1\n*Boundary\nGround, 1, 2\n" * (element != "SPRING1")
    cells = "101, 1\n102, 3" if element == "SPRING1" else "101, 101, 1\n102, 102, 3"
    return deck.replace(
        "*Solid", f"{numbers}*Element, type={element}, elset=Springs\n{cells}\n*Spring, elset=Springs{spring}\n*Solid"
    )


@pytest.mark.parametrize(
    ("element", "spring", "stretch"),
    [
        ("SPRING1", "\n1\n100", 0.03),
        ("SPRING2", "\n1, 1\n100", 0.03),
        ("SPRINGA", "\n\n100", 0.03),
        ("SPRINGA", ", nonlinear\n\n0, 0\n1, 0.01\n5, 0.21", 0.11),
    ],
)
def test_springs_hold_a_body(element, spring, stretch):
    assert run(sprung(element, spring)).history["x1.U1"][-1] == pytest.approx(stretch + 6 / 30000)


def test_a_long_beam_on_a_foundation_follows_winkler():
    deck = (
        '*Grid, type=CPS8, size=100, elset=Beam\nadd, 0, 0, 8000, 100\n*Surface, name=Sole, where="y = 0"\n'
        '*Nset, nset=Middle, where="x = 4000 and y = 50"\n*Solid Section, elset=Beam, material=M\n200\n'
        "*Material, name=M\n*Elastic\n30000, 0.2\n*Foundation\nSole, , 0.02\n"
        "*Step\n*Static\n*Boundary\nMiddle, 1\n*Cload\nMiddle, 2, -1000\n*End Step\n"
    )
    decay = (4 / (4 * 30000 * 200 * 100**3 / 12)) ** 0.25
    assert run(deck).history["Middle.U2"][-1] == pytest.approx(-1000 * decay / (2 * 4), rel=0.01)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2, 1, 2, 3, 4", "2, 4, 3, 2, 1", "flat or inverted"),
        ("material=Glue", "material=M", "does not suit *Cohesive Section"),
        (
            "*Cohesive Section, elset=Joint, material=Glue, response=traction separation\n1, 5\n",
            "",
            "has no *Cohesive Section",
        ),
        ("*Damage Initiation, criterion=quads\n3, 6\n", "", "*Damage Initiation"),
        ("0.1, 0.5, 0.5", "1e-5, 0.5, 0.5", "energy"),
        ("criterion=quads", "criterion=hashin", "hashin"),
    ],
)
def test_mistakes(old, new, message):
    error = error_of(edited(JOINT + GLUE + BK + moved((0, 1)), old, new))
    assert message in error and "job.inp:" in error
