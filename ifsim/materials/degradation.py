"""The degradation with which a phase field follows a softening curve.

    omega = s^2 / (s^2 + steepness (d - d^2 / 2))

A bar whose field has risen to d carries s(d) of its strength. Its opening is an Abel transform of s, whose inverse is

    angle - sin(angle) cos(angle) = integral of stress(x) acos(s / stress(x)) dx,    d = 1 - cos(angle).

For linear softening this is Wu's function. His polynomials for other curves lie above them: Hordijk's by up to 5 % of
the strength, and the bilinear one by 15 %.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ifsim.arrays import Array
from ifsim.materials.cohesion import Softening

_KNOTS, _FARTHEST = 64, 30.0


@dataclass(frozen=True)
class Degradation:
    softening: Softening
    steepness: float

    @cached_property
    def _share(self) -> Any:
        """s(d)."""
        from scipy.interpolate import PchipInterpolator

        shares = np.sin(np.linspace(np.pi / 2, 0, _KNOTS)[1:]) ** 2
        places = (self.softening.end if self.softening.end < np.inf else _FARTHEST) * np.linspace(0, 1, 4000) ** 3
        ends = np.interp(shares, self.softening(places)[0][::-1], places[::-1])
        # The integrand ends as a square root, which this substitution removes.
        along = (np.arange(2000) + 0.5) / 2000
        stress = np.maximum(self.softening(np.outer(ends, 1 - along**2))[0], 1e-300)
        areas = ends * ((stress * np.arccos(np.minimum(shares[:, None] / stress, 1))) @ along)
        angles = np.linspace(0, np.pi / 2, 20_000)
        reached = np.interp(np.cbrt(np.pi / 2 * areas / areas[-1]), np.cbrt(angles - np.sin(2 * angles) / 2), angles)
        return PchipInterpolator(np.append(0, 1 - np.cos(reached)), np.append(1, shares))

    def __call__(self, phase: Array) -> tuple[Array, Array, Array]:
        """With its first and second derivatives."""
        from ifsim.materials import kernels

        out, spline = np.empty((3, np.size(phase))), self._share
        kernels.degradation(spline.x, spline.c, self.steepness, np.ravel(phase).astype(float, copy=False), out)
        value, slope, curvature = out.reshape(3, *np.shape(phase))
        return value, slope, curvature
