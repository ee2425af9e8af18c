"""Runs the command under mpiexec."""

import os
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest
from helpers import write

import ifsim

MPIEXEC = shutil.which("mpiexec", path=os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]))
needs_petsc = pytest.mark.skipif(
    not (MPIEXEC and find_spec("petsc4py") and find_spec("mpi4py")), reason="PETSc or MPI is not installed"
)
# Open MPI: also as root, with more processes than cores, and through shared memory alone.
_SETTINGS = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    "OMPI_MCA_btl": "self,vader",
}


def started(count, *arguments, program=("-m", "ifsim"), **variables):
    words = [MPIEXEC, "-n", count, sys.executable, "-P", *program, *arguments]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "stdin": subprocess.DEVNULL}
    return subprocess.Popen(list(map(str, words)), text=True, env=os.environ | _SETTINGS | variables, **pipes)


def ended(process, seconds=300):
    """Its status, its output, and both streams together: Open MPI at times passes a line on to the wrong one."""
    try:
        output, errors = process.communicate(timeout=seconds)
    except subprocess.TimeoutExpired:
        process.terminate()
        raise
    return process.returncode, output, output + errors


def run_on(count, deck, *arguments, output=None, status=0, **variables):
    path, output = write(deck) if isinstance(deck, str) else deck, output or f"on_{count}"
    found, _, errors = ended(started(count, path, "-o", output, *arguments, **variables))
    assert found == status, errors
    return ifsim.read(output)
