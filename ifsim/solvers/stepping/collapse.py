"""Concrete under forces: past a dip of the curve, along a plateau, or up to the collapse.

Where a force finds no balance, the displacement that it works through is raised instead. That shows whether the
structure takes the force up again, or has failed.
"""

from dataclasses import replace

import numpy as np

from ifsim.arrays import Array
from ifsim.errors import Stopped
from ifsim.solvers.iterations.cracking import CrackStepper, Overloaded
from ifsim.solvers.iterations.descent import Runaway
from ifsim.solvers.iterations.problems import LoadControl, WorkControl
from ifsim.solvers.progress import Detour, Solution
from ifsim.solvers.stepping.increments import advance, excess_of

# A stride is the growth of the largest displacement, over that displacement.
_FIRST_STRIDE, _SHORTEST, _LONGEST = 0.03, 0.01, 0.5
# Of the model's size. Past this, small strains describe nothing.
_FARTHEST = 0.1
# A structure has failed once it has moved so many times as far as at its peak, and is not on its way back there.
_BEYOND = 4.0


class Collapse(Stopped):
    """The structure carries the forces of step time `time`, less `missing`."""

    def __init__(self, time: float, missing: Array, cause: str) -> None:
        super().__init__(cause)
        self.time, self.missing = time, missing


def carried(stepper: CrackStepper, stop: float) -> Solution:
    """The next adaptive increment."""
    progress = stepper.progress
    if progress.pushing_to <= progress.loading_time:
        try:
            return advance(stepper, stop)
        except Overloaded as overload:
            progress.pushing_to = overload.time
    return _pushed(stepper, progress.pushing_to, True)


def carried_at(stepper: CrackStepper, time: float) -> Solution:
    """A fixed increment."""
    try:
        return stepper.solve(time)
    except Overloaded:
        return _pushed(stepper, time, False)


def along_forces(stepper: CrackStepper, end: float) -> Solution:
    """The next increment of a riks step. Only where forces alone drive it can its load factor fall."""
    progress, loading, period = stepper.progress, stepper.loading, stepper.loading.period
    now, plan = progress.loading_time, stepper.step.incrementation
    if stepper.state.utilisation < 0.999 and stepper.state.virgin or not now:
        return carried(stepper, end)
    if not np.array_equal(loading.values(0.0), loading.values(period)) or progress.pushing_to > now:
        return carried(stepper, end)
    base, detour, (before, last) = loading.force(0.0), Detour(stepper.state), stepper.past[-2:]
    pattern = loading.force(period) - base
    direction = _direction(stepper, pattern, (last.vector - before.vector)[: len(base)])
    pace = (
        np.abs(direction).max() / np.abs(stepper.state.displacement).max() / max(abs(last.time - before.time), 1e-300)
    )
    progress.next_stride = min(progress.next_stride or _FIRST_STRIDE, max(pace * plan.largest, 1e-3))
    solution = _stride(stepper, detour, base, pattern, loading.values(now), direction)
    if solution.time * period > end:
        return _landed(stepper, end, detour, solution, (end - now) / (solution.time * period - now))
    return replace(solution, time=solution.time * period)


def _direction(stepper: CrackStepper, pattern: Array, change: Array) -> Array:
    """The last `change` of the displacements, with the supports at rest, or else the elastic one under `pattern`."""
    unknowns = stepper.system.unknowns
    direction = unknowns.expand(change[unknowns.free])
    if pattern @ direction > 0 and not change[unknowns.prescribed].any():
        return direction
    return unknowns.expand(stepper.system.secant_inverse(stepper.state.settled())(unknowns.restrict(pattern)))


def _stride(
    stepper: CrackStepper, detour: Detour, base: Array, pattern: Array, values: Array, direction: Array
) -> Solution:
    """One stride on from `detour`. The solution's time is its share of `pattern`."""
    progress, system, before = stepper.progress, stepper.system, detour.state
    reach = np.abs(before.displacement).max()
    if not reach:
        reach = np.abs(direction).max() / max(system.evaluate(direction, before).utilisation, 1.0) / _FIRST_STRIDE
    while True:
        stride = progress.next_stride or _FIRST_STRIDE
        guess = system.impose(before.displacement + stride * reach / np.abs(direction).max() * direction, values)
        solution = stepper.balance(lambda state: WorkControl(system, state, base, pattern), detour, guess)
        excess = excess_of(stepper, before, solution.state)[0]
        growth = 2 ** (np.floor(-4 * np.log2(max(excess, 0.5))) / 4)
        progress.next_stride = float(np.clip(stride * max(growth, 0.25), _SHORTEST, _LONGEST))
        if excess <= 3 or stride <= _SHORTEST:
            return solution
        progress.discarded_iterations += len(solution.residuals)


def _landed(stepper: CrackStepper, time: float, detour: Detour, beyond: Solution, share: float) -> Solution:
    """At `time`, whose forces lie `share` of the way from `detour` to a state `beyond` them."""
    system, applied, start = stepper.system, stepper.loading.force(time), detour.state.displacement
    change = beyond.state.displacement - start
    guess = system.impose(start + share * change, stepper.loading.values(time))
    try:
        return stepper.balance(
            lambda state: LoadControl(system, state, time, applied), detour, guess, 3 * np.abs(change).max()
        )
    except Runaway:
        # The curve is level here, so its displacement must be held.
        pattern = beyond.applied - applied
        held = stepper.balance(lambda state: WorkControl(system, state, applied, pattern), detour, guess)
        residual = system.unknowns.restrict(held.state.force - applied)
        return replace(held, time=time, applied=applied, imbalance=float(np.abs(residual).max()))


def _pushed(stepper: CrackStepper, time: float, by_stages: bool) -> Solution:
    """The state at `time` or, `by_stages`, the first on the way there that carries more than the committed one."""
    loading, unknowns, target = stepper.loading, stepper.system.unknowns, stepper.loading.force(time)
    base = stepper.force_before()
    if not unknowns.restrict(target - base).any():
        base, by_stages = np.zeros(len(base)), False
    pattern, values, detour = target - base, loading.values(time), Detour(stepper.state)
    change = (stepper.past[-1].vector - stepper.past[-2:][0].vector)[: len(base)]
    rows: list[tuple[float, float]] = []
    share = highest = 0.0
    reach = summit = float(np.abs(stepper.state.displacement).max())
    while True:
        solution = _stride(stepper, detour, base, pattern, values, _direction(stepper, pattern, change))
        rows += solution.residuals
        if solution.time >= 1:
            solution = _landed(stepper, time, detour, solution, (1 - share) / (solution.time - share))
            return replace(solution, residuals=rows + solution.residuals)
        if by_stages and solution.time > 0 and (when := _time_of(stepper, solution.applied, time)):
            return replace(solution, time=when, residuals=rows)
        change, detour = solution.state.displacement - detour.state.displacement, solution.onward
        rise, share, was, reach = solution.time - share, solution.time, reach, np.abs(solution.state.displacement).max()
        if share > highest and not solution.imbalance:
            highest, summit = share, reach
        returning = share + rise / max(reach - was, 1e-300) * 2 * reach > highest
        limit = _FARTHEST * stepper.system.domain.mesh.size
        if reach > limit or (reach > _BEYOND * summit and not returning):
            stepper.progress.discarded_iterations += len(rows)
            cause = f"it was followed to a displacement of {reach:.3g}, and never carried more"
            raise Collapse(time, (1 - highest) * pattern, cause)


def _time_of(stepper: CrackStepper, applied: Array, end: float) -> float | None:
    """The step time before `end` whose loads are `applied`, if there is one."""
    loading, low, high = stepper.loading, stepper.progress.loading_time, end
    pattern, now = loading.force(end) - applied, low
    if not np.array_equal(loading.values(low), loading.values(end)):
        return None
    for _ in range(50):
        middle = (low + high) / 2
        low, high = (middle, high) if (loading.force(middle) - applied) @ pattern < 0 else (low, middle)
    matches = np.abs(loading.force(low) - applied).max() <= 1e-9 * np.abs(applied).max()
    far = np.abs(stepper.state.displacement).max() > _FARTHEST * stepper.system.domain.mesh.size
    return low if matches and low - now > 1e-7 * loading.period and not far else None
