"""A deck is judged by what it uses, and each cause of error is told once."""

import pytest
from helpers import PLATE, edited, error_of, model_of, run, write
from pytest import approx

from ifsim.deck import lacking
from ifsim.deck.build import read_deck
from ifsim.deck.keywords import KEYWORDS, VOCABULARY
from ifsim.deck.language.text import key
from ifsim.model.identity import fingerprints

PLAIN = PLATE[PLATE.index("*Node") : PLATE.index("*Material")]
UNUSED = {
    "swelling": "*Material, name=Spare\n*Elastic\n2e5, 0.3\n*Swelling\n500, 0\n*Density\n8e-9\n",
    "temperatures": "*Material, name=Spare\n*Elastic\n2e5, 0.3, 20\n1e5, 0.4, 500\n",
    "orthotropy": "*Material, name=Spare\n*Elastic, type=lamina\n1, 2, 0.3, 1, 1, 1\n",
    "no elasticity": "*Material, name=Spare\n*Conductivity\n50\n",
    "incompressible": "*Material, name=Spare\n*Elastic\n5, 0.5\n",
    "named as a set": "*Nset, nset=Spare\n1\n*Material, name=Spare\n*User Material, constants=1\n1\n*Depvar\n2\n",
    "amplitude": "*Amplitude, name=Spare, definition=user, variables=1\n",
    "interaction": "*Surface Interaction, name=Spare\n*Cohesive Behavior\n*Damage Initiation\n1, 1, 1\n",
    "connector": "*Connector Behavior, name=Spare\n*Connector Elasticity, component=1\n10\n",
    "analytical surface": "*Surface, type=revolution, name=Spare\nSTART, 0, 0\nLINE, 1, 0\n",
    "side of a shell": "*Surface, name=Spare\nPlate, SPOS\n",
    "set with a gap": "*Nset, nset=Spare\n1, 99\n",
    "part": "*Part, name=Spare\n*Node\n1, 0, 0\n*Gasket Section, elset=B, material=Steel\n1\n*End Part\n",
}


@pytest.mark.parametrize("definition", UNUSED.values(), ids=UNUSED)
def test_an_unused_definition_is_left_out_with_a_warning(definition):
    deck = read_deck(write(edited(PLATE, "*Step\n", definition + "*Step\n")), {})
    (warning,) = deck.warnings
    assert "Spare is left out: nothing uses it" in warning
    assert fingerprints(deck.model) == fingerprints(model_of(PLATE))


def test_what_only_an_unused_part_names_is_unused():
    spare = f"*Part, name=P\n{edited(PLAIN, 'Mortar', 'Steel')}*End Part\n*Material, name=Steel\n*Swelling\n1, 0\n"
    assert model_of(spare + PLATE).mesh.element_count == 2
    assert "*Swelling is not supported" in error_of(spare + "*Instance, name=I, part=P\n*End Instance\n" + PLATE)


@pytest.mark.parametrize(
    ("definition", "old", "new", "words"),
    [
        ("swelling", "material=Mortar", "mat=spare", "*Swelling is not supported"),
        ("incompressible", "material=Mortar", "material=Spare", "below 0.5"),
        ("amplitude", "*Boundary", "*Boundary, amplitude=Spare", "'user' is not supported"),
        (
            "interaction",
            "*Node\n",
            "*Contact Pair, interaction=Spare\nA, B\n*Node\n",
            "*Damage Initiation needs criterion=",
        ),
        ("analytical surface", "*End Step", "*Dsload\nSpare, P, 1\n*End Step", "'revolution' is not supported"),
        ("side of a shell", "*End Step", "*Dsload\nSpare, P, 1\n*End Step", "faces 1 to 4"),
        ("set with a gap", "Left, 1\n", "Left, 1\nSpare, 2\n", "node 99 is not defined"),
    ],
)
def test_the_same_definition_is_refused_once_it_is_used(definition, old, new, words):
    assert words in error_of(edited(PLATE, old, new, "*Step\n", UNUSED[definition] + "*Step\n"))


def test_every_real_keyword_is_named_as_not_supported():
    assert not {key(keyword.name) for keyword in lacking.KEYWORDS} & {key(keyword.name) for keyword in KEYWORDS}
    for keyword in lacking.KEYWORDS:
        message, _ = error_of(edited(PLATE, "*Static\n", f"*Static\n*{keyword.name.upper()}, any=1\n1, 2\n")).split(
            "\n"
        )
        assert f"job.inp:26: *{keyword.name} is not supported: " in message and "did you mean" not in message


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("*Elastic", "*Hypoelastic"),
        ("*Solid Section", "*Gasket Section"),
        ("*Elastic", "*Elastic, type=orthotropic"),
        ("type=CPS4", "type=CPE4T"),
        ("type=CPS4", "type=C3D5"),
        ("*Static", "*Statc"),
        ("*Step\n", "*Surface, name=S\n1, S1\n*Pre-tension Section, node=3, surface=S\n*Step\n"),
    ],
)
def test_what_is_lacking_causes_no_further_error(old, new):
    message, _ = error_of(edited(PLATE, old, new)).split("\n")
    assert ("did you mean" in message) == (new == "*Statc") == ("not supported" not in message)


def test_abbreviations_give_the_same_model():
    write("1, 0, 0\n", "first.inp")
    short = edited(
        PLATE,
        *("*Parameter", "*PARAM", "*Node\n1, 0, 0", "*Node\n*Incl, inp=first.inp", "*Elastic", "*Elas, ty=iso"),
        *("*Element, type=CPS4, elset=", "*Elem, t=CPS4, els=", "*Material", "*Mater", "*Static", "*Stat"),
        *("*Solid Section, elset=Plate, material=", "*Solid, el=Plate, mat=", "*Boundary", "*Bound, op=m, ty=disp"),
        *("nset=Left\n1, 4", "ns=Left, gen\n1, 4, 3", "*End Step", "*Node Pr, ns=Left, freq=1\nU\n*End St"),
    )
    assert fingerprints(model_of(short)) == fingerprints(model_of(PLATE))


def test_a_whole_name_is_never_taken_for_an_abbreviation():
    assert all(VOCABULARY.find(keyword.name) is keyword for keyword in (*KEYWORDS, *lacking.KEYWORDS))
    assert all(keyword.spelt_out(name) == name for keyword in KEYWORDS for name in keyword.parameters)


@pytest.mark.parametrize(
    "output",
    [
        "*Section File, name=Cut, surface=S\nSOF",
        "*Integrated Output, surface=S\nSOF",
        "*Energy File",
        "*Diagnostics, nonhybrid=warning",
        "*Output, history, filter=antialiasing, sensor",
        "*Output, field, number interval=0",
        "*Output, history, frequency=99999999999, time interval=0.1",
        "*Element Output, rebar, allsectionpts\nS",
        "*Nset, nset=None\n*Node Print, nset=None\nU",
    ],
)
def test_a_request_for_output_changes_nothing(output):
    assert fingerprints(model_of(edited(PLATE, "*End Step", output + "\n*End Step"))) == fingerprints(model_of(PLATE))


@pytest.mark.parametrize(
    ("points", "static", "times"),
    [
        ("\n0.7, 0.3,\n5", "", [0.3, 0.7, 1, 1.3, 1.7, 2]),
        (", generate\n0, 0.5, 0.25", "", [0.25, 0.5, 1, 1.25, 1.5, 2]),
        (", time=total time\n0.5, 1.25", "", [0.5, 1, 1.25, 2]),
        ("\n0.3, 0.6", ", direct\n0.2, 1", [0.4, 0.6, 1, 1.4, 1.6, 2]),
    ],
)
def test_frames_at_time_points(points, static, times):
    request = f"*Time Points, name=T{points}\n*Output, field, time points=T\n*End Step\n*Step\n*Static\n*End Step"
    assert run(edited(PLATE, "*End Step", request, "*Static", "*Static" + static)).times == approx(times)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("Rigth, 1, 1", "likewise at line 32, line 33"),
        ("{n}, 1, 1", "likewise at line 32 (101), line 33 (102)"),
        ("Right, 1, {n},5", "and 2,991 more"),
    ],
)
def test_errors_of_one_cause_are_folded(line, words):
    lines = "\n".join(line.format(n=n) for n in range(100, 3100))
    first, _, repeats, second, _ = error_of(
        edited(PLATE, "*End Step", f"*Cload\n{lines}\nLetf, 1, 1\n*End Step")
    ).split("\n")
    assert first.startswith("job.inp:31:") and words in repeats and "Letf" in second


def test_many_wrong_names_do_not_hide_another_cause():
    names = "\n".join(f"{a}{b}{c}, 1, 1" for a in "uvwxyz" for b in "uvwxyz" for c in "uvwxyz")
    message = error_of(edited(PLATE, "*End Step", f"*Cload\n{names}\nRight, 7, 1\n*End Step"))
    assert message.count("job.inp:") == 11 and "at most 6" in message


def test_a_table_that_is_wrong_throughout_does_not_hide_another_cause():
    nodes = "".join(f"{n}, {n},5, 1,5\n" for n in range(7, 30_000))
    message = error_of(edited(PLATE, "*Element", nodes + "*Element", "30000, 0.2", "30000, 0.7"))
    assert message.count("job.inp:") == 2 and "decimal comma" in message and "below 0.5" in message


def test_a_faulty_mesh_does_not_hide_a_wrong_name():
    elements = "".join(f"{n}, 1, 2, 5\n" for n in range(3, 200))
    message = error_of(edited(PLATE, "*Nset, nset=Left", elements + "*Nset, nset=Left", "Left, 1\n", "Letf, 1\n"))
    assert message.count("job.inp:") == 2 and "lists 3" in message and "did you mean Left?" in message


def test_a_file_of_unknown_keywords_is_refused_at_the_limit():
    assert "limit of 100 unknown keywords" in error_of("".join(f"*Word{n}\n" for n in range(50_000)))


def test_a_chain_of_unused_definitions():
    chain = "*Distribution Table, name=T\nCOORD3D\n*Distribution, name=D, table=T\n, 1, 0, 0\n"
    assert len(read_deck(write(chain + PLATE), {}).warnings) == 2


def test_warnings_of_one_cause_are_folded():
    (warning,) = read_deck(write(edited(PLATE, "*End Step", "*Monitor, dof=1\n" * 40 + "*End Step")), {}).warnings
    assert warning.endswith("and 31 more")
