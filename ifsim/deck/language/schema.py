"""What a keyword's schema is made of. One schema drives the checks, `ifsim help` and the keyword reference."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice, zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from ifsim.arrays import Array
from ifsim.deck.language.data import Data, Line
from ifsim.deck.language.kinds import COMMA_HINT, FILE, LABEL, REAL, Choice, Kind, Number, is_number
from ifsim.deck.language.problems import Abandoned, Finding, Mistake, Place, Problems, shortened
from ifsim.deck.language.text import completions, key, unquoted
from ifsim.errors import suggestion

MODEL, PART, ASSEMBLY, INSTANCE, STEP = "model", "part", "assembly", "instance", "step"
MESH_LEVELS = (MODEL, PART, ASSEMBLY, INSTANCE)
ANYWHERE = (*MESH_LEVELS, STEP)
MANY = 2**62
# Of one wrong line, so that a very long one is refused quickly.
_READINGS = 8


@dataclass(frozen=True)
class Option:
    """A parameter of a keyword line, or a field of a data line.

    An `inert` one is checked, but cannot change the answer. Its `help` says why.
    """

    name: str
    kind: Kind
    help: str = ""
    default: Any = None
    required: bool = False
    inert: bool = False

    def read(self, text: str, folder: Path) -> Any:
        try:
            return self.kind.read(text, folder)
        except Mistake as mistake:
            raise Mistake(f"{self.name}: {mistake}") from None


@dataclass(frozen=True)
class Idle:
    """Why a keyword, or its `parameters`, do not act. Unless it `warns`, they cannot change the answer.

    It may warn always, or only in a deck that has a keyword, or a keyword with a flag.
    """

    reason: str
    parameters: str = ""
    warns: bool | tuple[str, ...] = False

    @property
    def names(self) -> list[str]:
        return self.parameters.split(", ") if self.parameters else []

    @property
    def summary(self) -> str:
        beside = f" in a deck with *{', '.join(self.warns)}" if isinstance(self.warns, tuple) else ""
        return f"Accepted with no effect{f', and a warning{beside}' * bool(self.warns)}: {self.reason}."


IN_DYNAMICS, WITH_NLGEOM = ("Dynamic",), ("Step", "nlgeom")
ONLY_A_NAME = Idle("nothing refers to it", "name")
NAME = Option("name", LABEL, "its name", required=True)
DATA_FILE = Option("input", FILE, "a file that holds the data lines")


@dataclass(frozen=True)
class Keyword:
    """`fields` describes regular data lines, `data` any other kind. `idle` parameters are accepted, and do not act.

    The `summary` of a keyword that ifsim is `lacking` says what to do instead. The data lines of one that `assigns`
    are `name = value`. A `definition` acts only where another keyword names it. A `lenient` one takes any parameter,
    with a warning.
    """

    name: str
    summary: str
    options: Sequence[Option] = ()
    fields: Sequence[Option] = ()
    data: str = ""
    lines: tuple[int, int] = (0, MANY)
    levels: Sequence[str] = (MODEL,)
    parents: Sequence[str] = ()
    idle: Sequence[Idle] = ()
    refused: Sequence[str] = ()
    no_effect: Idle | None = None
    lacking: bool = False
    lenient: bool = False
    assigns: bool = False
    definition: bool = False
    example: str = ""

    def option(self, name: str) -> Option | None:
        return next((option for option in self.options if key(option.name) == key(name)), None)

    @property
    def parameters(self) -> list[str]:
        idle = (name for each in self.idle for name in each.names)
        return [*(option.name for option in self.options), *idle, *self.refused]

    def knows(self, name: str) -> bool:
        return key(name) in map(key, self.parameters)

    def spelt_out(self, name: str) -> str:
        """The parameter that `name` abbreviates, or else `name`."""
        found = completions(name, self.parameters)
        return found[0] if len(found) == 1 else name

    @property
    def takes_anything(self) -> bool:
        return bool(self.no_effect) or self.lacking or self.lenient


@dataclass(eq=False)
class Block:
    """A keyword with its checked parameters and its data. `order` counts blocks through the whole deck.

    `typed` has all parameters as text. `mistakes` wait there until it is known whether the block is `used`.
    """

    keyword: Keyword
    place: Place
    order: float
    data: Data
    given: dict[str, Any] = field(default_factory=dict)
    children: list["Block"] = field(default_factory=list)
    broken: bool = False
    misspelt: bool = False
    used: bool = True
    typed: dict[str, str] = field(default_factory=dict)
    mistakes: list[Finding] = field(default_factory=list)

    @property
    def name(self) -> str:
        return self.keyword.name

    def __getitem__(self, name: str) -> Any:
        option = self.keyword.option(name)
        assert option is not None, name
        if name not in self.given and self.broken:
            raise Abandoned
        return self.given.get(name, option.default)

    def require_sound(self) -> None:
        if self.broken:
            raise Abandoned

    def child(self, name: str) -> "Block | None":
        found = named(self.children, name)
        if len(found) > 1:
            raise Mistake(f"*{name} is already given at {found[0].place}", found[1].place)
        return found[0] if found else None

    def read(self, line: Line) -> list[Any]:
        return read_fields(line, self.keyword.fields, f"*{self.name}")

    def row(self) -> list[Any]:
        """The values of the only data line, or the defaults."""
        self.require_sound()
        return self.read(next(iter(self.data), Line(self.place, "")))

    def rows(self, problems: Problems) -> Iterator[tuple[Place, list[Any]]]:
        for line in problems.bounded(self.data):
            values = None
            with problems.at(line.place):
                values = self.read(line)
            if values is not None:
                yield line.place, values


def named(blocks: Sequence[Block], *names: str) -> list[Block]:
    return [block for block in blocks if block.name in names]


def by_name(blocks: Sequence[Block], problems: Problems) -> dict[str, Block]:
    """Blocks by the key of their `name=`, which must not repeat."""
    found: dict[str, Block] = {}
    for block in blocks:
        with problems.at(block.place):
            earlier = found.setdefault(key(block["name"]), block)
            if earlier is not block:
                raise Mistake(f"*{block.name} {block['name']} is already defined at {earlier.place}")
    return found


def look_up(blocks: dict[str, Block], name: str, noun: str) -> Block:
    if key(name) not in blocks:
        raise Mistake(f"the {noun} {name} is not defined{suggestion(name, (b['name'] for b in blocks.values()))}")
    return blocks[key(name)]


def read_fields(line: Line, options: Sequence[Option], owner: str) -> list[Any]:
    try:
        return _values(line, options, owner)
    except Mistake as mistake:
        raise Mistake(f"{mistake}{_comma_hint(line, options)}", line.place) from None


def _values(line: Line, options: Sequence[Option], owner: str) -> list[Any]:
    texts, expected = line.fields, ", ".join(option.name for option in options)
    if len(texts) > len(options):
        raise Mistake(f"{len(texts)} values, but a line of {owner} has at most {len(options)}: {expected}")
    values = []
    for option, text in zip_longest(options, texts):
        if not text and option.required:
            raise Mistake(f"{option.name} is missing; a line of {owner} reads: {expected}")
        values.append(option.read(text, line.place.source.path.parent) if text else option.default)
    return values


def _comma_hint(line: Line, options: Sequence[Option]) -> str:
    """Only if points in place of commas would mend the line."""
    for other in islice(line.with_decimal_commas(), min(len(options), _READINGS)):
        with suppress(Mistake):
            _values(other, options, "")
            if all(text in line.fields or isinstance(o.kind, Number) for o, text in zip(options, other.fields)):
                return f"; {COMMA_HINT}"
    return ""


def numbers(line: Line, count: int, owner: str) -> Array:
    """Up to `count` numbers, padded with zeros."""
    return np.array(read_fields(line, [Option(f"value {i + 1}", REAL, default=0.0) for i in range(count)], owner))


def read_options(
    block: Block, entries: list[tuple[str, str | None]], insert: Callable[[str], str], problems: Problems
) -> None:
    """Fill `block.given` from the keyword line, and report all that is wrong with it.

    A parameter with no value takes its default. A name, a path or a text has none.
    """
    keyword, before = block.keyword, problems.failures
    for (name, text), (_, earlier) in zip(entries, [("", None), *entries]):
        with problems.at(block.place):
            name = keyword.spelt_out(name)
            option = keyword.option(name)
            with suppress(Mistake, Abandoned):
                block.typed[key(name)] = unquoted(insert(text or ""))
            if option is None:
                _check_foreign(keyword, name, earlier or "")
            elif option.name in block.given:
                raise Mistake(f"{option.name} is given twice")
            elif value := (text and insert(text).strip()):
                block.given[option.name] = option.read(value, block.place.source.path.parent)
            elif option.kind.alone is not None:
                block.given[option.name] = option.kind.alone
            elif text is None and option.default is not None:
                block.given[option.name] = option.default
            elif option.required or (text is None and not isinstance(option.kind, Number | Choice)):
                raise Mistake(f"{option.name} needs a value ({option.kind.description}), as {option.name}=...")
    if problems.failures == before:
        for option in keyword.options:
            if option.required and option.name not in block.given:
                problems.error(block.place, f"*{keyword.name} needs {option.name}= ({option.kind.description})")
    block.broken |= problems.failures > before


def _check_foreign(keyword: Keyword, name: str, earlier: str) -> None:
    """`earlier` is the value before it on the line."""
    if key(name) in map(key, keyword.refused):
        raise Mistake(
            f"the parameter {name} of *{keyword.name} is not supported, and ignoring it would change the answer"
        )
    if not keyword.takes_anything and not keyword.knows(name):
        if found := completions(name, keyword.parameters):
            raise Mistake(f"{name} is short for several parameters of *{keyword.name}: {', '.join(found)}")
        if is_number(f"{earlier}.{name}") and earlier:
            hint = f"; {COMMA_HINT}"
        elif is_number(name) and (keyword.fields or keyword.data):
            hint = "; data go on a line of their own"
        else:
            hint = suggestion(name, (option.name for option in keyword.options))
        raise Mistake(f"*{keyword.name} has no parameter '{shortened(name)}'{hint}")


def check_line_count(block: Block) -> None:
    keyword = block.keyword
    fewest, most = keyword.lines if keyword.fields or keyword.data else (0, 0)
    if keyword.takes_anything or (fewest, most) == (0, MANY):
        return
    count = 0
    for count, line in enumerate(block.data, 1):
        if count > most:
            allowed = "no data line" if most == 0 else f"at most {most} data line{'s' * (most > 1)}"
            raise Mistake(
                f"*{keyword.name} takes {allowed}; a keyword starts with *, and a comment with **", line.place
            )
        if count >= fewest and most == MANY:
            return
    if count < fewest:
        raise Mistake(f"*{keyword.name} needs a data line: {keyword.data or ', '.join(f.name for f in keyword.fields)}")
