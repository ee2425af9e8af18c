"""summary.json: how a job ended, and what it cost."""

import json
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from ifsim.errors import Stopped
from ifsim.machine import processes
from ifsim.machine.memory import peak_megabytes
from ifsim.machine.version import VERSION
from ifsim.model.model import Model
from ifsim.output.folder import FORMAT, Folder
from ifsim.output.log import Log
from ifsim.output.peak import peak_figures

COMPLETED, STOPPED, INTERRUPTED = "completed", "stopped", "interrupted"


def failure_reason(error: Exception) -> str:
    if isinstance(error, OSError):
        return (
            f"cannot write {error.filename or 'the results'}: {error.strerror or error}. "
            "Free some space or mend the folder, then use --resume"
        )
    if isinstance(error, MemoryError):
        return "the machine ran out of memory. Use a coarser mesh, or linear=multigrid on *Solver"
    return str(error)


class Summary:
    """`context` goes into job.json too, where readers of a running job find it."""

    def __init__(self, job: str, model: Model, started: float | None = None) -> None:
        self.job, self._started = job, started or time.perf_counter()
        self.context: dict[str, Any] = {}
        self.seconds = dict.fromkeys(("total", "training_runs", "training", "analysis", "output", "checkpoints"), 0.0)
        self.figures: dict[str, Any] = {"format": FORMAT, "version": VERSION}
        self.figures |= {"status": COMPLETED, "reason": "", "job": job}
        self.figures |= {"nodes": len(model.mesh.node_ids), "elements": model.mesh.element_count}
        self.figures |= {
            "increments": 0,
            "iterations": 0,
            "factorisations": 0,
            **peak_figures(None, None),
            "largest_network_error": None,
            "capacity": None,
            "failure_mode": None,
        }

    @property
    def elapsed(self) -> float:
        return self.seconds["total"] + time.perf_counter() - self._started

    @contextmanager
    def timing(self, stage: str) -> Iterator[None]:
        started = time.perf_counter()
        try:
            yield
        finally:
            self.seconds[stage] += time.perf_counter() - started

    @contextmanager
    def concluding(self, folder: Folder, log: Log) -> Iterator[None]:
        """Turn an early end of the body into a status, and write the file however it ends."""
        try:
            with processes.failing_together():
                yield
        except (Stopped, OSError, MemoryError) as error:
            self.figures |= {"status": STOPPED, "reason": failure_reason(error)}
        except KeyboardInterrupt:
            self.figures |= {"status": INTERRUPTED, "reason": "interrupted by a signal; continue with --resume"}
        memory = processes.collected(round(peak_megabytes(), 1))
        self.figures |= self.context | {"peak_memory_mb": max(memory), "warnings": log.warnings}
        self.figures |= {"processes": len(memory), "process_memory_mb": memory} if len(memory) > 1 else {}
        self.figures["seconds"] = self.seconds | {"total": self.elapsed}
        try:
            folder.write("summary.json", json.dumps(self.figures, indent=1) + "\n")
        except OSError as error:
            if self.figures["status"] == COMPLETED:
                self.figures |= {"status": STOPPED, "reason": failure_reason(error)}
        with suppress(OSError):
            log.note(f"{self.figures['status']} {self.figures['reason']}".strip())
