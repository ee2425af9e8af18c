"""The crack band, the phase field and a grade, against a true cohesive crack."""

import numpy as np
import pytest
from cohesive import GRADE, LIGAMENT, bar, beam, centres, crack_path, errors, in_bricks, phase_field_beam, turned_plate
from helpers import DATA, ROOT, edited, run

CURVES = ["hordijk", "linear", "exponential", "bilinear"]
CRACKING, GRADED = "*Cracking, strength={}, energy=0.1", "*Concrete Grade, fck=30, units=mm, strength={}, energy=0.1"


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


def worst(results, *arguments, **options):
    return np.abs(errors(results, *arguments, **options)).max()


@pytest.mark.parametrize("h", [5, slow(2.5)])
@pytest.mark.parametrize("softening", CURVES)
def test_a_band_in_the_ligament_gives_the_whole_curve(softening, h):
    assert worst(run(LIGAMENT, softening=softening, h=h), softening) < 0.015


@pytest.mark.parametrize("h", [5, slow(2.5)])
def test_a_beam_that_may_crack_anywhere_takes_one_column(h):
    """In the last fifth, the reference has a moment from its clamped plate, under which this beam cracks."""
    results = run(beam(), h=h)
    assert worst(results, up_to=0.7) < 0.015 and worst(results) < 0.04
    assert not results.summary["warnings"]


@pytest.mark.parametrize("element", ["CPS3", slow("CPS6"), slow("CPS8"), slow("CPS8R"), slow("C3D8"), slow("C3D4")])
def test_other_elements_give_the_curve(element):
    solid = element.startswith("C3D")
    assert worst(run(in_bricks(beam()) if solid else beam(), element=element), scale=20 if solid else 1) < 0.05


@pytest.mark.parametrize(
    ("length", "softening"), [(5, "hordijk"), slow(2.5, "hordijk"), *(slow(5, s) for s in CURVES[1:])]
)
def test_the_phase_field_gives_the_curve(length, softening):
    results = run(phase_field_beam(length), softening=softening)
    assert worst(results, softening) < 0.05
    assert_width_is_the_jump(results, length)


def test_a_grade_gives_the_curve():
    results = run(beam(GRADE))
    assert worst(results) < 0.04
    assert_width_is_the_jump(results, 0)


@pytest.mark.parametrize(("h", "columns"), [(5, [0]), slow(2.5, []), slow(1.25, [])])
def test_a_grade_takes_one_column_of_a_wider_notch(h, columns):
    """With a crack from each corner, it would be 30 % off."""
    assert worst(run(beam(GRADE, columns), h=h)) < 0.06


@pytest.mark.parametrize("element", ["CPS6", "C3D10"])
def test_the_width_in_a_quadratic_simplex_is_the_jump(element):
    results = run(bar(CRACKING, element, size=20, count=3, pull=0.2))
    assert results.history["max_crack_width"][-1] == pytest.approx(0.2, rel=0.05)


def test_the_published_algorithm_gives_way():
    results = run(edited(bar(CRACKING, size=20, pull=0.2), "*Static", "*Static\n*Solver, preset=paper"))
    assert energy(results, 20) == pytest.approx(0.1, rel=0.02)
    assert "cannot follow *Cracking; using preset=tuned" in results.summary["warnings"][0]


def assert_width_is_the_jump(results, length):
    """At half the depth, less half an element."""
    frame, reach = results.frame(), 2.5 + 2 * length
    x, y, _ = frame.points.T
    rows = np.unique(y[y >= 50])[:2]
    sides = [np.isin(y, rows) & np.isclose(x, x[np.abs(x - side).argmin()]) for side in (-reach, reach)]
    left, right = (frame.point_data["U"][side, 0].mean() for side in sides)
    assert frame.cell_data["CRACK_WIDTH"].max() == pytest.approx(right - left, rel=0.03)
    assert results.history["max_crack_width"][-1] == pytest.approx(frame.cell_data["CRACK_WIDTH"].max(), rel=1e-6)


def energy(results, size):
    assert results.status == "completed"
    return results.history["external_work"][-1] / size**2


@pytest.mark.parametrize(
    ("element", "size"),
    [
        ("CPS4", 0.5),
        ("CPS4", 150),
        *((e, 20) for e in ("CPE4", "CPS4R", "CPS3", "CPS6", "CPS8", "C3D4", "C3D6", "C3D20R")),
    ],
)
def test_a_bar_spends_the_fracture_energy(element, size):
    results = run(bar(CRACKING, element, size, pull=0.2))
    assert energy(results, size) == pytest.approx(0.1, rel=0.02)
    assert results.summary["peak_load"] == pytest.approx(2.85 * size**2, rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(("element", "lost"), [("C3D15", 0.03), ("C3D10", 0.06)])
def test_a_bar_of_quadratic_wedges_or_tetrahedra_spends_a_little_less(element, lost):
    assert energy(run(bar(CRACKING, element, 20, pull=0.2)), 20) == pytest.approx(0.1, rel=lost)


@pytest.mark.parametrize(("element", "size"), [("CPS4", 1), ("CPS4", 100), ("C3D8", 20), ("C3D8R", 400), ("CPS8", 20)])
def test_a_free_element_of_a_grade_spends_it_too(element, size):
    assert energy(run(bar(GRADED, element, size, 1, 0.18 if size < 400 else 0.22)), size) == pytest.approx(
        0.1, rel=0.02
    )


@pytest.mark.parametrize("size", [2, 100])
def test_a_grade_between_sound_neighbours_spends_little_more(size):
    assert energy(run(bar(GRADED, size=size, count=3)), size) == pytest.approx(0.1, rel=0.03)


def test_a_long_element_takes_its_length_along_the_crack_opening():
    text = edited(bar(CRACKING, size=40, count=1), "40, 40\n", "40, 5\n")
    assert energy(run(text), 40) * 8 == pytest.approx(0.1, rel=0.01)


def test_an_element_that_would_snap_back_is_weakened():
    results = run(bar(CRACKING, size=400, count=1, pull=0.3))
    assert energy(results, 400) == pytest.approx(0.1, rel=0.02)
    assert results.summary["peak_load"] / 400**2 == pytest.approx((30000 * 0.1 / (1.3546 * 400)) ** 0.5, rel=0.01)
    assert "Elements of size 269.9 or less keep it" in results.summary["warnings"][0]


def test_of_equal_elements_one_cracks():
    assert energy(run(bar(CRACKING, size=20, weak=5)), 20) == pytest.approx(0.1, rel=0.02)


def test_a_crack_with_no_stable_path_jumps():
    results = run(bar(CRACKING, size=400, count=3, pull=0.3))
    assert results.status == "completed" and results.curve["load"][-1] < 0.01 * results.summary["peak_load"]
    assert any(warning.startswith("a crack jumps in step 1") for warning in results.summary["warnings"])


@pytest.mark.parametrize(
    ("softening", "openings", "stresses"),
    [
        (", softening=bilinear", [0.4, 0.8, 2.2], [2 / 3, 1 / 3, 1 / 6]),
        ("", [0.5, 1, 3], [0.5230, 0.3059, 0.0904]),
    ],
)
def test_a_phase_field_bar_follows_its_softening_curve(softening, openings, stresses):
    """A polynomial degradation is up to 0.15 too high here."""
    material = f"{CRACKING}{softening}\n*Phase Field, length=10"
    results = run(bar(material, size=1, count=60, poisson=0, weak=36))
    stress = results.curve["load"]
    opening = results.curve["displacement"] - 60 * stress / 30000
    assert stress.max() == pytest.approx(2.85, rel=0.005)
    assert np.interp(openings, opening * 2.85 / 0.1, stress / 2.85) == pytest.approx(stresses, abs=0.015)
    assert results.history["max_crack_width"][-1] == pytest.approx(opening[-1], rel=0.005)
    assert energy(results, 1) == pytest.approx(0.1 * (1 + 1 / (np.pi * 10)), rel=0.02)


@pytest.mark.slow
def test_on_a_turned_mesh_the_phase_field_keeps_its_path_and_the_band_does_not():
    assert np.abs(crack_path(run(turned_plate(1.25, "*Phase Field, length=5")))).max() < 1
    assert np.abs(crack_path(run(turned_plate(1.25, "")))).max() > 2


def test_gradient_damage_has_the_width_of_its_whole_band():
    material = "*Damage, law=exponential, threshold={}e-4, failure=3e-3\n*Nonlocal, length=4"
    results = run(bar(material, "CPS3", 1, 60, 0.1, 0, 10))
    opening = results.curve["displacement"] - 60 * results.curve["load"] / 30000
    assert results.history["max_crack_width"][-1] == pytest.approx(opening[-1], rel=0.02)


def test_under_a_uniform_moment_one_local_crack_wins():
    """Its elastic top holds at least 23 % of the peak."""
    text = (DATA / "inputs" / "local_unnotched_beam.inp").read_text()
    results = run(edited(text, "stop load=0.2", "stop load=0.5"), h=10)
    frame = results.frame()
    widths = frame.cell_data["CRACK_WIDTH"]
    assert results.status == "completed" and np.ptp(centres(frame)[widths > widths.max() / 5, 0]) < 1e-6


@pytest.mark.slow
@pytest.mark.parametrize("name", ["local_splitting", "local_unnotched_beam"])
def test_local_damage_finishes(name):
    assert run(DATA / "inputs" / f"{name}.inp").status == "completed"


@pytest.mark.slow
def test_localizing_damage_finishes_on_a_mesh_that_leaves_it_local():
    text = (ROOT / "decks" / "l_panel" / "l_panel.inp").read_text()
    text = edited(text, "law=exponential", "law=peerlings", "failure=<failure>", "alpha=0.914286, beta=500")
    assert run(text, h=10).status == "completed"
