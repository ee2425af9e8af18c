"""The nodes of one surface follow another, whose mesh need not match."""

from dataclasses import dataclass

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.mesh.boxes import boxes, overlapping
from ifsim.mesh.locating import Cells, Locator, Spots, clamped, mean_length, natural_coordinates, positions, tangents
from ifsim.mesh.mesh import SIDES, Mesh, inverses
from ifsim.model.multipoint import MultipointConstraints

CLOSED = 1e-7
"""Of the faces' size: a smaller gap is round-off."""


@dataclass(eq=False)
class Tie:
    """`nodes` are those that it ties. The main surface is `faces` of solids, or rigid `facets`, or only `hosts`.

    If it `turns`, it ties the rotations of reference points too.
    """

    nodes: Indices
    secondary: Indices
    faces: Indices
    facets: Indices
    hosts: Indices
    cells: list[Cells]
    tolerance: float
    turns: bool = True


def _spots(tie: Tie, coordinates: Array) -> Spots:
    """Past the edge of the main surface, a node is extrapolated to by half a face at most."""
    spots = Locator(coordinates, tie.cells).locate(coordinates[tie.nodes], tie.tolerance)
    for points, shape, _, natural in spots.each(tie.cells):
        inside = clamped(shape, natural)
        spots.natural[points, : shape.dimension] = inside + (natural - inside).clip(-0.5, 0.5)
    return spots


def _nearest_hosts(tie: Tie, coordinates: Array) -> Indices:
    """For each node, or -1."""
    points, others = coordinates[tie.nodes], coordinates[tie.hosts]
    near, hosts = overlapping(boxes(points[:, None]), boxes(others[:, None], tie.tolerance))
    distances, nearest = np.linalg.norm(points[near] - others[hosts], axis=1), np.full(len(points), -1)
    order = np.argsort(-distances)
    order = order[distances[order] <= tie.tolerance]
    nearest[near[order]] = tie.hosts[hosts[order]]
    return nearest


def feet_of(tie: Tie, coordinates: Array) -> tuple[Indices, Array]:
    """The mask of the nodes within the tolerance, and their places on the main surface."""
    if not tie.cells:
        nearest = _nearest_hosts(tie, coordinates)
        return nearest >= 0, coordinates[nearest]
    spots, feet = _spots(tie, coordinates), coordinates[tie.nodes]
    for points, shape, around, natural in spots.each(tie.cells):
        feet[points] = positions(shape, coordinates[around], natural)
    return spots.groups >= 0, feet


def tied(attached: MultipointConstraints, tie: Tie, mesh: Mesh) -> MultipointConstraints:
    count, coordinates = len(mesh.node_ids), mesh.coordinates
    if not len(tie.nodes):
        return attached
    if not tie.cells:
        hosts = _nearest_hosts(tie, coordinates)
        return attached.extended(count, tie.nodes[hosts >= 0], hosts[hosts >= 0], np.ones((hosts >= 0).sum()), 0.0)
    from ifsim.mesh.mortar import mortar_weights

    spots, terms, averaged = _spots(tie, coordinates), [], np.zeros(count, dtype=bool)
    joined = np.append(tie.nodes, tie.hosts)
    faces = [(shape, own[np.isin(own, joined).all(axis=1)]) for shape, own, _ in mesh.face_nodes(tie.secondary)]
    if faces := [cells for cells in faces if len(cells[1])]:
        means = mortar_weights(coordinates, faces, tie.cells, tie.tolerance).tocoo()
        own = np.isin(means.row, tie.nodes)
        terms.append((means.row[own], means.col[own], means.data[own]))
        averaged[means.row] = True
    for points, shape, around, natural in spots.each(tie.cells):
        own = ~averaged[tie.nodes[points]]
        nodes = np.repeat(tie.nodes[points[own]], around.shape[1])
        terms.append((nodes, around[own].ravel(), shape.functions(natural[own]).ravel()))
    rows, columns, weights = (np.concatenate(part) for part in zip(*terms))
    gaps = coordinates - np.column_stack([np.bincount(rows, weights * x[columns], count) for x in coordinates.T])
    terms += _bridges(tie, spots, gaps[tie.nodes], mesh)
    rows, columns, weights = (np.concatenate(part) for part in zip(*terms))
    return attached.extended(count, rows, columns, weights, 1e-12)


def _bridges(tie: Tie, spots: Spots, gaps: Array, mesh: Mesh) -> list[tuple[Indices, Indices, Array]]:
    """Terms that carry the main solid's gradient across the `gaps`. Without them, a tie would resist a rotation."""
    solids, terms = np.zeros(len(tie.nodes), dtype=int), []
    for group, (_, _, mask) in enumerate(mesh.face_nodes(tie.faces)):
        solids[spots.groups == group] = tie.faces[mask][spots.rows[spots.groups == group]] // SIDES
    wide = np.linalg.norm(gaps, axis=1) > CLOSED * mean_length(mesh.coordinates, tie.cells)
    apart = np.flatnonzero(wide & (spots.groups >= 0) & (solids < mesh.solid_count))
    for block, rows, mask in mesh.split(solids[apart]):
        shape, around, nodes = block.shape, block.nodes[rows], tie.nodes[apart[mask]]
        corners = mesh.coordinates[around]
        natural = clamped(shape, natural_coordinates(shape, corners, mesh.coordinates[nodes]))
        changes = shape.gradients(natural) @ inverses(tangents(shape, corners, natural)) @ gaps[apart[mask], :, None]
        terms.append((np.repeat(nodes, around.shape[1]), around.ravel(), changes.ravel()))
    return terms
