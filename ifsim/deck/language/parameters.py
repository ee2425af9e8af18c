"""The values of *Parameter, their replacement from outside, and their insertion at `<name>`."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

from ifsim.deck.language.expressions import Expression, as_text
from ifsim.deck.language.problems import Abandoned, Mistake, Place, Problems, shortened
from ifsim.deck.language.text import straight_quotes, unquoted
from ifsim.errors import suggestion

Value = float | str
NAME = r"[^\W\d]\w*"
_INSERTION = re.compile(rf'"[^"\n]*"|<[ \t]*({NAME})[ \t]*>')
_TEXT = r"""(?:"[^"]*"|'[^']*')"""
_COMMENT, _STATEMENT = re.compile(rf"({_TEXT})|#.*"), re.compile(rf"(?:{_TEXT}|[^;])++")
_ASSIGNMENT = re.compile(rf"({NAME})\s*=(.*)")


@dataclass(frozen=True)
class Typed:
    """A value as typed after `--set`: an expression if it reads as one, otherwise text."""

    text: str


Settings = Mapping[str, Value | Typed]


class Undefined(Mistake):
    """A name with no definition so far."""


def assignment(line: str) -> tuple[str, str]:
    match = _ASSIGNMENT.fullmatch(straight_quotes(line).strip())
    if match is None or not match[2].strip():
        raise Mistake('expected name = value, as in h = 2.5 or mesh = "fine.inp"')
    return match[1], match[2].strip()


def statements(line: str) -> list[str]:
    """The assignments on a line of *Parameter. As in Python, a semicolon ends one, and # starts a comment."""
    code = _COMMENT.sub(lambda match: match[1] or "", straight_quotes(line))
    return [text for text in _STATEMENT.findall(code) if text.strip()]


def _bare_names(text: str) -> str:
    return _INSERTION.sub(lambda match: f"({match[1]})" if match[1] else match[0], text)


class Parameters:
    """A name means the parameter spelt exactly so, or else the only one that differs from it in letter case."""

    def __init__(self, settings: Settings, problems: Problems) -> None:
        self._settings, self._problems = settings, problems
        self._definitions: dict[str, tuple[str, Place]] = {}
        self._spellings: dict[str, list[str]] = {}
        self._values: dict[str, Value] = {}
        self._failed: set[str] = set()

    def __contains__(self, name: str) -> bool:
        return name.casefold() in self._spellings

    @property
    def names(self) -> list[str]:
        return list(self._definitions)

    def _meanings(self, name: str) -> list[str]:
        return [name] if name in self._definitions else self._spellings.get(name.casefold(), [])

    def spelling(self, name: str) -> str:
        """The parameter that `name` means, which must be `in` these."""
        first, *others = self._meanings(name)
        if others:
            raise Mistake(f"{name} may mean the parameter {first} or {others[0]}; write it in the same letter case")
        return first

    def setting(self, name: str) -> Value | Typed | None:
        """What replaces the parameter `name` from outside. Of several settings the last counts."""
        return next(
            (value for given, value in reversed([*self._settings.items()]) if self._meanings(given) == [name]), None
        )

    def define(self, statement: str, place: Place) -> None:
        name, text = assignment(statement)
        if name in self._definitions:
            raise Mistake(f"the parameter {name} is already defined at {self._definitions[name][1]}")
        self._definitions[name] = (text, place)
        self._spellings.setdefault(name.casefold(), []).append(name)

    def evaluate_all(self) -> dict[str, Value]:
        for name, (_, place) in self._definitions.items():
            with self._problems.at(place):
                try:
                    self[name]
                except Undefined:
                    self._failed.add(name)
                    raise
        return {name: self._values[name] for name in self.names if name in self._values}

    def __getitem__(self, name: str) -> Value:
        if name not in self:
            if name.casefold() == "pi":
                return math.pi
            hint = suggestion(name, self.names) or "; define it under *Parameter"
            raise Undefined(f"the parameter {name} is not defined{hint}. Text needs quotes")
        wanted = self.spelling(name)
        # An explicit stack, since a chain of definitions may be longer than Python's recursion allows.
        chain = {wanted: None}
        while wanted not in self._values:
            current = next(reversed(chain))
            try:
                needed = self._advance(current)
                if needed in chain:
                    raise Mistake(f"the parameter {current} depends on itself")
            except Mistake as mistake:
                mistake.place = mistake.place or self._definitions[current][1]
                if not isinstance(mistake, Undefined):
                    self._failed.update(chain)
                    self._problems.error(mistake.place, str(mistake))
                    raise Abandoned from None
                raise
            if needed is None:
                del chain[current]
            else:
                chain[needed] = None
        return self._values[wanted]

    def _advance(self, name: str) -> str | None:
        """Evaluate `name`, or return a parameter that it waits for."""
        if name in self._failed:
            raise Abandoned
        setting = self.setting(name)
        formula: Expression | Value
        if setting is None:
            formula = Expression(_bare_names(self._definitions[name][0]))
        else:
            formula = self._loose(setting.text) if isinstance(setting, Typed) else setting
        if isinstance(formula, Expression):
            waiting = sorted(u for u in (self.spelling(n) for n in formula.names if n in self) if u not in self._values)
            if waiting:
                return waiting[0]
        self._values[name] = self._value(formula)
        return None

    def _value(self, formula: Expression | Value) -> Value:
        value = formula.evaluate(self.__getitem__) if isinstance(formula, Expression) else formula
        return value if isinstance(value, str) else float(value)

    def _loose(self, text: str) -> Expression | str:
        if re.fullmatch(r"[+-]?\d*,\d+([eEdD][+-]?\d+)?", text.strip()):
            raise Mistake(f"the value {shortened(text)} has a decimal comma; write numbers with a point, as in 0.5")
        if not re.fullmatch(NAME, text.strip()) and "#" not in text:
            with suppress(Mistake):
                expression = Expression(_bare_names(text))
                if all(name in self or name.casefold() == "pi" for name in expression.names):
                    return expression
        return unquoted(text)

    def literal(self, text: str) -> Value:
        """A value on a line of a run or study: an expression in this deck's parameters, or else text."""
        return self[text] if text in self else self._value(self._loose(text))

    def insert(self, text: str, lenient: bool = False) -> str:
        """Replace each `<name>` outside quotes. In `lenient` free text, one that names no parameter stays."""

        def replacement(match: re.Match[str]) -> str:
            keep = not match[1] or (lenient and match[1] not in self)
            return match[0] if keep else as_text(self[match[1]]).replace("\n", " ")

        return _INSERTION.sub(replacement, text) if "<" in text else text

    def condition(self, text: str) -> Expression:
        """The expression of a where=. It stands in quotes, so parameters go by bare name; `<name>` is taken too."""
        return Expression(
            _INSERTION.sub(lambda m: f"({m[1]})" if m[1] and m[1].casefold() not in "xyz" else m[0], text)
        )
