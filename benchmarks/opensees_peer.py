"""Half of the reinforced beam in OpenSees: `python opensees_peer.py STEPS ALGORITHM` prints its loads as JSON.

It has the mesh, the bars and the tables of the deck in opensees_rival.py. ASDConcrete3D is integrated by IMPL-EX. Of
BandSPD, BandGeneral, UmfPack and Mumps, the second is the fastest that takes its matrices.
"""

import json
import sys
from itertools import pairwise, product
from pathlib import Path

import numpy as np
import openseespy.opensees as ops

SIZE, YOUNG, TRAVEL = 50, 31000.0, 15.0
_DECK = Path(__file__).with_name("reinforced_beam.inp").read_text()
_nodes: dict[tuple[int, int, int], int] = {}
_elements = iter(range(1, 10**6))


def table(keyword: str) -> np.ndarray:
    lines = _DECK.split(f"*Concrete {keyword}\n")[1].split("*")[0].splitlines()
    return np.loadtxt(lines, delimiter=",").T


def branch(letter: str, stresses: str, damage: str) -> list:
    """By the total strain."""
    (stress, inelastic), (lost, at) = table(stresses), table(damage)
    columns = {"e": inelastic + stress / YOUNG, "s": stress, "d": np.interp(inelastic, at, lost)}
    return [word for name, values in columns.items() for word in (f"-{letter}{name}", 0.0, *values.tolist())]


def node(*place: int) -> int:
    if place not in _nodes:
        _nodes[place] = len(_nodes) + 1
        ops.node(_nodes[place], *(float(SIZE * index) for index in place))
    return _nodes[place]


def bricks(columns: range, rows: range, material: int) -> None:
    for i, j, k in product(columns, rows, range(3)):
        corners = [node(i + a, j + b, k + c) for c in (0, 1) for a, b in ((0, 0), (1, 0), (1, 1), (0, 1))]
        ops.element("bbarBrick", next(_elements), *corners, material)


def bar(places: list[tuple[int, int, int]], area: float) -> None:
    for start, end in pairwise(places):
        ops.element("Truss", next(_elements), node(*start), node(*end), area, 3)


def main(steps: int, algorithm: str) -> None:
    ops.model("basic", "-ndm", 3, "-ndf", 3)
    tension = branch("T", "Tension Stiffening", "Tension Damage")
    compression = branch("C", "Compression Hardening", "Compression Damage")
    ops.nDMaterial("ASDConcrete3D", 1, YOUNG, 0.2, *tension, *compression, "-implex")
    ops.nDMaterial("ElasticIsotropic", 2, 210000.0, 0.3)
    ops.uniaxialMaterial("Steel01", 3, 500.0, 200000.0, 0.0025)
    bricks(range(24), range(6), 1)
    bricks(range(1, 3), range(-1, 0), 2)
    bricks(range(17, 19), range(6, 7), 2)
    for k, (j, area) in product((1, 2), ((1, 153.938), (5, 50.265))):
        bar([(i, j, k) for i in range(1, 25)], area)
    for i in range(2, 24, 3):
        bar([*((i, j, 1) for j in range(1, 6)), *((i, j, 2) for j in range(5, 0, -1)), (i, 1, 1)], 50.265)
    for (i, j, k), tag in _nodes.items():
        if i == 24 or (i, j) == (2, -1):
            ops.fix(tag, int(i == 24), int(j == -1), int(j == -1 and k == 0))
    jack = [node(18, 7, k) for k in range(4)]
    ops.timeSeries("Linear", 1)
    ops.pattern("Plain", 1, 1)
    for tag in jack:
        ops.sp(tag, 2, -TRAVEL)
    ops.constraints("Transformation")
    ops.numberer("RCM")
    ops.system("BandGeneral")
    ops.test("NormDispIncr", 1e-3 * TRAVEL / steps, 30)
    ops.algorithm(algorithm)
    ops.integrator("LoadControl", 1 / steps)
    ops.analysis("Static")
    loads = []
    while len(loads) < steps and ops.analyze(1) == 0:
        ops.reactions()
        loads.append(-sum(ops.nodeReaction(tag, 2) for tag in jack))
    print(json.dumps(loads))


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2])
