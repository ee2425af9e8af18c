"""What frames hold of beams and shells."""

import numpy as np

from ifsim.arrays import Array
from ifsim.fem.domain import Domain
from ifsim.fem.members.geometry import UNREPORTED
from ifsim.fem.members.regions import Fibred
from ifsim.fem.state import State
from ifsim.mesh.mesh import BEAM, SHELL
from ifsim.mesh.quadrature import volumes

# By the cells' array MEMBER. Solids and bars have 0.
KINDS = {BEAM: 1, SHELL: 2, "membrane": 3}


def kinds_and_axes(domain: Domain) -> dict[str, Array]:
    """For each cell: its kind, and the direction in which its top lies."""
    mesh = domain.mesh
    kinds, tops = (
        np.repeat([KINDS.get(b.member, 0) for b in mesh.blocks], np.diff(mesh.offsets)),
        np.zeros((mesh.element_count, 3)),
    )
    for region in (region for region in domain.regions if isinstance(region, Fibred) and len(region.axes)):
        tops[region.elements] = region.axes[:, :, 2].mean(axis=1)
    return {"MEMBER": kinds.astype(np.uint8), "TOP": tops}


def section_forces(state: State) -> tuple[dict[str, Array], dict[str, Array]]:
    """At the nodes, and their means over the cells. A beam's moments change along it by its shear forces."""
    mesh = state.domain.mesh
    cells, points = np.zeros((mesh.element_count, UNREPORTED + 1)), np.zeros((len(mesh.node_ids), UNREPORTED + 1))
    for region, response in state:
        if isinstance(region, Fibred):
            cells[region.elements, :-1] += region.section_forces(region.material.stress(response))
    counts, sheets = np.zeros(len(points)), np.zeros(len(points), dtype=bool)
    for block in (block for block in mesh.members if block.member == SHELL):
        sheets[block.nodes] = True
    for block, _, mask in mesh.split(np.arange(mesh.element_count)):
        if block.member:
            values, own = np.repeat(cells[mask, None], block.nodes.shape[1], axis=1), np.ones(block.nodes.shape)
            if block.member == BEAM:
                along = np.outer(volumes(block.shape, mesh.coordinates[block.nodes])[0] / 2, block.shape.nodes)
                values[..., 3:5] += along[..., None] * values[..., 1:3] * [1, -1]
            own *= (block.member == SHELL) | ~sheets[block.nodes]
            np.add.at(points, block.nodes, values * own[..., None])
            np.add.at(counts, block.nodes, own)
    names = ["SECTION_FORCE", "SECTION_MOMENT", *["TRANSVERSE_SHEAR"] * bool(sheets.any())]
    at_nodes, in_cells = (dict(zip(names, np.hsplit(x, 3))) for x in (points / np.maximum(counts, 1)[:, None], cells))
    return at_nodes, in_cells
