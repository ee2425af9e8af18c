"""Whether the mesh resolves a field's length where it matters."""

import numpy as np

from ifsim.errors import counted
from ifsim.fem.state import State
from ifsim.materials.interaction import advice

# Elements with less than this share of the largest damage are outside the crack, and may be coarser.
_FRINGE = 0.2


def coarseness_warnings(state: State) -> list[str]:
    return _nonlocal_warnings(state) + _phase_warnings(state)


def _phase_warnings(state: State) -> list[str]:
    warnings, field = [], state.domain.field
    for region, rows in zip(field.regions, field.whole_rows) if field else ():
        if (smearing := region.material.smearing) is None:
            continue
        nodal = state.field[rows]
        change = np.ptp(nodal[nodal.max(axis=1) > _FRINGE], axis=1)
        # At a crack's tip the field is steeper than across it, so a few elements say nothing.
        if (coarse := int((change > smearing.COARSEST).sum())) > len(change) / 5:
            finding = f"the field changes by up to {change.max():.2g} within {counted(coarse, 'element')}"
            warnings.append(
                smearing.too_coarse(f"{finding} of {region.material.name}", state.domain.model.refinement is not None)
            )
    return warnings


def _nonlocal_warnings(state: State) -> list[str]:
    """One for each region whose damaged elements have nodes further apart than the nonlocal length.

    A localizing length shrinks with damage. Where it has fallen below half the spacing, the
    elements set the dissipation.
    """
    warnings, domain = [], state.domain
    for region, response in state:
        if (interaction := region.material.averaging) is None:
            continue
        highest = np.zeros(domain.mesh.element_count)
        highest[region.elements] = 1 - region.table(region.material.soundness(response)).min(axis=1)
        highest = domain.whole.by_element(highest)[region.whole.elements]
        damaged = highest > _FRINGE * state.degradation
        length, shrunk = interaction.length, np.sqrt(2 * interaction(highest[damaged])[0])
        allowed = region.shape.order * np.minimum(length, 2 * shrunk)
        edges = region.shape.longest_edges(domain.mesh.coordinates[region.whole.nodes[damaged]])
        coarse = edges > allowed * (1 + 1e-6)
        if coarse.any():
            narrowed = f", which damage has narrowed to {shrunk.min():.3g}" * interaction.localizing
            warnings.append(
                f"the mesh is too coarse for the nonlocal length {length:.4g} of {region.material.name}{narrowed}: "
                f"{coarse.sum()} damaged elements are up to {edges[coarse].max():.4g} long, "
                "so the result depends on them. "
                f"{advice(region.material.resolving_size(region.shape.order), domain.model.refinement is not None)}"
            )
    return warnings
