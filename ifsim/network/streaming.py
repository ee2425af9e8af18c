"""Inference one increment at a time, without torch.

Past increments are fixed, so each convolution keeps only the inputs that its taps still reach. Their sum is formed once
an increment. An iteration is then a small dense network on the current strain, with its derivative carried forward.
"""

from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.machine.parallel import run_ranges
from ifsim.network.scaling import coefficients
from ifsim.network.storage import Network

# Points go through all layers in batches that stay in the cache.
_BATCH = 4096


class Stream:
    """Buffers, and the pass over all points, are in `precision`. Iterations always compute in double precision."""

    def __init__(self, network: Network, positions: Array, precision: type = np.float32) -> None:
        self._network, self._precision = network, precision
        recipe = network.recipe
        self._weights: dict[type, dict[str, Array]] = {
            kind: {name: values.astype(kind) for name, values in network.arrays.items()}
            for kind in {precision, np.float64}
        }
        weights, layers = self._weights[precision], range(2 * recipe.levels)
        self._place: Array = np.ascontiguousarray(
            ((positions - weights["centre"]) / weights["extent"]).T, dtype=precision
        )
        self._own = encoded(weights, self._place) if recipe.embedding == "fourier" else None
        self._dilations = [2 ** (layer // 2) for layer in layers]
        # A slot for each increment that a tap reaches, and one for the current increment.
        self._rings = [
            np.zeros(
                ((recipe.kernel - 1) * dilation + 1, weights[f"convolutions.{layer}.weight"].shape[1], len(positions)),
                dtype=precision,
            )
            for layer, dilation in zip(layers, self._dilations)
        ]
        self.receptive_field = 1 + sum(len(ring) - 1 for ring in self._rings)
        self._waiting: deque[Array] = deque(maxlen=self.receptive_field - 1)
        self._predicted: Array | None = None
        self.increment = 0

    def commit(self, equivalent: Array) -> None:
        """Close the increment. One that FEM solved waits, as it may leave the receptive field before it is needed."""
        if self._predicted is None or not np.array_equal(self._predicted, equivalent):
            self._waiting.append(equivalent.astype(self._precision))
        self._predicted = None
        self.increment += 1

    def _catch_up(self) -> None:
        while self._waiting:
            increment = self.increment - len(self._waiting)
            self._sweep(self._waiting.popleft(), increment)

    def predict(self, equivalent: Array) -> Array:
        """The nonlocal strain at all points in the current increment."""
        self._catch_up()
        self._predicted = equivalent
        return self._sweep(equivalent, self.increment)

    def _sweep(self, equivalent: Array, increment: int) -> Array:
        a, b = self._scaling(equivalent, increment)
        value = np.empty(len(equivalent))

        def sweep(batch: slice) -> None:
            scaled: Array = (a * equivalent[batch] + b).astype(self._precision)
            keep = [ring[increment % len(ring), :, batch] for ring in self._rings]
            value[batch] = self._forward(scaled, self._constants(batch, increment), increment, keep)[0]

        in_batches(sweep, len(value))
        return (value - b) / a

    def at_points(self, points: Indices) -> Callable[[Array], tuple[Array, Array]]:
        """For the iterations: the nonlocal strain and its slope at `points`, and zero at all others."""
        self._catch_up()
        increment = self.increment
        constants = [part.astype(np.float64) for part in self._constants(points, increment)]

        def evaluate(equivalent: Array) -> tuple[Array, Array]:
            a, b = self._scaling(equivalent, increment)
            value, slope = np.zeros((2, len(equivalent)))

            def forward(batch: slice) -> None:
                chosen = points[batch]
                # The factor a scales the input and unscales the output, so it drops out of the slope.
                scaled, slope[chosen] = self._forward(
                    a * equivalent[chosen] + b, [c[:, batch] for c in constants], increment
                )
                value[chosen] = (scaled - b) / a

            in_batches(forward, len(points))
            return value, slope

        return evaluate

    def _scaling(self, equivalent: Array, increment: int) -> tuple[float, float]:
        recipe, arrays = self._network.recipe, self._network.arrays
        if recipe.preset == "paper" and recipe.scaling == "minmax":
            a, b = coefficients("minmax", recipe.factor, equivalent.min(), equivalent.max())
            return float(a), float(b)
        return float(arrays["a"][increment]), float(arrays["b"][increment])

    def _constants(self, points: slice | Indices, increment: int) -> list[Array]:
        """All that does not depend on the current strain: each layer's bias and past taps, the
        head, the coordinates.
        """
        weights, filters = self._weights[self._precision], self._network.recipe.filters
        place = self._place[:, points]
        own = (
            np.zeros((filters * (len(self._rings) + 1) + 1, place.shape[1]), self._precision)
            if self._own is None
            else self._own[:, points]
        )
        parts = []
        for layer, (ring, dilation) in enumerate(zip(self._rings, self._dilations)):
            taps = weights[f"convolutions.{layer}.weight"]
            rows = slice(layer * filters, (layer + 1) * filters)
            total = own[rows] + weights["convolutions.bias"][rows, increment, None]
            for lag in range(1, min(taps.shape[2], increment // dilation + 1)):
                total += (
                    np.ascontiguousarray(taps[..., -1 - lag])
                    @ ring[(increment - lag * dilation) % len(ring)][:, points]
                )
            parts.append(total)
        return [*parts, own[-1 - filters : -1] + weights["head.weight"].T, own[-1:] + weights["head.bias"], place]

    def _forward(
        self, scaled: Array, constants: list[Array], increment: int, keep: list[Array] | None = None
    ) -> tuple[Array, Array]:
        """The scaled output and its slope; or, with `keep` to store each layer's input in, the output and no slope."""
        weights = self._weights[scaled.dtype.type]
        *sums, head, offset, place = constants
        unit, bounded = weights["unit"][0], self._network.bounded
        hidden = np.empty((weights["skip.weight"].shape[1], len(scaled)), dtype=scaled.dtype)
        hidden[0], hidden[1], hidden[2:] = (
            np.arcsinh(scaled / unit) if unit else scaled,
            weights["times"][increment],
            place[: len(hidden) - 2],
        )
        stream = weights["skip.weight"] @ hidden + weights["skip.bias"][:, None]
        slope, stream_slope = np.eye(len(hidden), 1), weights["skip.weight"][:, :1]
        for layer, total in enumerate(sums):
            tap = np.ascontiguousarray(weights[f"convolutions.{layer}.weight"][..., -1])
            if keep is not None:
                keep[layer][...] = hidden
            hidden = tap @ hidden
            hidden += total
            np.tanh(hidden, out=hidden)
            if keep is None:
                slope = (1 - hidden * hidden) * (tap @ slope)
            if layer % 2:
                hidden = stream = np.tanh(stream + hidden) if bounded else stream + hidden
                if keep is None:
                    slope = stream_slope = (stream_slope + slope) * (1 - stream * stream if bounded else 1)
        output = np.einsum("fp,fp->p", head, stream) + offset[0]
        slope = np.einsum("fp,fp->p", head, stream_slope) if keep is None else output
        if not unit:
            return output, slope
        output = output.clip(-20, 20)
        return unit * np.sinh(output), slope * np.cosh(output) / np.hypot(1, scaled / unit) if keep is None else output

    @property
    def exhausted(self) -> bool:
        """Whether the network's time grid has no further increment."""
        return self.increment >= len(self._network.signature.times)

    def state(self) -> tuple[dict[str, Any], dict[str, Array]]:
        """For a checkpoint. Until the network has run, the rings hold nothing that the waiting strains do not."""
        arrays = {f"waiting.{index}": strain for index, strain in enumerate(self._waiting)}
        if len(self._waiting) < min(self.increment, self.receptive_field - 1):
            arrays |= {f"ring.{index}": ring for index, ring in enumerate(self._rings)}
        return {"network": self._network.identity, "waiting": len(self._waiting)}, arrays

    def restore(
        self, description: dict[str, Any] | None, arrays: dict[str, Array], increment: int, equivalent: Array
    ) -> None:
        """After a change of solver or network there is no stored past, and the strains are taken to
        have grown with time.
        """
        self.increment, times = increment, self._network.signature.times
        if description is not None and description["network"] == self._network.identity:
            self._waiting.extend(arrays[f"waiting.{index}"] for index in range(description["waiting"]))
            self._rings = [np.array(arrays.get(f"ring.{index}", ring)) for index, ring in enumerate(self._rings)]
        elif increment <= len(times):
            recent = times[max(increment - self.receptive_field, 0) : increment]
            self._waiting.extend(equivalent * (time / recent[-1]) for time in recent)


def encoded(weights: dict[str, Array], place: Array) -> Array:
    """What the embedding makes of scaled coordinates (dimension, points): each point's own biases and head."""
    own: Array = np.empty((len(weights["encoder.2.bias"]), place.shape[1]), dtype=place.dtype)

    def encode(batch: slice) -> None:
        phases = weights["frequencies"] @ place[:, batch]
        code = np.concatenate([place[:, batch], np.sin(phases), np.cos(phases)])
        for layer in range(3):
            code = code * (0.5 + 0.5 * np.tanh(0.5 * code)) if layer else code
            code = weights[f"encoder.{layer}.weight"] @ code + weights[f"encoder.{layer}.bias"][:, None]
        own[:, batch] = code

    in_batches(encode, own.shape[1])
    return own


def in_batches(work: Callable[[slice], None], count: int) -> None:
    def share(start: int, stop: int) -> None:
        with np.errstate(all="ignore"):
            for first in range(start, stop, _BATCH):
                work(slice(first, min(first + _BATCH, stop)))

    run_ranges(share, count, 40)
