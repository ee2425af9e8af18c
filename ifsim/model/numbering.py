"""Which unknowns a node has, and their numbers.

The displacements come node by node, and after all those the rotations of reference points, beams and shells. Last are
the twins of the dofs whose nodes have local axes.
"""

from dataclasses import dataclass, field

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
    """All that have rotations, sorted."""
    transformed: Indices = field(default_factory=lambda: np.zeros(0, dtype=int))
    """The sorted dofs that have a twin in local axes."""
    axes: tuple[Array, ...] = ()
    """If there are any: each of these dofs is the sum of such twins times such weights."""

    @property
    def rotations(self) -> tuple[int, ...]:
        """The deck's numbers of a reference point's rotations."""
        return (6,) if self.dimension == 2 else (4, 5, 6)

    @property
    def translations(self) -> int:
        return self.dimension * self.node_count

    @property
    def _global_size(self) -> int:
        return self.translations + len(self.rotations) * len(self.reference_nodes)

    @property
    def size(self) -> int:
        return self._global_size + len(self.transformed)

    def local(self, dofs: Indices) -> Indices:
        """The twins of those that have one. Conditions, loads and equations mean these."""
        return np.where(
            np.isin(dofs, self.transformed), self._global_size + np.searchsorted(self.transformed, dofs), dofs
        )

    def in_global_axes(self, forces: Array) -> Array:
        """With those on the twins added to the dofs of their nodes."""
        if not self.axes:
            return forces
        dofs, twins, weights = self.axes
        return forces + np.bincount(dofs, weights * forces[twins], self.size)

    def turns(self, dofs: Indices) -> Indices:
        """Mask of the rotations."""
        return self.locate(dofs)[1] > 3

    def dofs(self, nodes: Indices, component: int) -> Indices:
        """The dofs that the deck calls `component` (1 to 6), for those of `nodes` that have one."""
        if component <= self.dimension:
            return displacement_dofs(nodes, self.dimension)[..., component - 1]
        if component not in self.rotations:
            return nodes[:0]
        return self.rotation_dofs(np.intersect1d(self.reference_nodes, nodes))[:, self.rotations.index(component)]

    def rotation_dofs(self, nodes: Indices) -> Indices:
        """Of nodes that have them, with one more axis."""
        count = len(self.rotations)
        return self.translations + count * np.searchsorted(self.reference_nodes, nodes)[..., None] + np.arange(count)

    def rotation_vectors(self, vector: Array) -> Array:
        """Those of a vector over all dofs, (reference nodes, 3)."""
        found = np.zeros((len(self.reference_nodes), 3))
        found[:, 3 - len(self.rotations) :] = vector[self.translations : self._global_size].reshape(
            -1, len(self.rotations)
        )
        return found

    def locate(self, dofs: Indices) -> tuple[Indices, Indices]:
        """The node and the deck's component of each of `dofs`."""
        if len(self.transformed):
            dofs = np.where(dofs < self._global_size, dofs, self.transformed[np.maximum(dofs - self._global_size, 0)])
        nodes, axes = np.divmod(dofs, self.dimension)
        turning = dofs >= self.translations
        references, rotations = np.divmod(dofs[turning] - self.translations, len(self.rotations))
        nodes[turning], axes[turning] = self.reference_nodes[references], np.array(self.rotations)[rotations] - 1
        return nodes, axes + 1

    def by_node(self, vector: Array) -> Array:
        """The displacements or forces of a vector over all dofs, as a view of shape (nodes, dimension)."""
        return vector[: self.translations].reshape(-1, self.dimension)
