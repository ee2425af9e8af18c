"""The regions of a model's beams, shells and membranes."""

from collections import defaultdict

import numpy as np

from ifsim.fem.members.beams import BeamGeometry
from ifsim.fem.members.regions import Fibred, Restraining
from ifsim.fem.members.shells import ShellGeometry
from ifsim.mesh.mesh import BEAM
from ifsim.model.model import Model
from ifsim.model.numbering import displacement_dofs


def member_regions(model: Model) -> list[Fibred]:
    groups, mesh, regions = defaultdict(list), model.mesh, list[Fibred]()
    for section in model.sections:
        if section.profile:
            groups[section.profile].append(section)
    for profile, sections in groups.items():
        for block, rows, mask in mesh.split(sections[0].elements):
            nodes, kind = block.nodes[rows], BeamGeometry if block.member == BEAM else ShellGeometry
            geometry = kind(block.shape, mesh.coordinates[nodes], profile, block.turns)
            dofs = [displacement_dofs(nodes, mesh.dimension), *[model.numbering.rotation_dofs(nodes)] * block.turns]
            placed = sections[0].elements[mask], nodes, np.concatenate(dofs, axis=2).reshape(len(nodes), -1)
            regions += [Fibred.build(geometry, own.material, own.fibres, *placed) for own in sections if own.fibres]
            regions += filter(None, [Restraining.of(regions[-1])])
    return regions
