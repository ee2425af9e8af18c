"""*Dynamic, against closed forms."""

import numpy as np
import pytest
from beams import cantilever
from helpers import concrete_block, edited, error_of, model_of, run, write
from pytest import approx
from scipy.signal import lsim
from sheets import step

OMEGA = 2 * np.pi
BAR = f"""*Node
1, 0, 0
2, 1, 0
*Nset, nset=Ground
1
*Nset, nset=Tip
2
*Element, type=T2D2, elset=Bar
1, 1, 2
*Solid Section, elset=Bar, material=M
1
*Element, type=MASS, elset=Weight
2, 2
*Mass, elset=Weight
1
*Material, name=M
*Elastic
{OMEGA**2}, 0
*Boundary
Ground, 1, 2
Tip, 2
"""
SPRING = (
    edited(
        BAR[: BAR.index("*Material")],
        "T2D2",
        "SPRINGA",
        "*Solid Section, elset=Bar, material=M\n1",
        f"*Spring, elset=Bar\n\n{OMEGA**2}",
    )
    + BAR[BAR.index("*Boundary") :]
)
STARTED = "*Initial Conditions, type=velocity\nTip, 1, 0.01\n"
DASHPOT = f"*Element, type=DASHPOTA, elset=Damper\n3, 1, 2\n*Dashpot, elset=Damper\n\n{0.1 * OMEGA}\n"


def _total(history):
    return history["kinetic_energy"] + history["strain_energy"] + history["damped_energy"]


@pytest.mark.parametrize("periods", [5, pytest.param(100, marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    ("body", "increments"), [(BAR, ", direct\n0.05"), (BAR, "\n"), (SPRING, "\n")], ids=["fixed", "bar", "spring"]
)
def test_an_undamped_oscillator_keeps_its_energy(body, increments, periods):
    results = run(body + STARTED + step("", f"*Dynamic, alpha=0{increments}, {periods}"))
    history = results.history
    assert history["kinetic_energy"] + OMEGA**2 * history["Tip.U1"] ** 2 / 2 == approx(5e-5, rel=1e-8)
    early = history["time"] < 2
    assert history["Tip.U1"][early] == approx(0.01 / OMEGA * np.sin(OMEGA * history["time"][early]), abs=2e-4)
    assert len(history["time"]) < 60 * periods and not results.summary["warnings"]


def test_springs_and_masses_alone():
    deck = (
        "*Node\n1\n2\n*Nset, nset=Top\n2\n*Element, type=SPRING1, elset=Low\n1, 1\n*Element, type=SPRING2, elset=High\n"
        "2, 1, 2\n"
        "*Element, type=MASS, elset=Floors\n3, 1\n4, 2\n*Spring, elset=Low\n1\n4\n*Spring, elset=High\n1, 1\n4\n*Mass, "
        "elset=Floors\n1\n"
    )
    results = run(deck + step("*Cload\nTop, 1, 2") + step("", "*Frequency\n2"))
    assert results.history["Top.U1"][-1] == approx(1) and not results.summary["warnings"]
    assert results.summary["frequencies"] == approx((5**0.5 + np.array([-1, 1])) / OMEGA)


def test_the_error_falls_with_the_square_of_the_increment():
    errors = []
    for size in (0.05, 0.025):
        history = run(BAR + step("*Cload\nTip, 1, 1", f"*Dynamic, direct, alpha=-0.2\n{size}, 1"), f"h{size}").history
        errors.append(np.abs(OMEGA**2 * history["Tip.U1"] - 1 + np.cos(OMEGA * history["time"])).max())
    assert errors[0] / errors[1] == approx(4, rel=0.05)


@pytest.mark.parametrize(
    "body",
    [
        BAR + DASHPOT,
        BAR + edited(DASHPOT, "DASHPOTA", "DASHPOT1", "3, 1, 2", "3, 2", "\n\n", "\n1\n"),
        edited(BAR, "elset=Weight\n1\n", f"elset=Weight, alpha={0.1 * OMEGA}\n1\n"),
        edited(BAR, "*Boundary", f"*Damping, beta={0.1 / OMEGA}\n*Boundary"),
        edited(
            BAR,
            "*Boundary",
            f"*Density\n3\n*Damping, alpha={0.1 * OMEGA}\n*Boundary",
            "elset=Weight\n1\n",
            "elset=Weight\n0\n",
        ),
    ],
    ids=["dashpot", "to the ground", "point mass", "stiffness", "density"],
)
def test_a_sudden_load_on_an_oscillator_with_five_per_cent_of_damping(body):
    history = run(body + step("*Cload\nTip, 1, 1", "*Dynamic\n, 2")).history
    angle, root = OMEGA * history["time"], np.sqrt(1 - 0.05**2)
    exact = 1 - np.exp(-0.05 * angle) * (np.cos(root * angle) + 0.05 / root * np.sin(root * angle))
    assert OMEGA**2 * history["Tip.U1"] == approx(exact, abs=0.025)
    assert _total(history) == approx(history["external_work"], abs=1e-3 * history["external_work"].max())


TIMES = np.arange(200) * 0.02
RECORD = np.round(np.sin(7 * TIMES) * np.sin(np.pi * TIMES / 4) + 0.3 * np.sin(23 * TIMES), 6)
SHAKEN = {
    "acceleration": "*Boundary, type=acceleration, amplitude=Quake\nGround, 1, 1, 2",
    "gravity": "*Dload, amplitude=Quake\nWeight, GRAV, 2, -1, 0, 0",
}


def _peer(values):
    rows = ("".join(f"{value:15.7E}" for value in values[at : at + 5]) for at in range(0, len(values), 5))
    return (
        'PEER NGA STRONG MOTION DATABASE RECORD\nA test, 1/2/2000, "Made up, 90\nACCELERATION TIME SERIES IN UNITS OF '
        "G\n" + f"NPTS=  {len(values)}, DT=   .0200 SEC,\n" + "\n".join(rows) + "\n"
    )


@pytest.mark.parametrize("way", SHAKEN)
def test_an_oscillator_on_a_moving_ground(way):
    write(_peer(RECORD), "quake.AT2")
    deck = (
        BAR
        + DASHPOT
        + "*Amplitude, name=Quake, input=quake.AT2\n"
        + step("", "*Static")
        + step(SHAKEN[way], "*Dynamic\n, 3.98")
    )
    history = run(deck).history
    exact = lsim(([-2], [1, 0.1 * OMEGA, OMEGA**2]), RECORD, TIMES)[1]
    found = np.interp(TIMES, history["time"] - 1, history["Tip.U1"] - history["Ground.U1"])
    assert found == approx(exact, abs=0.015 * np.abs(exact).max())
    assert np.abs(history["energy_error"]).max() < 0.005 * history["external_work"].max()


def test_an_acceleration_goes_on_in_the_next_step_with_its_speed():
    first = step("*Boundary, type=acceleration, amplitude=Rise\nGround, 1, 1, 6", "*Dynamic\n, 1")
    for clock, rise, last in (("step", "0, 0, 1, 1", 7), ("total", "0, 0, 2, 2", 8)):
        deck = BAR + f"*Amplitude, name=Rise, time={clock} time\n{rise}\n" + first + step("", "*Dynamic\n, 1")
        history = run(deck, clock).history
        assert history["Ground.U1"][history["time"] % 1 == 0] == approx([1, last])


FILES = {
    "titles": "time (s),acceleration (g)\n" + "".join(f"{t:.2f},{a}\n" for t, a in zip(TIMES, RECORD)),
    "semicolons": "\ufeffZeit;Wert\r\n" + "".join(f"{t:.2f};{a}\r\n".replace(".", ",") for t, a in zip(TIMES, RECORD)),
    "quoted": "".join(f'"{t:.2f}"|"{a}"\n'.replace(".", ",").replace("|", ",") for t, a in zip(TIMES, RECORD)),
    "tabs": "# made up\n" + "".join(f"{t:.2f}\t{a}\n" for t, a in zip(TIMES, RECORD)),
    "blanks": "".join(f"  {t:.2f}  {a:.6E}\n" for t, a in zip(TIMES, RECORD)),
    "pairs": "".join(f"{t:.2f}, {a}, " + "\n" * (n % 4 == 3) for n, (t, a) in enumerate(zip(TIMES, RECORD))),
    "older": edited(_peer(RECORD), "NPTS=  200, DT=   .0200 SEC,", "200   0.0200   NPTS, DT")
    .replace(" -", "-")
    .replace(" -", "-"),
}
SHAKE = BAR + "*Amplitude, name=Quake, input=quake.csv\n" + step(SHAKEN["acceleration"], "*Dynamic")


def _curve(deck):
    return model_of(deck).steps[0].prescribed[-1].amplitude.curve


@pytest.mark.parametrize("form", FILES)
def test_a_record_is_read_as_people_save_it(form):
    write(FILES[form], "quake.csv")
    curve = _curve(SHAKE)
    assert curve.times == approx(TIMES) and curve.values == approx(RECORD)


def test_equally_spaced_values_are_scaled_and_shifted():
    options = "definition=equally spaced, fixed interval=0.5, begin=1, scalex=2, scaley=3, shifty=1"
    curve = _curve(edited(SHAKE, "input=quake.csv", f"{options}\n1, 2\n4"))
    assert (curve.times, curve.values) == ((2, 3, 4), (4, 7, 13))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (_peer(RECORD)[:-162], "quake.csv:4: this record announces 200 values"),
        (edited(_peer(RECORD), ".0200", "0.0"), "quake.csv:4: DT must be positive"),
        (_peer(RECORD) + "the end\n", "quake.csv:45: value"),
        ("t,x,y,z\n0,1,2,3\n4,5,6,7\n", "quake.csv:2: a row of this table must be a time and a value, but has 4"),
        ("t;a\n0;1\n1;x\n", "quake.csv:3: value"),
        ("t;a\n0;1\n0;2\n", "quake.csv:3: the times of an amplitude must rise"),
        ("t;a\n", "needs at least one pair"),
        ("t,a\nNaN,0\n1,2\n2,0\n", "quake.csv:2: value"),
        ("t;a\n#REF!;0,5\n1;2\n2;0\n", "quake.csv:2: value"),
    ],
    ids=range(9),
)
def test_a_bad_record(text, words):
    write(text, "quake.csv")
    assert words in error_of(SHAKE)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("*Dynamic", "*Dynamic, alpha=-0.3, gamma=0.5", "not stable"),
        ("*Dashpot, elset=Damper\n\n", "*Dashpot, elset=Damper\n\n1\n", "one line with its coefficient"),
        ("*Dashpot, elset=Damper", "*Dashpot, elset=Bar", "needs elements of one of the types DASHPOT1"),
        (f"*Dashpot, elset=Damper\n\n{0.1 * OMEGA}\n", "", "element 3 has no *Dashpot"),
        ("Tip, 1, 0.01", "Tip, 6, 0.01", "no degree of freedom 6"),
    ],
)
def test_mistakes(old, new, words):
    assert words in error_of(edited(BAR + DASHPOT + STARTED + step("", "*Dynamic"), old, new))


@pytest.mark.parametrize(("period", "static"), [(1, False), (20, True)])
def test_an_explicit_step_is_static_if_it_is_slow_enough(period, static):
    rise = f"*Amplitude, name=Rise, definition=smooth step\n0, 0, {period}, 1\n"
    results = run(BAR + rise + step("*Cload, amplitude=Rise\nTip, 1, 1", f"*Dynamic, explicit\n, {period}"))
    log, history = (results.folder / "job.log").read_text(), results.history
    assert f"Step 1 is solved {'as static' if static else 'with inertia'}" in log and f"lasts {period} times" in log
    times = np.linspace(0, period, 2001)
    load = (times / period) ** 3 * (10 - 15 * times / period + 6 * (times / period) ** 2)
    exact = np.interp(history["time"], times, load if static else lsim(([OMEGA**2], [1, 0, OMEGA**2]), load, times)[1])
    assert OMEGA**2 * history["Tip.U1"] == approx(exact, abs=1e-5 if static else 0.005)


def test_a_sudden_load_in_a_long_explicit_step_swings_to_twice_the_static_displacement():
    history = run(BAR + step("*Cload\nTip, 1, 1", "*Dynamic, explicit\n, 3")).history
    assert OMEGA**2 * history["Tip.U1"].max() == approx(2, rel=0.005)


def test_a_very_long_explicit_step_leaves_the_ringing_out():
    results = run(BAR + step("*Cload\nTip, 1, 1", "*Dynamic, explicit\n, 1e4"))
    assert OMEGA**2 * results.history["Tip.U1"] == approx(1) and "ring" in results.summary["warnings"][0]


@pytest.mark.slow
def test_a_very_long_implicit_step_ends():
    results = run(BAR + step("*Cload\nTip, 1, 1", "*Dynamic\n, 1e5"))
    swing = OMEGA**2 * results.history["Tip.U1"]
    assert (swing.max(), swing[-1]) == approx((2, 1), rel=0.01) and len(swing) < 2000
    assert "too long to follow its quickest vibrations" in results.summary["warnings"][0]


@pytest.mark.parametrize("options", ["", ", nlgeom"])
def test_a_free_body_falls(options):
    deck = concrete_block(
        "CPS4", ["*Dynamic, explicit\n, 2\n*Dload\nBody, GRAV, 10, 0, -1, 0\n*Node Print, nset=y1"], size=0.5
    )
    deck = edited(deck, "*Boundary\nx0, 1\ny0, 2\n", "*Density\n2\n", "*Step", f"*Step{options}")
    history = run(deck).history
    assert history["y1.U2"] == approx(-5 * history["time"] ** 2) and history["kinetic_energy"][-1] == approx(400)


def test_a_beam_swings_as_a_pendulum():
    """From level, a thin rod is at the bottom after K(1/2) / sqrt(3 g / 2 L)."""
    time = 1.854075 / np.sqrt(1.5 * 9.81)
    deck = cantilever("B21", f"*Dynamic\n, {time}\n*Dload\nBeam, GRAV, 9810, 0, -1, 0\n*Node Print, nset=Tip", 500)
    results = run(edited(deck, "Root, encastre", "Root, 1, 2", "*Step", "*Step, nlgeom"))
    assert (results.history["Tip.U1"][-1], results.history["Tip.U2"][-1]) == approx((-1000, -1000), rel=0.005)
    assert results.summary["energy_error"] < 0.005


def test_a_rod_bounces_off_a_wall():
    """It touches for as long as a wave takes to its far end and back."""
    results = run(
        "*Grid, type=CPS4, size=0.5, elset=Rod\nadd, 0.5, 0, 10.5, 0.5\n*Grid, type=CPS4, size=1, elset=Wall\nadd, -1, "
        "-1, 0, 1\n"
        '*Nset, nset=Fixed, where="x <= 0"\n*Nset, nset=Flying, where="x > 0"\n*Surface, name=Face, where="x = 0"\n'
        '*Surface, name=Nose, where="x = 0.5"\n'
        "*Solid Section, elset=Rod, material=M\n*Solid Section, elset=Wall, material=M\n*Material, name=M\n*Elastic\n"
        "10000, 0\n*Density\n1\n"
        "*Surface Interaction, name=Hard\n*Contact Pair, interaction=Hard\nNose, Face\n*Initial Conditions, "
        "type=velocity\nFlying, 1, -1\n" + step("*Boundary\nFixed, 1, 2\nFlying, 2", "*Dynamic\n, 1")
    )
    history = results.history
    touching = history["time"][history["Fixed.RF1"] > 25]
    assert (touching[0], touching[-1]) == approx((0.5, 0.7), abs=0.01)
    assert history["Flying.U1"][-1] == approx(-0.2, abs=0.02)


def test_a_static_step_brings_the_body_to_rest_and_a_step_of_modes_does_not():
    swing, load = step("*Cload\nTip, 1, 1", "*Dynamic, direct\n0.02, 0.4"), step("", "*Dynamic, direct\n0.02, 0.4")
    history = run(BAR + swing + step("", "*Frequency\n1") + load + step("", "*Static, direct\n0.5, 1")).history
    found = OMEGA**2 * history["Tip.U1"][-3:]
    assert found == approx([1 - np.cos(0.8 * OMEGA), (found[0] + 1) / 2, 1], abs=0.01)
    assert history["kinetic_energy"][-2:].tolist() == [0, 0]
