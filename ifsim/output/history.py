"""history.csv, iterations.csv and load_displacement.csv: a row for each converged increment, or iteration."""

import csv
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from ifsim.arrays import Indices
from ifsim.fem.crack_width import CrackWidths
from ifsim.fem.domain import Domain
from ifsim.fem.state import State
from ifsim.machine import processes
from ifsim.materials.quantities import CRACK_WIDTH, STANDARD, Quantity
from ifsim.model.steps import column_names
from ifsim.output.curve import COLUMNS, Curve, CurveRecord
from ifsim.output.cuts import CutColumns
from ifsim.output.failure import FailureRecord
from ifsim.output.folder import Folder
from ifsim.output.milestones import MILESTONES, Beginning, Milestone, reached
from ifsim.output.peak import Row
from ifsim.output.tables import GrowingFile, as_csv, unguarded
from ifsim.solvers.progress import Increment

_FIRST = ["step", "increment", "time", "load_factor", "solver", "iterations", "seconds"]
_ENERGY = ["external_work", "dissipation", "network_error"]
_OF_MOTION = ["kinetic_energy", "strain_energy", "damped_energy", "energy_error"]
FILES = ("history.csv", "iterations.csv", "load_displacement.csv")


@dataclass
class HistoryRecord:
    """The rows written to each file, and the landmarks of the curve so far.

    For each milestone that is not reached yet, `beginnings` has the zones in which it has begun.
    """

    rows: list[int] = field(default_factory=lambda: [0] * len(FILES))
    onset: Row | None = None
    largest_network_error: float | None = None
    largest_estimated_error: float | None = None
    curve: CurveRecord = field(default_factory=CurveRecord)
    milestones: dict[str, Milestone] = field(default_factory=dict)
    beginnings: dict[str, list[Beginning]] = field(default_factory=dict)
    failure: FailureRecord = field(default_factory=FailureRecord)
    modes: list[dict[str, Any]] = field(default_factory=list)
    """For each step that has any: its number, and its frequencies or its buckling factors."""

    @property
    def load(self) -> float:
        return self.curve.last["load"] if self.curve.last else 0.0

    @property
    def largest_load(self) -> float:
        return abs(self.curve.tracker.largest["load"]) if self.curve.tracker.largest else 0.0


class History:
    def __init__(self, folder: Folder, domain: Domain, record: HistoryRecord) -> None:
        self._folder, self.record = folder, record
        self.move_to(domain)
        self._standard = [quantity for quantity in STANDARD if quantity.largest]
        self._others = [quantity for quantity in domain.outputs if quantity.largest and quantity not in STANDARD]
        self._of_interfaces = [quantity.largest for quantity in domain.interface_quantities if quantity.largest]
        self._jumps = not domain.model.smooth
        # Every increment is in balance. That column stays for the programs that read it.
        self._doubts = ["artificial_energy"] * domain.model.restrained + ["imbalance"] * self._jumps
        self.milestones = {
            key: name for key, name in MILESTONES.items() if any(r.milestone == name for r in domain.regions)
        }
        """Those that this model can reach."""
        self._dynamic = any(step.dynamic for step in domain.model.steps)
        self._anchored = any(step.solver.anchored for step in domain.model.steps)
        self.maxima: dict[str, float] = {}
        """The latest of the largest values that only some models have, by their titles."""
        headers = (
            [
                *_FIRST,
                *_titles(self._standard),
                *_ENERGY,
                *(q.largest for q in self._others),
                *self._doubts,
                *self._sets,
                # Last, so that programs that count the columns of format 1 find them in their places.
                *[CRACK_WIDTH.largest] * bool(self.widths),
                *["estimated_error"] * self._anchored,
                *["jump_energy"] * self._jumps,
                *self._cuts.titles,
                *self._of_interfaces,
                *_OF_MOTION * self._dynamic,
            ],
            ["step", "increment", "iteration", "r_u", "r_R"],
            COLUMNS,
        )
        self._files = [_reopened(folder, *file) for file in zip(FILES, headers, record.rows)]

    def move_to(self, domain: Domain) -> None:
        self.curve, self.widths = Curve(domain, self.record.curve), CrackWidths.of(domain)
        self._cuts, numbering = CutColumns(domain), domain.model.numbering
        self._sets: dict[str, tuple[bool, Indices]] = {}
        for name, nodes in domain.model.history_sets.items():
            for components in (range(1, numbering.dimension + 1), numbering.rotations):
                found = [
                    (component, dofs)
                    for component in components
                    if len(dofs := numbering.local(numbering.dofs(nodes, component)))
                ]
                for which in (0, 1):
                    self._sets |= {
                        f"{name}.{column_names(component)[which]}": (not which, dofs) for component, dofs in found
                    }

    def write(self, increment: Increment) -> None:
        solution, state, record = increment.solution, increment.solution.state, self.record
        where = [increment.step, increment.number]
        row = [
            *where,
            increment.time,
            increment.load_factor,
            solution.solver,
            len(solution.residuals),
            increment.seconds,
        ]
        energies = increment.energies
        row += [*_measures(state, self._standard), energies.work, energies.dissipation, solution.network_error]
        self.maxima = self.own_maxima(state)
        doubts = {"artificial_energy": energies.hourglass + energies.damping, "imbalance": 0.0}
        row += [*(self.maxima[q.largest] for q in self._others), *(doubts[title] for title in self._doubts)]
        row += [
            increment.reactions[dofs].sum() if force else state.displacement[dofs].mean()
            for force, dofs in self._sets.values()
        ]
        row += [self.maxima[CRACK_WIDTH.largest]] if self.widths else []
        row += [solution.estimate] * self._anchored + [energies.jumps] * self._jumps + self._cuts.values(increment)
        row += [self.maxima[title] for title in self._of_interfaces]
        row += [energies.kinetic, state.strain_energy, energies.viscous, energies.unaccounted] if self._dynamic else []
        if modes := solution.modes:
            record.modes.append(
                {"step": increment.step, "buckling_factors" if modes.buckles else "frequencies": modes.values.tolist()}
            )
        leg = record.curve.tracker
        point, preload = self.curve.add(increment)
        if record.curve.tracker is not leg:
            record.failure.begin_leg()
        if preload:
            self._replace_last_points(preload)
        iterations = [[*where, number, *residuals] for number, residuals in enumerate(solution.residuals, 1)]
        tables: list[list[Any]] = [[row], iterations, [list(point.values())]]
        for index, rows in enumerate(tables):
            if rows:
                self._files[index].append(as_csv(rows))
                record.rows[index] += len(rows)
        # If the first process could not write, the others' records must not go on either.
        processes.meet()
        # Under creep, heat or shaking a reaction may fall, and nothing has failed.
        loaded = not (state.domain.linear or state.motion or modes or self.curve.is_held(increment))
        if (largest := record.curve.tracker.largest) and loaded:
            direction = partial(self.curve.direction, increment.step)
            record.failure.add(point, largest, state, direction, increment.load_factor is not None)
        if record.onset is None and state.degradation:
            record.onset = point
        for name in self.milestones.values():
            if name not in record.milestones and (
                found := reached(state, name, point, record.beginnings.setdefault(name, []))
            ):
                record.milestones[name] = found
                del record.beginnings[name]
        if solution.solver == "ifenn" and solution.network_error is not None:
            record.largest_network_error = max(record.largest_network_error or 0.0, solution.network_error)
        if solution.estimate is not None:
            record.largest_estimated_error = max(record.largest_estimated_error or 0.0, solution.estimate)

    def own_maxima(self, state: State) -> dict[str, float]:
        maxima = {quantity.largest: _measures(state, [quantity])[0] for quantity in self._others}
        maxima |= {q.largest: float(values.max()) for q, values in state.interface_outputs().items() if q.largest}
        return maxima | ({CRACK_WIDTH.largest: self.widths.largest(state)} if self.widths else {})

    def _replace_last_points(self, points: list[Row]) -> None:
        record, kept = self.record, self.record.rows[-1] - len(points)
        self._files[-1] = _reopened(self._folder, FILES[-1], COLUMNS, kept, [list(p.values()) for p in points])
        by_time = {point["time"]: point for point in points}
        record.onset = record.onset and by_time.get(record.onset["time"], record.onset)
        for row in (*record.milestones.values(), *(row for rows in record.beginnings.values() for _, row in rows)):
            row.update(by_time.get(row["time"], {}))


def _titles(quantities: list[Quantity]) -> list[str]:
    return [title for quantity in quantities for title in (quantity.largest, quantity.norm) if title]


def _measures(state: State, quantities: list[Quantity]) -> list[float]:
    measures = []
    for quantity in quantities:
        values = state.output(quantity)
        measures.append(processes.highest(float(max(values.max(), -values.min()))))
        if quantity.norm:
            measures.append(processes.summed(float(values @ state.domain.whole.counted(values))) ** 0.5)
    return measures


def _reopened(folder: Folder, name: str, header: list[str], count: int, added: Sequence[list] = ()) -> GrowingFile:
    """The file with its first `count` rows. An added step may bring new columns, which stay empty in those."""
    lines = as_csv([header])
    if count and processes.is_first():
        with (folder.path / name).open(encoding="utf-8-sig", newline="") as file:
            old_header, *rows = csv.reader(file)
        known = {"".join(unguarded(column).casefold().split()): index for index, column in enumerate(old_header)}
        exact = {unguarded(column): index for index, column in enumerate(old_header)}
        places = [exact.get(column, known.get("".join(column.casefold().split()))) for column in header]
        lines += "".join(
            ",".join("" if place is None else row[place] for place in places) + "\n" for row in rows[:count]
        )
    lines += as_csv(added)
    folder.write(name, lines)
    return GrowingFile(folder.path / name, len(lines.encode("utf-8", "replace")))
