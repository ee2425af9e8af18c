"""The same elastic deck through ifsim and through CalculiX."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from helpers import block_deck, distort, model_of, run, write

pytestmark = pytest.mark.skipif(shutil.which("ccx") is None, reason="CalculiX (ccx) is not installed")


def listed(element):
    mesh = distort(model_of(block_deck(element, 1 / 3))).mesh
    nodes = [f"{i}, " + ", ".join(f"{x:.12f}" for x in point) for i, point in enumerate(mesh.coordinates, 1)]
    rows = [[str(i), *map(str, row + 1)] for i, row in enumerate(mesh.blocks[0].nodes, 1)]
    elements = [",\n".join(", ".join(row[start : start + 16]) for start in range(0, len(row), 16)) for row in rows]
    base = [f"{node + 1}," for node in np.flatnonzero(mesh.coordinates[:, 1] < 1e-9)]
    loaded = mesh.boundary_faces[mesh.centres[mesh.boundary_faces // 6, 1] > 0.6]
    pressures = [f"{face // 6 + 1}, P{face % 6 + 1}, {1 + face % 5}." for face in loaded]
    lines = ["*Node, nset=All", *nodes, f"*Element, type={element}, elset=Body", *elements, "*Nset, nset=Base", *base]
    return "\n".join(lines), "\n".join(pressures), len(nodes), mesh.dimension


# CalculiX integrates tetrahedra with fewer points, and turns a ring into a wedge of 2 degrees.
@pytest.mark.parametrize(
    ("element", "tolerance"),
    [
        ("C3D4", 1e-5),
        ("C3D10", 1e-5),
        ("C3D6", 1e-5),
        ("C3D15", 1e-5),
        ("C3D8", 1e-5),
        ("C3D20", 1e-5),
        ("C3D20R", 1e-5),
        ("CPE4", 1e-5),
        ("CPE8", 1e-5),
        ("CPE6", 1e-5),
        ("CAX8", 2e-3),
    ],
)
def test_displacements_agree(element, tolerance):
    mesh, pressures, last, dimension = listed(element)
    deck = f"""{mesh}
*Material, name=M\n*Elastic\n1000., 0.3\n*Density\n2.\n*Solid Section, elset=Body, material=M
*Equation\n2\n{last - 1}, 1, 1., {last}, 1, -1.
*Boundary\nBase, 1, {dimension}
*Step\n*Static\n*Dload\n{pressures}\nBody, GRAV, 3., 0., -1., 0.\n*End Step
*Step\n*Static\n*Cload\n{last}, 2, 0.4\n*Node Print, nset=All\nU\n*End Step
"""
    ours = run(write(deck)).frame().point_data["U"]
    subprocess.run(["ccx", "job"], check=True, capture_output=True)
    theirs = np.loadtxt(Path("job.dat").read_text().strip().split("\n")[-last:])[:, 1:]
    assert np.abs(ours - theirs).max() < tolerance * np.abs(theirs).max()
