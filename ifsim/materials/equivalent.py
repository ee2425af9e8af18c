"""Equivalent strains. Each maps strains (points, components) to values (points,) and their gradients.

The kernels are imported on first use, so that checking a deck does not load numba.
"""

from dataclasses import dataclass
from typing import ClassVar, Protocol

import numpy as np

from ifsim.arrays import Array
from ifsim.machine.digest import Record, record
from ifsim.machine.parallel import run_ranges
from ifsim.materials.elasticity import Elasticity


class EquivalentStrain(Protocol):
    name: ClassVar[str]

    def identity(self) -> Record: ...

    def __call__(self, strain: Array, elasticity: Elasticity) -> tuple[Array, Array]: ...


@dataclass(frozen=True)
class MazarsStrain:
    """sqrt(sum <e_i>^2) over the three principal strains."""

    name: ClassVar[str] = "mazars"

    def identity(self) -> Record:
        return record("MazarsStrain")

    def __call__(self, strain: Array, elasticity: Elasticity) -> tuple[Array, Array]:
        return _evaluate("positive_norm", strain)


@dataclass(frozen=True)
class ModifiedVonMises:
    """(a I1 + sqrt(a^2 I1^2 + 2 k J2 / (1 + nu)^2)) / 2k, with a = (k - 1) / (1 - 2 nu), J2 = 3 e:e - I1^2."""

    name: ClassVar[str] = "modified von mises"
    k: float

    def identity(self) -> Record:
        return record("ModifiedVonMises", k=self.k)

    def __call__(self, strain: Array, elasticity: Elasticity) -> tuple[Array, Array]:
        linear = (self.k - 1) / (1 - 2 * elasticity.poisson) / (2 * self.k)
        deviatoric = 1 / (2 * self.k * (1 + elasticity.poisson) ** 2)
        return _evaluate("invariant_root", strain, linear, linear**2 - deviatoric, 3 * deviatoric)


@dataclass(frozen=True)
class Rankine:
    """<largest principal value of C e> / E."""

    name: ClassVar[str] = "rankine"

    def identity(self) -> Record:
        return record("Rankine")

    def __call__(self, strain: Array, elasticity: Elasticity) -> tuple[Array, Array]:
        young = elasticity.young
        return _evaluate("largest_stress", strain, elasticity.lame / young, 2 * elasticity.shear / young)


@dataclass(frozen=True)
class EnergyNorm:
    """sqrt(e : C : e / E)."""

    name: ClassVar[str] = "energy"

    def identity(self) -> Record:
        return record("EnergyNorm")

    def __call__(self, strain: Array, elasticity: Elasticity) -> tuple[Array, Array]:
        young = elasticity.young
        return _evaluate("invariant_root", strain, 0.0, elasticity.lame / young, 2 * elasticity.shear / young)


def _evaluate(kernel: str, strain: Array, *constants: float) -> tuple[Array, Array]:
    from ifsim.materials import kernels

    strain = np.ascontiguousarray(strain)
    value, gradient = np.empty(len(strain)), np.empty(strain.shape)
    components = (0,) * strain.shape[1]
    cost = 100 if kernel != "invariant_root" and len(components) == 6 else 8
    run_ranges(getattr(kernels, kernel), len(strain), cost, components, strain, *constants, value, gradient)
    return value, gradient
