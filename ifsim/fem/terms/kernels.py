"""Compiled loops for the strains, forces and stiffness of elements. Most work on those from `start` to `stop`."""

from typing import Any

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.fem.terms.element_loop import (
    Geometry,
    Tensor,
    add_force,
    clear,
    gather,
    locate,
    scatter,
    slopes_of,
    strain_at,
    tensor_at,
)
from ifsim.machine.compiled import Count, inlined, kernel
from ifsim.machine.simd import apart, broadcast, row, vectors


@inlined
def _elastic_stress(lame: float, shear: float, strain: Tensor) -> Tensor:
    pressure = lame * (strain[0] + strain[1] + strain[2])
    xx, yy, zz = pressure + 2 * shear * strain[0], pressure + 2 * shear * strain[1], pressure + 2 * shear * strain[2]
    return xx, yy, zz, shear * strain[3], shear * strain[4], shear * strain[5]


@kernel
def strains(start: int, stop: int, geometry: Geometry, displacement: Array, out: Array) -> None:
    axes, corners, _, functions = geometry[:4]
    local = vectors(corners)
    for e in range(start, stop):
        gather(geometry, e, displacement, local)
        for q in range(len(functions)):
            own = row(out, (e, q))
            own[0], own[1], own[2], own[3], yz, xz = strain_at(geometry, e, q, local)
            if len(axes) == 3:
                own[4], own[5] = yz, xz


@kernel
def forces(start: int, stop: int, geometry: Geometry, stress: Array, size: int) -> Array:
    """The integral of B^T stress, as a vector of length `size`."""
    axes, corners, _, functions, _, weights = geometry[:6]
    out, force = np.zeros(size), vectors(corners)
    for e in range(start, stop):
        clear(corners, force)
        for q in range(len(functions)):
            add_force(geometry, e, q, row(weights, (e,))[q], tensor_at(axes, stress, e, q), force)
        scatter(geometry, e, force, out)
    return out


@kernel
def elastic_forces(
    start: int, stop: int, geometry: Geometry, lame: float, shear: float, integrity: Array, strain: Array, size: int
) -> Array:
    """As `forces`, for the stress integrity C strain."""
    axes, corners, _, functions, _, weights = geometry[:6]
    out, force = np.zeros(size), vectors(corners)
    for e in range(start, stop):
        clear(corners, force)
        for q in range(len(functions)):
            stress = _elastic_stress(lame, shear, tensor_at(axes, strain, e, q))
            add_force(geometry, e, q, row(weights, (e,))[q] * row(integrity, (e,))[q], stress, force)
        scatter(geometry, e, force, out)
    return out


@kernel
def secant_forces(
    start: int, stop: int, geometry: Geometry, lame: float, shear: float, integrity: Array, change: Array, size: int
) -> Array:
    """As `elastic_forces`, from displacements."""
    _, corners, _, functions, _, weights = geometry[:6]
    out, local, force = np.zeros(size), vectors(corners), vectors(corners)
    for e in range(start, stop):
        gather(geometry, e, change, local)
        clear(corners, force)
        for q in range(len(functions)):
            stress = _elastic_stress(lame, shear, strain_at(geometry, e, q, local))
            add_force(geometry, e, q, row(weights, (e,))[q] * row(integrity, (e,))[q], stress, force)
        scatter(geometry, e, force, out)
    return out


@inlined
def _dot(axes: Count, entries: Any, at: int, tensor: Tensor) -> float:
    own = entries[at] * tensor[0] + entries[at + 1] * tensor[1] + entries[at + 2] * tensor[2]
    own += entries[at + 3] * tensor[3]
    return own + entries[at + 4] * tensor[4] + entries[at + 5] * tensor[5] if len(axes) == 3 else own


@kernel
def moduli_forces(start: int, stop: int, geometry: Geometry, moduli: Array, change: Array, size: int) -> Array:
    """As `secant_forces`, for any `moduli` (e, q, components, components)."""
    axes, corners, _, functions, _, weights = geometry[:6]
    out, local, force, n = np.zeros(size), vectors(corners), vectors(corners), 2 * len(axes)
    for e in range(start, stop):
        gather(geometry, e, change, local)
        clear(corners, force)
        for q in range(len(functions)):
            strain, own = strain_at(geometry, e, q, local), row(moduli, (e, q))
            xx, yy, zz = _dot(axes, own, 0, strain), _dot(axes, own, n, strain), _dot(axes, own, 2 * n, strain)
            yz, xz = (_dot(axes, own, 4 * n, strain), _dot(axes, own, 5 * n, strain)) if len(axes) == 3 else (0.0, 0.0)
            stress = xx, yy, zz, _dot(axes, own, 3 * n, strain), yz, xz
            add_force(geometry, e, q, row(weights, (e,))[q], stress, force)
        scatter(geometry, e, force, out)
    return out


@kernel
def stiffness(
    start: int,
    stop: int,
    geometry: Geometry,
    lame: float,
    shear: float,
    integrity: Array,
    first: Array,
    columns: Array,
    out: Array,
) -> None:
    """Add the secant stiffness to the block rows of nodes `start` to `stop`. Sharing out rows needs no locks."""
    axes, corners, nodes, functions, gradients, weights, hoop, thinning = geometry
    dilating, width = lame * (1 + thinning) ** 2 + 2 * shear * thinning**2, len(axes)
    places = np.empty(len(first), dtype=np.uint32)
    by_x, by_y, by_z = vectors(corners), vectors(corners), vectors(corners)
    for e in range(len(nodes)):
        own = row(nodes, (e,))
        for a in range(len(corners)):
            if not start <= own[a] < stop:
                continue
            locate(first, columns, own[a], places)
            for b in range(len(corners)):
                by_x[b] = by_y[b] = by_z[b] = broadcast(0.0)
            for q in range(len(functions)):
                slopes, scale = row(gradients, (e, q)), row(weights, (e,))[q] * row(integrity, (e,))[q]
                x, y, z, _ = apart(broadcast(scale) * slopes_of(axes, slopes, a))
                for b in range(len(corners)):
                    other = slopes_of(axes, slopes, b)
                    by_x[b], by_y[b] = by_x[b] + broadcast(x) * other, by_y[b] + broadcast(y) * other
                    by_z[b] = by_z[b] + broadcast(z) * other
                if len(hoop):
                    ring = scale * hoop[e, q] * functions[q, a]
                    for b in range(len(corners)):
                        block, around = row(out, (places[own[b]],)), hoop[e, q] * functions[q, b]
                        block[0] += lame * (x * around + ring * slopes[2 * b]) + (lame + 2 * shear) * ring * around
                        block[1] += lame * ring * slopes[2 * b + 1]
                        block[2] += lame * y * around
            for b in range(len(corners)):
                block, products = row(out, (places[own[b]],)), (apart(by_x[b]), apart(by_y[b]), apart(by_z[b]))
                trace = products[0][0] + products[1][1] + products[2][2]
                for i in range(width):
                    for j in range(width):
                        block[width * i + j] += dilating * products[i][j] + shear * products[j][i]
                    block[(width + 1) * i] += shear * trace


@kernel
def add_matrices(nodes: Indices, matrices: Array, first: Indices, columns: Indices, out: Array) -> None:
    """Add element matrices to the blocks."""
    width, places = out.shape[1], np.empty(len(first), dtype=np.uint32)
    for e in range(len(nodes)):
        for a in range(nodes.shape[1]):
            locate(first, columns, nodes[e, a], places)
            for b in range(nodes.shape[1]):
                block = row(out, (places[nodes[e, b]],))
                for i in range(width):
                    for j in range(width):
                        block[width * i + j] += matrices[e, width * a + i, width * b + j]


@kernel
def add_by_dofs(dofs: Indices, matrices: Array, first: Indices, columns: Indices, out: Array) -> None:
    """As `add_matrices`, where the dofs need not fill whole blocks."""
    width = out.shape[1]
    for e in range(len(dofs)):
        for a in range(dofs.shape[1]):
            row, slot = dofs[e, a] // width, -1
            for b in range(dofs.shape[1]):
                if slot < 0 or columns[slot] != dofs[e, b] // width:
                    slot = first[row] + np.searchsorted(columns[first[row] : first[row + 1]], dofs[e, b] // width)
                out[slot, dofs[e, a] % width, dofs[e, b] % width] += matrices[e, a, b]


@kernel
def average_dilatation(axes: Count, weights: Array, tensors: Array) -> None:
    """Of `tensors` (e, q, components, columns), in place. In 2D the hoop strain is averaged by itself."""
    columns = tensors.shape[3]
    for e in range(len(weights)):
        for k in range(columns):
            volume = dilatation = across = 0.0
            for q in range(weights.shape[1]):
                own, weight = row(tensors, (e, q)), row(weights, (e,))[q]
                volume, across = volume + weight, across + weight * own[2 * columns + k]
                for i in range(len(axes)):
                    dilatation += weight * own[i * columns + k]
            for q in range(weights.shape[1]):
                own, missing = row(tensors, (e, q)), dilatation / volume
                for i in range(len(axes)):
                    missing -= own[i * columns + k]
                for i in range(len(axes)):
                    own[i * columns + k] += missing / len(axes)
                if len(axes) == 2:
                    own[2 * columns + k] = across / volume


@kernel
def bar_strains(nodes: Indices, spans: Array, displacement: Array) -> Array:
    out = np.empty((len(nodes), 1))
    for e in range(len(nodes)):
        stretch = square = 0.0
        for i in range(spans.shape[1]):
            stretch += spans[e, i] * (displacement[nodes[e, 1], i] - displacement[nodes[e, 0], i])
            square += spans[e, i] ** 2
        out[e, 0] = stretch / square
    return out


@kernel
def bar_forces(nodes: Indices, spans: Array, weighted: Array, size: int) -> Array:
    """Of the stresses times the volumes."""
    out, width = np.zeros(size), spans.shape[1]
    for e in range(len(nodes)):
        square = 0.0
        for i in range(width):
            square += spans[e, i] ** 2
        for i in range(width):
            out[width * nodes[e, 0] + i] -= weighted[e, 0] * spans[e, i] / square
            out[width * nodes[e, 1] + i] += weighted[e, 0] * spans[e, i] / square
    return out
