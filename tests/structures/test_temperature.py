"""Imposed strain: temperatures and initial stresses."""

import numpy as np
import pytest
from helpers import NOTCH, PLANE, SOLID, block_deck, concrete_block, edited, error_of, run

ALPHA = "*Expansion\n1e-5\n"
GRADE = "*Concrete Grade, class=C30/37, units=mm, strength=3{}\n"
CRACKING = {
    "band": "*Cracking, strength=3, energy=0.1\n",
    "gradient": "*Damage, law=mazars, threshold=1e-4, alpha=0.99, beta=1e4\n*Nonlocal, length=4\n",
    "phase field": "*Cracking, strength=3, energy=0.1\n*Phase Field, length=20\n",
    "plasticity": GRADE.format(""),
    "fixed crack": GRADE.format(", model=fixed crack"),
}
WARM = '*Nset, nset=All, where="x >= 0"\n*Initial Conditions, type=temperature\nAll, 20\n*Boundary'


def heated(element, steps, material="", **sizes):
    return concrete_block(element, steps, material + ALPHA, **sizes).replace("*Boundary", WARM, 1)


@pytest.mark.parametrize("element", ["CPS4", "CPS4R", "CPS6", "CPE8", "CAX4", "C3D8", "C3D8R", "C3D8I", "C3D10"])
def test_a_free_body_expands_with_no_stress(element):
    frame = run(heated(element, ["*Static\n*Temperature\nAll, 70"])).frame()
    held = element.startswith("CPE")
    assert frame.point_data["U"] == pytest.approx(5e-4 * (1 + 0.2 * held) * frame.points, abs=1e-12)
    assert frame.point_data["S"] == pytest.approx(
        np.tile([0, 0, -15.0 * held, 0, 0, 0], (len(frame.points), 1)), abs=1e-8
    )
    assert frame.point_data["E"][:, 2] == pytest.approx(5e-4 * (not held), abs=1e-12)
    assert frame.point_data["TEMPERATURE"] == pytest.approx(70)


@pytest.mark.parametrize("material", CRACKING)
def test_free_expansion_cracks_nothing(material):
    results = run(heated("CPS4", ["*Static\n0.5, 1\n*Temperature\nAll, 220"], CRACKING[material], size=5, edge=10))
    assert results.status == "completed" and results.history["max_damage"].max() < 1e-9
    assert results.history["x0.RF1"][-1] == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("material", CRACKING)
def test_a_restrained_bar_cracks_when_it_has_cooled_by_its_cracking_strain(material):
    step = "*Static\n0.05, 1\n*Boundary\nx1, 1\n*Temperature\nAll, 8"
    history = run(heated("CPS4", [step], CRACKING[material], size=10, edge=10)).history
    peak = history["x1.RF1"].argmax()
    assert 12 * history["time"][peak] == pytest.approx(3 / 30000 / 1e-5, rel=0.01)
    assert history["x1.RF1"][peak] == pytest.approx(30, rel=0.01)
    assert history["x1.RF1"][-1] < history["x1.RF1"][peak] and history["max_damage"][-1] > 0


def test_steel_that_is_held_yields_and_keeps_a_tension_when_it_cools_again():
    steps = ["*Static\n*Boundary\nx1, 1\n*Temperature\nAll, 170", "*Static\n*Temperature, op=new"]
    history = run(heated("C3D8", steps, "*Plastic\n30, 0\n")).history
    assert history["x1.RF1"][history["step"] == 1][-1] == pytest.approx(-30)
    assert history["x1.RF1"][-1] == pytest.approx(15)


def test_tables_of_expansion_and_stiffness():
    deck = heated("C3D8", ["*Static\n*Boundary\nx1, 1\n*Temperature\nAll, 70"])
    deck = edited(
        deck, ALPHA, "*Expansion, zero=10\n1e-5, 20\n2e-5, 120\n", "30000, 0.2", "30000, 0.2, 20\n20000, 0.2, 120"
    )
    assert run(deck).history["x1.RF1"][-1] == pytest.approx(-25000 * (1.5e-5 * 60 - 1e-5 * 10))


def test_an_amplitude_scales_the_temperature_itself():
    step = "*Static, direct\n0.25, 1\n*Boundary\nx1, 1\n*Temperature, amplitude=A\nAll, 100"
    history = run("*Amplitude, name=A\n0, 0.2, 0.5, 1, 1, 0\n" + heated("CPS4", [step])).history
    assert history["x1.RF1"] == pytest.approx(-0.3 * np.array([40, 80, 30, -20]))


def test_bars_have_the_temperature_of_their_concrete():
    steel = (
        "*Material, name=Steel\n*Elastic\n200000, 0.3\n*Expansion\n2e-5\n*Reinforcement, material=Steel, area=0.01\n"
        "0, 0.5\n1, 0.5\n*Nset, nset=Concrete, elset=Body\n*Equation\n2\nTop, 1, 1, Low, 1, -1\n"
        '*Nset, nset=Top, where="x = 1 and y = 1"\n*Nset, nset=Low, where="x = 1 and y = 0"\n'
    )
    history = run(steel + heated("CPS4", ["*Static\n*Temperature\nConcrete, 120"])).history
    assert history["max_bar_stress"][-1] == pytest.approx(200000 * 1e-3 * 30000 / 32000)


@pytest.mark.parametrize("solver", ["type=staggered", "type=ifenn", "type=ifenn, network=Net"])
def test_cooling_a_held_notch_is_the_same_under_each_solver(solver):
    deck = edited(
        NOTCH,
        "*Network, name=Net\n",
        f'{ALPHA}*Nset, nset=All, where="x >= 0"\n*Network, name=Net\n',
        "Top, 2, 2, <pull>",
        "Top, 2\n*Temperature\nAll, -8",
        "type=<solver>, newton=<newton>, anchor=<anchor>, guard=<guard>, start=<start>",
        "type=monolithic",
    )
    if "Net" not in solver:
        deck = (
            deck[: deck.index("*Network")]
            + "*Network, name=Net, preset=pretrained\n" * ("ifenn" in solver)
            + deck[deck.index("*Step") :]
        )
    exact, other = (
        run(deck.replace("type=monolithic", kind), kind[5:9], increment=0.1).history
        for kind in ("type=monolithic", solver)
    )
    assert exact["max_damage"][-1] > 0.5
    assert other["Top.RF2"] == pytest.approx(exact["Top.RF2"], rel=5e-3)


@pytest.mark.parametrize("element", [*PLANE[::3], *SOLID[::2], "C3D8R", "C3D8I"])
def test_an_initial_stress_that_supports_hold_stays(element):
    count = 6 if element.startswith("C3D") else 3 if element.startswith("CPS") else 4
    deck = block_deck(element, 0.5, step=f"*Static\n*Boundary\nAll, 1, {2 + (count == 6)}\n")
    given = ", ".join(map(str, range(1, count + 1)))
    stress = (
        run(deck.replace("*Step", f"*Initial Conditions, type=stress\nBody, {given}\n*Step")).frame().point_data["S"]
    )
    expected = {3: [1, 2, 0, 3, 0, 0], 4: [1, 2, 3, 4, 0, 0], 6: [1, 2, 3, 4, 6, 5]}[count]
    assert stress == pytest.approx(np.tile(expected, (len(stress), 1)), abs=1e-9)


@pytest.mark.parametrize(("option", "shares"), [("", [1, 1]), (", unbalanced stress=ramp", [0.5, 1])])
def test_an_initial_stress_that_nothing_holds_is_released(option, shares):
    deck = concrete_block("CPS4", ["*Static, direct\n0.5, 1\n*Output, history\n*Node Output, nset=x1\nU"], "")
    history = run(f"*Initial Conditions, type=stress{option}\nBody, 3\n" + deck).history
    assert history["x1.U1"] == pytest.approx(-1e-4 * np.array(shares))


@pytest.mark.parametrize("material", ["band", "gradient", "plasticity"])
def test_an_initial_compression_delays_the_crack(material):
    steps = ["*Static\n0.05, 1\n*Boundary\nx1, 1, 1, 0.004"]
    history = run(
        "*Initial Conditions, type=stress\nBody, -6\n" + concrete_block("CPS4", steps, CRACKING[material], 10, 10)
    ).history
    assert history["x1.U1"][history["x1.RF1"].argmax()] == pytest.approx(0.003, rel=0.01)
    assert history["x1.RF1"].max() == pytest.approx(30, rel=0.01)


@pytest.mark.parametrize(("element", "up"), [("CPE4", "0, -1, 0"), ("CPE8", "0, -1, 0"), ("C3D8", "0, 0, -1")])
def test_a_geostatic_stress_carries_its_weight_with_no_motion(element, up):
    sides = "x1, 1\n" + "y1, 2\n" * (element == "C3D8")
    deck = concrete_block(
        element, [f"*Geostatic\n*Boundary\n{sides}*Dload\nBody, GRAV, 10, {up}"], "*Density\n2\n", 0.5
    )
    frame = run("*Initial Conditions, type=stress, geostatic\nBody, 0, 1, -20, 0, 0.6\n" + deck).frame()
    assert np.abs(frame.point_data["U"]).max() < 1e-14
    assert frame.point_data["S"][:, 0] == pytest.approx(-12 * (1 - frame.points[:, 1 + (element == "C3D8")]), abs=1e-9)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("All, 70", "Al, 70", "Al"),
        ("All, 70", "All, warm", "temperature"),
        ("*Static", "*Static, riks", "a riks step scales loads only"),
        ("*Expansion", "*Expansion, type=ortho", "type=ortho of *Expansion is not supported"),
        ("1e-5", "1e-5, 20\n2e-5, 10", "rising temperatures"),
        ("type=temperature", "type=field", "field"),
        ("type=temperature\nAll, 20", "type=stress\nBody, 1, 2, 3, 4", "the stresses of a plane stress element"),
        ("type=temperature\nAll, 20", "type=stress, geostatic\nBody, 1, 2, 3, 2", "the two heights must differ"),
    ],
)
def test_mistakes(old, new, message):
    error = error_of(edited(heated("CPS4", ["*Static\n*Temperature\nAll, 70"]), old, new))
    assert message in error and "job.inp:" in error


def test_a_material_with_no_expansion_is_named():
    results = run(edited(heated("CPS4", ["*Static\n*Temperature\nAll, 70"]), ALPHA, ""))
    assert any("the material M has no *Expansion" in warning for warning in results.summary["warnings"])
