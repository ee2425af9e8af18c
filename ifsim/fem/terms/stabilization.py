"""The viscous forces of `stabilize`, in proportion to each node's volume."""

import numpy as np

from ifsim.arrays import Array
from ifsim.fem.terms.region import Blocks
from ifsim.fem.terms.term import Term
from ifsim.model.numbering import Numbering


class ViscousDamping(Term):
    """`damping` is the factor over the increment's duration."""

    energy = "damping"

    def __init__(self, numbering: Numbering, volumes: Array, damping: float) -> None:
        self._numbering, self._volumes, self.factors = numbering, volumes, np.array([damping])

    def forces(self, displacement: Array, change: Array) -> Array:
        force = np.zeros(len(change))
        self._numbering.by_node(force)[...] = self.factors * self._volumes[:, None] * self._numbering.by_node(change)
        return force

    def add_stiffness(self, blocks: Blocks) -> None:
        rows = np.repeat(np.arange(len(blocks.first) - 1), np.diff(blocks.first))
        own = np.flatnonzero(rows == blocks.columns)
        blocks.values[own] += self.factors * self._volumes[rows[own], None, None] * np.eye(self._numbering.dimension)
