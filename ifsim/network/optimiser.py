"""Adam in the eigenbasis of each weight matrix's gradients, the method known as SOAP.

A regression to a fraction of a percent is ill-conditioned, and plain Adam scales only along the coordinate axes.
"""

from collections.abc import Iterable

import torch
from torch import Tensor

# The momentum, the memory of the squares, and the steps after which the basis is renewed.
_STEADY, _BRIEF = (0.95, 0.99, 20), (0.9, 0.98, 10)


class _Slot:
    """The moments of one parameter, as a matrix."""

    def __init__(self, parameter: Tensor) -> None:
        self.parameter, self.matrix = parameter, parameter.detach().view(len(parameter), -1)
        self.mean, self.square = torch.zeros_like(self.matrix), torch.zeros_like(self.matrix)
        self.left, self.right = (torch.eye(size).to(self.matrix) for size in self.matrix.shape)
        self.rows, self.columns = torch.zeros_like(self.left), torch.zeros_like(self.right)

    def step(self, rate: float, momentum: float, memory: float, refresh: bool) -> None:
        assert self.parameter.grad is not None
        gradient = self.parameter.grad.reshape(self.matrix.shape)
        self.rows.addmm_(gradient, gradient.T, beta=memory)
        self.columns.addmm_(gradient.T, gradient, beta=memory)
        if refresh:
            left, right = _eigenvectors(self.rows), _eigenvectors(self.columns)
            to_left, to_right = left.T @ self.left, self.right.T @ right
            self.mean, self.square = to_left @ self.mean @ to_right, to_left.square() @ self.square @ to_right.square()
            self.left, self.right = left, right
        rotated = self.left.T @ gradient @ self.right
        self.mean.lerp_(rotated, 1 - momentum)
        self.square.lerp_(rotated.square_(), 1 - memory)
        self.matrix.addmm_(self.left @ (self.mean / self.square.sqrt().add_(1e-9)), self.right.T, alpha=-rate)


def _eigenvectors(gram: Tensor) -> Tensor:
    regular = gram.cpu().double() / (gram.trace().item() + 1e-30) + 1e-12 * torch.eye(len(gram))
    return torch.linalg.eigh(regular.nan_to_num())[1].to(gram)


class RotatedAdam:
    """Not a torch.optim.Optimizer, whose first use imports torch's compiler: that takes as long as a short training."""

    def __init__(self, parameters: Iterable[Tensor], rate: float, brief: bool = False) -> None:
        self._pace = _BRIEF if brief else _STEADY
        self._slots, self._steps, self.rate = [_Slot(parameter) for parameter in parameters], 0, rate

    def step(self) -> None:
        self._steps += 1
        momentum, memory, refresh = self._pace
        rate = self.rate * (1 - memory**self._steps) ** 0.5 / (1 - momentum**self._steps)
        for slot in self._slots:
            slot.step(rate, momentum, memory, refresh=self._steps % refresh == 2)
