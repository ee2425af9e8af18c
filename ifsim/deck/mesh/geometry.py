"""Checks that elements are neither flat nor inverted, and that a 2D mesh is plane."""

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.deck.language.data import Line
from ifsim.deck.language.problems import Problems
from ifsim.deck.mesh.assembly import Assembly, Placed
from ifsim.mesh.mesh import SIDES, Mesh, determinants, jacobians
from ifsim.mesh.quadrature import rule
from ifsim.mesh.shapes import Shape, shape_of

_BATCH = 8192


def check_geometry(assembly: Assembly, problems: Problems) -> None:
    """Report bad elements. Those from a mesh file that are merely clockwise are turned."""
    mesh = assembly.mesh
    if mesh.dimension == 2 and not _check_plane(assembly, problems):
        return
    turned: Placed | None = None
    for part in assembly.solids:
        shape = part.cells.type.shape
        assert shape is not None
        smallest, largest = jacobian_range(shape, mesh.coordinates, part.nodes)
        clockwise = largest < -1e-10
        if clockwise.any() and (part.cells.turnable or (mesh.dimension == 2 and _flipped_instance(part))):
            part.nodes[clockwise] = part.nodes[clockwise][:, shape.mirrored]
            smallest[clockwise], turned = -largest[clockwise], part
            problems.warn(part.cells.origin, f"turned {clockwise.sum()} clockwise (inside-out) elements")
        bad = np.flatnonzero(~(smallest > 1e-10))
        for row in bad[:5]:
            name, place = part.describe(row)
            cause = "is flat or distorted: its Jacobian is not positive everywhere. Check its nodes and their order"
            if clockwise[row]:
                cause = "is inverted: list its nodes counter-clockwise" + " on the first face, seen from inside" * (
                    mesh.dimension == 3
                )
            problems.error(place, f"{name} {cause}" + (f" ({len(bad)} elements in all)" if len(bad) > 5 else ""))
    if turned is not None:
        for element in _folded(mesh)[:1]:
            name, place = assembly.describe_element(element)
            problems.error(place, f"{name} is inverted: it overlaps its neighbour, so the mesh is folded there")
    _check_bars(assembly, problems)
    _check_members(assembly, problems)
    _warn_of_stand_ins(assembly, problems)


def jacobian_range(shape: Shape, coordinates: Array, nodes: Indices) -> tuple[Array, Array]:
    """Each element's least and greatest Jacobian determinant at the integration points, over its
    size cubed or squared.
    """
    points = rule(shape)[0][: 1 if shape.simplex and shape.order == 1 else None]
    gradients = shape.gradients(points).transpose(2, 0, 1).reshape(-1, len(shape.nodes))
    columns = np.ascontiguousarray(coordinates.T)
    smallest, largest = np.empty(len(nodes)), np.empty(len(nodes))
    for start in range(0, len(nodes), _BATCH):
        batch = slice(start, start + _BATCH)
        corners = columns[:, nodes[batch].T]
        matrices = (gradients @ (corners - corners[:, :1])).reshape(shape.dimension, shape.dimension, len(points), -1)
        sizes = np.maximum(np.abs(matrices).max(axis=(0, 1, 2)) ** shape.dimension, 1e-300)
        values = determinants(matrices.transpose(2, 3, 0, 1)) / sizes
        smallest[batch], largest[batch] = values.min(axis=0), values.max(axis=0)
    return smallest, largest


def _check_bars(assembly: Assembly, problems: Problems) -> None:
    mesh = assembly.mesh
    for part in () if assembly.discrete else assembly.bars:
        if part.cells.type.name == "T2D2" and mesh.dimension == 3:
            problems.error(part.cells.origin, "T2D2 bars are for 2D models, but this one is 3D; use T3D2")
            continue
        lengths = np.linalg.norm(np.subtract(*mesh.coordinates[part.nodes.T]), axis=1)
        for row in np.flatnonzero(lengths <= 1e-10 * mesh.size)[:5]:
            name, place = part.describe(row)
            problems.error(place, f"{name} has no length: its two nodes coincide")


def _check_members(assembly: Assembly, problems: Problems) -> None:
    mesh = assembly.mesh
    for part in assembly.members:
        kind, shape = part.cells.type, part.cells.type.shape
        assert shape is not None
        if kind.space != mesh.dimension:
            other = f"; use B{mesh.dimension}{shape.order}" * (shape.dimension == 1)
            problems.error(part.cells.origin, f"{kind.name} elements do not suit a {mesh.dimension}D model{other}")
            continue
        tangents = jacobians(shape, mesh.coordinates[part.nodes], np.vstack([shape.nodes.mean(axis=0), shape.nodes]))
        spans = tangents[..., 0] if shape.dimension == 1 else np.cross(tangents[..., 0], tangents[..., 1])
        sound = (spans @ spans[:, 0, :, None]).min(axis=(1, 2)) > (1e-9 * mesh.size) ** (2 * shape.dimension)
        for row in np.flatnonzero(~sound)[:5]:
            name, place = part.describe(row)
            cause = "has no length, or turns back" if shape.dimension == 1 else "is flat or distorted"
            order = ": they are end, middle, end" * (shape == shape_of("line", 2))
            problems.error(place, f"{name} {cause}. Check its nodes and their order{order}")


def _flipped_instance(part: Placed) -> bool:
    """Whether the instance was turned over, out of the plane and back into it."""
    scope, shape = part.scope, part.cells.type.shape
    if not scope.name or shape is None:
        return False
    return bool((jacobian_range(shape, scope.unplaced[:, :2], part.nodes - scope.first_node)[0] > 0).all())


def _check_plane(assembly: Assembly, problems: Problems) -> bool:
    mesh = assembly.mesh
    heights = assembly.coordinates[:, 2]
    if not heights.any():
        return True
    off = np.flatnonzero(mesh.used & (np.abs(heights - np.median(heights[mesh.used])) > 1e-6 * mesh.size))
    if len(off):
        name, place = assembly.describe_node(off[0])
        hint = Line(place, place.text).comma_hint
        problems.error(place, f"{name} has z = {heights[off[0]]:g}, but 2D elements must lie in one xy plane{hint}")
    return not len(off)


def _folded(mesh: Mesh) -> Indices:
    """Elements that run through a shared face in the same sense as their neighbour."""

    def senses(faces: Indices) -> Indices:
        sense = np.zeros(len(faces), dtype=bool)
        for shape, nodes, mask in mesh.face_nodes(faces):
            corners = nodes[:, : len(shape.linear.nodes)]
            rows, lowest = np.arange(len(corners)), corners.argmin(axis=1)
            onward = corners[rows, (lowest + 1) % corners.shape[1]] < corners[rows, lowest - 1]
            sense[mask] = lowest == 0 if mesh.dimension == 2 else onward
        return sense

    first, second = mesh.shared_faces
    return first[senses(first) == senses(second)] // SIDES


def _warn_of_stand_ins(assembly: Assembly, problems: Problems) -> None:
    for kind, part in {part.cells.type: part for part in reversed([*assembly.solids, *assembly.members])}.items():
        assert kind.shape is not None
        if kind.listed_nodes > len(kind.shape.nodes):
            counts = f"{kind.listed_nodes} nodes run with {len(kind.shape.nodes)}"
            problems.warn(part.cells.origin, f"{kind.name} elements of {counts}: their centre nodes are dropped")
        elif kind.runs_as:
            problems.warn(
                part.cells.origin,
                f"{kind.name} runs as {kind.runs_as}{', the plain displacement element' * kind.solid}",
            )
    if count := sum(len(part.nodes) for part in assembly.markers if not part.cells.type.joint):
        problems.note(f"{count} elements of a lower dimension only define sets and surfaces")
