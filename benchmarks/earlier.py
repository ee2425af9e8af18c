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
from harness import COMMAND, ROOT, Bench, curve_gap, wall
from speed import listed_square

import ifsim

# As close as a path of adaptive increments comes to the exact one.
_PATHS = 3e-3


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
    yield _Case("Single notch M2 to failure, riks", [deck("snt", *TO_FAILURE)], 7, _PATHS)
    yield _Case("Double notch h=0.5", [deck("dnt"), "--set", "h=0.5"], 3)
    for linear in ("pardiso", "multigrid"):
        settings = ["--set", "h=2", "--set", "stop=0.95", "--set", f"linear={linear}"]
        yield _Case(f"Notched block, {linear}", [block, *settings], 5, _PATHS)
    # The reference is the commit's FEM, since its own network may have no anchor.
    yield _Case("Fine double notch, I-FENN with training", [deck("dnt"), *network], 3, 5e-4)
    yield _Case("Fine double notch, I-FENN with a stored network", [deck("dnt"), *network], 5, 5e-4, keep=True)
    yield _Case("Double notch h=0.5, with that network", [deck("dnt"), *network, "--set", "h=0.5"], 3, 5e-4, keep=True)


def _install(bench: Bench) -> list[Path]:
    """The folders that hold this checkout's package and the commit's; none, if that is not known here."""
    git, sources = ["git", "-C", ROOT], [bench.folder / "present", bench.folder / "earlier"]
    if subprocess.run([*git, "cat-file", "-e", bench.commit], capture_output=True).returncode:
        bench.row(bench.commit, "not a commit of this checkout")
        return []
    if sources[0].exists():
        return [source / "site" for source in sources]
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

    Round-off can decide a cut-back.
    """
    if new["time"].shape == old["time"].shape and np.allclose(new["time"], old["time"], rtol=1e-6, atol=0):
        return np.abs(new["load"] - old["load"]).max() / np.abs(old["load"]).max(), True
    return curve_gap(new, old), False


def _in_turns(case: _Case, sites: list[Path]) -> str:
    """The machine drifts less within a turn than between turns. The median passes over one that compiles."""
    ours, theirs = np.transpose([[_seconds(case, site) for site in sites] for _ in range(case.repeats)])
    return (
        f"{np.median(theirs / ours):.2f} times as fast in the median of {case.repeats} turns; "
        f"at best {ours.min():.3g} s against {theirs.min():.3g} s"
    )


def _curves(sites: list[Path]) -> list[dict]:
    return [ifsim.read(site.with_name("out")).curve for site in sites]


def _by_fem(case: _Case, site: Path) -> dict:
    words = ["solver=monolithic" if word == "solver=ifenn" else word for word in case.words]
    wall([*COMMAND, *words, "-o", site.with_name("fem")], env=os.environ | {"PYTHONPATH": str(site)})
    return ifsim.read(site.with_name("fem")).curve


def side_by_side(bench: Bench) -> None:
    sites = _install(bench)
    for case in _cases(bench) if sites else ():
        measured = _in_turns(case, sites)
        if case.curves is not None:
            curves = _curves(sites)
            if "solver=ifenn" in case.words:
                curves[1] = _by_fem(case, sites[1])
            gap, same_times = _gap(*curves)
            bench.require(gap < (case.curves if same_times else _PATHS), f"the curve of {case.title}")
            measured += f"; {'curves' if same_times else 'other increments, paths'} {gap:.0e} apart"
        bench.row(f"{case.title}, against {bench.commit}", measured)


def _specimens(bench: Bench, decks: Path) -> Iterator[_Case]:
    for name in ("l_panel", "notched_beam"):
        yield _Case(f"decks/{name}", [decks / name / f"{name}.inp"], 3)
    yield _Case("Single notch M2", [bench.deck("snt", *TO_FAILURE)], 3)
    yield _Case("Fine double notch", [bench.deck("dnt", *TO_FAILURE)], 3)
    yield _Case("Coarse shear", [bench.deck("sns", *TO_FAILURE), "--set", "mesh=meshes/sns_coarse.inp"], 3)


def _down_to(curve: dict, share: float) -> dict:
    """Until the load has fallen to this share of its peak."""
    load = curve["load"]
    count = np.flatnonzero(load >= share * load.max())[-1] + 1
    return {name: curve[name][:count] for name in ("displacement", "load")}


def to_failure(bench: Bench) -> None:
    """The commit's own decks, and the paper's problems along their whole paths."""
    sites = _install(bench)
    for case in _specimens(bench, sites[1].parent / "decks") if sites else ():
        measured, (ours, theirs) = _in_turns(case, sites), _curves(sites)
        bench.row(f"{case.title}, against {bench.commit}", f"{measured}; curves {curve_gap(ours, theirs):.3%} apart")
        # Later the beam's symmetric crack is unstable, and round-off decides when it leans to one side.
        compared = _down_to(ours, 0.7) if case.title == "decks/notched_beam" else ours
        bench.require(curve_gap(compared, theirs) < _PATHS, f"the curve of {case.title}")
