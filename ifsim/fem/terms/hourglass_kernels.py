"""Compiled loops for the hourglass control of one-point elements."""

from typing import Any

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.fem.terms.element_loop import (
    Geometry,
    clear,
    gather,
    locate,
    scatter,
)
from ifsim.machine.compiled import Count, inlined, kernel
from ifsim.machine.simd import apart, broadcast, row, vector_of, vectors


@kernel
def hourglass_forces(
    start: int, stop: int, geometry: Geometry, modes: Array, moduli: Array, shares: Array, motion: Array, size: int
) -> Array:
    axes, corners = geometry[:2]
    count, width, plain = len(corners) - len(axes) - 1, len(axes), moduli.shape[1] * moduli.shape[2] == 1
    out, local, force, measures = np.zeros(size), vectors(corners), vectors(corners), vectors(corners)
    for e in range(start, stop):
        gather(geometry, e, motion, local)
        clear(corners, force)
        clear(corners, measures)
        patterns, own = row(modes, (e,)), row(moduli, (e,))
        for m in range(count):
            for a in range(len(corners)):
                measures[m] = measures[m] + broadcast(patterns[m * len(corners) + a]) * local[a]
        for m in range(count):
            if plain:
                # In 2D each component stands twice.
                resistance = broadcast(shares[e] * own[0] * (1.0 if width == 3 else 0.5)) * measures[m]
            else:
                resistance = broadcast(shares[e]) * _resistance(axes, count, own, m, measures)
            for a in range(len(corners)):
                force[a] = force[a] + broadcast(patterns[m * len(corners) + a]) * resistance
        scatter(geometry, e, force, out)
    return out


@inlined
def _resistance(axes: Count, count: int, moduli: Any, m: int, measures: Any) -> Any:
    """Of mode `m`, from an element's full moduli."""
    if len(axes) == 2:
        x, _, y, _ = apart(measures[0])
        return vector_of(moduli[0], moduli[1], moduli[2], moduli[3]) * vector_of(x, y, x, y)
    resistance, stride = broadcast(0.0), 3 * count
    for n in range(count):
        for j in range(3):
            at = 3 * m * stride + 3 * n + j
            column = vector_of(moduli[at], moduli[at + stride], moduli[at + 2 * stride], 0.0)
            resistance = resistance + column * broadcast(apart(measures[n])[j])
    return resistance


@kernel
def hourglass_stiffness(
    start: int,
    stop: int,
    geometry: Geometry,
    modes: Array,
    moduli: Array,
    shares: Array,
    first: Indices,
    columns: Indices,
    out: Array,
) -> None:
    """Add it to the block rows of nodes `start` to `stop`."""
    axes, corners, nodes = geometry[:3]
    count, width, plain = len(corners) - len(axes) - 1, len(axes), moduli.shape[1] * moduli.shape[2] == 1
    left, places = np.empty((width, count, width)), np.empty(len(first), dtype=np.uint32)
    for e in range(len(nodes)):
        own, patterns = row(nodes, (e,)), row(modes, (e,))
        for a in range(len(corners)):
            if not start <= own[a] < stop:
                continue
            locate(first, columns, own[a], places)
            if plain:
                for b in range(len(corners)):
                    block, entry = row(out, (places[own[b]],)), 0.0
                    for m in range(count):
                        entry += patterns[m * len(corners) + a] * patterns[m * len(corners) + b]
                    for i in range(width):
                        block[(width + 1) * i] += shares[e] * row(moduli, (e,))[0] * entry
                continue
            for i in range(width):
                for n in range(count):
                    for j in range(width):
                        entry = 0.0
                        for m in range(count):
                            entry += modes[e, m, a] * moduli[e, m, i, n, j]
                        left[i, n, j] = shares[e] * entry
            for b in range(len(corners)):
                block = row(out, (places[own[b]],))
                for i in range(width):
                    for j in range(width):
                        entry = 0.0
                        for n in range(count):
                            entry += left[i, n, j] * modes[e, n, b]
                        block[width * i + j] += entry
