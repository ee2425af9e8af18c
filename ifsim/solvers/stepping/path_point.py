"""A state on the path of a model with concrete. A checkpoint keeps all of it."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ifsim.arrays import Array
from ifsim.fem.state import State
from ifsim.solvers.iterations.damped_newton import Scales
from ifsim.solvers.progress import Energies, Progress


class Push(NamedTuple):
    """From the forces of step time `start` to those of `end`. The `highest` share so far was at this `reach`."""

    start: float
    end: float
    highest: float = 0.0
    reach: float = 0.0


@dataclass(frozen=True, eq=False)
class Point:
    """A state on the path, with all that the next step depends on. In a dip of the forces, its `time` stands still.

    `change` is that of the displacements in the last step, before any jump, and `duration` that step's.
    `length` is the next step's largest displacement, and `reach` the largest displacement so far.
    """

    state: State
    time: float
    applied: Array
    energies: Energies
    scales: Scales
    change: Array
    duration: float = 0.0
    length: float = 0.0
    reach: float = 0.0
    damped: bool = False
    push: Push | None = None

    @staticmethod
    def first(state: State, applied: Array, progress: Progress, earlier: "Point | None") -> "Point":
        """Of a step, or of a new mesh. It keeps the measures of an `earlier` one."""
        point = Point(state, progress.loading_time, applied, progress.energies, Scales(), np.zeros(len(applied)))
        if earlier:
            return replace(point, scales=earlier.scales, length=earlier.length, reach=earlier.reach)
        reach = float(np.abs(state.displacement).max())
        return replace(point, scales=Scales().including(state), reach=reach) if reach else point
