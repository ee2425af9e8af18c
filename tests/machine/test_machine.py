"""Limits, libraries and files of the machine that are not as they should be."""

import json
import math
import os
import shutil
from collections import Counter
from pathlib import Path

import psutil
import pytest
from helpers import PLATE, command, edited, run, write

import ifsim
from ifsim.cli import main
from ifsim.linalg import mkl
from ifsim.linalg.choice import unavailable
from ifsim.machine import cgroups, memory, parallel

needs_mkl = pytest.mark.skipif(unavailable("pardiso") is not None, reason="Intel MKL is not installed")

GROUPS = {
    "version 2": (
        "0::/queue/job/task",
        {"queue/job/task/memory.max": "max", "queue/job/memory.max": "9000", "queue/memory.max": "5000"}
        | {"queue/job/task/cpu.max": "max 100000", "queue/job/cpu.max": "50000 100000"},
    ),
    "version 1": (
        "5:pids:/other\n4:memory:/queue/job\n3:cpu,cpuacct:/queue/job\n0::/",
        {"memory/queue/job/memory.limit_in_bytes": str(2**63 - 4096), "memory/queue/memory.limit_in_bytes": "5000"}
        | {"cpu,cpuacct/queue/job/cpu.cfs_quota_us": "-1", "cpu,cpuacct/queue/job/cpu.cfs_period_us": "100000"}
        | {"cpu,cpuacct/queue/cpu.cfs_quota_us": "50000", "cpu,cpuacct/queue/cpu.cfs_period_us": "100000"},
    ),
    "container": ("0::/not/mounted", {"memory.max": "5000", "cpu.max": "50000 100000"}),
}


@pytest.mark.parametrize(("membership", "files"), GROUPS.values(), ids=GROUPS)
@pytest.mark.usefixtures("all_cores")
def test_the_limits_of_a_parent_cgroup(monkeypatch, capsys, membership, files):
    monkeypatch.setattr(cgroups, "_MEMBERSHIP", write(membership + "\n", "cgroup"))
    monkeypatch.setattr(cgroups, "_ROOT", Path("groups"))
    assert cgroups.memory_limit() == cgroups.cpu_limit() == math.inf
    for name, text in files.items():
        write(text + "\n", f"groups/{name}")
    assert (cgroups.memory_limit(), cgroups.cpu_limit(), parallel.available_cores()) == (5000, 0.5, 1)
    assert main([str(write(PLATE)), "--check"]) == 2 and "past the limit" in capsys.readouterr().err


def break_mkl(how):
    if how == "64-bit integers":
        return {"MKL_INTERFACE_LAYER": "ILP64"}
    if how == "cannot be loaded":
        # Without its other libraries, the one that dispatches ends the process.
        return {"IFSIM_MKL": shutil.copy(mkl.library_path(), ".")}
    return {"IFSIM_MKL": str(write("text", "libmkl_rt.so")) if how == "libmkl_rt.so" else "gone.so"}


@needs_mkl
@pytest.mark.parametrize("how", ["64-bit integers", "cannot be loaded", "libmkl_rt.so", "not a file"])
def test_auto_falls_back_from_a_broken_mkl_and_says_so(how):
    environment = os.environ | break_mkl(how)
    done = command(write(PLATE), "-o", "out", env=environment)
    results = ifsim.read("out")
    (warning,) = results.summary["warnings"]
    assert done.returncode == 0 and results.history["Right.RF1"] == pytest.approx([60])
    assert how in warning and f"falls back to {results.summary['linear']}" in warning in done.stderr
    done = command(write(edited(PLATE, "*Static", "*Static\n*Solver, linear=pardiso")), env=environment)
    assert done.returncode == 2 and done.stderr.startswith("job.inp:26: linear=pardiso") and how in done.stderr


@needs_mkl
@pytest.mark.parametrize(
    ("code", "words"), [(-2, "out of memory"), (-3, "reorder"), (-4, "singular"), (-8, "32-bit"), (-99, "error -99")]
)
def test_each_error_of_pardiso_has_its_own_message(monkeypatch, code, words):
    def failing(*arguments):
        arguments[-1]._obj.value = code

    monkeypatch.setattr(mkl.library(), "pardiso", failing)
    reason = run(PLATE).summary["reason"]
    assert words in reason and ("singular" in reason) == (code == -4)


@pytest.mark.parametrize(("refusals", "status"), [(3, "completed"), (1000, "stopped")])
def test_a_file_that_another_program_holds_is_tried_again(monkeypatch, refusals, status):
    run(PLATE)
    attempts = Counter()

    def held(action):
        def attempt(*paths, **options):
            name = Path(paths[-1]).name
            attempts[action, name] += 1
            if name in ("job.pvd", "frame_000001.vtu") and attempts[action, name] <= refusals:
                raise PermissionError(13, "Access is denied")
            return action(*paths, **options)

        return attempt

    monkeypatch.setattr("ifsim.output.folder.time.sleep", lambda seconds: None)
    monkeypatch.setattr(os, "replace", held(os.replace))
    if status == "completed":
        monkeypatch.setattr(os, "unlink", held(os.unlink))
    write(PLATE)
    assert main(["job.inp", "-o", "out"]) == (status == "stopped")
    summary = json.loads(Path("out/summary.json").read_text())
    assert summary["status"] == status and ("job.pvd: Access is denied" in summary["reason"]) == (status == "stopped")


def test_free_memory_is_what_psutil_says():
    assert memory._free_bytes() == pytest.approx(psutil.virtual_memory().available, rel=0.25)
