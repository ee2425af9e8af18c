"""The path of a model with concrete, in a step whose temperature changes or in which it creeps.

A restrained body may not move at all before it cracks. So a step's length is a time, and its motion includes the
swelling.
"""

import math
from dataclasses import replace

import numpy as np

from ifsim.fem.change import motion
from ifsim.fem.state import State
from ifsim.solvers.controls.increment_size import CUT_BACK, MOST_GROWTH, cut_back, growth_for
from ifsim.solvers.iterations.convergence import NoConvergence
from ifsim.solvers.procedures.nonsmooth.path import EquilibriumPath
from ifsim.solvers.procedures.nonsmooth.point import PathPoint
from ifsim.solvers.procedures.nonsmooth.steps import LONGEST, SHORTEST, Attempt

# So many times a step that is short enough already is cut back if it fails.
_CUT_BACKS = 3


class TimedPath(EquilibriumPath):
    def advance(self, end: float, by_time: bool = False) -> None:
        """`by_time`, a fixed increment is cut back only if it fails."""
        point, plan = self.last, self.stepper.step.incrementation
        now, fixed, failures = point.time, by_time and plan.direct, 0
        pushed = not np.array_equal(self.stepper.loading.values(now), self.stepper.loading.values(end))
        wanted = end - now if fixed or not point.length else point.length
        # A step is stretched a little before it leaves a sliver.
        time = end if now + 1.2 * wanted > end else now + wanted
        time = time if fixed or (onset := self._onset(point, time)) is None else onset
        while True:
            attempt = self._from_elastic(point, time)
            pace = max(motion(point.state, _guessed(point, attempt)), 1e-300) / (time - now)
            shortest = self._shortest(point, pace)
            short = time - now <= shortest * (1 + 1e-6)
            try:
                after, excess = self.steps.balanced(
                    point, attempt, None if short or fixed else self.steps.judge(point, attempt, pushed)
                )
                break
            except NoConvergence as failure:
                if (failures := failures + short) > _CUT_BACKS:
                    raise
                time = now + (time - now) * (
                    CUT_BACK if short else max(cut_back(failure), 0.9 * shortest / (time - now))
                )
        duration, growth = time - now, min(max(growth_for(excess), CUT_BACK), MOST_GROWTH)
        length = max(duration * growth, wanted * (growth >= 1 and time == end))
        if not after.state.virgin and excess:
            length = min(length, LONGEST * after.reach / pace)
        least, beginning = self._shortest(after, pace), after.state.virgin and after.state.utilisation > 0.999
        self.points = [point, replace(after, duration=duration, length=least if beginning else max(length, least))]

    def _shortest(self, point: PathPoint, pace: float) -> float:
        """A body that relaxes does not move, so under creep it is a share of the time so far at most."""
        step, period = self.stepper.step, self.stepper.step.incrementation.period
        elapsed = min(point.reach / pace, point.time if step.creeps else math.inf)
        return min(max(SHORTEST * step.incrementation.damage_increment * elapsed, 1e-9 * period), period)

    def _onset(self, point: PathPoint, latest: float) -> float | None:
        """In a virgin model: the time before `latest` at which it first changes."""
        from scipy.optimize import brentq

        def beyond(time: float) -> float:
            return _guessed(point, self._from_elastic(point, time)).utilisation - (1 - 1e-6)

        if not point.state.virgin or point.state.utilisation > 0.999 or beyond(latest) <= 0:
            return None
        return brentq(beyond, point.time, latest, xtol=1e-300, rtol=1e-8) if beyond(point.time) < 0 else None


def _guessed(point: PathPoint, attempt: Attempt) -> State:
    return attempt.problem_from(point.state).evaluate(attempt.guess).state
