"""The factorisations of an analysis: made seldom, used often, and counted."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.fem.dof_handler import DofHandler
from ifsim.fem.domain import Domain
from ifsim.fem.fields.helmholtz import Helmholtz
from ifsim.fem.fields.phase import Phase
from ifsim.fem.stiffness import Stiffness
from ifsim.linalg.choice import ITERATIVE, PETSC, choose, create
from ifsim.linalg.constrained import Constrained
from ifsim.linalg.factor import Factor, Layout, NearNullSpace, Singular, Sparse, Unsolved
from ifsim.linalg.vectors import largest
from ifsim.machine.processes import everywhere
from ifsim.model.rigid import rigid_modes

# The set-up of multigrid costs far more cycles than a factorisation does back-substitutions, so it is kept longer.
DRIFT, _MULTIGRID_DRIFT = 0.4, 0.8
INEXACT_DRIFT = 0.7
"""An inexact iteration takes no more solves with so stale a factor."""
LONG_DRIFT = 0.9
"""For lengthened increments, each of which would pass a lower one."""
# About as many back-substitutions as it costs to assemble and factorise a matrix with flow.
_PATIENCE = 20
# In radians. A slender member is far stiffer along than across, so a stiffness that is turned by more misleads.
_TURN = 2e-3
# No law changes its stiffness so many times within an increment, but by a jump.
_SWITCHED = 1e4


@dataclass
class Effort:
    """`factorisations` and `solves` count the stiffness or the tangent; a field's matrix is counted apart."""

    factorisations: int = 0
    solves: int = 0
    helmholtz_factorisations: int = 0
    helmholtz_solves: int = 0
    seconds: float = 0.0
    linear_iterations: int = 0
    """Of PETSc, in the `solves`."""


class Inverse:
    """The inverse of a matrix that depends on the state.

    It is kept until the integrity has moved by `drift` somewhere. Flow has no such measure, so there it is kept until
    an iteration has needed more than `patience` solves, or all together four times as many.
    """

    def __init__(
        self,
        factor: Factor,
        build: Callable[[Stiffness], Sparse],
        effort: Effort,
        drift: float = 0.0,
        patience: int = 0,
        prefix: str = "",
    ) -> None:
        self._factor, self._build, self._effort, self._prefix = factor, build, effort, prefix
        self._drift, self._patience = drift, patience
        self.factorised: Stiffness | None = None
        self._empty, self._solves, self._latest = False, 0, 0

    @property
    def ages(self) -> bool:
        """Whether its matrix changes with the state."""
        return self._drift < np.inf

    def follow(self, stiffness: Stiffness, exactly: bool = False) -> None:
        if not self._serves(stiffness, exactly):
            self.renew(stiffness)
        self._latest = 0

    def _serves(self, stiffness: Stiffness, exactly: bool) -> bool:
        held = self.factorised
        if held is None:
            return False
        if self._drift == np.inf or stiffness is held:
            return True
        worn = exactly or self._latest > self._patience or self._solves > 4 * self._patience
        if (
            (held.inelastic and not stiffness.inelastic)
            or (stiffness.inelastic and worn)
            or [*map(type, held.terms)] != [*map(type, stiffness.terms)]
        ):
            return False
        if stiffness.deformation and held.deformation:
            turn = largest(stiffness.deformation.attitudes - held.deformation.attitudes)
            if turn > _TURN * (not exactly):
                return False
        drift = 0.0 if exactly else self._drift
        ratios = [new / old for new, old in zip(stiffness.integrities, held.integrities)]
        pairs = zip(stiffness.terms, held.terms)
        ratios += [
            np.maximum(new.factors, 1e-150) / np.maximum(old.factors, 1e-150)
            for new, old in pairs
            if exactly or not new.follows_damage
        ]
        ratios += [stiffness.links / held.links] * bool(len(held.links))
        return everywhere(all(ratio.min() >= 1 - drift and ratio.max() * (1 - drift) <= 1 for ratio in ratios))

    def misses_contact(self, stiffness: Stiffness) -> bool:
        """Whether a link is far stiffer or softer than it was, as one is that has closed or opened."""
        held = self.factorised
        return held is not None and largest(np.log(stiffness.links / held.links)) > np.log(_SWITCHED)

    def renew(self, stiffness: Stiffness) -> None:
        self.factorised = None
        self.factorise(self._build(stiffness))
        self.factorised, self._solves = stiffness, 0

    def factorise(self, matrix: Sparse) -> None:
        if not everywhere(np.isfinite(matrix.data).all()):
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
        start, iterations = time.perf_counter(), getattr(self._factor, "iterations", 0)
        try:
            return work(*arguments)  # type: ignore[return-value]
        finally:
            self._effort.seconds += time.perf_counter() - start
            if not self._prefix:
                self._effort.linear_iterations += getattr(self._factor, "iterations", 0) - iterations


def stiffness_inverse(
    domain: Domain,
    unknowns: DofHandler,
    backend: str,
    effort: Effort,
    drift: float = DRIFT,
    single_precision: bool = False,
) -> Inverse:
    mesh, near_null_space = domain.mesh, None
    nodes, components = domain.model.numbering.locate(unknowns.free)
    # PETSC_OPTIONS may ask for multigrid.
    if backend in (*ITERATIVE, PETSC):
        offsets = (mesh.coordinates[nodes] - mesh.bounds.mean(axis=0)) / mesh.size
        modes = rigid_modes(offsets, np.minimum(components, mesh.dimension) - 1)
        near_null_space = NearNullSpace(mesh.dimension, unknowns.free, modes)
    drift = _MULTIGRID_DRIFT if backend in ITERATIVE else drift
    factor = create(backend, True, Layout(mesh.coordinates[nodes], near_null_space, single_precision))
    return Inverse(factor, unknowns.stiffness, effort, drift, _PATIENCE)


def field_inverse(equation: Helmholtz, points: Array, backend: str, effort: Effort, drift: float) -> Inverse:
    def build(stiffness: Stiffness) -> Sparse:
        return equation.matrix(stiffness.integrities)

    factor = create(backend, True, Layout(points, prefix="field_"))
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
        elif backend.startswith(PETSC):
            factor = create(PETSC, True, Layout(definite=False, prefix="field_"))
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

    def solve_among(self, free: Indices, matrix: Sparse, rhs: Array) -> Array:
        self.factorise_among(free, matrix)
        return self.solve(rhs)
