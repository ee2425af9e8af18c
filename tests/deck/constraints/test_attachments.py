"""Ties, embedded elements, reinforcement and rigid bodies."""

import numpy as np
import pytest
from helpers import edited, error_of, model_of, run, solve, write
from pytest import approx

from ifsim.deck.build import read_deck
from ifsim.materials.quantities import STRESS

MATERIALS = "*Material, name=M\n*Elastic\n1000, 0.25\n*Density\n2\n*Material, name=Steel\n*Elastic\n9000, 0.3\n"


def part(name, element, size, low, high):
    depth = (", 0", ", 1") if element.startswith("C3D") else ("", "")
    return (
        f"*Part, name={name}\n*Grid, type={element}, size={size}, elset=All\n"
        f"add, 0, {low}{depth[0]}, 1, {high}{depth[1]}\n"
        f'*Surface, name=Bottom, where="y = {low}"\n*Surface, name=Top, where="y = {high}"\n'
        f"*Solid Section, elset=All, material=M\n*End Part\n*Instance, name={name}, part={name}\n*End Instance\n"
    )


def stack(lower, upper, options="", gap=0.0, step="Base, 2\nLeft, 1\nBack, 3\n*Dsload\nB.Top, P, 7"):
    return (
        part("A", lower, 0.5, 0, 1)
        + part("B", upper, 0.34, 1 + gap, 2)
        + '*Nset, nset=Base, where="y = 0"\n*Nset, nset=Left, where="x = 0"\n*Nset, nset=Back, where="z = 0"\n'
        + f"*Tie, name=T{options}\nB.Bottom, A.Top\n{MATERIALS}*Step\n*Static\n*Boundary\n{step}\n*End Step\n"
    )


def stresses(deck):
    return solve(model_of(deck))[0].state.output(STRESS)


PAIRS = [
    ("C3D8", "C3D8"),
    ("C3D8R", "C3D10"),
    ("C3D10", "C3D8R"),
    ("C3D4", "C3D20"),
    ("C3D20", "C3D6"),
    ("C3D15", "C3D4"),
]
PAIRS += [("CPS4", "CPS4"), ("CPE3", "CPE8"), ("CPE6", "CPE4R")]


@pytest.mark.parametrize("swapped", [False, True])
@pytest.mark.parametrize(("lower", "upper"), PAIRS)
def test_a_uniform_stress_crosses_a_tie(lower, upper, swapped):
    deck = edited(stack(lower, upper), *("B.Bottom, A.Top", "A.Top, B.Bottom") * swapped)
    # Rollers on both sides of a tie would repeat its constraint; these hold the body and no more.
    free = edited(deck, '"x = 0"', '"x = 0 and y = 0"', '"z = 0"', '"z = 0 and y = 0"')
    for stress in map(stresses, (deck, free)):
        assert stress[:, 1] == approx(-7, rel=1e-7) and np.abs(stress[:, [0, 3]]).max() < 1e-6


@pytest.mark.parametrize("element", ["CAX4", "CAX8"])
def test_a_uniform_stress_crosses_a_tie_of_rings(element):
    assert stresses(stack(element, element))[:, 1] == approx(-7, rel=1e-7)


def test_node_to_surface_is_close_and_not_exact():
    stress = stresses(stack("C3D8", "C3D8", ", type=NODE TO SURFACE"))[:, 1]
    assert 1e-3 < np.abs(stress / 7 + 1).max() < 0.2


@pytest.mark.parametrize("options", [", adjust=no", ", adjust=yes", ", adjust=no, type=node to surface"])
def test_a_gap_resists_no_rotation(options):
    model = model_of(stack("C3D8", "C3D10", options, 0.03))
    attached, points = model.multipoint, model.mesh.coordinates
    followed = np.column_stack([np.bincount(attached.nodes, attached.weights * x[attached.hosts]) for x in points.T])
    assert followed[attached.nodes] == approx(points[attached.nodes])
    assert points[attached.nodes, 1] == approx(1.0 if "yes" in options else 1.03)


def test_what_a_tie_misses_is_said():
    assert "this ties nothing: no node of B.Bottom lies within 0.05 of A.Top" in error_of(
        stack("CPS4", "CPS4", gap=0.2)
    )
    assert model_of(stack("CPS4", "CPS4", ", position tolerance=0.3", 0.2)).multipoint
    narrow = edited(stack("CPS4", "CPS4"), 'Top, where="y = 1"', 'Top, where="y = 1 and x <= 0.5"')
    assert "2 nodes of the 4 in B.Bottom, such as node B." in read_deck(write(narrow), {}).warnings[0]
    loose = edited(stack("CPS4", "CPS4"), "*Tie, name=T\nB.Bottom, A.Top\n", "")
    assert "free to move as a rigid body" in error_of(loose)


@pytest.mark.parametrize("name", ["B.Bottom", "A.Top"])
def test_a_surface_may_be_made_of_nodes(name):
    nodes = f'*Nset, nset=N, instance={name[0]}, where="y = 1"\n*Surface, name=S, type=node\nN\n*Tie'
    deck = edited(stack("C3D8", "C3D8"), "B.Bottom, A.Top", "B.Bottom, A.Top".replace(name, "S"), "*Tie", nodes)
    assert stresses(deck)[:, 1] == approx(-7, rel=0.2)


def test_ties_that_name_each_other_do_not_go_in_a_circle():
    deck = edited(stack("C3D8", "C3D8"), "B.Bottom, A.Top\n", "B.Bottom, A.Top\nA.Top, B.Bottom\nB.Bottom, A.Top\n")
    assert stresses(deck)[:, 1] == approx(-7, rel=1e-7)


def prism(element, steel, step="Right, 1, 1, 0.004"):
    depth = (", 0", ", 1") if element.startswith("C3D") else ("", "")
    return (
        f"*Grid, type={element}, size=0.5, elset=Body\nadd, 0, 0{depth[0]}, 4, 1{depth[1]}\n{steel}\n"
        '*Nset, nset=Left, where="x = 0"\n*Nset, nset=Right, where="x = 4"\n*Nset, nset=Base, where="y = 0"\n'
        f'*Nset, nset=Back, where="z = 0"\n*Solid Section, elset=Body, material=M\n{MATERIALS}'
        f"*Step\n*Static\n*Boundary\nLeft, 1\nBase, 2\nBack, 3\n{step}\n*End Step\n"
    )


@pytest.mark.parametrize("element", ["C3D8", "C3D8R", "C3D4", "C3D10", "C3D6", "C3D20", "CPS3", "CPS4", "CPS8"])
def test_reinforcement_adds_its_stiffness(element):
    z = ", 0.37" * element.startswith("C3D")
    steel = f'*Reinforcement, material=Steel, area=0.01, elset=Bars, copies=3, offset="0, 0.2{", 0" * bool(z)}"'
    steel += f"\n0, 0.3{z}\n4, 0.3{z}"
    results = run(prism(element, steel))
    frame = results.frame()
    assert results.history["Right.RF1"][-1] == approx((1000 + 3 * 0.01 * 9000) * 0.001, rel=1e-6)
    assert frame.cell_data["AXIAL_STRESS"][frame.solid_count :] == approx(9, rel=1e-5) and len(frame.bars) >= 3 * 8
    assert results.model.cell_data["ELSET_Bars"].sum() == len(frame.bars) and not results.summary["warnings"]


def test_a_stirrup_is_closed_and_cut_at_the_faces_of_its_hosts():
    steel = "*Reinforcement, material=Steel, diameter=0.1, closed\n"
    steel += "1.2, 0.2, 0.2\n1.2, 0.8, 0.2\n1.2, 0.8, 0.8\n1.2, 0.2, 0.8"
    model = model_of(prism("C3D8", steel))
    ends = model.mesh.coordinates[model.mesh.bars]
    assert np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1) == approx(np.full(8, 0.3), abs=1e-5)
    assert len(np.unique(model.mesh.bars)) == 8 and model.sections[-1].thickness == approx(np.pi / 400)


BAR = (
    "*Node\n1, 0.3, 0.2, 0.1\n2, 1.9, 0.5, 0.6\n3, 3.7, 0.9, 1.01\n*Element, type=T3D2, elset=Bar\n1, 1, 2\n2, 2, 3\n"
    "*Solid Section, elset=Bar, material=Steel\n1e-9\n*Embedded Element, host elset=Body\nBar"
)


@pytest.mark.parametrize("element", ["C3D8", "C3D4", "C3D10", "C3D15", "C3D20"])
@pytest.mark.parametrize("host", [", host elset=Body", ""])
def test_embedded_nodes_follow_their_hosts_also_just_outside(element, host):
    analysis, _ = solve(model_of(prism(element, edited(BAR, ", host elset=Body", host))))
    exact = analysis.model.mesh.coordinates * [0.001, -0.00025, -0.00025]
    assert analysis.domain.by_node(analysis.state.displacement) == approx(exact, abs=1e-9)


def test_an_embedded_node_can_be_pulled_and_loaded():
    deck = prism("C3D8", BAR + "\n*Nset, nset=End\n3", "End, 1, 1, 0.004")
    history = run(deck).history
    assert history["End.RF1"] == approx(-history["Left.RF1"]) and history["End.RF1"][-1] > 0.3
    loaded = edited(deck, "End, 1, 1, 0.004", f"*Cload\nEnd, 1, {history['End.RF1'][-1]}")
    assert run(loaded).history["End.U1"][-1] == approx(0.004)


LINE = "*Reinforcement, material=Steel, area=1\n1, 0.5, 0.5\n3, 0.5, 0.5"


@pytest.mark.parametrize(
    ("steel", "words"),
    [
        (edited(BAR, "1.01", "1.2"), "node 3 (job.inp:6) lies at (3.7, 0.9, 1.2), outside the host elements"),
        (edited(BAR, "elset=Body", "elset=Body, absolute exterior tolerance=0.001"), "by more than 0.001"),
        (edited(LINE, "3, 0.5", "5, 0.5"), "job.inp:5: the point (5, 0.5, 0.5) lies outside the solids"),
        (edited(LINE, "area=1", 'area=1, copies=3, offset="0, 0.4, 0"'), "in copy 3, the point (1, 1.3, 0.5)"),
        (edited(LINE, "area=1", "area=1, diameter=1"), "either diameter= or area="),
        (edited(LINE, "area=1", "area=1, copies=2"), "copies= needs the offset"),
        (edited(LINE, "area=1", "area=1, closed"), "needs three points"),
        (edited(LINE, "area=1", "area=1, copies=1e9"), "past the limit"),
        (edited(LINE, "3, 0.5, 0.5", "3, 0.5"), "z is missing"),
        (edited(LINE, "3, 0.5", "1, 0.5"), "repeats the one before it"),
        (edited(LINE, "=Steel", "=Stel"), "did you mean Steel"),
    ],
)
def test_mistakes_in_the_steel(steel, words):
    assert words in error_of(prism("C3D8", steel))


PLATEN = """*Part, name="the platen"
*Node
1, -1, 1, -1
2, 2, 1, -1
3, 2, 1, 2
4, -1, 1, 2
5, 0.5, 1.5, 0.5
*Element, type=R3D4, elset=Facet
1, 1, 2, 3, 4
*Element, type=MASS, elset=Weight
2, 5
*Nset, nset="ref point"
5
*Surface, name=Face
Facet, SPOS
*Mass, elset=Weight
3
*End Part
*Instance, name="the platen", part="the platen"
*End Instance
*Rigid Body, ref node="the platen"."ref point", elset="the platen".Facet
*Nset, nset=Base, where="y = 0"
*Tie, name=T
A.Top, "the platen".Face
"""


def test_a_rigid_platen_with_a_mass_rests_on_a_block():
    step = "*Step\n*Static\n*Boundary\nBase, 1, 3\n*Dload\n, GRAV, 10, 0, -1, 0\n"
    step += '*Node Print, nset="the platen"."ref point"\nU\n*End Step\n'
    results = run(part("A", "C3D8", 0.5, 0, 1) + PLATEN + edited(MATERIALS, "0.25", "0") + step)
    assert results.history["Base.RF2"][-1] == approx(30 + 20) and not results.summary["warnings"]
    assert results.history["the platen.ref point.U2"][-1] == approx(-(30 + 20 / 2) / 1000)


@pytest.mark.parametrize("section", [True, False])
def test_a_rigid_solid_turns_about_its_centre_of_mass(section):
    body = "*Node, nset=R\n1, 9, 9\n*Rigid Body, ref node=R, elset=B.All, position=center of mass\n*Tie"
    deck = edited(stack("CPS4", "CPS4", step="Base, 1, 2\nR, 6, 6, 0.001"), "*Tie", body)
    if not section:
        deck = edited(deck, '"y = 2"\n*Solid Section, elset=All, material=M\n', '"y = 2"\n')
        assert "needs a mass" in error_of(deck)
        deck = edited(deck, ", position=center of mass", "", "9, 9", "0.5, 1.5")
    frame = run(deck).frame()
    upper = frame.points[:, 1] >= 1
    turned = 0.001 * np.cross([0, 0, 1], frame.points[upper] - [0.5, 1.5, 0])
    moved = frame.point_data["U"]
    assert frame.points[0] == approx([0.5, 1.5, 0]) and moved[upper] - moved[0] == approx(turned, abs=1e-9)


PATCH = '*Elset, elset=Patch, instance={}, where="x < 0.5 and z < 0.5 and abs(y - 1) < 0.4"\n'


@pytest.mark.parametrize("instance", "AB")
@pytest.mark.parametrize(("lower", "upper"), PAIRS)
def test_a_uniform_stress_crosses_a_tie_that_is_refined_on_one_side(lower, upper, instance):
    refine = PATCH.format(instance) + "*Refine, elset=Patch, size=0.26, at=start\n*Tie"
    model = model_of(edited(stack(lower, upper), "*Tie", refine))
    assert model.mesh.element_count > model.unrefined.mesh.element_count
    assert solve(model)[0].state.output(STRESS)[:, 1] == approx(-7, rel=1e-6)


@pytest.mark.parametrize("element", ["C3D8", "C3D10", "CPS3", "CPS8"])
def test_embedded_bars_are_halved_with_their_hosts(element):
    z = ", 0.37" * element.startswith("C3D")
    steel = f"*Reinforcement, material=Steel, area=0.01, elset=Bars\n0, 0.3{z}\n4, 0.3{z}\n"
    steel += '*Elset, elset=Middle, where="abs(x - 2) < 0.5"\n*Refine, elset=Middle, size=0.23, at=start'
    results = run(prism(element, steel))
    frame = results.frame()
    ends = frame.points[frame.bars][:, :, 0]
    lengths, middles = np.ptp(ends, axis=1), ends.mean(axis=1)
    assert lengths[abs(middles - 2) < 0.5].max() < 0.23 and lengths[middles < 1].max() > 0.12
    assert lengths.sum() == approx(4) and results.model.cell_data["ELSET_Bars"].sum() == len(ends)
    assert results.history["Right.RF1"][-1] == approx((1000 + 0.01 * 9000) * 0.001, rel=1e-6)
    assert frame.cell_data["AXIAL_STRESS"][frame.solid_count :] == approx(9, rel=1e-5)


@pytest.mark.parametrize(("ends", "count"), [("1, 2", 4), ("1, 9", 1)])
def test_a_bar_along_an_edge_is_halved_and_a_tendon_is_not(ends, count):
    steel = f"*Element, type=T2D2, elset=Bar\n999, {ends}\n*Solid Section, elset=Bar, material=Steel\n0.01\n"
    model = model_of(prism("CPS4", steel + "*Refine, size=0.125, at=start"))
    assert len(model.mesh.bars) == count and len(np.unique(model.multipoint.nodes)) == count - 1
