"""*Initial Conditions, type=velocity."""

import numpy as np

from ifsim.arrays import Array
from ifsim.deck.constraints.constraints import dofs_of
from ifsim.deck.imposed.initial import initial_blocks
from ifsim.deck.language.kinds import COMPONENT, REAL
from ifsim.deck.language.problems import Problems
from ifsim.deck.language.schema import Block, Option, read_fields
from ifsim.deck.mesh.sets import Sets
from ifsim.deck.steps.conditions import NODES
from ifsim.model.numbering import Numbering
from ifsim.model.steps import Step

_FIELDS = [NODES, Option("degree of freedom", COMPONENT, required=True), Option("velocity", REAL, default=0.0)]


def read_velocities(
    top: list[Block], sets: Sets, numbering: Numbering, steps: list[Step], problems: Problems
) -> Array | None:
    """They are in the global axes."""
    velocities, blocks = np.zeros(numbering.size), initial_blocks(top, "velocity")
    plain = Numbering(numbering.dimension, numbering.node_count, numbering.reference_nodes)
    for line in (line for block in blocks for line in problems.bounded(block.data)):
        with problems.at(line.place):
            name, component, velocity = read_fields(line, _FIELDS, "initial velocities")
            nodes = sets.nodes(name)
            velocities[dofs_of(plain, nodes, component, name) if velocity else plain.dofs(nodes, component)] = velocity
    if not velocities.any():
        return None
    if numbering.axes:
        dofs, twins, weights = numbering.axes
        velocities += np.bincount(twins, weights * velocities[dofs], numbering.size)
    if any(step.integration for step in [step for step in steps if not step.eigenproblem][:1]):
        return velocities
    problems.warn(blocks[0].place, "these velocities have no effect: the first step has no inertia")
    return None
