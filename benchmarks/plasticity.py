"""A steel cantilever, bent far past yield and back, by ifsim and by CalculiX from the same deck."""

import os
import re
import shutil
from pathlib import Path

import numpy as np
from harness import Bench, wall

from ifsim.arrays import Array
from ifsim.deck.build import read_deck
from ifsim.machine.parallel import available_cores

_MATERIAL = """*Material, name=Steel
*Elastic
210000., 0.3
*Plastic
355., 0.
450., 0.02
510., 0.15
*Solid Section, elset=Beam, material=Steel
"""
_STEP = """*Step, inc=1000
{static}
*Boundary
Root, 1, 3
Tip, 2, 2, {deflection}
*Node Print, nset=Tip, totals=only
RF
*Node File
U
*El File
S, E, PEEQ
*End Step
"""
_INCREMENTS = {"fixed": "*Static, direct\n0.05, 1.", "adaptive": "*Static\n0.05, 1."}
_TOTAL = re.compile(r"total force .* time\s+(\S+)\s+\S+\s+(\S+)")


def _listed_mesh(bench: Bench) -> str:
    """160 × 20 × 20, in 512 C3D20R."""
    grid = "*Grid, type=C3D20R, size=5, elset=Beam\nadd, 0, 0, 0, 160, 20, 20\n"
    step = '*Nset, nset=Root, where="x = 0"\n*Step\n*Static\n*Boundary\nRoot, 1, 3\n*End Step\n'
    (bench.folder / "grid.inp").write_text(grid + _MATERIAL + step)
    mesh = read_deck(bench.folder / "grid.inp", {}).model.mesh
    lines = ["*Node, nset=All", *(f"{i}, {x}, {y}, {z}" for i, (x, y, z) in enumerate(mesh.coordinates, 1))]
    lines.append("*Element, type=C3D20R, elset=Beam")
    for number, nodes in enumerate(mesh.blocks[0].nodes + 1, 1):
        lines += [", ".join(map(str, [number, *nodes[:15]])) + ",", ", ".join(map(str, nodes[15:]))]
    for name, x in (("Root", 0), ("Tip", 160)):
        lines += [f"*Nset, nset={name}", *(f"{i + 1}," for i in np.flatnonzero(np.isclose(mesh.coordinates[:, 0], x)))]
    return "\n".join(lines) + "\n"


def _calculix(deck: Path) -> tuple[float, Array, Array]:
    """Seconds, and the times and reactions of its increments."""
    threads = {"OMP_NUM_THREADS": str(available_cores())}
    seconds, _ = wall(["ccx", deck.stem], cwd=deck.parent, env=os.environ | threads)
    return seconds, *np.array(_TOTAL.findall(deck.with_suffix(".dat").read_text()), float).T


def cantilever(bench: Bench) -> None:
    if shutil.which("ccx") is None:
        bench.row("CalculiX", "`ccx` is not installed")
        return
    model, deck = _listed_mesh(bench) + _MATERIAL, bench.folder / "cantilever.inp"
    for name, static in _INCREMENTS.items():
        deck.write_text(model + "".join(_STEP.format(static=static, deflection=tip) for tip in (8.0, 0.0)))
        turns = [(bench.run(deck, "out"), _calculix(deck)) for _ in range(3)]
        ours = min((run for run, _ in turns), key=lambda run: run.seconds)
        seconds, times, theirs = min((run for _, run in turns), key=lambda run: run[0])
        history = ours.results.history
        rows, others = np.nonzero(np.abs(history["time"][:, None] - times) < 1e-6)
        gap = np.abs(history["Tip.RF2"][rows] - theirs[others]).max() / np.abs(theirs).max()
        bench.row(
            f"Plastic cantilever, {name} increments, whole process, against CalculiX",
            f"{seconds / ours.seconds:.1f}×: {ours.seconds:.1f} s for {len(history['time'])} increments against "
            f"{seconds:.0f} s for {len(times)}; reactions {gap:.1e} of the largest apart, at {len(rows)} common times",
        )
        bench.require(gap < 0.005 and {1, 2} <= set(times[others]), "the cantilever's reaction")
