"""A cohesive crack: its stress over the strength, against x = opening strength / energy. Each area is 1."""

import math
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from ifsim.arrays import Array
from ifsim.machine.digest import Record, record


class Softening(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def end(self) -> float:
        """Where it has fallen to zero."""

    @property
    def steepest(self) -> float: ...

    def identity(self) -> Record: ...

    def __call__(self, x: Array) -> tuple[Array, Array]:
        """The stress and its slope."""


@dataclass(frozen=True)
class Polyline:
    """Constant after its last corner."""

    name: str
    places: tuple[float, ...]
    stresses: tuple[float, ...]

    @property
    def end(self) -> float:
        return self.places[-1]

    @property
    def steepest(self) -> float:
        return float(-self._slopes.min())

    @property
    def _slopes(self) -> Array:
        return np.append(np.diff(self.stresses) / np.diff(self.places), 0.0)

    def identity(self) -> Record:
        return record("Polyline", places=self.places, stresses=self.stresses)

    def __call__(self, x: Array) -> tuple[Array, Array]:
        return np.interp(x, self.places, self.stresses), self._slopes[np.searchsorted(self.places, x, "right") - 1]


@dataclass(frozen=True)
class Exponential:
    name = "exponential"
    end = math.inf
    steepest = 1.0

    def identity(self) -> Record:
        return record("ExponentialSoftening")

    def __call__(self, x: Array) -> tuple[Array, Array]:
        stress = np.exp(-x)
        return stress, -stress


@dataclass(frozen=True)
class Hordijk:
    name = "hordijk"
    end = 5.136
    steepest = (6.93 + 28 * math.exp(-6.93)) / 5.136

    def identity(self) -> Record:
        return record("Hordijk")

    def __call__(self, x: Array) -> tuple[Array, Array]:
        y = np.minimum(x / self.end, 1.0)
        cubic, decay, tail = 1 + 27 * y**3, np.exp(-6.93 * y), 28 * math.exp(-6.93)
        slope = ((81 * y**2 - 6.93 * cubic) * decay - tail) / self.end
        return np.maximum(cubic * decay - tail * y, 0.0), slope * (y < 1)


SOFTENINGS: dict[str, Softening] = {
    curve.name: curve
    for curve in (
        Hordijk(),
        Polyline("linear", (0.0, 2.0), (1.0, 0.0)),
        Exponential(),
        Polyline("bilinear", (0.0, 0.8, 3.6), (1.0, 1 / 3, 0.0)),
    )
}
# Of the element that would snap back. At that very size the stress would drop at a constant strain.
_MARGIN = 0.99


@dataclass(frozen=True)
class Cohesion:
    strength: float
    energy: float
    softening: Softening

    def identity(self) -> Record:
        return record("Cohesion", strength=self.strength, energy=self.energy, softening=self.softening.identity())

    def constants(self) -> dict[str, Any]:
        return {"ft": self.strength, "Gf": self.energy, "softening": self.softening.name}

    def characteristic_length(self, young: float) -> float:
        return young * self.energy / self.strength**2

    def widest_band(self, young: float) -> float:
        """A wider one would snap back by itself."""
        return _MARGIN * self.characteristic_length(young) / self.softening.steepest

    def strength_in(self, bands: Array, young: float) -> Array:
        """Lowered in bands that are too wide, so that they still spend the energy."""
        return self.strength * np.sqrt(np.minimum(self.widest_band(young) / bands, 1.0))

    def too_wide(self, longest: float, young: float) -> str:
        """The warning for elements of this length, if they need one."""
        if longest <= self.widest_band(young):
            return ""
        lowered = float(self.strength_in(np.array(longest), young))
        return (
            f"its elements are up to {longest:.4g} long, and would snap back as they crack. So that they still spend "
            f"the fracture energy, their strength is lowered from {self.strength:.4g} to as little as {lowered:.4g}. "
            f"Elements of size {self.widest_band(young):.4g} or less keep it"
        )
