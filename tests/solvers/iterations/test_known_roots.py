"""Each iteration by itself, on a few equations whose roots are known."""

from dataclasses import dataclass

import numpy as np
import pytest
import scipy.sparse
from pytest import approx

from ifsim.linalg.factor import Unsolved
from ifsim.linalg.subspace import RecycledSubspace
from ifsim.solvers.iterations.bounded import minimised
from ifsim.solvers.iterations.convergence import Convergence, NoConvergence
from ifsim.solvers.iterations.fixed_point import anderson, fixed_point
from ifsim.solvers.iterations.newton import newton, shifted_newton

COUNT = 12
CHAIN = 2 * np.eye(COUNT) - np.eye(COUNT, k=1) - np.eye(COUNT, k=-1)
ROOT = np.sin(np.arange(COUNT))


@dataclass
class Iterate:
    vector: np.ndarray
    residual: np.ndarray
    forces: float = 1.0
    nonlinear: bool = True
    closed, turns = np.zeros(0), False

    @property
    def norm(self):
        return float(np.linalg.norm(self.residual))


class Equations:
    direct = True

    def __init__(self, residual, jacobian, stiffness):
        self._residual, self._jacobian, self._stiffness = residual, jacobian, stiffness
        self.subspace, self.factorisations = RecycledSubspace(20), 0

    def evaluate(self, vector):
        return Iterate(vector, self._residual(vector))

    def tangent(self, iterate):
        return lambda change: self._jacobian(iterate.vector) @ change

    def preconditioner(self, iterate):
        return lambda residual: np.linalg.solve(self._stiffness, residual)

    secant_preconditioner = preconditioner

    def tangent_inverse(self, iterate):
        self.factorisations += 1
        return lambda residual: np.linalg.solve(self._jacobian(iterate.vector), residual)

    def secant(self, iterate):
        return lambda step: self._stiffness @ step

    def motion(self, step):
        return step

    def moved(self, iterate, step):
        return self.evaluate(iterate.vector + step)


def springs():
    """A chain of springs on a foundation that softens."""
    load = CHAIN @ ROOT + np.tanh(ROOT)
    return Equations(
        lambda x: CHAIN @ x + np.tanh(x) - load, lambda x: CHAIN + np.diag(np.cosh(x) ** -2), CHAIN + np.eye(COUNT)
    )


def solved(iteration, problem, start, most=200, **limits):
    convergence = Convergence(1e-10, most, start, **limits)
    return iteration(problem, problem.evaluate(start), convergence).vector, convergence.rows


@pytest.mark.parametrize(("iteration", "most"), [(newton, 8), (anderson, 20), (shifted_newton, 15), (fixed_point, 40)])
def test_each_finds_the_root_at_its_own_pace(iteration, most):
    found, rows = solved(iteration, springs(), np.zeros(COUNT))
    assert found == approx(ROOT, abs=1e-9) and len(rows) <= most


def test_acceleration_saves_most_sweeps_where_they_are_slow():
    def sweeps(iteration):
        problem = Equations(lambda x: CHAIN @ (x - ROOT), None, 4 * np.eye(COUNT))
        found, rows = solved(iteration, problem, np.zeros(COUNT), most=5000)
        assert found == approx(ROOT, abs=1e-6)
        return len(rows)

    assert sweeps(anderson) < sweeps(fixed_point) / 5


def test_the_line_search_saves_newton_from_overshooting():
    """From beyond 1.39, whole steps diverge."""
    problem = Equations(lambda x: np.arctan(x - 1), lambda x: np.diag(1 / (1 + (x - 1) ** 2)), np.eye(1))
    assert solved(newton, problem, np.array([5.0]))[0] == approx([1], abs=1e-9)


def test_newton_factorises_the_tangent_where_the_krylov_iteration_stagnates():
    cycle = np.roll(np.eye(100), 1, axis=0)
    problem = Equations(lambda x: cycle @ x - np.eye(100)[0], lambda x: cycle, np.eye(100))
    assert solved(newton, problem, np.zeros(100))[0] == approx(np.eye(100)[-1]) and problem.factorisations == 1


def test_only_the_shifted_iteration_leaves_an_unstable_root():
    """A double well, with its minima at -1 and 1."""
    problem = Equations(lambda x: x**3 - x, lambda x: np.diag(3 * x**2 - 1), np.eye(1))
    assert solved(newton, problem, np.array([0.1]))[0] == approx([0], abs=1e-9)
    assert solved(shifted_newton, problem, np.array([0.1]))[0] == approx([1], abs=1e-9)


@pytest.mark.parametrize("iteration", [newton, anderson, shifted_newton, fixed_point])
def test_each_fails_with_a_reason(iteration):
    with pytest.raises(NoConvergence, match="did not converge in 2 iterations"):
        solved(iteration, springs(), np.zeros(COUNT), most=2)
    rootless = Equations(lambda x: 2 + np.sin(x), lambda x: np.diag(np.cos(x)), np.eye(1))
    with pytest.raises(NoConvergence, match="stalled"):
        solved(iteration, rootless, np.zeros(1), patience=5)


@dataclass
class Obstacle:
    """A string of unit tension under a uniform `load`, with its ends at 0."""

    values: np.ndarray
    load: float
    scale = np.ones(COUNT)

    @property
    def energy(self):
        return self.values @ (CHAIN @ self.values / 2 - self.load)

    @property
    def gradient(self):
        return CHAIN @ self.values - self.load

    def moved(self, values):
        return Obstacle(values, self.load)

    def hessian(self, free, convex=False):
        return scipy.sparse.csr_array(CHAIN[np.ix_(free, free)])


def exactly(free, matrix, rhs):
    return np.linalg.solve(matrix.toarray(), rhs)


def test_the_bounded_iteration_stops_at_either_bound():
    """Under this load the parabola from each end meets the upper bound at the fourth node, and the force there is 0."""
    lowest, nodes = np.zeros(COUNT), np.minimum(np.arange(1, COUNT + 1), np.arange(COUNT, 0, -1))
    parabola = np.where(nodes < 4, 1 - (4 - nodes) * (5 - nodes) / 20, 1)
    assert minimised(Obstacle(lowest, 0.1), lowest, exactly).values == approx(parabola)
    assert minimised(Obstacle(parabola, -1.0), lowest, exactly).values == approx(lowest)


def test_the_bounded_iteration_reports_a_failure():
    with pytest.raises(Unsolved, match="did not converge"):
        minimised(Obstacle(np.zeros(COUNT), 0.1), np.zeros(COUNT), lambda free, matrix, rhs: -rhs)
