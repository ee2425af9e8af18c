"""Linear constraints solved for their dependent degrees of freedom."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from ifsim.model.multipoint import Equation

Combination = dict[int, float]


@dataclass(frozen=True)
class Elimination:
    """`dependent` gives dofs in terms of independent ones.

    `leftover` has, by equation, ties of prescribed dofs only.
    """

    dependent: dict[int, Combination]
    leftover: dict[int, Combination]


def eliminate(equations: Sequence[Equation], prescribed: set[int], means: Sequence[Equation] = ()) -> Elimination:
    """Sparse Gaussian elimination. The first term of an equation is its pivot unless it is prescribed or tiny.

    `means` are further equations, whose coefficients are of one unit, so that a small one makes a poor pivot.
    """
    dependent: dict[int, Combination] = {}
    users: dict[int, set[int]] = defaultdict(set)
    leftover = {}
    for index, equation in enumerate([*equations, *means]):
        terms = _substituted(equation, dependent)
        candidates = {dof: abs(value) for dof, value in terms.items() if dof not in prescribed}
        if not candidates:
            if terms:
                leftover[index] = terms
            continue
        small = (1e-6 if index < len(equations) else 1e-2) * max(candidates.values())
        # A pivot that few others depend on keeps a long chain of equations linear in time.
        pivot = min((dof for dof, size in candidates.items() if size >= small), key=lambda dof: len(users[dof]))
        coefficient = terms.pop(pivot)
        dependent[pivot] = {dof: -value / coefficient for dof, value in terms.items()}
        for dof in [*users.pop(pivot), pivot]:
            if dof != pivot:
                dependent[dof] = _substituted(tuple(dependent[dof].items()), dependent)
            for independent in dependent[dof]:
                users[independent].add(dof)
    return Elimination(dependent, leftover)


def _substituted(terms: Equation, dependent: dict[int, Combination]) -> Combination:
    sums: Combination = defaultdict(float)
    sizes: Combination = defaultdict(float)
    for dof, coefficient in terms:
        for independent, weight in dependent.get(dof, {dof: 1.0}).items():
            sums[independent] += coefficient * weight
            sizes[independent] += abs(coefficient * weight)
    return {dof: value for dof, value in sums.items() if abs(value) > 1e-10 * sizes[dof]}
