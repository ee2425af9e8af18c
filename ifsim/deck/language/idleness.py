"""Names what a deck gives and ifsim does not act on, wherever that could change the answer."""

from collections.abc import Iterable

from ifsim.deck.language.problems import Problems
from ifsim.deck.language.schema import Block, Idle
from ifsim.deck.language.text import key
from ifsim.deck.language.usage import family

_UNKNOWN = "ifsim does not have that"


def report_idle(top: list[Block], problems: Problems) -> None:
    blocks = [member for block in top if block.used for member in family(block) if not member.broken]
    present: set[tuple[str, ...]] = {(block.name,) for block in blocks}
    present |= {(block.name, name) for block in blocks for name, value in block.given.items() if value}

    def warns(idle: Idle) -> bool:
        return idle.warns is True or idle.warns in present

    for block in blocks:
        keyword = block.keyword
        if keyword.no_effect and warns(keyword.no_effect):
            problems.warn(block.place, f"*{block.name} has no effect: {keyword.no_effect.reason}")
        elif keyword.no_effect:
            problems.note(f"*{block.name} has no effect")
        for idle in filter(warns, keyword.idle):
            warn_of_idle(block, idle.names, idle.reason, problems)
        if keyword.lenient:
            warn_of_idle(block, [name for name in block.typed if not keyword.knows(name)], _UNKNOWN, problems)


def warn_of_idle(block: Block, names: Iterable[str], reason: str, problems: Problems) -> None:
    """Of those of these parameters that `block` has. One that is switched off asks for nothing."""
    if given := [name for name in names if key(block.typed.get(key(name), "no")) not in ("no", "off")]:
        verb = "has" if len(given) == 1 else "have"
        problems.warn(block.place, f"{', '.join(given)} of *{block.name} {verb} no effect: {reason}")
