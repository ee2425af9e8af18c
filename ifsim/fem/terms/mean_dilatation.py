"""B-bar: linear solids whose points all take the element's mean change of volume, so that plastic flow does not lock.

In 2D the in-plane strains share that change, and the hoop strain is averaged by itself.
"""

from ifsim.arrays import Array
from ifsim.fem.terms import kernels
from ifsim.fem.terms.region import Region
from ifsim.fem.terms.solid import Solid


class MeanDilatation(Solid):
    def _averaged(self, tensors: Array) -> Array:
        """Of an array (elements, points, components, ...), in place. The map is its own adjoint."""
        kernels.average_dilatation((0,) * self.dimension, self.weights, tensors.reshape(*tensors.shape[:3], -1))
        return tensors

    def operator(self) -> Array:
        return self._averaged(super().operator())

    def strains(self, displacement: Array) -> Array:
        strain = super().strains(displacement)
        self._averaged(self.table(strain))
        return strain

    def forces(self, stress: Array, size: int) -> Array:
        stress = stress.copy()
        self._averaged(self.table(stress))
        return super().forces(stress, size)

    # The solid's kernels for these go from point to point, and know no mean.
    elastic_forces = Region.elastic_forces
    secant_forces = Region.secant_forces
    flow = Region.flow
    add_secant_stiffness = Region.add_secant_stiffness
