"""What all materials share whose stress, while their cracks are open, is (1 - damage) C strain."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ifsim.arrays import Array
from ifsim.materials.elastic import Elastic, driving
from ifsim.materials.material import Outputs
from ifsim.materials.quantities import DAMAGE
from ifsim.materials.response import DamageTangent, History, Points, Response, Source

_EXHAUSTED = 0.99


@dataclass(frozen=True)
class Weakening(Elastic):
    """Its history has the `damage`."""

    process: ClassVar[str] = "Damage"
    cracks: ClassVar[bool] = True

    @property
    def uniaxial(self) -> bool:
        return False

    def source(self, strain: Array) -> Source | None:
        return Source(*self.equivalent(strain, self.elasticity))

    def frozen(self, points: Points, history: History) -> Response:
        return Response(points, points.strain, points.strain, 1 - history["damage"], history)

    def outputs(self) -> Outputs:
        return super().outputs() | {DAMAGE: self.progress}

    def _release(self, before: Response, after: Response) -> tuple[DamageTangent, Array, Array, Array]:
        """At the points of the growth: C e0 / 2, e0 : C : e1 / 2, and d1 - d0."""
        assert after.damage_tangent is not None
        points = after.damage_tangent.points
        old, new = before.weakened_strain.take(points, axis=0), after.strain.take(points, axis=0)
        half = old @ (self.elasticity.matrix(old.shape[1]) / 2)
        rise = after.history["damage"][points] - before.history["damage"][points]
        return after.damage_tangent, half, np.einsum("pc,pc->p", half, new), rise

    def dissipation(self, before: Response, after: Response, volumes: Array) -> float:
        """The integral of e0 : C : e1 (d1 - d0) / 2, which the trapezoidal rule of the work leaves over."""
        if after.damage_tangent is None:
            return 0.0
        growth, _, energy, rise = self._release(before, after)
        return float(energy @ (volumes[growth.points] * rise))

    def dissipation_gradient(self, before: Response, after: Response) -> DamageTangent | None:
        if after.damage_tangent is None:
            return None
        growth, half, energy, rise = self._release(before, after)
        direct, cells = rise[:, None] * half, after.given.cells
        if growth.shared and cells:
            whole = np.zeros(len(after.integrity))
            whole[growth.points] = energy
            energy = cells.spread(cells.averaged(whole))[growth.points]
        return DamageTangent(
            growth.points,
            direct if growth.by_strain is None else direct + energy[:, None] * growth.by_strain,
            None if growth.by_field is None else energy * growth.by_field,
        )

    def soundness(self, response: Response) -> Array:
        return 1 - response.history["damage"]

    def utilisation(self, response: Response) -> Array:
        return driving(response.given) / self.threshold

    def progress(self, response: Response) -> Array:
        return response.history["damage"]

    def cracked(self, response: Response) -> Array:
        return response.history["damage"] > 0

    def exhausted(self, response: Response) -> bool:
        return bool(self.progress(response).max() > _EXHAUSTED)
