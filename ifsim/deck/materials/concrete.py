"""*Concrete Damaged Plasticity and its tables."""

from typing import Any, NamedTuple

import numpy as np

from ifsim.deck.language.kinds import COMMA_HINT, POSITIVE, REAL, AbaqusChoice, Number
from ifsim.deck.language.problems import Mistake, Place, Problems
from ifsim.deck.language.schema import MANY, Block, Idle, Keyword, Option, named
from ifsim.materials.concrete import Concrete
from ifsim.materials.concrete_curves import Branch, Table
from ifsim.materials.material import Material

_PLASTICITY = "Concrete Damaged Plasticity"
_HARDENING, _STIFFENING = "Concrete Compression Hardening", "Concrete Tension Stiffening"
_CRUSHING, _CRACKING = "Concrete Compression Damage", "Concrete Tension Damage"
ECCENTRICITY, BIAXIAL, MERIDIANS = 0.1, 1.16, 2 / 3
# A restrained crack locks once stress / (1 - damage) has grown to this many times the tensile strength.
_LOCKING = 3.0
_NO_DELETION = Idle("ifsim deletes no elements, so failed ones keep the last stress of their tables", warns=True)
_TEMPERATURE = Option("temperature", REAL, "no effect; the same on all lines", inert=True)
_RATE = Option("rate", REAL, "no effect; the same on all lines", inert=True)
_DAMAGE = Option("damage", REAL, "0 on the first line, never falling, and below 1", required=True)
_INELASTIC = Option("inelastic strain", REAL, "strain less stress / E; 0 on the first line, and then rising", 0.0)
_OPENING = Option("cracking strain", REAL, "or with type=displacement the opening; 0 at first, and then rising", 0.0)


def _keyword(name: str, summary: str, options: list[Option], fields: list[Option], example: str = "") -> Keyword:
    lines = (1, 1 if name == _PLASTICITY else MANY)
    return Keyword(
        name, summary, options, fields, lines=lines, parents=["Material"], refused=["dependencies"], example=example
    )


KEYWORDS = (
    _keyword(
        _PLASTICITY,
        "Concrete that cracks and crushes, for solids. It needs both stress tables. A 0 asks for the default.",
        [Option("ref length", POSITIVE, "the specimen's length, with which openings become plastic ones", 1.0)],
        [
            Option("dilation angle", Number(above=0, below=90), "in degrees", required=True),
            Option("eccentricity", Number(low=0), "of the flow potential", ECCENTRICITY),
            Option("fb0/fc0", Number(low=0), "biaxial over uniaxial compressive strength", BIAXIAL),
            Option("Kc", Number(0, 1), "tensile over compressive meridian, above 0.5; default: 2/3"),
            Option("viscosity", Number(low=0), "a relaxation time; ifsim needs none to converge", 0.0),
            Option("temperature", REAL, "no effect, as there is one line", inert=True),
        ],
        "*Concrete Damaged Plasticity\n35, 0.1, 1.16, 0.667, 0",
    ),
    _keyword(
        _HARDENING,
        "Uniaxial compression, from the end of the elastic range on. The stress never falls below 1 % of its peak.",
        [],
        [Option("stress", REAL, "positive", required=True), _INELASTIC, _RATE, _TEMPERATURE],
        "*Concrete Compression Hardening\n13, 0\n32, 0.0012\n3.2, 0.016",
    ),
    _keyword(
        _STIFFENING,
        "Uniaxial tension, from the strength on. The stress never falls below 1 % of its peak.",
        [
            Option(
                "type",
                AbaqusChoice("strain", "displacement", "gfi"),
                "displacement and gfi suit any mesh; gfi takes one line: strength, fracture energy",
                "strain",
            )
        ],
        [Option("stress", REAL, required=True), _OPENING, _RATE, _TEMPERATURE],
        "*Concrete Tension Stiffening, type=gfi\n2.6, 0.14",
    ),
    _keyword(
        _CRUSHING,
        "The stiffness that crushing takes. Without it, none.",
        [Option("tension recovery", Number(0, 1), "the share of it that returns in tension", 0.0)],
        [_DAMAGE, _INELASTIC, _TEMPERATURE],
    ),
    _keyword(
        _CRACKING,
        "The stiffness that cracking takes. Without it, none.",
        [
            Option("type", AbaqusChoice("strain", "displacement"), "what the second value is", "strain"),
            Option("compression recovery", Number(0, 1), "the share of it that returns as a crack closes", 1.0),
        ],
        [_DAMAGE, _OPENING, _TEMPERATURE],
    ),
    Keyword("Concrete Failure", _NO_DELETION.summary, parents=["Material"], no_effect=_NO_DELETION),
)


class _Given(NamedTuple):
    block: Block
    table: Table
    places: list[Place]


def _table(block: Block, problems: Problems) -> _Given:
    with problems.all_or_nothing():
        rows = list(block.rows(problems))
    kind = block.given.get("type", "strain")
    noun, measure = (field.name for field in block.keyword.fields[:2])
    measure = {"strain": measure, "displacement": "opening", "gfi": "fracture energy"}[kind]
    for number, (line, (place, (value, at, *others))) in enumerate(zip(block.data, rows), 1):
        hint = line.comma_hint
        if others != rows[0][1][2:] or (others[0] is not None and line.mixes_commas):
            fault = "ifsim has no rate or temperature, so give the lines of one only"
        elif min(value, at) < 0:
            fault = f"the {noun if value < 0 else measure} is negative; all values are positive, in compression too"
        elif kind == "gfi":
            fault = "type=gfi takes one line: the strength and the fracture energy" * (number > 1 or not value * at)
        else:
            fault = _fault(noun, measure, value, at, rows[number - 2][1][:2] if number > 1 else None)
        if fault:
            raise Mistake(f"row {number} of *{block.name}: {fault}{hint}", place)
    values, places = zip(*(row[:2] for _, row in rows))
    lines = [place for place, _ in rows]
    if kind == "gfi":
        return _Given(block, Table((values[0], 0.0), (0.0, 2 * places[0] / values[0]), True), 2 * lines)
    return _Given(block, Table(values, places, kind == "displacement"), lines)


def _fault(noun: str, measure: str, value: float, at: float, previous: list[float] | None) -> str:
    if previous is None and at:
        return f"the first {measure} must be 0, not {at:g}; a line reads: {noun}, {measure}"
    if previous is None and (noun == "damage") == bool(value):
        return (
            f"the first damage must be 0, not {value:g}"
            if value
            else "the first stress must be above 0: it ends the elastic range"
        )
    if previous is not None and at <= previous[1]:
        return f"the {measure} must rise from row to row, but {at:g} does not"
    if noun == "damage" and value >= 1:
        return f"the damage must be below 1, not {value:g}; 0.99 is as good"
    if noun == "damage" and previous is not None and value < previous[0]:
        return f"the damage cannot fall, but goes from {previous[0]:g} to {value:g}"
    return ""


def _surface(block: Block, problems: Problems) -> tuple[float, ...]:
    dilation, eccentricity, biaxial, meridians, viscosity, _ = block.row()
    eccentricity, biaxial, meridians = eccentricity or ECCENTRICITY, biaxial or BIAXIAL, meridians or MERIDIANS
    line = next(iter(block.data))
    if line.mixes_commas and "." not in line.text:
        raise Mistake(f"these values are ambiguous; {COMMA_HINT}", line.place)
    if biaxial < 1:
        raise Mistake(f"fb0/fc0 must be at least 1, not {biaxial:g}; tests give about {BIAXIAL}", line.place)
    swapped = "; it may be swapped with " if meridians <= 0.5 < eccentricity <= 1 else ""
    doubts = {
        f"a dilation angle of {dilation:g} degrees is implausible: concrete has 25 to 45": not 5 <= dilation <= 56.3,
        f"an eccentricity of {eccentricity:g} is implausible: it is usually {ECCENTRICITY}"
        f"{swapped and swapped + 'Kc'}": eccentricity > 0.5,
        f"fb0/fc0 = {biaxial:g} is implausible: tests give 1.1 to 1.2": biaxial > 1.5,
        f"with Kc = {meridians:g} the yield surface is not convex, so ifsim takes Kc = 2/3"
        f"{swapped and swapped + 'the eccentricity'}": meridians <= 0.5,
    }
    for doubt in (doubt for doubt, holds in doubts.items() if holds):
        problems.warn(line.place, doubt)
    return dilation, eccentricity, biaxial, meridians if meridians > 0.5 else MERIDIANS, viscosity


READERS = {_PLASTICITY: _surface} | dict.fromkeys((_HARDENING, _STIFFENING, _CRUSHING, _CRACKING), _table)


def build(elastic: Material, parts: dict[str, Any], block: Block, problems: Problems) -> Material:
    if missing := [f"*{name}" for name in (_PLASTICITY, _HARDENING, _STIFFENING) if name not in parts]:
        first = named(block.children, *READERS)[0]
        raise Mistake(f"*{first.name} needs {' and '.join(missing)} in the same material", first.place)
    young, length = elastic.elasticity.young, named(block.children, _PLASTICITY)[0]["ref length"]
    branches = []
    with problems.all_or_nothing():
        for stress, damage, option, default in (
            (parts[_STIFFENING], parts.get(_CRACKING), "compression recovery", 1.0),
            (parts[_HARDENING], parts.get(_CRUSHING), "tension recovery", 0.0),
        ):
            branches.append(
                Branch(stress.table, *((damage.table, damage.block[option]) if damage else (Table(), default)))
            )
            with problems.at(stress.block.place):
                if damage:
                    _check_plastic_part(branches[-1], stress, damage, young, length, problems)
    _warn_of_doubts(branches[0], parts, young, problems)
    tension, compression = branches
    constants = (*parts[_PLASTICITY], length)
    return Concrete(elastic.name, elastic.elasticity, elastic.density, tension, compression, *constants)


def _check_plastic_part(
    branch: Branch, stress: _Given, damage: _Given, young: float, length: float, problems: Problems
) -> None:
    if branch.mixed:
        problems.warn(
            damage.block.place,
            "one tension table is by strain and the other by opening, so the elements' mean size converts between "
            "them; give both the same type=",
        )
        return
    row = branch.first_fall(young, length)
    if row is None:
        return
    places, plastic, stresses, damages = branch.rows(young, length)
    given = damage if places[row] <= damage.table.places[-1] else stress
    number = int(np.searchsorted(given.table.places, places[row]))
    reversible = stresses[row] / young * (length if branch.stress.by_opening else 1.0)
    most = 1 - reversible / (reversible + places[row] - plastic[:row].max())
    noun = "plastic opening" if branch.stress.by_opening else "plastic strain"
    trend = "is negative" if plastic[row] < 0 else f"falls from {plastic[:row].max():.4g}"
    units = "; check ref length= too, which is in the deck's unit of length" * branch.stress.by_opening
    raise Mistake(
        f"row {number + 1} of *{given.block.name}: at {places[row]:g} the {noun} is {plastic[row]:.4g}, so it "
        f"{trend}. With the stress {stresses[row]:.4g} there, the damage can be at most {most:.4g}, "
        f"not {damages[row]:.4g}{units}",
        given.places[number],
    )


def _warn_of_doubts(tension: Branch, parts: dict[str, Any], young: float, problems: Problems) -> None:
    pulled, pressed = parts[_STIFFENING], parts[_HARDENING]
    strength, crushing = max(pulled.table.values), max(pressed.table.values)
    if not 0.02 <= strength / crushing <= 0.3:
        problems.warn(
            pulled.places[0],
            f"the tensile strength is {strength / crushing:.3g} of the compressive one, which is implausible: "
            "concrete has about 0.1. Check the units",
        )
    if not 100 <= young / crushing <= 10_000:
        problems.warn(
            pressed.places[int(np.argmax(pressed.table.values))],
            f"E is {young / crushing:.3g} times the compressive strength, which is implausible: concrete has about "
            "1000. Check the units",
        )
    if _CRACKING in parts and not tension.mixed:
        places, _, stress, damage = tension.rows(young, 1.0)
        effective, cracking = stress / (1 - damage), parts[_CRACKING]
        for row in np.flatnonzero(effective > _LOCKING * strength)[:1]:
            problems.warn(
                cracking.places[
                    min(int(np.searchsorted(cracking.table.places, places[row])), len(cracking.places) - 1)
                ],
                f"stress / (1 - damage) grows to {effective.max() / strength:.3g} times the tensile strength, so a "
                "crack that its neighbours restrain will lock, and the load come out too high. Keep the tension damage "
                "at or below 1 - stress / strength",
            )
