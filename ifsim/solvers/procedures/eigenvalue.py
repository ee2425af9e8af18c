"""A *Frequency or *Buckle step. Its one increment leaves the state as it is."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ifsim.arrays import Array
from ifsim.errors import Stopped, counted
from ifsim.fem.deformation.deformation import Deformation, Kinematics
from ifsim.fem.dof_handler import DofHandler
from ifsim.fem.inertia import Masses
from ifsim.fem.loads import nodal_forces, pressures_of
from ifsim.fem.state import State
from ifsim.fem.terms.region import Blocks
from ifsim.linalg.factor import Singular
from ifsim.model.steps import DefaultAmplitude, Eigenproblem
from ifsim.solvers.equilibrium.inverses import Effort
from ifsim.solvers.equilibrium.modes import Pencil
from ifsim.solvers.equilibrium.predictor import linear_step
from ifsim.solvers.equilibrium.system import System
from ifsim.solvers.procedures.procedure import Procedure
from ifsim.solvers.progress import Modes, Solution

# So many modes are sought first, where a highest frequency may end the search.
_FIRST = 20


class Eigenvalue(Procedure):
    static = False
    _measures: tuple[float, ...] = ()

    def follow(self, applied: Array, measures: tuple[float, ...]) -> None:
        self._applied, self._measures = applied, measures

    @property
    def measures(self) -> tuple[float, ...]:
        return self._measures

    def save(self, description: dict[str, Any], arrays: dict[str, Array]) -> None:
        super().save(description, arrays)
        description["measures"] = list(self._measures)

    def restore(self, description: dict[str, Any], arrays: dict[str, Array]) -> None:
        self._measures = tuple(description["measures"])

    def solutions(self) -> Iterator[Solution]:
        stepper, progress, sought = self.stepper, self.stepper.progress, self.stepper.step.eigenproblem
        assert sought is not None
        state, unknowns = (
            stepper.state.resting(),
            DofHandler(stepper.system.domain, sought.prescribed_dofs, stepper.step.stage),
        )
        try:
            values, shapes = (self._bucklings if sought.buckles else self._vibrations)(state, unknowns, sought)
        except Singular:
            raise Stopped(
                f"step {progress.step + 1} finds no modes: the body has buckled under the loads before it, or a part "
                f"{'of it' if sought.buckles else 'with no mass'} is free to move"
            ) from None
        if len(values) and values[0] < 0:
            progress.warn(f"the loads of step {progress.step + 1} buckle the body only if they are reversed")
        elif len(values) < (sought.count if np.isinf(sought.highest) else 1):
            progress.warn(f"step {progress.step + 1} has found {counted(len(values), 'mode')}: the model has no more")
        progress.step_finished = True
        modes = Modes(
            values, np.reshape([self._scaled(state, each, sought) for each in shapes], shapes.shape), sought.buckles
        )
        yield Solution(0.0, stepper.state, self._applied, "monolithic", [], energies=progress.energies, modes=modes)

    def _vibrations(self, state: State, unknowns: DofHandler, sought: Eigenproblem) -> tuple[Array, Array]:
        geometric = state.deformation.geometric(state.stresses) if state.deformation else None
        pencil = Pencil.of(state.domain, unknowns, state.secant, geometric)
        self._masses = Masses(state.domain, unknowns.stage.absent)
        count = sought.count if np.isinf(sought.highest) else min(sought.count, _FIRST)
        while True:
            squares, shapes = pencil.vibrations(self._masses, count)
            values = np.sqrt(np.maximum(squares, 0)) / (2 * np.pi)
            chosen = np.flatnonzero((values >= sought.lowest) & (values <= sought.highest))[: sought.count]
            if len(chosen) == sought.count or len(values) < count or values[-1] > sought.highest:
                return values[chosen], shapes[chosen]
            count *= 2

    def _bucklings(self, state: State, unknowns: DofHandler, sought: Eigenproblem) -> tuple[Array, Array]:
        domain, stepper = state.domain, self.stepper
        values = [np.full(len(c.dofs), c.value * (c.amplitude is not DefaultAmplitude.HOLD)) for c in sought.prescribed]
        system = System(domain, unknowns, stepper.solver, Effort())
        forces, zeros = nodal_forces(domain, sought.loads), np.zeros(domain.size)
        shape = state.deformation or Kinematics(domain).at_rest()
        pattern = replace(shape, pressures=tuple(pressures_of(domain, sought.loads)))
        forces += pattern.followed
        motion = linear_step(system, state.secant, zeros, np.concatenate([zeros[:0], *values]), forces, 1e-12)
        stresses = [
            integrity[:, None]
            * region.strains(domain.by_block(motion))
            @ region.material.elasticity.matrix(region.components)
            for region, integrity in zip(state.regions, state.secant.integrities)
        ]
        carried = _geometric(shape, state, state.stresses, self._applied)
        return Pencil.of(domain, unknowns, state.secant, carried).bucklings(
            _geometric(pattern, state, stresses, forces), sought.count
        )

    def _scaled(self, state: State, shape: Array, sought: Eigenproblem) -> Array:
        """Its largest displacement is positive. A mode that only twists counts by its rotations."""
        moves = state.domain.by_node(shape).ravel()
        moves = (
            moves
            if np.abs(moves).max() > 1e-9 * state.domain.mesh.size * np.abs(shape[len(moves) :]).max(initial=0)
            else shape
        )
        leading = moves[np.argmax(np.abs(moves) > (1 - 1e-6) * np.abs(moves).max())]
        return shape / (np.copysign(self._masses.norm(shape), leading) if sought.by_mass else leading)


def _geometric(shape: Deformation, state: State, stresses: list[Array], applied: Array) -> Blocks:
    """Arms hold what the elements leave of the `applied` forces."""
    if (arms := state.domain.model.arms) is None:
        return shape.geometric(stresses)
    left = applied - sum(region.forces(stress, len(applied)) for region, stress in zip(state.regions, stresses))
    return shape.geometric(stresses, left[arms.dofs[:, : state.domain.mesh.dimension]])
