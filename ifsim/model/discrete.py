"""What acts between nodes, and is neither an element nor an interface."""

from dataclasses import dataclass

from ifsim.arrays import Array, Indices


@dataclass(frozen=True, eq=False)
class Lumped:
    """Point masses, rotary inertias or dashpots: for each, its `dofs` and its two matrices between them."""

    dofs: Indices
    mass: Array
    damping: Array


@dataclass(frozen=True, eq=False)
class Arms:
    """Under large rotations, stiff arms stand for the equations by which nodes follow their reference points.

    A row of `dofs` has the node's displacements, the reference's, and its rotations. `spans` lead from it to the node.
    `references` count among the nodes that have rotations. In a model with small rotations, they serve buckling only.
    `replaced` are the numbers of those equations.
    """

    dofs: Indices
    references: Indices
    spans: Array
    replaced: Indices
