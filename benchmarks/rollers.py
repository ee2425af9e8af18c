"""The exported beam with its two supporting plates on fixed cylinders, in contact with no friction."""

import re

_CYLINDER = """*Surface, type=cylinder, name={name}Face
0, -50, {z}, 0, -50, {z}.5
1, -50, {z}
START, -20, 0
CIRCL, 0, 20, 0, 0
CIRCL, 20, 0, 0, 0
CIRCL, 0, -20, 0, 0
CIRCL, -20, 0, 0, 0
*Rigid Body, analytical surface={name}Face, ref node={name}
"""
_CONTACT = """*Boundary
Pin, encastre
Roller, encastre
_PickedSet33, 3
Jacks, 6
*Contact Pair
Plate-1.Outer, PinFace
Plate-2.Outer, RollerFace
"""


def on_rollers(deck: str) -> str:
    deck = re.sub(r"\*Coupling, constraint name=Coupling-[12].*\n\*Kinematic\n", "", deck)
    cylinders = _CYLINDER.format(name="Pin", z=100) + _CYLINDER.format(name="Roller", z=2300)
    return deck.replace("*End Assembly", cylinders + "*End Assembly").replace("*Step,", _CONTACT + "*Step,")
