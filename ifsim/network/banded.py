"""A causal convolution with many taps and few channels, as matrix products on overlapping views of its input.

The convolution library of a CPU is made for many channels, and takes twice as long. This has no forward-mode slopes.
"""

from typing import Any

import torch
from torch import Tensor
from torch.nn import functional

_BLOCK = 4
"""The increments that one product gives."""


def banded_convolution(sequence: Tensor, weight: Tensor, dilation: int) -> Tensor:
    """Of (channels, increments, points), with zeros in the past."""
    channels, length, points = sequence.shape
    if spare := -length % (dilation * _BLOCK):
        sequence = functional.pad(sequence, (0, 0, 0, spare))
    # The increments between two taps are sequences of their own.
    result = _Convolution.apply(sequence.reshape(channels, -1, dilation * points), weight)
    return result.reshape(len(weight), -1, points)[:, :length]


def _band(weight: Tensor) -> Tensor:
    rows = [functional.pad(weight, (shift, _BLOCK - 1 - shift)).transpose(1, 2) for shift in range(_BLOCK)]
    return torch.cat(rows).flatten(1)


def _windows(sequence: Tensor, taps: int, before: int) -> Tensor:
    """For each block, all that its taps reach, with zeros `before` the sequence and the rest of them after it."""
    channels, length, points = sequence.shape
    padded = sequence.new_zeros(length + taps - 1, channels, points)
    padded[before : before + length] = sequence.transpose(0, 1)
    shape = length // _BLOCK, (taps + _BLOCK - 1) * channels, points
    return padded.as_strided(shape, (_BLOCK * channels * points, points, 1))


def _product(weight: Tensor, windows: Tensor) -> Tensor:
    blocks = torch.bmm(_band(weight).expand(len(windows), -1, -1), windows)
    return blocks.view(-1, len(weight), windows.shape[2]).transpose(0, 1).contiguous()


class _Convolution(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, sequence: Tensor, weight: Tensor) -> Tensor:
        windows = _windows(sequence, weight.shape[2], weight.shape[2] - 1)
        context.save_for_backward(windows, weight)
        return _product(weight, windows)

    @staticmethod
    def backward(context: Any, *slopes: Tensor) -> tuple[Tensor | None, Tensor]:
        (windows, weight), (slope,) = context.saved_tensors, slopes
        filters, channels, taps = weight.shape
        later = _windows(slope, taps, 0)
        by_band = torch.bmm(later[:, : _BLOCK * filters], windows.transpose(1, 2)).sum(dim=0)
        by_band = by_band.view(_BLOCK, filters, -1, channels)
        by_weight = torch.stack([by_band[shift, :, shift : shift + taps] for shift in range(_BLOCK)]).sum(dim=0)
        by_sequence = _product(weight.flip(2).transpose(0, 1), later) if context.needs_input_grad[0] else None
        return by_sequence, by_weight.transpose(1, 2)
