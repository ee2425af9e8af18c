"""The Lark parsers, and the tokens that they cut a file into."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from lark import Lark, UnexpectedInput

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


@cache
def parser(name: str, *starts: str) -> Any:
    return Lark((Path(grammar.__file__).parent / f"{name}.lark").read_text("utf-8"), parser="lalr", start=list(starts))


def chunks(source: Source) -> list[Chunk]:
    tokens = parser("deck", "deck", "entries").parse(source.text, start="deck").children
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
        tree = parser("deck", "deck", "entries").parse(straight_quotes(line.strip()), start="entries")
    except UnexpectedInput:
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
