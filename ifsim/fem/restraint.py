"""The artificial forces of an increment: hourglass control, and the damping of `stabilize`. Both are linear."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ifsim.arrays import Array
from ifsim.fem.domain import Domain
from ifsim.fem.regions.one_point import OnePoint
from ifsim.fem.regions.region import Blocks
from ifsim.materials.response import Response

_LEAST_SHARE = 0.01


class Lapse(NamedTuple):
    """The time that an increment gives a viscous material, and its damping factor over that time."""

    duration: float = math.inf
    damping: float = 0.0


TIMELESS = Lapse()


@dataclass(frozen=True, eq=False)
class Restraint:
    """`hourglass` has the share of its stiffness that each element keeps; a constant one would bridge the cracks."""

    domain: Domain
    hourglass: Sequence[tuple[OnePoint, Array]]
    damping: float

    @staticmethod
    def after(domain: Domain, committed: Sequence[Response], damping: float = 0.0) -> "Restraint | None":
        hourglass = [
            (region, np.maximum(region.material.soundness(response), _LEAST_SHARE))
            for region, response in zip(domain.regions, committed)
            if isinstance(region, OnePoint)
        ]
        return Restraint(domain, hourglass, damping) if hourglass or damping else None

    def forces(self, displacement: Array, change: Array) -> Array:
        """At `displacement`, which the increment has reached by `change`."""
        domain, force = self.domain, np.zeros(self.domain.size)
        for region, shares in self.hourglass:
            force += region.hourglass_forces(shares, domain.by_node(displacement), domain.size)
        if self.damping:
            domain.by_node(force)[...] += self.damping * domain.nodal_volumes[:, None] * domain.by_node(change)
        return force

    def add_stiffness(self, blocks: Blocks) -> None:
        for region, shares in self.hourglass:
            region.add_hourglass_stiffness(shares, blocks)
        if self.damping:
            rows = np.repeat(np.arange(len(blocks.first) - 1), np.diff(blocks.first))
            own = np.flatnonzero(rows == blocks.columns)
            volumes = self.domain.nodal_volumes[rows[own]]
            blocks.values[own] += self.damping * volumes[:, None, None] * np.eye(self.domain.mesh.dimension)

    def work(self, before: Array, after: Array) -> tuple[float, float]:
        """Between two displacements: that of the hourglass control, and that of the damping."""
        change, rest = after - before, np.zeros(len(after))
        return float(change @ self.forces((before + after) / 2, rest)), float(change @ self.forces(rest, change))
