"""What the equations of all fields share: their nodes, and the way between those and the points."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import ClassVar

import numpy as np
import scipy.sparse

from ifsim.arrays import Array, Indices
from ifsim.fem.assembly import assemble, joined, total
from ifsim.fem.matrices import FieldPattern
from ifsim.fem.terms.solid import Solid
from ifsim.linalg.factor import Sparse
from ifsim.linalg.kernels import compacted
from ifsim.machine import processes
from ifsim.materials.quantities import Quantity
from ifsim.materials.response import Points
from ifsim.mesh.hanging import hanging_map
from ifsim.mesh.mesh import distinct
from ifsim.mesh.refinement_tree import RefinementTree


class FieldEquation:
    """Its `regions` are the domain's first ones, so arguments by region or by point may be the whole domain's.

    In a coupled vector its unknowns follow the `dofs`.
    """

    quantity: ClassVar[Quantity]

    def __init__(self, regions: list[Solid], dofs: int, tree: RefinementTree | None = None) -> None:
        self._tree = tree
        self.nodes = distinct(joined(region.whole.nodes for region in regions))
        self._numbers = numbers = np.zeros(self.nodes[-1] + 1, dtype=np.uint32)
        numbers[self.nodes] = np.arange(len(self.nodes))
        self.regions = [replace(region, rows=numbers[region.nodes]) for region in regions]
        self.size, self.point_count, self._dofs = len(self.nodes), regions[-1].points.stop, dofs

    @property
    def elements(self) -> Indices:
        return joined(region.whole.elements for region in self.regions)

    @property
    def whole_rows(self) -> list[Indices]:
        """By region, the `rows` of the elements of all processes."""
        return [self._numbers[region.whole.nodes] if region.part_of else region.rows for region in self.regions]

    def _hanging(self, linear: bool) -> tuple[Indices, Sparse]:
        """As `hanging_map`, among its own nodes."""
        if self._tree is None:
            return np.zeros(0, dtype=int), scipy.sparse.eye_array(self.size, format="csr")
        hanging, matrix = hanging_map(self._tree, self.elements, linear)
        return np.searchsorted(self.nodes, hanging), matrix[self.nodes][:, self.nodes]

    @cached_property
    def _corners(self) -> tuple[Indices, Sparse]:
        hanging, matrix = self._hanging(linear=True)
        corners = np.setdiff1d(distinct(joined(self._at_corners(self.whole_rows))), hanging)
        return corners, matrix[:, corners]

    @property
    def corners(self) -> Indices:
        """The rows of the elements' corners that do not hang. `to_nodes` and `to_points` interpolate from them."""
        return self._corners[0]

    def _at_corners(self, elements: Sequence[Indices]) -> list[Indices]:
        return [rows[:, : len(region.shape.linear.nodes)] for region, rows in zip(self.regions, elements)]

    def _from_corners(
        self, tables: Sequence[Array], elements: Sequence[Indices], rows: Sequence[Indices], count: int
    ) -> Sparse:
        """By region, a table (places, corners) holds the shape functions at the places that `rows` number."""
        shaped = [
            np.broadcast_arrays(table, row[:, :, None], corners[:, None])
            for table, row, corners in zip(tables, rows, self._at_corners(elements))
        ]
        values, places, columns = (joined(part) for part in zip(*shaped))
        matrix = scipy.sparse.csr_array((values, (places, columns)), (count, self.size))
        return compacted((matrix @ self._corners[1]).sorted_indices())

    @cached_property
    def to_nodes(self) -> Sparse:
        tables = [region.shape.linear.functions(region.shape.nodes).round(12) for region in self.regions]
        sums = self._from_corners(tables, self.whole_rows, self.whole_rows, self.size)
        return (scipy.sparse.diags_array(1 / sums.sum(axis=1)) @ sums).tocsr()

    @cached_property
    def from_nodes(self) -> Sparse:
        return self.to_nodes.T.tocsr()

    @cached_property
    def to_points(self) -> Sparse:
        tables = [region.shape.linear.functions(region.natural) for region in self.regions]
        rows = [region.table(np.arange(self.point_count)[region.points]) for region in self.regions]
        return self._from_corners(tables, [region.rows for region in self.regions], rows, self.point_count)

    @cached_property
    def from_points(self) -> Sparse:
        return self.to_points.T.tocsr()

    @cached_property
    def region_rows(self) -> list[Indices]:
        return [distinct(rows.ravel()) for rows in self.whole_rows]

    @cached_property
    def thresholds(self) -> Array:
        """At each point, the strain at which its material begins to change."""
        return joined(np.full(region.weights.size, region.material.threshold) for region in self.regions)

    @property
    def lengths(self) -> list[float]:
        """By region."""
        raise NotImplementedError

    @property
    def unit(self) -> float:
        """What an error of the field is measured by, while the field is smaller."""
        raise NotImplementedError

    def sensitivity(self, nodal: Array) -> Array:
        """At each node, about the share of its stiffness that the material loses for a unit rise of the field."""
        raise NotImplementedError

    @cached_property
    def coupled_rows(self) -> list[Indices]:
        return [region.rows + np.uint32(self._dofs) for region in self.regions]

    @cached_property
    def pattern(self) -> FieldPattern:
        return FieldPattern(self.regions, self.nodes, self._sound)

    @property
    def _sound(self) -> Sparse:
        """Its matrix in a sound body."""
        raise NotImplementedError

    def interpolate(self, nodal: Array) -> Array:
        return joined(region.interpolate(nodal) for region in self.regions)

    def integrate(self, values: Array) -> Array:
        """The integral of N^T values."""
        return processes.assembled(total(r.integrate(values[r.points], self.size) for r in self.regions))

    def sources(self, given: Sequence[Points]) -> Array:
        """At its points."""
        return joined(points.source.value for points in given[: len(self.regions)] if points.source)

    def couplings(self, given: Sequence[Points]) -> list[Array]:
        """By region: the slopes in the strain of what its residual takes away at each point."""
        return [points.source.gradient for points in given[: len(self.regions)] if points.source]

    def tangent(self, integrities: Sequence[Array], given: Sequence[Points]) -> Sparse:
        """The slopes of its residual in the nodal values."""
        raise NotImplementedError

    def assembled(self, reactions: Sequence[Array | float], diffusions: Sequence[Array | float]) -> Sparse:
        """The integral of N^T reaction N + grad N^T diffusion grad N. By region, each is a number or a table."""
        parts = []
        for region, reaction, diffusion in zip(self.regions, reactions, diffusions):
            pairs = (region.functions[:, :, None] * region.functions[:, None]).reshape(len(region.functions), -1)
            slopes = region.gradients * np.sqrt(region.weights * diffusion)[..., None, None]
            slopes = slopes.transpose(0, 2, 1, 3).reshape(*region.rows.shape, -1)
            stiffness = slopes @ slopes.transpose(0, 2, 1).copy()
            mass = ((region.weights * reaction) @ pairs).reshape(stiffness.shape)
            parts.append((region.rows, region.rows, stiffness + mass))
        return assemble(parts, self.size)
