"""Measures ifsim and prints the tables of docs/performance.md: `python benchmarks/run.py [GROUP...]`.

Every answer is checked against its reference. The exit status is 1 if one is wrong.
"""

import argparse
import os
import platform
import sys
import tempfile
from pathlib import Path

import anchoring
import concrete
import cracks
import earlier
import failure
import networks
import one_answer
import opensees_rival
import plasticity
import pretrained
import refining
import scale
import several_processes
import shear
import speed
import structures
from harness import Bench, WrongAnswer

from ifsim.machine.parallel import available_cores

GROUPS = {
    "speed": (speed.peer, speed.shear, speed.linear_solvers, speed.start_up, speed.reading),
    "plasticity": (plasticity.cantilever,),
    "concrete": (
        concrete.variants,
        concrete.growth,
        concrete.embedding,
        concrete.contact,
        opensees_rival.against_opensees,
    ),
    "structures": (structures.slab, structures.frame, structures.shaken_wall),
    "one_answer": (one_answer.same_peak, one_answer.under_force, one_answer.sensitivity),
    "cracks": (cracks.equal_accuracy, cracks.gradient_bias, cracks.turned, cracks.experiments),
    "validation": (shear.beams, shear.by_plasticity, shear.meshes),
    "scale": (scale.plane, scale.million, scale.solid),
    "processes": (several_processes.block,),
    "anchoring": (anchoring.accuracy, anchoring.adaptive, anchoring.cost, anchoring.rivals, anchoring.study),
    "pretrained": (pretrained.phase_field, pretrained.nonlocal_damage),
    "networks": (networks.unanchored, networks.recipes),
    "failure": (failure.paper_problems, failure.objectivity, failure.panel, failure.panel_growth),
    "refining": (refining.curved_crack, refining.twisted_prism),
    "earlier": (earlier.to_failure, earlier.side_by_side),
}


def main() -> int:
    known = [*GROUPS, *(part.__name__ for parts in GROUPS.values() for part in parts)]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", help=f"default: all. One of: {', '.join(known)}")
    parser.add_argument("--against", metavar="COMMIT", default="da8ee2b", help="the version for the group `earlier`")
    arguments = parser.parse_args()
    chosen, status = arguments.groups or list(GROUPS), 0
    if unknown := set(chosen) - set(known):
        parser.error(f"unknown group {', '.join(unknown)}")
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # An installed package has its bytecode cached.
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder), arguments.against)
        print(
            f"{platform.machine()}, {available_cores()} cores, {'published' if bench.published else 'own'} shear meshes"
        )
        # The first run compiles the kernels, which no figure should include.
        bench.run(bench.deck("sns"), "out", mesh="meshes/sns_coarse.inp")
        for group, parts in GROUPS.items():
            if parts := [part for part in parts if group in chosen or part.__name__ in chosen]:
                print(f"\n## {group.capitalize()}\n\n| Measure | Result |\n|---|---|", flush=True)
                for part in parts:
                    try:
                        part(bench)
                    except WrongAnswer as wrong:
                        print(f"{part.__name__}: {wrong}", file=sys.stderr)
                        status = 1
    return status


if __name__ == "__main__":
    sys.exit(main())
