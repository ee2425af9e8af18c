"""A term beside the regions. Within an increment it is linear and symmetric; the committed state sets its size."""

import math
from typing import ClassVar, NamedTuple

from ifsim.arrays import Array
from ifsim.fem.terms.ambient import Ambient, Pressure
from ifsim.fem.terms.region import Blocks
from ifsim.linalg.vectors import dot
from ifsim.machine.processes import summed


class TimeIncrement(NamedTuple):
    """The time that an increment gives a viscous material, and its damping factor over that time.

    It ends in the `ambient` and under the following `pressures`, or with none in those of the committed state.
    """

    duration: float = math.inf
    damping: float = 0.0
    ambient: Ambient | None = None
    pressures: tuple[Pressure, ...] | None = None
    inertia: "Term | None" = None


RATE_INDEPENDENT = TimeIncrement()


class Term:
    """Its stiffness is in proportion to its `factors`. Its work counts among the energies under the name `energy`.

    Where it `follows_damage`, a preconditioner that still suits the materials suits it too. Its forces
    leave out the `offset`, which is constant.
    """

    factors: Array
    offset: Array | float = 0.0
    energy: ClassVar[str]
    follows_damage: ClassVar[bool] = False
    inertial: ClassVar[bool] = False

    def forces(self, displacement: Array, change: Array) -> Array:
        """At `displacement`, which the increment has reached by `change`."""
        raise NotImplementedError

    def add_stiffness(self, blocks: Blocks) -> None:
        raise NotImplementedError

    def work(self, before: Array, after: Array) -> float:
        """Between two displacements."""
        return summed(dot(after - before, self.offset + self.forces((before + after) / 2, after - before)))
