"""What the frames and model.vtu of one mesh hold."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ifsim.arrays import Array
from ifsim.fem.assembly import joined
from ifsim.fem.crack_width import CrackWidths
from ifsim.fem.domain import Domain
from ifsim.fem.loads import nodal_forces
from ifsim.fem.recovery import element_means, nodal_average, over_sections
from ifsim.fem.state import State
from ifsim.linalg.factor import Sparse
from ifsim.machine import processes
from ifsim.materials.quantities import CRACK_WIDTH, TEMPERATURE, Quantity
from ifsim.model.steps import DefaultAmplitude, Relative
from ifsim.output import vtu
from ifsim.output.members import kinds_and_axes, section_forces

_MOST_SETS = 200
_SIDES, _BY_SIDE = {"_TOP": 1, "_BOTTOM": -1}, ("S", "E", "DAMAGE", "DAMAGET", "DAMAGEC", "PEEQ", "PEEQT")


class Content:
    def __init__(self, domain: Domain, widths: CrackWidths | None) -> None:
        self._domain, self._widths = domain, widths
        self._averages: dict[tuple[int, ...], Sparse] = {}

    @cached_property
    def _grid(self) -> vtu.Grid:
        model, mesh = self._domain.model, self._domain.mesh
        materials = np.empty(mesh.element_count, dtype=np.int32)
        for section in model.sections:
            materials[section.elements] = model.materials.index(section.material) + 1
        ids = vtu.compact(np.concatenate([block.ids for block in mesh.blocks]))
        cells = {"MATERIAL": materials, "ELEMENT_ID": ids}
        if mesh.members:
            cells |= kinds_and_axes(self._domain)
        if model.refinement:
            tree = model.refinement.tree
            roots = vtu.compact(np.concatenate([block.ids for block in tree.roots.blocks]))
            cells |= {"PARENT_ID": roots[tree.root_of], "HALVINGS": tree.levels.astype(np.uint8)}
        return vtu.Grid(mesh, {"NODE_ID": vtu.compact(mesh.node_ids)}, cells)

    def _at_nodes(self, quantity: Quantity, values: Array, present: Array | None, side: int = 0) -> Array:
        """Only the regions that have the quantity count, and the `present` points, so that others do not dilute it."""
        numbers = tuple(self._domain.outputs[quantity])
        if numbers not in self._averages:
            self._averages[numbers] = nodal_average(self._domain, [self._domain.regions[n] for n in numbers])
        values = over_sections(self._domain, values, side) if self._domain.mesh.members else values
        nodal = processes.assembled(self._averages[numbers] @ values)
        if present is not None:
            nodal = (nodal.T / np.maximum(self._averages[numbers] @ present, 1e-9)).T
        if quantity.tensor:
            nodal, given = np.zeros((len(nodal), 6)), nodal
            nodal[:, : given.shape[1]] = given
            nodal[:, 3:] /= 1 + quantity.strain
        return np.clip(nodal, *quantity.bounds) if quantity.bounds else nodal

    def frame(self, state: State, reactions: Array, nodal_field: bool) -> Iterator[bytes]:
        """`nodal_field` is false where a network has given the field at the points alone."""
        domain, vectors = (
            self._domain,
            {"U": state.displacement, "RF": self._domain.model.numbering.in_global_axes(reactions)},
        )
        points, cells = {name: vtu.spatial(domain.by_node(vector)) for name, vector in vectors.items()}, {}
        present = (
            joined(imposed.present for imposed in state.imposed) if domain.model.staged and state.imposed else None
        )
        for quantity in domain.outputs:
            values = state.output(quantity)
            if quantity.at_nodes:
                points[quantity.name] = self._at_nodes(quantity, values, present)
            for suffix, side in _SIDES.items() if len(domain.mesh.turning) and quantity.name in _BY_SIDE else ():
                points[quantity.name + suffix] = self._at_nodes(quantity, values, present, side)
            if quantity.in_cells:
                cells[quantity.name] = element_means(domain, values)
        if present is not None:
            cells["STATUS"] = element_means(domain, present).round().astype(np.uint8)
        if domain.model.heating:
            points[TEMPERATURE.name] = domain.nodal_temperatures(state.ambient.temperatures)
        points |= {quantity.name: values for quantity, values in state.interface_outputs().items()}
        if self._widths:
            cells[CRACK_WIDTH.name] = self._widths.in_elements(state)
        if domain.field is not None and nodal_field:
            points[domain.field.quantity.name][domain.field.nodes] = state.field
        if domain.mesh.members:
            at_nodes, in_cells = section_forces(state)
            points, cells = points | at_nodes | {"UR": self._rotations(state.displacement)}, cells | in_cells
        points["MISES"] = np.max(
            [_mises(points[name]) for name in ("S", "S_TOP", "S_BOTTOM") if name in points], axis=0
        )
        if not processes.is_first():
            return iter(())
        return self._grid.file(points, cells, 'Scalars="DAMAGE" Vectors="U" Tensors="S"')

    def _rotations(self, vector: Array) -> Array:
        numbering = self._domain.model.numbering
        rotations = np.zeros((numbering.node_count, 3))
        rotations[numbering.reference_nodes] = numbering.rotation_vectors(vector)
        return rotations

    def model(self) -> Iterator[bytes]:
        """Supports and loads of all steps together, each at its full value; then the sets, as masks."""
        domain, model, numbering = self._domain, self._domain.model, self._domain.model.numbering
        fixed, moved, loaded = np.zeros((3, domain.size))
        start = 0.0
        for step in model.steps:
            sought = step.eigenproblem
            for condition in (sought or step).prescribed:
                fixed[condition.dofs] = 1
                if isinstance(condition.amplitude, Relative):
                    moved[condition.dofs] += condition.value * condition.amplitude.travel(
                        start, step.incrementation.period
                    )
                else:
                    moved[condition.dofs] = condition.value or moved[condition.dofs]
            start += step.duration
            own = nodal_forces(
                domain,
                (
                    load
                    for load in (sought or step).loads
                    if load.amplitude not in (DefaultAmplitude.HOLD, DefaultAmplitude.FADE)
                ),
            )
            loaded = np.where(own != 0, own, loaded)
        if not processes.is_first():
            return iter(())
        vectors = {"SUPPORT": fixed, "PRESCRIBED_U": moved, "LOAD": loaded}
        point_data = {
            name: vtu.spatial(domain.by_node(numbering.in_global_axes(values))) for name, values in vectors.items()
        }
        point_data |= _masks("NSET", model.node_sets, len(domain.mesh.node_ids))
        return self._grid.file(point_data, _masks("ELSET", model.element_sets, domain.mesh.element_count))


def _mises(stress: Array) -> Array:
    xx, yy, zz, xy, yz, xz = stress.T
    return np.sqrt(((xx - yy) ** 2 + (yy - zz) ** 2 + (zz - xx) ** 2) / 2 + 3 * (xy**2 + yz**2 + xz**2))


def _masks(prefix: str, sets: dict[str, Array], size: int) -> dict[str, Array]:
    """Each mask is as long as the mesh, so a deck with thousands of sets gets its first ones only."""
    return {
        f"{prefix}_{name}": np.bincount(sets[name], minlength=size).astype(np.uint8) for name in list(sets)[:_MOST_SETS]
    }
