"""Small inputs that are easy to get wrong, each through the command, with its right answer."""

import numpy as np
import pytest
from helpers import FAULTS, edited, needs_gmsh, run
from pytest import approx

import ifsim
from ifsim.cli import main

PULLED = {"Right.RF1": 60}
# A deck, with a mesh after the colon; and values of the last row of history.csv.
ANSWERS = {
    "peak_still_rising": PULLED,
    "signed_group": {"left.RF1": -60, "End.U1": 0.002},
    "signed_group:signed_group.geo": {"left.RF1": -60, "End.U1": 0.002},
    "numbered_overlap": {"left.RF1": -60},
    "curve_and_point": {"left.RF1": -60},
    "groups_differ_in_case": {"left.RF1": -30},
    "groups_differ_in_blanks": {"left.RF1": -30},
    "sets_differ_in_blanks": {"Left.RF1": -30},
    "meshes_itself:meshes_itself.geo": {"left.RF1": -13},
    "meshes_itself:sets_its_order.geo": {"left.RF1": -13},
    "set_copied_then_extended": {"Base.RF3": -60, "Top.U3": 0.0002},
    "gravity_second_direction": {"Top.U3": -0.0005, "Top.U1": 0.0004},
    "gravity_second_set": {"Top.U3": -0.002},
    "pressure_dsload_then_dload": {"Top.U3": -0.002},
    "pressure_second_surface": {"Top.U3": -0.002},
    "pressure_op_new": {"Top.U3": 0},
    "truss_in_solid_set": {"Right.RF1": 66},
    "equal_increment_limits": {"Right.RF1": 40},
    "section_zero_thickness_3d": {"Top.RF3": 300},
    "rigid_body_no_ref_node": {"Top.U3": 0.001, "Top.U1": -0.002},
    "needs_a_package:tetrahedron.med": {"Tip.RF1": 10},
    "needs_a_package:tetrahedron.exo": {"Tip.RF1": 10},
    **dict.fromkeys(("reference_point_in_tie", "reference_point_in_coupling"), {"Jack.U2": -0.237852}),
    "explicit_amplitude_again": {"Top.U3": 0.02},
    "explicit_no_amplitude": {"Top.U3": 0.01},
    **dict.fromkeys(("static_zero_first", "static_all_zeros"), PULLED),
    **dict.fromkeys(("node_id_only", "node_empty_fields", "node_direction_cosines"), PULLED),
    **dict.fromkeys(("parameter_case", "parameter_pow", "parameter_semicolon"), PULLED),
    **dict.fromkeys(("unused_material", "unused_amplitude", "unused_interaction"), PULLED),
    **dict.fromkeys(("section_print", "time_points", "freq_abbreviated"), PULLED),
}
REFUSALS = {
    "hourglass_c3d20r": (1, "singular", "hourglass"),
    "interior_pressure": (2, ".inp:16:", "joint"),
    "kinematic_reversed_range": (2, ".inp:23:", "range 3, 1"),
    "one_error_many_times": (2, "Rigth", "Letf"),
    "real_keyword_wrong_hint": (
        2,
        *(f"*{name} is not supported" for name in ("Rebar", "Kinematic Coupling", "Hypoelastic")),
    ),
}


def status_of(case):
    deck, _, mesh = case.partition(":")
    return main([str(FAULTS / deck), "-o", "out", *["--set", f"mesh={mesh}"] * bool(mesh)])


@pytest.mark.parametrize("case", [pytest.param(c, marks=[needs_gmsh] * c.endswith(".geo")) for c in ANSWERS])
def test_the_right_answer(case):
    if package := {"med": "h5py", "exo": "netCDF4"}.get(case[-3:]):
        pytest.importorskip(package)
    assert status_of(case) == 0
    history = ifsim.read("out").history
    assert {name: history[name][-1] for name in ANSWERS[case]} == approx(ANSWERS[case])


@pytest.mark.parametrize("case", REFUSALS)
def test_the_right_refusal(capsys, case):
    status, *words = REFUSALS[case]
    assert status_of(case) == status
    message = capsys.readouterr().err
    assert all(word in message for word in words) and message.count("\n") <= 6
    assert ("did you mean" in message) == (case == "one_error_many_times")


def test_a_parameter_with_no_value_takes_its_default():
    assert status_of("bare_allsdtol") == 0 and ifsim.read("out").history["Top.RF3"][-1] == approx(300, rel=1e-3)


def test_one_motion_on_two_lines():
    assert status_of("peak_two_sets") == 0
    results = ifsim.read("out")
    assert results.summary["peak_load"] == approx(60) and results.curve["load"] == approx([30, 60, 170 / 3, 160 / 3])


def test_a_velocity_in_a_static_step():
    assert status_of("velocity_in_static_step") == 0
    history = ifsim.read("out").history
    assert history["time"].tolist() == [1, 2, 3, 4] and history["Right.RF1"] == approx([15, 30, 45, 60])


CLOSES = (FAULTS / "crack_closes.inp").read_text()
PHASE_FIELD = ("size=10", "size=2.5", "energy=0.1", "energy=0.1\n*Phase Field, length=10")


BRICK = ("CPS4", "C3D8", "0, 0, 30, 10", "0, 0, 0, 30, 10, 1", "Pin, 2", "Pin, 2, 3\nRoot, 3")
POISSON = ("30000, 0", "30000, 0.2")


@pytest.mark.parametrize(
    ("edits", "force"),
    [
        ((), -200),
        (PHASE_FIELD, -200),
        (BRICK, -200),
        ((*POISSON, "0.03", "0.3"), -200),
        ((*POISSON, *PHASE_FIELD), -200),
        ((*POISSON, "CPS4", "CPE8", "-0.02", "-1e-4"), -1 / 0.96),
        (("CPS4", "CPS4R", "0.03", "0.005"), -200),
        (("End, 1, 1, -0.02", "*Boundary, op=NEW\nRoot, 1\nPin, 2\n*Cload\nEnd, 1, -100"), None),
    ],
)
def test_a_closed_crack_carries_compression(edits, force):
    results = run(edited(CLOSES, *edits))
    history = results.history
    assert results.status == "completed" and history["max_damage"][-1] > 0.3
    if force is None:
        assert history["End.U1"][-1] == approx(-0.02, rel=1e-3)
    else:
        assert history["End.RF1"][-1] == approx(force, rel=1e-3)
    assert np.ptp(history["dissipation"][history["time"] >= 1]) < 1e-6 * history["dissipation"][-1]
    stored = history["End.U1"][-1] * (force or -200) / 2
    assert history["external_work"][-1] == approx(history["dissipation"][-1] + stored, rel=0.02)
    assert not any("compressed" in text for text in results.summary["warnings"])


@pytest.mark.parametrize(
    ("edits", "warned"), [((), True), (PHASE_FIELD, True), (("-0.02", "0"), False), (("0.03", "0.001"), False)]
)
def test_a_crack_that_cannot_close_is_warned_of(edits, warned):
    results = run(edited(CLOSES, *edits, "*Cracking", "*Equivalent Strain, type=mazars\n*Cracking"))
    found = [text for text in results.summary["warnings"] if text.startswith("an open crack is compressed in element")]
    assert results.status == "completed" and len(found) == warned
