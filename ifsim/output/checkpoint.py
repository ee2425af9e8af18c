"""All that `--resume` needs to go on as if the run had never stopped."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ifsim.arrays import Array
from ifsim.errors import InputError, counted
from ifsim.fem.loads import Origin
from ifsim.fem.storage import ambient_arrays, state_arrays, stored_ambient, stored_state, under
from ifsim.machine import archive, processes
from ifsim.model import earlier
from ifsim.model.identity import fingerprints
from ifsim.model.model import Model
from ifsim.model.refined import refined
from ifsim.output.curve import CurveRecord
from ifsim.output.frames import FrameRecord
from ifsim.output.history import FILES, HistoryRecord
from ifsim.output.stored_names import CURVE, EFFORT, FRAMES, HISTORY, restored_progress, stored_progress
from ifsim.solvers.analysis import Analysis
from ifsim.solvers.equilibrium.remembered import recall, remembered

NAME, _KIND, _FORMAT = "checkpoint.ifsim", "checkpoint", 4


def pack(
    analysis: Analysis, digests: list[str], history: HistoryRecord, frames: FrameRecord, seconds: dict[str, float]
) -> list[Any]:
    stepper, origin, progress = analysis.stepper, analysis.origin, analysis.progress
    assert stepper is not None and analysis.procedure is not None
    arrays = state_arrays(analysis.state) | {
        "applied": analysis.applied,
        "reactions": analysis.reactions,
        "origin": origin.displacement,
        "fading": origin.fading,
    }
    if not analysis.model.proportional:
        arrays |= ambient_arrays(origin.ambient, "origin.") | {"paired_at": analysis.domain.paired_at}
    description: dict[str, Any] = {
        "fingerprints": digests[: progress.step + 2],
        "progress": stored_progress(progress),
        "effort": EFFORT.stored(analysis.effort),
        "origin": {"time": origin.time, "levels": list(origin.levels.items())},
        "history": HISTORY.stored(history),
        "frames": FRAMES.stored(frames),
        "seconds": seconds,
    }
    if refinement := analysis.model.refinement:
        description["splits"] = len(refinement.tree.splits)
        arrays |= {f"split.{index}": elements for index, elements in enumerate(refinement.tree.splits)}
    analysis.procedure.save(description, arrays)
    if analysis.network:
        analysis.network.save(stepper, description, arrays)
    if (stepper.system.inexact or stepper.solver.anchored) and not (
        progress.step_finished and progress.step + 1 == len(analysis.model.steps)
    ):
        arrays |= remembered(stepper.system)
    return archive.parts(_KIND, _FORMAT, description, arrays) if processes.is_first() else []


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
        tree = model.refinement.tree
        for index in range(len(tree.splits), self.description["splits"]):
            tree = tree.split(self.arrays[f"split.{index}"])
        return model if tree is model.refinement.tree else refined(model, tree)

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
        stored, progress = self.description["history"], self.description["progress"]
        if self.of_format_1:
            # That has only the largest load and the last one.
            place = {"step": progress["step"] + 1, "increment": progress["increment"], "time": progress["time"]}
            last = stored["peak"] | place | {"load": stored["load"]}
            curve = CurveRecord(last=last, cracked=progress["dissipation"] > 0)
            curve.tracker.add(stored["peak"])
            curve.tracker.add(last)
            stored = stored | {"curve": CURVE.stored(curve)}
        return HISTORY.restored(stored)

    @property
    def of_format_1(self) -> bool:
        return "curve" not in self.description["history"]

    @property
    def frames(self) -> FrameRecord:
        return FRAMES.restored(self.description["frames"])

    def restore(self, analysis: Analysis) -> None:
        description, arrays = self.description, self.arrays
        analysis.progress = restored_progress(description["progress"])
        analysis.effort = EFFORT.restored(description["effort"])
        if analysis.model.contacts:
            analysis.domain.pair(arrays["paired_at"])
        analysis.state = stored_state(analysis.domain, arrays)
        analysis.applied, analysis.reactions = arrays["applied"], arrays["reactions"]
        origin = description["origin"]
        analysis.origin = Origin(
            origin["time"],
            arrays["origin"],
            arrays["fading"],
            dict(origin["levels"]),
            stored_ambient(under("origin.", arrays)),
        )
        stepper = analysis.open_step()
        assert analysis.procedure is not None
        analysis.procedure.restore(description, arrays)
        if analysis.network:
            analysis.network.restore(stepper, description, arrays)
        recall(stepper.system, analysis.state, arrays)
        if count := description["progress"].get("unbalanced"):
            analysis.progress.warn(
                f"the run began with {counted(count, 'increment')} out of balance: see imbalance in history.csv, or "
                "run without --resume for today's answer"
            )
