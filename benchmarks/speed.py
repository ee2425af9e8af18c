"""Speed at the paper's sizes, start-up, and the reading of large decks."""

import os
import subprocess
import sys
import time
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from harness import COMMAND, ROOT, Bench, curve_gap, wall

from ifsim.linalg.choice import unavailable
from ifsim.machine.parallel import available_cores


def peer(bench: Bench) -> None:
    if find_spec("ngsolve") is None:
        bench.row("NGSolve", "not installed: `pip install ngsolve`")
        return
    script, settings = Path(__file__).with_name("ngsolve_peer.py"), sorted({1, available_cores()})
    choices = [(own, mkl) for own in settings for mkl in settings]
    for problem, size, curve, title in (
        ("snt", 1.25, "snt_m4_linear", "Single notch M4"),
        ("dnt", 1, "dnt_fine", "Fine double notch"),
    ):
        ours = bench.check(bench.run(bench.deck(problem), "out", repeats=5, h=size), curve)
        runs = {
            c: wall([sys.executable, script, problem, size, c[0]], env=os.environ | {"MKL_NUM_THREADS": str(c[1])})
            for c in choices
        }
        choices = [min(runs, key=lambda choice: runs[choice][0])]
        seconds, printed = runs[choices[0]]
        reaction, iterations = printed.split()[-2:]
        bench.require(abs(float(reaction) / ours.results.curve["load"][-1] - 1) < 1e-6, "NGSolve's reaction")
        measured = (
            f"{seconds / ours.seconds:.1f}×: {ours.seconds:.2f} s against {seconds:.1f} s ({iterations} iterations, "
            f"reaction {float(reaction):.7f})"
        )
        bench.row(f"{title}, whole process, against NGSolve", measured)


def shear(bench: Bench) -> None:
    tuned = bench.check(bench.run(bench.deck("sns"), "out", repeats=3), "sns_fine")
    share, output, checkpoints = (
        tuned["linear_algebra"] / tuned["analysis"],
        tuned["output"] / tuned["total"],
        tuned["checkpoints"] / tuned["total"],
    )
    bench.row("Fine shear: share of the analysis in sparse solves", f"{share:.0%} of {tuned['analysis']:.2f} s")
    counts = (
        f"{tuned['factorisations']} and {tuned['solves']:,}; Helmholtz: "
        f"{tuned['helmholtz_factorisations']} and {tuned['helmholtz_solves']:,}"
    )
    bench.row("Fine shear: factorisations and back-substitutions", counts)
    bench.row("Fine shear: writing results", f"{output:.1%}")
    bench.row("Fine shear: checkpoints", f"{checkpoints:.1%}")
    bench.row("Fine shear: memory", f"{tuned['peak_memory_mb']:.0f} MB")
    ratio = (
        bench.check(bench.run(bench.deck("sns"), "out", repeats=3, solver="staggered"), "sns_fine").seconds
        / tuned.seconds
    )
    bench.row("Fine shear: staggered over monolithic", f"{ratio:.2f}×")
    paper = bench.check(bench.run(bench.deck("sns", "network=Net", "preset=paper, linear=superlu"), "out"), "sns_fine")
    measured = f"{paper.seconds / tuned.seconds:.0f}×: {tuned.seconds:.2f} s against {paper.seconds:.0f} s"
    bench.row("Fine shear: tuned against `preset=paper` with SuperLU", measured)


def linear_solvers(bench: Bench) -> None:
    if reason := unavailable("pardiso"):
        bench.row("PARDISO", reason)
        return
    for name in ("l_panel", "twisted_prism"):
        runs = []
        for linear in ("frontal", "pardiso"):
            deck = bench.deck(ROOT / "decks" / name / f"{name}.inp", "\n*Step", f"\n*Solver, linear={linear}\n*Step")
            runs.append(bench.run(deck, linear, repeats=2))
        bench.require(curve_gap(*(run.results.curve for run in runs)) < 3e-3, f"the curve of {name}")
        algebra, whole = runs[1]["linear_algebra"] / runs[0]["linear_algebra"], runs[1].seconds / runs[0].seconds
        bench.row(f"decks/{name}: frontal against PARDISO", f"sparse solves {algebra:.1f}×, the whole job {whole:.2f}×")


def start_up(bench: Bench) -> None:
    commands = {"base": [sys.executable, "-c", "import numpy, scipy.sparse"], "help": [*COMMAND, "help"]}
    commands["--check"] = [*COMMAND, bench.deck("snt"), "--check"]
    seconds = dict(
        zip(commands, np.min([[wall(command)[0] for command in commands.values()] for _ in range(9)], axis=0))
    )
    for name in ("help", "--check"):
        ratio = seconds[name] / seconds["base"]
        bench.row(f"`ifsim {name}` over importing numpy and scipy.sparse", f"{ratio:.2f}×: {seconds[name]:.2f} s")
    deck = bench.deck("sns")
    alone, started = bench.run(deck, "out", repeats=2).seconds, time.perf_counter()
    jobs = [subprocess.Popen([*COMMAND, deck, "-o", bench.folder / name, "--quiet"]) for name in ("left", "right")]
    bench.require([job.wait() for job in jobs] == [0, 0], "a job beside another")
    ratio = (time.perf_counter() - started) / alone
    bench.row("Two jobs side by side over one alone", f"{ratio:.2f}×")


_READ = """
import sys, time, numpy as np
from pathlib import Path
from ifsim.deck.build import read_deck
from ifsim.deck.mesh.geometry import jacobian_range
from ifsim.machine.memory import keep_freed_memory, peak_megabytes
keep_freed_memory()
folder, marks = Path(sys.argv[1]), [time.perf_counter()]
mesh = read_deck(folder / "job.inp", {}).model.mesh
marks.append(time.perf_counter())
memory = peak_megabytes()
np.loadtxt(folder / "nodes.txt", delimiter=","), np.loadtxt(folder / "elements.txt", delimiter=",", dtype=int)
marks.append(time.perf_counter())
jacobian_range(mesh.blocks[0].shape, mesh.coordinates, mesh.blocks[0].nodes)
print(*np.diff([*marks, time.perf_counter()]), memory, mesh.element_count)
"""


def listed_square(bench: Bench, side: int) -> Path:
    """A deck that lists side² elements, and its two tables as files of their own."""
    ids = np.arange((side + 1) ** 2)
    x, y = np.random.default_rng(0).uniform(-0.1, 0.1, (2, len(ids))) + np.divmod(ids, side + 1)[::-1]
    corners = ids.reshape(side + 1, -1)[:-1, :-1].reshape(-1, 1) + [1, 2, side + 3, side + 2]
    np.savetxt(bench.folder / "nodes.txt", np.column_stack([ids + 1, x, y]), "%d, %.9f, %.9f")
    np.savetxt(bench.folder / "elements.txt", np.column_stack([1 + np.arange(side**2), corners]), "%d", ", ")
    nodes, elements = ((bench.folder / f"{name}.txt").read_text() for name in ("nodes", "elements"))
    rest = (
        '*Nset, nset=Base, where="y < 0.5"\n*Solid Section, elset=All, material=M\n*Material, name=M\n*Elastic\n1, 0\n'
    )
    step = "*Step\n*Static\n*Boundary\nBase, 1, 2\n*End Step\n"
    (bench.folder / "job.inp").write_text(f"*Node\n{nodes}*Element, type=CPE4, elset=All\n{elements}{rest}{step}")
    return bench.folder / "job.inp"


def reading(bench: Bench) -> None:
    figures = []
    for side in (316, 1000):
        listed_square(bench, side)
        figures.append(
            np.min(
                [np.array(wall([sys.executable, "-P", "-c", _READ, bench.folder])[1].split(), float) for _ in range(3)],
                axis=0,
            )
        )
    (tenth, *_), (read, loadtxt, geometry, memory, count) = figures
    bench.require(count == 10**6, "the number of elements")
    measured = (
        f"{read / (loadtxt + geometry):.2f}×: {read:.2f} s against {loadtxt:.2f} + {geometry:.2f} s, in {memory:.0f} MB"
    )
    bench.row("Reading a million elements over `loadtxt` plus the geometry check", measured)
    bench.row("Reading a tenth of that deck", f"{tenth / read:.2f} of the time")
