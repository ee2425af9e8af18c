"""Finds the bounding boxes that meet."""

from typing import TYPE_CHECKING

import numpy as np

from ifsim.arrays import Array, Indices

if TYPE_CHECKING:
    from scipy.spatial import KDTree


def boxes(corners: Array, margin: Array | float = 0.0) -> Array:
    """The lower and upper bounds of cells (cells, nodes, dimension), as (2, cells, dimension)."""
    margins = np.reshape(margin, (-1, 1))
    return np.array([corners.min(axis=1) - margins, corners.max(axis=1) + margins])


class BoxIndex:
    """Each class of size has a tree of its own, so a graded mesh costs no more."""

    def __init__(self, bounds: Array, usual: Array | None = None) -> None:
        """Lengths count in units of the mean `usual` box, so that flat or long cells collect no whole neighbourhood."""
        spans = np.diff(bounds if usual is None else usual, axis=0)[0]
        self._bounds, self._unit = bounds, np.maximum(spans.mean(axis=0), 1e-3 * spans.mean() + 1e-300)
        self._trees = self._classes(bounds)

    def _classes(self, bounds: Array) -> list[tuple[Indices, "KDTree", float]]:
        from scipy.spatial import KDTree

        radii, centres = ((bounds[1] - bounds[0]) / self._unit).max(axis=1) / 2, bounds.mean(axis=0) / self._unit
        ranks = np.ceil(np.log2(np.maximum(radii, 1e-3)))
        members = [np.flatnonzero(ranks == rank) for rank in np.unique(ranks)]
        return [(own, KDTree(centres[own], balanced_tree=False), float(radii[own].max())) for own in members]

    def meeting(self, bounds: Array) -> tuple[Indices, Indices]:
        """The pairs of one of `bounds` and one of its own that meet, in order."""
        found, own = [np.zeros((2, 0), dtype=int)], self._bounds
        for theirs, tree, radius in self._classes(bounds):
            for ours, other, reach in self._trees:
                near = tree.sparse_distance_matrix(other, (radius + reach) * (1 + 1e-9), np.inf, output_type="ndarray")
                i, j = theirs[near["i"]], ours[near["j"]]
                meet = ((bounds[0, i] <= own[1, j]) & (own[0, j] <= bounds[1, i])).all(axis=1)
                found.append(np.array([i[meet], j[meet]]))
        pairs = np.hstack(found)
        pairs = pairs[:, np.lexsort(pairs[::-1])]
        return pairs[0], pairs[1]


def overlapping(first: Array, second: Array) -> tuple[Indices, Indices]:
    return BoxIndex(second, np.concatenate([first, second], axis=1)).meeting(first)
