"""The whole body as regions. Points are numbered through the regions in order, those of the field first."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import scipy.sparse

from ifsim.arrays import Array, Indices
from ifsim.fem.assembly import incidence_of, joined, total
from ifsim.fem.fields.helmholtz import Helmholtz
from ifsim.fem.fields.phase import Phase
from ifsim.fem.imposed.strain import Imposition
from ifsim.fem.interfaces.operator import Interfaces
from ifsim.fem.matrices import IncrementalMatrix, product
from ifsim.fem.members.choice import member_regions
from ifsim.fem.members.regions import Fibred
from ifsim.fem.points import WholeBody
from ifsim.fem.terms.choice import regions_of
from ifsim.fem.terms.region import Blocks, Region
from ifsim.fem.terms.solid import Solid
from ifsim.linalg.factor import Sparse
from ifsim.machine import processes
from ifsim.materials.cells import Cells, Extents
from ifsim.materials.quantities import STANDARD, Quantity
from ifsim.materials.response import Response
from ifsim.mesh.quadrature import rule
from ifsim.mesh.refinement_tree import RefinementTree
from ifsim.model.model import Model

# Entries of the stiffness. In a larger model, memory counts for more than the time that keeping it would save.
_MOST_INCREMENTAL = 20_000_000


class Domain:
    """With the process that `owners` gives each element, it has this one's. Its matrices and forces are then shares."""

    def __init__(self, model: Model, owners: Indices | None = None) -> None:
        owned = None if owners is None else owners == processes.rank()
        self.model, self.mesh, self.size = model, model.mesh, model.numbering.size
        regions, self.point_count = [], 0
        for region in sorted(
            [*regions_of(model, owned), *member_regions(model)], key=lambda region: not region.material.has_field
        ):
            regions.append(replace(region, first_point=self.point_count))
            self.point_count += region.weights.size
        first = [region for region in regions if isinstance(region, Solid) and region.material.has_field]
        tree = model.refinement.tree if model.refinement else None
        self.field = (Helmholtz if first[0].material.averaging else Phase)(first, self.size, tree) if first else None
        self.regions: list[Region] = [*(self.field.regions if self.field else ()), *regions[len(first) :]]
        self.whole = WholeBody(self.regions, owned)
        self.pair(np.zeros(self.size * bool(model.contacts)))

    def pair(self, displacement: Array) -> None:
        """Find what touches what in this shape. All states and matrices from before belong to other interfaces."""
        self.paired_at, self.interfaces = displacement, Interfaces.of(self.model, displacement)

    @cached_property
    def impositions(self) -> list[Imposition]:
        """One for each region, or none at all."""
        initial = self.nodal_temperatures(self.model.temperatures_at(0.0))
        return [Imposition(self.model, region, initial) for region in self.regions] if self.model.imposes_strain else []

    def nodal_temperatures(self, given: Array) -> Array:
        """From those of the deck's own nodes."""
        if self.model.heating is None:
            return given
        completed = self.model.heating.completed(given)
        return completed if len(completed) == len(self.mesh.node_ids) else self._prolongation @ completed

    @cached_property
    def _prolongation(self) -> Sparse:
        assert self.model.refinement is not None
        tree = self.model.refinement.tree
        return tree.prolongation(RefinementTree.of(tree.roots))

    @property
    def helmholtz(self) -> Helmholtz | None:
        """The field's equation, if it is that of the nonlocal strain."""
        return self.field if isinstance(self.field, Helmholtz) else None

    @property
    def linear(self) -> bool:
        """Whether no material can change."""
        joints = any(interface.law.process for interface in self.model.interfaces)
        return not joints and not any(region.material.process for region in self.regions)

    @property
    def softens_smoothly(self) -> bool:
        """Whether it has a field, and no points that crack on their own."""
        return self.field is not None and all(r.material.has_field or not r.material.cracks for r in self.regions)

    @cached_property
    def outputs(self) -> dict[Quantity, dict[int, Callable[[Response], Array]]]:
        """For each quantity of the results, how it is read in each region that has it, by the region's number."""
        outputs: dict[Quantity, dict[int, Callable[[Response], Array]]] = {quantity: {} for quantity in STANDARD}
        for number, region in enumerate(self.regions):
            for quantity, read in region.outputs().items():
                outputs.setdefault(quantity, {})[number] = read
        return outputs

    @cached_property
    def interface_quantities(self) -> list[Quantity]:
        laws = [
            *(each.law for each in self.model.interfaces),
            *(law for each in self.model.contacts for law in each.laws),
        ]
        return list(dict.fromkeys(quantity for law in laws for quantity in law.outputs()))

    @cached_property
    def cells(self) -> list[Cells]:
        found = [region.cells(self.mesh.coordinates, self.model.axisymmetric) for region in self.regions]
        for number, region in enumerate(self.regions):
            if region.part_of:
                sizes = processes.summed(float(region.sizes.sum()) * (not region.whole.copy))
                extents = Extents(processes.highest(found[number].diameter), sizes / len(region.whole.elements))
                found[number] = replace(found[number], whole=extents)
        return found

    @cached_property
    def weights(self) -> Array:
        return joined(region.point_volumes for region in self.regions)

    def lumped(self, density: Callable[[Region], float]) -> Array:
        """Each node's mass. The diagonal of the mass matrix is scaled up, so that no node gets a negative one."""
        masses = np.zeros(len(self.mesh.node_ids))
        for region in self.regions:
            points, weights = rule(region.shape)
            shares = weights @ region.shape.functions(points) ** 2
            parts = np.outer(density(region) * region.volumes, shares / shares.sum())
            masses += np.bincount(region.nodes.ravel(), parts.ravel(), len(masses))
        return masses

    @cached_property
    def nodal_volumes(self) -> Array:
        return self.lumped(lambda region: 1.0)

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
    def elements_of_points(self) -> Indices:
        return joined(np.repeat(region.elements, len(region.functions)) for region in self.regions)

    def place_of(self, point: int) -> tuple[int, list[float]]:
        """The id of the deck's element that has this integration point, and the point's coordinates."""
        return self.id_of(self.elements_of_points[point]), self.positions[point].tolist()

    def id_of(self, element: Indices) -> int:
        ids = np.concatenate([block.ids for block in self.model.unrefined.mesh.blocks])
        return int(ids[self.model.roots_of(element)])

    def place_of_highest(self, region: Region, values: Array) -> tuple[int, list[float]]:
        """Of these values at the points of a region, in all processes."""
        own = float(values.max()), self.place_of(region.first_point + int(values.argmax()))
        return max(processes.collected(own), key=lambda each: each[0])[1]

    def by_node(self, vector: Array) -> Array:
        """The translations of a dof vector, (nodes, dimension)."""
        return self.model.numbering.by_node(vector)

    @cached_property
    def block_count(self) -> int:
        """The rows of its `Blocks`."""
        beyond = self.mesh.members or self.model.couplings
        return -(-self.size // self.mesh.dimension) if beyond else len(self.mesh.node_ids)

    def by_block(self, vector: Array) -> Array:
        """A dof vector as the regions take it, (blocks, dimension)."""
        length = self.block_count * self.mesh.dimension
        padded = vector[:length] if length <= len(vector) else np.append(vector, np.zeros(length - len(vector)))
        return padded.reshape(-1, self.mesh.dimension)

    def times(self, values: Array, vector: Array) -> Array:
        """The product of the matrix that has these blocks."""
        rows = self.by_block(vector)
        return product(Blocks(*self.neighbours, values), rows, max(rows.size, self.size))[: self.size]

    def secant_forces(self, integrities: Sequence[Array], displacement: Array, regions: Sequence[Region] = ()) -> Array:
        """The secant stiffness times `displacement`. It is that of these deformed `regions`, if any."""
        if incremental := self.incremental.get("stiffness"):
            return self.times(incremental.at(integrities), displacement)
        rows = self.by_block(displacement)
        return total(r.secant_forces(own, rows, self.size) for r, own in zip(regions or self.regions, integrities))

    @cached_property
    def neighbours(self) -> tuple[Indices, Indices]:
        """The CSR pattern of the nodes that share an element."""
        dimension = self.mesh.dimension
        tables = [region.dofs // dimension if isinstance(region, Fibred) else region.nodes for region in self.regions]
        tables += [dofs // dimension for dofs in self.model.couplings]
        incidence = incidence_of(tables, self.block_count)
        pattern = (incidence.T.tocsr() @ incidence).sorted_indices()
        return pattern.indptr.astype(np.int32), pattern.indices.astype(np.int32)

    @cached_property
    def incremental(self) -> dict[str, IncrementalMatrix]:
        """Matrices pay only where a field's iteration makes many products for each state, unlike anchored I-FENN."""
        if self.field is None:
            return {}
        incremental = {"field": self.helmholtz.incremental} if self.helmholtz and not self.helmholtz.constant else {}
        anchored = all(step.solver.anchored for step in self.model.steps)
        plain = self.model.smooth and not self.model.large_rotation
        entries = len(self.neighbours[1]) * self.mesh.dimension**2 * processes.count()
        if plain and not anchored and entries <= _MOST_INCREMENTAL:
            regions, pattern = self.regions, self.neighbours

            def update(number: int, elements: Indices, old: Array, new: Array, values: Array) -> None:
                regions[number].subset(elements).add_secant_stiffness(new - old, Blocks(*pattern, values))

            sound = self._assembled([np.ones(region.weights.size) for region in regions])
            incremental["stiffness"] = IncrementalMatrix(regions, sound.values, update)
        return incremental

    def secant_blocks(self, integrities: Sequence[Array], regions: Sequence[Region] = ()) -> Blocks:
        if incremental := self.incremental.get("stiffness"):
            return Blocks(*self.neighbours, incremental.afresh(integrities))
        return self._assembled(integrities, regions)

    def empty_blocks(self) -> Blocks:
        first, columns = self.neighbours
        return Blocks(first, columns, np.zeros((len(columns), self.mesh.dimension, self.mesh.dimension)))

    def _assembled(self, integrities: Sequence[Array], regions: Sequence[Region] = ()) -> Blocks:
        blocks = self.empty_blocks()
        for region, integrity in zip(regions or self.regions, integrities):
            region.add_secant_stiffness(integrity, blocks)
        return blocks

    def from_blocks(self, blocks: Array) -> Sparse:
        first, columns = self.neighbours
        matrix = scipy.sparse.bsr_array((blocks, columns, first), (self.block_count * self.mesh.dimension,) * 2).tocsr()
        matrix.resize(self.size, self.size)
        return matrix
