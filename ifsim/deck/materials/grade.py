"""*Concrete Grade: the values that follow from a strength class, and the same material in Abaqus's keywords."""

import math
from typing import Any, NamedTuple

from ifsim.deck.language.kinds import POSITIVE, TEXT, Choice, Number
from ifsim.deck.language.problems import Mistake, Problems
from ifsim.deck.language.schema import Block, Keyword, Option
from ifsim.deck.materials.concrete import BIAXIAL, ECCENTRICITY, MERIDIANS
from ifsim.materials.cohesion import SOFTENINGS, Cohesion
from ifsim.materials.elasticity import Elasticity
from ifsim.materials.grade import Crushing, Grade, branches
from ifsim.materials.material import Material

_GRADE = "Concrete Grade"
# The cylinder and the cube strengths of EN 206, BS 8500 and the Model Code.
_CLASSES = {
    f"C{cylinder}/{cube}": cylinder
    for cylinder, cube in zip(
        (8, 12, 16, 20, 25, 28, 30, 32, 35, 40, 45, 50, 55, 60, 70, 80, 90, 100, 110, 120),
        (10, 15, 20, 25, 30, 35, 37, 40, 45, 50, 55, 60, 67, 75, 85, 95, 105, 115, 130, 140),
    )
}
_MARGIN, _WEAKEST, _STRONGEST = 8.0, 4.0, 200.0
# The least E strain / strength at the compressive peak. At 1 the curve would be straight up to there.
_LEAST_CURVATURE = 1.1


class _Units(NamedTuple):
    """Of the deck, in each MPa, N/mm and kg/m^3."""

    stress: float
    energy: float
    density: float
    stress_name: str
    energy_name: str


_UNITS = {"mm": _Units(1.0, 1.0, 1e-12, "MPa", "N/mm"), "m": _Units(1e6, 1e3, 1.0, "Pa", "N/m")}
KEYWORDS = (
    Keyword(
        _GRADE,
        "A whole damaged-plasticity material from one of class, fck and fcm, scaled to each element. The other "
        "parameters, *Elastic and *Density replace single values. The log lists all of them.",
        [
            Option("units", Choice(*_UNITS), "those of the deck: N, mm, MPa, tonnes; or N, m, Pa, kg", required=True),
            Option("class", TEXT, "the strength class, as C30/37"),
            Option("fck", POSITIVE, "the characteristic cylinder strength"),
            Option("fcm", POSITIVE, "the mean cylinder strength, as a test gives it"),
            Option("strength", POSITIVE, "the tensile strength"),
            Option("energy", POSITIVE, "the fracture energy"),
            Option("crushing energy", POSITIVE, "what a band spends past the compressive peak, for each area"),
            Option("dilation", Number(above=0, below=90), "the dilation angle, in degrees", 35.0),
        ],
        parents=["Material"],
        example="*Concrete Grade, class=C30/37, units=mm",
    ),
)


def _characteristic_strength(block: Block, problems: Problems) -> float:
    """In MPa."""
    given = [name for name in ("class", "fck", "fcm") if block[name] is not None]
    if len(given) != 1:
        raise Mistake(
            f"*{_GRADE} needs exactly one of class=, fck= and fcm=, as in {block.keyword.example}", block.place
        )
    name, units = given[0], _UNITS[block["units"]]
    if name == "class":
        if (spelled := "".join(block[name].split()).upper()) not in _CLASSES:
            text = f"{block[name]} is no strength class. Give fck=, the cylinder strength, or one of "
            raise Mistake(text + ", ".join(_CLASSES), block.place)
        return _CLASSES[spelled]
    margin = _MARGIN * (name == "fcm")
    strength = block[name] / units.stress - margin
    if not _WEAKEST <= strength <= _STRONGEST:
        low, high = (units.stress * (value + margin) for value in (_WEAKEST, _STRONGEST))
        raise Mistake(
            f"with units={block['units']}, {name} is in {units.stress_name} and must be from {low:g} to {high:g}, "
            f"not {block[name]:g}",
            block.place,
        )
    if strength > max(_CLASSES.values()):
        problems.warn(block.place, f"{name}={block[name]:g} is above C120/140, where the Model Code's formulas end")
    return strength


READERS = {_GRADE: lambda block, problems: (block, _characteristic_strength(block, problems))}


def elasticity(parts: dict[str, Any]) -> Elasticity:
    block, fck = parts[_GRADE]
    return Elasticity(_UNITS[block["units"]].stress * 21_500 * ((fck + _MARGIN) / 10) ** (1 / 3), 0.2)


def build(elastic: Material, parts: dict[str, Any], _: Block, problems: Problems) -> Material:
    (block, fck), name, young = parts[_GRADE], elastic.name, elastic.elasticity.young
    units, fcm = _UNITS[block["units"]], fck + _MARGIN
    derived = {
        "E": elasticity(parts).young,
        "strength": units.stress * (0.3 * fck ** (2 / 3) if fck <= 50 else 2.12 * math.log(1 + fcm / 10)),
        "energy": units.energy * 0.073 * fcm**0.18,
        "crushing energy": units.energy * 8.8 * fcm**0.5,
        "density": units.density * 2400,
    }
    given = block.given | {"E": young if "Elastic" in parts else None, "density": elastic.density}
    values = {key: value if given.get(key) is None else given[key] for key, value in derived.items()}
    for key, value in values.items():
        if value and not 0.1 < value / derived[key] < 10:
            problems.warn(
                block.place,
                f"the {key} of {name} is {value:g}, but its grade has about {derived[key]:.3g} with "
                f"units={block['units']}. Check the units",
            )
    strength = units.stress * fcm
    peak = max(min(0.7 * fcm**0.31, 2.8) / 1000, _LEAST_CURVATURE * strength / young)
    cohesion = Cohesion(values["strength"], values["energy"], SOFTENINGS["hordijk"])
    crushing = Crushing(strength, peak, values["crushing energy"])
    if cohesion.strength > 0.3 * strength:
        text = f"strength= is the tensile strength, and {cohesion.strength:g} is too high beside fcm = {strength:g}"
        raise Mistake(text, block.place)

    def listed(title: str, key: str, unit: str = "") -> str:
        return f"{title} = {values[key]:.5g} {unit}".strip() + " (given)" * (given.get(key) is not None)

    stress, energy = units.stress_name, units.energy_name
    lines = [
        f"fck = {units.stress * fck:.5g} {stress}, fcm = {strength:.5g} {stress}",
        f"{listed('E', 'E', stress)}, nu = {elastic.elasticity.poisson:g}, {listed('density', 'density')}",
        f"{listed('ft', 'strength', stress)}, {listed('Gf', 'energy', energy)}, Hordijk's curve, "
        f"lch = {cohesion.characteristic_length(young):.4g}, elements keep ft up to {cohesion.widest_band(young):.4g}",
        f"elastic to {crushing.rows(young)[2, 0]:.5g} {stress}, strain at fcm = {peak:.4g}, "
        f"{listed('Gc', 'crushing energy', energy)}",
        f"dilation = {block['dilation']:g}, eccentricity = {ECCENTRICITY}, fb0/fc0 = {BIAXIAL}, Kc = {MERIDIANS:.4g}, "
        "viscosity = 0, damage up to 0.99",
    ]
    for line in lines:
        problems.note(f"material {name}: {line}")
    tables = branches(cohesion, crushing, young, cohesion.widest_band(young))
    surface = (block["dilation"], ECCENTRICITY, BIAXIAL, MERIDIANS)
    return Grade(name, elastic.elasticity, values["density"], *tables, *surface, cohesion=cohesion, crushing=crushing)


def in_abaqus_keywords(material: Material, size: float) -> str | None:
    """A grade, as its tables for elements of this `size`."""
    if not isinstance(material, Grade):
        return None
    young, poisson = material.elasticity.young, material.elasticity.poisson
    tension, compression = branches(material.cohesion, material.crushing, young, size)
    surface = (material.dilation, material.eccentricity, material.biaxial, material.meridians, 0)
    tables = {
        "Concrete Compression Hardening": compression.stress,
        "Concrete Tension Stiffening, type=displacement": tension.stress,
        "Concrete Compression Damage": compression.damage,
        "Concrete Tension Damage, type=displacement": tension.damage,
    }
    blocks: dict[str, list[tuple[Any, ...]]] = {
        "Density": [(material.density,)],
        "Elastic": [(young, poisson)],
        f"Concrete Damaged Plasticity, ref length={size:.8g}": [surface],
        **{keyword: list(zip(table.values, table.places)) for keyword, table in tables.items()},
    }
    name = material.name if material.name.replace("_", "").replace("-", "").isalnum() else f'"{material.name}"'
    lines = [f"** The softening suits elements of size {size:.4g}.", f"*Material, name={name}"]
    for keyword, rows in blocks.items():
        lines += [f"*{keyword}", *(", ".join(f"{value:.8g}" for value in row) for row in rows)]
    return "\n".join(lines)
