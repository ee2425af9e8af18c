"""What tells an anchored analysis how the nonlocal strain will go on: a network, or the coarse run itself.

A guide is a smooth function of the place, the total time and the local strain. It has no state, so it can be asked
about any nodes at any time.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple, Protocol

import numpy as np
import scipy.sparse

from ifsim.arrays import Array, Indices
from ifsim.mesh.locating import Locator, clamped
from ifsim.network.dataset import TrainingRun, in_time
from ifsim.network.storage import Network
from ifsim.network.streaming import encoded, in_batches

Trajectory = Callable[[float, Array], Array]
"""From the time and the local strains at some places to the nonlocal strains there."""


class Guide(Protocol):
    end: float
    """The last time that it knows."""

    def at(self, positions: Array) -> Trajectory: ...


class Interpolation:
    """The nonlocal strain of a coarse run. Outside its mesh it is zero, which leaves those places to the anchor."""

    def __init__(self, run: TrainingRun) -> None:
        self._times, self._nodal, self._nodes = run.times, run.nonlocal_strain, run.equation.nodes
        self.end = float(run.times[-1])
        self._cells = [(region.shape, region.nodes.astype(int)) for region in run.equation.regions]
        self._locator = Locator(run.domain.mesh.coordinates, self._cells)

    def at(self, positions: Array) -> Trajectory:
        matrix = scipy.sparse.csr_array((len(positions), len(self._nodes)))
        for points, shape, nodes, natural in self._locator.locate(positions, self._locator.size / 2).each(self._cells):
            places = np.repeat(points, nodes.shape[1]), np.searchsorted(self._nodes, nodes).ravel()
            matrix += scipy.sparse.csr_array((shape.functions(clamped(shape, natural)).ravel(), places), matrix.shape)
        return lambda time, strain: matrix @ in_time(self._times, self._nodal, time)


class Replay:
    """A trajectory in the place of a network's stream, for an analysis with no anchor. It has no past to store."""

    exhausted = True

    def __init__(self, trajectory: Trajectory, times: list[float]) -> None:
        self._trajectory, self._times, self._increment = trajectory, times, 0

    def commit(self, equivalent: Array) -> None:
        self._increment += 1

    def predict(self, equivalent: Array) -> Array:
        return self._trajectory(self._times[self._increment], equivalent)

    def at_points(self, points: Indices) -> Callable[[Array], tuple[Array, Array]]:
        return lambda equivalent: (self.predict(equivalent), np.zeros(len(equivalent)))

    def state(self) -> tuple[dict[str, Any], dict[str, Array]]:
        return {}, {}

    def restore(self, description: object, arrays: object, increment: int, equivalent: Array) -> None:
        self._increment = increment


class _Moment(NamedTuple):
    """A `place` in the time grid. `lags` has, for each layer's input and for the output, the increments before it
    that are needed. `rows` has for each lag its time, the time's channel, the scaling's a and b, and the biases."""

    place: float
    lags: list[list[int]]
    rows: dict[int, Array]


class Window:
    """A network on its receptive field alone, in which the local strains are taken to have grown with the time."""

    def __init__(self, network: Network) -> None:
        self._network, self._times = network, np.array(network.signature.times)
        self.end = network.signature.times[-1]
        self._weights = weights = {name: values.astype(np.float32) for name, values in network.arrays.items()}
        self._taps = [
            np.ascontiguousarray(weights[f"convolutions.{layer}.weight"].transpose(2, 0, 1)[::-1])
            for layer in range(2 * network.recipe.levels)
        ]
        rows = [self._times, *(network.arrays[name] for name in ("times", "a", "b")), *weights["convolutions.bias"]]
        self._by_increment, self._moment = np.transpose(rows), lru_cache(4)(self._at_time)

    def _at_time(self, time: float) -> _Moment:
        indices = np.arange(len(self._times), dtype=float)
        place, lags = float(in_time(self._times, indices, time)), [[0]]
        for layer, taps in reversed(list(enumerate(self._taps))):
            wanted = {lag + tap * 2 ** (layer // 2) for lag in lags[0] for tap in range(len(taps))}
            lags.insert(0, sorted(lag for lag in wanted if not lag or lag < place + 1 - 1e-6))
        rows = {lag: in_time(indices, self._by_increment, place - lag).astype(np.float32) for lag in lags[0]}
        return _Moment(place, lags, rows)

    def at(self, positions: Array) -> Trajectory:
        weights = self._weights
        place = np.ascontiguousarray(((positions - weights["centre"]) / weights["extent"]).T, dtype=np.float32)
        own = encoded(weights, place) if self._network.recipe.embedding == "fourier" else None

        def trajectory(time: float, strain: Array) -> Array:
            moment, value = self._moment(time), np.empty(len(strain))

            def forward(batch: slice) -> None:
                inputs = (place[:, batch], None if own is None else own[:, batch], strain[batch].astype(np.float32))
                value[batch] = self._forward(moment, *inputs)

            in_batches(forward, len(value))
            return value

        return trajectory

    def _forward(self, moment: _Moment, place: Array, own: Array | None, strain: Array) -> Array:
        now, lags, rows = moment
        weights, filters, unit = self._weights, self._network.recipe.filters, self._weights["unit"][0]
        hidden = {}
        for lag in lags[0]:
            time, channel, a, b = rows[lag][:4]
            scaled = a * time / rows[0][0] * strain + b
            channels = [np.arcsinh(scaled / unit) if unit else scaled, np.full(len(strain), channel)]
            hidden[lag] = np.array(channels if own is not None else [*channels, *place])
        stream = {lag: weights["skip.weight"] @ hidden[lag] + weights["skip.bias"][:, None] for lag in lags[2]}
        for layer, taps in enumerate(self._taps):
            span, inputs, hidden = slice(layer * filters, (layer + 1) * filters), hidden, {}
            for lag in lags[layer + 1]:
                total = taps[0] @ inputs[lag]
                for count, tap in enumerate(taps[1:], 1):
                    if (earlier := lag + count * 2 ** (layer // 2)) in inputs:
                        # The zeros before the first increment fade out, so that no time has a jump.
                        total += (min(now + 1 - earlier, 1.0) * tap) @ inputs[earlier]
                total += rows[lag][4:][span, None]
                if own is not None:
                    total += own[span]
                hidden[lag] = np.tanh(total, out=total)
                if layer % 2:
                    total += stream[lag]
                    stream[lag] = np.tanh(total, out=total) if self._network.bounded else total
        head, offset = weights["head.weight"].T, weights["head.bias"]
        if own is None:
            output = head[:, 0] @ stream[0] + offset
        else:
            output = np.einsum("fp,fp->p", head + own[-1 - filters : -1], stream[0]) + offset + own[-1]
        a, b = rows[0][2:4]
        return ((unit * np.sinh(output.clip(-20, 20)) if unit else output) - b) / a
