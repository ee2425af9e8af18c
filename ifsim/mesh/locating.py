"""Finds the element, or the face, that a point lies in or nearest to."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.mesh.boxes import BoxIndex, boxes
from ifsim.mesh.mesh import inverses
from ifsim.mesh.shapes import Shape

Cells = tuple[Shape, Indices]
"""Elements or faces of one shape, by their nodes."""
_BATCH = 50_000
# Of a cell's size: a line on a face runs through the cells on both sides.
_SLACK = 1e-6


class Spots(NamedTuple):
    """For each point: its group of cells, or -1; the row there; natural coordinates; and how far outside it lies."""

    groups: Indices
    rows: Indices
    natural: Array
    distances: Array

    def each(self, cells: list[Cells]) -> Iterator[tuple[Indices, Shape, Indices, Array]]:
        """For each group: its points, its shape, their cells' nodes, and their natural coordinates."""
        for group, (shape, nodes) in enumerate(cells):
            if len(points := np.flatnonzero(self.groups == group)):
                yield points, shape, nodes[self.rows[points]], self.natural[points, : shape.dimension]


def positions(shape: Shape, corners: Array, natural: Array) -> Array:
    """In each cell, the place of its own natural coordinates."""
    return (shape.functions(natural)[:, None] @ corners)[:, 0]


def tangents(shape: Shape, corners: Array, natural: Array) -> Array:
    """As `positions`, dx_i / dxi_j."""
    return corners.transpose(0, 2, 1) @ shape.gradients(natural)


def natural_coordinates(shape: Shape, corners: Array, points: Array) -> Array:
    """Of each point in its own cell, or of its foot on a face. They may lie outside the cell, but not far."""
    centre, active = shape.nodes.mean(axis=0), np.arange(len(points))
    natural = np.tile(centre, (len(points), 1))
    if shape.order == 2:
        natural = natural_coordinates(shape.linear, corners[:, : len(shape.linear.nodes)], points)
    for _ in range(1 if shape.simplex and shape.order == 1 else 20):
        own, at = corners[active], natural[active]
        slopes, miss = tangents(shape, own, at), (points[active] - positions(shape, own, at))[..., None]
        if shape.dimension < points.shape[1]:
            slopes, miss = slopes.transpose(0, 2, 1) @ slopes, slopes.transpose(0, 2, 1) @ miss
        with np.errstate(all="ignore"):
            step = ((1 / slopes if shape.dimension == 1 else inverses(slopes)) @ miss)[..., 0]
        natural[active] = np.clip(at + np.nan_to_num(step), -2, 2)
        active = active[np.abs(natural[active] - at).max(axis=1) > 1e-8]
        if not len(active):
            break
    return natural


def clamped(shape: Shape, natural: Array) -> Array:
    inside, count = natural.clip(-1, 1), shape.barycentric
    if count:
        excess = np.maximum(natural[:, :count].clip(0).sum(axis=1, keepdims=True) - 1, 0)
        simplex = (natural[:, :count].clip(0) - excess / count).clip(0)
        inside[:, :count] = simplex / np.maximum(simplex.sum(axis=1, keepdims=True), 1)
    return inside


class Locator:
    """Searches among `cells`. It keeps its indices, so that a further search costs only what it finds."""

    def __init__(self, coordinates: Array, cells: list[Cells]) -> None:
        self.coordinates, self.cells, self.size = coordinates, cells, mean_length(coordinates, cells)
        self._indices: dict[tuple[int, float], BoxIndex] = {}

    def _near(self, bounds: Array, group: int, margin: float) -> tuple[Indices, Indices]:
        if (group, margin) not in self._indices:
            shape, nodes = self.cells[group]
            corners = self.coordinates[nodes]
            straight = shape.linear.functions(shape.nodes) @ corners[:, : len(shape.linear.nodes)]
            bulge = np.abs(corners - straight).max(axis=(1, 2))
            self._indices[group, margin] = BoxIndex(boxes(corners, margin + bulge))
        return self._indices[group, margin].meeting(bounds)

    def locate(self, points: Array, tolerance: float) -> Spots:
        """The nearest cell to each of `points`, if one is within `tolerance`."""
        count = len(points)
        spots = Spots(np.full(count, -1), np.zeros(count, dtype=int), np.zeros((count, 3)), np.full(count, np.inf))
        # Most points lie inside, and are found among far fewer cells than the tolerance would bring in.
        for margin in (1e-4 * tolerance, tolerance):
            left = np.flatnonzero(spots.distances > 1e-4 * tolerance)
            for group, (shape, nodes) in enumerate(self.cells if len(left) else []):
                near, rows = self._near(boxes(points[left, None]), group, margin)
                for batch in (slice(start, start + _BATCH) for start in range(0, len(near), _BATCH)):
                    corners = self.coordinates[nodes[rows[batch]]]
                    _keep_nearer(spots, group, shape, corners, rows[batch], left[near[batch]], points)
        spots.groups[spots.distances > tolerance] = -1
        return spots

    def crossings(self, starts: Array, ends: Array) -> tuple[Indices, Array, Array]:
        """Where straight lines run through solids, whose faces count as plane.

        For each passage: the line, the shares of it at which it enters and leaves (2, passages), and the solid's group.
        """
        # A long slanted line has a huge box, so the search is made with short pieces of it.
        counts = np.ceil(np.linalg.norm(ends - starts, axis=1) / self.size).astype(int).clip(1)
        lines = np.repeat(np.arange(len(starts)), counts)
        shares = (np.arange(len(lines)) - (np.cumsum(counts) - counts)[lines])[:, None] + [0, 1]
        pieces = boxes(starts[lines, None] + (shares / counts[lines, None])[..., None] * (ends - starts)[lines, None])
        found = []
        for group, (shape, nodes) in enumerate(self.cells):
            near, rows = self._near(pieces, group, _SLACK * self.size)
            line, rows = np.divmod(np.unique(lines[near] * len(nodes) + rows), len(nodes))
            span = _passages(shape, self.coordinates[nodes[rows, : len(shape.linear.nodes)]], starts[line], ends[line])
            through = span[1] > span[0]
            found.append((line[through], span[:, through], np.full(through.sum(), group)))
        line, spans, groups = (np.concatenate(part, axis=-1) for part in zip(*found))
        return line, spans, groups


def _passages(shape: Shape, corners: Array, starts: Array, ends: Array) -> Array:
    """The shares of each line at which it enters and leaves its own cell."""
    span, slack = np.array([np.zeros(len(starts)), np.ones(len(starts))]), _SLACK * np.ptp(corners, axis=1).max(axis=1)
    for face in shape.faces:
        inward = face_normal(corners[:, face])
        depth = ((starts - corners[:, face].mean(axis=1)) * inward).sum(axis=1) + slack
        rate = ((ends - starts) * inward).sum(axis=1)
        with np.errstate(all="ignore"):
            span[0] = np.where(rate >= 0, np.fmax(span[0], -depth / np.abs(rate)), span[0])
            span[1] = np.where(rate < 0, np.fmin(span[1], -depth / rate), span[1])
    return span


def _keep_nearer(
    spots: Spots, group: int, shape: Shape, corners: Array, rows: Indices, near: Indices, points: Array
) -> None:
    wanted = points[near]
    natural = natural_coordinates(shape, corners, wanted)
    distances = np.linalg.norm(positions(shape, corners, clamped(shape, natural)) - wanted, axis=1)
    order = np.lexsort((distances, near))
    best = order[np.diff(near[order], prepend=-1) > 0]
    best = best[distances[best] < spots.distances[near[best]]]
    spots.groups[near[best]], spots.rows[near[best]], spots.distances[near[best]] = group, rows[best], distances[best]
    spots.natural[near[best], : shape.dimension] = natural[best]


def mean_length(coordinates: Array, cells: list[Cells]) -> float:
    """Of their edges."""
    ends = np.concatenate([nodes[:, shape.edges].reshape(-1, 2) for shape, nodes in cells])
    return float(np.linalg.norm(coordinates[ends[:, 0]] - coordinates[ends[:, 1]], axis=1).mean())


def face_normal(corners: Array) -> Array:
    """The mean unit normal of faces (faces, corners, dimension). It points into their solid."""
    if corners.shape[2] == 2:
        normals = (corners[:, 1] - corners[:, 0])[:, ::-1] * [-1, 1]
    else:
        normals = np.cross(corners[:, 2] - corners[:, 0], corners[:, -1] - corners[:, 1])
    return normals / np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-300)
