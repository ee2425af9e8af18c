import codecs
import math
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from helpers import DATA, NOTCH, PLATE, edited, model_of, write
from hypothesis import given, settings
from hypothesis import strategies as st

from ifsim.deck.build import read_deck
from ifsim.deck.language.parameters import Typed
from ifsim.errors import InputError
from ifsim.model.identity import fingerprints

ACCENTED = edited(PLATE, "nset=Right", 'nset="Côté droit"', "Right, 1", '"côté DROIT", 1')


@pytest.mark.parametrize(
    "save",
    [
        lambda text: codecs.BOM_UTF8 + text.encode(),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-16-be"),
        lambda text: text.encode("utf-16-le"),
        lambda text: text.encode("latin-1"),
        lambda text: text.encode("latin-1").replace(b'"c\xf4t\xe9 DROIT"', '"côté DROIT"'.encode()),
        lambda text: text.replace("\n", "\r\n").encode() + b"\x1a",
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: text.replace(", ", "\t,\t").replace("\n", " \n \t\n  ").encode(),
        lambda text: text.replace(", ", ",\xa0").replace("ô", "o\u0302").replace('"', "\u201d").encode(),
        lambda text: text.upper().rstrip().encode(),
        lambda text: text.replace("\n", "\n** a, comment\n").encode(),
        lambda text: text.replace("\n", ",\n").replace("0.002,", "0.002").encode(),
        lambda text: text.replace(", material", ",\n material").replace("1, 1, 2, 5, 4", "1, 1,\n2, 5,\n4").encode(),
        lambda text: (
            text.replace("30000,", "3.D+4,").replace("0.2", ".2").replace("5, 10, 10", "5, 1D1, 1.E+1").encode()
        ),
    ],
)
def test_a_file_as_saved_gives_the_same_model(save):
    Path("saved.inp").write_bytes(save(ACCENTED))
    assert fingerprints(read_deck(Path("saved.inp"), {}).model) == fingerprints(model_of(PLATE))


def test_includes_take_windows_paths_and_later_parameters():
    write("*Include, input=../more.inp\n", "Mesh Files/Nodes.inp")
    write("1, 0, 0\n2, 10, 0\n", "more.inp")
    write('*Parameter\nfile = "mesh files\\NODES.INP"\n', "late.inp")
    deck = edited(PLATE, "1, 0, 0\n2, 10, 0\n", "*Include, input=<file>\n") + "*Include, input=late.inp\n"
    assert fingerprints(model_of(deck)) == fingerprints(model_of(PLATE))


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-2**2 + 2^3^2", 508),
        ("8 / 4 / 2 - 1 - 1", -1),
        ("2 ** -1 * 1D1", 5),
        ("1 < 2 <= 2 < 3", 1),
        ("not 1 < 3 < 2 and (0 or 1)", 1),
        ("max(1, abs(-5), sqrt(4)) + MIN(2, 3)", 7),
        ("sin(pi / 2) + cos(0) + log(exp(2))  # comment", 4),
        ("later * <later>", 9),
        ('"a" = "A"', 1),
        ("+".join(["1"] * 3000), 3000),
    ],
)
def test_expressions(text, value):
    deck = read_deck(write(edited(PLATE, "pull = 0.002", f"pull = 0.002\nvalue = {text}\nlater = 3")), {})
    assert math.isclose(deck.parameters["value"], value)


def test_a_long_chain_of_parameters():
    chain = "".join(f"p{i} = p{i + 1} + 1\n" for i in range(3000)) + "p3000 = 0\n"
    assert read_deck(write(edited(PLATE, "*Parameter\n", "*Parameter\n" + chain)), {}).parameters["p0"] == 3000


@pytest.mark.parametrize(
    ("typed", "value"), [("2.5", 2.5), ("b/4", 2), ("b", "b"), ("dir/fine.inp", "dir/fine.inp"), ('"7"', "7")]
)
def test_set_replaces_a_parameter(typed, value):
    deck = write(edited(PLATE, "pull = 0.002", "pull = 0.002\na = 1\nb = 8\nfollows = a"))
    assert read_deck(deck, {"A": Typed(typed)}).parameters["follows"] == value


def test_grid_lines_run_through_every_box():
    deck = edited(NOTCH, "add, 0, 0, 40, 40", "add, 0, 0, 40, 40\ncut, 0, 10, 5, 11")
    x, y = (np.unique(column) for column in model_of(deck).mesh.coordinates.T)
    assert np.allclose(x, [0, 2.5, *np.linspace(5, 40, 10)])
    assert np.allclose(y, [*np.linspace(0, 10, 4), *np.linspace(11, 40, 9)])
    assert model_of(deck).mesh.element_count == 11 * 12 - 2


def test_sets_nest_append_and_share_names():
    sets = (
        "*Nset, nset=Both\nLeft, Plate\n*Nset, nset=Plate, generate\n2, 5, 3\n*Nset, nset=both, elset=One\n*Elset, "
        "elset=One\n1\n"
    )
    model = model_of(edited(PLATE, "*Step\n", sets + "*Step\n"))
    assert model.mesh.node_ids[model.node_sets["Both"]].tolist() == [1, 2, 4, 5]
    assert model.element_sets["Plate"].tolist() == [0, 1]


WORDS = [
    "*",
    ",",
    "=",
    '"',
    "\n",
    "<pull>",
    "<",
    "-1",
    "0",
    "1e30",
    "1e-30",
    "nan",
    "9" * 25,
    "é",
    "(",
    ".",
    "**",
    "\t",
    "Left",
    "All",
]
WORDS += [
    "*End Step\n",
    "*Part, name=P\n",
    "*Instance, name=I, part=P\n",
    "*Nset, nset=Left, generate\n",
    "*Equation\n",
    "*Study\n",
]
WORDS += [
    "*Coupling, ref node=1, surface=S\n*Kinematic\n",
    "*Surface, name=S\n",
    "*Element, type=T3D2\n",
    "*Node\n",
    "*System\n",
    ", riks",
]
SEEDS = [PLATE, edited(NOTCH, '"monolithic"', '"ifenn"', "h = 4", "h = 8")]
SEEDS += [(DATA / "inputs" / name).read_text("latin-1") for name in ("cae_style.inp", "calculix_style.inp")]


@settings(max_examples=1500)
@given(st.sampled_from(SEEDS), st.randoms(use_true_random=True), st.integers(1, 3), st.text(max_size=3))
def test_any_deck_gives_a_model_or_a_deck_error(deck, random, edits, noise):
    lines = deck.splitlines(keepends=True)
    for _ in range(edits):
        row, word = random.randrange(len(lines)), random.choice([*WORDS, noise, ""])
        fields, at = lines[row].rstrip("\n").split(","), random.randrange(len(lines[row]) + 1)
        fields[random.randrange(len(fields))] = word
        choices = [
            "",
            random.choice(lines),
            word + lines[row],
            ",".join(fields) + "\n",
            lines[row][:at] + word + lines[row][at + 1 :],
        ]
        lines[row] = random.choice(choices)
    Path("fuzz.inp").write_bytes("".join(lines).encode("utf-8", "replace"))
    with suppress(InputError):
        assert read_deck(Path("fuzz.inp"), {}).model.steps


@settings(max_examples=200)
@given(st.binary(max_size=60))
def test_any_bytes_give_an_input_error(content):
    Path("fuzz.inp").write_bytes(content)
    with pytest.raises(InputError, match="fuzz.inp"):
        read_deck(Path("fuzz.inp"), {})
