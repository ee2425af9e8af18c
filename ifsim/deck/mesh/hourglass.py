"""*Section Controls and *Hourglass Stiffness: the hourglass control of a section's one-point elements."""

from ifsim.deck.language.data import Line
from ifsim.deck.language.kinds import Number
from ifsim.deck.language.problems import Problems
from ifsim.deck.language.schema import ANYWHERE, Block, Keyword, Option, named, read_fields
from ifsim.deck.language.text import key
from ifsim.model.model import Hourglass

_SCALE = Option("scale factor", Number(low=0), "of the hourglass stiffness; further values have no effect", 1.0)
KEYWORDS = (
    Keyword(
        "Section Controls",
        "With hourglass=enhanced, the one-point elements of a section that names it by controls= are exact in elastic "
        "bending. Other parameters have no effect.",
        fields=[_SCALE],
        levels=ANYWHERE,
        lenient=True,
        example="*Section Controls, name=Bending, hourglass=enhanced",
    ),
    Keyword(
        "Hourglass Stiffness",
        "The hourglass control of this section's one-point elements.",
        fields=[
            Option("modulus", Number(low=0), "default: 0.005 of the shear modulus"),
            *(Option(f"value {number}", Number(low=0), "no effect") for number in (2, 3, 4)),
        ],
        lines=(0, 1),
        parents=["Solid Section"],
    ),
)


def read_hourglass(section: Block, top: list[Block], problems: Problems) -> Hourglass:
    stiffness, name = section.child("Hourglass Stiffness"), section.typed.get("controls", "")
    modulus = (stiffness.row()[0] or None) if stiffness else None
    controls = next((b for b in named(top, "Section Controls") if key(b.typed.get("name", "")) == key(name)), None)
    if not name or controls is None:
        if name:
            problems.warn(section.place, f"there is no *Section Controls named {name}, so the defaults hold")
        return Hourglass(modulus=modulus)
    first = [Line(line.place, "".join(line.fields[:1])) for line in controls.data][:1]
    scale = read_fields(first[0], [_SCALE], "*Section Controls")[0] if first else 1.0
    kind = key(controls.typed.get("hourglass", ""))
    return Hourglass(bool(kind) and "enhanced".startswith(kind), scale or 1.0, modulus)
