"""Meshes a .geo or CAD file with Gmsh, in a process of its own, since Gmsh may exit or crash on bad geometry."""

import re
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

from ifsim import limits
from ifsim.deck.problems import Mistake, shortened
from ifsim.deck.text import read_source

GEOMETRY_SUFFIXES = (".geo", ".step", ".stp", ".iges", ".igs", ".brep")
_SHELL_COMMAND = re.compile(r"\b(System|SystemCall|NonBlockingSystemCall|OnelabRun)\b")
_COMMENT_OR_TEXT = re.compile(r'"[^"]*"|//[^\n]*|/\*.*?\*/', re.DOTALL)


def mesh_with_gmsh(geometry: Path, target: Path, size: float | None, order: int | None) -> None:
    if find_spec("gmsh") is None:
        raise Mistake(
            f"meshing {geometry.name} needs Gmsh, which is an optional extra: run `pip install gmsh`, "
            "or mesh it in Gmsh and give the .msh file"
        )
    if geometry.suffix.lower() == ".geo":
        _refuse_shell_commands(geometry, set())
    arguments = [str(geometry.resolve()), str(target), str(size or 0), str(order or 0)]
    done = subprocess.run(
        [sys.executable, "-P", "-m", __name__, *arguments],
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        errors="replace",
    )
    if done.returncode != 0 or not target.exists():
        cause = done.stderr.strip().splitlines()[-1:] or ["it stopped without a message"]
        raise Mistake(f"Gmsh cannot mesh {geometry}: {shortened(cause[0], 300)}")


def _refuse_shell_commands(script: Path, seen: set[Path]) -> None:
    """Checking a deck must not run programs, and a .geo file can ask Gmsh to."""
    seen.add(script.resolve())
    text = read_source(script).text
    if command := _SHELL_COMMAND.search(_COMMENT_OR_TEXT.sub(" ", text)):
        raise Mistake(f"{script} runs another program with {command[1]}; mesh it in Gmsh and give the .msh file")
    for name in re.findall(r'\b(?:Include|Merge)\s*"([^"]+\.geo)"', text):
        if (script.parent / name).is_file() and (script.parent / name).resolve() not in seen:
            _refuse_shell_commands(script.parent / name, seen)


def _mesh(geometry: str, target: str, size: float, order: int) -> None:
    try:
        import gmsh
    except OSError as error:
        sys.exit(
            f"it cannot load a system library ({error}); on Debian: "
            "apt install libglu1-mesa libxcursor1 libxft2 libxinerama1"
        )

    gmsh.initialize(readConfigFiles=False)
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.open(geometry)
    dimension = gmsh.model.getDimension()
    if dimension < 2:
        sys.exit("it has no surface or volume")
    if size:
        box = gmsh.model.getBoundingBox(-1, -1)
        cells = 1.0
        for axis in range(3):
            cells *= max((box[axis + 3] - box[axis]) / size, 1)
        if cells > 10 * limits.GRID_CELLS:
            sys.exit(f"size={size:g} would pass the limit of {limits.GRID_CELLS} elements")
        gmsh.option.setNumber("Mesh.MeshSizeMax", size)
    if order:
        gmsh.option.setNumber("Mesh.ElementOrder", order)
    # Gmsh saves only what is in a physical group, so the solid gets one where the file names just its boundary.
    if not gmsh.model.getPhysicalGroups(dimension):
        gmsh.model.addPhysicalGroup(dimension, [tag for _, tag in gmsh.model.getEntities(dimension)])
    for option, value in (("SecondOrderIncomplete", 1), ("SaveAll", 0), ("Binary", 1), ("MshFileVersion", 4.1)):
        gmsh.option.setNumber(f"Mesh.{option}", value)
    gmsh.model.mesh.generate(dimension)
    gmsh.write(target)


if __name__ == "__main__":
    _mesh(sys.argv[1], sys.argv[2], float(sys.argv[3]), int(sys.argv[4]))
