"""How far an analysis has come, and what it hands to the writers."""

import math
import operator
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import NamedTuple

from ifsim.arrays import Array
from ifsim.fem.change import dissipated
from ifsim.fem.drives import Instant
from ifsim.fem.state import State
from ifsim.linalg.vectors import dot


class Energies(NamedTuple):
    """The external work, and what took it: the materials, hourglass control, `stabilize`, and the damping of jumps.

    Steps with inertia add what `viscous` damping took, and what is `unaccounted` for. The `kinetic` one is no sum.
    """

    work: float = 0.0
    dissipation: float = 0.0
    hourglass: float = 0.0
    damping: float = 0.0
    jumps: float = 0.0
    viscous: float = 0.0
    unaccounted: float = 0.0
    kinetic: float = 0.0

    @staticmethod
    def between(before: State, after: State, external: Array) -> "Energies":
        """`external` is the sum of both states' external forces."""
        if before.deformation and after.deformation:
            external = external + before.deformation.followed + after.deformation.followed
        work = dot(external, after.displacement - before.displacement) / 2
        return Energies(work, dissipated(before, after)).plus(Energies.of_terms(before, after))

    @staticmethod
    def of_terms(before: State, after: State) -> "Energies":
        parts = (Energies(**{t.energy: t.work(before.displacement, after.displacement)}) for t in after.terms)
        return reduce(Energies.plus, parts, Energies())

    @property
    def scale(self) -> float:
        """A body that cracks by restraint dissipates, though no load does work."""
        return max(self.work, self.dissipation)

    def plus(self, other: "Energies") -> "Energies":
        return Energies(*map(operator.add, self, other))


@dataclass
class RiksProgress:
    """The largest displacement where the step left the elastic range, and where its load came to its present level."""

    peak_load: float = 0.0
    onset_displacement: float = 0.0
    level_load: float = 0.0
    level_displacement: float = 0.0
    largest_time: float = 0.0

    def falls_to(self, share: float, load: float) -> bool:
        """Whether `load`, which counts towards the peak from now on, is down to this share of it."""
        self.peak_load = max(self.peak_load, load)
        return self.peak_load > 0 and load <= share * self.peak_load


@dataclass
class NetworkProgress:
    """One with no anchor is `handed_over` for good.

    An anchored one must `wait` so many increments, until number `next_try`. Its prediction counts by its `trust`.
    """

    started: bool = False
    doubted: bool = False
    handed_over: bool = False
    hand_overs: int = 0
    next_try: float = 0.0
    wait: float = 0.0
    trust: float = 1.0
    estimate: float = 0.0


@dataclass
class Progress:
    """The scalars that the next increment depends on. `loading_time` is the step time, or in riks the load factor's.

    With `steps_as_increments`, the path of concrete goes through the deck's increments, as in release 0.1.0.
    """

    step: int = 0
    increment: int = 0
    step_finished: bool = False
    settled: bool = False
    step_time: float = 0.0
    loading_time: float = 0.0
    time: float = 0.0
    next_size: float = 0.0
    next_dissipation: float = 0.0
    damping: float = 0.0
    steps_as_increments: bool = False
    increments: int = 0
    iterations: int = 0
    discarded_iterations: int = 0
    refinements: int = 0
    force_scale: float = 0.0
    largest_work: float = 0.0
    largest_hourglass_energy: float = 0.0
    kinetic_energy: float = 0.0
    largest_unaccounted: float = 0.0
    quasi_static: list[int] = field(default_factory=list)
    """The steps that may be static, and were found to be."""
    notes: list[str] = field(default_factory=list)
    energies: Energies = Energies()
    riks: RiksProgress = field(default_factory=RiksProgress)
    network: NetworkProgress = field(default_factory=NetworkProgress)
    warnings: list[str] = field(default_factory=list)

    def warn(self, warning: str) -> None:
        if warning not in self.warnings:
            self.warnings.append(warning)

    def warn_once(self, start: str, rest: str) -> None:
        """Unless a warning with this `start` is given already."""
        if not any(warning.startswith(start) for warning in self.warnings):
            self.warnings.append(f"{start} {rest}")

    def warn_of_buckling(self) -> None:
        self.warn_once(
            f"the body buckles in step {self.step + 1},",
            f"near time {self.time:.5g}, so what follows is an unstable balance. Find the mode with *Buckle, and give "
            "it with *Imperfection",
        )

    def copy(self) -> "Progress":
        return replace(
            self,
            riks=replace(self.riks),
            network=replace(self.network),
            warnings=list(self.warnings),
            notes=list(self.notes),
            quasi_static=list(self.quasi_static),
        )

    def after_discarding(self, later: "Progress", iterations: int) -> "Progress":
        """Where all since this is given up, with a solution of so many `iterations`."""
        return replace(self, discarded_iterations=later.discarded_iterations + iterations)

    def next_step(self) -> None:
        self.step, self.increment, self.step_finished, self.network.started = self.step + 1, 0, False, False
        self.step_time = self.loading_time = self.next_size = self.next_dissipation = 0.0
        self.riks, self.settled = RiksProgress(), False


class Modes(NamedTuple):
    """The frequencies or, if it `buckles`, the load factors; and for each a row of `shapes`."""

    values: Array
    shapes: Array
    buckles: bool


@dataclass(frozen=True, eq=False)
class Solution:
    """A converged state that is not committed yet. One that took sub-steps has the `energies` of the analysis so far.

    An anchored one has the `estimate` of its load's error, which allows the next increment this `growth`. It may go
    `lengthening` times as far as `damage increment` allows.
    """

    time: float
    state: State
    applied: Array
    solver: str
    residuals: list[tuple[float, float]]
    network_error: float | None = None
    energies: Energies | None = None
    estimate: float | None = None
    growth: float = math.inf
    lengthening: float = 1.0
    modes: Modes | None = None


@dataclass(frozen=True, eq=False)
class Increment:
    """A converged increment. `step` and `number` count from 1; `time` is total time."""

    step: int
    number: int
    time: float
    step_time: float
    load_factor: float | None
    last_of_step: bool
    solution: Solution
    start: Instant
    end: Instant
    energies: Energies
    seconds: float

    @property
    def reactions(self) -> Array:
        return self.end.reactions
