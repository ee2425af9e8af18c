"""The lines of *Training Run, *Reference Run and *Study, which run a deck with other parameter values."""

import math
from dataclasses import dataclass
from itertools import product
from pathlib import Path

from ifsim import limits
from ifsim.deck.language.kinds import FILE, Integer
from ifsim.deck.language.parameters import Parameters, Value, assignment
from ifsim.deck.language.problems import Mistake, Place, Problems
from ifsim.deck.language.schema import MANY, Block, Keyword, Option, named
from ifsim.deck.language.syntax import split_outside
from ifsim.deck.language.text import straight_quotes
from ifsim.errors import suggestion

Combination = dict[str, Value]


_SAMPLE = "sample"
_RUN_DATA = "name = value: the parameters that differ in that run"
_RUN_INPUT = Option("input", FILE, "another deck to run instead of this one")
TRAINING_RUN = Keyword(
    "Training Run",
    "A coarse analysis to learn from: this deck with other parameters, by default monolithic FEM. May repeat.",
    [
        _RUN_INPUT,
        Option(
            "samples",
            Integer(low=1, limit=limits.STUDY_RUNS),
            "so many runs. Each gets its number among the network's runs as the parameter sample",
        ),
    ],
    data=_RUN_DATA,
    assigns=True,
    parents=["Network"],
)
KEYWORDS = (
    Keyword(
        "Study",
        "Runs the deck once for each combination of parameter values, and writes study.csv.",
        data="name = value, value, ...; or (name, name) = (value, value), (value, value), ... to vary several "
        "together. After a comma, the values may go on in the next line",
        lines=(1, MANY),
        assigns=True,
        example='*Study\n(h, element) = (5, "CPE8"), (2.5, "CPE4")\nsolver = "monolithic", "staggered"',
    ),
    Keyword(
        "Reference Run",
        "The run that each run of the study is compared with: the same combination, with these parameters replaced.",
        [_RUN_INPUT],
        data=_RUN_DATA,
        assigns=True,
    ),
)


@dataclass(frozen=True)
class Variation:
    """The deck at `path`, or with None this deck, with `values` replacing its parameters."""

    path: Path | None
    values: Combination


def read_variation(block: Block, parameters: Parameters, problems: Problems) -> Variation:
    values: Combination = {}
    with problems.all_or_nothing():
        for line in block.data:
            with problems.at(line.place):
                name, text = assignment(line.text)
                if block["input"] is None:
                    name = _defined(name, parameters)
                if name in values or len(split_outside(text)) > 1:
                    hint = "; write decimals with a point, not a comma" * line.has_tight_comma
                    raise Mistake(f"{name} takes one value here{hint}")
                values[name] = parameters.literal(text)
    return Variation(block["input"], values)


def read_samples(block: Block, earlier: int, parameters: Parameters, problems: Problems) -> list[Variation]:
    """The runs of a *Training Run, which follow so many `earlier` ones."""
    variation = read_variation(block, parameters, problems)
    if block["samples"] is None:
        return [variation]
    name = _SAMPLE if block["input"] else _defined(_SAMPLE, parameters)
    if any(given.lower() == _SAMPLE for given in variation.values):
        raise Mistake(f"samples= sets the parameter {_SAMPLE}, so it cannot have a line here")
    numbers = range(earlier + 1, earlier + block["samples"] + 1)
    return [Variation(variation.path, variation.values | {name: float(number)}) for number in numbers]


def _defined(name: str, parameters: Parameters) -> str:
    if name in parameters:
        return parameters.spelling(name)
    raise Mistake(f"the parameter {name} is not defined under *Parameter{suggestion(name, parameters.names)}")


def read_study(top: list[Block], parameters: Parameters, problems: Problems) -> list[Combination]:
    """Every combination, the last line varying fastest; none if the deck has no *Study."""
    axes: list[list[Combination]] = []
    seen: set[str] = set()
    blocks = named(top, "Study")
    for place, text in (axis for block in blocks for axis in _continued(block)):
        with problems.at(place):
            left, equals, right = straight_quotes(text).partition("=")
            if not equals:
                raise Mistake("expected name = value, value, ... or (name, name) = (value, value), ...")
            names = [_defined(name, parameters) for name in _tuple(left.strip())]
            if seen & set(names) or len(set(names)) < len(names):
                raise Mistake("a parameter may be varied on one line only")
            seen.update(names)
            items = [
                _tuple(item) if left.strip().startswith("(") else [item] for item in split_outside(right.rstrip(", "))
            ]
            if any(len(item) != len(names) or not all(item) for item in items):
                raise Mistake(f"each entry needs one value for each of: {', '.join(names)}")
            axes.append([dict(zip(names, map(parameters.literal, item))) for item in items])
            if math.prod(map(len, axes)) > limits.STUDY_RUNS:
                axes.pop()
                raise Mistake(f"this study is past the limit of {limits.STUDY_RUNS} runs")
    return (
        [{name: value for part in parts for name, value in part.items()} for parts in product(*axes)] if blocks else []
    )


def _continued(block: Block) -> list[tuple[Place, str]]:
    """After a comma, a line that names no parameter goes on with the values."""
    lines: list[tuple[Place, str]] = []
    for line in block.data:
        if lines and lines[-1][1].rstrip().endswith((",", "=")) and "=" not in line.text:
            lines[-1] = lines[-1][0], f"{lines[-1][1]} {line.text}"
        else:
            lines.append((line.place, line.text))
    return lines


def _tuple(text: str) -> list[str]:
    return split_outside(text[1:-1]) if text.startswith("(") and text.endswith(")") else [text]
