"""A solve within an iteration that ends unconverged fails the increment, with its own reason."""

import numpy as np
import pytest
from helpers import concrete_block, edited, run

from ifsim.linalg.krylov import conjugate_gradients

PULLED = ["*Static, direct\n0.25, 1\n*Boundary\ny1, 2, 2, 0.004"]


@pytest.mark.parametrize(("most", "converged"), [(4, False), (5, True)])
def test_conjugate_gradients_tell_whether_they_converged(most, converged):
    diagonal = np.arange(1.0, 6)
    solution, done = conjugate_gradients(lambda x: diagonal * x, lambda x: x, np.ones(5), 1e-10, most)
    assert done == converged == np.allclose(solution, 1 / diagonal, 1e-8)


def test_a_phase_field_that_is_not_solved(monkeypatch):
    deck = concrete_block("CPS4", PULLED, "*Cracking, strength=3, energy=0.1\n*Phase Field, length=5\n", 2, 10)
    assert run(deck).status == "completed"
    monkeypatch.setattr("ifsim.solvers.iterations.bounded._MOST", 0)
    results = run(deck)
    assert results.status == "stopped" and "the phase field's equation did not converge" in results.summary["reason"]


def test_multigrid_that_runs_out_of_cycles(monkeypatch):
    pytest.importorskip("pyamg")
    deck = concrete_block(
        "CPS4",
        PULLED,
        "*Damage, law=mazars, alpha=0.7, beta=1e4, threshold=1e-4\n*Nonlocal, length=0.2\n*Solver, linear=multigrid\n",
        0.02,
    )
    deck = edited(deck, "0.004", "0.00005")
    assert run(deck).status == "completed"
    monkeypatch.setattr("ifsim.linalg.multigrid._MOST_CYCLES", 2)
    results = run(deck)
    assert results.status == "stopped" and "multigrid did not converge in 2 cycles" in results.summary["reason"]
