"""Evaluates the expressions of *Parameter and where=, on numbers or on arrays of coordinates."""

import re
from collections.abc import Callable, Iterator
from functools import reduce
from typing import Any

import numpy as np

from ifsim import limits
from ifsim.deck.language.problems import Mistake, shortened
from ifsim.deck.language.syntax import Unreadable, parse
from ifsim.errors import counted, suggestion

_UNARY: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in ("sqrt", "abs", "fabs", "exp", "log", "log10", "floor", "ceil")},
    **{name: getattr(np, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh", "radians", "degrees")},
    **{"asin": np.arcsin, "acos": np.arccos, "atan": np.arctan, "int": np.trunc, "float": np.positive},
}
_BINARY: dict[str, Callable[..., Any]] = {"pow": np.power, "atan2": np.arctan2, "hypot": np.hypot}
_FOLDING = {"min": np.minimum, "max": np.maximum}
_ARITHMETIC = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "//": np.floor_divide, "%": np.mod}
_COMPARISONS: dict[str, Callable[[Any, float], Any]] = {
    "=": lambda gap, tolerance: np.abs(gap) <= tolerance,
    "!=": lambda gap, tolerance: np.abs(gap) > tolerance,
    "<": lambda gap, tolerance: gap < -tolerance,
    "<=": lambda gap, tolerance: gap <= tolerance,
    ">": lambda gap, tolerance: gap > tolerance,
    ">=": lambda gap, tolerance: gap >= -tolerance,
}
_SYNONYMS = {"==": "=", "<>": "!="}


class Expression:
    def __init__(self, text: str) -> None:
        if len(text) > limits.EXPRESSION_LENGTH:
            raise Mistake(f"this expression is past the limit of {limits.EXPRESSION_LENGTH} characters")
        self.text = text.strip()
        brackets = np.cumsum([(character == "(") - (character == ")") for character in self.text])
        try:
            self._tree = parse("expression", "start", self.text)
        except Unreadable as error:
            raise Mistake(self._unreadable(error.position)) from None
        if max(brackets.max(), *(depth for _, depth in self._branches())) > limits.EXPRESSION_DEPTH:
            raise Mistake(f"this expression is past the limit of {limits.EXPRESSION_DEPTH} levels of nesting")

    def _unreadable(self, position: int | None) -> str:
        start = f"cannot read the expression '{shortened(self.text)}'"
        if position is None:
            return f"{start}: it ends too early"
        rest = self.text[position:]
        if re.match(r"\d,\d", self.text[position - 1 :]):
            return f"{start}: a decimal comma? Write numbers with a point, as in 0.5"
        return f"{start} from '{shortened(rest, 40)}' on; text and paths need quotes"

    def _branches(self) -> Iterator[tuple[Any, int]]:
        pending = [(self._tree, 0)]
        while pending:
            tree, depth = pending.pop()
            yield tree, depth
            pending += [(child, depth + 1) for child in tree.children if hasattr(child, "children")]

    @property
    def names(self) -> set[str]:
        return {str(tree.children[0]) for tree, _ in self._branches() if tree.data == "name"}

    def evaluate(self, lookup: Callable[[str], Any], tolerance: float = 0.0) -> Any:
        """The value, with names from `lookup`. Numbers within `tolerance` of each other compare as equal."""
        with np.errstate(all="ignore"):
            return _Evaluation(lookup, tolerance).value(self._tree)


class _Evaluation:
    def __init__(self, lookup: Callable[[str], Any], tolerance: float) -> None:
        self._lookup, self._tolerance = lookup, tolerance

    def value(self, tree: Any) -> Any:
        parts = tree.children
        match tree.data:
            case "number":
                return _finite(np.float64(parts[0].lower().replace("d", "e")))
            case "text":
                return str(parts[0][1:-1])
            case "name":
                return self._lookup(str(parts[0]))
            case "either" | "both":
                join = np.logical_or if tree.data == "either" else np.logical_and
                return reduce(join, (self._truth(part) for part in parts))
            case "negate":
                return np.logical_not(self._truth(parts[0]))
            case "comparison":
                values = [self.value(part) for part in parts[::2]]
                return reduce(np.logical_and, map(self._compare, values, parts[1::2], values[1:]))
            case "signed":
                return _ARITHMETIC[parts[0]](0.0, self._number(parts[1]))
            case "power":
                return _finite(np.power(self._number(parts[0]), self._number(parts[1])))
            case "call" if parts[0].casefold() == "str" and len(parts) == 2:
                value = self.value(parts[1])
                return as_text(value if isinstance(value, str) else float(_single(value)))
            case "call":
                return _finite(_call(parts[0].casefold(), [self._number(part) for part in parts[1:]]))
        total = self.value(parts[0])
        for operator, operand in zip(parts[1::2], map(self.value, parts[2::2])):
            if operator == "+" and isinstance(total, str) and isinstance(operand, str):
                total = _joined(total, operand)
            else:
                total = _finite(_ARITHMETIC[operator](_as_number(total), _as_number(operand)))
        return total

    def _number(self, tree: Any) -> Any:
        return _as_number(self.value(tree))

    def _truth(self, tree: Any) -> Any:
        value = self.value(tree)
        if np.asarray(value).dtype != bool and np.ndim(value):
            raise Mistake("'and', 'or' and 'not' need a comparison on each side, as in x = 0 or x = 100")
        if np.asarray(value).dtype != bool and self._tolerance and _as_number(value) not in (0, 1):
            raise Mistake("a number is no condition; write each comparison in full, as in x = 0 or x = 100")
        return _as_number(value) != 0

    def _compare(self, left: Any, operator: str, right: Any) -> Any:
        operator = _SYNONYMS.get(operator, operator)
        if isinstance(left, str) and isinstance(right, str) and operator in ("=", "!="):
            return np.bool_((left.casefold() == right.casefold()) == (operator == "="))
        return _COMPARISONS[operator](_as_number(left) - _as_number(right), self._tolerance)


def as_text(value: float | str) -> str:
    if isinstance(value, str):
        return value
    return str(int(value)) if value.is_integer() and abs(value) < 1e15 else repr(value)


def _joined(left: str, right: str) -> str:
    if len(left) + len(right) > limits.EXPRESSION_LENGTH:
        raise Mistake(f"this text is past the limit of {limits.EXPRESSION_LENGTH} characters")
    return left + right


def _single(value: Any) -> Any:
    if np.ndim(value):
        raise Mistake("str takes one number, not a coordinate")
    return value


def _as_number(value: Any) -> Any:
    if isinstance(value, str):
        raise Mistake(f'the text "{shortened(value)}" stands where a number is needed')
    return np.asarray(value, dtype=float)[()]


def _call(name: str, arguments: list[Any]) -> Any:
    if name in _FOLDING:
        return reduce(_FOLDING[name], arguments)
    function, count = (_BINARY[name], 2) if name in _BINARY else (_UNARY.get(name), 1)
    if function is None:
        raise Mistake(f"unknown function {name}{suggestion(name, [*_UNARY, *_BINARY, *_FOLDING, 'str'])}")
    if len(arguments) != count:
        whole = all(np.ndim(value) == 0 and not isinstance(value, str) and value % 1 == 0 for value in arguments)
        hint = "; write decimals with a point, not a comma" * (len(arguments) > count and whole)
        raise Mistake(f"{name} takes {counted(count, 'argument')}, not {len(arguments)}{hint}")
    return function(*arguments)


def _finite(value: Any) -> Any:
    if not np.isfinite(value).all():
        raise Mistake(
            "the expression is not finite: it divides by zero, overflows, or takes a root or log out of range"
        )
    return value
