"""The frames of like elements, after Rankin, and Felippa and Haugen.

A frame is the rotation that fits an element's nodes best. What is left of their motion is `local`, and strains it.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.fem.deformation.rotations import nearest_rotations, rotation_vectors, spin
from ifsim.model.members import in_space

# Of a beam's length squared: the weight of its nodes' rotations in the fit. They alone tell its twist.
_TWIST = 1e-5


@dataclass(frozen=True, eq=False)
class Elements:
    """`arms` lead from each one's centre to its `nodes`, in space. `turning` numbers the rotations of those, if any."""

    nodes: Indices
    arms: Array
    dimension: int
    turning: Indices | None
    beams: bool

    @staticmethod
    def of(nodes: Indices, coordinates: Array, turning: Indices | None, beams: bool) -> "Elements":
        corners = in_space(coordinates[nodes])
        return Elements(nodes, corners - corners.mean(axis=1, keepdims=True), coordinates.shape[1], turning, beams)

    @cached_property
    def kept(self) -> Indices:
        """Its dofs among those that it would have in space."""
        width = 3 if self.turning is None else 6
        own = [0, 1, 5][: 1 + width // 3] if self.dimension == 2 else np.arange(width)
        return (width * np.arange(self.nodes.shape[1])[:, None] + own).ravel()

    @cached_property
    def across(self) -> Array:
        """The weighted projection on the cross-section of each beam."""
        span = self.arms[:, 1] - self.arms[:, 0]
        return _TWIST * (spin(span) @ spin(-span))


class Frames:
    """Where the nodes have these `displacements` and `rotations`."""

    def __init__(self, elements: Elements, displacements: Array, rotations: Array) -> None:
        self._elements, arms, moved = elements, elements.arms, in_space(displacements[elements.nodes])
        moved -= moved.mean(axis=1, keepdims=True)
        triads = None if elements.turning is None else rotations[elements.turning]
        self._twisted = triads is not None and elements.beams and elements.dimension == 3
        fit = (arms + moved).swapaxes(1, 2) @ arms
        if triads is not None and self._twisted:
            fit += triads.sum(axis=1) @ elements.across
        self.rotations = nearest_rotations(fit, elements.dimension)
        self._stretch = self.rotations.swapaxes(1, 2) @ fit
        self._triads = None if triads is None else self.rotations.swapaxes(1, 2)[:, None] @ triads
        parts = [moved @ self.rotations + arms @ (self.rotations - np.eye(3))]
        parts += [] if self._triads is None else [rotation_vectors(self._triads)]
        self._local = np.stack(parts, axis=2)
        self.local = self._local.reshape(len(arms), -1)[:, elements.kept]

    @cached_property
    def _spins(self) -> Array:
        """Of the frame, by the motions of the nodes, all in its axes: (elements, 3, dofs in space)."""
        elements, by_node = self._elements, np.zeros((*self._local.shape, 3))
        by_node[:, :, 0] = spin(elements.arms)
        if self._triads is not None and self._twisted:
            by_node[:, :, 1] = _complement(self._triads @ elements.across[:, None])
        # Nothing tells the twist of a bar, and nothing depends on it.
        resistance = _complement(self._stretch, 1 + 1e-11)
        return np.linalg.solve(resistance, np.moveaxis(by_node, 3, 1).reshape(len(by_node), 3, -1))

    @cached_property
    def _projector(self) -> Array:
        """It takes the frame's spin out of a motion: (elements, nodes, 1 or 2, 3, dofs in space)."""
        levers = np.broadcast_to(np.eye(3), (*self._local.shape, 3)).copy()
        levers[:, :, 0] = -spin(self._elements.arms + self._local[:, :, 0])
        projector = np.eye(self._local[0].size) - levers.reshape(len(levers), -1, 3) @ self._spins
        return projector.reshape(*self._local.shape, -1)

    @cached_property
    def _slopes(self) -> Array:
        """Likewise, of the local motion. A rotation vector does not change quite as the rotation spins."""
        if self._triads is None:
            return self._projector
        slopes, cross = self._projector.copy(), spin(self._local[:, :, 1])
        slopes[:, :, 1] = (np.eye(3) - cross / 2 + cross @ cross / 12) @ slopes[:, :, 1]
        return slopes

    def _by_global(self, matrices: Array) -> Array:
        """(elements, rows, dofs), from columns for the dofs in space and in its axes."""
        turned = matrices.reshape(len(matrices), -1, 3) @ self.rotations.swapaxes(1, 2)
        return self._kept(turned.reshape(len(matrices), -1, matrices.shape[-1]), 2)

    def _kept(self, matrices: Array, axis: int) -> Array:
        return matrices if self._elements.dimension == 3 else matrices.take(self._elements.kept, axis)

    @cached_property
    def jacobians(self) -> Array:
        """Of the local motion, by the dofs."""
        return self._kept(self._by_global(self._slopes), 1)

    def geometric(self, forces: Array) -> Array:
        """The stiffness that these local `forces` give as the frame turns."""
        count, whole = len(forces), np.zeros((len(forces), self._local[0].size))
        whole[:, self._elements.kept] = forces
        crosses = spin(whole.reshape(self._local.shape))
        matrices = -crosses.reshape(count, -1, 3) @ self._spins
        matrices += self._spins.swapaxes(1, 2) @ (crosses[:, :, 0] @ self._slopes[:, :, 0]).sum(axis=1)
        if self._triads is not None:
            changes = (crosses[:, :, 1] @ self._slopes[:, :, 1]).reshape(count, -1, whole.shape[1])
            matrices -= self._projector[:, :, 1].reshape(changes.shape).swapaxes(1, 2) @ changes / 2
        return self._by_global(self._by_global(matrices).swapaxes(1, 2)).swapaxes(1, 2)


def _complement(matrices: Array, factor: float = 1.0) -> Array:
    return factor * np.einsum("...ii", matrices)[..., None, None] * np.eye(3) - matrices
