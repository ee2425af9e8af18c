"""Names that no keyword defines. They are found this way where the mesh is too faulty to give its sets."""

from ifsim.deck.language.problems import Problems, shortened
from ifsim.deck.language.schema import Block, named
from ifsim.deck.language.text import key
from ifsim.deck.language.usage import family
from ifsim.errors import suggestion

_NAMING = {"Boundary": "node set", "Cload": "node set", "Dload": "element set", "Dsload": "surface"}
_MOST_HINTS = 20


def check_names(top: list[Block], problems: Problems) -> None:
    """Also reports the other mistakes on the lines of conditions and loads."""
    blocks = [member for block in top for member in family(block)]
    defined = {key(name): name for block in blocks if (name := _defined_by(block)) is not None}
    # The groups of a mesh file are not known, nor what a misspelt keyword would define.
    complete = not any(block.name == "Mesh" or block.misspelt for block in blocks)
    hints: dict[str, str] = {}
    for block in named(blocks, *_NAMING):
        for place, (name, *_) in block.rows(problems):
            tails = [key(name or "").split(".", cut)[-1] for cut in range(3)]
            if complete and name and not any(tail.isdigit() or tail in defined for tail in tails):
                if name not in hints and len(hints) < _MOST_HINTS:
                    hints[name] = suggestion(name, defined.values())
                problems.error(
                    place, f"the {_NAMING[block.name]} {shortened(name)} is not defined{hints.get(name, '')}"
                )


def _defined_by(block: Block) -> str | None:
    return block.typed.get({"Nset": "nset", "Node": "nset", "Surface": "name"}.get(block.name, "elset"))
