"""What the network sees. No input depends on the position, the orientation or the units of the body.

Lengths are over the field's own, and strains over their threshold. A change of the field is multiplied by its
sensitivity, which makes it the relative change of the stiffness, for a nonlocal strain and a phase field alike.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from operator import add
from typing import NamedTuple

import numpy as np
import scipy.sparse

from ifsim.arrays import Array, Indices, lagrange_weights
from ifsim.fem.assembly import joined
from ifsim.fem.domain import Domain
from ifsim.fem.state import State
from ifsim.linalg.factor import Sparse
from ifsim.machine.processes import assembled, collected
from ifsim.materials.response import Points

# Of the threshold: a corner with less strain and no damage is left to the straight line.
_NEAR_DAMAGE = 0.75
# A relative change of stiffness that is no more than the round-off of the inputs.
_TINY = 1e-6


class Snapshot(NamedTuple):
    """A converged state: the field at all its nodes, and at the corners asinh of the strain over its threshold."""

    time: float
    field: Array
    strain: Array


@dataclass(frozen=True, eq=False)
class Inputs:
    """For the `corners` near damage. `channels` are (corners, channels), and `shares` add up to 1.

    The network's outputs are the factors of the `terms`, whose sum over the `sensitivity` adds to the straight line.
    """

    corners: Indices
    channels: Array
    neighbours: Sparse
    shares: Array
    terms: Array
    sensitivity: Array


class Graph:
    """The corners of a field's elements. Those of one element are neighbours, with the weights of the mass matrix."""

    def __init__(self, domain: Domain) -> None:
        assert domain.field is not None
        self.equation = equation = domain.field
        weights = joined(region.weights for region in equation.regions)
        self.volumes = assembled(weights @ equation.to_points)
        self._to_corners = scipy.sparse.diags_array(1 / self.volumes) @ equation.from_points.multiply(weights).tocsr()
        self._neighbours = reduce(add, collected((self._to_corners @ equation.to_points).astype(np.float32)))
        self._helmholtz = domain.helmholtz
        sizes = [region.weights.size for region in equation.regions]
        narrowings = [1 - each.residual if (each := r.material.averaging) else 0.0 for r in equation.regions]
        length, narrowing = (self._at_corners(np.repeat(values, sizes)) for values in (equation.lengths, narrowings))
        places, pairs = domain.mesh.coordinates[equation.nodes[equation.corners]], self._neighbours.tocoo()
        offsets, count = places[pairs.col] - places[pairs.row], len(places)
        spread = np.sqrt(np.bincount(pairs.row, pairs.data * np.einsum("pi,pi->p", offsets, offsets), count))
        # The neighbours of a corner on the boundary lie to one side of it.
        aside = np.linalg.norm([np.bincount(pairs.row, pairs.data * axis, count) for axis in offsets.T], axis=0)
        kind = np.full((2, count), [[domain.helmholtz is None], [domain.mesh.dimension - 2]])
        self._constants = np.array([np.log(4 * spread / length), aside / spread, narrowing, *kind])

    def _at_corners(self, values: Array) -> Array:
        return assembled(self._to_corners @ values)

    def snapshot(self, time: float, field: Array, given: Sequence[Points]) -> Snapshot:
        equation = self.equation
        return Snapshot(time, field, np.arcsinh(self._at_corners(equation.sources(given) / equation.thresholds)))

    def integrity(self, state: State) -> Array:
        """At the corners, with all cracks open."""
        pairs = zip(self.equation.regions, state.responses)
        return 1 - self._at_corners(joined(1 - region.material.soundness(response) for region, response in pairs))

    def inputs(self, past: Sequence[Snapshot], integrity: Array, time: float) -> Inputs | None:
        """To predict the field at `time` from three states. The last has this `integrity`. None if all stays sound."""
        times, equation, latest = [each.time for each in past], self.equation, past[-1]
        line = np.array([0.0, *lagrange_weights(times[1:], time)])
        # The step along the straight line, and what the parabola adds to that.
        differences = np.array([line - [0, 0, 1], lagrange_weights(times, time) - line])
        strains = np.array([each.strain for each in past])
        corners = np.flatnonzero((integrity < 1) | (line @ strains > np.arcsinh(_NEAR_DAMAGE)))
        if not len(corners):
            return None
        rows, strain, integrity = equation.corners[corners], latest.strain[corners], integrity[corners].clip(1e-9)
        sensitivity = equation.sensitivity(latest.field)[rows]
        of_field = sensitivity * (differences @ [each.field[rows] for each in past])
        of_strain = differences @ strains[:, corners]
        # Each corner counts by its stored energy.
        shares = self.volumes[corners] * (integrity * np.sinh(strain) ** 2 + _TINY)
        shares /= shares.sum()
        step, bend = np.sqrt((of_field**2 + 0.1 * of_strain**2) @ shares) + _TINY
        bend += 0.1 * step**2
        field, helmholtz = latest.field[rows], self._helmholtz
        if helmholtz:
            levels = [np.arcsinh(field / helmholtz.nodal_thresholds[rows]) / 2, *np.zeros((2, len(rows)))]
        else:
            levels = [3 * field, np.log(sensitivity / 10), np.tanh(5 * sensitivity * field)]
        durations = np.log(np.diff([*times, time]))
        channels = [
            *np.arcsinh(np.vstack([of_field, of_strain]) / np.array([step, bend, step, bend])[:, None]),
            np.arcsinh(of_field[0]),
            np.arcsinh(of_strain[0]),
            *levels,
            strain / 2,
            np.arcsinh((np.sinh(strain + of_strain[0]) - 1) / step) / 3,
            np.log(integrity) / 3,
            2 * integrity * np.sinh(strain) - 1,
            *np.outer([np.log(step) / 2 + 1, np.log(bend) / 2 + 2, *np.diff(durations)], np.ones(len(corners))),
            *self._constants[:, corners],
        ]
        neighbours = self._neighbours[corners][:, corners]
        neighbours.data /= np.repeat(neighbours.sum(axis=1), np.diff(neighbours.indptr))
        terms = np.array([of_field[1], min(bend / step, 1) * of_field[0], np.full(len(corners), bend)])
        return Inputs(corners, _single(channels), neighbours, _single(shares), _single(terms), sensitivity)


def _single(rows: Array | list[Array]) -> Array:
    """By corner, in single precision."""
    return np.array(rows, dtype=np.float32).T.copy()
