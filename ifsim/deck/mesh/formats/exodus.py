"""Exodus II, with its element blocks, node sets and side sets. meshio keeps named node sets only."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.deck.mesh.formats.content import SHAPES, MeshFile, Unreadable, name_in
from ifsim.mesh.shapes import shape_of

_LINES = {2: "line", 3: "line3"}
_QUADRILATERALS = {4: "quad", 8: "quad8", 9: "quad9"}
# By the first letters of the type, and the number of nodes.
_TYPES = dict.fromkeys(("BEA", "BAR", "TRU", "EDG"), _LINES) | dict.fromkeys(("QUA", "SHE"), _QUADRILATERALS)
_TYPES |= {"SPH": {1: "vertex"}, "TRI": {3: "triangle", 6: "triangle6"}, "TET": {4: "tetra", 10: "tetra10"}}
_TYPES |= {"HEX": {8: "hexahedron", 20: "hexahedron20", 27: "hexahedron27"}}
_TYPES |= {"WED": {6: "wedge", 15: "wedge15", 18: "wedge18"}}
# Abaqus's face, from 0, for each side of Exodus.
_SIDES = {
    "triangle": (0, 1, 2),
    "quadrilateral": (0, 1, 2, 3),
    "tetrahedron": (1, 2, 3, 0),
    "wedge": (2, 3, 4, 0, 1),
    "brick": (2, 3, 4, 5, 0, 1),
}


def read_exodus(path: Path) -> MeshFile:
    import netCDF4

    with netCDF4.Dataset(path) as file:
        file.set_auto_mask(False)
        file.set_auto_chartostring(False)
        tables = file.variables
        axes = (
            tables["coord"][:]
            if "coord" in tables
            else [tables[f"coord{x}"][:] for x in "xyz" if f"coord{x}" in tables]
        )
        mesh, shells = MeshFile(np.array(axes, dtype=float).T), []
        for name, table in _named(tables, "connect", "eb", "Block"):
            kind, nodes = table.elem_type.upper(), table[:] - 1
            cells = _TYPES.get(kind[:3], {}).get(nodes.shape[1], kind)
            ring = {("brick", 2): 4, ("wedge", 2): 3}.get(SHAPES.get(cells, ("", 0)))
            mesh.add_to_group(name, mesh.add_block(cells, _reordered(nodes, ring, mesh.points) if ring else nodes))
            shells.append("SHELL" in kind)
        for name, table in _named(tables, "node_ns", "ns", "NodeSet"):
            mesh.node_groups.setdefault(name, []).append(table[:] - 1)
        for name, table in _named(tables, "elem_ss", "ss", "SideSet"):
            _add_sides(mesh, name, table[:] - 1, tables[table.name.replace("elem", "side")][:] - 1, shells)
    return mesh


def _named(tables: Any, prefix: str, kind: str, noun: str) -> Iterator[tuple[str, Any]]:
    """Each table with its name, or else with `noun` and its id."""
    numbers = sorted(int(name[len(prefix) :]) for name in tables if name.removeprefix(prefix).isdecimal())
    for number in numbers:
        name = name_in(tables[f"{kind}_names"][number - 1]) if f"{kind}_names" in tables else ""
        identity = tables[f"{kind}_prop1"][number - 1] if f"{kind}_prop1" in tables else number
        yield name or f"{noun}{identity}", tables[f"{prefix}{number}"]


def _reordered(nodes: Indices, ring: int, points: Array) -> Indices:
    """Exodus lists the upright edges before the top ones, but meshio writes its files in Abaqus's order.

    `ring` is the number of corners at the bottom.
    """
    middle = (points[nodes[:, 0]] + points[nodes[:, ring]]) / 2
    as_exodus, as_abaqus = (np.linalg.norm(points[nodes[:, column]] - middle) for column in (3 * ring, 4 * ring))
    order = np.r_[: 3 * ring, 4 * ring : 5 * ring, 3 * ring : 4 * ring, 5 * ring : nodes.shape[1]]
    return nodes[:, order] if as_exodus < as_abaqus else nodes


def _add_sides(mesh: MeshFile, name: str, elements: Indices, sides: Indices, shells: list[bool]) -> None:
    """A side set becomes a group of edge or face cells. `shells` has an entry for each element block."""
    first, placed = 0, 0
    for (cells, nodes), shell in zip(list(mesh.blocks), shells):
        # A shell's first two sides are its top and bottom.
        rows, own = elements - first, sides - 2 * shell
        first += len(nodes)
        faces = _SIDES.get(SHAPES[cells][0], ()) if cells in SHAPES else ()
        inside = (rows >= 0) & (rows < len(nodes)) & (own >= 0) & (own < len(faces))
        for face, table in shape_of(*SHAPES[cells]).face_nodes.items() if inside.any() else ():
            kind = next(kind for kind, known in SHAPES.items() if shape_of(*known) == face)
            columns = table[np.array(faces)[own[inside]]]
            if (alike := columns[:, 0] >= 0).any():
                mesh.add_to_group(name, mesh.add_block(kind, nodes[rows[inside][alike, None], columns[alike]]))
        placed += int(inside.sum())
    if placed < len(elements):
        raise Unreadable(f"its side set {name} has a side that is no edge or face of a solid element")
