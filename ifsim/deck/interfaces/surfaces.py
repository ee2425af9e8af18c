"""The facets that a deck's surfaces stand for in contact.

Each comes from a source: a solid's face, a rigid facet, or an analytical surface. Rigid ones touch with both sides.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.deck.constraints.constraints import Constraints, one_node
from ifsim.deck.constraints.ties import faces_among
from ifsim.deck.interfaces.analytical import facets_of
from ifsim.deck.language.problems import Mistake
from ifsim.deck.mesh.catalogue import Definition
from ifsim.deck.mesh.sections import moduli_of, widths_of
from ifsim.deck.mesh.sets import Sets
from ifsim.mesh.facets import Facets, turned_over
from ifsim.mesh.locating import Cells
from ifsim.mesh.mesh import BOTTOM, FIRST_EDGE, SIDES, TOP, face_normals
from ifsim.mesh.quadrature import rule, volumes
from ifsim.model.model import Section


class Gathered(NamedTuple):
    """By facet: its source, its centre, and the rest as in `ContactSurfaces`."""

    facets: Facets
    sources: Indices
    centres: Array
    compliances: Array
    thicknesses: Array
    places: Array
    references: Indices


class Surfaces:
    def __init__(self, sets: Sets, sections: tuple[Section, ...], constraints: Constraints) -> None:
        self._sets, self._mesh, self._sections, self._constraints = sets, sets.mesh, sections, constraints
        self._first_marker = SIDES * self._mesh.element_count
        self._first_analytical = self._first_marker + max([0, *(part.elements.stop for part in sets.assembly.markers)])
        self.analytical: dict[Definition, int] = {}
        """With the reference point of each."""
        rigid = [np.zeros(0, dtype=int)]
        for scope, block in sets.assembly.given("Rigid Body"):
            rigid += [sets.elements(block["elset"], scope)] if block["elset"] else []
            if block["analytical surface"] and (surface := sets.analytical(block["analytical surface"], scope)):
                self.analytical[surface] = one_node(sets, block["ref node"], scope)
        self._rigid = np.concatenate(rigid)

    def named(self, name: str) -> tuple[Indices, Indices]:
        """Its sources, and its nodes that lie on none."""
        sets, none = self._sets, np.zeros(0, dtype=int)
        if surface := sets.analytical(name, sets.top):
            if surface not in self.analytical:
                raise Mistake(f"the analytical surface {name} belongs to no *Rigid Body")
            return np.array([self._first_analytical + list(self.analytical).index(surface)]), none
        if sets.of_nodes(name, sets.top):
            faces = faces_among(self._mesh, nodes := sets.surface_nodes(name, sets.top))
            found = faces, np.setdiff1d(nodes, self._mesh.nodes_on(faces))
        elif len(facets := sets.facets(name, sets.top)):
            if not np.isin(facets, self._rigid).all():
                raise Mistake(f"the rigid facets of {name} belong to no *Rigid Body")
            found = self._first_marker + facets, none
        else:
            faces = sets.faces(name)
            edges = self._mesh.are_members(faces // SIDES) & (faces % SIDES >= FIRST_EDGE)
            found = faces[~edges], self._mesh.nodes_on(faces[edges])
        if not any(map(len, found)):
            raise Mistake(f"the surface {name} is empty")
        return found

    @cached_property
    def exterior(self) -> Indices:
        """All sources, but for faces that are tied or embedded."""
        mesh, faces, constraints = self._mesh, self._mesh.boundary_faces, self._constraints
        held = faces_among(mesh, np.concatenate([constraints.embedded, *(tie.nodes for tie in constraints.ties)]))
        parts = [part for part in self._sets.assembly.markers if part.cells.type.facet]
        facets = [np.intersect1d(np.arange(part.first, part.elements.stop), self._rigid) for part in parts]
        others = [self._first_marker + own for own in facets], self._first_analytical + np.arange(len(self.analytical))
        sheets = np.append(mesh.sheets(TOP), mesh.sheets(BOTTOM))
        faces = np.append(faces, sheets[~np.isin(sheets // SIDES, held // SIDES)])
        return np.concatenate([np.setdiff1d(faces, held), *others[0], others[1]])

    def gathered(self, sources: Indices) -> Gathered:
        mesh, faces = self._mesh, sources[sources < self._first_marker]
        # A collapsed element has a face with no area.
        faces = faces[self._areas(faces) > 1e-12 * mesh.size ** (mesh.dimension - 1)]
        parts: list[tuple[Cells, Indices]] = [
            ((shape, nodes), faces[mask]) for shape, nodes, mask in mesh.face_nodes(faces)
        ]
        edges = [shape.longest_edges(mesh.coordinates[nodes]) for (shape, nodes), _ in parts]
        size = float(np.median(np.concatenate(edges))) if edges else mesh.size / 20
        solid, markers = len(faces), sources[(sources >= self._first_marker) & (sources < self._first_analytical)]
        rigid, places, references = list[tuple[Cells, Indices]](), [np.zeros((0, mesh.dimension))], list[int]()
        for part in self._sets.assembly.markers:
            own = markers[
                (markers >= self._first_marker + part.first) & (markers < self._first_marker + part.elements.stop)
            ]
            if len(own) and part.cells.type.shape:
                rigid.append(((part.cells.type.shape, part.nodes[own - self._first_marker - part.first]), own))
        for source, (surface, reference) in enumerate(self.analytical.items(), self._first_analytical):
            if source in sources:
                points, (shape, nodes) = facets_of(surface, mesh, size)
                rigid.append(((shape, nodes + len(mesh.node_ids) + len(references)), np.full(len(nodes), source)))
                places, references = [*places, points], references + [reference] * len(points)
        parts += [(cells, own) for side, own in rigid for cells in (side, turned_over(side))]
        coordinates, sources = np.vstack([mesh.coordinates, *places]), np.concatenate([own for _, own in parts])
        depths, compliances, thicknesses = np.zeros(len(sources)), np.zeros(len(sources)), np.full(len(sources), np.inf)
        elements, moduli = sources[:solid] // SIDES, moduli_of(self._sections)
        depths[:solid], thicknesses[:solid] = self._depths(sources[:solid]), widths_of(self._sections)[elements]
        thicknesses[:solid][mesh.are_members(elements)] = 1.0
        compliances[:solid] = depths[:solid] / moduli[elements] * ~np.isin(elements, self._rigid)
        usual = size / np.delete(moduli, self._rigid[self._rigid < len(moduli)]).max(initial=1e-300)
        thicknesses[solid:] = widths_of(self._sections)[: mesh.solid_count].max(initial=0.0) or 1.0
        centres = np.concatenate([coordinates[nodes].mean(axis=1) for (_, nodes), _ in parts])
        facets = Facets.of([cells for cells, _ in parts], depths, coordinates)
        virtual = np.vstack(places), np.array(references, dtype=int)
        return Gathered(facets, sources, centres, np.append(compliances, usual), thicknesses, *virtual)

    def _depths(self, faces: Indices) -> Array:
        """The volume of each one's solid, over its own area."""
        mesh, depths = self._mesh, np.zeros(len(faces))
        for block, rows, mask in mesh.split(faces // SIDES):
            depths[mask] = volumes(block.shape, mesh.coordinates[block.nodes[rows]])[0]
        sheets = np.where(mesh.are_members(faces // SIDES), widths_of(self._sections)[faces // SIDES], 1.0)
        return sheets * depths / self._areas(faces)

    def _areas(self, faces: Indices) -> Array:
        mesh, areas = self._mesh, np.zeros(len(faces))
        for shape, nodes, mask in mesh.face_nodes(faces):
            points, weights = rule(shape)
            areas[mask] = np.linalg.norm(face_normals(shape, mesh.coordinates[nodes], points), axis=2) @ weights
        return areas
