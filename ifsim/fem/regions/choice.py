"""Which kind of region serves which elements."""

from collections import defaultdict

import numpy as np

from ifsim.fem.regions.bars import Bars
from ifsim.fem.regions.mean_dilatation import MeanDilatation
from ifsim.fem.regions.one_point import OnePoint
from ifsim.fem.regions.region import Region
from ifsim.fem.regions.solid import Solid
from ifsim.model.mesh import BAR, PLANE_STRESS
from ifsim.model.model import Model
from ifsim.model.quadrature import rule


def regions_of(model: Model) -> list[Region]:
    groups = defaultdict(list)
    for section in model.sections:
        for control, members in section.by_control():
            for block, rows, mask in model.mesh.split(members):
                part = (members[mask], block.nodes[rows], np.full(len(rows), section.thickness))
                groups[block, section.material, section.formulation, control].append(part)
    regions: list[Region] = []
    for (block, material, formulation, control), parts in groups.items():
        elements, nodes, thickness = (np.concatenate(arrays) for arrays in zip(*parts))
        placed = (elements, nodes, model.mesh.coordinates, thickness)
        if formulation == BAR:
            regions.append(Bars.build(block.shape, material, *placed))
            continue
        # Where a crack is as wide as a point, the points must be those of Abaqus.
        points = rule(block.shape, block.reduced or (block.shape.simplex and not material.smooth))
        averaged = material.plastic and block.shape.order == 1 and formulation != PLANE_STRESS
        kind = MeanDilatation if averaged and len(points[1]) > 1 and not control else Solid
        solid = kind.build(block.shape, points, material, formulation, *placed)
        regions.append(OnePoint.reduced_from(solid, model.mesh.coordinates, control) if control else solid)
    return regions
