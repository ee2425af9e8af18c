"""The raw mesh of one part, instance or flat deck: nodes and elements by id, from whichever keyword gave them."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.deck.language.problems import Missing, Place, Problems
from ifsim.deck.language.schema import Block
from ifsim.deck.mesh.element_types import ElementType

NODE, ELEMENT, SURFACE = "node set", "element set", "surface"
Locator = Callable[[int], Place]


@dataclass(eq=False)
class Nodes:
    ids: Indices
    coordinates: Array
    place: Locator


@dataclass(eq=False)
class Cells:
    """`nodes` holds ids. `turnable` cells come from a mesh file, where clockwise elements are no mistake."""

    type: ElementType
    ids: Indices
    nodes: Indices
    origin: Place
    place: Locator
    turnable: bool = False


@dataclass(eq=False)
class Group:
    """A set that came with the mesh. In the name of one `from_file`, letter case and blanks may count."""

    kind: str
    name: str
    ids: Indices
    block: Block
    from_file: bool = False


@dataclass
class Piece:
    nodes: list[Nodes] = field(default_factory=list)
    cells: list[Cells] = field(default_factory=list)
    groups: list[Group] = field(default_factory=list)

    def absorb(self, other: "Piece") -> None:
        """Add `other`, whose ids are raised past those in use."""
        node_shift = max((int(nodes.ids.max(initial=0)) for nodes in self.nodes), default=0)
        cell_shift = max((int(cells.ids.max(initial=0)) for cells in self.cells), default=0)
        for nodes in other.nodes:
            nodes.ids = nodes.ids + node_shift
        for cells in other.cells:
            cells.ids, cells.nodes = cells.ids + cell_shift, cells.nodes + node_shift
        for group in other.groups:
            group.ids = group.ids + (node_shift if group.kind == NODE else cell_shift)
        self.nodes += other.nodes
        self.cells += other.cells
        self.groups += other.groups


class IdIndex:
    """Finds the position of ids in their tables laid end to end."""

    def __init__(self, tables: list[Nodes] | list[Cells], noun: str, problems: Problems) -> None:
        self._tables, self.noun = tables, noun
        self.ids = np.concatenate([np.zeros(0, dtype=int), *(table.ids for table in tables)])
        self.order = np.argsort(self.ids, kind="stable")
        self.sorted = self.ids[self.order]
        repeats = np.flatnonzero(self.sorted[1:] == self.sorted[:-1])
        for at in repeats[:5]:
            first, second = self.place(self.order[at]), self.place(self.order[at + 1])
            more = f" ({len(repeats)} ids are repeated in all)" if len(repeats) > 5 else ""
            problems.error(second, f"{noun} {self.sorted[at]} is already defined at {first}; ids must not repeat{more}")

    def place(self, position: int) -> Place:
        for table in self._tables:
            if position < len(table.ids):
                return table.place(int(position))
            position -= len(table.ids)
        raise IndexError(position)

    def ranks(self, ids: Indices) -> Indices:
        """Positions in `sorted`, or -1."""
        count = len(self.sorted)
        if count == 0:
            return np.full(ids.shape, -1)
        if self.sorted[-1] - self.sorted[0] == count - 1:
            ranks = ids - self.sorted[0]
            inside = ranks.size == 0 or (ranks.min() >= 0 and ranks.max() < count)
            return ranks if inside else np.where((ranks >= 0) & (ranks < count), ranks, -1)
        ranks = np.minimum(np.searchsorted(self.sorted, ids), count - 1)
        return np.where(self.sorted[ranks] == ids, ranks, -1)

    def require(self, ids: Indices) -> Indices:
        ranks = self.ranks(ids)
        if (ranks < 0).any():
            raise Missing(f"{self.noun} {ids[ranks < 0][0]} is not defined")
        return ranks
