"""A mesh file is read whole, or refused. Gmsh says what its own files hold."""

import sys
from contextlib import suppress
from pathlib import Path

import meshio
import numpy as np
import pytest
from helpers import DATA, FAULTS, edited, error_of, model_of, needs_gmsh, run, write
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from ifsim.deck.build import read_deck
from ifsim.deck.mesh.formats.content import Unreadable
from ifsim.deck.mesh.formats.msh import read_msh
from ifsim.mesh.shapes import shape_of

BODY = """*Parameter
mesh = "mesh.msh"
*Mesh, input=<mesh>, elset=All
*Solid Section, elset=All, material=M
*Material, name=M
*Elastic
1000, 0
*Nset, nset=Held, where="x = 0"
*Step
*Static
*Boundary
Held, 1, 3
*End Step
"""
FLAT = edited(BODY, "material=M", "material=M, formulation=plane stress")
SCRIPT = (FAULTS / "meshes_itself.geo").read_text()


def pressed(deck, surface):
    return edited(deck, "*End Step", f"*Dsload\n{surface}, P, 3\n*End Step")


def points_of(model, name):
    return {tuple(point) for point in model.mesh.coordinates[model.node_sets[name]].round(9)}


@pytest.fixture
def gmsh():
    import gmsh

    gmsh.initialize(interruptible=False)
    gmsh.option.setNumber("General.Terminal", 0)
    yield gmsh
    gmsh.finalize()


def mesh_a_box(gmsh, bricks, order):
    """A box 2 x 1 x 1 with groups that overlap, are reversed, are unnamed, and share a name between dimensions."""
    gmsh.model.occ.addBox(0, 0, 0, 2, 1, 1)
    gmsh.model.occ.synchronize()
    groups = [
        (3, [1], "body"),
        (2, [2, -4], "ends é"),
        (2, [2, 6], ""),
        (2, [2], "tip"),
        (1, [1], "tip"),
        (0, [4], "tip"),
    ]
    for number, (dimension, members, name) in enumerate(groups, 1):
        gmsh.model.addPhysicalGroup(dimension, members, number, name)
    if bricks:
        gmsh.model.mesh.setTransfiniteAutomatic()
    gmsh.option.setNumber("Mesh.MeshSizeMin", 0.6)
    gmsh.option.setNumber("Mesh.SecondOrderIncomplete", 1)
    gmsh.model.mesh.generate(3)
    gmsh.model.mesh.setOrder(order)
    expected = {}
    for number, (dimension, _, name) in enumerate(groups, 1):
        points = gmsh.model.mesh.getNodesForPhysicalGroup(dimension, number)[1].reshape(-1, 3).round(9)
        expected.setdefault(name or f"PhysicalSurface{number}", set()).update(map(tuple, points))
    return expected


@needs_gmsh
@pytest.mark.parametrize(("bricks", "order"), [(False, 1), (False, 2), (True, 2)])
@pytest.mark.parametrize(
    "options",
    [
        {"MshFileVersion": 2.2},
        {"MshFileVersion": 2.2, "Binary": 1},
        {"MshFileVersion": 4.0},
        {},
        {"Binary": 1},
        {"SaveAll": 1, "SaveParametric": 1},
        {"Partitions": 2},
        {"Partitions": 3, "Binary": 1, "PartitionCreateGhostCells": 1},
    ],
    ids=str,
)
def test_every_member_of_every_gmsh_group_is_read(gmsh, options, bricks, order):
    expected = mesh_a_box(gmsh, bricks, order)
    for name, value in options.items():
        if name != "Partitions":
            gmsh.option.setNumber(f"Mesh.{name}", value)
    if "Partitions" in options:
        gmsh.model.mesh.partition(options["Partitions"])
    gmsh.write("mesh.msh")
    deck = pressed(BODY, "tip")
    model = model_of(deck)
    assert {name: points_of(model, name) for name in expected} == expected
    results = run(deck)
    assert results.history["Held.RF1"] == approx([3]) and results.frame().point_data["S"][:, 0] == approx(-3)


@needs_gmsh
@pytest.mark.parametrize(("bricks", "order"), [(False, 2), (True, 2)])
def test_the_groups_of_a_med_file(gmsh, bricks, order):
    pytest.importorskip("h5py")
    expected = mesh_a_box(gmsh, bricks, order)
    gmsh.write("mesh.med")
    model = model_of(BODY, mesh="mesh.med")
    assert [points_of(model, name) for name in ("body", "tip", "G_2D_3")] == [
        expected[name] for name in ("body", "tip", "PhysicalSurface3")
    ] and "ends é" in model.node_sets
    assert run(pressed(BODY, "tip"), mesh="mesh.med").frame().point_data["S"][:, 0] == approx(-3)


@pytest.mark.parametrize(("version", "binary"), [("2.2", True), ("4.0", True), ("4.0", False), ("4.1", True)])
def test_msh_as_meshio_writes_it(version, binary):
    mesh = meshio.read(DATA / "inputs" / "gmsh_22.msh")
    solids = [cells for cells in mesh.cells if cells.dim == 2]
    meshio.gmsh.write("mesh.msh", meshio.Mesh(mesh.points, solids), version, binary)
    assert model_of(FLAT).mesh.coordinates == approx(mesh.points[:, :2])


@settings(max_examples=300)
@given(st.sampled_from(["gmsh_22", "gmsh_41", "gmsh_binary_order2"]), st.randoms(use_true_random=True))
def test_a_damaged_msh_is_read_or_refused(name, random):
    data = (DATA / "inputs" / f"{name}.msh").read_bytes()
    at = random.randrange(len(data))
    noise = random.choice([b"", b"-", b"9" * 22, b" 0 ", b"\xff\xff\xff\x7f", b"\n", b"."])
    with suppress(Unreadable):
        assert len(read_msh(data[:at] + noise + data[at + random.randrange(5) :]).points)


def test_an_element_with_more_tags_than_the_file_holds():
    with pytest.raises(Unreadable, match="Elements is damaged"):
        read_msh(b"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Elements\n1\n1 15 " + b"9" * 22 + b" 1\n$EndElements\n")


def write_exodus(kind, family, order, nodes_order):
    """One element, with a side set for each of its sides."""
    netcdf = pytest.importorskip("netCDF4")
    shape = shape_of(family, order)
    points = (shape.nodes - shape.nodes.min(axis=0))[nodes_order or slice(None)]
    with netcdf.Dataset("mesh.exo", "w", format="NETCDF3_64BIT_OFFSET") as file:

        def add(name, values):
            values = np.asarray(values)
            sizes = [file.createDimension(f"{name}_{axis}", size).name for axis, size in enumerate(values.shape)]
            table = file.createVariable(name, "i4" if values.dtype.kind == "i" else values.dtype, sizes)
            table[:] = values
            return table

        for axis, column in zip("xyz", points.T):
            add(f"coord{axis}", column)
        add("connect1", [np.arange(len(points)) + 1]).elem_type = kind
        add("eb_names", np.frombuffer(b"slab\0\0", "S1")[None])
        add("node_ns1", [1, 2])
        add("ns_prop1", [30])
        for side in range(1, len(shape.faces) + 1):
            add(f"elem_ss{side}", [1])
            add(f"side_ss{side}", [side + 2 * kind.startswith("SHELL")])
    return points


@pytest.mark.parametrize(
    ("kind", "family", "order", "nodes_order", "sides"),
    [
        ("SHELL4", "quadrilateral", 1, None, "12 23 34 41"),
        ("TRI6", "triangle", 2, None, "124 235 316"),
        ("TETRA4", "tetrahedron", 1, None, "124 234 143 132"),
        ("WEDGE6", "wedge", 1, None, "1254 2365 1463 132 456"),
        ("WEDGE15", "wedge", 2, [*range(9), 12, 13, 14, 9, 10, 11], "12547bda"),
        ("HEX8", "brick", 1, None, "1265 2376 3487 1584 1432 5678"),
        ("HEX20", "brick", 2, [*range(12), 16, 17, 18, 19, 12, 13, 14, 15], "12659ehd"),
    ],
)
def test_the_blocks_and_sets_of_an_exodus_file(kind, family, order, nodes_order, sides):
    points = write_exodus(kind, family, order, nodes_order)
    model = model_of(BODY if points.shape[1] == 3 else FLAT, mesh="mesh.exo")
    assert model.element_sets["slab"].tolist() == [0] and model.node_sets["NodeSet30"].tolist() == [0, 1]
    for number, nodes in enumerate(sides.split(), 1):
        assert set(model.node_sets[f"SideSet{number}"] + 1) == {int(digit, 36) for digit in nodes}


SU2 = """NDIME= 2\nNELEM= 1\n9 0 1 2 3\nNPOIN= 4\n0 0\n2 0\n2 1\n0 1
NMARK= 2\nMARKER_TAG= wall\nMARKER_ELEMS= 1\n3 0 1\nMARKER_TAG= tip\nMARKER_ELEMS= 1\n3 1 2\n"""
NETGEN = """mesh3d\ndimension\n2\ngeomtype\n0\nsurfaceelements\n2\n2 1 0 0 4 1 2 3 4\n2 1 0 0 4 4 3 5 6
edgesegmentsgi2\n2\n1 0 2 3 -1 -1 1 0 1 0 1 1\n2 0 3 5 -1 -1 1 0 2 0 2 1
points\n6\n0 0 0\n2 0 0\n2 0.5 0\n0 0.5 0\n2 1 0\n0 1 0\nmaterials\n1\n1 slab\nbcnames\n2\n1 tip\n2 tip\nendmesh\n"""


@pytest.mark.parametrize(("name", "text"), [("mesh.su2", SU2), ("mesh.vol", NETGEN)], ids=["su2", "netgen"])
def test_named_boundaries_that_meshio_only_numbers(name, text):
    assert run(pressed(FLAT, "tip"), mesh=str(write(text, name))).history["Held.RF1"] == approx([3])


def test_the_groups_of_flac3d_reach_over_blocks():
    corners = "".join(f"G {n} {x} {y} {z}\n" for n, (x, y, z) in enumerate(np.ndindex(2, 2, 2), 1))
    write(corners + 'Z B8 1 1 5 3 2 7 4 6 8\nZGROUP "rock" SLOT 1\n1\n* FACES\nF Q4 1 5 7 8 6\n', "mesh.f3grid")
    (name,) = set(model_of(BODY, mesh="mesh.f3grid").element_sets) - {"All"}
    assert "rock" in name


VTU_PIECE = """<Piece NumberOfPoints="4" NumberOfCells="2"><Points>
<DataArray type="Float64" Name="Points" NumberOfComponents="3" format="ascii">0 0 0 1 0 0 1 1 0 0 1 0</DataArray>
</Points><Cells><DataArray type="Int32" Name="connectivity" format="ascii">0 1 2 0 2 3</DataArray>
<DataArray type="Int32" Name="offsets" format="ascii">3 6</DataArray>
<DataArray type="UInt8" Name="types" format="ascii">5 5</DataArray></Cells></Piece>"""


@pytest.mark.parametrize(
    ("pieces", "words"),
    [(VTU_PIECE * 2, "several pieces"), (edited(VTU_PIECE, "5 5", "5 6"), "would be lost")],
    ids="ab",
)
def test_a_file_that_meshio_would_read_in_part_is_refused(pieces, words):
    write(f'<VTKFile type="UnstructuredGrid"><UnstructuredGrid>{pieces}</UnstructuredGrid></VTKFile>', "mesh.vtu")
    assert words in error_of(FLAT, mesh="mesh.vtu")


@pytest.mark.parametrize(("suffix", "package"), [("med", "h5py"), ("cgns", "h5py"), ("exo", "netCDF4")])
def test_a_missing_package_is_named_with_its_cure(monkeypatch, suffix, package):
    monkeypatch.setitem(sys.modules, package, None)
    Path(f"mesh.{suffix}").touch()
    assert f"`pip install {package}`" in error_of(BODY, mesh=f"mesh.{suffix}")


def test_groups_that_differ_in_case_are_kept_apart():
    deck = edited((FAULTS / "groups_differ_in_case.inp").read_text(), "input=", f"input={FAULTS}/")
    results = run(edited(deck, "*End Step", "*Node Print, nset=Edge\n*Node Print, nset=edge\n*End Step"))
    assert results.history["Edge.U1"] > 1.5 * results.history["edge.U1"]
    assert '"Edge" or "edge"' in error_of(edited(deck, "\nEdge, P", "\nEDGE, P"))


def test_an_inner_line_takes_a_traction_but_no_pressure():
    deck = edited((FAULTS / "interior_pressure.inp").read_text(), "input=", f"input={FAULTS}/")
    assert run(edited(deck, "P, 3", "TRVEC, 3, 1, 0")).history["left.RF1"] == approx([-120])
    indirect = edited(deck, "joint, P", "S, P", "*Step\n", "*Surface, name=S\njoint\n*Step\n")
    assert "the group joint has solid elements on both sides" in error_of(indirect)


@needs_gmsh
@pytest.mark.parametrize(
    ("ending", "options", "nodes"),
    [
        ("Mesh 2; RefineMesh; RefineMesh;", "", 41),
        ("Mesh 2; RefineMesh;", ", order=2", 41),
        ('Mesh 2; Include "more.geo";', "", 13),
        ("Mesh 2; // RefineMesh;", ", order=2", 13),
    ],
)
def test_a_script_keeps_the_mesh_that_it_makes(ending, options, nodes):
    write("SetOrder 2;\n", "more.geo")
    write(edited(SCRIPT, "Mesh 2;\nRefineMesh;", ending), "mesh.geo")
    assert len(model_of(edited(FLAT, "<mesh>", "mesh.geo" + options)).mesh.node_ids) == nodes


@needs_gmsh
def test_what_would_undo_a_script_is_refused_or_told():
    write(SCRIPT, "mesh.geo")
    assert "undo its RefineMesh" in error_of(edited(FLAT, "<mesh>", "mesh.geo, size=2"))
    write(edited(SCRIPT, "Mesh 2;", "Mesh 1;"), "mesh.geo")
    assert "RefineMesh on an unfinished mesh" in error_of(FLAT, mesh="mesh.geo")
    write(edited((FAULTS / "signed_group.geo").read_text(), '"plate") = {1, 2}', '"plate") = {1}'), "mesh.geo")
    (warning,) = read_deck(write(FLAT), {"mesh": "mesh.geo"}).warnings
    assert "1 surface in no physical group" in warning


@needs_gmsh
@pytest.mark.parametrize(
    ("suffix", "order", "incomplete"),
    [(suffix, order, 1) for suffix in ("msh", "inp", "vtk", "med") for order in (1, 2)] + [("msh", 2, 0)],
)
def test_wedges_from_gmsh_carry_pressure_on_both_kinds_of_face(gmsh, order, incomplete, suffix):
    gmsh.model.occ.addRectangle(0, 0, 0, 2, 1)
    gmsh.model.occ.extrude([(2, 1)], 0, 0, 1, [2], recombine=True)
    gmsh.model.occ.synchronize()
    gmsh.model.addPhysicalGroup(3, [1], name="body")
    gmsh.option.setNumber("Mesh.MeshSizeMin", 0.6)
    gmsh.option.setNumber("Mesh.SecondOrderIncomplete", incomplete)
    gmsh.model.mesh.generate(3)
    gmsh.model.mesh.setOrder(order)
    gmsh.write(f"mesh.{suffix}")
    sets = '*Surface, name=Out, where="x = 2 or z = 0 or z = 1"\n*Nset, nset=Back, where="z = 0"\n*Step'
    deck = edited(pressed(BODY, "Out"), "*Step", sets, "Held, 1, 3", "Held, 1, 2\nBack, 3")
    frame = run(deck, mesh=f"mesh.{suffix}").frame()
    assert frame.grid.GetCellType(0) == 13 * order
    assert np.allclose(frame.point_data["S"][frame.used], [-3, 0, -3, 0, 0, 0])
    surface = frame.surface()
    assert np.linalg.det(surface.points[surface.triangles]).sum() / 6 == approx(2)
