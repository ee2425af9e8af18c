"""This checkout against an earlier commit: the same curves, and the ratio of the times.

Both are installed alike, and take turns, so that a change in the machine's speed falls on both.
"""

import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from failure import TO_FAILURE
from harness import COMMAND, ROOT, Bench, wall
from speed import listed_square

import ifsim

# As close as a path of adaptive increments comes to the exact one.
_PATHS = 2e-3


class _Case(NamedTuple):
    """The two `curves` may be that far apart, relative to the peak. With `keep`, the results folder is not emptied."""

    title: str
    words: list
    repeats: int
    curves: float | None = 1e-5
    keep: bool = False


def _cases(bench: Bench) -> Iterator[_Case]:
    """One at a time, since each writes its deck over the last."""
    decks, deck, network = ROOT / "decks", bench.deck, ["--set", "solver=ifenn"]
    coarse, block = ["--set", "mesh=meshes/sns_coarse.inp"], decks / "notched_block" / "notched_block.inp"
    yield _Case("`ifsim help`", ["help"], 50, None)
    yield _Case("`ifsim --check`", [deck("snt"), "--check"], 50, None)
    yield _Case("`--check` of a million listed elements", [listed_square(bench, 1000), "--check"], 6, None)
    yield _Case("Snap-back bar", [decks / "snap_back_bar" / "snap_back_bar.inp"], 11)
    yield _Case("Single notch M4", [deck("snt"), "--set", "h=1.25"], 11)
    yield _Case("Fine double notch", [deck("dnt")], 5)
    yield _Case("Fine shear", [deck("sns")], 5)
    yield _Case("Fine shear, staggered", [deck("sns"), "--set", "solver=staggered"], 3)
    yield _Case("Coarse shear, `preset=paper`", [deck("sns", "network=Net", "preset=paper"), *coarse], 3)
    yield _Case("Single notch M2 to failure, riks", [deck("snt", *TO_FAILURE)], 7)
    yield _Case("Notched beam", [decks / "notched_beam" / "notched_beam.inp"], 5)
    yield _Case("Winkler's panel", [decks / "l_panel" / "l_panel.inp"], 3)
    yield _Case("Double notch h=0.5", [deck("dnt"), "--set", "h=0.5"], 3)
    for linear in ("pardiso", "multigrid"):
        settings = ["--set", "h=2", "--set", "stop=0.95", "--set", f"linear={linear}"]
        yield _Case(f"Notched block, {linear}", [block, *settings], 5)
    # Training amplifies round-off.
    yield _Case("Fine double notch, I-FENN with training", [deck("dnt"), *network], 3, 2e-3)
    yield _Case("Fine double notch, I-FENN with a stored network", [deck("dnt"), *network], 5, 2e-3, keep=True)
    yield _Case("Double notch h=0.5, with that network", [deck("dnt"), *network, "--set", "h=0.5"], 3, 2e-3, keep=True)


def _install(bench: Bench) -> list[Path]:
    """The folders that hold this checkout's package and the commit's."""
    git, sources = ["git", "-C", ROOT], [bench.folder / "present", bench.folder / "earlier"]
    for name in wall([*git, "ls-files", "-z", "--cached", "--others", "--exclude-standard"])[1].split("\0"):
        if (ROOT / name).is_file():
            (sources[0] / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, sources[0] / name)
    wall([*git, "archive", "-o", bench.folder / "earlier.zip", bench.commit])
    shutil.unpack_archive(bench.folder / "earlier.zip", sources[1])
    for source in sources:
        wall([sys.executable, "-m", "pip", "install", "--no-deps", "--target", source / "site", source])
    return [source / "site" for source in sources]


def _seconds(case: _Case, site: Path) -> float:
    if not case.keep:
        shutil.rmtree(site.with_name("out"), ignore_errors=True)
    output = [] if case.curves is None else ["-o", site.with_name("out")]
    return wall([*COMMAND, *case.words, *output], env=os.environ | {"PYTHONPATH": str(site)})[0]


def _gap(new: dict, old: dict) -> tuple[float, bool]:
    """Relative to the peak, and whether the rows have the same times.

    Round-off can decide a cut-back. Then it is the distance of each new point from the old path.
    """
    if new["time"].shape == old["time"].shape and np.allclose(new["time"], old["time"], rtol=1e-6, atol=0):
        return np.abs(new["load"] - old["load"]).max() / np.abs(old["load"]).max(), True
    points, line = (np.column_stack([curve["displacement"], curve["load"]]) for curve in (new, old))
    scale = np.abs(line).max(axis=0)
    line = np.vstack([[0, 0], line, 2 * line[-1] - line[-2]]) / scale
    offsets, along = points[:, None] / scale - line[:-1], np.diff(line, axis=0)
    shares = ((offsets * along).sum(axis=2) / (along**2).sum(axis=1)).clip(0, 1)
    return np.linalg.norm(offsets - shares[..., None] * along, axis=2).min(axis=1).max(), False


def side_by_side(bench: Bench) -> None:
    if subprocess.run(["git", "-C", ROOT, "cat-file", "-e", bench.commit], capture_output=True).returncode:
        bench.row(bench.commit, "not a commit of this checkout")
        return
    sites = _install(bench)
    for case in _cases(bench):
        # The machine drifts less within a turn than between turns. The median passes over one that compiles.
        ours, theirs = np.transpose([[_seconds(case, site) for site in sites] for _ in range(case.repeats)])
        measured = (
            f"{np.median(ours / theirs):.2f}× in the median of {case.repeats} turns; "
            f"at best {ours.min():.3g} s against {theirs.min():.3g} s"
        )
        if case.curves is not None:
            gap, same_times = _gap(*(ifsim.read(site.with_name("out")).curve for site in sites))
            bench.require(gap < (case.curves if same_times else _PATHS), f"the curve of {case.title}")
            measured += f"; {'curves' if same_times else 'other increments, paths'} {gap:.0e} apart"
        bench.row(f"{case.title}, over {bench.commit}", measured)
