"""*Section Controls and *Hourglass Stiffness: the hourglass control of a section's one-point elements."""

from dataclasses import replace

from ifsim.deck.language.data import Line
from ifsim.deck.language.kinds import TEXT, Number
from ifsim.deck.language.problems import Problems
from ifsim.deck.language.schema import ANYWHERE, Block, Idle, Keyword, Option, named, read_fields
from ifsim.deck.language.text import key
from ifsim.model.model import Hourglass, Section

_SCALE = Option("scale factor", Number(low=0), "of the hourglass stiffness, unless that is enhanced", 1.0)

KEYWORDS = (
    Keyword(
        "Section Controls",
        "The hourglass control of the one-point elements in a section that names it by controls=.",
        [
            Option("name", TEXT, "its name"),
            Option("hourglass", TEXT, "stiffness, or enhanced, which is exact in elastic bending", "stiffness"),
        ],
        fields=[_SCALE],
        levels=ANYWHERE,
        idle=[Idle("ifsim deletes no elements", "element deletion, max degradation", warns=True)],
        lenient=True,
        example="*Section Controls, name=Bending, hourglass=enhanced",
    ),
    Keyword(
        "Hourglass Stiffness",
        "The hourglass control of this section's one-point elements.",
        fields=[
            Option("modulus", Number(low=0), "default: 0.005 of the shear modulus, and more in a model that cracks"),
            *(
                Option(f"value {number}", Number(low=0), "no effect: it is for shells", inert=True)
                for number in (2, 3, 4)
            ),
        ],
        lines=(0, 1),
        parents=["Solid Section"],
    ),
)


def read_hourglass(section: Block, top: list[Block], problems: Problems) -> Hourglass:
    stiffness, name = section.child("Hourglass Stiffness"), section["controls"] or ""
    modulus = (stiffness.row()[0] or None) if stiffness else None
    controls = next((b for b in named(top, "Section Controls") if key(b["name"] or "") == key(name)), None)
    if not name or controls is None:
        if name:
            problems.warn(section.place, f"there is no *Section Controls named {name}, so the defaults hold")
        return Hourglass(modulus=modulus)
    first = [Line(line.place, "".join(line.fields[:1])) for line in controls.data][:1]
    scale = (read_fields(first[0], [_SCALE], "*Section Controls")[0] if first else 0) or 1.0
    enhanced, plain = (kind.startswith(key(controls["hourglass"]) or "s") for kind in ("enhanced", "stiffness"))
    if not (enhanced or plain):
        problems.warn(controls.place, f"hourglass={controls['hourglass']} runs as hourglass=stiffness")
    if enhanced and scale != 1:
        problems.warn(first[0].place, "the scale factor has no effect: hourglass=enhanced takes none")
    if enhanced and stiffness and modulus:
        problems.warn(stiffness.place, "*Hourglass Stiffness has no effect: hourglass=enhanced takes none")
    return Hourglass(enhanced, scale, modulus)


def stiffened_for_cracking(sections: list[Section], problems: Problems) -> tuple[Section, ...]:
    """The default control, in a model that cracks."""
    if not any(section.material.cracks for section in sections):
        return tuple(sections)
    for index, section in enumerate(sections):
        if section.hourglass and not (section.hourglass.enhanced or section.hourglass.modulus):
            sections[index] = replace(section, hourglass=replace(section.hourglass, stiff=True))
            problems.note(
                "the model cracks, so the default hourglass stiffness is 4 times Abaqus's in 2D, and 25 to 67 times in "
                "3D. *Hourglass Stiffness gives Abaqus's own"
            )
    return tuple(sections)
