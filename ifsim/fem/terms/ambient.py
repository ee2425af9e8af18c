"""What a body feels beside the forces on its undeformed shape."""

from typing import NamedTuple

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.materials.response import CreepTime
from ifsim.mesh.shapes import Shape


class Ambient(NamedTuple):
    """The `temperatures` of the deck's own nodes, if it has any, at the total `time`.

    Of that, `creep_time` has passed in steps that creep. `tolerance` is such a step's.
    """

    temperatures: Array = np.zeros(0)
    time: float = 0.0
    creep_time: float = 0.0
    tolerance: float | None = None

    def since(self, before: "Ambient") -> CreepTime:
        duration = max(self.creep_time - before.creep_time, 0.0)
        return CreepTime(max(self.time - duration, 0.0), duration, self.tolerance)


class Pressure(NamedTuple):
    """On like faces. `weights` are the pressure times the weight and the depth at each point; of `rings`, by radius."""

    shape: Shape
    nodes: Indices
    weights: Array
    rings: bool
