"""What the constraints of a deck come to, and the degrees of freedom that a deck's names stand for."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ifsim.arrays import Indices
from ifsim.deck.language.problems import Mistake, Place
from ifsim.deck.mesh.assembly import Scope
from ifsim.deck.mesh.sets import Sets
from ifsim.model.embedding import Embedding
from ifsim.model.multipoint import Equation, MultipointConstraints
from ifsim.model.numbering import Numbering
from ifsim.model.ties import Tie


class Followers(NamedTuple):
    """By these `equations`, the `nodes` move with the `reference` as a rigid body."""

    place: Place
    nodes: Indices
    reference: int
    equations: range


@dataclass
class Constraints:
    """The last `joint_equations` pass rotations from one constraint to another."""

    numbering: Numbering
    equations: list[Equation] = field(default_factory=list)
    places: list[Place] = field(default_factory=list)
    multipoint: MultipointConstraints = field(default_factory=MultipointConstraints)
    masses: dict[int, tuple[int, float]] = field(default_factory=dict)
    ties: tuple[Tie, ...] = ()
    embeddings: list[Embedding] = field(default_factory=list)
    joint_equations: int = 0
    guided: MultipointConstraints = field(default_factory=MultipointConstraints)
    """As `multipoint`, with the embedded nodes that slide too."""
    embedded: Indices = field(default_factory=lambda: np.zeros(0, dtype=int))
    arms: list[Followers] = field(default_factory=list)
    straight: list[Place] = field(default_factory=list)
    """Of the other constraints that have levers. Those do not turn."""

    @property
    def dofs(self) -> Indices:
        """All that some constraint acts on."""
        rows, columns, _ = self.multipoint.terms(self.numbering.dimension)
        return np.concatenate([rows, columns, [dof for equation in self.equations for dof, _ in equation]]).astype(int)

    def add(self, terms: Iterable[tuple[Any, float]], place: Place) -> None:
        self.equations.append(tuple((int(dof), float(value)) for dof, value in terms if value != 0))
        self.places.append(place)


def one_node(sets: Sets, name: str, scope: Scope | None = None) -> int:
    nodes = sets.nodes(name, scope)
    if len(nodes) != 1:
        raise Mistake(f"{name} must be one node, but has {len(nodes)}")
    return int(nodes[0])


def dofs_of(numbering: Numbering, nodes: Indices, component: int, name: str) -> Indices:
    """One dof for each of `nodes`, in their order, and in their local axes."""
    if component <= numbering.dimension:
        return numbering.local(numbering.dofs(nodes, component))
    if component not in numbering.rotations or not np.isin(nodes, numbering.reference_nodes).all():
        raise Mistake(
            f"{name} has no degree of freedom {component}: nodes of this model have 1 to {numbering.dimension}, "
            f"and only those of beams and shells, and reference points, have {', '.join(map(str, numbering.rotations))}"
        )
    return numbering.local(numbering.rotation_dofs(nodes)[:, numbering.rotations.index(component)])
