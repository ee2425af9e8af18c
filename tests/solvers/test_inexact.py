"""Adaptive increments that are solved only as closely as their own error deserves."""

from itertools import islice

import numpy as np
import pytest
from helpers import edited, model_of, run, solve
from panel import LOCALIZING, PANEL, PHASE, gap

from ifsim.fem.change import severity
from ifsim.solvers.analysis import Analysis

FINE = {"h": 1.6, "lift": 0.05}


@pytest.mark.parametrize(
    ("deck", "solver"),
    [
        (PANEL, "monolithic"),
        (edited(LOCALIZING, "*Static", "*Static, riks, stop load=0.9"), "monolithic"),
        pytest.param(LOCALIZING, "staggered", marks=pytest.mark.slow),
        pytest.param(PHASE, "monolithic", marks=pytest.mark.slow),
    ],
    ids=["gradient", "riks", "staggered", "phase"],
)
def test_the_curve_stays_and_the_solves_fall(deck, solver):
    inexact, exact = (
        run(edited(deck, "*Boundary", f"*Solver, type={solver}{option}\n*Boundary"), f"out{len(option)}", **FINE)
        for option in ("", ", tolerance=1e-6")
    )
    assert gap(inexact, exact) < 2e-3 and inexact.summary["solves"] < 0.85 * exact.summary["solves"]
    history, curve = inexact.history, inexact.curve
    stored = curve["load"] * curve["displacement"] / 2
    assert history["external_work"] == pytest.approx(stored + history["dissipation"], rel=2e-3)


@pytest.mark.parametrize("static", ["*Static", "*Static, riks, stop load=0.5"])
def test_what_an_inexact_increment_left_undone_is_no_snap_back(static):
    analysis = Analysis(model_of(edited(LOCALIZING, "*Static", static), h=1.6, lift=0.1))
    increments, states = analysis.increments(), []
    while not states or states[-1].reach < 0.09:
        next(increments)
        states.append(analysis.state)
    # The field lags at the crack's tip, so any increment, however short, adds more than the damage increment there.
    stepper, earlier, last = analysis.stepper, states[-8], states[-1]
    tip = np.argsort(np.where(earlier.field < 1e-4, last.field, 0))[-2:]
    field = last.field.copy()
    field[tip] = earlier.field[tip]
    analysis.state = stepper.state = stepper.system.evaluate(np.append(last.displacement, field), earlier)
    assert severity(analysis.state, last).damage > 0.15
    times = [analysis.progress.loading_time] + [analysis.progress.loading_time for _ in islice(increments, 12)]
    assert len(times) == 13 and np.diff(times).min() > 0 and not analysis.progress.warnings


@pytest.mark.parametrize(
    ("lines", "inexact"),
    [
        ("*Static", True),
        ("*Static, riks\n*Solver, type=staggered", True),
        ("*Static\n*Solver, tolerance=1e-6", False),
        ("*Static\n*Solver, preset=paper", False),
        ("*Static, direct\n0.1, 1", False),
    ],
)
def test_a_stated_tolerance_and_fixed_increments_stay_exact(lines, inexact):
    assert Analysis(model_of(edited(PANEL, "*Static", lines), **FINE)).open_step().system.inexact is inexact


def test_the_kept_matrices_are_those_of_the_state():
    analysis, _ = solve(model_of(LOCALIZING))
    domain, integrities = analysis.domain, analysis.state.secant.integrities
    assert np.isnan(domain.secant_forces([np.nan * each for each in integrities], np.ones(domain.size))).all()
    random = np.random.default_rng(0)
    motion, field = random.standard_normal(domain.size), random.standard_normal(domain.field.size)
    forces = sum(r.secant_forces(i, domain.by_node(motion), domain.size) for r, i in zip(domain.regions, integrities))
    assert domain.secant_forces(integrities, motion) == pytest.approx(forces, abs=1e-12 * np.abs(forces).max())
    (region,), (interaction,) = domain.field.regions, domain.field.interactions
    matrix = domain.field.assembled([1.0], [region.table(interaction(1 - integrities[0])[0])])
    assert analysis.state.degradation > 0.5
    assert domain.field.product(integrities, field) == pytest.approx(matrix @ field, abs=1e-10)
