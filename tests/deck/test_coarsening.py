"""The training run of a deck that names none."""

import numpy as np
import pytest
from helpers import NOTCH, PLATE, command, edited, error_of, needs_gmsh, needs_torch, write

import ifsim
from ifsim.deck.build import read_deck

ONE_LINE = edited(NOTCH, NOTCH[NOTCH.index("*Network") : NOTCH.index("*Step")], "", '"monolithic"', '"ifenn"')
ONE_LINE = edited(ONE_LINE, "anchor=<anchor>, ", "", "\nh = 4", "\nh = 1")


def coarse(text, **parameters):
    return read_deck(write(text), parameters).network.runs[0]


@needs_torch
def test_one_line_is_enough():
    write(ONE_LINE)
    assert command("job.inp").returncode == 0
    results = ifsim.read("job_results")
    assert results.training_runs[0].summary["elements"] == 400 and results.history["solver"][-1] == "ifenn"
    assert results.summary["seconds"]["training"] > 0 and not results.summary["warnings"]


@pytest.mark.parametrize(
    ("parameters", "size"),
    [({}, 2), ({"h": 0.25}, 2), ({"element": "CPE8"}, 4), ({"length": 13}, 8), ({"h": 2}, 4)],
)
def test_the_coarse_mesh_resolves_the_length_and_keeps_the_end_of_the_ligament(parameters, size):
    assert coarse(ONE_LINE, **parameters).mesh.element_count == (40 / size) ** 2


def test_a_mesh_that_cannot_be_coarser_trains_on_itself():
    deck = read_deck(write(ONE_LINE), {"h": 4})
    assert deck.network.runs[0].mesh.element_count == 100 and "FEM would be faster" in deck.warnings[0]


def test_nodal_forces_keep_their_sum():
    (load,) = coarse(edited(ONE_LINE, "Top, 2, 2, <pull>", "*Cload\nTop, 2, 0.01")).steps[0].loads
    assert load.magnitude * len(load.targets) == pytest.approx(0.41)


def test_nodes_that_are_named_by_number_are_not_mistaken_for_others():
    numbered = edited(ONE_LINE, "Corner, 1", "20, 1")
    assert "Select them by position" in error_of(edited(numbered, "*Step", "*Network, name=Net\n*Step"))
    assert read_deck(write(numbered), {}).network.pretrained


def test_a_fixed_mesh_is_told_what_it_needs():
    deck = edited(PLATE, "*Step", "*Damage, law=linear, threshold=1e-4, failure=1e-2\n*Nonlocal, length=40\n*Step")
    deck = edited(deck, "*Static", "*Static, direct\n0.5, 1\n*Solver, type=ifenn")
    assert read_deck(write(deck), {}).network.pretrained
    message = error_of(edited(deck, "*Step", "*Network, name=Net\n*Step"))
    assert "job.inp:26: I-FENN learns from a coarser mesh" in message
    assert "about 25.2" in message and "*Training Run" in message


@needs_gmsh
@pytest.mark.parametrize("size", ["", ", size=0.8"])
def test_gmsh_makes_it_too(size):
    write('SetFactory("OpenCASCADE");\nRectangle(1) = {0, 0, 0, 40, 40};\nMeshSize{:} = 1;\n', "plate.geo")
    grid = "*Grid, type=<element>, size=<h>, elset=Plate\nadd, 0, 0, 40, 40"
    deck = edited(
        ONE_LINE,
        grid,
        f"*Mesh, input=plate.geo, elset=Plate{size}",
        "=Solid\n*Mat",
        "=Solid, formulation=plane strain\n*Mat",
    )
    mesh = coarse(deck).mesh
    assert 1.5 < np.sqrt(1600 / mesh.element_count) < 2.6


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("*Static, direct\n<increment>, 1", "*Static, riks", "cannot adapt its increments to a path"),
        ("*Step", "*Network, name=N, preset=interpolation, file=a\n*Step", "no network to keep"),
        ("*Step", "*Network, name=N, preset=interpolation\n*Training Run\n*Training Run\n*Step", "field of one"),
        ("start=<start>", "network=Net", "Net"),
        ("*Nonlocal, length=<length>\n", "", "no material of this model has *Nonlocal"),
    ],
)
def test_mistakes(old, new, words):
    assert words in error_of(edited(ONE_LINE, old, new))
