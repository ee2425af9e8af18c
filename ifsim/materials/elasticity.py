"""Isotropic linear elasticity.

Strains and stresses are rows of XX, YY, ZZ, XY in 2D and XX, YY, ZZ, XY, YZ, XZ in 3D. Strains hold engineering shears.
Those of a bar have its axial value alone.
"""

from dataclasses import dataclass

import numpy as np

from ifsim.arrays import Array
from ifsim.machine.digest import Record, record


@dataclass(frozen=True)
class Elasticity:
    """stress = lame tr(strain) I + 2 shear strain."""

    young: float
    poisson: float

    def identity(self) -> Record:
        return record("Elasticity", young=self.young, poisson=self.poisson)

    @property
    def lame(self) -> float:
        return self.young * self.poisson / ((1 + self.poisson) * (1 - 2 * self.poisson))

    @property
    def shear(self) -> float:
        return self.young / (2 * (1 + self.poisson))

    def matrix(self, components: int) -> Array:
        """C, of shape (components, components)."""
        if components == 1:
            return np.array([[self.young]])
        matrix = self.shear * np.eye(components)
        matrix[:3, :3] += self.lame + self.shear * np.eye(3)
        return matrix

    def thinned(self, strain: Array, plastic: Array) -> Array:
        """In plane stress: an elastic body's `strain`, with the ZZ that leaves no stress there beside `plastic`."""
        strain = strain.copy()
        strain[:, 2] += plastic[:, 2] + self.poisson / (1 - self.poisson) * (plastic[:, 0] + plastic[:, 1])
        return strain
