"""Bars: two nodes, one point, and an axial force alone."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.fem.terms import kernels
from ifsim.fem.terms.region import Region
from ifsim.materials.material import Material, Outputs
from ifsim.materials.quantities import Quantity
from ifsim.mesh.shapes import Shape

AXIAL_STRESS = Quantity("AXIAL_STRESS", at_nodes=False, in_cells=True, largest="max_bar_stress")
_ROW, _COLUMN = [0, 1, 2, 0, 1, 0], [0, 1, 2, 1, 2, 2]


@dataclass(frozen=True, eq=False)
class Bars(Region):
    """`spans` run from each bar's first node to its second."""

    spans: Array

    by_element: ClassVar[tuple[str, ...]] = (*Region.by_element, "spans")

    @staticmethod
    def build(
        shape: Shape, material: Material, elements: Indices, nodes: Indices, coordinates: Array, areas: Array
    ) -> "Bars":
        spans, middle = coordinates[nodes[:, 1]] - coordinates[nodes[:, 0]], np.zeros((1, 1))
        volumes = (areas * np.linalg.norm(spans, axis=1))[:, None]
        nodes = np.ascontiguousarray(nodes, dtype=np.uint32)
        if not spans.any():
            return BareNodes(
                shape, material, elements, nodes, middle, shape.functions(middle), 1 + volumes, spans.shape[1], spans
            )
        return Bars(shape, material, elements, nodes, middle, shape.functions(middle), volumes, spans.shape[1], spans)

    @property
    def components(self) -> int:
        return 1

    def operator(self) -> Array:
        slopes = self.spans / (self.spans**2).sum(axis=1, keepdims=True)
        return np.hstack([-slopes, slopes])[:, None, None]

    def with_operator(self, operator: Array) -> "Bars":
        slopes = operator[:, 0, 0, self.dimension :]
        return replace(self, spans=slopes / (slopes**2).sum(axis=1, keepdims=True))

    def strains(self, displacement: Array) -> Array:
        return kernels.bar_strains(self.nodes, self.spans, displacement)

    def forces(self, stress: Array, size: int) -> Array:
        return kernels.bar_forces(self.nodes, self.spans, self.weights * stress, size)

    def elastic_forces(self, integrity: Array, strain: Array, size: int) -> Array:
        return self.forces(self.material.elasticity.young * integrity[:, None] * strain, size)

    def outputs(self) -> Outputs:
        return super().outputs() | {AXIAL_STRESS: lambda response: self.material.stress(response)[:, 0]}

    def in_global_axes(self, tensors: Array, strain: bool) -> Array:
        axes = np.pad(self.spans / np.linalg.norm(self.spans, axis=1, keepdims=True), ((0, 0), (0, 3 - self.dimension)))
        products = (axes[:, _ROW] * axes[:, _COLUMN])[:, : 2 * self.dimension]
        products[:, 3:] *= 1 + strain
        return tensors * products


class BareNodes(Bars):
    """Bars of no length, which nothing strains."""

    strains, forces = Region.strains, Region.forces

    def operator(self) -> Array:
        return np.zeros((len(self.nodes), 1, 1, 2 * self.dimension))

    def in_global_axes(self, tensors: Array, strain: bool) -> Array:
        return np.zeros((len(tensors), 2 * self.dimension))


class HoopBars(Bars):
    """Rings about the axis of symmetry, spread along each element. Its span is twice their radius, along x."""

    def operator(self) -> Array:
        slopes = self.spans / (self.spans**2).sum(axis=1, keepdims=True)
        return np.hstack([slopes, slopes])[:, None, None]

    strains = Region.strains
    forces = Region.forces

    def in_global_axes(self, tensors: Array, strain: bool) -> Array:
        return tensors * np.eye(4)[2]


def layer_of(bars: Bars, coordinates: Array, hoop: bool) -> Bars:
    """In axisymmetry. The area of the `bars` is that for each length across them."""
    diameters = coordinates[bars.nodes, :1].sum(axis=1)
    layer = replace(bars, weights=np.pi * diameters * bars.weights)
    return HoopBars(**vars(replace(layer, spans=diameters * [1, 0]))) if hoop else layer
