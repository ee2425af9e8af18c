"""The artificial damping of a sub-step: a stiffness on its motion, which vanishes as the sub-steps come to rest."""

from dataclasses import dataclass, replace

import numpy as np

from ifsim.arrays import Array
from ifsim.fem.state import State
from ifsim.fem.stiffness import Stiffness

# The least that is added. From a third of it, more sub-steps of the benchmarks' reinforced beam fail.
FIRST = 0.03
# They differ, so that the damping does not swing between two values.
_RAISED, _LOWERED = 4.0, 3.0
# A node is among those that hold an iteration up if it has this share of the largest residual force.
_WORST = 0.4


@dataclass(frozen=True, eq=False)
class Damping:
    """`overall` times the secant stiffness, and in each element its `local` factor times the elastic stiffness.

    A crack that closes regains so much stiffness that no share of its secant stiffness would damp it.
    """

    overall: float = 0.0
    local: Array | None = None

    def __bool__(self) -> bool:
        return bool(self.overall) or self.local is not None

    def stiffness(self, state: State) -> Stiffness:
        integrities = [self.overall * response.integrity for response in state.responses]
        if self.local is not None:
            at_points = self.local[state.domain.elements_of_points]
            integrities = [values + at_points[r.points] for r, values in zip(state.domain.regions, integrities)]
        return Stiffness(state.with_gains(integrities), deformation=state.deformation)

    def raised(self) -> "Damping":
        return replace(self, overall=max(_RAISED * self.overall, FIRST))

    def raised_near(self, state: State, residual: Array) -> "Damping":
        """In the elements at whose nodes the `residual`, over all dofs, is largest."""
        domain = state.domain
        sizes = np.abs(domain.by_node(residual)).max(axis=1)
        worst = sizes >= _WORST * sizes.max()
        local = np.zeros(domain.mesh.element_count) if self.local is None else self.local.copy()
        for region in domain.regions:
            if not region.material.smooth:
                elements = region.elements[worst[region.nodes].any(axis=1)]
                local[elements] = np.maximum(_RAISED * local[elements], FIRST)
        return Damping(self.overall, local)

    def lowered(self, overall: bool) -> "Damping":
        """The local part, and the `overall` one if asked."""
        return Damping(self.overall / _LOWERED**overall, None if self.local is None else self.local / _LOWERED)
