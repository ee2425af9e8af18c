"""The equilibrium path of a model with concrete, in steps of its own choice.

Which cracks survive depends on the length of the steps. So that follows from the structure alone, and the deck's
increments only say where the path is reported, as in the dense output of an integrator. Forces are followed by the
displacement that they work through, which passes dips and plateaus, and gives the path of a prescribed displacement.
"""

import math
from dataclasses import replace

import numpy as np

from ifsim.arrays import Array
from ifsim.errors import Stopped
from ifsim.fem.state import State
from ifsim.fem.terms.term import TimeIncrement
from ifsim.linalg.vectors import dot, largest
from ifsim.solvers.equilibrium.predictor import secant_guess
from ifsim.solvers.equilibrium.problems import LoadControl, WorkControl
from ifsim.solvers.equilibrium.stepper import Stepper
from ifsim.solvers.procedures.nonsmooth.point import ForceRamp, PathPoint
from ifsim.solvers.procedures.nonsmooth.steps import LONGEST, Attempt, PathSteps, Unbalanced

# Of the model's size. Past this, small strains describe nothing.
_FARTHEST = 0.1
# A structure has failed once it has moved so many times as far as at its peak, and is not on its way back there.
_BEYOND = 4.0


class Collapse(Stopped):
    """The structure carries the forces of step time `time`, less `missing`. It was followed to `state`."""

    def __init__(self, time: float, missing: Array, state: State, cause: str) -> None:
        super().__init__(cause)
        self.time, self.missing, self.state = time, missing, state


class EquilibriumPath:
    """`points` are the last one or two."""

    def __init__(self, stepper: Stepper, points: list[PathPoint]) -> None:
        self.stepper, self.points = stepper, points
        self.steps = PathSteps(stepper)
        self._system, self._loading, self._unknowns = stepper.system, stepper.loading, stepper.system.unknowns

    @property
    def last(self) -> PathPoint:
        return self.points[-1]

    @property
    def ahead(self) -> list[PathPoint]:
        """Those that the increments to come depend on."""
        return self.points[-1:] if self.last.state is self.stepper.state else self.points

    def advance(self, end: float, by_time: bool = False) -> None:
        """One step on, not past step time `end`. The loading has no kink before that.

        `by_time`, forces are followed by their displacement only where they find no balance.
        """
        point = self.last
        if point.ramp is None and not by_time and self._forces_alone(end):
            point = replace(point, ramp=ForceRamp(point.time, end, 0.0, point.reach))
        if point.ramp is None:
            try:
                self.points = [point, self._in_time(point, end, by_time and self.stepper.step.incrementation.direct)]
                return
            except Unbalanced as overload:
                point = replace(point, ramp=ForceRamp(point.time, overload.time, 0.0, point.reach))
        self.points = [point, self._under_forces(point)]

    def follow_forces(self, end: float) -> None:
        """One step of a riks step that forces alone drive. Its time may fall."""
        point, period, base = self.last, self._loading.period, self._loading.force(0.0)
        pattern = self._loading.force(period) - base
        longest = self.stepper.step.incrementation.largest
        pace = largest(point.change) / max(abs(point.duration), 1e-300)
        point = replace(point, length=min(point.length, pace * longest))
        after = self._by_work(point, base, pattern, self._loading.values(0.0), pattern * min(longest, end) / period)
        time = period * _multiple(after.applied - base, pattern)
        after = replace(after, time=time, duration=time - point.time)
        self.points = [point, self._between(point, after, end) if time > end else after]

    def at(self, time: float) -> PathPoint:
        """The state at a `time` within the last step. The path does not go through it."""
        return self._between(self.points[0], self.last, time)

    def settled(self, time: float) -> PathPoint:
        """The state at `time`, in one step from the last."""
        return self.steps.balanced(self.last, self._from_elastic(self.last, time))[0]

    def _from_elastic(self, point: PathPoint, time: float) -> Attempt:
        loading, state = self._loading, point.state.resting(self.stepper.time_increment(time, point.time)).settled()
        guess = secant_guess(self._system, state, loading.values(time), loading.force(time))
        return self._loaded(point, time, guess)._replace(farthest=_FARTHEST * self._system.domain.mesh.size)

    def _between(self, before: PathPoint, after: PathPoint, time: float) -> PathPoint:
        first, last = (self._loads_of(point) for point in (before, after))
        wanted = self._loads(time)
        share = _share(wanted - first, last - first, len(self._unknowns.prescribed))
        share = (time - before.time) / (after.time - before.time) if share is None else min(max(share, 0.0), 1.0)
        guess = before.state.displacement + share * (after.state.displacement - before.state.displacement)
        attempt = self._loaded(before, time, guess)._replace(farthest=_FARTHEST * self._system.domain.mesh.size)
        point = self.steps.balanced(replace(before, damped=after.damped), attempt)[0]
        return replace(point, time=time, duration=time - before.time, length=after.length, ramp=None)

    # The loads, as the prescribed values followed by the forces on the free dofs.

    def _loads(self, time: float) -> Array:
        return np.concatenate([self._loading.values(time), self._unknowns.restrict(self._loading.force(time))])

    def _loads_of(self, point: PathPoint) -> Array:
        return np.concatenate(
            [point.state.displacement[self._unknowns.prescribed], self._unknowns.restrict(point.applied)]
        )

    def _is_sudden(self, point: PathPoint) -> bool:
        """Whether the step begins with a jump of its loads."""
        return (
            not point.time and self._loading.jumps and not np.allclose(self._loads(0), self._loads_of(point), 1e-9, 0)
        )

    def _forces_alone(self, end: float) -> bool:
        """Whether only forces change until `end`, and all in proportion."""
        point, count = self.last, len(self._unknowns.prescribed)
        now = self._loads(point.time)
        whole, part = self._loads(end) - now, self._loads((2 * point.time + end) / 3) - now
        held = _is_round_off(whole[:count], now[:count]) and _is_round_off(part[:count], now[:count])
        moving = not _is_round_off(whole[count:], now[count:])
        return held and moving and _is_parallel(part[count:], whole[count:]) and not self._is_sudden(point)

    def _loaded(self, point: PathPoint, time: float, guess: Array) -> Attempt:
        applied, time_increment = self._loading.force(time), self.stepper.time_increment(time, point.time)
        guess = self._system.impose(guess, self._loading.values(time))
        before, farthest = point.state.displacement, math.inf
        if self._unknowns.restrict(applied).any() and not time_increment.damping:
            farthest = 3 * largest(guess - before) + LONGEST * largest(before)
        return Attempt(lambda state: LoadControl(self._system, state, time, applied, time_increment), guess, farthest)

    def _elastic_change(self, point: PathPoint, values: Array, applied: Array, damping: float = 0.0) -> Array:
        """That of the displacements which balances these loads if no history changes."""
        unknowns, state = self._unknowns, point.state.resting(TimeIncrement(damping=damping)).settled()
        if len(state.closed):
            return secant_guess(self._system, state, values, applied) - state.displacement
        moved = unknowns.impose(state.displacement, values) - state.displacement
        force = state.force + state.secant.secant_forces(self._system.domain, moved)
        return moved + unknowns.expand(self._system.secant_inverse(state)(unknowns.restrict(applied - force)))

    def _in_time(self, point: PathPoint, end: float, fixed: bool) -> PathPoint:
        from scipy.optimize import brentq

        now, count, sudden = point.time, len(self._unknowns.prescribed), self._is_sudden(point)
        loads = self._loads(now)
        whole, earlier = self._loads(end) - loads, loads - self._loads(now - point.duration)

        def share_at(time: float) -> float:
            share = None if sudden else _share(self._loads(time) - loads, whole, count)
            return (time - now) / (end - now) if share is None else share

        def elastic(time: float) -> Array:
            damping = self.stepper.time_increment(time, now).damping
            return self._elastic_change(point, self._loading.values(time), self._loading.force(time), damping)

        again = _share(whole, earlier, count) or 0.0
        onward = again > 0 and all(_is_round_off(whole[p] - again * earlier[p], whole[p], 1e-6) for p in _parts(count))
        direction = again * point.change if onward else elastic(end)

        def attempt(share: float) -> Attempt:
            time = end if share >= 1 else brentq(lambda t: share_at(t) - share, now, end, xtol=1e-15 * end)
            change = share * direction if onward or share >= 1 else elastic(time)
            return self._loaded(point, time, point.state.displacement + change)

        after = self.steps.taken(point, direction, attempt, 1.0, fixed, sudden)
        return replace(after, duration=0.0 if sudden else after.time - now)

    def _by_work(self, point: PathPoint, base: Array, pattern: Array, values: Array, missing: Array) -> PathPoint:
        """With the forces `base` and any share of `pattern`. If the structure stays elastic, they rise by `missing`."""
        system, unknowns, start = self._system, self._unknowns, point.state.displacement
        direction, most = point.change, math.inf
        if point.state.virgin or not dot(pattern, direction) > 0 or direction[unknowns.prescribed].any():
            direction = unknowns.expand(
                system.secant_inverse(point.state.resting().settled())(unknowns.restrict(missing))
            )
            most = 1.0 if point.state.virgin else most

        def attempt(share: float) -> Attempt:
            guess = system.impose(start + share * direction, values)
            # The share is not known yet, so a pressure follows its faces as it stood before.
            increment = TimeIncrement(pressures=self._loading.pressures(point.time))
            return Attempt(lambda state: WorkControl(system, state, base, pattern, increment), guess)

        return self.steps.taken(point, direction, attempt, most)

    def _under_forces(self, point: PathPoint) -> PathPoint:
        """One step towards the forces at the end of its ramp. Raises Collapse."""
        ramp, loading = point.ramp, self._loading
        assert ramp is not None
        target, base = loading.force(ramp.end), loading.force(ramp.start) if ramp.start else loading.inherited()
        base = base if self._unknowns.restrict(target - base).any() else np.zeros(len(base))
        pattern = target - base
        before = self._share_of(point.applied - base, pattern)
        missing = (1 - before) * pattern if before < 1 else pattern
        after = self._by_work(point, base, pattern, loading.values(ramp.end), missing)
        share, reach = self._share_of(after.applied - base, pattern), largest(after.state.displacement)
        if share > 1 - 1e-9:
            return self._between(point, replace(after, time=ramp.end), ramp.end)
        pace = (share - before) / max(reach - largest(point.state.displacement), 1e-300)
        failed = reach > _BEYOND * ramp.reach and share + 2 * reach * pace < ramp.highest
        if failed or reach > _FARTHEST * self._system.domain.mesh.size:
            self.stepper.progress.discarded_iterations += len(self.steps.rows)
            cause = f"it was followed to a displacement of {reach:.3g}, and never carried more"
            raise Collapse(ramp.end, (1 - ramp.highest) * pattern, after.state, cause)
        if share <= ramp.highest:
            return replace(after, time=point.time)
        time = self._time_of(after.applied, point.time, ramp.end)
        return replace(after, time=time, ramp=ramp._replace(highest=share, reach=reach))

    def _share_of(self, force: Array, pattern: Array) -> float:
        return _multiple(self._unknowns.restrict(force), self._unknowns.restrict(pattern))

    def _time_of(self, applied: Array, now: float, end: float) -> float:
        """The step time before `end` whose loads are `applied`, or `now` if there is none."""
        from scipy.optimize import brentq

        loading = self._loading

        def beyond(time: float) -> float:
            return dot(loading.force(time) - applied, loading.force(end) - applied)

        if not np.allclose(loading.values(now), loading.values(end), 1e-12, 0) or not beyond(now) < 0:
            return now
        time = brentq(beyond, now, end, xtol=1e-15 * end)
        return time if _is_round_off(loading.force(time) - applied, applied, 1e-9) else now


def _parts(count: int) -> tuple[slice, slice]:
    """Of the loads. They differ in their units."""
    return slice(count), slice(count, None)


def _multiple(vector: Array, of: Array) -> float:
    return float(np.divide(dot(vector, of), dot(of, of)))


def _share(change: Array, whole: Array, count: int) -> float | None:
    """Of one change of the loads in another: by the prescribed values, or else the forces. None if neither changes."""
    return next((_multiple(change[part], whole[part]) for part in _parts(count) if whole[part].any()), None)


def _is_round_off(change: Array, of: Array, share: float = 1e-12) -> bool:
    return largest(change) <= share * largest(of)


def _is_parallel(vector: Array, to: Array) -> bool:
    return _is_round_off(vector - _multiple(vector, to) * to, to, 1e-9)
