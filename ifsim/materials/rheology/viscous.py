"""What the laws share that are elastic but for a strain which grows with time."""

from dataclasses import dataclass

import numpy as np

from ifsim.arrays import Array
from ifsim.materials.elastic import Elastic
from ifsim.materials.material import Outputs
from ifsim.materials.quantities import CREEP_STRAIN
from ifsim.materials.response import History, Points, Response


@dataclass(frozen=True)
class Viscous(Elastic):
    """Its history has the `creep_strain`."""

    @property
    def creeps(self) -> bool:
        return True

    def virgin_history(self, count: int, components: int) -> History:
        return {"creep_strain": np.zeros((count, components))}

    def frozen(self, points: Points, history: History) -> Response:
        strain, creep = points.strain, history["creep_strain"]
        if points.plane_stress:
            strain = self.elasticity.thinned(strain, creep)
        return Response(points, strain, strain - creep, np.ones(len(strain)), history)

    def outputs(self) -> Outputs:
        return super().outputs() | {CREEP_STRAIN: lambda response: response.history["creep_strain"]}

    def dissipation(self, before: Response, after: Response, volumes: Array) -> float:
        creep = after.history["creep_strain"] - before.history["creep_strain"]
        return float(volumes @ ((self.stress(before) + self.stress(after)) * creep).sum(axis=1)) / 2


def in_plane_stress(moduli: Array) -> Array:
    """(..., 4, 4), with ZZ following the other strains so that it has no stress."""
    return moduli - moduli[..., :, 2, None] * moduli[..., None, 2, :] / moduli[..., 2, 2, None, None]
