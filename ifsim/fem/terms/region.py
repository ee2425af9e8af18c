"""The region seam: like elements of one material.

A kind of element gives its `operator`. All else follows from that here, and a subclass may do it faster.
Arguments and results at points are (points, ...), element by element.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar, NamedTuple, Self

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.fem.terms import kernels
from ifsim.materials.cells import Cells
from ifsim.materials.material import Material, Outputs
from ifsim.materials.response import History, Points, Response
from ifsim.mesh.mesh import determinants, jacobians
from ifsim.mesh.quadrature import rule
from ifsim.mesh.shapes import Shape, shape_of
from ifsim.model.numbering import displacement_dofs

# The entries of B that are formed at once.
_BATCH = 2**18


class Blocks(NamedTuple):
    """A matrix with a (dimension, dimension) block for each pair of nodes that share an element, in CSR form.

    The rotations fill further blocks, as if they were the displacements of further nodes.
    """

    first: Indices
    columns: Indices
    values: Array

    def add(self, dofs: Indices, matrices: Array) -> None:
        kernels.add_by_dofs(np.ascontiguousarray(dofs, dtype=np.int64), np.ascontiguousarray(matrices), *self)


class Whole(NamedTuple):
    """A region as all processes have it together. This one holds the `rows` of its `elements` and their `nodes`.

    A process with none of them holds a `copy` of the first, with no weight. So all have the same regions, none empty.
    """

    elements: Indices
    nodes: Indices
    rows: Indices | slice = slice(None)
    copy: bool = False


@dataclass(frozen=True, eq=False)
class Region:
    """`functions` are (points, nodes) at the `natural` coordinates, and `weights` the volumes (elements, points).

    `sizes` are the characteristic lengths of solids.
    """

    shape: Shape
    material: Material
    elements: Indices
    nodes: Indices
    natural: Array
    functions: Array
    weights: Array
    dimension: int
    plane_stress: bool = field(default=False, kw_only=True)
    sizes: Array = field(default_factory=lambda: np.zeros(0), kw_only=True)
    first_point: int = field(default=0, kw_only=True)
    part_of: Whole | None = field(default=None, kw_only=True)

    by_element: ClassVar[tuple[str, ...]] = ("elements", "nodes", "weights", "sizes")
    """The arrays that have a row for each element, or are empty."""

    @property
    def components(self) -> int:
        """Of its strains and stresses."""
        return 2 * self.dimension

    @property
    def points(self) -> slice:
        """Where its points are among the domain's."""
        return slice(self.first_point, self.first_point + self.weights.size)

    @property
    def whole(self) -> Whole:
        return self.part_of or Whole(self.elements, self.nodes)

    @property
    def milestone(self) -> str:
        """Its material's. Yield counts in bars only."""
        return "" if self.material.milestone == "yield" and self.components > 1 else self.material.milestone

    @cached_property
    def volumes(self) -> Array:
        return self.point_volumes.sum(axis=1)

    @property
    def dofs(self) -> Indices:
        return displacement_dofs(self.nodes, self.dimension).reshape(len(self.nodes), -1)

    def table(self, values: Array) -> Array:
        """Values at its points as (elements, points, ...)."""
        return values.reshape(*self.weights.shape, *values.shape[1:])

    def subset(self, chosen: Indices | slice) -> Self:
        arrays = {name: getattr(self, name) for name in self.by_element}
        return replace(self, **{name: array[chosen] for name, array in arrays.items() if len(array)})

    def operator(self) -> Array:
        """B, the strains by the element's dofs: (elements, points, components, dofs)."""
        raise NotImplementedError

    def station_operator(self) -> Array:
        """B at its stations, which are its points unless it has fibres."""
        return self.operator()

    def with_operator(self, operator: Array) -> "Region":
        """The same elements, with another B at their stations."""
        raise NotImplementedError

    def at_points(self, strains: Array) -> Array:
        """From those of its stations."""
        return strains.reshape(self.weights.size, -1)

    def resultants(self, stress: Array) -> Array:
        """What works on the strains of its stations."""
        return self.table(stress) * self.weights[..., None]

    def strains(self, displacement: Array) -> Array:
        """From displacements (blocks, dimension)."""
        return np.einsum("eqcd,ed->eqc", self.operator(), displacement.take(self.dofs)).reshape(self.weights.size, -1)

    def adjoint(self, tensors: Array) -> Array:
        """B^T tensor at each point, (elements, points, dofs)."""
        return np.einsum("eqcd,eqc->eqd", self.operator(), self.table(tensors))

    def element_forces(self, stress: Array) -> Array:
        """The integral of B^T stress over each element: (elements, dofs)."""
        return np.einsum("eqcd,eqc->ed", self.operator(), self.table(stress) * self.weights[..., None])

    def forces(self, stress: Array, size: int) -> Array:
        """Their sum, as a vector of length `size`."""
        return np.bincount(self.dofs.ravel(), self.element_forces(stress).ravel(), size)

    def elastic_forces(self, integrity: Array, strain: Array, size: int) -> Array:
        """The forces of the stress integrity C strain."""
        return self.forces(integrity[:, None] * (strain @ self.material.elasticity.matrix(self.components)), size)

    def secant_forces(self, integrity: Array, displacement: Array, size: int) -> Array:
        return self.elastic_forces(integrity, self.strains(displacement), size)

    def matrices(self, moduli: Array) -> Iterator[tuple[slice, Array]]:
        """For batches of elements, the integral of B^T moduli B: (elements, dofs, dofs)."""
        count, moduli = len(self.nodes), self.table(moduli)
        length = max(1, _BATCH // (self.functions.size * self.dimension * self.components))
        for batch in (slice(start, start + length) for start in range(0, count, length)):
            b = self.subset(batch).operator()
            stresses = (moduli[batch] * self.weights[batch, :, None, None]) @ b
            rows = (len(b), -1, b.shape[-1])
            yield batch, b.reshape(rows).transpose(0, 2, 1) @ stresses.reshape(rows)

    def add_stiffness(self, moduli: Array, blocks: Blocks) -> None:
        for batch, matrices in self.matrices(moduli):
            self._add(batch, matrices, blocks)

    def _add(self, batch: slice, matrices: Array, blocks: Blocks) -> None:
        kernels.add_matrices(self.nodes[batch], matrices, *blocks)

    def flow_matrices(self, moduli: Array) -> Iterator[tuple[slice, Array]]:
        """As `matrices`, of what flow adds to the elastic moduli."""
        return self.matrices(moduli)

    def add_flow_stiffness(self, moduli: Array, blocks: Blocks) -> None:
        for batch, matrices in self.flow_matrices(moduli):
            self._add(batch, matrices, blocks)

    def flow(self, moduli: Array) -> Callable[[Array, int], Array]:
        """The product of that stiffness with displacements, as a vector of a given size."""
        return lambda displacement, size: self.forces(np.einsum("pcd,pd->pc", moduli, self.strains(displacement)), size)

    def frozen(self, points: Points, history: History) -> Response:
        """That of its material. An element with unknowns of its own finds them here, and in `respond`."""
        return self.material.frozen(points, history)

    def respond(self, points: Points, committed: Response) -> Response:
        return self.material.respond(points, committed)

    def add_secant_stiffness(self, integrity: Array, blocks: Blocks) -> None:
        self.add_stiffness(integrity[:, None, None] * self.material.elasticity.matrix(self.components), blocks)

    def cells(self, coordinates: Array, axisymmetric: bool) -> Cells:
        shape = self.shape
        return Cells(coordinates, self.nodes, self.weights, shape.order == 2, shape.barycentric > 0, axisymmetric)

    @property
    def cell_sizes(self) -> Array:
        return self.sizes

    @property
    def point_volumes(self) -> Array:
        return self.weights

    def body_forces(self, rows: Indices, direction: Array) -> Array:
        """On the dofs of these elements, of a unit force for each volume."""
        return ((self.weights[rows] @ self.functions)[..., None] * direction).reshape(len(rows), -1)

    def mass_matrices(self, coordinates: Array, rings: bool) -> Array:
        """Consistent ones, for each density."""
        (points, weights), corners = rule(shape_of(self.shape.family, 2)), coordinates[self.nodes]
        functions = self.shape.functions(points)
        shares = weights * (determinants(jacobians(self.shape, corners, points)) if self.shape.dimension > 1 else 1.0)
        shares = shares * (corners[..., 0] @ functions.T if rings else np.ones((len(corners), 1)))
        scalar = functions.T @ ((self.volumes / shares.sum(axis=1))[:, None, None] * shares[..., None] * functions)
        return np.kron(scalar, np.eye(self.dimension))

    def outputs(self) -> Outputs:
        return self.material.outputs()

    def in_global_axes(self, tensors: Array, strain: bool) -> Array:
        """Its strains or stresses as those of a solid."""
        return tensors
