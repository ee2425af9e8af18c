"""Layers of bars in axisymmetry."""

import numpy as np
import pytest
from helpers import edited, model_of, run

from ifsim.errors import DeckError

DISC = """*Grid, type=CAX4, size=25, elset=Disc
add, 0, 0, 200, 50
*Solid Section, elset=Disc, material=Soft
*Reinforcement, material=Steel, diameter=10, spacing=100
0, 25
200, 25
*Nset, nset=Axis, where="x = 0"
*Nset, nset=Foot, where="y = 0"
*Nset, nset=Rim, where="x = 200"
*Material, name=Soft
*Elastic
1000, 0
*Material, name=Steel
*Elastic
200000, 0.3
*Plastic
500, 0
*Step
*Static
*Boundary
Axis, 1
Foot, 2
Rim, 1, 1, 0.2
*End Step
"""
THICKNESS = np.pi * 25 / 100


@pytest.mark.parametrize(("pull", "stress"), [(0.2, 200), (1, 500)])
def test_a_stretched_disc_has_the_same_stress_in_both_directions_of_its_layer(pull, stress):
    results = run(edited(DISC, "0.2\n", f"{pull}\n"))
    assert results.curve["load"][-1] == pytest.approx(2 * np.pi * 200 * (stress * THICKNESS + 50 * 1000 * pull / 200))
    assert results.frame().cell_data["AXIAL_STRESS"][16:] == pytest.approx([stress] * 16)


def test_the_hoops_of_a_tube_carry_its_pressure():
    text = edited(DISC, "add, 0, 0,", "add, 199, 0,", "0, 25\n200, 25", "199.5, 0\n199.5, 50", "Axis, 1\n", "")
    results = run(edited(text, '*Nset, nset=Axis, where="x = 0"\n', "", "1000, 0", "1e5, 0"))
    ring = (200000 * THICKNESS + 1e5) * 50 * 0.2 / 199.5
    assert results.curve["load"][-1] == pytest.approx(2 * np.pi * ring, rel=1e-4)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("CAX4", "CPS4", "4: .*spacing= makes a layer in an axisymmetric model"),
        (", spacing=100", "", "4: .*Reinforcement, spacing="),
        ("200, 25", "0, 50", "4: .*along the axis"),
    ],
)
def test_a_wrong_layer_is_refused(old, new, words):
    with pytest.raises(DeckError, match=words):
        model_of(edited(DISC, old, new))
