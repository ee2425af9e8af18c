"""Green's quadratic terms, for the elements that bend within their frame, and for rings, which have none."""

from typing import NamedTuple

import numpy as np

from ifsim.arrays import Array
from ifsim.fem.members.regions import Fibred, Restraining
from ifsim.fem.terms.region import Region
from ifsim.fem.terms.solid import Solid

_PAIRS = ((0, 0), (1, 1), (2, 2), (0, 1), (1, 2), (0, 2))


class Stretching(NamedTuple):
    """With H = `slopes` . motion at a station, a strain grows by half of H^T H : its matrix among the `pairs`."""

    slopes: Array
    pairs: Array

    @staticmethod
    def of(region: Region, operator: Array) -> "Stretching | None":
        if isinstance(region, Fibred):
            if isinstance(region, Restraining) or (slopes := region.geometry.slopes()) is None:
                return None
            pairs, along = np.zeros((operator.shape[2], 3, 3)), slopes.shape[3]
            pairs[: 2 * along - 1] = _unit_pairs()[[0, 1, 3][: 2 * along - 1]]
            return Stretching(slopes, pairs[:, :along, :along])
        if not isinstance(region, Solid) or not (region.shape.order == 2 or len(region.hoop)):
            return None
        dimension, pairs = region.dimension, _unit_pairs()[: region.components]
        slopes = np.einsum("eqaj,ik->eqijak", region.gradients, np.eye(dimension))
        slopes = slopes.reshape(*slopes.shape[:4], -1)
        if len(region.hoop):
            slopes = np.pad(slopes, [(0, 0), (0, 0), (0, 1), (0, 1), (0, 0)])
            slopes[:, :, 2, 2] = operator[:, :, 2]
        if region.plane_stress:
            poisson = region.material.elasticity.poisson
            pairs[2] = -poisson / (1 - poisson) * (pairs[0] + pairs[1])
        return Stretching(slopes, pairs[:, : slopes.shape[3], : slopes.shape[3]])

    def operator(self, motion: Array) -> Array:
        """What it adds to B at this motion. Half of that times the motion is its strain."""
        weighted = np.einsum("esij,gjk->esgik", np.einsum("esijd,ed->esij", self.slopes, motion), self.pairs)
        return weighted.reshape(*weighted.shape[:3], -1) @ self.slopes.reshape(*weighted.shape[:2], -1, motion.shape[1])

    def geometric(self, resultants: Array) -> Array:
        stresses = np.tensordot(resultants, self.pairs, 1)[:, :, None] @ self.slopes
        shape = len(stresses), -1, stresses.shape[-1]
        return self.slopes.reshape(shape).swapaxes(1, 2) @ stresses.reshape(shape)


def _unit_pairs() -> Array:
    pairs = np.zeros((6, 3, 3))
    for row, (i, j) in enumerate(_PAIRS):
        pairs[row, i, j] = pairs[row, j, i] = 1
    return pairs
