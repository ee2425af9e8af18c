"""The equation of the nonlocal strain: R = integral of N^T (ebar - source) + grad N^T g(1 - integrity) grad ebar."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.fem.assembly import assemble, joined, total
from ifsim.fem.regions.solid import Solid
from ifsim.linalg.factor import Sparse
from ifsim.materials.quantities import NONLOCAL_STRAIN
from ifsim.materials.response import Points
from ifsim.model.mesh import distinct


class Helmholtz:
    """Its `regions` are the domain's first ones, so arguments by region or by point may be the whole domain's.

    In a coupled vector its unknowns follow the `dofs`.
    """

    quantity = NONLOCAL_STRAIN

    def __init__(self, regions: list[Solid], dofs: int) -> None:
        self.nodes = distinct(joined(region.nodes for region in regions))
        numbers = np.zeros(self.nodes[-1] + 1, dtype=np.uint32)
        numbers[self.nodes] = np.arange(len(self.nodes))
        self.regions = [replace(region, rows=numbers[region.nodes]) for region in regions]
        self.interactions = [region.material.averaging for region in regions if region.material.averaging]
        self.size, self.point_count, self._dofs = len(self.nodes), regions[-1].points.stop, dofs
        self.constant = not any(interaction.localizing for interaction in self.interactions)

    @cached_property
    def coupled_rows(self) -> list[Indices]:
        return [region.rows + np.uint32(self._dofs) for region in self.regions]

    @cached_property
    def row_scales(self) -> Array:
        """E / h at each node, which gives the residual the units and the size of a force."""
        scales = np.zeros(self.size)
        for region in self.regions:
            sharpest = np.abs(region.gradients).max(axis=(1, 2, 3))
            scales[region.rows] = region.material.elasticity.young * sharpest[:, None]
        return scales

    @cached_property
    def thresholds(self) -> Array:
        """At each point, the value at which its material begins to change."""
        return joined(np.full(region.weights.size, region.material.threshold) for region in self.regions)

    def interpolate(self, nodal: Array) -> Array:
        return joined(region.interpolate(nodal) for region in self.regions)

    def integrate(self, values: Array) -> Array:
        """The integral of N^T values."""
        return total(region.integrate(values[region.points], self.size) for region in self.regions)

    def sources(self, given: Sequence[Points]) -> Array:
        """At its points."""
        return joined(points.source.value for points in given[: len(self.regions)] if points.source)

    def product(self, integrities: Sequence[Array], nodal: Array) -> Array:
        """Its matrix times `nodal`, without forming it."""
        fluxes = (
            region.diffuse(interaction(1 - integrity)[0], nodal)
            for region, interaction, integrity in zip(self.regions, self.interactions, integrities)
        )
        return self.integrate(self.interpolate(nodal)) + total(fluxes)

    def matrix(self, integrities: Sequence[Array] | None = None) -> Sparse:
        """By default, of the sound body."""
        parts = []
        for number, (region, interaction) in enumerate(zip(self.regions, self.interactions)):
            pairs = (region.functions[:, :, None] * region.functions[:, None]).reshape(len(region.functions), -1)
            g = region.table(interaction(1 - integrities[number])[0]) if integrities else interaction.g
            slopes = region.gradients * np.sqrt(region.weights * g)[..., None, None]
            slopes = slopes.transpose(0, 2, 1, 3).reshape(*region.rows.shape, -1)
            stiffness = slopes @ slopes.transpose(0, 2, 1).copy()
            parts.append((region.rows, region.rows, stiffness + (region.weights @ pairs).reshape(stiffness.shape)))
        return assemble(parts, self.size)
