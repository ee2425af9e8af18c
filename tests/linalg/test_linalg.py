import numpy as np
import pytest
import scipy.sparse

from ifsim.linalg.choice import choose, create, unavailable
from ifsim.linalg.factor import Singular
from ifsim.linalg.kernels import add_combination
from ifsim.linalg.krylov import minimal_residual
from ifsim.linalg.subspace import RecycledSubspace


def laplacian(size):
    line = scipy.sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(size, size))
    return scipy.sparse.csr_array(scipy.sparse.kronsum(line, line))


@pytest.mark.parametrize("backend", ["pardiso", "cholmod", "superlu", "multigrid"])
def test_back_ends_follow_new_values_and_new_patterns(backend):
    if reason := unavailable(backend):
        pytest.skip(reason)
    factor = create(backend, symmetric=True)
    for matrix in (laplacian(40), 3e12 * laplacian(40), laplacian(30)):
        exact = np.random.default_rng(0).standard_normal(matrix.shape[0])
        factor.update(matrix)
        assert np.allclose(factor.solve(matrix @ exact), exact, atol=1e-8)
    with pytest.raises(Singular):
        factor.update(0 * laplacian(30))


@pytest.mark.parametrize(("start", "stop"), [(0, 1), (3, 2051), (100, 5000)])
def test_a_combination_of_rows_fills_its_own_range_alone(start, stop):
    random, out = np.random.default_rng(1), np.zeros(5000)
    rows, weights = (random.standard_normal(shape, dtype=np.float32) for shape in ((7, 5000), 7))
    vector = random.standard_normal(5000)
    add_combination(start, stop, vector, -2.5, weights, rows, out)
    assert np.allclose(out[start:stop], (vector - 2.5 * weights @ rows)[start:stop], atol=1e-5)
    assert not out[:start].any() and not out[stop:].any()


def test_auto_picks_by_size_and_dimension():
    pytest.importorskip("pyamg")
    assert [
        choose("auto", size, dimension) == "multigrid" for size, dimension in ((500_000, 2), (5_000, 3), (500_000, 3))
    ] == [False, False, True]


def test_recycling_saves_krylov_steps():
    random = np.random.default_rng(0)
    matrix = np.eye(200) + random.standard_normal((200, 12)) @ random.standard_normal((12, 200)) / 30
    memory, counts = RecycledSubspace(24), []
    for _ in range(3):
        calls, rhs = [], random.standard_normal(200)
        solution, left = minimal_residual(
            lambda v, calls=calls: calls.append(1) or matrix @ v, np.copy, rhs, 1e-4, 50, memory
        )
        assert (
            np.linalg.norm(matrix @ solution - rhs) == pytest.approx(left * np.linalg.norm(rhs), abs=1e-9)
            and left <= 1e-4
        )
        counts.append(len(calls))
    assert counts[2] < 0.7 * counts[0]
