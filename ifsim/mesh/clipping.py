"""The parts of elements or faces on one side of a plane, as simplices. Their edges are taken as straight."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.mesh.shapes import Shape


class Simplices(NamedTuple):
    """Each has the row of the cell that it `lies_in`, and its measure times a constant."""

    lies_in: Indices
    measures: Array
    centres: Array
    ahead: Array


def clipped(shape: Shape, places: Array, distances: Array, on_plane: bool) -> Simplices:
    """From the `places` and signed `distances` of each cell's nodes. Whether what lies `on_plane` counts as ahead."""
    from scipy.spatial import Delaunay

    pattern = Delaunay(shape.linear.nodes).simplices if shape.dimension > 1 else np.array([[0, 1]])
    rows = np.repeat(np.arange(len(places)), len(pattern))
    corners = np.dstack([places, distances])[:, pattern].reshape(len(rows), shape.dimension + 1, -1)
    for i, j in combinations(range(shape.dimension + 1), 2):
        crossed = np.flatnonzero(corners[:, i, -1] * corners[:, j, -1] < 0)
        halves, first, second = corners[crossed], corners[crossed, i], corners[crossed, j]
        crossing = first + first[:, -1:] / (first - second)[:, -1:] * (second - first)
        crossing[:, -1] = 0
        corners[crossed, i] = halves[:, j] = crossing
        corners, rows = np.concatenate([corners, halves]), np.append(rows, rows[crossed])
    edges, centres = corners[:, 1:, :-1] - corners[:, :1, :-1], corners.mean(axis=1)
    measures = np.sqrt(np.abs(np.linalg.det(edges @ edges.transpose(0, 2, 1))))
    return Simplices(rows, measures, centres[:, :-1], centres[:, -1] >= 0 if on_plane else centres[:, -1] > 0)
