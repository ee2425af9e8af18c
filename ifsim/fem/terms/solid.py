"""Isoparametric solids, by the compiled kernels."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import cached_property, partial
from typing import ClassVar, Self

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.fem.terms import field_kernels, kernels
from ifsim.fem.terms.element_loop import Geometry
from ifsim.fem.terms.region import Blocks, Region
from ifsim.machine.parallel import run_ranges, sum_ranges
from ifsim.materials.material import Material
from ifsim.mesh.mesh import AXISYMMETRIC, PLANE_STRAIN, PLANE_STRESS, determinants, inverses, jacobians
from ifsim.mesh.shapes import Shape

_NO_HOOP, _NO_ROWS = np.zeros((0, 0)), np.zeros((0, 0), dtype=np.uint32)
_BATCH = 16384


@dataclass(frozen=True, eq=False)
class Solid(Region):
    """`gradients` are (elements, points, nodes, dimension). `rows` numbers a field's unknowns as `nodes` does nodes."""

    gradients: Array
    hoop: Array
    rows: Indices

    by_element: ClassVar[tuple[str, ...]] = (*Region.by_element, "gradients", "hoop", "rows")

    @classmethod
    def build(
        cls,
        shape: Shape,
        rule: tuple[Array, Array],
        material: Material,
        formulation: str,
        elements: Indices,
        nodes: Indices,
        coordinates: Array,
        thickness: Array,
    ) -> Self:
        natural, weights, volumes = rule[0], np.outer(thickness, rule[1]), np.empty(len(nodes))
        functions, gradients = shape.functions(natural), np.empty((*weights.shape, *shape.nodes.shape))
        for start in range(0, len(nodes), _BATCH):
            batch = slice(start, start + _BATCH)
            corners = coordinates[nodes[batch]]
            matrices = jacobians(shape, corners - corners[:, :1], natural)
            scales = determinants(matrices)
            weights[batch] *= scales
            volumes[batch] = scales @ rule[1]
            np.matmul(shape.gradients(natural), inverses(matrices), out=gradients[batch])
        hoop = _NO_HOOP
        if formulation == AXISYMMETRIC:
            radii = coordinates[nodes, 0] @ functions.T
            hoop, weights = 1 / radii, 2 * np.pi * radii * weights
        nodes = np.ascontiguousarray(nodes, dtype=np.uint32)
        shared = (shape, material, elements, nodes, natural, functions, weights, shape.dimension)
        return cls(
            *shared, gradients, hoop, _NO_ROWS, plane_stress=formulation == PLANE_STRESS, sizes=shape.length(volumes)
        )

    def at(self, natural: Array, coordinates: Array) -> "Solid":
        """The same elements, for evaluating fields at other points. Its weights integrate nothing."""
        formulation = AXISYMMETRIC if len(self.hoop) else PLANE_STRESS if self.plane_stress else PLANE_STRAIN
        rule, ones = (natural, np.ones(len(natural))), np.ones(len(self.nodes))
        other = Solid.build(self.shape, rule, self.material, formulation, self.elements, self.nodes, coordinates, ones)
        return replace(other, rows=self.rows)

    @property
    def _thinning(self) -> float:
        poisson = self.material.elasticity.poisson
        return -poisson / (1 - poisson) if self.plane_stress else 0.0

    @cached_property
    def geometry(self) -> Geometry:
        counts = (0,) * self.dimension, (0,) * len(self.shape.nodes)
        arrays = self.nodes, self.functions, self.gradients, self.weights, self.hoop
        nodes, functions, gradients, weights, hoop = map(np.ascontiguousarray, arrays)
        return *counts, nodes, functions, gradients, weights, hoop, self._thinning

    def table(self, values: Array) -> Array:
        """The kernels take contiguous arrays."""
        return super().table(np.ascontiguousarray(values))

    @cached_property
    def _elastic(self) -> tuple[Geometry, float, float]:
        return self.geometry, self.material.elasticity.lame, self.material.elasticity.shear

    @cached_property
    def _work(self) -> tuple[int, int]:
        return len(self.nodes), self.gradients[0].size

    def operator(self) -> Array:
        b = np.zeros((*self.weights.shape, self.components, *self.gradients.shape[2:]))
        for i in range(self.dimension):
            b[:, :, i, :, i] = self.gradients[..., i]
        for row, (i, j) in enumerate(((0, 1), (1, 2), (0, 2))[: self.components - 3], 3):
            b[:, :, row, :, i], b[:, :, row, :, j] = self.gradients[..., j], self.gradients[..., i]
        if self.plane_stress:
            b[:, :, 2] = self._thinning * self.gradients
        if len(self.hoop):
            b[:, :, 2, :, 0] = self.hoop[..., None] * self.functions
        return b.reshape(*b.shape[:3], -1)

    def with_operator(self, operator: Array) -> "Tabulated":
        return Tabulated(**{field.name: getattr(self, field.name) for field in fields(Solid)}, condensed=operator)

    def strains(self, displacement: Array) -> Array:
        strain = np.empty((self.weights.size, self.components))
        run_ranges(kernels.strains, *self._work, self.geometry, np.ascontiguousarray(displacement), self.table(strain))
        return strain

    def element_forces(self, stress: Array) -> Array:
        return np.einsum("eqd,eq->ed", self.adjoint(stress), self.weights)

    def forces(self, stress: Array, size: int) -> Array:
        return sum_ranges(kernels.forces, *self._work, self.geometry, self.table(stress), size)

    def elastic_forces(self, integrity: Array, strain: Array, size: int) -> Array:
        tables = self.table(integrity), self.table(strain)
        return sum_ranges(kernels.elastic_forces, *self._work, *self._elastic, *tables, size)

    def secant_forces(self, integrity: Array, displacement: Array, size: int) -> Array:
        count, cost = self._work
        arguments = (
            *self._elastic,
            self.table(integrity),
            np.ascontiguousarray(displacement),
            max(size, displacement.size),
        )
        return sum_ranges(kernels.secant_forces, count, 2 * cost, *arguments)[:size]

    def flow(self, moduli: Array) -> Callable[[Array, int], Array]:
        count, cost = self._work
        product = partial(sum_ranges, kernels.moduli_forces, count, 3 * cost, self.geometry, self.table(moduli))
        return lambda displacement, size: product(np.ascontiguousarray(displacement), size)

    def add_secant_stiffness(self, integrity: Array, blocks: Blocks) -> None:
        count = len(blocks.first) - 1
        cost = self.gradients.size * self.shape.nodes.size // count
        run_ranges(kernels.stiffness, count, cost, *self._elastic, self.table(integrity), *blocks)

    def interpolate(self, nodal: Array) -> Array:
        return (nodal.take(self.rows) @ self.functions.T).ravel()

    def integrate(self, values: Array, size: int) -> Array:
        """The integral of N^T values."""
        arguments = (self.geometry, self.rows, self.table(values), size)
        return sum_ranges(field_kernels.integrals, len(self.rows), self.functions.size, *arguments)

    def diffuse(self, coefficient: Array, nodal: Array) -> Array:
        """The integral of grad N^T coefficient grad(nodal)."""
        arguments = (self.geometry, self.rows, self.table(coefficient), nodal)
        return sum_ranges(field_kernels.diffusion, *self._work, *arguments)

    def adjoint(self, tensors: Array) -> Array:
        """B^T tensor at each point, (elements, points, dofs), without forming B."""
        dimension, tensors = self.dimension, self.table(tensors)
        matrix = tensors[..., np.array([[0, 3, 5], [3, 1, 4], [5, 4, 2]])[:dimension, :dimension]]
        if dimension == 2:
            matrix = matrix + self._thinning * tensors[..., 2, None, None] * np.eye(2)
        result = self.gradients @ matrix
        if len(self.hoop):
            result[..., 0] += (self.hoop * tensors[..., 2])[..., None] * self.functions
        return result.reshape(*self.weights.shape, -1)


@dataclass(frozen=True, eq=False)
class Tabulated(Solid):
    """A solid whose B is `condensed`: a table (elements, points, components, dofs), which no kernel takes."""

    condensed: Array

    by_element: ClassVar[tuple[str, ...]] = (*Solid.by_element, "condensed")

    def operator(self) -> Array:
        return self.condensed

    def with_operator(self, operator: Array) -> Self:
        return replace(self, condensed=operator)

    strains = Region.strains
    forces = Region.forces
    elastic_forces = Region.elastic_forces
    secant_forces = Region.secant_forces
    flow = Region.flow
    add_secant_stiffness = Region.add_secant_stiffness
    element_forces = Region.element_forces
    adjoint = Region.adjoint
