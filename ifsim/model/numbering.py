"""Which unknowns a node has, and their numbers.

The displacements come node by node, and the rotations of reference points after all those.
"""

from dataclasses import dataclass

import numpy as np

from ifsim.arrays import Array, Indices


def displacement_dofs(nodes: Indices | int, dimension: int) -> Indices:
    """With one more axis than `nodes`."""
    return dimension * np.asarray(nodes, dtype=int)[..., None] + np.arange(dimension)


@dataclass(frozen=True, eq=False)
class Numbering:
    dimension: int
    node_count: int
    reference_nodes: Indices

    @property
    def rotations(self) -> tuple[int, ...]:
        """The deck's numbers of a reference point's rotations."""
        return (6,) if self.dimension == 2 else (4, 5, 6)

    @property
    def translations(self) -> int:
        return self.dimension * self.node_count

    @property
    def size(self) -> int:
        return self.translations + len(self.rotations) * len(self.reference_nodes)

    def dofs(self, nodes: Indices, component: int) -> Indices:
        """The dofs that the deck calls `component` (1 to 6), for those of `nodes` that have one."""
        if component <= self.dimension:
            return displacement_dofs(nodes, self.dimension)[..., component - 1]
        if component not in self.rotations:
            return nodes[:0]
        references = np.flatnonzero(np.isin(self.reference_nodes, nodes))
        return self.translations + len(self.rotations) * references + self.rotations.index(component)

    def locate(self, dofs: Indices) -> tuple[Indices, Indices]:
        """The node and the deck's component of each of `dofs`."""
        nodes, axes = np.divmod(dofs, self.dimension)
        turning = dofs >= self.translations
        references, rotations = np.divmod(dofs[turning] - self.translations, len(self.rotations))
        nodes[turning], axes[turning] = self.reference_nodes[references], np.array(self.rotations)[rotations] - 1
        return nodes, axes + 1

    def by_node(self, vector: Array) -> Array:
        """The displacements or forces of a vector over all dofs, as a view of shape (nodes, dimension)."""
        return vector[: self.translations].reshape(-1, self.dimension)
