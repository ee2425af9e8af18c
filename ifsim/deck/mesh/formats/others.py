"""The formats that meshio reads, with the groups that it only numbers, and a refusal where it drops elements."""

import gzip
import io
import re
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any

import numpy as np

from ifsim.deck.language.text import decoded
from ifsim.deck.mesh.formats.content import MeshFile, Unreadable, numbered_group

Labels = dict[tuple[int, int], str]
"""Names by the dimension and the number that cells carry."""
_LOSS = re.compile(
    r"cannot handle|not closed|could not parse|End-of-file|markers according|"
    r"doesn't know (keyword |Gmf)(Edges|Triangles|Quadrilaterals|Tetrahedra|Hexahedra|Prisms|Pyramids|Poly)"
)


def read_with_meshio(path: Path) -> MeshFile:
    import meshio
    from meshio._mesh import topological_dimension

    # Its readers know this type, but the table by which it checks their cells does not.
    topological_dimension.setdefault("wedge15", 3)
    suffix = path.name.lower().removesuffix(".gz").rpartition(".")[2]
    if suffix == "vtu" and path.read_bytes().partition(b"<AppendedData")[0].count(b"<Piece") > 1:
        raise Unreadable("it has several pieces; merge them first, as ParaView's Clean to Grid does")
    # meshio prints its complaints, and carries on.
    with redirect_stdout(io.StringIO()) as printed, redirect_stderr(printed):
        read = meshio.read(path)
    if loss := next(filter(_LOSS.search, " ".join(printed.getvalue().split()).split("Warning:")), None):
        raise Unreadable(f"a part of it would be lost; meshio says: {loss.strip()}")
    mesh = MeshFile(np.asarray(read.points, dtype=float))
    for cells in read.cells:
        mesh.add_block(cells.type, cells.data)
    mesh.node_groups = {name: [np.asarray(rows, dtype=int)] for name, rows in read.point_sets.items()}
    # For FLAC3D, meshio counts a set's rows through all blocks.
    starts = np.cumsum([0, *(len(cells.data) for cells in read.cells)]) * (suffix == "f3grid")
    for name, members in read.cell_sets.items():
        for block, rows in enumerate(members):
            if rows is not None and not name.startswith("gmsh:"):
                mesh.add_to_group(name, block, np.asarray(rows, dtype=int) - starts[block])
    if "gmsh:physical" in read.cell_data:
        _add_labelled(mesh, read, "gmsh:physical", _gmsh_labels(read))
    elif suffix == "vol":
        _add_labelled(mesh, read, "netgen:index", _netgen_labels(path, read.points.shape[1]))
    elif suffix == "su2":
        _add_labelled(mesh, read, "su2:tag", _su2_labels(path, read.points.shape[1]))
    return mesh


def _add_labelled(mesh: MeshFile, read: Any, array: str, labels: Labels) -> None:
    for block, (cells, numbers) in enumerate(zip(read.cells, read.cell_data[array])):
        for number in np.unique(numbers):
            if name := labels.get((cells.dim, number)):
                mesh.add_to_group(name, block, np.flatnonzero(np.ravel(numbers) == number))


def _gmsh_labels(read: Any) -> Labels:
    """Of a Gmsh mesh that was converted to another format."""
    labels = {
        (cells.dim, int(tag)): numbered_group(cells.dim, int(tag))
        for cells, tags in zip(read.cells, read.cell_data["gmsh:physical"])
        for tag in np.unique(tags[tags > 0])
    }
    return labels | {(int(v[1]), int(v[0])): name for name, v in read.field_data.items() if np.shape(v) == (2,)}


def _netgen_labels(path: Path, dimension: int) -> Labels:
    """Several faces often have one name, and meshio keeps the last."""
    raw = path.read_bytes()
    lines = [line.strip() for line in decoded(gzip.decompress(raw) if path.suffix == ".gz" else raw).split("\n")]
    labels = {}
    for below, title in enumerate(("materials", "bcnames")):
        if title in lines:
            start = lines.index(title) + 2
            for words in (line.split(maxsplit=1) for line in lines[start : start + int(lines[start - 1])]):
                labels[dimension - below, int(words[0])] = "".join(words[1:])
    return labels


def _su2_labels(path: Path, dimension: int) -> Labels:
    """meshio gives a named marker the number after the last."""
    labels: Labels = {}
    number = 0
    for name in re.findall(r"^\s*MARKER_TAG=\s*(.*?)\s*$", decoded(path.read_bytes()), re.MULTILINE):
        number = int(name) if name.isdecimal() else number + 1
        if (dimension - 1, number) in labels:
            raise Unreadable(f"its marker {name} cannot be told from another; give all markers names")
        labels[dimension - 1, number] = f"Marker{name}" if name.isdecimal() else name
    return labels
