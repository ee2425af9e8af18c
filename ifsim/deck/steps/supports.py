"""Checks that the supports and constraints of each step hold the body, and agree with each other."""

from dataclasses import replace

import numpy as np

from ifsim.deck.constraints.constraints import Constraints
from ifsim.deck.language.problems import Place, Problems
from ifsim.deck.language.schema import Block
from ifsim.deck.steps.steps import Body
from ifsim.mesh.mesh import AXISYMMETRIC
from ifsim.model.elimination import eliminate
from ifsim.model.imposed import Stage
from ifsim.model.numbering import displacement_dofs
from ifsim.model.rigid import RigidBodies
from ifsim.model.steps import VOLUME_LOADS, Shift, Step


def check_supports(steps: dict[Block, Step], body: Body, problems: Problems) -> None:
    """Report the first step that leaves a rigid motion free, and equations that contradict a step's conditions."""
    sets, constraints = body.sets, body.constraints
    stage, checked = None, None
    for block, step in steps.items():
        if stage is None or not stage.same_as(step.stage):
            stage, bodies, checked = step.stage, _bodies(body, step.stage), None
        moves_freely = step.integration or (step.eigenproblem and not step.eigenproblem.buckles)
        step = replace(step, prescribed=own.prescribed, loads=own.loads) if (own := step.eigenproblem) else step
        dofs = np.sort(step.prescribed_dofs)
        if constraints.equations or constraints.multipoint:
            _check_consistent(step, block.place, constraints, problems)
        _check_slack(step, block.place, body, problems)
        if checked is not None and np.array_equal(dofs, checked):
            continue
        if moves_freely or (step.stabilization and step.stabilization.factor):
            continue
        checked = dofs
        for free in bodies.free_motions(dofs):
            node, _ = sets.assembly.describe_node(free.node)
            problems.error(
                block.place,
                f"the part with {node} is free to move as a rigid body in this step: "
                f"it can {' and '.join(free.motions)}. "
                f"Hold it with *Boundary{'; a bar resists along its axis only' * bool(len(sets.mesh.bars))}",
            )
        if problems.failures:
            return


def _bodies(body: Body, stage: Stage) -> RigidBodies:
    """Of the elements that are present. A bar that slides counts as embedded, and contact as closed."""
    mesh, constraints, numbering = body.sets.mesh.without(stage.absent), body.constraints, body.constraints.numbering
    gone = body.sets.mesh.used & ~mesh.used
    lost = gone[numbering.locate(np.arange(numbering.size))[0]] if gone.any() else np.zeros(numbering.size, dtype=bool)
    equations = [equation for equation in constraints.equations if not (equation and lost[equation[0][0]])]
    attached, joints = constraints.guided.of(np.flatnonzero(~gone)), body.connections.equations(stage, lost)
    return RigidBodies(mesh, numbering, equations, attached, body.sections[0].formulation == AXISYMMETRIC, joints)


def _check_slack(step: Step, place: Place, body: Body, problems: Problems) -> None:
    """Bars along an axis have no stiffness across it. Their nodes stay where they are, unless a load acts that way."""
    mesh, numbering = body.sets.mesh, body.constraints.numbering
    if not (len(mesh.bars) or mesh.members):
        return
    slack, loaded = np.zeros((2, numbering.size), dtype=bool)
    slack[: numbering.translations] = (mesh.used[:, None] & ~mesh.stiff).ravel()
    slack[step.prescribed_dofs] = False
    slack[body.constraints.dofs] = slack[body.connections.dofs] = False
    for each in body.lumped if step.integration else ():
        slack[each.dofs] = False
    for load in (load for load in step.loads if load.magnitude):
        if load.kind == "force":
            loaded[load.targets] = True
        elif load.on_faces and mesh.members:
            loaded[displacement_dofs(mesh.nodes_on(load.targets), mesh.dimension)] = True
        elif load.kind in VOLUME_LOADS:
            loaded[
                displacement_dofs(mesh.nodes_of(load.targets), mesh.dimension)[:, np.flatnonzero(load.direction)]
            ] = True
    if slack.any():
        fatal = (slack & loaded).any()
        node, axis = divmod(int((slack & loaded if fatal else slack).argmax()), mesh.dimension)
        free = (
            f"nothing holds {body.sets.assembly.describe_node(node)[0]} in {'xyz'[axis]}, across its "
            f"{'bars' if len(mesh.bars) else 'membranes'}"
        )
        if fatal:
            problems.error(place, f"{free}, but it is loaded that way. Hold it with *Boundary, or with another bar")
        elif not body.sets.assembly.discrete:
            problems.warn(place, f"{free}; such nodes get no displacement that way")


def _check_consistent(step: Step, place: Place, constraints: Constraints, problems: Problems) -> None:
    conditions = {dof: condition for condition in step.prescribed for dof in condition.dofs.tolist()}
    means = constraints.multipoint.entangled(
        constraints.numbering.dimension, constraints.equations, step.prescribed_dofs
    )
    for index, terms in eliminate(constraints.equations, set(conditions), list(means.values())).leftover.items():
        by_amplitude: dict[object, float] = {}
        for dof, coefficient in ((dof, value) for dof, value in terms.items() if conditions[dof].amplitude != Shift()):
            amplitude = conditions[dof].amplitude
            by_amplitude[amplitude] = by_amplitude.get(amplitude, 0.0) + coefficient * conditions[dof].value
        size = sum(abs(coefficient * conditions[dof].value) for dof, coefficient in terms.items())
        own = index < len(constraints.places)
        if any(abs(total) > (1e-9 if own else 1e-3) * size for total in by_amplitude.values()):
            labels = ", ".join(sorted({conditions[dof].label for dof in terms}))
            problems.error(
                constraints.places[index] if own else place,
                f"in {step.name}, the *Boundary values of {labels} contradict "
                f"{'this constraint' if own else 'a tie or an embedding'}",
            )
            return
