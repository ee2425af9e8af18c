"""Which kind of region serves which solids and bars."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from ifsim.arrays import Indices
from ifsim.fem.terms.bars import Bars, layer_of
from ifsim.fem.terms.incompatible import Incompatible
from ifsim.fem.terms.mean_dilatation import MeanDilatation
from ifsim.fem.terms.one_point import OnePoint
from ifsim.fem.terms.region import Region, Whole
from ifsim.fem.terms.solid import Solid
from ifsim.mesh.mesh import BAR, PLANE_STRESS
from ifsim.mesh.quadrature import rule
from ifsim.model.model import HOOP, Model

# Below the round-off of any sum. As a power of two, it leaves the ratios of weights exact.
_WEIGHTLESS = 2.0**-100


def regions_of(model: Model, owned: Indices | None = None) -> list[Region]:
    """Of the elements in the mask `owned`, or of all."""
    groups = defaultdict(list)
    for section in (section for section in model.sections if not section.profile):
        for control, modes, members in section.by_control():
            for block, rows, mask in model.mesh.split(members):
                part = (members[mask], block.nodes[rows], np.full(len(rows), section.thickness))
                groups[block, section.material, section.formulation, control, modes, section.layer].append(part)
    regions: list[Region] = []
    for (block, material, formulation, control, modes, layer), parts in groups.items():
        elements, nodes, thickness = (np.concatenate(arrays) for arrays in zip(*parts))
        whole = None
        if owned is not None:
            rows = np.flatnonzero(owned[elements])
            whole = Whole(elements, nodes.astype(np.uint32), rows if len(rows) else np.zeros(1, int), not len(rows))
            elements, nodes, thickness = (each[whole.rows] for each in (elements, nodes, thickness))
            thickness = thickness * (_WEIGHTLESS if whole.copy else 1.0)
        placed = (elements, nodes, model.mesh.coordinates, thickness)
        if formulation == BAR:
            bars = Bars.build(block.shape, material, *placed)
            regions.append(
                replace(layer_of(bars, model.mesh.coordinates, layer == HOOP) if layer else bars, part_of=whole)
            )
            continue
        # Where a crack is as wide as a point, the points must be those of Abaqus.
        points = rule(block.shape, block.reduced or (block.shape.simplex and not material.smooth))
        averaged = material.plastic and block.shape.order == 1 and formulation != PLANE_STRESS
        kind = MeanDilatation if averaged and len(points[1]) > 1 and not (control or modes) else Solid
        solid = replace(kind.build(block.shape, points, material, formulation, *placed), part_of=whole)
        solid = Incompatible.enhanced_from(solid, model.mesh.coordinates) if modes else solid
        regions.append(OnePoint.reduced_from(solid, model.mesh.coordinates, control) if control else solid)
    return regions
