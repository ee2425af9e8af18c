import numpy as np
import pytest
from helpers import NOTCH, PLANE, SOLID, edited, run
from pytest import approx

ADAPTIVE = edited(NOTCH, "*Static, direct\n<increment>, 1", "*Static")
LOCALIZING = edited(NOTCH, "length=<length>", "length=6, type=localizing, residual=0.3")


def for_element(element):
    if not element.startswith("C3D"):
        return edited(NOTCH, "Corner, 1\n", "") if element.startswith("CAX") else NOTCH
    return edited(NOTCH, "0, 0, 40, 40", "0, 0, 0, 40, 40, 4", "Corner, 1\n", "Corner, PINNED\nTop, 3\n")


@pytest.mark.parametrize(
    "element",
    [
        pytest.param(name, marks=[pytest.mark.slow] * (name not in ("CPS3", "CAX8", "C3D10", "C3D6")))
        for name in (*PLANE, *SOLID)
    ],
)
def test_all_three_solvers_on_every_element(element):
    deck = edited(for_element(element), 'h = 8\nelement = "CPE8"', "h = 8")
    curves = [
        run(deck, element=element, h=8, solver=s, increment=0.1, epochs=6).history
        for s in ("monolithic", "staggered", "ifenn")
    ]
    peak = curves[0]["Top.RF2"].max()
    assert curves[0]["max_damage"][-1] > 0.1 and curves[2]["solver"][-1] == "ifenn"
    assert curves[1]["Top.RF2"] == approx(curves[0]["Top.RF2"], abs=1e-5 * peak)
    assert curves[2]["Top.RF2"] == approx(curves[0]["Top.RF2"], abs=0.03 * peak)


@pytest.mark.parametrize("deck", [NOTCH, LOCALIZING], ids=["gradient", "localizing"])
@pytest.mark.parametrize("settings", ["type=staggered", "newton=modified", "type=monolithic"])
@pytest.mark.parametrize("preset", ["tuned", "paper"])
def test_presets_and_solvers_agree(deck, settings, preset):
    other = edited(deck, "type=<solver>, newton=<newton>", f"{settings}, preset={preset}, linear=superlu")
    assert run(other, pull=0.0035).history["Top.RF2"] == approx(
        run(deck, "default", pull=0.0035).history["Top.RF2"], abs=1e-6
    )


def test_multigrid_in_3d_equals_the_direct_solver():
    deck = for_element("C3D8")
    iterative = run(edited(deck, "type=<solver>", "linear=multigrid"), element="C3D8", h=2, increment=0.1)
    assert iterative.history["Top.RF2"] == approx(
        run(deck, "direct", element="C3D8", h=2, increment=0.1).history["Top.RF2"], rel=1e-5
    )


def test_the_linear_phase_takes_one_solve(notch):
    history, summary = notch["monolithic"].history, notch["monolithic"].summary
    assert history["iterations"][history["max_damage"] == 0].sum() <= 1
    assert summary["factorisations"] < 12 and summary["iterations"] == len(notch["monolithic"].iterations["r_u"])


def test_adaptive_increments_bound_the_growth_of_damage():
    fine = run(NOTCH, "fine", increment=0.005).history
    for limit in (0.1, 0.02):
        history = run(edited(ADAPTIVE, "*Static", f"*Static, damage increment={limit}")).history
        assert np.diff(history["max_damage"]).max() <= limit and history["time"][-1] == 1
        assert 0.8 / limit < len(history["time"]) < 4 / limit
        assert history["Top.RF2"] == approx(np.interp(history["time"], fine["time"], fine["Top.RF2"]), abs=1e-3)


def test_adaptive_increments_land_on_corners_and_output_times():
    deck = edited(
        ADAPTIVE, "Top, 2, 2", "*Amplitude, name=A\n0, 0, 0.37, 1, 0.61, 0.2, 1, 1.1\n*Boundary, amplitude=A\nTop, 2, 2"
    )
    results = run(edited(deck, "*End Step", "*Output, field, time interval=0.3\n*End Step"))
    assert {0.3, 0.37, 0.6, 0.61, 0.9, 1} <= set(results.history["time"]) and results.times.tolist() == [
        0.3,
        0.6,
        0.9,
        1,
    ]


def test_a_force_above_the_peak_stops_at_the_peak():
    deck = edited(ADAPTIVE, "Top, 2, 2, <pull>", "*Cload\nTop, 2, 0.2", ", max=0.95", "", "alpha=0.7", "alpha=1")
    peak = run(edited(deck, "*Static", "*Static, riks, stop load=0.8"), "riks").history["load_factor"].max()
    results = run(deck)
    assert results.status == "stopped" and "above the peak" in results.summary["reason"]
    assert results.history["time"][-1] == approx(peak, rel=3e-3) and results.times[-1] == results.history["time"][-1]


def test_inc_caps_the_increments():
    results = run(edited(NOTCH, "*Step", "*Step, inc=7"))
    assert results.status == "stopped" and len(results.history["time"]) == 7 and "inc=" in results.summary["reason"]


def test_riks_ends_at_the_limits_of_its_data_line():
    by_factor = run(edited(ADAPTIVE, "*Static", "*Static, riks\n0.1, 1, , , 1.3")).history
    by_node = run(edited(ADAPTIVE, "*Static", "*Static, riks\n0.1, 1, , 0.05, , 121, 2, 0.003")).history
    assert (
        by_factor["load_factor"][-1] == approx(1.3) and by_node["Top.U2"][-2] < 0.003 <= by_node["Top.U2"][-1] < 0.0033
    )


def test_a_step_may_follow_riks():
    unload = "*Step\n*Static, direct\n0.5, 1\n*Boundary\nTop, 2, 2, 0\n*End Step\n"
    history = run(edited(ADAPTIVE, "*Static", "*Static, riks\n0.1, 1, , , 1.3") + unload).history
    assert history["Top.RF2"][-2:] == approx([history["Top.RF2"][-3] / 2, 0], abs=1e-6) and np.isnan(
        history["load_factor"][-1]
    )


def test_a_coarse_mesh_gets_a_warning_where_it_is_damaged():
    assert "too coarse" in run(NOTCH, h=8).summary["warnings"][0]
    assert not run(NOTCH, h=8, pull=1e-4).summary["warnings"] and not run(NOTCH).summary["warnings"]


@pytest.mark.parametrize(
    ("line", "count"), [("0.1, 1, 0.1, 0.1", 10), ("0.3, 1, 0.3, 0.3", 4), ("0.2, 1, 0.1, 0.2", 7)]
)
def test_the_smallest_increment_of_the_deck_stands_with_a_warning(line, count):
    results = run(edited(ADAPTIVE, "*Static", f"*Static\n{line}"))
    fine = run(NOTCH, "fine").history["Top.RF2"][-1]
    assert results.history["Top.RF2"][-1] == approx(fine, rel=0.02) and len(results.history["time"]) == count
    assert ["at the smallest increment" in warning for warning in results.summary["warnings"]] == [True]


def test_a_force_above_the_peak_stops_at_a_long_smallest_increment_too():
    deck = edited(ADAPTIVE, "Top, 2, 2, <pull>", "*Cload\nTop, 2, 0.2", ", max=0.95", "", "alpha=0.7", "alpha=1")
    results = run(edited(deck, "*Static", "*Static\n0.1, 1, 0.1, 0.1"))
    assert results.status == "stopped" and "above the peak" in results.summary["reason"]


def test_equal_limits_get_as_far_as_fixed_increments():
    """One of these increments needs a second, patient attempt."""
    deck = edited(ADAPTIVE, "alpha=0.7", "alpha=0.9", "<pull>", "0.006")
    fixed = run(edited(deck, "*Static", "*Static, direct\n0.25, 1"), "fixed")
    equal = run(edited(deck, "*Static", "*Static\n0.25, 1, 0.25, 0.25"))
    assert fixed.status == equal.status == "completed" and fixed.summary["discarded_iterations"] > 0
    assert equal.history["Top.RF2"] == approx(fixed.history["Top.RF2"], abs=1e-5)
