"""What acts in a state beside its displacements, and the strains that the materials then feel."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ifsim.arrays import Array
from ifsim.fem.deformation.deformation import Deformation
from ifsim.fem.domain import Domain
from ifsim.fem.imposed.strain import ImposedStrain
from ifsim.fem.terms.ambient import Ambient
from ifsim.materials.response import CreepTime, History, Points


class Conditions(NamedTuple):
    """`imposed` has one entry for each region, or none."""

    ambient: Ambient = Ambient()
    imposed: Sequence[ImposedStrain] = ()

    @staticmethod
    def of(domain: Domain, ambient: Ambient, histories: Sequence[History] = ()) -> "Conditions":
        """With the `histories` of the imposed strains, or virgin ones."""
        temperatures, parts = domain.nodal_temperatures(ambient.temperatures), domain.impositions
        pairs = zip(parts, histories or [part.virgin_history() for part in parts])
        return Conditions(ambient, [part.at(history, temperatures, ambient.creep_time) for part, history in pairs])


def strained(
    domain: Domain,
    displacement: Array,
    imposed: Sequence[ImposedStrain] = (),
    duration: float = math.inf,
    creep: CreepTime | None = None,
    field_known: bool = False,
    deformation: Deformation | None = None,
) -> list[Points]:
    """For each region, without the field. Its source is left out too if the field is known."""
    given, creep = [], creep or CreepTime()
    for number, (region, cells) in enumerate(zip(domain.regions, domain.cells)):
        strain = deformation.strains[number] if deformation else region.strains(domain.by_block(displacement))
        strain = imposed[number].mechanical(strain) if imposed else strain
        source = None if field_known and region.material.has_field else region.material.source(strain)
        given.append(Points(strain, region.plane_stress, source, None, region.cell_sizes, duration, cells, creep))
    return given
