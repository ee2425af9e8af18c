"""How the scalar equation beside equilibrium enters the system, or a network in its place."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy.sparse

from ifsim.arrays import Array
from ifsim.fem.conditions import strained
from ifsim.fem.domain import Domain
from ifsim.fem.fields.helmholtz import Helmholtz
from ifsim.fem.fields.phase import Phase
from ifsim.fem.fields.phase_energy import PhaseEnergy
from ifsim.fem.state import NOTHING, FieldValues, State
from ifsim.fem.tangent import Tangent
from ifsim.linalg.factor import Sparse
from ifsim.linalg.krylov import conjugate_gradients, minimal_residual
from ifsim.machine.processes import everywhere
from ifsim.materials.response import Points
from ifsim.solvers.equilibrium.inverses import CrackInverse, Effort, Inverse, field_inverse
from ifsim.solvers.iterations.bounded import minimised

Prediction = Callable[[Array], tuple[Array, Array]]
"""From the source at the field's points to the field there, and its slope."""
# What an iterative back end must reach as a preconditioner, and inside the tangent.
APPROXIMATELY, _CLOSELY = 0.1, 1e-5
# An error of the field changes the stress by less than E times itself, and only where damage grows.
_FIELD_WEIGHT = 0.3


class Change(NamedTuple):
    """What a change of the unknowns does to all internal forces, the field's own residual, and its nodal values."""

    force: Array
    residual: Array
    field: Array


class Field:
    """A model with no field. Its `own` unknowns follow the dofs in a vector, and its residual follows theirs.

    `assembled` counts the field's rows in the matrix of the whole tangent.
    """

    assembled = 0

    def weigh(self, committed: State) -> None:
        """Set how much its residual counts beside the forces, in an inexact increment from `committed`."""

    def own(self, state: State) -> Array:
        return NOTHING

    def solved(self, state: State, displacement: Array, afresh: bool = False) -> Array:
        """Its own unknowns for `displacement` and the history of `state`; `afresh`, by a new factorisation."""
        return NOTHING

    def admissible(self, predicted: Array, committed: State) -> Array:
        """The nearest nodal values that it can have."""
        return predicted

    def corrected(self, state: State, displacement: Array) -> Array:
        """As `solved`, but only closely enough for a `state` whose field is a prediction, and with no factorisation."""
        return NOTHING

    def unbalancing(self, state: State) -> Array:
        """By how much the forces would change if its own residual were removed."""
        return np.zeros(len(state.force))

    def values(self, own: Array, given: Sequence[Points], committed: State) -> FieldValues:
        return FieldValues()

    def residual(self, state: State) -> Array:
        return NOTHING

    @property
    def inverses(self) -> dict[str, Inverse]:
        """Those that it keeps from one increment to the next."""
        return {}

    def save(self, arrays: dict[str, Array]) -> None:
        """Add what else it remembers of earlier iterations."""

    def restore(self, arrays: dict[str, Array]) -> None:
        """Whatever of that they have."""

    def change(self, tangent: Tangent, motion: Array, own: Array) -> Change:
        force = tangent.secant(motion)
        tangent.add_history(motion, NOTHING, force)
        return Change(force, NOTHING, NOTHING)

    def condensed(self, tangent: Tangent, motion: Array) -> Array:
        """The change of the forces where its own unknowns follow `motion`, and leave no residual."""
        return self.change(tangent, motion, NOTHING).force

    def sweep(self, tangent: Tangent, exactly: bool) -> Callable[[Array, Array], Array]:
        """Its half of a staggered sweep: from the change of displacement and its residual, its own change."""
        return lambda motion, residual: NOTHING

    def unscaled(self, residual: Array) -> Array:
        """Its residual as the right-hand side of the assembled rows."""
        return np.zeros(self.assembled)

    def matrix(self, state: State) -> Sparse:
        """The whole tangent."""
        return Tangent(state).matrix(self.assembled > 0)

    def completed(self, own: Array) -> Array:
        """Its part of a solution by that matrix, with the hanging nodes filled in."""
        return own


class Eliminated(Field):
    """The field's matrix is constant, so one back-substitution gives it from the displacements."""

    def __init__(self, equation: Helmholtz, inverse: Inverse) -> None:
        self.equation, self.inverse, self.assembled = equation, inverse, equation.size

    @property
    def inverses(self) -> dict[str, Inverse]:
        return {"field": self.inverse}

    def exact(self, given: Sequence[Points], state: State) -> Array:
        """The nodal values for these sources, and the history of `state`."""
        self.inverse.follow(state.secant, exactly=True)
        return self.inverse.solve(self.equation.integrate(self.equation.sources(given)))

    def values(self, own: Array, given: Sequence[Points], committed: State) -> FieldValues:
        nodal = own if len(own) else self.exact(given, committed)
        return FieldValues(self.equation.interpolate(nodal), nodal)

    def change(self, tangent: Tangent, motion: Array, own: Array) -> Change:
        force = tangent.secant(motion)
        field = self.inverse.solve(tangent.source(motion), _CLOSELY) if tangent.feels_field else NOTHING
        tangent.add_history(motion, field, force)
        return Change(force, NOTHING, field)

    def matrix(self, state: State) -> Sparse:
        matrix, hanging = super().matrix(state), self.equation.hanging
        return hanging.shifted(state.domain.size).reduced(matrix) if hanging else matrix

    def completed(self, own: Array) -> Array:
        return self.equation.hanging.filled(own) if self.equation.hanging and len(own) else own


class Coupled(Eliminated):
    """The field's nodal values are unknowns beside the displacements."""

    def __init__(self, equation: Helmholtz, inverse: Inverse) -> None:
        super().__init__(equation, inverse)
        self._scales = equation.row_scales

    def weigh(self, committed: State) -> None:
        """Deep in a crack the stress hardly follows the field, so an error there counts in relation to its value."""
        equation = self.equation
        self._scales = (
            _FIELD_WEIGHT * equation.row_scales / np.maximum(committed.field / equation.nodal_thresholds, 1.0)
        )

    def own(self, state: State) -> Array:
        return state.field

    def solved(self, state: State, displacement: Array, afresh: bool = False) -> Array:
        if afresh:
            self.inverse.renew(state.secant)
        return self.exact(strained(state.domain, displacement, state.imposed), state)

    def corrected(self, state: State, displacement: Array) -> Array:
        self.inverse.follow(state.secant)
        equation = self.equation

        def product(nodal: Array) -> Array:
            return equation.gathered(equation.product(state.secant.integrities, nodal))

        source = equation.gathered(
            equation.integrate(equation.sources(strained(state.domain, displacement, state.imposed)))
        )
        inverse = partial(self.inverse.solve, tolerance=APPROXIMATELY)
        return state.field + conjugate_gradients(product, inverse, source - product(state.field), 0.03, 10)[0]

    def unbalancing(self, state: State) -> Array:
        change, (motion, force) = (
            self.inverse.solve(self.unscaled(self.residual(state)), APPROXIMATELY),
            np.zeros((2, len(state.force))),
        )
        Tangent(state).add_history(motion, -change, force)
        return force

    def residual(self, state: State) -> Array:
        equation = self.equation
        source = equation.integrate(equation.sources(state.given))
        return self._scales * equation.gathered(equation.product(state.secant.integrities, state.field) - source)

    def change(self, tangent: Tangent, motion: Array, own: Array) -> Change:
        force = tangent.secant(motion)
        flux = self.equation.product(tangent.state.secant.integrities, own) - tangent.source(motion)
        tangent.add_history(motion, own, force, flux)
        return Change(force, self._scales * self.equation.gathered(flux), own)

    def condensed(self, tangent: Tangent, motion: Array) -> Array:
        equation, integrities, still = self.equation, tangent.state.secant.integrities, np.zeros(len(motion))

        def residual(own: Array) -> Array:
            flux = equation.product(integrities, own)
            tangent.add_history(still, own, np.zeros(len(motion)), flux)
            return self._scales * equation.gathered(flux)

        def inverse(rest: Array) -> Array:
            return self.inverse.solve(self.unscaled(rest), APPROXIMATELY)

        force, rest, _ = self.change(tangent, motion, np.zeros(equation.size))
        tangent.add_history(still, minimal_residual(residual, inverse, -rest, 0.02, 6)[0], force)
        return force

    def sweep(self, tangent: Tangent, exactly: bool) -> Callable[[Array, Array], Array]:
        self.inverse.follow(tangent.state.secant, exactly)
        return lambda motion, residual: self.inverse.solve(
            self.unscaled(residual) + tangent.source(motion), APPROXIMATELY
        )

    def unscaled(self, residual: Array) -> Array:
        return residual / self._scales


class Bounded(Field):
    """A phase field. Each trial state has the one that suits its strains, so the bounds hold in every iteration."""

    def __init__(self, equation: Phase, inverse: CrackInverse) -> None:
        self.equation, self._inverse, self.assembled = equation, inverse, equation.size
        self.latest = np.zeros(len(equation.corners))
        self._linearised: tuple[Tangent, Sparse, Sparse] | None = None

    def values(self, own: Array, given: Sequence[Points], committed: State) -> FieldValues:
        equation, self._linearised = self.equation, None
        lowest, drives = committed.field[equation.corners], equation.drives(given)
        if not everywhere(np.isfinite(drives).all()):
            return FieldValues(committed.field_at_points, committed.field)
        unchanged = PhaseEnergy(equation, drives, lowest)
        starts = unchanged, unchanged.moved(np.maximum(self.latest, lowest))
        self.latest = minimised(min(starts, key=lambda start: start.energy), lowest, self._inverse.solve_among).values
        return FieldValues(equation.to_points @ self.latest, equation.to_nodes @ self.latest)

    def admissible(self, predicted: Array, committed: State) -> Array:
        """Its stiffness vanishes at 1, so a prediction goes only half of the way there. The solve starts from it."""
        lowest = committed.field[self.equation.corners]
        self.latest = np.clip(predicted[self.equation.corners], lowest, (1 + lowest) / 2)
        return self.equation.to_nodes @ self.latest

    def save(self, arrays: dict[str, Array]) -> None:
        arrays["phase.latest"] = self.latest

    def restore(self, arrays: dict[str, Array]) -> None:
        self.latest = arrays.get("phase.latest", self.latest)

    def _energy(self, state: State) -> PhaseEnergy:
        return PhaseEnergy(self.equation, self.equation.drives(state.given), state.field[self.equation.corners])

    def change(self, tangent: Tangent, motion: Array, own: Array) -> Change:
        if not tangent.feels_field:
            return super().change(tangent, motion, own)
        if self._linearised is None or self._linearised[0] is not tangent:
            energy = self._energy(tangent.state)
            self._inverse.factorise_among(free := energy.growing, energy.hessian(free))
            from_nodes = self.equation.from_nodes[free]
            self._linearised = tangent, from_nodes, from_nodes.T
        force, (_, from_nodes, to_nodes) = tangent.secant(motion), self._linearised
        field = to_nodes @ self._inverse.solve(from_nodes @ tangent.source(motion))
        tangent.add_history(motion, field, force)
        return Change(force, NOTHING, field)

    def matrix(self, state: State) -> Sparse:
        """Its first rows of the field are those of the growing corners, and the others are the identity's."""
        free, dofs = self._energy(state).growing, len(state.displacement)
        basis = scipy.sparse.block_diag([scipy.sparse.eye_array(dofs), self.equation.to_nodes[:, free]], format="csr")
        spare = scipy.sparse.eye_array(self.assembled - len(free))
        return scipy.sparse.block_diag([basis.T @ super().matrix(state) @ basis, spare], format="csr")


class Predicted(Field):
    """A network gives the field from the source, point by point."""

    def __init__(self, equation: Helmholtz, network: Prediction) -> None:
        self._equation, self._network = equation, network

    def values(self, own: Array, given: Sequence[Points], committed: State) -> FieldValues:
        value, slope = self._network(self._equation.sources(given))
        return FieldValues(value, committed.field, slope)


def field_of(domain: Domain, coupled: bool, backend: str, effort: Effort, drift: float) -> Field:
    """`coupled` asks for that form even where the field could be eliminated."""
    equation = domain.field
    if equation is None:
        return Field()
    points = domain.mesh.coordinates[equation.nodes]
    if isinstance(equation, Phase):
        return Bounded(equation, CrackInverse(equation, points[equation.corners], backend, effort))
    # The iteration for concrete has no unknowns but the dofs, so there a localizing length lags by an increment.
    kind = Coupled if (coupled or not equation.constant) and domain.model.smooth else Eliminated
    return kind(equation, field_inverse(equation, points, backend, effort, drift))
