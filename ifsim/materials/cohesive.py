"""What the crack band and the phase field share: a strength, a fracture energy and a softening curve."""

from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from ifsim.arrays import Array
from ifsim.materials.cohesion import Cohesion
from ifsim.materials.equivalent import Rankine
from ifsim.materials.response import Response
from ifsim.materials.weakening import Weakening

LEAST_INTEGRITY = 1e-9
"""What an open crack keeps of its stiffness, so that the parts beside it stay in place."""


@dataclass(frozen=True)
class Cohesive(Weakening):
    cohesion: Cohesion = field(kw_only=True)

    law: ClassVar[str]
    process: ClassVar[str] = "Cracking"

    def constants(self) -> dict[str, Any]:
        return super().constants() | {"law": self.law, **self.cohesion.constants(), "strain": self.equivalent.name}

    @property
    def competition(self) -> int:
        return 2

    def unclosed_energy(self, response: Response) -> Array:
        """A crack is compressed where it loses volume, and would be below the strength if it were sound."""
        energy = np.zeros(len(response.strain))
        points = np.flatnonzero(response.integrity < 1)
        points = points[response.strain[points, :3].sum(axis=1) < 0]
        if len(points):
            strain = response.strain[points]
            compressed = Rankine()(strain, self.elasticity)[0] < self.threshold
            sound = np.einsum("pc,pc->p", strain @ self.elasticity.matrix(strain.shape[1]), strain) / 2
            energy[points] = compressed * (1 - response.integrity[points]) * sound
        return energy

    @property
    def threshold(self) -> float:
        return self.cohesion.strength / self.elasticity.young
