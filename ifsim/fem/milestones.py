"""The zones in which concrete has begun to crack, or bars to yield."""

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.fem.domain import Domain
from ifsim.fem.state import State
from ifsim.machine.processes import highest
from ifsim.mesh.mesh import components


def zones_of(domain: Domain, elements: Indices) -> Array:
    """A label for each, which those share that touch or lie in one element of the deck."""
    count, roots = len(domain.mesh.node_ids), domain.model.roots_of(elements)
    links = [
        (block.nodes[rows].ravel(), np.repeat(count + roots[mask], block.nodes.shape[1]))
        for block, rows, mask in domain.mesh.split(elements)
    ]
    return components(count + domain.mesh.element_count, *map(np.concatenate, zip(*links)))[count + roots]


def begins(before: State, after: State) -> bool:
    """Whether a new zone appears between two states, on the way to a milestone that is not reached yet."""
    domain = before.domain
    for name in sorted({region.milestone for region in domain.regions} - {""}):
        earlier = before.toward(name)
        if highest(earlier.max()) >= 1:
            continue
        points = np.flatnonzero(after.toward(name))
        elements, begun = domain.whole.collected(points, domain.elements_of_points[points], earlier[points] > 0)
        if len(elements) and len(np.setdiff1d(zones := zones_of(domain, elements), zones[begun])):
            return True
    return False
