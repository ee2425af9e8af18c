"""Meshes a .geo or CAD file with Gmsh, in a process of its own, since Gmsh may exit or crash on bad geometry."""

import re
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

from ifsim import limits
from ifsim.deck.language.problems import Mistake, shortened
from ifsim.deck.language.text import read_source
from ifsim.errors import counted

GEOMETRY_SUFFIXES = (".geo", ".step", ".stp", ".iges", ".igs", ".brep")
COARSENING = "coarsening"
"""Under this name, a training run gives *Mesh a factor for all its sizes."""
_SHELL_COMMAND = re.compile(r"\b(System|SystemCall|NonBlockingSystemCall|OnelabRun)\b")
_CHANGE_OF_MESH = re.compile(
    r"\b(RefineMesh|SetOrder|RecombineMesh|OptimizeMesh|AdaptMesh|RelocateMesh|TransformMesh|RenumberMesh\w*|"
    r"Coherence\s+Mesh|PartitionMesh|Plugin|CreateTopology)\b"
)
_WARNING = "ifsim warning: "
_COMMENT_OR_TEXT = re.compile(r'"[^"]*"|//[^\n]*|/\*.*?\*/', re.DOTALL)


def mesh_with_gmsh(geometry: Path, target: Path, size: float | None, order: int | None, factor: float = 1) -> list[str]:
    """Write the mesh to `target`, and return the warnings."""
    if find_spec("gmsh") is None:
        raise Mistake(
            f"meshing {geometry.name} needs Gmsh, which is an optional extra: run `pip install gmsh`, "
            "or mesh it in Gmsh and give the .msh file"
        )
    code = _code(geometry, set()) if geometry.suffix.lower() == ".geo" else ""
    change = " ".join(found[0].split()) if (found := _CHANGE_OF_MESH.search(code)) else ""
    arguments = [str(geometry.resolve()), str(target), str(size or 0), str(order or 0), change, str(factor)]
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
    return [line.removeprefix(_WARNING) for line in done.stdout.splitlines() if line.startswith(_WARNING)]


def _code(script: Path, seen: set[Path]) -> str:
    """The commands of a script and of those it includes. Checking a deck must not run programs, which a script can."""
    seen.add(script.resolve())
    text = read_source(script).text
    code = _COMMENT_OR_TEXT.sub(" ", text)
    if command := _SHELL_COMMAND.search(code):
        raise Mistake(f"{script} runs another program with {command[1]}; mesh it in Gmsh and give the .msh file")
    for name in re.findall(r'\b(?:Include|Merge)\s*"([^"]+\.geo)"', text):
        if (script.parent / name).is_file() and (script.parent / name).resolve() not in seen:
            code += _code(script.parent / name, seen)
    return code


def _mesh(geometry: str, target: str, size: float, order: int, change: str, factor: float) -> None:
    """`change` is a command by which the script works on a mesh that it has made, if it has one."""
    try:
        import gmsh
    except OSError as error:
        sys.exit(
            f"it cannot load a system library ({error}); on Debian: "
            "apt install libglu1-mesa libxcursor1 libxft2 libxinerama1"
        )

    gmsh.initialize(readConfigFiles=False)
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.option.setNumber("Mesh.SecondOrderIncomplete", 1)
    # A script may mesh as it is opened, and may set a factor of its own.
    gmsh.option.setNumber("Mesh.MeshSizeFactor", factor)
    gmsh.open(geometry)
    if (own := gmsh.option.getNumber("Mesh.MeshSizeFactor")) != factor:
        gmsh.option.setNumber("Mesh.MeshSizeFactor", own * factor)
    dimension = gmsh.model.getDimension()
    if dimension < 2:
        sys.exit("it has no surface or volume")
    solids = [tag for _, tag in gmsh.model.getEntities(dimension)]
    finished = bool(change) and len(gmsh.model.mesh.getElementTypes()) > 0
    if finished and size:
        sys.exit(f"size= would mesh it again, and undo its {change}; leave out one of them")
    if finished and not all(len(gmsh.model.mesh.getElementTypes(dimension, tag)) for tag in solids):
        sys.exit(f"it uses {change} on an unfinished mesh; put `Mesh {dimension};` before that, after all geometry")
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
    bare = [tag for tag in solids if not len(gmsh.model.getPhysicalGroupsForEntity(dimension, tag))]
    if bare and (bare == solids or gmsh.option.getNumber("Mesh.SaveAll")):
        gmsh.model.addPhysicalGroup(dimension, bare)
    elif bare:
        noun = "surface" if dimension == 2 else "volume"
        print(f"{_WARNING}has {counted(len(bare), noun)} in no physical group, which Gmsh leaves out: {bare[:10]}")
    settings = {
        "SecondOrderIncomplete": 1,
        "SaveAll": 0,
        "Binary": 1,
        "MshFileVersion": 4.1,
        "PartitionSplitMeshFiles": 0,
    }
    for option, value in settings.items():
        gmsh.option.setNumber(f"Mesh.{option}", value)
    if not finished:
        gmsh.model.mesh.generate(dimension)
    elif order:
        gmsh.model.mesh.setOrder(order)
    gmsh.write(target)


if __name__ == "__main__":
    _mesh(sys.argv[1], sys.argv[2], float(sys.argv[3]), int(sys.argv[4]), sys.argv[5], float(sys.argv[6]))
