"""The equilibrium path of a model with concrete, in steps of its own choice.

Which cracks survive depends on the length of the steps. So that follows from the structure alone, and the deck's
increments only say where the path is reported, as in the dense output of an integrator. Forces are followed by the
displacement that they work through, which passes dips and plateaus, and gives the path of a prescribed displacement.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ifsim.arrays import Array
from ifsim.errors import Stopped
from ifsim.fem.milestones import begins
from ifsim.fem.state import State
from ifsim.linalg.factor import Singular
from ifsim.solvers.iterations.convergence import SINGULAR, NoConvergence
from ifsim.solvers.iterations.damped_newton import DampedNewton, Scales
from ifsim.solvers.iterations.damping import FIRST, Damping
from ifsim.solvers.iterations.problems import LoadControl, WorkControl
from ifsim.solvers.iterations.stepper import Stepper
from ifsim.solvers.iterations.sub_steps import ProblemFrom, sub_steps
from ifsim.solvers.progress import Energies, Progress
from ifsim.solvers.stepping.increments import CUT_BACK, MOST_GROWTH, NEAR_MILESTONE, TOO_LONG, excess_of, growth_for

# Over `damage increment`: the shortest step, and the fall of the load from its peak that only the shortest may bring.
_SHORTEST, _FALL = 0.1, 0.1
_LONGEST = 0.5
# Of the model's size. Past this, small strains describe nothing.
_FARTHEST = 0.1
# A structure has failed once it has moved so many times as far as at its peak, and is not on its way back there.
_BEYOND = 4.0


class Collapse(Stopped):
    """The structure carries the forces of step time `time`, less `missing`."""

    def __init__(self, time: float, missing: Array, cause: str) -> None:
        super().__init__(cause)
        self.time, self.missing = time, missing


class _Overloaded(NoConvergence):
    """The forces of `time` found no balance nearby."""

    def __init__(self, time: float) -> None:
        super().__init__("the forces found no balance")
        self.time = time


class _TooLong(NoConvergence):
    def __init__(self, factor: float) -> None:
        super().__init__("the step was too long")
        self.factor = factor


class Push(NamedTuple):
    """The forces go from those of step time `start` to those of `end`. The `highest` share so far was at this `reach`."""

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
    def first(state: State, applied: Array, progress: Progress, earlier: "Path | None") -> "Point":
        """Of a step, or of a new mesh. It keeps the measures of the `earlier` path."""
        point = Point(state, progress.loading_time, applied, progress.energies, Scales(), np.zeros(len(applied)))
        if earlier:
            return replace(point, scales=earlier.last.scales, length=earlier.last.length, reach=earlier.last.reach)
        reach = float(np.abs(state.displacement).max())
        return replace(point, scales=Scales().including(state), reach=reach) if reach else point


class _Attempt(NamedTuple):
    problem_from: ProblemFrom
    guess: Array
    farthest: float = math.inf


class Path:
    """`points` are the last one or two. `rows` has r_u and r_R of the iterations that nobody has taken yet."""

    def __init__(self, stepper: Stepper, points: list[Point]) -> None:
        self.stepper, self.points = stepper, points
        self.rows: list[tuple[float, float]] = []
        self._system, self._loading, self._unknowns = stepper.system, stepper.loading, stepper.system.unknowns
        self._limit = stepper.step.incrementation.damage_increment

    @property
    def last(self) -> Point:
        return self.points[-1]

    @property
    def ahead(self) -> list[Point]:
        """Those that the increments to come depend on."""
        return self.points[-1:] if self.last.state is self.stepper.state else self.points

    def advance(self, end: float, by_time: bool = False) -> None:
        """One step on, not past step time `end`. The loading has no kink before that.

        `by_time`, forces are followed by their displacement only where they find no balance.
        """
        point = self.last
        if point.push is None and not by_time and self._forces_alone(end):
            point = replace(point, push=Push(point.time, end, 0.0, point.reach))
        if point.push is None:
            try:
                self.points = [point, self._in_time(point, end, by_time and self.stepper.step.incrementation.direct)]
                return
            except _Overloaded as overload:
                point = replace(point, push=Push(point.time, overload.time, 0.0, point.reach))
        self.points = [point, self._pushed(point)]

    def follow_forces(self, end: float) -> None:
        """One step of a riks step that forces alone drive. Its time may fall."""
        point, period, base = self.last, self._loading.period, self._loading.force(0.0)
        pattern = self._loading.force(period) - base
        largest = self.stepper.step.incrementation.largest
        pace = np.abs(point.change).max() / max(abs(point.duration), 1e-300)
        point = replace(point, length=min(point.length, pace * largest))
        after = self._by_work(point, base, pattern, self._loading.values(0.0), pattern * min(largest, end) / period)
        time = period * _multiple(after.applied - base, pattern)
        after = replace(after, time=time, duration=time - point.time)
        self.points = [point, self._between(point, after, end) if time > end else after]

    def at(self, time: float) -> Point:
        """The state at a `time` within the last step. The path does not go through it."""
        return self._between(self.points[0], self.last, time)

    def _between(self, before: Point, after: Point, time: float) -> Point:
        first, last = (self._loads_of(point) for point in (before, after))
        wanted = self._loads(time)
        share = _share(wanted - first, last - first, len(self._unknowns.prescribed))
        share = (time - before.time) / (after.time - before.time) if share is None else min(max(share, 0.0), 1.0)
        guess = before.state.displacement + share * (after.state.displacement - before.state.displacement)
        attempt = self._loaded(before, time, guess)._replace(farthest=_FARTHEST * self._system.domain.mesh.size)
        point = self._balanced(replace(before, damped=after.damped), attempt, lambda *_: None)[0]
        return replace(point, time=time, duration=time - before.time, length=after.length, push=None)

    # The loads, as the prescribed values followed by the forces on the free dofs.

    def _loads(self, time: float) -> Array:
        return np.concatenate([self._loading.values(time), self._unknowns.restrict(self._loading.force(time))])

    def _loads_of(self, point: Point) -> Array:
        return np.concatenate(
            [point.state.displacement[self._unknowns.prescribed], self._unknowns.restrict(point.applied)]
        )

    def _is_sudden(self, point: Point) -> bool:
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

    def _loaded(self, point: Point, time: float, guess: Array) -> _Attempt:
        applied, lapse = self._loading.force(time), self.stepper.lapse(time, point.time)
        guess = self._system.impose(guess, self._loading.values(time))
        before, farthest = point.state.displacement, math.inf
        if self._unknowns.restrict(applied).any() and not lapse.damping:
            farthest = 3 * np.abs(guess - before).max() + _LONGEST * np.abs(before).max()
        return _Attempt(lambda state: LoadControl(self._system, state, time, applied, lapse), guess, farthest)

    def _elastic_change(self, point: Point, values: Array, applied: Array, damping: float = 0.0) -> Array:
        """That of the displacements which balances these loads if no history changes."""
        unknowns, state = self._unknowns, point.state.resting(damping).settled()
        moved = unknowns.impose(state.displacement, values) - state.displacement
        force = state.force + state.secant.secant_forces(self._system.domain, moved)
        return moved + unknowns.expand(self._system.secant_inverse(state)(unknowns.restrict(applied - force)))

    def _in_time(self, point: Point, end: float, fixed: bool) -> Point:
        from scipy.optimize import brentq

        now, count, sudden = point.time, len(self._unknowns.prescribed), self._is_sudden(point)
        loads = self._loads(now)
        whole, earlier = self._loads(end) - loads, loads - self._loads(now - point.duration)

        def share_at(time: float) -> float:
            share = None if sudden else _share(self._loads(time) - loads, whole, count)
            return (time - now) / (end - now) if share is None else share

        def elastic(time: float) -> Array:
            damping = self.stepper.lapse(time, now).damping
            return self._elastic_change(point, self._loading.values(time), self._loading.force(time), damping)

        again = _share(whole, earlier, count) or 0.0
        onward = again > 0 and all(_is_round_off(whole[p] - again * earlier[p], whole[p], 1e-6) for p in _parts(count))
        direction = again * point.change if onward else elastic(end)

        def attempt(share: float) -> _Attempt:
            time = end if share >= 1 else brentq(lambda t: share_at(t) - share, now, end, xtol=1e-15 * end)
            change = share * direction if onward or share >= 1 else elastic(time)
            return self._loaded(point, time, point.state.displacement + change)

        after = self._step(point, direction, attempt, 1.0, fixed, sudden)
        return replace(after, duration=0.0 if sudden else after.time - now)

    def _by_work(self, point: Point, base: Array, pattern: Array, values: Array, missing: Array) -> Point:
        """With the forces `base` and any share of `pattern`. If the structure stays elastic, they rise by `missing`."""
        system, unknowns, start = self._system, self._unknowns, point.state.displacement
        direction, most = point.change, math.inf
        if point.state.virgin or not pattern @ direction > 0 or direction[unknowns.prescribed].any():
            direction = unknowns.expand(
                system.secant_inverse(point.state.resting(0.0).settled())(unknowns.restrict(missing))
            )
            most = 1.0 if point.state.virgin else most

        def attempt(share: float) -> _Attempt:
            guess = system.impose(start + share * direction, values)
            return _Attempt(lambda state: WorkControl(system, state, base, pattern), guess)

        return self._step(point, direction, attempt, most)

    def _pushed(self, point: Point) -> Point:
        """One step towards the forces at the end of its push. Raises Collapse."""
        push, loading = point.push, self._loading
        assert push is not None
        target, base = loading.force(push.end), loading.force(push.start) if push.start else loading.inherited()
        base = base if self._unknowns.restrict(target - base).any() else np.zeros(len(base))
        pattern = target - base
        before = self._share_of(point.applied - base, pattern)
        missing = max(1 - before, _SHORTEST * self._limit * point.state.active) * pattern
        after = self._by_work(point, base, pattern, loading.values(push.end), missing if missing.any() else pattern)
        share, reach = self._share_of(after.applied - base, pattern), float(np.abs(after.state.displacement).max())
        if share > 1 - 1e-9:
            return self._between(point, replace(after, time=push.end), push.end)
        pace = (share - before) / max(reach - np.abs(point.state.displacement).max(), 1e-300)
        failed = reach > _BEYOND * push.reach and share + 2 * reach * pace < push.highest
        if failed or reach > _FARTHEST * self._system.domain.mesh.size:
            cause = f"it was followed to a displacement of {reach:.3g}, and never carried more"
            raise Collapse(push.end, (1 - push.highest) * pattern, cause)
        if share <= push.highest:
            return replace(after, time=point.time)
        time = self._time_of(after.applied, point.time, push.end)
        return replace(after, time=time, push=push._replace(highest=share, reach=reach))

    def _share_of(self, force: Array, pattern: Array) -> float:
        return _multiple(self._unknowns.restrict(force), self._unknowns.restrict(pattern))

    def _time_of(self, applied: Array, now: float, end: float) -> float:
        """The step time before `end` whose loads are `applied`, or `now` if there is none."""
        from scipy.optimize import brentq

        loading = self._loading

        def beyond(time: float) -> float:
            return float((loading.force(time) - applied) @ (loading.force(end) - applied))

        if not np.allclose(loading.values(now), loading.values(end), 1e-12, 0) or not beyond(now) < 0:
            return now
        time = brentq(beyond, now, end, xtol=1e-15 * end)
        return time if _is_round_off(loading.force(time) - applied, applied, 1e-9) else now

    def _step(
        self, point: Point, direction: Array, attempt: Callable[[float], _Attempt], most: float, fixed: bool = False, sudden: bool = False
    ) -> Point:
        """By a share of `direction` up to `most`, which is cut back until the step is short enough.

        A `fixed` one is cut back only if it fails, and a `sudden` one cannot be.
        """
        size = max(float(np.abs(direction).max()), 1e-300)
        onset = None if fixed else self._onset(point, direction, most)
        shortest = _SHORTEST * self._limit * max(point.reach, (onset or fixed) * size)
        length = most * size if fixed else max(point.length, shortest) if onset is None else onset * size
        while True:
            # A step is stretched a little before it leaves a sliver.
            share = most if length > most * size / 1.2 and onset is None else min(length / size, most)
            last_try = sudden or min(length, share * size) <= shortest * (1 + 1e-6)
            trying = attempt(share)
            try:
                after, excess = self._balanced(
                    point, trying, (lambda *_: None) if last_try or fixed else self._judge(point, trying)
                )
                break
            except _Overloaded:
                raise
            except NoConvergence as failure:
                if last_try:
                    raise
                length = max(min(length, share * size) * getattr(failure, "factor", CUT_BACK), shortest)
        growth = min(max(growth_for(excess), CUT_BACK), MOST_GROWTH)
        length = 0.0 if onset is not None else max(share * size * growth, length * (growth >= 1))
        return replace(after, length=min(length, _LONGEST * after.reach) if excess else length)

    def _onset(self, point: Point, direction: Array, most: float) -> float | None:
        """In a virgin model: the share of `direction` at which it first changes, or `most`."""
        from scipy.optimize import brentq

        state = point.state
        if not state.virgin or state.utilisation > 0.999:
            return None

        def beyond(share: float) -> float:
            return self._system.evaluate(state.displacement + share * direction, state).utilisation - (1 - 1e-9)

        return most if beyond(most) <= 0 else brentq(beyond, 0, most, xtol=1e-300, rtol=1e-13)

    def _judge(self, point: Point, attempt: _Attempt) -> Callable[[State, Array, float], None]:
        """It sees each sub-step's state and external forces and the excess so far, and raises if the step is too long."""
        before, direction = point.state, attempt.guess - point.state.displacement
        load = float(self._external(before, point.applied) @ direction)
        fall = _FALL * self._limit
        at_peak = load > 0 and np.linalg.norm(before.force) > (1 - fall) * point.scales.force
        length = float(np.abs(direction).max()) / max(point.reach, 1e-300)

        def judge(state: State, external: Array, excess: float) -> None:
            if excess > TOO_LONG:
                raise _TooLong(max(growth_for(excess), CUT_BACK))
            if at_peak and external @ direction < (1 - fall) * load:
                raise _TooLong(CUT_BACK)
            if length > NEAR_MILESTONE and begins(before, state):
                raise _TooLong(min(0.5, max(0.9 * NEAR_MILESTONE / length, CUT_BACK)))

        return judge

    def _external(self, state: State, applied: Array) -> Array:
        return applied + self._unknowns.reactions(state.force - applied)

    def _balanced(
        self, point: Point, attempt: _Attempt, judge: Callable[[State, Array, float], None]
    ) -> tuple[Point, float]:
        """The end of the sub-steps, and how many times as far as a step should they went."""
        stepper, start = self.stepper, point.state
        newton = DampedNewton(stepper.solver, start.displacement, point.scales, stepper.poll)
        energies, external, excess = point.energies, self._external(start, point.applied), 0.0
        damping, work = Damping(FIRST * point.damped), max(energies.work, point.scales.work / 2)
        try:
            with np.errstate(all="ignore"):
                steps = sub_steps(attempt.problem_from, start, attempt.guess, damping, newton, self._limit)
                for count, (before, trial, energy) in enumerate(steps, 1):
                    state, earlier, external = trial.state, external, self._external(trial.state, trial.applied)
                    spent = Energies.between(before, state, earlier + external)
                    energies = energies.plus(spent._replace(damping=0.0, jumps=energy))
                    excess += excess_of(before, state, work, self._limit)[0]
                    if count == 1:
                        change = state.displacement - start.displacement
                    if np.abs(state.displacement - start.displacement).max() > attempt.farthest:
                        raise _Overloaded(trial.time)
                    judge(state, external, excess)
        except (NoConvergence, Singular) as failure:
            stepper.progress.discarded_iterations += len(newton.rows)
            raise failure if isinstance(failure, NoConvergence) else NoConvergence(SINGULAR) from None
        self.rows += newton.rows
        if state.restraint:
            energies = energies.plus(Energies(damping=state.restraint.work(start.displacement, state.displacement)[1]))
        reach = max(point.reach, float(np.abs(state.displacement).max()))
        scales = point.scales.including(state)
        after = Point(
            state, trial.time, trial.applied, energies, scales, change, 0.0, 0.0, reach, count > 2, point.push
        )
        return after, excess


def _parts(count: int) -> tuple[slice, slice]:
    """Of the loads. They differ in their units."""
    return slice(count), slice(count, None)


def _multiple(vector: Array, of: Array) -> float:
    return float(vector @ of / (of @ of))


def _share(change: Array, whole: Array, count: int) -> float | None:
    """Of one change of the loads in another: by the prescribed values, or else the forces. None if neither changes."""
    return next((_multiple(change[part], whole[part]) for part in _parts(count) if whole[part].any()), None)


def _is_round_off(change: Array, of: Array, share: float = 1e-12) -> bool:
    return bool(np.abs(change).max(initial=0.0) <= share * np.abs(of).max(initial=0.0))


def _is_parallel(vector: Array, to: Array) -> bool:
    return _is_round_off(vector - _multiple(vector, to) * to, to, 1e-9)
