"""Nodes on the edge or face of a coarser element. They follow it, so that no gap opens."""

import numpy as np
import scipy.sparse

from ifsim.arrays import Indices
from ifsim.linalg.factor import Sparse
from ifsim.mesh.refinement_tree import RefinementTree


def hanging_map(tree: RefinementTree, elements: Indices | None = None, linear: bool = False) -> tuple[Indices, Sparse]:
    """The nodes that hang among `elements`, and the matrix that gives all nodal values from those of the others.

    A `linear` field lives on the corners alone.
    """
    mesh, count = tree.mesh, len(tree.mesh.node_ids)
    elements = np.arange(mesh.solid_count) if elements is None else elements
    counted, open_nodes = np.zeros(mesh.element_count, dtype=bool), np.zeros(count, dtype=bool)
    counted[elements] = True
    for block, rows, _ in mesh.split(elements):
        open_nodes[block.nodes[rows, : len(block.shape.linear.nodes) if linear else None]] = True
    if not linear:
        open_nodes[: len(tree.roots.node_ids)] = False
    hangs, terms = np.zeros(count, dtype=bool), []
    for block, owners, rows, nodes, natural in tree.contacts:
        shape = block.shape.linear if linear else block.shape
        hosts = block.nodes[rows, : len(shape.nodes)]
        chosen = np.flatnonzero(counted[owners] & open_nodes[nodes] & (hosts != nodes[:, None]).all(axis=1))
        chosen = chosen[np.unique(nodes[chosen], return_index=True)[1]]
        open_nodes[nodes[chosen]], hangs[nodes[chosen]] = False, True
        weights = shape.functions(natural[chosen]).round(12)
        terms.append((weights.ravel(), np.repeat(nodes[chosen], hosts.shape[1]), hosts[chosen].ravel()))
    kept = np.flatnonzero(~hangs)
    weights, rows, columns = (np.concatenate(part) for part in zip((np.ones(len(kept)), kept, kept), *terms))
    matrix = scipy.sparse.csr_array((weights, (rows, columns)), (count, count))
    matrix.eliminate_zeros()
    # A host may hang itself, on a still coarser element.
    while hangs[matrix.indices].any():
        matrix = matrix @ matrix
    return np.flatnonzero(hangs), matrix.sorted_indices()
