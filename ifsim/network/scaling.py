"""Strains into the network's range and back: e' = a e + b, with a and b for each increment."""

import numpy as np

from ifsim.arrays import Array


def coefficients(kind: str, factor: float, smallest: Array, largest: Array) -> tuple[Array, Array]:
    """a and b, from the extremes of the equivalent strain in each increment."""
    zeros = np.zeros(np.shape(largest))
    if kind in ("none", "decimal"):
        return zeros + factor, zeros
    floor = smallest if kind == "minmax" else zeros
    # An unloaded or uniformly strained body has no range to map.
    span = np.maximum(largest - floor, np.maximum(1e-3 * np.abs(largest), 1e-12))
    return factor / span, -factor * floor / span
