"""The force and moment on a cut, from the balance of all that lies on its normal's side.

The nodal forces of the elements that the plane passes through give those of the loads on the nodes of that side. So the
result is as exact as the equilibrium is, whatever the stresses look like near the plane.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.fem.domain import Domain
from ifsim.fem.drives import Instant
from ifsim.fem.interfaces.operator import Interfaces
from ifsim.fem.loads import Loading, nodal_forces, resultants
from ifsim.fem.state import State
from ifsim.fem.terms.bars import HoopBars
from ifsim.fem.terms.hourglass import HourglassControl
from ifsim.fem.terms.one_point import OnePoint
from ifsim.machine.processes import assembled
from ifsim.mesh.clipping import clipped
from ifsim.mesh.mesh import SIDES
from ifsim.model.cuts import ON_PLANE, Cut
from ifsim.model.steps import Amplitude, DefaultAmplitude, Load


class FreeBody:
    """Nodes on the plane belong to the rest, unless no others lie on the normal's side."""

    def __init__(self, domain: Domain, cut: Cut) -> None:
        self._domain, self._cut, mesh, attached = domain, cut, domain.mesh, domain.model.multipoint
        members = np.arange(mesh.element_count)
        if cut.elements is not None:
            members = members[np.isin(domain.model.roots_of(members), cut.elements)]
        self._distances = (mesh.coordinates - cut.point) @ cut.normal
        self._distances[np.abs(self._distances) < ON_PLANE * mesh.size] = 0
        solids = members[members < mesh.first_bar]
        self._on_plane = not (self._distances[mesh.nodes_of(solids) if len(solids) else mesh.used] > 0).any()
        self._ahead = self._distances >= 0 if self._on_plane else self._distances > 0
        shares = 1.0 * self._ahead
        shares[attached.nodes] = np.bincount(attached.nodes, attached.weights * shares[attached.hosts])[attached.nodes]
        self._ahead[attached.nodes] = False
        self._parts, self._places, crossed = [], mesh.coordinates, [members[:0]]
        for number, region in enumerate(domain.regions):
            own = shares[region.whole.nodes]
            whole = (np.abs(own - 1) < 1e-9).all(axis=1) | (own == 0).all(axis=1)
            mask = ~whole & np.isin(region.whole.elements, members)
            crossed.append(region.whole.elements[mask])
            if len(rows := np.flatnonzero(mask[region.whole.rows])):
                self._parts.append((number, rows, region.subset(rows)))
        self._elements = np.concatenate(crossed)
        self._nodes, self._inner = mesh.nodes_of(members), lru_cache(maxsize=1)(self._inner_rows)
        self._corrections = lru_cache(maxsize=1)(self._corrections_of)

    def resultants(self, state: State, stresses: Sequence[Array], now: Instant) -> Array:
        """(2, 6): the shares of the solids and of the bars. `stresses` are those of each region of the `state`."""
        domain, forces = self._domain, np.zeros((2, self._domain.size))
        controls = iter(term for term in state.terms if isinstance(term, HourglassControl))
        control = {n: next(controls) for n, region in enumerate(domain.regions) if isinstance(region, OnePoint)}
        self._places = state.deformation.places if state.deformation else domain.mesh.coordinates
        for number, rows, part in self._parts:
            stress = domain.regions[number].table(stresses[number])[rows].reshape(-1, part.components)
            # What acts around the axis does not pass through the cut.
            stress[:, 2:3] *= not domain.model.axisymmetric
            if not isinstance(part, HoopBars):
                forces[int(part.elements[0] >= domain.mesh.first_bar)] += (
                    state.regions[number].subset(rows) if state.deformation else part
                ).forces(stress, domain.size)
            if isinstance(part, OnePoint):
                forces[0] += control[number].forces_of(part, rows, now.displacement)
        if joints := state.joints:
            forces[0] += joints.interfaces.forces(joints.tractions * self._inner(joints.interfaces))
        found = assembled(np.array([self._summed(force) for force in forces]))
        for amplitude, correction in self._corrections(now.loading).items():
            found[int(not domain.mesh.first_bar)] += now.loading.factor(amplitude, now.time) * correction
        return found

    def _inner_rows(self, interfaces: Interfaces) -> Indices:
        """Mask of those between its own nodes. The others hold it from outside."""
        outside = np.ones(self._domain.size)
        self._domain.by_node(outside)[self._nodes] = 0
        grounded = interfaces.joined([np.full(part.gaps.shape, part.grounded) for part in interfaces.parts])
        return ~grounded & (abs(interfaces.operator) @ outside == 0)

    def _summed(self, force: Array) -> Array:
        """Over the nodes of the normal's side. An attached node hands its force to its hosts."""
        nodal, attached = self._domain.by_node(force), self._domain.model.multipoint
        ahead, places = self._ahead[attached.hosts], self._places
        handed = attached.weights[ahead, None] * nodal[attached.nodes[ahead]]
        numbering = self._domain.model.numbering
        moments = numbering.rotation_vectors(force)[self._ahead[numbering.reference_nodes]].sum(axis=0)
        found = self._about(places[self._ahead], nodal[self._ahead]) + self._about(
            places[attached.hosts[ahead]], handed
        )
        return found + np.append(np.zeros(3), moments)

    def _about(self, places: Array, forces: Array) -> Array:
        arms, forces = (np.pad(each, ((0, 0), (0, 3 - each.shape[1]))) for each in (places - self._cut.about, forces))
        return np.append(forces.sum(axis=0), np.cross(arms, forces).sum(axis=0))

    def _corrections_of(self, loading: Loading) -> dict[DefaultAmplitude | Amplitude, Array]:
        """Within the elements that are cut, a distributed load counts from the plane on, and not from their nodes."""
        return {
            amplitude: np.sum([np.zeros(6), *(part for load in loads for part in self._correction(load))], axis=0)
            for amplitude, loads in loading.loads.items()
        }

    def _correction(self, load: Load) -> Iterator[Array]:
        domain, mesh, on_faces = self._domain, self._domain.mesh, load.on_faces
        targets = load.targets[np.isin(load.targets // (SIDES if on_faces else 1), self._elements)]
        if load.nodal or not len(targets):
            return
        load = replace(load, targets=targets)
        yield -self._summed(nodal_forces(domain, [load]))
        forces = resultants(domain, load)
        in_elements = ((block.shape, block.nodes[rows], mask) for block, rows, mask in mesh.split(targets))
        for shape, nodes, mask in mesh.face_nodes(targets) if on_faces else in_elements:
            rows, measures, centres, ahead = clipped(
                shape, mesh.coordinates[nodes], self._distances[nodes], self._on_plane
            )
            measures = measures * centres[:, 0] if domain.model.axisymmetric else measures
            yield self._about(centres, (ahead * _shares(rows, measures))[:, None] * forces[mask][rows])


def _shares(rows: Indices, measures: Array) -> Array:
    return measures / np.maximum(np.bincount(rows, measures), 1e-300)[rows]
