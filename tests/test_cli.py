import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import COMMAND, NOTCH, PLATE, ROOT, command, edited, needs_posix, needs_torch, write

import ifsim
from ifsim.cli import main
from ifsim.deck.keywords import KEYWORDS
from ifsim.machine import parallel


def test_a_run_from_a_pipe():
    write(NOTCH, "my job.inp")
    done = command("my job", "--set", "h=2")
    assert done.returncode == 0 and "\x1b" not in done.stdout and not done.stderr
    assert all(
        words in done.stdout for words in ("Analysis 100%", "peak load", "damage onset", "my job_results/my job.pvd")
    )
    assert command("my job", "--quiet").stdout == ""


def test_kernels_are_compiled_whatever_the_environment_asks_of_numba():
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    assert command(write(PLATE), env=environment).returncode == 0
    program = [sys.executable, "-c", "import ifsim; ifsim.run('job.inp')"]
    assert "NUMBA_DISABLE_JIT is set" in subprocess.run(program, env=environment, capture_output=True, text=True).stderr


@needs_posix
def test_a_terminal_gets_a_progress_bar():
    ours, theirs = os.openpty()
    subprocess.run([*COMMAND, write(PLATE)], stdout=theirs, env=os.environ | {"TERM": "xterm"}, check=True)
    assert "━" in os.read(ours, 65536).decode(errors="replace")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["jb.inp"], "did you mean job.inp?"),
        (["reprot"], "did you mean report?"),
        (["."], "is not a file"),
        (["job", "--set", "pull"], "NAME=VALUE"),
        (["job", "--set", "pull=0,5"], "decimal comma"),
        (["job", "--threads", "0"], "from 1 to"),
        (["job", "--train-only"], "*Network"),
        (["job", "--scheduler", "tcp://127.0.0.1:1"], "has none"),
        (["help", "Elastik"], "did you mean *Elastic?"),
    ],
)
def test_wrong_calls_exit_2_and_write_nothing(arguments, words):
    write(PLATE)
    done = command(*arguments)
    assert (
        done.returncode == 2 and words in done.stderr and "Traceback" not in done.stderr and os.listdir() == ["job.inp"]
    )


def test_help_covers_every_keyword(capsys):
    for keyword in KEYWORDS:
        assert main(["help", *f"*{keyword.name.upper()}".split()]) == 0
        text = capsys.readouterr().out
        assert all(option.name in text for option in (*keyword.options, *keyword.fields))


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["help"], "torch numba vtkmodules scipy lark"),
        (["job", "--check", "--set", "solver=ifenn"], "torch numba vtkmodules scipy"),
        (["job"], "torch vtkmodules matplotlib"),
    ],
)
def test_heavy_libraries_load_only_when_needed(arguments, unwanted):
    write(NOTCH)
    script = (
        f"import sys, ifsim.cli; assert ifsim.cli.main({arguments}) == 0; "
        f"print(*set({unwanted.split()}) & set(sys.modules), file=sys.stderr)"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stderr == "\n"


def test_without_mkl_another_solver_steps_in():
    environment = os.environ | {"IFSIM_MKL": "none"}
    assert command(write(PLATE), "-o", "out", env=environment).returncode == 0
    assert ifsim.read("out").summary["linear"] in ("cholmod", "superlu")
    done = command(write(edited(PLATE, "*Static", "*Static\n*Solver, linear=pardiso")), env=environment)
    assert done.returncode == 2 and "job.inp:26: linear=pardiso needs" in done.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a limit on the address space")
def test_a_model_too_large_for_memory_is_refused():
    import resource

    deck = edited(
        NOTCH,
        "0, 0, 40, 40",
        "0, 0, 0, 40, 40, 40",
        "Corner, 1",
        "Corner, PINNED\nTop, 3",
        "type=<solver>",
        "linear=superlu",
    )
    done = command(
        write(deck),
        "--set",
        "element=C3D8",
        "--set",
        "h=0.8",
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (2**32,) * 2),
    )
    assert done.returncode == 2 and "GB of memory, past the limit of" in done.stderr and os.listdir() == ["job.inp"]


@needs_torch
@pytest.mark.usefixtures("all_cores")
def test_threads_govern_every_library():
    script = """
import ifsim.cli
ifsim.cli.main(["job.inp", "--threads", "1", "--set", "solver=ifenn", "--set", "epochs=1", "--quiet"])
import numba, threadpoolctl, torch
pools = [pool["num_threads"] for pool in threadpoolctl.threadpool_info()]
print({numba.config.NUMBA_NUM_THREADS, torch.get_num_threads(), ifsim.machine.parallel.threads(), *pools})
"""
    write(NOTCH)
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "{1}\n"


@pytest.mark.usefixtures("all_cores")
def test_the_default_threads_respect_affinity_and_the_queue(monkeypatch):
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {3}, raising=False)
    assert parallel.available_cores() == 1
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(64)))
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")
    assert parallel.available_cores() == 1


def test_examples_keep_a_file_that_was_edited(capsys):
    assert main(["examples", "ex"]) == 0
    edit = write("mine", "ex/l_panel/l_panel.inp")
    assert main(["examples", "ex"]) == 0 and edit.read_text() == "mine" and "kept your" in capsys.readouterr().err


def test_the_copied_examples_have_their_ground_motion():
    assert main(["examples", "ex"]) == 0
    assert main(["ex/frame/frame.inp", "--check", "--set", "load=shake"]) == 0


def test_the_wheel_works_outside_the_checkout_and_read_only():
    ignored = shutil.ignore_patterns(".*", "__pycache__", "build", "*.egg-info", "*_results", "tests")
    shutil.copytree(ROOT, "source", ignore=ignored)
    subprocess.run(
        [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--no-compile", "--target", "site", "./source"],
        check=True,
    )
    # Permissions do not bind root, so a file stands where each cache folder would go.
    for package in [path.parent for path in Path("site/ifsim").rglob("__init__.py")]:
        (package / "__pycache__").touch()
    environment = os.environ | {
        "PYTHONPATH": str(Path("site").resolve()),
        "XDG_CACHE_HOME": str(Path("cache").resolve()),
    }
    assert command("examples", "ex", env=environment).returncode == 0
    runs = [
        command("ex/single_notch_tension/single_notch_tension.inp", "-o", "out", "--set", "h=10", env=environment)
        for _ in range(2)
    ]
    assert [(done.returncode, "Compiling" in done.stdout) for done in runs] == [(0, True), (0, False)]
    assert command("report", "out", env=environment).returncode == 0
