"""*Distributing, *MPC and *Transform."""

import numpy as np
import pytest
from helpers import concrete_block, edited, error_of, run


def block(element, model, step, size=0.5):
    deck = concrete_block(element, [f"*Static\n{step}"], "", size)
    return deck.replace(
        "*Solid", f'*Surface, name=End, where="x = 1"\n*Nset, nset=Edge, where="x = 0 and y = 0"\n{model}\n*Solid'
    )


SPREAD = "*Node, nset=Ref\n999, 2, 0.5{}\n*Coupling, constraint name=C, ref node=Ref, surface=End\n*Distributing"


@pytest.mark.parametrize("element", ["CPS4I", "CPS8", "C3D8I", "C3D20", "C3D10"])
def test_a_distributed_force_and_moment_give_the_stresses_of_a_beam(element):
    deck = block(element, SPREAD.format(", 0.5" * element.startswith("C3D")), "*Cload\nRef, 1, 3")
    frame = run(deck).frame()
    assert frame.point_data["S"][frame.points[:, 0] <= 1, 0] == pytest.approx(3)
    frame = run(edited(deck, "Ref, 1, 3", "Ref, 6, 1", "y0, 2", "Edge, 2", "30000, 0.2", "30000, 0"), "bent").frame()
    solid = frame.points[:, 0] <= 1
    assert frame.point_data["S"][solid, 0] == pytest.approx(12 * (0.5 - frame.points[solid, 1]), abs=1e-6)


def test_the_reference_point_of_a_distribution_can_be_moved():
    history = run(block("CPS4", SPREAD.format(""), "*Boundary\nRef, 1, 1, 1e-4")).history
    assert history["Ref.RF1"][-1] == pytest.approx(3)


@pytest.mark.parametrize("kind", ["TIE", "PIN"])
def test_a_node_follows_another(kind):
    model = f'*Node, nset=Ref\n999, 2, 1\n*Nset, nset=Corner, where="x = 1 and y = 1"\n*MPC\n{kind}, Corner, Ref'
    tied = run(block("CPS4", model, "*Cload\nRef, 1, 3")).history["Ref.U1"]
    assert tied == pytest.approx(
        run(block("CPS4", model[model.index("*Nset") : model.index("\n*MPC")], "*Cload\nCorner, 1, 3"), "b").history[
            "Corner.U1"
        ]
    )


def test_beams_make_a_face_rigid():
    deck = block("CPS4", "*Node, nset=Ref\n999, 2, 0.5\n*MPC\nBEAM, x1, Ref", "*Cload\nRef, 1, 3")
    deck = edited(deck, "y0, 2", "Edge, 2", "30000, 0.2", "30000, 0")
    assert run(deck).history["Ref.U1"][-1] == pytest.approx(1e-4)


def test_a_link_carries_only_a_force_along_it():
    model = '*Node, nset=Ref\n999, 4, 5\n*Nset, nset=Corner, where="x = 1 and y = 1"\n*MPC\nLINK, Corner, Ref'
    history = run(block("CPS4", model, "*Boundary\nRef, 1, 1, 1e-4\nRef, 2")).history
    assert history["Ref.RF2"][-1] == pytest.approx(4 / 3 * history["Ref.RF1"][-1]) and history["Ref.RF1"][-1] > 0


def test_an_inclined_roller():
    model = '*Nset, nset=Roller, where="x = 1 and y = 0"\n*Nset, nset=Corner, where="x = 1 and y = 1"'
    model += "\n*Transform, nset=Roller\n1, 1, 0, -1, 1, 0"
    deck = edited(block("CPS4", model, "*Boundary\nRoller, 2\n*Cload\nCorner, 2, -1"), "x0, 1\ny0, 2", "Edge, 1, 2")
    results = run(deck)
    frame = results.frame()
    roller = (frame.points[:, 0] == 1) & (frame.points[:, 1] == 0)
    assert results.history["Roller.RF2"][-1] == pytest.approx(2**0.5)
    assert frame.point_data["RF"][roller][0] == pytest.approx([-1, 1, 0])
    assert frame.point_data["U"][roller, 0] == pytest.approx(frame.point_data["U"][roller, 1])


def test_cylindrical_axes_expand_a_body_radially():
    model = '*Nset, nset=Rim, where="y >= 0"\n*Transform, nset=Rim, type=C\n-1, 0, 0, -1, 0, 1'
    frame = run(
        edited(block("C3D8", model, "*Boundary\nRim, 1, 1, 0.01\nRim, 2, 3"), "*Boundary\nx0, 1\ny0, 2\nz0, 3\n", "")
    ).frame()
    radial = (frame.points + [1, 0, 0]) * [1, 1, 0]
    assert frame.point_data["U"] == pytest.approx(0.01 * radial / np.linalg.norm(radial, axis=1, keepdims=True))


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ("*MPC\nSLIDER, 1, 2", "slider"),
        ("*Transform, nset=x1\n1, 0, 0, 2, 0, 0", "local"),
        ("*Transform, nset=x1, type=C\n1, 0, 0, 1, 0, 1", "axis"),
    ],
)
def test_mistakes(model, message):
    error = error_of(block("CPS4", model, "*Cload\nx1, 1, 1"))
    assert message in error.lower() and "job.inp:" in error
