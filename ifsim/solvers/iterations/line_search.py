"""A line search that needs residuals alone, and no energy."""

from collections.abc import Callable

import numpy as np

from ifsim.arrays import Array
from ifsim.solvers.iterations.problems import Trial

_LONGEST, _TRIES = 4.0, 5


def searched(trial: Trial, direction: Array, moved: Callable[[Trial, Array], Trial]) -> tuple[Array, Trial]:
    """The step along `direction`, and its end: there the residual does much less work on it."""
    start = float(direction @ trial.residual)
    low, high, length = (0.0, start), None, 1.0
    for remaining in reversed(range(_TRIES)):
        after = moved(trial, length * direction)
        slope = float(np.nan_to_num(direction @ after.residual, nan=-10 * start))
        if abs(slope) <= 0.7 * abs(start) or (slope < 0 and length >= _LONGEST) or not remaining or start >= 0:
            break
        low, high = ((length, slope), high) if slope < 0 else (low, (length, slope))
        if high is None:
            length = min(_LONGEST, length * start / (start - slope)) if slope > start else _LONGEST
        else:
            length = low[0] + (high[0] - low[0]) * float(np.clip(low[1] / (low[1] - high[1]), 0.1, 0.9))
    return length * direction, after
