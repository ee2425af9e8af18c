"""*Equation."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ifsim.arrays import Indices
from ifsim.deck.constraints.constraints import Constraints, dofs_of
from ifsim.deck.language.data import Line
from ifsim.deck.language.kinds import COMPONENT, LABEL, REAL, Integer
from ifsim.deck.language.problems import Mistake, Place, Problems
from ifsim.deck.language.schema import DATA_FILE, MESH_LEVELS, Block, Keyword, Option, read_fields
from ifsim.deck.mesh.assembly import Scope
from ifsim.deck.mesh.sets import Sets

_COUNT = [Option("number of terms", Integer(low=1), required=True)]
_TERM = [
    Option("node", LABEL, required=True),
    Option("degree of freedom", COMPONENT, required=True),
    Option("coefficient", REAL, required=True),
]

KEYWORDS = (
    Keyword(
        "Equation",
        "Linear constraints between degrees of freedom.",
        [DATA_FILE],
        data="the number of terms; then node or node set, degree of freedom, coefficient for each term. "
        "Sets are paired node by node, and a single node goes with every pair",
        levels=MESH_LEVELS,
        example="*Equation\n2\nTop, 2, 1.\nCorner, 2, -1.",
    ),
)


class Term(NamedTuple):
    place: Place
    name: str
    nodes: Indices
    component: int
    coefficient: float


class SetEquation(NamedTuple):
    """As the deck gives it, between sets of nodes."""

    place: Place
    terms: list[Term]

    def add_to(self, constraints: Constraints, problems: Problems) -> None:
        columns = []
        with problems.all_or_nothing():
            for term in self.terms:
                with problems.at(term.place):
                    columns.append(dofs_of(constraints.numbering, term.nodes, term.component, term.name))
        sizes, coefficients = {len(column) for column in columns}, [term.coefficient for term in self.terms]
        if 0 in sizes or len(sizes - {1}) > 1:
            raise Mistake(
                f"the sets of an equation must be equal in size or single nodes, but have {sorted(sizes)} nodes"
            )
        if not any(coefficients):
            raise Mistake("all coefficients of this equation are zero")
        for dofs in zip(*np.broadcast_arrays(*columns)):
            constraints.add(zip(dofs, coefficients), self.place)


def read_equations(block: Block, scope: Scope, sets: Sets, problems: Problems) -> Iterator[SetEquation]:
    lines = iter(block.data)
    for head in lines:
        (count,) = read_fields(head, _COUNT, "*Equation that starts an equation")
        given: list[tuple[Line, list]] = []
        while len(given) < count and (line := next(lines, None)) is not None:
            values = read_fields(line, _TERM * max(1, len(line.fields) // 3), "*Equation")
            given += [(line, values[start : start + 3]) for start in range(0, len(values), 3)]
        if len(given) != count:
            raise Mistake(f"this equation should have {count} terms, but {len(given)} follow", head.place)
        terms = []
        for line, (name, component, coefficient) in given:
            with problems.at(line.place):
                terms.append(Term(line.place, name, sets.nodes(name, scope), component, coefficient))
        if len(terms) == count:
            yield SetEquation(head.place, terms)
