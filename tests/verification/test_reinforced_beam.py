"""A reinforced beam in four-point bending, against the theory of its cross-section."""

import numpy as np
import pytest
from helpers import DATA, ROOT, command, edited, run, write
from pytest import approx

import ifsim

BEAM = (ROOT / "benchmarks" / "reinforced_beam.inp").read_text()
PLATEAU = 94e3


def plateau(results):
    return np.interp(np.linspace(8, 15, 15), results.curve["displacement"], results.curve["load"])


def test_the_exported_beam_has_the_stiffness_and_cracking_load_of_its_cross_section():
    results = run(edited((DATA / "inputs" / "reinforced_beam_cae.inp").read_text(), "2, 2, -15", "2, 2, -1"))
    history = results.history
    assert history["Jacks.RF2"][0] / history["Jacks.U2"][0] == approx(60.5e3, rel=0.03)
    assert 16e3 < results.summary["first_cracking"]["load"] < 21e3
    assert command("report", "out").returncode == 0 and "First cracking" in (results.folder / "report.html").read_text()


@pytest.mark.slow
def test_the_beam_as_abaqus_exports_it():
    results = run(DATA / "inputs" / "reinforced_beam_cae.inp")
    history, summary, frame = results.history, results.summary, results.frame()
    assert history["Jacks.RF2"][0] / history["Jacks.U2"][0] == approx(60.5e3, rel=0.03)
    assert 16e3 < summary["first_cracking"]["load"] < 21e3 and plateau(results) == approx(PLATEAU, rel=0.07)
    assert summary["first_yield"]["load"] == approx(90.8e3, rel=0.05) and not history["imbalance"].any()
    assert summary["factorisations"] <= 450 and summary["solves"] <= 20_000
    assert frame.cell_data["AXIAL_STRESS"].max() > 500 and frame.cell_data["DAMAGET"].max() > 0.9
    assert command("report", "out").returncode == 0
    page = (results.folder / "report.html").read_text()
    assert all(title in page for title in ("First cracking", "First yield of a bar", "Largest compression damage"))


@pytest.mark.slow
@pytest.mark.parametrize("settings", [{}, {"size": 25}, {"element": "C3D8"}, {"element": "C3D10", "size": 75}], ids=str)
def test_the_plateau_holds_on_other_meshes(settings):
    assert plateau(run(BEAM, **settings)) == approx(PLATEAU, rel=0.05)


@pytest.mark.slow
def test_under_a_force_it_collapses_on_the_plateau():
    deck = write(edited(BEAM, "*Boundary\nJacks, 2, 2, -15", "*Cload\nJacks, 2, -60000"))
    assert command(deck, "-o", "out").returncode == 1
    assert plateau(ifsim.read("out")) == approx(PLATEAU, rel=0.05)


@pytest.mark.slow
def test_with_no_stirrups_and_twice_the_steel_it_passes_a_brittle_peak():
    results = run(BEAM[: BEAM.index("** Stirrups")] + BEAM[BEAM.index("** Materials") :], bottom=307.9)
    assert results.status == "completed" and results.summary["peak_load"] == approx(117e3, rel=0.15)
    load, history = results.curve["load"], results.history
    assert 0 < load[load.argmax() :].min() < 0.7 * results.summary["peak_load"]
    # The jump must not go on by its own extrapolation, which would create energy.
    assert (history["dissipation"] + history["artificial_energy"] < history["external_work"]).all()
