"""The three examples of whole structures: against yield lines, against OpenSees, and against the clock."""

import json
import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from harness import ROOT, Bench, wall

# Of the quarter: 24 m / L^2, with the mean depth of the bottom bars.
_YIELD_LINES = 6 * 392.5 * (120 - 392.5 / 38 / 2)
_PEERS = {"push": ["forceBeamColumn"], "shake": ["forceBeamColumn", "dispBeamColumn"]}


def _deck(name: str) -> Path:
    return ROOT / "decks" / name / f"{name}.inp"


def slab(bench: Bench) -> None:
    variants = {
        "fixed cracks": (),
        "fixed cracks, S8R of 500": ('"S4R"', '"S8R"', "h = 200", "h = 500"),
        "fixed cracks, no top bars": ("Top x, 78.5, 100, 50, Steel, 0\nTop y, 78.5, 100, 40, Steel, 90\n", ""),
        "plasticity": ("aggregate=16, ", ""),
    }
    for name, edits in variants.items():
        run = bench.run(bench.deck(_deck("slab"), "3, -100", "3, -200", *edits), "out")
        share = run.results.curve["load"].max() / _YIELD_LINES
        bench.require(0.8 < share < 1.25, "the load of the slab")
        bench.row(
            f"The slab to a deflection of 200, {name}", f"{share:.2f} of the yield lines' load, in {run.seconds:.0f} s"
        )


def frame(bench: Bench) -> None:
    if find_spec("openseespy") is None:
        bench.row("OpenSees", "not installed: `pip install openseespy`")
        return
    for load, elements in _PEERS.items():
        run = bench.run(_deck("frame"), "out", load=load)
        history = run.results.history
        ours = np.abs([history["Ground.RF1"], history["Roof.U1"] - history["Ground.U1"]]).max(axis=1)
        bench.row(f"The frame, {load}: ifsim", f"{ours[0] / 1e3:.0f} kN, {ours[1]:.1f} mm, in {run.seconds:.0f} s")
        for element in elements:
            seconds, output = wall([sys.executable, Path(__file__).with_name("frame_peer.py"), load, element])
            theirs = np.abs(json.loads(next(line for line in output.splitlines() if line.startswith("[")))).max(axis=0)
            bench.require(np.abs(ours / theirs - 1).max() < 0.1, f"the frame against {element}")
            bench.row(
                f"The frame, {load}: {element}", f"{theirs[0] / 1e3:.0f} kN, {theirs[1]:.1f} mm, in {seconds:.0f} s"
            )


def shaken_wall(bench: Bench) -> None:
    run = bench.run(_deck("shaken_wall"), "out")
    bench.require(run["energy_error"] < 0.01 and run["first_yield"] is not None, "the energy of the wall")
    effort = f"{run['increments']:,} increments, {run['iterations']:,} iterations, {run.seconds:.0f} s"
    bench.row("The wall of 9,840 unknowns", f"{effort}; energy balanced within {run['energy_error']:.2%}")
