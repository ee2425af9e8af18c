"""How far a material averages its equivalent strain."""

from dataclasses import dataclass

import numpy as np

from ifsim.arrays import Array
from ifsim.machine.digest import Record, record


@dataclass(frozen=True)
class Nonlocal:
    """ebar - div(g(d) grad ebar) = e_eq. With `residual` below 1, g falls to that fraction as the material fails."""

    g: float
    residual: float = 1.0
    rate: float = 5.0

    def identity(self) -> Record:
        return record("Nonlocal", g=self.g, residual=self.residual, rate=self.rate)

    @property
    def length(self) -> float:
        return (2 * self.g) ** 0.5

    @property
    def localizing(self) -> bool:
        return self.residual < 1

    def __call__(self, damage: Array) -> tuple[Array, Array]:
        """g(d) = g ((1 - rho) exp(-eta d) + rho - exp(-eta)) / (1 - exp(-eta)), and its slope."""
        if not self.localizing:
            return np.full_like(damage, self.g), np.zeros_like(damage)
        scale = self.g / -np.expm1(-self.rate)
        decay = (1 - self.residual) * np.exp(-self.rate * damage)
        return scale * (decay + self.residual - np.exp(-self.rate)), -scale * self.rate * decay
