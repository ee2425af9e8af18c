"""What a mesh file holds, in any format."""

from dataclasses import dataclass, field

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.deck.language.text import decoded

SHAPES = {"line": ("line", 1), "line3": ("line", 2), "triangle": ("triangle", 1), "triangle6": ("triangle", 2)}
SHAPES |= {"quad": ("quadrilateral", 1), "quad8": ("quadrilateral", 2), "quad9": ("quadrilateral", 2)}
SHAPES |= {"tetra": ("tetrahedron", 1), "tetra10": ("tetrahedron", 2)}
SHAPES |= {"wedge": ("wedge", 1), "wedge15": ("wedge", 2), "wedge18": ("wedge", 2)}
SHAPES |= {"hexahedron": ("brick", 1), "hexahedron20": ("brick", 2), "hexahedron27": ("brick", 2)}


class Unreadable(Exception):
    """Why a file cannot be read whole."""


def unsupported(cells: str) -> Unreadable:
    return Unreadable(
        f"it has {cells} elements, which are not supported; "
        "use linear or quadratic triangles, quadrilaterals, tetrahedra, wedges or bricks"
    )


@dataclass
class MeshFile:
    """`blocks` are meshio's name of a cell type, and rows of indices into `points` in Abaqus's order.

    A cell group lists rows for each of the blocks that it reaches into.
    """

    points: Array
    blocks: list[tuple[str, Indices]] = field(default_factory=list)
    cell_groups: dict[str, list[tuple[int, Indices]]] = field(default_factory=dict)
    node_groups: dict[str, list[Indices]] = field(default_factory=dict)

    def add_block(self, cells: str, nodes: Indices) -> int:
        if cells != "vertex" and cells not in SHAPES:
            raise unsupported(cells)
        self.blocks.append((cells, np.asarray(nodes, dtype=np.int64)))
        return len(self.blocks) - 1

    def add_to_group(self, name: str, block: int, rows: Indices | None = None) -> None:
        """With no `rows`, the whole block."""
        rows = np.arange(len(self.blocks[block][1])) if rows is None else np.asarray(rows, dtype=np.int64)
        self.cell_groups.setdefault(name, []).append((block, rows))


def name_in(characters: Array) -> str:
    """A name from a row of bytes, which is padded with zeros or blanks."""
    return decoded(np.asarray(characters).tobytes().partition(b"\0")[0]).strip()


def numbered_group(dimension: int, tag: int) -> str:
    return f"Physical{('Point', 'Line', 'Surface', 'Volume')[dimension]}{tag}"
