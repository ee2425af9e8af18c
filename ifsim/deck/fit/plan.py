"""*Fit: the parameters to find, and the curve that they should give."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ifsim import limits
from ifsim.arrays import Array
from ifsim.deck.fit.measured import read_measured
from ifsim.deck.language.expressions import Expression
from ifsim.deck.language.kinds import FILE, LABEL, REAL, TEXT, Integer
from ifsim.deck.language.parameters import Parameters
from ifsim.deck.language.problems import Mistake, Problems
from ifsim.deck.language.schema import MANY, Block, Keyword, Option, named
from ifsim.deck.language.text import key
from ifsim.errors import suggestion
from ifsim.model.model import Model
from ifsim.model.steps import column_names

KEYWORDS = (
    Keyword(
        "Fit",
        "Finds the parameters that best give a measured curve. The folder then holds the best run, and fit.csv. The "
        "search starts from the values under *Parameter.",
        [
            Option("input", FILE, "a CSV file: its first two numeric columns are x and y", required=True),
            Option(
                "x", TEXT, "an expression in the columns of history.csv; quote odd names: 'Set-1.U1'", "displacement"
            ),
            Option("y", TEXT, "likewise. Both may use parameters, displacement and load", "load"),
            Option("runs", Integer(5, limits.STUDY_RUNS), "the most analyses; default: 55, or 18 for each parameter"),
        ],
        [
            Option("name", LABEL, "of a parameter", required=True),
            Option("low", REAL, "the least that it may be", required=True),
            Option("high", REAL, "the most", required=True),
        ],
        lines=(1, MANY),
        example='*Fit, input=beam.csv, x="Right.U1 - Left.U1"\nstrength, 1.5, 5\nenergy, 0.03, 0.3',
    ),
)
_COLUMNS = (
    *("displacement", "load", "time", "load_factor", "increment", "external_work", "dissipation", "max_damage"),
    *("damage_norm", "max_nonlocal_strain", "nonlocal_strain_norm", "max_crack_width", "max_bar_stress"),
    *("max_plastic_strain", "max_tension_damage", "max_compression_damage", "artificial_energy"),
)
_COLUMN = re.compile(r"'([^']*)'|(?<![\w.])([^\W\d]\w*(?:\.\w+)+)")


class Unknown(NamedTuple):
    name: str
    low: float
    high: float
    start: float


@dataclass(frozen=True)
class Axis:
    """An expression in the columns of a run's tables, and in its parameters."""

    text: str

    def __call__(self, columns: Mapping[str, Array], parameters: Mapping[str, float | str]) -> Array:
        odd: dict[str, str] = {}

        def preconditioner(match: re.Match[str]) -> str:
            odd[name := f"_column_{len(odd)}"] = match[1] or match[2] or ""
            return name

        def look_up(name: str) -> Array | float | str:
            name = odd.get(name, name)
            for table in (columns, parameters):
                for known in sorted(table, key=lambda known: known != name):
                    if key(known) == key(name):
                        return table[known]
            hint = suggestion(name, [*columns, *parameters]) or "; *Node Print gives a node set its columns"
            raise Mistake(f"history.csv has no column {name}{hint}")

        try:
            expression = Expression(_COLUMN.sub(preconditioner, self.text))
        except Mistake as mistake:
            raise Mistake(re.sub(r"_column_\d+", lambda match: odd.get(match[0], match[0]), str(mistake))) from None
        if not np.ndim(values := expression.evaluate(look_up)):
            raise Mistake("it names no column of history.csv")
        return np.asarray(values, dtype=float)


@dataclass(frozen=True, eq=False)
class FitPlan:
    measured: Array
    x: Axis
    y: Axis
    unknowns: tuple[Unknown, ...]
    runs: int


def read_fit(top: list[Block], parameters: Parameters, model: Model | None, problems: Problems) -> FitPlan | None:
    plan = None
    for index, block in enumerate(named(top, "Fit")):
        with problems.at(block.place), problems.all_or_nothing():
            block.require_sound()
            if index or named(top, "Study"):
                raise Mistake("a deck may have one *Fit, and then no *Study")
            unknowns = _unknowns(block, parameters, problems)
            axes = [Axis(block[name]) for name in "xy"]
            for name, axis in zip("xy", axes):
                with problems.at(block.place):
                    if model is not None:
                        _check(name, axis, model, parameters)
            measured = read_measured(block["input"], problems)
            if measured.shape[1] <= len(unknowns):
                raise Mistake(f"{measured.shape[1]} points cannot determine {len(unknowns)} parameters")
            plan = FitPlan(measured, axes[0], axes[1], unknowns, block["runs"] or max(55, 18 * len(unknowns)))
    return plan


def _unknowns(block: Block, parameters: Parameters, problems: Problems) -> tuple[Unknown, ...]:
    found: dict[str, Unknown] = {}
    for place, (name, low, high) in block.rows(problems):
        with problems.at(place):
            if name not in parameters:
                hint = suggestion(name, parameters.names)
                raise Mistake(f"the parameter {name} is not defined under *Parameter{hint}")
            name = parameters.spelling(name)
            if isinstance(value := parameters[name], str):
                raise Mistake(f"{name} is text, and only a number can be fitted")
            if name in found:
                raise Mistake(f"{name} is already being fitted")
            if not low < high:
                raise Mistake(f"a line reads: name, low, high; but {low:g} is not below {high:g}")
            if len(found) == limits.FITTED:
                raise Mistake(f"this is past the limit of {limits.FITTED} parameters for a fit")
            middle = (low * high) ** 0.5 if low > 0 else (low + high) / 2
            if not low <= value <= high:
                problems.note(f"{name} = {value:g} is outside its bounds, so the fit starts from {middle:.4g}")
            found[name] = Unknown(name, low, high, value if low <= value <= high else middle)
    return tuple(found.values())


def _check(name: str, axis: Axis, model: Model, parameters: Parameters) -> None:
    numbering, titles = model.numbering, list(_COLUMNS)
    for title, nodes in model.history_sets.items():
        for component in (*range(1, numbering.dimension + 1), *numbering.rotations):
            if len(numbering.dofs(nodes, component)):
                titles += [f"{title}.{column}" for column in column_names(component)]
    trial = {title: np.array([2.0 + 1 / number]) for number, title in enumerate(titles, 1)}
    try:
        axis(trial, {known: parameters[known] for known in parameters.names})
    except Mistake as mistake:
        if "not finite" not in str(mistake):
            raise Mistake(f"{name}: {mistake}") from None
