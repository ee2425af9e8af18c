"""A material's part in a field: how far it averages its equivalent strain, or smears a crack."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ifsim.arrays import Array
from ifsim.machine.digest import Record, record


def advice(size: float, refined: bool) -> str:
    """On elements that are too coarse, in a deck that may be `refined` already."""
    means = "let *Refine cover them, with" if refined else "add the line *Refine,"
    return f"Refine them to {size:.3g} or less: {means} size={size:.3g}"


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

    def resolving_size(self, order: int) -> float:
        return order * self.length * min(self.residual**0.5, 0.5)

    def __call__(self, damage: Array) -> tuple[Array, Array]:
        """g(d) = g ((1 - rho) exp(-eta d) + rho - exp(-eta)) / (1 - exp(-eta)), and its slope."""
        if not self.localizing:
            return np.full_like(damage, self.g), np.zeros_like(damage)
        scale = self.g / -np.expm1(-self.rate)
        decay = (1 - self.residual) * np.exp(-self.rate * damage)
        return scale * (decay + self.residual - np.exp(-self.rate)), -scale * self.rate * decay


@dataclass(frozen=True)
class Smearing:
    """`degradation` gives the integrity at values of the phase field, with its first and second derivatives."""

    length: float
    energy: float
    degradation: Callable[[Array], tuple[Array, Array, Array]]

    COARSEST: ClassVar[float] = 0.45
    """The widest element over the length, and so the most by which the field may change within one."""

    def resolving_size(self, order: int) -> float:
        """The field is linear in any element."""
        return self.length / 4

    def too_coarse(self, finding: str, refined: bool = False) -> str:
        return (
            f"the mesh is too coarse for the phase field's length {self.length:.4g}: {finding}, so the crack spends "
            f"too much energy. {advice(self.resolving_size(1), refined)}"
        )
