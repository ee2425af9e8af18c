"""Tendons: their losses, and a beam by hand."""

import numpy as np
import pytest
from helpers import edited, error_of, model_of, run

BEAM = """*Parameter
kind = "pretensioned"
size = 100
element = "CPS8"
*Grid, type=<element>, size=<size>, elset=Beam
add, 0, 0, 8000, 400
*Solid Section, elset=Beam, material=Concrete
200
*Material, name=Concrete
*Elastic
30000, 0.2
*Material, name=Strand
*Elastic
195000, 0.3
*Plastic
1600, 0
*Reinforcement, material=Strand, area=300, elset=Tendon
0, 100
8000, 100
*Nset, nset=Left, where="x = 0 and y = 200"
*Nset, nset=Right, where="x = 8000 and y = 200"
*Nset, nset=Middle, where="x = 4000 and y = 200"
*Boundary
Left, 1, 2
Right, 2
*Step
*Static
*Prestress, elset=Tendon, stress=1200, type=<kind>
*Output, history
*Node Output, nset=Middle
U
*End Step
"""
AREA, INERTIA = 200 * 400, 200 * 400**3 / 12
# The concrete's strain at the tendon, over the tendon's own.
SHORTENING = 195000 / 30000 * 300 * (1 / AREA + 100**2 / INERTIA)
LOAD = "*Step\n*Static\n*Cload\nMiddle, 2, -10000\n*End Step\n"


def stresses(frame):
    """Of the bars, in their order."""
    return frame.cell_data["AXIAL_STRESS"][frame.cell_data["AXIAL_STRESS"] != 0]


@pytest.mark.parametrize("kind", ["pretensioned", "bonded", "unbonded"])
def test_camber_and_elastic_shortening(kind):
    results, stress = run(BEAM, kind=kind), 1200 / (1 + SHORTENING * (kind == "pretensioned"))
    assert np.median(stresses(results.frame())) == pytest.approx(stress, rel=1e-4)
    assert results.history["Middle.U2"][-1] == pytest.approx(
        300 * stress * 100 * 8000**2 / (8 * 30000 * INERTIA), rel=0.005
    )
    assert kind == "pretensioned" or stresses(results.frame()) == pytest.approx(1200)


def test_a_bonded_tendon_follows_its_section_and_an_unbonded_one_the_mean():
    bonded, unbonded = (stresses(run(BEAM + LOAD, kind, kind=kind).frame()) - 1200 for kind in ("bonded", "unbonded"))
    mean = 6.5 * (10000 * 8000 / 8) * 100 / INERTIA / (1 + SHORTENING)
    assert unbonded == pytest.approx(mean, rel=0.01) and np.ptp(unbonded) < 1e-3
    assert bonded[len(bonded) // 4] == pytest.approx(mean, rel=0.03) and bonded.max() > 1.9 * mean


def test_a_tendon_is_absent_before_its_step():
    deck = BEAM.replace("*Step", LOAD + "*Step")
    plain = run(BEAM[: BEAM.index("*Reinf")] + BEAM[BEAM.index("*Nset") : BEAM.index("*Step")] + LOAD, "plain")
    results = run(deck, kind="bonded")
    assert results.history["Middle.U2"][0] == pytest.approx(plain.history["Middle.U2"][0])
    assert stresses(results.frame()) == pytest.approx(1200)


def parabola(options):
    points = "\n".join(f"{x}, {200 - 150 * (1 - (x / 4000 - 1) ** 2)}" for x in np.linspace(0, 8000, 41))
    return edited(
        BEAM, "0, 100\n8000, 100", points, "type=<kind>", f"type=<kind>, friction=0.2, wobble=1e-5, {options}"
    )


@pytest.mark.parametrize("kind", ["bonded", "unbonded"])
@pytest.mark.parametrize("jack", ["start", "end", "both"])
def test_a_curved_tendon_after_friction_and_draw_in(kind, jack):
    deck = parabola(f"draw in=0.3, jack={jack}") + "*Step\n*Static\n*End Step\n"
    (tendon,), rate = model_of(deck, kind=kind).tendons, 0.2 * (2 * 150 / 4000**2 + 1e-5)
    along = np.cumsum(tendon.lengths) - tendon.lengths / 2
    along = {"start": along, "end": along[::-1], "both": np.minimum(along, along[::-1])}[jack]
    reach = np.sqrt(0.3 * 195000 / (1200 * rate))
    jacked = 1200 * np.exp(-rate * along)
    expected = np.minimum(jacked, 2 * 1200 * np.exp(-rate * reach) - jacked)
    assert 2000 < reach < 4000
    assert stresses(run(deck, kind=kind).frame()) == pytest.approx(expected, rel=1.5e-3)


def test_a_long_draw_in_lowers_the_whole_tendon():
    deck = edited(BEAM, "type=<kind>", "type=bonded, draw in=6")
    assert stresses(run(deck).frame()) == pytest.approx(1200 - 195000 * 6 / 8000)


def test_a_parabolic_tendon_balances_a_load():
    deck = edited(parabola(""), "friction=0.2, wobble=1e-5, ", "", "*Output", "*Dload\nBeam, BY, -8.4375e-5\n*Output")
    assert run(deck, kind="bonded").history["Middle.U2"][-1] == pytest.approx(0, abs=0.03)


def test_a_tendon_in_three_dimensions():
    deck = edited(
        BEAM,
        *("add, 0, 0, 8000, 400", "add, 0, 0, 0, 8000, 400, 200", "Concrete\n200\n", "Concrete\n"),
        *("0, 100\n8000, 100", "0, 100, 100\n8000, 100, 100", "Left, 1, 2\nRight, 2", "Left, 1, 2\nRight, 2\nSide, 3"),
        *("*Boundary", '*Nset, nset=Side, where="z = 0 and y = 200 and (x = 0 or x = 8000)"\n*Boundary'),
    )
    camber = run(deck, kind="unbonded", element="C3D8I", size=200).history["Middle.U2"][-1]
    assert camber == pytest.approx(300 * 1200 * 100 * 8000**2 / (8 * 30000 * INERTIA), rel=0.02)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("stress=1200", "stress=1700", "above the yield stress of Strand, 1600"),
        ("elset=Tendon, stress", "elset=Beam, stress", "holds solids"),
        ("type=<kind>", "friction=0.2", "a pretensioned bar has no duct"),
        ("type=<kind>", "type=bonded, draw in=6000", "leave no stress"),
        ("*Output", "*Prestress, elset=Tendon, stress=5\n*Output", "already stressed at"),
        ("*Static", "*Static, riks\n*Cload\nMiddle, 2, 1", "a riks step scales loads only"),
    ],
)
def test_mistakes(old, new, message):
    error = error_of(edited(BEAM, old, new))
    assert message in error and "job.inp:" in error
