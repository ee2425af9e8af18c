"""Planes on which the forces and moments are reported."""

from typing import NamedTuple

from ifsim.arrays import Array, Indices

COMPONENTS = ("F1", "F2", "F3", "M1", "M2", "M3")
ON_PLANE = 1e-5
"""Of the model's size: nearer nodes lie on the plane. Exported coordinates have about seven digits."""


class Cut(NamedTuple):
    """Through `elements` of the deck's own mesh, or all. The moment is taken `about` a point.

    The cuts of one diagram share the name of their `row`.
    """

    name: str
    point: Array
    normal: Array
    about: Array
    elements: Indices | None = None
    row: str = ""
