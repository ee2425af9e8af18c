"""SciPy's least squares in the unit box, for residuals that are dear, a little noisy, and may fail."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ifsim.arrays import Array

Residuals = Callable[[Sequence[Array]], list[Array | None]]
"""At several places at once; None where one has failed."""
_OTHER_STARTS = 8
# The search has settled once a step lowers the sum of squares by less than the first share, or is below the second.
_LEAST_GAIN, _LEAST_STEP = 0.01, 1e-3
# The radius of the first trust region.
_FIRST_STEP = 0.5


class Outcome(NamedTuple):
    """`jacobian` was taken at or near `place`. Unless it has `settled`, the evaluations ran out."""

    place: Array
    residual: Array
    jacobian: Array | None
    settled: bool


class _OutOfRuns(Exception):
    pass


def least_squares(residuals: Residuals, start: Array, steps: Array, most: int) -> Outcome | None:
    """`steps` are those of the differences. None if every start fails."""
    from scipy import optimize, stats

    runs = _Runs(residuals, steps, most)
    others = stats.qmc.Halton(len(start), scramble=False).random(_OTHER_STARTS + 1)[1:]
    with suppress(_OutOfRuns):
        for places in [start[None], *np.split(others, _OTHER_STARTS // 2)]:
            if runs.best is None:
                runs.at(list(places))
        if runs.best is None:
            return None
        # SciPy takes its first radius from the size of the start, and makes it 1 at the origin.
        origin = runs.best[0]
        optimize.least_squares(
            lambda offset: runs.residual(origin + offset),
            np.zeros(len(origin)),
            lambda offset: runs.differences(origin + offset),
            (-origin, 1 - origin),
            "dogbox",
            ftol=_LEAST_GAIN,
            xtol=_LEAST_STEP,
            x_scale=_FIRST_STEP,
        )
        return Outcome(*runs.best, runs.jacobian, True)
    return Outcome(*runs.best, runs.jacobian, False) if runs.best else None


class _Runs:
    """No place is run twice. `best` has the place with the least residual, and that."""

    def __init__(self, residuals: Residuals, steps: Array, most: int) -> None:
        self._residuals, self._steps, self._most = residuals, steps, most
        self._known: dict[bytes, Array | None] = {}
        self.best: tuple[Array, Array] | None = None
        self.jacobian: Array | None = None

    def at(self, places: list[Array]) -> list[Array | None]:
        """Side by side."""
        fresh = [place for place in places if place.tobytes() not in self._known]
        allowed = fresh[: self._most - len(self._known)]
        for place, residual in zip(allowed, self._residuals(allowed) if allowed else ()):
            self._known[place.tobytes()] = residual
            if residual is not None and (self.best is None or residual @ residual < self.best[1] @ self.best[1]):
                self.best = place, residual
        if len(allowed) < len(fresh):
            raise _OutOfRuns
        return [self._known[place.tobytes()] for place in places]

    def residual(self, place: Array) -> Array:
        """NaN where the run fails, which makes SciPy take a shorter step."""
        assert self.best is not None
        found = self.at([place])[0]
        return np.full(len(self.best[1]), np.nan) if found is None else found

    def differences(self, place: Array) -> Array:
        """Where a run fails, from the other side, and then nearer. If all fail, a column stays as it was, or NaN."""
        residual, pending = self.residual(place), list(range(len(place)))
        jacobian = np.full((len(residual), len(place)), np.nan) if self.jacobian is None else self.jacobian.copy()
        steps = np.where(place + self._steps > 1, -self._steps, self._steps)
        for side in (steps, np.clip(place - steps, 0, 1) - place, steps / 3):
            usable = [i for i in pending if abs(side[i]) > abs(steps[i]) / 4]
            found = self.at([place + side * (np.arange(len(place)) == i) for i in usable])
            for i, other in zip(usable, found):
                if other is not None:
                    jacobian[:, i] = (other - residual) / side[i]
                    pending.remove(i)
        self.jacobian = jacobian
        return np.nan_to_num(jacobian)


def sensitivity_ranges(jacobian: Array, change: float) -> Array:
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
