"""*Expansion, and the temperatures of *Elastic."""

from dataclasses import replace

import numpy as np

from ifsim.deck.language.kinds import REAL, TEXT
from ifsim.deck.language.problems import Mistake, Problems
from ifsim.deck.language.schema import Block, Idle, Keyword, Option, read_fields
from ifsim.deck.language.text import key
from ifsim.materials.material import Material
from ifsim.materials.thermal import Thermal

_FIELDS = [Option("coefficient", REAL, required=True), Option("temperature", REAL)]
KEYWORDS = (
    Keyword(
        "Expansion",
        "Isotropic thermal expansion. It acts only in a deck that has temperatures.",
        [
            Option("zero", REAL, "the temperature from which the coefficients of a table count", 0.0),
            Option("type", TEXT, "iso; accepted for exported decks", inert=True),
        ],
        data="the coefficient; in a table, the mean one from zero to the temperature that follows it",
        parents=["Material"],
        idle=[Idle("a deck with temperatures is refused then", "user, dependencies, field, pore fluid", warns=True)],
        lenient=True,
        example="*Expansion\n1e-5",
    ),
)


def table_of(block: Block, fields: list[Option]) -> tuple[tuple[float, ...], ...]:
    """Its columns. The last are temperatures, which must rise if there are several lines."""
    rows: list[list[float]] = []
    for line in (lines := list(block.data)):
        *values, temperature = read_fields(line, fields, f"*{block.name}")
        if len(lines) > 1 and (temperature is None or (rows and temperature <= rows[-1][-1])):
            raise Mistake(
                f"*{block.name} takes one data line, or several that end in rising temperatures{line.comma_hint}",
                line.place,
            )
        rows.append([*values, temperature or 0.0])
    if not rows:
        raise Mistake(f"*{block.name} needs a data line: {fields[0].name}", block.place)
    return tuple(zip(*rows))


def with_heat(material: Material, block: Block, problems: Problems) -> Material:
    """For a deck that has temperatures."""
    thermal = Thermal()
    if expansion := block.child("Expansion"):
        named = [name for name in expansion.typed if name not in ("zero", "type")]
        if named or not "isotropic".startswith(key(expansion["type"] or "iso")):
            cause = named[0] if named else f"type={expansion['type']}"
            raise Mistake(
                f"{cause} of *Expansion is not supported; give one coefficient for all directions", expansion.place
            )
        coefficients, temperatures = table_of(expansion, _FIELDS)
        thermal = Thermal(coefficients, temperatures, expansion["zero"])
        if max(map(abs, coefficients)) > 0.01:
            problems.warn(
                expansion.place, f"a coefficient of {max(coefficients, key=abs):g} is far above 1e-5, that of concrete"
            )
    elastic = block.child("Elastic")
    moduli, _, temperatures = table_of(elastic, list(elastic.keyword.fields)) if elastic else ((), (), ())
    if elastic and len(set(moduli)) > 1:
        if material.process or material.creeps:
            raise Mistake(
                "Young's modulus may depend on the temperature only in a material that stays elastic", elastic.place
            )
        shares = np.array(moduli) / material.elasticity.young
        thermal = replace(thermal, stiffness=(temperatures, tuple(shares.tolist())))
    return material if thermal == Thermal() else replace(material, thermal=thermal)
