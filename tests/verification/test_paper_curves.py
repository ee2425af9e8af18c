"""The paper's three problems against curves on which independent programs agree."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import BENCHMARKS, SHARED, edited, model_of, run, solve

from ifsim.deck.build import read_deck
from ifsim.linalg.choice import unavailable

MESHES = {
    "snt_m1_quad": {"h": 5, "element": "CPE8"},
    "snt_m2_linear": {},
    "snt_m2_quad": {"element": "CPE8"},
    "snt_m3_quad": {"h": 2, "element": "CPE8"},
    "snt_m4_linear": {"h": 1.25},
    "dnt_coarse": {"h": 5, "element": "CPE8"},
    "dnt_intermediate": {"h": 1.25},
    "dnt_fine": {},
    "sns_coarse": {"mesh": str(SHARED / "meshes" / "sns_coarse.inp")},
    "sns_fine": {"mesh": str(SHARED / "meshes" / "sns_fine.inp")},
}
DECKS = {"snt": "single_notch_tension", "dnt": "double_notch_tension", "sns": "single_notch_shear"}


def assert_matches(name, *columns):
    reference = np.loadtxt(BENCHMARKS / "reference" / f"{name}.csv", delimiter=",", skiprows=1)
    for values, expected in zip(columns, reference.T[1:]):
        assert np.abs(values - expected).max() < 1e-5 * expected.max()


def check(name, **settings):
    if name.startswith("sns") and not SHARED.exists():
        pytest.skip("the published shear meshes are not here")
    model = read_deck(BENCHMARKS / f"{DECKS[name[:3]]}.inp", MESHES[name]).model
    (step,) = model.steps
    _, increments = solve(replace(model, steps=(replace(step, solver=replace(step.solver, **settings)),)))
    top = 2 * model.node_sets["Top"] + (not name.startswith("sns"))
    rows = [
        (i.reactions[top].sum(), i.solution.state.field_at_points.max(), i.solution.state.degradation)
        for i in increments
    ]
    assert_matches(name, *np.transpose(rows))


@pytest.mark.parametrize(
    ("name", "solver"),
    [
        pytest.param(name, solver, marks=[pytest.mark.slow] * name.endswith("fine"))
        for name in MESHES
        for solver in ("monolithic", "staggered")
    ],
)
@pytest.mark.usefixtures("all_cores")
def test_all_ten_meshes(name, solver):
    check(name, type=solver)


@pytest.mark.parametrize("linear", ["pardiso", "superlu", "cholmod", "multigrid"])
def test_the_other_back_ends(linear):
    if reason := unavailable(linear):
        pytest.skip(reason)
    check("snt_m2_linear", linear=linear)


def test_modified_newton():
    check("dnt_coarse", newton="modified")


def test_the_published_algorithm():
    check("snt_m1_quad", preset="paper")


@pytest.mark.slow
@pytest.mark.parametrize("settings", [{"type": "staggered"}, {"newton": "modified"}, {"linear": "superlu"}])
@pytest.mark.parametrize("name", ["snt_m2_linear", "dnt_coarse", "sns_coarse"])
def test_the_published_algorithm_in_all_forms(name, settings):
    check(name, preset="paper", **settings)


def test_a_slab_in_plane_strain_gives_the_2d_curve():
    deck = (BENCHMARKS / "single_notch_tension.inp").read_text()
    slab = 'add, 0, 0, 0, 100, 100, 1\n*Nset, nset=All, where="z >= 0"'
    history = run(
        edited(deck, "add, 0, 0, 100, 100", slab, "Corner, 1\n", "Corner, 1\nAll, 3\n"), element="C3D8"
    ).history
    assert_matches("snt_m2_linear", history["Top.RF2"], history["max_nonlocal_strain"], history["max_damage"])


def test_triangles_and_quadrilaterals_mix():
    deck = (BENCHMARKS / "single_notch_tension.inp").read_text()
    model = model_of(
        edited(
            deck,
            "add, 0, 0, 100, 100",
            "add, 0, 0, 100, 5\n*Grid, type=CPE6, size=<h>, elset=Plate\nadd, 0, 5, 100, 100",
        ),
        element="CPE8",
    )
    assert len(model.mesh.blocks) == 2
    assert solve(model)[1][-1].reactions[2 * model.node_sets["Top"] + 1].sum() == pytest.approx(1.9207753, rel=5e-4)
