"""*Steel Grade: reinforcing or prestressing steel from its class."""

import re
from typing import Any, NamedTuple

from ifsim.deck.language.kinds import POSITIVE, TEXT
from ifsim.deck.language.problems import Mistake, Problems
from ifsim.deck.language.schema import Block, Keyword, Option
from ifsim.deck.materials.units import OPTION, UNITS, check_stress, one_of
from ifsim.materials.design import STEEL_MARGIN, Strengths
from ifsim.materials.elasticity import Elasticity
from ifsim.materials.material import Material
from ifsim.materials.mises import Mises

_GRADE = "Steel Grade"
# EN 1992-1-1, annex C: the strength over the yield stress, and the strain there.
_DUCTILITY = {"A": (1.05, 0.025), "B": (1.08, 0.05), "C": (1.15, 0.075)}
_WEAKEST, _STRONGEST = 150.0, 2500.0
# Of the yield stress: what a broken bar keeps, so that its ends stay in their place.
_BROKEN = 0.01


class _Steel(NamedTuple):
    """In MPa. With no `ductility`, it neither hardens nor breaks."""

    fyk: float
    ductility: tuple[float, float] | None = None
    young: float = 200_000.0


_STRAND = _Steel(1640.0, (1860 / 1640, 0.035), 195_000.0)
KEYWORDS = (
    Keyword(
        _GRADE,
        "A whole steel from one of class, fyk and fym, with its mean strength. One of a class hardens, and breaks at "
        "that class's strain. *Elastic and *Density replace single values.",
        [
            OPTION,
            Option("class", TEXT, "as B500B: B, the yield stress, and A, B or C; or Y1860 for strands"),
            Option("fyk", POSITIVE, "the characteristic yield stress"),
            Option("fym", POSITIVE, f"the mean yield stress, as a test gives it; {STEEL_MARGIN} fyk"),
        ],
        parents=["Material"],
        example="*Steel Grade, class=B500B, units=mm",
    ),
)


def _steel(block: Block) -> _Steel:
    if (name := one_of(block, "class", "fyk", "fym")) != "class":
        check_stress(block, name, _WEAKEST, _STRONGEST)
        return _Steel(block[name] / UNITS[block["units"]].stress / (STEEL_MARGIN if name == "fym" else 1))
    spelled = "".join(block["class"].split()).upper()
    if match := re.fullmatch(r"B([2-7][0-9]0)([ABC])", spelled):
        return _Steel(float(match[1]), _DUCTILITY[match[2]])
    if spelled != "Y1860":
        raise Mistake(f"{block['class']} is no class of steel. Give one as B500A, B500B, B500C or Y1860, or give fyk=")
    return _STRAND


READERS = {_GRADE: lambda block, problems: (block, _steel(block))}


def elasticity(parts: dict[str, Any]) -> Elasticity:
    block, steel = parts[_GRADE]
    return Elasticity(UNITS[block["units"]].stress * steel.young, 0.3)


def build(elastic: Material, parts: dict[str, Any], _: Block, problems: Problems) -> Material:
    (block, steel), strengths, young = parts[_GRADE], parts["strengths"], elastic.elasticity.young
    units = UNITS[block["units"]]
    if not 0.5 < young / elasticity(parts).young < 2:
        raise Mistake(
            f"with units={block['units']}, steel has an E of about {elasticity(parts).young:g}, not {young:g}"
        )
    fy = units.stress * strengths.of_steel(steel.fyk)
    table, law = [(fy, 0.0)], "no hardening"
    if steel.ductility:
        strength, strain = steel.ductility[0] * fy, steel.ductility[1]
        table += [(strength, strain - strength / young), (_BROKEN * fy, strain + 3 * strength / young)]
        law = f"{strength:.5g} {units.stress_name} at a strain of {strain:g}, where it breaks"
    given = "the deck" if block["fym"] and strengths is Strengths.MEAN else ""
    sources = {
        "E": "the deck" if "Elastic" in parts else "EN 1992-1-1",
        "ν": "the deck" if "Elastic" in parts else "usual for steel",
        "yield stress": given or f"{strengths.value} value, from fyk = {units.stress * steel.fyk:.5g}",
        "hardening": f"class {block['class']}: {law}" if steel.ductility else "none without a class",
    }
    problems.note(
        f"material {elastic.name}: E = {young:.6g}, fy = {fy:.5g} {units.stress_name} ({strengths.value}), {law}"
    )
    stresses, strains = zip(*table)
    density = 7850 * units.density if elastic.density is None else elastic.density
    return Mises(elastic.name, elastic.elasticity, density, stresses, strains, sources=tuple(sources.items()))
