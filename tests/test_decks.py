"""Every example deck runs, shortened, and every deck in the docs passes the checks."""

import re
import shutil

import pytest
from helpers import ROOT, write

import ifsim
from ifsim.cli import main
from ifsim.deck.reference import markdown

DECKS = ROOT / "decks"
ELSEWHERE = ("validation", "fit", "pretraining")
BRIEF = {"increment": 0.16, "adam": 1, "batch": 4096}
SHEAR = BRIEF | {"mesh": "../single_notch_shear/coarse_mesh.inp"}
LONG_STUDIES = ("networks", "shear_tolerances", "single_notch_times", "double_notch_times", "full_and_modified_newton")
SHORTENED = {
    "calibration": {"h": 5},
    "phase_field": {"length": 80, "lift": 0.3},
    "double_notch_tension": {"h": 5},
    "curved_crack": {"length": 30, "lift": 0.3},
    "twisted_prism": {"h": 20, "size": 10, "stop": 0.95},
    "l_panel": {"h": 25},
    "notched_beam": {"h": 10},
    "notched_plate": {},
    "post_tensioned_beam": {},
    "slab": {"h": 1000},
    "frame": {"h": 1600},
    "shaken_wall": {"h": 600, "peak": 1e5, "duration": 0.6},
    "wall_on_footing": {"h": 600},
    "notched_block": {"h": 8, "stop": 0.8},
    "reinforced_beam": {"h": 100},
    "single_notch_shear": {"mesh": "coarse_mesh.inp", "solver": "ifenn", "epochs": 1},
    "single_notch_tension": {"h": 5},
    "snap_back_bar": {"h": 1},
    "single_notch": BRIEF,
    "double_notch": BRIEF | {"h": 5},
    "shear": SHEAR,
    "mesh_independence": BRIEF,
    "networks": BRIEF,
    "full_and_modified_newton": BRIEF | {"h": 10, "guard": 0.25},
    "single_notch_times": BRIEF | {"guard": 0.25},
    "double_notch_times": BRIEF | {"guard": 0.25},
    "shear_tolerances": SHEAR | {"guard": 0.25},
    "search": SHEAR | {"trials": 2},
}


@pytest.mark.parametrize(
    "deck",
    [
        pytest.param(path, marks=[pytest.mark.slow] * (path.stem in LONG_STUDIES))
        for path in sorted(DECKS.glob("*/*.inp"))
        if "_mesh" not in path.name and path.parent.name not in ELSEWHERE
    ],
    ids=lambda path: path.stem,
)
def test_an_example_runs(deck):
    trains_only = deck.stem in ("networks", "search")
    results = ifsim.run(deck, SHORTENED[deck.stem], output="out", train_only=trains_only)
    assert results.status == "completed", "\n".join(results.summary["warnings"])
    if deck.stem == "post_tensioned_beam":
        camber = results.history["Midspan.U2"]
        assert 1.5 < camber[-1] / camber[0] < 3 and not results.summary["first_cracking"]
        return
    for run in results.runs.values() or [results]:
        assert run.summary["network"]["rse"] > 0 if trains_only else run.history["max_damage"][-1] > 0.2


@pytest.mark.parametrize(
    "deck", [path for name in ELSEWHERE for path in sorted(DECKS.glob(f"{name}/*.inp"))], ids=lambda path: path.stem
)
def test_a_longer_example_passes_the_checks(deck, capsys):
    assert main([str(deck), "--check"]) == 0 and not capsys.readouterr().err


def test_the_keyword_reference_is_current():
    assert (ROOT / "docs" / "keywords.md").read_text("utf-8") == markdown()


PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_decks_in_the_docs_pass_the_checks():
    """A whole deck is marked ```abaqus; a fragment has no mark."""
    shutil.copy(ROOT / "tests" / "data" / "inputs" / "gmsh_41.msh", "plate.msh")
    decks = [deck for page in PAGES for deck in re.findall(r"```abaqus\n(.*?)```", page.read_text("utf-8"), re.DOTALL)]
    assert len(decks) >= 3 and [main([str(write(deck)), "--check"]) for deck in decks] == [0] * len(decks)


def test_the_deck_of_the_readme_is_the_one_that_the_command_below_it_runs():
    deck, path = re.search(r"```abaqus\n(.*?)```.*?ifsim (\S+)\n", PAGES[0].read_text("utf-8"), re.DOTALL).groups()
    assert (ROOT / path).read_text("utf-8") == deck


def test_every_example_has_its_picture():
    page = (ROOT / "docs" / "examples.md").read_text("utf-8")
    names = {path.parent.name for path in DECKS.glob("*/*.inp") if path.stem == path.parent.name}
    assert set(re.findall(r"\(examples/(\w+)\.png\)", page)) == names


def test_the_changelog_starts_with_this_version():
    assert re.search(r"^## (\S+)", PAGES[1].read_text("utf-8"), re.MULTILINE)[1] == ifsim.__version__


def test_the_links_in_the_docs_lead_somewhere():
    links = [
        page.parent / link for page in PAGES for link in re.findall(r"\]\(([\w./-]+)[)#]", page.read_text("utf-8"))
    ]
    assert links and [link for link in links if not link.exists()] == []
