"""What a state says of its mesh, element by element."""

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.fem.state import State
from ifsim.mesh.quadrature import extrapolation


def virgin_elements(state: State) -> Indices:
    """Mask of the solids with no history."""
    virgin = np.zeros(state.domain.mesh.element_count, dtype=bool)
    for region, response in state:
        progress = region.material.progress(response)
        virgin[region.elements] = ~region.table(progress).any(axis=1) if len(progress) else True
    virgin[state.domain.mesh.solid_count :] = False
    return virgin


def damaged_points(state: State) -> Indices:
    found = np.zeros(state.domain.point_count, dtype=bool)
    for region, response in state:
        if region.material.cracks:
            found[region.points] = region.material.progress(response) > 0
    return found


def utilisations(state: State) -> Array:
    """At all points. It is 1 where damage begins, and 0 in a material that has none."""
    found = np.zeros(state.domain.point_count)
    for region, response in state:
        if region.material.cracks:
            found[region.points] = region.material.utilisation(response)
    return found


def error_shares(state: State) -> Array:
    """The energy of each element's error, over that of the body. After Zienkiewicz and Zhu, from the jumps of strain.

    It takes the body as elastic.
    """
    mesh = state.domain.mesh
    errors, energy = np.zeros(mesh.element_count), 1e-300
    for region, response in state:
        moduli, strain = region.material.elasticity.matrix(region.components), response.given.strain
        energy += np.einsum("pc,pc,p->", strain @ moduli, strain, region.weights.ravel())
        if region.shape.dimension > 1:
            own, nodes = extrapolation(region.shape, region.natural) @ region.table(strain), region.nodes.ravel()
            sums = np.column_stack([np.bincount(nodes, column) for column in own.reshape(len(nodes), -1).T])
            jumps = own - (sums / np.maximum(np.bincount(nodes), 1)[:, None])[region.nodes]
            # A linear error's mean square is a third of that at the nodes.
            errors[region.elements] = np.einsum("eac,eac->e", jumps @ moduli, jumps) / own.shape[1] * region.volumes / 3
    return errors / energy
