"""Data lines: one at a time for short blocks, and through NumPy for the tables of a mesh."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import chain

import numpy as np

from ifsim import limits
from ifsim.arrays import Array
from ifsim.deck.language.kinds import COMMA_HINT
from ifsim.deck.language.problems import Mistake, Place
from ifsim.deck.language.syntax import OPEN_QUOTE, Chunk
from ifsim.deck.language.text import straight_quotes

_FIELD = re.compile(r'((?:"[^"]*"|[^,"])*+)(?:,|$)')
_TIGHT_COMMA = re.compile(r"(?<![.\d])(\d+),(\d+)(?![.\d])")


@dataclass(frozen=True)
class Line:
    place: Place
    text: str

    @property
    def fields(self) -> list[str]:
        """The values between commas, less the empty ones at the end."""
        text = straight_quotes(self.text)
        if text.count('"') % 2:
            raise Mistake(OPEN_QUOTE, self.place)
        fields = [part.strip() for part in (_FIELD.findall(text) if '"' in text else text.split(","))]
        while fields and not fields[-1]:
            fields.pop()
        return fields

    @property
    def has_tight_comma(self) -> bool:
        return _TIGHT_COMMA.search(self.text) is not None

    @property
    def mixes_commas(self) -> bool:
        """Whether a comma stands between digits where others have a blank after them, as decimal ones do."""
        return self.has_tight_comma and ", " in self.text

    @property
    def comma_hint(self) -> str:
        return f"; {COMMA_HINT}" * self.mixes_commas

    def with_decimal_commas(self) -> Iterator["Line"]:
        """With a point for its tight commas: for all from the first on, for all from the second on, and so on."""
        start = 0
        while comma := _TIGHT_COMMA.search(self.text, start):
            yield Line(self.place, self.text[: comma.start()] + _TIGHT_COMMA.sub(r"\1.\2", self.text[comma.start() :]))
            start = comma.start(2)


@dataclass
class Data:
    chunks: list[Chunk] = field(default_factory=list)

    def __iter__(self) -> Iterator[Line]:
        for chunk in self.chunks:
            for offset, text in enumerate(chunk.text.split("\n")):
                if text and not text.isspace():
                    yield Line(Place(chunk.place.source, chunk.place.line + offset), text.strip())

    @property
    def text(self) -> str:
        return "".join(chunk.text for chunk in self.chunks)

    def table(self, whole: bool, widths: range) -> Array | None:
        """All lines as one array of a width in `widths`, or None if they need reading one by one."""
        text = self.text
        # Older NumPy would cut 5.5 down to a whole number.
        if not text or (whole and any(mark in text for mark in ".eEnN")):
            return None
        # A trailing comma means nothing, or continues the `whole` numbers of an element.
        for joint in ("", ",", "\n") if whole else ("", "\n"):
            with suppress(ValueError, OverflowError):
                joined = re.sub(r",[ \t]*\n", joint, text) if joint else text
                if joined.isspace():
                    return None
                table = np.loadtxt(
                    _lines(joined), dtype=np.int64 if whole else float, delimiter=",", comments=None, ndmin=2
                )
                largest = limits.LARGEST_ID if whole else limits.LARGEST_NUMBER
                if table.shape[1] in widths and -largest <= table.min() and table.max() <= largest:
                    return table
        return None

    def integers(self) -> Array | None:
        """All values, if they are nothing but unsigned whole numbers of moderate length."""
        text = self.text
        if re.search(r"[^0-9, \t\n]|[0-9][ \t]+[0-9]", text) or not text.strip(", \t\n"):
            return None
        values = np.fromstring(text.replace(",", " "), dtype=np.int64, sep=" ")
        return values if values.max() <= limits.LARGEST_ID else None


def _lines(text: str) -> Iterator[str]:
    """Split a piece at a time, so that a million lines never exist at once."""
    cuts = [0, *(text.find("\n", start) + 1 or len(text) for start in range(2**16, len(text), 2**16)), len(text)]
    return chain.from_iterable(text[start:stop].split("\n") for start, stop in zip(cuts, cuts[1:]))
