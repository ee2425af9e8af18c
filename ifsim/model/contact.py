"""Surfaces that may touch, as the deck gives them."""

from dataclasses import dataclass, field

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.materials.interface.law import InterfaceLaw
from ifsim.mesh.facets import Facets


def _none() -> Indices:
    return np.zeros(0, dtype=int)


@dataclass(frozen=True, eq=False)
class ContactSurfaces:
    """A facet of class a is secondary to one of class b by the law `rules[a, b]`, unless that is -1.

    Where either could be, that of the lower rank is. `compliances` are depth over Young's modulus, and 0 where rigid;
    a last one is that of a usual solid.
    The `lone` nodes are secondary with no facet, each with the `lone_area`, by the first law. The nodes of analytical
    surfaces follow the mesh's: they lie at `places`, and move with their `references`. Gaps of up to `reach` are found.
    """

    number: int
    facets: Facets
    compliances: Array
    thicknesses: Array
    classes: Indices
    ranks: Array
    rules: Indices
    laws: tuple[InterfaceLaw, ...]
    reach: float
    finite_sliding: bool
    axisymmetric: bool
    lone: Indices
    lone_area: float
    places: Array
    references: Indices
    offsets: tuple[tuple[Indices, Array], ...] = field(default_factory=lambda: ((_none(), np.zeros(0)),) * 2)
    """What is taken from the gaps: by the sorted keys of pairs of patches, and in its place by those of points."""

    def allows(self, secondary: Indices, main: Indices) -> Indices:
        a, b, ranks = self.classes[secondary], self.classes[main], self.ranks
        first = (ranks[secondary] < ranks[main]) | ((ranks[secondary] == ranks[main]) & (secondary < main))
        return (self.rules[a, b] >= 0) & (first | (self.rules[b, a] < 0))

    @property
    def sides(self) -> Indices:
        """(2, facets): those that may be secondary, and main."""
        return np.array([self.rules.max(axis=axis)[self.classes] >= 0 for axis in (1, 0)])
