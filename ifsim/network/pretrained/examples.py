"""What the network learns from: three states of a training run and a later one, any number of increments apart."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ifsim.arrays import Array, lagrange_weights
from ifsim.fem.conditions import strained
from ifsim.fem.domain import Domain
from ifsim.fem.state import FieldValues, State
from ifsim.model.model import Model
from ifsim.network.dataset import stored_states
from ifsim.network.pretrained.inputs import Graph, Inputs, Snapshot

# From each run.
_DRAWN = 100
# An example's increments are those of its run, or as long as if the run had so few.
_FEWEST_INCREMENTS = 11
# An error that changes no stiffness counts this much: it may do so in the next increment.
_IDLE = 0.05


class Example(NamedTuple):
    """`wanted` is the sum of the terms that gives the later state, and `weights` are those of its squared error.

    Under them, the straight line has an error of 1. The field cannot fall below `lowest`.
    """

    inputs: Inputs
    wanted: Array
    weights: Array
    lowest: Array


def examples_of(model: Model, folder: Path, noise: float, random: np.random.Generator) -> Iterator[Example]:
    """Of the run in `folder`. Each past state is off by about `noise` times its straight line's error, as in a job."""
    graph = Graph(domain := Domain(model))
    equation, (snapshots, integrities) = graph.equation, zip(*_replayed(domain, graph, folder))
    for _ in range(_DRAWN if len(snapshots) > 3 else 0):
        stride = max(len(snapshots) / _FEWEST_INCREMENTS, 1) ** (random.uniform() ** 0.6)
        gaps = np.maximum(np.rint(stride * np.exp(random.normal(0, 0.25, 5))), 1).astype(int)
        chosen = np.unique(np.maximum(random.integers(3, len(snapshots)) - np.append(0, np.cumsum(gaps)), 0))
        *past, later = (snapshots[index] for index in chosen)
        if len(past) < 3 or np.diff([each.time for each in (*past, later)]).min() < 1e-5 * later.time:
            continue
        level = noise * 2 * random.uniform()
        past = [_disturbed(past[:end], level * random.normal(), domain) for end in range(len(past) - 2, len(past) + 1)]
        if (inputs := graph.inputs(past, integrities[chosen[-2]], later.time)) is None:
            continue
        corners, rows = inputs.corners, equation.corners[inputs.corners]
        line = _line(past, later.time).field[rows]
        wanted = inputs.sensitivity * (later.field[rows] - line)
        before, after = (integrities[index][corners] for index in chosen[-2:])
        lowest, loading = inputs.sensitivity * (past[-1].field[rows] - line), np.ones(len(rows))
        if domain.helmholtz:
            lowest[:], loading[after >= before] = -np.inf, _IDLE
        steepness = np.minimum(equation.sensitivity(later.field)[rows] / inputs.sensitivity, 2.0)
        weights = graph.volumes[corners] * after * np.sinh(later.strain[corners]) ** 2 * loading * steepness**2
        if (error := weights @ (np.maximum(lowest, 0) - wanted) ** 2) > 1e-10 * weights.sum():
            yield Example(inputs, *(values.astype(np.float32) for values in (wanted, weights / error, lowest)))


def _replayed(domain: Domain, graph: Graph, folder: Path) -> Iterator[tuple[Snapshot, Array]]:
    """Each state from the unloaded one on, with its integrity."""
    stored, state = stored_states(folder), State.at_rest(domain)
    yield graph.snapshot(0.0, state.field, state.given), graph.integrity(state)
    for time, displacement, field in zip(stored["time"], stored["displacement"], stored["nonlocal_strain"]):
        values = FieldValues(graph.equation.interpolate(field), field)
        state = state.onward(displacement, strained(domain, displacement), values)
        yield graph.snapshot(time, field, state.given), graph.integrity(state)


def _line(past: list[Snapshot], time: float) -> Snapshot:
    weights = np.array(lagrange_weights([each.time for each in past[-2:]], time))
    return Snapshot(time, weights @ [each.field for each in past[-2:]], weights @ [each.strain for each in past[-2:]])


def _disturbed(past: list[Snapshot], share: float, domain: Domain) -> Snapshot:
    """The last of them, moved by this share of the way to the straight line through those before it."""
    exact = past[-1]
    if len(past) < 3:
        return exact
    line = _line(past[:-1], exact.time)
    field, strain = (np.maximum(x + share * (y - x), 0) for x, y in zip(exact[1:], line[1:]))
    return Snapshot(exact.time, field if domain.helmholtz else np.minimum(field, 1), strain)
