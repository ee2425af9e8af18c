"""Names for the array types that annotations use, and two formulas that several layers share."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

Array = np.ndarray[Any, np.dtype[Any]]
"""Floating-point values."""
Indices = np.ndarray[Any, np.dtype[Any]]
"""Zero-based positions, or a mask."""


def relative_squared_error(values: Array, exact: Array) -> Array:
    """The paper's RSE, sqrt(sum(((values - exact) / exact)^2)) over the last axis. Exact zeros are left out."""
    ratios = np.divide(values - exact, exact, out=np.zeros(exact.shape), where=exact != 0)
    return np.sqrt((ratios**2).sum(axis=-1))


def lagrange_weights(knots: Sequence[float], place: float) -> list[float]:
    """Of the values at distinct `knots`, in their polynomial's value at `place`."""
    return [math.prod((place - other) / (knot - other) for other in knots if other != knot) for knot in knots]
