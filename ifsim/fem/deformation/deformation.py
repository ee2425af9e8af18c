"""The shape of the whole body: its strains, its regions with their present operators, and its geometric stiffness.

The rotational dofs add up the increments of rotation. The rotations themselves are composed from those, and kept.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ifsim.arrays import Array
from ifsim.fem.deformation.arms import TurnedArms
from ifsim.fem.deformation.following import add_pressure_stiffness, pressure_forces
from ifsim.fem.deformation.frames import Elements, Frames
from ifsim.fem.deformation.rotations import rotation_matrices
from ifsim.fem.deformation.stretching import Stretching
from ifsim.fem.domain import Domain
from ifsim.fem.members.regions import Fibred, Restraining
from ifsim.fem.terms.ambient import Pressure
from ifsim.fem.terms.bars import HoopBars
from ifsim.fem.terms.one_point import OnePoint
from ifsim.fem.terms.region import Blocks, Region
from ifsim.fem.terms.solid import Solid

# Over the stiffest displacement of any node.
_ARMS = 100.0
# A strain whose forces count as the body's own, where it has none. Those of round-off are far smaller.
_LEAST_STRAIN = 1e-8
_ROW, _COLUMN = [0, 1, 2, 0, 1, 0], [0, 1, 2, 1, 2, 2]


class Kinematics:
    """What all shapes of a body share. The regions of one member have the same `elements`; rings have none."""

    def __init__(self, domain: Domain) -> None:
        self.domain, self.operators = domain, [region.station_operator() for region in domain.regions]
        self.stretchings = [Stretching.of(*pair) for pair in zip(domain.regions, self.operators)]
        shared = {self._key(region): region for region in domain.regions}
        elements = {key: self._elements(region) for key, region in shared.items()}
        self.elements = [elements[self._key(region)] for region in domain.regions]

    def _key(self, region: Region) -> object:
        return region.geometry if isinstance(region, Fibred) else region

    def _elements(self, region: Region) -> Elements | None:
        if isinstance(region, HoopBars) or (isinstance(region, Solid) and len(region.hoop)):
            return None
        turns, references = (
            isinstance(region, Fibred) and region.geometry.turns,
            self.domain.model.numbering.reference_nodes,
        )
        turning = np.searchsorted(references, region.nodes) if turns else None
        return Elements.of(region.nodes, self.domain.mesh.coordinates, turning, region.shape.dimension == 1)

    @cached_property
    def arm_stiffness(self) -> float:
        domain = self.domain
        blocks = domain.secant_blocks([np.ones(region.weights.size) for region in domain.regions])
        return _ARMS * float(domain.by_node(domain.from_blocks(blocks.values).diagonal()).max())

    @cached_property
    def least_force(self) -> float:
        regions = (region for region in self.domain.regions if not isinstance(region, Restraining))
        stresses = ((r, np.full((r.weights.size, r.components), r.material.elasticity.young)) for r in regions)
        own = max(float(np.linalg.norm(region.element_forces(stress))) for region, stress in stresses)
        arms = self.domain.model.arms
        return _LEAST_STRAIN * max(own, self.arm_stiffness * float(np.linalg.norm(arms.spans)) if arms else 0.0)

    def at_rest(self) -> "Deformation":
        count = len(self.domain.model.numbering.reference_nodes)
        return Deformation(self, np.zeros(self.domain.size), np.tile(np.eye(3), (count, 1, 1)))


@dataclass(frozen=True, eq=False)
class Deformation:
    """`rotations` are those of the nodes that have any. The `pressures` follow their faces."""

    kinematics: Kinematics
    displacement: Array
    rotations: Array
    pressures: Sequence[Pressure] = ()

    def onward(self, displacement: Array, pressures: Sequence[Pressure] | None = None) -> "Deformation":
        turns = self.kinematics.domain.model.numbering.rotation_vectors(displacement - self.displacement)
        pressures = self.pressures if pressures is None else pressures
        return Deformation(self.kinematics, displacement, rotation_matrices(turns) @ self.rotations, pressures)

    @cached_property
    def frames(self) -> list[Frames | None]:
        moved, each = self.kinematics.domain.by_node(self.displacement), self.kinematics.elements
        frames = {own: Frames(own, moved, self.rotations) for own in dict.fromkeys(each) if own}
        return [frames[own] if own else None for own in each]

    @cached_property
    def attitudes(self) -> Array:
        """It changes by about as much as the largest rotation does.

        A bar counts by its direction, a ring by its slopes.
        """
        parts = [self.rotations.ravel()]
        for elements, frames, motion, region in zip(
            self.kinematics.elements, self.frames, self._local, self.kinematics.domain.regions
        ):
            if elements and frames:
                arms = elements.arms[:, :3] / np.abs(elements.arms).max(axis=(1, 2), keepdims=True)
                parts.append((arms @ frames.rotations.swapaxes(1, 2)).ravel())
            elif len(region.sizes):
                parts.append(((motion[:, 2:4] - motion[:, :2]) / region.sizes[:, None]).ravel())
        return np.concatenate(parts)

    @cached_property
    def _local(self) -> list[Array]:
        pairs = zip(self.kinematics.domain.regions, self.frames)
        return [frames.local if frames else self.displacement[region.dofs] for region, frames in pairs]

    @cached_property
    def _operators(self) -> list[Array]:
        """By the local motion."""
        parts = zip(self.kinematics.operators, self.kinematics.stretchings, self._local)
        return [operator + own.operator(motion) if own else operator for operator, own, motion in parts]

    @cached_property
    def strains(self) -> list[Array]:
        parts = zip(self.kinematics.domain.regions, self.kinematics.operators, self._operators, self._local)
        return [
            region.at_points(np.einsum("esgd,ed->esg", first if first is last else (first + last) / 2, motion))
            for region, first, last, motion in parts
        ]

    @cached_property
    def regions(self) -> list[Region]:
        """Their operators give the changes of the strains."""
        found = []
        for region, operator, frames in zip(self.kinematics.domain.regions, self._operators, self.frames):
            rows = operator.reshape(len(operator), -1, operator.shape[-1])
            found.append(
                region.with_operator((rows @ frames.jacobians).reshape(operator.shape) if frames else operator)
            )
        return found

    @cached_property
    def arms(self) -> TurnedArms | None:
        arms = self.kinematics.domain.model.arms
        return TurnedArms(arms, self.kinematics.arm_stiffness, self.displacement, self.rotations) if arms else None

    @property
    def places(self) -> Array:
        domain = self.kinematics.domain
        return domain.mesh.coordinates + domain.by_node(self.displacement)

    @cached_property
    def followed(self) -> Array:
        """What the pressures have gained."""
        domain, gain = self.kinematics.domain, np.zeros(len(self.displacement))
        if self.pressures:
            now, first = (pressure_forces(self.pressures, places) for places in (self.places, domain.mesh.coordinates))
            domain.by_node(gain)[...] = now - first
        return gain

    @property
    def force(self) -> Array:
        """What it adds to the internal forces."""
        return self.arms.force - self.followed if self.arms else -self.followed

    def geometric(self, stresses: Sequence[Array], pulls: Array | None = None) -> Blocks:
        """The stiffness of these `stresses`, of its pressures, and of these `pulls` or those of its arms."""
        domain, forces = self.kinematics.domain, dict[Frames, tuple[Region, Array]]()
        blocks = domain.empty_blocks()
        for region, operator, own, frames, stress in zip(
            domain.regions, self._operators, self.kinematics.stretchings, self.frames, stresses
        ):
            resultants = region.resultants(stress)
            if own:
                matrices = own.geometric(resultants)
                blocks.add(
                    region.dofs, frames.jacobians.swapaxes(1, 2) @ matrices @ frames.jacobians if frames else matrices
                )
            if frames:
                earlier = forces[frames][1] if frames in forces else 0.0
                forces[frames] = region, earlier + np.einsum("esgd,esg->ed", operator, resultants)
        for frames, (region, local) in forces.items():
            blocks.add(region.dofs, frames.geometric(local))
        if self.arms:
            self.arms.add_geometric(self.arms.pulls if pulls is None else pulls, blocks)
        add_pressure_stiffness(self.pressures, self.places, blocks)
        return blocks

    def turned_tensors(self, number: int, tensors: Array, strain: bool) -> Array:
        """Those at the points of a region, from its frames to the global axes."""
        if (frames := self.frames[number]) is None:
            return tensors
        factors, width = np.repeat([1, 1 + strain], 3), tensors.shape[1]
        matrices, (rows, columns) = np.zeros((len(tensors), 3, 3)), (_ROW[:width], _COLUMN[:width])
        matrices[:, rows, columns] = matrices[:, columns, rows] = tensors / factors[:width]
        turns = np.repeat(frames.rotations, len(tensors) // len(frames.rotations), axis=0)
        return (turns @ matrices @ turns.swapaxes(1, 2))[:, rows, columns] * factors[:width]

    def turned_control(self, number: int) -> Region:
        """A region, with its hourglass stiffness in the present axes."""
        region, frames = self.kinematics.domain.regions[number], self.frames[number]
        if not isinstance(region, OnePoint) or frames is None or region.moduli[0].size == 1:
            return region
        turns = frames.rotations[:, : region.dimension, : region.dimension]
        moduli = np.einsum("eik,emknl,ejl->eminj", turns, region.moduli, turns, optimize=True)
        return replace(region, moduli=np.ascontiguousarray(moduli))
