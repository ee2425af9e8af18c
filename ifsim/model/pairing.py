"""Pairs surfaces in contact, by the mortar method.

A point is a corner of the secondary surface, towards one smooth patch of the main one. Its separation is the mean over
its faces, weighted by its linear shape function. So a uniform pressure crosses between any two meshes.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.mesh.facets import Facing, Side, facing
from ifsim.mesh.locating import Locator, clamped, face_normal, positions
from ifsim.mesh.mesh import face_normals
from ifsim.mesh.quadrature import rule
from ifsim.model.contact import ContactSurfaces
from ifsim.model.interfaces import Interface, Terms, local_axes
from ifsim.model.numbering import Numbering, displacement_dofs
from ifsim.model.rigid import rigid_modes

if TYPE_CHECKING:
    from ifsim.linalg.factor import Sparse

# Of the larger of two faces: how far they may slide on one pairing.
_PLAY = 0.25
# Of a face: an overlap that is round-off.
_SLIVER = 1e-7


class _Samples(NamedTuple):
    """Of all overlaps. Matrices have a row for each sample; `own` and `other` are the corners' functions."""

    secondary: Indices
    main: Indices
    weights: Array
    normals: Array
    jump: "Sparse"
    own: "Sparse"
    other: "Sparse"


class Pairing:
    """In the shape that `displacement` gives the nodes at `coordinates`."""

    def __init__(self, contact: ContactSurfaces, numbering: Numbering, coordinates: Array, displacement: Array) -> None:
        self._contact, self._displacement, self._node_count = contact, displacement, len(coordinates)
        self._motion = _motion(contact, numbering, coordinates)
        self._initial = np.vstack([coordinates, contact.places])
        self._places = self._initial + (self._motion @ displacement).reshape(self._initial.shape)
        self._patches = np.append(contact.facets.patches, contact.facets.patches.max() + 1)
        found = facing(contact.facets, self._places, contact.sides, contact.allows, contact.reach)
        self._samples = self._joined([*found, *self._of_lone_nodes()])
        self._gaps = (self._samples.normals * (self._samples.jump @ self._places)).sum(axis=1)

    def _of_lone_nodes(self) -> Iterator[Facing]:
        """Each faces the nearest point of the main surface. Its facet is -1."""
        contact, places = self._contact, self._places
        for (shape, nodes), numbers in contact.facets.groups() if len(contact.lone) else ():
            for patch in np.unique(contact.facets.patches[numbers[contact.sides[1, numbers]]]):
                own = np.flatnonzero(contact.sides[1, numbers] & (contact.facets.patches[numbers] == patch))
                spots = Locator(places, [(shape, nodes[own])]).locate(places[contact.lone], contact.reach)
                rows, lone = own[spots.rows[spots.groups == 0]], contact.lone[spots.groups == 0]
                natural = clamped(shape, spots.natural[spots.groups == 0, : shape.dimension])
                outward = -face_normal(places[nodes[rows, : len(shape.linear.nodes)]])
                arms, sizes = (
                    places[lone] - positions(shape, places[nodes[rows]], natural),
                    contact.facets.sizes[numbers[rows]],
                )
                gaps = (arms * outward).sum(axis=1)
                aside = np.linalg.norm(arms - gaps[:, None] * outward, axis=1)
                kept = (aside < 0.1 * sizes + 0.3 * np.abs(gaps)) & (
                    gaps > -np.maximum(contact.facets.depths[numbers[rows]] / 2, 0.02 * sizes)
                )
                functions, ones = shape.functions(natural[kept])[:, None], np.ones((kept.sum(), 1, 1))
                main = Side(
                    numbers[rows[kept]], nodes[rows[kept]], functions, functions @ shape.linear.functions(shape.nodes)
                )
                yield Facing(
                    Side(np.full(kept.sum(), -1), lone[kept, None], ones, ones), main, ones[:, 0], outward[kept, None]
                )

    def _joined(self, parts: list[Facing]) -> _Samples:
        import scipy.sparse

        count, dimension = self._places.shape

        def matrix(nodes: Indices, values: Array) -> "Sparse":
            overlaps, points, width = values.shape
            columns = np.broadcast_to(nodes[:, None, :width], values.shape).ravel()
            starts = width * np.arange(overlaps * points + 1)
            return scipy.sparse.csr_array((values.ravel(), columns, starts), (overlaps * points, count))

        def stacked(matrices: Iterator["Sparse"]) -> "Sparse":
            return scipy.sparse.vstack([scipy.sparse.csr_array((0, count)), *matrices], format="csr")

        none, contact = np.zeros(0, dtype=int), self._contact
        sides = [p.secondary for p in parts], [p.main for p in parts]
        secondary, main = (
            np.concatenate([none, *(np.repeat(each.facets, each.corners.shape[1]) for each in side)]) for side in sides
        )
        own, other = (stacked(matrix(each.nodes, each.corners) for each in side) for side in sides)
        jump = stacked(
            matrix(p.secondary.nodes, p.secondary.functions) - matrix(p.main.nodes, p.main.functions) for p in parts
        )
        widths = np.minimum(contact.thicknesses[secondary], contact.thicknesses[main])
        widths = 2 * np.pi * (own @ self._initial[:, 0]) if contact.axisymmetric else widths
        weights = np.concatenate([none, *(p.weights.ravel() for p in parts)]) * np.where(
            secondary < 0, contact.lone_area, widths
        )
        normals = np.concatenate([np.zeros((0, dimension)), *(p.normals.reshape(-1, dimension) for p in parts)])
        return _Samples(secondary, main, weights, normals, jump, own, other)

    def _pairs(self, samples: Indices) -> Indices:
        """The keys of their two patches."""
        own = self._samples
        return self._patches[own.secondary[samples]] * (self._patches[-1] + 1) + self._patches[own.main[samples]]

    def _points(self, law: int) -> tuple[Indices, Array, "Sparse"]:
        """Their keys and areas, and the matrix that takes their means over the samples."""
        import scipy.sparse

        contact, samples, entries = self._contact, self._samples, self._samples.own.tocoo()
        laws = np.where(
            samples.secondary < 0, 0, contact.rules[contact.classes[samples.secondary], contact.classes[samples.main]]
        )
        chosen = laws[entries.row] == law
        rows, shares = entries.row[chosen], entries.data[chosen] * samples.weights[entries.row[chosen]]
        keys, points = np.unique(self._pairs(rows) * len(self._places) + entries.col[chosen], return_inverse=True)
        areas = np.bincount(points, shares, len(keys))
        kept = areas > _SLIVER * areas.max(initial=0.0)
        sums = scipy.sparse.csr_array((shares, (points, rows)), (len(keys), len(samples.weights)))[np.flatnonzero(kept)]
        return keys[kept], areas[kept], scipy.sparse.diags_array(1 / areas[kept]) @ sums

    def calibrated(self, within: float, nodes: Indices) -> ContactSurfaces:
        """With the offsets that close the gaps `within` this distance, and those of these `nodes`.

        The mean gap beside the crown of a curved surface is not zero where the crown touches. That is taken off too.
        """
        parts = [self._points(law) for law in range(len(self._contact.laws))]
        keys, gaps = np.concatenate([p[0] for p in parts]), np.concatenate([p[2] @ self._gaps for p in parts])
        pairs, rows = np.unique(keys // len(self._places), return_inverse=True)
        mean, true = np.full((2, len(pairs)), np.inf)
        np.minimum.at(mean, rows, gaps)
        own = self._pairs(np.arange(len(self._gaps)))
        np.minimum.at(true, np.searchsorted(pairs, own[np.isin(own, pairs)]), self._gaps[np.isin(own, pairs)])
        shifts = np.maximum(mean - np.maximum(true, 0), 0)
        closed = np.flatnonzero((gaps - shifts[rows] <= within) | np.isin(keys % len(self._places), nodes))
        closed = closed[np.argsort(keys[closed])]
        return replace(self._contact, offsets=((pairs, shifts), (keys[closed], gaps[closed])))

    def interfaces(self) -> list[Interface]:
        """One for each law that has points."""
        found = ((law, *self._points(number)) for number, law in enumerate(self._contact.laws))
        return [Interface(law, **self._interface(keys, areas, means)) for law, keys, areas, means in found if len(keys)]

    def _interface(self, keys: Indices, areas: Array, means: "Sparse") -> dict:
        import scipy.sparse

        contact, samples, (count, dimension) = self._contact, self._samples, self._places.shape
        axes, tangential, parts = local_axes(means @ samples.normals), (means @ samples.jump).tocoo(), []
        for axis in range(dimension):
            normal = (means @ scipy.sparse.diags_array(samples.normals[:, axis]) @ samples.jump).tocoo()
            parts.append((dimension * normal.row, dimension * normal.col + axis, normal.data))
        axes[:, 0] = 0
        parts.append(Terms(tangential.row, tangential.col, tangential.data).along(axes))
        rows, columns, weights = (np.concatenate(each) for each in zip(*parts))
        kept = np.abs(weights) > 1e-13
        operator = scipy.sparse.csr_array(
            (weights[kept], (rows[kept], columns[kept])), (axes[:, 0].size, count * dimension)
        )
        operator, gaps = (operator @ self._motion).tocoo(), np.zeros((len(keys), dimension))
        gaps[:, 0] = means @ self._gaps - self._offsets(keys)
        gaps -= (operator @ self._displacement).reshape(gaps.shape)
        own, other = (np.append(contact.facets.sizes, np.nan)[side] for side in (samples.secondary, samples.main))
        own = np.where(samples.secondary < 0, other, own)
        return {
            "terms": Terms(operator.row.astype(int), operator.col.astype(int), operator.data),
            "areas": areas,
            "gaps": gaps,
            "stiffness": means @ self._stiffness(),
            "sizes": means @ np.minimum(own, other),
            "shown": self._shown(keys, areas, means),
            "contact": contact.number,
            "keys": keys,
            "play": _PLAY * (means @ np.maximum(own, other)) if contact.finite_sliding else np.zeros(0),
        }

    def _offsets(self, keys: Indices) -> Array:
        found = np.zeros(len(keys))
        for wanted, (known, values) in zip((keys // len(self._places), keys), self._contact.offsets):
            listed = np.isin(wanted, known)
            found[listed] = values[np.searchsorted(known, wanted[listed])]
        return found

    def _stiffness(self) -> Array:
        """For each area. A lone node has that of a whole face."""
        contact, samples = self._contact, self._samples
        *own, usual = contact.compliances
        compliances = np.append(own, 0.0)[samples.secondary] + np.append(own, 0.0)[samples.main]
        face = contact.facets.sizes[samples.main] ** (self._places.shape[1] - 1) * contact.thicknesses[samples.main]
        return np.where(samples.secondary < 0, face / contact.lone_area, 1.0) / np.where(
            compliances, compliances, usual
        )

    def _shown(self, keys: Indices, areas: Array, means: "Sparse") -> Terms:
        """On both sides, a corner gets the mean over its faces in a patch, and a mid-side node that of its corners."""
        import scipy.sparse

        count, patches = len(self._places), self._patches[-1] + 1
        (pairs, corners), (known, spread) = np.divmod(keys, count), self._spread()
        main = (scipy.sparse.diags_array(areas) @ means @ self._samples.other).tocoo()
        wanted = np.append(pairs // patches * count + corners, pairs[main.row] % patches * count + main.col)
        entries = np.append(np.arange(len(keys)), main.row), np.searchsorted(known, wanted)
        shares = scipy.sparse.csr_array((np.append(areas, main.data), entries), (len(keys), len(known)))
        shown = (shares @ spread).tocoo()
        real = shown.col < self._node_count
        return Terms(shown.row[real].astype(int), shown.col[real].astype(int), shown.data[real])

    def _spread(self) -> tuple[Indices, "Sparse"]:
        """The keys of each patch's corners; and the matrix from a force at each to the pressures at all nodes."""
        import scipy.sparse

        contact, count = self._contact, len(self._places)
        keys, areas = [self._patches[-1] * count + contact.lone], [np.full(len(contact.lone), contact.lone_area)]
        links = [np.zeros((2, 0), dtype=int)]
        for (shape, nodes), numbers in contact.facets.groups():
            (points, weights), corners = rule(shape), nodes[:, : len(shape.linear.nodes)]
            sizes = np.linalg.norm(face_normals(shape.linear, self._places[corners], points), axis=2) * weights
            radii = self._initial[corners, 0] @ shape.linear.functions(points).T
            sizes *= 2 * np.pi * radii if contact.axisymmetric else contact.thicknesses[numbers, None]
            own = contact.facets.patches[numbers, None] * count + corners
            keys.append(own.ravel())
            areas.append((sizes @ shape.linear.functions(points)).ravel())
            for end in (0, 1) if shape.order == 2 else ():
                links.append(np.array([own[:, shape.edges[:, end]].ravel(), nodes[:, corners.shape[1] :].ravel()]))
        known, rows = np.unique(np.concatenate(keys), return_inverse=True)
        ends, middles = np.unique(np.hstack(links), axis=1)
        sources = np.append(np.arange(len(known)), np.searchsorted(known, ends))
        shares = np.where(np.arange(len(sources)) < len(known), 1.0, 0.5)
        shares /= np.maximum(np.bincount(rows, np.concatenate(areas)), 1e-300)[sources]
        return known, scipy.sparse.csr_array(
            (shares, (sources, np.append(known % count, middles))), (len(known), count)
        )


def _motion(contact: ContactSurfaces, numbering: Numbering, coordinates: Array) -> "Sparse":
    """From the dofs to the displacements of the mesh's nodes, and of those of the analytical surfaces."""
    import scipy.sparse

    dimension, blocks = numbering.dimension, [scipy.sparse.eye_array(numbering.translations, numbering.size)]
    if count := contact.places.size:
        arms = np.repeat(contact.places - coordinates[contact.references], dimension, axis=0)
        modes = rigid_modes(arms, np.tile(np.arange(dimension), len(contact.places)))
        first = numbering.translations + len(numbering.rotations) * np.searchsorted(
            numbering.reference_nodes, contact.references
        )
        dofs = np.hstack(
            [displacement_dofs(contact.references, dimension), first[:, None] + np.arange(len(numbering.rotations))]
        )
        entries = modes.ravel(), np.repeat(dofs, dimension, axis=0).ravel(), modes.shape[1] * np.arange(count + 1)
        blocks.append(scipy.sparse.csr_array(entries, (count, numbering.size)))
    return scipy.sparse.vstack(blocks, format="csr")
