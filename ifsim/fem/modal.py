"""A mode as a state, for its frame."""

from dataclasses import replace

from ifsim.arrays import Array
from ifsim.fem.conditions import Conditions
from ifsim.fem.state import State


def in_mode(base: State, shape: Array) -> State:
    """It has the strains of that `shape` alone, and the stresses that they give in the secant stiffness of `base`."""
    domain, responses = base.domain, []
    for (region, response), deformed in zip(base, base.regions):
        points = response.given._replace(strain=deformed.strains(domain.by_block(shape)))
        virgin = region.material.virgin_history(region.weights.size, region.components)
        responses.append(replace(region.frozen(points, virgin), integrity=response.integrity))
    return State(domain, shape, base.field, responses, 0 * shape, conditions=Conditions(base.ambient))
