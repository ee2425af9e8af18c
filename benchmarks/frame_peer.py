"""decks/frame in OpenSees: `python frame_peer.py push|shake ELEMENT` prints its base shears and drifts as JSON.

Concrete02 has the grade's strengths and stiffness, and softens about as steeply as OpenSees will converge with.
The masses are lumped.
"""

import json
import sys
from itertools import count, pairwise
from pathlib import Path

import numpy as np
import openseespy.opensees as ops

RECORD = Path(__file__).resolve().parents[1] / "decks" / "shaken_wall" / "quake.AT2"
GRAVITY, PEAK, TRAVEL, INTERVAL = 9810.0, 0.3, 160.0, 0.0025
# The parts of a member, and the points of each.
DIVISIONS = {"forceBeamColumn": (4, 3), "dispBeamColumn": (10, 2)}
_nodes: dict[tuple[float, float], int] = {}
_masses: dict[int, float] = {}
_elements = count(1)


def node(x: float, y: float) -> int:
    if (x, y) not in _nodes:
        _nodes[x, y] = len(_nodes) + 1
        ops.node(_nodes[x, y], x, y)
    return _nodes[x, y]


def section(tag: int, width: float, depth: float, element: str) -> None:
    ops.section("Fiber", tag)
    ops.patch("rect", 1, 30, 1, -depth / 2, -width / 2, depth / 2, width / 2)
    for side in (-1, 1):
        ops.fiber(side * (depth / 2 - 50), 0.0, 1257.0, 2)
    ops.beamIntegration("Lobatto" if element == "forceBeamColumn" else "Legendre", tag, tag, DIVISIONS[element][1])


def member(start: tuple, end: tuple, tag: int, mass: float, element: str) -> None:
    places = np.linspace(start, end, DIVISIONS[element][0] + 1)
    for first, second in pairwise(places):
        ends = node(*first.tolist()), node(*second.tolist())
        ops.element(element, next(_elements), *ends, 1, tag)
        for each in ends:
            _masses[each] = _masses.get(each, 0.0) + mass * float(np.linalg.norm(second - first)) / 2


def build(element: str) -> None:
    ops.model("basic", "-ndm", 2, "-ndf", 3)
    ops.uniaxialMaterial("Concrete02", 1, -38.0, -2 * 38 / 33550, -3.8, -0.009, 0.1, 2.9, 9000.0)
    ops.uniaxialMaterial("Steel01", 2, 500.0, 200000.0, 0.01)
    ops.geomTransf("Corotational", 1)
    section(1, 400.0, 400.0, element)
    section(2, 300.0, 500.0, element)
    for top in (3200.0, 6400.0):
        for x in (0.0, 6000.0):
            member((x, top - 3200), (x, top), 1, 2.4e-9 * 400 * 400, element)
        member((0.0, top), (6000.0, top), 2, 2e-8 * 300 * 500, element)
    ops.timeSeries("Linear", 1)
    ops.pattern("Plain", 1, 1)
    for each, mass in _masses.items():
        ops.mass(each, mass, mass, 0.0)
        ops.load(each, 0.0, -GRAVITY * mass, 0.0)
    for x in (0.0, 6000.0):
        ops.fix(node(x, 0.0), 1, 1, 1)
    ops.constraints("Plain")
    ops.numberer("RCM")
    ops.system("BandGeneral")
    ops.test("NormDispIncr", 1e-6, 200)
    ops.algorithm("Newton")
    ops.integrator("LoadControl", 0.02)
    ops.analysis("Static")
    advance(50)
    ops.loadConst("-time", 0.0)


def advance(steps: int, *interval: float) -> list[tuple[float, float]]:
    rows = []
    for _ in range(steps):
        for algorithm in (["Newton"], ["KrylovNewton"], ["NewtonLineSearch"], ["ModifiedNewton", "-initial"]):
            ops.algorithm(*algorithm)
            if not ops.analyze(1, *interval):
                break
        else:
            sys.exit("OpenSees did not converge")
        ops.reactions("-dynamic" if interval else "")
        shear = sum(ops.nodeReaction(node(x, 0.0), 1) for x in (0.0, 6000.0))
        rows.append((-shear, ops.nodeDisp(node(0.0, 6400.0), 1)))
    return rows


def push() -> list[tuple[float, float]]:
    ops.pattern("Plain", 2, 1)
    ops.load(node(0.0, 6400.0), 1.0, 0.0, 0.0)
    ops.integrator("DisplacementControl", node(0.0, 6400.0), 1, TRAVEL / 640)
    return advance(640)


def shake() -> list[tuple[float, float]]:
    values = map(float, " ".join(RECORD.read_text().splitlines()[4:]).split())
    ops.timeSeries("Path", 2, "-dt", 0.01, "-values", *values, "-factor", PEAK * GRAVITY)
    ops.pattern("UniformExcitation", 2, 1, "-accel", 2)
    ops.rayleigh(0.0, 0.0, 0.0, 0.002)
    ops.integrator("HHT", 0.95)
    ops.analysis("Transient")
    return advance(round(10 / INTERVAL), INTERVAL)


if __name__ == "__main__":
    build(sys.argv[2])
    print(json.dumps({"push": push, "shake": shake}[sys.argv[1]]()))
