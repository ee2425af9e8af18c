"""A state as named arrays, for a checkpoint. A material's history goes under its own names."""

from collections import defaultdict

import numpy as np

from ifsim.arrays import Array
from ifsim.fem.domain import Domain
from ifsim.fem.state import NOTHING, FieldValues, State


def state_arrays(state: State, prefix: str = "") -> dict[str, Array]:
    """An array at points runs through all regions. It has zeros where a region lacks it, or has fewer components."""
    parts: dict[str, list[tuple[slice, Array]]] = defaultdict(list)
    for region, response in state:
        own = response.history if response.given.field is None else response.history | {"driving": response.given.field}
        for name, values in own.items():
            parts[name].append((region.points, values))
    arrays = {"displacement": state.displacement, "nonlocal_strain": state.field, "force": state.force}
    for name, pieces in parts.items():
        arrays[name] = np.zeros((state.domain.point_count, *max(values.shape[1:] for _, values in pieces)))
        for points, values in pieces:
            arrays[name][_place(points, values)] = values
    return {prefix + name: values for name, values in arrays.items()}


def _place(points: slice, like: Array) -> tuple[slice, ...]:
    return (points, *map(slice, like.shape[1:]))


def stored_state(domain: Domain, arrays: dict[str, Array]) -> State:
    histories = [
        {
            name: arrays[name][_place(region.points, like)].copy()
            for name, like in region.material.virgin_history(0, region.components).items()
        }
        for region in domain.regions
    ]
    field = FieldValues(arrays.get("driving", NOTHING), arrays["nonlocal_strain"])
    return State.of(domain, arrays["displacement"], field, histories, arrays["force"])


def under(prefix: str, arrays: dict[str, Array]) -> dict[str, Array]:
    return {name.removeprefix(prefix): values for name, values in arrays.items() if name.startswith(prefix)}
