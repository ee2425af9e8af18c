"""The network's prediction, without torch.

It is a graph network: each level adds to a corner's channels from its own, its neighbours' and the crack's mean.
"""

import numpy as np

from ifsim.arrays import Array
from ifsim.network.pretrained.inputs import Inputs
from ifsim.network.storage import Pretrained

CONTRAST = 3.0
"""On the difference from the neighbours' mean, which is small in a smooth field."""


def predicted(network: Pretrained, inputs: Inputs) -> Array:
    """What it adds to the straight line at the corners of `inputs`, times their sensitivity."""

    def layer(name: str, values: Array) -> Array:
        product = values @ network.arrays[f"{name}.weight"].T
        return product if (bias := network.arrays.get(f"{name}.bias")) is None else product + bias

    hidden = layer("first", inputs.channels)
    for level in range(network.recipe.levels):
        total = layer(f"around.{level}", CONTRAST * (inputs.neighbours @ hidden - hidden))
        total += layer(f"own.{level}", hidden)
        total += layer(f"mean.{level}", inputs.shares @ hidden)
        hidden += layer(f"back.{level}", np.maximum(total, 0, out=total))
    return np.einsum("pt,pt->p", layer("last", hidden), inputs.terms)
