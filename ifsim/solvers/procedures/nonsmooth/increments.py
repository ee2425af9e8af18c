"""The increments of a step with concrete: the points of its path, and states between them that the deck asks for."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ifsim.arrays import Array
from ifsim.fem.storage import state_arrays, stored_state, under
from ifsim.model.steps import tidy
from ifsim.solvers.controls.increment_size import MOST_GROWTH, next_breakpoint, next_stop, shortened
from ifsim.solvers.procedures.nonsmooth.path import EquilibriumPath
from ifsim.solvers.procedures.nonsmooth.point import PathPoint
from ifsim.solvers.procedures.nonsmooth.timed import TimedPath
from ifsim.solvers.procedures.procedure import Procedure
from ifsim.solvers.procedures.riks import Riks
from ifsim.solvers.progress import Solution

# Elements: a cube that is cut once each way, or into tetrahedra.
_MATERIAL_TEST = 8


class _OnPath(Procedure):
    path: EquilibriumPath

    def follow(self, applied: Array, measures: tuple[float, ...]) -> None:
        self.path = EquilibriumPath(
            self.stepper, [PathPoint.first(self.stepper.state, applied, self.stepper.progress, measures)]
        )

    @property
    def measures(self) -> tuple[float, ...]:
        return self.path.last.measures

    def settled(self, time: float) -> Solution:
        return self._solution(self.path.settled(time))

    def save(self, description: dict[str, Any], arrays: dict[str, Array]) -> None:
        super().save(description, arrays)
        description["path"] = [point.record() for point in self.path.ahead]
        for index, point in enumerate(self.path.ahead):
            arrays |= {f"path.{index}.applied": point.applied, f"path.{index}.change": point.change}
            arrays |= {} if point.state is self.stepper.state else state_arrays(point.state, f"path.{index}.")

    def restore(self, description: dict[str, Any], arrays: dict[str, Array]) -> None:
        super().restore(description, arrays)
        if "path" not in description:
            self.stepper.progress.steps_as_increments = True
            return
        self.path.points, committed = [], self.stepper.state
        for index, record in enumerate(description["path"]):
            own = under(f"path.{index}.", arrays)
            state = stored_state(committed.domain, own) if "force" in own else committed
            self.path.points.append(PathPoint.of_record(record, state, own["applied"], own["change"]))

    def _solution(self, point: PathPoint) -> Solution:
        rows, self.path.steps.rows = self.path.steps.rows, []
        return Solution(point.time, point.state, point.applied, "monolithic", rows, energies=point.energies)


class NonsmoothStatic(_OnPath):
    def solutions(self) -> Iterator[Solution]:
        path, progress, plan = self.path, self.stepper.progress, self.stepper.step.incrementation
        times = plan.fixed_times() if plan.direct else np.zeros(0)
        while not progress.step_finished:
            now, size = progress.step_time, progress.next_size or plan.first
            if plan.direct:
                point = _next(path, float(times[progress.increment]), math.inf)
            else:
                point = _next(path, shortened(plan, now, size, next_stop(self.stepper)), now + _spacing(path))
                progress.next_size = min(max(size, MOST_GROWTH * (point.time - now)), plan.largest)
            progress.step_time, progress.step_finished = point.time, point.time == plan.period
            yield self._solution(point)


class NonsmoothTimed(NonsmoothStatic):
    """Where the temperature changes, or the body creeps. The lengths of its path's steps are times."""

    def follow(self, applied: Array, measures: tuple[float, ...]) -> None:
        first = PathPoint.first(self.stepper.state, applied, self.stepper.progress, measures)
        self.path = TimedPath(self.stepper, [replace(first, length=0.0)])

    @property
    def measures(self) -> tuple[float, ...]:
        return replace(self.path.last, length=0.0).measures


class NonsmoothRiks(_OnPath, Riks):
    def _onward(self, end: float) -> Solution:
        """Only where forces alone drive the step can its load factor fall."""
        path, stepper, now = self.path, self.stepper, self.path.last.time
        loading, progress, plan = stepper.loading, stepper.progress, stepper.step.incrementation
        if now and np.array_equal(loading.values(0.0), loading.values(plan.period)):
            path.follow_forces(end)
        else:
            size = progress.next_size or plan.first
            while path.last.time <= now:
                path.advance(min(tidy(now + size), end), by_time=True)
            progress.next_size = min(max(size, MOST_GROWTH * (path.last.time - now)), plan.largest)
        return self._solution(path.last)


def _spacing(path: EquilibriumPath) -> float:
    """Points of the path that are closer are not reported. Nor may they use up the increments that the deck allows."""
    progress, plan = path.stepper.progress, path.stepper.step.incrementation
    if plan.cap is None or 2 * progress.increment < plan.cap:
        return plan.smallest
    return max(plan.smallest, 2 * (plan.period - progress.step_time) / (plan.cap - progress.increment))


def _steps_are_increments(path: EquilibriumPath) -> bool:
    """Where the time acts on the stresses; and in a test of the material, which has no cracks to choose from."""
    step, model = path.stepper.step, path.stepper.system.domain.model
    timed = (
        step.stabilization or step.creeps or (step.viscous and any(material.relaxation for material in model.materials))
    )
    return bool(timed or model.mesh.element_count <= _MATERIAL_TEST or path.stepper.progress.steps_as_increments)


def _next(path: EquilibriumPath, latest: float, earliest: float) -> PathPoint:
    """The first point of the path from step time `earliest` on, or else the state at `latest`."""
    stepper = path.stepper
    timed = _steps_are_increments(path)
    close = 1e-12 * stepper.loading.period
    while path.last.time < latest - close:
        if path.last.time >= earliest and path.last.time > path.points[0].time:
            return path.last
        end = next_breakpoint(stepper, path.last.time)
        path.advance(min(end, latest) if timed else end, timed)
    return path.last if path.last.time == latest else path.at(latest)
