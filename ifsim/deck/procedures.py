"""*Static, *Solver, *Output and the output requests: how a step is run."""

import math
import re
from dataclasses import fields
from typing import Any

import numpy as np

from ifsim import limits
from ifsim.deck.constraints import dofs_of, one_node
from ifsim.deck.data import Line
from ifsim.deck.kinds import COMMA_HINT
from ifsim.deck.problems import Abandoned, Mistake, Problems, shortened
from ifsim.deck.schema import Block, named
from ifsim.deck.sets import Sets
from ifsim.deck.text import key
from ifsim.deck.usage import Definitions
from ifsim.model.model import Numbering
from ifsim.model.steps import FieldOutput, Incrementation, PathFollowing, Solver, TimePoints

_SCHEDULES = ("frequency", "number interval", "time interval", "time points")
_VARIABLES = {
    "u",
    "ut",
    "rf",
    "rt",
    "s",
    "e",
    "le",
    "mises",
    "sdeg",
    "damage",
    "nonlocal_strain",
    "equivalent_strain",
    "noe",
}


def read_incrementation(step: Block, body: tuple[Sets, Numbering] | None) -> Incrementation:
    static = step.child("Static")
    if static is None:
        if any(child.broken for child in step.children):
            raise Abandoned
        raise Mistake("this step has no *Static")
    first, period, smallest, largest, *ends = static.row()
    line = next(iter(static.data), None)
    place = line.place if line else static.place
    hint = f"; {COMMA_HINT}" if line and line.has_tight_comma else ""
    if line and _starts_with_a_decimal_comma(line, [period, smallest, largest]):
        raise Mistake(f"this reads as a first increment of 0 and a period of {period:g}{hint}", place)
    period = period or 1.0
    if static["riks"] and static["direct"]:
        raise Mistake("riks chooses its own increments; leave out direct", static.place)
    if not static["riks"] and ("stop load" in static.given or any(str(end or 0).strip("0.") for end in ends)):
        raise Mistake(f"stop load, and data after the largest increment, are for *Static, riks{hint}", place)
    first = first or min(period, largest or period)
    if first > period and not static["riks"]:
        raise Mistake(f"the first increment, {first:g}, is longer than the period, {period:g}{hint}", place)
    if (smallest or 0) > (period if static["direct"] else min(first, largest or math.inf)):
        raise Mistake(f"the smallest increment, {smallest:g}, is above the first or the largest{hint}", place)
    largest = largest or (limits.LARGEST_NUMBER if static["riks"] else period)
    fewest = math.ceil(period / (first if static["direct"] else largest) * (1 - 1e-9))
    if fewest > limits.INCREMENTS:
        raise Mistake(f"this step needs {fewest:.3g} increments, past the limit of {limits.INCREMENTS}", place)
    path = None
    if static["riks"]:
        try:
            path = _path(static["stop load"], ends, body)
        except Mistake as mistake:
            raise Mistake(str(mistake), place) from None
    first = first if static["direct"] else min(first, largest)
    smallest = max(smallest or min(1e-7 * period, first), min(1e-12 * period, first))
    return Incrementation(
        first, period, smallest, largest, static["direct"], static["damage increment"], step["inc"], path
    )


def _starts_with_a_decimal_comma(line: Line, values: list[float | None]) -> bool:
    """`0,25` is no request for the default. `0,1` and `0,4,0,0` are."""
    period, *limits_given = values
    if not re.match(r"0,\d", line.text):
        return False
    return " " in line.text.rstrip(", ") or any(limits_given) or (period not in (0, 1) and len(line.fields) < 3)


def _path(stop: float, ends: list[Any], body: tuple[Sets, Numbering] | None) -> PathFollowing:
    factor, node, component, reach = ends
    if not reach:
        return PathFollowing(stop, factor or None)
    if node is None or not component:
        raise Mistake("the displacement that ends the step needs its node and degree of freedom before it")
    if body is None:
        raise Abandoned
    dof = dofs_of(body[1], np.array([one_node(body[0], node)]), component, node)[0]
    return PathFollowing(stop, factor or None, int(dof), reach)


def read_solver(blocks: list[Block], earlier: Solver) -> Solver:
    given = named(blocks, "Solver")
    if len(given) > 1:
        raise Mistake(f"*Solver is already given at {given[0].place}", given[1].place)
    if not given:
        return earlier
    solver = Solver(**{field.name: given[0][field.name] for field in fields(Solver)})
    if solver.linear == "multigrid" and solver.preset == "paper":
        raise Mistake(
            "preset=paper solves directly in each iteration, so it cannot use linear=multigrid", given[0].place
        )
    return solver


def read_output(
    blocks: list[Block], period: float, earlier: FieldOutput, points: Definitions[TimePoints]
) -> FieldOutput:
    output = earlier
    for block in named(blocks, "Node File", "El File"):
        output = output if block["frequency"] is None else FieldOutput(block["frequency"])
        output = output if block["time points"] is None else FieldOutput(points=points.named_by(block, "time points"))
    for block in named(blocks, "Output"):
        if block["history"] and not block["field"]:
            continue
        chosen = [name for name in _SCHEDULES if block[name] is not None]
        if len(chosen) > 1:
            raise Mistake(f"give either {chosen[0]} or {chosen[1]}, not both", block.place)
        if block["time interval"] and period / block["time interval"] > limits.INCREMENTS:
            raise Mistake(f"this interval gives more frames than the limit of {limits.INCREMENTS}", block.place)
        frequency, count = (0, None) if block["number interval"] == 0 else (block[name] for name in _SCHEDULES[:2])
        times = points.named_by(block, "time points")
        output = FieldOutput(frequency, count, block["time interval"], block["time marks"], times)
    return output


def warn_of_lacking_variables(requests: list[Block], problems: Problems) -> None:
    for line in (line for block in requests for line in block.data):
        with problems.at(line.place):
            lacking = [name for name in line.fields if name and key(name).rstrip("123") not in _VARIABLES]
            if lacking:
                problems.warn(line.place, f"ifsim has no output variable {shortened(', '.join(lacking), 200)}")
