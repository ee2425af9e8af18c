"""Which kind of region serves which solids and bars."""

from collections import defaultdict

import numpy as np

from ifsim.fem.terms.bars import Bars, layer_of
from ifsim.fem.terms.incompatible import Incompatible
from ifsim.fem.terms.mean_dilatation import MeanDilatation
from ifsim.fem.terms.one_point import OnePoint
from ifsim.fem.terms.region import Region
from ifsim.fem.terms.solid import Solid
from ifsim.mesh.mesh import BAR, PLANE_STRESS
from ifsim.mesh.quadrature import rule
from ifsim.model.model import HOOP, Model


def regions_of(model: Model) -> list[Region]:
    groups = defaultdict(list)
    for section in (section for section in model.sections if not section.profile):
        for control, modes, members in section.by_control():
            for block, rows, mask in model.mesh.split(members):
                part = (members[mask], block.nodes[rows], np.full(len(rows), section.thickness))
                groups[block, section.material, section.formulation, control, modes, section.layer].append(part)
    regions: list[Region] = []
    for (block, material, formulation, control, modes, layer), parts in groups.items():
        elements, nodes, thickness = (np.concatenate(arrays) for arrays in zip(*parts))
        placed = (elements, nodes, model.mesh.coordinates, thickness)
        if formulation == BAR:
            bars = Bars.build(block.shape, material, *placed)
            regions.append(layer_of(bars, model.mesh.coordinates, layer == HOOP) if layer else bars)
            continue
        # Where a crack is as wide as a point, the points must be those of Abaqus.
        points = rule(block.shape, block.reduced or (block.shape.simplex and not material.smooth))
        averaged = material.plastic and block.shape.order == 1 and formulation != PLANE_STRESS
        kind = MeanDilatation if averaged and len(points[1]) > 1 and not (control or modes) else Solid
        solid = kind.build(block.shape, points, material, formulation, *placed)
        solid = Incompatible.enhanced_from(solid, model.mesh.coordinates) if modes else solid
        regions.append(OnePoint.reduced_from(solid, model.mesh.coordinates, control) if control else solid)
    return regions
