"""VTK's XML files, with arrays inline in base64.

VTK's own writer takes longer to import than a small job takes to run, and encodes the mesh again for every frame.
"""

import html
import re
from collections.abc import Iterator, Mapping

import numpy as np
from pybase64 import b64encode

from ifsim.arrays import Array
from ifsim.mesh.mesh import Mesh

_TYPES = {"f8": "Float64", "i8": "Int64", "i4": "Int32", "u1": "UInt8"}
_TENSOR = "".join(f' ComponentName{i}="{name}"' for i, name in enumerate(("XX", "YY", "ZZ", "XY", "YZ", "XZ")))
_OPENING = (
    '<?xml version="1.0" encoding="UTF-8"?>\n'
    '<VTKFile type="{}" version="1.0" byte_order="LittleEndian" header_type="UInt64">\n'
)


def attribute(text: str) -> str:
    return html.escape(re.sub("[\x00-\x1f\ud800-\udfff\ufffe\uffff]", " ", text))


def encoded(arrays: Mapping[str, Array]) -> list[bytes]:
    parts = []
    for name, values in arrays.items():
        shape = f' NumberOfComponents="{values.shape[1]}"{_TENSOR * (values.shape[1] == 6)}' if values.ndim == 2 else ""
        raw = np.empty(8 + values.nbytes, dtype=np.uint8)
        raw[:8].view("<u8")[0] = values.nbytes
        raw[8:].view(values.dtype.newbyteorder("<")).reshape(values.shape)[...] = values
        opening = f'<DataArray type="{_TYPES[values.dtype.str[1:]]}" Name="{attribute(name)}"{shape} format="binary">'
        parts += [opening.encode(), b64encode(raw.data), b"</DataArray>\n"]
    return parts


def spatial(vectors: Array) -> Array:
    """With three components, also in 2D."""
    padded = np.zeros((len(vectors), 3))
    padded[:, : vectors.shape[1]] = vectors
    return padded


def compact(ids: Array) -> Array:
    return ids.astype(np.int32 if ids.max(initial=0) < 2**31 else np.int64)


class Grid:
    """A mesh and the arrays that never change, encoded once."""

    def __init__(self, mesh: Mesh, point_data: Mapping[str, Array], cell_data: Mapping[str, Array]) -> None:
        self._piece = f'<Piece NumberOfPoints="{len(mesh.node_ids)}" NumberOfCells="{mesh.element_count}">\n'
        cells = {
            "connectivity": compact(np.concatenate([block.nodes.ravel() for block in mesh.blocks])),
            "offsets": compact(np.cumsum(np.concatenate([np.full(len(b.ids), b.nodes.shape[1]) for b in mesh.blocks]))),
            "types": np.concatenate([np.full(len(b.ids), b.shape.vtk_type, dtype=np.uint8) for b in mesh.blocks]),
        }
        points = encoded({"Points": spatial(mesh.coordinates)})
        self._geometry = [b"<Points>\n", *points, b"</Points>\n<Cells>\n", *encoded(cells), b"</Cells>\n"]
        self._point_data, self._cell_data = encoded(point_data), encoded(cell_data)

    def file(
        self, point_data: Mapping[str, Array], cell_data: Mapping[str, Array], active: str = ""
    ) -> Iterator[bytes]:
        yield f"{_OPENING.format('UnstructuredGrid')}<UnstructuredGrid>\n{self._piece}<PointData {active}>\n".encode()
        for name, values in point_data.items():
            yield from encoded({name: values})
        yield from (*self._point_data, b"</PointData>\n<CellData>\n")
        for name, values in cell_data.items():
            yield from encoded({name: values})
        yield from (*self._cell_data, b"</CellData>\n", *self._geometry, b"</Piece>\n</UnstructuredGrid>\n</VTKFile>\n")


def collection(frames: list[tuple[float, str]]) -> str:
    rows = "".join(f'<DataSet timestep="{time!r}" part="0" file="{attribute(name)}"/>\n' for time, name in frames)
    return f"{_OPENING.format('Collection')}<Collection>\n{rows}</Collection>\n</VTKFile>\n"
