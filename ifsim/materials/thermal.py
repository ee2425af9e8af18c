"""What the temperature does to a material. Tables are linear between their lines, and constant beyond."""

from dataclasses import dataclass

import numpy as np

from ifsim.arrays import Array
from ifsim.machine.digest import Record, record


@dataclass(frozen=True)
class Thermal:
    """`coefficients` are the mean expansions from the temperature `zero` to each of `temperatures`.

    `stiffness` has temperatures, and Young's modulus at each over the material's own.
    """

    coefficients: tuple[float, ...] = (0.0,)
    temperatures: tuple[float, ...] = (0.0,)
    zero: float = 0.0
    stiffness: tuple[tuple[float, ...], tuple[float, ...]] | None = None

    def identity(self) -> Record:
        table = {"coefficients": self.coefficients, "temperatures": self.temperatures}
        return record("Thermal", **table, zero=self.zero, stiffness=self.stiffness)

    def strain(self, temperature: Array) -> Array:
        return np.interp(temperature, self.temperatures, self.coefficients) * (temperature - self.zero)

    def relative_stiffness(self, temperature: Array) -> Array:
        return np.interp(temperature, *self.stiffness) if self.stiffness else np.ones(len(temperature))
