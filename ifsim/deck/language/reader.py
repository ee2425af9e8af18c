"""From a deck's files to its blocks: includes followed, parameters inserted, keyword lines checked."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from ifsim import limits
from ifsim.deck.language import syntax
from ifsim.deck.language.data import Data, Line
from ifsim.deck.language.kinds import FILE
from ifsim.deck.language.parameters import Parameters, Settings, Undefined, statements
from ifsim.deck.language.problems import Abandoned, Finding, Mistake, Place, Problems
from ifsim.deck.language.schema import ANYWHERE, DATA_FILE, Block, Keyword, Option, check_line_count, read_options
from ifsim.deck.language.syntax import OPEN_QUOTE, Chunk
from ifsim.deck.language.text import read_source, straight_quotes
from ifsim.deck.language.vocabulary import Vocabulary
from ifsim.errors import DeckError, InputError

_FREE_TEXT = ("Heading", "Step")


KEYWORDS = (
    Keyword("Heading", "A title for the log and the report. The first one counts.", data="free text", levels=ANYWHERE),
    Keyword(
        "Include",
        "Reads another file in this place, also among data lines.",
        [Option("input", FILE, "the file, relative to the one that names it", required=True)],
        refused=["password"],
        levels=ANYWHERE,
    ),
    Keyword(
        "Parameter",
        "Names values. `<name>` inserts one anywhere outside quotes, and `--set name=value` replaces it.",
        data='name = expression, or name = "text". Expressions have + - * / // % ** ^, comparisons, and, or, not, '
        "sqrt, pow, abs, min, max, exp, log, log10, the trigonometric and hyperbolic functions, radians, degrees, "
        "floor, ceil, int, float, str, pi, and other parameters by bare name. + also joins texts",
        levels=ANYWHERE,
        assigns=True,
        example='*Parameter\nlength = 4\nh = length / 2\nelement = "CPE4"',
    ),
)


@dataclass(eq=False)
class _Statement:
    """A keyword line. One that names a file has the `included` statements and data once they are read."""

    place: Place
    name: str
    keyword: Keyword | None
    entries: list[tuple[str, str | None]]
    ancestors: tuple[Path, ...]
    broken: bool = False
    included: "list[_Statement | Chunk] | None" = None

    def is_a(self, name: str) -> bool:
        return self.keyword is not None and self.keyword.name == name

    @property
    def includes(self) -> bool:
        keyword = self.keyword
        if keyword is None or not (keyword.name == "Include" or DATA_FILE in keyword.options):
            return False
        return any(keyword.spelt_out(name) == "input" for name, _ in self.entries)


@dataclass
class Reader:
    path: Path
    vocabulary: Vocabulary
    settings: Settings
    problems: Problems
    files: dict[Path, list[Chunk]] = field(default_factory=dict)
    complete: bool = True

    def __post_init__(self) -> None:
        self.parameters = Parameters(self.settings, self.problems)
        self._defined: set[tuple[int, int]] = set()
        self._includes = 0
        self._unknown: dict[str, Place] = {}
        try:
            self._top = self._statements(self.path, ())
        except Mistake as mistake:
            raise InputError(str(mistake)) from None
        self.start = Place(read_source(self.path), 1) if not self._top else self._top[0].place

    def blocks(self) -> list[Block]:
        """Each block keeps its `mistakes`, for `outline` to judge."""
        # A path may use a parameter that a later include defines, so includes wait until their turn can come.
        while self._include(last_chance=False) or self._include(last_chance=True):
            pass
        self._define_parameters(final=True)
        self.values = self.parameters.evaluate_all()
        blocks: list[Block] = []
        for item in self._flat(self._top):
            if isinstance(item, _Statement):
                if not item.is_a("Include") or not item.includes:
                    blocks.append(self._block(item, len(blocks)))
            elif blocks:
                with self.problems.set_aside(blocks[-1].mistakes):
                    self._add_data(blocks[-1], item)
            else:
                line = next(iter(Data([item])))
                self.problems.error(
                    line.place, "data before any keyword; a keyword starts with *, and a comment with **"
                )
        for block in blocks:
            if not self.complete:
                self.problems.report(block.mistakes)
            elif not block.broken:
                block.broken = True
                with self.problems.set_aside(block.mistakes), self.problems.at(block.place):
                    check_line_count(block)
                    block.broken = False
        return blocks

    def _statements(self, path: Path, ancestors: tuple[Path, ...]) -> list[_Statement | Chunk]:
        if path not in self.files:
            self.files[path] = syntax.chunks(read_source(path))
        items: list[_Statement | Chunk] = []
        pending, ancestors = self.files[path][::-1], (*ancestors, path.resolve())
        while pending:
            chunk = pending.pop()
            if not chunk.keyword:
                items.append(chunk)
                continue
            line = chunk.text.strip()[1:]
            name = line.split(",")[0].strip()
            statement = _Statement(chunk.place, name, self.vocabulary.find(name), [], ancestors, broken=True)
            items.append(statement)
            with self.problems.at(chunk.place):
                rest = _continued(line, statement.keyword, pending).partition(",")[2]
                rest = straight_quotes(rest)
                # The names on a line with an open quote still count as defined, so its users raise no more errors.
                statement.entries = syntax.entries(rest + '"' * (rest.count('"') % 2))
                if rest.count('"') % 2:
                    raise Mistake(OPEN_QUOTE)
                statement.broken = False
        return items

    def _flat(self, items: list[_Statement | Chunk]) -> list[_Statement | Chunk]:
        flat: list[_Statement | Chunk] = []
        for item in items:
            flat.append(item)
            if isinstance(item, _Statement) and item.included:
                flat += self._flat(item.included)
        return flat

    def _define_parameters(self, final: bool = False) -> None:
        under_parameter, owner = False, 0
        for item in self._flat(self._top):
            if isinstance(item, _Statement):
                if not item.is_a("Include"):
                    under_parameter, owner = item.is_a("Parameter"), id(item)
                elif item.included is None and not final:
                    under_parameter = False
            elif under_parameter and (owner, id(item)) not in self._defined:
                self._defined.add((owner, id(item)))
                for line in _joined_at_backslashes(Data([item])):
                    for statement in statements(line.text):
                        with self.problems.at(line.place):
                            self.parameters.define(statement, line.place)

    def _include(self, last_chance: bool) -> bool:
        """Read the files that can be named by now, and tell whether there were any."""
        self._define_parameters()
        waiting = [s for s in self._flat(self._top) if isinstance(s, _Statement) and s.includes and s.included is None]
        for statement in waiting:
            if not last_chance and self._waits_for_parameter(statement):
                continue
            statement.included, before = [], self.problems.failures
            with self.problems.at(statement.place):
                statement.included = self._included(statement)
            self.complete &= bool(statement.included) or self.problems.failures == before
        return any(statement.included is not None for statement in waiting)

    def _waits_for_parameter(self, statement: _Statement) -> bool:
        try:
            with suppress(Abandoned):
                self.parameters.insert(",".join(value or "" for _, value in statement.entries))
        except Undefined:
            return True
        return False

    def _included(self, statement: _Statement) -> list[_Statement | Chunk]:
        block = self._block(statement, 0)
        self.problems.report(block.mistakes)
        block.require_sound()
        path = block["input"]
        if path is None:
            return []
        if path.resolve() in statement.ancestors:
            raise Mistake(f"{path} includes itself, directly or through other files")
        if len(statement.ancestors) > limits.INCLUDE_DEPTH:
            raise Mistake(f"includes are nested past the limit of {limits.INCLUDE_DEPTH} levels")
        self._includes += 1
        if self._includes > limits.INCLUDED_FILES:
            self.problems.error(statement.place, f"the deck is past the limit of {limits.INCLUDED_FILES} includes")
            self.problems.raise_errors()
        return self._statements(path, statement.ancestors)

    def _block(self, statement: _Statement, order: int) -> Block:
        if statement.keyword is None:
            self._count_unknown(statement)
        # Standing in for the likely keyword keeps one slip from causing more errors.
        keyword = statement.keyword or self.vocabulary.likely(statement.name)
        block = Block(keyword, statement.place, order, Data(), broken=True, misspelt=statement.keyword is None)
        refused = block.misspelt or keyword.lacking
        if refused:
            block.mistakes.append(Finding(statement.place, self.vocabulary.refusal(statement.name)))
        ignored = refused or statement.broken
        with self.problems.set_aside([] if ignored else block.mistakes), self.problems.at(statement.place):
            entries = [part for entry in statement.entries for part in self._expanded(*entry)]
            block.broken = ignored
            read_options(block, entries, self.parameters.insert, self.problems)
        return block

    def _count_unknown(self, statement: _Statement) -> None:
        """Looking for the likely keyword is slow, and a file with so many unknown ones is no deck."""
        self._unknown.setdefault(statement.name, statement.place)
        if len(self._unknown) > limits.REPORTED_ERRORS:
            self.problems.report(Finding(place, self.vocabulary.refusal(name)) for name, place in self._unknown.items())
            stop = f"Reading stopped at the limit of {limits.REPORTED_ERRORS} unknown keywords."
            raise DeckError(f"{self.problems.error_text()}\n{stop}")

    def _expanded(self, name: str, value: str | None) -> list[tuple[str, str | None]]:
        """A parameter may stand for a flag, or for whole entries."""
        if "<" not in name:
            return [(name, value)]
        return (
            syntax.entries(self.parameters.insert(name)) if value is None else [(self.parameters.insert(name), value)]
        )

    def _add_data(self, block: Block, chunk: Chunk) -> None:
        if "<" not in chunk.text or block.keyword.assigns or block.keyword.takes_anything:
            block.data.chunks.append(chunk)
            return
        before = self.problems.failures
        for line in self.problems.bounded(Data([chunk])):
            with self.problems.at(line.place):
                text = self.parameters.insert(line.text, lenient=block.name in _FREE_TEXT)
                block.data.chunks.append(Chunk(line.place, text + "\n"))
        block.broken |= self.problems.failures > before


def _joined_at_backslashes(data: Data) -> Iterator[Line]:
    lines = iter(data)
    for line in lines:
        parts = [line.text]
        while parts[-1].endswith("\\") and "#" not in parts[-1] and (following := next(lines, None)):
            parts[-1:] = parts[-1][:-1], following.text
        yield Line(line.place, " ".join(parts))


def _continued(line: str, keyword: Keyword | None, pending: list[Chunk]) -> str:
    """Join the lines that continue a keyword line. After a stray comma, a data line stays data."""
    while line.endswith(",") and pending and not pending[-1].keyword and keyword is not None:
        chunk = pending[-1]
        start = len(chunk.text) - len(chunk.text.lstrip())
        end = chunk.text.index("\n", start)
        first = re.match(r'([^,="]*)(=?)', chunk.text[start:end])
        assert first is not None
        has_value = bool(first[2]) and not keyword.assigns and keyword.name != "Heading"
        if not (has_value or keyword.knows(first[1])) or len(line) > limits.KEYWORD_LINE_LENGTH:
            break
        line += chunk.text[start:end].strip()
        pending.pop()
        if chunk.text[end:].strip():
            place = Place(chunk.place.source, chunk.place.line + chunk.text.count("\n", 0, end + 1))
            pending.append(Chunk(place, chunk.text[end + 1 :]))
    return line
