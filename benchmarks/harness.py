"""Runs the real command, checks its answer, and collects the rows of the table."""

import shutil
import subprocess
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import ifsim
from ifsim.postproc.results import Results

ROOT = Path(__file__).resolve().parents[1]
REFERENCE = ROOT / "tests" / "data" / "benchmarks"
PUBLISHED_MESHES = ROOT.parent / "shared" / "benchmarks" / "meshes"
COMMAND = [sys.executable, "-P", "-m", "ifsim"]
DECKS = {"snt": "single_notch_tension", "dnt": "double_notch_tension", "sns": "single_notch_shear"}


class WrongAnswer(Exception):
    """A time means nothing if the answer is wrong."""


def wall(command: list, **options: object) -> tuple[float, str]:
    started = time.perf_counter()
    done = subprocess.run([str(word) for word in command], capture_output=True, text=True, **options)
    if done.returncode:
        raise WrongAnswer(f"{command} exited with {done.returncode}: {done.stderr}")
    return time.perf_counter() - started, done.stdout


def curve_gap(curve: dict, reference: dict) -> float:
    """The largest difference in the load at the same displacement, over the peak.

    Where a curve snaps back, it is the distance from the other's path, with both axes scaled to 1.
    """
    points, line = (np.column_stack([each["displacement"], each["load"]]) for each in (curve, reference))
    scale = np.abs(line).max(axis=0)
    points, line = points / scale, np.vstack([[0, 0], line, 2 * line[-1] - line[-2]]) / scale
    if (np.diff(line[:, 0]) > 0).all() and (np.diff(points[:, 0]) > 0).all():
        return float(np.abs(points[:, 1] - np.interp(points[:, 0], *line.T)).max())
    offsets, along = points[:, None] - line[:-1], np.diff(line, axis=0)
    shares = ((offsets * along).sum(axis=2) / (along**2).sum(axis=1)).clip(0, 1)
    return float(np.linalg.norm(offsets - shares[..., None] * along, axis=2).min(axis=1).max())


@dataclass
class Timed:
    seconds: float
    results: Results

    def __getitem__(self, name: str) -> float:
        summary = self.results.summary
        return summary["seconds"][name] if name in summary["seconds"] else summary[name]


@dataclass
class Bench:
    """`commit` is the earlier version to compare with."""

    folder: Path
    commit: str
    command: Sequence[str] = tuple(COMMAND)

    def __post_init__(self) -> None:
        """Where the published shear meshes are absent, the project's own stand in, with no reference curve."""
        (self.folder / "meshes").mkdir(parents=True, exist_ok=True)
        self.published = PUBLISHED_MESHES.exists()
        for size in ("coarse", "fine"):
            own = ROOT / "decks" / "single_notch_shear" / f"{size}_mesh.inp"
            source = PUBLISHED_MESHES / f"sns_{size}.inp" if self.published else own
            (self.folder / "meshes" / f"sns_{size}.inp").write_text(source.read_text().replace("CPS4", "CPE4"))

    def deck(self, problem: str | Path, *edits: str) -> Path:
        """A copy of a deck, with each old text of `edits` replaced by the new one after it."""
        text = (problem if isinstance(problem, Path) else REFERENCE / f"{DECKS[problem]}.inp").read_text()
        for old, new in zip(edits[::2], edits[1::2]):
            if old not in text:
                raise WrongAnswer(f"{problem} has no {old}")
            text = text.replace(old, new)
        (self.folder / "job.inp").write_text(text)
        return self.folder / "job.inp"

    def run(
        self, deck: Path, name: str, *flags: str, repeats: int = 1, keep: bool = False, **parameters: object
    ) -> Timed:
        """The fastest of `repeats` runs, each into an empty folder unless `keep`."""
        settings = [word for item in parameters.items() for word in ("--set", "{}={}".format(*item))]
        runs = []
        for _ in range(repeats):
            if not keep:
                shutil.rmtree(self.folder / name, ignore_errors=True)
            runs.append(
                Timed(
                    wall([*self.command, deck, "-o", self.folder / name, *flags, *settings])[0],
                    ifsim.read(self.folder / name),
                )
            )
        return min(runs, key=lambda run: run.seconds)

    def check(self, run: Timed, curve: str) -> Timed:
        if self.published or not curve.startswith("sns"):
            exact = np.loadtxt(REFERENCE / "reference" / f"{curve}.csv", delimiter=",", skiprows=1)[:, 1]
            self.require(np.abs(run.results.curve["load"] - exact).max() < 1e-5 * exact.max(), f"the curve of {curve}")
        return run

    @staticmethod
    def require(condition: bool, what: str) -> None:
        if not condition:
            raise WrongAnswer(f"{what} is wrong")

    @staticmethod
    def row(what: str, measured: str) -> None:
        print(f"| {what} | {measured} |", flush=True)
