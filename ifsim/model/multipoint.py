"""Nodes that follow others, as those of an embedded bar or a tied surface do."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.model.numbering import displacement_dofs

Equation = tuple[tuple[int, float], ...]
"""(dof, coefficient) terms that sum to zero."""
# Where a support holds a node and nearly all its hosts, the remaining ones would only be held by accident.
_SLIGHT = 0.05


def _none() -> Indices:
    return np.zeros(0, dtype=int)


@dataclass(frozen=True, eq=False)
class MultipointConstraints:
    """Terms, sorted by node: each of `nodes` moves by the sum of its `weights` times the motions of its `hosts`.

    No host is attached itself.
    """

    nodes: Indices = field(default_factory=_none)
    hosts: Indices = field(default_factory=_none)
    weights: Array = field(default_factory=lambda: np.zeros(0))

    def __bool__(self) -> bool:
        return len(self.nodes) > 0

    def of(self, nodes: Indices) -> "MultipointConstraints":
        kept = np.isin(self.nodes, nodes)
        return MultipointConstraints(self.nodes[kept], self.hosts[kept], self.weights[kept])

    def terms(self, dimension: int) -> tuple[Indices, Indices, Array]:
        """The same by dofs."""
        rows, columns = (displacement_dofs(nodes, dimension).ravel() for nodes in (self.nodes, self.hosts))
        return rows, columns, np.repeat(self.weights, dimension)

    def entangled(self, dimension: int, equations: Sequence[Equation], prescribed: Indices) -> dict[int, Equation]:
        """For each attached dof that is prescribed or in an equation too, its own equation. It may be empty."""
        dofs = np.union1d(prescribed, [dof for equation in equations for dof, _ in equation]).astype(int)
        held, found = set(prescribed.tolist()), {}
        for dof in dofs[np.isin(dofs // dimension, self.nodes)].tolist():
            node, axis = divmod(dof, dimension)
            span = slice(*np.searchsorted(self.nodes, [node, node + 1]))
            terms = list(
                zip(displacement_dofs(self.hosts[span], dimension)[:, axis].tolist(), (-self.weights[span]).tolist())
            )
            free = sum(abs(weight) for host, weight in terms if host not in held)
            found[dof] = () if dof in held and 0 < free < _SLIGHT else ((dof, 1.0), *terms)
        return found

    def extended(
        self, count: int, nodes: Indices, hosts: Indices, weights: Array, slight: float
    ) -> "MultipointConstraints":
        """With further terms among `count` nodes. A node that is attached already, or would follow itself, is skipped.

        Weights below `slight` go to the others.
        """
        import scipy.sparse

        def matrix(rows: Indices, columns: Indices, values: Array) -> Any:
            """The identity, but for these rows."""
            kept = np.flatnonzero(np.bincount(rows, minlength=count) == 0)
            places = np.append(rows, kept), np.append(columns, kept)
            return scipy.sparse.csr_array((np.append(values, np.ones(len(kept))), places), (count, count))

        earlier = matrix(self.nodes, self.hosts, self.weights)
        fresh = ~np.isin(nodes, self.nodes) & (np.abs(weights) > slight)
        added = (
            scipy.sparse.csr_array((weights[fresh], (nodes[fresh], hosts[fresh])), (count, count)) @ earlier
        ).tocoo()
        fresh = ~np.isin(added.row, added.col)
        rows, values = added.row[fresh], added.data[fresh]
        whole = (earlier @ matrix(rows, added.col[fresh], values / np.bincount(rows, values)[rows])).sorted_indices()
        terms = whole.tocoo()
        attached = np.isin(terms.row, np.append(self.nodes, rows))
        return MultipointConstraints(
            terms.row[attached].astype(int), terms.col[attached].astype(int), terms.data[attached]
        )
