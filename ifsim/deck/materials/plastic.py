"""*Plastic."""

from typing import Any

import numpy as np

from ifsim.deck.language.kinds import POSITIVE, REAL, AbaqusChoice, Number
from ifsim.deck.language.problems import Mistake, Place, Problems
from ifsim.deck.language.schema import MANY, Block, Keyword, Option, named
from ifsim.materials.material import Material
from ifsim.materials.mises import Mises

_HARDENINGS = AbaqusChoice("isotropic", "kinematic", lacking="combined, johnson cook, user")
KEYWORDS = (
    Keyword(
        "Plastic",
        "Von Mises plasticity, for solids and bars. The yield stress is linear between the lines, and constant after "
        "the last.",
        [
            Option(
                "hardening",
                _HARDENINGS,
                "kinematic: the yield surface keeps its size, and moves with the slope between two lines",
                "isotropic",
            ),
            Option(
                "extrapolation", AbaqusChoice("constant", lacking="linear"), "accepted for exported decks", inert=True
            ),
            Option("scale stress", POSITIVE, "multiplies the yield stresses", 1.0),
        ],
        [
            Option("yield stress", POSITIVE, required=True),
            Option("plastic strain", Number(low=0), "0 on the first line, and then rising", 0.0),
            Option("temperature", REAL, "no effect; the same on all lines", inert=True),
        ],
        lines=(1, MANY),
        parents=["Material"],
        refused=["rate", "dependencies", "data type", "number backstresses", "properties"],
        example="*Plastic\n500, 0\n550, 0.05",
    ),
)
Table = list[tuple[Place, float, float]]
"""Each line's place, yield stress and plastic strain."""


def _table(block: Block, problems: Problems) -> Table:
    with problems.all_or_nothing():
        rows = list(block.rows(problems))
    table: Table = []
    for line, (place, (stress, strain, temperature)) in zip(block.data, rows):
        hint = line.comma_hint
        if temperature != rows[0][1][2] or (temperature is not None and line.mixes_commas):
            raise Mistake(
                f"the yield stress cannot depend on the temperature, so give the lines of one temperature only{hint}",
                place,
            )
        if not table and strain:
            raise Mistake(
                f"the first plastic strain must be 0, not {strain:g}; a line reads: yield stress, plastic strain{hint}",
                place,
            )
        if table and strain <= table[-1][2]:
            raise Mistake(f"the plastic strain must rise from line to line, but {strain:g} does not{hint}", place)
        if block["hardening"] == "kinematic" and len(table) == 2:
            raise Mistake("hardening=kinematic has one constant slope, so it takes two lines, not more", place)
        table.append((place, block["scale stress"] * stress, strain))
    return table


READERS = {"Plastic": _table}


def build(elastic: Material, parts: dict[str, Any], block: Block, problems: Problems) -> Material:
    places, stresses, strains = zip(*parts["Plastic"])
    slopes, young = np.diff(stresses) / np.diff(strains), elastic.elasticity.young
    kinematic = named(block.children, "Plastic")[0]["hardening"] == "kinematic"
    for place, slope in zip(places[1:], slopes):
        if slope < 0 and kinematic:
            raise Mistake("with hardening=kinematic the yield stress cannot fall", place)
        if slope <= -young:
            raise Mistake(
                f"the yield stress falls with a slope of {slope:.4g}, steeper than E = {young:g} allows",
                place,
            )
    if (slopes < 0).any():
        problems.warn(
            places[1 + int((slopes < 0).argmax())], "the yield stress falls, so the result depends on the mesh"
        )
    shared = (elastic.name, elastic.elasticity, elastic.density)
    return (
        Mises(*shared, stresses[:1], strains[:1], float(slopes.sum()))
        if kinematic
        else Mises(*shared, stresses, strains)
    )
