"""Linear quadrilaterals and bricks with one point, which takes the element's mean strain.

Their hourglass modes strain nothing, so they get a small stiffness of their own, after Flanagan and Belytschko.
"""

from dataclasses import dataclass, fields
from itertools import combinations
from typing import Any, ClassVar

import numpy as np

from ifsim.arrays import Array
from ifsim.fem.terms.hourglass_kernels import hourglass_forces, hourglass_stiffness
from ifsim.fem.terms.region import Blocks, Region
from ifsim.fem.terms.solid import Solid
from ifsim.machine.parallel import run_ranges, sum_ranges
from ifsim.mesh.mesh import inverses, jacobians
from ifsim.model.model import Hourglass


@dataclass(frozen=True, eq=False)
class OnePoint(Solid):
    """`modes` (elements, modes, nodes) measure the hourglass motion, and see no linear one.

    `moduli` are the stiffness between those measures: (elements, modes, dimension, modes, dimension). Where that is a
    multiple of the identity, they hold its first entry alone.
    """

    modes: Array
    moduli: Array

    by_element: ClassVar[tuple[str, ...]] = (*Solid.by_element, "modes", "moduli")

    @staticmethod
    def reduced_from(full: Solid, coordinates: Array, control: Hourglass) -> "OnePoint":
        shape, dimension, corners = full.shape, full.dimension, coordinates[full.nodes]
        shares, centre = full.weights / full.volumes[:, None], np.zeros((1, dimension))
        gradients = np.einsum("eq,eqai->eai", shares, full.gradients)
        patterns = np.array([shape.nodes[:, axes].prod(axis=1) for axes in mode_axes(dimension)])
        modes = (patterns - (patterns @ corners) @ gradients.transpose(0, 2, 1)) / len(shape.nodes)
        if control.enhanced:
            moduli = _assumed_strain(full, inverses(jacobians(shape, corners, centre))[:, 0])
        else:
            modulus = control.modulus or 0.005 * full.material.elasticity.shear
            moduli = modulus * _hourglass_weights(gradients, control.stiff).reshape(-1, 1, 1, 1, 1)
        scale = 1.0 if control.enhanced and not control.stiff else control.scale
        moduli *= scale * full.volumes.reshape(-1, 1, 1, 1, 1)
        own: dict[str, Any] = {
            "natural": centre,
            "functions": shape.functions(centre),
            "weights": full.volumes[:, None],
            "gradients": np.ascontiguousarray(gradients[:, None]),
        }
        if len(full.hoop):
            # With the centre's values alone, the forces of a uniform stress would not balance.
            own["hoop"] = (shares * full.hoop) @ full.functions
        kept = {field.name: getattr(full, field.name) for field in fields(full)}
        return (_Ring if len(full.hoop) else OnePoint)(**kept | own, modes=np.ascontiguousarray(modes), moduli=moduli)

    def hourglass_forces(self, shares: Array, displacement: Array, size: int) -> Array:
        """With these `shares` of each element's stiffness."""
        arguments = (self.geometry, self.modes, self.moduli, shares, np.ascontiguousarray(displacement), size)
        return sum_ranges(hourglass_forces, len(shares), 3 * self.modes[0].size, *arguments)

    def measures(self, displacement: Array) -> Array:
        """Of each element's hourglass motion, in one row."""
        return (self.modes @ displacement[self.nodes]).reshape(len(self.nodes), -1)

    def resistance(self, measures: Array, size: int) -> Array:
        """The forces at such `measures`."""
        count, width = measures.shape
        if self.moduli[0].size == 1:
            conjugate = self.moduli.reshape(count, 1) * measures
        else:
            conjugate = np.einsum("emn,en->em", self.moduli.reshape(count, width, width), measures)
        forces = self.modes.transpose(0, 2, 1) @ conjugate.reshape(count, -1, self.dimension)
        return np.bincount(self.dofs.ravel(), forces.ravel(), size)

    def add_hourglass_stiffness(self, shares: Array, blocks: Blocks) -> None:
        count = len(blocks.first) - 1
        cost = self.nodes.shape[1] * self.dimension**2 * self.modes.size // count
        run_ranges(hourglass_stiffness, count, cost, self.geometry, self.modes, self.moduli, shares, *blocks)


class _Ring(OnePoint):
    """In axisymmetry. Its `hoop` is the mean hoop strain by each node's radial motion, which no kernel takes."""

    def operator(self) -> Array:
        b = np.zeros((len(self.nodes), 1, 4, *self.gradients.shape[2:]))
        b[:, :, 0, :, 0] = b[:, :, 3, :, 1] = self.gradients[..., 0]
        b[:, :, 1, :, 1] = b[:, :, 3, :, 0] = self.gradients[..., 1]
        b[:, 0, 2, :, 0] = self.hoop
        return b.reshape(*b.shape[:3], -1)

    strains = Region.strains
    forces = Region.forces
    elastic_forces = Region.elastic_forces
    secant_forces = Region.secant_forces
    flow = Region.flow
    add_secant_stiffness = Region.add_secant_stiffness
    element_forces = Region.element_forces


def _hourglass_weights(gradients: Array, stiff: bool) -> Array:
    """Each element's stiffness between its measures, for each modulus and volume."""
    (_, nodes, dimension), squares = gradients.shape, (gradients**2).sum(axis=(1, 2))
    if stiff:
        return nodes * squares
    if dimension == 2:
        return squares
    # Abaqus's formula for bricks is not at hand. This has its stiffness where that is known: about 1/25 of the
    # stiff one for edges of 5 : 1 : 1, and 1/67 for 10 : 2 : 1. A box has the eigenvalues 1 / (2 edge^2).
    edges = (2 * np.linalg.eigvalsh(gradients.transpose(0, 2, 1) @ gradients)) ** -0.5
    return np.clip(1.5 / (edges[:, 0] * edges[:, 1]), nodes * squares / 67, nodes * squares / 25)


def mode_axes(dimension: int) -> list[list[int]]:
    """The natural coordinates whose product each mode is."""
    return [list(axes) for count in range(2, dimension + 1) for axes in combinations(range(dimension), count)]


def _assumed_strain(full: Solid, slopes: Array) -> Array:
    """The moduli for each volume that are exact in pure bending. `slopes` are those of the natural coordinates.

    The strain that varies along a natural axis is in plane stress across it, and has no shear along it.
    """
    elasticity, dimension, axes = full.material.elasticity, full.dimension, mode_axes(full.dimension)
    shear, poisson = elasticity.shear, elasticity.poisson
    lame = 2 * shear * poisson / (1 if full.plane_stress else 1 - poisson)
    moduli = np.zeros((len(slopes), len(axes), dimension, len(axes), dimension))
    for k, along in enumerate(inverses(slopes).transpose(2, 0, 1)):
        across = np.eye(dimension) - along[:, :, None] * along[:, None] / (along**2).sum(axis=1)[:, None, None]
        others = {axes.index(sorted((i, k))): slopes[:, i] for i in range(dimension) if i != k}
        for (m, g), (n, h) in ((first, second) for first in others.items() for second in others.items()):
            outer = g[:, :, None] * h[:, None]
            inner = np.einsum("ei,ei->e", g, h)[:, None, None]
            moduli[:, m, :, n] += (lame * outer + shear * (outer.transpose(0, 2, 1) + inner * across)) / 3
    if dimension == 3:
        moduli[:, -1, :, -1] = elasticity.young / 9 * slopes.transpose(0, 2, 1) @ slopes
    return moduli
