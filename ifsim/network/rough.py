"""A short training for an anchored analysis, whose anchor already gives the field and its rate.

What the network must add is how the field bends in time. So the loss has its second differences, and each step takes
many points at few increments.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import torch
from torch import Tensor

from ifsim.network.dataset import TrainingRun
from ifsim.network.optimiser import RotatedAdam
from ifsim.network.training import Training

_INCREMENTS, _WARM_UP, _LOGGED = 20, 20, 10
_FEWEST, _MOST = 100, 3000


def worthwhile_steps(runs: list[TrainingRun], unknowns: int) -> int:
    """Where one more step would cost as much as it saves.

    A step costs as much as one repeat on 15,000 displacements, and n steps leave about 60 / n repeats an increment.
    """
    damaging = np.mean([(run.nonlocal_strain.max(axis=1) > run.equation.thresholds.min()).sum() for run in runs])
    steps = np.sqrt(60 * damaging * unknowns / 15_000)
    return _LOGGED * round(np.clip(steps, _FEWEST, _MOST) / _LOGGED)


@dataclass
class RoughTraining(Training):
    """`recipe.adam` counts its steps."""

    sampled: ClassVar[int] = 4096

    def _adam(self, report: Callable[[int, float], None]) -> None:
        recipe, module, random = self.recipe, self.module, self._random
        position = torch.cat([objective.position for objective in self.objectives])
        strain = torch.cat([objective.strain for objective in self.objectives], dim=1)
        label = torch.cat([objective.label for objective in self.objectives], dim=1)
        size = torch.hypot(label, module.unit)
        damaging = torch.sigmoid(12 * (label / module.unit - 0.9)) / size
        onset = max(min(len(label) - 3, *(objective.onset - 2 for objective in self.objectives)), 0)
        longest = max((len(label) - onset) // _INCREMENTS, 1)
        typical = _rms(_bends(label[onset:], damaging[onset:]))
        optimiser, total = RotatedAdam(module.parameters(), recipe.learning_rate, brief=True), 0.0
        for step in range(1, recipe.adam + 1):
            optimiser.rate = recipe.learning_rate * min(step / _WARM_UP, 1) * (1 - (step - 1) / recipe.adam)
            stride = int(random.integers(1, longest + 1))
            span = (_INCREMENTS - 1) * stride + 1
            # Windows that would reach past an end are moved inside, so the ends are seen as often as the middle.
            first = max(min(int(random.integers(onset - span // 2, len(label) - span // 2)), len(label) - span), onset)
            when, points = slice(first, first + span, stride), random.integers(len(position), size=recipe.batch)
            noise = torch.tensor(np.exp(recipe.noise * random.standard_normal(recipe.batch))).to(strain)
            error = module(position[points], strain[when, points] * noise, first, stride) - label[when, points]
            loss = _rms(error / size[when, points]) + _rms(_bends(error, damaging[when, points])) / (
                typical * stride**2
            )
            module.zero_grad()
            loss.backward()
            torch.nn.utils.clip_grad_norm_(module.parameters(), 1.0)
            optimiser.step()
            total += loss.item()
            if step % _LOGGED == 0:
                self._log(step, "adam", total / _LOGGED)
                report(step, total / _LOGGED)
                total = 0.0


def _bends(values: Tensor, weights: Tensor) -> Tensor:
    return (values[2:] - 2 * values[1:-1] + values[:-2]) * weights[1:-1]


def _rms(values: Tensor) -> Tensor:
    """With a floor, as a field that never bends has nothing to be measured against."""
    return (values.square().sum() / max(values.numel(), 1) + 1e-12).sqrt()
