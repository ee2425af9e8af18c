"""*Long Term: the creep and shrinkage of a concrete grade."""

from dataclasses import replace

import numpy as np

from ifsim.deck.language.kinds import FLAG, POSITIVE, Choice, Number
from ifsim.deck.language.problems import Mistake, Problems
from ifsim.deck.language.schema import Block, Keyword, Option
from ifsim.materials.long_term import CEMENTS, LongTerm
from ifsim.materials.material import Material

# In mm: from a thin slab's cover to a dam. Outside it, the units are wrong.
_SIZES = (10.0, 100_000.0)
KEYWORDS = (
    Keyword(
        "Long Term",
        "Ageing, creep and shrinkage of a *Concrete Grade, by the fib Model Code 2010. Time passes in *Visco steps "
        "only, in days. The strength stays that of the grade.",
        [
            Option("humidity", Number(40, 100), "of the air, in per cent", required=True),
            Option("notional size", POSITIVE, "twice the section's area, over the perimeter that dries", required=True),
            Option(
                "age",
                Number(low=0.5),
                "in days, when the concrete first takes part; earlier shrinkage is not counted",
                28.0,
            ),
            Option("drying", Number(low=0), "its age when it began to dry", 7.0),
            Option("cement", Choice(*CEMENTS), "slow, normal or rapid", "N"),
            Option("creep", FLAG, "no turns it off", True),
            Option("shrinkage", FLAG, "no turns it off", True),
        ],
        parents=["Material"],
        example="*Long Term, humidity=60, notional size=200, age=14",
    ),
)


def with_long_term(material: Material, block: Block, problems: Problems) -> Material:
    block.require_sound()
    if (grade := material.grade) is None:
        raise Mistake("*Long Term needs a *Concrete Grade in its material; for others, use *Viscoelastic", block.place)
    if not _SIZES[0] <= (size := block["notional size"] / grade.length) <= _SIZES[1]:
        low, high = (grade.length * each for each in _SIZES)
        raise Mistake(
            f"in the grade's units, notional size must be from {low:g} to {high:g}, not {block['notional size']:g}",
            block.place,
        )
    given = (block[name] for name in ("age", "drying", "cement", "creep", "shrinkage"))
    law, start, end = LongTerm(grade.fcm, block["humidity"], size, *given), np.array(block["age"]), 50 * 365.0
    problems.note(
        f"material {material.name}: at {start:g} days, E is {law.maturity(start) ** 0.5:.3f} of its own. 50 years on, "
        f"the creep coefficient is {law.creep_coefficient(start, np.array(end)):.3f}, and the shrinkage "
        f"{law.shrinkage(start + end) - law.shrinkage(start):.3g}"
    )
    return replace(material, long_term=law)
