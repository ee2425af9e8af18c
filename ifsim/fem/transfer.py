"""From one mesh to a finer one. That can represent all fields of the first exactly, so nothing is lost on the way."""

from dataclasses import replace

import numpy as np

from ifsim.arrays import Array
from ifsim.fem.conditions import Conditions
from ifsim.fem.deformation.deformation import Deformation, Kinematics
from ifsim.fem.domain import Domain
from ifsim.fem.inertia import Motion
from ifsim.fem.state import NOTHING, FieldValues, State


class Transfer:
    def __init__(self, before: Domain, after: Domain) -> None:
        assert before.model.refinement and after.model.refinement
        self._before, self._after = before, after
        earlier, tree = before.model.refinement.tree, after.model.refinement.tree
        self._parents, self._to_nodes = tree.descent(earlier), tree.prolongation(earlier)
        self._to_field = None
        if before.field and after.field:
            self._to_field = tree.prolongation(earlier, after.field.elements)[after.field.nodes][:, before.field.nodes]

    def displacement(self, values: Array) -> Array:
        rotations = values[self._before.model.numbering.translations :]
        return np.append(self._to_nodes @ self._before.by_node(values), rotations)

    def force(self, values: Array) -> Array:
        """Each stays on its node."""
        return np.insert(values, self._before.model.numbering.translations, np.zeros(self._after.size - len(values)))

    def field(self, values: Array) -> Array:
        return NOTHING if self._to_field is None else self._to_field @ values

    def both(self, values: Array) -> Array:
        """Displacements, followed by the field."""
        size = self._before.size
        return np.append(self.displacement(values[:size]), self.field(values[size:]))

    def state(self, state: State) -> State:
        """An element takes its parent's history. Only a bar is ever halved with any, and that is uniform in it."""
        domain, histories, rows = self._after, [], np.zeros(self._before.mesh.element_count, dtype=int)
        for region, (old, response) in zip(domain.regions, state):
            rows[old.elements] = np.arange(len(old.elements))
            parents = rows[self._parents[region.elements]]
            histories.append(
                {name: old.table(held)[parents].reshape(-1, *held.shape[1:]) for name, held in response.history.items()}
            )
        nodal = self.field(state.field)
        field = FieldValues(domain.field.interpolate(nodal), nodal) if domain.field else FieldValues()
        displacement, conditions = self.displacement(state.displacement), Conditions.of(domain, state.ambient)
        shape = state.deformation and Deformation(
            Kinematics(domain), displacement, state.deformation.rotations, state.deformation.pressures
        )
        moved = State.of(domain, displacement, field, histories, NOTHING, conditions, None, shape).with_own_forces()
        if state.motion is None:
            return moved
        motion = Motion(*map(self.displacement, state.motion[:2]), *map(self.force, state.motion[2:]))
        return replace(moved, motion=motion, force=moved.force + motion.inertial + motion.viscous)
