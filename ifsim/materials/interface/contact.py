"""Contact by a penalty, with Coulomb's friction.

    shear = min(coefficient pressure, cap) elastic slip / allowed slip,    |elastic slip| <= allowed slip

That is Abaqus's rule for sticking. The shear vanishes with the pressure, so it has no jump where a point opens.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.machine.digest import Record, record
from ifsim.materials.interface.law import InterfaceLaw, InterfaceOutputs, InterfacePoints, Traction, diagonal
from ifsim.materials.quantities import CONTACT_PRESSURE, SLIP
from ifsim.materials.response import History

HARD = 200.0
"""Over the stiffness of the solids: surfaces overlap by half a per cent of what one element is compressed."""
# Over that stiffness: what an open point has in the matrix, which keeps a body that nothing holds yet from making it
# singular. It gives no force.
_OPEN = 1e-9
# Of a face's size: a gap that is round-off.
_TOUCHING = 1e-12


@dataclass(frozen=True)
class Friction:
    """The allowed slip is `elastic_slip`, or else `tolerance` times a face's size. A `rough` surface never slides."""

    coefficient: float = 0.0
    tolerance: float = 0.005
    elastic_slip: float | None = None
    cap: float = np.inf
    rough: bool = False

    def identity(self) -> Record:
        slips = {"tolerance": self.tolerance, "elastic_slip": self.elastic_slip}
        return record("Friction", coefficient=self.coefficient, **slips, cap=self.cap, rough=self.rough)


@dataclass(frozen=True)
class Contact(InterfaceLaw):
    """The pressure is linear between the `pressures` at these `overclosures`, and the last slope continues.

    Without them it is hard. One that `sticks` never opens again.
    """

    friction: Friction = Friction()
    pressures: tuple[float, ...] = ()
    overclosures: tuple[float, ...] = (0.0,)
    sticks: bool = False

    unilateral: ClassVar[bool] = True

    def identity(self) -> Record:
        table = {"pressures": self.pressures, "overclosures": self.overclosures}
        return record("Contact", friction=self.friction.identity(), **table, sticks=self.sticks)

    def virgin_history(self, count: int, components: int) -> History:
        slips = {name: np.zeros((count, components - 1)) for name in ("sliding", "elastic_slip")}
        return slips | {"touched": np.zeros(count), "slid": np.zeros(count)}

    def _closed(self, points: InterfacePoints, history: History) -> Indices:
        touching = points.separation[:, 0] + self.overclosures[0] <= _TOUCHING * points.sizes
        return touching | (self.sticks & (history["touched"] > 0))

    def closed(self, response: Traction) -> Indices:
        return self._closed(response.given, response.history)

    def _pressure(self, points: InterfacePoints, closed: Indices) -> tuple[Array, Array]:
        """And its slope in the overclosure."""
        overclosure = -points.separation[:, 0]
        if not self.pressures:
            return closed * HARD * points.stiffness * overclosure, closed * HARD * points.stiffness
        places, pressures = np.array(self.overclosures), np.array(self.pressures)
        row = np.searchsorted(places, overclosure, "right").clip(1, len(places) - 1) - 1
        slope = closed * (np.diff(pressures) / np.diff(places))[row]
        return closed * pressures[row] + slope * (overclosure - places[row]), slope

    def _allowed_slip(self, points: InterfacePoints) -> Array:
        if self.friction.rough:
            return np.full(len(points.sizes), np.inf)
        return np.broadcast_to(self.friction.elastic_slip or self.friction.tolerance * points.sizes, len(points.sizes))

    def _traction(self, points: InterfacePoints, history: History, kept: Array | None = None) -> Traction:
        """A point that slides has `kept` a share below 1 of its trial elastic slip."""
        friction, closed = self.friction, self._closed(points, history)
        (pressure, slope), slip = self._pressure(points, closed), points.separation[:, 1:] - history["sliding"]
        stiffness, allowed = closed * HARD * points.stiffness, self._allowed_slip(points)
        limit = friction.coefficient * np.maximum(pressure, 0)
        stiffness = stiffness if friction.rough else np.minimum(limit, friction.cap) / allowed
        traction = np.column_stack([-pressure, stiffness[:, None] * slip])
        secant = np.column_stack([slope, *[stiffness * (1 if kept is None else kept)] * slip.shape[1]])
        secant = np.maximum(secant, _OPEN * points.stiffness[:, None])
        if kept is None or not friction.coefficient or not closed.any():
            return Traction(points, traction, secant, history)
        tangent, along = diagonal(secant), slip * ((kept < 1) / allowed)[:, None]
        tangent[:, 1:, 0] = (
            -((pressure > 0) * (limit < friction.cap) * friction.coefficient * slope / allowed)[:, None] * slip
        )
        tangent[:, 1:, 1:] -= (stiffness * kept)[:, None, None] * along[:, :, None] * along[:, None] * (1 - _OPEN)
        return Traction(points, traction, secant, history, tangent)

    def frozen(self, points: InterfacePoints, history: History) -> Traction:
        return self._traction(points, history)

    def respond(self, points: InterfacePoints, committed: Traction) -> Traction:
        old, tangential = committed.history, points.separation[:, 1:]
        closed, trial = self._closed(points, old), tangential - old["sliding"]
        size = np.linalg.norm(trial, axis=1)
        kept = np.minimum(self._allowed_slip(points) / np.maximum(size, 1e-100), 1)
        elastic = (closed * kept)[:, None] * trial
        history = {"sliding": tangential - elastic, "elastic_slip": elastic, "touched": 1.0 * closed}
        return self._traction(points, history | {"slid": old["slid"] + closed * (1 - kept) * size}, kept)

    def restarted(self, history: History) -> History:
        return history | {"sliding": -history["elastic_slip"]}

    def outputs(self) -> InterfaceOutputs:
        return {
            CONTACT_PRESSURE: lambda response: 0.0 - response.traction[:, 0],
            SLIP: lambda response: response.history["slid"] + np.linalg.norm(response.history["elastic_slip"], axis=1),
        }

    def dissipation(self, before: Traction, after: Traction) -> tuple[Array, Array]:
        """By the shear at the end, as the return to the limit has it."""
        sliding = (after.history["sliding"] - before.history["sliding"]) * self.closed(after)[:, None]
        shear, slopes = after.traction[:, 1:], np.einsum("pc,pcd->pd", sliding, after.moduli[:, 1:])
        slopes[:, 1:] += shear * (after.history["slid"] > before.history["slid"])[:, None]
        return (shear * sliding).sum(axis=1), slopes
