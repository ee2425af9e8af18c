"""The increments of a step with concrete: the points of its path, and states between them that the deck asks for."""

import math
from collections.abc import Iterator

import numpy as np

from ifsim.model.steps import tidy
from ifsim.solvers.progress import Solution
from ifsim.solvers.stepping.increments import MOST_GROWTH, next_corner, next_stop, shortened
from ifsim.solvers.stepping.nonsmooth import Path
from ifsim.solvers.stepping.path_point import Point

# Elements: a cube that is cut once each way, or into tetrahedra.
_MATERIAL_TEST = 8


def reported_increments(path: Path) -> Iterator[Solution]:
    stepper = path.stepper
    progress, plan = stepper.progress, stepper.step.incrementation
    times = plan.fixed_times() if plan.direct else np.zeros(0)
    while not progress.step_finished:
        now, size = progress.step_time, progress.next_size or plan.first
        if plan.direct:
            point = _next(path, float(times[progress.increment]), math.inf)
        else:
            point = _next(path, shortened(plan, now, size, next_stop(stepper)), now + _spacing(path))
            progress.next_size = min(max(size, MOST_GROWTH * (point.time - now)), plan.largest)
        progress.step_time, progress.step_finished = point.time, point.time == plan.period
        yield _solution(path, point)


def riks_solution(path: Path, end: float) -> Solution:
    """The next increment of a riks step. Only where forces alone drive it can its load factor fall."""
    stepper, now = path.stepper, path.last.time
    loading, progress, plan = stepper.loading, stepper.progress, stepper.step.incrementation
    if now and np.array_equal(loading.values(0.0), loading.values(plan.period)):
        path.follow_forces(end)
    else:
        size = progress.next_size or plan.first
        while path.last.time <= now:
            path.advance(min(tidy(now + size), end), by_time=True)
        progress.next_size = min(max(size, MOST_GROWTH * (path.last.time - now)), plan.largest)
    return _solution(path, path.last)


def _spacing(path: Path) -> float:
    """Points of the path that are closer are not reported. Nor may they use up the increments that the deck allows."""
    progress, plan = path.stepper.progress, path.stepper.step.incrementation
    if plan.cap is None or 2 * progress.increment < plan.cap:
        return plan.smallest
    return max(plan.smallest, 2 * (plan.period - progress.step_time) / (plan.cap - progress.increment))


def _steps_are_increments(path: Path) -> bool:
    """Where the time acts on the stresses; and in a test of the material, where no cracks compete."""
    step, model = path.stepper.step, path.stepper.system.domain.model
    timed = step.stabilization or (step.viscous and any(material.relaxation for material in model.materials))
    return bool(timed or model.mesh.element_count <= _MATERIAL_TEST or path.stepper.progress.steps_as_increments)


def _next(path: Path, latest: float, earliest: float) -> Point:
    """The first point of the path from step time `earliest` on, or else the state at `latest`."""
    stepper = path.stepper
    timed = _steps_are_increments(path)
    close = 1e-12 * stepper.loading.period
    while path.last.time < latest - close:
        if path.last.time >= earliest and path.last.time > path.points[0].time:
            return path.last
        end = next_corner(stepper, path.last.time)
        path.advance(min(end, latest) if timed else end, timed)
    return path.last if path.last.time == latest else path.at(latest)


def _solution(path: Path, point: Point) -> Solution:
    rows, path.steps.rows = path.steps.rows, []
    return Solution(point.time, point.state, point.applied, "monolithic", rows, energies=point.energies)
