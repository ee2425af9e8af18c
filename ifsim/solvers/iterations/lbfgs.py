"""Steps of L-BFGS with a line search. It needs residuals alone, and no energy."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from ifsim.arrays import Array
from ifsim.linalg.krylov import Operator
from ifsim.solvers.iterations.problems import Trial

_Trial = TypeVar("_Trial", bound=Trial)
_LONGEST, _TRIES = 4.0, 5


class Lbfgs:
    """Improves on a rough `inverse` with each step that it is told of."""

    def __init__(self, inverse: Operator) -> None:
        self._inverse = inverse
        self._pairs: list[tuple[Array, Array, float]] = []

    def learn(self, step: Array, before: Trial, after: Trial) -> None:
        """A step along which the body softens is passed over."""
        response = after.residual - before.residual
        curvature = float(step @ response)
        if curvature > 0.05 * abs(step @ before.residual):
            self._pairs.append((step, response, curvature))

    def _direction(self, rhs: Array) -> Array:
        from scipy.linalg.blas import daxpy  # Slow to import, and most jobs never come here.

        shares, rhs = [], rhs.copy()
        for step, response, curvature in reversed(self._pairs):
            shares.append(step @ rhs / curvature)
            rhs = daxpy(response, rhs, a=-shares[-1])
        direction = self._inverse(rhs)
        for (step, response, curvature), share in zip(self._pairs, reversed(shares)):
            direction = daxpy(step, direction, a=share - response @ direction / curvature)
        return direction

    def step(self, trial: _Trial, moved: Callable[[_Trial, Array], _Trial]) -> tuple[Array, _Trial]:
        return searched(trial, self._direction(-trial.residual), moved)


def searched(trial: _Trial, direction: Array, moved: Callable[[_Trial, Array], _Trial]) -> tuple[Array, _Trial]:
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
