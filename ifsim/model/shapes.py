"""Reference elements. A shape is its nodes and its monomials; node and face numbers are Abaqus's."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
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


_SQUARE = ((-1, -1), (1, -1), (1, 1), (-1, 1))
_RING3, _RING4 = ((0, 1), (1, 2), (2, 0)), ((0, 1), (1, 2), (2, 3), (3, 0))
_FAMILIES = {
    "line": _Family(((-1,), (1,)), ((0, 1),), (), (3, 21)),
    "triangle": _Family(((0, 0), (1, 0), (0, 1)), _RING3, _RING3, (5, 22)),
    "quadrilateral": _Family(_SQUARE, _RING4, _RING4, (9, 23)),
    "tetrahedron": _Family(
        ((0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)),
        (*_RING3, (0, 3), (1, 3), (2, 3)),
        ((0, 1, 2), (0, 3, 1), (1, 3, 2), (2, 3, 0)),
        (10, 24),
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
    def simplex(self) -> bool:
        return self.family in ("triangle", "tetrahedron")

    @property
    def linear(self) -> "Shape":
        return shape_of(self.family, 1)

    @property
    def vtk_type(self) -> int:
        return _FAMILIES[self.family].vtk_types[self.order - 1]

    @property
    def edges(self) -> Indices:
        """Corner nodes of each edge, (edges, 2)."""
        return np.array(_FAMILIES[self.family].edges)

    @property
    def faces(self) -> Indices:
        """Corner nodes of each face, (faces, corners)."""
        return np.array(_FAMILIES[self.family].faces)

    @property
    def face_shape(self) -> "Shape":
        family = "line" if self.dimension == 2 else "triangle" if self.simplex else "quadrilateral"
        return shape_of(family, self.order)

    @cached_property
    def face_nodes(self) -> Indices:
        """All nodes of each face, in the order of `face_shape`."""
        weights = self.face_shape.linear.functions(self.face_shape.nodes)
        return self._node_at(weights @ self.nodes[self.faces])

    @cached_property
    def mirrored(self) -> Indices:
        """The node order that turns an element inside out."""
        return self._node_at(self.nodes[:, [1, 0, 2][: self.dimension]])

    def _node_at(self, points: Array) -> Indices:
        return np.abs(points[..., None, :] - self.nodes).sum(axis=-1).argmin(axis=-1)

    @cached_property
    def _basis(self) -> tuple[Indices, Array]:
        candidates = product(range(self.order + 1), repeat=self.dimension)
        powers = np.array([p for p in candidates if (sum(p) <= self.order if self.simplex else p.count(2) <= 1)])
        return powers, np.linalg.inv((self.nodes[:, None] ** powers).prod(axis=2))

    def functions(self, points: Array, *axes: int) -> Array:
        """Shape functions, differentiated along each of `axes`: (points, nodes)."""
        powers, coefficients = self._basis
        powers, factors = powers.copy(), np.ones(len(powers))
        for axis in axes:
            factors *= powers[:, axis]
            powers[:, axis] = np.maximum(powers[:, axis] - 1, 0)
        return (factors * (points[:, None] ** powers).prod(axis=2)) @ coefficients

    def gradients(self, points: Array) -> Array:
        """(points, nodes, dimension)."""
        return np.stack([self.functions(points, axis) for axis in range(self.dimension)], axis=2)


@cache
def shape_of(family: str, order: int) -> Shape:
    return Shape(family, order)
