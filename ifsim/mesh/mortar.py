"""The weights by which one surface follows another on average, so that a uniform stress crosses between them.

On each secondary face, the main surface's motion is fitted by least squares. A node takes the mean of its faces' fits,
weighted by its share of their area. This is the mortar method with dual multipliers.
"""

import numpy as np
import scipy.sparse

from ifsim.arrays import Array, Indices
from ifsim.linalg.factor import Sparse
from ifsim.mesh.boxes import boxes, overlapping
from ifsim.mesh.locating import Cells, face_normal, natural_coordinates
from ifsim.mesh.quadrature import rule
from ifsim.mesh.shapes import Shape, shape_of

# A fit over a smaller share of a face would be extrapolated too far.
_COVERED = 0.5


def mortar_weights(coordinates: Array, secondary: list[Cells], main: list[Cells], tolerance: float) -> Sparse:
    """(nodes, nodes). The row of a node is empty if none of its faces lies on the main surface."""
    count, parts = len(coordinates), []
    for shape, nodes in secondary:
        samples = [_samples(coordinates, (shape, nodes), other, tolerance) for other in main]
        masses = np.zeros((len(nodes), nodes.shape[1], nodes.shape[1]))
        for faces, weighted, functions, _, _ in samples:
            np.add.at(masses, faces, weighted @ functions)
        points, weights = rule(shape)
        slopes = np.einsum("fai,qaj->fqij", coordinates[nodes], shape.gradients(points))
        covered = masses.sum(axis=(1, 2)) > _COVERED * (_areas(slopes) @ weights)
        masses[~covered] = np.eye(nodes.shape[1])
        fits, shares = np.linalg.inv(masses), masses.sum(axis=2)
        # The corners of a quadratic triangle have no share, and any mean serves them.
        shares = np.where(np.abs(shares) > 1e-2 * shares.max(axis=1, keepdims=True), shares, 1e-9 * shares.max())
        for faces, weighted, _, hosts, functions in samples:
            values = (shares[faces, :, None] * fits[faces] @ weighted @ functions)[covered[faces]]
            rows, columns = np.broadcast_arrays(nodes[faces, :, None], hosts[:, None])
            parts.append((values.ravel(), rows[covered[faces]].ravel(), columns[covered[faces]].ravel()))
    values, rows, columns = (np.concatenate(part) for part in zip(*parts))
    sums, sizes = np.bincount(rows, values, count), np.bincount(rows, np.abs(values), count)
    kept = (np.abs(sums) > 1e-2 * sizes)[rows]
    return scipy.sparse.csr_array((values[kept] / sums[rows[kept]], (rows[kept], columns[kept])), (count, count))


def _areas(slopes: Array) -> Array:
    return np.sqrt(np.abs(np.linalg.det(slopes.swapaxes(-1, -2) @ slopes)))


def _samples(
    coordinates: Array, secondary: Cells, main: Cells, tolerance: float
) -> tuple[Indices, Array, Array, Indices, Array]:
    """For each patch in which two faces overlap: the secondary face, and at the patch's points its functions times the
    weights (patches, nodes, points) and its functions; then the main face's nodes and functions.
    """
    ours, theirs = (coordinates[nodes[:, : len(shape.linear.nodes)]] for shape, nodes in (secondary, main))
    margins = tolerance + 0.05 * np.ptp(ours, axis=1).max(axis=1)
    first, second = overlapping(boxes(ours, margins), boxes(theirs))
    normals = face_normal(ours)[first]
    heights = ((theirs[second] - ours[first, :1]) * normals[:, None]).sum(axis=2)
    facing = np.abs((normals * face_normal(theirs)[second]).sum(axis=1)) > 0.5
    near = facing & (heights.min(axis=1) < 2 * margins[first]) & (heights.max(axis=1) > -2 * margins[first])
    first, second = first[near], second[near]
    pairs, points, weights = overlaps(ours[first], theirs[second])
    first, second = first[pairs], second[pairs]
    own = functions_at(secondary[0], coordinates[secondary[1][first]], points)
    other = functions_at(main[0], coordinates[main[1][second]], points)
    return first, (own * weights[..., None]).transpose(0, 2, 1), own, main[1][second], other


def functions_at(shape: Shape, corners: Array, points: Array) -> Array:
    flat = points.reshape(-1, points.shape[2])
    natural = natural_coordinates(shape, np.repeat(corners, points.shape[1], axis=0), flat)
    return shape.functions(natural).reshape(*points.shape[:2], len(shape.nodes))


def overlaps(ours: Array, theirs: Array, corners: bool = False) -> tuple[Indices, Array, Array]:
    """For each simplex in which two faces overlap, in the plane of ours: its pair, its points and their weights.

    Its `corners` may be among those points, with no weight.
    """
    shape = shape_of("line" if ours.shape[2] == 2 else "triangle", 2)
    places, weights = rule(shape)
    if corners:
        places, weights = np.vstack([places, shape.linear.nodes]), np.append(weights, np.zeros(ours.shape[2]))
    return (_on_lines if ours.shape[2] == 2 else _on_polygons)(ours, theirs, places, weights)


def _on_lines(ours: Array, theirs: Array, places: Array, weights: Array) -> tuple[Indices, Array, Array]:
    span = ours[:, 1] - ours[:, 0]
    lengths = np.linalg.norm(span, axis=1)
    low, high = np.sort(((theirs - ours[:, :1]) * span[:, None]).sum(axis=2) / lengths[:, None] ** 2).clip(0, 1).T
    pairs = np.flatnonzero(high - low > 1e-12)
    shares = low[:, None] + np.outer(high - low, (places + 1) / 2)
    points = ours[:, :1] + shares[..., None] * span[:, None]
    return pairs, points[pairs], np.outer((high - low) * lengths / 2, weights)[pairs]


def _on_polygons(ours: Array, theirs: Array, places: Array, weights: Array) -> tuple[Indices, Array, Array]:
    normals, centres = face_normal(ours)[:, None], ours.mean(axis=1, keepdims=True)
    polygons = theirs - ((theirs - centres) * normals).sum(axis=2, keepdims=True) * normals
    for start, end in zip(ours.transpose(1, 0, 2), np.roll(ours, -1, axis=1).transpose(1, 0, 2)):
        polygons = _clipped(polygons, start[:, None], np.cross(normals, (end - start)[:, None]))
    arms = polygons[:, 1:] - polygons[:, :1]
    doubled = np.linalg.norm(np.cross(arms[:, :-1], arms[:, 1:]), axis=2)
    pairs, fan = np.nonzero(doubled > 1e-12 * ((ours - centres) ** 2).sum(axis=(1, 2))[:, None])
    points = polygons[pairs, :1] + places @ np.stack([arms[pairs, fan], arms[pairs, fan + 1]], axis=1)
    return pairs, points, np.outer(doubled[pairs, fan], weights)


def _clipped(polygons: Array, origins: Array, inward: Array) -> Array:
    """The part of each convex polygon on the inner side of a plane. It has one more corner; spare ones repeat."""
    depths = ((polygons - origins) * inward).sum(axis=2)
    following, next_depths = np.roll(polygons, -1, axis=1), np.roll(depths, -1, axis=1)
    crosses = (depths >= 0) != (next_depths >= 0)
    cuts = polygons + (depths / np.where(crosses, depths - next_depths, np.inf))[..., None] * (following - polygons)
    count, width = polygons.shape[:2]
    corners = np.stack([polygons, cuts], axis=2).reshape(count, 2 * width, 3)
    kept = np.stack([depths >= 0, crosses], axis=2).reshape(count, 2 * width)
    slots = np.minimum(np.arange(width + 1), np.maximum(kept.sum(axis=1, keepdims=True) - 1, 0))
    order = np.take_along_axis(np.argsort(~kept, axis=1, kind="stable"), slots, axis=1)
    return np.take_along_axis(corners, order[..., None], axis=1)
