"""Elastic links: springs, foundations, and what keeps a tendon in its duct."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ifsim.machine.digest import Record, record
from ifsim.materials.interface.law import InterfaceLaw, InterfaceOutputs, InterfacePoints, Traction
from ifsim.materials.quantities import SLIP
from ifsim.materials.response import History

# Of its steepest slope: the stiffness that stands for a level part of a spring's curve in the preconditioner.
_LEAST = 1e-6


@dataclass(frozen=True)
class Spring(InterfaceLaw):
    """The same `stiffness` in each component."""

    stiffness: float

    def identity(self) -> Record:
        return record("Spring", stiffness=self.stiffness)

    def frozen(self, points: InterfacePoints, history: History) -> Traction:
        secant = np.full(points.separation.shape, self.stiffness)
        return Traction(points, secant * points.separation, secant, history)


@dataclass(frozen=True)
class Duct(Spring):
    """Along an unbonded tendon. It holds until the tendon is anchored, and leaves the friction that it had then."""

    persists: ClassVar[bool] = True

    def outputs(self) -> InterfaceOutputs:
        return {SLIP: lambda response: np.abs(response.separation[:, 0])}


@dataclass(frozen=True)
class NonlinearSpring(InterfaceLaw):
    """The force is linear between the `forces` at these `elongations`, and constant beyond."""

    forces: tuple[float, ...]
    elongations: tuple[float, ...]

    def identity(self) -> Record:
        return record("NonlinearSpring", forces=self.forces, elongations=self.elongations)

    def frozen(self, points: InterfacePoints, history: History) -> Traction:
        slopes = np.pad(np.diff(self.forces) / np.diff(self.elongations), 1)
        left, right = (slopes[np.searchsorted(self.elongations, points.separation, side)] for side in ("left", "right"))
        # On a corner, as at rest, the stiffer side keeps the first step short.
        slope, force = np.maximum(left, right), np.interp(points.separation, self.elongations, self.forces)
        least = _LEAST * np.abs(slopes).max()
        return Traction(points, force, np.maximum(slope, least), history, np.where(slope, slope, least)[..., None])
