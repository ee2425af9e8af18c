"""The hourglass control of one-point elements. It fades with their damage, since a constant one would bridge cracks."""

from collections.abc import Iterable

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.fem.terms.one_point import OnePoint
from ifsim.fem.terms.region import Blocks, Region
from ifsim.fem.terms.term import Term
from ifsim.materials.response import History, Response
from ifsim.model.numbering import Numbering

_LEAST_SHARE = 0.01


class HourglassControl(Term):
    energy, follows_damage = "hourglass", True

    def __init__(self, numbering: Numbering, region: OnePoint, committed: Response, imposed: History) -> None:
        """An element that was added has the hourglass motion of that moment in its `imposed` history."""
        self._numbering, self._region = numbering, region
        self.factors = np.maximum(region.material.soundness(committed), _LEAST_SHARE)
        self._unstrained = imposed.get("hourglass")
        if self._unstrained is not None:
            self.factors *= 1 - imposed["absent"]
            self.offset = -region.resistance(self.factors[:, None] * self._unstrained, numbering.size)

    def forces_of(self, part: OnePoint, rows: Indices, displacement: Array) -> Array:
        """Of the `part` of its region that has these `rows`, with their offset."""
        measures = part.measures(self._numbering.by_node(displacement))
        measures -= 0.0 if self._unstrained is None else self._unstrained[rows]
        return part.resistance(self.factors[rows, None] * measures, len(displacement))

    def forces(self, displacement: Array, change: Array) -> Array:
        return self._region.hourglass_forces(self.factors, self._numbering.by_node(displacement), len(displacement))

    def add_stiffness(self, blocks: Blocks) -> None:
        self._region.add_hourglass_stiffness(self.factors, blocks)


def hourglass_controls(numbering: Numbering, committed: Iterable[tuple[Region, Response, History]]) -> tuple[Term, ...]:
    return tuple(
        HourglassControl(numbering, region, own, imposed)
        for region, own, imposed in committed
        if isinstance(region, OnePoint)
    )
