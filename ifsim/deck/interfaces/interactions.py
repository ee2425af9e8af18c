"""*Surface Interaction, and the keywords under it: the laws between surfaces."""

from typing import NamedTuple

import numpy as np

from ifsim.deck.interfaces.adhesion import STIFFNESSES, read_adhesion, three
from ifsim.deck.language.data import Line
from ifsim.deck.language.kinds import FLAG, POSITIVE, REAL, AbaqusChoice, Number
from ifsim.deck.language.problems import Abandoned, Mistake, Problems
from ifsim.deck.language.schema import ANYWHERE, NAME, Block, Idle, Keyword, Option, named, read_fields
from ifsim.materials.interface.adhesion import Adhesion
from ifsim.materials.interface.contact import Contact, Friction

_LAWS = AbaqusChoice("hard", "linear", "tabular", "exponential", "tied", lacking="scale factor")
_UNDER = ["Surface Interaction"]
_FURTHER = [Option(name, REAL) for name in ("second", "third", "fourth")]
KEYWORDS = (
    Keyword(
        "Surface Interaction",
        "Opens a law between surfaces. Alone, it is hard and has no friction.",
        [NAME],
        [Option("area", POSITIVE, "of a secondary node that has no face; faces have their solid's thickness", 1.0)],
        lines=(0, 1),
        levels=ANYWHERE,
        definition=True,
        refused=["user", "pad thickness", "depvar", "properties", "unsymm"],
    ),
    Keyword(
        "Friction",
        "Coulomb's friction.",
        [
            Option("slip tolerance", POSITIVE, "the elastic slip of a point that sticks, over a face's size", 0.005),
            Option("elastic slip", POSITIVE, "the same as a length"),
            Option("rough", FLAG, "no sliding at all", False),
            Option("taumax", POSITIVE, "the largest shear stress"),
        ],
        data="the coefficient",
        lines=(0, 1),
        parents=[*_UNDER, "Connector Behavior"],
        idle=[Idle("sticking has its elastic slip", "lagrange, shear traction slope", warns=True)],
        refused=["anisotropic", "anisotropic behavior", "user", "exponential decay", "dependencies", "test data"],
        example="*Friction\n0.6",
    ),
    Keyword(
        "Surface Behavior",
        "The pressure between surfaces that overlap. Hard ones overlap by 0.5 % of what their elements are compressed.",
        [
            Option("pressure-overclosure", _LAWS, "the law; tied is elastic in all directions", "hard"),
            Option("no separation", FLAG, "a point that has closed stays so", False),
        ],
        data="linear and tied: the slope. tabular: lines of pressure, from 0, and overclosure; the last slope "
        "continues. "
        "exponential: the clearance at no pressure, and the pressure at no clearance",
        parents=_UNDER,
        idle=[Idle("contact is by ifsim's own penalty", "penalty, augmented lagrange, direct")],
    ),
    Keyword(
        "Cohesive Behavior",
        "Glues the surfaces where they touch at the start. With *Damage Initiation and *Damage Evolution it can fail.",
        [
            Option(
                "eligibility",
                AbaqusChoice("original contacts", "current contacts", lacking="specified contacts"),
                "both mean the first",
                inert=True,
            ),
            Option("type", AbaqusChoice("uncoupled", lacking="coupled"), "the only one", inert=True),
        ],
        data="the normal and the two shear stiffnesses for each area; by default it is nearly rigid",
        lines=(0, 1),
        parents=_UNDER,
        refused=["repeated contacts", "dependencies", "cohere"],
    ),
)
# Of the clearance: where the exponential law gives way to its last slope, as in Abaqus.
_STEEPEST = 6.0


class Interaction(NamedTuple):
    """With `adhesion` that is `alone`, surfaces that touch need no law of contact beside it."""

    contact: Contact = Contact()
    adhesion: Adhesion | None = None
    alone: bool = False
    area: float = 1.0


def read_interaction(block: Block, problems: Problems) -> Interaction:
    if any(child.broken for child in block.children):
        raise Abandoned
    (area,), behaviour, glue, rubbing = (
        block.row(),
        *map(block.child, ("Surface Behavior", "Cohesive Behavior", "Friction")),
    )
    if behaviour and behaviour["pressure-overclosure"] == "tied":
        slope = _leading(behaviour, [Option("slope", POSITIVE, required=True)], problems)[0]
        across = (
            _leading(rubbing, [Option("coefficient", REAL), Option("slope", POSITIVE)], problems)[1]
            if rubbing
            else None
        )
        return Interaction(adhesion=Adhesion(three([slope, across, None])), alone=True, area=area)
    adhesion = None
    if glue:
        lines = [line for line in glue.data if line.fields]
        adhesion = read_adhesion(
            block, three(read_fields(lines[0], STIFFNESSES, "*Cohesive Behavior")) if lines else None, problems
        )
    for child in [] if glue else named(block.children, "Damage Initiation", "Damage Evolution"):
        raise Mistake(f"*{child.name} needs a *Cohesive Behavior in its interaction", child.place)
    friction = _friction(rubbing, problems) if rubbing else Friction()
    contact = (
        Contact(friction, *_pressures(behaviour, problems), behaviour["no separation"])
        if behaviour
        else Contact(friction)
    )
    return Interaction(contact, adhesion, contact == Contact(), area)


def _leading(block: Block, fields: list[Option], problems: Problems) -> list:
    """The values of its only line. Other programs have further ones there."""
    line, *others = [line for line in block.data if line.fields] or [Line(block.place, "")]
    if others:
        raise Mistake(f"this *{block.name} takes one data line", others[0].place)
    values = read_fields(line, [*fields, *_FURTHER], f"*{block.name}")
    if any(values[len(fields) :]):
        if line.has_tight_comma and "." not in line.text and values[0] == 0:
            raise Mistake(f"this reads as a {fields[0].name} of 0; write numbers with a point, as in 0.5", line.place)
        problems.warn(line.place, f"the values after the {fields[-1].name} have no effect")
    return values[: len(fields)]


# Such a coefficient means that nothing slides, and its stiffness would swamp all others.
_ROUGH = 1e4


def _friction(block: Block, problems: Problems) -> Friction:
    (coefficient,) = _leading(block, [Option("coefficient", Number(low=0), required=not block["rough"])], problems)
    if block["rough"] and (coefficient or block["taumax"]):
        raise Mistake("a rough surface never slides, so it has no coefficient and no taumax", block.place)
    if block["elastic slip"] and "slip tolerance" in block.given:
        raise Mistake("give either slip tolerance or elastic slip, not both", block.place)
    if (coefficient or 0.0) > _ROUGH and not block["taumax"]:
        return Friction(rough=True)
    return Friction(
        coefficient or 0.0, block["slip tolerance"], block["elastic slip"], block["taumax"] or np.inf, block["rough"]
    )


def _pressures(block: Block, problems: Problems) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """And their overclosures."""
    law, lines = block["pressure-overclosure"], [line for line in block.data if line.fields]
    if law == "hard":
        for line in lines[:1]:
            problems.warn(line.place, "these values have no effect: hard contact has ifsim's own penalty")
        return (), (0.0,)
    if law == "linear":
        return (0.0, *_leading(block, [Option("slope", POSITIVE, required=True)], problems)), (0.0, 1.0)
    if law == "exponential":
        fields = [Option(name, POSITIVE, required=True) for name in ("clearance", "pressure")]
        (clearance, pressure), shares = _leading(block, fields, problems), np.linspace(0, 1 + _STEEPEST, 141)
        return tuple((pressure * shares * np.expm1(shares) / np.expm1(1)).tolist()), tuple(
            (clearance * (shares - 1)).tolist()
        )
    rows = [
        read_fields(
            line,
            [Option("pressure", Number(low=0), default=0.0), Option("overclosure", REAL, default=0.0)],
            "this table",
        )
        for line in lines
    ]
    if len(rows) < 2 or rows[0][0]:
        raise Mistake(
            "this table needs two lines or more of pressure and overclosure, and the first pressure is 0", block.place
        )
    for line, before, row in zip(lines[1:], rows, rows[1:]):
        if row[0] <= before[0] or row[1] <= before[1]:
            raise Mistake(f"the pressure and the overclosure must rise from line to line{line.comma_hint}", line.place)
    pressures, overclosures = zip(*rows)
    return pressures, overclosures
