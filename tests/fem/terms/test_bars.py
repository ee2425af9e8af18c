"""Bars, alone and on the nodes of solids."""

import re
from pathlib import Path

import meshio
import numpy as np
import pytest
from helpers import PLATE, edited, error_of, model_of, run, write
from pytest import approx
from tangents import assert_tangent

import ifsim
from ifsim.cli import main
from ifsim.fem.dof_handler import DofHandler
from ifsim.fem.domain import Domain
from ifsim.fem.state import State
from ifsim.model.steps import Solver
from ifsim.solvers.equilibrium.inverses import Effort
from ifsim.solvers.equilibrium.system import System

STEEL = "*Material, name=Steel\n*Elastic\n1000, 0.3\n*Density\n3\n"
TRUSS = f"""*Node
1, -30, 40
2, 0, 40
3, 30, 40
4, 0, 0
*Element, type=T2D2, elset=Bars
1, 1, 4
2, 2, 4
3, 4, 3
*Nset, nset=Roof
1, 2, 3
*Nset, nset=Joint
4
*Solid Section, elset=Bars, material=Steel
2
{STEEL}*Step
*Static
*Boundary
Roof, 1, 3
*Cload
Joint, 2, -1
*End Step
"""
STIFFNESS = 2000 / 40 * (1 + 2 * 0.8**3)
PLASTIC = edited(TRUSS, "*Density", "*Plastic\n1\n*Density")
TRIPOD = edited(
    TRUSS, "T2D2", "T3D2", "1, -30, 40", "1, -15, 40, 25.98076211353", "2, 0, 40", "2, -15, 40, -25.98076211353"
)
REINFORCED = edited(
    PLATE,
    "*Nset, nset=Left",
    "*Element, type=T2D2, elset=Bars\n7, 1, 2\n8, 2, 3\n9, 4, 5\n10, 5, 6\n"
    f"*Solid Section, elset=Bars, material=Steel\n15\n{STEEL}*Nset, nset=Left",
)
BLOCK = f"""*Grid, type=C3D6, size=10, elset=Block
add, 0, 0, 0, 20, 10, 10
*Node
101, 0, 5, 5
102, 30, 5, 5
*Element, type=T3D2, elset=Bars
101, 101, 102
*Nset, nset=Left, where="x = 0"
*Nset, nset=Right, where="x >= 20"
*Solid Section, elset=Bars, material=Steel
*Solid Section, elset=Block, material=Steel
{STEEL}*Plastic
0.4
*Step
*Static
*Boundary
Left, 1, 3
Right, 1, 1, 0.03
*End Step
"""


def test_three_bars_share_a_load():
    results = run(TRUSS)
    frame, sag = results.frame(), 1 / STIFFNESS
    stresses = 1000 * sag / 40 * np.array([0.64, 1, 0.64])
    assert results.history["Joint.U2"] == approx([-sag]) and results.history["max_bar_stress"] == approx([stresses[1]])
    assert frame.cell_data["AXIAL_STRESS"] == approx(stresses) and frame.point_data["MISES"][:3] == approx(stresses)
    assert frame.point_data["S"][0] == approx(stresses[0] * np.array([0.36, 0.64, 0, -0.48, 0, 0]))
    assert np.allclose(frame.point_data["E"], frame.point_data["S"] / 1000)
    assert [frame.grid.GetCellType(cell) for cell in range(3)] == [3] * 3


def test_a_tripod_carries_its_weight():
    history = run(edited(TRIPOD, "*Cload\nJoint, 2, -1", "*Dload\nBars, GRAV, 0.01, 0, -1, 0")).history
    assert history["Roof.RF2"] == approx([9]) and ifsim.read("out").frame().point_data["U"][3, 1] == approx(
        -4.5 / (120 * 0.64)
    )


@pytest.mark.parametrize("linear", ["auto", "multigrid"])
def test_the_limit_load_of_three_plastic_bars(linear):
    results = run(edited(PLASTIC, "*Static", f"*Static, riks\n*Solver, linear={linear}"))
    history = results.history
    assert results.status == "completed" and history["load_factor"][-1] == approx(2 * (1 + 2 * 0.8))
    stretch = -history["Joint.U2"][-1] * np.array([0.8, 1, 0.8]) - np.array([50, 40, 50]) / 1000
    assert history["dissipation"][-1] == approx(2 * stretch.sum())
    assert results.frame().cell_data["PEEQ"] == approx(stretch / [50, 40, 50])


def test_unloading_leaves_residual_stresses():
    deck = edited(PLASTIC, "Joint, 2, -1", "Joint, 2, -5") + "*Step\n*Static\n*Cload, op=new\n*End Step\n"
    middle = 1 - 5 / STIFFNESS * 25
    assert run(deck).frame().cell_data["AXIAL_STRESS"] == approx([-middle / 1.6, middle, -middle / 1.6], abs=1e-6)


@pytest.mark.parametrize("hardening", ["isotropic", "kinematic"])
def test_the_tangent_of_plastic_bars(hardening):
    domain = Domain(model_of(edited(TRIPOD, "*Density", f"*Plastic, hardening={hardening}\n1\n2, 0.01\n*Density")))
    system = System(domain, DofHandler(domain, np.zeros(0, dtype=int)), Solver(), Effort())
    first, second = 0.1 * np.random.default_rng(0).standard_normal((2, domain.size))
    committed = system.evaluate(first, State.at_rest(domain))
    assert system.evaluate(second, committed).active
    assert_tangent(system, committed, second, step=1e-8)


def test_bars_stiffen_a_plate_and_leave_its_nodal_stresses_alone():
    results = run(REINFORCED)
    assert results.history["Right.RF1"] == approx([60 + 3]) and results.frame().point_data["S"][:, 0] == approx(3)
    assert results.frame().cell_data["AXIAL_STRESS"] == approx([0, 0, 0.1, 0.1, 0.1, 0.1])
    assert results.frame().cell_data["ELEMENT_ID"].tolist() == [1, 2, 7, 8, 9, 10]


def test_only_lines_with_a_section_are_bars():
    deck = edited(REINFORCED, "Section, elset=Bars", "Section, elset=Some", "*Step", "*Elset, elset=Some\n10, 9\n*Step")
    model = model_of(edited(deck, "*Step", '*Elset, elset=Middle, where="x < 10"\n*Step'))
    assert model.mesh.blocks[1].ids.tolist() == [9, 10] and model.mesh.bars.tolist() == [[3, 4], [4, 5]]
    assert model.element_sets["Bars"].tolist() == [2, 3] and model.element_sets["Middle"].tolist() == [0]


def test_a_group_of_lines_in_a_mesh_file_can_be_bars():
    points = [[0, 0, 0], [20, 0, 0], [20, 10, 0], [0, 10, 0]]
    tags = {name: [[1], [2, 2]] for name in ("gmsh:physical", "gmsh:geometrical")}
    cells = [("quad", [[0, 1, 2, 3]]), ("line", [[0, 1], [3, 2]])]
    meshio.Mesh(points, cells, cell_data=tags, field_data={"Plate": [1, 2], "Bars": [2, 1]}).write("m.msh", "gmsh22")
    mesh = '*Mesh, input=m.msh\n*Nset, nset=Left, where="x = 0"\n*Nset, nset=Right, where="x = 20"\n'
    sections = f"*Solid Section, elset=Bars, material=Steel\n15\n{STEEL}*Solid Section, formulation=plane stress"
    deck = mesh + sections + PLATE.partition("*Solid Section")[2].replace("<pull>", "0.002")
    assert run(deck).history["Right.RF1"] == approx([63])


CHAIN = edited(
    TRUSS,
    "1, -30, 40",
    "1, 0, 80",
    "3, 30, 40",
    "3, 0, 120",
    "1, 1, 4",
    "1, 1, 2",
    "3, 4, 3",
    "3, 1, 3",
    "1, 2, 3",
    "3",
)


def test_a_chain_along_an_axis_needs_no_support_across_it():
    results = run(CHAIN)
    assert (
        results.history["Joint.U2"] == approx([-0.06]) and "nothing holds node 1 in x" in results.summary["warnings"][0]
    )


@pytest.mark.parametrize(
    ("deck", "words"),
    [
        (edited(CHAIN, "Joint, 2", "Joint, 1"), "nothing holds node 4 in x, across its bars, but it is loaded"),
        (edited(CHAIN, "*Cload\nJoint, 2, -1", "*Dload\nBars, BX, 1"), "but it is loaded"),
        (edited(TRUSS, "1, 2, 3\n", "1, 2\n"), "node 3 is free to move"),
        (edited(TRUSS, "2, 0, 40", "2, 0, 0"), "job.inp:8: element 2 has no length"),
        (edited(TRUSS, "2, 0, 40", "2, 0, 40, 5"), "2D elements must lie in one xy plane"),
        (edited(TRUSS, "*Density\n3", "*Nonlocal, length=3"), "bars can be elastic or plastic"),
        (edited(TRUSS, "*Cload\nJoint, 2, -1", "*Dload\nBars, P1, 1"), "a bar has no faces"),
        (edited(TRUSS, "T2D2", "B21"), "element 1 is a beam; give it a *Beam Section"),
        (edited(TRUSS, "elset=Bars, material", "elset=1, material"), "element 2 and 1 more have no section"),
        (edited(REINFORCED, "T2D2", "B21"), "4 B21 elements, whose stiffness would be lost"),
        (edited(REINFORCED, "CPS4", "CAX4"), "axisymmetric elements cannot be in one model"),
        (edited(REINFORCED, "1, 2\nRight, 1, 1, <pull>", "1, 2", "Left, 1", "1, 1"), "rotate about z"),
        (edited(BLOCK, "T3D2", "T2D2"), "T2D2 bars are for 2D models"),
    ],
    ids=lambda value: value[:40] * ("\n" not in value),
)
def test_a_mistake_with_bars(deck, words):
    assert words in error_of(deck)


def probed(capsys, *words):
    assert main(["probe", "out", *words]) == 0
    return [line.split(",") for line in capsys.readouterr().out.split()[1:]]


def test_a_probe_finds_bars_and_solids(capsys):
    run(REINFORCED)
    assert float(probed(capsys, "--field", "AXIAL_STRESS", "--point", "4,10")[-1][1]) == approx(0.1)
    assert float(probed(capsys, "--field", "S11", "--point", "4,10")[-1][1]) == approx(3)
    line = probed(capsys, "--field", "axial_stress", "--line", "4,0:4,10", "--samples", "3")
    assert [row[-1] and float(row[-1]) for row in line] == [approx(0.1), "", approx(0.1)]
    assert main(["probe", "out", "--field", "AXIAL_STRESS", "--point", "4,5"]) == 2
    assert "on no bar" in capsys.readouterr().err
    run(TRUSS)
    for point in ("0,10", "7.5,10", "-7.501,10"):
        assert float(probed(capsys, "--field", "U2", "--point", point)[-1][1]) == approx(-0.75 / STIFFNESS, rel=1e-4)


@pytest.mark.parametrize(
    "deck",
    [PLASTIC, TRIPOD, CHAIN, REINFORCED, pytest.param(BLOCK, marks=pytest.mark.slow)],
    ids=["2D", "3D", "chain", "plate", "block"],
)
def test_pictures_of_bars(deck):
    run(deck)
    for field in ("AXIAL_STRESS", "U"):
        assert main(["plot", "out", "--field", field, "-o", f"{field}.png"]) == 0
    assert main(["report", "out"]) == main(["compare", "out", "out"]) == 0
    assert re.search("Largest bar stress.*<img", Path("out/report.html").read_text(), re.DOTALL)


def test_plastic_bars_beside_solids_resume():
    deck = edited(BLOCK, "*Static", "*Static, direct\n0.2, 1")
    whole = run(deck, "whole")
    run(edited(deck, "*Step", "*Step, inc=3"))
    resumed = ifsim.run(write(deck), output="out", resume=True)
    assert resumed.frame().cell_data["PEEQ"] == approx(whole.frame().cell_data["PEEQ"], rel=1e-5)
    assert resumed.frame().cell_data["PEEQ"][-1] == approx(0.0006)


def test_the_terminal_speaks_of_steel_and_not_of_damage(capsys):
    assert main([str(write(edited(PLASTIC, "Joint, 2, -1", "Joint, 2, -5"))), "-o", "out"]) == 0
    said, results = capsys.readouterr().out, ifsim.read("out")
    assert "damage" not in said and "bar stress     up to 1 at the end" in said and ", plastic strain " in said
    assert results.summary["final"] == approx({name: results.history[name][-1] for name in results.summary["final"]})
