"""Each mistake names its file, its line and its cause."""

import pytest
from helpers import NOTCH, PLATE, edited, error_of, model_of, write

from ifsim.deck.build import read_deck

DAMAGE = "30000, 0.2\n*Damage, "
# old text, new text, the start of the line that is blamed, words of the message
MISTAKES = [
    ("*Elastic", "*Elastik", "*Elastik", "did you mean *Elastic?"),
    ("30000, 0.2", "30000, 0.2\n*Swelling\n30, 0", "*Swelling", "*Swelling is not supported"),
    ("*Step\n", "*Contact Pair\nA, B\n*Step\n", "A, B", "the surface A is not defined"),
    ("*Static", "*Soils\n0.1, 1", "*Soils", "not supported"),
    ("*Static", "*Static, drect", "*Static", "did you mean direct?"),
    ("*Static", "*Static, adiabatic", "*Static", "would change the answer"),
    ("*Boundary", "*Boundary, user", "*Boundary", "not supported"),
    ("type=CPS4", "type=CPS5", "*Element", "CPS5 is not supported"),
    ("type=CPS4", "type=R3D4", "*Element", "R3D4 elements are not supported"),
    ("type=CPS4, ", "", "*Element", "needs type="),
    ("2, 2, 3, 6, 5", "2, 2, 3, 7, 5", "2, 2, 3, 7", "node 7 of element 2 is not defined"),
    ("2, 2, 3, 6, 5", "2, 2, 3, 6.5, 5", "2, 2, 3, 6", "whole number"),
    ("2, 2, 3, 6, 5", "2, 2, 3, 6", "2, 2, 3, 6", "has 4 nodes, but this one lists 3"),
    ("2, 2, 3, 6, 5", "1, 2, 3, 6, 5", "1, 2, 3, 6", "element 1 is already defined at job.inp:13"),
    ("2, 2, 3, 6, 5", "2, 2, 5, 6, 3", "2, 2, 5, 6", "element 2 is inverted"),
    ("2, 2, 3, 6, 5", "2, 2, 3, 5, 6", "2, 2, 3, 5", "flat or distorted"),
    ("2, 2, 3, 6, 5", "2, 1, 2, 3, 3", "2, 1, 2, 3", "flat"),
    ("6, 20, 10", "6, 20, 10\n5, 1, 1", "5, 1, 1", "node 5 is already defined"),
    ("5, 10, 10", "5, nan, 10", "5, nan", "finite"),
    ("5, 10, 10", "5, 1e999, 10", "5, 1e999", "finite"),
    ("5, 10, 10", "5.5, 10, 10", "5.5", "whole number"),
    ("5, 10, 10", "5 10 10", "5 10", "separate values with commas"),
    ("5, 10, 10", "5, 10,5, 10,5", "5, 10,5", "decimal comma"),
    ("5, 10, 10", "5, 10,5, 10", "5, 10,5", "decimal comma"),
    ("30000, 0.2", "30000, 0,2", "30000", "decimal comma"),
    ("30000, 0.2", "30000, 0.5", "30000", "below 0.5"),
    ("30000, 0.2", "-3, 0.2", "-3", "above 0"),
    ("30000, 0.2", "30000, 0.2\n20000, 0.2", "30000", "takes one data line, or several"),
    ("*Elastic\n30000, 0.2\n", "", "*Material", "no *Elastic"),
    ("<pull>", "0,002", "Right, 1", "decimal comma"),
    ("<pull>", "<pul>", "Right, 1", "did you mean pull?"),
    ("0.002", "0,002", "pull =", "decimal comma"),
    ("0.002", "1/0", "pull =", "not finite"),
    ("0.002", "2 * pull", "pull =", "depends on itself"),
    ("0.002", '__import__("os")', "pull =", "text"),
    ("pull = 0.002", "pull = 1\npull = 2", "pull = 2", "already defined"),
    ("pull = 0.002", "Pull = 1\nPULL = 2", "Right, 1", "may mean the parameter Pull or PULL"),
    ("0.002", "pow(2)", "pull =", "takes 2 arguments"),
    ("Left, 1\n", "Lfet, 1\n", "Lfet", "did you mean Left?"),
    ("Left, 1\n", "Left, XSYM\n", "Left, X", "did you mean XSYMM?"),
    ("Left, 1\n", "Left, 1, 0\n", "Left, 1, 0", "last degree of freedom"),
    ("Right, 1, 1,", "Right, 3, 3,", "Right, 3", "no degree of freedom 3"),
    ("1, 4\n*Nset", "1, 44\n*Nset", "1, 44", "node 44 is not defined"),
    ("1, 4\n*Nset", "1, 4, Left\n*Nset", "1, 4, Left", "contains itself"),
    ("nset=Left\n1, 4", 'nset=Left, where="x = -1"', "*Nset, nset=Left", "selects nothing"),
    ("nset=Left\n1, 4", 'nset=Left, where="x"', "*Nset, nset=Left", "no condition"),
    ("nset=Left\n1, 4", 'nset=Left, where="x = 0 or 20"', "*Nset, nset=Left", "no condition"),
    ("nset=Left\n1, 4", 'nset=Left, where="x = 0', "*Nset, nset=Left", "not closed"),
    ("material=Mortar", "material=Morter", "*Solid", "did you mean Mortar?"),
    ("2, 2, 3, 6, 5", "*Element, type=CPS4\n2, 2, 3, 6, 5", "2, 2, 3, 6", "no section"),
    (
        "*Material",
        "*Solid Section, elset=1, material=Mortar\n*Material",
        "*Solid Section, elset=1",
        "already has the section",
    ),
    ("1, 2\nRight", "Right", "*Step", "translate in y"),
    ("Left, 1\n1, 2\nRight, 1, 1, <pull>", "1, 1, 2", "*Step", "rotate about z"),
    ("*End Step\n", "", "*Step", "no *End Step"),
    ("*Static\n", "", "*Step", "no *Static"),
    ("*Static", "*Static\n2, 1", "2, 1", "longer than the period"),
    ("*Static", "*Static, riks, direct", "*Static", "leave out direct"),
    ("*Static", "*Static\n*Elastic\n1, 0", "*Elastic", "must follow *Material"),
    ("*Boundary", "*Boundary, amplitude=Ramp", "*Boundary", "amplitude Ramp is not defined"),
    ("*Boundary", "*Amplitude, name=A\n0, 0, 1, 1, 1, 2\n*Boundary, amplitude=A", "0, 0, 1", "must rise"),
    ("*Boundary", "*Amplitude, name=A, def=periodic\n1, 6\n*Boundary, amp=A", "*Amplitude", "'periodic' is not supp"),
    ("*Boundary", "*Boundary, type=jerk", "*Boundary", "displacement, velocity"),
    ("*Static", "*Static\n0,25, 1", "0,25", "decimal comma"),
    ("*Static", "*Static\n0,25", "0,25", "decimal comma"),
    ("*Static", "*Static\n0,1,1,0", "0,1", "decimal comma"),
    ("*Static", "*Static\n-1, 1", "-1, 1", "at least 0"),
    ("*Static", "*Static\n0, 1, 0, 0, 2", "0, 1, 0", "for *Static, riks"),
    ("*Static", "*Static, d", "*Static", "short for several parameters"),
    ("*Static", "*Static, adia", "*Static", "adiabatic of *Static is not supported"),
    ("*Static", "*Static\n*El", "*El", "short for several keywords"),
    ("5, 10, 10", "5, 10,0, 10,0, 0,0", "5, 10,0", "decimal comma"),
    ("5, 10, 10", "5, 10., 10., 0., 7.", "5, 10.", "direction cosines"),
    ("Mortar\n2\n", "Mortar\n0.\n", "0.", "above 0"),
    ("*End Step", "*Output, field, time points=T\n*End Step", "*Output", "T is not defined"),
    ("*Step\n", "*Nset, nset=Big, generate\n1, 4000000000000\n*Step\n", "1, 4000", "limit of 50000000"),
    ("*Step\n", "*Material, name=Spare\n*Elastik\n1, 0\n*Step\n", "*Elastik", "did you mean *Elastic?"),
    ("*End Step", "*Dload\nPlate, GRAV, 9810, 0, -1\n*End Step", "Plate, GRAV", "needs a *Density"),
    ("*End Step", "*Dload\nPlate, P5, 1\n*End Step", "Plate, P5", "faces 1 to 4"),
    ("*End Step", "*Dsload\nRight, P, 1\n*End Step", "Right, P", "only the node set"),
    ("*Step\n", "*Equation\n2\n3, 1, 1., 1, 1, -1.\n*Step\n", "2", "contradict"),
    ("*Step\n", "*Include, input=job.inp\n*Step\n", "*Include", "includes itself"),
    ("*Step\n", "*Include, input=gone.inp\n*Step\n", "*Include", "does not exist"),
    ("30000, 0.2", DAMAGE + "law=mazars, threshold=1e-4, alpha=0.7", "*Damage", "needs beta="),
    ("30000, 0.2", DAMAGE + "law=linear, threshold=1e-4, failure=1e-3, beta=2", "*Damage", "no parameter beta"),
    ("30000, 0.2", DAMAGE + "law=linear, threshold=1e-4, failure=1e-5", "*Damage", "above threshold"),
    ("30000, 0.2", DAMAGE + "law=linear, threshold=1,5e-4, failure=1", "*Damage", "decimal comma"),
    ("30000, 0.2", DAMAGE + "law=tabular\n1e-4, 0\n2e-4, 0.5\n3e-4, 0.4", "3e-4", "must not fall"),
    ("30000, 0.2", "30000, 0.2\n*Nonlocal, length=1, g=2", "*Nonlocal", "either length= or g="),
    ("*Static", "*Static, direct\n1e-9, 1", "1e-9", "limit of 1000000"),
    ("nset=Left\n1, 4", "nset=Left, generate\n1, 4000000000000", "1, 4000", "limit of 50000000"),
    ("0.002", "(" * 101 + "1" + ")" * 101, "pull =", "limit of 100"),
    ("0.002", "-" * 5000 + "1", "pull =", "limit of 100"),
    ("0.002", "1+" * 6000 + "1", "pull =", "limit of 10000"),
    ("*Node\n", "*Grid, type=C3D8, size=1e-9\nadd, 0, 0, 0, 1, 1, 1\n*Node\n", "*Grid", "limit of 20000000"),
]


@pytest.mark.parametrize(("old", "new", "blamed", "words"), MISTAKES, ids=lambda value: value[:24])
def test_a_mistake_is_one_error_with_its_line(old, new, blamed, words):
    deck = edited(PLATE, old, new)
    message, shown = error_of(deck).split("\n")
    assert message.startswith("job.inp:") and words in message
    line = deck.split("\n")[int(message.split(":")[1]) - 1]
    assert line.startswith(blamed) and shown.strip()[:100] == line[:100]


@pytest.mark.parametrize(
    ("old", "new", "hint"),
    [
        ("2, 2, 3, 6, 5", "-3,2,3,6,5", None),
        ("2, 2, 3, 6, 5", "2,2,3,6,x", None),
        ("5, 10, 10", "-5,10,10", None),
        ("5, 10, 10", "5, 10, 10, 3", None),
        ("1, 2\n", "1,2,99\n", None),
        ("30000, 0.2", "30000, 0.2\n*Plastic\n500,0\n600,0", None),
        ("30000, 0.2", "30000, 2 GPa", None),
        ("*Static", "*Static\n5,1", None),
        ("*Step\n", "*Amplitude, name=A\n0,0,1\n*Boundary, amplitude=A\n1, 1\n*Step\n", None),
        ("*End Step", "*Dload\nPlate, P2, 3, 0, 1\n*End Step", None),
        ("0.002", "pow(2)", None),
        ("*Static", "*Static, 0.1", "a line of their own"),
        ("30000, 0.2", "30000 0.2", "separate values with commas"),
        ("*End Step", "*Dload\nPlate, P2, 3,5\n*End Step", "decimal comma"),
        ("Right, 1, 1, <pull>", "Right,1,1,0,002", "decimal comma"),
        ("Mortar\n2\n", "Mortar\n2,5\n", "decimal comma"),
        ("0.002", "sqrt(2,5)", "write decimals"),
    ],
)
def test_a_hint_comes_only_where_it_fits(old, new, hint):
    message = error_of(edited(PLATE, old, new))
    assert hint in message if hint else "decimal" not in message and "with commas" not in message


def test_a_whole_number_before_a_temperature_is_no_decimal_comma():
    assert model_of(edited(PLATE, "30000, 0.2", "30000, 0, 20\n*Density\n2400, 20")).materials[0].density == 2400


def test_all_errors_come_in_one_run():
    deck = edited(
        PLATE, "30000, 0.2", "30000, 0.7", "Left, 1\n", "Lefft, 1\n", "*Static", "*Static, fast", "3, 6\n", "3, 66\n"
    )
    assert [line.split(":")[1] for line in error_of(deck).split("\n")[::2]] == ["18", "23", "25", "27"]


def test_a_broken_mesh_does_not_hide_the_other_errors():
    assert (
        error_of(edited(PLATE, "5, 10, 10", "5, ten, 10", "30000, 0.2", "0, 0.2", "<pull>", "far")).count("job.inp:")
        == 3
    )


def test_an_error_in_an_included_file_names_that_file():
    write("1, 0, 0\n2, oops, 0\n", "mesh/nodes.inp")
    assert error_of(edited(PLATE, "1, 0, 0\n2, 10, 0\n", "*Include, input=mesh/nodes.inp\n")).startswith(
        "mesh/nodes.inp:2: x"
    )


def test_deep_and_wide_includes_are_refused():
    for level in range(40):
        write(f"*Include, input={level + 1}.inp\n" * 2, f"{level}.inp")
    write("", "40.inp")
    assert "limit" in error_of("*Include, input=0.inp\n" + PLATE)


def test_an_unknown_parameter_cannot_be_set():
    assert "no parameter pul to set; did you mean pull?" in error_of(PLATE, pul=1.0)


def test_a_part_held_by_one_node_turns_about_it():
    deck = edited(
        PLATE,
        "6, 20, 10",
        "6, 20, 10\n7, 30, 10\n8, 30, 20\n9, 20, 20",
        "2, 2, 3, 6, 5",
        "2, 2, 3, 6, 5\n3, 6, 7, 8, 9",
    )
    assert "rotate about z" in error_of(deck)
    assert model_of(edited(deck, "Left, 1\n", "Left, 1\n7, 2\n")).mesh.element_count == 3


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("*Static, direct", "*Static", "cannot adapt"),
        ("h = 8", "hh = 8", "did you mean h?"),
        ("h = 8", "increment = 0.05", "time grid"),
        ("h = 8", "length = 5", "its g"),
        ("h = 8", "h = -1", "training run has the errors"),
        ('element = "CPE8"\n', "*Loss, physics=1, laplacian=stored\n", "quadratic"),
        ("*Training, ", "*Loss, data=0, physics=1, laplacian=automatic\n*Training, ", "needs data above 0"),
        ("*Training, ", "*Search\nlevel, 1, 2\n*Training, ", "did you mean levels?"),
        ("start=<start>", "network=Nett", "did you mean Net?"),
    ],
)
def test_mistakes_of_a_network(old, new, words):
    assert words in error_of(edited(NOTCH, old, new), solver="ifenn")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("CPS4", "CPS4H", "runs as CPS4"),
        ("30000, 0.2", "30000, 0.2, 20\n20000, 0.2, 500", "read at a temperature of 0"),
        ("30000, 0.2", DAMAGE + "law=linear, threshold=1e-4, failure=1e-3", "depends on the mesh"),
        ("*End Step", "*Element Output\nS, PEEQ, CEEQ\n*End Step", "no output variable CEEQ"),
        ("nset=Left\n1, 4", "nset=Left, generate\n1, 10, 3", "2 node ids of this range"),
    ],
)
def test_warnings(old, new, words):
    (warning,) = read_deck(write(edited(PLATE, old, new)), {}).warnings
    assert words in warning and warning.startswith("job.inp:")
