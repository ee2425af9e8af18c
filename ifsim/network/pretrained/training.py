"""Trains the network on the examples of many runs."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from ifsim.errors import Stopped
from ifsim.linalg.factor import Sparse
from ifsim.model.model import Model
from ifsim.model.networks import Recipe
from ifsim.network.optimiser import RotatedAdam
from ifsim.network.pretrained.examples import Example, examples_of
from ifsim.network.pretrained.inference import CONTRAST
from ifsim.network.pretrained.inputs import Inputs
from ifsim.network.storage import Pretrained
from ifsim.network.training import Report

_BATCH, _WARM_UP, _LARGEST_GRADIENT = 2, 50, 5.0
# The loss is the logarithm of an example's error plus this, so that those which nothing could foresee count little.
_FLOOR = 0.1


class _Mean(torch.autograd.Function):
    """Over the neighbours. SciPy's sparse product is quicker than torch's, on so small a matrix."""

    @staticmethod
    def forward(context: Any, hidden: Tensor, neighbours: Sparse) -> Tensor:
        context.neighbours = neighbours
        return torch.from_numpy(neighbours @ hidden.detach().numpy())

    @staticmethod
    def backward(context: Any, *gradients: Tensor) -> tuple[Tensor, None]:
        return torch.from_numpy(context.neighbours.T @ gradients[0].numpy()), None


class GraphModule(nn.Module):
    """As `inference.predicted`."""

    def __init__(self, recipe: Recipe, inputs: Inputs) -> None:
        super().__init__()
        width = recipe.filters
        self.first, self.last = nn.Linear(inputs.channels.shape[1], width), nn.Linear(width, inputs.terms.shape[1])
        self.own, self.around, self.mean, self.back = (
            nn.ModuleList(nn.Linear(width, width, bias) for _ in range(recipe.levels))
            for bias in (True, False, False, True)
        )
        self.last.weight.data *= 0.1

    def forward(self, inputs: Inputs) -> Tensor:
        hidden, shares = self.first(torch.from_numpy(inputs.channels)), torch.from_numpy(inputs.shares)
        for own, around, mean, back in zip(self.own, self.around, self.mean, self.back):
            contrast = CONTRAST * (_Mean.apply(hidden, inputs.neighbours) - hidden)
            hidden = hidden + back(torch.relu(own(hidden) + around(contrast) + mean(shares @ hidden)))
        return (self.last(hidden) * torch.from_numpy(inputs.terms)).sum(dim=1)

    def error(self, example: Example) -> Tensor:
        """Over that of the straight line."""
        wanted, weights, lowest = map(torch.from_numpy, example[1:])
        return (weights @ (torch.maximum(self(example.inputs), lowest) - wanted) ** 2 + 1e-8).sqrt()


def trained(recipe: Recipe, runs: Iterable[tuple[Model, Path]], report: Report) -> Pretrained:
    """On runs that are stored in these folders. Its `loss` is the geometric mean of the last epoch's errors."""
    random = np.random.default_rng(recipe.seed)
    examples = [each for model, folder in runs for each in examples_of(model, folder, recipe.noise, random)]
    if not examples:
        raise Stopped("the training runs have no four increments with damage to learn from; load them further")
    torch.set_num_threads(1)  # A second one only waits, at this size.
    torch.manual_seed(recipe.seed)
    module = GraphModule(recipe, examples[0].inputs)
    optimiser, batches = RotatedAdam(module.parameters(), recipe.learning_rate), -(-len(examples) // _BATCH)
    losses = []
    for epoch in range(recipe.adam):
        errors = []
        for done, batch in enumerate(np.array_split(random.permutation(len(examples)), batches), epoch * batches):
            optimiser.rate = recipe.learning_rate * min((done + 1) / _WARM_UP, 1 - done / (recipe.adam * batches))
            module.zero_grad()
            for index in batch:
                error = module.error(examples[index])
                torch.log(error + _FLOOR).backward()
                errors.append(error.item())
            if not torch.isfinite(nn.utils.clip_grad_norm_(module.parameters(), _LARGEST_GRADIENT)):
                raise Stopped("the training diverged; lower the learning rate")
            optimiser.step()
        losses.append([epoch + 1, "adam", loss := float(np.exp(np.log(errors).mean()))])
        report((epoch + 1) / recipe.adam, loss)
    arrays = {name: values.numpy() for name, values in module.state_dict().items()}
    return Pretrained(recipe, arrays, record={"loss": loss, "losses": losses})
