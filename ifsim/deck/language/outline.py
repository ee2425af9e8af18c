"""Nests a deck's blocks: parts, instances and steps hold theirs, and so do materials, networks and couplings."""

from ifsim.deck.language.problems import Problems
from ifsim.deck.language.schema import ASSEMBLY, INSTANCE, MODEL, PART, STEP, Block
from ifsim.deck.language.usage import in_use
from ifsim.deck.language.vocabulary import UNKNOWN

_OPENS = {"Part": PART, "Assembly": ASSEMBLY, "Instance": INSTANCE, "Step": STEP}
_CLOSES = [f"End {name}" for name in _OPENS]
# These belong to the model wherever they stand.
_GLOBAL = ("Heading", "Amplitude", "Time Points")
_SETS = ("Nset", "Elset", "Surface")
_WHERE = {MODEL: "outside any part, assembly and step", PART: "in a *Part", ASSEMBLY: "in an *Assembly"}
_WHERE |= {INSTANCE: "in an *Instance", STEP: "between *Step and *End Step"}


def outline(blocks: list[Block], problems: Problems) -> list[Block]:
    """The top-level blocks, with the others as their children. The assembly's blocks count as top-level.

    The mistakes of the blocks that the deck uses are reported here.
    """
    top: list[Block] = []
    opened: list[Block] = []
    parent: Block | None = None
    for block in blocks:
        keyword = block.keyword
        if keyword is UNKNOWN or block.name == "Parameter":
            if opened and keyword is UNKNOWN:
                opened[-1].children.append(block)
            continue
        if keyword.parents:
            if parent is not None and parent.name in keyword.parents:
                parent.children.append(block)
            elif not block.broken:
                wanted = keyword.parents[0]
                problems.error(
                    block.place, f"*{block.name} must follow *{wanted}, with no other kind of keyword between"
                )
            elif opened:
                opened[-1].children += [block] * block.misspelt
            continue
        # A refused keyword does not end the material around it, or all that follows would be an error too.
        parent = parent if keyword.lacking and not keyword.definition else block
        if block.name in ("Step", "Part", "Instance") and opened and opened[-1].name == block.name:
            _report_unclosed(opened.pop(), problems)
        level = _OPENS[opened[-1].name] if opened else MODEL
        if level not in keyword.levels:
            if not block.broken:
                allowed = " or ".join(_WHERE[level] for level in keyword.levels)
                problems.error(block.place, f"*{block.name} cannot stand {_WHERE[level]}; it belongs {allowed}")
        elif block.name in _CLOSES:
            opened.pop()
        else:
            held = level in (PART, INSTANCE) or (level == STEP and block.name not in _SETS)
            (opened[-1].children if held and block.name not in _GLOBAL else top).append(block)
            opened += [block] if block.name in _OPENS else []
    for block in opened:
        _report_unclosed(block, problems)
    return in_use(top, blocks, problems)


def _report_unclosed(block: Block, problems: Problems) -> None:
    problems.error(block.place, f"this *{block.name} has no *End {block.name}")
