"""Compiled sparse algebra, where SciPy's indexing would cost many times the arithmetic."""

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.machine.compiled import kernel

Rows = tuple[Indices, Indices, Array]
"""The first entry of each row, the columns and the values of a CSR matrix."""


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
