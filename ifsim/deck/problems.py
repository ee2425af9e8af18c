"""Places in a deck, and the collection of its errors, warnings and notes."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from ifsim import limits
from ifsim.errors import DeckError


@dataclass(eq=False)
class Source:
    path: Path
    text: str

    @cached_property
    def lines(self) -> list[str]:
        return self.text.split("\n")


@dataclass(frozen=True)
class Place:
    source: Source
    line: int

    def __str__(self) -> str:
        return f"{self.source.path}:{self.line}"

    @property
    def text(self) -> str:
        return self.source.lines[self.line - 1].strip()


class Mistake(Exception):
    """Something wrong in the deck. Without a place, it is reported at the line being read."""

    def __init__(self, message: str, place: Place | None = None) -> None:
        super().__init__(message)
        self.place = place


class Abandoned(Exception):
    """This part cannot be checked, because of a mistake that is already reported."""


@dataclass
class Problems:
    errors: dict[str, Place] = field(default_factory=dict)
    warnings: dict[str, None] = field(default_factory=dict)
    notes: dict[str, None] = field(default_factory=dict)
    failures: int = 0

    def error(self, place: Place, message: str) -> None:
        self.failures += 1
        self.errors.setdefault(f"{place}: {shortened(message, 700)}\n    {shortened(place.text, 160)}", place)
        if len(self.errors) >= limits.REPORTED_ERRORS:
            raise DeckError(f"{self._report()}\nReading stopped at the limit of {limits.REPORTED_ERRORS} errors.")

    def warn(self, place: Place, message: str) -> None:
        self.warnings[f"{place}: {message}"] = None

    def note(self, message: str) -> None:
        self.notes[message] = None

    @contextmanager
    def at(self, place: Place) -> Iterator[None]:
        """Record a mistake in the body and carry on after it."""
        try:
            yield
        except Mistake as mistake:
            self.error(mistake.place or place, str(mistake))
        except Abandoned:
            self.failures += 1

    @contextmanager
    def all_or_nothing(self) -> Iterator[None]:
        """Abandon the caller if the body recorded a mistake."""
        before = self.failures
        yield
        if self.failures > before:
            raise Abandoned

    def raise_errors(self) -> None:
        if self.errors:
            raise DeckError(self._report())

    def _report(self) -> str:
        files = list(dict.fromkeys(place.source for place in self.errors.values()))
        return "\n".join(sorted(self.errors, key=lambda e: (files.index(self.errors[e].source), self.errors[e].line)))


def shortened(text: str, length: int = 60) -> str:
    """Users' text as it may stand in a message: bounded, and with no control character for the terminal."""
    text = text if len(text) <= length else f"{text[: length - 30]} ... {text[-25:]}"
    return "".join(character if character.isprintable() else " " for character in text)
