"""Measures ifsim and prints the tables of docs/performance.md: `python benchmarks/run.py [GROUP...]`.

Every answer is checked against its reference first. The exit status is 1 if a target is missed.
"""

import argparse
import os
import platform
import sys
import tempfile
from pathlib import Path

import failure
import networks
import scale
import speed
from harness import Bench

from ifsim.machine.parallel import available_cores

GROUPS = {
    "speed": (speed.peer, speed.shear, speed.start_up, speed.reading),
    "scale": (scale.plane, scale.million, scale.solid),
    "networks": (networks.accuracy, networks.recipes),
    "failure": (failure.paper_problems, failure.objectivity, failure.panel),
}


def main() -> int:
    known = [*GROUPS, *(part.__name__ for parts in GROUPS.values() for part in parts)]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", help=f"default: all. One of: {', '.join(known)}")
    chosen = parser.parse_args().groups or list(GROUPS)
    if unknown := set(chosen) - set(known):
        parser.error(f"unknown group {', '.join(unknown)}")
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # An installed package has its bytecode cached.
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder))
        print(
            f"{platform.machine()}, {available_cores()} cores, {'published' if bench.published else 'own'} shear meshes"
        )
        # The first run compiles the kernels, which no figure should include.
        bench.run(bench.deck("sns"), "out", mesh="meshes/sns_coarse.inp")
        for group, parts in GROUPS.items():
            if parts := [part for part in parts if group in chosen or part.__name__ in chosen]:
                print(f"\n## {group.capitalize()}\n\n| Measure | Result | Target | |\n|---|---|---|---|", flush=True)
                for part in parts:
                    part(bench)
    return 1 if bench.misses else 0


if __name__ == "__main__":
    sys.exit(main())
