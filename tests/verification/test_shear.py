"""Tested beams and slabs against their predictions, and the figures that the model factors come from."""

import numpy as np
import pytest
from helpers import ROOT, edited, run

import ifsim
from ifsim.materials import uncertainty

DECKS = ROOT / "decks" / "validation"


def ratios_of(deck):
    table = ifsim.run(DECKS / deck, output="out").study
    assert set(table["failure_mode"]) == {"shear"}
    return table["test"] / table["capacity"], table["d"]


def assert_stated(ratios, stated):
    """A brittle peak moves with the round-off of another machine."""
    assert ratios.mean() == pytest.approx(stated.mean, abs=0.04)
    assert ratios.std(ddof=1) / ratios.mean() == pytest.approx(stated.scatter, abs=0.02)


@pytest.mark.slow
def test_thirty_beams():
    ratios, depths = ratios_of("shear_beams.inp")
    deep = depths > np.median(depths)
    assert len(ratios) == 30 and 1 < ratios.mean() < 1.15 and ratios.std(ddof=1) / ratios.mean() < 0.12
    assert ratios[deep].mean() == pytest.approx(ratios[~deep].mean(), rel=0.08)
    assert_stated(ratios, uncertainty.SHEAR)


@pytest.mark.slow
def test_eight_slabs():
    assert_stated(ratios_of("punching_slabs.inp")[0], uncertainty.PUNCHING)


def test_a_coarse_slab_punches_and_its_cut_has_the_load():
    cut = '*Cut, name=Ring, point="200, 60", normal="1, 0"\n*Step\n'
    text = edited((DECKS / "punching_slabs.inp").read_text().partition("*Study")[0], "*Step\n", cut)
    results = run(text, divisions=3)
    assert results.summary["failure_mode"] == "shear"
    assert results.summary["capacity"] == pytest.approx(216_000, rel=0.25)
    assert results.history["Ring.F2"] == pytest.approx(results.curve["load"], abs=1e-3 * results.summary["capacity"])
