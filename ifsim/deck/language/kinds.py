"""The kinds of value that a parameter or a data field can have. Each reads text and describes itself."""

import math
import re
from pathlib import Path
from typing import Any

from ifsim import limits
from ifsim.deck.language.problems import Mistake, shortened
from ifsim.deck.language.text import Quoted, completions, key, resolve_path, unquoted
from ifsim.errors import suggestion

_NUMBER = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eEdD][+-]?[0-9]+)?")
COMMA_HINT = "a decimal comma? Write numbers with a point, as in 0.5"


def is_number(text: str) -> bool:
    return len(text) <= 400 and _NUMBER.fullmatch(text) is not None


def number(text: str) -> float:
    text = text.strip()
    if not is_number(text):
        if key(text).lstrip("+-") in ("nan", "inf", "infinity"):
            raise Mistake(f"must be a finite number, not {text}")
        hint = "; separate values with commas" * all(map(is_number, re.split(r"[\s;]+", text)))
        hint = f"; {COMMA_HINT}" if is_number(unquoted(text).replace(",", ".")) and "," in text else hint
        raise Mistake(f"must be a number, not '{shortened(text)}'{hint}")
    value = float(text.lower().replace("d", "e"))
    if abs(value) > limits.LARGEST_NUMBER:
        raise Mistake(f"must be a finite number within the limit of {limits.LARGEST_NUMBER:g}, not {text}")
    return value if abs(value) * limits.LARGEST_NUMBER**2 > 1 else 0.0


class Kind:
    """Free text, and the base of the other kinds. `alone` is the value of a parameter with none, if it may be."""

    description = "text"
    alone: Any = None

    def read(self, text: str, folder: Path) -> Any:
        return unquoted(text)


class Label(Kind):
    description = "name"

    def read(self, text: str, folder: Path) -> str:
        if not key(text):
            raise Mistake("must not be empty")
        return text.strip() if unquoted(text) == text.strip() else Quoted(unquoted(text))


class File(Kind):
    description = "path"

    def read(self, text: str, folder: Path) -> Path:
        return resolve_path(text, folder)


class Choice(Kind):
    def __init__(self, *options: str) -> None:
        self.options = options
        self.description = ", ".join(options)

    def read(self, text: str, folder: Path) -> Any:
        for option in self.options:
            if key(option) == key(text):
                return option
        raise Mistake(f"'{shortened(text)}' is unknown or not supported{suggestion(text, self.options)}")


class AbaqusChoice(Choice):
    """One of Abaqus's own choices, which may be abbreviated. `lacking` lists its others."""

    def __init__(self, *options: str, lacking: str = "") -> None:
        super().__init__(*options)
        self._lacking = lacking.split(", ") if lacking else []

    def read(self, text: str, folder: Path) -> Any:
        found = completions(text, [*self.options, *self._lacking])
        if len(found) == 1 and found[0] in self._lacking:
            raise Mistake(f"'{shortened(text)}' is not supported; choose from: {', '.join(self.options)}")
        return super().read(found[0] if len(found) == 1 else text, folder)


class Flag(AbaqusChoice):
    """Present or absent; `=yes` and `=no` are read too."""

    def __init__(self) -> None:
        super().__init__("yes", "no", "on", "off", lacking="no stop")
        self.description, self.alone = "flag", True

    def read(self, text: str, folder: Path) -> bool:
        return super().read(text, folder) in ("yes", "on")


class Number(Kind):
    """A number from `low` to `high`, both allowed, or strictly `above` and `below`; or else `word`."""

    noun = "a number"

    def __init__(
        self,
        low: float = -math.inf,
        high: float = math.inf,
        above: float = -math.inf,
        below: float = math.inf,
        limit: float = math.inf,
        word: str | None = None,
    ) -> None:
        self._bounds, self._limit, self._word = (low, high, above, below), limit, word
        words = ("at least", "at most", "above", "below")
        self._range = " and ".join(f"{w} {b:.16g}" for w, b in zip(words, self._bounds) if math.isfinite(b))
        self.description = f"{self.noun} {self._range}".strip() + (f", or {word}" if word else "")

    def read(self, text: str, folder: Path) -> Any:
        if self._word and key(text) == self._word:
            return None
        try:
            value = number(text)
        except Mistake as mistake:
            raise Mistake(f"{mistake}; '{self._word}' is allowed too") if self._word else mistake from None
        low, high, above, below = self._bounds
        if value > self._limit:
            raise Mistake(f"{text.strip()} is past the limit of {self._limit:.16g}")
        if not (low <= value <= high and above < value < below):
            raise Mistake(f"must be {self._range}, not {text.strip()}")
        return value


class Integer(Number):
    noun = "a whole number"

    def read(self, text: str, folder: Path) -> int | None:
        value = super().read(text, folder)
        if value is not None and not value.is_integer():
            raise Mistake(f"must be a whole number, not {text.strip()}")
        return None if value is None else int(value)


TEXT, LABEL, FILE, FLAG = Kind(), Label(), File(), Flag()
REAL, POSITIVE = Number(), Number(above=0)
ID, COMPONENT = Integer(low=0, limit=limits.LARGEST_ID), Integer(1, 6)
