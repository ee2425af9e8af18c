"""Abaqus's traction-separation law, after Camanho and Davila.

    traction = (1 - damage) stiffness separation,    but a closed joint keeps its normal stiffness

Along each direction of the separation, damage begins by the criterion, and the traction then falls to zero.
"""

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
    diagonal,
    secant_dissipation,
)
from ifsim.materials.material import Bifurcation
from ifsim.materials.quantities import INTERFACE_DAMAGE, OPENING, SLIP
from ifsim.materials.response import History, Severity

BK, POWER_LAW = "bk", "power law"
# Over the stiffness of the solids beside it: that of a joint which has none of its own.
_RIGID = 50.0
# Of the stiffness: what a broken point keeps in the preconditioner.
_LEAST = 1e-9
# At the default `damage increment`: the share of its strength that a point may lose in one increment.
_LOSS = 0.4


@dataclass(frozen=True)
class Evolution:
    """The `values` are the fracture energies of the three modes, or else the further separation until failure.

    `decay` makes the softening over that separation exponential. With an energy, `exponential` does.
    """

    values: tuple[float, float, float]
    by_energy: bool
    mixing: str = POWER_LAW
    power: float = 1.0
    exponential: bool = False
    decay: float = 0.0

    def identity(self) -> Record:
        softening = {"exponential": self.exponential, "decay": self.decay}
        mixed = {"mixing": self.mixing, "power": self.power}
        return record("Evolution", values=self.values, by_energy=self.by_energy, **mixed, **softening)

    def mixed(self, shares: Array) -> Array:
        """For these shares of the three modes in the energy."""
        values = np.array(self.values[: shares.shape[1]])
        if self.mixing == BK:
            return values[0] + (values[1] - values[0]) * shares[:, 1:].sum(axis=1) ** self.power
        return np.maximum(((shares / values) ** self.power).sum(axis=1), 1e-300) ** (-1 / self.power)

    def kept(self, beyond: Array, reach: Array) -> Array:
        """The share of the strength at `beyond`, where a straight line would have reached zero at `reach`."""
        if self.exponential and self.by_energy:
            return np.exp(-2 * beyond / reach)
        fallen = np.minimum(beyond / reach, 1)
        return 1 - (np.expm1(-self.decay * fallen) / np.expm1(-self.decay) if self.exponential else fallen)


@dataclass(frozen=True)
class Adhesion(InterfaceLaw):
    """Normal, first and second shear. The criterion is `quadratic` in the tractions over the `strengths`, or their
    largest. With no `evolution` it stays elastic.
    """

    stiffness: tuple[float, float, float] | None
    strengths: tuple[float, float, float] = (np.inf, np.inf, np.inf)
    quadratic: bool = False
    evolution: Evolution | None = None

    process: ClassVar[str] = "Debonding"
    bifurcation: ClassVar[Bifurcation] = Bifurcation.SELDOM

    def identity(self) -> Record:
        damage = {"strengths": self.strengths, "quadratic": self.quadratic}
        return record("Adhesion", stiffness=self.stiffness, **damage, law=self.evolution and self.evolution.identity())

    def virgin_history(self, count: int, components: int) -> History:
        return {"damage": np.zeros(count), "lost_strength": np.zeros(count)}

    def _elastic(self, points: InterfacePoints) -> Array:
        shape = points.separation.shape
        given = np.array(self.stiffness[: shape[1]]) if self.stiffness else _RIGID * points.stiffness[:, None]
        return np.broadcast_to(given, shape)

    def frozen(self, points: InterfacePoints, history: History) -> Traction:
        integrity = np.repeat(1 - history["damage"][:, None], points.separation.shape[1], axis=1)
        integrity[points.separation[:, 0] < 0, 0] = 1
        elastic = self._elastic(points)
        return Traction(
            points, integrity * elastic * points.separation, np.maximum(integrity, _LEAST) * elastic, history
        )

    def _criterion(self, separation: Array, elastic: Array) -> Array:
        ratios = np.abs(_opening(separation)) * elastic / self.strengths[: separation.shape[1]]
        return np.linalg.norm(ratios, axis=1) if self.quadratic else ratios.max(axis=1)

    def _damage(self, separation: Array, elastic: Array) -> tuple[Array, Array]:
        """Past the criterion: the damage, and the share of the strength that is lost."""
        assert self.evolution is not None
        opening, ratio = _opening(separation), self._criterion(separation, elastic)
        energies = elastic * (opening / ratio[:, None]) ** 2 / 2
        stored = energies.sum(axis=1)
        value = self.evolution.mixed(energies / stored[:, None])
        # As multiples of the separation at which damage began.
        reach = value / stored - 1 if self.evolution.by_energy else value * ratio / np.linalg.norm(opening, axis=1)
        kept = self.evolution.kept(ratio - 1, np.maximum(reach, 1e-3))
        return 1 - kept / ratio, 1 - kept

    def respond(self, points: InterfacePoints, committed: Traction) -> Traction:
        old, separation, elastic = committed.history, points.separation, self._elastic(points)
        if self.evolution is None or not len(past := np.flatnonzero(self._criterion(separation, elastic) > 1)):
            return self.frozen(points, old)
        damage, lost = self._damage(separation[past], elastic[past])
        grows = damage > old["damage"][past]
        if not len(active := past[grows]):
            return self.frozen(points, old)
        history = {name: values.copy() for name, values in old.items()}
        history["damage"][active], history["lost_strength"][active] = damage[grows], lost[grows]
        after, at, elastic = self.frozen(points, history), separation[active], elastic[active]
        # Central differences serve all criteria and mixings alike.
        steps, tangent = 1e-6 * np.linalg.norm(_opening(at), axis=1, keepdims=True), diagonal(after.secant)
        for component, axis in enumerate(np.eye(at.shape[1])):
            more, less = (self._damage(at + sign * steps * axis, elastic)[0] for sign in (1, -1))
            tangent[active, :, component] -= elastic * _opening(at) * (more - less)[:, None] / (2 * steps)
        return Traction(points, after.traction, after.secant, history, tangent)

    def outputs(self) -> InterfaceOutputs:
        return {
            INTERFACE_DAMAGE: self.progress,
            OPENING: lambda response: response.separation[:, 0],
            SLIP: lambda response: np.linalg.norm(response.separation[:, 1:], axis=1),
        }

    def dissipation(self, before: Traction, after: Traction) -> tuple[Array, Array]:
        """A joint that closes or opens dissipates nothing by that."""
        opened = (self._open_part(each) for each in (before, after))
        return secant_dissipation(*opened)

    def _open_part(self, response: Traction) -> Traction:
        pressed = np.zeros(response.traction.shape, dtype=bool)
        pressed[:, 0] = response.separation[:, 0] < 0
        given = response.given._replace(separation=_opening(response.separation))
        moduli = response.moduli * ~pressed[:, :, None]
        return Traction(given, response.traction * ~pressed, response.secant, response.history, moduli)

    def severity(self, before: Traction, after: Traction, areas: Array) -> Severity:
        lost = float((after.history["lost_strength"] - before.history["lost_strength"]).max())
        return Severity(0.1 * lost / _LOSS, float(areas @ self.dissipation(before, after)[0]))

    def utilisation(self, response: Traction) -> float:
        return float(self._criterion(response.separation, self._elastic(response.given)).max()) * bool(self.evolution)

    def progress(self, response: Traction) -> Array:
        return response.history["damage"]

    def degradation(self, response: Traction) -> float:
        return float(response.history["damage"].max())


def _opening(separation: Array) -> Array:
    return np.column_stack([np.maximum(separation[:, 0], 0), separation[:, 1:]])
