"""How node sets, supports and equations pass from the deck's mesh to the nodes that halving adds."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import scipy.sparse

from ifsim.arrays import Indices
from ifsim.linalg.factor import Sparse
from ifsim.mesh.mesh import SIDES
from ifsim.mesh.refinement_tree import RefinementTree
from ifsim.model.model import Model
from ifsim.model.multipoint import Equation
from ifsim.model.numbering import displacement_dofs
from ifsim.model.steps import Prescribed


class Following:
    """`bound` are the new nodes that follow others already, and so need no support or equation."""

    def __init__(self, unrefined: Model, tree: RefinementTree, bound: Indices) -> None:
        self._model, self._tree, self._roots = unrefined, tree, tree.roots
        self._old, count = len(tree.roots.node_ids), len(tree.mesh.node_ids)
        self.numbering = replace(unrefined.numbering, node_count=count)
        self._free = np.ones(count, dtype=bool)
        self._free[bound] = False
        self._weights = tree.prolongation(RefinementTree.of(tree.roots))[self._old :]
        self._by_host = self._weights.tocsc()

    def dofs(self, dofs: Indices) -> Indices:
        """The new numbers of old dofs: the rotations come after the new nodes."""
        before = self._model.numbering.translations
        return dofs + (dofs >= before) * (self.numbering.translations - before)

    def nodes(self, members: Indices) -> Indices:
        return np.append(members, self._between(members))

    def _between(self, members: Indices) -> Indices:
        """The new nodes on an edge, on a face or in an element that has no other nodes than these.

        A set of the boundary stays on it, though an edge may cut across a corner from one side to the other.
        """
        rows, counts = np.unique(self._by_host[:, np.unique(members)].indices, return_counts=True)
        found = self._old + rows[counts == np.diff(self._weights.indptr)[rows]]
        if not len(found):
            return found
        inside = np.zeros(self._old, dtype=bool)
        inside[members] = True
        covered = self._boundary[self._boundary @ ~inside == 0]
        if len(np.unique(covered.indices)) < (inside & self._roots.used).sum() or self._is_volume(inside):
            return found
        hosts = (self._weights[found - self._old] != 0).astype(int)
        shared = (hosts @ covered.T).tocoo()
        return found[np.unique(shared.row[shared.data == np.diff(hosts.indptr)[shared.row]])]

    @cached_property
    def _boundary(self) -> Sparse:
        """Which nodes each boundary face of the roots has."""
        tables = [nodes for _, nodes, _ in self._roots.face_nodes(self._roots.boundary_faces)]
        nodes = np.concatenate([table.ravel() for table in tables])
        starts = np.cumsum([0, *(table.shape[1] for table in tables for _ in table)])
        return scipy.sparse.csr_array((np.ones(len(nodes), dtype=int), nodes, starts), (len(starts) - 1, self._old))

    def _is_volume(self, inside: Indices) -> bool:
        roots = self._roots
        whole = np.concatenate([inside[block.nodes].all(axis=1) for block in roots.solids])
        first, second = roots.shared_faces
        return bool(whole.all() or (whole[first // SIDES] & whole[second // SIDES]).any())

    def _open(self, members: Indices) -> Indices:
        found = self._between(members)
        return found[self._free[found]]

    def _hosts(self, node: int) -> tuple[Indices, list[float]]:
        span = slice(*self._weights.indptr[node - self._old : node - self._old + 2])
        return self._weights.indices[span].astype(int), self._weights.data[span].tolist()

    def equations(self) -> tuple[Equation, ...]:
        """Between dofs that are all in equations, a new one keeps to their interpolation. That is exact if rigid."""
        numbering, found = self._model.numbering, []
        dofs = np.array([dof for equation in self._model.equations for dof, _ in equation], dtype=int)
        moved = iter(self.dofs(dofs).tolist())
        found += [tuple((next(moved), value) for _, value in equation) for equation in self._model.equations]
        nodes, components = numbering.locate(dofs)
        for axis in range(numbering.dimension):
            for node in self._open(nodes[components == axis + 1]).tolist():
                hosts, weights = self._hosts(node)
                terms = zip(numbering.dofs(hosts, axis + 1).tolist(), (-weight for weight in weights))
                found.append(((int(displacement_dofs(node, numbering.dimension)[axis]), 1.0), *terms))
        return tuple(found)

    def prescribed(self, conditions: Sequence[Prescribed]) -> tuple[Prescribed, ...]:
        """A set's condition goes with the set. Where sets share a new node, the later holds, as in the deck."""
        numbering, width = self._model.numbering, self.numbering.dimension
        owners, by_axis = np.full(self.numbering.size, -1), defaultdict(list)
        for index, condition in enumerate(conditions):
            owners[self.dofs(condition.dofs)] = index
            nodes, components = numbering.locate(condition.dofs)
            if (axis := int(components[0]) - 1) < width:
                by_axis[axis].append(nodes)
                if len(members := self._model.history_sets.get(condition.label, nodes)) > 1:
                    owners[width * self._open(members) + axis] = index
        further: list[Prescribed] = []
        for axis, parts in by_axis.items():
            between = self._open(np.concatenate(parts))
            further += self._node_by_node(conditions, owners, between[owners[width * between + axis] < 0], axis)
        added = np.flatnonzero(owners[: self.numbering.translations] >= 0)
        added = added[added >= numbering.translations]
        added = added[np.argsort(owners[added], kind="stable")]
        shares = np.split(added, np.searchsorted(owners[added], np.arange(1, len(conditions))))
        return (*(replace(c, dofs=np.append(self.dofs(c.dofs), own)) for c, own in zip(conditions, shares)), *further)

    def _node_by_node(
        self, conditions: Sequence[Prescribed], owners: Indices, nodes: Indices, axis: int
    ) -> Iterator[Prescribed]:
        """Between conditions that agree, a node joins one. Between single nodes that do not, it takes their mean."""
        width = self.numbering.dimension
        for node in nodes.tolist():
            hosts, weights = self._hosts(node)
            around = [conditions[owner] for owner in owners[width * hosts + axis]]
            if len({(each.value, each.amplitude) for each in around}) == 1:
                owners[width * node + axis] = owners[width * hosts[0] + axis]
            elif all(len(each.dofs) == 1 for each in around):
                moving = [each for each in around if each.value] or around
                if len({each.amplitude for each in moving}) == 1:
                    value = sum(weight * each.value for weight, each in zip(weights, around))
                    yield replace(moving[0], dofs=np.array([width * node + axis]), value=value)
