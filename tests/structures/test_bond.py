"""Bars that slip."""

import numpy as np
import pytest
from helpers import edited, error_of, run

PULL_OUT = """*Parameter
bond = "Plain"
*Grid, type=CPS4, size=10, elset=Block
add, 0, 0, 200, 20
*Nset, nset=Held, elset=Block
*Solid Section, elset=Block, material=Concrete
*Material, name=Concrete
*Concrete Grade, class=C30/37, units=mm
*Material, name=Steel
*Elastic
200000, 0.3
*Bond Slip, name=Plain
5, 0.1
5, 2
*Reinforcement, material=Steel, diameter=12, bond=<bond>, elset=Bar
0, 5
200, 5
*Nset, nset=End, where="x = 200 and y = 5"
*Step
*Static
0.02, 1, , 0.05
*Boundary
Held, 1, 2
End, 1, 1, 1.5
*End Step
"""
AREA, PERIMETER = np.pi * 36, np.pi * 12


def test_pull_out_is_elastic_and_then_slides_at_its_strength():
    results = run(PULL_OUT)
    history, decay = results.history, np.sqrt(50 * PERIMETER / (200000 * AREA))
    assert history["End.RF1"][0] / history["End.U1"][0] == pytest.approx(
        200000 * AREA * decay * np.tanh(200 * decay), rel=0.005
    )
    assert history["End.RF1"][-1] == pytest.approx(5 * PERIMETER * 200)
    assert results.frame().point_data["SLIP"].max() == pytest.approx(1.5)


@pytest.mark.parametrize(("bond", "strength", "slip"), [("good", 2.5, 1.0), ("poor", 1.25, 1.8)])
def test_a_long_ribbed_bar_follows_the_model_code(bond, strength, slip):
    """While its far end rests, the bar's energy of strain at the face is the work of the bond."""
    history = run(
        PULL_OUT.replace("200,", "1500,").replace("= 200", "= 1500").replace("1, 1.5", "1, 0.8"), bond=bond
    ).history
    work = strength * 38**0.5 * slip / 1.4 * (history["End.U1"] / slip) ** 1.4
    later = history["End.U1"] > 0.05
    assert history["End.RF1"][later] == pytest.approx(np.sqrt(2 * 200000 * AREA * PERIMETER * work[later]), rel=0.02)


def test_a_short_bar_pulls_out_and_fails_by_bond():
    results = run(PULL_OUT.replace("200,", "60,").replace("= 200", "= 60").replace("1, 1.5", "1, 10"), bond="good")
    force = results.history["End.RF1"] / (2.5 * 38**0.5 * PERIMETER * 60)
    assert (force.max(), force[-1]) == pytest.approx((1, 0.4), rel=1e-3)
    assert results.summary["failure_mode"] == "bond"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("<bond>", "Plane", "Plane"),
        ("5, 0.1", "5, 0", "a bond stress needs some slip"),
        ("name=Plain", "name=good", "has a meaning of its own"),
        ("*Concrete Grade, class=C30/37, units=mm", "*Elastic\n30000, 0.2", "needs a *Concrete Grade"),
    ],
)
def test_mistakes(old, new, message):
    error = error_of(edited(PULL_OUT, old, new), bond="good" if "Grade" in old or "good" in new else "Plain")
    assert message in error and "job.inp:" in error
