"""*Mesh: files that meshio reads, checked and turned into nodes, elements and sets."""

import io
import re
import tempfile
from collections import defaultdict
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any

import numpy as np

from ifsim import limits
from ifsim.arrays import Indices
from ifsim.deck.element_types import ElementType
from ifsim.deck.meshing import GEOMETRY_SUFFIXES, mesh_with_gmsh
from ifsim.deck.pieces import ELEMENT, NODE, Cells, Group, Nodes, Piece
from ifsim.deck.problems import Mistake, Problems, shortened
from ifsim.deck.schema import Block
from ifsim.deck.text import read_source
from ifsim.model.mesh import SOLID, node_keys
from ifsim.model.shapes import shape_of

_SHAPES = {"line": ("line", 1), "line3": ("line", 2), "triangle": ("triangle", 1), "triangle6": ("triangle", 2)}
_SHAPES |= {"quad": ("quadrilateral", 1), "quad8": ("quadrilateral", 2), "quad9": ("quadrilateral", 2)}
_SHAPES |= {"tetra": ("tetrahedron", 1), "tetra10": ("tetrahedron", 2)}
_SHAPES |= {"hexahedron": ("brick", 1), "hexahedron20": ("brick", 2), "hexahedron27": ("brick", 2)}


def file_mesh(block: Block, problems: Problems) -> Piece:
    path = block["input"]
    if not path.is_file():
        raise Mistake(f"the mesh file {path} does not exist")
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder) / "mesh.msh"
        if path.suffix.lower() in GEOMETRY_SUFFIXES:
            mesh_with_gmsh(path, scratch, block["size"], block["order"])
            mesh = _read(scratch, path)
        else:
            mesh = _read(_clean_copy(path, scratch) if path.suffix.lower() == ".msh" else path, path)
    points = np.asarray(mesh.points, dtype=float)
    if points.ndim != 2 or points.shape[1] > 3 or not (np.abs(points) <= limits.LARGEST_NUMBER).all():
        raise Mistake(f"{path} has no nodes, or a coordinate that is not finite")
    nodes = Nodes(
        np.arange(1, len(points) + 1), np.pad(points, ((0, 0), (0, 3 - points.shape[1]))), lambda _: block.place
    )
    piece = Piece([nodes])
    ids = _add_cells(piece, mesh, block)
    for name, members in _cell_groups(mesh).items():
        chosen = [ids[index][rows] for index, rows in members if len(rows)]
        if chosen:
            piece.groups.append(Group(ELEMENT, name, np.concatenate(chosen), block))
            on = [mesh.cells[index].data[rows].ravel() for index, rows in members]
            piece.groups.append(Group(NODE, name, np.concatenate(on).astype(np.int64) + 1, block))
    piece.groups += [
        Group(NODE, name, np.asarray(rows, dtype=int) + 1, block) for name, rows in mesh.point_sets.items()
    ]
    problems.note(f"read {path}: groups {', '.join(dict.fromkeys(group.name for group in piece.groups)) or 'none'}")
    return piece


def _clean_copy(path: Path, copy: Path) -> Path:
    """A text .msh in plain UTF-8, whatever editor has saved it; a binary one as it is."""
    try:
        with path.open("rb") as file:
            if re.match(rb"\$MeshFormat\s+\S+\s+1\s", file.read(64)):
                return path
    except OSError as error:
        raise Mistake(f"cannot read {path}: {error.strerror}") from None
    copy.write_text(read_source(path).text.lstrip(), "utf-8")
    return copy


def _read(path: Path, shown: Path) -> Any:
    import meshio

    try:
        # meshio prints its complaints, and on a bad file exits or raises whatever its parser meets.
        with redirect_stdout(io.StringIO()) as printed, redirect_stderr(printed):
            gmsh = path.suffix.lower() == ".msh" and b"$MeshFormat" in path.read_bytes()[:4096]
            mesh = meshio.gmsh.read(path) if gmsh else meshio.read(path)
        if "not closed" in printed.getvalue():
            raise ValueError("the file ends early")
        return mesh
    except (Exception, SystemExit) as error:
        if "Incompatible cell data" in str(error):
            raise Mistake(
                f"cannot read {shown}: it has elements outside any physical group, as Gmsh's Mesh.SaveAll writes them. "
                "Save it again with Mesh.SaveAll = 0, and put every part in a physical group"
            ) from None
        cause = (
            shortened(str(error), 200)
            if isinstance(error, Exception) and str(error)
            else "it is damaged or of another format"
        )
        raise Mistake(f"cannot read the mesh file {shown}: {cause}") from None


def _add_cells(piece: Piece, mesh: Any, block: Block) -> list[Indices]:
    """Add each element once, and return the ids for each of meshio's blocks. Gmsh 2.2 repeats one for each group."""
    by_type: dict[str, list[int]] = defaultdict(list)
    for index, cells in enumerate(mesh.cells):
        by_type[cells.type].append(index)
    ids: dict[int, Indices] = {}
    count = 0
    for name, indices in by_type.items():
        if name != "vertex" and name not in _SHAPES:
            raise Mistake(
                f"{block['input']} has {name} elements, which are not supported; "
                "use linear or quadratic triangles, quadrilaterals, tetrahedra or bricks"
            )
        nodes = np.concatenate([mesh.cells[index].data for index in indices]).astype(np.int64)
        if len(nodes) and (nodes.min() < 0 or nodes.max() >= len(mesh.points)):
            raise Mistake(f"{block['input']} has a {name} element with a node that is not defined")
        _, first, inverse = np.unique(node_keys(nodes).sum(axis=1), return_index=True, return_inverse=True)
        kept = np.sort(first)
        numbers = count + 1 + np.searchsorted(kept, first[inverse])
        ids |= zip(indices, np.split(numbers, np.cumsum([len(mesh.cells[index].data) for index in indices])))
        shape = shape_of(*_SHAPES[name]) if name in _SHAPES else None
        dimension = shape.dimension if shape else 0
        kind = ElementType(name, shape, nodes.shape[1], SOLID if dimension == 3 else None, solid=dimension > 1)
        piece.cells.append(
            Cells(kind, count + 1 + np.arange(len(kept)), nodes[kept] + 1, block.place, lambda _: block.place)
        )
        count += len(kept)
    return [ids[index] for index in range(len(mesh.cells))]


def _cell_groups(mesh: Any) -> dict[str, list[tuple[int, Indices]]]:
    """For each named group, the rows that it takes from each of meshio's blocks."""
    groups = {
        name: [(index, np.asarray(rows, dtype=int)) for index, rows in enumerate(members) if rows is not None]
        for name, members in mesh.cell_sets.items()
        if not name.startswith("gmsh:")
    }
    tags = mesh.cell_data.get("gmsh:physical", [])
    names = {
        tuple(map(int, value)): name for name, value in mesh.field_data.items() if tags and np.shape(value) == (2,)
    }
    complete = set(groups)
    for index, block_tags in enumerate(tags):
        dimension = mesh.cells[index].dim
        for tag in np.unique(block_tags[block_tags > 0]):
            name = names.get((tag, dimension), f"Physical{('Point', 'Line', 'Surface', 'Volume')[dimension]}{tag}")
            if name not in complete:
                groups.setdefault(name, []).append((index, np.flatnonzero(block_tags == tag)))
    return groups
