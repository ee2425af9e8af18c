"""The command `ifsim`, with something else in the place of the pretrained network.

`python substitutes.py KIND FILE ARGUMENTS...`. The kind `record` changes nothing, but keeps each converged field in
FILE. `replay` takes those as its prediction. `line` and `parabola` extrapolate, and use no file.
"""

import atexit
import sys

import numpy as np

from ifsim.cli import start
from ifsim.machine.parallel import use_threads


def _record(file: str) -> None:
    from ifsim.solvers.analysis import Analysis

    increments, fields = Analysis.increments, {}

    def recorded(analysis: Analysis):
        for increment in increments(analysis):
            fields[increment.time] = increment.solution.state.field
            yield increment

    Analysis.increments = recorded
    atexit.register(lambda: np.savez(file, times=list(fields), fields=list(fields.values())))


def _substitute(kind: str, file: str) -> None:
    from ifsim.arrays import lagrange_weights
    from ifsim.network.dataset import in_time
    from ifsim.solvers.ifenn.pretrained import PretrainedStepper

    recorded = dict(np.load(file)) if kind == "replay" else {}

    def bend(stepper: PretrainedStepper, past: list, time: float, line: np.ndarray) -> np.ndarray:
        if kind == "replay":
            return in_time(recorded["times"], recorded["fields"], time) - line
        if kind == "line":
            return 0 * line
        return lagrange_weights([p.time for p in past], time) @ np.array([p.vector[-len(line) :] for p in past]) - line

    PretrainedStepper._bend = bend


if __name__ == "__main__":
    kind, file = sys.argv[1:3]
    del sys.argv[1:3]
    use_threads(None)
    if kind == "record":
        _record(file)
    else:
        _substitute(kind, file)
    start()
