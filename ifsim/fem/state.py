"""The body's state at given displacements. A trial state never changes the committed one that it starts from."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.fem.assembly import joined, total
from ifsim.fem.conditions import Conditions, strained
from ifsim.fem.deformation.deformation import Deformation, Kinematics
from ifsim.fem.domain import Domain
from ifsim.fem.imposed.strain import ImposedStrain
from ifsim.fem.inertia import Motion
from ifsim.fem.interfaces.state import InterfaceState
from ifsim.fem.stiffness import Stiffness
from ifsim.fem.terms.ambient import Ambient
from ifsim.fem.terms.hourglass import hourglass_controls
from ifsim.fem.terms.region import Region
from ifsim.fem.terms.stabilization import ViscousDamping
from ifsim.fem.terms.term import RATE_INDEPENDENT, Term, TimeIncrement
from ifsim.linalg.vectors import dot, largest
from ifsim.machine import processes
from ifsim.materials.quantities import STRAIN, Quantity
from ifsim.materials.response import History, Points, Response, localised

NOTHING = np.zeros(0)


class FieldValues(NamedTuple):
    """A field at the points where it lives, from its `nodal` values or, with a `slope`, from the source there."""

    at_points: Array = NOTHING
    nodal: Array = NOTHING
    slope: Array | None = None


def _with_field(domain: Domain, given: Sequence[Points], values: Array) -> list[Points]:
    return [
        points._replace(field=values[region.points]) if region.material.has_field else points
        for region, points in zip(domain.regions, given)
    ]


@dataclass(frozen=True, eq=False)
class State:
    """`field` has the nodal values, `force` the internal forces, and `responses` one entry for each region.

    The `terms` and `conditions` are those of the increment which led here. The forces of the terms and of the `joints`
    are among the internal ones.
    """

    domain: Domain
    displacement: Array
    field: Array
    responses: Sequence[Response]
    force: Array
    terms: tuple[Term, ...] = ()
    conditions: Conditions = Conditions()
    joints: InterfaceState | None = None
    deformation: Deformation | None = None
    motion: Motion | None = None

    @staticmethod
    def at_rest(domain: Domain) -> "State":
        zeros, field = np.zeros(domain.size), domain.field
        values = FieldValues(np.zeros(field.point_count), np.zeros(field.size)) if field else FieldValues()
        histories = [r.material.virgin_history(r.weights.size, r.components) for r in domain.regions]
        conditions = Conditions.of(domain, Ambient(domain.model.temperatures_at(0.0)))
        joints = InterfaceState.at_rest(domain.interfaces) if domain.interfaces else None
        deformation = Kinematics(domain).at_rest() if domain.model.large_rotation else None
        state = State.of(domain, zeros, values, histories, zeros, conditions, joints, deformation)
        return state.with_own_forces() if conditions.imposed or joints else state

    @staticmethod
    def of(
        domain: Domain,
        displacement: Array,
        field: FieldValues,
        histories: Sequence[History],
        force: Array,
        conditions: Conditions | None = None,
        joints: InterfaceState | None = None,
        deformation: Deformation | None = None,
    ) -> "State":
        """A state that is known, with nothing changing in it."""
        conditions = conditions or Conditions()
        given = _with_field(
            domain, strained(domain, displacement, conditions.imposed, deformation=deformation), field.at_points
        )
        responses = [r.frozen(points, history) for r, points, history in zip(domain.regions, given, histories)]
        state = State(domain, displacement, field.nodal, responses, force, (), conditions, joints, deformation)
        return replace(state, terms=state._hourglass_controls)

    @property
    def ambient(self) -> Ambient:
        return self.conditions.ambient

    @property
    def imposed(self) -> Sequence[ImposedStrain]:
        return self.conditions.imposed

    @cached_property
    def imposed_histories(self) -> list[History]:
        return [imposed.completed(response) for imposed, response in zip(self.imposed, self.responses)]

    @cached_property
    def _hourglass_controls(self) -> tuple[Term, ...]:
        histories = [imposed.history for imposed in self.imposed] or [{}] * len(self.responses)
        regions = (
            map(self.deformation.turned_control, range(len(histories))) if self.deformation else self.domain.regions
        )
        return hourglass_controls(self.domain.model.numbering, zip(regions, self.responses, histories))

    def _next_terms(self, increment: TimeIncrement) -> tuple[Term, ...]:
        terms, domain = self._hourglass_controls, self.domain
        if increment.damping:
            terms += (ViscousDamping(domain.model.numbering, domain.nodal_volumes, increment.damping),)
        return (*terms, increment.inertia) if increment.inertia else terms

    @property
    def regions(self) -> Sequence[Region]:
        """Those whose operators give the forces, and the changes of the strains, in its shape."""
        return self.deformation.regions if self.deformation else self.domain.regions

    def total_strains(self, number: int) -> Array:
        """Of the displacements, in the region of this number."""
        if self.deformation:
            return self.deformation.strains[number]
        return self.domain.regions[number].strains(self.domain.by_block(self.displacement))

    @cached_property
    def _latest_shape(self) -> list[Deformation]:
        """A trial state's is asked for twice."""
        return []

    def _next_shape(self, displacement: Array, increment: TimeIncrement) -> Deformation | None:
        if self.deformation is None:
            return None
        if not (self._latest_shape and self._latest_shape[0].displacement is displacement):
            self._latest_shape[:] = [self.deformation.onward(displacement, increment.pressures)]
        return self._latest_shape[0]

    @cached_property
    def _latest(self) -> list[Conditions]:
        """All trial states of an increment share theirs."""
        return []

    def _next_conditions(self, ambient: Ambient | None) -> Conditions:
        ambient, domain = ambient or self.ambient, self.domain
        if not (self._latest and self._latest[0].ambient is ambient):
            heated, imposed = not np.array_equal(ambient.temperatures, self.ambient.temperatures), list(self.imposed)
            for number, part in enumerate(domain.impositions):
                if part.varies(heated):
                    committed = self.imposed_histories[number], self.responses[number]
                    temperatures = domain.nodal_temperatures(ambient.temperatures)
                    imposed[number] = part.onward(
                        *committed, temperatures, ambient.creep_time, ambient.since(self.ambient)
                    )
            self._latest[:] = [Conditions(ambient, imposed)]
        return self._latest[0]

    def strained(
        self, displacement: Array, increment: TimeIncrement = RATE_INDEPENDENT, field_known: bool = False
    ) -> list[Points]:
        """What the materials are given one `increment` on."""
        ambient, imposed = self._next_conditions(increment.ambient)
        times, shape = (increment.duration, ambient.since(self.ambient)), self._next_shape(displacement, increment)
        return strained(self.domain, displacement, imposed, *times, field_known, shape)

    def resting(self, increment: TimeIncrement = RATE_INDEPENDENT) -> "State":
        """The same displacements and histories, with the terms and conditions of the next `increment`."""
        terms, conditions = self._next_terms(increment), self._next_conditions(increment.ambient)
        if not (terms or self.terms or self.imposed or self.joints or self.motion):
            return self
        responses = list(self.responses)
        for number, (old, new) in enumerate(zip(self.imposed, conditions.imposed)):
            if new is not old:
                material, strain = new.region.material, new.mechanical(self.total_strains(number))
                points = responses[number].given._replace(strain=strain, source=material.source(strain))
                responses[number] = new.region.frozen(points, responses[number].history)
        joints = self.joints and self.joints.frozen(self.displacement)
        return replace(
            self, responses=responses, terms=terms, conditions=conditions, joints=joints, motion=None
        ).with_own_forces()

    def onward(
        self,
        displacement: Array,
        given: Sequence[Points],
        field: FieldValues,
        increment: TimeIncrement = RATE_INDEPENDENT,
    ) -> "State":
        """The trial state one `increment` on."""
        domain, responses, conditions = self.domain, [], self._next_conditions(increment.ambient)
        for region, points, before in zip(domain.regions, _with_field(domain, given, field.at_points), self.responses):
            response = region.respond(points, before)
            if field.slope is not None and (growth := response.damage_tangent) and growth.by_field is not None:
                response = replace(
                    response, damage_tangent=localised(growth, points, field.slope[region.points][growth.points])
                )
            responses.append(response)
        responses = [own.with_gain(imposed.gain) for own, imposed in zip(responses, conditions.imposed)] or responses
        terms, joints = self._next_terms(increment), self.joints and self.joints.onward(displacement)
        shape, self._latest_shape[:] = self._next_shape(displacement, increment), []
        state = State(domain, displacement, field.nodal, responses, NOTHING, terms, conditions, joints, shape)
        return state.with_own_forces(displacement - self.displacement if terms else None)

    def with_own_forces(self, change: Array | None = None) -> "State":
        """If the increment has reached it by this `change`, or by none."""
        force = total(
            r.elastic_forces(x.integrity, x.elastic_strain, self.domain.size)
            for r, x in zip(self.regions, self.responses)
        )
        if self.deformation:
            force += self.deformation.force
        for term in self.terms:
            force += term.offset + term.forces(self.displacement, 0 * force if change is None else change)
        force = processes.assembled(force)
        return replace(self, force=force + self.joints.force if self.joints else force)

    def scaled(self, factor: float) -> "State":
        """The state of a proportional model under `factor` > 0 times the loads, if it is and stays virgin."""
        responses = [response.scaled(factor) for response in self.responses]
        displacement, field, force = (factor * values for values in (self.displacement, self.field, self.force))
        return State(self.domain, displacement, field, responses, force, self.terms)

    def with_field(self, field: FieldValues) -> "State":
        """With other values of the field on record. The materials do not respond to them."""
        given = _with_field(self.domain, self.given, field.at_points)
        return replace(self, field=field.nodal, responses=[replace(r, given=g) for r, g in zip(self.responses, given)])

    def settled(self) -> "State":
        """With nothing changing in it, so that its tangent is the secant stiffness."""
        return replace(
            self,
            responses=[replace(response, damage_tangent=None, inelastic_tangent=None) for response in self.responses],
        )

    def __iter__(self) -> Iterator[tuple[Region, Response]]:
        return zip(self.domain.regions, self.responses)

    @property
    def given(self) -> list[Points]:
        return [response.given for response in self.responses]

    @property
    def field_at_points(self) -> Array:
        return joined([NOTHING, *(points.field for points in self.given if points.field is not None)])

    @cached_property
    def secant(self) -> Stiffness:
        integrities = self.floored([response.integrity for response in self.responses])
        terms = (*self.terms, self.deformation.arms) if self.deformation and self.deformation.arms else self.terms
        return Stiffness(integrities, (), terms, self.joints.secant if self.joints else NOTHING, self.deformation)

    def floored(self, integrities: list[Array]) -> list[Array]:
        """As `with_gains`, but above zero, so that a fully broken part leaves the matrix regular."""
        return [np.maximum(integrity, 1e-10) for integrity in self.with_gains(integrities)]

    def with_gains(self, integrities: list[Array]) -> list[Array]:
        """Those that the strain of the displacements meets, where the mechanical strain meets these."""
        return [imposed.gain * own for imposed, own in zip(self.imposed, integrities)] or integrities

    @cached_property
    def preconditioner(self) -> Stiffness:
        tangents = (response.inelastic_tangent for response in self.responses)
        flows = [each if each and each.preconditioner else None for each in tangents]
        if not processes.anywhere(any(flows)):
            return self.secant
        return self.secant._replace(inelastic=list(zip(self.regions, flows)))

    @cached_property
    def active(self) -> bool:
        """Whether any history changes on the way here. If none does, the equations are linear."""
        own = processes.anywhere(any(response.active for response in self.responses))
        return own or bool(self.joints and self.joints.active)

    @property
    def closed(self) -> Indices:
        """Mask of the points of contact."""
        return self.joints.closed if self.joints else NOTHING

    @cached_property
    def virgin(self) -> bool:
        joined_well = self.joints is None or self.joints.virgin
        changed = processes.anywhere(any(region.material.progress(response).any() for region, response in self))
        return joined_well and not changed

    @cached_property
    def degradation(self) -> float:
        """The largest share of its stiffness that a point has lost."""
        own = processes.highest(1 - min(float(response.integrity.min()) for response in self.responses))
        return max(own, self.joints.degradation) if self.joints else own

    @property
    def utilisation(self) -> float:
        own = processes.highest(max(float(region.material.utilisation(response).max()) for region, response in self))
        return max(own, self.joints.utilisation) if self.joints else own

    @property
    def imposed_forces(self) -> float:
        """The size of the forces of the imposed strains. They may cancel, and leave only their round-off."""
        least = self.deformation.kinematics.least_force if self.deformation else 0.0
        return math.hypot(least, *(imposed.forces for imposed in self.imposed))

    @cached_property
    def work(self) -> float:
        """About twice the energy that it stores. Stresses that balance each other count too, but for a tendon's."""
        solids = [
            (r, x)
            for r, x in self
            if self.imposed and (r.elements[0] < self.domain.mesh.first_bar or not self.domain.mesh.first_bar)
        ]
        own = sum(np.einsum("pc,pc,p->", r.material.stress(x), x.strain, r.weights.ravel()) for r, x in solids)
        if self.deformation or self.motion or any(term.inertial for term in self.terms):
            return 2 * self.strain_energy
        return max(abs(dot(self.force, self.displacement)), float(own))

    @cached_property
    def stresses(self) -> list[Array]:
        return [region.material.stress(response) for region, response in self]

    @cached_property
    def strain_energy(self) -> float:
        """That of its regions and its interfaces, if all unloaded along their secants."""
        own = sum(
            np.einsum("pc,pc,p->", s, x.elastic_strain, r.weights.ravel()) for s, (r, x) in zip(self.stresses, self)
        )
        joints = self.joints and self.joints.interfaces.areas @ (self.joints.tractions**2 / self.joints.secant)
        return float(own + (joints or 0.0)) / 2

    @property
    def reach(self) -> float:
        """The largest displacement, or that which the swelling would give if nothing held the body."""
        swelling = max((largest(imposed.history["swelling"]) for imposed in self.imposed), default=0.0)
        return max(largest(self.displacement), swelling * self.domain.mesh.size)

    @property
    def exhausted(self) -> bool:
        slipped = any(part.law.exhausted(response) for part, response in self.joints or ())
        return slipped or processes.anywhere(any(region.material.exhausted(response) for region, response in self))

    def toward(self, milestone: str) -> Array:
        """How far each point is on its way there; see `Material.toward_milestone`."""
        progress = np.zeros(self.domain.point_count)
        for region, response in self:
            if milestone == region.milestone:
                progress[region.points] = region.material.toward_milestone(response)
        return progress

    @property
    def mean_force(self) -> float:
        """The mean size of the forces that the loaded elements put on their nodes."""
        forces = (r.element_forces(r.material.stress(x)).reshape(*r.nodes.shape, -1) for r, x in self)
        sizes = joined(
            np.linalg.norm(force[..., : self.domain.mesh.dimension], axis=2).mean(axis=1) for force in forces
        )
        loaded = sizes[sizes >= 1e-5 * processes.highest(sizes.max())]
        return processes.summed(float(loaded.sum())) / processes.summed(len(loaded))

    def interface_outputs(self) -> dict[Quantity, Array]:
        """At the nodes, with zeros where nothing is paired."""
        count = len(self.domain.mesh.node_ids)
        found = {quantity: np.zeros(count) for quantity in self.domain.interface_quantities}
        return found | self.joints.outputs(count) if self.joints else found

    def output(self, quantity: Quantity) -> Array:
        """At all points, with zeros in the regions that lack it. A tensor is in global axes."""
        parts, readers = [], self.domain.outputs[quantity]
        for number, (region, response) in enumerate(self):
            if number not in readers:
                parts.append(np.zeros((region.weights.size, 2 * region.dimension)[: 1 + quantity.tensor]))
            else:
                values = readers[number](response)
                if quantity is STRAIN and self.imposed:
                    values = self.domain.impositions[number].total(
                        self.imposed[number], self.total_strains(number), response
                    )
                if quantity.tensor:
                    values = region.in_global_axes(values, quantity.strain)
                    values = (
                        self.deformation.turned_tensors(number, values, quantity.strain) if self.deformation else values
                    )
                parts.append(values)
        return parts[0] if len(parts) == 1 else np.concatenate(parts)
