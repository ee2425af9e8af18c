"""Linear quadrilaterals and bricks with incompatible modes, after Wilson, Taylor, Simo and Armero.

Each element has further strains G a, which no node sees, and G^T stress = 0. The operator has their elastic part
condensed into it. What flow or creep adds to them is found by Newton's method within each element.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields, replace
from typing import ClassVar

import numpy as np

from ifsim.arrays import Array
from ifsim.fem.terms.one_point import mode_axes
from ifsim.fem.terms.solid import Solid, Tabulated
from ifsim.materials.response import History, Points, Response
from ifsim.mesh.mesh import determinants, inverses, jacobians

# Of the elastic stiffness: it keeps the modes of a perfectly plastic element determinate.
_LEAST = 1e-7
_TOLERANCE, _MOST_ITERATIONS, _HALVINGS = 1e-11, 30, 6


@dataclass(frozen=True, eq=False)
class Incompatible(Tabulated):
    """`modes` is G."""

    modes: Array

    by_element: ClassVar[tuple[str, ...]] = (*Tabulated.by_element, "modes")

    @staticmethod
    def enhanced_from(plain: Solid, coordinates: Array) -> "Incompatible":
        shape, dimension, corners, natural = plain.shape, plain.dimension, coordinates[plain.nodes], plain.natural
        centre = jacobians(shape, corners, np.zeros((1, dimension)))
        # With this factor each mode has no mean, so a distorted element passes the patch test.
        factors = determinants(centre) / determinants(jacobians(shape, corners, natural))
        gradients = factors[..., None, None] * natural[:, :, None] * inverses(centre)
        kept = {field.name: getattr(plain, field.name) for field in fields(plain)}
        modes = replace(plain, gradients=gradients).operator()
        if not plain.plane_stress:
            swelling = factors[..., None] * np.array([natural[:, axes].prod(axis=1) for axes in mode_axes(dimension)]).T
            unit = np.arange(plain.components) < dimension
            modes = np.concatenate([modes, swelling[:, :, None] * unit[:, None]], axis=3)
        b, elastic = plain.operator(), plain.material.elasticity.matrix(plain.components)
        forces = _weighted(modes, plain.weights, elastic)
        b -= modes @ np.linalg.solve(forces @ _stacked(modes), forces @ _stacked(b))[:, None]
        return Incompatible(**kept, condensed=b, modes=modes)

    def frozen(self, points: Points, history: History) -> Response:
        return (
            self._balanced(points, lambda own: self.material.frozen(own, history))
            if history
            else super().frozen(points, history)
        )

    def respond(self, points: Points, committed: Response) -> Response:
        if not committed.history:
            return super().respond(points, committed)
        return self._balanced(
            self.frozen(points, committed.history).given, lambda own: self.material.respond(own, committed)
        )

    def _moduli(self, added: Array | float) -> Array:
        return (1 + _LEAST) * self.material.elasticity.matrix(self.components) + added

    def _balanced(self, points: Points, respond: Callable[[Points], Response]) -> Response:
        def residual(response: Response) -> Array:
            return np.einsum(
                "eqcm,eqc->em", self.modes, self.table(self.material.stress(response)) * self.weights[..., None]
            )

        response = respond(points)
        sizes = np.abs(self.modes).max(axis=(1, 2)) * self.volumes[:, None]
        scales = sizes * (self.material.elasticity.young * np.abs(response.strain).max() + 1e-300)
        for _ in range(_MOST_ITERATIONS):
            errors = np.linalg.norm((forces := residual(response)) / scales, axis=1)
            if not errors.max() > _TOLERANCE:
                break
            added = np.zeros((*points.strain.shape, self.components))
            if flow := response.inelastic_tangent:
                added[flow.points] = flow.tangent()
            stiffness = _weighted(self.modes, self.weights, self._moduli(self.table(added))) @ _stacked(self.modes)
            step, start = -(self.modes @ np.linalg.solve(stiffness, forces[..., None])[:, None])[..., 0], response.given
            for _ in range(_HALVINGS):
                response = respond(start._replace(strain=start.strain + step.reshape(start.strain.shape)))
                if not (
                    worse := np.linalg.norm(residual(response) / scales, axis=1) > np.maximum(errors, _TOLERANCE)
                ).any():
                    break
                step[worse] /= 2
        return response

    def flow_matrices(self, moduli: Array) -> Iterator[tuple[slice, Array]]:
        """The elastic moduli do no work between the operator and the modes."""
        added, b = self.table(moduli), _stacked(self.condensed)
        across = _weighted(self.modes, self.weights, added) @ b
        inner = _weighted(self.modes, self.weights, self._moduli(added)) @ _stacked(self.modes)
        own = _weighted(self.condensed, self.weights, added)
        yield slice(None), own @ b - own @ _stacked(self.modes) @ np.linalg.solve(inner, across)

    def flow(self, moduli: Array) -> Callable[[Array, int], Array]:
        ((_, matrices),) = self.flow_matrices(moduli)

        def forces(displacement: Array, size: int) -> Array:
            local = displacement[self.nodes].reshape(len(self.nodes), -1, 1)
            return np.bincount(self.dofs.ravel(), (matrices @ local).ravel(), size)

        return forces


def _stacked(operator: Array) -> Array:
    """With one row for each point and component."""
    return operator.reshape(len(operator), -1, operator.shape[-1])


def _weighted(operator: Array, weights: Array, moduli: Array) -> Array:
    """Its transpose times the moduli and the weights, to be multiplied by a stacked one."""
    return _stacked(moduli.swapaxes(-1, -2) @ operator * weights[..., None, None]).transpose(0, 2, 1)
