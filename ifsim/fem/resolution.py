"""Whether the mesh resolves the nonlocal length where it matters."""

import numpy as np

from ifsim.arrays import Array
from ifsim.fem.domain import Domain

# Elements with less than this share of the largest damage are outside the crack, and may be coarser.
_FRINGE = 0.2


def coarseness_warnings(domain: Domain, damage: Array) -> list[str]:
    """One for each region whose damaged elements have nodes further apart than the nonlocal length.

    A localizing length shrinks with damage. Where it has fallen below half the spacing, the
    elements set the dissipation.
    """
    warnings = []
    for region in domain.nonlocal_regions:
        interaction, highest = region.material.interaction, region.view(damage).max(axis=1)
        assert interaction is not None
        damaged = highest > _FRINGE * damage.max()
        length, shrunk = np.sqrt(2 * interaction.g), np.sqrt(2 * interaction(highest[damaged])[0])
        allowed = region.shape.order * np.minimum(length, 2 * shrunk)
        corners = domain.mesh.coordinates[region.nodes[damaged]][:, region.shape.faces]
        edges = np.linalg.norm(corners - np.roll(corners, 1, axis=2), axis=3).max(axis=(1, 2), initial=0)
        coarse = edges > allowed * (1 + 1e-6)
        if coarse.any():
            narrowed = f", which damage has narrowed to {shrunk.min():.3g}" * interaction.localizing
            warnings.append(
                f"the mesh is too coarse for the nonlocal length {length:.4g} of {region.material.name}{narrowed}: "
                f"{coarse.sum()} damaged elements are up to {edges[coarse].max():.4g} long, "
                "so the result depends on them. "
                f"Refine them to {allowed.min() / 2:.3g} or less"
            )
    return warnings
