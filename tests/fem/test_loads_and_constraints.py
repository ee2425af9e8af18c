import numpy as np
import pytest
from helpers import PLANE, PLATE, SOLID, block_deck, distort, edited, model_of, run, solve
from pytest import approx

from ifsim.materials.quantities import STRESS

HELD = edited(PLATE, "Right, 1, 1, <pull>\n", "*Node Print, nset=Right\nU\n")
STIFFNESS = 30000


def steps(*bodies, head=""):
    later = "".join(f"*Step\n*Static, direct\n0.5, 1\n{body}\n*End Step\n" for body in bodies)
    return HELD[: HELD.index("*Step")] + f"{head}\n*Boundary\nLeft, 1\n1, 2\n" + later


@pytest.mark.parametrize(
    ("bodies", "forces"),
    [
        (["*Cload\nRight, 1, 10", "", "*Cload\nRight, 1, 30", "*Cload, op=new"], [10, 20, 20, 20, 40, 60, 30, 0]),
        (["*Cload\nRight, 1, 10\nRight, 1, 5", "*Cload\n3, 1, 35"], [15, 30, 40, 50]),
        (["*Cload, amplitude=A\nRight, 1, 10", "", "*Cload, amplitude=A\nRight, 1, 1"], [40, 60, 60, 60, 4, 6]),
        (["*Cload, amplitude=T\nRight, 1, 10", ""], [10, 20, 30, 40]),
        (["*Dload\n2, P2, -1\n*Cload\nRight, 1, 5", "*Dload\n2, P2, -2", "*Dload, op=new"], [15, 30, 40, 50, 30, 10]),
        (["*Boundary\nRight, 1, 1, 0.002", "*Boundary, op=new\nLeft, 1\n1, 2"], [30, 60, 30, 0]),
        (
            ["*Cload\nRight, 1, 30", "*Cload, op=new\n*Boundary, fixed\nRight, 1", "*Boundary\nRight, 1, 1, 0.001"],
            [30, 60, 60, 60, 45, 30],
        ),
    ],
)
def test_loads_go_from_step_to_step_as_in_abaqus(bodies, forces):
    amplitudes = "*Amplitude, name=A\n0, 1, 1, 3\n*Amplitude, name=T, time=total time\n0, 0, 2, 2"
    assert -run(steps(*bodies, head=amplitudes)).history["Left.RF1"] == approx(forces, abs=1e-6)


@pytest.mark.parametrize("element", [*PLANE, *SOLID])
def test_pressure_all_round_gives_a_uniform_stress(element):
    corners = (
        '*Nset, nset=A, where="x = 1 and y = 0 and z = 0"\n*Nset, nset=B, where="y = 0"\n*Nset, nset=C, where="x = 1"'
    )
    supports = "B, 2\n" if element.startswith("CAX") else "A, 1, 3\nB, 2\nC, 1\n"
    step = f"*Static\n{corners}\n*Surface, name=Skin\nBody\n*Boundary\n{supports}*Dsload\nSkin, P, 2\n"
    analysis, (increment,) = solve(distort(model_of(block_deck(element, 0.5, step=step))))
    stress = analysis.state.output(STRESS)
    out_of_plane = {"CPE": -1.2, "CPS": 0}.get(element[:3], -2)
    assert np.allclose(stress, [-2, -2, out_of_plane, 0, 0, 0][: stress.shape[1]], atol=1e-8)
    assert np.abs(increment.reactions).max() < 1e-8


@pytest.mark.parametrize(
    ("element", "volume", "area"), [("CPS6", 1, 1), ("CAX8", 3 * np.pi, 4 * np.pi), ("C3D10", 1, 1), ("C3D20", 1, 1)]
)
def test_resultants_of_gravity_and_traction(element, volume, area):
    loads = (
        '*Surface, name=Outer, where="x = 2"\n*Dsload\nOuter, TRVEC, 5, 0, 2, 0\nOuter, TRSHR, 1, 1, 1, 0\n*Dload\n, '
        "GRAV, 10, 0, -1\n"
    )
    step = f'*Static\n*Nset, nset=Base, where="y = 0"\n*Boundary\nBase, PINNED\n{loads}'
    assert run(block_deck(element, 0.5, "*Density\n3", step)).history["Base.RF2"] == approx([30 * volume - 6 * area])


def test_chained_equations_carry_a_load_on_the_dependent_node():
    chain = (
        "*Node\n7, 50, 0\n8, 60, 0\n*Equation\n2\n8, 1, 1., 7, 1, -2.\n2\n7, 1, 1., 6, 1, -1.\n2\n6, 1, 1., 3, 1, "
        "-1.\n*Nset, nset=Far\n8"
    )
    history = run(steps("*Cload\nFar, 1, 30", head=chain)).history
    assert (history["Far.U1"][-1], history["Left.RF1"][-1]) == approx((2 * 60 / STIFFNESS, -60))


def test_a_prescribed_node_may_come_first_in_its_equation():
    head = "*Nset, nset=Lead\n3\n*Equation\n2\n3, 1, 1., 6, 1, -1."
    assert run(steps("*Boundary\nLead, 1, 1, 0.002", head=head)).history["Lead.RF1"][-1] == approx(60)


@pytest.mark.parametrize("element", ["CPS8", "C3D20"])
@pytest.mark.parametrize("action", ["*Cload\nPoint, 6, 0.5", "*Boundary\nPoint, 6, 6, 0.006"])
def test_a_moment_on_a_coupling_bends_a_beam(element, action):
    coupling = (
        '*Node, nset=Point\n1, 2.5, 0.5, 0\n*Surface, name=End, where="x = 2"\n*Coupling, constraint name=C, '
        "ref node=Point, surface=End\n*Kinematic\n"
    )
    step = f'*Static\n*Nset, nset=Wall, where="x = 1"\n*Boundary\nWall, ENCASTRE\n{action}\n'
    history = run(coupling + edited(block_deck(element, 0.5, step=step), "1000, 0.3", "1000, 0")).history
    turn = 0.5 / (1000 / 12)
    assert (history["Point.UR3"][0], history["Point.U2"][0]) == approx((turn, turn / 2 + 0.5 * turn))
    assert history["Point.RM3"][0] == approx(0.5 * action.startswith("*Boundary"), abs=1e-9)


def test_a_rigid_body_with_a_rotation_node():
    body = (
        '*Node, nset=Ref\n1, 2, 0.5, 0.5\n*Node, nset=Rot\n2, 2, 0.5, 0.5\n*Nset, nset=End, where="x = 2"\n'
        "*Rigid Body, nset=End, ref node=1, rot node=2\n"
    )
    step = '*Static\n*Nset, nset=Wall, where="x = 1"\n*Boundary\nWall, ENCASTRE\n*Cload\nRot, 3, 0.5\n'
    assert run(body + edited(block_deck("C3D20", 0.5, step=step), "1000, 0.3", "1000, 0")).history["Rot.U3"] == approx(
        [0.006]
    )


@pytest.mark.parametrize("length", [100, 3000])
def test_a_very_slender_cantilever_converges(length):
    step = f'*Static\n*Nset, nset=Wall, where="x = 1"\n*Nset, nset=Tip, where="x = {length + 1} and y = 0"\n'
    deck = edited(
        block_deck("CPS8", 1, step=step + "*Boundary\nWall, 1, 2\n*Cload\nTip, 2, 1e-9\n"),
        "2, 1\n",
        f"{length + 1}, 1\n",
    )
    assert run(deck).history["Tip.U2"] == approx([4e-12 * length**3], rel=5e-3)


@pytest.mark.parametrize("solver", ["type=monolithic", "type=staggered", "preset=paper"])
def test_a_body_that_is_only_moved_converges(solver):
    step = f'*Static\n*Solver, {solver}\n*Nset, nset=Wall, where="x = 1"\n*Boundary\nWall, 1, 2, 0.3\n'
    assert np.allclose(run(block_deck("CPS8", 0.1, step=step)).frame().point_data["U"], [0.3, 0.3, 0])


def test_thousands_of_load_lines():
    lines = "".join(f"{node}, 1, 0.001\n" for node in range(1, 10202))
    step = f'*Static\n*Nset, nset=Base, where="y = 0"\n*Boundary\nBase, 1, 2\n*Cload\n{lines}'
    assert run(block_deck("CPS4", 0.01, step=step)).history["Base.RF1"] == approx([-10.201])


def test_a_body_with_a_mode_of_no_energy_never_ends_in_a_traceback():
    step = '*Static\n*Nset, nset=Base, where="y = 0"\n*Boundary\nBase, 2\n1, PINNED\n3, 3\n*Cload\n20, 2, 1\n'
    results = run(block_deck("C3D20R", 1, "*Damage, law=linear, threshold=1e-4, failure=1e-2", step))
    assert results.status == "stopped" and "step 1, increment" in results.summary["reason"]
