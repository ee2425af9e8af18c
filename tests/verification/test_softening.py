"""Past the peak: published bars, one element, energy, and runs to failure."""

import numpy as np
import pytest
from helpers import BENCHMARKS, NOTCH, ROOT, edited, model_of, run, solve
from pytest import approx

from ifsim.materials.quantities import DAMAGE

BAR = (BENCHMARKS / "bar_snap_back.inp").read_text()


def one_element(damage, steps, poisson=0.0):
    return (
        '*Grid, type=CPS4, size=1, elset=E\nadd, 0, 0, 0.5, 1\n*Nset, nset=L, where="x = 0"\n*Nset, nset=R, '
        'where="x = 0.5"\n'
        f"*Solid Section, elset=E, material=M\n10\n*Material, name=M\n*Elastic\n10, {poisson}\n*Damage, {damage}\n"
        "*Boundary\nL, 1\n1, 2\n" + "".join(f"*Step\n{step}\n*End Step\n" for step in steps)
    )


@pytest.mark.parametrize("averaging", ["", "\n*Nonlocal, length=2"])
@pytest.mark.parametrize(
    ("law", "first", "forces"),
    [
        ("exponential", 11, [21.21864, 18.39397, 15.94533, 13.82265, 11.98255]),
        ("linear", 8, [28.57143, 21.42857, 14.28571, 7.142857, 0]),
    ],
)
def test_one_element(law, first, forces, averaging):
    deck = one_element(
        f"law={law}, threshold=0.5, failure=1.2, max=1{averaging}", ["*Static, direct\n1, 15\n*Boundary\nR, 1, 1, 0.75"]
    )
    results = run(deck)
    assert results.status == "completed" and results.history["R.RF1"][first - 1 : first + 4] == approx(
        forces, abs=1e-5 * 50
    )


def test_an_element_dissipates_the_area_under_its_curve():
    history = run(
        one_element("law=linear, threshold=0.5, failure=1.2, max=1", ["*Static\n*Boundary\nR, 1, 1, 0.7"])
    ).history
    assert history["R.RF1"].max() == approx(50) and history["dissipation"][-1] == approx(50 * 0.6 / 2, rel=2e-3)
    assert np.diff(history["max_damage"]).max() <= 0.1


def test_two_branches_in_tension_and_compression():
    damage = "law=mazars, threshold=0.01, alpha=0.9, beta=50, compression alpha=1.2, compression beta=10, max=1"
    for pull, kappa, alpha, beta in ((0.02, 0.04, 0.9, 50), (-0.1, 0.2 * 0.2 * 2**0.5, 1.2, 10)):
        history = run(one_element(damage, [f"*Static, direct\n0.1, 1\n*Boundary\nR, 1, 1, {pull}"], 0.2)).history
        integrity = 0.01 * (1 - alpha) / kappa + alpha * np.exp(-beta * (kappa - 0.01))
        assert history["R.RF1"][-1] == approx(200 * pull * integrity, rel=1e-5)


def test_riks_passes_a_peak_that_is_at_the_onset_under_a_force():
    history = run(
        one_element("law=linear, threshold=0.5, failure=1.2, max=1", ["*Static, riks\n*Cload\nR, 1, 5"])
    ).history
    assert history["load_factor"].max() == approx(5) and 0.15 < history["load_factor"][-1] <= 0.25
    softening = history["max_damage"] > 0
    assert 10 * history["load_factor"][softening] == approx(50 * (0.6 - history["R.U1"][softening]) / 0.35, abs=1e-4)


def test_peerlings_bar():
    step = "*Static\n*Output, field, time interval=0.2"
    deck = edited(
        BAR,
        "law=linear, threshold=1e-4, failure=2e-3",
        "law=peerlings, threshold=1e-4, alpha=0, beta=0",
        "1, 1, 0.01",
        "1, 1, 0.05",
    )
    history = run(edited(deck, "*Static, riks, stop load=0.2", step)).history
    rows = np.isin(history["time"], [0.4, 1])
    assert history["Right.RF1"][rows] == approx([1.863674, 1.864106], rel=1e-3)
    assert history["max_nonlocal_strain"][rows] == approx([1.027794e-3, 3.384597e-3], rel=1e-3)


@pytest.mark.parametrize(
    "drive",
    [
        "*Boundary\nRight, 1, 1, 0.01",
        '*Surface, name=End, where="x = 100"\n*Dsload\nEnd, P, -1\n*Node Print, nset=Right',
    ],
)
def test_snap_back_follows_the_reference_path(drive):
    results = run(edited(BAR, "*Boundary\nRight, 1, 1, 0.01", drive))
    history, reference = (
        results.history,
        np.loadtxt(BENCHMARKS / "reference" / "bar_snap_back.csv", delimiter=",", skiprows=1)[:, :2],
    )
    path = np.column_stack([history["Right.U1"], -history["Left.RF1"]])
    line, points = np.vstack([[0, 0], reference]) / reference.max(axis=0), path[:, None] / reference.max(axis=0)
    along = np.diff(line, axis=0)
    shares = (((points - line[:-1]) * along).sum(axis=2) / (along**2).sum(axis=1)).clip(0, 1)
    assert np.linalg.norm(points - line[:-1] - shares[..., None] * along, axis=2).min(axis=1).max() < 0.002
    assert path.max(axis=0) == approx([0.01119, 1.8115], rel=2e-3) and path[-1] == approx([0.0073, 0.36], rel=0.05)
    assert results.status == "completed" and (np.diff(history["time"]) > 0).all()
    assert history["external_work"] == approx(path.prod(axis=1) / 2 + history["dissipation"], rel=1e-5)


@pytest.mark.parametrize(("solver", "law"), [("monolithic", "linear"), ("staggered", "exponential")])
def test_adaptive_increments_get_through_a_snap_back(solver, law):
    deck = edited(BAR, ", riks, stop load=0.2", f"\n*Solver, type={solver}", "1, 1, 0.01", "1, 1, 0.02")
    results = run(edited(deck, "law=linear", f"law={law}", "failure=2e-3", "failure=1e-3"))
    history = results.history
    pull, force = history["Right.U1"], history["Right.RF1"]
    assert results.status == "completed" and pull[-1] == 0.02 and force[-1] < 0.05 * force.max()
    assert np.diff(pull).min() < 0 < np.diff(history["time"]).min() and np.diff(history["max_damage"]).max() <= 0.1
    assert np.maximum.accumulate(pull) == approx(0.02 * history["time"], rel=1e-6)
    assert history["external_work"] == approx(pull * force / 2 + history["dissipation"], rel=1e-4)
    assert "snaps back" in results.summary["warnings"][0]


def test_a_snap_back_stops_long_increments_with_advice():
    results = run(edited(BAR, ", riks, stop load=0.2", "\n0.1, 1, 2e-4", "1, 1, 0.01", "1, 1, 0.02"))
    assert results.status == "stopped" and results.history["Right.U1"][-1] == approx(0.01119, rel=2e-3)
    assert all(words in results.summary["reason"] for words in ("smallest increment", "near (", "riks"))


def test_a_residual_load_ends_riks_on_its_plateau():
    results = run(one_element("law=mazars, threshold=0.5, alpha=0.7, beta=2", ["*Static, riks\n*Boundary\nR, 1, 1, 1"]))
    assert results.status == "completed" and "plateau at 30" in results.summary["warnings"][-1]
    assert results.history["R.RF1"][-1] == approx(15, rel=0.01)


@pytest.mark.parametrize("solver", ["monolithic", "staggered"])
def test_unloading_follows_the_secant_and_damage_never_falls(solver):
    later = "".join(f"*Step\n*Static, direct\n0.1, 1\n*Boundary\nTop, 2, 2, {pull}\n*End Step\n" for pull in (0, 0.005))
    model = model_of(NOTCH + later, solver=solver)
    _, increments = solve(model)
    top = 2 * model.node_sets["Top"] + 1
    pull, force = np.transpose([(i.solution.state.displacement[top[0]], i.reactions[top].sum()) for i in increments])
    damage = np.array([increment.solution.state.output(DAMAGE) for increment in increments])
    assert damage[39].max() > 0.5 and (np.diff(damage, axis=0) >= 0).all() and damage[-1].sum() > damage[39].sum()
    assert force[40:58] == approx(force[39] / pull[39] * pull[40:58], abs=1e-6)


def test_localizing_damage_keeps_the_band_narrow():
    deck = edited(BAR, "law=linear", "law=exponential", "load=0.2", "load=0.1")
    widths = [
        (run(text).frame().cell_data["DAMAGE"] > 0.9).sum()
        for text in (deck, edited(deck, "g=1", "g=1, type=localizing"))
    ]
    assert 0 < widths[1] < 0.6 * widths[0]


@pytest.mark.slow
def test_winklers_panel():
    results = run(ROOT / "decks" / "l_panel" / "l_panel.inp")
    assert results.status == "completed" and results.history["Jack.RF2"].max() == approx(7219, rel=0.1)
    frame = results.frame()
    columns = [np.flatnonzero(np.isclose(frame.points[:, 0], x)) for x in (245, 200, 125, 80)]
    heights = [frame.points[nodes[frame.point_data["NONLOCAL_STRAIN"][nodes].argmax()], 1] for nodes in columns]
    assert abs(heights[0] - 250) <= 5 and heights[1] >= 260 and abs(heights[3] - heights[2]) <= 10


def test_the_calibration_bar_gives_the_fracture_energy_of_the_panel():
    results = run(ROOT / "decks" / "calibration" / "calibration.inp")
    frame = results.frame()
    assert np.abs(frame.points[frame.point_data["DAMAGE"] > 0.99, 0]).max() < 10 and not results.summary["warnings"]
    assert results.history["dissipation"][-1] == approx(0.089, rel=0.05)


def test_a_bar_with_no_imperfection_gets_a_warning():
    deck = edited(BAR, "18000", "20000", ", riks, stop load=0.2", ", direct\n0.1, 1", "1, 1, 0.01", "1, 1, 0.0125")
    assert "whole body softens" in run(deck).summary["warnings"][0]


def test_a_flat_peak_is_no_plateau():
    results = run(ROOT / "decks" / "calibration" / "calibration.inp", residual=1)
    assert results.curve["load"][-1] < 0.02 * results.curve["load"].max() and not results.summary["warnings"]
