"""Salome's MED. Each node and cell has one family, and a family lists its groups; meshio gives no sets for them."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ifsim.arrays import Indices
from ifsim.deck.mesh.formats.content import MeshFile, Unreadable, name_in

_TYPES = {"PO1": "vertex", "SE2": "line", "SE3": "line3", "TR3": "triangle", "TR6": "triangle6", "QU4": "quad"}
_TYPES |= {"QU8": "quad8", "QU9": "quad9", "TE4": "tetra", "T10": "tetra10", "HE8": "hexahedron"}
_TYPES |= {"H20": "hexahedron20", "H27": "hexahedron27", "PE6": "wedge", "P15": "wedge15"}
_TYPES |= {"P18": "wedge18", "PY5": "pyramid"}


def read_med(path: Path) -> MeshFile:
    import h5py

    with h5py.File(path, "r") as file:
        name, body = _only(file["ENS_MAA"], "meshes")
        dimension = body.attrs["ESP"]
        body = body if "NOE" in body else _only(body, "time steps")[1]
        families = body.get("FAS") or file.get(f"FAS/{name}") or {}
        mesh = MeshFile(body["NOE/COO"][()].reshape(dimension, -1).T)
        for group, rows in _members(body["NOE"], families.get("NOEUD", {})):
            mesh.node_groups.setdefault(group, []).append(rows)
        for kind, cells in body["MAI"].items():
            nodes = cells["NOD"]
            block = mesh.add_block(_TYPES.get(kind, kind), nodes[()].reshape(-1, nodes.attrs["NBR"]).T - 1)
            for group, rows in _members(cells, families.get("ELEME", {})):
                mesh.add_to_group(group, block, rows)
    return mesh


def _only(folder: Any, plural: str) -> tuple[str, Any]:
    if len(folder) != 1:
        raise Unreadable(f"it holds {len(folder)} {plural}; export one")
    return next(iter(folder.items()))


def _members(table: Any, families: Any) -> Iterator[tuple[str, Indices]]:
    numbers = table["FAM"][()] if "FAM" in table else np.zeros(0)
    for family in families.values():
        rows = np.flatnonzero(numbers == family.attrs["NUM"])
        if len(rows) and "GRO" in family:
            yield from ((name_in(characters), rows) for characters in family["GRO/NOM"][()])
