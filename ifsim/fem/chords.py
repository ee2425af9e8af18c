"""Integrals along straight lines through a mesh of convex elements."""

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.machine.compiled import inlined, kernel

# A line leaves a crack where the strain has fallen below this share of the crack's, and is twice as high again.
_VALLEY = 0.5


@inlined
def _chord(planes: Array, element: int, origin: Array, direction: Array, sign: float) -> tuple[float, float]:
    """Where a line enters and leaves. A row of `planes` has an outward normal, and then its product with the face."""
    enters, leaves = -1e300, 1e300
    for face in range(planes.shape[1]):
        rate, room = 0.0, planes[element, face, -1]
        for i in range(len(origin)):
            rate += sign * planes[element, face, i] * direction[i]
            room -= planes[element, face, i] * origin[i]
        if rate > 1e-12:
            leaves = min(leaves, room / rate)
        elif rate < -1e-12:
            enters = max(enters, room / rate)
        elif room < 0:
            return 0.0, 0.0
    return enters, leaves


@inlined
def _normal_strain(strain: Array, element: int, n: Array) -> float:
    value = strain[element, 0] * n[0] ** 2 + strain[element, 1] * n[1] ** 2 + strain[element, 3] * n[0] * n[1]
    if len(n) == 3:
        value += (strain[element, 2] * n[2] + strain[element, 4] * n[1] + strain[element, 5] * n[0]) * n[2]
    return value


@kernel
def across_cracks(
    start: int,
    stop: int,
    chosen: Indices,
    normals: Array,
    mesh: tuple[Array, Array, Array, Indices, Indices],
    strain: Array,
    widths: Array,
) -> None:
    """The integral of the normal `strain` across the crack of each `chosen` element, times its share of the highest.

    `mesh` has the elements' centres, planes and reaches, and their neighbours in CSR form.
    """
    centres, planes, reaches, first, neighbours = mesh
    for k in range(start, stop):
        home, normal = chosen[k], normals[k]
        origin, own = centres[home], _normal_strain(strain, home, normal)
        total, highest = 0.0, own
        for sign in (1.0, -1.0):
            element, value, ridge, valley, at = home, own, own, own, 0.0
            leaves = _chord(planes, home, origin, normal, sign)[1]
            while value > 0 and at < reaches[home] and not (valley < _VALLEY * ridge and value > 2 * valley):
                total, highest = total + value * (leaves - at), max(highest, value)
                ridge, valley = (value, value) if value > ridge else (ridge, min(valley, value))
                # Warped faces leave gaps and overlaps, so the next element is the one that begins nearest.
                at, value, nearest, length = leaves, 0.0, 0.5 * (leaves - at), leaves - at
                for other in neighbours[first[element] : first[element + 1]]:
                    enters, onward = _chord(planes, other, origin, normal, sign)
                    if onward > max(at, enters) + 1e-6 * length and enters - at < nearest:
                        nearest, leaves, following = enters - at, onward, other
                if leaves > at:
                    element, value = following, _normal_strain(strain, following, normal)
        widths[k] = total * own / highest if own > 0 else 0.0


def face_planes(corners: Array, faces: list[list[int]], count: int) -> Array:
    """(elements, `count`, dimension + 1). The rows past the last face are zeros, which cut nothing off."""
    centres = corners.mean(axis=1)
    planes = np.zeros((len(corners), count, corners.shape[2] + 1))
    for number, face in enumerate(faces):
        points = corners[:, face]
        if len(face) == 2:
            normal = (points[:, 1] - points[:, 0])[:, ::-1] * (1, -1)
        else:
            normal = np.cross(points[:, 2] - points[:, 0], points[:, -1] - points[:, 1])
        middle = points.mean(axis=1)
        size = np.maximum(np.linalg.norm(normal, axis=1), 1e-300)
        normal *= (np.sign(np.einsum("ei,ei->e", normal, middle - centres)) / size)[:, None]
        planes[:, number] = np.column_stack([normal, np.einsum("ei,ei->e", normal, middle)])
    return planes
