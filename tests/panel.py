"""A small L-shaped panel with each kind of field."""

import numpy as np
from helpers import edited

NONLOCAL = (
    "*Damage, law=exponential, threshold=1e-4, failure=2e-3\n*Equivalent Strain, type=rankine\n*Nonlocal, length=4"
)
PANEL = f"""*Parameter
h = 8
element = "CPS4"
size = 2
lift = 0.03
*Grid, type=<element>, size=<h>, elset=Panel
add, 0, 0, 48, 96
add, 48, 48, 96, 96
*Nset, nset=Foot, where="y = 0"
*Nset, nset=Jack, where="x = 96"
*Elset, elset=Corner, where="x < 64 and y > 24"
*Elset, elset=Rest, where="x > 64 or y < 24"
*Solid Section, elset=Corner, material=Concrete
*Solid Section, elset=Rest, material=Elastic
*Refine, size=<size>
*Material, name=Concrete
*Elastic
30000, 0.2
{NONLOCAL}
*Material, name=Elastic
*Elastic
30000, 0.2
*Step
*Static
*Boundary
Foot, 1, 2
Jack, 2, 2, <lift>
*End Step
"""
PHASE = edited(PANEL, NONLOCAL, "*Cracking, strength=3, energy=0.02\n*Phase Field, length=8", "0.03", "0.06")
LOCALIZING = edited(PANEL, "length=4", "length=5, type=localizing, residual=0.2", "0.03", "0.06")


def gap(results, reference):
    ours, theirs = results.curve, reference.curve
    exact = np.interp(ours["displacement"], np.append(0, theirs["displacement"]), np.append(0, theirs["load"]))
    return np.abs(ours["load"] - exact).max() / theirs["load"].max()
