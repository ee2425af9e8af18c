"""A deck is judged by what it uses: a definition that nothing names may hold what ifsim would refuse."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Generic, TypeVar

from ifsim.deck.language.problems import Abandoned, Finding, Mistake, Place, Problems, shortened
from ifsim.deck.language.schema import Block, by_name, look_up
from ifsim.deck.language.text import key

# Sets often have the name of a material or a part, so these count as used only where their own parameter names them.
_NAMED_BY = {"Material": "material", "Amplitude": "amplitude", "Part": "part", "Time Points": "timepoints"}
_NAMING_IN_DATA = (
    "Dload",
    "Dsload",
    "Tie",
    "Foundation",
    "Model Change",
    "Contact Pair",
    "Contact Inclusions",
    "Contact Exclusions",
    "Contact Property Assignment",
)
_Value = TypeVar("_Value")


def in_use(top: list[Block], blocks: list[Block], problems: Problems) -> list[Block]:
    """`top` without its faulty definitions that nothing uses. The mistakes of all other `blocks` are reported."""
    spare: set[Block] = set()
    users = {block: set(_mentions(block)) for block in blocks}
    # What only an unused definition names is not used either.
    while found := _unnamed(users):
        for block in found:
            block.used = False
            spare.update(family(block))
        users = {block: mentions for block, mentions in users.items() if block not in spare}
    left_out = set()
    for block in blocks:
        if block not in spare or block.misspelt:
            problems.report(block.mistakes)
        elif not block.used and (mistakes := [m for member in family(block) for m in member.mistakes]):
            warn_of_unused(_title(block), block, mistakes[0], problems)
            left_out.add(block)
    for block in top:
        block.children = [child for child in block.children if child not in left_out]
    return [block for block in top if block not in left_out]


def _unnamed(users: dict[Block, set[tuple[str, str]]]) -> list[Block]:
    mentions = {mention for own in users.values() for mention in own}
    return [block for block in users if block.keyword.definition and _is_spare(block, mentions)]


def family(block: Block) -> Iterator[Block]:
    yield block
    for child in block.children:
        yield from family(child)


def _mentions(block: Block) -> Iterator[tuple[str, str]]:
    """(parameter, name) for all that a block may refer to; the parameter "" stands for any."""
    names: Iterable[str] = (value for parameter, value in block.typed.items() if parameter != "name")
    yield from (("", _local(name)) for name in names)
    for parameter, value in block.typed.items():
        yield from ((wanted, _local(value)) for wanted in _NAMED_BY.values() if parameter.endswith(wanted))
    if block.name in ("Shell Section", "Rebar Layer"):
        for line in block.data:
            with suppress(Mistake):
                yield from (("material", _local(name)) for name in line.fields)
    if block.name in _NAMING_IN_DATA or (block.keyword.lacking and not block.keyword.parents):
        for line in block.data:
            with suppress(Mistake):
                yield from (("", _local(name)) for name in line.fields)


def _local(name: str) -> str:
    """Without the instance that may stand before it."""
    return key(name).rpartition(".")[2]


def _is_spare(block: Block, mentions: set[tuple[str, str]]) -> bool:
    name = block.typed.get("name", "")
    return bool(key(name)) and (_NAMED_BY.get(block.name, ""), _local(name)) not in mentions


def _title(block: Block) -> str:
    return f"*{block.name} {block.typed['name']}"


def warn_of_unused(title: str, block: Block, mistake: Finding, problems: Problems) -> None:
    problems.warn(
        block.place,
        f"{shortened(title)} is left out: nothing uses it, and it would be refused at "
        f"{mistake.place} ({shortened(mistake.message.split(';')[0], 200)})",
    )


@contextmanager
def _reading(block: Block, problems: Problems) -> Iterator[None]:
    """As `problems.at`, for a definition: if nothing uses it, its mistakes give a warning."""
    if block.used:
        with problems.at(block.place):
            yield
        return
    mistakes: list[Finding] = []
    with problems.set_aside(mistakes), problems.at(block.place):
        yield
    if mistakes:
        warn_of_unused(_title(block), block, mistakes[0], problems)


class Definitions(Generic[_Value]):
    """The definitions of one keyword, each turned into a value by `read`."""

    def __init__(self, blocks: list[Block], noun: str, read: Callable[[Block], _Value], problems: Problems) -> None:
        self._blocks, self._noun = by_name(blocks, problems), noun
        self.sound: dict[Block, _Value] = {}
        for block in self._blocks.values():
            with _reading(block, problems):
                self.sound[block] = read(block)

    def named_by(self, user: Block, parameter: str) -> _Value | None:
        """None if `user` does not have that parameter."""
        return None if user[parameter] is None else self.named(user[parameter], user.place)

    def named(self, name: str, place: Place) -> _Value:
        try:
            block = look_up(self._blocks, name, self._noun)
        except Mistake as mistake:
            raise Mistake(str(mistake), place) from None
        if block not in self.sound:
            raise Abandoned
        return self.sound[block]
