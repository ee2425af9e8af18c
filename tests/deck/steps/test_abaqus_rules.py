"""Defaults, names, sets and loads from step to step, as Abaqus and CalculiX read them."""

import numpy as np
import pytest
from helpers import FAULTS, PLATE, edited, error_of, model_of, run, write
from pytest import approx
from scipy.integrate import quad

from ifsim.deck.build import read_deck
from ifsim.deck.language.parameters import Typed
from ifsim.model.identity import fingerprints
from ifsim.model.steps import Amplitude


def fault(name, *pairs):
    return edited((FAULTS / f"{name}.inp").read_text(), *pairs)


def members(model, name):
    return model.mesh.node_ids[model.node_sets[name]].tolist()


@pytest.mark.parametrize("line", ["0", "0, 0", "0,1", "0,0,0,0", ", 0.", "0., 0., 0., 0., 0., 0, 0, 0.", "1, 0"])
@pytest.mark.parametrize("static", ["*Static", "*Static, direct", "*Static, riks"])
def test_zero_asks_for_the_default(static, line):
    given, plain = (model_of(edited(PLATE, "*Static", text)) for text in (f"{static}\n{line}", static))
    assert given.steps[0].incrementation == plain.steps[0].incrementation


@pytest.mark.parametrize(
    ("old", "bare"),
    [
        ("*Step\n", "*Step, inc, amplitude\n"),
        ("*Static", "*Static, damage increment"),
        ("*Boundary", "*Boundary, op, type"),
        ("*Elastic", "*Elastic, type"),
        ("*Node\n", "*Node, system\n"),
    ],
)
def test_a_parameter_with_no_value_takes_its_default(old, bare):
    assert fingerprints(model_of(edited(PLATE, old, bare))) == fingerprints(model_of(PLATE))


def test_a_name_has_no_default():
    assert "amplitude needs a value" in error_of(edited(PLATE, "*Boundary", "*Boundary, amplitude"))


@pytest.mark.parametrize(
    ("axes", "system", "line", "point"),
    [
        ("", "C", "2, 30, 5", [3**0.5, 1, 5]),
        ("", "c", "2, -90", [0, -2, 0]),
        ("", "S", "2, 90, 30", [0, 3**0.5, 1]),
        ("", "S", "4, 45, -45", [2, 2, -(8**0.5)]),
        ("*System\n10, 0, 0, 10, 1, 0\n", "C", "2, 90, 5", [8, 0, 5]),
    ],
)
def test_cylindrical_and_spherical_coordinates(axes, system, line, point):
    nodes = f"{axes}*Node, nset=Far, system={system}\n99, {line}\n*Material"
    model = model_of(fault("rigid_body_no_ref_node", "*Material", nodes))
    assert model.mesh.coordinates[model.node_sets["Far"]][0] == approx(point, abs=1e-14)


@pytest.mark.parametrize(
    "nodes",
    [
        "1,\n2, 10,\n3, 20, 0\n4, , 10, , \n5, 10, 10\n6, 20, 10\n",
        "1, 0,\n2, 10\n3, 20,\n4, 0, 10\n5, 10, 10\n6, 20, 10\n",
        "".join(f"{n + 1}, {10.0 * (n % 3)}, {10.0 * (n // 3)}, 0., 0.6, 0.8, 0.\n" for n in range(6)),
        "".join(f"{n + 1},{10 * (n % 3)},{10 * (n // 3)},0,0,0,1\n" for n in range(6)),
    ],
)
def test_node_lines(nodes):
    deck = PLATE[: PLATE.index("1, 0, 0")] + nodes + PLATE[PLATE.index("*Element") :]
    assert fingerprints(model_of(deck)) == fingerprints(model_of(PLATE))


def test_a_trailing_comma_does_not_join_two_nodes():
    model = model_of(edited(PLATE, "*Element", "*Node, nset=Far\n7, 30,\n8, 40\n*Element"))
    assert model.mesh.coordinates[model.node_sets["Far"]].tolist() == [[30, 0], [40, 0]]


def test_an_axisymmetric_section_ignores_its_data_line():
    ring = edited(PLATE, "CPS4", "CAX4")
    assert fingerprints(model_of(edited(ring, "Mortar\n2\n", "Mortar\n0.,\n"))) == fingerprints(model_of(ring))


@pytest.mark.parametrize(
    ("lines", "value"),
    [
        ("a = 2; A = 3; value = a * 10 + A;  # a; comment", 23),
        ("Length = 4\nvalue = length", 4),
        ("value = 1 + \\\n  2", 3),
        ("value = pow(2, 3) + 7 % 4 + 7 // 2 + int(2.9) + float(1) + log10(100)", 19),
        ("value = degrees(atan2(1, 1) + asin(1) + acos(0) + atan(0))", 225),
        ("n = 8; value = 'CPS' + str(n) + \";#\"", "CPS8;#"),
    ],
)
def test_parameters_as_in_python(lines, value):
    deck = read_deck(write(edited(PLATE, "pull = 0.002", f"pull = 0.002\n{lines}")), {})
    assert deck.parameters["value"] == approx(value)


def test_set_finds_the_exact_name_first():
    deck = edited(PLATE, "pull = 0.002", "pull = 0.002\nPULL = 1\nh = 1\n*Study\nPULL = 5\nH = 6")
    read = read_deck(write(deck), {"PULL": Typed("3"), "H": Typed("4")})
    assert read.parameters == {"pull": 0.002, "PULL": 3, "h": 4} and read.study == [{"PULL": 5, "h": 6}]
    assert "Pull may mean the parameter pull or PULL" in error_of(deck, Pull=1.0)


@pytest.mark.parametrize(
    ("sets", "expected"),
    [
        ("*Nset, nset=A\n1\n*Nset, nset=Copy\nA\n*Nset, nset=A\n2", [1]),
        ("*Nset, nset=Copy\nA\n*Nset, nset=A\n1\n*Nset, nset=A\n2", [1, 2]),
        ("*Nset, nset=A\n1\n*Nset, nset=Copy\nA, 3\n*Nset, nset=A\nCopy, 2", [1, 3]),
        ("*Nset, nset=A\n1\n*Nset, nset=Copy\nA\n*Node, nset=A\n7, 0, 0", [1, 7]),
        ("*Elset, elset=A\n1\n*Nset, nset=Copy, elset=A\n*Elset, elset=A\n2", [1, 2, 4, 5]),
        ("*Elset, elset=A\n1\n*Elset, elset=B\nA\n*Elset, elset=A\n2\n*Nset, nset=Copy, elset=B", [1, 2, 4, 5]),
        ('*Nset, nset="a b"\n1\n*Nset, nset="AB"\n2\n*Nset, nset="A B"\n3\n*Nset, nset=Copy\n"a B"', [1, 3]),
        ('*Nset, nset="a b"\n1\n*Nset, nset=ab\n2\n*Nset, nset=Copy\nAB', [2]),
        ("*Nset, nset=a b\n1\n*Nset, nset=AB\n2\n*Nset, nset=Copy\nab", [1, 2]),
        ('*Nset, nset="a b"\n1\n*Nset, nset=Copy\nAB', [1]),
    ],
)
def test_what_a_copy_of_a_set_holds(sets, expected):
    assert members(model_of(edited(PLATE, "*Step\n", f"{sets}\n*Step\n")), "Copy") == expected


def test_a_copy_inside_an_inp_mesh():
    mesh = PLATE[PLATE.index("*Node") : PLATE.index("*Solid")]
    write(mesh + "*Nset, nset=Copy\nLeft\n*Nset, nset=Left\n2\n", "mesh.inp")
    model = model_of(edited(PLATE, mesh, "*Mesh, input=mesh.inp\n"))
    assert (members(model, "Copy"), members(model, "Left")) == ([1, 4], [1, 2, 4])


def test_a_name_between_two_sets_is_refused():
    message = error_of(fault("sets_differ_in_blanks", '"Load 1", 1, 30', "Lo ad1, 1, 30"))
    assert '"Load 1" or "Load1"' in message


# The values of the first five are CalculiX's.
@pytest.mark.parametrize(
    ("name", "pairs", "top", "warning"),
    [
        ("gravity_second_set", ("Ballast, GRAV, 30, 0, 0, -1", "cube, GRAV, 30, 0, 0, -2"), -0.0015, None),
        ("gravity_second_set", ("Ballast, GRAV, 30, 0, 0, -1", "Cube, GRAV, 30, 0, 0, 1"), 0.001, "adds to the grav"),
        ("pressure_second_surface", ("Lid, P, 3", "Lid, P, 3\nCover, P, 1"), -0.002, "replaces the pressure"),
        ("pressure_second_surface", ("Cover, P, 6", "Lid, P, 6"), -0.002, None),
        ("pressure_op_new", ("*Dload,", "*Dsload,", "*Dsload\nLid, P,", "*Dload\nCube, P2,"), 0, "also removes the"),
        ("gravity_second_set", ("*Dload\nBallast, GRAV, 30, 0, 0, -1", "*Dsload, op=new"), -0.0005, "leaves the grav"),
        ("gravity_second_set", ("*Dload\nBallast", "*Dload, op=new\nBallast"), -0.0015, None),
        ("pressure_second_surface", ("P, 3", "TRVEC, 3, 0, 0, 1", "P, 6", "TRVEC, 6, 0, 0, 1"), 0.003, "adds to the"),
    ],
)
def test_a_load_that_a_later_step_meets(name, pairs, top, warning):
    results = run(fault(name, *pairs))
    assert results.history["Top.U3"][-1] == approx(top, abs=1e-12)
    assert [warning in text for text in results.summary["warnings"]] == [True] * bool(warning)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("3, 1\n", "4, 6\n", "couples nothing"),
        (
            "1, S2\n*Coupling, ref node=9, surface=Lid, constraint name=Grip\n*Kinematic\n3, 1",
            "*Coupling, ref node=9, surface=Lid\n*Kinematic",
            "ties no node",
        ),
    ],
)
def test_a_coupling_must_couple(old, new, words):
    assert words in error_of(fault("kinematic_reversed_range", old, new))


def test_a_rigid_body_without_a_reference_point_moves_as_one_with_it():
    bare = fault("rigid_body_no_ref_node", "7, 3, 300", "7, 3, 300\n5, 2, 40\n*Boundary\n6, 1, 1, 0.001")
    referred = edited(bare, "*Rigid Body, nset=Top", "*Node\n9, 1, 2, 30\n*Rigid Body, nset=Top, ref node=9")
    first, second = (run(deck, name).frame().point_data for deck, name in ((bare, "a"), (referred, "b")))
    assert first["U"] == approx(second["U"][:8], abs=1e-12) and first["RF"] == approx(second["RF"][:8], abs=1e-7)


def test_a_rigid_edge_in_2d_stays_straight():
    deck = edited(
        PLATE, "*Step\n", "*Nset, nset=Top\n4, 5, 6\n*Rigid Body, nset=Top\n*Step\n", "Right, 1, 1,", "3, 1, 1,"
    )
    moved = run(deck).frame().point_data["U"][3:]
    assert np.abs(moved).max() > 1e-5 and moved[:, 0] == approx(0, abs=1e-15)
    assert moved[1] == approx((moved[0] + moved[2]) / 2)


def test_a_velocity_moves_on_from_where_the_nodes_stand():
    steps = (
        "*Step\n*Static\n1, 2\n*Amplitude, name=A\n0, 0, 2, 3\n"
        "*Boundary, type=velocity, amplitude=A\nRight, 1, 1, 0.001\n*End Step\n*Step\n*Static\n*End Step\n"
        "*Step\n*Static\n*Boundary, type=velocity\nRight, 1\n*End Step\n"
        "*Step\n*Static\n*Boundary\nRight, 1, 1, 0.001\n*End Step\n"
    )
    assert run(PLATE + steps).history["Right.U1"] == approx([0.002, 0.00275, 0.005, 0.008, 0.008, 0.001])


@pytest.mark.parametrize("smooth", [False, True])
def test_the_integral_of_an_amplitude(smooth):
    amplitude = Amplitude((1.0, 2.0, 4.0), (2.0, -1.0, 3.0), smooth)
    for time in (0.0, 1.3, 2.0, 3.1, 6.0):
        assert amplitude.integral(time) == approx(quad(amplitude, 1, time, points=amplitude.times)[0], abs=1e-10)
