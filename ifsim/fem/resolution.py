"""Whether the mesh resolves the nonlocal length where it matters."""

import numpy as np

from ifsim.arrays import Array
from ifsim.fem.domain import Domain


def coarseness_warnings(domain: Domain, damage: Array) -> list[str]:
    """One for each region whose damaged elements have nodes further apart than the nonlocal length."""
    warnings = []
    for region in domain.nonlocal_regions:
        assert region.material.interaction is not None
        length = np.sqrt(2 * region.material.interaction.g)
        corners = domain.mesh.coordinates[region.nodes[region.view(damage).any(axis=1)]][:, region.shape.faces]
        edges = np.linalg.norm(corners - np.roll(corners, 1, axis=2), axis=3).max(axis=(1, 2), initial=0)
        coarse = edges > length * region.shape.order * (1 + 1e-6)
        if coarse.any():
            warnings.append(
                f"the mesh is too coarse for the nonlocal length {length:.4g} of {region.material.name}: {coarse.sum()} damaged "
                f"elements are up to {edges.max():.4g} long. Refine them to {length * region.shape.order / 2:.4g} or less"
            )
    return warnings
