"""The temporal convolutional network, in torch. `ifsim.network.streaming` computes the same one increment at a time.

Sequences are (channels, increments, points). The channels are the scaled strain, the time and, with no embedding, the
coordinates. A Fourier embedding turns a point's coordinates into a bias for each convolution and into the weights of
the head. It is evaluated once a point, not once an increment, so it can be wide at little cost. A few Chebyshev
polynomials of the time add to the biases in the same way.
"""

import math
from collections.abc import Mapping

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from ifsim.arrays import Array
from ifsim.model.networks import Recipe
from ifsim.network.banded import banded_convolution

_FREQUENCIES, _WIDTH, _HARMONICS = 32, 64, 12


def _tanh_by_sigmoid(values: Tensor) -> Tensor:
    """On full batches this is twice as fast as torch's own."""
    return torch.sigmoid(2 * values).mul(2).sub_(1)


class CausalConvolution(nn.Module):
    """Dilated, padded with zeros in the past, and with weight normalisation."""

    def __init__(self, inputs: int, filters: int, kernel: int, dilation: int, xavier: bool) -> None:
        super().__init__()
        plain = nn.Conv1d(inputs, filters, kernel)
        if xavier:
            nn.init.xavier_normal_(plain.weight)
        self.direction, self.bias, self.dilation = plain.weight, plain.bias, dilation
        self.length = nn.Parameter(plain.weight.detach().norm(dim=(1, 2), keepdim=True))

    @property
    def weight(self) -> Tensor:
        return self.length * self.direction / self.direction.square().sum(dim=(1, 2), keepdim=True).sqrt()

    def forward(self, sequence: Tensor, forward_slopes: bool) -> Tensor:
        """Without the bias, which the caller adds with the embeddings."""
        weight, (channels, length, points) = self.weight, sequence.shape
        if weight.shape[2] > 3 and sequence.is_cpu and not forward_slopes:
            return banded_convolution(sequence, weight, self.dilation)
        reach = (weight.shape[2] - 1) * self.dilation
        padded = functional.pad(sequence, (0, 0, reach, 0))
        if weight.shape[2] > 3:
            image = padded[None].contiguous(memory_format=torch.channels_last)
            return functional.conv2d(image, weight[..., None], dilation=(self.dilation, 1))[0]
        # With few taps, plain matrix products on shifted views beat the convolution library.
        flat, step = padded.reshape(channels, -1), self.dilation * points
        result = weight[..., 0] @ flat[:, : length * points]
        for tap in range(1, weight.shape[2]):
            result = torch.addmm(result, weight[..., tap], flat[:, tap * step : tap * step + length * points])
        return result.reshape(-1, length, points)


class Tcn(nn.Module):
    """`constants` are those of the input maps: `centre`, `extent`, `times`, `unit` (0 for no compression), and the
    shortest `wavelength` of the embedding, in units of the extent."""

    centre: Tensor
    extent: Tensor
    times: Tensor
    unit: Tensor
    frequencies: Tensor
    harmonics: Tensor

    def __init__(self, recipe: Recipe, constants: Mapping[str, Array], wavelength: float) -> None:
        super().__init__()
        for name, values in constants.items():
            self.register_buffer(name, torch.tensor(values, dtype=torch.float32))
        dimension, filters = len(constants["centre"]), recipe.filters
        self.embedded, self.dropout, self.compressed = (
            recipe.embedding == "fourier",
            recipe.dropout,
            bool(constants["unit"][0]),
        )
        inputs = 2 if self.embedded else 2 + dimension
        self.convolutions = nn.ModuleList(
            CausalConvolution(
                filters if index else inputs, filters, recipe.kernel, 2 ** (index // 2), recipe.preset == "paper"
            )
            for index in range(2 * recipe.levels)
        )
        self.skip, self.head = nn.Linear(inputs, filters), nn.Linear(filters, 1)
        self.bounded, self._forward_slopes = recipe.preset == "paper", recipe.physics > 0 and recipe.laplacian != "weak"
        if self.bounded:
            nn.init.normal_(self.skip.weight, std=0.1)
        if self.embedded:
            count = _FREQUENCIES * (dimension - 1)
            directions = functional.normalize(torch.randn(count, dimension), dim=1)
            sizes = torch.linspace(math.sqrt(1 / 4), math.sqrt(max(1 / wavelength, 1.0)), count) ** 2
            self.register_buffer("frequencies", 2 * math.pi * sizes[:, None] * directions)
            widths = (2 * count + dimension, _WIDTH, _WIDTH, filters * (2 * recipe.levels + 1) + 1)
            self.encoder = nn.ModuleList(nn.Linear(*pair) for pair in zip(widths, widths[1:]))
            orders = torch.arange(1, _HARMONICS + 1)
            progress = 2 * (self.times - self.times[0]) / (self.times[-1] - self.times[0] + 1e-30) - 1
            harmonics = torch.cos(orders[:, None] * progress.clamp(-1, 1).acos()) / orders[:, None]
            self.register_buffer("harmonics", harmonics, persistent=False)
            self.rhythm = nn.Parameter(torch.zeros(filters * 2 * recipe.levels, _HARMONICS))

    def forward(self, position: Tensor, strain: Tensor, first: int = 0, stride: int = 1) -> Tensor:
        """From coordinates (points, dimension) and scaled strains (increments, points) to scaled nonlocal strains.

        The sequence starts at increment `first`, with zeros before it. Only a kernel of 1 allows a `stride`.
        """
        length, points = strain.shape
        span = slice(first, first + length * stride, stride)
        place = (position - self.centre) / self.extent
        channels = [
            torch.asinh(strain / self.unit) if self.compressed else strain,
            self.times[span, None].expand(length, points),
        ]
        sequence = torch.stack(channels if self.embedded else [*channels, *place.T[:, None].expand(-1, length, -1)])
        filters = self.skip.out_features
        own = self._encode(place).T[:, None].split(filters) if self.embedded else [0.0] * (len(self.convolutions) + 2)
        biases = self._biases()[:, span, None].split(filters)
        hidden = sequence
        sequence = torch.addmm(self.skip.bias[:, None], self.skip.weight, sequence.flatten(1)).reshape(
            -1, length, points
        )
        tanh = _tanh_by_sigmoid if self.bounded else torch.tanh
        for index, convolution in enumerate(self.convolutions):
            hidden = tanh(convolution(hidden, self._forward_slopes) + (biases[index] + own[index]))
            hidden = functional.dropout(hidden, self.dropout, self.training) if self.dropout else hidden
            if index % 2:
                hidden = sequence = tanh(sequence + hidden) if self.bounded else sequence + hidden
        output = (sequence * (self.head.weight.T[..., None] + own[-2])).sum(dim=0) + (self.head.bias + own[-1]).reshape(
            1, -1
        )
        return self.unit * torch.sinh(output.clamp(-20, 20)) if self.compressed else output

    def _biases(self) -> Tensor:
        """Of all convolutions in each increment, (layers * filters, increments)."""
        plain = torch.cat([layer.get_parameter("bias") for layer in self.convolutions])[:, None]
        return plain + self.rhythm @ self.harmonics if self.embedded else plain.expand(-1, len(self.times))

    def _encode(self, place: Tensor) -> Tensor:
        phases = place @ self.frequencies.T
        code = torch.cat([place, phases.sin(), phases.cos()], dim=1)
        for index, layer in enumerate(self.encoder):
            code = layer(code * torch.sigmoid(code) if index else code)
        return code

    def arrays(self) -> dict[str, Array]:
        """The weights as they act."""
        folded = ("convolutions", "rhythm")
        tensors = {name: values for name, values in self.state_dict().items() if not name.startswith(folded)}
        tensors |= {f"convolutions.{index}.weight": layer.weight for index, layer in enumerate(self.convolutions)}
        tensors["convolutions.bias"] = self._biases()
        if self.bounded:
            tensors["bounded"] = torch.ones(1)
        return {name: np.array(values.detach().cpu().numpy()) for name, values in tensors.items()}
