"""Runs an analysis into a results folder: history, frames, checkpoints and the log."""

import json
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict
from typing import TYPE_CHECKING

from ifsim.arrays import Array
from ifsim.errors import Stopped
from ifsim.fem.resolution import coarseness_warnings
from ifsim.jobs.preflight import check_growth
from ifsim.machine.compiled import announcing_compilation, load_runtime
from ifsim.machine.interruption import Deferred, Polled
from ifsim.machine.memory import available_bytes, resident_bytes
from ifsim.machine.processes import anywhere, failing_together, highest
from ifsim.model.identity import fingerprints
from ifsim.model.model import Model
from ifsim.output import checkpoint
from ifsim.output.checkpoint import Checkpoint
from ifsim.output.description import description_of
from ifsim.output.folder import Folder
from ifsim.output.frames import FrameRecord, Frames
from ifsim.output.history import History, HistoryRecord
from ifsim.output.log import Log, condition
from ifsim.output.peak import peak_figures
from ifsim.output.summary import Summary
from ifsim.solvers.analysis import Analysis
from ifsim.solvers.energies import verdicts
from ifsim.solvers.procedures.nonsmooth.path import Collapse
from ifsim.solvers.progress import Increment

if TYPE_CHECKING:
    from ifsim.solvers.ifenn.attached import Predictor

# A checkpoint waits this many times as long as the last one took, which keeps them all under 2 % of the run.
_CHECKPOINT_SPACING, _SHORTEST_WAIT = 60, 1.0


class Recording:
    def __init__(self, model: Model, folder: Folder, log: Log, summary: Summary, seeks_failure: bool = False) -> None:
        """In one that `seeks_failure`, as in a step with a stop load, a collapse is the end and no error."""
        self._seeks_failure = seeks_failure
        self._model, self._folder, self._log, self._summary = model, folder, log, summary
        self._signals, self._fingerprints = Deferred(), fingerprints(model)
        self._noted, self._next_checkpoint, self._memory = 0, 0.0, available_bytes(resident_bytes())

    def run(
        self,
        title: str,
        network: "Predictor | None" = None,
        resume: Checkpoint | None = None,
        observe: Callable[[Increment], None] | None = None,
        foreseen: Array | None = None,
    ) -> None:
        """Raises Stopped or KeyboardInterrupt where the analysis ends early, with all that converged on disk.

        A mesh that adapts is first refined at the places where damage is `foreseen`.
        """
        summary = self._summary
        if resume is not None:
            summary.seconds |= {
                name: summary.seconds[name] + spent for name, spent in resume.description["seconds"].items()
            }
        announce = "Compiling the kernels for this kind of model. That is done once, and takes some seconds."
        with announcing_compilation(lambda: self._log.say(announce)):
            load_runtime()
            with summary.timing("analysis"):
                start = resume.refined(self._model) if resume else self._model
                self.analysis = analysis = Analysis(start, self._signals.poll, self._admit)
                if foreseen is not None:
                    analysis.refine_around(foreseen)
                if network is not None:
                    from ifsim.solvers.ifenn.attached import attached

                    analysis.network = attached(network, analysis.domain)
                if resume is not None:
                    resume.restore(analysis)
                    self._log.say(
                        f"Resuming after step {analysis.progress.step + 1}, increment {analysis.progress.increment}"
                    )
            with summary.timing("output"):
                self._history = History(self._folder, analysis.domain, resume.history if resume else HistoryRecord())
                if resume is not None and resume.of_format_1:
                    self._check_earlier_curve()
                self._frames = Frames(
                    self._folder,
                    summary.job,
                    analysis.domain,
                    resume.frames if resume else FrameRecord(),
                    self._history.widths,
                )
                self._written_on = analysis.domain
                if start is self._model or not (self._folder.path / "model.vtu").exists():
                    self._frames.write_model()
                self._folder.write(
                    "job.json", json.dumps(description_of(analysis.domain, self._history.curve, summary), indent=1)
                )
            try:
                with self._signals.holding(), failing_together():
                    self._record(title, observe)
            finally:
                # A frame is still pending only if something else has failed, and that is the cause to report.
                with suppress(Exception):
                    self._frames.finish()
                self._conclude()

    def _admit(self, model: Model) -> None:
        check_growth(model, self.analysis.progress.step, self._memory)

    def _follow_mesh(self) -> None:
        if (domain := self.analysis.domain) is not self._written_on:
            self._written_on = domain
            self._history.move_to(domain)
            self._frames.move_to(domain, self._history.widths)
            self._log.note(f"refined to {len(domain.mesh.node_ids)} nodes and {domain.mesh.element_count} elements")

    def _check_earlier_curve(self) -> None:
        analysis, record = self.analysis, self._history.record
        assert analysis.stepper is not None
        _, load = self._history.curve.measure(analysis.progress.step + 1, analysis.instant(analysis.stepper))
        if abs(load - record.load) > 1e-6 * record.largest_load:
            self._log.warn(
                f"the checkpoint's release counted the load as {record.load:.6g} where it is {load:.6g}, so the "
                "earlier rows of load_displacement.csv and the peak may be wrong; run without --resume to renew them"
            )

    def _record(self, title: str, observe: Callable[[Increment], None] | None) -> None:
        analysis, summary, increments = self.analysis, self._summary, self.analysis.increments()
        try:
            with self._log.console.stage(title) as advance:
                while True:
                    with summary.timing("analysis"):
                        increment = next(increments, None)
                    if increment is None:
                        break
                    with summary.timing("output"):
                        self._write(increment)
                    if observe is not None:
                        observe(increment)
                    if anywhere(time.monotonic() >= self._next_checkpoint):
                        self._checkpoint()
                    advance(self._fraction(increment), self._state_of(increment))
        except (Stopped, Polled) as stop:
            # The checkpoint comes first: a resumed run must have the frames of an unbroken one, and not this extra one.
            self._checkpoint()
            with summary.timing("output"):
                self._follow_mesh()
                self._frames.write(analysis)
                self._frames.finish()
            if not isinstance(stop, Collapse):
                raise
            steps, words = self._model.steps, self._collapse(stop)
            sought = self._seeks_failure or steps[-1].incrementation.stop_load is not None
            if not sought or analysis.progress.step + 1 < len(steps):
                raise Stopped(
                    f"{words}. This is the structure's failure, not the solver's. To see what follows, prescribe a "
                    "displacement or use *Static, riks"
                ) from None
            self._log.say(words.replace("the", "The", 1))
        else:
            self._checkpoint()

    def _collapse(self, collapse: Collapse) -> str:
        analysis, curve = self.analysis, self._history.curve
        assert analysis.stepper is not None
        asked = analysis.instant(analysis.stepper)._replace(time=collapse.time)
        load = self._summary.figures["collapse_load"] = curve.collapse(
            analysis.progress.step + 1, asked, collapse.missing
        )
        direction = curve.direction(analysis.progress.step + 1)
        self._history.record.failure.judge(load, "it cannot carry the forces of the deck", collapse.state, direction)
        return (
            f"the structure collapses at a load of {load:.5g} ({curve.labels()['load_label']}) in step "
            f"{analysis.progress.step + 1}, and cannot carry the forces of the deck: {collapse}"
        )

    def _write(self, increment: Increment) -> None:
        record = self._history.record
        self._follow_mesh()
        self._history.write(increment)
        self._log.increment(increment, record.load, self._history.maxima)
        for warning in self.analysis.progress.warnings:
            self._log.warn(warning)
        for note in self.analysis.progress.notes[self._noted :]:
            self._log.say(note)
        self._noted = len(self.analysis.progress.notes)
        if increment.solution.modes:
            self._frames.write_modes(self.analysis, increment.solution.modes)
        elif self._frames.due(increment, record.load, record.largest_load):
            self._frames.write(self.analysis)

    def _checkpoint(self) -> None:
        with self._summary.timing("output"):
            self._frames.finish()
        if not self.analysis.progress.increment:
            return
        started = time.monotonic()
        with self._summary.timing("checkpoints"):
            seconds = self._summary.seconds | {"total": self._summary.elapsed}
            data = checkpoint.pack(
                self.analysis, self._fingerprints, self._history.record, self._frames.record, seconds
            )
            self._folder.write(checkpoint.NAME, data)
        wait = max(_SHORTEST_WAIT, _CHECKPOINT_SPACING * highest(time.monotonic() - started))
        self._next_checkpoint = time.monotonic() + wait

    def _fraction(self, increment: Increment) -> float:
        plan, record = self._model.steps[increment.step - 1].incrementation, self._history.record
        done = increment.step_time / plan.period
        if plan.path is not None:
            # The length of a path is not known beforehand; the fall of the load from its peak is the best guess.
            fallen = 1 - abs(record.load) / (record.largest_load or 1)
            done = 1.0 if increment.last_of_step else min(0.99, fallen / (1 - plan.path.stop_load))
        return (increment.step - 1 + done) / len(self._model.steps)

    def _state_of(self, increment: Increment) -> str:
        step = f"step {increment.step}, " * (len(self._model.steps) > 1)
        state, history = increment.solution.state, self._history
        words = condition(state.degradation, history.maxima, 3)
        return f"{step}increment {increment.number}, load {history.record.load:.4g}, {words}"

    def _conclude(self) -> None:
        analysis, record = self.analysis, self._history.record
        progress, effort = analysis.progress, asdict(analysis.effort)
        with suppress(OSError):
            self._follow_mesh()
        self._summary.seconds["linear_algebra"] = effort.pop("seconds")
        if not effort["linear_iterations"]:
            del effort["linear_iterations"]
        self._summary.figures |= effort | {
            "increments": progress.increments,
            "iterations": progress.iterations,
            "discarded_iterations": progress.discarded_iterations,
            "linear": analysis.stepper and analysis.stepper.system.backend.split()[0],
            "handed_over": progress.network.handed_over or progress.network.hand_overs > 0,
            "largest_network_error": record.largest_network_error,
            "largest_estimated_error": record.largest_estimated_error,
            **peak_figures(self._history.curve.peak, record.curve.tracker.largest),
            "onset": record.onset,
            "final": self._history.own_maxima(analysis.state),
            **self._history.curve.labels(),
            **{name: record.milestones.get(kind) for name, kind in self._history.milestones.items()},
        }
        figures = self._summary.figures
        if self._model.refinement:
            mesh = analysis.domain.mesh
            figures |= {
                "nodes": len(mesh.node_ids),
                "elements": mesh.element_count,
                "refinements": progress.refinements,
            }
        if figures.get("collapse_load") is not None:
            figures |= {"peak_load": figures["collapse_load"], "peak": figures["largest"]}
        if any(step.dynamic for step in self._model.steps):
            figures["kinetic_energy"] = progress.kinetic_energy
            figures["energy_error"] = progress.largest_unaccounted / max(progress.largest_work, 1e-300)
        if record.modes:
            figures["modes"] = record.modes
            figures |= {name: values for each in record.modes for name, values in each.items() if name != "step"}
        figures |= record.failure.concluded(analysis.state, self._history.curve.direction(progress.step + 1))
        notes, warnings = verdicts(analysis.domain, progress)
        with suppress(OSError):
            for note in notes:
                self._log.say(note)
        for warning in (*progress.warnings, *warnings, *figures["doubts"], *coarseness_warnings(analysis.state)):
            with suppress(OSError):
                self._log.warn(warning)
