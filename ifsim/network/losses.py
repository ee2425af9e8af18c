"""The loss: data * |ebar - label| + physics * (|PDE residual| + |grad ebar . n| on the boundary), in scaled strains.

`preset=paper` sums, over the increments, Euclidean norms over the points. `preset=tuned` takes root mean squares of
errors relative to the strain itself, since damage follows those, and gives the highest strains more weight.
"""

from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor

from ifsim.arrays import Array, Indices
from ifsim.model.networks import Recipe
from ifsim.network.dataset import Sequences, TrainingRun
from ifsim.network.tcn import Tcn

_PEAK_WEIGHT, _PEAK_SHARPNESS, _FRONT_WEIGHT = 10.0, 12, 2.0
_WHOLE_SEQUENCES = 0.15
# A larger batch goes through the network in pieces, which stay in the cache.
_CACHED_SEQUENCES = 384
# The weak residual takes the elements of one point in 32, since each needs about as many nodes around it.
_POINTS_A_PATCH, _RESIDUAL_WEIGHT = 32, 3.0


class Objective:
    """The loss on one training run. `a` and `b` scale the strains of each increment."""

    def __init__(
        self, network: Tcn, recipe: Recipe, run: TrainingRun, points: Sequences, a: Array, b: Array, seed: int
    ) -> None:
        self._network, self._recipe, self._points = network, recipe, points
        self._random, self._a, self._b = np.random.default_rng(seed), a[:, None], b[:, None]
        self.count = len(points.position)
        self._piece = _CACHED_SEQUENCES if network.centre.is_cpu else 2**30
        self.position = self._tensor(points.position)
        self.strain, self.label = self._scaled(points.strain), self._scaled(points.label)
        self._weight = self._tensor(
            _weights(points.label, run) if recipe.preset == "tuned" else np.ones(points.label.shape)
        )
        # Before any strain nears the threshold the network has no effect, so most batches leave those increments out.
        highest = (points.label if recipe.data > 0 else points.strain / 2).max(axis=1)
        self.onset, self._from = int((highest > 0.8 * run.equation.thresholds.min()).argmax()), 0
        if recipe.physics == 0:
            return
        node_positions, node_strains, sources = run.at_nodes
        self._node_position, self._node_strain = self._tensor(node_positions), self._scaled(node_strains)
        if recipe.laplacian == "weak":
            equation = run.equation
            self._helmholtz = equation.matrix()
            self._source = self._tensor(
                (self._a * sources + self._b * equation.integrate(np.ones(equation.point_count)))
                / self._helmholtz.diagonal()
            )
        else:
            self._g, self._diffusion = self._tensor(points.g), self._tensor(self._a * points.g * points.laplacian)
            self._boundary, self._normals = run.boundary()

    def _tensor(self, values: Array) -> Tensor:
        return torch.tensor(
            np.ascontiguousarray(values), dtype=self._network.centre.dtype, device=self._network.centre.device
        )

    def _scaled(self, strain: Array) -> Tensor:
        return self._tensor(self._a * strain + self._b)

    def _norm(self, error: Tensor, size: Tensor) -> Tensor:
        """`size` is the magnitude of the strain that each error belongs to."""
        if self._recipe.preset == "paper":
            return torch.linalg.vector_norm(error, dim=1).sum()
        return ((error / torch.hypot(size, self._network.unit)).square().mean() + 1e-20).sqrt()

    def _noisy(self, strain: Tensor) -> Tensor:
        """A finer mesh has other local strains at the same place, and the gap opens as the crack localises."""
        if not self._network.training or not self._recipe.noise:
            return strain
        start, end = self._random.standard_normal((2, strain.shape[1]))
        progress = np.linspace(0, np.pi / 2, len(strain))[:, None]
        factors = self._tensor(np.exp(self._recipe.noise * (np.cos(progress) * start + np.sin(progress) * end)))
        return (strain - self._tensor(self._b)) * factors + self._tensor(self._b)

    def _output(self, position: Tensor, strain: Tensor) -> Tensor:
        """In the increments that count in this batch."""
        first = max(self._from - self._recipe.reach, 0)
        pieces = zip(position.split(self._piece), strain[first:].split(self._piece, dim=1))
        return torch.cat([self._network(*piece, first) for piece in pieces], dim=1)[self._from - first :]

    def __call__(self, batch: Indices) -> Tensor:
        recipe = self._recipe
        late = recipe.preset == "tuned" and self._network.training and self._random.random() > _WHOLE_SEQUENCES
        self._from = self.onset * late
        now = slice(self._from, None)
        position, strain = self.position[batch], self.strain[:, batch]
        noisy = self._noisy(strain)
        loss = torch.zeros((), device=strain.device)
        pointwise = recipe.physics > 0 and recipe.laplacian != "weak"
        if recipe.data > 0 or pointwise:
            output = self._output(position, noisy)
        if recipe.data > 0:
            label = self.label[now, batch]
            loss = loss + recipe.data * self._norm((output - label) * self._weight[now, batch], label)
        if pointwise:
            automatic = recipe.laplacian == "automatic"
            diffusion = (
                self._g[batch] * laplacian(lambda at: self._output(at, noisy), position)
                if automatic
                else self._diffusion[now, batch]
            )
            loss = loss + recipe.physics * (
                self._norm(output - diffusion - strain[now], strain[now]) + self._boundary_flux(len(batch))
            )
        elif recipe.physics > 0:
            loss = loss + recipe.physics * self._weak_residual(batch)
        return loss

    def _boundary_flux(self, size: int) -> Tensor:
        count = len(self._boundary)
        rows = (
            np.arange(count)
            if size == self.count
            else self._random.choice(count, min(count, max(size // 8, 1)), replace=False)
        )
        nodes = self._boundary[rows]
        strain = self._node_strain[:, nodes]
        flux = derivative(
            lambda at: self._output(at, strain), self._node_position[nodes], self._tensor(self._normals[rows])
        )
        return self._norm(
            flux if self._recipe.preset == "paper" else flux * self._g.mean().sqrt(), strain[self._from :]
        )

    def _weak_residual(self, batch: Indices) -> Tensor:
        """The finite-element residual of the network's nodal values, which holds the boundary condition by itself.

        Nodal values alone leave the network free between the nodes, so there it must match their interpolation.
        """
        points = self._points
        seeds = batch if len(batch) == self.count else batch[: max(1, len(batch) // _POINTS_A_PATCH)]
        rows = np.unique(points.nodes[seeds])
        equations = self._helmholtz[rows]
        nodes = np.unique(equations.indices)
        known = np.zeros(self._helmholtz.shape[0], dtype=bool)
        known[nodes] = True
        inside = np.flatnonzero(known[points.nodes].all(axis=1))
        inside = inside if len(batch) == self.count else self._random.permutation(inside)[: len(batch) // 2]
        position = torch.cat([self._node_position[nodes], self.position[inside]])
        output = self._output(
            position, self._noisy(torch.cat([self._node_strain[:, nodes], self.strain[:, inside]], dim=1))
        )
        nodal, between = output[:, : len(nodes)], output[:, len(nodes) :]
        entries = equations.tocoo()
        weights = entries.data / self._helmholtz.diagonal()[rows][entries.row]
        residual = (
            self._product(nodal, entries.row, np.searchsorted(nodes, entries.col), weights, len(rows))
            - self._source[self._from :, rows]
        )
        columns = np.searchsorted(nodes, points.nodes[inside])
        owners = np.repeat(np.arange(len(inside)), columns.shape[1])
        interpolated = self._product(
            nodal.detach(), owners, columns.ravel(), points.functions[inside].ravel(), len(inside)
        )
        size = nodal.detach()[:, np.searchsorted(nodes, rows)]
        return _RESIDUAL_WEIGHT * self._norm(residual, size) + self._norm(between - interpolated, interpolated)

    def _product(self, values: Tensor, rows: Indices, columns: Indices, weights: Array, count: int) -> Tensor:
        """A sparse matrix of `count` rows, applied to each increment of `values`."""
        terms = values.T[columns] * self._tensor(weights)[:, None]
        return terms.new_zeros(count, len(values)).index_add(0, torch.as_tensor(rows, device=values.device), terms).T


def _weights(label: Array, run: TrainingRun) -> Array:
    """More for the largest strains, and for those just past the threshold, where damage is most sensitive to them."""
    relative = (label / np.maximum(label.max(axis=1, keepdims=True), 1e-30)).clip(0, 1)
    front = np.exp(-((np.log(label.clip(1e-30) / min(1.3 * run.equation.thresholds.min(), 1.0)) / 0.5) ** 2))
    return 1 + _PEAK_WEIGHT * relative**_PEAK_SHARPNESS + _FRONT_WEIGHT * front


def derivative(function: Callable[[Tensor], Tensor], position: Tensor, direction: Tensor) -> Tensor:
    """Along `direction`, in forward mode: one pass gives it for every increment, where reverse mode gives their sum."""
    return torch.func.jvp(function, (position,), (direction,))[1]


def laplacian(function: Callable[[Tensor], Tensor], position: Tensor) -> Tensor:
    def second(axis: Tensor) -> Tensor:
        direction = axis.repeat(len(position), 1)
        return derivative(lambda at: derivative(function, at, direction), position, direction)

    return torch.stack([second(axis) for axis in torch.eye(position.shape[1]).to(position)]).sum(dim=0)
