"""Damage laws D(kappa), for kappa at or above the threshold k0. Each returns D and its slope, shaped like `kappa`."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ifsim.arrays import Array
from ifsim.machine.digest import Record, record


class Law(Protocol):
    @property
    def threshold(self) -> float: ...

    def identity(self) -> Record: ...

    def __call__(self, kappa: Array) -> tuple[Array, Array]: ...


@dataclass(frozen=True)
class Mazars:
    """D = 1 - k0 (1 - alpha) / k - alpha exp(-beta (k - k0))."""

    threshold: float
    alpha: float
    beta: float

    def identity(self) -> Record:
        return record("Mazars", threshold=self.threshold, alpha=self.alpha, beta=self.beta)

    def __call__(self, kappa: Array) -> tuple[Array, Array]:
        residual = self.threshold * (1 - self.alpha) / kappa
        decay = self.alpha * np.exp(-self.beta * (kappa - self.threshold))
        return _bounded(1 - residual - decay, residual / kappa + self.beta * decay)


@dataclass(frozen=True)
class Peerlings:
    """D = 1 - (k0 / k) (1 - alpha + alpha exp(-beta (k - k0)))."""

    threshold: float
    alpha: float
    beta: float

    def identity(self) -> Record:
        return record("Peerlings", threshold=self.threshold, alpha=self.alpha, beta=self.beta)

    def __call__(self, kappa: Array) -> tuple[Array, Array]:
        decay = self.alpha * np.exp(-self.beta * (kappa - self.threshold))
        integrity = self.threshold / kappa * (1 - self.alpha + decay)
        return 1 - integrity, (integrity + self.threshold * self.beta * decay) / kappa


@dataclass(frozen=True)
class Exponential:
    """D = 1 - (k0 / k) exp(-(k - k0) / (kf - k0))."""

    threshold: float
    failure: float

    def identity(self) -> Record:
        return record("Exponential", threshold=self.threshold, failure=self.failure)

    def __call__(self, kappa: Array) -> tuple[Array, Array]:
        return Peerlings(self.threshold, 1.0, 1 / (self.failure - self.threshold))(kappa)


@dataclass(frozen=True)
class Linear:
    """D = (kf / k) (k - k0) / (kf - k0), and 1 past kf."""

    threshold: float
    failure: float

    def identity(self) -> Record:
        return record("Linear", threshold=self.threshold, failure=self.failure)

    def __call__(self, kappa: Array) -> tuple[Array, Array]:
        factor = self.failure / (self.failure - self.threshold)
        return _bounded(factor * (1 - self.threshold / kappa), factor * self.threshold / kappa**2)


@dataclass(frozen=True)
class Tabular:
    """Straight lines between (kappa, D) pairs that start at (k0, 0); constant past the last."""

    kappa: tuple[float, ...]
    damage: tuple[float, ...]

    @property
    def threshold(self) -> float:
        return self.kappa[0]

    def identity(self) -> Record:
        return record("Tabular", kappa=self.kappa, damage=self.damage)

    def __call__(self, kappa: Array) -> tuple[Array, Array]:
        slopes = np.append(np.diff(self.damage) / np.diff(self.kappa), 0.0)
        segment = np.searchsorted(self.kappa, kappa, side="right") - 1
        return np.interp(kappa, self.kappa, self.damage), slopes[segment]


def _bounded(damage: Array, slope: Array) -> tuple[Array, Array]:
    return np.clip(damage, 0.0, 1.0), np.where((damage >= -1e-14) & (damage < 1), slope, 0.0)
