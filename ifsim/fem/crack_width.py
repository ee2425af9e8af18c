"""The width of cracks: the inelastic strain across an element, times its extent; in a field, integrated across."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.fem import chords
from ifsim.fem.assembly import incidence_of, joined
from ifsim.fem.domain import Domain
from ifsim.fem.members.regions import Fibred
from ifsim.fem.state import State
from ifsim.machine import processes
from ifsim.machine.compiled import kernel
from ifsim.machine.parallel import run_ranges
from ifsim.materials.cells import Cells, principal_axes
from ifsim.materials.response import Response

# Over a field's length: how far a crack can reach to each side of an element in it.
_REACH = 5.0
# Of the largest opening of a single element. The widest crack does not have its ridge in one with less.
_CANDIDATE = 0.25


class _Cracked(NamedTuple):
    """Some `elements` of a region, with their mean inelastic strain, its largest axis, and their own opening."""

    elements: Indices
    strain: Array
    normals: Array
    openings: Array


class Cracks(NamedTuple):
    """In the mesh's `elements`, each for itself: the inelastic strain along the normal, and the width."""

    elements: Indices
    strains: Array
    normals: Array
    widths: Array


@kernel
def _inelastic_means(
    elements: Indices, cracked: Indices, weights: Array, strain: Array, elastic: Array, integrity: Array
) -> Array:
    """Only the `cracked` points add to the mean of an element."""
    means = np.zeros((len(elements), strain.shape[2]))
    for k in range(len(elements)):
        e, volume = elements[k], 0.0
        for q in range(weights.shape[1]):
            volume += weights[e, q]
        for q in range(weights.shape[1]):
            if cracked[e, q]:
                for c in range(strain.shape[2]):
                    means[k, c] += weights[e, q] / volume * (strain[e, q, c] - integrity[e, q] * elastic[e, q, c])
    return means


class CrackWidths:
    def __init__(self, domain: Domain) -> None:
        self._domain = domain
        self._smeared = domain.field.regions if domain.field else []
        self._firsts = np.cumsum([0, *(len(region.whole.nodes) for region in self._smeared)])

    @staticmethod
    def of(domain: Domain) -> "CrackWidths | None":
        return CrackWidths(domain) if any(region.material.cracks for region in domain.regions) else None

    def in_elements(self, state: State, least: float = 0.0) -> Array:
        """In a field, only where an element has `least` of the largest opening."""
        domain, widths, smeared = self._domain, np.zeros(self._domain.mesh.element_count), []
        for number, region in enumerate(domain.regions):
            if region.material.cracks and (cracked := self._cracked(state, number)):
                if number < len(self._smeared):
                    rows = np.arange(*self._firsts[number : number + 2])[region.whole.rows]
                    smeared += [cracked._replace(elements=rows[cracked.elements])] * (not region.whole.copy)
                else:
                    own = region.elements[cracked.elements]
                    widths[own] = np.maximum(widths[own], cracked.openings)
        widths = domain.whole.by_element(widths)
        if smeared := processes.chained(smeared):
            elements, strain, normals, openings = map(np.concatenate, zip(*smeared))
            everywhere, chosen = np.zeros((self._firsts[-1], strain.shape[1])), openings >= least * openings.max()
            everywhere[elements], found = strain, np.empty(chosen.sum())
            arguments = (elements[chosen], normals[chosen], self._mesh, everywhere, found)
            run_ranges(chords.across_cracks, len(found), 2000, *arguments)
            widths[joined(region.whole.elements for region in self._smeared)[elements[chosen]]] = found
        return widths

    def of_elements(self, state: State) -> Cracks:
        dimension = self._domain.mesh.dimension
        parts = [Cracks(np.zeros(0, dtype=int), np.zeros(0), np.zeros((0, dimension)), np.zeros(0))]
        for number, region in enumerate(self._domain.regions):
            if region.material.cracks and not region.whole.copy and (own := self._cracked(state, number)):
                strains = np.maximum(principal_axes(own.strain)[0] if own.strain.shape[1] > 1 else own.strain[:, 0], 0)
                parts.append(Cracks(region.elements[own.elements], strains, own.normals, own.openings))
        return Cracks(*map(np.concatenate, zip(*processes.chained(parts))))

    def largest(self, state: State) -> float:
        return float(self.in_elements(state, _CANDIDATE).max())

    def _cracked(self, state: State, number: int) -> _Cracked | None:
        region, response = self._domain.regions[number], state.responses[number]
        cracked = region.table(region.material.cracked(response))
        if not len(elements := np.flatnonzero(cracked @ np.ones(cracked.shape[1], dtype=bool))):
            return None
        if isinstance(region, Fibred):
            return self._in_fibres(region, response, self._domain.cells[number], elements)
        strain, elastic, integrity = map(region.table, (response.strain, response.elastic_strain, response.integrity))
        means = _inelastic_means(elements, cracked, region.weights, strain, elastic, integrity)
        if number >= len(self._smeared) and (cells := self._domain.cells[number]).quadratic and cells.tapered:
            # Their mean strain gives up to twice the jump, as the mid-side nodes go with one side of the crack.
            whole = region.weights[elements, None] / region.volumes[elements, None, None]
            if state.imposed:
                moved = region.subset(elements).strains(self._domain.by_node(state.displacement))
                strain = strain.copy()
                strain[elements] = moved.reshape(len(elements), -1, region.components)
            means += self._between_corners(state, number, elements) - (whole @ strain[elements])[:, 0]
        largest, normals, _ = principal_axes(means)
        openings = np.maximum(largest, 0) * self._domain.cells[number].extents(elements, normals)
        return _Cracked(elements, means, normals, openings)

    def _in_fibres(self, region: Fibred, response: Response, cells: Cells, elements: Indices) -> _Cracked:
        """In the fibre of each element that has opened most."""
        inelastic = response.strain - response.integrity[:, None] * response.elastic_strain
        means = region.by_fibre(inelastic * region.material.cracked(response)[:, None])[elements].mean(axis=2)
        rows, (count, fibres, components) = np.arange(len(elements)), means.shape
        if components == 1:
            openings, normals = (
                means[..., 0] * region.geometry.extents[elements, None],
                np.tile([1.0, 0], (count, fibres, 1)),
            )
        else:
            largest, normals, _ = principal_axes(means.reshape(-1, components))
            extents = cells.extents((fibres * elements[:, None] + np.arange(fibres)).ravel(), normals)
            openings, normals = (
                (region.shape.order * largest * extents).reshape(count, -1),
                normals.reshape(count, -1, 2),
            )
        widest = openings.argmax(axis=1)
        normals = np.einsum("ea,eai->ei", normals[rows, widest], region.axes[elements, 0, :2, : region.dimension])
        return _Cracked(elements, means[rows, widest], normals, np.maximum(openings[rows, widest], 0))

    def _between_corners(self, state: State, number: int, elements: Indices) -> Array:
        """The strains of the linear elements on the same corners. In 2D, only those within the plane count."""
        domain, region = self._domain, self._domain.regions[number]
        corners = region.nodes[elements, : len(region.shape.linear.nodes)]
        places = domain.mesh.coordinates[corners]
        slopes = (
            np.linalg.pinv(places - places.mean(axis=1, keepdims=True)) @ domain.by_node(state.displacement)[corners]
        )
        pairs = [(0, 0), (1, 1), (2, 2), (0, 1), (1, 2), (0, 2)][: 2 * region.dimension]
        slopes = np.pad(slopes, [(0, 0), *[(0, 3 - region.dimension)] * 2])
        return np.column_stack([slopes[:, i, j] + (i != j) * slopes[:, j, i] for i, j in pairs])

    @cached_property
    def _mesh(self) -> tuple[Array, Array, Array, Indices, Indices]:
        regions, coordinates = self._smeared, self._domain.mesh.coordinates
        corners = [region.whole.nodes[:, : len(region.shape.linear.nodes)] for region in regions]
        count = max(len(region.shape.faces) for region in regions)
        planes = [
            chords.face_planes(coordinates[nodes], [list(face) for face in region.shape.faces], count)
            for region, nodes in zip(regions, corners)
        ]
        fields = [region.material.averaging or region.material.smearing for region in regions]
        reaches = np.repeat([_REACH * field.length for field in fields if field], np.diff(self._firsts))
        incidence = incidence_of(corners, len(coordinates))
        touching = incidence @ incidence.T
        centres = np.concatenate([coordinates[nodes].mean(axis=1) for nodes in corners])
        return centres, np.concatenate(planes), reaches, touching.indptr.astype(int), touching.indices.astype(np.int32)
