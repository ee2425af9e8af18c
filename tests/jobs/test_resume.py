"""The real process is killed and resumed."""

import os
import signal
from pathlib import Path

import numpy as np
import pytest
from helpers import NOTCH, command, edited, needs_posix, rows_in, run, start, wait_until, write

import ifsim
from ifsim.errors import InputError

LONG = edited(
    NOTCH,
    "increment = 0.025",
    "increment = 0.002",
    "epochs = 12",
    "epochs = 4",
    "h = 4",
    "h = 2",
    "guard = 0.25",
    "guard = 2",
)
ADAPTIVE = edited(LONG, "*Static, direct\n<increment>, 1", "*Static, damage increment=0.004")
UNLOAD = (
    '*Step\n*Static, direct\n0.25, 1\n*Boundary\nTop, 2, 2, 0\n*Nset, nset=Side, where="x = 0"\n*Node Print, '
    "nset=Side\n*End Step\n"
)


def assert_same(resumed, whole):
    for name in ("step", "increment", "time", "Top.RF2", "max_damage", "dissipation"):
        # Against the peak: damage just past its onset is a small difference, and shows the network's single precision.
        assert np.abs(resumed.history[name] - whole.history[name]).max() < 1e-5 * whole.history[name].max(), name
    assert resumed.history["solver"].tolist() == whole.history["solver"].tolist() and np.allclose(
        resumed.times, whole.times
    )
    assert sorted(os.listdir(resumed.folder / "frames")) == sorted(os.listdir(whole.folder / "frames"))
    assert len(resumed.iterations["r_u"]) == resumed.history["iterations"].sum() == resumed.summary["iterations"]


@needs_posix
@pytest.mark.parametrize(
    ("deck", "solver", "kill"),
    [
        (LONG, "monolithic", "SIGKILL"),
        (LONG, "staggered", "SIGINT"),
        pytest.param(LONG, "ifenn", "SIGTERM", marks=pytest.mark.slow),
        pytest.param(LONG, "ifenn", "SIGKILL", marks=pytest.mark.slow),
        (ADAPTIVE, "monolithic", "SIGTERM"),
        pytest.param(
            edited(ADAPTIVE, "=0.004", "=0.01, riks\n0.1, 1, , , 1.4"), "monolithic", "SIGINT", marks=pytest.mark.slow
        ),
    ],
    ids=["monolithic", "staggered", "ifenn", "ifenn killed", "adaptive", "riks"],
)
def test_a_killed_run_resumes_to_the_unbroken_curve(deck, solver, kill):
    deck, kill = edited(deck, "name=Net", "name=Net, file=net.safetensors"), signal.Signals[kill]
    whole = run(deck, "whole", solver=solver)
    arguments = ["job.inp", "-o", "out", "--set", f"solver={solver}", "--resume"]
    for share in (0.6, 0.8):
        process = start(*arguments)
        wait_until(lambda share=share: rows_in("out/history.csv") >= share * len(whole.history["time"]), process)
        process.send_signal(kill)
        assert process.wait() == (-kill if kill == signal.SIGKILL else 130) and "Traceback" not in process.stderr.read()
        assert ifsim.read("out").status == ("unfinished" if kill == signal.SIGKILL else "interrupted")
    assert command(*arguments).returncode == 0 and "Resuming after" in Path("out/job.log").read_text()
    assert_same(ifsim.read("out"), whole)


def test_a_stopped_run_resumes_with_other_solver_settings(notch):
    done = command(write(edited(NOTCH, "start=<start>", "iterations=2")), "-o", "out")
    stopped = ifsim.read("out")
    assert done.returncode == 1 and "did not converge in 2 iterations" in done.stderr
    assert (
        f"increment {len(stopped.history['time']) + 1} failed" in done.stderr
        and stopped.times[-1] == stopped.history["time"][-1]
    )
    resumed = ifsim.run(write(NOTCH), {"solver": "staggered"}, output="out", resume=True)
    assert resumed.history["Top.RF2"] == pytest.approx(notch["monolithic"].history["Top.RF2"], abs=1e-6)


def test_a_step_may_be_added():
    run(NOTCH)
    whole = run(NOTCH + UNLOAD, "whole")
    resumed = ifsim.run("job.inp", output="out", resume=True)
    assert_same(resumed, whole)
    assert np.isnan(resumed.history["Side.U1"][:40]).all() and resumed.history["Side.U1"][40] == pytest.approx(
        whole.history["Side.U1"][40]
    )


@pytest.mark.parametrize("change", [{"h": 2}, {"length": 5}, {"pull": 0.005}, {"increment": 0.05}])
def test_a_changed_model_is_refused(change):
    run(NOTCH)
    before = Path("out/history.csv").read_bytes()
    with pytest.raises(InputError, match="the model has changed"):
        ifsim.run("job.inp", change, output="out", resume=True)
    assert Path("out/history.csv").read_bytes() == before


def test_a_damaged_checkpoint_is_refused():
    run(NOTCH)
    os.truncate("out/checkpoint.ifsim", 5000)
    with pytest.raises(InputError, match="cannot resume.*truncated"):
        ifsim.run("job.inp", output="out", resume=True)


def test_resuming_a_finished_or_stuck_job_loses_nothing():
    for deck in (NOTCH, edited(NOTCH, "*Step", "*Step, inc=7")):
        first = run(edited(deck, "*End Step", "*Output, field, frequency=5\n*End Step"))
        status, times, rows = first.status, first.times.tolist(), Path("out/history.csv").read_bytes()
        again = ifsim.run("job.inp", output="out", resume=True)
        assert (again.status, again.times.tolist(), Path("out/history.csv").read_bytes()) == (status, times, rows)
