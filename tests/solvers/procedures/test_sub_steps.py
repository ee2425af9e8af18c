"""Damped sub-steps on a bar with one weak element, whose states are known in closed form."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import BRITTLE, edited, model_of, run, write
from pytest import approx

import ifsim
from ifsim.fem.state import State
from ifsim.solvers.analysis import Analysis
from ifsim.solvers.equilibrium.problems import LoadControl
from ifsim.solvers.iterations.convergence import NoConvergence
from ifsim.solvers.procedures.nonsmooth.damped_newton import DampedNewton, Scales
from ifsim.solvers.procedures.nonsmooth.damping import Damping
from ifsim.solvers.procedures.nonsmooth.sub_steps import sub_steps

# At this dilation a crack does not change its width, so the stress is uniaxial.
CRACK = edited(BRITTLE, "35\n", "56.3, 0.0001\n")
# The crack's stress falls from 3 to 0.03 over an opening of 0.066. A bar longer than 667 snaps back.
BAR = (
    "*Parameter\nlength = 200\nend = 0.04\n"
    '*Grid, type=CPS4, size=20, elset=Body\nadd, 0, 0, <length>, 20\n*Elset, elset=Weak, where="x < 20"\n'
    '*Elset, elset=Rest, where="x > 20"\n*Solid Section, elset=Weak, material=M\n'
    "*Solid Section, elset=Rest, material=S\n"
    '*Nset, nset=Left, where="x = 0"\n*Nset, nset=Right, where="x = <length>"\n'
    '*Nset, nset=Pin, where="x = 0 and y = 0"\n'
    f"*Material, name=M\n*Elastic\n30000, 0\n{CRACK}*Material, name=S\n*Elastic\n30000, 0\n"
    "*Boundary\nLeft, 1\nPin, 2\n*Step\n*Static\n*Boundary\nRight, 1, 1, <end>\n*End Step\n"
)


def from_rest(**parameters):
    """The problem of the whole step, its elastic guess, and an iteration."""
    analysis = Analysis(model_of(BAR, **parameters))
    stepper = analysis.open_step()
    system, rest = stepper.system, analysis.state
    guess = stepper.secant_guess(system, 1.0)
    newton = DampedNewton(stepper.solver, rest.displacement, Scales(30.0, 60.0, 1.0), lambda: None)
    return lambda state: LoadControl(system, state, 1.0, np.zeros(len(guess))), rest, guess, newton


def stress(trial):
    return trial.state.force[trial.state.force > 0].max() / 10


def test_newton_finds_the_root_on_the_softening_line():
    problem_from, rest, guess, newton = from_rest()
    problem = problem_from(rest)
    iterate, damping = newton.solve(problem, problem.evaluate(guess), Damping())
    exact = 3 * (1 - 0.04 / (0.2 / 3)) / (1 - 3 * 200 / 30000 / (0.2 / 3))
    assert not damping and stress(newton.polished(problem, iterate.trial, 1.0)) == approx(exact, rel=1e-4)


def test_damping_holds_an_elastic_bar_back_by_its_share():
    problem_from, rest, exact, newton = from_rest(end=0.001)
    problem = problem_from(rest)
    start = problem.evaluate(problem.system.impose(0 * exact, exact[problem.system.unknowns.prescribed]))
    newton.scales = Scales(1e-3, 1e-3, 1.0)
    iterate, _ = newton.solve(problem, start, Damping(3.0))
    assert iterate.trial.vector - start.vector == approx((exact - start.vector) / 4, abs=1e-12)


def test_only_converged_states_become_history(monkeypatch):
    problem_from, rest, guess, newton = from_rest(length=1000, end=0.11)
    onward, bases = State.onward, []

    def watched(state, *arguments):
        bases.append(state.responses)
        return onward(state, *arguments)

    monkeypatch.setattr(State, "onward", watched)
    steps = list(sub_steps(problem_from, rest, guess, Damping(), newton, 0.1))
    converged = [rest.responses, *(step.trial.state.responses for step in steps)]
    assert len(steps) > 3 and all(any(base is known for known in converged) for base in bases)
    assert stress(steps[-1].trial) == approx(0.03, rel=0.02)


def test_an_iteration_that_fails_says_why():
    problem_from, rest, guess, newton = from_rest()
    problem = problem_from(rest)
    with pytest.raises(NoConvergence, match="diverged"):
        newton.solve(problem, problem.evaluate(np.nan * guess), Damping())


def test_the_history_has_the_energy_that_a_jump_sets_free():
    history = run(BAR, length=2000, end=0.21).history
    stored, fracture = 3**2 / (2 * 30000) * 2000 * 20, (0.1 + 0.03 * (0.21 - 0.066)) * 20
    assert history["Right.RF1"].max() == approx(60, rel=1e-6) and history["Right.RF1"][-1] == approx(0.6, rel=0.02)
    assert history["dissipation"][-1] == approx(fracture, rel=0.05) and not history["imbalance"].any()
    assert history["jump_energy"][-1] == approx(stored - fracture, rel=0.1)


def test_a_smooth_path_sets_nothing_free():
    history = run(BAR).history
    assert history["dissipation"][-1] > 0.5 and history["jump_energy"][-1] < 1e-4


def test_the_limit_on_iterations_acts():
    problem_from, rest, guess, newton = from_rest()
    newton.solver, problem = replace(newton.solver, iterations=1), problem_from(rest)
    newton.scales = Scales(1e-6, 1e-6, 1.0)
    with pytest.raises(NoConvergence, match="did not converge in 1 iteration"):
        newton.solve(problem, problem.evaluate(guess), Damping())


def test_an_increment_that_cannot_be_balanced_ends_the_run(monkeypatch):
    monkeypatch.setattr("ifsim.solvers.procedures.nonsmooth.sub_steps._MOST_SUB_STEPS", 2)
    results = ifsim.run(write(BAR), {"length": 2000, "end": 0.21}, output="out")
    assert results.status == "stopped" and "did not come to rest in 2 sub-steps" in results.summary["reason"]
    assert results.history["Right.RF1"][-1] == approx(60, rel=1e-6)
