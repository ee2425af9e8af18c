"""The multifrontal L D L^T factorisation and its substitutions, in tiles of 4 × 4.

For each group of four pivots, `tiles` holds the inverse of L's diagonal tile and then the tiles below it, each by
columns.
"""

from typing import Any

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.linalg.kernels import Rows
from ifsim.machine.compiled import inlined, kernel
from ifsim.machine.simd import apart, broadcast, load, store, vector_of

# So many columns of a front are updated together, while a strip of L is in the cache.
_BLOCK = 32


@inlined
def _sum(vector: Any) -> float:
    a, b, c, d = apart(vector)
    return (a + b) + (c + d)


@inlined
def _times(tiles: Array, at: int, a: Any, b: Any, c: Any, d: Any) -> Any:
    """The tile's columns, each times one of these."""
    return (load(tiles, at) * a + load(tiles, at + 4) * b) + (load(tiles, at + 8) * c + load(tiles, at + 12) * d)


@kernel
def forward(
    chosen: Indices, pivots: Indices, first: Indices, rows: Indices, at: Indices, tiles: Array, x: Array, widest: int
) -> None:
    """Applies the inverse of the `chosen` fronts' part of L to `x`."""
    own = np.empty(widest)
    for front in chosen:
        start, size, count, tile = (
            first[front],
            first[front + 1] - first[front],
            pivots[front + 1] - pivots[front],
            at[front],
        )
        for i in range(0, count, 4):
            store(own, i, load(x, pivots[front] + i))
        for i in range(count, size, 4):
            store(own, i, broadcast(0.0))
        for j in range(0, count, 4):
            p, q, r, s = apart(load(own, j))
            solved = _times(tiles, tile, broadcast(p), broadcast(q), broadcast(r), broadcast(s))
            store(x, pivots[front] + j, solved)
            p, q, r, s = apart(solved)
            tile += 16
            for i in range(j + 4, size, 4):
                store(
                    own, i, load(own, i) - _times(tiles, tile, broadcast(p), broadcast(q), broadcast(r), broadcast(s))
                )
                tile += 16
        for i in range(np.uint64(count), np.uint64(size)):
            x[rows[np.uint64(start) + i]] += own[i]


@kernel
def backward(
    chosen: Indices,
    pivots: Indices,
    first: Indices,
    rows: Indices,
    at: Indices,
    tiles: Array,
    x: Array,
    widest: int,
    diagonal: Array,
) -> None:
    """Applies the inverse of their part of D L^T."""
    own = np.empty(widest)
    for front in chosen[::-1]:
        start, size, count, tile = (
            first[front],
            first[front + 1] - first[front],
            pivots[front + 1] - pivots[front],
            at[front + 1],
        )
        for i in range(count, size, 4):
            k = np.uint64(start + i)
            store(
                own,
                i,
                vector_of(x[rows[k]], x[rows[k + np.uint64(1)]], x[rows[k + np.uint64(2)]], x[rows[k + np.uint64(3)]]),
            )
        for j in range(count - 4, -1, -4):
            a = b = c = d = broadcast(0.0)
            for i in range((size - 1) // 4 * 4, j, -4):
                tile, known = tile - 16, load(own, i)
                a, b = a + load(tiles, tile) * known, b + load(tiles, tile + 4) * known
                c, d = c + load(tiles, tile + 8) * known, d + load(tiles, tile + 12) * known
            tile, place = tile - 16, pivots[front] + j
            left = load(x, place) * load(diagonal, place) - vector_of(_sum(a), _sum(b), _sum(c), _sum(d))
            a, b = load(tiles, tile) * left, load(tiles, tile + 4) * left
            c, d = load(tiles, tile + 8) * left, load(tiles, tile + 12) * left
            solved = vector_of(_sum(a), _sum(b), _sum(c), _sum(d))
            store(own, j, solved)
            store(x, place, solved)


@kernel
def factorise(
    chosen: Indices,
    pivots: Indices,
    first: Indices,
    rows: Indices,
    at: Indices,
    tiles: Array,
    diagonal: Array,
    matrix: Rows,
    order: Indices,
    places: Indices,
    children: Indices,
    parked: Indices,
    updates: Array,
) -> None:
    """`diagonal` gets the inverse of D. What a front passes on to its parent waits in `updates`, from `parked` on."""
    widest = most = 0
    for front in chosen:
        widest = max(widest, first[front + 1] - first[front])
        most = max(most, pivots[front + 1] - pivots[front])
    dense, panel, scaled = np.empty(widest * widest), np.empty(widest * most), np.empty(_BLOCK * most)
    within, among = np.zeros(len(diagonal) + 1, dtype=np.uint32), np.empty(widest, dtype=np.uint64)
    for front in chosen:
        start, size, count = first[front], first[front + 1] - first[front], pivots[front + 1] - pivots[front]
        for i in range(size):
            within[rows[start + i]] = i
            for j in range(i // 4 * 4, size, 4):
                store(dense, i * size + j, broadcast(0.0))
        for i in range(count):
            place = pivots[front] + i
            if place >= len(order):
                dense[i * size + i] = 1.0
                continue
            for entry in range(matrix[0][order[place]], matrix[0][order[place] + 1]):
                other = places[matrix[1][entry]]
                if place <= other and within[other] < size and rows[start + within[other]] == other:
                    dense[i * size + within[other]] += matrix[2][entry]
        for child in children[front]:
            if child >= 0:
                since, length = first[child] + pivots[child + 1] - pivots[child], 0
                while since + length < first[child + 1] and rows[since + length] < len(diagonal):
                    among[length], length = within[rows[since + length]], length + 1
                source = parked[child]
                for i in range(length):
                    row, shift = among[i] * np.uint64(size), np.uint64(source - i)
                    for j in range(np.uint64(i), np.uint64(length)):
                        dense[row + among[j]] += updates[shift + j]
                    source += first[child + 1] - since - i
        _eliminate(dense, size, count, panel, scaled, tiles, at[front], diagonal, pivots[front])
        target = parked[front]
        for i in range(count, size):
            for j in range(np.uint64(size - i)):
                updates[np.uint64(target) + j] = dense[np.uint64(i * size + i) + j]
            target += size - i


@inlined
def _eliminate(
    dense: Array,
    size: int,
    count: int,
    panel: Array,
    scaled: Array,
    tiles: Array,
    tile: int,
    diagonal: Array,
    place: int,
) -> None:
    """Of the first `count` unknowns from the upper triangle of `dense`. `panel` takes L, by strips of four rows."""
    applied = 0
    for j in range(0, size, 4):
        known = min(j, count)
        if j % _BLOCK == 0 and known >= _BLOCK // 2:
            applied = known
            _update_block(dense, size, count, panel, scaled, diagonal, place, j)
        for p in range(applied, known):
            store(scaled, 4 * p, load(panel, j * count + 4 * p) * broadcast(1 / diagonal[place + p]))
        l10 = l20 = l30 = l21 = l31 = l32 = 0.0
        for i in range(j, size, 4):
            corner = j * size + i
            a, b = load(dense, corner), load(dense, corner + size)
            c, d = load(dense, corner + 2 * size), load(dense, corner + 3 * size)
            for p in range(np.uint64(applied), np.uint64(known)):
                k = np.uint64(4) * p
                column = load(panel, np.uint64(i * count) + k)
                a, b = a - column * broadcast(scaled[k]), b - column * broadcast(scaled[k + np.uint64(1)])
                c, d = (
                    c - column * broadcast(scaled[k + np.uint64(2)]),
                    d - column * broadcast(scaled[k + np.uint64(3)]),
                )
            if j >= count:
                _store_four(dense, corner, size, a, b, c, d)
            elif i == j:
                d0, u1, u2, u3 = apart(a)
                l10, l20, l30 = u1 / d0, u2 / d0, u3 / d0
                b = b - a * broadcast(l10)
                _, d1, u2, u3 = apart(b)
                l21, l31 = u2 / d1, u3 / d1
                c = c - a * broadcast(l20) - b * broadcast(l21)
                _, _, d2, u3 = apart(c)
                l32 = u3 / d2
                d3 = apart(d - a * broadcast(l30) - b * broadcast(l31) - c * broadcast(l32))[3]
                store(diagonal, place + j, vector_of(1 / d0, 1 / d1, 1 / d2, 1 / d3))
                c = vector_of(0.0, 0.0, 1.0, -l32)
                d = vector_of(0.0, 0.0, 0.0, 1.0)
                b = vector_of(0.0, 1.0, 0.0, 0.0) - c * broadcast(l21) - d * broadcast(l31)
                a = vector_of(1.0, 0.0, 0.0, 0.0) - b * broadcast(l10) - c * broadcast(l20) - d * broadcast(l30)
                _store_four(tiles, tile, 4, a, b, c, d)
                tile += 16
            else:
                b = b - a * broadcast(l10)
                c = c - a * broadcast(l20) - b * broadcast(l21)
                d = d - a * broadcast(l30) - b * broadcast(l31) - c * broadcast(l32)
                d0, d1, d2, d3 = apart(load(diagonal, place + j))
                a, b, c, d = a * broadcast(d0), b * broadcast(d1), c * broadcast(d2), d * broadcast(d3)
                _store_four(panel, i * count + 4 * j, 4, a, b, c, d)
                _store_four(tiles, tile, 4, a, b, c, d)
                tile += 16


@inlined
def _update_block(
    dense: Array, size: int, count: int, panel: Array, scaled: Array, diagonal: Array, place: int, start: int
) -> None:
    """The columns from `start` on, by all pivots before them. Two strips at a time keep the processor's units busy."""
    known, stop = min(start, count), min(start + _BLOCK, size)
    for p in range(known):
        pivot = broadcast(1 / diagonal[place + p])
        for j in range(start, stop, 4):
            store(scaled, (j - start) * known + 4 * p, load(panel, j * count + 4 * p) * pivot)
    for strip in range(start, size, 8):
        second = min(strip + 4, size - 4)
        for j in range(start, min(stop, second + 4), 4):
            first = max(strip, j)
            upper, lower = j * size + first, j * size + second
            a, b, c, d = _load_four(dense, upper, size)
            e, f, g, h = _load_four(dense, lower, size)
            for p in range(np.uint64(known)):
                k, one = np.uint64(4) * p, np.uint64(1)
                x, y = load(panel, np.uint64(first * count) + k), load(panel, np.uint64(second * count) + k)
                k += np.uint64((j - start) * known)
                s, t = broadcast(scaled[k]), broadcast(scaled[k + one])
                u, v = broadcast(scaled[k + one + one]), broadcast(scaled[k + one + one + one])
                a, b, c, d = a - x * s, b - x * t, c - x * u, d - x * v
                e, f, g, h = e - y * s, f - y * t, g - y * u, h - y * v
            _store_four(dense, upper, size, a, b, c, d)
            _store_four(dense, lower, size, e, f, g, h)


@inlined
def _load_four(array: Array, at: int, stride: int) -> Any:
    return load(array, at), load(array, at + stride), load(array, at + 2 * stride), load(array, at + 3 * stride)


@inlined
def _store_four(array: Array, at: int, stride: int, a: Any, b: Any, c: Any, d: Any) -> None:
    store(array, at, a)
    store(array, at + stride, b)
    store(array, at + 2 * stride, c)
    store(array, at + 3 * stride, d)
