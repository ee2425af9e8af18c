"""A results folder as arrays. It may belong to a job that is running, or that was stopped or killed."""

import csv
import io
import json
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from ifsim.arrays import Array
from ifsim.errors import InputError, suggestion
from ifsim.output.folder import FORMAT, UNREFINED
from ifsim.output.peak import PeakTracker, Row, peak_figures
from ifsim.output.tables import unguarded
from ifsim.postproc.frames import Frame

Table = dict[str, Array]
_CURVE = "load_displacement.csv"


def read_table(path: Path) -> Table:
    """Columns by name: numbers where all cells are, with NaN for an empty one, and otherwise text."""
    try:
        text = path.read_text("utf-8-sig", "replace")
        # A running job may be halfway through its last line.
        header, *rows = (row for row in csv.reader(io.StringIO(text[: text.rfind("\n") + 1])) if row)
    except (OSError, ValueError, csv.Error) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', None) or 'it is no CSV table'}") from None
    for number, row in enumerate(rows, 2):
        if len(row) != len(header):
            raise InputError(f"{path}:{number}: this row has {len(row)} values, but the header has {len(header)}")
    table = {}
    for index, name in enumerate(header):
        cells = [row[index] for row in rows]
        try:
            table[unguarded(name)] = np.array([cell or "nan" for cell in cells], dtype=float)
        except ValueError:
            table[unguarded(name)] = np.array([unguarded(cell) for cell in cells])
    return table


def column(table: Table, name: str, where: object) -> Array:
    """A column of numbers, in any letter case. One that is spelt exactly so goes first."""
    for known, values in sorted(table.items(), key=lambda entry: entry[0] != name):
        if known.casefold() == name.casefold():
            if values.dtype.kind != "f":
                raise InputError(f"the column {known} of {where} holds text, not numbers")
            return values
    raise InputError(f"{where} has no column {name}{suggestion(name, table) or '; it has: ' + ', '.join(table)}")


def _read_json(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(path.read_text("utf-8-sig"))
        if content["format"] > FORMAT:
            raise InputError(
                f"{path} has format {content['format']}, but this ifsim reads up to {FORMAT}; upgrade ifsim"
            )
    except FileNotFoundError:
        return {}
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(f"{path} is damaged, or was not written by ifsim") from None
    return content


@dataclass(frozen=True)
class Results:
    """The results of one job, or of one study. Each part is read when first used."""

    folder: Path

    def __post_init__(self) -> None:
        if not self.folder.is_dir():
            raise InputError(
                f"the results folder {self.folder} {'is not a folder' if self.folder.exists() else 'does not exist'}"
            )
        if not self.description:
            raise InputError(f"{self.folder} holds no ifsim results, or its job has not begun its analysis yet")

    @cached_property
    def summary(self) -> dict[str, Any]:
        """summary.json; empty while the job runs, or if it was killed."""
        summary = _read_json(self.folder / "summary.json")
        if summary and "peak_load" not in summary:
            # Format 1 began without these, and called any largest load the peak.
            tracker = self._tracked() if summary.get("peak") and (self.folder / _CURVE).exists() else PeakTracker()
            summary |= peak_figures(tracker.peak, tracker.largest)
        return summary

    def _tracked(self) -> PeakTracker:
        tracker, curve = PeakTracker(), read_table(self.folder / _CURVE)
        for step, increment, *values in zip(*(column.tolist() for column in curve.values())):
            tracker.add(dict(zip(curve, [int(step), int(increment), *values])))
        return tracker

    @cached_property
    def largest(self) -> tuple[Row | None, bool]:
        """The row of the largest load, and whether that is a peak. It is none while the load is still rising."""
        if self.summary:
            return self.summary["largest"], self.summary["peak"] is not None
        tracker = self._tracked()
        return tracker.largest, tracker.peak is not None

    @cached_property
    def description(self) -> dict[str, Any]:
        """job.json, together with the summary."""
        return _read_json(self.folder / "job.json") | self.summary

    @property
    def name(self) -> str:
        return self.description["job"]

    @property
    def status(self) -> str:
        """completed, stopped or interrupted; unfinished where there is no summary."""
        return self.summary.get("status", "unfinished")

    def _table(self, name: str) -> Table:
        if not (self.folder / name).exists():
            cause = "it is a study, so name one of its runs" if self.is_study else "no analysis has run there"
            raise InputError(f"{self.folder} has no {name}: {cause}")
        return read_table(self.folder / name)

    @cached_property
    def history(self) -> Table:
        """The columns of history.csv."""
        return self._table("history.csv")

    @cached_property
    def iterations(self) -> Table:
        """The columns of iterations.csv."""
        return self._table("iterations.csv")

    @cached_property
    def curve(self) -> Table:
        """The columns of load_displacement.csv."""
        return self._table(_CURVE)

    @cached_property
    def _frames(self) -> list[tuple[float, Path]]:
        path = self.folder / f"{self.name}.pvd"
        if not path.exists():
            return []
        try:
            return [
                (float(entry.attrib["timestep"]), self.folder / entry.attrib["file"])
                for entry in ElementTree.parse(path).iter("DataSet")
            ]
        except (OSError, ElementTree.ParseError, KeyError, ValueError):
            raise InputError(f"{path} is damaged") from None

    @property
    def times(self) -> Array:
        """The total time of each frame."""
        return np.array([time for time, _ in self._frames])

    def frame(self, index: int = -1) -> Frame:
        """A frame by its position in `times`; by default the last."""
        if not self._frames:
            raise InputError(
                f"{self.folder} has no frame"
                + (": it is a study, so name one of its runs" if self.is_study else " yet")
            )
        return Frame(*self._frames[index], self._unrefined)

    @cached_property
    def states(self) -> Array:
        """The positions of the frames that are no modes."""
        return np.flatnonzero([not path.name.startswith("mode_") for _, path in self._frames])

    def modes(self, step: int) -> list[int]:
        """The positions of the frames of that step's modes."""
        return [index for index, (_, path) in enumerate(self._frames) if path.name.startswith(f"mode_{step}_")]

    def frame_near(self, time: float | None) -> Frame:
        """With no `time`, the last that is no mode, if there is any."""
        if time is None or not self._frames:
            return self.frame(int(self.states[-1]) if len(self.states) else -1)
        return self.frame(int(np.abs(self.times - time).argmin()))

    @property
    def model(self) -> Frame:
        """model.vtu: the mesh with its sets, supports and loads."""
        return Frame(0.0, self.folder / "model.vtu", self._unrefined)

    @cached_property
    def _unrefined(self) -> Frame | None:
        return Frame(0.0, self.folder / UNREFINED) if (self.folder / UNREFINED).is_file() else None

    def network_table(self, kind: str) -> Table | None:
        """The "loss", "errors" or "search" table of the job's network, if it has one."""
        name = self.description.get("network", {}).get("name")
        path = self.folder / f"{name}_{kind}.csv"
        return read_table(path) if name and path.exists() else None

    @property
    def training_runs(self) -> list["Results"]:
        folders = [self.folder / name for name in self.description.get("network", {}).get("training_runs", [])]
        return [Results(folder) for folder in folders if (folder / "job.json").exists()]

    @property
    def fit_curves(self) -> dict[str, tuple[Array, Array]]:
        """The x and y of a fit, "measured" and "fitted"."""
        table = self._table("fit_curves.csv")
        return {
            name: (table["x"][table["curve"] == name], table["y"][table["curve"] == name])
            for name in ("measured", "fitted")
        }

    @property
    def is_study(self) -> bool:
        return "runs" in self.description

    @cached_property
    def study(self) -> Table:
        """The columns of study.csv."""
        return self._table("study.csv")

    @property
    def runs(self) -> dict[str, "Results"]:
        """The runs of a study that have results, by the parameter values that set them apart."""
        folders = {label: self.folder / name for name, label in self.description.get("runs", {}).items()}
        return {
            label: Results(folder)
            for label, folder in folders.items()
            if any((folder / f).exists() for f in ("job.json", "summary.json"))
        }

    @property
    def has_history(self) -> bool:
        return (self.folder / "history.csv").exists() and len(self.curve["time"]) > 0
