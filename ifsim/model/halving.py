"""Which further elements are halved along with some: for an even grading, for ties, and the bars within them."""

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.mesh.locating import Locator
from ifsim.mesh.refinement_tree import RefinementTree
from ifsim.model.model import Model

# Over its host's longest edge. A bar that the deck made longer is held at its ends alone, and stays so.
_LONGEST_BONDED = 2.0


def too_long(tree: RefinementTree, sizes: Array) -> Indices:
    """Mask of the elements that are longer than the `sizes` of their roots."""
    return tree.longest_edges > (1 + 1e-6) * sizes[tree.root_of]


def halved(unrefined: Model, tree: RefinementTree, marked: Indices, graded: Indices, virgin: Indices) -> RefinementTree:
    """All three are masks. Neighbours among the `graded` stay within one halving. Only the `virgin` may be split."""
    while True:
        more = (marked | _coarser_neighbours(tree, marked) & graded | _on_ties(unrefined, tree, marked)) & virgin
        if np.array_equal(more, marked):
            return tree.split(np.flatnonzero(marked)) if marked.any() else tree
        marked = more


def _coarser_neighbours(tree: RefinementTree, marked: Indices) -> Indices:
    mesh, levels = tree.mesh, tree.levels
    wanted, found = np.zeros(len(mesh.node_ids), dtype=int), np.zeros(len(marked), dtype=bool)
    for block, rows, mask in mesh.split(np.flatnonzero(marked)):
        np.maximum.at(wanted, block.nodes[rows], levels[marked][mask, None])
    beside = np.concatenate([wanted[block.nodes].max(axis=1) for block in mesh.solids])
    found[: len(beside)] = beside > levels[: len(beside)]
    for contacts in tree.contacts:
        found[contacts.elements[wanted[contacts.nodes] > levels[contacts.elements]]] = True
    return found


def _on_ties(unrefined: Model, tree: RefinementTree, marked: Indices) -> Indices:
    """A node cannot both hang and be tied. So in 3D, all elements at a secondary surface are halved together."""
    mesh, found = tree.mesh, np.zeros(len(marked), dtype=bool)
    for tie in unrefined.ties if mesh.dimension == 3 else ():
        on_tie = np.zeros(len(mesh.node_ids), dtype=bool)
        on_tie[tie.nodes] = on_tie[mesh.nodes_on(tree.faces_of(tie.secondary))] = True
        touching = np.flatnonzero(np.concatenate([on_tie[block.nodes].sum(axis=1) > 1 for block in mesh.solids]))
        level = tree.levels[touching[marked[touching]]].max(initial=-1)
        found[touching[tree.levels[touching] <= level]] = True
    return found


def with_bars_halved(unrefined: Model, tree: RefinementTree) -> RefinementTree:
    """Until no bonded bar is longer than the spacing of the nodes in the halved solids that it runs through."""
    roots, mesh = tree.roots, tree.mesh
    fine = np.flatnonzero(tree.levels[: mesh.solid_count] > 0)
    if not len(roots.bars) or not len(fine):
        return tree
    held = np.zeros(len(roots.node_ids), dtype=bool)
    for nodes in (*(block.nodes for block in roots.solids), *(each.nodes for each in unrefined.embeddings)):
        held[nodes] = True
    original = RefinementTree.of(roots).longest_edges
    parts = list(mesh.split(fine))
    locator = Locator(mesh.coordinates, [(block.shape, block.nodes[rows]) for block, rows, _ in parts])
    firsts = np.cumsum([0, *(len(rows) for _, rows, _ in parts)])
    spacings = tree.longest_edges[fine] / np.repeat([block.shape.order for block, _, _ in parts], np.diff(firsts))
    reaches = _LONGEST_BONDED * original[tree.root_of[fine]]
    while True:
        bars = np.arange(mesh.solid_count, tree.mesh.element_count)
        bars = bars[held[roots.bars[tree.root_of[bars] - roots.solid_count]].all(axis=1)]
        ends = tree.mesh.coordinates[tree.mesh.bars[bars - mesh.solid_count]]
        samples = np.einsum("sa,bai->bsi", [[0.5, 0.5], [0.9, 0.1], [0.1, 0.9]], ends)
        spots = locator.locate(samples.reshape(-1, mesh.dimension), 1e-6 * locator.size)
        inside, hosts = (spots.groups >= 0).reshape(-1, 3), (firsts[spots.groups.clip(0)] + spots.rows).reshape(-1, 3)
        long = inside & (tree.longest_edges[bars, None] > 1.25 * spacings[hosts])
        bonded = inside[:, 0] & (original[tree.root_of[bars]] <= reaches[hosts[:, 0]])
        if not len(bars := bars[long.any(axis=1) & bonded]):
            return tree
        tree = tree.split(bars)
