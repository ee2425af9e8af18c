"""What the compiled loops over solid elements share: the way between their nodes and their points.

In 2D the out-of-plane strain is `thinning (e_xx + e_yy) + hoop u_x`. With that one rule, plane strain, plane stress
and axisymmetry all use the 3D elasticity. `axes` and `corners` fix the dimension and the node count at compile time.

A node's displacement is a vector (x, y, z, 0). In 2D it is (x, x, y, y), so that one product with the slopes of its
shape function gives all four of the gradient. Its force is then the sum of each pair.
"""

from typing import Any

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.machine.compiled import Count, inlined
from ifsim.machine.simd import apart, broadcast, row, vector_of

Geometry = tuple[Count, Count, Array, Array, Array, Array, Array, float]
"""axes, corners, nodes (e, a), functions (q, a), gradients (e, q, a, i), weights (e, q), hoop (e, q), thinning."""
Tensor = tuple[float, float, float, float, float, float]


@inlined
def gather(geometry: Geometry, e: Any, field: Array, local: Any) -> None:
    axes, corners, nodes = geometry[:3]
    own, entries = row(nodes, (e,)), row(field, (0,))
    for a in range(len(corners)):
        at = len(axes) * np.int64(own[a])
        x, y = entries[at], entries[at + 1]
        local[a] = vector_of(x, x, y, y) if len(axes) == 2 else vector_of(x, y, entries[at + 2], 0.0)


@inlined
def clear(count: Count, local: Any) -> None:
    for a in range(len(count)):
        local[a] = broadcast(0.0)


@inlined
def add_at(axes: Count, force: Any, entries: Any, node: Any) -> None:
    at, (p, q, r, s) = len(axes) * np.int64(node), apart(force)
    if len(axes) == 2:
        entries[at], entries[at + 1] = entries[at] + (p + q), entries[at + 1] + (r + s)
    else:
        entries[at], entries[at + 1], entries[at + 2] = entries[at] + p, entries[at + 1] + q, entries[at + 2] + r


@inlined
def scatter(geometry: Geometry, e: Any, force: Any, out: Array) -> None:
    axes, corners, nodes = geometry[:3]
    own = row(nodes, (e,))
    for a in range(len(corners)):
        add_at(axes, force[a], row(out, (0,)), own[a])


@inlined
def slopes_of(axes: Count, slopes: Any, a: int) -> Any:
    at = len(axes) * a
    return vector_of(slopes[at], slopes[at + 1], slopes[at + 2] if len(axes) == 3 else 0.0, 0.0)


@inlined
def _in_plane(slopes: Any, a: int) -> Any:
    return vector_of(slopes[2 * a], slopes[2 * a + 1], slopes[2 * a], slopes[2 * a + 1])


@inlined
def strain_at(geometry: Geometry, e: Any, q: int, u: Any) -> Tensor:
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
def add_force(geometry: Geometry, e: Any, q: int, weight: float, stress: Tensor, force: Any) -> None:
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
def tensor_at(axes: Count, tensors: Array, e: Any, q: int) -> Tensor:
    own = row(tensors, (e, q))
    yz, xz = (own[4], own[5]) if len(axes) == 3 else (0.0, 0.0)
    return own[0], own[1], own[2], own[3], yz, xz


@inlined
def locate(first: Indices, columns: Indices, node: Any, places: Array) -> None:
    """`places` gets the slot of each column of a block row. That is quicker than a search for each."""
    for slot in range(first[node], first[node + 1]):
        row(places, (0,))[row(columns, (0,))[slot]] = slot
