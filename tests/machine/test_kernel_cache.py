"""A cache of compiled kernels that is damaged, out of date or on a full disk, in a copy of ifsim/machine."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import ROOT, write

PROGRAM = """
from ifsim.kernels import scaled
from ifsim.machine.compiled import announcing_compilation
with announcing_compilation(lambda: print("compiling")):
    print(scaled(2.0))
"""
FULL_DISK = """
import errno, os
def full(*_):
    raise OSError(errno.ENOSPC, "No space left on device")
import ifsim.kernels
os.replace = full
"""


def output(prologue=""):
    environment = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    done = subprocess.run(
        [sys.executable, "-B", "-c", prologue + PROGRAM], capture_output=True, text=True, env=environment
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def cached(suffix):
    return list(Path("ifsim/__pycache__").glob(f"*{suffix}"))


@pytest.fixture(autouse=True)
def package(scratch_folder):
    """Its kernel calls a helper in a second file, which takes a constant from a third."""
    shutil.copytree(ROOT / "ifsim" / "machine", "ifsim/machine", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("__init__", "data/__init__"):
        write("", f"ifsim/{name}.py")
    write("FACTOR = 3.0\n", "ifsim/data/constants.py")
    write(
        "from ifsim.data import (\n    constants,\n)\nfrom ifsim.machine.compiled import helper\n"
        "@helper\ndef factor():\n    return constants.FACTOR\n",
        "ifsim/helpers.py",
    )
    write(
        "from ifsim.helpers import factor\nfrom ifsim.machine.compiled import kernel\n"
        "@kernel\ndef scaled(x):\n    return factor() * x\n",
        "ifsim/kernels.py",
    )


DAMAGE = {
    "an empty index": (".nbi", lambda data: b""),
    "half of the code": (".nbc", lambda data: data[: len(data) // 2]),
    "zeros within the code": (".nbc", lambda data: data[:300] + bytes(600) + data[900:]),
}


@pytest.mark.parametrize(("suffix", "damaged"), DAMAGE.values(), ids=DAMAGE)
def test_a_damaged_file_is_compiled_again_once(suffix, damaged):
    output()
    (file,) = cached(suffix)
    file.write_bytes(damaged(file.read_bytes()))
    assert [output(), output()] == [["compiling", "6.0"], ["6.0"]]


def test_a_change_in_a_file_that_a_kernel_uses_compiles_it_again():
    assert output() == ["compiling", "6.0"]
    write("FACTOR = 4.0\n", "ifsim/data/constants.py")
    assert output() == ["compiling", "8.0"] and len(cached(".nbi")) == 1
    write("", "ifsim/unrelated.py")
    assert output() == ["8.0"]


def test_a_full_disk_does_not_stop_a_kernel():
    assert [output(FULL_DISK), output()] == [["compiling", "6.0"]] * 2


def test_no_function_that_a_kernel_calls_without_inlining_reorders_its_arithmetic():
    from ifsim.materials import concrete_kernels

    options = [each.targetoptions for each in vars(concrete_kernels).values() if hasattr(each, "targetoptions")]
    assert len(options) > 10 and all(each["fastmath"] is False for each in options)
