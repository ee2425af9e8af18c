"""The body's state at given displacements. A trial state never changes the committed one that it starts from."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ifsim.arrays import Array
from ifsim.fem.assembly import joined, total
from ifsim.fem.domain import Domain
from ifsim.fem.terms.hourglass import hourglass_controls
from ifsim.fem.terms.region import Region
from ifsim.fem.terms.stabilization import ViscousDamping
from ifsim.fem.terms.term import Term
from ifsim.materials.quantities import Quantity
from ifsim.materials.response import History, InelasticTangent, Points, Response, Severity, localised

NOTHING = np.zeros(0)


class FieldValues(NamedTuple):
    """A field at the points where it lives, from its `nodal` values or, with a `slope`, from the source there."""

    at_points: Array = NOTHING
    nodal: Array = NOTHING
    slope: Array | None = None


class Stiffness(NamedTuple):
    """What a matrix that is factorised is made from, by region. With no `inelastic` parts it is the secant one."""

    integrities: Sequence[Array]
    inelastic: Sequence[tuple[Region, InelasticTangent]] = ()
    terms: tuple[Term, ...] = ()

    def plus(self, added: Sequence[Array]) -> "Stiffness":
        """With the secant stiffness of the `added` integrities, if any."""
        return self._replace(integrities=list(map(np.add, self.integrities, added))) if added else self

    def secant_forces(self, domain: Domain, change: Array) -> Array:
        """The secant stiffness times `change`."""
        forces = domain.secant_forces(self.integrities, change)
        return total([forces, *(term.forces(change, change) for term in self.terms)])


def strained(
    domain: Domain, displacement: Array, duration: float = math.inf, field_known: bool = False
) -> list[Points]:
    """For each region, without the field. Its source is left out too if the field is known."""
    given = []
    for region, cells in zip(domain.regions, domain.cells):
        strain = region.strains(domain.by_node(displacement))
        source = None if field_known and region.material.has_field else region.material.source(strain)
        given.append(Points(strain, region.plane_stress, source, None, region.sizes, duration, cells))
    return given


def _with_field(domain: Domain, given: Sequence[Points], values: Array) -> list[Points]:
    return [
        points._replace(field=values[region.points]) if region.material.has_field else points
        for region, points in zip(domain.regions, given)
    ]


@dataclass(frozen=True, eq=False)
class State:
    """`field` has the nodal values, `force` the internal forces, and `responses` one entry for each region.

    The `terms` are those of the increment which led here. Their forces are among the internal ones.
    """

    domain: Domain
    displacement: Array
    field: Array
    responses: Sequence[Response]
    force: Array
    terms: tuple[Term, ...] = ()

    @staticmethod
    def at_rest(domain: Domain) -> "State":
        zeros, field = np.zeros(domain.size), domain.field
        values = FieldValues(np.zeros(field.point_count), np.zeros(field.size)) if field else FieldValues()
        histories = [r.material.virgin_history(r.weights.size, r.components) for r in domain.regions]
        return State.of(domain, zeros, values, histories, zeros)

    @staticmethod
    def of(
        domain: Domain, displacement: Array, field: FieldValues, histories: Sequence[History], force: Array
    ) -> "State":
        """A state that is known, with nothing changing in it."""
        given = _with_field(domain, strained(domain, displacement), field.at_points)
        responses = [r.material.frozen(points, history) for r, points, history in zip(domain.regions, given, histories)]
        terms = hourglass_controls(domain.model.numbering, zip(domain.regions, responses))
        return State(domain, displacement, field.nodal, responses, force, terms)

    @cached_property
    def _hourglass_controls(self) -> tuple[Term, ...]:
        return hourglass_controls(self.domain.model.numbering, self)

    def _next_terms(self, damping: float) -> tuple[Term, ...]:
        if not damping:
            return self._hourglass_controls
        return *self._hourglass_controls, ViscousDamping(
            self.domain.model.numbering, self.domain.nodal_volumes, damping
        )

    def resting(self, damping: float) -> "State":
        """The same displacements and stresses, with the terms of the next increment."""
        terms = self._next_terms(damping)
        return self._assembled(self.displacement, self.field, self.responses, terms) if terms or self.terms else self

    def onward(self, displacement: Array, given: Sequence[Points], field: FieldValues, damping: float = 0.0) -> "State":
        """The trial state one increment on."""
        domain, responses = self.domain, []
        for region, points, before in zip(domain.regions, _with_field(domain, given, field.at_points), self.responses):
            response = region.material.respond(points, before)
            if field.slope is not None and (growth := response.damage_tangent) and growth.by_field is not None:
                response = replace(
                    response, damage_tangent=localised(growth, points, field.slope[region.points][growth.points])
                )
            responses.append(response)
        return self._assembled(displacement, field.nodal, responses, self._next_terms(damping))

    def _assembled(
        self, displacement: Array, field: Array, responses: Sequence[Response], terms: tuple[Term, ...]
    ) -> "State":
        domain = self.domain
        force = total(
            r.elastic_forces(x.integrity, x.elastic_strain, domain.size) for r, x in zip(domain.regions, responses)
        )
        for term in terms:
            force += term.forces(displacement, displacement - self.displacement)
        return State(domain, displacement, field, responses, force, terms)

    def with_own_forces(self) -> "State":
        return self._assembled(self.displacement, self.field, self.responses, self.terms)

    def scaled(self, factor: float) -> "State":
        """The state under `factor` > 0 times the loads, if it is and stays virgin."""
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
        """Its integrity is kept above zero, so that a fully broken part leaves the matrix regular."""
        return Stiffness([np.maximum(response.integrity, 1e-10) for response in self.responses], (), self.terms)

    @cached_property
    def preconditioner(self) -> Stiffness:
        flows = [
            (region, response.inelastic_tangent)
            for region, response in self
            if response.inelastic_tangent and response.inelastic_tangent.preconditioner
        ]
        return self.secant._replace(inelastic=flows) if flows else self.secant

    @property
    def active(self) -> bool:
        """Whether any history changes on the way here. If none does, the equations are linear."""
        return any(response.active for response in self.responses)

    @cached_property
    def virgin(self) -> bool:
        return not any(region.material.progress(response).any() for region, response in self)

    @cached_property
    def degradation(self) -> float:
        """The largest share of its stiffness that a point has lost."""
        return 1 - min(float(response.integrity.min()) for response in self.responses)

    @property
    def utilisation(self) -> float:
        return max(float(region.material.utilisation(response).max()) for region, response in self)

    @property
    def exhausted(self) -> bool:
        return any(region.material.exhausted(response) for region, response in self)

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
        sizes = joined(np.linalg.norm(force, axis=2).mean(axis=1) for force in forces)
        return float(sizes[sizes >= 1e-5 * sizes.max()].mean())

    def output(self, quantity: Quantity) -> Array:
        """At all points, with zeros in the regions that lack it. A tensor is in global axes."""
        parts, readers = [], self.domain.outputs[quantity]
        for number, (region, response) in enumerate(self):
            if number not in readers:
                parts.append(np.zeros((region.weights.size, 2 * region.dimension)[: 1 + quantity.tensor]))
            else:
                values = readers[number](response)
                parts.append(region.in_global_axes(values, quantity.strain) if quantity.tensor else values)
        return parts[0] if len(parts) == 1 else np.concatenate(parts)


def changes(before: State, after: State) -> Iterator[tuple[Region, Response, Response]]:
    """The regions that are not linear between two states, with their responses."""
    pairs = zip(after, before.responses)
    return ((region, old, new) for (region, new), old in pairs if new.active or old.open_strain is not None)


def dissipated(before: State, after: State) -> float:
    return sum(
        region.material.dissipation(old, new, region.weights.ravel()) for region, old, new in changes(before, after)
    )


def released_forces(before: State, after: State) -> Array:
    """The internal forces that the growth of damage between two states has taken away."""
    return total(
        r.elastic_forces(r.material.soundness(old) - r.material.soundness(new), new.weakened_strain, len(after.force))
        for (r, new), old in zip(after, before.responses)
    )


def severity(before: State, after: State) -> Severity:
    parts = [r.material.severity(old, new, r.weights.ravel()) for r, old, new in changes(before, after)]
    local, energy, damage = zip(Severity(), *parts)
    return Severity(max(local), sum(energy), max(damage))
