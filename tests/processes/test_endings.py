"""How a run on several processes is refused, stops, and goes on."""

import os
import signal
from importlib.util import find_spec
from pathlib import Path

import psutil
import pytest
from helpers import BRITTLE, NOTCH, PLATE, command, edited, needs_torch, rows_in, run, wait_until, write
from launcher import ended, needs_petsc, run_on, started
from pytest import approx
from seated_beam import BAND, BARS, GRADIENT, ONE_LINE, beam, tolerance_of

import ifsim
from ifsim.deck.build import read_deck
from ifsim.errors import InputError
from ifsim.jobs.coverage import check_coverage
from ifsim.jobs.options import Options
from ifsim.machine import processes

slow = pytest.mark.slow
# The command, whose process RANK meets a FAULT after its sixth increment.
FAULTY = """
import itertools, os, sys
from ifsim import cli
from ifsim.machine import processes
from ifsim.machine.parallel import use_threads
use_threads(1)
from ifsim.output.history import History
calls, write = itertools.count(1), History.write
def failing(*arguments):
    write(*arguments)
    if processes.rank() == RANK and next(calls) == 6:
        FAULT
History.write = failing
cli.start()
"""


@pytest.mark.skipif(bool(find_spec("petsc4py")), reason="PETSc is installed")
def test_with_no_petsc_only_the_first_process_says_so():
    first, second = (command(write(PLATE), env=os.environ | {"PMI_RANK": rank, "PMI_SIZE": "2"}) for rank in "01")
    assert first.returncode == 2 and "need petsc4py and mpi4py" in first.stderr
    assert (second.returncode, second.stderr, second.stdout) == (0, "", "") and not Path("job_results").exists()
    with pytest.raises(InputError, match="job.inp:25: linear=petsc needs petsc4py"):
        run(edited(PLATE, "*Static", "*Solver, linear=petsc\n*Static"))


def test_the_tasks_of_srun_stay_separate_jobs(monkeypatch):
    for name, value in {"PMI_RANK": "1", "PMI_SIZE": "4"}.items():
        monkeypatch.setenv(name, value)
    assert processes.launch() == (1, 4)
    monkeypatch.setenv("SLURM_STEP_ID", "0")
    assert processes.launch() is None


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("*Step", "*Step, nlgeom", "nlgeom"),
        ("0.2\n*Step\n*Static", "0.2\n*Density\n1e-9\n*Step\n*Dynamic", "Dynamic"),
        ("*Static", "*Visco\n1, 1", "Visco"),
        ("*Step", "*Initial Conditions, type=stress\nPlate, 1\n*Step", "initial stress"),
        ("*Step", "*Study\npull = 1, 2\n*Step", "Study"),
        ("*Step", "*Element, type=SPRING1, elset=S\n9, 3\n*Spring, elset=S\n2\n10.\n*Step", "springs"),
    ],
)
def test_what_is_not_covered_is_refused(old, new, words, monkeypatch):
    deck = read_deck(write(edited(PLATE, old, new)), {})
    check_coverage(deck, Options())
    monkeypatch.setattr(processes, "count", lambda: 2)
    with pytest.raises(InputError, match=f"job.inp:.*cannot run on several processes, since it has .*{words}"):
        check_coverage(deck, Options())


@needs_petsc
@pytest.mark.parametrize(
    ("old", "new", "words"), [("*Step", "*Step, nlgeom", "several"), ("*Static", "*Statik", "mean")]
)
def test_a_refusal_comes_once_and_leaves_nothing(old, new, words):
    status, _, errors = ended(started(2, write(edited(PLATE, old, new))))
    assert status == 2 and errors.count(words) == 1 and not Path("job_results").exists()


RESUMED = {
    "concrete": beam(BRITTLE, "*Nset, nset=Pin", BARS, "-0.1", "-0.06", "*Static", "*Static, direct\n0.1, 1"),
    "pretrained": beam(f"{BAND}\n*Phase Field, length=25", "*Step", ONE_LINE),
    "localizing": beam(f"{GRADIENT}, type=localizing"),
    "unanchored": edited(NOTCH, '"monolithic"', '"ifenn"', "h = 8", "h = 8\ncap = 1000"),
}


@needs_petsc
@pytest.mark.parametrize(
    "name", ["localizing", *(pytest.param(name, marks=[slow, needs_torch]) for name in RESUMED if name != "localizing")]
)
def test_a_run_resumes_on_another_number_of_processes(name):
    deck = edited(RESUMED[name], "*Parameter", "*Parameter\ncap = 1000", "*Step", "*Step, inc=<cap>")
    # On one thread, as the first process is: the bits of a trained network depend on that.
    assert command(write(deck), "-o", "out", "--threads", 1).returncode == 0
    unbroken = ifsim.read("out")
    caps = [deck.replace("cap = 1000", f"cap = {len(unbroken.history['time']) - left}", 1) for left in (6, 4, 2)]
    run_on(2, caps[0], output="broken", status=1)
    assert ifsim.run(write(caps[1]), output="broken", resume=True).status == "stopped"
    run_on(3, caps[2], "--resume", output="broken", status=1)
    resumed = run_on(1, deck, "--resume", output="broken")
    assert Path("broken/job.log").read_text().count("Resuming") == 3
    tolerance = tolerance_of(name)
    assert resumed.curve["load"] == approx(unbroken.curve["load"], rel=tolerance)
    assert resumed.history["damage_norm"] == approx(unbroken.history["damage_norm"], rel=10 * tolerance)


@needs_petsc
@pytest.mark.parametrize(
    ("rank", "fault", "status", "words"),
    [
        (1, "raise MemoryError", 1, "ran out of memory"),
        pytest.param(0, "raise OSError(28, 'No space left', 'a file')", 1, "cannot write a file", marks=slow),
        pytest.param(1, "1 / 0", 1, "in process 1: ZeroDivisionError", marks=slow),
        pytest.param(1, f"os.kill(os.getpid(), {signal.SIGINT:d})", 130, "interrupted by a signal", marks=slow),
    ],
)
def test_if_one_process_fails_all_stop_with_one_message(rank, fault, status, words):
    deck, program = write(beam(GRADIENT)), edited(FAULTY, "RANK", str(rank), "FAULT", fault)
    found, _, errors = ended(started(2, deck, "-o", "out", program=("-c", program)))
    assert found == status and errors.count(words) == 1 and "Traceback" not in errors
    assert rows_in("out/history.csv") >= 6
    resumed = ifsim.run(deck, output="out", resume=True)
    assert "Resuming" in Path("out/job.log").read_text()
    assert resumed.curve["load"] == approx(run(deck, "unbroken").curve["load"], rel=1e-5)


@needs_petsc
@slow
def test_a_process_that_is_killed_ends_the_others():
    deck = write(beam(GRADIENT, "*Static", "*Static, direct\n0.001, 1"))
    job = started(2, deck, "-o", "out")
    wait_until(lambda: rows_in("out/history.csv") > 20, job)
    children = [each for each in psutil.Process(job.pid).children(True) if "ifsim" in each.cmdline()]
    children[-1].kill()
    assert ended(job)[0] and not psutil.wait_procs(children, 10)[1]
    assert len(ifsim.run(deck, output="out", resume=True).history["time"]) == 1000


@needs_petsc
@slow
def test_petsc_options_are_obeyed():
    direct = run_on(2, PLATE, output="direct")
    assert direct.curve["load"][-1] == approx(60) and direct.summary["processes"] == 2
    deck = beam(GRADIENT)
    iterated = run_on(2, deck, PETSC_OPTIONS="-pc_type gamg -field_pc_type jacobi")
    assert iterated.summary["linear_iterations"] > 2 * iterated.summary["solves"]
    assert iterated.curve["load"] == approx(run(deck).curve["load"], rel=1e-5)
    status, _, errors = ended(started(2, "job.inp", PETSC_OPTIONS="-pc_type nonsense"))
    assert status == 1 and errors.count("nonsense") == 1 and "Traceback" not in errors


@needs_petsc
@slow
def test_more_processes_than_elements_and_a_load_past_the_limit():
    assert run_on(4, PLATE).curve["load"][-1] == approx(60)
    overloaded = edited(
        PLATE,
        "0.2\n",
        "0.2\n*Plastic\n1, 0\n",
        "*Boundary",
        "*Cload\nRight, 1, 100\n*Boundary",
        "Right, 1, 1, <pull>\n",
        "",
    )
    assert (
        run_on(2, overloaded, status=1).summary["reason"].split(":")[0]
        == run(overloaded).summary["reason"].split(":")[0]
    )


@needs_petsc
@slow
def test_a_safety_format_makes_both_its_runs():
    grade = "*Concrete Grade, class=C30/37, aggregate=16, units=mm\n*Safety Format, type=ecov"
    deck = beam("", "*Elastic\n30000, 0.2\n", grade, "-0.1", "-0.2", "*Plastic\n300, 0\n", "")
    assert run_on(2, deck).summary["design"]["resistance"] == approx(
        run(deck).summary["design"]["resistance"], rel=0.01
    )


@needs_petsc
def test_another_command_is_run_by_the_first_process_alone():
    status, output, _ = ended(started(2, "help", "static"))
    assert status == 0 and output == command("help", "static").stdout


@needs_petsc
def test_one_process_can_take_petsc_too():
    results = run(edited(PLATE, "*Static", "*Solver, linear=petsc\n*Static"))
    assert results.curve["load"][-1] == approx(60) and results.summary["linear"] == "petsc"
