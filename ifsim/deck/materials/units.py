"""The systems of units in which a grade can be given."""

from typing import NamedTuple

from ifsim.deck.language.kinds import Choice
from ifsim.deck.language.problems import Mistake
from ifsim.deck.language.schema import Block, Option


class Units(NamedTuple):
    """Of the deck, in each mm, MPa, N/mm and kg/m^3."""

    length: float
    stress: float
    energy: float
    density: float
    stress_name: str
    energy_name: str


UNITS = {"mm": Units(1.0, 1.0, 1.0, 1e-12, "MPa", "N/mm"), "m": Units(1e-3, 1e6, 1e3, 1.0, "Pa", "N/m")}
OPTION = Option("units", Choice(*UNITS), "those of the deck: N, mm, MPa, tonnes; or N, m, Pa, kg", required=True)


def one_of(block: Block, *names: str) -> str:
    """The parameter that gives a grade's strength."""
    if len(given := [name for name in names if block[name] is not None]) != 1:
        listed = f"{'=, '.join(names[:-1])}= and {names[-1]}="
        raise Mistake(f"*{block.name} needs exactly one of {listed}, as in {block.keyword.example}", block.place)
    return given[0]


def check_stress(block: Block, name: str, low: float, high: float) -> None:
    """The bounds are in MPa."""
    units = UNITS[block["units"]]
    if not low <= block[name] / units.stress <= high:
        raise Mistake(
            f"with units={block['units']}, {name} is in {units.stress_name} and must be from {units.stress * low:g} to "
            f"{units.stress * high:g}, not {block[name]:g}",
            block.place,
        )
