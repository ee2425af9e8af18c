"""tests/data/format_3 was written at commit da8ee2b, and must never be written again.

Its `curves` are those to which that release resumed the stopped runs.
"""

import shutil
from inspect import signature
from pathlib import Path

import pytest
from helpers import DATA

import ifsim
from ifsim.cli import main
from ifsim.output.stored_names import CURVE, EFFORT, FRAMES, HISTORY, PROGRESS, PROGRESS_PARTS
from ifsim.postproc.results import read_table

RUNS = ["hinge", "sudden", "factor", "hourglass", "concrete", "anchored"]


@pytest.fixture(autouse=True)
def old(scratch_folder):
    shutil.copytree(DATA / "format_3", "old")


@pytest.mark.parametrize("name", RUNS)
def test_a_stopped_run_opens_and_resumes_to_the_released_curve(name):
    assert ifsim.read(f"old/{name}").status == "stopped"
    resumed = ifsim.run(f"old/{name}.inp", {"cap": 1000}, output=f"old/{name}", resume=True)
    assert resumed.status == "completed"
    assert "Resuming after" in Path(f"old/{name}/{name}.log").read_text()
    curve = read_table(Path(f"old/curves/{name}.csv"))
    for column in ("time", "displacement", "load"):
        assert resumed.curve[column] == pytest.approx(curve[column], rel=1e-5, abs=1e-9), column


def test_a_stored_network_is_used_as_it_is():
    results = ifsim.run("old/anchored.inp", {"cap": 1000}, output="old/anchored")
    assert not results.summary["seconds"]["training"] and results.history["solver"][-1] == "ifenn"


def test_a_results_folder_gives_its_report():
    assert main(["report", "old/concrete"]) == 0 and "First cracking" in Path("old/concrete/report.html").read_text()


@pytest.mark.parametrize(
    ("name", "changes"),
    [("hinge", ["a hinge"]), ("hourglass", ["hourglass control"]), ("sudden", [f"step {n}" for n in (1, 2, 3, 4)])]
    + [("factor", ["step 1"]), ("concrete", [])],
)
def test_a_run_that_goes_on_as_it_began_says_so_each_time(name, changes):
    for cap in (3, 4):
        warnings = ifsim.run(f"old/{name}.inp", {"cap": cap}, output=f"old/{name}", resume=True).summary["warnings"]
        begun = [text for text in warnings if text.startswith("the run began with")]
        assert len(begun) == len(changes) and all(words in text for words, text in zip(changes, begun))


@pytest.mark.parametrize("names", [PROGRESS, *PROGRESS_PARTS.values(), EFFORT, HISTORY, CURVE, FRAMES])
def test_a_checkpoint_has_a_name_for_every_field(names):
    parts = PROGRESS_PARTS if names is PROGRESS else ()
    assert sorted([*names.fields.values(), *parts]) == sorted(signature(names.kind).parameters)
