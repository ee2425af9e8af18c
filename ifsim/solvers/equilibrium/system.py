"""The equations of a step as the iterations see them: a residual, its tangent, and a preconditioner.

An unknown vector holds all dofs, so that prescribed values can change along a direction. A residual holds the free
ones. The field may add its own part to both.
"""

from collections.abc import Callable, Sequence
from copy import copy
from functools import cache
from typing import NamedTuple

import numpy as np

from ifsim.arrays import Array
from ifsim.fem.dof_handler import DofHandler
from ifsim.fem.domain import Domain
from ifsim.fem.state import State
from ifsim.fem.tangent import Tangent
from ifsim.fem.terms.term import RATE_INDEPENDENT, TimeIncrement
from ifsim.linalg.choice import choose, create
from ifsim.linalg.factor import Layout
from ifsim.linalg.krylov import Operator
from ifsim.linalg.subspace import RecycledSubspace
from ifsim.model.steps import Solver, Step
from ifsim.solvers.equilibrium.fields import APPROXIMATELY, Change, Field, field_of
from ifsim.solvers.equilibrium.inverses import DRIFT, INEXACT_DRIFT, LONG_DRIFT, Effort, Inverse, stiffness_inverse

# Vectors of the recycled subspace.
_REMEMBERED = 20
# With fewer dofs, a whole run of exact increments takes a few seconds.
_SMALL = 5000
# With no more unknowns, the tolerance is cheap however slowly it is approached.
_FEW = 300
# From so many dofs in 3D, a factor outgrows the processor's cache, and a solve takes as long as reading it.
_UNCACHED = 15_000


class Strictness(NamedTuple):
    """Whether increments are solved only as closely as their own error deserves; and how stale a factor may get."""

    inexact: bool = False
    drift: float = DRIFT


def strictness_of(domain: Domain, step: Step, pretrained: bool = False) -> Strictness:
    """I-FENN extrapolates from the increments that FEM solves for it. Only a `pretrained` network bears their noise."""
    ifenn = step.solver.type == "ifenn"
    cheap = step.may_relax and not step.solver.exact and domain.size > _SMALL and domain.softens_smoothly
    if not cheap or (ifenn and not pretrained):
        return Strictness()
    return Strictness(True, LONG_DRIFT if ifenn else INEXACT_DRIFT)


class System:
    def __init__(
        self, domain: Domain, unknowns: DofHandler, solver: Solver, effort: Effort, strictness: Strictness | None = None
    ) -> None:
        self.domain, self.unknowns, self.strictness = domain, unknowns, strictness or Strictness()
        (self.inexact, drift), smooth, paper = self.strictness, domain.model.smooth, solver.preset == "paper"
        # Penalties, members and absent elements spread the stiffness too widely for multigrid, or for single precision.
        even = not (domain.model.interfaces or domain.model.contacts or domain.model.staged or domain.mesh.members)
        even &= not (domain.model.arms and domain.model.large_rotation)
        direct = paper or not (smooth and even)
        self.backend = backend = choose(solver.linear, domain.size, domain.mesh.dimension, direct=direct)
        # Concrete's iterations stop early, and pass the rounding of a factor on. So there it must save much time.
        changing = not paper and any(material.cracks or material.plastic for material in domain.model.materials)
        single = changing and even and (smooth or (domain.mesh.dimension == 3 and domain.size > _UNCACHED))
        self.stiffness = stiffness_inverse(domain, unknowns, self.backend, effort, drift, single)
        layout = Layout(prefix="tangent_")
        # Few runs need it, and its library takes time to load.
        self._whole = cache(lambda: Inverse(create(backend, False, layout, smooth), unknowns.stiffness, effort))
        self.field = field_of(domain, paper, self.backend, effort, drift)
        self.subspace = RecycledSubspace(_REMEMBERED)
        self._tangent: Tangent | None = None
        self.singular: bool | None = None

    @property
    def small(self) -> bool:
        return len(self.unknowns.free) <= _FEW

    @property
    def inverses(self) -> dict[str, Inverse]:
        """Those that are kept from one increment to the next."""
        return {"stiffness": self.stiffness} | self.field.inverses

    def with_field(self, field: Field) -> "System":
        """It shares the factorisations and the memory of this one."""
        system = copy(self)
        system.field = field
        return system

    def vector(self, state: State) -> Array:
        return _joined(state.displacement, self.field.own(state))

    def impose(self, vector: Array, values: Array) -> Array:
        size = self.domain.size
        return _joined(self.unknowns.impose(vector[:size], values), vector[size:])

    def evaluate(self, vector: Array, committed: State, time_increment: TimeIncrement = RATE_INDEPENDENT) -> State:
        displacement, own = vector[: self.domain.size], vector[self.domain.size :]
        given = committed.strained(displacement, time_increment)
        return committed.onward(displacement, given, self.field.values(own, given, committed), time_increment)

    def residual(self, state: State, applied: Array) -> Array:
        return self.restrict(state.force - applied, self.field.residual(state))

    def tangent_at(self, state: State) -> Tangent:
        """The operator and the sweep of an iteration share one."""
        if self._tangent is None or self._tangent.state is not state:
            self._tangent = Tangent(state)
        return self._tangent

    def tangent(self, state: State, added: Sequence[Array] = ()) -> Callable[[Array], Change]:
        """With the secant stiffness of the `added` integrities."""
        tangent, size = Tangent(state, added) if added else self.tangent_at(state), self.domain.size
        return lambda change: self.field.change(tangent, change[:size], change[size:])

    def restrict(self, force: Array, rest: Array) -> Array:
        return _joined(self.unknowns.restrict(force), rest)

    def preconditioner(self, state: State, exactly: bool = False) -> Operator:
        """One staggered sweep: the stiffness that preconditions, then the field's equation. Stale unless `exactly`."""
        self.stiffness.follow(state.preconditioner, exactly)
        count, sweep = len(self.unknowns.free), self.field.sweep(self.tangent_at(state), exactly)

        def inverse(residual: Array) -> Array:
            motion = self.unknowns.expand(self.stiffness.solve(residual[:count], APPROXIMATELY))
            return _joined(motion, sweep(motion, residual[count:]))

        return inverse

    def secant_inverse(self, state: State) -> Operator:
        """Of the preconditioner at exactly this state, over the free dofs."""
        self.stiffness.follow(state.preconditioner, exactly=True)
        return lambda residual: self.stiffness.approximate(residual, 1e-3)

    def shifted_inverse(self, state: State, shift: float) -> Operator:
        """As `secant_inverse`, of the tangent of flow plus `shift` times the secant stiffness."""
        tangent = Tangent(state)
        self._whole().factorise(self.unknowns.from_blocks(tangent.blocks(shift), tangent.links(shift)))
        return lambda residual: self._whole().solve(residual) / (1 + shift)

    def direct_inverse(self, state: State) -> Operator:
        """The LU factors of the whole tangent. They hold until the next call."""
        count, own = len(self.unknowns.free), len(self.field.own(state))
        self._whole().factorise(self.unknowns.reduce(self.field.matrix(state)))

        def inverse(residual: Array) -> Array:
            solution = self._whole().solve(_joined(residual[:count], self.field.unscaled(residual[count:])))
            return _joined(self.unknowns.expand(solution[:count]), self.field.completed(solution[count : count + own]))

        return inverse


def _joined(first: Array, rest: Array) -> Array:
    return np.concatenate([first, rest]) if len(rest) else first
