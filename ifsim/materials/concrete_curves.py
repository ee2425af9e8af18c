"""The tables of concrete damaged plasticity, and the curves against plastic strain that they become."""

from dataclasses import dataclass, replace

import numpy as np

from ifsim.arrays import Array
from ifsim.machine.digest import Record, record

# Of the largest stress. At zero strength the yield surface would shrink to a point.
_FLOOR = 0.01
_ROUND_OFF = 1e-6


@dataclass(frozen=True)
class Table:
    """Values against the inelastic strain or, `by_opening`, against a crack's opening. Constant after the last row."""

    values: tuple[float, ...] = (0.0,)
    places: tuple[float, ...] = (0.0,)
    by_opening: bool = False

    def identity(self) -> Record:
        return record("Table", values=self.values, places=self.places, by_opening=self.by_opening)

    def __call__(self, places: Array) -> Array:
        return np.interp(places, self.places, self.values)


@dataclass(frozen=True)
class Branch:
    """Tension or compression. `recovery` is the share of this damage that the opposite stress makes good."""

    stress: Table
    damage: Table
    recovery: float

    def identity(self) -> Record:
        return record("Branch", stress=self.stress.identity(), damage=self.damage.identity(), recovery=self.recovery)

    @property
    def mixed(self) -> bool:
        """Whether one table is by strain and the other by opening, so that only an element's size relates them."""
        return self.stress.by_opening != self.damage.by_opening and len(self.damage.places) > 1

    def in_element(self, size: float) -> "Branch":
        """With both tables against the same measure."""
        if not self.mixed:
            return self
        factor = size if self.stress.by_opening else 1 / size
        places = tuple(factor * place for place in self.damage.places)
        return replace(self, damage=Table(self.damage.values, places, self.stress.by_opening))

    def rows(self, young: float, length: float) -> Array:
        """At the rows of both tables: their place, its plastic part, the stress and the damage."""
        places = np.union1d(self.stress.places, self.damage.places)
        stress, damage = self.stress(places), self.damage(places)
        reversible = damage / (1 - damage) * stress / young * (length if self.stress.by_opening else 1.0)
        return np.array([places, places - reversible, stress, damage])

    def first_fall(self, young: float, length: float) -> int | None:
        """The first of the `rows` whose plastic part is below an earlier one's."""
        places, plastic = self.rows(young, length)[:2]
        falls = np.flatnonzero(plastic < np.maximum.accumulate(plastic) - _ROUND_OFF * places)
        return int(falls[0]) if len(falls) else None

    def curve(self, young: float, length: float) -> Array:
        """The plastic part, which strictly rises, with the stress and the damage there."""
        places, plastic, stress, damage = self.rows(young, length)
        plastic = np.maximum.accumulate(plastic - 1e-3 * _ROUND_OFF * places) + 1e-3 * _ROUND_OFF * places
        floor = _FLOOR * stress.max()
        above = np.flatnonzero((stress[:-1] > floor) & (stress[1:] < floor))
        crossings = plastic[above] + np.diff(plastic)[above] * (floor - stress[above]) / np.diff(stress)[above]
        knots = np.union1d(plastic, crossings)
        lowest = min(floor, stress[0])
        return np.array([knots, np.interp(knots, plastic, stress).clip(lowest), np.interp(knots, plastic, damage)])

    @property
    def energy(self) -> float:
        """The area under the stress table."""
        stress = np.array(self.stress.values)
        return float(np.diff(self.stress.places) @ (stress[1:] + stress[:-1]) / 2)
