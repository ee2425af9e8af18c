"""One increment of ageing creep, in series with a material that may crack.

With e the stress over the stiffness at 28 days, the creep strain grows by what the Kelvin chain still owes, and by
`compliance` times the change of e. The material is asked as if e followed its strain, which is exact until it cracks.
What that misses is made up in the next increment.
"""

from typing import NamedTuple

import numpy as np

from ifsim.arrays import Array
from ifsim.materials.long_term import RETARDATION_TIMES, LongTerm
from ifsim.materials.response import CreepTime, History, Response, Severity

# Of the strains: the creep that an increment's own change of stress may cause. Its error is a small part of that.
_TOLERANCE = 0.1
# The weight of the stiffness that is gained meanwhile, beside that creep.
_AGEING = 4.0
# Half the strain at which concrete cracks. Smaller ones need no accuracy of their own.
_LEAST_STRAIN = 5e-5


def stress_over_stiffness(response: Response) -> Array:
    return response.integrity[:, None] * response.elastic_strain


class AgingIncrement(NamedTuple):
    """From the committed e `before`. By point, `uptake` is what a change of e leaves owing in each unit.

    `uncertain` is the part of the compliance that depends on when in the increment e changes.
    """

    time: CreepTime
    before: Array
    creep: Array
    compliance: Array
    uncertain: Array
    uptake: Array

    @staticmethod
    def of(law: LongTerm, history: History, committed: Response, ages: Array, time: CreepTime) -> "AgingIncrement":
        """`ages` are those of the points at its end."""
        ratios, before = np.maximum(time.duration / RETARDATION_TIMES, 1e-300), stress_over_stiffness(committed)
        released, chain = -np.expm1(-ratios), history["chain"].reshape(len(before), len(ratios), -1)
        middle, rows = np.unique(ages - time.duration / 2, return_inverse=True)
        amplitudes = law.amplitudes(np.maximum(middle, law.age))
        delayed = amplitudes @ (1 - released / ratios)
        compliance = law.maturity(np.maximum(middle, law.age)) ** -0.5 - 1 + delayed
        creep = history["creep"] + released @ chain
        stiffening = law.maturity(np.maximum(middle - time.duration / 2, law.age)) ** -0.5 - 1 + delayed - compliance
        uptake = amplitudes * released / ratios
        return AgingIncrement(
            time, before, creep, compliance[rows], (delayed + _AGEING * stiffening)[rows], uptake[rows]
        )

    def completed(self, history: History, response: Response) -> History:
        change = stress_over_stiffness(response) - self.before
        kept = np.repeat(np.exp(-self.time.duration / RETARDATION_TIMES), change.shape[1])
        chain = kept * history["chain"] + (self.uptake[:, :, None] * change[:, None]).reshape(len(change), -1)
        return history | {"creep": self.creep + self.compliance[:, None] * change, "chain": chain}

    def severity(self, response: Response, swelling: Array, volumes: Array) -> Severity:
        """By root mean squares, so that a crack, whose own control is another, does not set the increments."""

        def size(strains: Array) -> float:
            return float(np.sqrt(volumes @ (strains**2).sum(axis=1) / volumes.sum()))

        now = stress_over_stiffness(response)
        scale = max(size(now), size(self.creep), size(swelling[:, None]), _LEAST_STRAIN)
        return self.time.severity(size(self.uncertain[:, None] * (now - self.before)), _TOLERANCE * scale)
