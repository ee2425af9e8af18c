"""Checks that the supports and constraints of each step hold the body, and agree with each other."""

import numpy as np

from ifsim.deck.language.problems import Problems
from ifsim.deck.language.schema import Block
from ifsim.deck.mesh.constraints import Constraints
from ifsim.deck.steps.steps import Body
from ifsim.model.elimination import eliminate
from ifsim.model.mesh import AXISYMMETRIC
from ifsim.model.rigid import RigidBodies
from ifsim.model.steps import Step


def check_supports(steps: dict[Block, Step], body: Body, problems: Problems) -> None:
    """Report the first step that leaves a rigid motion free, and equations that contradict a step's conditions."""
    sets, constraints = body.sets, body.constraints
    axisymmetric = body.sections[0].formulation == AXISYMMETRIC
    bodies = RigidBodies(sets.mesh, constraints.numbering, constraints.equations, axisymmetric)
    checked = None
    for block, step in steps.items():
        dofs = np.sort(step.prescribed_dofs)
        if constraints.equations:
            _check_consistent(step, constraints, problems)
        if checked is not None and np.array_equal(dofs, checked):
            continue
        checked = dofs
        for free in bodies.free_motions(dofs):
            node, _ = sets.assembly.describe_node(free.node)
            problems.error(
                block.place,
                f"the part with {node} is free to move as a rigid body in this step: "
                f"it can {' and '.join(free.motions)}. "
                "Hold it with *Boundary",
            )
        if problems.failures:
            return


def _check_consistent(step: Step, constraints: Constraints, problems: Problems) -> None:
    conditions = {dof: condition for condition in step.prescribed for dof in condition.dofs.tolist()}
    for index, terms in eliminate(constraints.equations, set(conditions)).leftover.items():
        by_course: dict[object, float] = {}
        for dof, coefficient in terms.items():
            course = conditions[dof].course
            by_course[course] = by_course.get(course, 0.0) + coefficient * conditions[dof].value
        size = sum(abs(coefficient * conditions[dof].value) for dof, coefficient in terms.items())
        if any(abs(total) > 1e-9 * size for total in by_course.values()):
            labels = ", ".join(sorted({conditions[dof].label for dof in terms}))
            problems.error(
                constraints.places[index],
                f"in {step.name}, the *Boundary values of {labels} contradict this constraint",
            )
            return
