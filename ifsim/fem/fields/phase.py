"""The equation of a phase field: between its bounds, d minimises the integral of

    omega(d) Y + (energy / pi) ((2 d - d^2) / length + length grad d^2),    Y = E source^2 / 2.

Its unknowns are at the corners that do not hang, since a quadratic d could leave its bounds between the nodes.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import scipy.sparse

from ifsim.arrays import Array, Indices
from ifsim.fem.assembly import joined
from ifsim.fem.fields.equation import FieldEquation
from ifsim.fem.terms.solid import Solid
from ifsim.linalg.factor import Sparse
from ifsim.linalg.kernels import compacted, rows_of, weighted_gram
from ifsim.machine.processes import assembled
from ifsim.materials.quantities import PHASE_FIELD
from ifsim.materials.response import Points
from ifsim.mesh.refinement_tree import RefinementTree

# The logarithm of omega has a pole at 1.
_ALMOST_BROKEN = 0.98


class Phase(FieldEquation):
    quantity = PHASE_FIELD

    def __init__(self, regions: list[Solid], dofs: int, tree: RefinementTree | None = None) -> None:
        super().__init__(regions, dofs, tree)
        self.smearings = [region.material.smearing for region in regions if region.material.smearing]
        self._firsts = np.array([region.first_point for region in regions] + [self.point_count])

    @cached_property
    def _sound(self) -> Sparse:
        """The second derivatives of the crack's energy, by all nodes."""
        reactions = [-2 * each.energy / (np.pi * each.length) for each in self.smearings]
        return self.assembled(reactions, [2 * each.energy * each.length / np.pi for each in self.smearings])

    @cached_property
    def surface(self) -> Sparse:
        """The crack's energy is resistance . d + d . surface . d / 2, with d at the corners."""
        values, pattern = (
            (self.to_nodes.T @ self._sound @ self.to_nodes).tocoo(),
            (self.from_points @ self.to_points).tocoo(),
        )
        # A product drops the entries that cancel, and `hessian` needs their places.
        places = np.append(values.row, pattern.row), np.append(values.col, pattern.col)
        entries = np.append(values.data, np.zeros(pattern.nnz))
        return compacted(scipy.sparse.csr_array((entries, places), values.shape).sorted_indices())

    @cached_property
    def resistance(self) -> Array:
        return assembled(self.own_resistance.copy())

    @cached_property
    def own_resistance(self) -> Array:
        """This process's share."""
        parts = zip(self.regions, self.smearings)
        return joined(2 * each.energy / (np.pi * each.length) * r.weights for r, each in parts) @ self.to_points

    @property
    def lengths(self) -> list[float]:
        return [each.length for each in self.smearings]

    @property
    def unit(self) -> float:
        return 1.0

    def sensitivity(self, nodal: Array) -> Array:
        slopes = np.empty(self.size)
        for smearing, rows in zip(self.smearings, self.region_rows):
            phase = np.minimum(nodal[rows], _ALMOST_BROKEN)
            cracked = np.flatnonzero(phase)
            omega, slope, _ = smearing.degradation(np.append(phase[cracked], 0.0))
            slopes[rows] = -slope[-1]
            slopes[rows[cracked]] = -(slope / omega)[:-1]
        return slopes

    def drives(self, given: Sequence[Points]) -> Array:
        """Y times the volume, at its points."""
        moduli = joined(region.material.elasticity.young / 2 * region.weights for region in self.regions)
        return moduli * self.sources(given) ** 2

    def degradation(self, points: Indices, phase: Array) -> Array:
        """omega and its two derivatives, (3, points). The `points` rise."""
        parts = np.split(phase, np.searchsorted(points, self._firsts[1:-1]))
        return np.hstack([each.degradation(part) for each, part in zip(self.smearings, parts)])

    @cached_property
    def uncracked(self) -> Array:
        """As `degradation`, at all points where d is 0."""
        return np.repeat(
            np.hstack([each.degradation(np.zeros(1)) for each in self.smearings]), np.diff(self._firsts), 1
        )

    def hessian(self, curvatures: Array, free: Indices, diagonal: Array) -> Sparse:
        """Of the energy by the `free` corners, with these `curvatures` at the points, and `diagonal` added."""
        matrices = map(rows_of, (self.surface, self.to_points, self.from_points))
        first, columns, values = weighted_gram(*matrices, curvatures, free, diagonal)
        return scipy.sparse.csr_array((values, columns, first), (len(free), len(free)))

    def _derivatives(self, given: Sequence[Points], order: int) -> list[Array]:
        """By region: that derivative of omega, times E source. No growing corner feels a point where d is 0."""
        found = []
        for region, smearing, points in zip(self.regions, self.smearings, given):
            assert points.source and points.field is not None
            values, cracked = np.zeros(len(points.field)), np.flatnonzero(points.field)
            values[cracked] = smearing.degradation(points.field[cracked])[order]
            found.append(values * region.material.elasticity.young * points.source.value)
        return found

    def couplings(self, given: Sequence[Points]) -> list[Array]:
        gradients = super().couplings(given)
        return [-factor[:, None] * gradient for factor, gradient in zip(self._derivatives(given, 1), gradients)]

    def tangent(self, integrities: Sequence[Array], given: Sequence[Points]) -> Sparse:
        reactions = joined(self._derivatives(given, 2)) * self.sources(given) / 2
        tables = [region.table(reactions[region.points]) for region in self.regions]
        return self._sound + self.assembled(tables, [0.0] * len(tables))
