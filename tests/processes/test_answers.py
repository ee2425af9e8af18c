"""Several processes give what one gives."""

import numpy as np
import pytest
from helpers import BENCHMARKS, BRITTLE, NOTCH, ROOT, SHARED, edited, needs_torch, run
from launcher import needs_petsc, run_on
from pytest import approx
from seated_beam import BAND, BARS, GRADIENT, ONE_LINE, beam, tolerance_of

pytestmark = needs_petsc
COUPLING = (
    '*Node, nset=Point\n9999, 150, 90\n*Surface, name=Lid, where="y = 75"\n'
    "*Coupling, constraint name=C, ref node=Point, surface=Lid\n*Kinematic\n"
)
CASES = {
    "phase field": beam(f"{BAND}\n*Phase Field, length=25"),
    "plasticity with bars": beam(BRITTLE, "*Nset, nset=Pin", BARS, '"CPS4"', '"CPS4R"', "-0.1", "-0.06"),
    "crack band": beam(BAND),
    "quadratic crack band": beam(BAND, '"CPS4"', '"CPS6"', "-0.1", "-0.05"),
    "quadratic phase field": beam(f"{BAND}\n*Phase Field, length=25", '"CPS4"', '"CPS8"', "-0.1", "-0.05"),
    "localizing": beam(f"{GRADIENT}, type=localizing"),
    "staggered": beam(GRADIENT, "*Step", "*Step\n*Solver, type=staggered"),
    "riks": beam(GRADIENT, "*Static", "*Static, riks, stop load=0.9"),
    "stabilized": beam(BAND, "*Static", "*Static, stabilize"),
    "fixed cracks": beam("", "*Elastic\n30000, 0.2\n", "*Concrete Grade, class=C30/37, aggregate=16, units=mm"),
    "refined at the start": beam(
        GRADIENT,
        "*Cut",
        '*Elset, elset=Middle, where="abs(x - 155) < 30 and y < 50"\n*Refine, elset=Middle, size=5, at=start\n*Cut',
    ),
    "multigrid": beam(GRADIENT, "*Step", "*Step\n*Solver, linear=multigrid"),
    "pretrained": beam(f"{BAND}\n*Phase Field, length=25", "*Step", ONE_LINE),
    "pretrained, localizing": beam(f"{GRADIENT}, type=localizing", "*Step", ONE_LINE),
    "a coupling under a force": beam(
        BRITTLE,
        *("*Cut", f"{COUPLING}*Cut", "*Static", "*Static, stop load=0.9"),
        *("Jack, 2, 2, -0.1", "Point, 1\n*Cload\nPoint, 2, -5000"),
    ),
    "published": edited(NOTCH, "anchor=<anchor>", "preset=paper"),
}
QUICK = ("phase field", "plasticity with bars")
# After so many increments, round-off changes the iterations, also on one process. That moves the two columns of errors
# by as much as the run's accuracy, which is their own size.
REPEATABLE_ERRORS = {"pretrained": 6}


def assert_alike(ours, alone, tolerance, repeatable_errors=None):
    assert list(ours.history) == list(alone.history) and ours.history["time"] == approx(alone.history["time"], 1e-4)
    forces = np.abs(alone.curve["load"]).max()
    for name in set(alone.history) - {"seconds", "solver", "iterations"}:
        rows = repeatable_errors if "error" in name else None
        found, values = (np.nan_to_num(each.history[name][:rows]) for each in (ours, alone))
        least = forces * (".RF" in name or name.startswith("Section")) + 0.01 * ("error" in name) + 1e-9
        assert found == approx(values, abs=tolerance * max(np.abs(values).max(), least)), name
    last, expected = ours.frame(), alone.frame()
    for found, arrays in ((last.point_data, expected.point_data), (last.cell_data, expected.cell_data)):
        assert list(found) == list(arrays)
        for name, values in arrays.items():
            assert found[name] == approx(values, abs=10 * tolerance * np.abs(values).max() + 1e-13), name
    for name in ("failure_mode", "elements_over_depth", "warnings"):
        assert ours.summary[name] == alone.summary[name]
    assert (ours.summary.get("first_cracking") or {}).get("element") == (alone.summary.get("first_cracking") or {}).get(
        "element"
    )


@pytest.mark.parametrize("name", [pytest.param(name, marks=[pytest.mark.slow] * (name not in QUICK)) for name in CASES])
def test_every_column_and_array_is_that_of_one_process(name):
    ours = run_on(2 if name in QUICK else 3, CASES[name])
    assert ours.summary["linear"] == "petsc" and ours.history["dissipation"][-1] > 0
    assert_alike(ours, run(CASES[name]), tolerance_of(name), REPEATABLE_ERRORS.get(name))


@needs_torch
@pytest.mark.slow
@pytest.mark.parametrize("anchor", ["yes", "no"])
def test_a_network_is_trained_once_and_serves_all_processes(anchor):
    deck = edited(NOTCH, '"monolithic"', '"ifenn"', 'anchor = "no"', f'anchor = "{anchor}"')
    ours = run_on(2, deck)
    assert "ifenn" in ours.history["solver"]
    history = dict(ours.history)
    alone = run(deck, "on_2")
    assert alone.summary["seconds"]["training_runs"] == 0
    for name in ("Top.RF2", "damage_norm"):
        assert history[name] == approx(alone.history[name], rel=1e-5)


PUBLISHED = {
    "snt_m2_linear": ("single_notch_tension", "Top.RF2"),
    "dnt_coarse": ("double_notch_tension", "Top.RF2", "--set=h=5", "--set=element=CPE8"),
    "sns_coarse": ("single_notch_shear", "Top.RF1", f"--set=mesh={SHARED / 'meshes' / 'sns_coarse.inp'}"),
}


@pytest.mark.slow
@pytest.mark.parametrize("count", [1, 2, 4])
@pytest.mark.parametrize("name", PUBLISHED)
def test_the_published_curves(name, count):
    deck, column, *settings = PUBLISHED[name]
    if name.startswith("sns") and not SHARED.exists():
        pytest.skip("the published shear meshes are not here")
    results = run_on(count, BENCHMARKS / f"{deck}.inp", *settings)
    reference = np.loadtxt(BENCHMARKS / "reference" / f"{name}.csv", delimiter=",", skiprows=1)
    assert results.summary["linear"] == "petsc"
    for title, expected in zip((column, "max_nonlocal_strain", "max_damage"), reference.T[1:]):
        assert results.history[title] == approx(expected, abs=1e-6 * expected.max())


@pytest.mark.slow
def test_the_peak_of_a_reinforced_beam():
    deck = ROOT / "decks" / "reinforced_beam" / "reinforced_beam.inp"
    peaks = [run_on(count, deck).summary["largest"]["load"] for count in (1, 2, 4)]
    assert peaks == approx([run(deck).summary["largest"]["load"]] * 3, rel=0.01)
