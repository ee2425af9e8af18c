"""The frames of a job, their .pvd, and model.vtu."""

import math
from dataclasses import dataclass, field

import numpy as np

from ifsim.arrays import Array
from ifsim.fem.crack_width import CrackWidths
from ifsim.fem.domain import Domain
from ifsim.fem.loads import nodal_forces
from ifsim.fem.recovery import element_means, nodal_average
from ifsim.linalg.factor import Sparse
from ifsim.materials.quantities import CRACK_WIDTH, STRESS, Quantity
from ifsim.model.steps import Course, Velocity
from ifsim.output import vtu
from ifsim.output.folder import UNREFINED, Folder
from ifsim.solvers.analysis import Analysis
from ifsim.solvers.progress import Increment

_FRAMES_A_STEP = 50
_MOST_SETS = 200


@dataclass
class FrameRecord:
    """What has been written, and what the schedule remembers. `latest` counts increments through all steps."""

    frames: list[tuple[float, str]] = field(default_factory=list)
    latest: int = 0
    step: int = 0
    mark: int = 0
    load: float = 0.0
    dissipation: float = 0.0


class Frames:
    def __init__(
        self, folder: Folder, name: str, domain: Domain, record: FrameRecord, widths: CrackWidths | None
    ) -> None:
        self._folder, self._name, self.record = folder, name, record
        self.move_to(domain, widths)
        self._write_collection()
        listed = {name for _, name in record.frames}
        folder.remove([name for name in folder.names if name.startswith("frames/") and name not in listed])

    def move_to(self, domain: Domain, widths: CrackWidths | None) -> None:
        self._domain, model, mesh = domain, domain.model, domain.mesh
        materials = np.empty(mesh.element_count, dtype=np.int32)
        for section in model.sections:
            materials[section.elements] = model.materials.index(section.material) + 1
        ids = vtu.compact(np.concatenate([block.ids for block in mesh.blocks]))
        cells = {"MATERIAL": materials, "ELEMENT_ID": ids}
        if model.refinement:
            forest = model.refinement.forest
            roots = vtu.compact(np.concatenate([block.ids for block in forest.roots.blocks]))
            cells |= {"PARENT_ID": roots[forest.root_of], "HALVINGS": forest.levels.astype(np.uint8)}
        self._grid = vtu.Grid(mesh, {"NODE_ID": vtu.compact(mesh.node_ids)}, cells)
        self._averages: dict[tuple[int, ...], Sparse] = {}
        self._widths = widths

    def _write_collection(self) -> None:
        self._folder.write(f"{self._name}.pvd", vtu.collection(self.record.frames))

    def due(self, increment: Increment, load: float, peak: float) -> bool:
        """`load` and `peak` are those of the load-displacement curve, which paces the frames of a riks step."""
        record, step = self.record, self._domain.model.steps[increment.step - 1]
        if record.step != increment.step:
            record.step, record.mark = increment.step, 0
        frequency, spacing = step.output.frequency, step.output.spacing(step.incrementation.period)
        if frequency is not None:
            due = frequency > 0 and increment.number % frequency == 0
        elif step.output.points is not None:
            points = step.output.points.in_step(increment.time - increment.step_time)
            mark = int(
                np.count_nonzero((points > 1e-12 * increment.time) & (points <= increment.step_time * (1 + 1e-9)))
            )
            due, record.mark = mark > record.mark, mark
        elif spacing is None and increment.load_factor is not None:
            moved = abs(load - record.load) / (peak or 1) + (increment.dissipation - record.dissipation) / (
                abs(increment.work) or 1
            )
            due = moved > 4 / _FRAMES_A_STEP
        else:
            mark = math.floor(increment.step_time / (spacing or step.incrementation.period / _FRAMES_A_STEP) + 1e-9)
            due, record.mark = mark > record.mark, mark
        if due or increment.last_of_step:
            record.load, record.dissipation = load, increment.dissipation
        return due or increment.last_of_step

    def write(self, analysis: Analysis) -> None:
        """The committed state, unless it has its frame already."""
        count = analysis.progress.increments
        if count == self.record.latest:
            return
        name = f"frames/frame_{count:06d}.vtu"
        self._folder.write(name, self._grid.file(*self._arrays(analysis), 'Scalars="DAMAGE" Vectors="U" Tensors="S"'))
        self.record.frames.append((analysis.progress.time, name))
        self.record.latest = count
        self._write_collection()

    def _at_nodes(self, quantity: Quantity, values: Array) -> Array:
        """Only the regions that have the quantity count, so that their neighbours do not dilute it."""
        numbers = tuple(self._domain.outputs[quantity])
        if numbers not in self._averages:
            self._averages[numbers] = nodal_average(self._domain, [self._domain.regions[n] for n in numbers])
        nodal = self._averages[numbers] @ values
        if quantity.tensor:
            nodal, given = np.zeros((len(nodal), 6)), nodal
            nodal[:, : given.shape[1]] = given
            nodal[:, 3:] /= 1 + quantity.strain
        return np.clip(nodal, *quantity.bounds) if quantity.bounds else nodal

    def _arrays(self, analysis: Analysis) -> tuple[dict[str, Array], dict[str, Array]]:
        """Those of the points, and those of the cells."""
        domain, state, progress = self._domain, analysis.state, analysis.progress
        vectors = {"U": state.displacement, "RF": analysis.reactions}
        points, cells = {name: vtu.spatial(domain.by_node(vector)) for name, vector in vectors.items()}, {}
        for quantity in domain.outputs:
            values = state.output(quantity)
            if quantity.at_nodes:
                points[quantity.name] = self._at_nodes(quantity, values)
            if quantity.in_cells:
                cells[quantity.name] = element_means(domain, values)
        if self._widths:
            cells[CRACK_WIDTH.name] = self._widths.in_elements(state)
        if domain.field is not None and (progress.handed_over or not progress.network_started):
            points[domain.field.quantity.name][domain.field.nodes] = state.field
        xx, yy, zz, xy, yz, xz = points[STRESS.name].T
        points["MISES"] = np.sqrt(((xx - yy) ** 2 + (yy - zz) ** 2 + (zz - xx) ** 2) / 2 + 3 * (xy**2 + yz**2 + xz**2))
        return points, cells

    def write_model(self) -> None:
        """Supports and loads of all steps together, each at its full value; then the sets, as masks."""
        domain, model = self._domain, self._domain.model
        fixed, moved, loaded = np.zeros((3, domain.size))
        start = 0.0
        for step in model.steps:
            for condition in step.prescribed:
                fixed[condition.dofs] = 1
                if isinstance(condition.course, Velocity):
                    moved[condition.dofs] += condition.value * condition.course.travel(
                        start, step.incrementation.period
                    )
                else:
                    moved[condition.dofs] = condition.value or moved[condition.dofs]
            start += step.incrementation.period
            own = nodal_forces(domain, (load for load in step.loads if load.course not in (Course.HOLD, Course.FADE)))
            loaded = np.where(own != 0, own, loaded)
        vectors = {"SUPPORT": fixed, "PRESCRIBED_U": moved, "LOAD": loaded}
        point_data = {name: vtu.spatial(domain.by_node(values)) for name, values in vectors.items()}
        point_data |= _masks("NSET", model.node_sets, len(domain.mesh.node_ids))
        self._folder.write(
            "model.vtu", self._grid.file(point_data, _masks("ELSET", model.element_sets, domain.mesh.element_count))
        )
        if model.refinement:
            self._folder.write(UNREFINED, vtu.Grid(model.unrefined.mesh, {}, {}).file({}, {}))


def _masks(prefix: str, sets: dict[str, Array], size: int) -> dict[str, Array]:
    """Each mask is as long as the mesh, so a deck with thousands of sets gets its first ones only."""
    return {
        f"{prefix}_{name}": np.bincount(sets[name], minlength=size).astype(np.uint8) for name in list(sets)[:_MOST_SETS]
    }
