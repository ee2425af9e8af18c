"""All that an iteration may ask of the equations residual(vector) = 0."""

from typing import Protocol, TypeVar

from ifsim.arrays import Array
from ifsim.linalg.krylov import Operator
from ifsim.linalg.subspace import RecycledSubspace


class Iterate(Protocol):
    @property
    def vector(self) -> Array: ...

    @property
    def residual(self) -> Array: ...

    @property
    def norm(self) -> float:
        """Of the residual."""

    @property
    def forces(self) -> float:
        """The size of the terms that the residual is the difference of."""

    @property
    def nonlinear(self) -> bool:
        """Whether the equations are, here."""

    @property
    def turns(self) -> bool:
        """Whether it has finite rotations, which no straight step follows."""

    @property
    def closed(self) -> Array:
        """Which of its inequalities hold as equations, if it has any."""


AnyIterate = TypeVar("AnyIterate", bound=Iterate)


class Problem(Protocol[AnyIterate]):
    @property
    def subspace(self) -> RecycledSubspace:
        """How the tangent has answered in earlier iterations."""

    @property
    def direct(self) -> bool:
        """Whether its matrices may be factorised. If not, they are too large."""

    def evaluate(self, vector: Array) -> AnyIterate: ...

    def tangent(self, iterate: AnyIterate) -> Operator: ...

    def preconditioner(self, iterate: AnyIterate) -> Operator:
        """From a residual to a change of the vector. It is that of the secant stiffness, and may be stale."""

    def tangent_inverse(self, iterate: AnyIterate) -> Operator: ...


class ShiftedProblem(Protocol[AnyIterate]):
    """One whose steps have the size of its residuals, so that the product of the two is a work."""

    def moved(self, iterate: AnyIterate, step: Array) -> AnyIterate: ...

    def motion(self, step: Array) -> Array:
        """The change of the vector."""

    def tangent(self, iterate: AnyIterate) -> Operator:
        """Of a motion."""

    def secant(self, iterate: AnyIterate) -> Operator:
        """A positive definite operator on steps."""

    def secant_preconditioner(self, iterate: AnyIterate) -> Operator: ...
