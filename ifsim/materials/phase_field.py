"""A cohesive crack as a phase field d, after Wu: stress = omega(d) C strain. Its equation is in fem/phase.py."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from ifsim.arrays import Array
from ifsim.machine.digest import Record, record
from ifsim.materials.cohesive import LEAST_INTEGRITY, Cohesive
from ifsim.materials.crack_band import CrackBand
from ifsim.materials.degradation import Degradation
from ifsim.materials.interaction import Smearing
from ifsim.materials.material import Material, Outputs, Remark, Sizes
from ifsim.materials.quantities import PHASE_FIELD
from ifsim.materials.response import DamageTangent, History, Points, Response, Severity

_EXHAUSTED = 0.95


@dataclass(frozen=True)
class PhaseField(Cohesive):
    length: float = field(kw_only=True)

    law: ClassVar[str] = "phase field"

    def identity(self) -> Record:
        return self._identity(record("PhaseField", cohesion=self.cohesion.identity(), length=self.length))

    def constants(self) -> dict[str, Any]:
        return super().constants() | {"length": self.length}

    @cached_property
    def smearing(self) -> Smearing:
        steepness = 4 * self.cohesion.characteristic_length(self.elasticity.young) / (np.pi * self.length)
        return Smearing(self.length, self.cohesion.energy, Degradation(self.cohesion.softening, steepness))

    def alone(self) -> Material:
        return CrackBand(self.name, self.elasticity, self.density, self.equivalent, cohesion=self.cohesion)

    def remarks(self, measured: Sizes) -> list[Remark]:
        found, longest = [], self.cohesion.characteristic_length(self.elasticity.young) / 3
        if self.length > longest:
            text = f"the phase field's length, {self.length:.4g}, is above E Gf / (3 ft^2) = {longest:.4g}"
            found.append(Remark(f"{text}, so the crack does not follow its softening curve. Shorten it", 1))
        if (finest := float(measured().characteristic.min())) > self.smearing.COARSEST * self.length:
            found.append(Remark(self.smearing.too_coarse(f"even its smallest elements are of size {finest:.4g}"), 1))
        return found

    def virgin_history(self, count: int, components: int) -> History:
        return {"damage": np.zeros(count), "phase": np.zeros(count)}

    def respond(self, points: Points, committed: Response) -> Response:
        assert points.field is not None
        old = committed.history
        active = np.flatnonzero(points.field > old["phase"] + 1e-14)
        if not len(active):
            return self.frozen(points, old)
        omega, slope, _ = self.smearing.degradation(points.field[active])
        damage = old["damage"].copy()
        damage[active] = (1 - LEAST_INTEGRITY) * (1 - omega)
        new, growth = (
            {"damage": damage, "phase": points.field},
            DamageTangent(active, None, -(1 - LEAST_INTEGRITY) * slope),
        )
        return self._response(points, new, growth)

    def outputs(self) -> Outputs:
        return super().outputs() | {PHASE_FIELD: lambda response: response.history["phase"]}

    def severity(self, before: Response, after: Response, volumes: Array) -> Severity:
        """Most of the stiffness goes while d is still small, so d counts in place of the damage."""
        rise = float((after.history["phase"] - before.history["phase"]).max())
        return self._severity(before, after, volumes, rise)

    def utilisation(self, response: Response) -> Array:
        assert response.given.source is not None
        return response.given.source.value / self.threshold

    def exhausted(self, response: Response) -> bool:
        return bool(response.history["phase"].max() > _EXHAUSTED)
