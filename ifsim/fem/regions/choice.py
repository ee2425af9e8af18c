"""Which kind of region serves which elements."""

from collections import defaultdict

import numpy as np

from ifsim.fem.regions.bars import Bars
from ifsim.fem.regions.mean_dilatation import MeanDilatation
from ifsim.fem.regions.region import Region
from ifsim.fem.regions.solid import Solid
from ifsim.model.mesh import BAR, PLANE_STRESS
from ifsim.model.model import Model
from ifsim.model.quadrature import rule


def regions_of(model: Model) -> list[Region]:
    groups = defaultdict(list)
    for section in model.sections:
        for block, rows, mask in model.mesh.split(section.elements):
            thickness = np.full(len(rows), section.thickness)
            groups[block, section.material, section.formulation].append(
                (section.elements[mask], block.nodes[rows], thickness)
            )
    regions: list[Region] = []
    for (block, material, formulation), parts in groups.items():
        elements, nodes, thickness = (np.concatenate(arrays) for arrays in zip(*parts))
        placed = (elements, nodes, model.mesh.coordinates, thickness)
        if formulation == BAR:
            regions.append(Bars.build(block.shape, material, *placed))
            continue
        locks = material.isochoric and block.shape.order == 1 and formulation != PLANE_STRESS
        kind = MeanDilatation if locks else Solid
        regions.append(kind.build(block.shape, rule(block.shape, block.reduced), material, formulation, *placed))
    return regions
