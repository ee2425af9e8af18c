"""The fib Model Code 2010's safety formats: the strengths that each gives the grades, and the design resistance."""

import math
from enum import Enum
from typing import NamedTuple

# The sensitivity factor of a resistance, times the reliability index for 50 years. The model counts with 0.4 of that.
_RELIABILITY, _MODEL_SHARE = 0.8 * 3.8, 0.4
_FRACTILE, _GLOBAL_FACTOR = 1.65, 1.2
LEAST_MODEL_FACTOR = 1.06
CONCRETE_MARGIN, STEEL_MARGIN = 8.0, 1.1
"""From a characteristic strength to the mean one: added in MPa, and a factor."""


class Strengths(Enum):
    MEAN = "mean"
    CHARACTERISTIC = "characteristic"
    GLOBAL = "global"
    PARTIAL = "partial"

    def of_concrete(self, fck: float) -> float:
        """In MPa."""
        return {"mean": fck + CONCRETE_MARGIN, "characteristic": fck, "global": 0.85 * fck, "partial": fck / 1.5}[
            self.value
        ]

    def of_steel(self, fyk: float) -> float:
        return fyk * {"characteristic": 1.0, "partial": 1 / 1.15}.get(self.value, STEEL_MARGIN)


class Uncertainty(NamedTuple):
    """Of test over prediction: its mean and its coefficient of variation, and the tests that gave them.

    A model that errs on the unsafe side has a `warning`. The tests were run with so many `elements` over the depth, and
    each halving of those multiplies a prediction by `per_halving`.
    """

    mean: float
    scatter: float
    source: str
    warning: str = ""
    elements: float = math.inf
    per_halving: float = 1.0

    def excess(self, count: float | None) -> float:
        """The factor by which a mesh of this `count` predicts more. A coarser one gets no credit."""
        return self.per_halving ** math.log2(max((count or 0) / self.elements, 1))

    def on_mesh(self, count: float | None) -> "Uncertainty":
        excess = self.excess(count)
        return self._replace(mean=self.mean / excess, source=self.source + ", and this finer mesh" * (excess > 1))

    @property
    def factor(self) -> float:
        return max(math.exp(_MODEL_SHARE * _RELIABILITY * self.scatter) / self.mean, LEAST_MODEL_FACTOR)


class SafetyFormat(NamedTuple):
    type: str
    model_factor: float | None

    @property
    def strengths(self) -> Strengths:
        """Of its only run, or of the first."""
        return Strengths.MEAN if self.type == "ecov" else Strengths(self.type)

    def resistance_factor(self, capacities: list[float]) -> float:
        """From those of its runs."""
        if self.type != "ecov":
            return _GLOBAL_FACTOR if self.type == "global" else 1.0
        mean, characteristic = capacities
        return max(mean / characteristic, 1.0) ** (_RELIABILITY / _FRACTILE)
