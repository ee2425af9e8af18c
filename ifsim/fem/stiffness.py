"""The symmetric and positive stiffness of a state, as the data that its matrix is made from."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ifsim.arrays import Array
from ifsim.fem.assembly import total
from ifsim.fem.deformation.deformation import Deformation
from ifsim.fem.domain import Domain
from ifsim.fem.terms.region import Region
from ifsim.fem.terms.term import Term
from ifsim.machine.processes import assembled
from ifsim.materials.response import InelasticTangent


class Stiffness(NamedTuple):
    """What a matrix that is factorised is made from, by region. With no `inelastic` parts it is the secant one."""

    integrities: Sequence[Array]
    inelastic: Sequence[tuple[Region, InelasticTangent | None]] = ()
    terms: tuple[Term, ...] = ()
    links: Array = np.zeros(0)
    """For each row of the interfaces."""
    deformation: Deformation | None = None

    @property
    def regions(self) -> Sequence[Region]:
        """Those of its `deformation`, if any."""
        return self.deformation.regions if self.deformation else ()

    def plus(self, added: Sequence[Array]) -> "Stiffness":
        """With the secant stiffness of the `added` integrities, if any."""
        return self._replace(integrities=list(map(np.add, self.integrities, added))) if added else self

    def secant_forces(self, domain: Domain, change: Array) -> Array:
        """The secant stiffness times `change`."""
        forces = domain.secant_forces(self.integrities, change, self.regions)
        if domain.interfaces and len(self.links):
            forces += domain.interfaces.forces(self.links * (domain.interfaces.operator @ change))
        return assembled(total([forces, *(term.forces(change, change) for term in self.terms)]))
