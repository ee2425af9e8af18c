"""How far an analysis has come, and what it hands to the writers."""

from dataclasses import dataclass, field

from ifsim.arrays import Array
from ifsim.fem.drives import Instant
from ifsim.fem.state import State


@dataclass
class Progress:
    """The scalars that the next increment depends on. `loading_time` is the step time, or in riks the load factor's."""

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
    warnings: list[str] = field(default_factory=list)

    def warn(self, warning: str) -> None:
        if warning not in self.warnings:
            self.warnings.append(warning)

    def next_step(self) -> None:
        self.step, self.increment, self.step_finished, self.network_started = self.step + 1, 0, False, False
        self.step_time = self.loading_time = self.next_size = self.next_dissipation = 0.0
        self.peak_load = self.onset_reach = self.level_load = self.level_reach = 0.0


@dataclass(frozen=True, eq=False)
class Solution:
    """A converged state that is not committed yet."""

    time: float
    state: State
    applied: Array
    solver: str
    residuals: list[tuple[float, float]]
    network_error: float | None = None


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

    @property
    def reactions(self) -> Array:
        return self.end.reactions
