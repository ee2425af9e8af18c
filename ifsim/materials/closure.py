"""The stress that a closed crack carries. With the effective stress s = C strain and its compressive part s-:

    stress = (1 - d) s + d h s-,    h = <1 - (<s1> / s3)^2>

h is 1 under compression alone, and 0 once the largest tension is as large as the compression. So an open crack carries
no more than before, also in shear, and a closed one slides as under a friction coefficient of about 1.
"""

from dataclasses import replace

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.materials.elasticity import Elasticity
from ifsim.materials.response import InelasticTangent, Response

_ROW, _COLUMN = np.array([0, 1, 2, 0, 1, 0]), np.array([0, 1, 2, 1, 2, 2])
# Of the compression: a principal stress that is zero but for round-off counts as compressive.
_ROUND_OFF = 1e-9


def closed(response: Response, elasticity: Elasticity) -> Response:
    """From the `response` of cracks that stay open."""
    stiffness = elasticity.matrix(response.strain.shape[1])
    points, values, axes = _compressed(response, stiffness)
    if not len(points):
        return response
    row, column = _ROW[: len(stiffness)], _COLUMN[: len(stiffness)]
    dyads = axes[:, row] * axes[:, column]
    ratio = np.maximum(values[:, 2], 0) / values[:, 0]
    share, damage = 1 - ratio**2, 1 - response.integrity[points]
    compressive = np.einsum("pci,pi->pc", dyads, np.minimum(values, 0))
    effective, carried = response.strain[points] @ stiffness, share[:, None] * compressive

    def moduli() -> Array:
        by_ratio = (dyads[..., 2] - ratio[:, None] * dyads[..., 0]) * (1 + (row != column)) / values[:, :1]
        slopes = share[:, None, None] * (_projection(values, axes, row, column) - np.eye(len(stiffness)))
        slopes -= (2 * ratio[:, None] * compressive)[:, :, None] * by_ratio[:, None]
        return damage[:, None, None] * slopes @ stiffness

    integrity, open_strain = response.integrity.copy(), response.strain.copy()
    integrity[points] += damage * share
    open_strain[points] -= np.linalg.solve(stiffness, carried.T).T
    stress = response.integrity[points, None] * effective + damage[:, None] * carried
    response = replace(
        response, integrity=integrity, inelastic_tangent=InelasticTangent(points, moduli), open_strain=open_strain
    )
    return response.with_stress(points, stress, stiffness)


def _compressed(response: Response, stiffness: Array) -> tuple[Indices, Array, Array]:
    """The damaged points where h > 0, with their principal effective stresses in rising order, and the axes."""
    points = np.flatnonzero(response.integrity < 1)
    stress = response.strain.take(points, axis=0) @ stiffness
    # Where s1 + s3 < 0, the trace is below s2, and so below |s| / sqrt(3). That clears the open cracks at once.
    near = 3**0.5 * stress[:, :3] @ np.ones(3) < np.sqrt(stress**2 @ np.where(np.arange(len(stiffness)) < 3, 1, 2))
    points, tensors = points[near], np.zeros((near.sum(), 3, 3))
    tensors[:, _COLUMN[: len(stiffness)], _ROW[: len(stiffness)]] = stress[near]
    values, axes = np.linalg.eigh(tensors)
    chosen = np.maximum(values[:, 2], 0) < -values[:, 0]
    return points[chosen], values[chosen], axes[chosen]


def _projection(values: Array, axes: Array, row: Indices, column: Indices) -> Array:
    """The slopes of s- by s, by the formula of Daleckii and Krein."""
    small, pushed = _ROUND_OFF * -values[:, :1], np.minimum(values, 0)
    gaps, rises = (v[:, :, None] - v[:, None] for v in (values, pushed))
    apart = np.abs(gaps) > small[:, None]
    weights = np.where(apart, rises / np.where(apart, gaps, 1), (values < small)[:, None])
    pairs = axes[:, row, :, None] * axes[:, column, None]
    pairs = (pairs + pairs.swapaxes(2, 3)) / 2
    return np.einsum("pcij,pij,pdij->pcd", pairs, weights, pairs) * (1 + (row != column))
