"""Holds back the stiffness that cracks regain as they close, so that it changes between iterations and not within one.

It follows the stress so steeply, and so unsymmetrically, that no descent could settle otherwise.
"""

from dataclasses import dataclass

import numpy as np

from ifsim.arrays import Array
from ifsim.fem.state import State
from ifsim.solvers.iterations.problems import LoadControl, Trial

_FIRST_PACE, _SLOWEST, _QUICKER, _SLOWER = 0.2, 0.02, 1.2, 0.5


@dataclass(frozen=True, eq=False)
class Held(Trial):
    """With the recovery held. Only the `actual` trial at the same displacements counts as an answer."""

    actual: Trial


class Recovery:
    """It keeps, by region, the share of each point's damage that acts. That is NaN at a point with none."""

    def __init__(self, problem: LoadControl) -> None:
        self._problem, self._shares = problem, _acting(problem.committed)
        self._gaps = {number: np.zeros(len(shares)) for number, shares in self._shares.items()}
        self._paces = {number: np.full(len(shares), _FIRST_PACE) for number, shares in self._shares.items()}

    def held(self, actual: Trial) -> Held:
        state, integrities = actual.state, {}
        for number, shares in self._shares.items():
            response = state.responses[number]
            damage = 1 - state.domain.regions[number].material.soundness(response)
            integrities[number] = np.where(np.isnan(shares), response.integrity, 1 - shares * damage)
        trial = self._problem.judged(actual.vector, state.with_integrities(integrities))
        return Held(trial.vector, trial.time, trial.state, trial.applied, trial.residual, actual)

    def follow(self, actual: Trial) -> Held:
        """Go part of the way to the `actual` recovery: further where it keeps its direction, less where it swings."""
        for number, shares in _acting(actual.state).items():
            old = self._shares[number]
            gap = np.nan_to_num(shares - old)
            pace = np.clip(self._paces[number] * np.where(gap * self._gaps[number] < 0, _SLOWER, _QUICKER), _SLOWEST, 1)
            self._gaps[number], self._paces[number] = gap, pace
            self._shares[number] = np.where(np.isnan(old), shares, old + pace * gap)
        return self.held(actual)


def _acting(state: State) -> dict[int, Array]:
    shares = {}
    for number, (region, response) in enumerate(state):
        if not region.material.smooth:
            damage = 1 - region.material.soundness(response)
            shares[number] = np.minimum((1 - response.integrity) / np.where(damage > 1e-9, damage, np.nan), 1.0)
    return shares
