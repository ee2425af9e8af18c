import os
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import psutil
import pytest
from helpers import NOTCH, PLATE, command, edited, error_of, needs_torch, rows_in, start, wait_until, write
from pytest import approx

import ifsim
from ifsim.cli import main
from ifsim.deck.build import read_deck
from ifsim.machine.parallel import available_cores


def test_combinations():
    study = read_deck(
        write(NOTCH + '*Study\n(h, element) = (8, "CPE8"), (max(1, 2), CPE4)\nLENGTH = 4, 2 * 3,\n'), {}
    ).study
    assert [tuple(values.values()) for values in study] == [
        (8, "CPE8", 4),
        (8, "CPE8", 6),
        (2, "CPE4", 4),
        (2, "CPE4", 6),
    ]


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ("hh = 1, 2", "did you mean h?"),
        ("(h, pull) = (1, 2), (3)", "one value for each"),
        ("h = 1\nh = 2", "one line only"),
        ("\n".join(f"{name} = {'1, ' * 30}" for name in ("h", "pull", "length")), "limit of 10000"),
    ],
)
def test_mistakes(lines, words):
    assert words in error_of(f"{NOTCH}*Study\n{lines}\n")


@pytest.mark.usefixtures("all_cores")
def test_a_failed_run_is_a_row_and_resume_skips_the_finished():
    write(PLATE + '*Study\npull = 0.001, "=1+1", 0.003\n*Reference Run\npull = 0.002\n')
    done = command("job.inp", "-o", "out")
    table = ifsim.read("out").study
    assert done.returncode == 1 and table["status"].tolist() == ["completed", "failed", "completed"]
    assert table["largest_load"][::2] == approx([30, 90]) and table["reaction_error"][::2] == approx([50, 50])
    assert "job.inp:29:" in table["reason"][1] and "\n'=1+1," in Path("out/study.csv").read_text()
    assert len(list(Path("out").glob("reference_*"))) == 1
    stamp = Path("out/run_001/history.csv").stat().st_mtime_ns
    write(PLATE + "*Study\npull = 0.001, 0.004\n")
    assert command("job.inp", "-o", "out", "--resume").returncode == 0
    assert Path("out/run_001/history.csv").stat().st_mtime_ns == stamp and not Path("out/run_003").exists()
    assert ifsim.read("out").study["largest_load"] == approx([30, 120]) and np.isnan(table["peak_load"]).all()
    assert (
        main(["report", "out"])
        == main(["plot", "out"])
        == main(["plot", "out", "-x", "pull", "-y", "largest_load"])
        == 0
    )
    assert "run_002" in Path("out/report.html").read_text()


@pytest.mark.usefixtures("all_cores")
@needs_torch
def test_runs_share_their_coarse_run_and_their_search():
    deck = edited(NOTCH, "*Training, ", "*Search, trials=2\nfilters, 6, 8\n*Training, ", "epochs = 12", "epochs = 4")
    write(deck + '*Study\nsolver = "monolithic", "ifenn"\nh = 4, 2\n*Reference Run\nsolver = "monolithic"\n')
    assert command("job.inp", "-o", "out", "--set", "guard=1").returncode == 0
    table = ifsim.read("out").study
    assert [name.split("_")[0] for name in sorted(os.listdir("out/shared"))] == ["network", "training"]
    assert not list(Path("out").glob("reference_*")) and rows_in("out/run_004/Net_search.csv") == 2
    assert (
        table["loss"][2] == table["loss"][3]
        and (table["reaction_error"][:2] == 0).all()
        and (table["reaction_error"][2:] > 0).all()
    )


@contextmanager
def scheduler(workers, *options):
    """Its address, and the list of processes that are killed at the end."""
    from distributed import Client

    dask = [sys.executable, "-m", "dask"]
    environment = {name: value for name, value in os.environ.items() if "_NUM_THREADS" not in name}
    settings = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, "env": environment}
    local = ["--host", "127.0.0.1", "--scheduler-file", "scheduler.json"]
    local += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    processes = [subprocess.Popen([*dask, "scheduler", "--port", "0", *local], **settings)]
    try:
        for _ in range(workers):
            processes.append(subprocess.Popen([*dask, "worker", "--nthreads", "1", *options, *local], **settings))
        with Client(scheduler_file="scheduler.json", timeout=120) as client:
            client.wait_for_workers(workers, timeout=120)
            address = client.scheduler.address
        yield address, processes
    finally:
        for process in processes:
            with suppress(psutil.NoSuchProcess):
                for member in (*psutil.Process(process.pid).children(recursive=True), process):
                    member.kill()
            process.wait()


@pytest.mark.usefixtures("all_cores")
def test_a_run_gets_the_cores_of_its_worker(monkeypatch):
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    write(PLATE + "*Study\npull = 0.001, 0.002\n")
    with scheduler(1) as (address, _):
        for options, count in (([], available_cores()), (["--threads", "1"], 1)):
            assert command("job.inp", "-o", "out", "--scheduler", address, *options).returncode == 0
            assert f"\nthreads: {count}\n" in Path("out/run_002/job.log").read_text()


@pytest.mark.slow
def test_a_real_scheduler_redoes_the_run_of_a_killed_worker():
    with scheduler(2, "--no-nanny") as (address, processes):
        write(NOTCH + "*Study\npull = 0.004, 0.0041, 0.0042\n")
        processes.append(start("job.inp", "-o", "out", "--set", "increment=0.001", "--scheduler", address))
        wait_until(lambda: min(rows_in(f"out/run_00{number}/history.csv") for number in (1, 2)) > 5, processes[-1])
        assert not Path("out/run_001/summary.json").exists() and not Path("out/run_002/summary.json").exists()
        processes[1].kill()
        assert processes[-1].wait(300) == 0
    results = ifsim.read("out")
    assert results.study["status"].tolist() == ["completed"] * 3
    assert all(run.history["increment"].tolist() == list(range(1, 1001)) for run in results.runs.values())
