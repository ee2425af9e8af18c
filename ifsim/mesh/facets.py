"""Faces that may touch others: their smooth patches, and the points at which two of them face each other."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.mesh.boxes import BoxIndex, boxes
from ifsim.mesh.locating import Cells, face_normal
from ifsim.mesh.mesh import components, face_normals

# Cosines: neighbours within about 30 degrees are smooth, and faces within 60 degrees face each other.
_SMOOTH, _FACING = 0.85, 0.5
# Of a face's size: the length of each box in which its opposite is sought. There are at most so many in a row.
_BOX, _MOST_BOXES = 2.0, 40


@dataclass(frozen=True, eq=False)
class Facets:
    """Arrays run through all `cells`, whose normals point into their solid. `depths` are those of the solids."""

    cells: tuple[Cells, ...]
    depths: Array
    sizes: Array
    patches: Indices
    curvatures: Array

    @staticmethod
    def of(cells: Sequence[Cells], depths: Array, coordinates: Array) -> "Facets":
        import scipy.sparse

        corners = [nodes[:, : len(shape.linear.nodes)] for shape, nodes in cells]
        normals = np.concatenate([face_normal(coordinates[own]) for own in corners])
        centres = np.concatenate([coordinates[own].mean(axis=1) for own in corners])
        sizes = np.concatenate([shape.longest_edges(coordinates[nodes]) for shape, nodes in cells])
        owners = np.repeat(np.arange(len(sizes)), np.concatenate([np.full(len(own), own.shape[1]) for own in corners]))
        incidence = scipy.sparse.csr_array(
            (np.ones(len(owners)), (owners, np.concatenate([c.ravel() for c in corners])))
        )
        first, second = (incidence @ incidence.T).nonzero()
        smooth = ((normals[first] * normals[second]).sum(axis=1) > _SMOOTH) & (first != second)
        first, second, curvatures = first[smooth], second[smooth], np.zeros(len(sizes))
        turns, distances = (np.linalg.norm(each[first] - each[second], axis=1) for each in (normals, centres))
        np.maximum.at(curvatures, first, turns.round(9) / np.maximum(distances, 1e-300))
        return Facets(tuple(cells), depths, sizes, components(len(sizes), first, second), curvatures)

    def groups(self) -> Iterator[tuple[Cells, Indices]]:
        """With the numbers of their facets."""
        starts = np.cumsum([0, *(len(nodes) for _, nodes in self.cells)])
        return ((own, np.arange(start, stop)) for own, start, stop in zip(self.cells, starts, starts[1:]))


def turned_over(cells: Cells) -> Cells:
    shape, nodes = cells
    return shape, nodes[:, [1, 0, 2][: nodes.shape[1]] if shape.dimension == 1 else shape.mirrored]


class Side(NamedTuple):
    """By overlap: its `facets`, their `nodes`, and at its points their `functions` and those of their `corners`."""

    facets: Indices
    nodes: Indices
    functions: Array
    corners: Array


class Facing(NamedTuple):
    """By overlap and point. `normals` point from the `main` side to the `secondary` one."""

    secondary: Side
    main: Side
    weights: Array
    normals: Array


Allowed = Callable[[Indices, Indices], Indices]
"""Mask of the pairs of a secondary and a main facet that may touch."""


def facing(facets: Facets, coordinates: Array, sides: Array, allowed: Allowed, reach: float) -> Iterator[Facing]:
    """`sides` (2, facets) marks those that may be secondary and main. They are at most `reach` apart."""
    for ours, own in ((_chosen(cells, sides[0, rows]), rows[sides[0, rows]]) for cells, rows in facets.groups()):
        for theirs, other in (
            (_chosen(cells, sides[1, rows]), rows[sides[1, rows]]) for cells, rows in facets.groups()
        ):
            if not (len(own) and len(other)):
                continue
            first, second = _near(facets, coordinates, (ours, theirs), (own, other), reach)
            kept = allowed(own[first], other[second])
            first, second = first[kept], second[kept]
            # The flatter face gives the normal, so that a faceted roller pushes straight up.
            flatter = facets.curvatures[own[first]] < facets.curvatures[other[second]]
            for ours_leads in (True, False):
                i, j = first[flatter == ours_leads], second[flatter == ours_leads]
                if not len(i):
                    continue
                pair = (_chosen(ours, i), own[i]), (_chosen(theirs, j), other[j])
                flat, curved, weights, inward = _projected(coordinates, *(pair if ours_leads else pair[::-1]))
                yield Facing(flat, curved, weights, inward) if ours_leads else Facing(curved, flat, weights, -inward)


def _chosen(cells: Cells, rows: Indices) -> Cells:
    return cells[0], cells[1][rows]


def _corners(coordinates: Array, cells: Cells) -> Array:
    return coordinates[cells[1][:, : len(cells[0].linear.nodes)]]


def _near(
    facets: Facets, coordinates: Array, cells: tuple[Cells, Cells], numbers: tuple[Indices, Indices], reach: float
) -> tuple[Indices, Indices]:
    """Pairs that face each other. One may lie behind the other by half the depth of a solid."""
    ours, theirs = (_corners(coordinates, each) for each in cells)
    inward, opposite, sizes = face_normal(ours), face_normal(theirs), facets.sizes[numbers[0]]
    deepest = max(facets.depths[own].max() for own in numbers) / 2
    step = max(_BOX * float(np.median(sizes)), (reach + deepest) / _MOST_BOXES)
    index, found = BoxIndex(boxes(theirs), boxes(np.concatenate([ours, ours + step], axis=1))), []
    for start in np.arange(-deepest, reach, step):
        swept = np.concatenate([ours - distance * inward[:, None] for distance in (start, start + step)], axis=1)
        first, second = index.meeting(boxes(swept, 0.5 * sizes))
        opposed = (inward[first] * opposite[second]).sum(axis=1) < -_FACING
        found.append(first[opposed] * len(theirs) + second[opposed])
    first, second = np.divmod(np.unique(np.concatenate(found)), len(theirs))
    heights = ((ours[first, :1] - theirs[second]) * inward[first, None]).sum(axis=2).max(axis=1)
    back = ((theirs[second, :1] - ours[first]) * opposite[second, None]).sum(axis=2).max(axis=1)
    behind = np.maximum(facets.depths[numbers[0][first]], facets.depths[numbers[1][second]]) / 2
    in_front = np.minimum(heights, back) > -np.maximum(behind, 1e-3 * sizes[first])
    return first[in_front], second[in_front]


def _projected(
    coordinates: Array, flat: tuple[Cells, Indices], curved: tuple[Cells, Indices]
) -> tuple[Side, Side, Array, Array]:
    """Along the normal of the `flat` faces. With the weights, and the normals into those."""
    from ifsim.mesh.mortar import functions_at, overlaps

    plane = _corners(coordinates, flat[0])
    pairs, points, weights = overlaps(plane, _corners(coordinates, curved[0]), corners=True)
    normals, centres, sides = face_normal(plane)[pairs, None], plane.mean(axis=1, keepdims=True)[pairs], []
    for (shape, nodes), numbers in (flat, curved):
        places = coordinates[nodes[pairs]]
        functions = functions_at(
            shape, places - ((places - centres) * normals).sum(axis=2, keepdims=True) * normals, points
        )
        sides.append(Side(numbers[pairs], nodes[pairs], functions, functions @ shape.linear.functions(shape.nodes)))
    shape, places = flat[0][0], coordinates[sides[0].nodes]
    at_nodes = face_normals(shape, places, shape.nodes)
    normals = sides[0].functions @ (at_nodes / np.maximum(np.linalg.norm(at_nodes, axis=2, keepdims=True), 1e-300))
    return sides[0], sides[1], weights, normals / np.linalg.norm(normals, axis=2, keepdims=True)
