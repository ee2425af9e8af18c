"""Integration rules: Gauss products for quadrilaterals and bricks, and rules exact for the mass matrix on simplices.

Wedges have Abaqus's 2 and 9 points.
"""

from functools import cache
from itertools import permutations, product
from typing import NamedTuple

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.mesh.mesh import Mesh, determinants, jacobians
from ifsim.mesh.shapes import Shape, shape_of

_GAUSS = {2: ((-(3**-0.5), 3**-0.5), (1.0, 1.0)), 3: ((-(0.6**0.5), 0.0, 0.6**0.5), (5 / 9, 8 / 9, 5 / 9))}


def _vertex_orbit(a: float, dimension: int) -> tuple[float, ...]:
    return (*[a] * dimension, 1 - dimension * a)


# By (dimension, order): barycentric points, each standing for all its permutations, and their weights.
_SIMPLEX = {
    (2, 1): [(_vertex_orbit(1 / 6, 2), 1 / 6)],
    (2, 2): [
        (_vertex_orbit(0.44594849091596488632, 2), 0.22338158967801146570 / 2),
        (_vertex_orbit(0.09157621350977074346, 2), 0.10995174365532186764 / 2),
    ],
    (3, 1): [(_vertex_orbit((5 - 5**0.5) / 20, 3), 1 / 24)],
    (3, 2): [
        (_vertex_orbit(0.31088591926330060980, 3), 0.018781320953002641800),
        (_vertex_orbit(0.09273525031089122640, 3), 0.012248840519393658257),
        ((0.04550370412564964949, 0.45449629587435035051) * 2, 0.007091003462846911073),
    ],
}


@cache
def rule(shape: Shape, reduced: bool = False) -> tuple[Array, Array]:
    """Points (count, dimension) and weights (count,). A `reduced` simplex has those that its stiffness needs."""
    if shape.simplex and reduced:
        centre = np.full((1, shape.dimension), 1 / (shape.dimension + 1))
        return rule(shape.linear) if shape.order == 2 else (centre, rule(shape)[1].sum(keepdims=True))
    if shape.simplex:
        orbits = _SIMPLEX[shape.dimension, shape.order]
        pairs = [(point[1:], weight) for orbit, weight in orbits for point in sorted(set(permutations(orbit)))]
        return np.array([point for point, _ in pairs]), np.array([weight for _, weight in pairs])
    points, weights = _GAUSS[2 if reduced else shape.order + 1]
    if shape.barycentric:
        across, areas = rule(shape_of("triangle", 1)) if shape.order == 2 else (np.full((1, 2), 1 / 3), np.array([0.5]))
        return np.array([(*place, z) for z in points for place in across]), np.outer(weights, areas).ravel()
    return (
        np.array(list(product(points, repeat=shape.dimension))),
        np.array(list(product(weights, repeat=shape.dimension))).prod(axis=1),
    )


def volumes(shape: Shape, corners: Array) -> tuple[Array, Array]:
    """The volumes, areas or lengths of elements (elements, nodes, dimension), and their centroids."""
    points, weights = rule(shape)
    slopes = jacobians(shape, corners, points)
    if shape.dimension == corners.shape[2]:
        shares = weights * determinants(slopes)
    else:
        spans = slopes[..., 0] if shape.dimension == 1 else np.cross(slopes[..., 0], slopes[..., 1])
        shares = weights * np.linalg.norm(spans, axis=2)
    sizes = shares.sum(axis=1)
    return sizes, np.einsum("ea,eai->ei", shares @ shape.functions(points), corners) / sizes[:, None]


class Lengths(NamedTuple):
    """Of each element, and whether any is quadratic."""

    characteristic: Array
    longest: Array
    quadratic: bool


def lengths_of(mesh: Mesh, elements: Indices, shrinking: Array | None = None) -> Lengths:
    characteristic, longest, quadratic = [], [], False
    for block, rows, mask in mesh.split(elements):
        shape, corners = block.shape, mesh.coordinates[block.nodes[rows]]
        if shrinking is not None:
            corners /= shrinking[elements[mask], None, None]
        quadratic |= shape.order == 2
        characteristic.append(shape.length(volumes(shape, corners)[0]))
        longest.append(shape.longest_edges(corners))
    return Lengths(np.concatenate(characteristic), np.concatenate(longest), quadratic)


def extrapolation(shape: Shape, points: Array) -> Array:
    """The least-squares map from values at `points` to the nodes, (nodes, points)."""
    fitted = shape if len(points) >= len(shape.nodes) else shape.linear
    return fitted.functions(shape.nodes) @ np.linalg.pinv(fitted.functions(points))
