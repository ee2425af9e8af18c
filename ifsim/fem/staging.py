"""How a state passes into a step that has other elements, tendons or contacts than the last."""

import numpy as np

from ifsim.fem.conditions import Conditions
from ifsim.fem.state import FieldValues, State
from ifsim.materials.response import History
from ifsim.model.imposed import Stage


def staged(state: State, stage: Stage) -> State:
    """At the same displacements, so it is not in balance. An element that is removed forgets its history."""
    domain, ambient, motion = state.domain, state.ambient, state.domain.by_node(state.displacement)
    temperatures, imposed = domain.nodal_temperatures(ambient.temperatures), []
    histories: list[History] = []
    for number, (part, history, (region, response)) in enumerate(
        zip(domain.impositions, state.imposed_histories, state)
    ):
        imposed.append(
            part.staged(history, stage, motion, state.total_strains(number), temperatures, ambient.creep_time)
        )
        virgin = region.material.virgin_history(region.weights.size, region.components)
        absent = imposed[-1]["absent"] > 0
        histories.append({name: np.where(absent, virgin[name].T, response.history[name].T).T.copy() for name in virgin})
    field, conditions = FieldValues(state.field_at_points, state.field), Conditions.of(domain, ambient, imposed)
    joints = state.joints and state.joints.staged(stage, state.displacement)
    return State.of(
        domain, state.displacement, field, histories, state.force, conditions, joints, state.deformation
    ).with_own_forces()
