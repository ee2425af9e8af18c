"""Compiled sparse algebra, where SciPy's indexing would cost many times the arithmetic."""

from typing import Any

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.linalg.factor import Sparse
from ifsim.machine import simd
from ifsim.machine.compiled import Count, inlined, kernel

Rows = tuple[Indices, Indices, Array]
"""The first entry of each row, the columns and the values of a CSR matrix."""
# So many sums stay in the nearest cache.
_PIECE = 2048


def rows_of(matrix: Sparse) -> Rows:
    """With unsigned indices. A kernel tests each signed one, since it may count from the end."""
    first, columns = (own.astype(np.int32, copy=False).view(np.uint32) for own in (matrix.indptr, matrix.indices))
    return first, columns, matrix.data


def compacted(matrix: Sparse) -> Sparse:
    """The same one, with indices that `rows_of` need not copy."""
    matrix.indptr, matrix.indices = matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32)
    return matrix


@kernel
def add_multiple(vector: Array, factor: float, other: Array) -> None:
    """In place, and with no array in between."""
    for i in range(len(vector)):
        vector[i] += factor * other[i]


@kernel
def add_combination(
    start: int, stop: int, vector: Array, factor: float, weights: Array, rows: Array, out: Array
) -> None:
    """Entries `start` to `stop` of `vector` + `factor` (`weights` @ `rows`). The sum has the precision of the rows."""
    sums = np.empty(_PIECE, dtype=rows.dtype)
    for first in range(start, stop, _PIECE):
        count = min(_PIECE, stop - first)
        sums[:] = 0
        for k in range(len(weights)):
            own, weight = simd.row(rows, (k, first)), weights[k]
            for i in range(count):
                sums[i] += weight * own[i]
        given, found = vector[first:], out[first:]
        for i in range(count):
            found[i] = given[i] + factor * sums[i]


@kernel
def weighted_gram(base: Rows, rows: Rows, columns: Rows, weights: Array, chosen: Indices, diagonal: Array) -> Rows:
    """The `chosen` rows and columns of base + A^T diag(weights) A, plus `diagonal`. A is given by rows and by columns.

    The pattern of `base` must hold that of the sum, and `chosen` must rise.
    """
    place, sums = np.full(len(base[0]) - 1, -1, dtype=np.int32), np.zeros(len(base[0]) - 1)
    size = 0
    for number, row in enumerate(chosen):
        place[row] = number
        size += base[0][row + 1] - base[0][row]
    first, kept, values = np.zeros(len(chosen) + 1, dtype=np.int32), np.empty(size, dtype=np.int32), np.empty(size)
    for number, row in enumerate(chosen):
        sums[row] += diagonal[number]
        for term in range(columns[0][row], columns[0][row + 1]):
            middle = columns[1][term]
            for other in range(rows[0][middle], rows[0][middle + 1]):
                sums[rows[1][other]] += columns[2][term] * weights[middle] * rows[2][other]
        filled = first[number]
        for entry in range(base[0][row], base[0][row + 1]):
            column = base[1][entry]
            if place[column] >= 0:
                kept[filled], values[filled] = place[column], base[2][entry] + sums[column]
                filled += 1
            sums[column] = 0.0
        first[number + 1] = filled
    return first, kept[: first[-1]], values[: first[-1]]


@kernel
def add_rows(matrix: Rows, chosen: Indices, factors: Array, out: Array) -> None:
    """Adds the `chosen` rows, each times its factor, to `out`."""
    for number, row in enumerate(chosen):
        for entry in range(matrix[0][row], matrix[0][row + 1]):
            out[matrix[1][entry]] += factors[number] * matrix[2][entry]


@kernel
def row_products(matrix: Rows, chosen: Indices, first: Array, second: Array) -> Array:
    """The `chosen` entries of matrix @ (first * second)."""
    out = np.zeros(len(chosen))
    for number, row in enumerate(chosen):
        for entry in range(matrix[0][row], matrix[0][row + 1]):
            column = matrix[1][entry]
            out[number] += matrix[2][entry] * (first[column] * second[column])
    return out


@kernel
def slots(rows: Indices, first: Indices, columns: Indices) -> Indices:
    """Where each pair of an element's `rows` is in a CSR pattern."""
    out = np.empty((len(rows), rows.shape[1], rows.shape[1]), dtype=np.uint32)
    for e in range(len(rows)):
        for a in range(rows.shape[1]):
            for b in range(rows.shape[1]):
                slot = first[rows[e, a]]
                while columns[slot] != rows[e, b]:
                    slot += 1
                out[e, a, b] = slot
    return out


@kernel
def block_product(
    start: int,
    stop: int,
    height: Count,
    width: Count,
    first: Indices,
    columns: Indices,
    values: Array,
    nodal: Array,
    out: Array,
) -> None:
    """Block rows `start` to `stop`. A block has up to three rows."""
    entries, given, others = simd.row(values, (0,)), simd.row(nodal, (0,)), simd.row(columns, (0,))
    size = len(height) * len(width)
    for row in range(start, stop):
        x = y = z = simd.broadcast(0.0)
        for slot in range(first[row], first[row + 1]):
            own = _padded(width, given, len(width) * np.int64(others[slot]))
            x = x + _padded(width, entries, size * slot) * own
            if len(height) > 1:
                y = y + _padded(width, entries, size * slot + len(width)) * own
            if len(height) > 2:
                z = z + _padded(width, entries, size * slot + 2 * len(width)) * own
        for i in range(len(height)):
            a, b, c, _ = simd.apart((x, y, z)[i])
            simd.row(out, (row,))[i] = a + b + c


@inlined
def _padded(width: Count, entries: Any, at: int) -> Any:
    second, third = entries[at + 1] if len(width) > 1 else 0.0, entries[at + 2] if len(width) > 2 else 0.0
    return simd.vector_of(entries[at], second, third, 0.0)


@kernel
def reduced(
    start: int,
    stop: int,
    blocks: tuple[Indices, Indices, Array],
    by_unknown: tuple[Indices, Indices, Array],
    by_dof: tuple[Indices, Indices, Array],
    pattern: tuple[Indices, Indices],
    out: Array,
) -> None:
    """Rows `start` to `stop` of T^T K T on its known `pattern`. T is given in CSR form by its columns and its rows."""
    first, columns, values = blocks
    width, room = values.shape[1], np.zeros(len(pattern[0]) - 1)
    starts, unknowns, weights = simd.row(by_dof[0], (0,)), simd.row(by_dof[1], (0,)), simd.row(by_dof[2], (0,))
    sums, kept = simd.row(room, (0,)), simd.row(pattern[1], (0,))
    for row in range(start, stop):
        for term in range(by_unknown[0][row], by_unknown[0][row + 1]):
            node, i = divmod(by_unknown[1][term], width)
            if node >= len(first) - 1:
                continue
            for slot in range(first[node], first[node + 1]):
                entries, dof = simd.row(values, (slot, i)), width * simd.row(columns, (0,))[slot]
                for j in range(width):
                    value, other = by_unknown[2][term] * entries[j], starts[dof + j]
                    while other < starts[dof + j + 1]:
                        sums[unknowns[other]] += value * weights[other]
                        other += 1
        for entry in range(pattern[0][row], pattern[0][row + 1]):
            out[entry], room[kept[entry]] = room[kept[entry]], 0.0
