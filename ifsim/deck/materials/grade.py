"""*Concrete Grade: the values that follow from a strength class."""

import math
from typing import Any

from ifsim.deck.language.idleness import warn_of_idle
from ifsim.deck.language.kinds import POSITIVE, TEXT, Choice, Number
from ifsim.deck.language.problems import Mistake, Problems
from ifsim.deck.language.schema import Block, Keyword, Option
from ifsim.deck.materials.concrete import BIAXIAL, ECCENTRICITY, MERIDIANS
from ifsim.deck.materials.units import OPTION, UNITS, check_stress, one_of
from ifsim.materials.cohesion import SOFTENINGS, Cohesion
from ifsim.materials.design import CONCRETE_MARGIN, Strengths
from ifsim.materials.elasticity import Elasticity
from ifsim.materials.fixed_crack import FixedCrack, Interlock
from ifsim.materials.grade import Crushing, Grade, branches
from ifsim.materials.material import Material, MeanStrength

_GRADE = "Concrete Grade"
# The cylinder and the cube strengths of EN 206, BS 8500 and the Model Code.
_CLASSES = {
    f"C{cylinder}/{cube}": cylinder
    for cylinder, cube in zip(
        (8, 12, 16, 20, 25, 28, 30, 32, 35, 40, 45, 50, 55, 60, 70, 80, 90, 100, 110, 120),
        (10, 15, 20, 25, 30, 35, 37, 40, 45, 50, 55, 60, 67, 75, 85, 95, 105, 115, 130, 140),
    )
}
_WEAKEST, _STRONGEST, _AGGREGATES = 4.0, 200.0, (1.0, 150.0)
_USUAL_AGGREGATE = 16.0
# In MPa and mm. docs/validation.md says which tests guided it.
_INTERLOCK = Interlock(0.9, 0.2)
_FIXED_CRACK, _PLASTICITY = "fixed crack", "plasticity"
# The least E strain / strength at the compressive peak. At 1 the curve would be straight up to there.
_LEAST_CURVATURE = 1.1


KEYWORDS = (
    Keyword(
        _GRADE,
        "A whole concrete from one of class, fck and fcm, with mean values, scaled to each element. The other "
        "parameters, *Elastic and *Density replace single values. The log lists all of them.",
        [
            OPTION,
            Option("class", TEXT, "the strength class, as C30/37"),
            Option("fck", POSITIVE, "the characteristic cylinder strength"),
            Option("fcm", POSITIVE, "the mean cylinder strength, as a test gives it"),
            Option(
                "aggregate",
                POSITIVE,
                f"its largest size, for a cautious fracture energy; fixed cracks assume {_USUAL_AGGREGATE:g} mm",
            ),
            Option(
                "model",
                Choice(_FIXED_CRACK, _PLASTICITY),
                f"default: {_FIXED_CRACK} with an aggregate and no dilation; else {_PLASTICITY}, unsafe in shear",
            ),
            Option("strength", POSITIVE, "the tensile strength"),
            Option("energy", POSITIVE, "the fracture energy"),
            Option("crushing energy", POSITIVE, "what a band spends past the compressive peak, for each area"),
            Option("dilation", Number(above=0, below=90), "of plasticity: the dilation angle, in degrees", 35.0),
        ],
        parents=["Material"],
        example="*Concrete Grade, class=C30/37, aggregate=16, units=mm",
    ),
)


def _characteristic_strength(block: Block, problems: Problems) -> float:
    """In MPa."""
    if (name := one_of(block, "class", "fck", "fcm")) == "class":
        if (spelled := "".join(block[name].split()).upper()) not in _CLASSES:
            text = f"{block[name]} is no strength class. Give fck=, the cylinder strength, or one of "
            raise Mistake(text + ", ".join(_CLASSES), block.place)
        return _CLASSES[spelled]
    margin = CONCRETE_MARGIN * (name == "fcm")
    check_stress(block, name, _WEAKEST + margin, _STRONGEST + margin)
    strength = block[name] / UNITS[block["units"]].stress - margin
    if strength > max(_CLASSES.values()):
        problems.warn(block.place, f"{name}={block[name]:g} is above C120/140, where the Model Code's formulas end")
    return strength


def _model(block: Block) -> str:
    return block["model"] or (_FIXED_CRACK if block["aggregate"] and "dilation" not in block.given else _PLASTICITY)


def _aggregate(block: Block) -> float | None:
    """In mm. Fixed cracks are validated with the fracture energy that it gives, so they always have one."""
    if block["aggregate"]:
        return block["aggregate"] / UNITS[block["units"]].length
    return _USUAL_AGGREGATE if _model(block) == _FIXED_CRACK else None


def _read(block: Block, problems: Problems) -> tuple[Block, float]:
    low, high = (UNITS[block["units"]].length * size for size in _AGGREGATES)
    if block["aggregate"] and not low <= block["aggregate"] <= high:
        raise Mistake(
            f"with units={block['units']}, aggregate must be from {low:g} to {high:g}, not {block['aggregate']:g}"
        )
    if block["model"] == _FIXED_CRACK and "dilation" in block.given:
        raise Mistake(f"dilation is for model={_PLASTICITY}")
    if block["energy"] and (block["model"] or "dilation" in block.given):
        warn_of_idle(block, ["aggregate"], "it only gives the fracture energy, and that is given", problems)
    return block, _characteristic_strength(block, problems)


READERS = {_GRADE: _read}


def _derived(block: Block, fck: float, strengths: Strengths) -> dict[str, float]:
    """Those of a concrete whose mean strength is the one that `strengths` asks for."""
    units, fc = UNITS[block["units"]], strengths.of_concrete(fck)
    # The formula would leave the lowest design strengths no tension at all.
    fck = fck if strengths is Strengths.MEAN else max(fc - CONCRETE_MARGIN, fc / 3)
    size = _aggregate(block)
    return {
        "E": units.stress * 21_500 * (fc / 10) ** (1 / 3),
        "strength": units.stress * (0.3 * fck ** (2 / 3) if fck <= 50 else 2.12 * math.log(1 + fc / 10)),
        "energy": units.energy * (0.01 * (size * fc) ** (1 / 3) if size else 0.073 * fc**0.18),
        "crushing energy": units.energy * 8.8 * fc**0.5,
        "density": units.density * 2400,
    }


def elasticity(parts: dict[str, Any]) -> Elasticity:
    block, fck = parts[_GRADE]
    return Elasticity(_derived(block, fck, Strengths.MEAN)["E"], 0.2)


def _values(elastic: Material, parts: dict[str, Any], problems: Problems) -> tuple[dict[str, float], set[str]]:
    """And those that the deck gives. They are mean values, and change as the derived ones do."""
    block, fck = parts[_GRADE]
    mean, values = (_derived(block, fck, strengths) for strengths in (Strengths.MEAN, parts["strengths"]))
    own = block.given | {"E": elastic.elasticity.young if "Elastic" in parts else None, "density": elastic.density}
    given = {key: own[key] for key in mean if own.get(key) is not None}
    for key, value in given.items():
        values[key] = value * (values[key] / mean[key])
        if value and not 0.1 < value / mean[key] < 10:
            problems.warn(
                block.place,
                f"the {key} of {elastic.name} is {value:g}, but its grade has about {mean[key]:.3g} with "
                f"units={block['units']}. Check the units",
            )
    return values, set(given)


def _sources(block: Block, fck: float, strengths: Strengths, given: set[str]) -> tuple[tuple[str, str], ...]:
    mean, code = strengths is Strengths.MEAN, "fib Model Code 2010, from fc"
    sources = {
        "E": ("E", code),
        "ft": ("strength", code),
        "Gf": (
            "energy",
            f"JSCE 2007, from fc and an aggregate of {size:g} mm" if (size := _aggregate(block)) else code,
        ),
        "Gc": ("crushing energy", "Nakamura and Higai 2001, from fc"),
        "dilation": ("dilation", "usual for concrete"),
    }
    own, given = "the deck" + ", changed with fc" * (not mean), given | block.given.keys()
    fc = f"{strengths.value} value, from fck = {UNITS[block['units']].stress * fck:.5g}"
    return (
        ("fc", own if mean and block["fcm"] else fc),
        ("ν", "the deck" if "E" in given else "fib Model Code 2010"),
        *((name, own if key in given else source) for name, (key, source) in sources.items()),
        *((f"interlock {name}", "ifsim's own, from tests in shear") for name in ("stress", "width")),
        *((name, "Abaqus's default") for name in ("eccentricity", "fb0/fc0", "Kc", "viscosity")),
    )


def build(elastic: Material, parts: dict[str, Any], _: Block, problems: Problems) -> Material:
    (block, fck), strengths, name = parts[_GRADE], parts["strengths"], elastic.name
    units, fc, (values, given) = UNITS[block["units"]], strengths.of_concrete(fck), _values(elastic, parts, problems)
    strength, young = units.stress * fc, values["E"]
    peak = max(min(0.7 * fc**0.31, 2.8) / 1000, _LEAST_CURVATURE * strength / young)
    cohesion = Cohesion(values["strength"], values["energy"], SOFTENINGS["hordijk"])
    crushing = Crushing(strength, peak, values["crushing energy"])
    if cohesion.strength > 0.3 * strength:
        text = f"strength= is the tensile strength, and {cohesion.strength:g} is too high beside fcm = {strength:g}"
        raise Mistake(text, block.place)

    def listed(title: str, key: str, unit: str = "") -> str:
        return f"{title} = {values[key]:.5g} {unit}".strip() + " (given)" * (key in given)

    stress, energy = units.stress_name, units.energy_name
    model = _model(block)
    surface = f"fb0/fc0 = {BIAXIAL}, Kc = {MERIDIANS:.4g}"
    flow = (
        f"dilation = {block['dilation']:g}, eccentricity = {ECCENTRICITY}, {surface}, viscosity = 0, damage up to 0.99"
    )
    lines = [
        f"fck = {units.stress * fck:.5g} {stress}, "
        f"{'fcm' if strengths is Strengths.MEAN else f'{strengths.value} fc'} = {strength:.5g} {stress}",
        f"{listed('E', 'E', stress)}, nu = {elastic.elasticity.poisson:g}, {listed('density', 'density')}",
        f"{listed('ft', 'strength', stress)}, {listed('Gf', 'energy', energy)}, Hordijk's curve, "
        f"lch = {cohesion.characteristic_length(young):.4g}, elements keep ft up to {cohesion.widest_band(young):.4g}",
        f"elastic to {crushing.rows(young)[2, 0]:.5g} {stress}, strain at fcm = {peak:.4g}, "
        f"{listed('Gc', 'crushing energy', energy)}",
        f"model = {model}, {flow if model == _PLASTICITY else surface}",
    ]
    for line in lines:
        problems.note(f"material {name}: {line}")
    shared = (name, Elasticity(young, elastic.elasticity.poisson), values["density"])
    tables = branches(cohesion, crushing, young, cohesion.widest_band(young))
    shape, sources = (block["dilation"], ECCENTRICITY, BIAXIAL, MERIDIANS), _sources(block, fck, strengths, given)
    mean = MeanStrength(fc, units.stress, units.length)
    grade = Grade(*shared, *tables, *shape, cohesion=cohesion, crushing=crushing, sources=sources, grade=mean)
    interlock = Interlock(units.stress * _INTERLOCK.stress, units.length * _INTERLOCK.width)
    return grade if model == _PLASTICITY else FixedCrack(*shared, grade, interlock, sources=sources, grade=mean)
