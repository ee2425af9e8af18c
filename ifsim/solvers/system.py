"""The equations of a step as the iterations see them: a residual, its tangent, and a rough inverse.

An unknown vector holds all dofs, so that prescribed values can change along a direction. A residual holds the free
ones. The nonlocal strain is found in one of three ways:

- eliminated: the Helmholtz matrix is constant, so one back-substitution gives it from the displacements;
- coupled: its nodal values follow the dofs in the unknown vector, and its equations follow theirs in the residual;
- from a network, point by point.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ifsim.arrays import Array
from ifsim.fem.domain import Domain
from ifsim.fem.state import Averaged, State, Strains, respond
from ifsim.fem.tangent import Tangent
from ifsim.fem.unknowns import Unknowns
from ifsim.linalg.choice import choose, create
from ifsim.linalg.krylov import Operator
from ifsim.linalg.secants import Secants
from ifsim.model.steps import Solver
from ifsim.solvers.inverses import Effort, Inverse, helmholtz_inverse, stiffness_inverse

Network = Callable[[Array], tuple[Array, Array]]
"""From the equivalent strain at the nonlocal points to the nonlocal strain there, and its slope."""
# What an iterative back end must reach as a preconditioner, and inside the tangent.
_ROUGHLY, _CLOSELY = 0.1, 1e-5
_REMEMBERED = 20
_NOTHING = np.zeros(0)


class System:
    def __init__(self, domain: Domain, unknowns: Unknowns, solver: Solver, effort: Effort) -> None:
        self.domain, self.unknowns, self._effort = domain, unknowns, effort
        self._paper = solver.preset == "paper"
        self.backend = choose(solver.linear, domain.size, domain.mesh.dimension, direct=self._paper)
        self.stiffness = stiffness_inverse(domain, unknowns, self.backend, effort)
        self.helmholtz = helmholtz_inverse(domain, self.backend, effort)
        self.memory = Secants(_REMEMBERED)
        self.network: Network | None = None
        self.singular: bool | None = None

    @property
    def coupled(self) -> bool:
        return self.network is None and self.domain.nonlocal_points > 0 and (self._paper or self.domain.localizing)

    def vector(self, state: State) -> Array:
        return np.concatenate([state.displacement, state.nonlocal_strain]) if self.coupled else state.displacement

    def impose(self, vector: Array, values: Array) -> Array:
        size = self.domain.size
        return np.concatenate([self.unknowns.impose(vector[:size], values), vector[size:]])

    def evaluate(self, vector: Array, committed: State) -> State:
        domain = self.domain
        displacement = vector[: domain.size]
        strains = Strains.of(domain, displacement)
        if not domain.nonlocal_points:
            averaged = Averaged(_NOTHING, _NOTHING)
        elif self.network is not None:
            value, slope = self.network(strains.equivalent[: domain.nonlocal_points])
            averaged = Averaged(value, committed.nonlocal_strain, slope)
        else:
            nodal = vector[domain.size :] if self.coupled else self.exact_nonlocal_strain(strains, committed)
            averaged = Averaged(domain.interpolate(nodal), nodal)
        return respond(domain, committed, displacement, strains, averaged)

    def exact_nonlocal_strain(self, strains: Strains, damaged: State) -> Array:
        self.helmholtz.follow(damaged.integrity, exactly=True)
        return self.helmholtz.solve(self.domain.source(strains.equivalent))

    def residual(self, state: State, applied: Array) -> Array:
        forces = self.unknowns.restrict(state.force - applied)
        if not self.coupled:
            return forces
        imbalance = self.domain.helmholtz(state.damage, state.nonlocal_strain) - self.domain.source(
            state.strains.equivalent
        )
        return np.concatenate([forces, self._row_scales * imbalance])

    @cached_property
    def _row_scales(self) -> Array:
        """E / h at each nonlocal node, which gives the Helmholtz residual the units and the size of a force."""
        scales = np.zeros(len(self.domain.nonlocal_nodes))
        for region in self.domain.nonlocal_regions:
            scales[region.rows] = (
                region.material.elasticity.young * np.abs(region.gradients).max(axis=(1, 2, 3))[:, None]
            )
        return scales

    def tangent(self, state: State, secant: bool = False) -> Callable[[Array], tuple[Array, Array]]:
        """From a change of the unknowns to that of all internal forces, and of the rows past them in the residual."""
        tangent, size = Tangent(self.domain, state, secant), self.domain.size

        def coupled(change: Array) -> tuple[Array, Array]:
            force, source = tangent.secant(change, with_source=True)
            flux = self.domain.helmholtz(state.damage, change[size:]) - source
            tangent.add_growth(change, change[size:], force, flux)
            return force, self._row_scales * flux

        def eliminated(change: Array) -> tuple[Array, Array]:
            force, source = tangent.secant(change, with_source=tangent.feels_nonlocal_strain)
            tangent.add_growth(change, self.helmholtz.solve(source, _CLOSELY) if len(source) else source, force)
            return force, _NOTHING

        return coupled if self.coupled else eliminated

    def restrict(self, force: Array, rest: Array) -> Array:
        return np.concatenate([self.unknowns.restrict(force), rest]) if len(rest) else self.unknowns.restrict(force)

    def secant_inverse(self, state: State, exactly: bool = False) -> Operator:
        """One staggered sweep: the stiffness at fixed damage, then the Helmholtz equation. Stale unless `exactly`."""
        self.stiffness.follow(state.integrity, exactly)
        count, coupled = len(self.unknowns.free), self.coupled
        if coupled:
            self.helmholtz.follow(state.integrity, exactly)

        def inverse(residual: Array) -> Array:
            change = self.unknowns.expand(self.stiffness.solve(residual[:count], _ROUGHLY))
            if not coupled:
                return change
            _, source = Tangent(self.domain, state).secant(change, with_source=True)
            return np.concatenate(
                [change, self.helmholtz.solve(residual[count:] / self._row_scales + source, _ROUGHLY)]
            )

        return inverse

    @cached_property
    def _whole(self) -> Inverse:
        return Inverse(create(self.backend, False), self.unknowns.reduce, 0.0, self._effort)

    def direct_inverse(self, state: State, secant: bool = False) -> Operator:
        """The LU factors of the whole tangent. They hold until the next call."""
        count, coupled = len(self.unknowns.free), self.coupled
        nonlocal_count = len(self.domain.nonlocal_nodes) * (self.network is None)
        self._whole.factorise(self.unknowns.reduce(Tangent(self.domain, state, secant).matrix(nonlocal_count > 0)))

        def inverse(residual: Array) -> Array:
            rest = residual[count:] / self._row_scales if coupled else np.zeros(nonlocal_count)
            solution = self._whole.solve(np.concatenate([residual[:count], rest]))
            change = self.unknowns.expand(solution[:count])
            return np.concatenate([change, solution[count:]]) if coupled else change

        return inverse
