"""What strains a body with no load: temperatures, initial stresses, and the stages in which it is built."""

from dataclasses import dataclass, field

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.model.multipoint import MultipointConstraints


def _none() -> Indices:
    return np.zeros(0, dtype=int)


@dataclass(frozen=True, eq=False)
class Heating:
    """The `initial` temperatures of the deck's own nodes. Some are `following` the solid around them."""

    initial: Array
    following: MultipointConstraints

    def completed(self, temperatures: Array) -> Array:
        nodes, found = self.following.nodes, temperatures.copy()
        found[nodes] = np.bincount(nodes, self.following.weights * temperatures[self.following.hosts])[nodes]
        return found


@dataclass(frozen=True, eq=False)
class InitialStress:
    """(elements of the deck, components): at height 0, and the growth with height. A bar has the first component.

    What no load balances acts at once, unless it is `ramped` over the first step.
    """

    values: Array
    gradients: Array
    ramped: bool = False


@dataclass(frozen=True, eq=False)
class Stage:
    """Which elements are `absent` in a step, and which points of the interfaces and which contacts are `idle`.

    An element that returns is unstrained, unless it is among the `strained`. The bars `stressed` begin with their
    `stresses`. Those of them that are `jacked` keep that stress to the end of the step.
    """

    absent: Indices = field(default_factory=_none)
    strained: Indices = field(default_factory=_none)
    stressed: Indices = field(default_factory=_none)
    stresses: Array = field(default_factory=lambda: np.zeros(0))
    jacked: Indices = field(default_factory=_none)
    idle: Indices = field(default_factory=_none)
    idle_contacts: Indices = field(default_factory=_none)

    @property
    def parts(self) -> tuple[Array, ...]:
        return self.absent, self.strained, self.stressed, self.stresses, self.jacked, self.idle, self.idle_contacts

    def same_as(self, other: "Stage") -> bool:
        return all(map(np.array_equal, self.parts, other.parts))


WHOLE = Stage()


@dataclass(frozen=True, eq=False)
class Tendon:
    """Its `bars` in order from its start, with their `lengths`. It is stressed in the `step` of this index."""

    name: str
    bars: Indices
    lengths: Array
    step: int
