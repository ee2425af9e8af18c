"""*Static, stabilize and *Dynamic."""

import pytest
from helpers import PLATE, edited, error_of, run
from pytest import approx

PLATE = edited(PLATE, "30000, 0.2\n", "30000, 0\n*Density\n2e-9\n")
STIFFNESS, VOLUME = 30000 * 20 / 20, 400


def warned(results, words):
    return [warning for warning in results.summary["warnings"] if words in warning]


def test_damping_takes_its_share_of_the_strain_energy():
    results = run(edited(PLATE, "*Static", "*Static, stabilize\n0.1, 1"))
    history = results.history
    assert history["artificial_energy"][-1] == approx(2e-4 * STIFFNESS * 0.002**2 / 2, rel=1e-2)
    assert history["Right.RF1"][-1] == approx(STIFFNESS * 0.002, rel=1e-3) and not results.summary["warnings"]


def test_a_free_body_drifts_against_its_damping():
    step = "*Static, stabilize, factor=5, allsdtol=0\n0.25, 1\n*Dload\nPlate, BX, 2\n*Node Print, nset=Left\n"
    deck = edited(
        PLATE, "*Step\n", "*Step, amplitude=step\n", "*Static\n*Boundary\nLeft, 1\n1, 2\nRight, 1, 1, <pull>\n", step
    )
    results = run(deck)
    assert results.history["Left.U1"] == approx(2 / 5 * results.history["time"])
    assert results.history["artificial_energy"][-1] == approx(2 * VOLUME * 2 / 5) and warned(
        results, "damping of stabilize"
    )


def test_too_much_damping_is_lowered_unless_it_is_held():
    deck = edited(PLATE, "*Static", "*Static, stabilize=0.5\n0.02, 1, , 0.02")
    adapted, held = run(deck, "adapted"), run(edited(deck, "=0.5", "=0.5, allsdtol=0"))
    assert adapted.history["artificial_energy"][-1] < 0.05 * adapted.history["external_work"][-1]
    assert warned(held, "the damping of stabilize took 3") and not adapted.summary["warnings"]


@pytest.mark.parametrize(
    ("given", "held"), [("", True), (", allsdtol=0", True), (", allsdtol=0.05", False), (", allsdtol", False)]
)
def test_a_given_factor_is_held_unless_allsdtol_is_given_too(given, held):
    step = f"*Static, direct, stabilize, factor=50{given}\n0.05, 1"
    history = run(edited(PLATE, "*Static", step, "Left, 1\n", "Left, 1\n2, 1\n5, 1\n")).history
    # A quarter of the volume moves with the end, and only the element there is strained.
    damping = history["Right.RF1"] - 2 * STIFFNESS * history["Right.U1"]
    assert damping[0] == approx(50 * VOLUME / 4 * 0.002)
    assert damping == approx(damping[0]) if held else damping[-1] < damping[0] / 2


@pytest.mark.parametrize(
    ("procedure", "words"),
    [
        ("*Static, riks, stabilize", "cannot have stabilize"),
        ("*Static, factor=1", "needs stabilize"),
        ("*Static\n*Dynamic", "either *Static or *Dynamic"),
    ],
)
def test_mistakes(procedure, words):
    assert words in error_of(edited(PLATE, "*Static", procedure))


IDLE = "\n*Bulk Viscosity\n0.06, 1.2\n*Fixed Mass Scaling, factor=1e6\n*Variable Mass Scaling, dt=1e-6, frequency=9"


@pytest.mark.parametrize("procedure", ["*Dynamic, Explicit\n, 1" + IDLE, "*Dynamic, application=quasi-static"])
def test_a_slow_step_is_static_and_estimates_its_kinetic_energy(procedure):
    rising = "*Amplitude, name=Rise\n0, 0, 1, 1\n*Boundary, amplitude=Rise"
    results = run(edited(PLATE, "*Static", procedure, "*Boundary", rising))
    # A quarter of the mass moves with the end, and a half at half its speed.
    assert results.summary["kinetic_energy"] == approx(2e-9 * VOLUME * 3 / 8 * 0.002**2 / 2)
    assert results.history["Right.RF1"][-1] == approx(STIFFNESS * 0.002) and not warned(results, "inertia would")
    assert "Step 1 is solved as static" in (results.folder / "job.log").read_text()


@pytest.mark.parametrize(("option", "first"), [("", 60), (", application=QUASI-STATIC", 15)])
def test_the_loads_of_a_dynamic_step_come_at_once(option, first):
    deck = edited(
        PLATE,
        "*Static",
        f"*Dynamic{option}\n0.25, 1",
        "Right, 1, 1, <pull>",
        "*Cload\nRight, 1, 30",
        "*Density\n2e-9\n",
        "",
    )
    results = run(deck)
    assert results.history["Left.RF1"][0] == approx(-first) and warned(results, "nothing has a *Density or a *Mass")
