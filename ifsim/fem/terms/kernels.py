"""Compiled element loops. Each works on elements `start` to `stop` of a region.

In 2D the out-of-plane strain is `thinning (e_xx + e_yy) + hoop u_x`. With that one rule, plane strain, plane stress
and axisymmetry all use the 3D elasticity. `axes` and `corners` fix the dimension and the node count at compile time.

A node's displacement is a vector (x, y, z, 0). In 2D it is (x, x, y, y), so that one product with the slopes of its
shape function gives all four of the gradient. Its force is then the sum of each pair.
"""

from typing import Any

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.machine.compiled import Count, inlined, kernel
from ifsim.machine.simd import apart, broadcast, load, row, store, vector_of, vectors

Geometry = tuple[Count, Count, Array, Array, Array, Array, Array, float]
"""axes, corners, nodes (e, a), functions (q, a), gradients (e, q, a, i), weights (e, q), hoop (e, q), thinning."""
Tensor = tuple[float, float, float, float, float, float]


@inlined
def _gather(geometry: Geometry, e: Any, field: Array, local: Any) -> None:
    axes, corners, nodes = geometry[:3]
    own, entries = row(nodes, (e,)), row(field, (0,))
    for a in range(len(corners)):
        at = len(axes) * np.int64(own[a])
        x, y = entries[at], entries[at + 1]
        local[a] = vector_of(x, x, y, y) if len(axes) == 2 else vector_of(x, y, entries[at + 2], 0.0)


@inlined
def _clear(count: Count, local: Any) -> None:
    for a in range(len(count)):
        local[a] = broadcast(0.0)


@inlined
def _add_at(axes: Count, force: Any, entries: Any, node: Any) -> None:
    at, (p, q, r, s) = len(axes) * np.int64(node), apart(force)
    if len(axes) == 2:
        entries[at], entries[at + 1] = entries[at] + (p + q), entries[at + 1] + (r + s)
    else:
        entries[at], entries[at + 1], entries[at + 2] = entries[at] + p, entries[at + 1] + q, entries[at + 2] + r


@inlined
def _scatter(geometry: Geometry, e: Any, force: Any, out: Array) -> None:
    axes, corners, nodes = geometry[:3]
    own = row(nodes, (e,))
    for a in range(len(corners)):
        _add_at(axes, force[a], row(out, (0,)), own[a])


@inlined
def _slopes(axes: Count, slopes: Any, a: int) -> Any:
    at = len(axes) * a
    return vector_of(slopes[at], slopes[at + 1], slopes[at + 2] if len(axes) == 3 else 0.0, 0.0)


@inlined
def _in_plane(slopes: Any, a: int) -> Any:
    return vector_of(slopes[2 * a], slopes[2 * a + 1], slopes[2 * a], slopes[2 * a + 1])


@inlined
def _strain(geometry: Geometry, e: Any, q: int, u: Any) -> Tensor:
    axes, corners, _, functions, gradients, _, hoop, thinning = geometry
    slopes = row(gradients, (e, q))
    by_x = by_y = by_z = broadcast(0.0)
    if len(axes) == 3:
        for a in range(len(corners)):
            by_x = by_x + broadcast(slopes[3 * a]) * u[a]
            by_y = by_y + broadcast(slopes[3 * a + 1]) * u[a]
            by_z = by_z + broadcast(slopes[3 * a + 2]) * u[a]
        x, y, z = apart(by_x), apart(by_y), apart(by_z)
        return x[0], y[1], z[2], x[1] + y[0], y[2] + z[1], x[2] + z[0]
    for a in range(len(corners)):
        by_x = by_x + _in_plane(slopes, a) * u[a]
    xx, xy, yx, yy = apart(by_x)
    zz = thinning * (xx + yy)
    if len(hoop):
        for a in range(len(corners)):
            zz += row(hoop, (e,))[q] * row(functions, (q,))[a] * apart(u[a])[0]
    return xx, yy, zz, xy + yx, 0.0, 0.0


@inlined
def _elastic_stress(lame: float, shear: float, strain: Tensor) -> Tensor:
    pressure = lame * (strain[0] + strain[1] + strain[2])
    xx, yy, zz = pressure + 2 * shear * strain[0], pressure + 2 * shear * strain[1], pressure + 2 * shear * strain[2]
    return xx, yy, zz, shear * strain[3], shear * strain[4], shear * strain[5]


@inlined
def _add_force(geometry: Geometry, e: Any, q: int, weight: float, stress: Tensor, force: Any) -> None:
    """Add weight B^T stress."""
    axes, corners, _, functions, gradients, _, hoop, thinning = geometry
    (xx, yy, zz, xy, yz, xz), slopes, scale = stress, row(gradients, (e, q)), broadcast(weight)
    if len(axes) == 3:
        on_x, on_y = scale * vector_of(xx, xy, xz, 0.0), scale * vector_of(xy, yy, yz, 0.0)
        on_z = scale * vector_of(xz, yz, zz, 0.0)
        for a in range(len(corners)):
            dx, dy, dz = broadcast(slopes[3 * a]), broadcast(slopes[3 * a + 1]), broadcast(slopes[3 * a + 2])
            force[a] = force[a] + dx * on_x + dy * on_y + dz * on_z
        return
    tensor = scale * vector_of(xx + thinning * zz, xy, xy, yy + thinning * zz)
    for a in range(len(corners)):
        force[a] = force[a] + _in_plane(slopes, a) * tensor
    if len(hoop):
        for a in range(len(corners)):
            force[a] = force[a] + vector_of(weight * row(hoop, (e,))[q] * row(functions, (q,))[a] * zz, 0.0, 0.0, 0.0)


@inlined
def _stored(axes: Count, tensors: Array, e: Any, q: int) -> Tensor:
    own = row(tensors, (e, q))
    yz, xz = (own[4], own[5]) if len(axes) == 3 else (0.0, 0.0)
    return own[0], own[1], own[2], own[3], yz, xz


@kernel
def strains(start: int, stop: int, geometry: Geometry, displacement: Array, out: Array) -> None:
    axes, corners, _, functions = geometry[:4]
    local = vectors(corners)
    for e in range(start, stop):
        _gather(geometry, e, displacement, local)
        for q in range(len(functions)):
            own = row(out, (e, q))
            own[0], own[1], own[2], own[3], yz, xz = _strain(geometry, e, q, local)
            if len(axes) == 3:
                own[4], own[5] = yz, xz


@kernel
def forces(start: int, stop: int, geometry: Geometry, stress: Array, size: int) -> Array:
    """The integral of B^T stress, as a vector of length `size`."""
    axes, corners, _, functions, _, weights = geometry[:6]
    out, force = np.zeros(size), vectors(corners)
    for e in range(start, stop):
        _clear(corners, force)
        for q in range(len(functions)):
            _add_force(geometry, e, q, row(weights, (e,))[q], _stored(axes, stress, e, q), force)
        _scatter(geometry, e, force, out)
    return out


@kernel
def elastic_forces(
    start: int, stop: int, geometry: Geometry, lame: float, shear: float, integrity: Array, strain: Array, size: int
) -> Array:
    """As `forces`, for the stress integrity C strain."""
    axes, corners, _, functions, _, weights = geometry[:6]
    out, force = np.zeros(size), vectors(corners)
    for e in range(start, stop):
        _clear(corners, force)
        for q in range(len(functions)):
            stress = _elastic_stress(lame, shear, _stored(axes, strain, e, q))
            _add_force(geometry, e, q, row(weights, (e,))[q] * row(integrity, (e,))[q], stress, force)
        _scatter(geometry, e, force, out)
    return out


@kernel
def secant_forces(
    start: int, stop: int, geometry: Geometry, lame: float, shear: float, integrity: Array, change: Array, size: int
) -> Array:
    """As `elastic_forces`, from displacements."""
    _, corners, _, functions, _, weights = geometry[:6]
    out, local, force = np.zeros(size), vectors(corners), vectors(corners)
    for e in range(start, stop):
        _gather(geometry, e, change, local)
        _clear(corners, force)
        for q in range(len(functions)):
            stress = _elastic_stress(lame, shear, _strain(geometry, e, q, local))
            _add_force(geometry, e, q, row(weights, (e,))[q] * row(integrity, (e,))[q], stress, force)
        _scatter(geometry, e, force, out)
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
        _gather(geometry, e, change, local)
        _clear(corners, force)
        for q in range(len(functions)):
            strain, own = _strain(geometry, e, q, local), row(moduli, (e, q))
            xx, yy, zz = _dot(axes, own, 0, strain), _dot(axes, own, n, strain), _dot(axes, own, 2 * n, strain)
            yz, xz = (_dot(axes, own, 4 * n, strain), _dot(axes, own, 5 * n, strain)) if len(axes) == 3 else (0.0, 0.0)
            stress = xx, yy, zz, _dot(axes, own, 3 * n, strain), yz, xz
            _add_force(geometry, e, q, row(weights, (e,))[q], stress, force)
        _scatter(geometry, e, force, out)
    return out


@kernel
def coupling(start: int, stop: int, geometry: Geometry, slopes: Array, slots: Indices, count: int) -> Array:
    """The integral of N^T slopes . B, as `count` blocks of one row."""
    axes, corners, _, functions, _, weights = geometry[:6]
    out, force, rows = np.zeros((count, 1, len(axes))), vectors(corners), np.empty((len(functions), len(corners), 4))
    for e in range(start, stop):
        for q in range(len(functions)):
            _clear(corners, force)
            _add_force(geometry, e, q, row(weights, (e,))[q], _stored(axes, slopes, e, q), force)
            for b in range(len(corners)):
                store(rows, 4 * (q * len(corners) + b), force[b])
        for a in range(len(corners)):
            _clear(corners, force)
            for q in range(len(functions)):
                share = broadcast(row(functions, (q,))[a])
                for b in range(len(corners)):
                    force[b] = force[b] + share * load(rows, 4 * (q * len(corners) + b))
            for b in range(len(corners)):
                _add_at(axes, force[b], row(out, (0,)), row(slots, (e, a))[b])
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


@inlined
def _locate(first: Indices, columns: Indices, node: Any, places: Array) -> None:
    """`places` gets the slot of each column of a block row. That is quicker than a search for each."""
    for slot in range(first[node], first[node + 1]):
        row(places, (0,))[row(columns, (0,))[slot]] = slot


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
            _locate(first, columns, own[a], places)
            for b in range(len(corners)):
                by_x[b] = by_y[b] = by_z[b] = broadcast(0.0)
            for q in range(len(functions)):
                slopes, scale = row(gradients, (e, q)), row(weights, (e,))[q] * row(integrity, (e,))[q]
                x, y, z, _ = apart(broadcast(scale) * _slopes(axes, slopes, a))
                for b in range(len(corners)):
                    other = _slopes(axes, slopes, b)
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
            _locate(first, columns, nodes[e, a], places)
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
def integrals(start: int, stop: int, geometry: Geometry, rows: Indices, values: Array, size: int) -> Array:
    """The integral of N^T values."""
    _, corners, _, functions, _, weights = geometry[:6]
    out, sums = np.zeros(size), vectors(corners)
    for e in range(start, stop):
        _clear(corners, sums)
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
                flux = flux + _slopes(axes, slopes, a) * local[a]
            flux = flux * broadcast(row(weights, (e,))[q] * row(coefficient, (e,))[q])
            for a in range(len(corners)):
                sums[a] = sums[a] + _slopes(axes, slopes, a) * flux
        for a in range(len(corners)):
            x, y, z, _ = apart(sums[a])
            out[own[a]] += x + y + z
    return out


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


@kernel
def hourglass_forces(
    start: int, stop: int, geometry: Geometry, modes: Array, moduli: Array, shares: Array, motion: Array, size: int
) -> Array:
    axes, corners = geometry[:2]
    count, width, plain = len(corners) - len(axes) - 1, len(axes), moduli.shape[1] * moduli.shape[2] == 1
    out, local, force, measures = np.zeros(size), vectors(corners), vectors(corners), vectors(corners)
    for e in range(start, stop):
        _gather(geometry, e, motion, local)
        _clear(corners, force)
        _clear(corners, measures)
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
        _scatter(geometry, e, force, out)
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
            _locate(first, columns, own[a], places)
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
