"""What ifsim does where torch or PyAMG has no wheel, and on Windows."""

import configparser
import os
import shutil
import subprocess
import sys
from importlib.machinery import ModuleSpec
from pathlib import Path

import pytest
from helpers import DATA, NOTCH, PLATE, ROOT, command, edited, run, write
from packaging.requirements import Requirement

import ifsim
from ifsim.cli import main
from ifsim.linalg import choice
from ifsim.network import availability

ANCHORED = edited(NOTCH, 'anchor = "no"', 'anchor = "yes"', 'solver = "monolithic"', 'solver = "ifenn"')


@pytest.fixture
def no_torch(monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)


def test_without_torch_training_is_refused_before_anything_is_written(no_torch, capsys):
    assert main([str(write(ANCHORED))]) == 2 and os.listdir() == ["job.inp"]
    message = capsys.readouterr().err
    assert message.startswith("job.inp:26: training a network needs PyTorch") and "preset=interpolation" in message
    assert main(["job.inp", "--check"]) == 0 and "needs PyTorch" in capsys.readouterr().err


def test_without_torch_all_but_training_runs(no_torch):
    assert run(ANCHORED, solver="monolithic").status == "completed"
    interpolating = edited(ANCHORED, "name=Net", "name=Net, preset=interpolation", "*Training, adam=<epochs>\n", "")
    assert run(interpolating).history["solver"][-1] == "ifenn"
    shutil.copytree(DATA / "format_3", "old")
    assert ifsim.run("old/anchored.inp", {"cap": 99}, output="old/anchored").history["solver"][-1] == "ifenn"


def test_a_torch_that_cannot_be_loaded_fails_only_the_runs_of_a_study_that_train():
    write('raise OSError("libc10 is missing")', "site/torch/__init__.py")
    environment = os.environ | {"PYTHONPATH": str(Path("site").resolve())}
    done = command(write(ANCHORED + '*Study\nsolver = "monolithic", "ifenn"\n'), "-o", "out", env=environment)
    study = ifsim.read("out").study
    assert done.returncode == 1 and study["status"][0] == "completed"
    assert "needs PyTorch, which cannot be loaded (libc10 is missing)" in study["reason"][1]


def test_without_pyamg_a_large_model_is_solved_directly(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "pyamg", None)
    assert choice.choose("auto", 500_000, 3) != "multigrid"
    assert "pip install pyamg" in choice.fallback_warnings(500_000, 3, direct=False)[-1]
    assert not any("pyamg" in warning for warning in choice.fallback_warnings(5_000, 3, direct=False))
    assert main([str(write(edited(PLATE, "*Static", "*Static\n*Solver, linear=multigrid")))]) == 2
    assert "job.inp:26: linear=multigrid needs `pip install pyamg`" in capsys.readouterr().err


@pytest.mark.skipif(choice.unavailable("pardiso") is not None, reason="Intel MKL is not installed")
@pytest.mark.parametrize(("platform", "loads_openmp"), [("win32", False), ("linux", True)])
def test_on_windows_mkl_runs_without_openmp_beside_torch(platform, loads_openmp):
    script = f"""
import sys, types, threadpoolctl, ifsim, ifsim.linalg.mkl as mkl
mkl.sys = types.SimpleNamespace(**vars(sys) | {{"platform": "{platform}", "modules": {{"torch": sys}}}})
print(ifsim.run("job.inp").summary["linear"], any(p["prefix"] == "libiomp" for p in threadpoolctl.threadpool_info()))
"""
    write(PLATE)
    environment = os.environ | {"MKL_THREADING_LAYER": "INTEL"}
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, env=environment)
    assert done.stdout == f"pardiso {loads_openmp}\n"


def test_on_windows_torch_is_not_loaded_beside_another_openmp(monkeypatch):
    write("", "torch/lib/libiomp5md.dll")
    monkeypatch.setattr(availability, "sys", type("Windows", (), {"platform": "win32", "modules": {}}))
    monkeypatch.setattr(availability, "find_spec", lambda name: ModuleSpec(name, None, origin="torch/__init__.py"))
    monkeypatch.setattr(availability, "import_module", lambda name: pytest.fail("torch was loaded"))
    monkeypatch.setattr("threadpoolctl.threadpool_info", lambda: [{"prefix": "libiomp", "filepath": "conda.dll"}])
    assert "cannot be in one process with conda.dll" in availability.training_obstacle()


@pytest.mark.parametrize(
    ("system", "machine", "kernel", "python", "wanted"),
    [
        ("linux", "x86_64", "#1 SMP Debian 6.1.0-13", "3.15", True),
        ("linux", "aarch64", "#1 SMP", "3.11", True),
        ("win32", "AMD64", "10.0.22631", "3.13", True),
        ("darwin", "arm64", "Darwin Kernel Version 22.6.0", "3.14", True),
        ("darwin", "arm64", "Darwin Kernel Version 22.6.0", "3.15", False),
        ("darwin", "arm64", "Darwin Kernel Version 23.0.0", "3.15", True),
        ("darwin", "x86_64", "Darwin Kernel Version 23.0.0", "3.12", False),
    ],
)
def test_torch_is_required_only_where_it_has_a_wheel(system, machine, kernel, python, wanted):
    setup = configparser.ConfigParser()
    setup.read(ROOT / "setup.cfg")
    lines = [line for line in setup["options"]["install_requires"].splitlines() if line.startswith("torch")]
    where = {"sys_platform": system, "platform_machine": machine, "platform_version": kernel, "python_version": python}
    assert any(Requirement(line).marker.evaluate(where) for line in lines) == wanted
