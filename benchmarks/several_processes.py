"""One 3D model on 1 to 8 processes. Past the number of cores, only the iterations and the memory mean anything."""

import os
import shutil
from dataclasses import replace
from importlib.util import find_spec

from harness import COMMAND, ROOT, Bench, Timed

_OPEN_MPI = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
}


def block(bench: Bench) -> None:
    if not (find_spec("petsc4py") and shutil.which("mpiexec")):
        bench.row("PETSc", "not installed: see docs/processes.md")
        return
    os.environ.update(_OPEN_MPI)
    path = ROOT / "decks" / "notched_block" / "notched_block.inp"
    deck = bench.deck(path, "=<stop>\n", "=0.97, damage increment=0.25\n*Output, field, frequency=0\n")

    def on(count: int, size: float) -> Timed:
        launched = replace(bench, command=["mpiexec", "-n", str(count), *COMMAND])
        return launched.run(deck, "out", "--threads", "1", h=size)

    def report(name: str, run: Timed, first: Timed) -> None:
        bench.require(abs(run["peak_load"] / first["peak_load"] - 1) < 2e-3, f"the peak on {name}")
        memory = f"{run['peak_memory_mb']:.0f} MB, {run['peak_memory_mb'] / first['peak_memory_mb']:.2f} of one"
        cycles = f"{run['linear_iterations'] / run['solves']:.2f} iterations in each of {run['solves']} solves"
        speed = f"{run.seconds:.0f} s, {first.seconds / run.seconds:.2f} times the speed of one"
        bench.row(f"{4 * run['nodes']:,} unknowns, {name}", f"{cycles}; {memory}; {speed}")

    for size, counts in ((1.6, (2, 8)), (0.92, (2, 4, 8))):
        first = on(1, size)
        report("1 process", first, first)
        for count in counts:
            report(f"{count} processes", on(count, size), first)
    plain = bench.run(deck, "out", h=0.92)
    bench.row("The same with no PETSc, on all cores", f"{plain['peak_memory_mb']:.0f} MB, {plain.seconds:.0f} s")
