"""When and where the first crack opens, and the first bar yields.

Concrete cracks by a hair under every anchor and bearing. So a crack counts only once it has opened far enough, and is
then dated from the increment in which it began.
"""

from typing import Any

import numpy as np

from ifsim.fem.milestones import zones_of
from ifsim.fem.state import State
from ifsim.output.peak import Row

MILESTONES = {"first_cracking": "cracking", "first_yield": "yield"}
"""Their keys in summary.json, and their names in the materials."""
Milestone = dict[str, Any]
"""A row of load_displacement.csv, with the id of an `element` of the deck, and a `position` in it."""
Beginning = tuple[int, Milestone]
"""Of a zone of elements that touch: the number of the deck's element in which it began, and when."""


def reached(state: State, name: str, row: Row, beginnings: list[Beginning]) -> Milestone | None:
    """The beginning of the zone that is the first to count, if any does. New zones are added to `beginnings`."""
    domain, progress = state.domain, state.toward(name)
    points = np.flatnonzero(progress)
    tables = domain.whole.collected(
        points, progress[points], domain.elements_of_points[points], domain.positions[points]
    )
    if not len(order := np.argsort(-tables[0], kind="stable")):
        return None
    progress, elements, positions = (table[order] for table in tables)
    zones, roots = zones_of(domain, elements), domain.model.roots_of(elements)
    zone_of = dict(zip(roots.tolist(), zones.tolist()))
    known = {zone_of.get(root) for root, _ in beginnings}
    for zone, first in zip(*np.unique(zones, return_index=True)):
        if zone not in known:
            place = {"element": domain.id_of(elements[first]), "position": positions[first].tolist()}
            beginnings.append((int(roots[first]), row | place))
    if progress[0] < 1:
        return None
    return next(milestone for root, milestone in beginnings if zone_of.get(root) == zones[0])
