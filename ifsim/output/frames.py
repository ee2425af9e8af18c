"""When the frames of a job are written, and their .pvd."""

import math
from dataclasses import dataclass, field

import numpy as np

from ifsim.fem.crack_width import CrackWidths
from ifsim.fem.domain import Domain
from ifsim.fem.modal import in_mode
from ifsim.machine import processes, stored_modes
from ifsim.machine.parallel import BackgroundTask
from ifsim.output import vtu
from ifsim.output.content import Content
from ifsim.output.folder import UNREFINED, Folder
from ifsim.solvers.analysis import Analysis
from ifsim.solvers.progress import Increment, Modes

_FRAMES_A_STEP, _AN_INSTANT = 50, 1e-11
# With more points the analysis keeps all cores busy, and a frame beside it would only add to the peak memory.
_MOST_BESIDE = 300_000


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
        self._writer = BackgroundTask()
        self.move_to(domain, widths)
        self._write_collection()
        listed = {name for _, name in record.frames}
        folder.remove([name for name in folder.names if name.startswith("frames/") and name not in listed])

    def move_to(self, domain: Domain, widths: CrackWidths | None) -> None:
        self._domain, self._content = domain, Content(domain, widths)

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
            moved = abs(load - record.load) / (peak or 1) + (increment.energies.dissipation - record.dissipation) / (
                abs(increment.energies.work) or 1
            )
            due = moved > 4 / _FRAMES_A_STEP
        else:
            mark = math.floor(increment.step_time / (spacing or step.incrementation.period / _FRAMES_A_STEP) + 1e-9)
            due, record.mark = mark > record.mark, mark
        if due or increment.last_of_step:
            record.load, record.dissipation = load, increment.energies.dissipation
        return due or increment.last_of_step

    def write(self, analysis: Analysis) -> None:
        """The committed state, unless it has its frame already. It is on disk, and on record, after `finish`."""
        progress, content, count = analysis.progress, self._content, analysis.progress.increments
        if count == self.record.latest:
            return
        name, time = f"frames/frame_{count:06d}.vtu", progress.time
        given = analysis.state, analysis.reactions, progress.network.handed_over or not progress.network.started

        def write() -> None:
            self._folder.write(name, content.frame(*given))
            self.record.frames.append((time, name))
            self._write_collection()

        self._writer.start(write, beside=self._domain.point_count <= _MOST_BESIDE and processes.count() == 1)
        self.record.latest = count

    def write_modes(self, analysis: Analysis, modes: Modes) -> None:
        """They take no time, and ParaView needs a time for each. Those of the last steps count on by 1."""
        self.finish()
        progress, mesh, steps = analysis.progress, self._domain.mesh, self._domain.model.steps
        later = sum(step.duration for step in steps[progress.step :])
        time = max([progress.time, *(time for time, _ in self.record.frames)])
        for number, shape in enumerate(modes.shapes, 1):
            name = f"frames/mode_{progress.step + 1}_{number:04d}.vtu"
            self._folder.write(name, self._content.frame(in_mode(analysis.state, shape), 0 * shape, True))
            self.record.frames.append((time + number * (_AN_INSTANT * (time + later) if later else 1.0), name))
        moves = np.reshape([self._domain.by_node(shape) for shape in modes.shapes], (-1, *mesh.coordinates.shape))
        self._folder.write(stored_modes.name_of(progress.step + 1), [stored_modes.pack(mesh.node_ids, moves)])
        self._write_collection()
        self.record.latest = progress.increments

    def finish(self) -> None:
        self._writer.finish()

    def write_model(self) -> None:
        model = self._domain.model
        self._folder.write("model.vtu", self._content.model())
        if model.refinement:
            self._folder.write(UNREFINED, vtu.Grid(model.unrefined.mesh, {}, {}).file({}, {}))
