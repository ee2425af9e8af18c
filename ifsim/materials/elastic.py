"""Linear elasticity. It has an equivalent strain for the results, and may pass the nonlocal strain on."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ifsim.arrays import Array
from ifsim.machine.digest import Record, record
from ifsim.materials.equivalent import EquivalentStrain, MazarsStrain
from ifsim.materials.interaction import Nonlocal
from ifsim.materials.material import Material, Outputs
from ifsim.materials.quantities import EQUIVALENT_STRAIN, NONLOCAL_STRAIN
from ifsim.materials.response import Points, Response, Source


@dataclass(frozen=True)
class Elastic(Material):
    equivalent: EquivalentStrain = MazarsStrain()
    interaction: Nonlocal | None = None

    def identity(self) -> Record:
        return self._identity(None)

    def _identity(self, damage: Record | None) -> Record:
        return record(
            "Material",
            elasticity=self.elasticity.identity(),
            density=self.density,
            damage=damage,
            interaction=self.interaction and self.interaction.identity(),
            equivalent=self.equivalent.identity(),
        )

    def constants(self) -> dict[str, Any]:
        if self.interaction is None:
            return super().constants()
        return super().constants() | {"localizing " * self.interaction.localizing + "length": self.interaction.length}

    @property
    def uniaxial(self) -> bool:
        return self.interaction is None

    @property
    def full_integration(self) -> bool:
        return not self.uniaxial

    @property
    def averaging(self) -> Nonlocal | None:
        return self.interaction

    def alone(self) -> Material:
        return replace(self, interaction=None)

    def source(self, strain: Array) -> Source | None:
        return Source(*self.equivalent(strain, self.elasticity)) if self.interaction else None

    def outputs(self) -> Outputs:
        own: Outputs = {NONLOCAL_STRAIN: lambda r: driving(r.given)} if self.interaction else {}
        return super().outputs() | own | {EQUIVALENT_STRAIN: self._equivalent_strain}

    def _equivalent_strain(self, response: Response) -> Array:
        strain, source = response.strain, response.given.source
        if strain.shape[1] == 1:
            return np.maximum(strain[:, 0], 0)
        return source.value if source else self.equivalent(strain, self.elasticity)[0]


def driving(points: Points) -> Array:
    """The strain that drives damage: the nonlocal one, or in a local material the equivalent one."""
    if points.field is not None:
        return points.field
    assert points.source is not None
    return points.source.value
