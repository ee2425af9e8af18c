"""Levenberg and Marquardt's method in the unit box, for residuals that are dear, a little rough, and may fail.

SciPy's asks for one residual at a time, and cannot go on past a failed one.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ifsim.arrays import Array

Residuals = Callable[[Sequence[Array]], list[Array | None]]
"""At several places at once; None where one has failed."""
_STARTS, _LONGEST, _SETTLED, _LEAST_GAIN = 8, 0.5, 0.05, 0.005


class Outcome(NamedTuple):
    """`jacobian` was taken at or near `place`. Unless it has `settled`, the evaluations ran out."""

    place: Array
    residual: Array
    jacobian: Array | None
    settled: bool


def least_squares(residuals: Residuals, start: Array, steps: Array, most: int) -> Outcome | None:
    """`steps` are those of the differences. None if every start fails."""
    from scipy.stats import qmc

    search = _Search(residuals, steps, most)
    others = qmc.Halton(len(start), scramble=False).random(_STARTS + 1)[1:]
    for places in [start[None], *np.split(others, _STARTS // 2)]:
        if search.best is None:
            search.tried(list(places))
    return search.descended() if search.best else None


class _Search:
    def __init__(self, residuals: Residuals, steps: Array, most: int) -> None:
        self._residuals, self._steps, self._left = residuals, steps, most
        self.best: tuple[Array, Array] | None = None

    def tried(self, places: list[Array]) -> list[Array | None]:
        allowed = places[: self._left]
        found, self._left = self._residuals(allowed), self._left - len(allowed)
        for place, residual in zip(allowed, found):
            if residual is not None and (self.best is None or residual @ residual < self.best[1] @ self.best[1]):
                self.best = place, residual
        return found + [None] * (len(places) - len(allowed))

    def _jacobian(self, place: Array, residual: Array, earlier: Array | None) -> Array:
        """Where a run fails, from the other side, and then nearer. If all fail, a column is the `earlier`, or NaN."""
        jacobian = np.full((len(residual), len(place)), np.nan) if earlier is None else earlier.copy()
        pending = list(range(len(place)))
        steps = np.where(place + self._steps > 1, -self._steps, self._steps)
        for side in (steps, np.clip(place - steps, 0, 1) - place, steps / 3):
            usable = [i for i in pending if abs(side[i]) > abs(steps[i]) / 4]
            found = self.tried([place + side * (np.arange(len(place)) == i) for i in usable])
            for i, other in zip(usable, found):
                if other is not None:
                    jacobian[:, i] = (other - residual) / side[i]
                    pending.remove(i)
        return jacobian

    def descended(self) -> Outcome:
        jacobian, damping = None, 1e-3
        while self.best and self._left >= len(self._steps) + 2:
            place, residual = self.best
            jacobian = self._jacobian(place, residual, jacobian)
            for _ in range(3):
                first, second = (_stepped(place, residual, jacobian, damping * factor) for factor in (1, 100))
                # A second, shorter step costs no time where two runs go side by side.
                second = (
                    second if np.abs(second - first).max() > 0.3 * np.abs(first - place).max() else (place + first) / 2
                )
                short = bool((np.abs(first - place) < _SETTLED * self._steps).all())
                if (first != place).any():
                    self.tried([first] if short else [first, second])
                if short or self.best[0] is not place:
                    break
                damping *= 300
            gain = 1 - np.linalg.norm(self.best[1]) / max(float(np.linalg.norm(residual)), 1e-300)
            if short or gain < _LEAST_GAIN:
                return Outcome(*self.best, jacobian, short or self._left > 0)
            damping = damping / 10 if self.best[0] is first else 3 * damping
        assert self.best is not None
        return Outcome(*self.best, jacobian, False)


def _stepped(place: Array, residual: Array, jacobian: Array, damping: float) -> Array:
    from scipy.optimize import lsq_linear

    jacobian = np.nan_to_num(jacobian)
    weight = max(float(np.sqrt(damping * (jacobian**2).sum(axis=0).mean())), 1e-12)
    matrix, rhs = np.vstack([jacobian, weight * np.eye(len(place))]), np.append(-residual, np.zeros(len(place)))
    bounds = np.maximum(-place, -_LONGEST), np.minimum(1 - place, _LONGEST)
    return np.clip(place + lsq_linear(matrix, rhs, bounds, "bvls").x, 0, 1)


def leeways(jacobian: Array, change: float) -> Array:
    """How far each coordinate may move, with the others following, before the residual moves by `change`.

    It is NaN where that is not known.
    """
    found = []
    for i, column in enumerate(jacobian.T):
        others = np.nan_to_num(np.delete(jacobian, i, axis=1))
        # The others stay in the box, so one that hardly acts cannot make up for much.
        damped = np.vstack([others, change * np.eye(others.shape[1])])
        padded = np.append(np.nan_to_num(column), np.zeros(others.shape[1]))
        left = padded - damped @ np.linalg.lstsq(damped, padded)[0]
        found.append(np.nan if np.isnan(column).any() else change / max(float(np.linalg.norm(left)), 1e-300))
    return np.array(found)
