"""Creep and shrinkage of concrete after the fib Model Code 2010, 5.1.9, in MPa, mm and days.

Creep is a Kelvin chain whose amplitudes depend on the age at loading:

    phi(t, t0) = sum of amplitude(t0) (1 - exp(-(t - t0) / retardation time))
"""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from ifsim.arrays import Array
from ifsim.machine.digest import Record, record

RETARDATION_TIMES = np.logspace(-3, 5, 13)
"""From a minute to 270 years."""
_DURATIONS = np.logspace(-3, 5, 97)
LINEAR_UP_TO = 0.4
"""Of the mean strength."""


class _Cement(NamedTuple):
    """The Model Code's s, alpha, alpha_bs, alpha_ds1 and alpha_ds2."""

    hardening: float
    exponent: int
    basic: float
    drying: float
    decay: float


CEMENTS = {
    "S": _Cement(0.38, -1, 800.0, 3.0, 0.013),
    "N": _Cement(0.25, 0, 700.0, 4.0, 0.012),
    "R": _Cement(0.20, 1, 600.0, 6.0, 0.012),
}


@cache
def _least_squares() -> Array:
    return np.linalg.pinv(-np.expm1(-_DURATIONS[:, None] / RETARDATION_TIMES))


@dataclass(frozen=True)
class LongTerm:
    """`age` is the concrete's when it first takes part, and `drying` that when it began to dry."""

    strength: float
    humidity: float
    notional_size: float
    age: float
    drying: float
    cement: str
    creeps: bool
    shrinks: bool

    def identity(self) -> Record:
        exposure = {"humidity": self.humidity, "notional_size": self.notional_size, "drying": self.drying}
        parts = {"creep": self.creeps, "shrinkage": self.shrinks}
        return record("LongTerm", strength=self.strength, age=self.age, cement=self.cement, **exposure, **parts)

    def maturity(self, age: Array) -> Array:
        """The strength over that at 28 days."""
        hardening = CEMENTS["R" if self.strength > 60 else self.cement].hardening
        return np.exp(hardening * (1 - np.sqrt(28 / age)))

    def creep_coefficient(self, loaded: Array, duration: Array) -> Array:
        fcm, size, scale = self.strength, self.notional_size, (35 / self.strength) ** 0.5
        start = np.maximum(loaded * (9 / (2 + loaded**1.2) + 1) ** CEMENTS[self.cement].exponent, 0.5)
        basic = 1.8 * fcm**-0.7 * np.log((30 / start + 0.035) ** 2 * duration + 1)
        final = 412 * fcm**-1.4 * (1 - self.humidity / 100) * (size / 1000) ** (-1 / 3) / (0.1 + start**0.2)
        share = duration / (min(1.5 * size + 250 * scale, 1500 * scale) + duration)
        return self.creeps * (basic + final * share ** (1 / (2.3 + 3.5 / np.sqrt(start))))

    def amplitudes(self, loaded: Array) -> Array:
        """(ages, units of the chain)."""
        return self.creep_coefficient(loaded[:, None], _DURATIONS) @ _least_squares().T

    def shrinkage(self, age: Array) -> Array:
        """The strain since casting. Under water, concrete swells."""
        fcm, cement, dried = self.strength, CEMENTS[self.cement], np.maximum(age - self.drying, 0)
        basic = cement.basic * (fcm / (60 + fcm)) ** 2.5 * np.expm1(-0.2 * np.sqrt(age))
        wet = self.humidity >= 99 * min((35 / fcm) ** 0.1, 1)
        final = (220 + 110 * cement.drying) * np.exp(-cement.decay * fcm)
        final *= 0.25 if wet else -1.55 * (1 - (self.humidity / 100) ** 3)
        return 1e-6 * self.shrinks * (basic + final * np.sqrt(dried / (0.035 * self.notional_size**2 + dried)))
