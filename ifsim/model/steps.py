"""Steps: what is prescribed and loaded, how increments are chosen, and how they are solved."""

from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property
from typing import ClassVar

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.model.imposed import WHOLE, Stage


@dataclass(frozen=True)
class Amplitude:
    times: tuple[float, ...]
    values: tuple[float, ...]
    smooth: bool = False
    total_time: bool = False

    @cached_property
    def _table(self) -> Array:
        return np.array([self.times, self.values], dtype=float)

    def __call__(self, time: float) -> float:
        times, values = self._table
        if self.smooth:
            whole, s = divmod(float(np.interp(time, times, np.arange(len(times)))), 1)
            return float(np.interp(whole + s**3 * (10 - 15 * s + 6 * s**2), np.arange(len(times)), values))
        return float(np.interp(time, times, values))

    def integral(self, time: float) -> float:
        """From its first point on."""
        times, values = self._table
        s = np.clip((time - times[:-1]) / np.diff(times), 0, 1)
        rise = s**4 * (2.5 - 3 * s + s**2) if self.smooth else s**2 / 2
        inside = np.diff(times) @ (values[:-1] * s + np.diff(values) * rise)
        return float(inside + values[0] * min(time - times[0], 0) + values[-1] * max(time - times[-1], 0))

    def second_integral(self, time: float) -> float:
        """The integral of its `integral`."""
        (times, values), spans = self._table, np.diff(self._table[0])
        s = np.clip((time - times[:-1]) / spans, 0, 1)
        rise = s**5 * (0.5 - s / 2 + s**2 / 7) if self.smooth else s**3 / 6
        within = spans**2 @ (values[:-1] * s**2 / 2 + np.diff(values) * rise)
        beyond = (spans * (values[:-1] + values[1:]) / 2) @ np.maximum(time - times[1:], 0)
        outside = values[0] * min(time - times[0], 0) ** 2 + values[-1] * max(time - times[-1], 0) ** 2
        return float(within + beyond + outside / 2)


@dataclass(frozen=True)
class Relative:
    """The amplitude of a value that moves its nodes on from where they stand."""

    curve: Amplitude | None = None

    def travel(self, start: float, time: float) -> float:
        """How far a value of 1 has moved at step time `time`, in a step that began at total time `start`."""
        raise NotImplementedError


@dataclass(frozen=True)
class Shift(Relative):
    """The value is a displacement, of which only the changes of the `curve` are imposed."""

    def travel(self, start: float, time: float) -> float:
        if self.curve is None:
            return 0.0
        start *= self.curve.total_time
        return self.curve(start + time) - self.curve(start)


@dataclass(frozen=True)
class Velocity(Relative):
    """The value is a rate of displacement, constant unless it has a `curve`."""

    def travel(self, start: float, time: float) -> float:
        if self.curve is None:
            return time
        start *= self.curve.total_time
        return self.curve.integral(start + time) - self.curve.integral(start)


@dataclass(frozen=True)
class Acceleration(Relative):
    """The value is an acceleration, constant unless it has a `curve`. Its nodes begin with `speed` times the value."""

    speed: float = 0.0

    def travel(self, start: float, time: float) -> float:
        curve, start = self._clocked(start)
        gained = curve.second_integral(start + time) - curve.second_integral(start) - time * curve.integral(start)
        return self.speed * time + gained

    def carried(self, start: float, period: float) -> "Acceleration":
        """Into the step after this one. Unless it follows total time, it stays as it was at the end."""
        curve, start = self._clocked(start)
        speed = self.speed + curve.integral(start + period) - curve.integral(start)
        return Acceleration(curve if curve.total_time else Amplitude((0.0,), (curve(period),)), speed)

    def _clocked(self, start: float) -> tuple[Amplitude, float]:
        curve = self.curve or Amplitude((0.0,), (1.0,))
        return curve, start * curve.total_time


class DefaultAmplitude(Enum):
    """How a value without an amplitude goes through its step."""

    RAMP = "ramp"
    SUDDEN = "sudden"
    HOLD = "hold"
    FADE = "fade"


def factor(amplitude: DefaultAmplitude | Amplitude | Relative, time: float, period: float, start: float) -> float:
    """At `time` of a step that began at total time `start`."""
    if isinstance(amplitude, Relative):
        return amplitude.travel(start, time)
    if isinstance(amplitude, Amplitude):
        return amplitude(time + start * amplitude.total_time)
    return {DefaultAmplitude.RAMP: time / period, DefaultAmplitude.FADE: 1 - time / period}.get(amplitude, 1.0)


@dataclass(frozen=True, eq=False)
class Prescribed:
    """Displacements or rotations of `dofs`. No two of a step share a degree of freedom."""

    label: str
    dofs: Indices
    value: float
    amplitude: DefaultAmplitude | Amplitude | Relative


FACE_LOADS, VOLUME_LOADS = ("pressure", "traction", "shear"), ("gravity", "body")
LINE_LOADS = ("line", "along 1", "along 2")


@dataclass(frozen=True, eq=False)
class Load:
    """`targets` are dofs for a "force", faces for a "pressure" or "traction", elements for "gravity" or "body".

    On beams, a "line" load is for each length, and so are those "along 1" and "along 2" of their axes.

    `source` identifies the deck line, whose load may live on through later steps.
    """

    source: int
    label: str
    kind: str
    targets: Indices
    magnitude: float
    direction: Array
    amplitude: DefaultAmplitude | Amplitude

    @property
    def nodal(self) -> bool:
        return self.kind == "force"

    @property
    def on_faces(self) -> bool:
        return self.kind in FACE_LOADS


@dataclass(frozen=True, eq=False)
class Temperature:
    """`values` at the deck's own `nodes`. Of two for one node, the later holds."""

    nodes: Indices
    values: Array
    amplitude: DefaultAmplitude | Amplitude


@dataclass(frozen=True)
class PathFollowing:
    stop_load: float
    largest_factor: float | None = None
    monitored_dof: int | None = None
    largest_displacement: float | None = None
    stated: bool = True
    """Whether the deck gives the `stop_load`."""


@dataclass(frozen=True)
class Incrementation:
    """A network that predicts well `may_lengthen` the increments, where the deck leaves `damage_increment` open."""

    first: float
    period: float
    smallest: float
    largest: float
    direct: bool
    damage_increment: float
    cap: int | None
    path: PathFollowing | None
    stop_load: float | None = None
    may_lengthen: bool = False

    def fixed_times(self) -> Array:
        """The step times of `direct` increments; the last may be shorter."""
        count = max(1, int(np.ceil(self.period / self.first * (1 - 1e-9))))
        return np.array([*(tidy(self.first * index) for index in range(1, count)), self.period])


def tidy(time: float) -> float:
    """`time` without the last bits that sums and products leave, so that 3 * 0.1 is 0.3."""
    return float(f"{time:.15g}")


@dataclass(frozen=True)
class Solver:
    """Unless it is `exact`, adaptive increments may be solved less closely than to the `tolerance`."""

    type: str = "monolithic"
    newton: str = "full"
    tolerance: float = 1e-6
    iterations: int = 200
    linear: str = "auto"
    preset: str = "tuned"
    network: str | None = None
    start: int | None = None
    guard: float | None = 0.25
    anchor: bool = True
    accuracy: float | None = None
    exact: bool = False

    @property
    def anchored(self) -> bool:
        return self.type == "ifenn" and self.anchor

    @property
    def unanchored(self) -> bool:
        return self.type == "ifenn" and not self.anchor

    @property
    def unguarded(self) -> bool:
        return self.type == "ifenn" and self.guard is None

    def in_effect(self) -> "Solver":
        """With the settings that are idle for its type at their defaults."""
        if self.type == "ifenn":
            return self
        newton = self.newton if self.type == "monolithic" else Solver.newton
        return replace(self, newton=newton, network=None, start=None, guard=Solver.guard, anchor=True, accuracy=None)


@dataclass(frozen=True)
class TimePoints:
    times: tuple[float, ...]
    total_time: bool = False

    def in_step(self, start: float) -> Array:
        """As times of a step that began at total time `start`."""
        return np.array(self.times) - start * self.total_time


@dataclass(frozen=True)
class FieldOutput:
    """Frames at every `frequency`-th increment, at `count` equal intervals, every `interval`, or at `points`."""

    frequency: int | None = None
    count: int | None = None
    interval: float | None = None
    exact_times: bool = True
    points: TimePoints | None = None

    def spacing(self, period: float) -> float | None:
        """The step time between frames, where the deck asks for one."""
        return period / self.count if self.count else self.interval


@dataclass(frozen=True)
class Stabilization:
    """Damping by `factor`, or else by one that dissipates `fraction` of the strain energy.

    The factor is lowered to keep that ratio below `tolerance`, unless that is 0. One that `continues` starts from the
    last step's.
    """

    fraction: float
    factor: float | None
    tolerance: float
    continues: bool

    TOLERANCE: ClassVar[float] = 0.05


@dataclass(frozen=True)
class Integration:
    """In time, by the method of Hilber, Hughes and Taylor, or else by `backward_euler`.

    A step that `may_be_static` is solved as one if its loading is slow enough. Unless it is `balanced` at its start,
    it begins with the accelerations that it finds.
    """

    alpha: float
    beta: float
    gamma: float
    backward_euler: bool = False
    may_be_static: bool = False
    balanced: bool = True


@dataclass(frozen=True, eq=False)
class Eigenproblem:
    """The lowest `count` natural frequencies, between `lowest` and `highest`; or, if it `buckles`, load factors.

    Those multiply its `loads` and the ramped ones of its `prescribed` motions, which are all its supports. Modes of
    vibration may be scaled `by_mass`.
    """

    count: int
    buckles: bool
    lowest: float = 0.0
    highest: float = np.inf
    by_mass: bool = False
    loads: tuple[Load, ...] = ()
    prescribed: tuple[Prescribed, ...] = ()

    @property
    def prescribed_dofs(self) -> Indices:
        return _dofs_of(self.prescribed)


def _dofs_of(conditions: tuple[Prescribed, ...]) -> Indices:
    return np.concatenate([np.zeros(0, dtype=int), *(condition.dofs for condition in conditions)])


@dataclass(frozen=True, eq=False)
class Step:
    """`dynamic` is "implicit" or "explicit" for a step that the deck gives with inertia. It has an `integration` if
    anything has a mass. A step with an `eigenproblem` holds all its loads, and changes nothing.

    The reactions of the supports that it removes fade over its period, unless it `releases_at_once`.
    Nodes that have none of its `temperatures` keep theirs. Only if it `creeps` does time pass for the materials.
    """

    name: str
    incrementation: Incrementation
    prescribed: tuple[Prescribed, ...]
    loads: tuple[Load, ...]
    solver: Solver
    output: FieldOutput
    stabilization: Stabilization | None = None
    dynamic: str = ""
    releases_at_once: bool = False
    temperatures: tuple[Temperature, ...] = ()
    stage: Stage = WHOLE
    creeps: bool = False
    creep_tolerance: float | None = None
    integration: Integration | None = None
    eigenproblem: Eigenproblem | None = None

    @property
    def duration(self) -> float:
        """What it adds to the total time."""
        return 0.0 if self.eigenproblem else self.incrementation.period

    def heated(self, before: Array, time: float, start: float) -> Array:
        """The temperatures at its `time`, if it began with those `before`, at total time `start`."""
        found = before.copy()
        for each in self.temperatures:
            share = factor(each.amplitude, time, self.incrementation.period, start)
            left = (1 - share) * before[each.nodes] if each.amplitude is DefaultAmplitude.RAMP else 0.0
            found[each.nodes] = share * each.values + left
        return found

    @property
    def viscous(self) -> bool:
        """Whether a material's viscosity acts. A path has no time, and Abaqus/Explicit ignores it."""
        return self.incrementation.path is None and self.dynamic != "explicit"

    @property
    def may_relax(self) -> bool:
        """Whether its increments have an error of their own, far above the tolerance."""
        return not self.incrementation.direct and self.solver.preset == "tuned"

    def accuracy(self, pretrained: bool = False) -> float:
        """Of an anchored load. The chords between adaptive increments miss the curve by more than their default.

        Those of a `pretrained` network are so long that a looser one would leave its mark on the history.
        """
        stricter = min(self.solver.tolerance / Solver.tolerance, 1.0)
        return self.solver.accuracy or max(
            (3e-4 if self.incrementation.direct or pretrained else 1e-3) * stricter, 1e-8
        )

    @property
    def prescribed_dofs(self) -> Indices:
        return _dofs_of(self.prescribed)

    def final_displacements(self, initial: Array, start: float) -> Array:
        """Of all dofs, if it begins at total time `start`. They are NaN where only the analysis can tell."""
        if self.eigenproblem:
            return initial
        plan, ends = self.incrementation, np.full(len(initial), np.nan)
        for condition in self.prescribed:
            before, amplitude = initial[condition.dofs], condition.amplitude
            reached = np.full(len(before), condition.value * factor(amplitude, plan.period, plan.period, start))
            end = (
                before
                if amplitude is DefaultAmplitude.HOLD
                else before + reached
                if isinstance(amplitude, Relative)
                else reached
            )
            ends[condition.dofs] = end if plan.path is None else np.where(end == before, end, np.nan)
        return ends


def column_names(component: int) -> tuple[str, str]:
    """Of the reaction and the motion in history.csv."""
    return (f"RF{component}", f"U{component}") if component <= 3 else (f"RM{component - 3}", f"UR{component - 3}")
