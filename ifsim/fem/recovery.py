"""Values at integration points, taken to nodes and to elements."""

from collections.abc import Sequence

import numpy as np
import scipy.sparse

from ifsim.arrays import Array
from ifsim.fem.assembly import joined
from ifsim.fem.domain import Domain
from ifsim.fem.members.regions import Fibred, Restraining
from ifsim.fem.terms.region import Region
from ifsim.linalg.factor import Sparse
from ifsim.mesh.quadrature import extrapolation


def _rank(region: Region) -> int:
    if isinstance(region, Fibred):
        return 1 if region.fibres.bars else 1 + region.shape.dimension
    return 4 if region.shape.dimension > 1 else 1


def nodal_average(domain: Domain, regions: Sequence[Region]) -> Sparse:
    """Its share of the matrix (nodes, points) that extrapolates in each element of `regions`, and averages.

    At a node, a solid goes before a shell, that before a beam, and that before a bar.
    """
    node_count = len(domain.mesh.node_ids)
    if not regions:
        return scipy.sparse.csr_array((node_count, domain.point_count))
    highest = np.zeros(node_count, dtype=np.int8)
    for region in sorted(regions, key=_rank):
        highest[region.whole.nodes] = _rank(region)
    meeting = joined(r.whole.nodes[highest[r.whole.nodes] == _rank(r)] for r in regions)
    shares = 1 / np.maximum(np.bincount(meeting, minlength=node_count), 1)
    counted = [(highest[region.nodes] == _rank(region)) & (not region.whole.copy) for region in regions]
    values = joined(
        extrapolation(r.shape, r.natural).T * (shares[r.nodes] * own)[:, None] for r, own in zip(regions, counted)
    )
    rows = joined(np.repeat(r.nodes.astype(np.int32), len(r.functions), axis=0) for r in regions)
    counts = np.zeros(domain.point_count + 1, dtype=int)
    for region in regions:
        counts[1:][region.points] = region.nodes.shape[1]
    return scipy.sparse.csc_array((values, rows, np.cumsum(counts)), (node_count, domain.point_count)).tocsr()


def element_means(domain: Domain, values: Array) -> Array:
    """Of a member: that of the fibre in which it is largest."""
    means = np.zeros(domain.mesh.element_count)
    for region in (region for region in domain.regions if not isinstance(region, Restraining)):
        if isinstance(region, Fibred):
            table = np.column_stack([means[region.elements], region.by_fibre(values[region.points]).mean(axis=2)])
            means[region.elements] = table[np.arange(len(table)), np.abs(table).argmax(axis=1)]
        else:
            own = np.einsum("eq,eq->e", region.table(values[region.points]), region.weights)
            means[region.elements] = own / region.volumes
    return domain.whole.by_element(means)


def over_sections(domain: Domain, values: Array, side: int = 0) -> Array:
    """With each fibre of a member showing its whole section: the mean of a tensor, and the largest of a scalar.

    Or the mean over the outermost fibres on a `side`, which is 1 for the top and -1 for the bottom.
    """
    values = values.copy()
    for region in (region for region in domain.regions if isinstance(region, Fibred) and region.outputs()):
        table, heights = region.by_fibre(values[region.points]), side * region.fibres.places[:, 1]
        weights = region.fibres.areas * (heights >= heights.max() - 1e-9 * np.ptp(heights))
        mean = side or values.ndim > 1
        table[...] = (np.average(table, axis=1, weights=weights) if mean else table.max(axis=1))[:, None]
    return values
