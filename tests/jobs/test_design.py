"""*Steel Grade and *Safety Format."""

import math
from pathlib import Path

import pytest
from helpers import command, concrete_block, edited, error_of, model_of, run, write

import ifsim
from ifsim.materials.design import SafetyFormat, Uncertainty

TIE = """*Parameter
format = "ecov"
pull = 10
*Node
1, 0, 0
2, 1000, 0
*Element, type=T2D2, elset=Tie
1, 1, 2
*Solid Section, elset=Tie, material=Steel
100
*Material, name=Steel
*Steel Grade, fyk=500, units=mm
*Safety Format, type=<format>, model factor=1.06
*Step
*Static
*Boundary
1, 1, 2
2, 2
2, 1, 1, <pull>
*End Step
"""
CUBE = edited(
    concrete_block(
        "CPS4",
        ["*Static, stop load=0.8\n*Boundary\ny1, 2, 2, -1"],
        "*Concrete Grade, class=C30/37, units=mm\n*Safety Format, type=<format>\n",
        100,
        100,
    ),
    *("*Elastic\n30000, 0.2\n", "", "*Grid", '*Parameter\nformat = "ecov"\n*Grid'),
)


def alone(text, **parameters):
    return ifsim.run(write(text), parameters, output="out", threads=1).summary


@pytest.mark.parametrize(("kind", "share"), [("ecov", 0.8706), ("global", 0.8648), ("partial", 0.8696)])
def test_a_tie_has_the_design_resistance_of_the_formulas(kind, share):
    assert alone(TIE, format=kind)["design"]["resistance"] == pytest.approx(share * 50_000, rel=1e-4)


def test_the_command_runs_both_strengths_side_by_side_and_the_folder_has_the_mean_run():
    done = command(write(edited(TIE, ", model factor=1.06", "")), "--threads", 2)
    results = ifsim.read("job_results")
    design = results.summary["design"]
    assert done.returncode == 0 and "resistance 4353" in done.stdout
    assert (design["mean"], design["characteristic"], design["model_factor"]) == pytest.approx((55e3, 50e3, 1.06))
    assert results.curve["load"].max() == pytest.approx(55e3)
    assert ifsim.read("job_results/characteristic").summary["capacity"] == pytest.approx(50e3)
    run(edited(TIE, "*Safety Format, type=<format>, model factor=1.06\n", ""), "job_results")
    assert not Path("job_results/characteristic").exists()


def test_with_no_failure_there_is_no_number():
    summary = alone(TIE, pull=2)
    assert (summary["status"], summary["design"], summary["capacity"]) == ("stopped", None, None)
    assert "no design resistance, since the run reached no failure" in summary["reason"]


@pytest.mark.parametrize(("kind", "fc"), [("ecov", 38), ("global", 25.5), ("partial", 20)])
def test_a_format_sets_the_strength_of_concrete_and_the_rest_follows(kind, fc):
    summary, constants = alone(CUBE, format=kind), model_of(CUBE, format=kind).materials[0].constants()
    assert (summary["capacity"], summary["failure_mode"]) == (pytest.approx(100 * fc, rel=0.01), "crushing")
    expected = 21500 * (fc / 10) ** (1 / 3), 0.3 * (fc - 8) ** (2 / 3), 0.073 * fc**0.18
    assert (constants["E"], constants["ft"], constants["Gf"]) == pytest.approx(expected)
    assert (summary["design"]["model_factor"] > 1.06) == (kind != "partial")


def test_a_value_that_is_given_is_lowered_in_proportion():
    constants = model_of(edited(CUBE, "units=mm", "units=mm, strength=3.3"), format="partial").materials[0].constants()
    assert constants["ft"] == pytest.approx(3.3 * (12 / 30) ** (2 / 3))


def test_a_collapse_under_force_is_the_failure():
    summary = alone(
        edited(CUBE, "*Boundary\ny1, 2, 2, -1", "*Cload\ny1, 2, -2000", ", stop load=0.8", ""), format="partial"
    )
    assert summary["status"] == "completed" and summary["design"]["resistance"] == pytest.approx(2000, rel=0.01)


def test_a_mesh_that_is_finer_than_the_validated_one_raises_the_model_factor():
    tests = Uncertainty(1.0, 0.1, "", elements=15, per_halving=1.2)
    assert [tests.on_mesh(count).factor / tests.factor for count in (None, 8, 15, 60)] == pytest.approx([1, 1, 1, 1.44])


def test_the_factors_have_their_floors():
    assert SafetyFormat("ecov", None).resistance_factor([100, 110]) == 1
    assert Uncertainty(1.3, 0.05, "").factor == 1.06
    assert Uncertainty(1.0, 0.2, "").factor == pytest.approx(math.exp(0.4 * 3.04 * 0.2))


@pytest.mark.slow
def test_a_study_can_vary_the_format():
    table = run(TIE + '*Study\nformat = "ecov", "global", "partial"\n').study
    assert table["design_resistance"] / 50_000 == pytest.approx([0.8706, 0.8648, 0.8696], rel=1e-4)


@pytest.mark.parametrize(
    ("name", "strength", "strain"), [("B500A", 577.5, 0.025), ("b 500 c", 632.5, 0.075), ("Y1860", 2046, 0.035)]
)
def test_steel_of_a_class_hardens_and_breaks(name, strength, strain):
    text = edited(TIE, "fyk=500", f"class={name}", "*Safety Format, type=<format>, model factor=1.06\n", "")
    results = run(edited(text, "*Static", "*Static\n0.01, 1, 1e-9, 0.01"), pull=120)
    assert results.summary["capacity"] == pytest.approx(100 * strength, rel=0.005)
    assert results.summary["peak"]["displacement"] == pytest.approx(1000 * strain, rel=0.1)
    assert results.curve["load"][-1] < 0.02 * 100 * strength


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("fyk=500", "class=B500D", "12: B500D is no class of steel"),
        ("fyk=500", "fyk=500, fym=550", "exactly one of class=, fyk= and fym="),
        ("units=mm", "units=m", "fyk is in Pa"),
        ("*Steel Grade, fyk=500, units=mm", "*Elastic\n2e5\n*Plastic\n500", "grades only, and Steel at job.inp:11"),
        ("*Steel Grade, fyk=500, units=mm", "*Elastic\n2e5", "needs a material with a *Concrete Grade"),
        ("=1.06", "=0.9", "model factor"),
        ("*Step", "*Safety Format\n*Step", "one *Safety Format"),
    ],
)
def test_a_wrong_deck_is_refused(old, new, words):
    assert words in error_of(edited(TIE, old, new))
