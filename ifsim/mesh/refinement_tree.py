"""A mesh whose elements have been halved, some of them many times. Each element of the deck is the root of a tree.

Nodes keep their numbers, and new ones follow. A node is known by its weights on the corners of a root, which are the
same from every root that it lies on. Neighbours may differ by any number of halvings.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.linalg.factor import Sparse
from ifsim.mesh import splitting
from ifsim.mesh.locating import natural_coordinates
from ifsim.mesh.mesh import SIDES, ElementBlock, Mesh, node_keys
from ifsim.mesh.shapes import Shape

# Up to `limits.HALVINGS`, every weight times this is a whole number.
_WHOLE = 2.0**36


class Leaves(NamedTuple):
    """Of each element of a block: its root's row, its halvings, and its corners in the root's coordinates."""

    roots: Indices
    levels: Indices
    corners: Array


class Contacts(NamedTuple):
    """Nodes on the boundary of elements of one block, and not at their corners. `natural` is in those elements."""

    block: ElementBlock
    elements: Indices
    rows: Indices
    nodes: Indices
    natural: Array


@dataclass(frozen=True, eq=False)
class RefinementTree:
    """`keys` name the nodes. `splits` are the elements that were halved in each pass, numbered as they were then."""

    roots: Mesh
    mesh: Mesh
    leaves: tuple[Leaves, ...]
    keys: Indices
    splits: tuple[Indices, ...] = ()

    @staticmethod
    def of(mesh: Mesh) -> "RefinementTree":
        leaves, keys = [], node_keys(np.arange(len(mesh.node_ids)))
        for block in mesh.blocks:
            rows, corners = np.arange(len(block.ids)), block.shape.linear.nodes
            leaves.append(Leaves(rows, np.zeros_like(rows), np.broadcast_to(corners, (len(rows), *corners.shape))))
            if block.shape.dimension > 1:
                keys[block.nodes] = _keys(block, rows, splitting.places(block.shape, leaves[-1].corners))
        return RefinementTree(mesh, mesh, tuple(leaves), keys)

    @cached_property
    def levels(self) -> Indices:
        return np.concatenate([leaves.levels for leaves in self.leaves])

    @cached_property
    def root_of(self) -> Indices:
        """For each element. It never falls, so the elements of a root are together."""
        return np.concatenate([start + leaves.roots for start, leaves in zip(self.roots.offsets, self.leaves)])

    @cached_property
    def longest_edges(self) -> Array:
        return np.concatenate([b.shape.longest_edges(self.mesh.coordinates[b.nodes]) for b in self.mesh.blocks])

    @cached_property
    def _order(self) -> Indices:
        return np.argsort(self.keys)

    def _find(self, keys: Indices) -> Indices:
        """The node with each key, or -1."""
        nodes = self._order[np.minimum(np.searchsorted(self.keys[self._order], keys), len(self.keys) - 1)]
        return np.where(self.keys[nodes] == keys, nodes, -1)

    def split(self, elements: Indices) -> "RefinementTree":
        """With these elements halved. The children take their parent's place in the order."""
        chosen = np.zeros(self.mesh.element_count, dtype=bool)
        chosen[elements] = True
        tree = replace(self, splits=(*self.splits, np.flatnonzero(chosen)))
        for number, (start, stop) in enumerate(zip(self.mesh.offsets, self.mesh.offsets[1:])):
            if chosen[start:stop].any():
                tree = tree._split_block(number, chosen[start:stop])
        return tree

    def _split_block(self, number: int, chosen: Indices) -> "RefinementTree":
        mesh, block, root, old = self.mesh, self.mesh.blocks[number], self.roots.blocks[number], self.leaves[number]
        shape, count = block.shape, 2**block.shape.dimension
        parents = np.repeat(np.arange(len(chosen)), np.where(chosen, count, 1))
        fresh, leaves = chosen[parents], Leaves(*(values[parents] for values in old))
        ways = splitting.best_patterns(shape, mesh.coordinates[block.nodes[chosen]])
        leaves.corners[fresh] = np.concatenate(splitting.children(shape, old.corners[chosen], ways))
        leaves.levels[fresh] += 1

        roots, natural = leaves.roots[fresh], splitting.places(shape, leaves.corners[fresh])
        keys = _keys(root, roots, natural)
        found = self._find(keys)
        if shape.dimension == 1:
            found[::2, 0], found[1::2, 1] = block.nodes[chosen].T
        cells, columns = np.nonzero(found < 0)
        added, first, inverse = np.unique(keys[cells, columns], return_index=True, return_inverse=True)
        # In the order of their elements, so that neighbours stay close in memory.
        order = np.argsort(first)
        found[cells, columns] = len(self.keys) + np.argsort(order)[inverse]
        cells, columns = cells[first[order]], columns[first[order]]
        points = _interpolated(shape, natural[cells, columns], mesh.coordinates[root.nodes[roots[cells]]])

        nodes, ids = block.nodes[parents].astype(int), block.ids[parents].astype(int)
        nodes[fresh], ids[fresh] = found, max(b.ids.max() for b in mesh.blocks) + 1 + np.arange(len(found))
        mesh = Mesh(
            np.append(mesh.node_ids, mesh.node_ids.max() + 1 + np.arange(len(added))),
            np.vstack([mesh.coordinates, points]),
            tuple(replace(block, ids=ids, nodes=nodes) if each is block else each for each in mesh.blocks),
        )
        tree = tuple(leaves if each is old else each for each in self.leaves)
        return replace(self, mesh=mesh, leaves=tree, keys=np.append(self.keys, added[order]))

    def _blocks(self) -> Iterator[tuple[int, ElementBlock, ElementBlock, Leaves]]:
        """Each with its first element, and the block of its roots."""
        return zip(self.mesh.offsets.tolist(), self.mesh.blocks, self.roots.blocks, self.leaves)

    @cached_property
    def contacts(self) -> list[Contacts]:
        """Where finer elements meet coarser ones. A coarse one is halved in thought for as long as that finds nodes."""
        finest = np.zeros(len(self.keys), dtype=int)
        for _, block, _, leaves in list(self._blocks())[: len(self.mesh.solids)]:
            np.maximum.at(finest, block.nodes, leaves.levels[:, None])
        found = []
        for start, block, root, leaves in list(self._blocks())[: len(self.mesh.solids)]:
            shape, linear = block.shape, block.shape.linear
            rows = np.flatnonzero((finest[block.nodes] > leaves.levels[:, None]).any(axis=1))
            cells = np.broadcast_to(linear.nodes, (len(rows), *linear.nodes.shape))
            spots = linear.functions(splitting.fresh_places(shape)).round(12)
            for depth in itertools.count(1):
                if not len(rows):
                    break
                natural = spots @ cells
                weights = linear.functions(natural.reshape(-1, shape.dimension)).reshape(*natural.shape[:2], -1)
                nodes = self._find(_keys(root, leaves.roots[rows], weights @ leaves.corners[rows]))
                met = (nodes >= 0) & (finest[nodes] > leaves.levels[rows, None])
                at = rows[np.nonzero(met)[0]]
                found.append(Contacts(block, start + at, at, nodes[met], natural[met]))
                deeper = met.any(axis=1) & (leaves.levels[rows] + depth < finest.max())
                cells = splitting.children(shape, cells[deeper]).reshape(-1, *cells.shape[1:])
                rows = np.repeat(rows[deeper], 2**shape.dimension)
        return found

    def elements_of(self, roots: Indices) -> Indices:
        """Those that came from `roots`, in their order."""
        return np.repeat(np.searchsorted(self.root_of, roots), counts := self.counts[roots]) + _ranks(counts)

    @cached_property
    def counts(self) -> Indices:
        """Of the elements of each root."""
        return np.bincount(self.root_of)

    def faces_of(self, faces: Indices) -> Indices:
        """Those that came from these faces of roots."""
        elements, sides = self.elements_of(faces // SIDES), np.repeat(faces % SIDES, self.counts[faces // SIDES])
        found = [np.zeros(0, dtype=int)]
        for block, rows, mask in self.mesh.split(elements):
            shape, corners = block.shape.linear, self.leaves[self.mesh.blocks.index(block)].corners[rows]
            on_side = np.array([np.isin(np.arange(len(shape.nodes)), face) for face in shape.faces])
            weights = shape.functions(corners.reshape(-1, shape.dimension)).reshape(len(rows), len(shape.nodes), -1)
            off = (weights * ~on_side[sides[mask], None]).sum(axis=2) > 1e-9
            cells, own = np.nonzero(off @ on_side.T == 0)
            found.append(SIDES * elements[mask][cells] + own)
        return np.sort(np.concatenate(found))

    def descent(self, earlier: "RefinementTree") -> Indices:
        """For each element, the one of an `earlier` state of this tree that it lies in."""
        parents, solid = (
            np.arange(earlier.mesh.element_count),
            np.arange(earlier.mesh.element_count) < earlier.mesh.solid_count,
        )
        for elements in self.splits[len(earlier.splits) :]:
            counts = np.ones(len(parents), dtype=int)
            counts[elements] = np.where(solid[parents[elements]], 2**self.mesh.dimension, 2)
            parents = np.repeat(parents, counts)
        return parents

    def prolongation(self, earlier: "RefinementTree", elements: Indices | None = None) -> Sparse:
        """The matrix that gives a field at the nodes from its values at those of an `earlier` state of this tree.

        The field lives on these `elements` of this mesh, by default on all.
        """
        import scipy.sparse

        parents, count = self.descent(earlier), len(earlier.keys)
        new = self.levels > earlier.levels[parents]
        chosen = np.flatnonzero(new) if elements is None else elements[new[elements]]
        done, terms = np.zeros(len(self.keys), dtype=bool), []
        for block, rows, mask in self.mesh.split(chosen):
            number, shape = self.mesh.blocks.index(block), block.shape
            nodes, at = np.unique(block.nodes[rows], return_index=True)
            wanted = ~done[nodes] & (nodes >= len(self.roots.node_ids))
            nodes, (cells, columns) = nodes[wanted], np.divmod(at[wanted], len(shape.nodes))
            points = splitting.places(shape, self.leaves[number].corners[rows[cells]])[np.arange(len(cells)), columns]
            cells, done[nodes] = parents[chosen[mask][cells]] - earlier.mesh.offsets[number], True
            weights = shape.functions(natural_coordinates(shape.linear, earlier.leaves[number].corners[cells], points))
            hosts = earlier.mesh.blocks[number].nodes[cells]
            terms.append((weights.round(13).ravel(), np.repeat(nodes, hosts.shape[1]), hosts.ravel()))
        kept = np.flatnonzero(~done[:count])
        weights, rows, columns = (np.concatenate(part) for part in zip((np.ones(len(kept)), kept, kept), *terms))
        matrix = scipy.sparse.csr_array((weights, (rows, columns)), (len(self.keys), count))
        matrix.eliminate_zeros()
        return matrix


def _keys(block: ElementBlock, rows: Indices, natural: Array) -> Indices:
    """Of places (rows, places, dimension) in the roots of a block."""
    linear = block.shape.linear
    corners = block.nodes[rows, : len(linear.nodes)]
    weights = linear.functions(natural.reshape(-1, linear.dimension)).reshape(*natural.shape[:2], len(linear.nodes))
    # A collapsed element names a node twice.
    same = corners[:, :, None] == corners[:, None]
    if same.sum() > corners.size:
        weights = weights @ (same & ~np.tril(same, -1).any(axis=2)[:, None])
    whole = np.rint(weights * _WHOLE).astype(np.uint64)
    # The nodes within a bar are its own, even where it runs along an edge.
    names = node_keys(corners + (linear.dimension == 1) * 2**40)
    return (node_keys(names[:, None] + whole) * (whole > 0)).sum(axis=2)


def _interpolated(shape: Shape, natural: Array, corners: Array) -> Array:
    """From the first node on, so that a coordinate which all nodes of an edge or face share stays exact."""
    weights = np.rint(shape.functions(natural) * _WHOLE * 2**12) / (_WHOLE * 2**12)
    base = corners[np.arange(len(corners)), np.abs(weights).argmax(axis=1)]
    return base + (weights[:, None] @ (corners - base[:, None]))[:, 0]


def _ranks(counts: Indices) -> Indices:
    return np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
