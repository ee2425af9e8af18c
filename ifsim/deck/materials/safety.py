"""*Safety Format."""

from ifsim.deck.language.kinds import Choice, Number
from ifsim.deck.language.problems import Mistake, Problems
from ifsim.deck.language.schema import Block, Keyword, Option, named
from ifsim.materials.design import SafetyFormat
from ifsim.materials.material import Material
from ifsim.model.model import Model

_FORMAT = "Safety Format"
KEYWORDS = (
    Keyword(
        _FORMAT,
        "Turns the capacity into a design resistance, by the fib Model Code 2010. Each material that can fail must be "
        "a grade, and the last step must reach the failure.",
        [
            Option(
                "type",
                Choice("ecov", "global", "partial"),
                "two runs, with mean and with characteristic strengths; or one, with a global or with partial factors",
                "ecov",
            ),
            Option("model factor", Number(1, 10), "default: what ifsim's validation gives for the mode of failure"),
        ],
        lines=(0, 0),
        example="*Safety Format, type=ecov",
    ),
)


def read_safety_format(top: list[Block], problems: Problems) -> SafetyFormat | None:
    found = None
    for index, block in enumerate(named(top, _FORMAT)):
        with problems.at(block.place):
            block.require_sound()
            if index:
                raise Mistake(f"a deck may have one *{_FORMAT}; a *Study can vary its type")
            if named(top, "Fit"):
                raise Mistake(f"a *Fit needs the materials as they were tested, so it cannot have a *{_FORMAT}")
            if block["type"] == "partial" and block["model factor"]:
                problems.warn(block.place, "model factor has no effect: the partial factors cover the model")
            found = SafetyFormat(block["type"], block["model factor"])
    return found


def check_grades(top: list[Block], materials: dict[Block, Material], model: Model, problems: Problems) -> None:
    """A strength that a format cannot lower would make the resistance too high."""
    used = {section.material for section in model.sections if section.material.process}
    for block in named(top, _FORMAT)[:1]:
        if not used:
            problems.error(block.place, f"*{_FORMAT} needs a material with a *Concrete Grade or a *Steel Grade")
        for definition, material in materials.items():
            if material in used and not named(definition.children, "Concrete Grade", "Steel Grade"):
                problems.error(
                    block.place,
                    f"*{_FORMAT} can change the strength of grades only, and {material.name} at {definition.place} is "
                    "none; give it a *Concrete Grade or a *Steel Grade",
                )
