"""*Cracking and *Phase Field."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ifsim.deck.language.kinds import POSITIVE, Choice, Number
from ifsim.deck.language.problems import Mistake, Problems
from ifsim.deck.language.schema import Block, Keyword, Option, named
from ifsim.deck.materials.damage import read_strain
from ifsim.materials.cohesion import SOFTENINGS, Cohesion, Polyline
from ifsim.materials.crack_band import CrackBand
from ifsim.materials.equivalent import Rankine
from ifsim.materials.material import Material
from ifsim.materials.phase_field import PhaseField

KEYWORDS = (
    Keyword(
        "Cracking",
        "A cohesive crack from the data sheet, as a band of one element. It suits any mesh. Compression stays elastic. "
        "A crack closes under compression, with the default equivalent strain (rankine).",
        [
            Option("strength", POSITIVE, "the tensile strength"),
            Option("energy", POSITIVE, "the fracture energy, for each area of crack"),
            Option("softening", Choice(*SOFTENINGS, "tabular"), "how the stress falls as the crack opens", "hordijk"),
        ],
        [
            Option("stress", Number(low=0), "tabular only, in place of strength and energy", required=True),
            Option("opening", Number(low=0), "0 on the first line, and then rising", 0.0),
        ],
        parents=["Material"],
        example="*Cracking, strength=2.9, energy=0.14",
    ),
    Keyword(
        "Phase Field",
        "With *Cracking: the same crack as a phase field, which does not follow the mesh. The crack is about three "
        "lengths wide, and needs elements of a quarter of the length.",
        [Option("length", POSITIVE, "at most E energy / (3 strength^2)", required=True)],
        parents=["Material"],
        example="*Phase Field, length=10",
    ),
)


def _cohesion(block: Block, problems: Problems) -> Cohesion:
    if block["softening"] == "tabular":
        return _table(block, problems)
    for line in block.data:
        raise Mistake("data lines are for softening=tabular; give strength= and energy= on the line above", line.place)
    if missing := [f"{name}=" for name in ("strength", "energy") if block[name] is None]:
        raise Mistake(f"*Cracking needs {' and '.join(missing)}, as in {block.keyword.example}")
    return Cohesion(block["strength"], block["energy"], SOFTENINGS[block["softening"]])


def _table(block: Block, problems: Problems) -> Cohesion:
    for name in ("strength", "energy"):
        if name in block.given:
            raise Mistake(f"softening=tabular takes the {name} from its data lines; leave out {name}=")
    with problems.all_or_nothing():
        rows = list(block.rows(problems))
    if len(rows) < 2:
        raise Mistake("softening=tabular needs at least two data lines: stress, opening")
    stresses, openings = np.array([values for _, values in rows]).T
    for number, line in enumerate(block.data):
        hint = line.comma_hint
        if not number and (openings[0] or not stresses[0]):
            raise Mistake(f"the first line has the tensile strength, and then an opening of 0{hint}", line.place)
        if number and openings[number] <= openings[number - 1]:
            raise Mistake(f"the opening must rise from line to line, but {openings[number]:g} does not", line.place)
        if number > 1 and stresses[number] / openings[number] > stresses[number - 1] / openings[number - 1]:
            raise Mistake("the stress rises faster than the opening, so the crack would regain stiffness", line.place)
    if stresses[-1] >= stresses.max():
        raise Mistake("the stress must fall by the last line; a line reads: stress, opening", rows[-1][0])
    if stresses[-1]:
        problems.warn(rows[-1][0], f"the table ends above 0, so the crack carries {stresses[-1]:g} however wide it is")
    # Lines after the stress has reached 0 for good add nothing.
    stresses, openings = (values[: np.flatnonzero(stresses)[-1] + 2] for values in (stresses, openings))
    strength, energy = float(stresses[0]), float(np.diff(openings) @ (stresses[1:] + stresses[:-1]) / 2)
    places, shares = (openings * strength / energy).tolist(), (stresses / strength).tolist()
    return Cohesion(strength, energy, Polyline("tabular", tuple(places), tuple(shares)))


READERS: dict[str, Callable[[Block, Problems], Any]] = {
    "Equivalent Strain": read_strain,
    "Cracking": _cohesion,
    "Phase Field": lambda block, _: block,
}


def build(elastic: Material, parts: dict[str, Any], block: Block, problems: Problems) -> Material:
    smeared = parts.get("Phase Field")
    if smeared and "Cracking" not in parts:
        raise Mistake("*Phase Field needs *Cracking in the same material, for the strength and energy", smeared.place)
    cohesion, young = parts["Cracking"], elastic.elasticity.young
    if not 10 <= young / cohesion.strength <= 1e6:
        problems.warn(
            named(block.children, "Cracking")[0].place,
            f"E is {young / cohesion.strength:.3g} times the strength, which is implausible: concrete has about "
            "10,000. Check the units",
        )
    shared = (elastic.name, elastic.elasticity, elastic.density, parts.get("Equivalent Strain") or Rankine())
    if not smeared:
        return CrackBand(*shared, cohesion=cohesion)
    curve = cohesion.softening
    if isinstance(curve, Polyline) and (curve.stresses[-1] or np.diff(curve.stresses).max() > 0):
        raise Mistake("a phase field needs a table whose stress never rises, and ends at 0", smeared.place)
    return PhaseField(*shared, cohesion=cohesion, length=smeared["length"])
