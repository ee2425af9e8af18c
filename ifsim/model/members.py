"""The cross-sections of beams, shells and membranes.

A beam's axes are its tangent, 1 and 2. A shell's are 1, 2 and its normal. A fibre lies off the nodes along the last
two.
"""

from dataclasses import dataclass

import numpy as np

from ifsim.arrays import Array
from ifsim.mesh.mesh import jacobians
from ifsim.mesh.shapes import Shape

# Abaqus's: within a tenth of a degree of x, a shell takes its axis 1 from z.
_ALONG_X = np.cos(np.radians(0.1))


@dataclass(frozen=True, eq=False)
class Fibres:
    """Those of one material: their `places` (fibres, 2), and their `areas`, which in a shell are thicknesses.

    Those that are `bars` reinforce the section. In a shell they run at these `angles` from its axis 1.
    """

    places: Array
    areas: Array
    bars: bool = False
    angles: Array | None = None


@dataclass(frozen=True, eq=False)
class Profile:
    """What all fibres of some elements share, and what stays elastic in them.

    Of a beam: the `direction` near its axis 1, the `shear` stiffness along its axes 1 and 2, the `bending` stiffness
    that goes with each, and the `torsion` stiffness. Of a shell: its `shear` stiffness along 1 and 2, and its
    `thickness`. Unless it `cracks`, a linear one bends in its plane with this `poisson`.
    """

    shear: tuple[float, float] = (0.0, 0.0)
    bending: tuple[float, float] = (0.0, 0.0)
    torsion: float = 0.0
    direction: tuple[float, ...] = (0.0, 0.0, -1.0)
    thickness: float = 0.0
    poisson: float = 0.0
    cracks: bool = False


def in_space(vectors: Array) -> Array:
    """With a z, if they have none."""
    return np.pad(vectors, [*[(0, 0)] * (vectors.ndim - 1), (0, 3 - vectors.shape[-1])])


def _unit(vectors: Array) -> Array:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-300)


def member_axes(shape: Shape, corners: Array, points: Array, direction: tuple[float, ...]) -> Array:
    """(elements, points, axis, 3)."""
    tangents = jacobians(shape, in_space(corners), points)
    if shape.dimension == 1:
        along = _unit(tangents[..., 0])
        second = _unit(np.cross(along, direction))
        return np.stack([along, np.cross(second, along), second], axis=2)
    normal = _unit(np.cross(tangents[..., 0], tangents[..., 1]))
    guide = np.where(np.abs(normal[..., :1]) < _ALONG_X, [1.0, 0, 0], [0, 0, 1.0])
    first = _unit(guide - (guide * normal).sum(axis=-1, keepdims=True) * normal)
    return np.stack([first, np.cross(normal, first), normal], axis=2)
