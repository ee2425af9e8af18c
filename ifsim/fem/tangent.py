"""The consistent tangent of equilibrium and of the field's equation, as a product with a vector or as a matrix.

Its secant part covers the body. The parts from growth and flow cover only the elements that have active points.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Generic, NamedTuple, TypeVar, cast

import numpy as np
import scipy.sparse

from ifsim.arrays import Array, Indices
from ifsim.fem.assembly import assemble
from ifsim.fem.change import changes
from ifsim.fem.domain import Domain
from ifsim.fem.matrices import product
from ifsim.fem.state import State
from ifsim.fem.stiffness import Stiffness
from ifsim.fem.terms.region import Blocks, Region
from ifsim.fem.terms.solid import Solid
from ifsim.linalg.factor import Sparse
from ifsim.machine import processes

_Kind = TypeVar("_Kind", bound=Region)


class _Zone(Generic[_Kind]):
    """The elements of a region that hold `points`, or with `whole` all of them."""

    def __init__(self, region: _Kind, points: Indices, whole: bool = False) -> None:
        element, point = np.divmod(points, len(region.functions))
        first = np.diff(element, prepend=-1) > 0
        self._chosen = np.arange(len(region.nodes)) if whole else element[first]
        self._places = (element if whole else np.cumsum(first) - 1) * len(region.functions) + point
        self._whole, self.region = region, region if whole else region.subset(self._chosen)

    def spread(self, values: Array) -> Array:
        """From those points to all of the zone, with zeros at the others."""
        array = np.zeros((self.region.weights.size, *values.shape[1:]))
        array[self._places] = values
        return array

    def cut(self, values: Array) -> Array:
        """From all points of the region to those of the zone."""
        return self._whole.table(values).take(self._chosen, axis=0).reshape(-1, *values.shape[1:])


class _Growing(NamedTuple):
    """A zone of growth, with its point arrays. `narrowing` is the slope of the field's g."""

    region: Solid
    strain: Array
    by_strain: Array | None
    by_field: Array | None
    narrowing: Array | None
    shared: bool

    @staticmethod
    def of(state: State, number: int, whole: bool = False) -> "_Growing":
        # Only a solid has a field, which is all that is asked of it beyond what any region has.
        region, response = cast(Solid, state.regions[number]), state.responses[number]
        assert response.damage_tangent is not None
        (points, *slopes, shared), averaging = response.damage_tangent, region.material.averaging
        zone = _Zone(region, points, whole)
        by_strain, by_field = (None if values is None else zone.spread(values) for values in slopes)
        if by_strain is not None and state.imposed:
            by_strain *= zone.cut(state.imposed[number].gain)[:, None]
        narrowing = None
        if by_field is not None and averaging and averaging.localizing:
            narrowing = averaging(1 - zone.cut(response.integrity))[1]
        return _Growing(zone.region, zone.cut(response.weakened_strain), by_strain, by_field, narrowing, shared)

    def averaged(self, table: Array) -> Array:
        """Of (elements, points, ...). Where the growth is shared, each point gets its element's mean."""
        if not self.shared:
            return table
        means = np.einsum("eq,eq...->e...", self.region.weights / self.region.volumes[:, None], table)
        return np.broadcast_to(means[:, None], table.shape)


def stiffness_blocks(domain: Domain, stiffness: Stiffness) -> Blocks:
    blocks = domain.secant_blocks(stiffness.integrities, stiffness.regions)
    for region, flow in stiffness.inelastic:
        if flow and flow.preconditioner:
            zone = _Zone(region, flow.points)
            zone.region.add_flow_stiffness(zone.spread(flow.preconditioner()), blocks)
    for term in stiffness.terms:
        term.add_stiffness(blocks)
    return blocks


class Tangent:
    def __init__(self, state: State, added: Sequence[Array] = ()) -> None:
        self.state, self._domain, self._secant = state, state.domain, state.secant.plus(added)

    @cached_property
    def _growing(self) -> list[_Growing]:
        return [
            _Growing.of(self.state, n) for n, response in enumerate(self.state.responses) if response.damage_tangent
        ]

    @cached_property
    def _flowing(self) -> list[tuple[Region, Array]]:
        zones = [
            (_Zone(region, x.inelastic_tangent.points), x.inelastic_tangent)
            for region, x in zip(self.state.regions, self.state.responses)
            if x.inelastic_tangent
        ]
        return [(zone.region, zone.spread(flow.tangent())) for zone, flow in zones]

    @cached_property
    def _flows(self) -> list[Callable[[Array, int], Array]]:
        return [region.flow(moduli) for region, moduli in self._flowing]

    @cached_property
    def _geometric(self) -> Array | None:
        shape = self.state.deformation
        return shape.geometric(self.state.stresses).values if shape else None

    @cached_property
    def _couplings(self) -> list[Array]:
        slopes = self._domain.field.couplings(self.state.given) if self._domain.field else []
        if shape := self.state.deformation:
            return [shape.turned_tensors(number, own, False) for number, own in enumerate(slopes)]
        return slopes

    @cached_property
    def _coupling(self) -> Blocks:
        assert self._domain.field is not None
        return self._domain.field.pattern.coupling(self._couplings)

    @cached_property
    def feels_field(self) -> bool:
        growths = (response.damage_tangent for response in self.state.responses)
        return processes.anywhere(any(growth and growth.by_field is not None for growth in growths))

    def secant(self, change: Array) -> Array:
        """For a change of displacement, that of the forces at fixed history."""
        return self._secant.secant_forces(self._domain, change)

    def source(self, change: Array) -> Array:
        """For a change of displacement, that of the field's source."""
        return processes.assembled(product(self._coupling, self._domain.by_node(change), len(self.state.field)))

    def add_history(self, change: Array, field_change: Array, force: Array, flux: Array | None = None) -> None:
        """Add what the changing history and shape do to the change of `force`, and to that of the field's residual."""
        sums = [force] if flux is None else [force, flux]
        for vector in sums * (not processes.is_first()):
            vector[:] = 0.0
        self._add_own_history(change, field_change, force, flux)
        for vector in sums:
            processes.assembled(vector)

    def _add_own_history(self, change: Array, field_change: Array, force: Array, flux: Array | None) -> None:
        nodal = self._domain.by_block(change)
        for zone in self._growing:
            region, strain, by_strain, by_field, narrowing, _ = zone
            growth = np.zeros(len(strain)) if by_field is None else by_field * region.interpolate(field_change)
            if by_strain is not None:
                growth += zone.averaged(region.table(np.einsum("pc,pc->p", by_strain, region.strains(nodal)))).ravel()
            force -= region.elastic_forces(growth, strain, len(force))
            if flux is not None and narrowing is not None:
                flux += region.diffuse(narrowing * growth, self.state.field)
        if self._geometric is not None:
            force += self._domain.times(self._geometric, change)
        for flow in self._flows:
            force += flow(nodal, len(force))
        if (joints := self.state.joints) and joints.active:
            force += joints.interfaces.forces(joints.beyond_secant @ (joints.interfaces.operator @ change))

    def blocks(self, shift: float = 0.0) -> Blocks:
        """The secant stiffness, and what the flow adds over 1 + `shift`."""
        blocks = stiffness_blocks(self._domain, self._secant)
        for flowing, moduli in self._flowing:
            flowing.add_flow_stiffness(moduli / (1 + shift), blocks)
        if self._geometric is not None:
            blocks.values[...] += self._geometric / (1 + shift)
        return blocks

    def links(self, shift: float = 0.0) -> Sparse | None:
        """As `blocks`, the moduli between the rows of the interfaces."""
        joints = self.state.joints
        return joints and scipy.sparse.diags_array(joints.secant) + joints.beyond_secant / (1 + shift)

    def matrix(self, coupled: bool) -> Sparse:
        """Over all dofs and, if `coupled`, the field's unknowns after them."""
        domain, state = self._domain, self.state
        field, diagonal = domain.field if coupled else None, [domain.from_blocks(self.blocks().values)]
        # Whole regions keep the pattern the same from one iteration to the next.
        parts = [
            self._growth_part(_Growing.of(state, number, True), coupled)
            for number, response in enumerate(state.responses)
            if response.damage_tangent
        ]
        if domain.interfaces:
            links = domain.interfaces.matrix(self.links()).tocoo()
            parts.append((links.row[:, None], links.col[:, None], links.data[:, None, None]))
        if field is not None:
            diagonal.append(field.tangent(state.secant.integrities, state.given))
            for region, slopes, rows in zip(field.regions, self._couplings, field.coupled_rows):
                source = region.functions.T @ (region.weights[..., None] * region.adjoint(slopes))
                parts.append((rows, region.dofs, -source))
        entries = scipy.sparse.block_diag(diagonal, format="coo")
        parts.insert(0, (entries.row[:, None], entries.col[:, None], entries.data[:, None, None]))
        return assemble(parts, entries.shape[0])

    def _growth_part(self, zone: _Growing, coupled: bool) -> tuple[Array, Array, Array]:
        """Each point adds (residual by growth) (growth by unknowns)^T."""
        region = zone.region
        rows, left = (
            [region.dofs],
            [-region.adjoint(zone.strain @ region.material.elasticity.matrix(region.components))],
        )
        columns, right = [], []
        field_rows = self._domain.size + region.rows.astype(int) if zone.by_field is not None else region.dofs
        if zone.by_strain is not None:
            columns.append(region.dofs)
            right.append(zone.averaged(region.adjoint(zone.by_strain)))
        if zone.by_field is not None:
            columns.append(field_rows)
            right.append(region.table(zone.by_field)[..., None] * region.functions)
        if coupled and zone.narrowing is not None:
            gradient = np.einsum("eqai,ea->eqi", region.gradients, self.state.field[region.rows])
            rows.append(field_rows)
            left.append(
                region.table(zone.narrowing)[..., None] * np.einsum("eqai,eqi->eqa", region.gradients, gradient)
            )
        weighted = (np.concatenate(left, axis=2) * region.weights[..., None]).transpose(0, 2, 1)
        return np.hstack(rows), np.hstack(columns), np.ascontiguousarray(weighted) @ np.concatenate(right, axis=2)


def dissipation_slopes(before: State, after: State) -> tuple[Array, Array]:
    """Of the energy that is spent between two states, by the dofs and by the field's nodal values of the second."""
    by_dofs, by_field = np.zeros(len(after.displacement)), np.zeros(len(after.field))
    if before.joints and after.joints:
        by_dofs += after.joints.dissipation_slopes(before.joints)
    deformed = dict(zip(after.domain.regions, after.regions))
    gains = {imposed.region: imposed.gain[:, None] for imposed in after.imposed}
    for region, old, new in changes(before, after):
        if (slopes := region.material.dissipation_gradient(old, new)) is None:
            continue
        assert slopes.by_strain is not None
        zone = _Zone(deformed[region], slopes.points, whole=True)  # That costs less than cutting a zone out.
        by_dofs += zone.region.forces(gains.get(region, 1.0) * zone.spread(slopes.by_strain), len(by_dofs))
        if slopes.by_field is not None and isinstance(zone.region, Solid):
            by_field += zone.region.integrate(zone.spread(slopes.by_field), len(by_field))
    return processes.assembled(by_dofs), processes.assembled(by_field)
