"""Values at integration points, taken to nodes and to elements."""

from collections.abc import Sequence

import numpy as np
import scipy.sparse

from ifsim.arrays import Array
from ifsim.fem.assembly import joined
from ifsim.fem.domain import Domain
from ifsim.fem.terms.region import Region
from ifsim.linalg.factor import Sparse
from ifsim.mesh.quadrature import extrapolation


def nodal_average(domain: Domain, regions: Sequence[Region]) -> Sparse:
    """The matrix (nodes, points) that extrapolates in each element of `regions`, then averages at each node.

    A bar counts only at the nodes where none of those solids does.
    """
    node_count = len(domain.mesh.node_ids)
    if not regions:
        return scipy.sparse.csr_array((node_count, domain.point_count))
    highest = np.zeros(node_count, dtype=np.int8)
    for region in sorted(regions, key=lambda region: region.shape.dimension):
        highest[region.nodes] = region.shape.dimension
    counted = [highest[region.nodes] == region.shape.dimension for region in regions]
    shares = 1 / np.maximum(
        np.bincount(joined(r.nodes[own] for r, own in zip(regions, counted)), minlength=node_count), 1
    )
    values = joined(
        extrapolation(r.shape, r.natural).T * (shares[r.nodes] * own)[:, None] for r, own in zip(regions, counted)
    )
    rows = joined(np.repeat(r.nodes.astype(np.int32), len(r.functions), axis=0) for r in regions)
    counts = np.zeros(domain.point_count + 1, dtype=int)
    for region in regions:
        counts[1:][region.points] = region.nodes.shape[1]
    return scipy.sparse.csc_array((values, rows, np.cumsum(counts)), (node_count, domain.point_count)).tocsr()


def element_means(domain: Domain, values: Array) -> Array:
    means = np.empty(domain.mesh.element_count)
    for region in domain.regions:
        means[region.elements] = (
            np.einsum("eq,eq->e", region.table(values[region.points]), region.weights) / region.volumes
        )
    return means
