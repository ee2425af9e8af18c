"""The materials' compiled functions of a point. The length of `components` fixes the loop counts at compile time."""

from math import atan2, cos, sin, sqrt

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.machine.compiled import Count, inlined, kernel


@kernel
def invariant_root(
    start: int, stop: int, components: Count, strain: Array, a: float, b: float, c: float, value: Array, gradient: Array
) -> None:
    """a I1 + sqrt(b I1^2 + c e:e)."""
    for p in range(np.uint64(start), np.uint64(stop)):
        trace = strain[p, 0] + strain[p, 1] + strain[p, 2]
        square = 0.0
        for i in range(len(components)):
            square += strain[p, i] ** 2 * (1.0 if i < 3 else 0.5)
        root = sqrt(max(b * trace**2 + c * square, 0.0))
        inverse = 1 / root if root > 0 else 0.0
        value[p] = a * trace + root
        for i in range(3):
            gradient[p, i] = a + (b * trace + c * strain[p, i]) * inverse
        for i in range(3, len(components)):
            gradient[p, i] = 0.5 * c * strain[p, i] * inverse


@kernel
def positive_norm(start: int, stop: int, components: Count, strain: Array, value: Array, gradient: Array) -> None:
    tensor, axes = np.empty((3, 3)), np.empty((3, 3))
    for p in range(np.uint64(start), np.uint64(stop)):
        first, second, third = _principal(components, strain, p, tensor, axes)
        first, second, third = max(first, 0.0), max(second, 0.0), max(third, 0.0)
        value[p] = sqrt(first**2 + second**2 + third**2)
        inverse = 1 / value[p] if value[p] > 0 else 0.0
        _compose(components, first * inverse, second * inverse, third * inverse, axes, gradient, p)


@kernel
def largest_stress(
    start: int, stop: int, components: Count, strain: Array, a: float, b: float, value: Array, gradient: Array
) -> None:
    """<a I1 + b (largest principal strain)>."""
    tensor, axes = np.empty((3, 3)), np.empty((3, 3))
    for p in range(np.uint64(start), np.uint64(stop)):
        first, second, third = _principal(components, strain, p, tensor, axes)
        largest = max(first, second, third)
        value[p] = max(a * (first + second + third) + b * largest, 0.0)
        on = 1.0 if value[p] > 0 else 0.0
        # Equal principal strains share the gradient, which keeps a symmetric state symmetric.
        tie = largest - 1e-10 * abs(largest)
        one, two, three = 1.0 * (first >= tie), 1.0 * (second >= tie), 1.0 * (third >= tie)
        share = on * b / (one + two + three)
        _compose(components, on * a + share * one, on * a + share * two, on * a + share * three, axes, gradient, p)


@kernel
def principal_axes(start: int, stop: int, components: Count, strain: Array, largest: Array, directions: Array) -> None:
    """`directions` gets those of the largest and of the smallest principal strain."""
    tensor, axes = np.empty((3, 3)), np.empty((3, 3))
    for p in range(np.uint64(start), np.uint64(stop)):
        first, second, third = _principal(components, strain, p, tensor, axes)
        if len(components) == 4:
            angle = atan2(axes[0, 1], axes[0, 0]) / 2
            largest[p], directions[0, p, 0], directions[0, p, 1] = first, cos(angle), sin(angle)
            directions[1, p, 0], directions[1, p, 1] = -sin(angle), cos(angle)
            continue
        largest[p], smallest = max(first, second, third), min(first, second, third)
        high = 0 if first == largest[p] else 1 if second == largest[p] else 2
        low = 2 if third == smallest else 1 if second == smallest else 0
        for i in range(3):
            directions[0, p, i], directions[1, p, i] = axes[i, high], axes[i, low]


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
def _principal(components: Count, strain: Array, p: int, tensor: Array, axes: Array) -> tuple[float, float, float]:
    """Principal strains.

    In 3D `axes` gets their directions; in 2D its first row gets cos and sin of twice the angle.
    """
    if len(components) == 4:
        mean, half, shear = (strain[p, 0] + strain[p, 1]) / 2, (strain[p, 0] - strain[p, 1]) / 2, strain[p, 3] / 2
        radius = sqrt(half**2 + shear**2)
        inverse = 1 / radius if radius > 0 else 0.0
        axes[0, 0], axes[0, 1] = half * inverse, shear * inverse
        return mean + radius, mean - radius, strain[p, 2]
    for i in range(3):
        j = (i + 1) % 3
        tensor[i, i], tensor[i, j], tensor[j, i] = strain[p, i], strain[p, 3 + i] / 2, strain[p, 3 + i] / 2
        axes[i, i], axes[i, j], axes[j, i] = 1.0, 0.0, 0.0
    _diagonalise(tensor, axes)
    return tensor[0, 0], tensor[1, 1], tensor[2, 2]


@inlined
def _diagonalise(tensor: Array, axes: Array) -> None:
    """Jacobi rotations: unlike the cubic's closed form they stay accurate where principal values coincide."""
    small = 1e-13 * (abs(tensor[0, 0]) + abs(tensor[1, 1]) + abs(tensor[2, 2]))
    for _ in range(12):
        if abs(tensor[0, 1]) + abs(tensor[1, 2]) + abs(tensor[0, 2]) <= small:
            return
        for i, j, k in ((0, 1, 2), (1, 2, 0), (0, 2, 1)):
            off, half = tensor[i, j], (tensor[j, j] - tensor[i, i]) / 2
            reach = abs(half) + sqrt(half**2 + off**2)
            tangent = (off if half >= 0 else -off) / reach if reach > 0 else 0.0
            cosine = 1 / sqrt(1 + tangent**2)
            sine = tangent * cosine
            tensor[i, i] -= tangent * off
            tensor[j, j] += tangent * off
            tensor[i, j] = tensor[j, i] = 0.0
            left, right = tensor[k, i], tensor[k, j]
            tensor[k, i] = tensor[i, k] = cosine * left - sine * right
            tensor[k, j] = tensor[j, k] = sine * left + cosine * right
            for row in range(3):
                left, right = axes[row, i], axes[row, j]
                axes[row, i], axes[row, j] = cosine * left - sine * right, sine * left + cosine * right


@inlined
def _compose(components: Count, first: float, second: float, third: float, axes: Array, out: Array, p: int) -> None:
    """The tensor with these principal values along `axes`."""
    if len(components) == 4:
        mean, half = (first + second) / 2, (first - second) / 2
        out[p, 0], out[p, 1] = mean + half * axes[0, 0], mean - half * axes[0, 0]
        out[p, 2], out[p, 3] = third, half * axes[0, 1]
        return
    for i in range(3):
        j = (i + 1) % 3
        x, y, z = first * axes[i, 0], second * axes[i, 1], third * axes[i, 2]
        out[p, i] = x * axes[i, 0] + y * axes[i, 1] + z * axes[i, 2]
        out[p, 3 + i] = x * axes[j, 0] + y * axes[j, 1] + z * axes[j, 2]
