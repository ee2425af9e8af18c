"""Steps from their blocks, each checked for whether it can be solved."""

from dataclasses import dataclass

import numpy as np

from ifsim.deck.conditions import Conditions
from ifsim.deck.constraints import Constraints
from ifsim.deck.keywords.step import ELEMENT_REQUESTS, NODE_REQUESTS
from ifsim.deck.loads import Loads
from ifsim.deck.problems import Mistake, Place, Problems
from ifsim.deck.procedures import read_incrementation, read_output, read_solver, warn_of_lacking_variables
from ifsim.deck.schema import Block, named
from ifsim.deck.sets import Sets
from ifsim.deck.stray_names import check_names
from ifsim.deck.time_points import read_time_points
from ifsim.deck.usage import Definitions
from ifsim.model.elimination import eliminate
from ifsim.model.mesh import AXISYMMETRIC
from ifsim.model.model import Section
from ifsim.model.rigid import RigidBodies
from ifsim.model.steps import Amplitude, Course, FieldOutput, Solver, Step, Velocity


@dataclass
class Body:
    """The checked mesh, and all that is defined on it."""

    sets: Sets
    sections: tuple[Section, ...]
    constraints: Constraints
    conditions: Conditions
    loads: Loads


def read_steps(top: list[Block], body: Body | None, problems: Problems) -> dict[Block, Step]:
    """With no `body`, only what does not depend on the mesh is checked."""
    blocks = named(top, "Step")
    solver, output = Solver(), FieldOutput()
    points = Definitions(named(top, "Time Points"), "list of time points", read_time_points, problems)
    for block in named(top, "Solver", "Output")[:1]:
        with problems.at(block.place):
            solver, output = read_solver(top, solver), read_output(top, 0.0, output, points)
    initial = named(top, "Boundary")
    for block in initial:
        if blocks and blocks[0].order < block.order < blocks[-1].order:
            problems.error(
                block.place, "this *Boundary stands between two steps; put it inside one, or before the first"
            )
    if body is None:
        check_names(top, problems)
    else:
        body.conditions.prescribe(initial)
    steps = {}
    for number, block in enumerate(blocks, 1):
        boundaries, loadings = named(block.children, "Boundary"), named(block.children, "Cload", "Dload", "Dsload")
        _read_requests(block, body, problems)
        with problems.at(block.place):
            solver = read_solver(block.children, solver)
        if body is not None:
            prescribed = body.conditions.prescribe(boundaries)
            loads = body.loads.apply(loadings, Course.SUDDEN if block.given.get("amplitude") == "step" else Course.RAMP)
        period = 1.0
        with problems.at(block.place):
            if block["nlgeom"]:
                problems.warn(block.place, "nlgeom=YES has no effect: ifsim is small strain")
            incrementation = read_incrementation(
                block, None if body is None else (body.sets, body.constraints.numbering)
            )
            period = incrementation.period
            output = read_output(block.children, period, output, points)
            if body is not None:
                steps[block] = Step(
                    block["name"] or f"Step-{number}", incrementation, prescribed, loads, solver, output
                )
                _check_procedure(steps[block], named(block.children, "Static")[0].place, problems)
        if body is not None:
            body.conditions.end_step(period)
    return steps


def _read_requests(step: Block, body: Body | None, problems: Problems) -> None:
    requests = named(step.children, *NODE_REQUESTS, *ELEMENT_REQUESTS)
    warn_of_lacking_variables(requests, problems)
    for block in requests:
        with problems.at(block.place):
            if body is not None and block["nset"]:
                if len(body.sets.nodes(block["nset"])):
                    body.conditions.watch(block["nset"], block)
                else:
                    problems.warn(block.place, f"the node set {block['nset']} is empty, so it gets no output")
            if body is not None and block["elset"]:
                body.sets.elements(block["elset"])


def _check_procedure(step: Step, place: Place, problems: Problems) -> None:
    if step.solver.type == "ifenn" and not step.incrementation.direct:
        raise Mistake(
            "ifenn cannot adapt its increments, "
            "because the network knows only the fixed time grid of its training run; "
            "use *Static, direct, or an FEM solver for this step",
            place,
        )
    if step.incrementation.path is None or problems.failures:
        return
    courses = [c.course for c in step.prescribed if c.value] + [load.course for load in step.loads if load.magnitude]
    courses = [(course.amplitude or Course.RAMP) if isinstance(course, Velocity) else course for course in courses]
    if any(isinstance(course, Amplitude) or course is Course.SUDDEN for course in courses):
        raise Mistake("riks scales the loads with its load factor, so they cannot follow an amplitude", place)
    if Course.RAMP not in courses:
        raise Mistake("riks needs a load or a displacement in this step to scale", place)
    if step.solver.preset == "paper" or step.solver.type == "staggered" or step.solver.newton == "modified":
        problems.warn(place, "path following needs the full tangent, so this step runs tuned monolithic Newton")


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
