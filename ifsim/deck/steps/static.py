"""*Static, *Visco and *Geostatic: a step's increments."""

import math
import re
from dataclasses import replace
from typing import Any

import numpy as np

from ifsim import limits
from ifsim.deck.constraints.constraints import dofs_of, one_node
from ifsim.deck.language.data import Line
from ifsim.deck.language.idleness import warn_of_idle
from ifsim.deck.language.kinds import COMMA_HINT, FLAG, LABEL, POSITIVE, REAL, Integer, Number
from ifsim.deck.language.problems import Abandoned, Mistake, Problems
from ifsim.deck.language.schema import STEP, Block, Idle, Keyword, Option
from ifsim.deck.mesh.sets import Sets
from ifsim.model.numbering import Numbering
from ifsim.model.steps import Incrementation, PathFollowing, Stabilization


class _Fraction(Number):
    alone = 2e-4


_STOP_LOAD = 0.05
TIMES = (
    Option("first increment", Number(low=0), "default: the period"),
    Option("period", Number(low=0), "the step's time", 1.0),
    Option("smallest increment", Number(low=0), "default: 1e-7 of the period"),
    Option("largest increment", Number(low=0), "default: the period"),
)
DAMAGE_INCREMENT = Option(
    "damage increment",
    Number(1e-5, 1),
    "the most that damage may grow in an adaptive increment; it also scales those of plastic flow and concrete. "
    "If it is left out, the pretrained network takes up to six times as much where the curve is straight",
    0.1,
)
KEYWORDS = (
    Keyword(
        "Static",
        "A quasi-static procedure. Increments adapt unless `direct` is given. In the data, 0 asks for the default.",
        [
            Option("direct", FLAG, "fixed increments", False),
            Option("riks", FLAG, "follow the path through peak and snap-back; loads scale with a load factor", False),
            DAMAGE_INCREMENT,
            Option(
                "stop load",
                Number(low=0, below=1),
                f"the step ends once the load has fallen to this share of its peak; in riks, by default {_STOP_LOAD}",
            ),
            Option(
                "stabilize", _Fraction(low=0), "damping that dissipates this share of the strain energy; alone, 2e-4"
            ),
            Option(
                "factor", Number(low=0), "with stabilize: the damping factor itself, held unless allsdtol is given too"
            ),
            Option(
                "allsdtol",
                Number(low=0),
                "the factor is lowered to keep that share below this; 0 holds it",
                Stabilization.TOLERANCE,
            ),
            Option("continue", FLAG, "start from the last step's factor, if it had one", False),
        ],
        [
            *TIMES,
            Option("largest load factor", Number(low=0), "riks: ends the step"),
            Option("node", LABEL, "riks: a node whose displacement ends the step"),
            Option("degree of freedom", Integer(0, 6), "riks: of that node"),
            Option("displacement", REAL, "riks: the value that ends the step"),
        ],
        lines=(0, 1),
        levels=[STEP],
        idle=[
            Idle("*Solver chooses the linear solver", "solver"),
            Idle("a deck with *Viscoelastic is refused then", "long term"),
        ],
        refused=["time reset", "total time at start", "adiabatic", "fully plastic"],
        example="*Static, direct\n0.005, 0.8",
    ),
    Keyword(
        "Visco",
        "A quasi-static procedure in which time passes for *Long Term, *Viscoelastic and *Creep. Loads and "
        "temperatures with no amplitude come at once. Increments adapt to the creep, unless `direct` is given.",
        [
            Option(
                "cetol", POSITIVE, "the creep strain by which an increment may be off; by default a share of the strain"
            ),
            Option("direct", FLAG, "fixed increments", False),
            DAMAGE_INCREMENT,
        ],
        TIMES,
        lines=(0, 1),
        levels=[STEP],
        idle=[
            Idle("ifsim chooses how it integrates and solves", "creep, solver"),
            Idle("only *Static is damped", "stabilize, factor, allsdtol, continue", warns=True),
        ],
        refused=["time reset", "total time at start"],
        example="*Visco\n0.1, 18250",
    ),
    Keyword(
        "Geostatic",
        "A static step whose loads come at once, to balance the initial stresses.",
        fields=TIMES,
        lines=(0, 1),
        levels=[STEP],
        idle=[Idle("the displacements are those that the balance needs; see the first frame", "utol", warns=True)],
    ),
)


def procedure_of(step: Block) -> Block:
    found = [
        block
        for name in ("Static", "Dynamic", "Visco", "Geostatic", "Frequency", "Buckle")
        if (block := step.child(name))
    ]
    if len(found) > 1:
        raise Mistake(f"a step has either *{found[0].name} or *{found[1].name}", found[1].place)
    if found:
        return found[0]
    if any(child.broken for child in step.children):
        raise Abandoned
    raise Mistake("this step has no *Static")


def read_stabilization(static: Block, problems: Problems) -> Stabilization | None:
    if static.name != "Static":
        return None
    if "stabilize" not in static.given:
        if "factor" in static.given:
            raise Mistake("factor= needs stabilize beside it", static.place)
        warn_of_idle(static, ["allsdtol", "continue"], "there is no stabilize beside it", problems)
        return None
    if static["riks"]:
        raise Mistake("riks follows an unstable path itself, so it cannot have stabilize", static.place)
    if static["factor"] and static.typed["stabilize"]:
        problems.warn(static.place, "the value of stabilize has no effect, since factor gives the damping itself")
    fraction, held = static["stabilize"] or _Fraction.alone, static["factor"] and "allsdtol" not in static.given
    return Stabilization(fraction, static["factor"] or None, 0.0 if held else static["allsdtol"], static["continue"])


def read_incrementation(step: Block, body: tuple[Sets, Numbering] | None) -> Incrementation:
    static = procedure_of(step)
    riks, direct = (static.given.get(name, False) for name in ("riks", "direct"))
    first, period, smallest, largest, *ends = static.row()
    line = next(iter(static.data), None)
    place = line.place if line else static.place
    hint = line.comma_hint if line else ""
    if line and _starts_with_a_decimal_comma(line, [period, smallest, largest]):
        raise Mistake(f"this reads as a first increment of 0 and a period of {period:g}; {COMMA_HINT}", place)
    period = period or 1.0
    if riks and direct:
        raise Mistake("riks chooses its own increments; leave out direct", static.place)
    if not riks and any(str(end or 0).strip("0.") for end in ends):
        raise Mistake(f"data after the largest increment are for *Static, riks{hint}", place)
    first = first or min(period, largest or period)
    if first > period and not riks:
        raise Mistake(f"the first increment, {first:g}, is longer than the period, {period:g}{hint}", place)
    if (smallest or 0) > (period if direct else min(first, largest or math.inf)):
        raise Mistake(f"the smallest increment, {smallest:g}, is above the first or the largest{hint}", place)
    largest = largest or (limits.LARGEST_NUMBER if riks else period)
    fewest = math.ceil(period / (first if direct else largest) * (1 - 1e-9))
    if fewest > limits.INCREMENTS:
        raise Mistake(f"this step needs {fewest:.3g} increments, past the limit of {limits.INCREMENTS}", place)
    path, stop = None, static.given.get("stop load")
    if riks:
        try:
            path = replace(_path(_STOP_LOAD if stop is None else stop, ends, body), stated=stop is not None)
        except Mistake as mistake:
            raise Mistake(str(mistake), place) from None
    first = first if direct else min(first, largest)
    smallest = max(smallest or min(1e-7 * period, first), min(1e-12 * period, first))
    times = (first, period, smallest, largest)
    ending, stated = (step["inc"], path, None if riks else stop), "damage increment" in static.given
    return Incrementation(
        *times, direct, static.given.get("damage increment", DAMAGE_INCREMENT.default), *ending, may_lengthen=not stated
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
