"""history.csv, iterations.csv and load_displacement.csv: a row for each converged increment, or iteration."""

import csv
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.fem.domain import Domain
from ifsim.fem.loads import nodal_forces
from ifsim.model.steps import Course
from ifsim.output.folder import Folder
from ifsim.output.tables import GrowingFile, as_csv, unguarded
from ifsim.solvers.progress import Increment

_COLUMNS = [
    "step",
    "increment",
    "time",
    "load_factor",
    "solver",
    "iterations",
    "seconds",
    "max_damage",
    "damage_norm",
    "max_nonlocal_strain",
    "nonlocal_strain_norm",
    "external_work",
    "dissipation",
    "network_error",
]
FILES = ("history.csv", "iterations.csv", "load_displacement.csv")


class Curve:
    """The load and the displacement that do the work of the job's driving action.

    That is the largest prescribed motion of the last step that has one, or else the loads of the
    last step that has any.
    """

    def __init__(self, domain: Domain) -> None:
        self._pattern, self._moved = np.zeros(domain.size), False
        self.load_label, self.displacement_label = "load", "displacement"
        for step in domain.model.steps:
            motions = [c for c in step.prescribed if c.value and c.course is not Course.HOLD]
            loads = [load for load in step.loads if load.magnitude and load.course not in (Course.HOLD, Course.FADE)]
            if motions:
                main = max(motions, key=lambda condition: abs(condition.value))
                if not (self._moved and self._pattern[main.dofs].all()):
                    self._pattern, self._moved = np.zeros(domain.size), True
                    self._pattern[main.dofs] = np.sign(main.value)
                    component, sign = domain.model.numbering.locate(main.dofs)[1][0], "-" * (main.value < 0)
                    self.load_label, self.displacement_label = (
                        f"{sign}{main.label}.{name}" for name in _names(component)
                    )
            elif loads and not self._moved:
                self._pattern = nodal_forces(domain, loads)
                self.load_label = f"load on {', '.join(dict.fromkeys(load.label for load in loads))[:60]}"
                self.displacement_label = "displacement along the load"
        self._dofs = np.flatnonzero(self._pattern)
        self._pattern = self._pattern[self._dofs]
        self._pattern /= np.abs(self._pattern).sum() or 1

    def __call__(self, increment: Increment) -> tuple[float, float]:
        """Displacement and load."""
        solution = increment.solution
        force = (solution.applied + increment.reactions if self._moved else solution.applied)[self._dofs]
        displacement = self._pattern @ solution.state.displacement[self._dofs]
        return float(displacement), float(self._pattern @ force / (self._pattern @ self._pattern or 1))


def _names(component: int) -> tuple[str, str]:
    return (f"RF{component}", f"U{component}") if component <= 3 else (f"RM{component - 3}", f"UR{component - 3}")


@dataclass
class HistoryRecord:
    """The rows written to each file, and the landmarks of the curve so far."""

    rows: list[int] = field(default_factory=lambda: [0] * len(FILES))
    load: float = 0.0
    peak: dict[str, float] | None = None
    onset: dict[str, float] | None = None
    largest_network_error: float | None = None


class History:
    def __init__(self, folder: Folder, domain: Domain, record: HistoryRecord) -> None:
        self.record, self.curve = record, Curve(domain)
        numbering = domain.model.numbering
        self._sets: dict[str, tuple[bool, Indices]] = {}
        for name, nodes in domain.model.history_sets.items():
            for components in (range(1, numbering.dimension + 1), numbering.rotations):
                found = [(component, dofs) for component in components if len(dofs := numbering.dofs(nodes, component))]
                for which in (0, 1):
                    self._sets |= {f"{name}.{_names(component)[which]}": (not which, dofs) for component, dofs in found}
        headers = (
            [*_COLUMNS, *self._sets],
            ["step", "increment", "iteration", "r_u", "r_R"],
            [*_COLUMNS[:3], "displacement", "load"],
        )
        self._files = [_reopened(folder, *file) for file in zip(FILES, headers, record.rows)]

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
        row += [
            *_largest_and_norm(state.damage),
            *_largest_and_norm(state.driving),
            increment.work,
            increment.dissipation,
        ]
        row += [solution.network_error]
        row += [
            increment.reactions[dofs].sum() if force else state.displacement[dofs].mean()
            for force, dofs in self._sets.values()
        ]
        displacement, record.load = self.curve(increment)
        iterations = [[*where, number, *residuals] for number, residuals in enumerate(solution.residuals, 1)]
        tables: list[list[Any]] = [[row], iterations, [[*where, increment.time, displacement, record.load]]]
        for index, rows in enumerate(tables):
            if rows:
                self._files[index].append(as_csv(rows))
                record.rows[index] += len(rows)
        landmark = {"step": increment.step, "increment": increment.number, "time": increment.time}
        landmark |= {"displacement": displacement, "load": record.load}
        if record.peak is None or abs(record.load) > abs(record.peak["load"]):
            record.peak = landmark
        if record.onset is None and state.damage.any():
            record.onset = landmark
        if solution.solver == "ifenn" and solution.network_error is not None:
            record.largest_network_error = max(record.largest_network_error or 0.0, solution.network_error)


def _largest_and_norm(values: Array) -> tuple[float, float]:
    return float(values.max()), float(np.sqrt(values @ values))


def _reopened(folder: Folder, name: str, header: list[str], count: int) -> GrowingFile:
    """The file with its first `count` rows. An added step may bring new columns, which stay empty in those."""
    lines = as_csv([header])
    if count:
        with (folder.path / name).open(encoding="utf-8-sig", newline="") as file:
            old_header, *rows = csv.reader(file)
        known = {"".join(unguarded(column).casefold().split()): index for index, column in enumerate(old_header)}
        places = [known.get("".join(column.casefold().split())) for column in header]
        lines += "".join(
            ",".join("" if place is None else row[place] for place in places) + "\n" for row in rows[:count]
        )
    folder.write(name, lines)
    return GrowingFile(folder.path / name, len(lines.encode("utf-8", "replace")))
