"""Places in a deck, and the collection of its errors, warnings and notes."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TypeVar

from ifsim import limits
from ifsim.errors import DeckError

_Line = TypeVar("_Line")
_LISTED_REPEATS = 8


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


class Missing(Mistake):
    """A member of a set that the mesh lacks. It does no harm in a set that nothing uses."""


class Abandoned(Exception):
    """This part cannot be checked, because of a mistake that is already reported."""


@dataclass(frozen=True)
class Finding:
    place: Place
    message: str
    missing: bool = False


@dataclass
class Problems:
    errors: dict[Finding, None] = field(default_factory=dict)
    warnings: dict[Finding, None] = field(default_factory=dict)
    notes: dict[str, None] = field(default_factory=dict)
    failures: int = 0

    def error(self, place: Place, message: str) -> None:
        self.report([Finding(place, message)])

    def report(self, errors: Iterable[Finding]) -> None:
        for error in errors:
            self.failures += 1
            self.errors[error] = None
        if len(self.errors) >= limits.WRONG_LINES:
            raise DeckError(f"{self.error_text()}\nReading stopped at the limit of {limits.WRONG_LINES} errors.")

    def warn(self, place: Place, message: str) -> None:
        self.warnings[Finding(place, message)] = None

    def note(self, message: str) -> None:
        self.notes[message] = None

    @contextmanager
    def at(self, place: Place) -> Iterator[None]:
        """Record a mistake in the body and carry on after it."""
        try:
            yield
        except Mistake as mistake:
            self.report([Finding(mistake.place or place, str(mistake), isinstance(mistake, Missing))])
        except Abandoned:
            self.failures += 1

    @contextmanager
    def all_or_nothing(self) -> Iterator[None]:
        """Abandon the caller if the body recorded a mistake."""
        before = self.failures
        yield
        if self.failures > before:
            raise Abandoned

    @contextmanager
    def set_aside(self, errors: list[Finding], warnings: bool = False) -> Iterator[None]:
        """The body's errors go to `errors`, for the caller to judge. Its warnings are dropped, unless `warnings`."""
        kept = self.errors, self.warnings, self.failures
        self.errors, self.warnings = {}, self.warnings if warnings else {}
        try:
            yield
        finally:
            errors += self.errors
            self.errors, self.warnings, self.failures = kept

    def bounded(self, lines: Iterable[_Line]) -> Iterator[_Line]:
        """`lines`, until so many were wrong that the rest of their block would tell nothing new."""
        before = self.failures
        for line in lines:
            if self.failures - before >= limits.WRONG_LINES_OF_A_BLOCK:
                return
            yield line

    def raise_errors(self) -> None:
        if self.errors:
            raise DeckError(self.error_text())

    def error_text(self) -> str:
        files = {source: rank for rank, source in enumerate(dict.fromkeys(e.place.source for e in self.errors))}
        causes = by_cause(sorted(self.errors, key=lambda error: (files[error.place.source], error.place.line)))
        lines = []
        for first, *others in causes[: limits.REPORTED_ERRORS]:
            lines += [f"{first.place}: {shortened(first.message, 700)}", f"    {shortened(first.place.text, 160)}"]
            lines += [f"    {shortened(_repeats(first, others), 700)}"] if others else []
        if len(causes) > limits.REPORTED_ERRORS:
            lines.append(f"{len(causes) - limits.REPORTED_ERRORS} more are past the limit of {limits.REPORTED_ERRORS}.")
        return "\n".join(lines)

    def warning_texts(self) -> list[str]:
        return [
            f"{first.place}: {first.message}" + (f"; {_repeats(first, others)}" if others else "")
            for first, *others in by_cause(list(self.warnings))
        ]


def by_cause(findings: list[Finding]) -> list[list[Finding]]:
    """Equal messages have one cause. So have several that differ in numbers only, and many that differ in names."""
    rank = {finding: index for index, finding in enumerate(findings)}
    causes = [[finding] for finding in findings]
    for likeness, most, shown in ((_message, 1, 1), (_without_numbers, 3, 1), (_without_names, 10, 10)):
        alike: dict[str, list[list[Finding]]] = {}
        for cause in causes:
            alike.setdefault(likeness(cause[0]), []).append(cause)
        causes = []
        for group in alike.values():
            apart = len(group) if len(group) <= most else shown - 1
            folded = sorted((finding for cause in group[apart:] for finding in cause), key=rank.__getitem__)
            causes += group[:apart] + [folded] * bool(folded)
        causes.sort(key=lambda cause: rank[cause[0]])
    return causes


def _message(finding: Finding) -> str:
    return finding.message


def _without_numbers(finding: Finding) -> str:
    """The cause, without the advice that follows it."""
    return re.sub(r"[-+]?\d[\d.]*(e[-+]?\d+)?", "#", finding.message.split(";")[0])


def _without_names(finding: Finding) -> str:
    """The cause, without the words that it takes from the line."""
    typed = set(_words(finding.place.text[:2000]))
    return " ".join(word for word in _words(_without_numbers(finding)) if word not in typed)


def _words(text: str) -> list[str]:
    return re.findall(r"\w(?:[\w.+-]*\w)?", text)


def _repeats(first: Finding, others: list[Finding]) -> str:
    """Where else the cause of `first` shows, with the words that differ there."""
    known, places = set(_words(first.message)), []
    for other in others[:_LISTED_REPEATS]:
        where = f"line {other.place.line}" if other.place.source is first.place.source else str(other.place)
        own = [word for word in _words(other.message.split(";")[0]) if word not in known]
        places.append(f"{where} ({' '.join(own[:4])})" if own else where)
    rest = len(others) - len(places)
    return f"likewise at {', '.join(places)}" + f" and {rest:,} more" * bool(rest)


def shortened(text: str, length: int = 60) -> str:
    """Users' text as it may stand in a message: bounded, and with no control character for the terminal."""
    text = text if len(text) <= length else f"{text[: length - 30]} ... {text[-25:]}"
    return "".join(character if character.isprintable() else " " for character in text)
