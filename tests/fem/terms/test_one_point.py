"""One-point elements and their hourglass control."""

import re
from pathlib import Path

import numpy as np
import pytest
from helpers import NOTCH, block_deck, distort, edited, model_of, run, solve
from pytest import approx

from ifsim.deck.build import read_deck
from ifsim.fem.dof_handler import DofHandler
from ifsim.fem.domain import Domain
from ifsim.fem.state import State

ENHANCED = ("material=M\n", "material=M, controls=C\n*Section Controls, name=C, hourglass=ENHANCED\n")


def stiffness(model):
    domain = Domain(model)
    return DofHandler(domain, np.zeros(0, dtype=int)).stiffness(State.at_rest(domain).preconditioner).toarray()


@pytest.mark.parametrize("edits", [(), ENHANCED])
@pytest.mark.parametrize(("element", "rigid"), [("C3D8R", 6), ("CPS4R", 3), ("CPE4R", 3), ("CAX4R", 1)])
def test_a_distorted_patch_passes_and_only_rigid_motions_are_free(element, rigid, edits):
    model = distort(model_of(edited(block_deck(element, 0.34), *edits)))
    matrix, points = stiffness(model), model.mesh.coordinates
    assert Domain(model).point_count == model.mesh.element_count and np.allclose(matrix, matrix.T)
    assert (np.linalg.eigvalsh(matrix) < 1e-8).sum() == rigid
    gradient = np.random.default_rng(0).standard_normal((points.shape[1],) * 2)
    linear = points @ (np.diag(gradient.diagonal()) if element == "CAX4R" else gradient)
    inside = ((points > points.min(axis=0) + 1e-9) & (points < points.max(axis=0) - 1e-9)).all(axis=1)
    forces = (matrix @ linear.ravel()).reshape(points.shape)
    assert np.abs(forces[inside]).max() < 1e-11 * np.abs(forces).max()


CRACKING = "*Cracking, strength=1, energy=1"


def hourglass_stiffness(element, edges, material="", section=""):
    """The least eigenvalue of a box, past its rigid motions."""
    deck = block_deck(element, 99, material)
    box = re.search("add, .*", deck)[0]
    corners = ", ".join(map(str, ["add", 1, *[0] * (len(edges) - 1), 1 + edges[0], *edges[1:]]))
    model = model_of(edited(deck, box, corners, "material=M\n", section or "material=M\n"))
    return np.linalg.eigvalsh(stiffness(model))[3 * len(edges) - 3]


def test_the_hourglass_stiffness_of_a_cube_that_cracks():
    assert hourglass_stiffness("C3D8R", (1, 1, 1), CRACKING) == approx(1.5 * 0.005 * 1000 / 2.6)
    assert any("times Abaqus's" in note for note in read_deck(Path("job.inp"), {}).notes)


@pytest.mark.parametrize(
    ("element", "edges", "ratio"),
    [
        ("CPS4R", (1, 1), 4),
        ("CPE4R", (5, 1), 4),
        ("C3D8R", (5, 1, 1), 25),
        ("C3D8R", (10, 2, 1), 67),
        ("C3D8R", (1, 10, 2), 67),
    ],
)
def test_a_model_that_does_not_crack_has_the_hourglass_stiffness_of_abaqus(element, edges, ratio):
    elastic = hourglass_stiffness(element, edges)
    assert hourglass_stiffness(element, edges, CRACKING) == approx(ratio * elastic, rel=0.1 if ratio == 25 else 1e-6)
    assert hourglass_stiffness(element, edges, "*Plastic\n1, 0") == approx(elastic)
    given = f"material=M\n*Hourglass Stiffness\n{2 * 0.005 * 1000 / 2.6}\n"
    assert hourglass_stiffness(element, edges, CRACKING, given) == approx(2 * elastic)


@pytest.mark.parametrize(("kind", "factor"), [("ENHANCED", 1), ("STIFFNESS", 0.5)])
def test_a_scale_factor_acts_unless_the_control_is_enhanced(kind, factor):
    controls = f"material=M, controls=C\n*Section Controls, name=C, hourglass={kind}\n"
    plain, scaled = (hourglass_stiffness("C3D8R", (2, 1, 1), "", controls + line) for line in ("", "0.5, 1., 1.\n"))
    warnings = read_deck(Path("job.inp"), {}).warnings
    assert scaled == approx(factor * plain) and ["scale factor" in text for text in warnings] == [True] * (factor == 1)


def bent(element, layers, *edits):
    """A bar 8 x 1 x 1 whose end is turned by 0.001."""
    depth = ", 0", ", 1" if element == "C3D8R" else ""
    box = f"0, 0{depth[0] * bool(depth[1])}, 8, 1{depth[1]}"
    deck = (
        f'*Grid, type={element}, size={1 / layers}, elset=Body\nadd, {box}\n*Nset, nset=Root, where="x = 0"\n'
        '*Surface, name=End, where="x = 8"\n*Node, nset=Tip\n1, 8, 0.5\n*Coupling, ref node=Tip, surface=End\n'
        "*Kinematic\n*Solid Section, elset=Body, material=M\n*Material, name=M\n*Elastic\n1200, 0\n*Step\n*Static\n"
        "*Boundary\nRoot, 1, 3\nTip, 6, 6, 0.001\n*End Step\n"
    )
    return run(edited(deck, *edits))


@pytest.mark.parametrize("element", ["C3D8R", "CPS4R"])
def test_bending_has_the_stiffness_of_the_midpoint_rule(element):
    exact, results = 1200 / 12 * 0.001 / 8, bent(element, 4)
    assert results.history["Tip.RM3"][-1] == approx(exact * (1 - 1 / 16), rel=3e-3) and not results.summary["warnings"]
    assert 0 < results.history["artificial_energy"][-1] < 0.003 * results.history["external_work"][-1]
    assert bent(element, 1, *ENHANCED).history["Tip.RM3"][-1] == approx(exact)


def test_a_single_layer_gets_a_warning():
    results = bent("C3D8R", 1)
    assert results.history["artificial_energy"][-1] == approx(results.history["external_work"][-1])
    assert "hourglass control took 100 % of the work" in results.summary["warnings"][0]


def test_with_damage_they_have_all_their_points():
    (full, _), (reduced, _) = (solve(model_of(NOTCH, element=name, h=8, increment=0.25)) for name in ("CPE4", "CPE4R"))
    assert reduced.domain.point_count == full.domain.point_count and reduced.state.force == approx(full.state.force)
