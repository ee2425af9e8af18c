"""What the springs, bond, joints and contacts of a deck come to."""

from dataclasses import dataclass, field

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.deck.language.problems import Mistake
from ifsim.deck.language.text import key
from ifsim.model.contact import ContactSurfaces
from ifsim.model.imposed import Stage
from ifsim.model.interfaces import Interface


@dataclass
class Connections:
    """The points of the `interfaces` are numbered through them all: `points` has those of each element.

    `ducts` has the step in which a tendon is anchored, with its points. `holding` are the interfaces, those of contact
    among them, that keep bodies from moving, with the number of the first point of each. `first_steps` has the contacts
    that a step defines.
    """

    interfaces: list[Interface] = field(default_factory=list)
    contacts: list[ContactSurfaces] = field(default_factory=list)
    points: dict[int, Indices] = field(default_factory=dict)
    ducts: list[tuple[int, Indices]] = field(default_factory=list)
    holding: list[tuple[Interface, int | None]] = field(default_factory=list)
    pairs: dict[tuple[str, ...], int] = field(default_factory=dict)
    first_steps: dict[int, int] = field(default_factory=dict)
    references: list[int] = field(default_factory=list)
    """The dofs of the analytical surfaces."""

    def add(self, interface: Interface, elements: Indices | None = None, holds: bool = True) -> Indices:
        """Its points, which its `elements` share equally and in order."""
        first = sum(len(each.gaps) for each in self.interfaces)
        points = first + np.arange(len(interface.gaps))
        self.interfaces.append(interface)
        self.holding += [(interface, first)] * holds
        if elements is not None:
            self.points |= dict(zip(elements.tolist(), points.reshape(len(elements), -1)))
        return points

    def pair_named(self, names: list[str]) -> int:
        if (number := self.pairs.get(tuple(map(key, names)))) is None:
            raise Mistake(f"no *Contact Pair has the line {', '.join(names)}")
        return number

    @property
    def dofs(self) -> Indices:
        parts = [*self.interfaces, *(interface for interface, _ in self.holding)]
        return np.concatenate([np.array(self.references, dtype=int), *(each.terms.columns for each in parts)])

    def equations(self, stage: Stage, gone: Indices) -> Array:
        """As if they were rigid: rows of an equation's number, a dof and its coefficient. `gone` marks dofs."""
        found, count = [np.outer(self.references, [0, 1, 0])], 1
        for interface, first in self.holding:
            (rows, dofs, weights), width = interface.terms, interface.gaps.shape[1]
            idle = np.full(len(interface.gaps), interface.contact in stage.idle_contacts)
            idle |= first is not None and np.isin(first + np.arange(len(idle)), stage.idle)
            idle[rows[gone[dofs]] // width] = True
            found.append(np.column_stack([count + rows, dofs, weights])[~idle[rows // width] & (weights != 0)])
            count += interface.gaps.size
        return np.vstack(found)
