"""Gives a model what its steps with inertia, with modes or with large rotations need."""

from dataclasses import replace

import numpy as np

from ifsim.arrays import Array
from ifsim.deck.constraints.constraints import Constraints
from ifsim.deck.language.problems import Problems
from ifsim.deck.language.schema import Block
from ifsim.model.discrete import Arms, Lumped
from ifsim.model.model import Model
from ifsim.model.numbering import displacement_dofs
from ifsim.model.steps import Step


def with_kinematics(
    model: Model, steps: dict[Block, Step], constraints: Constraints, refines: bool, problems: Problems
) -> Model:
    turning = [block for block in steps if block["nlgeom"]]
    for block, step in steps.items():
        if turning and block.order < turning[0].order and not step.eigenproblem:
            problems.warn(block.place, f"this step has large rotations too, as {steps[turning[0]].name} has nlgeom")
        vibrates = step.eigenproblem and not step.eigenproblem.buckles
        if vibrates and block["perturbation"] and step.loads and not turning:
            problems.warn(
                block.place,
                "as in Abaqus and unlike CalculiX, the loads before this step change its frequencies only with nlgeom",
            )
    for place in (
        constraints.straight[:1] + [each.place for each in constraints.arms[: int(refines)]] if turning else ()
    ):
        problems.warn(
            place, f"this constraint holds for small rotations only{', beside *Refine' * refines}, in spite of nlgeom"
        )
    buckles = any(step.eigenproblem and step.eigenproblem.buckles for step in model.steps)
    arms = (
        _arms(constraints, model.mesh.coordinates)
        if constraints.arms and (turning or buckles) and not refines
        else None
    )
    return replace(model, large_rotation=bool(turning), arms=arms)


def _arms(constraints: Constraints, coordinates: Array) -> Arms:
    numbering, own = constraints.numbering, constraints.arms
    nodes = np.concatenate([each.nodes for each in own])
    references = np.repeat([each.reference for each in own], [len(each.nodes) for each in own])
    moves = (displacement_dofs(ends, numbering.dimension) for ends in (nodes, references))
    dofs = np.hstack([*moves, numbering.rotation_dofs(references)])
    replaced = np.concatenate([each.equations for each in own])
    numbers = np.searchsorted(numbering.reference_nodes, references)
    return Arms(dofs, numbers, coordinates[nodes] - coordinates[references], replaced)


def with_inertia(model: Model, lumped: list[Lumped], velocities: Array | None) -> Model:
    """A model of static steps alone is spared the entries of their matrices."""
    needed = any(step.integration or (step.eigenproblem and not step.eigenproblem.buckles) for step in model.steps)
    return replace(model, lumped=tuple(lumped), velocities=velocities) if needed else model
