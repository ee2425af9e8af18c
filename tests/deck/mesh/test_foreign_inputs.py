"""Decks and meshes as Abaqus/CAE, CalculiX and Gmsh write them. Each is a plate in uniform tension."""

import shutil
from pathlib import Path

import meshio
import numpy as np
import pytest
from helpers import DATA, PLATE, edited, error_of, needs_gmsh, run, write
from pytest import approx

INPUTS = DATA / "inputs"
JOB = (INPUTS / "gmsh_job.inp").read_text()
GEO = """Point(1) = {0, 0, 0}; Point(2) = {20, 0, 0}; Point(3) = {20, 10, 0}; Point(4) = {0, 10, 0};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1};
Curve Loop(1) = {1:4}; Plane Surface(1) = {1}; Physical Curve("left") = {4}; Physical Curve("right") = {2};
"""


def assert_uniform_tension(results):
    assert results.history["right.U1"][-1] == approx(0.002) and results.history["left.RF1"][-1] == approx(-60)


def test_cae_deck():
    history = run(INPUTS / "cae_style.inp").history
    assert history["time"].tolist() == [0.25, 0.5, 0.75, 1, 2]
    assert history["Head.RF2"] == approx([60, 120, 90, 60, 0])
    assert (history["Head.U2"][-1], history["Set-1.RF2"][-1]) == approx((0.001, -30))


def test_calculix_deck():
    assert run(INPUTS / "calculix_style.inp").history["tip.U1"] == approx([0.002])


@pytest.mark.parametrize(
    ("mesh", "warning"),
    [
        ("gmsh_41.msh", None),
        ("gmsh_22.msh", None),
        ("gmsh_mixed.msh", None),
        ("gmsh_save_all.msh", None),
        ("gmsh_export.inp", None),
        ("gmsh_clockwise.msh", "clockwise"),
        ("gmsh_binary_order2.msh", "centre nodes"),
    ],
)
def test_gmsh_meshes(mesh, warning):
    results = run(INPUTS / "gmsh_job.inp", mesh=mesh)
    assert_uniform_tension(results)
    assert [warning in text for text in results.summary["warnings"]] == [True] * bool(warning)


def test_gmsh_export_through_include():
    assert_uniform_tension(run(edited(JOB, "*Mesh", "*Include"), mesh=str(INPUTS / "gmsh_export.inp")))


def test_a_mesh_saved_on_windows():
    Path("Mesh.MSH").write_bytes((INPUTS / "gmsh_41.msh").read_text().replace("\n", "\r\n").encode("utf-16"))
    assert_uniform_tension(run(JOB, mesh="mesh.msh"))


def test_another_format_with_scale():
    meshio.write("plate.vtu", meshio.Mesh([[0, 0, 0], [2, 0, 0], [2, 1, 0], [0, 1, 0]], [("quad", [[0, 1, 2, 3]])]))
    sets = '*Nset, nset=left, where="x = 0"\n*Nset, nset=right, where="x = 20"\n*Surface, name=right, where="x = 20"'
    assert_uniform_tension(run(edited(JOB, "input=<mesh>", f"input=plate.vtu, elset=plate, scale=10\n{sets}")))


@pytest.mark.parametrize(
    ("source", "old", "new", "words"),
    [
        ("gmsh_22.msh", "\n13 6.6", "\n12 6.6", "node 12 is defined twice"),
        ("gmsh_22.msh", "6.61204697933676", "6,61204697933676", "not a number"),
        ("gmsh_41.msh", "15 3 9 17 8 \n", "15 3 9 17 \n", "$Elements is damaged"),
        ("gmsh_41.msh", "15 3 9 17 8 \n", "15 3 9 17 0 \n", "node 0 of a quad element is not defined"),
        ("gmsh_41.msh", "15 3 9 17 8 \n$EndElements\n", "", "cannot read"),
        ("gmsh_22.msh", "\n13 6.6", "\n19 6.6", "not defined"),
        ("gmsh_22.msh", "6.61204697933676", "nan", "not finite"),
        ("gmsh_22.msh", "6.61204697933676", "19", "element"),
    ],
)
def test_bad_meshes(source, old, new, words):
    write(edited((INPUTS / source).read_text(), old, new), "bad.msh")
    message = error_of(JOB, mesh="bad.msh")
    assert message.startswith("job.inp:3:") and words in message


def test_a_2d_mesh_file_needs_its_formulation():
    shutil.copy(INPUTS / "gmsh_41.msh", ".")
    assert "add formulation=" in error_of(edited(JOB, ", formulation=plane stress", ""))


@needs_gmsh
def test_a_geo_file_is_meshed():
    write(GEO, "plate.geo")
    results = run(edited(JOB, "input=<mesh>", "input=plate.geo, elset=plate, size=2, order=2"))
    assert_uniform_tension(results)
    assert results.frame().grid.GetCellType(0) == 22 and results.summary["elements"] > 100


@needs_gmsh
def test_a_step_file_is_meshed():
    import gmsh

    gmsh.initialize(interruptible=False)
    gmsh.model.occ.addBox(0, 0, 0, 20, 10, 2)
    gmsh.model.occ.synchronize()
    gmsh.write("plate.step")
    gmsh.finalize()
    sets = "".join(
        f'*Nset, nset={name}, where="{where}"\n'
        for name, where in {"left": "x=0", "right": "x=20", "back": "z=0"}.items()
    )
    mesh = f'input=plate.step, elset=plate, size=4\n{sets}*Surface, name=right, where="x = 20"'
    assert_uniform_tension(
        run(edited(JOB, "input=<mesh>", mesh, ", formulation=plane stress", "", "left, 1", "left, 1\nback, 3"))
    )


@needs_gmsh
def test_geometry_that_cannot_be_meshed(monkeypatch):
    write(GEO + 'SystemCall "touch ran";', "shell.geo")
    assert "runs another program" in error_of(JOB, mesh="shell.geo") and not Path("ran").exists()
    write("Line(1) = {1, 2;", "broken.geo")
    assert "Gmsh cannot mesh" in error_of(JOB, mesh="broken.geo")
    monkeypatch.setattr("ifsim.deck.mesh.formats.meshing.find_spec", lambda name: None)
    assert "pip install gmsh" in error_of(JOB, mesh="broken.geo")


def test_two_instances_tied_by_equations_with_dotted_names():
    mesh = PLATE[PLATE.index("*Node") : PLATE.index("*Material")]
    deck = f"""*Part, name=P\n{mesh}*End Part\n*Part, name=Empty\n*End Part
*Assembly, name=Assembly
*Instance, name=A, part=P\n*End Instance
*Instance, name=B, part=Empty\n20, 0, 0\n{mesh}*End Instance
*Equation\n2\nB.Left, 1, 1.\nA.Right, 1, -1.
*End Assembly
*Material, name=Mortar\n*Elastic\n30000, 0.2
*Step\n*Static\n*Boundary\nAssembly.A.Left, 1\nA.1, 2\nB.1, 2\n*Cload\nB.Right, 1, 30\n*End Step\n"""
    results = run(deck)
    assert results.history["B.Right.U1"] == approx([0.004]) and results.history["A.Left.RF1"] == approx([-60])
    assert np.ptp(results.frame().points[:, 0]) == 40
