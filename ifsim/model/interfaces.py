"""What joins two surfaces or two nodes, or a body and the ground, by a law of its own."""

from dataclasses import dataclass

from ifsim.arrays import Array, Indices
from ifsim.materials.interface.law import InterfaceLaw


@dataclass(frozen=True, eq=False)
class Interface:
    """Points with a `law`. Their separations, row by row, are `gaps` plus the terms of `weights` times `dofs`.

    `gaps` are (points, components). A point's results go to its row of `nodes`. `stiffness` is Young's modulus over
    the depth of the solids beside it, and `sizes` are those of their faces.
    """

    law: InterfaceLaw
    nodes: Indices
    areas: Array
    stiffness: Array
    sizes: Array
    gaps: Array
    rows: Indices
    dofs: Indices
    weights: Array
    contact: int | None = None
    """Which of the deck's contacts it comes from, if any."""
