"""Each feature through an interruption, a report, and a finite-difference tangent."""

import numpy as np
import pytest
from beams import cantilever
from helpers import BRITTLE, DATA, block_deck, concrete_block, edited, model_of, run, write
from tangents import assert_tangent
from two_blocks import blocks

import ifsim
from ifsim.fem.dof_handler import DofHandler
from ifsim.fem.domain import Domain
from ifsim.fem.state import State
from ifsim.fem.terms.ambient import Ambient
from ifsim.fem.terms.term import RATE_INDEPENDENT, TimeIncrement
from ifsim.model.steps import Solver
from ifsim.postproc.over_time import tendon_forces
from ifsim.postproc.report import report
from ifsim.solvers.analysis import Analysis
from ifsim.solvers.equilibrium.inverses import Effort
from ifsim.solvers.equilibrium.system import System

STAGES = (
    "".join(line for line in (DATA / "samples" / "stages.inp").read_text().splitlines(True) if "input=" not in line)
    .replace("stress=1000", "stress=100")
    .replace("draw in=0.1", "draw in=0.01")
)
GLUE = "*Cohesive Behavior\n*Damage Initiation, criterion=quads\n3, 6\n*Damage Evolution, type=energy\n0.1\n"
DRAG = [
    "*Static\n*Boundary\nUpper.Head, 1\n*Dsload\nUpper.Top, P, 2",
    "*Static, direct\n0.1, 1\n*Boundary\nUpper.Head, 1, 1, 0.7",
]
WARM = '*Nset, nset=All, where="x >= 0"\n'
COOL = "*Static\n0.05, 1\n*Boundary\nx1, 1\nx1, 2\n*Temperature\nAll, -15"
SHAKE = "*Dynamic\n, 0.002\n*Boundary, type=acceleration, amplitude=Quake\nRoot, 2, 2, 1e5\n*Node Print, nset=Tip"
SHAKEN = edited(
    cantilever(
        "B21", "*Static\n*Dload\nBeam, P2, 0.02\n*End Step\n*Step\n*Frequency\n2\n*End Step\n*Step\n" + SHAKE, 500
    ),
    *(
        "*Density",
        f"{BRITTLE}*Damping, beta=1e-6\n*Density",
        "*Boundary\nRoot, e",
        "*Amplitude, name=Quake\n0, 0, 0.001, 1, 0.002, -1\n*Boundary\nRoot, e",
    ),
    *("*Step\n*Static", "*Step, nlgeom\n*Static"),
)
DECKS = {
    "shaken": SHAKEN,
    "arc": edited(
        cantilever("B31", "*Static, riks\n0.05, 1, , , 1\n*Dload\nBeam, PY, 100\n*Cload\nTip, 3, 5e3", 500),
        "*Step",
        "*Step, nlgeom",
    ),
    "stages": STAGES,
    "unbonded": STAGES.replace("type=bonded", "type=unbonded"),
    "sliding": blocks(law="*Friction\n0.3\n", length=3, steps=DRAG),
    "glue": blocks(law=GLUE, steps=["*Static\n0.05, 1\n*Boundary\nUpper.Left, 1\nUpper.Head, 2, 2, 0.1"]),
    "refined cooling": "*Refine, size=5\n"
    + WARM
    + concrete_block(
        "CPS4",
        [COOL],
        "*Damage, law=mazars, threshold=1e-4, alpha=0.7, beta=1e4\n*Nonlocal, length=15\n*Expansion\n1e-5\n",
        20,
        40,
    ),
}


@pytest.mark.parametrize("name", DECKS)
def test_an_interrupted_run_resumes_to_the_unbroken_one(name, monkeypatch):
    whole, increments = run(DECKS[name], "whole"), Analysis.increments
    count = len(whole.history["time"])

    def interrupted(analysis):
        for number, increment in enumerate(increments(analysis), 1):
            yield increment
            if number == max(count // 5, 1):
                raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(Analysis, "increments", interrupted)
        for attempt in range(4):
            with pytest.raises(KeyboardInterrupt):
                ifsim.run("job.inp", output="out", resume=attempt > 0)
    resumed = ifsim.run("job.inp", output="out", resume=True)
    assert whole.status == resumed.status == "completed" and resumed.history["time"] == pytest.approx(
        whole.history["time"]
    )
    for field in ("U", "S"):
        expected = whole.frame().point_data[field]
        assert resumed.frame().point_data[field] == pytest.approx(expected, abs=1e-4 * np.abs(expected).max() + 1e-6)


def test_a_run_that_ignored_nlgeom_and_inertia_goes_on_so():
    """A release without them wrote the checkpoint of a static deck."""
    deck = cantilever("B21", "*Static, direct\n0.25, 1\n*Boundary\nTip, 2, 2, 500")
    assert run(edited(deck, "*Step", "*Step, inc=2")).status == "stopped"
    resumed = ifsim.run(write(edited(deck, "*Step\n*Static", "*Step, nlgeom\n*Dynamic")), output="out", resume=True)
    assert resumed.history["Tip.RF2"] == pytest.approx(resumed.history["Tip.RF2"][0] * np.arange(1, 5))
    assert all(words in str(resumed.summary["warnings"]) for words in ("in spite of nlgeom", "no inertia in step 1"))


def test_the_report_has_modes_and_loops():
    page = report(run(edited(SHAKEN, "*Amplitude", "*Output, field, frequency=0\n*Amplitude")))
    assert all(words in page for words in ("Mode 2 of Step-2", "Hysteresis loops", "moments of the beams"))
    assert "Load and displacement" not in page


def test_the_report_has_the_tendon_and_the_time():
    results = run(edited(STAGES, "*Visco, cetol=1e-5\n1, 100, 0.01, 50", "*Visco\n1, 100\n*Node Print, nset=End\nU"))
    (first, last), page = tendon_forces(results)["Tendon"].values(), report(results)
    assert 85 < first[1].min() < first[1].max() < 100 and last[1].mean() < first[1].mean()
    assert all(words in page for words in ("The force along Tendon", "Over time", "End.U1"))
    assert len(results.frame(0).present().cell_data["STATUS"]) < len(results.frame(0).cell_data["STATUS"])


def assert_its_tangent(deck, scale, increment=RATE_INDEPENDENT, step=1e-7):
    domain = Domain(model_of(deck))
    system = System(domain, DofHandler(domain, np.zeros(0, dtype=int)), Solver(), Effort())
    first, second = scale * np.random.default_rng(0).standard_normal((2, domain.size))
    committed = system.evaluate(first, State.at_rest(domain))
    assert system.evaluate(first + second, committed, increment).active
    assert_tangent(system, committed, first + second, step * scale, increment, dissipation=increment.ambient is None)


@pytest.mark.parametrize("element", ["CPE4", "C3D8"])
@pytest.mark.parametrize(
    "law", ["*Friction\n0.3\n", GLUE.replace("\n0.1", ", softening=exponential\n0.1")], ids=["friction", "glue"]
)
def test_the_tangent_of_an_interface(element, law):
    assert_its_tangent(blocks(element, element, law, steps=DRAG), 0.003)


@pytest.mark.parametrize("element", ["CPS4", "C3D8", "C3D8I"])
@pytest.mark.parametrize(
    "law", ["*Creep\n1e-4, 3, -0.5", "*Viscoelastic, time=prony\n0.5, 0.2, 10"], ids=["creep", "prony"]
)
def test_the_tangent_of_creep(element, law):
    deck = block_deck(element, 1, law, "*Visco\n*Boundary\nAll, 1, 2\nAll, encastre\n")
    assert_its_tangent(deck, 0.003, TimeIncrement(ambient=Ambient(time=5.0, creep_time=5.0)), 1e-5)


def test_the_tangent_of_bond():
    assert_its_tangent(
        STAGES[: STAGES.index("*Initial")].replace(
            "*Concrete Grade, class=C30/37, units=mm\n*Long Term, humidity=60, notional size=100",
            "*Elastic\n30000, 0.2",
        )
        + "*Step\n*Static\n*Boundary\nLeft, 1, 2\n*End Step\n",
        0.2,
    )
