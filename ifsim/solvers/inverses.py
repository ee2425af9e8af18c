"""The factorisations of an analysis: made seldom, used often, and counted."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.fem.domain import Domain
from ifsim.fem.helmholtz import Helmholtz
from ifsim.fem.phase import Phase
from ifsim.fem.state import StandIn
from ifsim.fem.unknowns import Unknowns
from ifsim.linalg.choice import choose, create
from ifsim.linalg.constrained import Constrained
from ifsim.linalg.factor import Blocks, Factor, Layout, Singular, Sparse, Unsolved
from ifsim.model.rigid import rigid_modes

# The set-up of multigrid costs far more cycles than a factorisation does back-substitutions, so it is kept longer.
DRIFT, _MULTIGRID_DRIFT = 0.4, 0.8
ROUGH_DRIFT = 0.7
"""A rough iteration takes no more solves with so stale a factor."""
# About as many back-substitutions as it costs to assemble and factorise a matrix with flow.
_PATIENCE = 20


@dataclass
class Effort:
    """`factorisations` and `solves` count the stiffness or the tangent; a field's matrix is counted apart."""

    factorisations: int = 0
    solves: int = 0
    helmholtz_factorisations: int = 0
    helmholtz_solves: int = 0
    seconds: float = 0.0


class Inverse:
    """The inverse of a matrix that depends on the state.

    It is kept until the integrity has moved by `drift` somewhere. Flow has no such measure, so there it is kept until
    an iteration has needed more than `patience` solves, or all together four times as many.
    """

    def __init__(
        self,
        factor: Factor,
        build: Callable[[StandIn], Sparse],
        effort: Effort,
        drift: float = 0.0,
        patience: int = 0,
        prefix: str = "",
    ) -> None:
        self._factor, self._build, self._effort, self._prefix = factor, build, effort, prefix
        self._drift, self._patience = drift, patience
        self.stand_in: StandIn | None = None
        self._empty, self._solves, self._latest = False, 0, 0

    @property
    def ages(self) -> bool:
        """Whether its matrix changes with the state."""
        return self._drift < np.inf

    def follow(self, stand_in: StandIn, exactly: bool = False) -> None:
        if not self._serves(stand_in, exactly):
            self.renew(stand_in)
        self._latest = 0

    def _serves(self, stand_in: StandIn, exactly: bool) -> bool:
        held = self.stand_in
        if held is None:
            return False
        if self._drift == np.inf or stand_in is held:
            return True
        worn = exactly or self._latest > self._patience or self._solves > 4 * self._patience
        if (held.flows and not stand_in.flows) or (stand_in.flows and worn):
            return False
        drift = 0.0 if exactly else self._drift
        ratios = [new / old for new, old in zip(stand_in.integrities, held.integrities)]
        dampings = [each.restraint.damping if each.restraint else 0.0 for each in (stand_in, held)]
        if any(dampings):
            ratios.append(np.array([dampings[0] / max(dampings[1], 1e-9 * dampings[0])]))
        if exactly and stand_in.restraint and held.restraint:
            ratios += [new / old for (_, new), (_, old) in zip(stand_in.restraint.hourglass, held.restraint.hourglass)]
        return all(ratio.min() >= 1 - drift and ratio.max() * (1 - drift) <= 1 for ratio in ratios)

    def renew(self, stand_in: StandIn) -> None:
        self.stand_in = None
        self.factorise(self._build(stand_in))
        self.stand_in, self._solves = stand_in, 0

    def factorise(self, matrix: Sparse) -> None:
        if not np.isfinite(matrix.data).all():
            raise Singular  # PARDISO may never return from such a matrix.
        self._empty = matrix.shape[0] == 0
        if not self._empty:
            self._timed("factorisations", self._factor.update, matrix)

    def solve(self, rhs: Array, tolerance: float = 1e-12) -> Array:
        self._solves, self._latest = self._solves + 1, self._latest + 1
        return rhs if self._empty else self._timed("solves", self._factor.solve, rhs, tolerance)

    def approximate(self, rhs: Array, tolerance: float = 1e-12) -> Array:
        """As `solve`, for a caller that checks the answer itself, and can use one that is less close."""
        try:
            return self.solve(rhs, tolerance)
        except Unsolved as failure:
            return failure.last

    def _timed(self, counter: str, work: Callable[..., Array | None], *arguments: object) -> Array:
        setattr(self._effort, self._prefix + counter, getattr(self._effort, self._prefix + counter) + 1)
        start = time.perf_counter()
        try:
            return work(*arguments)  # type: ignore[return-value]
        finally:
            self._effort.seconds += time.perf_counter() - start


def stiffness_inverse(
    domain: Domain, unknowns: Unknowns, backend: str, effort: Effort, drift: float = DRIFT, rough: bool = False
) -> Inverse:
    """If `rough`, it only preconditions."""
    mesh, blocks = domain.mesh, None
    nodes, components = domain.model.numbering.locate(unknowns.free)
    if backend == "multigrid":
        offsets = (mesh.coordinates[nodes] - mesh.bounds.mean(axis=0)) / mesh.size
        modes = rigid_modes(offsets, np.minimum(components, mesh.dimension) - 1)
        blocks, drift = Blocks(mesh.dimension, unknowns.free, modes), _MULTIGRID_DRIFT
    factor = create(backend, True, Layout(mesh.coordinates[nodes], blocks, rough))
    return Inverse(factor, unknowns.stiffness, effort, drift, _PATIENCE)


def field_inverse(equation: Helmholtz, points: Array, backend: str, effort: Effort, drift: float) -> Inverse:
    def build(stand_in: StandIn) -> Sparse:
        return equation.matrix(stand_in.integrities)

    factor = create(backend, True, Layout(points))
    factor = Constrained(factor, equation.hanging) if equation.hanging else factor
    return Inverse(factor, build, effort, np.inf if equation.constant else drift, prefix="helmholtz_")


class CrackInverse(Inverse):
    """Of a phase field's Hessian, which holds a crack's corners alone. Those change all the time.

    It need not be definite. `points` are where all corners lie.
    """

    def __init__(self, equation: Phase, points: Array, backend: str, effort: Effort) -> None:
        self._points, self._free = points, np.zeros(0, dtype=int)
        self._frontal = backend == "frontal"
        if self._frontal:
            factor = self._among(self._free)
        elif points.shape[1] == 2:
            factor = create("superlu", True)  # Of the libraries, the quickest to set up.
        else:
            factor = create(choose("auto", 0, 3, direct=True), False, matching=False)
        super().__init__(factor, lambda _: equation.surface, effort, prefix="helmholtz_")

    def _among(self, free: Indices) -> Factor:
        return create("frontal", True, Layout(self._points[free], definite=False))

    def factorise_among(self, free: Indices, matrix: Sparse) -> None:
        if self._frontal and not np.array_equal(free, self._free):
            self._factor, self._free = self._among(free), free
        self.factorise(matrix)
