"""The load-displacement curve of a job, and its peak.

The curve has a leg for each drive. A leg that passes no peak, and is followed by a drive elsewhere, was a preload: its
rows are then given for the job's last drive, so that the curve is that of one load.
"""

from dataclasses import dataclass, field

import numpy as np

from ifsim.arrays import Array
from ifsim.fem.domain import Domain
from ifsim.fem.drives import Instant, Motion, act_alike, drives
from ifsim.output.peak import PeakTracker, Row
from ifsim.solvers.progress import Increment

COLUMNS = ["step", "increment", "time", "displacement", "load"]


@dataclass
class CurveRecord:
    """`tracker` follows the current leg, and `preload` has its rows for the last drive, unless that is its own.

    `kept` has the last step of each earlier leg that stays in the curve, and `peak` is the highest of theirs.
    """

    tracker: PeakTracker = field(default_factory=PeakTracker)
    last: Row | None = None
    cracked: bool = False
    preload: list[Row] = field(default_factory=list)
    kept: list[int] = field(default_factory=list)
    peak: Row | None = None


class Curve:
    def __init__(self, domain: Domain, record: CurveRecord) -> None:
        self._drives, self._numbering, self.record = drives(domain), domain.model.numbering, record
        self._imposed = domain.model.imposes_strain or any(step.creeps for step in domain.model.steps)

    def measure(self, step: int, state: Instant) -> tuple[float, float]:
        return self._drives[step - 1](state)

    def is_held(self, increment: Increment) -> bool:
        """Whether time, temperature or a stage acts in it, while the drive stands still."""
        drive, start, end = self._drives[increment.step - 1], increment.start, increment.end
        if not self._imposed or increment.load_factor is not None:
            return False
        first, last = (
            np.append(x.loading.values(x.time), 0 if isinstance(drive, Motion) else drive(x)[1]) for x in (start, end)
        )
        return np.allclose(first, last, rtol=1e-12, atol=0)

    def direction(self, step: int) -> Array:
        """The one in which that step's load acts most; zero for moments."""
        drive, numbering = self._drives[step - 1], self._numbering
        pattern = np.zeros(numbering.size)
        pattern[drive.dofs] = drive.pattern
        nodal = numbering.by_node(numbering.in_global_axes(pattern))
        return np.linalg.eigh(nodal.T @ nodal)[1][:, -1] * nodal.any()

    def collapse(self, step: int, asked: Instant, missing: Array) -> float:
        """The load that was carried, if the forces that were `asked` for could not be, by those `missing`."""
        drive, last = self._drives[step - 1], self.record.last
        if isinstance(drive, Motion) or not len(drive.dofs):
            return abs(last["load"]) if last else 0.0
        return abs(drive(asked)[1] - float(drive.pattern @ missing[drive.dofs] / (drive.pattern @ drive.pattern)))

    def add(self, increment: Increment) -> tuple[Row, list[Row]]:
        """The new row, and the rows that replace the last ones before it."""
        record, drive, replaced = self.record, self._drives[increment.step - 1], []
        if record.last is not None and drive is not self._drives[int(record.last["step"]) - 1]:
            replaced = self._close_leg(record.last, increment.step)
            # The new load may fall from its very first increment on, unless it is a force that comes with a jump.
            if isinstance(drive, Motion) or not increment.start.loading.jumps:
                record.tracker.add(record.last | dict(zip(COLUMNS[3:], drive(increment.start))))
        where = dict(zip(COLUMNS, (increment.step, increment.number, increment.time)))
        record.last = where | dict(zip(COLUMNS[3:], drive(increment.end, increment.start)))
        if increment.solution.state.motion:
            # The force that shakes a body counts whichever way it acts.
            sign = float(np.copysign(1, record.last["load"]))
            record.tracker.add(record.last | {name: sign * record.last[name] for name in COLUMNS[3:]})
        elif not (self.is_held(increment) or increment.solution.modes) or (
            record.last["load"] and not record.tracker.largest
        ):
            record.tracker.add(record.last)
        record.cracked |= increment.solution.state.active
        if drive is not self._drives[-1]:
            record.preload.append(where | dict(zip(COLUMNS[3:], self._drives[-1](increment.end))))
        else:
            # A resumed job may have lost the steps that made this leg a preload.
            record.preload.clear()
        return record.last, replaced

    def _close_leg(self, last: Row, following: int) -> list[Row]:
        record, step = self.record, int(last["step"])
        peak = record.tracker.peak if record.cracked else None
        carried_on = act_alike(self._drives[step - 1], self._drives[following - 1])
        replaced = [] if peak or carried_on else record.preload
        record.kept += [step] * (not replaced)
        record.peak = _higher(record.peak, peak)
        record.tracker, record.cracked, record.preload = PeakTracker(), False, []
        return replaced

    @property
    def peak(self) -> Row | None:
        return _higher(self.record.peak, self.record.tracker.peak)

    def labels(self, at_end: bool = False) -> dict[str, str]:
        """Those of the legs so far, or else of the drive that the job has `at_end`."""
        last = self.record.last
        steps = [len(self._drives)] if at_end or last is None else [*self.record.kept, int(last["step"])]
        return {
            f"{name}_label": ", then ".join(dict.fromkeys(self._drives[step - 1].labels[which] for step in steps))
            for which, name in enumerate(COLUMNS[3:])
        }


def _higher(*peaks: Row | None) -> Row | None:
    return max(filter(None, peaks), key=lambda row: abs(row["load"]), default=None)
