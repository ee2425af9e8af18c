"""How far an analysis has come, and what it hands to the writers."""

import math
import operator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ifsim.arrays import Array
from ifsim.fem.drives import Instant
from ifsim.fem.state import State, dissipated


@dataclass
class Progress:
    """The scalars that the next increment depends on. `loading_time` is the step time, or in riks the load factor's.

    An anchored network is tried again at increment `network_from`, and counts by its `trust`.
    With `steps_as_increments`, the path of concrete goes through the deck's increments, as in release 0.1.0.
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
    steps_as_increments: bool = False
    jump_energy: float = 0.0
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
        self.peak_load = self.onset_reach = self.level_load = self.level_reach = 0.0

    @property
    def energies(self) -> "Energies":
        return Energies(self.work, self.dissipation, self.hourglass_energy, self.damping_energy, self.jump_energy)

    @energies.setter
    def energies(self, energies: "Energies") -> None:
        self.work, self.dissipation, self.hourglass_energy, self.damping_energy, self.jump_energy = energies


class Energies(NamedTuple):
    """The external work, and what took it: the materials, hourglass control, `stabilize`, and the damping of jumps."""

    work: float = 0.0
    dissipation: float = 0.0
    hourglass: float = 0.0
    damping: float = 0.0
    jumps: float = 0.0

    @staticmethod
    def between(before: State, after: State, external: Array) -> "Energies":
        """`external` is the sum of both states' external forces."""
        start, end = before.displacement, after.displacement
        restraints = after.restraint.work(start, end) if after.restraint else (0.0, 0.0)
        return Energies(float(external @ (end - start)) / 2, dissipated(before, after), *restraints)

    def plus(self, other: "Energies") -> "Energies":
        return Energies(*map(operator.add, self, other))


@dataclass(frozen=True, eq=False)
class Solution:
    """A converged state that is not committed yet. One that took sub-steps has the `energies` of the analysis so far.

    An anchored one has the `estimate` of its load's error, which allows the next increment this `growth`.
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
    jump_energy: float = 0.0

    @property
    def reactions(self) -> Array:
        return self.end.reactions
