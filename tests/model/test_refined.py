"""The mechanics of a halved mesh: no gaps at hanging nodes, and all that follows the mesh."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import PLANE, SOLID, block_deck, distort, edited, model_of, solve

from ifsim.fem.domain import Domain
from ifsim.fem.loads import nodal_forces
from ifsim.mesh.hanging import hanging_map
from ifsim.mesh.refinement_tree import RefinementTree
from ifsim.model.model import Refinement
from ifsim.model.refined import refined


def scattered(model, passes=3, seed=0):
    """With elements halved at random, and no grading."""
    random, tree = np.random.default_rng(seed), RefinementTree.of(model.mesh)
    model = replace(model, refinement=Refinement(model, tree, np.full(model.mesh.element_count, np.inf)))
    for level in range(passes):
        finest = np.flatnonzero(tree.levels[: tree.mesh.solid_count] == level)
        tree = tree.split(random.choice(finest, max(1, len(finest) // 4), replace=False))
    return refined(model, tree)


def stretched(element, material=""):
    """Pulled along y by a pressure, on rollers."""
    solid = element.startswith("C3D")
    sets = '*Nset, nset=Foot, where="y = 0"\n*Nset, nset=Side, where="x = 1"\n*Surface, name=Top, where="y = 1"\n'
    sets += '*Nset, nset=Back, where="z = 0"\n' * solid
    supports = "Foot, 2\n" + "Side, 1\n" * (not element.startswith("CAX")) + "Back, 3\n" * solid
    deck = block_deck(element, 0.5, material, f"*Static\n*Boundary\n{supports}*Dsload\nTop, P, -1\n")
    return edited(deck, "*Solid Section", sets + "*Solid Section")


def stresses(state):
    return np.concatenate([r.material.stress(x) for r, x in state if r.shape.dimension > 1])


@pytest.mark.parametrize("element", [*PLANE, *SOLID])
def test_a_uniform_stress_and_field_pass_hanging_nodes_of_any_depth(element):
    material = "*Damage, law=exponential, threshold=1, failure=2\n*Nonlocal, length=0.3"
    model = model_of(stretched(element, material))
    # Two points cannot integrate a distorted wedge.
    model = scattered(model if element == "C3D6" else distort(model))
    state = solve(model)[0].state
    assert len(model.multipoint.nodes) and state.domain.helmholtz.hanging
    assert stresses(state)[:, 1] == pytest.approx(1, abs=1e-7)
    assert state.field == pytest.approx(state.field[0], rel=1e-7)


@pytest.mark.parametrize("element", ["CPS3", "CPS4", "CPS6", "CPS8", *SOLID])
def test_halving_keeps_the_body_and_makes_each_node_once(element):
    coarse = distort(model_of(stretched(element)))
    fine = scattered(coarse)
    mesh, weights = fine.mesh, Domain(fine).weights
    assert weights.min() > 0 and weights.sum() == pytest.approx(Domain(coarse).weights.sum(), rel=1e-4)
    assert len(np.unique(mesh.coordinates.round(9), axis=0)) == len(mesh.node_ids) == len(set(mesh.node_ids))
    assert len(set(np.concatenate([block.ids for block in mesh.blocks]))) == mesh.element_count
    assert np.array_equal(np.sort(fine.node_sets["Foot"]), np.flatnonzero(mesh.coordinates[:, 1] == 0))
    assert hanging_map(fine.refinement.tree)[1] @ mesh.coordinates == pytest.approx(mesh.coordinates, abs=1e-10)


@pytest.mark.parametrize("element", ["CPS4", "CPS8", "C3D8", "C3D20"])
def test_refining_at_the_start_gives_the_finer_grid(element):
    step = "*Static\n*Boundary\nFoot, 1, 3\nTop, 1, 1, 0.01\n*Dload\nBody, BY, -3\n"
    sets = '*Nset, nset=Foot, where="y = 0"\n*Nset, nset=Top, where="y = 1"\n'
    found = []
    for size, line in ((1, "*Refine, size=0.25, at=start\n"), (0.25, "")):
        model = model_of(edited(block_deck(element, size, "", step), "*Solid", sets + line + "*Solid"))
        analysis = solve(model)[0]
        order = np.lexsort(model.mesh.coordinates.round(9).T)
        found.append([analysis.domain.by_node(v)[order] for v in (analysis.state.displacement, analysis.reactions)])
    assert np.array(found[0]) == pytest.approx(np.array(found[1]), abs=1e-10)


def test_tetrahedra_do_not_degenerate():
    tree, qualities = RefinementTree.of(distort(model_of(stretched("C3D4"))).mesh), []
    for _ in range(4):
        corners = tree.mesh.coordinates[tree.mesh.blocks[0].nodes]
        qualities.append((np.linalg.det(corners[:, 1:] - corners[:, :1]) / tree.longest_edges**3).min())
        tree = tree.split(np.arange(tree.mesh.element_count))
    assert min(qualities) > 0.9 * qualities[0]


@pytest.mark.parametrize("element", ["CPS3", "CAX8", "C3D10", "C3D6"])
def test_loads_keep_their_sum_and_their_moment(element):
    loads = "*Dload\nBody, BY, 2\n*Cload\nSide, 2, 0.3\n*Dsload\nTop, TRVEC, 2, 1, 1, 0\n*Dsload"
    coarse = model_of(edited(stretched(element), "*Dsload", loads))
    resultants = []
    for model in (coarse, scattered(coarse)):
        domain = Domain(model)
        forces = domain.by_node(nodal_forces(domain, model.steps[0].loads))
        resultants.append(np.append(forces.sum(axis=0), model.mesh.coordinates.T @ forces))
    assert resultants[1] == pytest.approx(resultants[0], rel=1e-9, abs=1e-12)


def test_a_set_on_two_sides_does_not_cut_across_their_corner():
    deck = edited(
        stretched("CPS3"), "y = 0", "y = 0 or y = 1 or x = 1 or x = 2", "*Solid", "*Refine, size=0.2, at=start\n*Solid"
    )
    model = model_of(deck)
    outer = np.flatnonzero((model.mesh.coordinates % 1 == 0).any(axis=1))
    assert np.array_equal(np.sort(model.node_sets["Foot"]), outer)


def test_displacements_given_node_by_node_are_interpolated():
    grid = model_of(stretched("CPS4")).mesh
    outer = np.flatnonzero((grid.coordinates % 1 == 0).any(axis=1))
    gradient = np.array([[1e-3, 2e-3], [3e-3, -1e-3]])
    lines = "".join(
        f"{grid.node_ids[node]}, {axis + 1}, {axis + 1}, {value}\n"
        for node in outer
        for axis, value in enumerate(gradient @ grid.coordinates[node])
    )
    model = scattered(model_of(block_deck("CPS4", 0.5, "", f"*Static\n*Boundary\n{lines}")))
    analysis = solve(model)[0]
    assert analysis.domain.by_node(analysis.state.displacement) == pytest.approx(model.mesh.coordinates @ gradient.T)


@pytest.mark.parametrize("element", ["CPS4", "C3D10"])
def test_a_coupled_surface_stays_rigid_and_its_rotation_keeps_its_meaning(element):
    solid = element == "C3D10"
    coupling = (
        f"*Node\n9999, 1.5, 1{', 0.5' * solid}\n*Coupling, ref node=9999, surface=Top\n*Kinematic\n"
        "*Refine, size=0.3, at=start\n*Solid"
    )
    deck = edited(stretched(element), "*Solid", coupling, "*Dsload\nTop, P, -1", "9999, 6, 6, 0.01")
    model = model_of(deck)
    analysis = solve(model)[0]
    points = model.mesh.coordinates
    top, motion = points[:, 1] == 1, analysis.domain.by_node(analysis.state.displacement)
    assert top.sum() > len(model.unrefined.mesh.node_ids) // 5
    plane = np.column_stack([np.ones(top.sum()), points[top]])
    fit, *_ = np.linalg.lstsq(plane, motion[top, 1])
    assert fit[1] == pytest.approx(0.01) and plane @ fit == pytest.approx(motion[top, 1], abs=1e-12)
