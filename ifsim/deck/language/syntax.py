"""The Lark parsers, and the tokens that they cut a file into."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from ifsim import grammar, limits
from ifsim.deck.language.problems import Mistake, Place, Source
from ifsim.deck.language.text import straight_quotes

OPEN_QUOTE = 'a quotation mark (") is not closed on this line'


@dataclass(frozen=True)
class Chunk:
    """A keyword line, or a run of data lines."""

    place: Place
    text: str
    keyword: bool = False


class Unreadable(Exception):
    """Text that its grammar does not allow, from `position` on; None where it ends too early."""

    def __init__(self, position: int | None) -> None:
        self.position = position


_STARTS = {"deck": ["deck", "entries"], "expression": ["start"]}


@cache
def _parser(name: str) -> Any:
    from lark import Lark

    return Lark((Path(grammar.__file__).parent / f"{name}.lark").read_text("utf-8"), parser="lalr", start=_STARTS[name])


def parse(name: str, start: str, text: str) -> Any:
    """The tree of `text` in the grammar `name`. Lark loads here, since `ifsim help` parses nothing."""
    from lark import UnexpectedInput

    try:
        return _parser(name).parse(text, start=start)
    except UnexpectedInput as error:
        ended = getattr(getattr(error, "token", None), "type", "") == "$END"
        raise Unreadable(None if ended else error.pos_in_stream or 0) from None


def chunks(source: Source) -> list[Chunk]:
    tokens = parse("deck", "deck", source.text).children
    return [
        Chunk(Place(source, token.line), token.value, token.type == "KEYWORD_LINE")
        for token in tokens
        if not token.value.isspace()
    ]


def entries(line: str) -> list[tuple[str, str | None]]:
    """The comma-separated `name=value` and `flag` entries of a keyword line; empty ones are dropped."""
    if len(line) > limits.KEYWORD_LINE_LENGTH:
        raise Mistake(f"this line is past the limit of {limits.KEYWORD_LINE_LENGTH} characters for a keyword line")
    try:
        tree = parse("deck", "entries", straight_quotes(line.strip()))
    except Unreadable:
        raise Mistake(OPEN_QUOTE) from None
    found = [
        ((name or "").strip(), equals and (value or "").strip())
        for name, equals, value in (e.children for e in tree.children)
    ]
    return [(name, value) for name, value in found if name or value]


def split_outside(text: str) -> list[str]:
    """Split at the commas that are outside quotes and parentheses."""
    parts, depth, quote, start = [], 0, "", 0
    for index, character in enumerate(text):
        if quote or character == '"':
            quote = "" if character == quote else quote or character
        elif character in "()":
            depth += 1 if character == "(" else -1
        elif character == "," and depth == 0:
            parts.append(text[start:index].strip())
            start = index + 1
    return [*parts, text[start:].strip()]
