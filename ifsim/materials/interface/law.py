"""The seam of the interface laws. Arrays are (points, ...).

A separation has its normal component first, and opens where that is positive. That of a bar has the slip first.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.machine.digest import Record
from ifsim.materials.material import Bifurcation
from ifsim.materials.quantities import Quantity
from ifsim.materials.response import History, Severity


class InterfacePoints(NamedTuple):
    """`stiffness` is Young's modulus over the depth of the solids at each point, and `sizes` are their faces'."""

    separation: Array
    stiffness: Array
    sizes: Array


@dataclass(frozen=True, eq=False)
class Traction:
    """`secant` is a positive stiffness for each component. Where it is not the `tangent`, that is given too."""

    given: InterfacePoints
    traction: Array
    secant: Array
    history: History
    tangent: Array | None = None

    @property
    def separation(self) -> Array:
        return self.given.separation

    @property
    def moduli(self) -> Array:
        return diagonal(self.secant) if self.tangent is None else self.tangent


InterfaceOutputs = dict[Quantity, Callable[[Traction], Array]]


def diagonal(values: Array) -> Array:
    return values[:, :, None] * np.eye(values.shape[1])


@dataclass(frozen=True)
class InterfaceLaw:
    """`process` names what changes in it for good, if anything can fail. A `unilateral` one measures its opening from
    the true surfaces. One that `persists` keeps its traction where it is idle.
    """

    process: ClassVar[str] = ""
    bifurcation: ClassVar[Bifurcation] = Bifurcation.NEVER
    unilateral: ClassVar[bool] = False
    persists: ClassVar[bool] = False

    def identity(self) -> Record:
        raise NotImplementedError

    def virgin_history(self, count: int, components: int) -> History:
        return {}

    def frozen(self, points: InterfacePoints, history: History) -> Traction:
        """If the history stayed as it is."""
        raise NotImplementedError

    def respond(self, points: InterfacePoints, committed: Traction) -> Traction:
        return self.frozen(points, committed.history)

    def restarted(self, history: History) -> History:
        """For a tangential separation that counts from where it stands now."""
        return history

    def outputs(self) -> InterfaceOutputs:
        return {}

    def closed(self, response: Traction) -> Indices:
        """If its stiffness jumps where it closes: whether each point is closed."""
        return np.zeros(0, dtype=bool)

    def dissipation(self, before: Traction, after: Traction) -> tuple[Array, Array]:
        """For each area, and its slopes in the separation."""
        return np.zeros(len(after.traction)), np.zeros(after.traction.shape)

    def severity(self, before: Traction, after: Traction, areas: Array) -> Severity:
        return Severity()

    def utilisation(self, response: Traction) -> float:
        """It is 1 where a virgin point begins to change."""
        return 0.0

    def progress(self, response: Traction) -> Array:
        """How far each point has changed; 0 where it is virgin."""
        return np.zeros(0)

    def exhausted(self, response: Traction) -> bool:
        """Whether some point has come to its strength, so that a level load will stay level."""
        return False

    def degradation(self, response: Traction) -> float:
        """The largest share of its stiffness that a point has lost by damage."""
        return 0.0


def secant_dissipation(before: Traction, after: Traction) -> tuple[Array, Array]:
    """Of a law that unloads towards the origin: what the trapezoidal rule of the work leaves over."""
    energy = (before.traction * after.separation - after.traction * before.separation).sum(axis=1)
    return energy / 2, (before.traction - np.einsum("pc,pcd->pd", before.separation, after.moduli)) / 2
