"""Finite rotations, as vectors (..., 3) and as matrices (..., 3, 3)."""

import numpy as np

from ifsim.arrays import Array


def spin(vectors: Array) -> Array:
    """The matrices of their cross products."""
    matrices = np.zeros((*vectors.shape, 3))
    matrices[..., [2, 0, 1], [1, 2, 0]], matrices[..., [1, 2, 0], [2, 0, 1]] = vectors, -vectors
    return matrices


def rotation_matrices(vectors: Array) -> Array:
    angles, cross = np.linalg.norm(vectors, axis=-1)[..., None, None] / np.pi, spin(vectors)
    return np.eye(3) + np.sinc(angles) * cross + np.sinc(angles / 2) ** 2 / 2 * (cross @ cross)


def rotation_vectors(matrices: Array) -> Array:
    """Of rotations by less than half a turn."""
    sines = (matrices[..., [2, 0, 1], [1, 2, 0]] - matrices[..., [1, 2, 0], [2, 0, 1]]) / 2
    angles = np.arctan2(np.linalg.norm(sines, axis=-1), (np.einsum("...ii", matrices) - 1) / 2)
    return sines / np.sinc(angles / np.pi)[..., None]


def nearest_rotations(matrices: Array, dimension: int) -> Array:
    """Those of their polar decompositions."""
    if dimension == 2:
        angles = np.arctan2(matrices[:, 1, 0] - matrices[:, 0, 1], matrices[:, 0, 0] + matrices[:, 1, 1])
        return rotation_matrices(np.outer(angles, [0, 0, 1]))
    left, _, right = np.linalg.svd(np.nan_to_num(matrices))
    left[:, :, 2] *= np.sign(np.linalg.det(left @ right))[:, None]
    return left @ right
