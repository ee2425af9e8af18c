"""How far to go along a step."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from ifsim.arrays import Array
from ifsim.linalg.vectors import dot
from ifsim.solvers.iterations.problem import AnyIterate

_End = TypeVar("_End")
# After Crisfield, Non-linear Finite Element Analysis of Solids and Structures, vol. 1, 9.2: a slack search is enough.
_SLACK, _LONGEST, _TRIES = 0.7, 4.0, 5


def backtracked(
    whole: _End, at: Callable[[float], _End], merit: Callable[[_End], float], bound: float, halvings: int
) -> tuple[float, _End]:
    """Halves the `whole` step until its `merit` is below `bound`. Gives the length with the least, and its end."""
    length, best = 1.0, whole
    for halving in range(1, halvings + 1):
        if merit(best) < bound:
            break
        shorter = at(0.5**halving)
        if not merit(shorter) >= merit(best):
            length, best = 0.5**halving, shorter
    return length, best


def downhill(
    start: AnyIterate, direction: Array, moved: Callable[[AnyIterate, Array], AnyIterate]
) -> tuple[Array, AnyIterate]:
    """The step along `direction`, and its end: there the residual does much less work on it.

    Unlike backtracking on the residual, it leaves an unstable balance behind.
    """
    first = dot(direction, start.residual)
    low, high, length = (0.0, first), None, 1.0
    for remaining in reversed(range(_TRIES)):
        after = moved(start, length * direction)
        slope = float(np.nan_to_num(dot(direction, after.residual), nan=-10 * first))
        if abs(slope) <= _SLACK * abs(first) or (slope < 0 and length >= _LONGEST) or not remaining or first >= 0:
            break
        low, high = ((length, slope), high) if slope < 0 else (low, (length, slope))
        if high is None:
            length = min(_LONGEST, length * first / (first - slope)) if slope > first else _LONGEST
        else:
            length = low[0] + (high[0] - low[0]) * float(np.clip(low[1] / (low[1] - high[1]), 0.1, 0.9))
    return length * direction, after
