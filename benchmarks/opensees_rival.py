"""Half of the reinforced beam in ifsim and in OpenSees, each as coarsely stepped as its own converged curve allows."""

import json
import os
import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from harness import Bench, wall

_ACCURACY, _TRAVEL = 0.03, 15
_DISPLACEMENTS = np.arange(1, _TRAVEL + 1)
_MATERIALS = (
    Path(__file__).with_name("reinforced_beam.inp").read_text().split("** Materials\n")[1].split("*Boundary")[0]
)
# The bars run through nodes, and the plates share theirs with the beam, so that OpenSees needs no constraint.
_DECK = f"""*Parameter
limit = 0.1
*Grid, type=C3D8, size=50, elset=All
add, 0, 0, 0, 1200, 300, 150
add, 50, -50, 0, 150, 0, 150
add, 850, 300, 0, 950, 350, 150
*Elset, elset=Beam, where="0 < y < 300"
*Elset, elset=Plates, where="y < 0 or y > 300"
*Solid Section, elset=Beam, material=Concrete
*Solid Section, elset=Plates, material=Plates
*Nset, nset=Middle, where="x = 1200"
*Nset, nset=Roller, where="x = 100 and y = -50"
*Nset, nset=Pin, where="x = 100 and y = -50 and z = 0"
*Nset, nset=Jack, where="x = 900 and y = 350"
*Reinforcement, material=Steel, area=153.938, copies=2, offset="0, 0, 50"
50, 50, 50
1200, 50, 50
*Reinforcement, material=Steel, diameter=8, copies=2, offset="0, 0, 50"
50, 250, 50
1200, 250, 50
*Reinforcement, material=Steel, diameter=8, closed, copies=8, offset="150, 0, 0"
100, 50, 50
100, 50, 100
100, 250, 100
100, 250, 50
{_MATERIALS.replace("<viscosity>", "0")}*Step
*Static, damage increment=<limit>
*Output, field, frequency=0
*Boundary
Middle, 1
Roller, 2
Pin, 3
Jack, 2, 2, -{_TRAVEL}
*End Step
"""


def _ours(bench: Bench, limit: float) -> tuple[float, np.ndarray]:
    (deck := bench.folder / "half.inp").write_text(_DECK)
    run = bench.run(deck, "out", "--threads", "1", limit=limit)
    return run.seconds, np.interp(_DISPLACEMENTS, run.results.curve["displacement"], run.results.curve["load"])


def _theirs(steps: int, algorithm: str) -> tuple[float, np.ndarray]:
    command = [sys.executable, Path(__file__).with_name("opensees_peer.py"), steps, algorithm]
    seconds, output = wall(command, env=os.environ | {"OMP_NUM_THREADS": "1"})
    loads = json.loads(next(line for line in output.splitlines() if line.startswith("[")))
    return seconds, np.interp(_DISPLACEMENTS, _TRAVEL * np.arange(1, len(loads) + 1) / steps, loads, right=np.inf)


def _error(loads: np.ndarray, converged: np.ndarray) -> float:
    return float(np.abs(loads - converged).max() / converged.max())


def against_opensees(bench: Bench) -> None:
    if find_spec("openseespy") is None:
        bench.row("OpenSees", "not installed: `pip install openseespy`")
        return
    ours, theirs = _ours(bench, 0.025)[1], _theirs(960, "Newton")[1]
    bench.require(abs(ours[-1] / theirs[-1] - 1) < 0.1, "the plateau of the half beam")
    bench.row("The converged loads at 15 mm", f"ifsim {ours[-1] / 1e3:.1f} kN, OpenSees {theirs[-1] / 1e3:.1f} kN")
    for limit in (0.8, 0.4, 0.2, 0.1, 0.05):
        seconds, loads = _ours(bench, limit)
        bench.row(f"ifsim, `damage increment={limit}`", f"{_error(loads, ours):.1%} off, in {seconds:.1f} s")
    for algorithm in ("Newton", "Linear"):
        for steps in (30, 60, 120, 240, 480):
            seconds, loads = _theirs(steps, algorithm)
            bench.row(f"OpenSees, {steps} steps, {algorithm}", f"{_error(loads, theirs):.1%} off, in {seconds:.1f} s")
            if _error(loads, theirs) < _ACCURACY:
                break
