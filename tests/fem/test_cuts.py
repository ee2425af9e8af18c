"""*Cut against statics."""

import numpy as np
import pytest
from helpers import FAULTS, edited, model_of, run

from ifsim.errors import DeckError

CANTILEVER = """*Parameter
element = "CPS4"
*Grid, type=<element>, size=50, elset=Beam
add, 0, 0, 1000, 100
*Solid Section, elset=Beam, material=Solid
40
*Nset, nset=Wall, where="x = 0"
*Nset, nset=Tip, where="x = 1000 and y = 0"
*Surface, name=Top, where="y = 100"
*Material, name=Solid
*Elastic
30000, 0.2
*Density
1e-3
*Cut, name=Row, point="0, 50", normal="1, 0", copies=5, offset="212.5, 0"
*Cut, name=Skew, point="430, 50", normal="2, 1"
*Cut, name=Back, point="430, 50", normal="-2, -1"
*Step
*Static, direct
0.5, 1
*Boundary
Wall, 1, 2
*Cload
Tip, 1, 700
*Dsload
Top, P, 0.25
*Dload
Beam, GRAV, 2, 0, -1, 0
*End Step
"""
IN_SPACE = edited(
    CANTILEVER,
    *("add, 0, 0, 1000, 100", "add, 0, 0, -20, 1000, 100, 20"),
    *('"0, 50"', '"0, 50, 0"', '"1, 0"', '"1, 0, 0"', '"212.5, 0"', '"212.5, 0, 0"'),
    *('"430, 50"', '"430, 50, 0"', '"2, 1"', '"2, 1, 0"', '"-2, -1"', '"-2, -1, 0"'),
    *("y = 0", "y = 0 and abs(z) = 20", "Wall, 1, 2", "Wall, 1, 3", "700", "350"),
)
REINFORCED = """*Parameter
element = "CPS4"
*Grid, type=<element>, size=50, elset=Beam
add, 0, 0, 600, 200
*Solid Section, elset=Beam, material=Concrete
100
*Reinforcement, material=Steel, area=300, elset=Bars
0, 30
600, 30
*Nset, nset=Midspan, where="x = 0"
*Nset, nset=Support, where="x = 550 and y = 0"
*Nset, nset=Jack, where="x = 0 and y = 200"
*Material, name=Concrete
*Concrete Grade, class=C30/37, aggregate=16, units=mm
*Material, name=Steel
*Elastic
200000, 0.3
*Cut, name=Whole, point="20, 100", normal="1, 0"
*Cut, name=Steel, point="20, 100", normal="1, 0", elset=Bars
*Step
*Static
*Boundary
Midspan, 1
Support, 2
Jack, 2, 2, -0.7
*End Step
"""


def resultant(history, name, row=-1):
    return np.array([history[f"{name}.{part}"][row] for part in ("F1", "F2", "F3", "M1", "M2", "M3")])


@pytest.mark.parametrize("element", ["CPS4", "CPS4R", "CPE8", "CPS3", "C3D8", "C3D10"])
def test_a_cut_anywhere_has_the_forces_of_statics_under_point_surface_and_body_loads(element):
    history = run(IN_SPACE if "3D" in element else CANTILEVER, element=element).history
    pressure, weight = 0.25 * 40, 2e-3 * 40 * 100
    for number in range(5):
        left = 1000 - 212.5 * number
        expected = [700, -(pressure + weight) * left, 0, 0, 0, 700 * 50 - (pressure + weight) * left**2 / 2]
        assert resultant(history, f"Row_{number + 1}") == pytest.approx(expected, rel=1e-7, abs=1e-2)
    assert resultant(history, "Row_5", 0) == pytest.approx(np.array(expected) / 2, rel=1e-7, abs=1e-2)
    # The plane meets the top 25 before its point, and the two triangles of weight make a couple.
    moment = 700 * 50 - pressure * (570**2 - 25**2) / 2 - weight * (570**2 / 2 - 25**2 / 6)
    expected = np.array([700, -pressure * 595 - weight * 570, 0, 0, 0, moment])
    assert resultant(history, "Skew") == pytest.approx(expected, rel=1e-7, abs=1e-2)
    assert resultant(history, "Back") == pytest.approx(-expected, rel=1e-7, abs=1e-2)


def test_a_cut_on_a_supported_face_has_the_reaction_whichever_way_it_looks():
    history = run(edited(CANTILEVER, '"430, 50", normal="-2, -1"', '"0, 50", normal="-1, 0"')).history
    assert resultant(history, "Back") == pytest.approx(-resultant(history, "Row_1"), rel=1e-7, abs=1e-2)


@pytest.mark.parametrize("element", ["CPS4", pytest.param("CPS4R", marks=pytest.mark.slow)])
def test_a_cracked_section_is_in_balance_and_its_bars_take_the_tension(element):
    results = run(REINFORCED, element=element)
    history, load = results.history, results.curve["load"]
    assert history["max_crack_width"][-1] > 0.03
    assert history["Whole.F2"] == pytest.approx(load, rel=1e-3)
    assert history["Whole.M3"] == pytest.approx(530 * load, rel=1e-3)
    assert history["Whole.solids.F1"] == pytest.approx(-history["Whole.bars.F1"], abs=1e-3 * load.max())
    assert history["Whole.bars.F1"][-1] == pytest.approx(300 * results.frame().cell_data["AXIAL_STRESS"][-12])
    assert resultant(history, "Steel") == pytest.approx(resultant(history, "Whole.bars"))
    assert history["Steel.M3"] == pytest.approx(70 * history["Steel.F1"])


def test_in_axisymmetry_the_shear_is_that_of_the_whole_ring():
    text = edited(CANTILEVER, "*Dload\nBeam, GRAV, 2, 0, -1, 0\n", "")
    history = run(text, element="CAX4").history
    assert history["Row_3.F2"][-1] == pytest.approx(-0.25 * np.pi * (1000**2 - 425**2))


def test_abaqus_requests_give_the_force_on_a_surface_and_its_moment_about_the_origin():
    more = "*Integrated Output, section=Middle\nSOF, SOM\n*End Step"
    section = "*Integrated Output Section, name=Middle, surface=Cut, ref node=5\n*Step\n"
    results = run(edited((FAULTS / "section_print.inp").read_text(), "*End Step", more, "*Step\n", section))
    assert resultant(results.history, "Forces") == pytest.approx([60, 0, 0, 0, 0, -300], abs=1e-8)
    assert resultant(results.history, "Middle") == pytest.approx([60, 0, 0, 0, 0, 300], abs=1e-8)
    assert not results.summary["warnings"]


def test_a_surface_has_the_forces_of_the_bars_that_pass_through_it():
    surface = '*Elset, elset=Behind, where="x > 50 and x < 100"\n*Surface, name=Face\nBehind, S2\n*Step\n'
    text = edited(REINFORCED, "*Step\n", surface, "-0.7\n", "-0.05\n*Section Print, name=S, surface=Face\nSOF\n")
    results = run(text)
    load = results.curve["load"][-1]
    assert resultant(results.history, "S") == pytest.approx([0, load, 0, 0, 0, 550 * load], rel=1e-6, abs=1e-2)
    assert results.history["S.bars.F1"][-1] > 0


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("1, S2", "1, S2\n1, S3", "do not all look the same way"),
        ("surface=Cut,", "surface=Kut,", "Kut"),
        ("SOF", "SOF, SOH", "no SOH"),
    ],
)
def test_a_request_that_cannot_be_met_gets_a_warning(old, new, words):
    (warning,) = run(edited((FAULTS / "section_print.inp").read_text(), old, new)).summary["warnings"]
    assert words in warning


def test_a_set_without_its_bars_gets_a_warning():
    text = edited(REINFORCED, 'normal="1, 0", elset=Bars', 'normal="1, 0", elset=Beam', "-0.7", "-0.01")
    assert "none of the bars" in run(text).summary["warnings"][0]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('normal="2, 1"', 'normal="0, 0"', "16: .*no direction"),
        ('normal="2, 1"', 'normal="2, 1, 1"', "16: .*2D"),
        ("copies=5", "copies=6", "15: .*copy 6 misses the model"),
        ('"212.5, 0"', '"0, 10"', "15: .*leaves the plane"),
        ("copies=5, ", "", "15: .*needs copies"),
        ("copies=5", "copies=501", "15: .*limit"),
        ("name=Skew", "name=row_2", "16: .*cut row_2 already"),
    ],
)
def test_a_wrong_cut_is_refused(old, new, words):
    with pytest.raises(DeckError, match=words):
        model_of(edited(CANTILEVER, old, new))
