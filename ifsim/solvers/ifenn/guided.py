"""Anchored I-FENN by a guide that has seen a coarse run of the same problem. Its error sets the increments."""

import math
from typing import Any

import numpy as np

from ifsim.arrays import Array
from ifsim.linalg.krylov import minimal_residual
from ifsim.solvers.equilibrium.predictor import Converged
from ifsim.solvers.equilibrium.problems import LoadControl, Trial
from ifsim.solvers.ifenn.anchored import MOST_KRYLOV_STEPS, AnchoredStepper
from ifsim.solvers.ifenn.estimate import Estimate, load_error
from ifsim.solvers.ifenn.forecast import Forecast


class GuidedStepper(AnchoredStepper):
    repeats, aim = 3, 0.6

    def __init__(self, forecast: Forecast, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._forecast = forecast
        forecast.past = []

    def _bend(self, past: list[Converged], time: float, line: Array) -> Array:
        return self._forecast.bend([each.time for each in past], time, line)

    def _weighted(self, bend: Array, exact: Array) -> Array:
        threshold = self._equation.unit
        return bend * (exact > threshold) / np.maximum(exact, threshold) ** 2

    def _repeated(self, problem: LoadControl, trial: Trial, share: float) -> tuple[Trial, float]:
        inverse = problem.preconditioner(trial)
        step, _ = minimal_residual(problem.tangent(trial), inverse, -trial.residual, share, MOST_KRYLOV_STEPS)
        after = problem.evaluate(trial.vector + step)
        return after, load_error(self, after).cautious

    def _growth(self, first: Estimate) -> float:
        """The error grows as the square of the increment."""
        return max(2 ** (math.floor(2 * math.log2(self.aim * self.accuracy / max(first.likely, 1e-300))) / 4), 0.5)
