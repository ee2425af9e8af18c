"""Adam in the eigenbasis of each weight matrix's gradients, the method known as SOAP.

A regression to a fraction of a percent is ill-conditioned, and plain Adam scales only along the coordinate axes.
"""

from collections.abc import Iterable

import torch
from torch import Tensor

_MOMENTUM, _MEMORY, _REFRESH = 0.95, 0.99, 20


class _Slot:
    """The moments of one parameter, as a matrix."""

    def __init__(self, parameter: Tensor) -> None:
        self.parameter, self.matrix = parameter, parameter.detach().view(len(parameter), -1)
        self.mean, self.square = torch.zeros_like(self.matrix), torch.zeros_like(self.matrix)
        self.left, self.right = (torch.eye(size).to(self.matrix) for size in self.matrix.shape)
        self.rows, self.columns = torch.zeros_like(self.left), torch.zeros_like(self.right)

    def step(self, rate: float, refresh: bool) -> None:
        assert self.parameter.grad is not None
        gradient = self.parameter.grad.reshape(self.matrix.shape)
        self.rows.addmm_(gradient, gradient.T, beta=_MEMORY)
        self.columns.addmm_(gradient.T, gradient, beta=_MEMORY)
        if refresh:
            left, right = _eigenvectors(self.rows), _eigenvectors(self.columns)
            to_left, to_right = left.T @ self.left, self.right.T @ right
            self.mean, self.square = to_left @ self.mean @ to_right, to_left.square() @ self.square @ to_right.square()
            self.left, self.right = left, right
        rotated = self.left.T @ gradient @ self.right
        self.mean.lerp_(rotated, 1 - _MOMENTUM)
        self.square.lerp_(rotated.square_(), 1 - _MEMORY)
        self.matrix.addmm_(self.left @ (self.mean / self.square.sqrt().add_(1e-9)), self.right.T, alpha=-rate)


def _eigenvectors(gram: Tensor) -> Tensor:
    regular = gram.cpu().double() / (gram.trace().item() + 1e-30) + 1e-12 * torch.eye(len(gram))
    return torch.linalg.eigh(regular.nan_to_num())[1].to(gram)


class RotatedAdam(torch.optim.Optimizer):
    def __init__(self, parameters: Iterable[Tensor], rate: float) -> None:
        super().__init__(parameters, {"lr": rate})
        self._slots, self._steps = [_Slot(parameter) for parameter in self.param_groups[0]["params"]], 0

    def step(self, closure: None = None) -> None:  # type: ignore[override]
        self._steps += 1
        rate = self.param_groups[0]["lr"] * (1 - _MEMORY**self._steps) ** 0.5 / (1 - _MOMENTUM**self._steps)
        for slot in self._slots:
            slot.step(rate, refresh=self._steps % _REFRESH == 2)
