"""A state on the path of a model with concrete. A checkpoint keeps all of it."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ifsim.arrays import Array
from ifsim.fem.state import State
from ifsim.solvers.procedures.nonsmooth.damped_newton import Scales
from ifsim.solvers.progress import Energies, Progress


class ForceRamp(NamedTuple):
    """From the forces of step time `start` to those of `end`. The `highest` share so far was at this `reach`."""

    start: float
    end: float
    highest: float = 0.0
    reach: float = 0.0


@dataclass(frozen=True, eq=False)
class PathPoint:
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
    ramp: ForceRamp | None = None

    def record(self) -> list[Any]:
        """Its numbers by their places, so that no name in the code is part of the format."""
        sizes = [self.duration, self.length, self.reach]
        return [self.time, list(self.energies), list(self.scales), sizes, self.damped, self.ramp and list(self.ramp)]

    @staticmethod
    def of_record(record: list[Any], state: State, applied: Array, change: Array) -> "PathPoint":
        time, energies, scales, (duration, length, reach), damped, ramp = record
        point = PathPoint(state, time, applied, Energies(*energies), Scales(*scales), change)
        return replace(
            point, duration=duration, length=length, reach=reach, damped=damped, ramp=ramp and ForceRamp(*ramp)
        )

    @property
    def measures(self) -> tuple[float, ...]:
        return self.length, self.reach, *self.scales

    @staticmethod
    def first(state: State, applied: Array, progress: Progress, measures: tuple[float, ...]) -> "PathPoint":
        """Of a step, or of a new mesh. It keeps the `measures` of an earlier one, if any."""
        point = PathPoint(state, progress.loading_time, applied, progress.energies, Scales(), np.zeros(len(applied)))
        if measures:
            length, reach, *scales = measures
            return replace(point, scales=Scales(*scales), length=length, reach=reach)
        reach = state.reach
        return replace(point, scales=Scales().including(state), reach=reach) if reach or state.work else point
