"""Tells a peak from a load that is still rising."""

from dataclasses import dataclass

Row = dict[str, float]
"""A row of load_displacement.csv."""
# Loads this close are level, and a level load is a peak once the displacement has changed by this share.
_LEVEL, _ONWARD = 1e-5, 0.01


@dataclass
class PeakTracker:
    """Follows a curve. `reached` is the first row that was level with the `largest`."""

    largest: Row | None = None
    reached: Row | None = None
    passed: bool = False

    def add(self, row: Row) -> None:
        load = _size(row)
        if self.largest is None or load > _size(self.largest):
            self.largest = row
        if self.reached is None or load - _size(self.reached) > _LEVEL * abs(load):
            self.reached, self.passed = row, False
        elif _size(self.reached) - load > _LEVEL * abs(load):
            self.passed = True
        else:
            start = self.reached["displacement"]
            self.passed |= abs(row["displacement"] - start) > _ONWARD * abs(start)

    @property
    def peak(self) -> Row | None:
        return self.largest if self.passed and self.largest and _size(self.largest) > 0 else None


def peak_figures(peak: Row | None, largest: Row | None) -> dict[str, object]:
    """Their keys of summary.json."""
    return {"peak_load": peak and abs(peak["load"]), "peak": peak, "largest": peak or largest}


def _size(row: Row) -> float:
    """A load counts backwards in a cycle, but not where it only helps the motion, as a weight does a settlement."""
    return abs(row["load"]) if row["displacement"] < 0 else row["load"]
