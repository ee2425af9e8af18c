"""What drives each step: the supports that move in it or else the forces that change, as one load and displacement."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.fem.domain import Domain
from ifsim.fem.loads import Loading, nodal_forces, target_sizes
from ifsim.model.numbering import Numbering
from ifsim.model.steps import (
    Amplitude,
    DefaultAmplitude,
    Load,
    Prescribed,
    Relative,
    Shift,
    Step,
    Velocity,
    column_names,
    factor,
)

_ROUND_OFF = 1e-9
_NAMED_TERMS = 3


class Instant(NamedTuple):
    """A converged state, at a time of its step's `loading`."""

    loading: Loading
    time: float
    displacement: Array
    reactions: Array


@dataclass(frozen=True, eq=False)
class Motion:
    """The load is the power of the reactions over the rate of the largest motion, which is 1 in `pattern`."""

    labels: tuple[str, str]
    numbering: Numbering
    dofs: Indices
    pattern: Array

    def __call__(self, now: Instant, before: Instant | None = None) -> tuple[float, float]:
        """Displacement and load. Supports may move at other rates than `pattern` on their way from `before`."""
        at, weights = now.displacement[self.dofs], self.pattern
        rates = at - (before or now).displacement[self.dofs]
        if np.abs(rates).max() > _ROUND_OFF * np.abs(at).max() and not _parallel(rates, weights, 1e-6):
            rates /= np.abs(rates).max()  # Their squares must not underflow.
            weights = rates / np.copysign(_largest_motion(self.numbering, self.dofs, rates), rates @ weights)
        force = now.reactions[self.dofs] + now.loading.leaving(now.time, self.dofs)
        return float(self.pattern @ at / (self.pattern @ self.pattern)), float(weights @ force)

    def continues(self, other: "Drive") -> bool:
        same = isinstance(other, Motion) and np.array_equal(self.dofs, other.dofs)
        return same and _parallel(self.pattern, other.pattern, _ROUND_OFF)


@dataclass(frozen=True, eq=False)
class Forces:
    """The load is the sum of the forces that change; the displacement is that through which it does their work.

    `counted` has, for each kind of load, its sorted targets and what a unit load in each direction adds there.
    The loads of the sources in `held` act there too, and do not count.
    """

    labels: tuple[str, str]
    counted: dict[str, tuple[Indices, Array]]
    dofs: Indices
    pattern: Array
    held: frozenset[int] = frozenset()

    def __call__(self, now: Instant, before: Instant | None = None) -> tuple[float, float]:
        totals = self._totals(now.loading)
        total = sum(now.loading.factor(amplitude, now.time) * share for amplitude, share in totals.items())
        return float(self.pattern @ now.displacement[self.dofs]), float(total)

    @cached_property
    def _totals(self) -> Callable[[Loading], dict[DefaultAmplitude | Amplitude, float]]:
        """Summed once for a step, so an increment costs the same however many lines there are."""
        return lru_cache(maxsize=1)(
            lambda loading: {amplitude: sum(map(self.share, loads)) for amplitude, loads in loading.loads.items()}
        )

    def share(self, load: Load) -> float:
        """What a load at its full magnitude adds."""
        if load.kind not in self.counted or load.source in self.held:
            return 0.0
        targets, weights = self.counted[load.kind]
        rows = np.minimum(np.searchsorted(targets, load.targets), len(targets) - 1)
        return float(weights[rows[targets[rows] == load.targets]].sum(axis=0) @ _vector(load))

    def continues(self, other: "Drive") -> bool:
        if not isinstance(other, Forces) or (self.counted.keys(), self.held) != (other.counted.keys(), other.held):
            return False
        pairs = [(*self.counted[kind], *other.counted[kind]) for kind in self.counted]
        if not all(np.array_equal(ours, theirs) for ours, _, theirs, _ in pairs):
            return False
        first, second = (np.concatenate([pair[at].ravel() for pair in pairs]) for at in (1, 3))
        return _parallel(first, second, _ROUND_OFF)


Drive = Motion | Forces
_NO_DRIVE = Forces(("displacement", "load"), {}, np.zeros(0, dtype=int), np.zeros(0))


def act_alike(first: Drive, second: Drive) -> bool:
    """Whether two drives work mostly on the same dofs, as where a motion takes over from a force."""
    _, ours, theirs = np.intersect1d(first.dofs, second.dofs, assume_unique=True, return_indices=True)
    shared = abs(first.pattern[ours] @ second.pattern[theirs])
    return bool(shared > 0.5 * np.linalg.norm(first.pattern) * np.linalg.norm(second.pattern))


def drives(domain: Domain) -> list[Drive]:
    """One for each step. A step that only holds, unloads or carries on has the same object as the step before."""
    found: list[Drive] = []
    # Where each dof and load stands as a step begins; NaN where only the analysis can tell.
    standing, levels, start = np.zeros(domain.size), dict[int, float](), 0.0
    for step in domain.model.steps:
        own = (
            None
            if step.eigenproblem
            else _motion(domain.model.numbering, step, standing, start) or _forces(domain, step, levels, start)
        )
        earlier = found[-1] if found else _NO_DRIVE
        found.append(earlier if own is None or own.continues(earlier) else own)
        standing, levels = step.final_displacements(standing, start), _final_levels(step, levels, start)
        start += step.duration
    first = next((drive for drive in found if drive is not _NO_DRIVE), _NO_DRIVE)
    return [first if drive is _NO_DRIVE else drive for drive in found]


def _final_levels(step: Step, levels: dict[int, float], start: float) -> dict[int, float]:
    period = step.incrementation.period
    return {
        load.source: levels[load.source]
        if load.amplitude is DefaultAmplitude.HOLD
        else factor(load.amplitude, period, period, start)
        for load in step.loads
        if load.amplitude is not DefaultAmplitude.FADE
    }


def _factors(amplitude: DefaultAmplitude | Amplitude | Relative, step: Step, start: float) -> Array:
    """At the times of the step at which the amplitude may turn."""
    period = step.incrementation.period
    first, last = (factor(amplitude, time, period, start) for time in (0.0, period))
    curve = amplitude.curve if isinstance(amplitude, Relative) else amplitude
    if not isinstance(curve, Amplitude):
        return np.array([first, last])
    corners = np.array(curve.times) - start * curve.total_time
    # An amplitude goes through its own points, and a velocity has moved by the area under them.
    reached = np.array(curve.values)
    if isinstance(amplitude, Velocity):
        areas = np.diff(corners) * (reached[1:] + reached[:-1]) / 2
        reached = np.append(0, np.cumsum(areas)) - curve.integral(start * curve.total_time)
    elif isinstance(amplitude, Shift):
        reached = reached - curve(start * curve.total_time)
    return np.array([first, *reached[(corners > 0) & (corners < period)], last])


def _travel(condition: Prescribed, factors: Array, before: Array) -> Array:
    """How far each dof moves in the step. Under an amplitude it has the sign of the value."""
    if condition.amplitude is DefaultAmplitude.HOLD:
        return np.zeros(len(before))
    if condition.amplitude is DefaultAmplitude.RAMP:
        travel = condition.value - before
    elif isinstance(condition.amplitude, Relative):
        return np.full(len(before), condition.value * np.abs(factors).max())
    else:
        farthest = np.abs(condition.value * np.array([[factors.min()], [factors.max()]]) - before).max(axis=0)
        travel = np.copysign(farthest, condition.value or -before)
    return travel * (np.abs(travel) > _ROUND_OFF * np.abs(before))


def _motion(numbering: Numbering, step: Step, standing: Array, start: float) -> Motion | None:
    factors = {amplitude: _factors(amplitude, step, start) for amplitude in {c.amplitude for c in step.prescribed}}
    travels = np.zeros(len(standing))
    for condition in step.prescribed:
        before = np.nan_to_num(standing[condition.dofs])
        travels[condition.dofs] = _travel(condition, factors[condition.amplitude], before)
    dofs = np.flatnonzero(travels)
    if not len(dofs):
        return None
    travels /= _largest_motion(numbering, dofs, travels[dofs])
    terms = [
        (travels[c.dofs].mean(), c.label, column_names(numbering.locate(c.dofs[:1])[1][0]))
        for c in step.prescribed
        if travels[c.dofs].any()
    ]
    return Motion(_motion_labels(terms), numbering, dofs, travels[dofs])


def _motion_labels(terms: list[tuple[float, str, tuple[str, str]]]) -> tuple[str, str]:
    weight, label, (_, motion) = max(terms, key=lambda term: (not term[2][1].startswith("UR"), abs(term[0])))
    displacement = f"{'-' * int(weight < 0)}{label}.{motion}" if round(abs(weight), 6) == 1 else "displacement"
    if len(terms) > _NAMED_TERMS:
        return displacement, f"reactions of {', '.join(dict.fromkeys(label for _, label, _ in terms))[:60]}"
    load = "".join(
        f" {'-' if weight < 0 else '+'} {f'{abs(weight):.3g} ' * int(round(abs(weight), 6) != 1)}{label}.{reaction}"
        for weight, label, (reaction, _) in terms
    )
    return displacement, load[3:] if load[1] == "+" else f"-{load[3:]}"


def _largest_motion(numbering: Numbering, dofs: Indices, motions: Array) -> float:
    """The length of the leading nodes' motion. Rotations count only where nothing is moved along."""
    along = ~numbering.turns(dofs) & (motions != 0)
    dofs, sizes = (dofs[along], np.abs(motions[along])) if along.any() else (dofs, np.abs(motions))
    nodes = np.unique(numbering.locate(dofs)[0], return_inverse=True)[1]
    # The corner of two moved edges goes farther than either edge.
    leading = nodes[sizes >= (1 - 1e-6) * sizes.max()]
    return float(np.sqrt(np.bincount(nodes, sizes**2)[leading].min()))


def _parallel(first: Array, second: Array, tolerance: float) -> bool:
    return bool(np.abs(first - second * (first @ second) / (second @ second)).max() <= tolerance * np.abs(first).max())


def _vector(load: Load) -> Array:
    return load.magnitude * (load.direction if len(load.direction) else np.ones(1))


def _forces(domain: Domain, step: Step, levels: dict[int, float], start: float) -> Forces | None:
    by_kind: dict[str, list[Load]] = defaultdict(list)
    for load in step.loads:
        by_kind[load.kind] += [load] * (load.amplitude is not DefaultAmplitude.HOLD and load.magnitude != 0)
    factors = {amplitude: _factors(amplitude, step, start) for amplitude in {load.amplitude for load in step.loads}}
    driving = [part for loads in by_kind.values() if loads for part in _changing(loads, levels, factors)]
    turns = domain.model.numbering.turns
    # Moments count only where no force changes.
    pushing = [replace(d, targets=d.targets[~turns(d.targets)]) if d.kind == "force" else d for d in driving]
    driving = [load for load in pushing if len(load.targets)] or driving
    counted, total = {}, 0.0
    for kind in dict.fromkeys(load.kind for load in driving):
        loads = [load for load in driving if load.kind == kind]
        targets, full = _summed(loads, [1.0] * len(loads))
        lengths = (
            _force_lengths(domain, loads, targets, full[:, 0]) if kind == "force" else np.linalg.norm(full, axis=1)
        )
        weights = full * (target_sizes(domain, kind, targets) / np.maximum(lengths, 1e-300))[:, None]
        counted[kind], total = (targets, weights), total + float((weights * full).sum())
    if total == 0:
        return None
    pattern = nodal_forces(domain, driving) / total
    names = ", ".join(dict.fromkeys(load.label for load in driving))[:60]
    dofs = np.flatnonzero(pattern)
    drive = Forces(("displacement along the load", f"load on {names}"), counted, dofs, pattern[dofs])
    return replace(
        drive, held=frozenset(x.source for x in step.loads if x.amplitude is DefaultAmplitude.HOLD and drive.share(x))
    )


def _summed(loads: list[Load], levels: list[float]) -> tuple[Indices, Array]:
    """The targets of loads of one kind, and the vector on each."""
    targets, rows = np.unique(np.concatenate([load.targets for load in loads]), return_inverse=True)
    vectors = np.repeat(
        [level * _vector(load) for load, level in zip(loads, levels)], [len(x.targets) for x in loads], 0
    )
    sums = np.zeros((len(targets), vectors.shape[1]))
    np.add.at(sums, rows, vectors)
    return targets, sums


def _changing(
    loads: list[Load], levels: dict[int, float], factors: dict[DefaultAmplitude | Amplitude, Array]
) -> list[Load]:
    """The step's own loads of one kind, where they change: one that is only given again is held."""
    starts = [levels.get(load.source, 0.0) for load in loads]
    ends = [
        0.0
        if load.amplitude is DefaultAmplitude.FADE
        else factors[load.amplitude][np.abs(factors[load.amplitude] - level).argmax()]
        for load, level in zip(loads, starts)
    ]
    (targets, before), (_, after) = _summed(loads, starts), _summed(loads, ends)
    changed = np.abs(after - before).max(axis=1) > _ROUND_OFF * np.abs(before).max(axis=1)
    own = [load for load in loads if load.amplitude is not DefaultAmplitude.FADE]
    own = [replace(load, targets=load.targets[changed[np.searchsorted(targets, load.targets)]]) for load in own]
    return [load for load in own if len(load.targets)]


def _force_lengths(domain: Domain, loads: list[Load], dofs: Indices, forces: Array) -> Array:
    """For each of `dofs`, the length of the force on its node. Only the components given to one set make a vector."""
    numbers = {label: number for number, label in enumerate(dict.fromkeys(load.label for load in loads))}
    groups = domain.model.numbering.locate(dofs)[0] * len(numbers)
    owners = np.zeros(len(dofs), dtype=int)
    for load in loads:
        owners[np.searchsorted(dofs, load.targets)] = numbers[load.label]
    groups = np.unique(groups + owners, return_inverse=True)[1]
    return np.sqrt(np.bincount(groups, forces**2))[groups]
