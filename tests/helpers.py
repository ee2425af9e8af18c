"""Decks and runners that the tests share."""

import subprocess
import sys
import time
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

import ifsim
from ifsim.deck.build import read_deck
from ifsim.errors import DeckError
from ifsim.solvers.analysis import Analysis

ROOT = Path(__file__).parents[1]
DATA = ROOT / "tests" / "data"
BENCHMARKS = DATA / "benchmarks"
FAULTS = DATA / "faults"
SHARED = ROOT.parent / "shared" / "benchmarks"
COMMAND = [sys.executable, "-P", "-m", "ifsim"]
PLANE = [f"{family}{nodes}" for family in ("CPE", "CPS", "CAX") for nodes in (3, 4, 6, 8)]
SOLID = ["C3D4", "C3D10", "C3D6", "C3D15", "C3D8", "C3D20"]
needs_gmsh = pytest.mark.skipif(
    subprocess.run([sys.executable, "-c", "import gmsh"], capture_output=True).returncode != 0,
    reason="Gmsh, or a system library that it needs, is not installed",
)
needs_torch = pytest.mark.skipif(find_spec("torch") is None, reason="PyTorch is not installed")
needs_posix = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such signals, limits or terminals")

PLATE = """*Heading
Plate
*Parameter
pull = 0.002
*Node
1, 0, 0
2, 10, 0
3, 20, 0
4, 0, 10
5, 10, 10
6, 20, 10
*Element, type=CPS4, elset=Plate
1, 1, 2, 5, 4
2, 2, 3, 6, 5
*Nset, nset=Left
1, 4
*Nset, nset=Right
3, 6
*Solid Section, elset=Plate, material=Mortar
2
*Material, name=Mortar
*Elastic
30000, 0.2
*Step
*Static
*Boundary
Left, 1
1, 2
Right, 1, 1, <pull>
*End Step
"""

NOTCH = """*Heading
Notch
*Parameter
h = 4
element = "CPE4"
solver = "monolithic"
newton = "full"
increment = 0.025
pull = 0.0042
epochs = 12
guard = 0.25
start = "auto"
anchor = "no"
length = 4
*Grid, type=<element>, size=<h>, elset=Plate
add, 0, 0, 40, 40
*Nset, nset=Top, where="y = 40"
*Nset, nset=Ligament, where="y = 0 and x >= 16"
*Nset, nset=Corner, where="y = 0 and x = 40"
*Solid Section, elset=Plate, material=Solid
*Material, name=Solid
*Elastic
300, 0.2
*Damage, law=mazars, threshold=1e-4, alpha=0.7, beta=1e4, max=0.95
*Nonlocal, length=<length>
*Network, name=Net
*Training Run
h = 8
element = "CPE8"
*Training, adam=<epochs>
*Step
*Static, direct
<increment>, 1
*Solver, type=<solver>, newton=<newton>, anchor=<anchor>, guard=<guard>, start=<start>
*Boundary
Ligament, 2
Corner, 1
Top, 2, 2, <pull>
*End Step
"""


def edited(text, *pairs):
    for old, new in zip(pairs[::2], pairs[1::2]):
        assert old in text, old
        text = text.replace(old, new)
    return text


def write(text, name="job.inp"):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text, "utf-8")
    return Path(name)


def model_of(text, **parameters):
    return read_deck(write(text), parameters).model


def run(text, output="out", **parameters):
    return ifsim.run(write(text) if isinstance(text, str) else text, parameters, output=output)


def solve(model):
    analysis = Analysis(model)
    return analysis, list(analysis.increments())


def error_of(text, **parameters):
    with pytest.raises(DeckError) as caught:
        model_of(text, **parameters)
    return str(caught.value)


def command(*arguments, **options):
    return subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=900, **options)


def start(*arguments):
    return subprocess.Popen(
        [*COMMAND, *map(str, arguments)], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
    )


def wait_until(condition, process=None):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline and (process is None or process.poll() is None)
        time.sleep(0.01)


def rows_in(path):
    return Path(path).read_bytes().count(b"\n") - 1 if Path(path).exists() else 0


def block_deck(element, size, material="", step="*Static\n*Boundary\nAll, 1, 3\n"):
    """A unit square or cube, set off from the axis of symmetry."""
    box = "1, 0, 0, 2, 1, 1" if element.startswith("C3D") else "1, 0, 2, 1"
    return (
        f'*Grid, type={element}, size={size}, elset=Body\nadd, {box}\n*Nset, nset=All, where="x > 0"\n'
        f"*Solid Section, elset=Body, material=M\n*Material, name=M\n*Elastic\n1000, 0.3\n{material}\n*Step\n"
        f"{step}*End Step\n"
    )


def distort(model, amount=0.06):
    """Bend the inside of a `block_deck`, and leave its boundary in place. Element edges stay straight."""
    mesh = model.mesh
    points = mesh.coordinates - np.eye(mesh.dimension)[0]
    bubble = np.sin(np.pi * points).prod(axis=1, keepdims=True)
    mesh.coordinates[...] += amount * bubble * np.cos(5 * np.roll(points, 1, axis=1) + np.arange(mesh.dimension))
    for block in mesh.blocks:
        linear = block.shape.linear
        mesh.coordinates[block.nodes] = (
            linear.functions(block.shape.nodes) @ mesh.coordinates[block.nodes[:, : len(linear.nodes)]]
        )
    return model


CUBE = (BENCHMARKS / "cdp_cube.inp").read_text()
C30 = CUBE[CUBE.index("*Concrete Damaged") : CUBE.index("*Boundary")]
BRITTLE = (
    "*Concrete Damaged Plasticity\n35\n*Concrete Compression Hardening\n15, 0\n30, 0.001\n3, 0.01\n"
    "*Concrete Tension Stiffening, type=gfi\n3, 0.1\n"
)


def concrete_block(element, steps, material=C30, size=1, edge=1):
    """A square or cube on its planes of symmetry. The ring of an axisymmetric one is solid."""
    axes = "xyz" if element.startswith("C3D") else "xy"
    sets = "".join(f'*Nset, nset={axis}{side}, where="{axis} = {side * edge}"\n' for axis in axes for side in (0, 1))
    supports = "".join(f"{axis}0, {number}\n" for number, axis in enumerate(axes, 1))
    return (
        f"*Grid, type={element}, size={size}, elset=Body\nadd{', 0' * len(axes)}{f', {edge}' * len(axes)}\n{sets}"
        f'*Surface, name=Sides, where="x = {edge} or z = {edge}"\n*Solid Section, elset=Body, material=M\n'
        f"*Material, name=M\n*Elastic\n30000, 0.2\n{material}*Boundary\n{supports}"
        + "".join(f"*Step\n{step}\n*End Step\n" for step in steps)
    )
