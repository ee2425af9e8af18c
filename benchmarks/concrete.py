"""A reinforced beam far past yield: its time, how that grows, and its plateau on other meshes."""

import time
import timeit
from pathlib import Path

import numpy as np
from harness import ROOT, Bench, Timed
from rollers import on_rollers

import ifsim
from ifsim.deck.build import read_deck
from ifsim.solvers.analysis import Analysis

_BEAM = Path(__file__).with_name("reinforced_beam.inp")
_EXPORTED = ROOT / "tests" / "data" / "inputs" / "reinforced_beam_cae.inp"
# By the theory of the cross-section.
_PLATEAU = 94e3
_COARSE, _FINE = 75, 25


def _described(bench: Bench, run: Timed) -> str:
    curve = run.results.curve
    # Under a force the curve ends at its peak, which may lie anywhere on the plateau.
    reach = min(curve["displacement"].max(), 15)
    bench.require(reach > 7, "the beam's last displacement")
    plateau = np.interp(np.linspace(min(8, reach), reach, 15), curve["displacement"], curve["load"])
    bench.require(np.abs(plateau / _PLATEAU - 1).max() < 0.05, "the beam's plateau")
    return f"plateau {plateau.min() / 1e3:.1f} to {plateau.max() / 1e3:.1f} kN; {_effort(run)}"


def _effort(run: Timed) -> str:
    return (
        f"{run['increments']} increments, {np.count_nonzero(run.results.history['imbalance'])} out of balance, "
        f"{run['factorisations']} factorisations, {run['solves']} solves, {run.seconds:.0f} s"
    )


def _factorisation(size: float) -> tuple[int, float]:
    """The unknowns, and the seconds for one Cholesky factor of the stiffness, with its ordering at hand."""
    analysis = Analysis(read_deck(_BEAM, {"size": size}).model)
    system = analysis.open_step().system
    matrix = system.unknowns.stiffness(analysis.state.secant)
    return matrix.shape[0], min(timeit.repeat(lambda: system.stiffness.factorise(matrix), number=1, repeat=10))


def variants(bench: Bench) -> None:
    bench.run(_BEAM, "out", size=150)  # It compiles the kernels of concrete.
    run = bench.run(_EXPORTED, "out")
    history, cracking = run.results.history, run.results.summary["first_cracking"]["load"]
    start = f"{history['Jacks.RF2'][0] / history['Jacks.U2'][0] / 1e3:.1f} kN/mm; cracks at {cracking / 1e3:.1f} kN"
    bench.row("The beam as CAE exports it", f"{start}; {_described(bench, run)}")
    for element, size in (("C3D8", 50), ("C3D10", 75)):
        bench.row(f"With {element}", _described(bench, bench.run(_BEAM, "out", element=element, size=size)))
    force = bench.deck(_BEAM, "*Boundary\nJacks, 2, 2, -15", "*Cload\nJacks, 2, -60000")
    results = ifsim.run(force, output=bench.folder / "out")
    run = Timed(results.summary["seconds"]["total"], results)
    bench.require(results.summary.get("collapse_load") is not None, "the collapse")
    bench.row("Under a force of 120 kN", f"collapse at {run['collapse_load'] / 1e3:.1f} kN; {_described(bench, run)}")
    text = _BEAM.read_text()
    stirrups = text[text.index("** Stirrups") : text.index("** Materials")]
    run = bench.run(bench.deck(_BEAM, stirrups, ""), "out", bottom=307.9)
    load = run.results.curve["load"]
    peak, least = load.max(), load[load.argmax() :].min()
    bench.require(0 < least < 0.7 * peak, "the brittle peak")
    bench.row(
        "No stirrups, twice the steel", f"peak {peak / 1e3:.0f} kN, falling to {least / 1e3:.0f} kN; {_effort(run)}"
    )


def growth(bench: Bench) -> None:
    bench.run(_BEAM, "out", size=150)
    small, large = (bench.run(_BEAM, f"beam {size}", size=size) for size in (_COARSE, _FINE))
    (few, quick), (many, slow) = _factorisation(_COARSE), _factorisation(_FINE)
    bench.row(f"{few:,} unknowns", _effort(small))
    bench.row(
        f"{many:,} unknowns",
        f"{_described(bench, large)}, {large['peak_memory_mb']:.0f} MB; "
        f"{large['linear_algebra'] / large['analysis']:.0%} of the analysis in sparse solves",
    )
    bench.row(
        f"At {large['elements'] / small['elements']:.1f} times the elements",
        f"the analysis takes {large['analysis'] / small['analysis']:.1f} times as long, "
        f"and one factorisation {slow / quick:.1f} times",
    )


def embedding(bench: Bench) -> None:
    """1,000 bars through 100,000 bricks."""
    bars = "".join(
        f'*Reinforcement, material=Steel, area=0.01, copies=40, offset="0, 0, 1"\n0, {y}.3, 0.4\n100, {y}.6, 0.7\n'
        for y in range(25)
    )
    deck = bench.folder / "embedded.inp"
    deck.write_text(
        "*Grid, type=C3D8, size=1, elset=Block\nadd, 0, 0, 0, 100, 25, 40\n"
        f'*Solid Section, elset=Block, material=Steel\n*Nset, nset=Left, where="x = 0"\n{bars}'
        "*Material, name=Steel\n*Elastic\n200000, 0.3\n*Step\n*Static\n*Boundary\nLeft, 1, 3\n*End Step\n"
    )
    started = time.perf_counter()
    model = read_deck(deck, {}).model
    seconds, nodes = time.perf_counter() - started, len(np.unique(model.multipoint.nodes))
    bench.require(nodes == 101_000, "the number of embedded nodes")
    bench.row(f"Reading a deck that meshes and embeds {nodes:,} nodes", f"{seconds:.1f} s")


def contact(bench: Bench) -> None:
    tied, deck = bench.run(_EXPORTED, "tied", repeats=2), bench.folder / "rollers.inp"
    deck.write_text(on_rollers(_EXPORTED.read_text()))
    rolling = bench.run(deck, "rollers", repeats=2)
    bench.row("the exported beam", _described(bench, tied))
    bench.row(
        "on rollers, in contact", f"{_described(bench, rolling)}; {rolling.seconds / tied.seconds:.2f} of the time"
    )
