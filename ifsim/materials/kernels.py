"""The materials' compiled functions of a point. The length of `components` fixes the loop counts at compile time."""

from math import acos, atan2, copysign, cos, sin, sqrt

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.machine.compiled import Count, inlined, kernel
from ifsim.machine.simd import row

Vector = tuple[float, float, float]
Axes = tuple[Vector, Vector, Vector]


@kernel
def invariant_root(
    start: int, stop: int, components: Count, strain: Array, a: float, b: float, c: float, value: Array, gradient: Array
) -> None:
    """a I1 + sqrt(b I1^2 + c e:e)."""
    own, slopes, count = row(strain, (0,)), row(gradient, (0,)), len(components)
    for p in range(start, stop):
        at, square = count * p, 0.0
        trace = own[at] + own[at + 1] + own[at + 2]
        for i in range(count):
            square += own[at + i] ** 2 * (1.0 if i < 3 else 0.5)
        root = sqrt(max(b * trace**2 + c * square, 0.0))
        inverse = 1 / root if root > 0 else 0.0
        row(value, (0,))[p] = a * trace + root
        for i in range(3):
            slopes[at + i] = a + (b * trace + c * own[at + i]) * inverse
        for i in range(3, count):
            slopes[at + i] = 0.5 * c * own[at + i] * inverse


@kernel
def positive_norm(start: int, stop: int, components: Count, strain: Array, value: Array, gradient: Array) -> None:
    for p in range(start, stop):
        (first, second, third), axes = _principal(components, strain, p)
        first, second, third = max(first, 0.0), max(second, 0.0), max(third, 0.0)
        row(value, (0,))[p] = size = sqrt(first**2 + second**2 + third**2)
        inverse = 1 / size if size > 0 else 0.0
        _compose(components, first * inverse, second * inverse, third * inverse, axes, gradient, p)


@kernel
def largest_stress(
    start: int, stop: int, components: Count, strain: Array, a: float, b: float, value: Array, gradient: Array
) -> None:
    """<a I1 + b (largest principal strain)>."""
    for p in range(start, stop):
        (first, second, third), axes = _principal(components, strain, p)
        largest = max(first, second, third)
        row(value, (0,))[p] = size = max(a * (first + second + third) + b * largest, 0.0)
        on = 1.0 if size > 0 else 0.0
        # Equal principal strains share the gradient, which keeps a symmetric state symmetric.
        tie = largest - 1e-10 * abs(largest)
        one, two, three = 1.0 * (first >= tie), 1.0 * (second >= tie), 1.0 * (third >= tie)
        share = on * b / (one + two + three)
        _compose(components, on * a + share * one, on * a + share * two, on * a + share * three, axes, gradient, p)


@kernel
def principal_axes(start: int, stop: int, components: Count, strain: Array, largest: Array, directions: Array) -> None:
    """`directions` gets those of the largest and of the smallest principal strain."""
    for p in range(start, stop):
        (first, second, third), axes = _principal(components, strain, p)
        if len(components) == 4:
            angle = atan2(axes[0][1], axes[0][0]) / 2
            largest[p], directions[0, p, 0], directions[0, p, 1] = first, cos(angle), sin(angle)
            directions[1, p, 0], directions[1, p, 1] = -sin(angle), cos(angle)
            continue
        largest[p], smallest = max(first, second, third), min(first, second, third)
        high = 0 if first == largest[p] else 1 if second == largest[p] else 2
        low = 2 if third == smallest else 1 if second == smallest else 0
        for i in range(3):
            directions[0, p, i], directions[1, p, i] = axes[high][i], axes[low][i]


@kernel
def degradation(knots: Array, pieces: Array, steepness: float, phase: Array, out: Array) -> None:
    """omega and its first two derivatives, from the cubic `pieces` of s."""
    piece = 0
    for p in range(len(phase)):
        # Neighbouring points have nearly the same piece.
        while piece > 0 and phase[p] < knots[piece]:
            piece -= 1
        while piece < len(knots) - 2 and phase[p] >= knots[piece + 1]:
            piece += 1
        a, b, c, d, x = pieces[0, piece], pieces[1, piece], pieces[2, piece], pieces[3, piece], phase[p] - knots[piece]
        share, share1, share2 = ((a * x + b) * x + c) * x + d, (3 * a * x + 2 * b) * x + c, 6 * a * x + 2 * b
        top, top1, top2 = share**2, 2 * share * share1, 2 * (share1**2 + share * share2)
        whole, whole1 = top + steepness * phase[p] * (1 - phase[p] / 2), top1 + steepness * (1 - phase[p])
        out[0, p] = value = top / whole
        out[1, p] = slope = (top1 - value * whole1) / whole
        out[2, p] = (top2 - 2 * slope * whole1 - value * (top2 - steepness)) / whole


@kernel
def extents(coordinates: Array, nodes: Indices, elements: Indices, directions: Array, out: Array) -> None:
    for k in range(len(elements)):
        low, high = np.inf, -np.inf
        for node in nodes[elements[k]]:
            reach = 0.0
            for i in range(coordinates.shape[1]):
                reach += coordinates[node, i] * directions[k, i]
            low, high = min(low, reach), max(high, reach)
        out[k] = high - low


@inlined
def _principal(components: Count, strain: Array, p: int) -> tuple[Vector, Axes]:
    """Principal strains, and their directions. In 2D the first of those is cos and sin of twice the angle."""
    own, at = row(strain, (0,)), len(components) * p
    xx, yy, zz, xy = own[at], own[at + 1], own[at + 2], own[at + 3] / 2
    if len(components) == 4:
        mean, half = (xx + yy) / 2, (xx - yy) / 2
        radius = sqrt(half**2 + xy**2)
        inverse = 1 / radius if radius > 0 else 0.0
        turn = (half * inverse, xy * inverse, 0.0)
        return (mean + radius, mean - radius, zz), (turn, turn, turn)
    yz, xz = own[at + 4] / 2, own[at + 5] / 2
    if abs(xy) + abs(yz) + abs(xz) <= 1e-13 * (abs(xx) + abs(yy) + abs(zz)):
        return (xx, yy, zz), ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))
    mean = (xx + yy + zz) / 3
    xx, yy, zz = xx - mean, yy - mean, zz - mean
    mean, rest = mean + (xx + yy + zz) / 3, (xx + yy + zz) / 3
    size = max(abs(xx), abs(yy), abs(zz), abs(xy), abs(yz), abs(xz))
    xx, yy, zz, xy, yz, xz = (xx - rest) / size, (yy - rest) / size, (zz - rest) / size, xy / size, yz / size, xz / size
    (first, second, third), axes = _of_deviator(((xx, xy, xz), (xy, yy, yz), (xz, yz, zz)))
    return (mean + size * first, mean + size * second, mean + size * third), axes


@inlined
def _of_deviator(rows: Axes) -> tuple[Vector, Axes]:
    """The cubic gives only the value that lies furthest from the others. It would lose digits where two coincide."""
    x, y, z = rows
    radius = sqrt((_dot(x, x) + _dot(y, y) + _dot(z, z)) / 6)
    cosine = _dot(x, _cross(y, z)) / (2 * radius**3)
    lone = copysign(2 * radius * cos(acos(min(abs(cosine), 1.0)) / 3), cosine)
    a, b, c = (x[0] - lone, x[1], x[2]), (y[0], y[1] - lone, y[2]), (z[0], z[1], z[2] - lone)
    axis, u = _cross(a, b), a
    for other, within in ((_cross(b, c), b), (_cross(c, a), c)):
        if _dot(other, other) > _dot(axis, axis):
            axis, u = other, within
    axis, u = _unit(axis), _unit(u)
    v = _cross(axis, u)
    # One rotation in the plane of u and v gives the other two.
    image = (_dot(x, u), _dot(y, u), _dot(z, u))
    half, off = _dot(u, image) + lone / 2, _dot(v, image)
    spread = copysign(sqrt(half**2 + off**2), half)
    tangent = off / (half + spread) if spread != 0 else 0.0
    u = _unit((u[0] + tangent * v[0], u[1] + tangent * v[1], u[2] + tangent * v[2]))
    return (lone, spread - lone / 2, -spread - lone / 2), (axis, u, _cross(axis, u))


@inlined
def _dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined
def _cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inlined
def _unit(a: Vector) -> Vector:
    scale = 1 / sqrt(_dot(a, a))
    return scale * a[0], scale * a[1], scale * a[2]


@inlined
def _compose(components: Count, first: float, second: float, third: float, axes: Axes, out: Array, p: int) -> None:
    """The tensor with these principal values along `axes`."""
    (u, v, w), own, at = axes, row(out, (0,)), len(components) * p
    if len(components) == 4:
        mean, half = (first + second) / 2, (first - second) / 2
        own[at], own[at + 1], own[at + 2], own[at + 3] = mean + half * u[0], mean - half * u[0], third, half * u[1]
        return
    for i in range(3):
        j = (i + 1) % 3
        x, y, z = first * u[i], second * v[i], third * w[i]
        own[at + i], own[at + 3 + i] = x * u[i] + y * v[i] + z * w[i], x * u[j] + y * v[j] + z * w[j]
