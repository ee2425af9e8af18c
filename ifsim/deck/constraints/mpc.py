"""*MPC: a node that follows another."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ifsim.arrays import Array
from ifsim.deck.constraints.constraints import Constraints
from ifsim.deck.constraints.links import Link, rotations_of
from ifsim.deck.language.kinds import LABEL, AbaqusChoice
from ifsim.deck.language.problems import Mistake, Place, Problems
from ifsim.deck.language.schema import DATA_FILE, MANY, MESH_LEVELS, Block, Keyword, Option
from ifsim.deck.mesh.assembly import Scope
from ifsim.deck.mesh.sets import Sets
from ifsim.deck.mesh.tables import unit
from ifsim.model.numbering import displacement_dofs

_TYPES = AbaqusChoice(
    "tie",
    "pin",
    "beam",
    "link",
    lacking="linear, quadratic, bilinear, c biquad, p linear, t linear, p bilinear, t bilinear, cyclsym, elbow, "
    "revolute, slider, universal, ss linear, ss bilinear, ssf bilinear, v local, plane, straight, meanrot, dist",
)
KEYWORDS = (
    Keyword(
        "MPC",
        "A node follows another. Sets are paired node by node, and a single node goes with all of the other set.",
        [DATA_FILE],
        [
            Option(
                "type",
                _TYPES,
                "tie: all alike; pin: translations alike; beam: a rigid link; link: a fixed distance",
                required=True,
            ),
            Option("dependent", LABEL, "a node or node set", required=True),
            Option("independent", LABEL, "likewise; under beam it gains rotations", required=True),
        ],
        lines=(1, MANY),
        levels=MESH_LEVELS,
        refused=["user", "mode"],
        example="*MPC\nBEAM, End, Pin",
    ),
)


class Pin(NamedTuple):
    """Two nodes move alike along these `directions`. If it `turns`, so do their rotations."""

    place: Place
    dependent: int
    independent: int
    directions: Array
    turns: bool

    def add_to(self, constraints: Constraints) -> None:
        numbering, nodes = constraints.numbering, (self.dependent, self.independent)
        dofs = displacement_dofs(np.array(nodes), numbering.dimension)
        for direction in self.directions:
            order = np.argsort(-np.abs(direction), kind="stable")
            constraints.add(zip(dofs[:, order].ravel(), np.outer([1, -1], direction[order]).ravel()), self.place)
        for pair in zip(*(rotations_of(numbering, node) for node in nodes)) if self.turns else ():
            constraints.add(zip(pair, (1, -1)), self.place)


def read_mpcs(block: Block, scope: Scope, sets: Sets, problems: Problems) -> Iterator[Link | Pin]:
    mesh = sets.mesh
    for line in problems.bounded(block.data):
        found: list[Link | Pin] = []
        with problems.at(line.place):
            block.keyword.fields[0].read(line.fields[0] if line.fields else "", line.place.source.path)
            kind, *names = block.read(line)
            first, second = (sets.nodes(name, scope) for name in names)
            if not (len(first) and len(second)) or (len(first) != len(second) and 1 not in (len(first), len(second))):
                raise Mistake(
                    f"the sets of an MPC must be equal in size or single nodes, but have {len(first)} and {len(second)}"
                )
            if kind == "beam" and len(second) == 1:
                found = [Link(line.place, first[first != second], first[first != second], int(second[0]))]
            for one, other in [] if found else np.column_stack(np.broadcast_arrays(first, second)).tolist():
                if one == other:
                    continue
                if kind == "beam":
                    found.append(Link(line.place, np.array([one]), np.array([one]), other))
                elif kind == "link":
                    span = unit(mesh.coordinates[one] - mesh.coordinates[other], "this link")
                    found.append(Pin(line.place, one, other, span[None] * (np.abs(span) > 1e-12), False))
                else:
                    found.append(Pin(line.place, one, other, np.eye(mesh.dimension), kind == "tie"))
        yield from found
