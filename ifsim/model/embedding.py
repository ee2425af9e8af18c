"""Nodes that move with the solid around them."""

from typing import NamedTuple

import numpy as np

from ifsim.arrays import Indices
from ifsim.mesh.locating import Locator
from ifsim.mesh.mesh import Mesh
from ifsim.model.multipoint import MultipointConstraints

ROUND_OFF = 1e-6


class Embedding(NamedTuple):
    """`nodes` lie in the elements `hosts`, or within `tolerance` of them. Weights below `slight` go to the others."""

    nodes: Indices
    hosts: Indices
    tolerance: float
    slight: float = ROUND_OFF


def embedded(
    attached: MultipointConstraints, embedding: Embedding, mesh: Mesh
) -> tuple[MultipointConstraints, Indices]:
    """With these nodes attached too; and those that lie too far outside.

    A node that lies just outside is extrapolated to, so that it still turns with its host.
    """
    nodes, cells = embedding.nodes, [(block.shape, block.nodes[rows]) for block, rows, _ in mesh.split(embedding.hosts)]
    spots = Locator(mesh.coordinates, cells).locate(mesh.coordinates[nodes], embedding.tolerance)
    terms = [
        (np.repeat(nodes[points], around.shape[1]), around.ravel(), shape.functions(natural).ravel())
        for points, shape, around, natural in spots.each(cells)
    ]
    if terms:
        rows, columns, weights = (np.concatenate(part) for part in zip(*terms))
        attached = attached.extended(len(mesh.node_ids), rows, columns, weights, max(embedding.slight, 1e-12))
    return attached, nodes[spots.groups < 0]
