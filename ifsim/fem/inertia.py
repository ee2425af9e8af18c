"""Mass and viscous damping, and the forces of a motion."""

from typing import NamedTuple

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.fem.domain import Domain
from ifsim.fem.stiffness import Stiffness
from ifsim.fem.terms.region import Blocks
from ifsim.fem.terms.term import Term


class Motion(NamedTuple):
    """Over all dofs. The `inertial` and the `viscous` forces are among a state's internal ones."""

    velocity: Array
    acceleration: Array
    inertial: Array
    viscous: Array


class Masses:
    """The blocks of the `mass` and of the `damping` that never changes, without the `absent` elements."""

    def __init__(self, domain: Domain, absent: Indices) -> None:
        self.domain, mass, damping = domain, domain.empty_blocks(), domain.empty_blocks()
        for region in domain.regions:
            if not region.material.density:
                continue
            matrices = region.mass_matrices(domain.mesh.coordinates, domain.model.axisymmetric)
            matrices *= region.material.density * ~np.isin(region.elements, absent)[:, None, None]
            mass.add(region.dofs, matrices)
            if region.material.damping[0]:
                damping.add(region.dofs, region.material.damping[0] * matrices)
        for each in domain.model.lumped:
            mass.add(each.dofs, each.mass)
            damping.add(each.dofs, each.damping)
        self.mass, self.damping = mass.values, damping.values

    def stiffness_damping(self, secant: Stiffness) -> Stiffness | None:
        """The part of Rayleigh's damping that goes with this stiffness, if there is any."""
        factors = [region.material.damping[1] for region in self.domain.regions]
        integrities = [factor * own for factor, own in zip(factors, secant.integrities)]
        return Stiffness(integrities, deformation=secant.deformation) if any(factors) else None

    def viscous_forces(self, velocity: Array, proportional: Stiffness | None) -> Array:
        forces = self.domain.times(self.damping, velocity)
        return forces + proportional.secant_forces(self.domain, velocity) if proportional else forces

    def kinetic_energy(self, velocity: Array) -> float:
        return self.norm(velocity) ** 2 / 2

    def norm(self, vector: Array) -> float:
        """Weighted by the mass."""
        return max(float(vector @ self.domain.times(self.mass, vector)), 0.0) ** 0.5


class Inertia(Term):
    """Its `factors` are those of the mass and of the damping, on the change of the displacements."""

    energy, inertial = "damping", True

    def __init__(self, masses: Masses, proportional: Stiffness | None, factors: Array, offset: Array) -> None:
        self._domain, self._proportional = masses.domain, proportional
        self._constant = factors[0] * masses.mass + factors[1] * masses.damping
        self.factors, self.offset = factors, offset

    def forces(self, displacement: Array, change: Array) -> Array:
        forces = self._domain.times(self._constant, change)
        if self._proportional:
            forces += self.factors[1] * self._proportional.secant_forces(self._domain, change)
        return forces

    def add_stiffness(self, blocks: Blocks) -> None:
        blocks.values[...] += self._constant
        if own := self._proportional:
            blocks.values[...] += self.factors[1] * self._domain.secant_blocks(own.integrities, own.regions).values

    def work(self, before: Array, after: Array) -> float:
        """Its procedure accounts for that."""
        return 0.0
