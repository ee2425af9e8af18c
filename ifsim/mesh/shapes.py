"""Reference elements. A shape is its nodes and its monomials; node and face numbers are Abaqus's."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property, reduce
from itertools import product

import numpy as np

from ifsim.arrays import Array, Indices

Nodes = Sequence[Sequence[int]]


@dataclass(frozen=True)
class _Family:
    corners: Nodes
    edges: Nodes
    faces: Nodes
    vtk_types: tuple[int, int]
    barycentric: int = 0
    """So many leading coordinates span a simplex. The others run from -1 to 1."""


_TRIANGLE, _SQUARE = ((0, 0), (1, 0), (0, 1)), ((-1, -1), (1, -1), (1, 1), (-1, 1))
_RING3, _RING4 = ((0, 1), (1, 2), (2, 0)), ((0, 1), (1, 2), (2, 3), (3, 0))
_FAMILIES = {
    "line": _Family(((-1,), (1,)), ((0, 1),), (), (3, 21)),
    "triangle": _Family(_TRIANGLE, _RING3, _RING3, (5, 22), 2),
    "quadrilateral": _Family(_SQUARE, _RING4, _RING4, (9, 23)),
    "tetrahedron": _Family(
        ((0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)),
        (*_RING3, (0, 3), (1, 3), (2, 3)),
        ((0, 1, 2), (0, 3, 1), (1, 3, 2), (2, 3, 0)),
        (10, 24),
        3,
    ),
    "wedge": _Family(
        [(x, y, z) for z in (-1, 1) for x, y in _TRIANGLE],
        (*_RING3, *((a + 3, b + 3) for a, b in _RING3), (0, 3), (1, 4), (2, 5)),
        ((0, 1, 2), (3, 5, 4), (0, 3, 4, 1), (1, 4, 5, 2), (2, 5, 3, 0)),
        (13, 26),
        2,
    ),
    "brick": _Family(
        [(x, y, z) for z in (-1, 1) for x, y in _SQUARE],
        (*_RING4, *((a + 4, b + 4) for a, b in _RING4), (0, 4), (1, 5), (2, 6), (3, 7)),
        ((0, 1, 2, 3), (4, 7, 6, 5), (0, 4, 5, 1), (1, 5, 6, 2), (2, 6, 7, 3), (3, 7, 4, 0)),
        (12, 25),
    ),
}


@dataclass(frozen=True)
class Shape:
    family: str
    order: int

    @cached_property
    def nodes(self) -> Array:
        """Natural coordinates, (nodes, dimension)."""
        family = _FAMILIES[self.family]
        corners = np.array(family.corners, dtype=float)
        return corners if self.order == 1 else np.vstack([corners, corners[np.array(family.edges)].mean(axis=1)])

    @property
    def dimension(self) -> int:
        return self.nodes.shape[1]

    @property
    def barycentric(self) -> int:
        return _FAMILIES[self.family].barycentric

    @property
    def simplex(self) -> bool:
        return self.barycentric == self.dimension

    @property
    def linear(self) -> "Shape":
        return shape_of(self.family, 1)

    def length(self, volumes: Array) -> Array:
        """The characteristic lengths of elements with these volumes, or areas."""
        return np.abs(volumes) ** (1 / self.dimension) / self.order

    def longest_edges(self, corners: Array) -> Array:
        """Of elements (elements, nodes, dimension)."""
        return np.max([np.linalg.norm(corners[:, a] - corners[:, b], axis=1) for a, b in self.edges], axis=0)

    @property
    def vtk_type(self) -> int:
        return _FAMILIES[self.family].vtk_types[self.order - 1]

    @property
    def edges(self) -> Indices:
        """Corner nodes of each edge, (edges, 2)."""
        return np.array(_FAMILIES[self.family].edges)

    @property
    def faces(self) -> Nodes:
        """Corner nodes of each face."""
        return _FAMILIES[self.family].faces

    @cached_property
    def face_nodes(self) -> dict["Shape", Indices]:
        """For each shape of its faces, all nodes of each face in that shape's order; -1 for a face of another shape."""
        tables: dict[Shape, Indices] = {}
        for side, corners in enumerate(self.faces):
            face = shape_of(("line", "triangle", "quadrilateral")[len(corners) - 2], self.order)
            table = tables.setdefault(face, np.full((len(self.faces), len(face.nodes)), -1))
            table[side] = self._node_at(face.linear.functions(face.nodes) @ self.nodes[list(corners)])
        return tables

    @cached_property
    def mirrored(self) -> Indices:
        """The node order that turns an element inside out."""
        return self._node_at(self.nodes[:, [1, 0, 2][: self.dimension]])

    def _node_at(self, points: Array) -> Indices:
        return np.abs(points[..., None, :] - self.nodes).sum(axis=-1).argmin(axis=-1)

    @cached_property
    def _basis(self) -> tuple[Indices, Array]:
        candidates = product(range(self.order + 1), repeat=self.dimension)
        # Serendipity: the simplex counts as one direction, and at most one direction is quadratic.
        degrees = {p: (sum(p[: self.barycentric]), *p[self.barycentric :]) for p in candidates}
        powers = np.array([p for p, own in degrees.items() if max(own) <= self.order and own.count(2) <= 1])
        return powers, np.linalg.inv((self.nodes[:, None] ** powers).prod(axis=2))

    def functions(self, points: Array, *axes: int) -> Array:
        """Shape functions, differentiated along each of `axes`: (points, nodes)."""
        powers, coefficients = self._basis
        powers, factors = powers.copy(), np.ones(len(powers))
        for axis in axes:
            factors *= powers[:, axis]
            powers[:, axis] = np.maximum(powers[:, axis] - 1, 0)
        table = np.stack([np.ones_like(points), points, points * points], axis=2)
        monomials = reduce(np.multiply, (table[:, axis, powers[:, axis]] for axis in range(self.dimension)))
        return (factors * monomials) @ coefficients

    def gradients(self, points: Array) -> Array:
        """(points, nodes, dimension)."""
        return np.stack([self.functions(points, axis) for axis in range(self.dimension)], axis=2)


@cache
def shape_of(family: str, order: int) -> Shape:
    return Shape(family, order)
