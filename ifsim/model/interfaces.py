"""What joins two surfaces or two nodes, or a body and the ground, by a law of its own."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.materials.interface.law import InterfaceLaw
from ifsim.model.numbering import displacement_dofs


class Terms(NamedTuple):
    """The entries of a sparse matrix. Those in one place add up."""

    rows: Indices = np.zeros(0, dtype=int)
    columns: Indices = np.zeros(0, dtype=int)
    weights: Array = np.zeros(0)

    def along(self, axes: Array) -> "Terms":
        """From (points, nodes) to the separations by the dofs, with the `axes` (points, components, dimension)."""
        _, width, dimension = axes.shape
        rows = width * self.rows[:, None, None] + np.arange(width)[:, None]
        shaped = (
            rows,
            displacement_dofs(self.columns, dimension)[:, None],
            self.weights[:, None, None] * axes[self.rows],
        )
        return Terms(*(each.ravel() for each in np.broadcast_arrays(*shaped)))


@dataclass(frozen=True, eq=False)
class Interface:
    """Points with a `law`. Their separations, row by row, are the `gaps` (points, components) plus `terms` of the dofs.

    `stiffness` is Young's modulus over the depth of the solids beside each point, and `sizes` are those of their
    faces. `shown` takes a result from the points to the nodes. One that is `grounded` has no second side.
    """

    law: InterfaceLaw
    terms: Terms
    areas: Array
    gaps: Array
    stiffness: Array = field(default_factory=lambda: np.zeros(0))
    sizes: Array = field(default_factory=lambda: np.zeros(0))
    shown: Terms = Terms()
    grounded: bool = False
    contact: int | None = None
    """Which of the deck's contacts it comes from, if any."""
    keys: Indices = field(default_factory=lambda: np.zeros(0, dtype=int))
    """In contact: what names each point from one pairing to the next."""
    play: Array = field(default_factory=lambda: np.zeros(0))
    """In contact with finite sliding: how far each point may slide before it needs a new pairing."""

    def subset(self, chosen: Indices) -> "Interface":
        """The points of this mask, with no sliding."""
        numbers, width = np.cumsum(chosen) - 1, self.gaps.shape[1]
        points, components = np.divmod(self.terms.rows, width)
        terms = Terms(*(each[chosen[points]] for each in (width * numbers[points] + components, *self.terms[1:])))
        shown = Terms(*(each[chosen[self.shown.rows]] for each in (numbers[self.shown.rows], *self.shown[1:])))
        areas, gaps, stiffness, sizes = (
            each[chosen[: len(each)]] for each in (self.areas, self.gaps, self.stiffness, self.sizes)
        )
        return Interface(self.law, terms, areas, gaps, stiffness, sizes, shown, contact=self.contact)


def local_axes(leading: Array) -> Array:
    """(points, dimension, dimension): these directions, and those across them. The second is near x, as in Abaqus."""
    first = leading / np.maximum(np.linalg.norm(leading, axis=1, keepdims=True), 1e-300)
    if first.shape[1] == 2:
        return np.stack([first, first[:, ::-1] * [1, -1]], axis=1)
    guide = np.where(np.abs(first[:, :1]) < 0.99, [1.0, 0, 0], [0, 0, 1.0])
    second = guide - (guide * first).sum(axis=1, keepdims=True) * first
    second /= np.linalg.norm(second, axis=1, keepdims=True)
    return np.stack([first, second, np.cross(first, second)], axis=1)
