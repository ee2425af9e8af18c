import gc
import os
from importlib.util import find_spec

import pytest
from helpers import NOTCH, run, write
from hypothesis import HealthCheck, settings

from ifsim.machine.memory import keep_freed_memory
from ifsim.machine.parallel import requested_threads, use_threads

pytest.register_assert_rewrite("tangents")
# Threads that outnumber the cores spin at each barrier, so a worker is granted one core, as a batch queue would do it.
if "PYTEST_XDIST_WORKER" in os.environ:
    os.environ["NCPUS"] = "1"
# Before a test module imports torch: its OpenMP workers spin unless they are told otherwise as it loads.
use_threads(None)
# As the command does. A worker holds many libraries, whose objects would be collected again and again.
gc.set_threshold(400_000, 20, 100)
keep_freed_memory()
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
REFUSALS = {"torch": "needs PyTorch, which is not installed", "pyamg": "pip install pyamg"}
MISSING = [library for library in REFUSALS if find_spec(library) is None]


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    """A test is skipped if ifsim refused its deck for lack of a library that has no wheel on this platform."""
    report = yield
    for library in MISSING if report.failed and call.excinfo else ():
        if REFUSALS[library] in f"{call.excinfo.value}{report.capstderr}":
            report.outcome, report.longrepr = "skipped", (*item.location[:2], f"{library} is not installed")
    return report


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def granted_threads():
    """A count that one test asks for would otherwise hold for the worker's later ones."""
    yield
    if requested_threads():
        use_threads(None)


@pytest.fixture
def all_cores(monkeypatch):
    with monkeypatch.context() as patch:
        patch.delenv("NCPUS", raising=False)
        use_threads(None)
        yield
    use_threads(None)


@pytest.fixture(scope="session")
def notch(tmp_path_factory):
    """The small notch by FEM and by I-FENN. Tests only read these."""
    folder = tmp_path_factory.mktemp("notch")
    deck = write(NOTCH, folder / "job.inp")
    return {solver: run(deck, folder / solver, solver=solver) for solver in ("monolithic", "ifenn")}
