"""How far an analysis has come, and what it hands to the writers."""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ifsim.arrays import Array
from ifsim.fem.drives import Instant
from ifsim.fem.state import State, dissipated


@dataclass
class Progress:
    """The scalars that the next increment depends on. `loading_time` is the step time, or in riks the load factor's.

    `mean_force` is the elements', averaged over the time. `worst_imbalance` has a force, its share of that mean,
    and its time. An anchored network is tried again at increment `network_from`, and counts by its `trust`.
    Forces are followed by their displacement while they are short of those at time `pushing_to`.
    """

    step: int = 0
    increment: int = 0
    step_finished: bool = False
    step_time: float = 0.0
    loading_time: float = 0.0
    time: float = 0.0
    next_size: float = 0.0
    next_dissipation: float = 0.0
    peak_load: float = 0.0
    onset_reach: float = 0.0
    level_load: float = 0.0
    level_reach: float = 0.0
    force_scale: float = 0.0
    work: float = 0.0
    dissipation: float = 0.0
    increments: int = 0
    iterations: int = 0
    discarded_iterations: int = 0
    network_started: bool = False
    network_doubted: bool = False
    handed_over: bool = False
    hand_overs: int = 0
    refinements: int = 0
    network_from: float = 0.0
    network_wait: float = 0.0
    trust: float = 1.0
    estimate: float = 0.0
    largest_work: float = 0.0
    mean_force: float = 0.0
    newton_from: int = 0
    newton_wait: int = 0
    pushing_to: float = 0.0
    next_stride: float = 0.0
    unbalanced: int = 0
    worst_imbalance: tuple[float, float, float] = (0.0, 0.0, 0.0)
    damping: float = 0.0
    damping_energy: float = 0.0
    hourglass_energy: float = 0.0
    largest_hourglass_energy: float = 0.0
    kinetic_energy: float = 0.0
    warnings: list[str] = field(default_factory=list)

    def warn(self, warning: str) -> None:
        if warning not in self.warnings:
            self.warnings.append(warning)

    def copy(self) -> "Progress":
        return replace(self, warnings=list(self.warnings))

    def after_discarding(self, later: "Progress", iterations: int) -> "Progress":
        """Where all since this is given up, with a solution of so many `iterations`."""
        return replace(self, discarded_iterations=later.discarded_iterations + iterations)

    def next_step(self) -> None:
        self.step, self.increment, self.step_finished, self.network_started = self.step + 1, 0, False, False
        self.step_time = self.loading_time = self.next_size = self.next_dissipation = 0.0
        self.peak_load = self.onset_reach = self.level_load = self.level_reach = self.pushing_to = self.next_stride = (
            0.0
        )


class Detour(NamedTuple):
    """A `state` that an increment has passed through, and the energies that were spent up to there."""

    state: State
    dissipation: float = 0.0
    hourglass: float = 0.0
    damping: float = 0.0

    def through(self, after: State) -> "Detour":
        before = self.state
        hourglass, damping = (
            after.restraint.work(before.displacement, after.displacement) if after.restraint else (0, 0)
        )
        return Detour(
            after, self.dissipation + dissipated(before, after), self.hourglass + hourglass, self.damping + damping
        )


@dataclass(frozen=True, eq=False)
class Solution:
    """A converged state that is not committed yet. `imbalance` is its largest residual force, if that is too large.

    An anchored one has the `estimate` of its load's error, which allows the next increment this `growth`.
    """

    time: float
    state: State
    applied: Array
    solver: str
    residuals: list[tuple[float, float]]
    network_error: float | None = None
    imbalance: float = 0.0
    detour: Detour | None = None
    estimate: float | None = None
    growth: float = math.inf

    @property
    def onward(self) -> Detour:
        assert self.detour is not None
        return self.detour.through(self.state)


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
    work: float
    dissipation: float
    seconds: float
    artificial_energy: float = 0.0

    @property
    def reactions(self) -> Array:
        return self.end.reactions
