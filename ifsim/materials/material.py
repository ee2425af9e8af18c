"""A material: elasticity, and optionally damage and its nonlocal interaction."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from ifsim.arrays import Array
from ifsim.machine.digest import Record, record
from ifsim.materials.elasticity import Elasticity
from ifsim.materials.equivalent import EquivalentStrain, MazarsStrain
from ifsim.materials.laws import Law

_ROW, _COLUMN = (0, 1, 2, 0, 1, 0), (0, 1, 2, 1, 2, 2)
_BRANCH_EXPONENT = 1.06


@dataclass(frozen=True)
class Damage:
    """d = maximum D(kappa). With a `compression` law, D = a^1.06 D_t + (1 - a)^1.06 D_c."""

    law: Law
    maximum: float
    compression: Law | None = None

    def identity(self) -> Record:
        return record(
            "Damage",
            law=self.law.identity(),
            maximum=self.maximum,
            compression=self.compression and self.compression.identity(),
        )

    def __call__(self, kappa: Array, strain: Array, elasticity: Elasticity) -> tuple[Array, Array, Array | None]:
        """d, its slope in kappa, and its gradient in the strain (None with one branch)."""
        tension, tension_slope = self.law(kappa)
        if self.compression is None:
            return self.maximum * tension, self.maximum * tension_slope, None
        compression, compression_slope = self.compression(kappa)
        share, share_gradient = tensile_share(strain, elasticity)
        pull, push = share ** (_BRANCH_EXPONENT - 1), (1 - share) ** (_BRANCH_EXPONENT - 1)
        damage = share * pull * tension + (1 - share) * push * compression
        slope = share * pull * tension_slope + (1 - share) * push * compression_slope
        by_share = _BRANCH_EXPONENT * (pull * tension - push * compression)
        return self.maximum * damage, self.maximum * slope, self.maximum * by_share[:, None] * share_gradient


def tensile_share(strain: Array, elasticity: Elasticity) -> tuple[Array, Array]:
    """a = sum e_t,i <e_i> / sum <e_i>^2, where e_t comes from the tensile part of C e; and its gradient."""
    components = strain.shape[1]
    row, column = _ROW[:components], _COLUMN[:components]
    tensor = np.zeros((len(strain), 3, 3))
    tensor[:, column, row] = strain * np.where(np.arange(components) < 3, 1.0, 0.5)
    principal, axes = np.linalg.eigh(tensor)
    stiffness = elasticity.matrix(3)
    compliance = np.linalg.inv(stiffness)
    stress, stretch = principal @ stiffness, np.maximum(principal, 0)
    tensile = np.maximum(stress, 0) @ compliance
    square = np.maximum((stretch**2).sum(axis=1), np.finfo(float).tiny)
    share = (tensile * stretch).sum(axis=1) / square
    slopes = ((stretch @ compliance) * (stress > 0)) @ stiffness + tensile * (principal > 0)
    slopes = (slopes - 2 * share[:, None] * stretch) * ((share > 0) & (share < 1))[:, None] / square[:, None]
    return np.clip(share, 0, 1), np.einsum("pk,pck,pck->pc", slopes, axes[:, row], axes[:, column])


@dataclass(frozen=True)
class Nonlocal:
    """ebar - div(g(d) grad ebar) = e_eq. With `residual` below 1, g falls to that fraction as the material fails."""

    g: float
    residual: float = 1.0
    rate: float = 5.0

    def identity(self) -> Record:
        return record("Nonlocal", g=self.g, residual=self.residual, rate=self.rate)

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


@dataclass(frozen=True)
class Material:
    name: str
    elasticity: Elasticity
    density: float | None = None
    damage: Damage | None = None
    interaction: Nonlocal | None = None
    equivalent: EquivalentStrain = MazarsStrain()

    def identity(self) -> Record:
        return record(
            "Material",
            elasticity=self.elasticity.identity(),
            density=self.density,
            damage=self.damage and self.damage.identity(),
            interaction=self.interaction and self.interaction.identity(),
            equivalent=self.equivalent.identity(),
        )

    def constants(self) -> dict[str, Any]:
        """Its name and values, for people to read."""
        values: dict[str, Any] = {"name": self.name, "E": self.elasticity.young, "ν": self.elasticity.poisson}
        if self.damage is not None:
            law: Any = self.damage.law
            values |= {
                "law": type(law).__name__.lower(),
                **asdict(law),
                "max": self.damage.maximum,
                "strain": self.equivalent.name,
            }
        if self.interaction is not None:
            values["localizing length" if self.interaction.localizing else "length"] = (2 * self.interaction.g) ** 0.5
        return values
