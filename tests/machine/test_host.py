"""The Python interface leaves its host process as it found it."""

import os
import subprocess
import sys

import pytest
from helpers import NOTCH, PLATE, needs_torch, write

import ifsim

SETTINGS = """
import ctypes, gc, logging, os, signal, sys, warnings
import numpy, scipy.linalg, threadpoolctl

tuned = []
class Watched(ctypes.CDLL):
    def __getattr__(self, name):
        tuned.extend([name] * (name == "mallopt"))
        return super().__getattr__(name)
ctypes.CDLL = Watched
pools = threadpoolctl.ThreadpoolController()

def settings():
    return (
        dict(os.environ), list(tuned), gc.get_threshold(), signal.getsignal(signal.SIGINT), numpy.geterr(),
        numpy.random.get_state()[1].tolist(), [pool.num_threads for pool in pools.lib_controllers],
    )
"""


def printed(script):
    environment = {
        name: value
        for name, value in os.environ.items()
        if not any(word in name for word in ("_NUM_THREADS", "KMP_", "GOMP_", "NCPUS"))
    }
    write(script, "host.py")
    done = subprocess.run([sys.executable, "host.py"], capture_output=True, text=True, env=environment)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


@pytest.mark.parametrize("deck", [PLATE, PLATE + "*Study\npull = 0.001, 0.002\n"], ids=["job", "study"])
def test_neither_the_import_nor_a_run_changes_a_setting(deck):
    write(deck)
    script = """
if __name__ == "__main__":
    import distributed
    before, level = settings(), logging.getLogger("distributed").level
    import ifsim
    print(settings() == before, ifsim.run("job.inp", threads=1).status, settings() == before)
    print(logging.getLogger("distributed").level == level)
"""
    assert printed(SETTINGS + script) == ["True", "completed", "True", "True"]


def test_only_the_command_tunes_malloc():
    script = """
import atexit, ifsim.cli
atexit.register(lambda: print(len(tuned) > 0))
sys.argv = ["ifsim", "job.inp", "--check", "--quiet"]
ifsim.cli.start()
"""
    write(PLATE)
    assert printed(SETTINGS + script) == [str(sys.platform != "win32")]


@needs_torch
def test_a_search_leaves_the_seed_and_threads_of_torch_and_the_log_of_optuna():
    write(NOTCH.replace("*Step", "*Search, trials=1\nfilters, 2, 3\n*Step"))
    script = """
import ifsim, optuna, torch
torch.set_num_threads(3)
state = lambda: (torch.get_num_threads(), torch.get_rng_state().tolist(), optuna.logging.get_verbosity())
before = state()
print(ifsim.run("job.inp", {"epochs": 1}, threads=1, train_only=True).status, state() == before)
"""
    assert printed(script) == ["completed", "True"]


def test_the_threads_hold_during_a_run():
    script = """
import numpy, threadpoolctl, ifsim, ifsim.jobs.launch as launching
from ifsim.machine.parallel import available_cores, threads
def launch(*arguments, launch=launching.launch):
    blas = {pool["num_threads"] for pool in threadpoolctl.threadpool_info() if pool["internal_api"] == "openblas"}
    print(blas <= {1}, threads() == (count or available_cores()))
    return launch(*arguments)
launching.launch = launch
for count in (2, 1, None):
    ifsim.run("job.inp", threads=count)
"""
    write(PLATE)
    assert printed(script) == ["True"] * 6
    with pytest.raises(ifsim.InputError, match="whole number"):
        ifsim.run("job.inp", threads=-1)
