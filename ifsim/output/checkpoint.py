"""All that `--resume` needs to go on as if the run had never stopped."""

from collections import defaultdict
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ifsim.arrays import Array
from ifsim.errors import InputError, counted
from ifsim.fem.domain import Domain
from ifsim.fem.loads import Origin
from ifsim.fem.state import NOTHING, FieldValues, State
from ifsim.machine import archive
from ifsim.model import earlier
from ifsim.model.identity import fingerprints
from ifsim.model.model import Model
from ifsim.model.refined import refined
from ifsim.output.curve import CurveRecord
from ifsim.output.frames import FrameRecord
from ifsim.output.history import FILES, HistoryRecord
from ifsim.output.peak import Summit
from ifsim.output.stored_names import EFFORT, PROGRESS
from ifsim.solvers.analysis import Analysis
from ifsim.solvers.iterations.damped_newton import Scales
from ifsim.solvers.iterations.stepper import Past
from ifsim.solvers.progress import Energies
from ifsim.solvers.remembered import recall, remembered
from ifsim.solvers.stepping.path_point import Point, Push

NAME, _KIND, _FORMAT = "checkpoint.ifsim", "checkpoint", 4


def _state_arrays(state: State, prefix: str = "") -> dict[str, Array]:
    """An array at points runs through all regions. It has zeros where a region lacks it, or has fewer components."""
    parts: dict[str, list[tuple[slice, Array]]] = defaultdict(list)
    for region, response in state:
        own = response.history if response.given.field is None else response.history | {"driving": response.given.field}
        for name, values in own.items():
            parts[name].append((region.points, values))
    arrays = {"displacement": state.displacement, "nonlocal_strain": state.field, "force": state.force}
    for name, pieces in parts.items():
        arrays[name] = np.zeros((state.domain.point_count, *max(values.shape[1:] for _, values in pieces)))
        for points, values in pieces:
            arrays[name][_place(points, values)] = values
    return {prefix + name: values for name, values in arrays.items()}


def _place(points: slice, like: Array) -> tuple[slice, ...]:
    return (points, *map(slice, like.shape[1:]))


def _stored_state(domain: Domain, arrays: dict[str, Array]) -> State:
    histories = [
        {
            name: arrays[name][_place(region.points, like)].copy()
            for name, like in region.material.virgin_history(0, region.components).items()
        }
        for region in domain.regions
    ]
    field = FieldValues(arrays.get("driving", NOTHING), arrays["nonlocal_strain"])
    return State.of(domain, arrays["displacement"], field, histories, arrays["force"])


def _under(prefix: str, arrays: dict[str, Array]) -> dict[str, Array]:
    return {name.removeprefix(prefix): values for name, values in arrays.items() if name.startswith(prefix)}


def _point_record(point: Point) -> list[Any]:
    """Its numbers by their places, so that no name in the code is part of the format."""
    sizes = [point.duration, point.length, point.reach]
    return [point.time, list(point.energies), list(point.scales), sizes, point.damped, point.push and list(point.push)]


def _stored_point(record: list[Any], state: State, arrays: dict[str, Array]) -> Point:
    time, energies, scales, (duration, length, reach), damped, push = record
    point = Point(state, time, arrays["applied"], Energies(*energies), Scales(*scales), arrays["change"])
    return replace(point, duration=duration, length=length, reach=reach, damped=damped, push=push and Push(*push))


def pack(
    analysis: Analysis, digests: list[str], history: HistoryRecord, frames: FrameRecord, seconds: dict[str, float]
) -> bytes:
    stepper, origin, progress = analysis.stepper, analysis.origin, analysis.progress
    assert stepper is not None
    arrays = _state_arrays(analysis.state) | {
        "applied": analysis.applied,
        "reactions": analysis.reactions,
        "origin": origin.displacement,
        "fading": origin.fading,
    }
    description: dict[str, Any] = {
        "fingerprints": digests[: progress.step + 2],
        "progress": PROGRESS.stored(progress),
        "effort": EFFORT.stored(analysis.effort),
        "origin": {"time": origin.time, "levels": list(origin.levels.items())},
        "past": [],
        "history": asdict(history),
        "frames": asdict(frames),
        "seconds": seconds,
    }
    if refinement := analysis.model.refinement:
        description["splits"] = len(refinement.forest.splits)
        arrays |= {f"split.{index}": elements for index, elements in enumerate(refinement.forest.splits)}
    if analysis.path:
        description["path"] = [_point_record(point) for point in analysis.path.ahead]
        for index, point in enumerate(analysis.path.ahead):
            arrays |= {f"path.{index}.applied": point.applied, f"path.{index}.change": point.change}
            arrays |= {} if point.state is analysis.state else _state_arrays(point.state, f"path.{index}.")
    if not progress.step_finished:
        description["past"] = [(past.time, past.dissipation) for past in stepper.past]
        arrays |= {f"past.{index}": past.vector for index, past in enumerate(stepper.past)}
    if analysis.stream is not None and not progress.handed_over and not analysis.stream.exhausted:
        description["stream"], buffers = analysis.stream.state()
        arrays |= {f"stream.{name}": values for name, values in buffers.items()}
    if analysis.forecast is not None and stepper.solver.anchored and not progress.step_finished:
        description["forecast"] = [time for time, _ in analysis.forecast.past]
        arrays |= {f"forecast.{index}": strain for index, (_, strain) in enumerate(analysis.forecast.past)}
        arrays["watched"] = analysis.forecast.watched
    if (stepper.system.rough or stepper.solver.anchored) and not (
        progress.step_finished and progress.step + 1 == len(analysis.model.steps)
    ):
        arrays |= remembered(stepper.system)
    return archive.pack(_KIND, _FORMAT, description, arrays)


@dataclass
class Checkpoint:
    description: dict[str, Any]
    arrays: dict[str, Array]

    @staticmethod
    def load(folder: Path, model: Model) -> "Checkpoint":
        """Raises InputError if the model has changed in what was already solved, or the results are incomplete."""
        advice = "Run without --resume to start again"
        try:
            checkpoint = Checkpoint(*archive.unpack(folder / NAME, _KIND, _FORMAT))
        except archive.Unreadable as error:
            raise InputError(f"cannot resume: {error}. {advice}") from None
        current = [*fingerprints(checkpoint.as_begun(model)[0]), ""]
        older = "beginnings" not in checkpoint.description["history"]
        upgraded = ". If the deck is the same, this release has corrected its answer: see the changelog" * older
        for index, stored in enumerate(checkpoint.description["fingerprints"]):
            if stored != current[min(index, len(current) - 1)]:
                part = (
                    f"the increments, conditions or loads of step {index}"
                    if index
                    else "the mesh, sections, materials or constraints"
                )
                raise InputError(
                    f"cannot resume: the model has changed since the checkpoint in {folder}, in {part}. "
                    f"Only solver settings, output and later steps may change{upgraded}. {advice}"
                )
        for name, rows in zip(FILES, checkpoint.history.rows):
            if not (folder / name).is_file() or (folder / name).read_bytes().count(b"\n") <= rows:
                raise InputError(f"cannot resume: {folder / name} is missing or has lost rows. {advice}")
        return checkpoint

    def refined(self, model: Model) -> Model:
        """On the mesh that the run had reached."""
        if model.refinement is None:
            return model
        forest = model.refinement.forest
        for index in range(len(forest.splits), self.description["splits"]):
            forest = forest.split(self.arrays[f"split.{index}"])
        return model if forest is model.refinement.forest else refined(model, forest)

    def as_begun(self, model: Model) -> tuple[Model, list[str]]:
        """`model` as the run's own release read and solved it. And in words, what that changes."""
        model, changes = earlier.as_begun(model, self.description["fingerprints"])
        older = "hand_overs" not in self.description["progress"]
        used = self.description["history"].get("largest_network_error") is not None
        if not (older and used) or not any(step.solver.anchored for step in model.steps):
            return model, changes
        steps = tuple(replace(step, solver=replace(step.solver, anchor=False)) for step in model.steps)
        return replace(model, steps=steps), [*changes, "no anchor"]

    @property
    def history(self) -> HistoryRecord:
        stored = dict(self.description["history"])
        if not self.of_format_1:
            curve = CurveRecord(**stored["curve"] | {"summit": Summit(**stored["curve"]["summit"])})
        else:
            # Format 1 has only the largest load and the last one.
            progress, largest = self.description["progress"], stored.pop("peak")
            last = largest | {
                "step": progress["step"] + 1,
                "increment": progress["increment"],
                "time": progress["time"],
            }
            last["load"] = stored.pop("load")
            curve = CurveRecord(last=last, cracked=progress["dissipation"] > 0)
            curve.summit.add(largest)
            curve.summit.add(last)
        stored["curve"] = curve
        return HistoryRecord(**stored)

    @property
    def of_format_1(self) -> bool:
        return "curve" not in self.description["history"]

    @property
    def frames(self) -> FrameRecord:
        return FrameRecord(**self.description["frames"])

    def restore(self, analysis: Analysis) -> None:
        description, arrays = self.description, self.arrays
        analysis.progress, analysis.effort = (
            PROGRESS.restored(description["progress"]),
            EFFORT.restored(description["effort"]),
        )
        analysis.state = _stored_state(analysis.domain, arrays)
        analysis.applied, analysis.reactions = arrays["applied"], arrays["reactions"]
        origin = description["origin"]
        analysis.origin = Origin(origin["time"], arrays["origin"], arrays["fading"], dict(origin["levels"]))
        past = [Past(time, spent, arrays[f"past.{index}"]) for index, (time, spent) in enumerate(description["past"])]
        stepper = analysis.open_step()
        stepper.past = past or stepper.past
        if analysis.path and "path" in description:
            analysis.path.points = []
            for index, record in enumerate(description["path"]):
                own = _under(f"path.{index}.", arrays)
                state = _stored_state(analysis.domain, own) if "force" in own else analysis.state
                analysis.path.points.append(_stored_point(record, state, own))
        elif analysis.path:
            analysis.progress.steps_as_increments = True
        if count := description["progress"].get("unbalanced"):
            analysis.progress.warn(
                f"the run began with {counted(count, 'increment')} out of balance: see imbalance in history.csv, or "
                "run without --resume for today's answer"
            )
        if analysis.forecast is not None and "forecast" in description:
            analysis.forecast.past = [(time, arrays[f"forecast.{i}"]) for i, time in enumerate(description["forecast"])]
            analysis.forecast.watch(arrays["watched"])
        recall(stepper.system, analysis.state, arrays)
        if analysis.stream is not None and analysis.domain.field is not None:
            buffers = _under("stream.", arrays)
            equivalent = analysis.domain.field.sources(analysis.state.given)
            analysis.stream.restore(description.get("stream"), buffers, analysis.progress.increments, equivalent)
