"""The decks of docs/validation.md against their measured peaks."""

import pytest
from helpers import ROOT

import ifsim

DECKS = ROOT / "decks" / "validation"


def test_kupfers_plates():
    runs = ifsim.run(DECKS / "kupfer.inp", output="out").runs.values()
    assert [run.history["load_factor"].max() for run in runs] == pytest.approx([32.0, 39.6, 37.1], rel=0.05)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "measured", "tolerance"),
    [
        ("rots", 1404, 0.1),
        ("gregoire_unnotched", 4649, 0.1),
        ("gregoire_fifth_notch", 4496, 0.1),
        ("gregoire_half_notch", 979, 0.1),
        ("malvar_warren_1", 917, 0.1),
        ("winkler", 7219, 0.1),
        ("nooru_mohamed", 19850, 0.1),
        ("karsan_jirsa", 27.5, 0.01),
        ("janney", 45400, 0.1),
        ("leonhardt_walther", 60000, 0.2),
    ],
)
def test_the_peak_is_the_measured_one(name, measured, tolerance):
    results = ifsim.run(DECKS / f"{name}.inp", output="out")
    assert results.status == "completed" and results.curve["load"].max() == pytest.approx(measured, rel=tolerance)
