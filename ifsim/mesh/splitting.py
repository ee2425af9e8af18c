"""How a reference element is halved: the corners of its children, in its own natural coordinates."""

from functools import cache

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.mesh.shapes import Shape

# A tetrahedron's core is an octahedron. It is cut around a diagonal, from the middle of one edge to that of another.
_DIAGONALS = ((0, 1, 2, 3), (0, 2, 3, 1), (0, 3, 1, 2))


@cache
def patterns(shape: Shape) -> Array:
    """(ways to split, children, corners, dimension). Every way divides the faces alike."""
    corners = shape.linear.nodes
    middles = (corners[:, None] + corners) / 2
    cores: list[list[Array]] = [[]]
    if shape.family == "triangle":
        cores = [[middles[[0, 1, 2], [1, 2, 0]]]]
    elif shape.family == "wedge":
        core = middles[[0, 1, 2, 3, 4, 5], [1, 2, 0, 4, 5, 3]]
        cores = [[core * [1, 1, 0.5] + [0, 0, shift] for shift in (-0.5, 0.5)]]
    elif shape.family == "tetrahedron":
        cores = [_around(middles, *diagonal) for diagonal in _DIAGONALS]
    return np.array([[*middles, *core] for core in cores])


def _around(middles: Array, a: int, b: int, c: int, d: int) -> list[Array]:
    ring = [middles[a, c], middles[a, d], middles[b, d], middles[b, c]]
    children = [np.array([middles[a, b], middles[c, d], ring[i - 1], ring[i]]) for i in range(4)]
    return [child if np.linalg.det(child[1:] - child[0]) > 0 else child[[0, 1, 3, 2]] for child in children]


def best_patterns(shape: Shape, corners: Array) -> Indices:
    """For elements with these corners. The shortest diagonal keeps tetrahedra from degenerating."""
    if len(patterns(shape)) == 1:
        return np.zeros(len(corners), dtype=int)
    lengths = np.column_stack(
        [
            np.linalg.norm(corners[:, a] + corners[:, b] - corners[:, c] - corners[:, d], axis=1)
            for a, b, c, d in _DIAGONALS
        ]
    )
    return (lengths <= (1 + 1e-9) * lengths.min(axis=1, keepdims=True)).argmax(axis=1)


def children(shape: Shape, corners: Array, ways: Indices | int = 0) -> Array:
    """The corners of each cell's children, (cells, children, corners, dimension), where the cells are affine."""
    table = patterns(shape)
    weights = shape.linear.functions(table.reshape(-1, shape.dimension)).reshape(*table.shape[:3], -1)
    return _exact(weights)[ways] @ corners[:, None]


def places(shape: Shape, corners: Array) -> Array:
    """Those of all nodes of affine cells, from those of their corners."""
    return _exact(shape.linear.functions(shape.nodes)) @ corners


@cache
def fresh_places(shape: Shape) -> Array:
    """Where halving puts nodes on the element's boundary, beside its corners."""
    found = np.unique(places(shape, patterns(shape)[0]).reshape(-1, shape.dimension), axis=0)
    weights = _exact(shape.linear.functions(found))
    outer = np.any([weights[:, list(face)].sum(axis=1) == 1 for face in shape.faces], axis=0)
    return found[outer & (weights.max(axis=1) < 1)]


def _exact(weights: Array) -> Array:
    return np.rint(weights * 64) / 64
