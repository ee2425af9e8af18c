import pytest
from helpers import NOTCH, run, write
from hypothesis import HealthCheck, settings

from ifsim.machine.parallel import use_threads

pytest.register_assert_rewrite("tangents")
# Before a test module imports torch: its OpenMP workers spin unless they are told otherwise as it loads.
use_threads(None)
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def notch(tmp_path_factory):
    """The small notch by FEM and by I-FENN. Tests only read these."""
    folder = tmp_path_factory.mktemp("notch")
    deck = write(NOTCH, folder / "job.inp")
    return {solver: run(deck, folder / solver, solver=solver) for solver in ("monolithic", "ifenn")}
