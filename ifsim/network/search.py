"""*Search: Optuna's TPE over recipes.

A trial gets the earlier trials as plain records and rebuilds the Optuna study from them. So trials can run on any
worker with no shared database, and an interrupted search goes on from its records.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import optuna

from ifsim.errors import Stopped
from ifsim.model.networks import Recipe, Search
from ifsim.model.signature import Signature
from ifsim.network.dataset import TrainingRun
from ifsim.network.storage import Network
from ifsim.network.training import Training

Record = dict[str, Any]
_CHECKS, _RANDOM_TRIALS = 4, 5


@contextmanager
def _silencing_optuna() -> Iterator[None]:
    before = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        yield
    finally:
        optuna.logging.set_verbosity(before)


@dataclass(frozen=True)
class Trial:
    number: int
    search: Search
    recipe: Recipe
    earlier: list[Record]

    @_silencing_optuna()
    def run(self, runs: list[TrainingRun], signature: Signature) -> tuple[Record, Network | None]:
        started = time.perf_counter()
        trial = self._study().ask(self._distributions())
        record: Record = {"trial": self.number, "status": "completed", "parameters": trial.params, "checks": []}
        training = Training(replace(self.recipe, **trial.params), runs, signature)

        def report(done: float, loss: float) -> None:
            record["loss"] = loss
            if len(record["checks"]) + 1 <= done * _CHECKS < _CHECKS:
                record["checks"].append(training.validation_error())
                trial.report(record["checks"][-1], len(record["checks"]))
                if trial.should_prune():
                    raise optuna.TrialPruned

        network = None
        try:
            if not (training.recipe.adam or training.recipe.lbfgs) or not (
                training.recipe.data or training.recipe.physics
            ):
                raise Stopped
            network = training.run(report)
            record |= {"validation_error": training.validation_error(), "rse": network.record["rse"][-1]}
        except optuna.TrialPruned:
            record |= {"status": "pruned", "validation_error": record["checks"][-1]}
        except Stopped:
            record["status"] = "failed"
        return record | {"seconds": time.perf_counter() - started}, network

    def _distributions(self) -> dict[str, optuna.distributions.BaseDistribution]:
        kinds = optuna.distributions
        return {
            span.name: kinds.IntDistribution(int(span.low), int(span.high))
            if span.whole
            else kinds.FloatDistribution(span.low, span.high, log=span.high >= 10 * span.low > 0)
            for span in self.search.ranges
        }

    def _study(self) -> optuna.Study:
        seed = (self.recipe.seed * 100_003 + self.number) % 2**32
        sampler = optuna.samplers.TPESampler(n_startup_trials=_RANDOM_TRIALS, seed=seed)
        study = optuna.create_study(sampler=sampler, pruner=optuna.pruners.MedianPruner(n_startup_trials=3))
        for record in self.earlier:
            if record["status"] != "failed":
                complete = record["status"] == "completed"
                past = optuna.trial.create_trial(
                    state=optuna.trial.TrialState.COMPLETE if complete else optuna.trial.TrialState.PRUNED,
                    value=record["validation_error"],
                    params=record["parameters"],
                    distributions=self._distributions(),
                    intermediate_values=dict(enumerate(record["checks"], 1)),
                )
                study.add_trial(past)
        return study
