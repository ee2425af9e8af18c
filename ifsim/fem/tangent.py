"""The consistent tangent of the residuals, as a product with a vector or as a matrix.

    R_u = integral of B^T (1 - d) C e,    R_e = integral of N^T (ebar - e_eq) + grad N^T g(d) grad ebar

Its secant part covers the body. The part from the growth of damage covers only the elements where damage grows.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse

from ifsim.arrays import Array
from ifsim.fem.domain import Domain, assemble, interaction, total
from ifsim.fem.region import Region
from ifsim.fem.state import Growth, State
from ifsim.linalg.factor import Sparse


@dataclass(frozen=True, eq=False)
class _Zone:
    """Elements where damage grows, with their point arrays."""

    region: Region
    strain: Array
    by_nonlocal: Array | None
    by_strain: Array | None
    interaction_slope: Array | None

    @staticmethod
    def of(growth: Growth, state: State, whole: bool = False) -> "_Zone":
        region = growth.region
        element, point = np.divmod(growth.points - region.first_point, len(region.functions))
        first = np.diff(element, prepend=-1) > 0
        chosen, row = (np.arange(len(region.nodes)), element) if whole else (element[first], np.cumsum(first) - 1)

        def spread(values: Array | None) -> Array | None:
            if values is None:
                return None
            array = np.zeros((len(chosen), len(region.functions), *values.shape[1:]))
            array[row, point] = values
            return array

        localizing = (
            growth.by_nonlocal is not None and region.material.interaction and region.material.interaction.localizing
        )
        slope = interaction(region, region.view(state.damage)[chosen])[1] if localizing else None
        strain = region.view(state.strains.tensor).take(chosen, axis=0)
        return _Zone(region.subset(chosen), strain, spread(growth.by_nonlocal), spread(growth.by_strain), slope)


class Tangent:
    """With `secant`, the growth of damage is left out."""

    def __init__(self, domain: Domain, state: State, secant: bool = False) -> None:
        self._domain, self._state = domain, state
        self._growth = () if secant else state.growth

    @cached_property
    def _zones(self) -> list[_Zone]:
        return [_Zone.of(growth, self._state) for growth in self._growth]

    @property
    def feels_nonlocal_strain(self) -> bool:
        return any(growth.by_nonlocal is not None for growth in self._growth)

    def secant(self, change: Array, with_source: bool) -> tuple[Array, Array]:
        """For a change of displacement: the change of force at fixed damage, and that of the Helmholtz source."""
        domain, state = self._domain, self._state
        size = domain.size + len(domain.nonlocal_nodes) * with_source
        both = total(
            region.linearised(
                region.view(state.integrity),
                region.view(state.strains.slopes),
                domain.coupled_rows[region] if with_source else None,
                domain.by_node(change),
                size,
            )
            for region in domain.regions
        )
        return both[: domain.size], both[domain.size :]

    def add_growth(self, change: Array, nonlocal_change: Array, force: Array, flux: Array | None = None) -> None:
        """Add what the growth of damage does to the change of `force`, and to that of the Helmholtz residual."""
        for zone in self._zones:
            region, growth = zone.region, np.zeros(zone.region.weights.shape)
            if zone.by_nonlocal is not None:
                growth += zone.by_nonlocal * region.interpolate(nonlocal_change)
            if zone.by_strain is not None:
                growth += np.einsum("eqc,eqc->eq", zone.by_strain, region.strains(self._domain.by_node(change)))
            force -= region.forces(growth, zone.strain, len(force))
            if flux is not None and zone.interaction_slope is not None:
                flux += region.diffuse(zone.interaction_slope * growth, self._state.nonlocal_strain)

    def matrix(self, coupled: bool) -> Sparse:
        """Over all dofs and, if `coupled`, the nonlocal unknowns after them."""
        domain, state = self._domain, self._state
        size = domain.size + len(domain.nonlocal_nodes) * coupled
        diagonal = [domain.from_blocks(domain.stiffness_blocks(state.integrity))]
        parts = [self._growth_part(_Zone.of(growth, state, whole=True), coupled) for growth in self._growth]
        if coupled:
            diagonal.append(domain.helmholtz_matrix(state.damage))
            for region in domain.nonlocal_regions:
                source = region.functions.T @ (
                    region.weights[..., None] * region.adjoint(region.view(state.strains.slopes))
                )
                parts.append((domain.coupled_rows[region], region.dofs, -source))
        entries = scipy.sparse.block_diag(diagonal, format="coo")
        return assemble([(entries.row[:, None], entries.col[:, None], entries.data[:, None, None]), *parts], size)

    def _growth_part(self, zone: _Zone, coupled: bool) -> tuple[Array, Array, Array]:
        """Each point adds (residual by damage) (damage by unknowns)^T."""
        region = zone.region
        rows, left = (
            [region.dofs],
            [-region.adjoint(zone.strain @ region.material.elasticity.matrix(zone.strain.shape[2]))],
        )
        columns, right = [], []
        nonlocal_rows = self._domain.size + region.rows.astype(int)
        if zone.by_strain is not None:
            columns.append(region.dofs)
            right.append(region.adjoint(zone.by_strain))
        if zone.by_nonlocal is not None:
            columns.append(nonlocal_rows)
            right.append(zone.by_nonlocal[..., None] * region.functions)
        if coupled and zone.interaction_slope is not None:
            gradient = np.einsum("eqai,ea->eqi", region.gradients, self._state.nonlocal_strain[region.rows])
            rows.append(nonlocal_rows)
            left.append(zone.interaction_slope[..., None] * np.einsum("eqai,eqi->eqa", region.gradients, gradient))
        weighted = (np.concatenate(left, axis=2) * region.weights[..., None]).transpose(0, 2, 1)
        return np.hstack(rows), np.hstack(columns), np.ascontiguousarray(weighted) @ np.concatenate(right, axis=2)
