import numpy as np
import pytest
import scipy.sparse
from scipy.spatial import Delaunay

from ifsim.linalg import choice, frontal
from ifsim.linalg.choice import choose, create
from ifsim.linalg.dissection import dissect
from ifsim.linalg.factor import Layout, Singular
from ifsim.linalg.frontal import BadlyCut, Frontal
from ifsim.machine import parallel


def springs(pairs, size, shift=1e-3):
    pairs = np.reshape(pairs, (-1, 2)).astype(int)
    weights = np.random.default_rng(1).uniform(0.5, 2, len(pairs))
    links = scipy.sparse.csr_array((weights, pairs.T), (size, size))
    links = links + links.T
    return (scipy.sparse.diags_array(links.sum(axis=1) + shift) - links).tocsr()


def edges(points):
    corners = Delaunay(points).simplices
    return np.concatenate([corners[:, [a, b]] for a in range(corners.shape[1]) for b in range(a)])


def grid(side):
    """Of squares, each of whose corners are all linked."""
    line = scipy.sparse.diags_array([1.0, 1.0, 1.0], offsets=[-1, 0, 1], shape=(side, side))
    pairs = np.column_stack(scipy.sparse.triu(scipy.sparse.kron(line, line, "csr"), 1).nonzero())
    return springs(pairs, side**2), np.column_stack(np.divmod(np.arange(side**2), side)).astype(float)


def error(factor, matrix):
    exact = np.random.default_rng(2).standard_normal(matrix.shape[0])
    factor.update(matrix)
    return np.abs(factor.solve(matrix @ exact) - exact).max()


@pytest.mark.parametrize("seed", range(40))
def test_any_graph_with_any_points_is_solved(seed, monkeypatch):
    """Loose parts, coincident points and links between distant ones, in a tree of many branches."""
    monkeypatch.setattr(frontal, "_BRANCH", 200)
    monkeypatch.setattr(frontal, "_most_fill", lambda *_: np.inf)
    random = np.random.default_rng(seed)
    size = seed + 1 if seed < 10 else int(random.integers(20, 600))
    points = random.uniform(size=(size, 2 + seed % 2))
    pairs = random.integers(size, size=(size // 20, 2))
    if seed >= 10:
        pairs = np.vstack([pairs, random.permutation(edges(points))[: int(random.integers(size, 6 * size))]])
    if seed % 5 == 0:
        pairs = np.vstack([pairs, np.column_stack([np.zeros(size), np.arange(size)])])
    points = points.round(int(random.integers(0, 4))) * (seed % 7 > 0)
    assert error(Frontal(points), springs(pairs, size)) < 1e-9


def test_it_follows_new_values_and_new_patterns():
    matrix, points = grid(30)
    factor = Frontal(points)
    for each in (matrix, 3e30 * matrix, 1e-30 * matrix, springs(edges(points), len(points))):
        assert error(factor, each) < 1e-10


def test_round_off_on_one_side_of_the_diagonal_does_no_harm():
    matrix, points = grid(30)
    places = np.random.default_rng(0).integers(len(points), size=(2, 40))
    assert error(Frontal(points), matrix + scipy.sparse.csr_array((np.full(40, 1e-18), places), matrix.shape)) < 1e-10


def test_a_rough_factor_preconditions_where_single_precision_would_fail():
    size = 2000
    beam = scipy.sparse.diags_array([1.0, -4, 6, -4, 1], offsets=range(-2, 3), shape=(size, size), format="csr")
    points = np.column_stack([np.arange(size), np.zeros(size)])
    factor, load = Frontal(points, single_precision=True), np.ones(size)
    factor.update(beam)  # Its condition is 5e11.
    places = np.arange(1, size + 1)
    exact = places * (places + 1.0) * (size + 1 - places) * (size + 2 - places) / 24
    assert 1e-9 < np.abs(factor.solve(load) / exact - 1).max() < 0.01


def test_a_matrix_that_is_not_definite_is_refused_unless_it_may_be():
    matrix, points = grid(20)
    indefinite = (matrix - 0.3 * scipy.sparse.eye_array(len(points))).tocsr()
    assert error(Frontal(points, definite=False), indefinite) < 1e-9
    for factor, bad in ((Frontal(points), indefinite), (Frontal(points, definite=False), 0 * matrix)):
        with pytest.raises(Singular):
            factor.update(bad)


def test_threads_change_no_bit(monkeypatch):
    (matrix, points), solutions = grid(220), []
    for count in (1, 3):
        monkeypatch.setattr(parallel, "_threads", count)
        monkeypatch.setattr(parallel, "_SMALLEST_SHARE", 1000)
        factor = Frontal(points)
        factor.update(matrix)
        solutions.append(factor.solve(points[:, 0].copy()))
    assert np.array_equal(*solutions) and np.allclose(matrix @ solutions[0], points[:, 0], atol=1e-7)


@pytest.mark.parametrize("hub", [False, True])
def test_the_fill_is_that_of_nested_dissection(hub):
    """George's count for a grid is 7.75 n log2(side) at most. A band would have n side."""
    matrix, points = grid(128)
    if hub:
        spokes = np.column_stack([np.full(500, len(points) - 1), np.arange(0, 16000, 32)])
        matrix = matrix + springs(spokes, len(points))
    _, fronts = dissect(matrix.indptr, matrix.indices, points)
    counts, sizes = np.diff(fronts.pivots), np.diff(fronts.first)
    assert (counts * sizes - counts * (counts - 1) // 2).sum() < 7.75 * len(points) * 7


def test_a_library_takes_a_mesh_that_straight_cuts_do_not_suit():
    matrix, points = grid(100)
    turned = points * [1, 1e-3] @ [[0.92, 0.39], [-0.39, 0.92]]
    with pytest.raises(BadlyCut):
        Frontal(turned).update(matrix)
    assert error(create("frontal", True, Layout(turned)), matrix) < 1e-9


@pytest.mark.parametrize(
    ("unknowns", "dimension", "threads", "library", "expected"),
    [
        (500, 2, 2, "pardiso", "pardiso"),
        (50_000, 2, 16, "pardiso", "frontal"),
        (50_000, 3, 2, "pardiso", "frontal"),
        (50_000, 3, 16, "pardiso", "pardiso"),
        (50_000, 3, 16, "superlu", "frontal"),
    ],
)
def test_where_auto_picks_it(monkeypatch, unknowns, dimension, threads, library, expected):
    monkeypatch.setattr(parallel, "_threads", threads)
    monkeypatch.setattr(choice, "_best_direct", lambda: library)
    assert choose("auto", unknowns, dimension) == expected
