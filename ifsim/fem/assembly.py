"""Vectors and matrices from those of regions and elements."""

from collections.abc import Iterable
from functools import reduce

import numpy as np
import scipy.sparse

from ifsim.arrays import Array, Indices
from ifsim.linalg.factor import Sparse


def joined(parts: Iterable[Array]) -> Array:
    flat = [part.reshape(-1) for part in parts]
    return flat[0] if len(flat) == 1 else np.concatenate(flat)


def total(parts: Iterable[Array]) -> Array:
    return reduce(np.add, parts)


def incidence_of(tables: list[Indices], node_count: int) -> Sparse:
    """The mask (elements, nodes), from tables of the nodes of elements."""
    nodes = joined(tables).astype(np.int32)
    first = np.cumsum(np.append(0, joined(np.full(*table.shape) for table in tables)), dtype=np.int32)
    return scipy.sparse.csr_array((np.ones(len(nodes), dtype=bool), nodes, first), (len(first) - 1, node_count))


def assemble(parts: list[tuple[Indices, Indices, Array]], size: int) -> Sparse:
    """A matrix from (rows, columns, element matrices). Zeros are kept, so its pattern does not depend on the values."""
    rows = joined(np.broadcast_to(rows[:, :, None].astype(np.int32), values.shape) for rows, _, values in parts)
    columns = joined(np.broadcast_to(columns[:, None].astype(np.int32), values.shape) for _, columns, values in parts)
    return scipy.sparse.coo_array((joined(values for _, _, values in parts), (rows, columns)), (size, size)).tocsr()
