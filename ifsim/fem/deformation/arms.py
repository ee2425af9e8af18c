"""Stiff arms from reference points to their nodes. Unlike an equation, an arm turns."""

import numpy as np

from ifsim.arrays import Array
from ifsim.fem.deformation.rotations import spin
from ifsim.fem.terms.region import Blocks
from ifsim.fem.terms.term import Term
from ifsim.model.discrete import Arms
from ifsim.model.members import in_space


class TurnedArms(Term):
    """Of this `stiffness`, where the reference points have these `rotations`.

    As a term, it is their stiffness alone.
    """

    def __init__(self, arms: Arms, stiffness: float, displacement: Array, rotations: Array) -> None:
        self.dofs, self.factors, self._size, dimension = (
            arms.dofs,
            np.array([stiffness]),
            len(displacement),
            arms.spans.shape[1],
        )
        self._spans = (rotations[arms.references] @ in_space(arms.spans)[..., None])[..., 0]
        self._turns = slice(2, 3) if dimension == 2 else slice(3)
        unit = np.tile(np.eye(dimension), (len(self._spans), 1, 1))
        self._slopes = np.concatenate([unit, -unit, spin(self._spans)[:, :dimension, self._turns]], axis=2)
        node, reference = np.hsplit(displacement[arms.dofs[:, : 2 * dimension]], 2)
        self.pulls = stiffness * (node - reference + arms.spans - self._spans[:, :dimension])

    def _spread(self, pulls: Array) -> Array:
        return np.bincount(self.dofs.ravel(), np.einsum("aid,ai->ad", self._slopes, pulls).ravel(), self._size)

    @property
    def force(self) -> Array:
        return self._spread(self.pulls)

    def forces(self, displacement: Array, change: Array) -> Array:
        return self._spread(self.factors * np.einsum("aid,ad->ai", self._slopes, change[self.dofs]))

    def add_stiffness(self, blocks: Blocks) -> None:
        blocks.add(self.dofs, self.factors * self._slopes.swapaxes(1, 2) @ self._slopes)

    def add_geometric(self, pulls: Array, blocks: Blocks) -> None:
        matrices = -(spin(in_space(pulls)) @ spin(self._spans))[:, self._turns, self._turns]
        blocks.add(self.dofs[:, -matrices.shape[1] :], matrices)
