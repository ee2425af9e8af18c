"""Steps in which time passes."""

import numpy as np
import pytest
from helpers import concrete_block, edited, error_of, run

FIFTY_YEARS = 18250
WATCH = "*Output, history\n*Node Output, nset=x1\nU"


def pressed(stress):
    return f"*Static\n*Dsload\nEnd, P, {stress}\n{WATCH}"


def prism(element, steps, material):
    return '*Surface, name=End, where="x = 1"\n' + concrete_block(element, steps, material)


def concrete(options, grade="class=C30/37, units=mm"):
    return f"*Concrete Grade, {grade}\n*Long Term, humidity=60, notional size=150{options}\n"


def model_code(cement, loads, ages, start):
    """The strain at these `ages`, under `loads` of an age and a change of stress. E at 28 days is 30000."""
    code = pytest.importorskip("structuralcodes.codes.mc2010")

    def shrinkage(age):
        basic = code.eps_cbs(code.eps_cbs0(38, cement), code.beta_bs(age))
        return basic + code.eps_cds(
            code.eps_cds0(38, cement), code.beta_ds(age, 7, 150), code.beta_RH(60, code.beta_s1(38))
        )

    strain = shrinkage(ages) - shrinkage(np.array([start]))
    for loaded, stress in loads:
        adjusted, since = code.t0_adj(loaded, cement), np.maximum(ages, loaded)
        basic = code.phi_bc(code.beta_bc_fcm(38), code.beta_bc_t(since, loaded, adjusted))
        course = code.beta_dc_t(since, loaded, code.beta_h(150, code.alpha_fcm(38)), code.gamma_t0(adjusted))
        drying = code.phi_dc(code.beta_dc_fcm(38), code.beta_dc_RH(60, 150), code.beta_dc_t0(adjusted), course)
        stiffness = code.beta_e(code.beta_cc(np.array([loaded]), 38, cement))
        strain += (ages > loaded) * stress / 30000 * (1 / stiffness + basic + drying)
    return strain


@pytest.mark.parametrize(
    ("element", "cement", "name"), [("CPS4", "N", "42.5 N"), ("C3D8", "R", "52.5 R"), ("C3D8R", "S", "32.5 N")]
)
def test_a_prism_loaded_at_two_ages_follows_the_model_code_in_thirty_increments(element, cement, name):
    steps = [pressed(6), "*Visco\n0, 83", pressed(11), f"*Visco\n0, {FIFTY_YEARS}"]
    history = run(prism(element, steps, concrete(f", age=7, cement={cement}"))).history
    later = history["step"] % 2 == 0
    ages = 7 + (history["time"] - history["step"] / 2)[later]
    assert len(history["time"]) <= 30 and ages[-1] == 90 + FIFTY_YEARS
    assert history["x1.U1"][later] == pytest.approx(model_code(name, [(7, -6), (90, -5)], ages, 7), rel=0.005)


def test_fixed_increments_of_two_years_give_the_same_creep():
    history = run(prism("CPS4", [pressed(10), f"*Visco, direct\n730, {FIFTY_YEARS}"], concrete(""))).history
    ages = 27 + history["time"][history["step"] == 2]
    assert history["x1.U1"][history["step"] == 2] == pytest.approx(
        model_code("42.5 N", [(28, -10)], ages, 28), rel=0.005
    )


def test_relaxation_is_that_of_superposition():
    """The oracle solves the integral equation by the midpoint rule."""
    steps = ["*Static\n*Boundary\nx1, 1, 1, -3e-4", f"*Visco\n0, {FIFTY_YEARS}"]
    history = run(prism("CPS4", steps, concrete(", shrinkage=no"))).history
    ages = 28 + np.geomspace(1e-4, FIFTY_YEARS, 200)
    loaded, free = np.append(28, (ages[1:] + ages[:-1]) / 2), model_code("42.5 N", [], ages, 28)
    compliance = np.column_stack([model_code("42.5 N", [(age, 1)], ages, 28) - free for age in loaded])
    stress = np.cumsum(np.linalg.solve(compliance, np.full(len(ages), -3e-4)))
    later = history["step"] == 2
    expected = np.interp(np.log(history["time"][later] - 1), np.log(ages - 28), stress)
    assert history["x1.RF1"][later] == pytest.approx(expected, abs=0.01 * 9) and later.sum() < 40


def test_metres_give_the_same_strain():
    steps = [pressed(10), "*Visco\n0, 1000"]
    millimetres = run(prism("CPS4", steps, concrete("")), "mm").history
    deck = edited(
        prism("CPS4", steps, concrete("")), "units=mm", "units=m", "=150", "=0.15", "30000", "3e10", "P, 10", "P, 1e7"
    )
    assert run(deck).history["x1.U1"][-1] == pytest.approx(millimetres["x1.U1"][-1])


@pytest.mark.parametrize("model", ["plasticity", "fixed crack"])
def test_restrained_shrinkage_cracks_at_the_strength(model):
    material = concrete(", creep=no, age=7", f"class=C30/37, units=mm, strength=3, model={model}")
    deck = concrete_block("CPS4", ["*Visco\n0, 1000\n*Boundary\nx1, 1"], material, 100, 100)
    force = run(deck).history["x1.RF1"]
    assert force.max() == pytest.approx(300, rel=0.02) and force[-1] < 0.7 * force.max()


def test_high_stress_warns_that_creep_is_linear():
    results = run(prism("CPS4", [pressed(20), "*Visco\n0, 10"], concrete("")))
    assert any("0.4" in warning or "40 %" in warning for warning in results.summary["warnings"])


PRONY = "*Viscoelastic, time=prony\n0.5, 0.5, 10\n"


@pytest.mark.parametrize("element", ["CPS4", "C3D8", "C3D8I"])
def test_a_standard_solid_creeps_and_relaxes(element):
    history = run(prism(element, [pressed(3), "*Visco\n0, 100"], PRONY), "creep").history
    assert history["x1.U1"] == pytest.approx(-1e-4 * (1 - 0.5 * np.exp(-(history["time"] - 1) / 20)), rel=5e-3)
    history = run(prism(element, ["*Static\n*Boundary\nx1, 1, 1, 1e-4", "*Visco\n0, 30"], PRONY)).history
    assert history["x1.RF1"] == pytest.approx(3 * (1 + np.exp(-(history["time"] - 1) / 10)), rel=1e-6)


def test_instantaneous_moduli():
    deck = edited(prism("CPS4", [pressed(3), "*Visco\n0, 500"], PRONY), "*Elastic", "*Elastic, moduli=instantaneous")
    assert run(deck).history["x1.U1"][[0, -1]] == pytest.approx([-1e-4, -2e-4], rel=1e-3)


@pytest.mark.parametrize("law", ["time", "strain"])
@pytest.mark.parametrize("element", ["CPS4", "C3D8"])
def test_power_law_creep_under_a_constant_stress(element, law):
    steps = [pressed(10).replace("*Static", "*Visco\n0, 400")]
    history = run(prism(element, steps, f"*Creep, law={law}\n1e-8, 3, -0.5\n")).history
    assert history["x1.U1"] == pytest.approx(-10 / 30000 - 2e-5 * history["time"] ** 0.5, rel=1e-6)


def test_power_law_relaxation():
    history = run(
        prism("C3D8", ["*Static\n*Boundary\nx1, 1, 1, 1e-3", "*Visco\n0, 1000"], "*Creep, law=time\n1e-9, 3\n")
    ).history
    assert history["x1.RF1"] == pytest.approx((30**-2 + 2 * 30000e-9 * (history["time"] - 1)) ** -0.5, rel=5e-3)


@pytest.mark.parametrize(
    ("material", "message"),
    [
        ("*Long Term, humidity=60, notional size=150\n", "*Long Term needs a *Concrete Grade"),
        (concrete("").replace("=60", "=0.6"), "humidity"),
        (concrete("").replace("=150", "=0.15"), "notional size must be from 10 to 100000"),
        ("*Viscoelastic, time=prony\n0.6, 0, 1\n0.6, 0, 2\n", "add up to less than 1"),
        (PRONY + "*Creep\n1e-9, 3\n", "cannot be in one material"),
        ("*Plastic\n30, 0\n*Creep\n1e-9, 3\n", "*Creep"),
        ("*Creep, law=hyperb\n1e-9, 3\n", "hyperb"),
    ],
)
def test_mistakes(material, message):
    error = error_of(prism("CPS4", ["*Visco\n0, 10\n*Boundary\nx1, 1, 1, 1e-5"], material))
    assert message in error and "job.inp:" in error
