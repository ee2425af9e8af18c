"""A region: elements of one type, material and formulation, with their integration points."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.fem import kernels
from ifsim.machine.parallel import run_ranges, sum_ranges
from ifsim.materials.material import Material
from ifsim.model.mesh import AXISYMMETRIC, PLANE_STRAIN, PLANE_STRESS, determinants, inverses, jacobians
from ifsim.model.shapes import Shape

_NO_HOOP, _NO_ROWS = np.zeros((0, 0)), np.zeros((0, 0), dtype=np.uint32)
_BATCH = 16384


@dataclass(frozen=True, eq=False)
class Region:
    """Point arrays are (elements, points, ...). `rows` numbers the nonlocal unknowns as `nodes` does the nodes."""

    shape: Shape
    material: Material
    elements: Indices
    nodes: Indices
    natural: Array
    functions: Array
    gradients: Array
    weights: Array
    hoop: Array
    thinning: float
    rows: Indices
    first_point: int = 0

    @staticmethod
    def build(
        shape: Shape,
        rule: tuple[Array, Array],
        material: Material,
        formulation: str,
        elements: Indices,
        nodes: Indices,
        coordinates: Array,
        thickness: Array,
    ) -> "Region":
        natural, weights = rule[0], np.outer(thickness, rule[1])
        functions, gradients = shape.functions(natural), np.empty((*weights.shape, *shape.nodes.shape))
        for start in range(0, len(nodes), _BATCH):
            batch = slice(start, start + _BATCH)
            corners = coordinates[nodes[batch]]
            matrices = jacobians(shape, corners - corners[:, :1], natural)
            weights[batch] *= determinants(matrices)
            np.matmul(shape.gradients(natural), inverses(matrices), out=gradients[batch])
        hoop, poisson = _NO_HOOP, material.elasticity.poisson
        if formulation == AXISYMMETRIC:
            radii = coordinates[nodes, 0] @ functions.T
            hoop, weights = 1 / radii, 2 * np.pi * radii * weights
        thinning = -poisson / (1 - poisson) if formulation == PLANE_STRESS else 0.0
        nodes = np.ascontiguousarray(nodes, dtype=np.uint32)
        return Region(
            shape, material, elements, nodes, natural, functions, gradients, weights, hoop, thinning, _NO_ROWS
        )

    @property
    def points(self) -> slice:
        """Where its points are in the domain's arrays."""
        return slice(self.first_point, self.first_point + self.weights.size)

    @cached_property
    def volumes(self) -> Array:
        return self.weights.sum(axis=1)

    def view(self, values: Array) -> Array:
        """Its part of one of the domain's point arrays."""
        return values[self.points].reshape(*self.weights.shape, *values.shape[1:])

    def subset(self, chosen: Indices) -> "Region":
        arrays = {name: getattr(self, name) for name in ("elements", "nodes", "gradients", "weights", "hoop", "rows")}
        return replace(self, **{name: array[chosen] for name, array in arrays.items() if len(array)})

    def at(self, natural: Array, coordinates: Array) -> "Region":
        """The same elements, for evaluating fields at other points. Its weights integrate nothing."""
        formulation = AXISYMMETRIC if len(self.hoop) else PLANE_STRESS if self.thinning else PLANE_STRAIN
        rule, ones = (natural, np.ones(len(natural))), np.ones(len(self.nodes))
        return replace(
            Region.build(self.shape, rule, self.material, formulation, self.elements, self.nodes, coordinates, ones),
            rows=self.rows,
        )

    @cached_property
    def _geometry(self) -> kernels.Geometry:
        counts = (0,) * self.shape.dimension, (0,) * len(self.shape.nodes)
        return (*counts, self.nodes, self.functions, self.gradients, self.weights, self.hoop, self.thinning)

    @cached_property
    def _solid(self) -> tuple[kernels.Geometry, float, float]:
        return self._geometry, self.material.elasticity.lame, self.material.elasticity.shear

    @cached_property
    def _work(self) -> tuple[int, int]:
        return len(self.nodes), self.gradients[0].size * self.shape.dimension

    def strains(self, displacement: Array, out: Array | None = None) -> Array:
        """From displacements (nodes, dimension)."""
        out = np.empty((*self.weights.shape, 2 * self.shape.dimension)) if out is None else out
        run_ranges(kernels.strains, *self._work, self._geometry, displacement, out)
        return out

    def forces(self, integrity: Array, strain: Array, size: int) -> Array:
        return sum_ranges(kernels.forces, *self._work, *self._solid, integrity, strain, size)

    def linearised(self, integrity: Array, slopes: Array, rows: Indices | None, change: Array, size: int) -> Array:
        count, cost = self._work
        rows = _NO_ROWS if rows is None else rows
        return sum_ranges(kernels.linearised, count, 2 * cost, *self._solid, integrity, slopes, rows, change, size)

    def add_stiffness(self, integrity: Array, first: Indices, columns: Indices, blocks: Array) -> None:
        cost = self.gradients.size * self.shape.nodes.size // len(first)
        run_ranges(kernels.stiffness, len(first) - 1, cost, *self._solid, integrity, first, columns, blocks)

    def interpolate(self, nodal: Array) -> Array:
        return nodal.take(self.rows) @ self.functions.T

    def integrate(self, values: Array, size: int) -> Array:
        return sum_ranges(
            kernels.integrals,
            len(self.rows),
            self.functions.size,
            self.rows,
            self.functions,
            self.weights,
            values,
            size,
        )

    def diffuse(self, coefficient: Array, nodal: Array) -> Array:
        return sum_ranges(kernels.diffusion, *self._work, self._geometry, self.rows, coefficient, nodal)

    def adjoint(self, tensors: Array) -> Array:
        """B^T tensor at each point, (elements, points, element dofs), in plain NumPy."""
        dimension = self.shape.dimension
        matrix = tensors[..., np.array([[0, 3, 5], [3, 1, 4], [5, 4, 2]])[:dimension, :dimension]]
        if dimension == 2:
            matrix = matrix + self.thinning * tensors[..., 2, None, None] * np.eye(2)
        result = self.gradients @ matrix
        if len(self.hoop):
            result[..., 0] += (self.hoop * tensors[..., 2])[..., None] * self.functions
        return result.reshape(*self.weights.shape, -1)

    @property
    def dofs(self) -> Indices:
        dimension = self.shape.dimension
        return (dimension * self.nodes[..., None].astype(int) + np.arange(dimension)).reshape(len(self.nodes), -1)
