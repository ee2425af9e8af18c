"""A notched beam under a tied plate. The plate has fewer elements than a run has processes."""

from helpers import edited

BEAM = """*Parameter
element = "CPS4"
*Grid, type=<element>, size=10, elset=Beam
add, 0, 0, 300, 60
cut, 150, 0, 160, 20
*Grid, type=<element>, size=15, elset=Plate
add, 135, 60, 165, 75
*Surface, name=Back
Beam
*Surface, name=Sole
Plate
*Tie, name=Seat
Sole, Back
*Solid Section, elset=Beam, material=Concrete
50
*Solid Section, elset=Plate, material=Steel
50
*Nset, nset=Pin, where="x = 0 and y = 0"
*Nset, nset=Roller, where="x = 300 and y = 0"
*Nset, nset=Jack, where="y = 75"
*Cut, name=Section, point="105, 0", normal="1, 0"
*Material, name=Steel
*Elastic
200000, 0.3
*Plastic
300, 0
*Material, name=Concrete
*Density
2.4e-9
*Elastic
30000, 0.2
LAW
*Step
*Static
*Boundary
Pin, 1, 2
Roller, 2
Jack, 2, 2, -0.1
*Dload
Beam, GRAV, 9810, 0, -1, 0
*End Step
"""
BAND = "*Cracking, strength=3, energy=0.1"
GRADIENT = "*Damage, law=exponential, threshold=1e-4, failure=3e-3\n*Nonlocal, length=15"
BARS = "*Reinforcement, material=Steel, area=20\n5, 25\n295, 25\n*Nset, nset=Pin"
ONE_LINE = "*Step\n*Solver, type=ifenn"


def beam(law, *edits):
    return edited(BEAM, "LAW", law.strip(), *edits)


def tolerance_of(case):
    """The inexact increments of a pretrained network amplify round-off, up to their own accuracy."""
    return 1e-3 if case.startswith("pretrained") else 1e-4
