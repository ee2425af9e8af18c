"""A memory of how an operator has answered lately, which improves a preconditioner.

It holds pairs (step, response) with response = A step for the operator of that time. To solve A x = r, the part of r
that the responses span is answered by the steps, and only the rest is left to the preconditioner. Around GCR this
recycles Krylov vectors from one Newton iteration to the next. Around a fixed-point iteration it is Anderson's method.
"""

from collections.abc import Callable

import numpy as np

from ifsim.arrays import Array
from ifsim.linalg.kernels import add_combination
from ifsim.machine.parallel import run_ranges, sum_ranges

_RIDGE, _RIDGE_PER_AGE = 1e-6, 1e-3


class RecycledSubspace:
    def __init__(self, capacity: int) -> None:
        self.capacity = capacity
        self.clear()

    def clear(self) -> None:
        # Single precision halves the memory traffic; the answers only precondition.
        self.steps = self.responses = np.zeros((0, 0), dtype=np.float32)
        self.gram, self.ages = np.zeros((self.capacity,) * 2), np.zeros(self.capacity)
        self.added = 0

    def stored(self) -> dict[str, Array]:
        added = np.array(self.added)
        return {"steps": self.steps, "responses": self.responses, "gram": self.gram, "ages": self.ages, "added": added}

    def restore(self, stored: dict[str, Array]) -> None:
        self.steps, self.responses = stored["steps"].copy(), stored["responses"].copy()
        self.gram, self.ages, self.added = stored["gram"].copy(), stored["ages"].copy(), int(stored["added"].item())

    def add(self, step: Array, response: Array) -> None:
        size = np.linalg.norm(response)
        if not 0 < size < np.inf or not self.capacity:
            return
        if (self.steps.shape[1], self.responses.shape[1]) != (len(step), len(response)):
            self.clear()
            self.steps, self.responses = (np.zeros((self.capacity, len(v)), dtype=np.float32) for v in (step, response))
        slot, self.added = self.added % self.capacity, self.added + 1
        np.multiply(step, 1 / size, out=self.steps[slot])
        np.multiply(response, 1 / size, out=self.responses[slot])
        self.ages[slot] = 0
        self.gram[slot] = self.gram[:, slot] = _overlaps(self.responses, self.responses[slot])

    def age(self, amount: float = 1.0) -> None:
        """The operator has moved on, so what is known counts for less."""
        self.ages += amount

    def solve(self, inverse: Callable[[Array], Array], rhs: Array) -> Array:
        """Answer as much of `rhs` as is known, and leave the rest to the approximate `inverse`."""
        size = float(np.linalg.norm(rhs))
        if self.responses.shape[1] != len(rhs) or size == 0:
            return inverse(rhs)
        ridge = np.diag(_RIDGE + _RIDGE_PER_AGE * self.ages)
        unit = np.multiply(rhs, 1 / size, out=np.empty(len(rhs), dtype=np.float32))
        weights = np.linalg.solve(self.gram + ridge, _overlaps(self.responses, unit)).astype(np.float32)
        return _added(inverse(_added(rhs, -size, weights, self.responses)), size, weights, self.steps)


def _overlaps(rows: Array, vector: Array) -> Array:
    return sum_ranges(lambda start, stop: rows[:, start:stop] @ vector[start:stop], len(vector), len(rows))


def _added(vector: Array, factor: float, weights: Array, rows: Array) -> Array:
    """`vector` + `factor` (`weights` @ `rows`)."""
    out = np.empty(len(vector))
    run_ranges(add_combination, len(vector), len(rows) // 2, vector, factor, weights, rows, out)
    return out
