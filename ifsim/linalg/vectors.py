"""The reductions that the iterations take of their vectors."""

import numpy as np

from ifsim.arrays import Array


def norm(vector: Array) -> float:
    return float(np.linalg.norm(vector))


def largest(vector: Array) -> float:
    return float(np.abs(vector).max(initial=0.0))


def dot(first: Array, second: Array) -> float:
    return float(first @ second)
