"""Shells and membranes, against closed forms and the usual benchmarks."""

import numpy as np
import pytest
from helpers import edited, error_of, run
from pytest import approx
from sheets import SHELLS, clamped_plate, elastic, pinched_cylinder, roof, sheet, step


def _distorted(u, v):
    """The unit square. Its elements have straight edges if they are 2 by 2."""
    return np.array([u, v]) + (1 - abs(2 * u - 1)) * (1 - abs(2 * v - 1)) * np.array([0.13, -0.09])


@pytest.mark.parametrize("element", SHELLS)
def test_the_patch_test_in_stretching_and_bending(element):
    mesh = sheet(element, 2, lambda u, v: (*_distorted(u, v), 0))
    nodes = {
        int(line.split(",")[0]): np.array(line.split(",")[1:], float) for line in mesh.split("*")[1].splitlines()[1:]
    }
    for row in np.array([line.split(",") for line in mesh.split("*")[2].splitlines()[1:]], int)[:, 1:]:
        corners = 3 if len(row) % 3 == 0 else 4
        for edge, middle in enumerate(row[corners:]):
            nodes[middle] = (nodes[row[edge]] + nodes[row[(edge + 1) % corners]]) / 2

    def exact(x, y):
        return 1e-3 * np.array(
            [x + y / 2, 2 * y + x / 2, (x * x + x * y + 3 * y * y) / 2, x / 2 + 3 * y, -x - y / 2, 0 * x]
        )

    lines = [
        f"{node}, {dof}, {dof}, {value:.16g}"
        for node, (x, y, _) in nodes.items()
        for dof, value in enumerate(exact(x, y), 1)
        if min(x, y) == 0 or max(x, y) == 1
    ]
    mesh = (
        "*Node\n"
        + "".join(f"{n}, {x:.16g}, {y:.16g}, 0\n" for n, (x, y, _) in nodes.items())
        + mesh[mesh.index("*Element") :]
    )
    frame = run(mesh + elastic(0.01, 1e6, 0.25) + step("*Boundary\n" + "\n".join(lines))).frame()
    found = np.hstack([frame.point_data["U"], frame.point_data["UR"]])
    assert found == approx(exact(*frame.points.T[:2]).T, abs=1e-9)
    plane = 1e3 / (1 - 0.25**2)
    assert frame.point_data["SECTION_FORCE"] == approx(
        np.tile(0.01 * plane * np.array([1.5, 2.25, 0.375]), (len(found), 1))
    )
    bending = -1e-6 / 12 * plane * np.array([1.75, 3.25, 0.375])
    assert frame.point_data["SECTION_MOMENT"] == approx(np.tile(bending, (len(found), 1)), rel=1e-5)


@pytest.mark.parametrize(("element", "count"), [("S3", 32), ("S4", 12), ("S4R", 12), ("S6", 8), ("S8R", 6)])
def test_the_roof_of_scordelis_and_lo(element, count):
    assert run(roof(element, count)).history["Last.U3"][-1] == approx(-0.3024, rel=0.02)


@pytest.mark.parametrize(("element", "count"), [("S3", 32), ("S4", 24), ("S6", 16), ("S8R", 12)])
def test_the_pinched_cylinder(element, count):
    assert run(pinched_cylinder(element, count)).history["First.U3"][-1] == approx(-1.8248e-5, rel=0.03)


@pytest.mark.parametrize(("element", "count"), [("S3", 16), ("S4", 8), ("S6", 8), ("S8R", 6)])
def test_a_thin_clamped_plate_does_not_lock(element, count):
    for thickness in (1e-2, 1e-4):
        found = run(clamped_plate(element, count, thickness), f"t{thickness}").history["Last.U3"][-1]
        assert found == approx(0.00126532, rel=0.01)


STRIP = sheet("S4", 4, lambda u, v: (1000 * u, 100 * v, 0), 1)
STEEL = "*Material, name=Steel\n*Elastic\n200000, 0.3\n"


def test_a_composite_section_with_bars_has_the_stiffness_of_its_layers():
    section = (
        "*Shell Section, elset=Sheet, composite\n10, 3, A\n20, 3, B\n10, 3, A\n*Rebar Layer\nTop, 50, 100, 15, Steel, "
        "0\n"
        "Low, 50, 100, -15, Steel, 0\nAcross, 80, 100, 0, Steel, 90\n*Material, name=A\n*Elastic\n30000, 0\n*Material, "
        "name=B\n*Elastic\n1000, 0\n"
    )
    history = run(STRIP + section + STEEL + step("*Boundary\nU0, encastre\n*Cload\nU1, 1, 500\nU1, 5, 5000")).history
    assert history["U1.U1"][-1] == approx(1e4 / (30000 * 20 + 1000 * 20 + 200000))
    bending = 30000 * (40**3 - 20**3) / 12 + 1000 * 20**3 / 12 + 200000 * 15**2
    assert history["U1.UR2"][-1] == approx(1e5 / bending)


def test_a_steel_shell_reaches_its_plastic_moment():
    deck = STRIP + edited(elastic(10, 200000, 0, "*Plastic\n250, 0\n"), "\n10\n", "\n10, 9\n")
    results = run(deck + step("*Boundary\nU0, 1\nU0, 3\nU0, 5\nFirst, 2\nU1, 5, 5, 5"))
    assert results.history["U1.RM2"][-1] == approx(250 * 100 * 100 / 4, rel=1e-3)
    assert results.frame().point_data["PEEQ_TOP"].min() > 0


@pytest.mark.parametrize("element", ["M3D4R", "SFM3D4R", "SFM3D3"])
def test_a_rebar_layer_stiffens_the_solid_that_it_lies_in(element):
    section = (
        "*Membrane Section, elset=Sheet, material=M\n1e-9" if element[0] == "M" else "*Surface Section, elset=Sheet"
    )
    deck = (
        sheet(element, 2, lambda u, v: (100 * u, 100 * v, 50))
        + '*Grid, type=C3D8, size=50, elset=Body\nadd, 0, 0, 0, 100, 100, 100\n*Nset, nset=Left, where="x = 0", '
        "among=Body\n"
        + '*Nset, nset=Right, where="x = 100", among=Body\n*Solid Section, elset=Body, material=M\n*Material, name=M\n'
        "*Elastic\n30000, 0\n"
        + f"{section}\n*Rebar Layer\nBars, 100, 50, , Steel, 0\n{STEEL}*Embedded Element, host elset=Body\nSheet\n"
        + step("*Boundary\nLeft, 1, 3\nRight, 1, 1, 0.1")
    )
    assert run(deck).history["Right.RF1"][-1] == approx(1e-3 * (30000 * 1e4 + 200000 * 200))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("material=M\n10\n", "material=M\n", "thickness"),
        ("*Shell Section", "*Solid Section", "*Shell Section"),
        ("\n10\n", "\n10\n*Rebar Layer\nBars, 50, 100, 40, M, 0\n", "outside"),
        ("\n10\n", "\n10\n*Rebar Layer\nBars, 50, 0, 0, M, 0\n", "spacing"),
    ],
)
def test_mistakes(old, new, words):
    message = error_of(edited(STRIP + elastic(10, 200000, 0) + step("*Boundary\nU0, encastre"), old, new))
    assert words in message and message.startswith("job.inp:")
