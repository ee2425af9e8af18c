"""*Tie: the nodes of one surface follow another, whose mesh need not match."""

from dataclasses import dataclass

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.deck.language.kinds import FLAG, LABEL, AbaqusChoice, Number
from ifsim.deck.language.problems import Mistake, Place, Problems
from ifsim.deck.language.schema import MANY, MESH_LEVELS, Block, Keyword, Option
from ifsim.deck.mesh.assembly import Scope
from ifsim.deck.mesh.geometry import jacobian_range
from ifsim.deck.mesh.sets import Sets
from ifsim.errors import counted
from ifsim.model.attachments import Attachments
from ifsim.model.boxes import boxes, overlapping
from ifsim.model.locating import (
    Cells,
    Locator,
    Spots,
    clamped,
    mean_length,
    natural_coordinates,
    positions,
    tangents,
)
from ifsim.model.mesh import SIDES, Mesh, inverses

_TOLERANCE, _CLOSED = 0.1, 1e-7
KEYWORDS = (
    Keyword(
        "Tie",
        "Joins surfaces, whose meshes need not match. A node that two ties name follows the first.",
        [
            Option("name", LABEL, "its name"),
            Option(
                "position tolerance",
                Number(low=0),
                f"secondary nodes farther from the main surface stay free; default: {_TOLERANCE} of its faces' size",
            ),
            Option("tied nset", LABEL, "instead, the secondary nodes to tie"),
            Option("adjust", FLAG, "move the tied nodes onto the main surface first, without strain", True),
            Option(
                "type",
                AbaqusChoice("surface to surface", "node to surface"),
                "the first passes a uniform stress exactly; the second ties each node to its nearest point",
                "surface to surface",
            ),
        ],
        [
            Option("secondary", LABEL, "a surface of faces or of nodes", required=True),
            Option("main", LABEL, "a surface of faces, of nodes, or of rigid facets", required=True),
        ],
        lines=(1, MANY),
        levels=MESH_LEVELS,
        idle=[
            "no rotation",
            "no thickness",
            "constraint ratio",
            "no temperature",
            "no pore",
            "no electrical potential",
        ],
        refused=["cyclic symmetry"],
        example="*Tie, name=Bearing\nPlate.Underside, Beam.Top",
    ),
)


@dataclass(eq=False)
class Tie:
    """`nodes` are those that it ties. The main surface is `faces` of solids, or rigid `facets`, or only `hosts`."""

    place: Place
    nodes: Indices
    secondary: Indices
    faces: Indices
    facets: Indices
    hosts: Indices
    cells: list[Cells]
    tolerance: float


def read_ties(block: Block, scope: Scope, sets: Sets, problems: Problems) -> list[Tie]:
    """Moves the nodes that are to be adjusted."""
    ties = []
    for place, (secondary, main) in block.rows(problems):
        with problems.at(place):
            # A rigid surface cannot follow another.
            names = (main, secondary) if len(sets.facets(secondary, scope)) else (secondary, main)
            ties.append(_tie(block, place, *names, scope, sets, problems))
    return ties


def _tie(block: Block, place: Place, secondary: str, main: str, scope: Scope, sets: Sets, problems: Problems) -> Tie:
    mesh, facets, none = sets.mesh, sets.facets(main, scope), np.zeros(0, dtype=int)
    hosts, named = sets.surface_nodes(main, scope), sets.surface_nodes(secondary, scope)
    for name, members in ((secondary, named), (main, hosts)):
        if not len(members):
            raise Mistake(f"the surface {name} is empty")
    faces = (
        none if len(facets) else _faces_among(mesh, hosts) if sets.of_nodes(main, scope) else sets.faces(main, scope)
    )
    cells = [(shape, nodes) for shape, nodes, _ in mesh.face_nodes(faces)]
    cells += [
        (part.cells.type.shape, nodes) for part, nodes in sets.assembly.marker_rows(facets) if part.cells.type.shape
    ]
    size = mean_length(mesh.coordinates, cells or [(each.shape, each.nodes) for each in mesh.blocks])
    if block["tied nset"] and block["position tolerance"] is not None:
        raise Mistake("give either position tolerance or tied nset, not both", block.place)
    nodes = np.setdiff1d(named, hosts)
    tolerance = max(block["position tolerance"] or _TOLERANCE * size, _CLOSED * size)
    if block["tied nset"]:
        nodes, tolerance = np.intersect1d(nodes, sets.nodes(block["tied nset"], scope)), 2 * size
    averaged = block["type"] == "surface to surface" and not (sets.of_nodes(secondary, scope) or len(facets))
    tie = Tie(place, nodes, sets.faces(secondary, scope) if averaged else none, faces, facets, hosts, cells, tolerance)
    found, feet = _feet(tie, mesh.coordinates)
    if len(nodes) and not found.any():
        raise Mistake(
            f"this ties nothing: no node of {secondary} lies within {tolerance:.3g} of {main}. Check the surfaces, or "
            "raise position tolerance"
        )
    if not found.all():
        problems.warn(
            place,
            f"{counted(int((~found).sum()), 'node')} of the {len(named)} in {secondary}, such as "
            f"{sets.assembly.describe_node(nodes[~found][0])[0]}, stay free: they are farther than {tolerance:.3g} "
            f"from {main}. The smaller surface is best named first",
        )
    tie.nodes = nodes[found]
    if block["adjust"]:
        _adjust(tie, feet[found], sets, size, problems)
    return tie


def _faces_among(mesh: Mesh, nodes: Indices) -> Indices:
    """The boundary faces that have no other nodes."""
    chosen = np.zeros(len(mesh.boundary_faces), dtype=bool)
    for _, own, mask in mesh.face_nodes(mesh.boundary_faces):
        chosen[mask] = np.isin(own, nodes).all(axis=1)
    return mesh.boundary_faces[chosen]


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


def _feet(tie: Tie, coordinates: Array) -> tuple[Indices, Array]:
    """The mask of the nodes within the tolerance, and their places on the main surface."""
    if not tie.cells:
        nearest = _nearest_hosts(tie, coordinates)
        return nearest >= 0, coordinates[nearest]
    spots, feet = _spots(tie, coordinates), coordinates[tie.nodes]
    for points, shape, around, natural in spots.each(tie.cells):
        feet[points] = positions(shape, coordinates[around], natural)
    return spots.groups >= 0, feet


def _adjust(tie: Tie, feet: Array, sets: Sets, size: float, problems: Problems) -> None:
    mesh = sets.mesh
    gaps = np.linalg.norm(feet - mesh.coordinates[tie.nodes], axis=1)
    moved, coordinates = tie.nodes[gaps > 1e-12 * size], mesh.coordinates.copy()
    coordinates[moved] = feet[gaps > 1e-12 * size]
    touched = [(block.shape, block.nodes[np.isin(block.nodes, moved).any(axis=1)]) for block in mesh.solids]
    lengths = np.linalg.norm(np.subtract(*coordinates[mesh.bars.T]), axis=1)
    if (
        any((jacobian_range(shape, coordinates, nodes)[0] < 1e-6).any() for shape, nodes in touched)
        or not lengths.all()
    ):
        problems.warn(tie.place, "moving the tied nodes onto the main surface would flatten an element, so they stay")
    elif len(moved):
        mesh.coordinates[...] = coordinates
        problems.note(f"{tie.place}: moved {counted(len(moved), 'tied node')}, by {gaps.max():.3g} at most")


def tied(attached: Attachments, tie: Tie, mesh: Mesh) -> Attachments:
    count, coordinates = len(mesh.node_ids), mesh.coordinates
    if not len(tie.nodes):
        return attached
    if not tie.cells:
        hosts = _nearest_hosts(tie, coordinates)
        return attached.extended(count, tie.nodes[hosts >= 0], hosts[hosts >= 0], np.ones((hosts >= 0).sum()), 0.0)
    from ifsim.model.mortar import mortar_weights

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
    wide = np.linalg.norm(gaps, axis=1) > _CLOSED * mean_length(mesh.coordinates, tie.cells)
    apart = np.flatnonzero(wide & (spots.groups >= 0))
    for block, rows, mask in mesh.split(solids[apart]):
        shape, around, nodes = block.shape, block.nodes[rows], tie.nodes[apart[mask]]
        corners = mesh.coordinates[around]
        natural = clamped(shape, natural_coordinates(shape, corners, mesh.coordinates[nodes]))
        changes = shape.gradients(natural) @ inverses(tangents(shape, corners, natural)) @ gaps[apart[mask], :, None]
        terms.append((np.repeat(nodes, around.shape[1]), around.ravel(), changes.ravel()))
    return terms
