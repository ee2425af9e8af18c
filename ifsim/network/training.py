"""Trains a network on coarse runs: Adam, then L-BFGS."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
import torch

from ifsim.arrays import Array, relative_squared_error
from ifsim.errors import Stopped
from ifsim.machine.parallel import threads
from ifsim.model.networks import Recipe
from ifsim.model.signature import Signature
from ifsim.network.dataset import Sequences, TrainingRun
from ifsim.network.losses import Objective
from ifsim.network.optimiser import RotatedAdam
from ifsim.network.scaling import coefficients
from ifsim.network.storage import Network
from ifsim.network.tcn import Tcn

_HELD_OUT_POINTS = 2048
_WARM_UP, _LBFGS_CHUNK = 250, 25
# torch's own grain. On less, a second thread gains nothing, and spins at every operation while it waits.
_VALUES_A_THREAD = 2**15
Report = Callable[[float, float], None]
"""Gets the fraction of training that is done, and the loss. It may raise to end the training."""


def device_for(name: str) -> torch.device:
    present = {"cuda": torch.cuda.is_available(), "mps": torch.backends.mps.is_available(), "cpu": True}
    if name != "auto" and not present[name]:
        raise Stopped(f"device={name} is not available to torch on this machine; use device=auto")
    return torch.device(next(kind for kind, there in present.items() if there) if name == "auto" else name)


@contextmanager
def restoring_torch() -> Iterator[None]:
    """Training sets torch's seed and threads, which a program that imports ifsim may use too."""
    before = torch.get_num_threads()
    try:
        with torch.random.fork_rng(range(torch.cuda.device_count())):
            yield
    finally:
        torch.set_num_threads(before)


@dataclass
class Training:
    recipe: Recipe
    runs: list[TrainingRun]
    signature: Signature

    sampled: ClassVar[int] = 8192

    def __post_init__(self) -> None:
        recipe, runs = self.recipe, self.runs
        torch.set_num_threads(threads())
        torch.manual_seed(recipe.seed)
        self._random = np.random.default_rng(recipe.seed)
        strains = np.concatenate([run.gauss_points.strain for run in runs], axis=1).astype(float)
        self.a, self.b = coefficients(recipe.scaling, recipe.factor, strains.min(axis=1), strains.max(axis=1))
        self.module = self._module(strains.max(axis=1)).to(device_for(recipe.device))
        share = self.sampled // len(runs)
        points = [
            run.gauss_points if recipe.preset == "paper" else run.sample(share, self._random, recipe.data > 0)
            for run in runs
        ]
        self.objectives = [
            Objective(self.module, recipe, run, own, self.a, self.b, recipe.seed) for run, own in zip(runs, points)
        ]
        self.losses: list[tuple[int, str, float]] = []

    def _module(self, largest: Array) -> Tcn:
        lower, upper, times = (
            np.array(values) for values in (self.signature.lower, self.signature.upper, self.signature.times)
        )
        extent = (upper - lower).max() / 2
        # A grid of adaptive increments is dense where much happens, so it is the increments that count as time.
        times = times if self.signature.fixed else np.arange(1.0, len(times) + 1)
        if self.recipe.preset == "paper":
            times = times * (self.signature.times[-1] / times[-1])
            constants = {"centre": 0 * lower, "extent": np.ones(1), "times": times, "unit": np.zeros(1)}
        else:
            # Strains are compressed beyond the damage threshold, as it is scaled when the strains are highest.
            threshold = min(min(run.equation.thresholds.min() for run in self.runs), max(largest.max(), 1e-12))
            unit = self.a[largest.argmax(), None] * threshold
            constants = {
                "centre": (lower + upper) / 2,
                "extent": np.array([extent]),
                "times": 4.0 * (times / times[-1] - 0.6),
                "unit": unit,
            }
        # The nonlocal field has no detail much shorter than twice its length.
        return Tcn(self.recipe, constants, 2.0 * math.sqrt(2 * min(self.signature.g)) / constants["extent"][0])

    def run(self, report: Report) -> Network:
        recipe = self.recipe
        total = recipe.adam + recipe.lbfgs
        with self._threads_for(recipe.batch or sum(objective.count for objective in self.objectives)):
            self._adam(lambda epochs, loss: report(epochs / total, loss))
        self._lbfgs(lambda iterations, loss: report((recipe.adam + iterations) / total, loss))
        loss = self.losses[-1][2]
        report(1.0, loss)
        record = {"loss": loss, "losses": self.losses, **self._errors()}
        return Network(recipe, self.module.arrays() | {"a": self.a, "b": self.b}, self.signature, record=record)

    @contextmanager
    def _threads_for(self, points: int) -> Iterator[None]:
        values = points * len(self.signature.times) * self.recipe.filters
        torch.set_num_threads(min(threads(), math.ceil(values / _VALUES_A_THREAD)))
        try:
            yield
        finally:
            torch.set_num_threads(threads())

    def _adam(self, report: Callable[[int, float], None]) -> None:
        recipe = self.recipe
        batches = math.ceil(sum(objective.count for objective in self.objectives) / recipe.batch) if recipe.batch else 1
        batches = min(batches, *(objective.count for objective in self.objectives))
        weights, rate = self.module.parameters(), recipe.learning_rate
        optimiser = RotatedAdam(weights, rate) if recipe.preset == "tuned" else torch.optim.Adam(weights, rate)
        self.module.train()
        for epoch in range(recipe.adam):
            orders = [
                np.array_split(self._random.permutation(objective.count), batches) for objective in self.objectives
            ]
            mean = 0.0
            for index, parts in enumerate(zip(*orders)):
                if isinstance(optimiser, RotatedAdam):
                    # One cycle: a warm-up while the optimiser learns its basis, then a steady fall to nothing.
                    step = epoch * batches + index + 0.5
                    optimiser.rate = (
                        recipe.learning_rate * min(step / _WARM_UP, 1) * (1 - step / (recipe.adam * batches))
                    )
                mean += self._descend(parts) / batches
                optimiser.step()
            self._log(epoch + 1, "adam", mean)
            report(epoch + 1, mean)

    def _descend(self, batches: tuple[Array, ...]) -> float:
        """The loss, with its gradient left in the parameters."""
        self.module.zero_grad()
        loss = torch.stack([objective(batch) for objective, batch in zip(self.objectives, batches)]).mean()
        loss.backward()
        if self.recipe.preset == "tuned" and self.module.training:
            torch.nn.utils.clip_grad_norm_(self.module.parameters(), 1.0)
        return loss.item()

    def _lbfgs(self, report: Callable[[int, float], None]) -> None:
        """On all points, with no noise or dropout: a line search needs the same function at every call."""
        if not self.recipe.lbfgs:
            return
        self.module.eval()
        everything = tuple(np.arange(objective.count) for objective in self.objectives)
        rate, kept = (1.6, 100) if self.recipe.preset == "paper" else (1.0, 50)
        optimiser = torch.optim.LBFGS(self.module.parameters(), rate, history_size=kept, line_search_fn="strong_wolfe")
        done, best = 0, math.inf

        def closure() -> float:
            nonlocal best
            loss = self._descend(everything)
            best = min(best, loss)
            return loss

        while done < self.recipe.lbfgs:
            count, before = min(_LBFGS_CHUNK, self.recipe.lbfgs - done), best
            optimiser.param_groups[0] |= {"max_iter": count, "max_eval": 25 * count}
            optimiser.step(closure)
            done += count
            self._log(self.recipe.adam + done, "lbfgs", best)
            report(done, best)
            if best >= before * (1 - 1e-7):
                return

    def _log(self, iteration: int, stage: str, loss: float) -> None:
        if not math.isfinite(loss):
            raise Stopped("training diverged: the loss is not finite. Lower the learning rate on *Training")
        self.losses.append((iteration, stage, loss))

    def predict(self, points: Sequences) -> Array:
        """Unscaled nonlocal strains."""
        was_training, like = self.module.training, self.module.centre
        self.module.eval()
        scaled, parts = self.a[:, None] * points.strain + self.b[:, None], []
        with torch.no_grad():
            for start in range(0, len(points.position), 512):
                inputs = points.position[start : start + 512], scaled[:, start : start + 512]
                parts.append(
                    self.module(*(torch.tensor(values, dtype=like.dtype, device=like.device) for values in inputs))
                    .cpu()
                    .numpy()
                )
        self.module.train(was_training)
        return (np.concatenate(parts, axis=1) - self.b[:, None]) / self.a[:, None]

    @cached_property
    def _held_out(self) -> Sequences:
        random = np.random.default_rng(2**40)
        return Sequences.join([run.sample(_HELD_OUT_POINTS // len(self.runs), random) for run in self.runs])

    def validation_error(self) -> float:
        """The relative error at points that no training sees."""
        label = self._held_out.label
        return float(np.linalg.norm(self.predict(self._held_out) - label) / max(float(np.linalg.norm(label)), 1e-30))

    def _errors(self) -> dict[str, list[float]]:
        """In each increment, at the integration points of the training runs."""
        points = Sequences.join([run.gauss_points for run in self.runs])
        predicted, label = self.predict(points), points.label.astype(float)
        figures = {
            "rse": relative_squared_error(predicted, label),
            "largest": predicted.max(axis=1),
            "largest_label": label.max(axis=1),
        }
        figures["relative_error"] = np.linalg.norm(predicted - label, axis=1) / np.maximum(
            np.linalg.norm(label, axis=1), 1e-300
        )
        return {name: values.tolist() for name, values in figures.items()}
