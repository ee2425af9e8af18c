"""Compiled loops for a scalar field on solids. Most work on elements `start` to `stop` of a region."""

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.fem.terms.element_loop import (
    Geometry,
    add_at,
    add_force,
    clear,
    slopes_of,
    tensor_at,
)
from ifsim.machine.compiled import kernel
from ifsim.machine.simd import apart, broadcast, load, row, store, vectors


@kernel
def coupling(start: int, stop: int, geometry: Geometry, slopes: Array, slots: Indices, count: int) -> Array:
    """The integral of N^T slopes . B, as `count` blocks of one row."""
    axes, corners, _, functions, _, weights = geometry[:6]
    out, force, rows = np.zeros((count, 1, len(axes))), vectors(corners), np.empty((len(functions), len(corners), 4))
    for e in range(start, stop):
        for q in range(len(functions)):
            clear(corners, force)
            add_force(geometry, e, q, row(weights, (e,))[q], tensor_at(axes, slopes, e, q), force)
            for b in range(len(corners)):
                store(rows, 4 * (q * len(corners) + b), force[b])
        for a in range(len(corners)):
            clear(corners, force)
            for q in range(len(functions)):
                share = broadcast(row(functions, (q,))[a])
                for b in range(len(corners)):
                    force[b] = force[b] + share * load(rows, 4 * (q * len(corners) + b))
            for b in range(len(corners)):
                add_at(axes, force[b], row(out, (0,)), row(slots, (e, a))[b])
    return out


@kernel
def add_diffusion(geometry: Geometry, elements: Indices, coefficient: Array, slots: Indices, out: Array) -> None:
    """Add the integral of grad N^T coefficient grad N over `elements`. The coefficient is at their points alone."""
    axes, corners, _, functions, gradients, weights = geometry[:6]
    width, entries = len(axes), row(out, (0,))
    for number, e in enumerate(elements):
        for q in range(len(functions)):
            slopes, scale = row(gradients, (e, q)), weights[e, q] * coefficient[number * len(functions) + q]
            for a in range(len(corners)):
                for b in range(len(corners)):
                    entry = 0.0
                    for i in range(width):
                        entry += slopes[width * a + i] * slopes[width * b + i]
                    entries[row(slots, (e, a))[b]] += scale * entry


@kernel
def integrals(start: int, stop: int, geometry: Geometry, rows: Indices, values: Array, size: int) -> Array:
    """The integral of N^T values."""
    _, corners, _, functions, _, weights = geometry[:6]
    out, sums = np.zeros(size), vectors(corners)
    for e in range(start, stop):
        clear(corners, sums)
        for q in range(len(functions)):
            weighted = row(weights, (e,))[q] * row(values, (e,))[q]
            for a in range(len(corners)):
                sums[a] = sums[a] + broadcast(row(functions, (q,))[a]) * broadcast(weighted)
        for a in range(len(corners)):
            out[row(rows, (e,))[a]] += apart(sums[a])[0]
    return out


@kernel
def diffusion(start: int, stop: int, geometry: Geometry, rows: Array, coefficient: Array, nodal: Array) -> Array:
    """The integral of grad N^T coefficient grad(nodal)."""
    axes, corners, _, functions, gradients, weights = geometry[:6]
    out, local, sums = np.zeros(len(nodal)), vectors(corners), vectors(corners)
    for e in range(start, stop):
        own = row(rows, (e,))
        for a in range(len(corners)):
            local[a], sums[a] = broadcast(nodal[own[a]]), broadcast(0.0)
        for q in range(len(functions)):
            slopes, flux = row(gradients, (e, q)), broadcast(0.0)
            for a in range(len(corners)):
                flux = flux + slopes_of(axes, slopes, a) * local[a]
            flux = flux * broadcast(row(weights, (e,))[q] * row(coefficient, (e,))[q])
            for a in range(len(corners)):
                sums[a] = sums[a] + slopes_of(axes, slopes, a) * flux
        for a in range(len(corners)):
            x, y, z, _ = apart(sums[a])
            out[own[a]] += x + y + z
    return out
