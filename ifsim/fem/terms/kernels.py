"""Compiled element loops. Each works on elements `start` to `stop` of a region.

In 2D the out-of-plane strain is `thinning (e_xx + e_yy) + hoop u_x`. With that one rule, plane strain, plane stress
and axisymmetry all use the 3D elasticity. `axes` and `corners` fix the dimension and the node count at compile time.
"""

from typing import Any

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.machine.compiled import Count, inlined, kernel

Geometry = tuple[Count, Count, Array, Array, Array, Array, Array, float]
"""axes, corners, nodes (e, a), functions (q, a), gradients (e, q, a, i), weights (e, q), hoop (e, q), thinning."""
Tensor = tuple[float, float, float, float, float, float]


@inlined
def _gather(geometry: Geometry, e: Any, field: Array, local: Array) -> None:
    axes, corners, nodes = geometry[:3]
    for a in range(len(corners)):
        for i in range(len(axes)):
            local[a, i] = field[nodes[e, a], i]


@inlined
def _scatter(geometry: Geometry, e: Any, local: Array, field: Array) -> None:
    axes, corners, nodes = geometry[:3]
    for a in range(len(corners)):
        for i in range(len(axes)):
            field[nodes[e, a], i] += local[a, i]
            local[a, i] = 0.0


@inlined
def _strain(geometry: Geometry, e: Any, q: int, u: Array) -> Tensor:
    axes, corners, _, functions, gradients, _, hoop, thinning = geometry
    xx = yy = zz = xy = yz = xz = 0.0
    for a in range(len(corners)):
        dx, dy = gradients[e, q, a, 0], gradients[e, q, a, 1]
        xx += dx * u[a, 0]
        yy += dy * u[a, 1]
        xy += dy * u[a, 0] + dx * u[a, 1]
        if len(axes) == 3:
            dz = gradients[e, q, a, 2]
            zz += dz * u[a, 2]
            yz += dz * u[a, 1] + dy * u[a, 2]
            xz += dz * u[a, 0] + dx * u[a, 2]
    if len(axes) == 2:
        zz = thinning * (xx + yy)
        if len(hoop):
            for a in range(len(corners)):
                zz += hoop[e, q] * functions[q, a] * u[a, 0]
    return xx, yy, zz, xy, yz, xz


@inlined
def _elastic_stress(lame: float, shear: float, strain: Tensor) -> Tensor:
    pressure = lame * (strain[0] + strain[1] + strain[2])
    xx, yy, zz = pressure + 2 * shear * strain[0], pressure + 2 * shear * strain[1], pressure + 2 * shear * strain[2]
    return xx, yy, zz, shear * strain[3], shear * strain[4], shear * strain[5]


@inlined
def _add_force(geometry: Geometry, e: Any, q: int, stress: Tensor, force: Array) -> None:
    """Add B^T stress; that carries the point's weight."""
    axes, corners, _, functions, gradients, _, hoop, thinning = geometry
    xx, yy, zz, xy, yz, xz = stress
    for a in range(len(corners)):
        dx, dy = gradients[e, q, a, 0], gradients[e, q, a, 1]
        if len(axes) == 2:
            force[a, 0] += dx * (xx + thinning * zz) + dy * xy
            force[a, 1] += dy * (yy + thinning * zz) + dx * xy
        else:
            dz = gradients[e, q, a, 2]
            force[a, 0] += dx * xx + dy * xy + dz * xz
            force[a, 1] += dy * yy + dx * xy + dz * yz
            force[a, 2] += dz * zz + dy * yz + dx * xz
    if len(hoop):
        for a in range(len(corners)):
            force[a, 0] += hoop[e, q] * functions[q, a] * zz


@inlined
def _stored(axes: Count, tensors: Array, e: Any, q: int) -> Tensor:
    yz, xz = (tensors[e, q, 4], tensors[e, q, 5]) if len(axes) == 3 else (0.0, 0.0)
    return tensors[e, q, 0], tensors[e, q, 1], tensors[e, q, 2], tensors[e, q, 3], yz, xz


@kernel
def strains(start: int, stop: int, geometry: Geometry, displacement: Array, out: Array) -> None:
    axes, corners, _, functions = geometry[:4]
    local = np.empty((len(corners), len(axes)))
    for e in range(np.uint64(start), np.uint64(stop)):
        _gather(geometry, e, displacement, local)
        for q in range(len(functions)):
            out[e, q, 0], out[e, q, 1], out[e, q, 2], out[e, q, 3], yz, xz = _strain(geometry, e, q, local)
            if len(axes) == 3:
                out[e, q, 4], out[e, q, 5] = yz, xz


@kernel
def forces(start: int, stop: int, geometry: Geometry, stress: Array, size: int) -> Array:
    """The integral of B^T stress, as a vector of length `size`."""
    axes, corners, _, functions, _, weights = geometry[:6]
    out, force = np.zeros(size), np.zeros((len(corners), len(axes)))
    by_node = out[: size - size % len(axes)].reshape(-1, len(axes))
    for e in range(np.uint64(start), np.uint64(stop)):
        for q in range(len(functions)):
            s, w = _stored(axes, stress, e, q), weights[e, q]
            _add_force(geometry, e, q, (w * s[0], w * s[1], w * s[2], w * s[3], w * s[4], w * s[5]), force)
        _scatter(geometry, e, force, by_node)
    return out


@kernel
def elastic_forces(
    start: int, stop: int, geometry: Geometry, lame: float, shear: float, integrity: Array, strain: Array, size: int
) -> Array:
    """As `forces`, for the stress integrity C strain."""
    axes, corners, _, functions, _, weights = geometry[:6]
    out, force = np.zeros(size), np.zeros((len(corners), len(axes)))
    by_node = out[: size - size % len(axes)].reshape(-1, len(axes))
    for e in range(np.uint64(start), np.uint64(stop)):
        for q in range(len(functions)):
            scale = weights[e, q] * integrity[e, q]
            _add_force(geometry, e, q, _elastic_stress(scale * lame, scale * shear, _stored(axes, strain, e, q)), force)
        _scatter(geometry, e, force, by_node)
    return out


@kernel
def secant_forces(
    start: int, stop: int, geometry: Geometry, lame: float, shear: float, integrity: Array, change: Array, size: int
) -> Array:
    """As `elastic_forces`, from displacements."""
    axes, corners, _, functions, _, weights = geometry[:6]
    out, force = np.zeros(size), np.zeros((len(corners), len(axes)))
    by_node, local = out[: change.size].reshape(change.shape), np.empty((len(corners), len(axes)))
    for e in range(np.uint64(start), np.uint64(stop)):
        _gather(geometry, e, change, local)
        for q in range(len(functions)):
            strain, scale = _strain(geometry, e, q, local), weights[e, q] * integrity[e, q]
            _add_force(geometry, e, q, _elastic_stress(scale * lame, scale * shear, strain), force)
        _scatter(geometry, e, force, by_node)
    return out


@kernel
def coupling(start: int, stop: int, geometry: Geometry, slopes: Array, slots: Indices, count: int) -> Array:
    """The integral of N^T slopes . B, as `count` blocks of one row."""
    axes, corners, _, functions, _, weights = geometry[:6]
    out, rows = np.zeros((count, 1, len(axes))), np.empty((len(functions), len(corners), len(axes)))
    flat, entries = rows.reshape(-1), out.reshape(-1)
    for e in range(np.uint64(start), np.uint64(stop)):
        for q in range(len(functions)):
            for dof in range(len(corners) * len(axes)):
                flat[np.uint64(q * len(corners) * len(axes) + dof)] = 0.0
            s, w = _stored(axes, slopes, e, q), weights[e, q]
            _add_force(geometry, e, q, (w * s[0], w * s[1], w * s[2], w * s[3], w * s[4], w * s[5]), rows[q])
        for a in range(len(corners)):
            for b in range(len(corners)):
                x = y = z = 0.0
                for q in range(len(functions)):
                    at = np.uint64((q * len(corners) + b) * len(axes))
                    x, y = x + functions[q, a] * flat[at], y + functions[q, a] * flat[at + np.uint64(1)]
                    if len(axes) == 3:
                        z += functions[q, a] * flat[at + np.uint64(2)]
                at = np.uint64(slots[e, a, b]) * np.uint64(len(axes))
                entries[at] += x
                entries[at + np.uint64(1)] += y
                if len(axes) == 3:
                    entries[at + np.uint64(2)] += z
    return out


@kernel
def add_diffusion(geometry: Geometry, elements: Indices, coefficient: Array, slots: Indices, out: Array) -> None:
    """Add the integral of grad N^T coefficient grad N over `elements`. The coefficient is at their points alone."""
    axes, corners, _, functions, gradients, weights = geometry[:6]
    for number, e in enumerate(elements):
        for a in range(len(corners)):
            for b in range(len(corners)):
                entry = 0.0
                for q in range(len(functions)):
                    scale = weights[e, q] * coefficient[number * len(functions) + q]
                    for i in range(len(axes)):
                        entry += scale * gradients[e, q, a, i] * gradients[e, q, b, i]
                out[slots[e, a, b]] += entry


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
    dilating = lame * (1 + thinning) ** 2 + 2 * shear * thinning**2
    for e in range(len(nodes)):
        for a in range(len(corners)):
            row = nodes[e, a]
            if row < start or row >= stop:
                continue
            for b in range(len(corners)):
                slot = first[row]
                while columns[slot] != nodes[e, b]:
                    slot += 1
                xx = xy = xz = yx = yy = yz = zx = zy = zz = 0.0
                for q in range(len(functions)):
                    scale, u, v = weights[e, q] * integrity[e, q], gradients[e, q, b, 0], gradients[e, q, b, 1]
                    x, y = scale * gradients[e, q, a, 0], scale * gradients[e, q, a, 1]
                    xx, xy, yx, yy = xx + x * u, xy + x * v, yx + y * u, yy + y * v
                    if len(axes) == 3:
                        z, w = scale * gradients[e, q, a, 2], gradients[e, q, b, 2]
                        xz, yz, zx, zy, zz = xz + x * w, yz + y * w, zx + z * u, zy + z * v, zz + z * w
                    elif len(hoop):
                        left, right = scale * hoop[e, q] * functions[q, a], hoop[e, q] * functions[q, b]
                        out[slot, 0, 0] += lame * (x * right + left * u) + (lame + 2 * shear) * left * right
                        out[slot, 0, 1] += lame * left * v
                        out[slot, 1, 0] += lame * y * right
                products = (xx, xy, xz), (yx, yy, yz), (zx, zy, zz)
                for i in range(len(axes)):
                    out[slot, i, i] += shear * (xx + yy + zz)
                    for j in range(len(axes)):
                        out[slot, i, j] += dilating * products[i][j] + shear * products[j][i]


@kernel
def add_matrices(nodes: Indices, matrices: Array, first: Indices, columns: Indices, out: Array) -> None:
    """Add element matrices to the blocks."""
    width = out.shape[1]
    for e in range(len(nodes)):
        for a in range(nodes.shape[1]):
            for b in range(nodes.shape[1]):
                slot = first[nodes[e, a]]
                while columns[slot] != nodes[e, b]:
                    slot += 1
                for i in range(width):
                    for j in range(width):
                        out[slot, i, j] += matrices[e, width * a + i, width * b + j]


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
def integrals(start: int, stop: int, rows: Array, functions: Array, weights: Array, values: Array, size: int) -> Array:
    """The integral of N^T values."""
    out = np.zeros(size)
    for e in range(np.uint64(start), np.uint64(stop)):
        for a in range(rows.shape[1]):
            total = 0.0
            for q in range(len(functions)):
                total += functions[q, a] * weights[e, q] * values[e, q]
            out[rows[e, a]] += total
    return out


@kernel
def diffusion(start: int, stop: int, geometry: Geometry, rows: Array, coefficient: Array, nodal: Array) -> Array:
    """The integral of grad N^T coefficient grad(nodal)."""
    axes, corners, _, functions, gradients, weights = geometry[:6]
    out = np.zeros(len(nodal))
    for e in range(np.uint64(start), np.uint64(stop)):
        for q in range(len(functions)):
            for i in range(len(axes)):
                flux = 0.0
                for a in range(len(corners)):
                    flux += gradients[e, q, a, i] * nodal[rows[e, a]]
                for a in range(len(corners)):
                    out[rows[e, a]] += gradients[e, q, a, i] * flux * weights[e, q] * coefficient[e, q]
    return out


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


@kernel
def hourglass_forces(
    start: int, stop: int, geometry: Geometry, modes: Array, moduli: Array, shares: Array, motion: Array, size: int
) -> Array:
    axes, corners = geometry[:2]
    count, width = len(corners) - len(axes) - 1, len(axes)
    out, measures = np.zeros(size), np.empty((count, width))
    by_node = out[: size - size % width].reshape(-1, width)
    local, force = np.empty((len(corners), width)), np.zeros((len(corners), width))
    for e in range(np.uint64(start), np.uint64(stop)):
        _gather(geometry, e, motion, local)
        for m in range(count):
            for i in range(width):
                measure = 0.0
                for a in range(len(corners)):
                    measure += modes[e, m, a] * local[a, i]
                measures[m, i] = shares[e] * measure
        for m in range(count):
            for i in range(width):
                if moduli.shape[1] * moduli.shape[2] == 1:
                    resistance = moduli[e, 0, 0, 0, 0] * measures[m, i]
                else:
                    resistance = 0.0
                    for n in range(count):
                        for j in range(width):
                            resistance += moduli[e, m, i, n, j] * measures[n, j]
                for a in range(len(corners)):
                    force[a, i] += modes[e, m, a] * resistance
        _scatter(geometry, e, force, by_node)
    return out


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
    count, width = len(corners) - len(axes) - 1, len(axes)
    left = np.empty((width, count, width))
    for e in range(len(nodes)):
        for a in range(len(corners)):
            if not start <= nodes[e, a] < stop:
                continue
            for i in range(width):
                for n in range(count):
                    for j in range(width):
                        if moduli.shape[1] * moduli.shape[2] == 1:
                            entry = modes[e, n, a] * moduli[e, 0, 0, 0, 0] * (i == j)
                        else:
                            entry = 0.0
                            for m in range(count):
                                entry += modes[e, m, a] * moduli[e, m, i, n, j]
                        left[i, n, j] = shares[e] * entry
            for b in range(len(corners)):
                slot = first[nodes[e, a]]
                while columns[slot] != nodes[e, b]:
                    slot += 1
                for i in range(width):
                    for j in range(width):
                        entry = 0.0
                        for n in range(count):
                            entry += left[i, n, j] * modes[e, n, b]
                        out[slot, i, j] += entry
