"""Displacements in explicit steps, and supports that are removed at once."""

import numpy as np
import pytest
from helpers import FAULTS, edited, run
from pytest import approx

AGAIN, UNGUIDED, REMOVED = (
    (FAULTS / f"{name}.inp").read_text()
    for name in ("explicit_amplitude_again", "explicit_no_amplitude", "support_removed_at_once")
)
CUBE = AGAIN[: AGAIN.index("*Step")]


def explicit(*lines):
    return "*Step\n*Dynamic, explicit\n, 1\n" + "".join(f"{line}\n" for line in lines) + "*End Step\n"


def lift_at(results, *times):
    return np.interp(times, results.history["time"], results.history["Top.U3"])


def held(results):
    return [warning for warning in results.summary["warnings"] if "are held where they are" in warning]


def test_a_second_lift_adds_to_the_first_with_no_jump():
    results = run(AGAIN)
    assert lift_at(results, 1, 1.5, 2) == approx([0.01, 0.015, 0.02], rel=1e-2) and not held(results)
    assert (np.diff(results.history["Top.U3"]) >= 0).all() and results.curve["load"][-1] == approx(6000)


@pytest.mark.parametrize(
    ("amplitude", "steps", "lifts"),
    [
        ("\n0, 1, 1, 3", [("*Boundary, amplitude=A", "Top, 3, 3, 0.01")], [0.02]),
        ("\n0, 1, 1, 1", [("*Boundary, amplitude=A", "Top, 3, 3, 0.01")], [0]),
        (
            "\n0, 0, 1, 1",
            [("*Boundary, amplitude=A", f"Top, 3, 3, {v}") for v in (0.03, -0.01)] + [()],
            [0.03, 0.02, 0.02],
        ),
        (", time=total time\n0, 1, 2, 3", [("*Boundary, amplitude=A", "Top, 3, 3, 0.01"), ()], [0.01, 0.02]),
        (
            "\n0, 0, 1, 1",
            [("*Cload, amplitude=A", "Top, 3, 750"), ("*Boundary, amplitude=A", "Top, 3, 3, 0.005")],
            [0.01, 0.015],
        ),
    ],
    ids=["from 1", "constant", "back", "total time", "after a force"],
)
def test_only_the_changes_of_an_amplitude_are_imposed(amplitude, steps, lifts):
    results = run(f"{CUBE}*Amplitude, name=A{amplitude}\n" + "".join(explicit(*lines) for lines in steps))
    assert lift_at(results, *range(1, len(lifts) + 1)) == approx(lifts, abs=1e-12)


@pytest.mark.parametrize("line", ["Top, 3, 3, 0.05", "Top, 3", "Top, ENCASTRE"])
def test_with_no_amplitude_the_nodes_are_held(line):
    deck = edited(UNGUIDED, "Top, 3, 3, 0.05", line)
    results = run(deck + "*Step\n*Static\n*End Step\n")
    (warning,) = held(results)
    assert lift_at(results, 1.5, 2, 3) == approx([0.01] * 3)
    assert warning.startswith(f"job.inp:{deck.splitlines().index(line) + 1}: ") and "Top" in warning


def test_supports_that_are_given_again_get_no_warning():
    results = run(edited(UNGUIDED, "*Boundary\nTop, 3, 3, 0.05", "*Boundary, op=new\nBase, 1, 3\nTop, 3, 3, 0.01"))
    assert not held(results) and lift_at(results, 2) == approx([0.01])


def test_an_explicit_step_that_asks_for_a_ramp_gets_it():
    results = run(edited(UNGUIDED, "*Step\n", "*Step, amplitude=ramp\n"))
    assert not held(results) and lift_at(results, 1.5, 2) == approx([0.03, 0.05])


@pytest.mark.parametrize(
    ("opening", "lift"),
    [
        ("*Step, amplitude=STEP\n*Static, direct", 0),
        ("*Step\n*Dynamic, direct", 0),
        ("*Step\n*Dynamic, explicit", 0),
        ("*Step\n*Static, direct", 0.0075),
        ("*Step\n*Dynamic, direct, application=quasi-static", 0.0075),
    ],
)
@pytest.mark.parametrize(
    "material", ["", "*Plastic\n100, 0\n", "*Concrete Grade, units=mm, fcm=200, strength=40, energy=9\n"]
)
def test_a_removed_support_goes_as_the_loads_of_its_step_come(opening, lift, material):
    """With no mass, an implicit step does not swing."""
    deck = edited(REMOVED, "*Step, amplitude=STEP\n*Static, direct", opening, "*Density", f"{material}*Density")
    results = run(edited(deck, "*Density\n2.4e-9", "*Density\n0") if opening.endswith("*Dynamic, direct") else deck)
    assert lift_at(results, 1.25, 2) == approx([lift, 0], abs=1e-9)
