"""The regions of members. The points of an element run through its fibres, and within each through its stations."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.fem.members.geometry import UNREPORTED, Geometry
from ifsim.fem.terms.bars import AXIAL_STRESS
from ifsim.fem.terms.region import Blocks, Region
from ifsim.materials.cells import Cells
from ifsim.materials.elastic import Elastic
from ifsim.materials.elasticity import Elasticity
from ifsim.materials.material import Material, Outputs
from ifsim.model.members import Fibres, in_space

_ROW, _COLUMN = [0, 1, 2, 0, 1, 0], [0, 1, 2, 1, 2, 2]


@dataclass(frozen=True, eq=False)
class Fibred(Region):
    """`sectional` gives the strains of the sections, and `spread` those of the `fibres` from them.

    `axes` are those of the stations. The `geometry` is that of the whole region, also in a subset.
    """

    geometry: Geometry
    fibres: Fibres
    unknowns: Indices
    sectional: Array
    spread: Array
    axes: Array

    by_element: ClassVar[tuple[str, ...]] = (*Region.by_element, "unknowns", "sectional", "axes")

    @staticmethod
    def build(
        geometry: Geometry, material: Material, fibres: Fibres, elements: Indices, nodes: Indices, dofs: Indices
    ) -> "Fibred":
        shape, (points, weights) = geometry.shape, geometry.stations
        volumes = (geometry.measures(points, weights)[:, None] * fibres.areas[:, None]).reshape(len(nodes), -1)
        natural, spread = np.tile(points, (len(fibres.areas), 1)), geometry.spread(fibres, material.elasticity.poisson)
        shared = shape, material, elements, nodes, natural, shape.functions(natural), volumes, geometry.corners.shape[2]
        own = geometry, fibres, dofs, geometry.operator, spread, geometry.axes(points)
        return Fibred(*shared, *own, plane_stress=spread.shape[1] > 1, sizes=shape.length(geometry.extents))

    @property
    def components(self) -> int:
        return self.spread.shape[1]

    @property
    def dofs(self) -> Indices:
        return self.unknowns

    @property
    def _roles(self) -> Indices:
        return np.broadcast_to(self.geometry.roles, self.sectional.shape[1:3])

    def by_fibre(self, values: Array) -> Array:
        """Values at its points as (elements, fibres, stations, ...)."""
        return values.reshape(len(self.nodes), len(self.spread), -1, *values.shape[1:])

    def at_points(self, strains: Array) -> Array:
        """From those of the sections, (elements, stations, strains)."""
        found = (strains @ self._flat_spread.T).reshape(*strains.shape[:2], len(self.spread), -1)
        return found.swapaxes(1, 2).reshape(self.weights.size, -1)

    @property
    def _flat_spread(self) -> Array:
        return self.spread.reshape(-1, self.spread.shape[2])

    def resultants(self, stress: Array) -> Array:
        """What works on the strains of the sections, with their lengths or areas."""
        weighted = self.by_fibre(stress * self.weights.reshape(-1, 1)).swapaxes(1, 2)
        return weighted.reshape(*weighted.shape[:2], -1) @ self._flat_spread

    def station_operator(self) -> Array:
        return self.sectional

    def with_operator(self, operator: Array) -> "Fibred":
        return replace(self, sectional=operator)

    def operator(self) -> Array:
        found = self.spread[:, None] @ self.sectional[:, None]
        return found.reshape(*self.weights.shape, *found.shape[3:])

    def strains(self, displacement: Array) -> Array:
        return self.at_points(np.einsum("esgd,ed->esg", self.sectional, displacement.take(self.dofs)))

    def element_forces(self, stress: Array) -> Array:
        return np.einsum("esgd,esg->ed", self.sectional, self.resultants(stress))

    def matrices(self, moduli: Array) -> Iterator[tuple[slice, Array]]:
        count, stations, strains, width = self.sectional.shape
        weighted = self.by_fibre(moduli * self.weights.reshape(-1, 1, 1)).swapaxes(1, 2).reshape(count, stations, -1)
        products = np.einsum("fcg,fdh->fcdgh", self.spread, self.spread).reshape(-1, strains**2)
        stresses = (weighted @ products).reshape(count, stations, strains, strains) @ self.sectional
        yield slice(None), self.sectional.reshape(count, -1, width).swapaxes(1, 2) @ stresses.reshape(count, -1, width)

    def _add(self, batch: slice, matrices: Array, blocks: Blocks) -> None:
        blocks.add(self.dofs[batch], matrices)

    def cells(self, coordinates: Array, axisymmetric: bool) -> Cells:
        """One for each fibre, in its element's axes. A station of a quadratic element stands for half its width."""
        count, corners = len(self.spread), in_space(coordinates[self.nodes[:, : len(self.shape.linear.nodes)]])
        places = (corners - corners[:, :1]) @ self.axes[:, 0, :2].swapaxes(1, 2) / self.shape.order
        nodes = np.repeat(np.arange(places[..., 0].size, dtype=np.uint32).reshape(len(places), -1), count, axis=0)
        shares = np.repeat(self.by_fibre(self.weights.ravel()).sum(axis=1), count, axis=0)
        return Cells(places.reshape(-1, 2), nodes, shares)

    @cached_property
    def cell_sizes(self) -> Array:
        return np.repeat(self.sizes, len(self.spread))

    def _moments(self) -> Array:
        """Of the fibres' areas, with 1 and the two offsets: (3, 3)."""
        factors = np.column_stack([np.ones(len(self.fibres.areas)), self.fibres.places])
        return factors.T @ (self.fibres.areas[:, None] * factors)

    def _fibre_motion(self) -> tuple[Array, Array]:
        """A fibre moves by the sum of these three, times 1 and its two offsets: (elements, points, 3, 3, dofs)."""
        geometry, (points, weights) = self.geometry, self.geometry.mass_rule
        levers = np.moveaxis(np.cross(np.eye(3)[:, None, None, None], geometry.axes(points)[:, :, 1:]), 0, -1)
        motion = geometry.motion(points)[:, :, None]
        return geometry.measures(points, weights), np.concatenate([motion[..., :3, :], levers @ motion[..., 3:, :]], 2)

    def body_forces(self, rows: Indices, direction: Array) -> Array:
        measures, motion = self._fibre_motion()
        return np.einsum("eq,k,i,eqkid->ed", measures[rows], self._moments()[0], in_space(direction), motion[rows])

    def mass_matrices(self, coordinates: Array, rings: bool) -> Array:
        measures, motion = self._fibre_motion()
        weighted = np.einsum("eq,kl,eqlid->eqkid", measures, self._moments(), motion)
        shape = len(motion), -1, motion.shape[-1]
        return motion.reshape(shape).swapaxes(1, 2) @ weighted.reshape(shape)

    def section_forces(self, stress: Array) -> Array:
        """Its part of their means over each element, by their roles."""
        chosen = self._roles.reshape(-1, 1) == np.arange(UNREPORTED)
        return self.resultants(stress).reshape(len(self.nodes), -1) @ chosen / self.geometry.extents[:, None]

    def outputs(self) -> Outputs:
        axial: Outputs = {AXIAL_STRESS: lambda response: self.material.stress(response)[:, 0]}
        return super().outputs() | (axial if self.fibres.bars else {})

    @property
    def directions(self) -> Array:
        """The axes of the strains at each point, (elements, fibres, stations, 3, 3). Bars run along the first."""
        angles = np.zeros(len(self.spread)) if self.fibres.angles is None else self.fibres.angles
        turns = np.tile(np.eye(3), (len(angles), 1, 1))
        turns[:, 0, :2] = np.column_stack([np.cos(angles), np.sin(angles)])
        return turns[:, None] @ self.axes[:, None]

    def in_global_axes(self, tensors: Array, strain: bool) -> Array:
        local = np.zeros((len(tensors), 3, 3))
        for column, (i, j) in zip(tensors.T, zip(_ROW, _COLUMN)):
            local[:, i, j] = local[:, j, i] = column / (1 + (strain and i != j))
        axes = self.directions.reshape(-1, 3, 3)
        found = (axes.swapaxes(1, 2) @ local @ axes)[:, _ROW, _COLUMN] * np.repeat([1, 1 + strain], 3)
        return found[:, : 2 * self.dimension]


@dataclass(frozen=True, eq=False)
class Restraining(Fibred):
    """The shear, torsion and drilling of members. Each such strain is a station, whose weight is its stiffness."""

    roles: Indices

    @staticmethod
    def of(main: Fibred) -> "Restraining | None":
        if (own := main.geometry.restraints()) is None:
            return None
        material = Elastic(main.material.name, Elasticity(1.0, 0.0), None, damping=main.material.damping)
        natural = np.tile(main.natural.mean(axis=0), (len(own.roles), 1))
        shared = main.shape, material, main.elements, main.nodes, natural, main.shape.functions(natural), own.stiffness
        fibres, operator = Fibres(np.zeros((1, 2)), np.zeros(1)), np.ascontiguousarray(own.operator[:, :, None])
        rest = main.geometry, fibres, main.dofs, operator, np.ones((1, 1, 1)), main.axes[:0], own.roles
        return Restraining(*shared, main.dimension, *rest, sizes=main.sizes)

    @property
    def _roles(self) -> Indices:
        return self.roles

    @property
    def point_volumes(self) -> Array:
        return 0 * self.weights

    def cells(self, coordinates: Array, axisymmetric: bool) -> Cells:
        return Region.cells(self, coordinates, axisymmetric)

    def outputs(self) -> Outputs:
        return {}
