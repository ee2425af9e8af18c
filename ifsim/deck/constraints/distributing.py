"""*Distributing: a reference point that follows the mean motion of a surface, which stays free to deform."""

from typing import NamedTuple

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.deck.constraints.constraints import Constraints
from ifsim.deck.constraints.links import ALL, listed_components, rotations_of
from ifsim.deck.language.kinds import COMPONENT, AbaqusChoice
from ifsim.deck.language.problems import Abandoned, Mistake, Place, Problems
from ifsim.deck.language.schema import Block, Keyword, Option
from ifsim.deck.mesh.assembly import Scope
from ifsim.deck.mesh.sections import cover, widths_of
from ifsim.deck.mesh.sets import Sets
from ifsim.mesh.mesh import AXISYMMETRIC, SIDES, face_normals, jacobians
from ifsim.mesh.quadrature import rule
from ifsim.model.model import Section
from ifsim.model.numbering import displacement_dofs
from ifsim.model.rigid import rigid_modes

KEYWORDS = (
    Keyword(
        "Distributing",
        "The reference point of a *Coupling follows the mean translation and rotation of the surface, by area, so its "
        "load is spread linearly. The data may leave rotations out.",
        [
            Option(
                "weighting method",
                AbaqusChoice("uniform", lacking="linear, quadratic, cubic"),
                "accepted for exported decks",
                inert=True,
            ),
            Option("rotational coupling", AbaqusChoice("continuum", "structural"), "the same for solids", inert=True),
            Option("coupling", AbaqusChoice("continuum", "structural"), "the same for solids", inert=True),
        ],
        [Option("first", COMPONENT, "degree of freedom", required=True), Option("last", COMPONENT)],
        parents=["Coupling"],
    ),
)


class Distribution(NamedTuple):
    """The `shares` of the `nodes` add up to 1. `moments` are the means of their shape functions times the place."""

    place: Place
    reference: int
    nodes: Indices
    shares: Array
    moments: Array
    components: set[int]

    def add_to(self, constraints: Constraints, coordinates: Array) -> None:
        """By the rigid motion that fits the surface best. About a line of nodes, that has no rotation."""
        numbering, count = constraints.numbering, len(self.nodes)
        dimension, centre = numbering.dimension, self.shares @ coordinates[self.nodes]
        axes, weights = np.tile(np.arange(dimension), count), np.repeat(self.shares, dimension)
        modes = rigid_modes(np.repeat(coordinates[self.nodes] - centre, dimension, axis=0), axes)
        turning = rigid_modes(np.repeat(self.moments - np.outer(self.shares, centre), dimension, axis=0), axes)
        turning = turning[:, dimension:].T
        fit = np.vstack(
            [modes[:, :dimension].T * weights, np.linalg.pinv(turning @ modes[:, dimension:], 1e-12) @ turning]
        )
        own = rigid_modes(np.tile(coordinates[self.reference] - centre, (dimension, 1)), np.arange(dimension))
        leading = [*displacement_dofs(self.reference, dimension), *rotations_of(numbering, self.reference)]
        rows = np.vstack([own @ fit, fit[dimension:]])
        for component, dof, row in zip((*range(1, dimension + 1), *numbering.rotations), leading, rows):
            if component <= 3 or component in self.components:
                row[np.abs(row) < 1e-12 * np.abs(row).max()] = 0
                constraints.add([(dof, 1), *zip(displacement_dofs(self.nodes, dimension).ravel(), -row)], self.place)


def read_distribution(
    block: Block, reference: int, scope: Scope, sets: Sets, sections: tuple[Section, ...], problems: Problems
) -> Distribution:
    distributing, name, mesh = block.child("Distributing"), block["surface"], sets.mesh
    assert distributing is not None
    if not cover(sections, mesh):
        raise Abandoned
    if block.child("Kinematic"):
        raise Mistake("a *Coupling has either *Kinematic or *Distributing", distributing.place)
    components, areas = listed_components(distributing, problems), np.zeros(len(mesh.node_ids))
    if sets.of_nodes(name, scope) or not len(faces := sets.faces(name, scope)):
        areas[sets.surface_nodes(name, scope)] = 1
        moments = areas[:, None] * mesh.coordinates
    else:
        moments = np.zeros(mesh.coordinates.shape)
        for shape, nodes, mask in mesh.face_nodes(faces):
            (points, weights), places = rule(shape), mesh.coordinates[nodes]
            spans = (
                jacobians(shape, places, points)[..., 0]
                if shape.dimension == 1
                else face_normals(shape, places, points)
            )
            sizes = np.linalg.norm(spans, axis=2) * weights
            rings = sections[0].formulation == AXISYMMETRIC
            sizes *= (
                places[..., 0] @ shape.functions(points).T if rings else widths_of(sections)[faces[mask] // SIDES, None]
            )
            functions = shape.functions(points)
            np.add.at(areas, nodes, sizes @ functions)
            np.add.at(moments, nodes, np.einsum("fp,pn,fpd->fnd", sizes, functions, functions @ places))
    areas[reference] = moments[reference] = 0
    if not len(nodes := np.flatnonzero((areas != 0) | moments.any(axis=1))):
        raise Mistake("this *Coupling ties no node to its reference point: its surface is empty")
    shares = areas[nodes] / areas.sum(), moments[nodes] / areas.sum()
    return Distribution(block.place, reference, nodes, *shares, components or set(ALL))
