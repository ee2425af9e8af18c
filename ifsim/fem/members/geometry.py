"""What beams and shells have in common. Operators are made in space, on six dofs of each node, and then cut down."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.mesh.mesh import determinants, jacobians
from ifsim.mesh.quadrature import rule
from ifsim.mesh.shapes import Shape
from ifsim.model.members import Fibres, Profile, in_space, member_axes

UNREPORTED = 8
"""Of the roles. The others are three section forces, three moments, and a shell's two transverse shears."""


class Restraints(NamedTuple):
    """Strains that stay elastic: their `operator` (elements, strains, dofs), and each one's stiffness and role."""

    operator: Array
    stiffness: Array
    roles: Indices


@dataclass(frozen=True, eq=False)
class Geometry:
    """Of like elements, whose nodes are at `corners` (elements, nodes, dimension).

    They have rotations if it `turns`.
    """

    shape: Shape
    corners: Array
    profile: Profile
    turns: bool

    roles: ClassVar[tuple[int, ...]]
    """Of the strains of a section."""

    @property
    def stations(self) -> tuple[Array, Array]:
        """Their natural coordinates and weights."""
        raise NotImplementedError

    @cached_property
    def operator(self) -> Array:
        """The strains of the sections by the dofs: (elements, stations, strains, dofs)."""
        raise NotImplementedError

    def spread(self, fibres: Fibres, poisson: float) -> Array:
        """The strains of these fibres by those of their section: (fibres, components, strains)."""
        raise NotImplementedError

    def restraints(self) -> Restraints | None:
        raise NotImplementedError

    def slopes(self) -> Array | None:
        """H, whose squares stretch a section of an element that bends: (elements, stations, any, axes along, dofs)."""
        if self.shape.order == 1:
            return None
        gradients = self.gradients(self.stations[0])
        return self.cut(np.einsum("esaj,ik->esijak", gradients, np.eye(3, 6)))

    def axes(self, points: Array) -> Array:
        return member_axes(self.shape, self.corners, points, self.profile.direction)

    def _jacobians(self, points: Array) -> Array:
        """Of the lengths along the leading axes, by the natural coordinates."""
        return self.axes(points)[:, :, : self.shape.dimension] @ jacobians(self.shape, in_space(self.corners), points)

    def measures(self, points: Array, weights: Array) -> Array:
        """The lengths or areas that the points stand for."""
        matrices = self._jacobians(points)
        return weights * (matrices[..., 0, 0] if self.shape.dimension == 1 else determinants(matrices))

    @cached_property
    def extents(self) -> Array:
        """The length or the area of each element."""
        return self.measures(*rule(self.shape)).sum(axis=1)

    def gradients(self, points: Array) -> Array:
        """Of the shape functions along the leading axes: (elements, points, nodes, axes)."""
        return self.shape.gradients(points) @ np.linalg.inv(self._jacobians(points))

    @property
    def components(self) -> list[int]:
        """Those of a node's six dofs that it has."""
        return ([0, 1, 5] if self.corners.shape[2] == 2 else list(range(6))) if self.turns else [0, 1, 2]

    def cut(self, operator: Array) -> Array:
        """From (..., nodes, 6) to (..., dofs)."""
        return np.ascontiguousarray(operator[..., self.components]).reshape(*operator.shape[:-2], -1)

    def _motion(self, points: Array) -> Array:
        own = np.einsum("qa,ij->qiaj", self.shape.functions(points), np.eye(6))
        return np.tile(own, (len(self.corners), 1, 1, 1, 1))

    @property
    def mass_rule(self) -> tuple[Array, Array]:
        return rule(self.shape)

    def motion(self, points: Array) -> Array:
        """The displacement and the rotation at the points, by the dofs: (elements, points, 6, dofs)."""
        return self.cut(self._motion(points))


def pairs(shifts: Array | float, turns: Array | float) -> Array:
    """The coefficients of a node's displacement and of its rotation, side by side."""
    return np.concatenate(np.broadcast_arrays(shifts, turns), axis=-1)
