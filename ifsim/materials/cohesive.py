"""What the crack band and the phase field share: a strength, a fracture energy and a softening curve."""

from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from ifsim.arrays import Array
from ifsim.materials.closure import closed
from ifsim.materials.cohesion import Cohesion
from ifsim.materials.equivalent import Rankine
from ifsim.materials.material import Bifurcation
from ifsim.materials.response import DamageTangent, History, Points, Response, Severity
from ifsim.materials.weakening import Weakening

LEAST_INTEGRITY = 1e-9
"""What an open crack keeps of its stiffness, so that the parts beside it stay in place."""
# Over `damage increment`: the share of its strength that a point may lose in an increment; and as shares of the work
# so far, what the increment may dissipate, and the error of its work where cracks close or open again.
_LOSS, _DISSIPATED, _WORK_ERROR = 0.7, 0.4, 0.03


@dataclass(frozen=True)
class Cohesive(Weakening):
    cohesion: Cohesion = field(kw_only=True)

    law: ClassVar[str]
    process: ClassVar[str] = "Cracking"

    def constants(self) -> dict[str, Any]:
        return super().constants() | {"law": self.law, **self.cohesion.constants(), "strain": self.equivalent.name}

    @property
    def bifurcation(self) -> Bifurcation:
        return Bifurcation.ALWAYS

    @property
    def _closes(self) -> bool:
        """Under another equivalent strain, damage grows in compression too, and must weaken it."""
        return isinstance(self.equivalent, Rankine)

    def frozen(self, points: Points, history: History) -> Response:
        return self._response(points, history)

    def _response(self, points: Points, history: History, growth: DamageTangent | None = None) -> Response:
        response = Response(points, points.strain, points.strain, 1 - history["damage"], history, growth)
        return closed(response, self.elasticity) if self._closes else response

    def _severity(self, before: Response, after: Response, volumes: Array, loss: float) -> Severity:
        energy = self.dissipation(before, after, volumes) / _DISSIPATED
        stiffness, error = self.elasticity.matrix(after.strain.shape[1]), 0.0
        for own, other, sign in ((before, after, 1), (after, before, -1)):
            if own.inelastic_tangent:
                points = own.inelastic_tangent.points
                carried = (own.strain[points] - own.weakened_strain[points]) @ stiffness
                error += sign * (volumes * before.history["damage"])[points] @ (carried * other.strain[points]).sum(1)
        error /= 2 * _WORK_ERROR
        return Severity(loss / _LOSS, energy + error, loss, energy - error)

    def unclosed_energy(self, response: Response) -> Array | None:
        """A crack is compressed where it loses volume, and would be below the strength if it were sound."""
        if self._closes:
            return None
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
