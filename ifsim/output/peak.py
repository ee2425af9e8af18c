"""Tells a peak from a load that is still rising."""

from dataclasses import dataclass

Row = dict[str, float]
"""A row of load_displacement.csv."""
# Loads this close are level, and a level load is a peak once the displacement has changed by this share.
_LEVEL, _ONWARD = 1e-5, 0.01


@dataclass
class Summit:
    """Follows a curve. `reached` is the first row that was level with the `largest`."""

    largest: Row | None = None
    reached: Row | None = None
    passed: bool = False

    def add(self, row: Row) -> None:
        load = abs(row["load"])
        if self.largest is None or load > abs(self.largest["load"]):
            self.largest = row
        if self.reached is None or load > (1 + _LEVEL) * abs(self.reached["load"]):
            self.reached, self.passed = row, False
        elif load < (1 - _LEVEL) * abs(self.reached["load"]):
            self.passed = True
        elif load > 0:
            start = self.reached["displacement"]
            self.passed |= abs(row["displacement"] - start) > _ONWARD * abs(start)

    @property
    def peak(self) -> Row | None:
        return self.largest if self.passed else None
