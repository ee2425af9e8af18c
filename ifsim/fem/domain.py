"""The whole body as regions. Point arrays run through the regions in order, those with *Nonlocal first."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property, reduce

import numpy as np
import scipy.sparse

from ifsim.arrays import Array, Indices
from ifsim.fem.region import Region
from ifsim.linalg.factor import Sparse
from ifsim.model.mesh import distinct
from ifsim.model.model import Model
from ifsim.model.quadrature import rule


class Domain:
    def __init__(self, model: Model) -> None:
        self.model, self.mesh, self.size = model, model.mesh, model.numbering.size
        regions = sorted(_regions(model), key=lambda region: region.material.interaction is None)
        averaged = [region.nodes.ravel() for region in regions if region.material.interaction]
        self.nonlocal_nodes = distinct(np.concatenate([np.zeros(0, dtype=int), *averaged]))
        numbers = np.zeros(len(self.mesh.node_ids), dtype=np.uint32)
        numbers[self.nonlocal_nodes] = np.arange(len(self.nonlocal_nodes))
        self.regions, self.point_count = [], 0
        for region in regions:
            rows = numbers[region.nodes] if region.material.interaction else region.rows
            self.regions.append(replace(region, rows=rows, first_point=self.point_count))
            self.point_count += region.weights.size
        self.nonlocal_regions = self.regions[: len(averaged)]
        self.nonlocal_points = sum(region.weights.size for region in self.nonlocal_regions)
        self.localizing = any(r.material.interaction and r.material.interaction.localizing for r in self.regions)
        self.thresholds = joined(
            np.full(r.weights.size, r.material.damage.law.threshold if r.material.damage else np.inf)
            for r in self.regions
        )

    @cached_property
    def weights(self) -> Array:
        return joined(region.weights for region in self.regions)

    @cached_property
    def thickness(self) -> Array:
        """Of each element."""
        thickness = np.empty(self.mesh.element_count)
        for section in self.model.sections:
            thickness[section.elements] = section.thickness
        return thickness

    @cached_property
    def positions(self) -> Array:
        """Coordinates of the integration points."""
        return np.concatenate(
            [(r.functions @ self.mesh.coordinates[r.nodes]).reshape(-1, self.mesh.dimension) for r in self.regions]
        )

    @cached_property
    def coupled_rows(self) -> dict[Region, Indices]:
        """Each region's nonlocal unknowns, numbered after all dofs."""
        return {region: region.rows + np.uint32(self.size) for region in self.regions}

    def element_at(self, point: int) -> int:
        region = next(region for region in self.regions if point < region.points.stop)
        return int(region.elements[(point - region.first_point) // len(region.functions)])

    def by_node(self, vector: Array) -> Array:
        """The translations of a dof vector, (nodes, dimension)."""
        return vector[: self.model.numbering.translations].reshape(-1, self.mesh.dimension)

    def strains(self, displacement: Array) -> Array:
        strain = np.empty((self.point_count, 2 * self.mesh.dimension))
        for region in self.regions:
            region.strains(self.by_node(displacement), region.view(strain))
        return strain

    def forces(self, integrity: Array, strain: Array) -> Array:
        return total(region.forces(region.view(integrity), region.view(strain), self.size) for region in self.regions)

    def stresses(self, integrity: Array, strain: Array) -> Array:
        stress = np.empty_like(strain)
        for region in self.regions:
            np.matmul(
                strain[region.points], region.material.elasticity.matrix(strain.shape[1]), out=stress[region.points]
            )
        damaged = np.flatnonzero(integrity < 1)
        stress[damaged] *= integrity[damaged, None]
        return stress

    def interpolate(self, nodal: Array) -> Array:
        """The nonlocal field at the points where it lives."""
        return joined(region.interpolate(nodal) for region in self.nonlocal_regions)

    def source(self, values: Array) -> Array:
        """The integral of N^T values over the nonlocal regions."""
        return total(
            region.integrate(region.view(values), len(self.nonlocal_nodes)) for region in self.nonlocal_regions
        )

    def helmholtz(self, damage: Array, nodal: Array) -> Array:
        """The Helmholtz matrix times `nodal`, without forming it."""
        fluxes = (
            region.diffuse(interaction(region, region.view(damage))[0], nodal) for region in self.nonlocal_regions
        )
        return self.source(self.interpolate(nodal)) + total(fluxes)

    def helmholtz_matrix(self, damage: Array) -> Sparse:
        parts = []
        for region in self.nonlocal_regions:
            mass = region.weights @ (region.functions[:, :, None] * region.functions[:, None]).reshape(
                len(region.functions), -1
            )
            scales = np.sqrt(region.weights * interaction(region, region.view(damage))[0])
            slopes = (region.gradients * scales[..., None, None]).transpose(0, 2, 1, 3).reshape(*region.rows.shape, -1)
            stiffness = slopes @ slopes.transpose(0, 2, 1).copy()
            parts.append((region.rows, region.rows, stiffness + mass.reshape(stiffness.shape)))
        return assemble(parts, len(self.nonlocal_nodes))

    @cached_property
    def neighbours(self) -> tuple[Indices, Indices]:
        """The CSR pattern of the nodes that share an element."""
        nodes = joined(region.nodes for region in self.regions).astype(np.int32)
        first = np.cumsum(
            np.append(0, joined(np.full(len(r.nodes), r.nodes.shape[1]) for r in self.regions)), dtype=np.int32
        )
        incidence = scipy.sparse.csr_array(
            (np.ones(len(nodes), dtype=bool), nodes, first), (len(first) - 1, len(self.mesh.node_ids))
        )
        pattern = (incidence.T.tocsr() @ incidence).sorted_indices()
        return pattern.indptr.astype(np.int32), pattern.indices.astype(np.int32)

    def stiffness_blocks(self, integrity: Array) -> Array:
        """The secant stiffness, as a (dimension, dimension) block for each entry of `neighbours`."""
        first, columns = self.neighbours
        blocks = np.zeros((len(columns), self.mesh.dimension, self.mesh.dimension))
        for region in self.regions:
            region.add_stiffness(region.view(integrity), first, columns, blocks)
        return blocks

    def from_blocks(self, blocks: Array) -> Sparse:
        first, columns = self.neighbours
        matrix = scipy.sparse.bsr_array((blocks, columns, first), (self.model.numbering.translations,) * 2).tocsr()
        matrix.resize(self.size, self.size)
        return matrix


def interaction(region: Region, damage: Array) -> tuple[Array, Array]:
    assert region.material.interaction is not None
    return region.material.interaction(damage)


def joined(parts: Iterable[Array]) -> Array:
    flat = [part.reshape(-1) for part in parts]
    return flat[0] if len(flat) == 1 else np.concatenate(flat)


def total(parts: Iterable[Array]) -> Array:
    return reduce(np.add, parts)


def assemble(parts: list[tuple[Indices, Indices, Array]], size: int) -> Sparse:
    """A matrix from (rows, columns, element matrices). Zeros are kept, so its pattern does not depend on the values."""
    rows = joined(np.broadcast_to(rows[:, :, None].astype(np.int32), values.shape) for rows, _, values in parts)
    columns = joined(np.broadcast_to(columns[:, None].astype(np.int32), values.shape) for _, columns, values in parts)
    return scipy.sparse.coo_array((joined(values for _, _, values in parts), (rows, columns)), (size, size)).tocsr()


def _regions(model: Model) -> list[Region]:
    groups = defaultdict(list)
    for section in model.sections:
        for block, rows, mask in model.mesh.split(section.elements):
            thickness = np.full(len(rows), section.thickness)
            groups[block, section.material, section.formulation].append(
                (section.elements[mask], block.nodes[rows], thickness)
            )
    regions = []
    for (block, material, formulation), parts in groups.items():
        elements, nodes, thickness = (np.concatenate(arrays) for arrays in zip(*parts))
        points = rule(block.shape, block.reduced)
        regions.append(
            Region.build(block.shape, points, material, formulation, elements, nodes, model.mesh.coordinates, thickness)
        )
    return regions
