"""The values of *Parameter, their replacement from outside, and their insertion at `<name>`."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

from ifsim.deck.expressions import Expression
from ifsim.deck.problems import Abandoned, Mistake, Place, Problems, shortened
from ifsim.deck.text import straight_quotes, unquoted
from ifsim.errors import suggestion

Value = float | str
NAME = r"[^\W\d]\w*"
_INSERTION = re.compile(rf'"[^"\n]*"|<[ \t]*({NAME})[ \t]*>')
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


def as_text(value: Value) -> str:
    if isinstance(value, str):
        return value
    return str(int(value)) if value.is_integer() and abs(value) < 1e15 else repr(value)


def _bare_names(text: str) -> str:
    return _INSERTION.sub(lambda match: f"({match[1]})" if match[1] else match[0], text)


class Parameters:
    def __init__(self, settings: Settings, problems: Problems) -> None:
        self._settings = {name.casefold(): value for name, value in settings.items()}
        self._problems = problems
        self._definitions: dict[str, tuple[str, str, Place]] = {}
        self._values: dict[str, Value] = {}
        self._failed: set[str] = set()

    def __contains__(self, name: str) -> bool:
        return name.casefold() in self._definitions

    @property
    def names(self) -> list[str]:
        return [name for name, _, _ in self._definitions.values()]

    def define(self, line: str, place: Place) -> None:
        name, text = assignment(line)
        if name in self:
            raise Mistake(f"the parameter {name} is already defined at {self._definitions[name.casefold()][2]}")
        self._definitions[name.casefold()] = (name, text, place)

    def evaluate_all(self) -> dict[str, Value]:
        for name, _, place in self._definitions.values():
            with self._problems.at(place):
                try:
                    self[name]
                except Undefined:
                    self._failed.add(name.casefold())
                    raise
        return {name: self._values[name.casefold()] for name in self.names if name.casefold() in self._values}

    def __getitem__(self, name: str) -> Value:
        wanted = name.casefold()
        if wanted not in self._definitions:
            if wanted == "pi":
                return math.pi
            hint = suggestion(name, self.names) or "; define it under *Parameter"
            raise Undefined(f"the parameter {name} is not defined{hint}. Text needs quotes")
        # An explicit stack, since a chain of definitions may be longer than Python's recursion allows.
        chain = {wanted: None}
        while wanted not in self._values:
            current = next(reversed(chain))
            try:
                needed = self._advance(current)
                if needed in chain:
                    raise Mistake(f"the parameter {self._definitions[current][0]} depends on itself")
            except Mistake as mistake:
                mistake.place = mistake.place or self._definitions[current][2]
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
        setting = self._settings.get(name)
        formula: Expression | Value
        if setting is None:
            formula = Expression(_bare_names(self._definitions[name][1]))
        else:
            formula = self._loose(setting.text) if isinstance(setting, Typed) else setting
        if isinstance(formula, Expression):
            waiting = sorted(used for used in formula.names if used in self._definitions and used not in self._values)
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
                if all(name in self or name == "pi" for name in expression.names):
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
