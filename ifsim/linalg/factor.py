"""What every linear solver offers."""

from typing import Any, NamedTuple, Protocol

from ifsim.arrays import Array

Sparse = Any
"""A SciPy sparse matrix in CSR form."""


class Singular(Exception):
    """The matrix cannot be factorised."""


class Unsolved(Singular):
    """An iterative solve has not reached its tolerance. The `reason` says which, and `last` is how far it came."""

    def __init__(self, reason: str, last: Array) -> None:
        super().__init__(reason)
        self.last = last


class NearNullSpace(NamedTuple):
    """Unknown i is entry `slots[i]` of a vector in blocks of `width`. `modes` (unknowns, count) cost no energy."""

    width: int
    slots: Array
    modes: Array


class Layout(NamedTuple):
    """What a back end may know beside the matrix. `single_precision` is enough where it only preconditions."""

    points: Array | None = None
    near_null_space: NearNullSpace | None = None
    single_precision: bool = False
    definite: bool = True
    prefix: str = ""
    """Of the options that PETSc takes for it."""


class Factor(Protocol):
    def update(self, matrix: Sparse) -> None:
        """Factorise `matrix`, reusing the analysis of an earlier one with the same pattern."""

    def solve(self, rhs: Array, tolerance: float = 1e-12) -> Array:
        """A direct solver ignores `tolerance`. An iterative one raises Unsolved if it cannot reach it."""
