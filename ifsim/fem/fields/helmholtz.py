"""The equation of the nonlocal strain: R = integral of N^T (ebar - source) + grad N^T g(1 - integrity) grad ebar."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import scipy.sparse

from ifsim.arrays import Array, Indices
from ifsim.fem.fields.equation import FieldEquation
from ifsim.fem.matrices import IncrementalMatrix, product
from ifsim.fem.terms.field_kernels import add_diffusion
from ifsim.fem.terms.region import Blocks
from ifsim.fem.terms.solid import Solid
from ifsim.linalg.constrained import Dependence
from ifsim.linalg.factor import Sparse
from ifsim.machine import processes
from ifsim.materials.quantities import NONLOCAL_STRAIN
from ifsim.materials.response import Points
from ifsim.mesh.refinement_tree import RefinementTree


class Helmholtz(FieldEquation):
    quantity = NONLOCAL_STRAIN

    def __init__(self, regions: list[Solid], dofs: int, tree: RefinementTree | None = None) -> None:
        super().__init__(regions, dofs, tree)
        hanging, matrix = self._hanging(linear=False)
        self.hanging = Dependence.of(hanging, matrix[hanging]) if len(hanging) else None
        self.interactions = [region.material.averaging for region in regions if region.material.averaging]
        self.constant = not any(interaction.localizing for interaction in self.interactions)

    @cached_property
    def row_scales(self) -> Array:
        """E / h at each node, which gives the residual the units and the size of a force."""
        scales = np.zeros(self.size)
        for region in self.regions:
            sharpest = np.abs(region.gradients).max(axis=(1, 2, 3))
            scales[region.rows] = region.material.elasticity.young * sharpest[:, None]
        return processes.highest_entries(scales)

    def gathered(self, residual: Array) -> Array:
        """With that of each hanging node passed on to those that it follows."""
        return self.hanging.gathered(residual) if self.hanging else residual

    @cached_property
    def nodal_thresholds(self) -> Array:
        """The least of those of the materials around each node."""
        thresholds = np.full(self.size, np.inf)
        for region, rows in zip(self.regions, self.region_rows):
            thresholds[rows] = np.minimum(thresholds[rows], region.material.threshold)
        return thresholds

    @property
    def lengths(self) -> list[float]:
        return [interaction.length for interaction in self.interactions]

    @property
    def unit(self) -> float:
        least = min(region.material.threshold for region in self.regions)
        return least if np.isfinite(least) else 1e-300

    def sensitivity(self, nodal: Array) -> Array:
        return 1 / np.maximum(nodal, self.nodal_thresholds)

    @cached_property
    def _sound(self) -> Sparse:
        return self.assembled([1.0] * len(self.regions), [interaction.g for interaction in self.interactions])

    @cached_property
    def incremental(self) -> IncrementalMatrix:
        regions, interactions, slots = self.regions, self.interactions, self.pattern.slots

        def update(number: int, elements: Indices, old: Array, new: Array, values: Array) -> None:
            change = interactions[number](1 - new)[0] - interactions[number](1 - old)[0]
            add_diffusion(regions[number].geometry, elements, change, slots[number], values)

        return IncrementalMatrix(regions, self._sound.data, update)

    def product(self, integrities: Sequence[Array], nodal: Array) -> Array:
        values = self._sound.data if self.constant else self.incremental.at(integrities)
        blocks = Blocks(self._sound.indptr, self._sound.indices, values[:, None, None])
        return processes.assembled(product(blocks, nodal[:, None], self.size))

    def matrix(self, integrities: Sequence[Array] | None = None) -> Sparse:
        """By default, of the sound body."""
        sound = self._sound
        if not integrities or self.constant:
            return sound
        return scipy.sparse.csr_array((self.incremental.afresh(integrities), sound.indices, sound.indptr), sound.shape)

    def tangent(self, integrities: Sequence[Array], given: Sequence[Points]) -> Sparse:
        return self.matrix(integrities)
