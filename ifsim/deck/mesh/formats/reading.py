"""A mesh file of any format, checked and turned into nodes, elements and sets."""

import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np

from ifsim import limits
from ifsim.arrays import Indices
from ifsim.deck.language.problems import Mistake, Problems, shortened
from ifsim.deck.language.schema import Block
from ifsim.deck.language.text import check_size, read_source
from ifsim.deck.mesh.element_types import ElementType
from ifsim.deck.mesh.formats.content import SHAPES, MeshFile, Unreadable
from ifsim.deck.mesh.formats.exodus import read_exodus
from ifsim.deck.mesh.formats.med import read_med
from ifsim.deck.mesh.formats.meshing import COARSENING, GEOMETRY_SUFFIXES, mesh_with_gmsh
from ifsim.deck.mesh.formats.msh import is_binary, read_msh
from ifsim.deck.mesh.formats.others import read_with_meshio
from ifsim.deck.mesh.pieces import ELEMENT, NODE, Cells, Group, Nodes, Piece
from ifsim.mesh.mesh import SOLID, node_keys
from ifsim.mesh.shapes import shape_of


def file_mesh(block: Block, problems: Problems) -> Piece:
    path = block["input"]
    if not path.is_file():
        raise Mistake(f"the mesh file {path} does not exist")
    check_size(path)
    if path.suffix.lower() in GEOMETRY_SUFFIXES:
        with tempfile.TemporaryDirectory() as folder:
            meshed = Path(folder) / "mesh.msh"
            for warning in mesh_with_gmsh(path, meshed, block["size"], block["order"], block.given.get(COARSENING, 1)):
                problems.warn(block.place, f"{path} {warning}")
            mesh = _read(meshed, path)
    else:
        mesh = _read(path, path)
    points = mesh.points
    if points.ndim != 2 or points.shape[1] > 3 or not (np.abs(points) <= limits.LARGEST_NUMBER).all():
        raise Mistake(f"{path} has no nodes, or a coordinate that is not finite")
    nodes = Nodes(
        np.arange(1, len(points) + 1), np.pad(points, ((0, 0), (0, 3 - points.shape[1]))), lambda _: block.place
    )
    piece = Piece([nodes])
    ids = _add_cells(piece, mesh, block)
    for name, members in mesh.cell_groups.items():
        if any(len(rows) for _, rows in members):
            cells = np.concatenate([ids[index][rows] for index, rows in members])
            on = np.concatenate([mesh.blocks[index][1][rows].ravel() for index, rows in members])
            piece.groups += [Group(ELEMENT, name, cells, block, True), Group(NODE, name, on + 1, block, True)]
        elif name not in mesh.node_groups:
            problems.warn(
                block.place,
                f"the group {shortened(name)} of {path} has no elements. Gmsh's Mesh.SaveAll does that to MSH 2 files",
            )
    for name, parts in mesh.node_groups.items():
        piece.groups.append(Group(NODE, name, np.concatenate(parts).astype(np.int64) + 1, block, True))
    problems.note(f"read {path}: groups {', '.join(dict.fromkeys(group.name for group in piece.groups)) or 'none'}")
    return piece


def _read(path: Path, shown: Path) -> MeshFile:
    try:
        return _by_format(path)
    except Mistake:
        raise
    except ModuleNotFoundError as error:
        package = (error.name or "").partition(".")[0]
        raise Mistake(f"reading {shown} needs the package {package}: run `pip install {package}`") from None
    except Unreadable as error:
        raise Mistake(f"cannot read the mesh file {shown}: {shortened(str(error), 300)}") from None
    except MemoryError:
        raise Mistake(f"{shown} is damaged, or past the limit of this machine's memory") from None
    except (Exception, SystemExit) as error:
        # On a bad file, meshio and the HDF5 libraries exit, or raise whatever their parsers meet.
        detail = f" ({shortened(str(error), 200)})" if isinstance(error, Exception) and str(error) else ""
        raise Mistake(f"cannot read the mesh file {shown}: it is damaged or of another format{detail}") from None


def _by_format(path: Path) -> MeshFile:
    suffix = path.suffix.lower()
    if suffix == ".med":
        return read_med(path)
    if suffix in (".e", ".exo", ".ex2"):
        return read_exodus(path)
    if suffix in (".msh", ".msh2", ".msh4"):
        with path.open("rb") as file:
            head = file.read(4096)
        if is_binary(head):
            return read_msh(path.read_bytes())
        # ANSYS uses the suffix too. Zeros stand between the letters of UTF-16 and UTF-32.
        if b"$MeshFormat" in head.replace(b"\0", b""):
            return read_msh(read_source(path).text.encode())
    return read_with_meshio(path)


def _add_cells(piece: Piece, mesh: MeshFile, block: Block) -> list[Indices]:
    """Add each element once, and return the ids for each of the file's blocks. MSH 2 repeats one for each group."""
    by_type: dict[str, list[int]] = defaultdict(list)
    for index, (name, _) in enumerate(mesh.blocks):
        by_type[name].append(index)
    ids: dict[int, Indices] = {}
    count = 0
    for name, indices in by_type.items():
        tables = [mesh.blocks[index][1] for index in indices]
        nodes = np.concatenate(tables)
        if len(nodes) and (nodes.min() < 0 or nodes.max() >= len(mesh.points)):
            raise Mistake(f"{block['input']} has a {name} element with a node that is not defined")
        _, first, inverse = np.unique(node_keys(nodes).sum(axis=1), return_index=True, return_inverse=True)
        kept = np.sort(first)
        numbers = count + 1 + np.searchsorted(kept, first[inverse])
        ids |= zip(indices, np.split(numbers, np.cumsum([len(table) for table in tables])))
        shape = shape_of(*SHAPES[name]) if name in SHAPES else None
        dimension = shape.dimension if shape else 0
        kind = ElementType(name, shape, nodes.shape[1], SOLID if dimension == 3 else None, solid=dimension > 1)
        piece.cells.append(
            Cells(kind, count + 1 + np.arange(len(kept)), nodes[kept] + 1, block.place, lambda _: block.place)
        )
        count += len(kept)
    return [ids[index] for index in range(len(mesh.blocks))]
