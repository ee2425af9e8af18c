"""What a guide adds to the straight line through the last two exact nonlocal strains.

The anchor c = exact - guide is extrapolated, so of the guide only its departure from its own straight line is left.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import scipy.sparse

from ifsim.arrays import Array, Indices, lagrange_weights
from ifsim.fem.assembly import joined
from ifsim.fem.domain import Domain
from ifsim.fem.state import State
from ifsim.machine.processes import assembled
from ifsim.network.guides import Guide, Trajectory

# Of the damage threshold: when a node passes the first, all above the second are watched from then on.
_NEAR_DAMAGE, _WATCHED = 0.85, 0.7


@dataclass
class _Patch:
    """Nodes that came to be watched together. `known` has the guide's values in converged states, by their time."""

    nodes: Indices
    trajectory: Trajectory
    known: dict[float, Array] = field(default_factory=dict)


class Forecast:
    """`past` has the total times of the last converged states, and their local strains at the field's nodes."""

    def __init__(self, domain: Domain, guide: Guide) -> None:
        assert domain.field is not None and domain.helmholtz is not None
        self._guide, self._equation, self._coordinates = guide, domain.field, domain.mesh.coordinates
        regions, size, self._thresholds = domain.field.regions, domain.field.size, domain.helmholtz.nodal_thresholds
        rows = joined(region.rows for region in regions).astype(np.int32)
        starts = np.cumsum(np.append(0, joined(np.full(len(r.rows), r.rows.shape[1]) for r in regions)), dtype=np.int32)
        counted = joined(np.full(region.rows.size, not region.whole.copy) for region in regions)
        shares = (counted / np.bincount(joined(domain.field.whole_rows))[rows]).astype(np.float32)
        self._to_nodes = scipy.sparse.csc_array((shares, rows, starts), (size, len(starts) - 1))
        self._patches: list[_Patch] = []
        self.watched = np.zeros(size, dtype=bool)
        self.past: list[tuple[float, Array]] = []

    def on(self, domain: Domain) -> "Forecast":
        """With the same guide, and no past."""
        return Forecast(domain, self._guide)

    def commit(self, time: float, state: State) -> None:
        sources = self._equation.sources(state.given)
        tables = (region.table(sources[region.points]) for region in self._equation.regions)
        means = joined(table @ np.full(table.shape[1], 1 / table.shape[1]) for table in tables)
        self.past = [*self.past[-2:], (time, assembled(self._to_nodes @ means.astype(np.float32)))]

    def watch(self, chosen: Indices) -> None:
        if len(nodes := np.flatnonzero(chosen & ~self.watched)):
            self._patches.append(_Patch(nodes, self._guide.at(self._coordinates[self._equation.nodes[nodes]])))
            self.watched[nodes] = True

    def bend(self, times: Sequence[float], time: float, line: Array) -> Array:
        """At step time `time`, from the last converged states at step `times`. Only nodes near damage get any."""
        bend, past = np.zeros(len(line)), self.past[-len(times) :]
        if len(past) < len(times) or (total := past[-1][0] + time - times[-1]) > self._guide.end * (1 + 1e-9):
            return bend
        if ((line > _NEAR_DAMAGE * self._thresholds) & ~self.watched).any():
            self.watch(line > _WATCHED * self._thresholds)
        strain = np.maximum(np.array(lagrange_weights(times, time), np.float32) @ [values for _, values in past], 0)
        for patch in self._patches:
            known, nodes = patch.known, patch.nodes
            patch.known = {t: known[t] if t in known else patch.trajectory(t, values[nodes]) for t, values in past[-2:]}
            straight = np.array(lagrange_weights(times[-2:], time)) @ [*patch.known.values()]
            bend[nodes] = patch.trajectory(total, strain[nodes]) - straight
        return bend
