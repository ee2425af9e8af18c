"""Timoshenko's beam, with a station for each node but one. A section has its stretch and its curvatures about 1 and 2.

The shear of a two-node element also stands for the part of its bending that one station cannot see (MacNeal). So an
elastic one is exact at its nodes.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from ifsim.arrays import Array
from ifsim.fem.members.geometry import Geometry, Restraints, pairs
from ifsim.model.members import Fibres


@dataclass(frozen=True, eq=False)
class BeamGeometry(Geometry):
    roles: ClassVar[tuple[int, ...]] = (0, 3, 4)

    @property
    def stations(self) -> tuple[Array, Array]:
        return _gauss(self.shape.order)

    @property
    def mass_rule(self) -> tuple[Array, Array]:
        return _gauss(4)

    @cached_property
    def _strains(self) -> Array:
        """The stretch, the shears along 1 and 2, the twist, and the curvatures: (elements, stations, 6, nodes, 6)."""
        points = self.stations[0]
        axes, slopes = self.axes(points)[:, :, :, None], self.gradients(points)[:, :, None]
        values = self.shape.functions(points)[None, :, None, :, None]
        along = pairs(slopes * axes, values * np.cross(axes, axes[:, :, :1]))
        return np.concatenate([along, pairs(0.0, slopes * axes)], axis=2)

    @cached_property
    def operator(self) -> Array:
        return self.cut(self._strains[:, :, [0, 4, 5]])

    def spread(self, fibres: Fibres, poisson: float) -> Array:
        first, second = fibres.places.T
        return np.column_stack([np.ones(len(first)), second, -first])[:, None]

    @cached_property
    def _compliances(self) -> tuple[Array, Array]:
        """In shear along 1 and 2, by element: all of it, and the share that is bending."""
        unseen = np.outer(self.extents**2 / 12, 1 / np.array(self.profile.bending)) * (self.shape.order == 1)
        whole = unseen + 1 / np.array(self.profile.shear)
        return whole, unseen / whole

    def restraints(self) -> Restraints:
        count, kept = len(self.corners), [1] if self.corners.shape[2] == 2 else [0, 1, 2]
        stiffness = np.column_stack([1 / self._compliances[0], np.full(count, self.profile.torsion)])
        stiffness = self.measures(*self.stations)[..., None] * stiffness[:, None, kept]
        operator = self.cut(self._strains[:, :, 1:4][:, :, kept])
        roles = np.tile(np.array([2, 1, 5])[kept], self.shape.order)
        return Restraints(operator.reshape(count, len(roles), -1), stiffness.reshape(count, -1), roles)

    @cached_property
    def _deflections(self) -> tuple[Array, Array]:
        """Of two nodes, along 1 and 2: the fall of the slope from end to end, and the shear that is bending."""
        strains, lengths = self._strains[:, 0], self.extents[:, None, None, None]
        falls = lengths * np.stack([-strains[:, 5], strains[:, 4]], axis=1)
        return falls, strains[:, 1:3] * self._compliances[1][..., None, None]

    def slopes(self) -> Array | None:
        if self.shape.order == 2:
            return super().slopes()
        falls, shears = self._deflections
        return self.cut(np.concatenate([falls / 12**0.5, shears / 5**0.5], axis=1))[:, None, :, None]

    def _motion(self, points: Array) -> Array:
        """With two nodes, the deflection is cubic."""
        motion, xi = super()._motion(points), points[:, 0]
        if self.shape.order == 1:
            across = self.axes(np.zeros((1, 1)))[:, 0, 1:] * self.extents[:, None, None]
            for shares, amounts in zip(((1 - xi**2) / 8, xi * (1 - xi**2) / 4), self._deflections):
                motion[:, :, :3] += np.einsum("q,eki,ekad->eqiad", shares, across, amounts)
        return motion


def _gauss(count: int) -> tuple[Array, Array]:
    points, weights = np.polynomial.legendre.leggauss(count)
    return points[:, None], weights
