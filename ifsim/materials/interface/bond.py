"""The bond stress of a bar that slips. It unloads towards the origin."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ifsim.arrays import Array
from ifsim.machine.digest import Record, record
from ifsim.materials.interface.law import (
    InterfaceLaw,
    InterfaceOutputs,
    InterfacePoints,
    Traction,
    secant_dissipation,
)
from ifsim.materials.quantities import SLIP
from ifsim.materials.response import History, Severity

# The fib Model Code 2010, table 6.1-1, for pull-out: the strength over the root of fcm, s1 and s2, in MPa and mm.
CONDITIONS = {"good": (2.5, 1.0, 2.0), "poor": (1.25, 1.8, 3.6)}
# Of s1: where the straight part ends that replaces the curve's infinite first slope.
_STRAIGHT = 0.005
# At the default `damage increment`: the change of a point's bond stress in one increment, over the strength.
_CHANGE = 0.2


@dataclass(frozen=True)
class BondSlip(InterfaceLaw):
    """The stress is linear between the `stresses` at these `slips`, which begin at 0, and constant after them."""

    stresses: tuple[float, ...]
    slips: tuple[float, ...]

    process: ClassVar[str] = "Bond slip"

    @staticmethod
    def of_ribbed_bar(condition: str, fcm: float, diameter: float, stress: float, length: float) -> "BondSlip":
        """`fcm` is in MPa. `stress` and `length` are the deck's units in each MPa and mm."""
        factor, first, second = CONDITIONS[condition]
        rising = np.append(0, np.geomspace(_STRAIGHT, 1, 28))
        slips = length * np.append(first * rising, [second, max(0.7 * diameter / length, 1.5 * second)])
        stresses = stress * factor * fcm**0.5 * np.append(rising**0.4, [1, 0.4])
        return BondSlip(tuple(stresses.tolist()), tuple(slips.tolist()))

    def identity(self) -> Record:
        return record("BondSlip", stresses=self.stresses, slips=self.slips)

    def virgin_history(self, count: int, components: int) -> History:
        return {"largest_slip": np.zeros(count)}

    def _envelope(self, history: History) -> tuple[Array, Array]:
        """The slip and the stress up to which each point is linear."""
        reached = np.maximum(history["largest_slip"], self.slips[1])
        return reached, np.interp(reached, self.slips, self.stresses)

    def frozen(self, points: InterfacePoints, history: History) -> Traction:
        reached, stress = self._envelope(history)
        secant = (stress / reached)[:, None]
        least = 1e-9 * self.stresses[1] / self.slips[1]
        return Traction(points, secant * points.separation, np.maximum(secant, least), history)

    def respond(self, points: InterfacePoints, committed: Traction) -> Traction:
        slip = np.abs(points.separation[:, 0])
        loading = slip > self._envelope(committed.history)[0]
        if not loading.any():
            return self.frozen(points, committed.history)
        after = self.frozen(points, {"largest_slip": np.where(loading, slip, committed.history["largest_slip"])})
        slopes = np.append(np.diff(self.stresses) / np.diff(self.slips), 0.0)
        tangent = np.where(loading, slopes[np.searchsorted(self.slips, slip, "right") - 1], after.secant[:, 0])
        return Traction(points, after.traction, after.secant, after.history, tangent[:, None, None])

    def outputs(self) -> InterfaceOutputs:
        return {SLIP: lambda response: np.abs(response.separation[:, 0])}

    def dissipation(self, before: Traction, after: Traction) -> tuple[Array, Array]:
        return secant_dissipation(before, after)

    def severity(self, before: Traction, after: Traction, areas: Array) -> Severity:
        travelled = np.append(0, np.cumsum(np.abs(np.diff(self.stresses))))
        first, last = (np.interp(self._envelope(each.history)[0], self.slips, travelled) for each in (before, after))
        return Severity(0.1 * float((last - first).max()) / (_CHANGE * max(self.stresses)))

    def utilisation(self, response: Traction) -> float:
        return float(np.abs(response.separation).max()) / self.slips[1]

    def exhausted(self, response: Traction) -> bool:
        return bool(response.history["largest_slip"].max() >= self.slips[int(np.argmax(self.stresses))])

    def progress(self, response: Traction) -> Array:
        return response.history["largest_slip"]
