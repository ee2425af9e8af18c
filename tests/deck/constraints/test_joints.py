"""Rotations along chains of constraints, on a cantilever whose end plate is guided through such a chain."""

import numpy as np
import pytest
from helpers import edited, error_of, model_of, run
from pytest import approx

BEAMS = {
    "2D": "*Grid, type=CPS8, size=10, elset=Beam\nadd, 0, 0, 100, 10\n",
    "3D": "*Grid, type=C3D20, size=20, elset=Beam\nadd, 0, 0, -5, 100, 10, 5\n",
}
REST = """*Node, nset=Head
9001, 100, 5
*Node, nset=Mid
9002, 110, 8
*Node, nset=Jack
9003, 120, 5
*Node, nset=Far
9004, 130, 5
*Node, nset=Twin
9005, 100, 5
*Nset, nset=Root, where="x = 0"
*Surface, name=End, where="x = 100"
*Nset, nset=End, where="x = 100 and (abs(y - 5) > 1 or abs(z) > 1)"
*Nset, nset=Corner, where="x = 100 and y = 10 and z <= -5 * {solid}"
{surfaces}{chain}
*Solid Section, elset=Beam, material=Stone
10
*Material, name=Stone
*Elastic
30000, 0
*Step
*Static
*Boundary
Root, 1, 3
Jack, 4, 6
*Cload
Jack, 2, -70
*End Step
"""
SURFACES = "".join(
    f"*Surface, name=At{name}, type=node\n{name}\n" for name in ("Head", "Mid", "Jack", "Twin", "Corner")
)
PLATE, JACK = "*Rigid Body, ref node=Head, tie nset=End\n", "*Rigid Body, ref node=Jack, tie nset=Far\n"


def coupling(reference, surface, dofs=""):
    return f"*Coupling, ref node={reference}, surface={surface}\n*Kinematic\n{dofs}"


def tie(secondary, main, options=""):
    return f"*Tie, position tolerance=50{options}\n{secondary}, {main}\n"


def alike(first, second, dofs):
    return "*Equation\n" + "".join(f"2\n{first}, {dof}, 1, {second}, {dof}, -1\n" for dof in dofs)


def deck(space, chain):
    chain = chain.replace("{all}", alike("Twin", "Head", (1, 2, 6) if space == "2D" else range(1, 7)))
    return BEAMS[space] + REST.format(surfaces=SURFACES, chain=chain, solid=int(space == "3D"))


def deflection(space, chain):
    return run(deck(space, chain)).history["Jack.U2"][-1]


RIGID = {
    "tie nset": PLATE + "*Rigid Body, ref node=Jack, tie nset=Head",
    "nset, in the other order": "*Rigid Body, ref node=Jack, nset=Head\n" + PLATE,
    "a point mass": PLATE + "*Element, type=MASS, elset=M\n9001, 9001\n*Rigid Body, ref node=Jack, elset=M",
    "couplings": coupling("Head", "End") + coupling("Mid", "AtHead") + coupling("Jack", "AtMid"),
    "listed rotations": PLATE + coupling("Jack", "AtHead", "1, 3\n") + coupling("Jack", "AtHead", "4, 6\n"),
    "the jack follows": PLATE + JACK + "*Rigid Body, ref node=Head, tie nset=Jack",
    "a jack that is no reference point": PLATE + coupling("Head", "AtJack"),
    "a shared node": PLATE + coupling("Head", "AtMid") + coupling("Jack", "AtMid"),
    "no reference point at the plate": JACK + "*Nset, nset=Both\nEnd, Jack\n*Rigid Body, nset=Both",
    "no reference point between": PLATE + JACK + "*Nset, nset=Both\nHead, Jack\n*Rigid Body, nset=Both",
    "a tie": PLATE + JACK + tie("AtHead", "AtJack"),
    "a tie across a gap": PLATE + JACK + tie("AtHead", "AtJack", ", adjust=no"),
    "a tie to a bare jack": PLATE + tie("AtJack", "AtHead", ", adjust=no"),
    "two ties": PLATE + JACK + tie("AtHead", "AtMid", ", adjust=no") + tie("AtMid", "AtJack", ", adjust=no"),
    "a tie to the plate's face": PLATE + coupling("Jack", "AtTwin") + tie("AtTwin", "End"),
    "a tie to the plate's corner": PLATE + JACK + tie("AtJack", "AtCorner", ", adjust=no"),
    "a tie of the plate's corner": PLATE + JACK + tie("AtCorner", "AtJack", ", adjust=no"),
    "equations": PLATE + "{all}" + coupling("Jack", "AtTwin"),
}
HINGED = {
    "pin nset": PLATE + "*Rigid Body, ref node=Jack, pin nset=Head",
    "translations": PLATE + coupling("Jack", "AtHead", "1, 3\n"),
    "no rotation": PLATE + coupling("Jack", "AtTwin") + tie("AtTwin", "AtHead", ", no rotation"),
}


@pytest.mark.parametrize("space", BEAMS)
@pytest.mark.parametrize("chain", RIGID)
def test_a_chain_is_one_rigid_body(space, chain):
    results = run(
        deck(space, RIGID[chain].replace(PLATE, coupling("Head", "End")) if "face" in chain else RIGID[chain])
    )
    whole = coupling("Jack", "End") if "face" in chain or "couplings" in chain else PLATE.replace("Head", "Jack")
    assert results.history["Jack.U2"][-1] == approx(deflection(space, whole), rel=1e-8)
    assert abs(results.history["Jack.RM3"][-1]) == approx(70 * 70) and not results.summary["warnings"]


@pytest.mark.parametrize("space", BEAMS)
@pytest.mark.parametrize("chain", HINGED)
def test_a_hinge_that_the_deck_asks_for(space, chain):
    assert deflection(space, HINGED[chain]) == approx(-70 * 100**3 / (3 * 30000 * 10**4 / 12), rel=0.01)


def test_a_rotation_node_passes_its_rotations():
    chain = "*Rigid Body, ref node=Head, rot node=Far, nset=End\n*Rigid Body, ref node=Jack, nset=Head"
    assert deflection("3D", chain) == approx(deflection("3D", PLATE.replace("Head", "Jack")), rel=1e-8)


def test_a_tie_to_rigid_facets_passes_the_rotation_unless_it_says_no():
    facet = (
        "*Node\n9011, 100, 4.5\n9012, 100, 5.5\n*Element, type=R2D2, elset=Facet\n9001, 9011, 9012\n"
        "*Surface, name=Facet\nFacet, SPOS\n*Rigid Body, ref node=Jack, elset=Facet\n"
    )
    rigid, hinged = (deflection("2D", PLATE + facet + tie("AtHead", "Facet", more)) for more in ("", ", no rotation"))
    assert (rigid, hinged) == approx((-0.237852, -0.937852), rel=1e-5)


def test_a_reference_point_that_is_tied_to_a_solid_is_named_as_a_hinge():
    (warning,) = run(
        deck("2D", coupling("Jack", "AtHead") + "*Rigid Body, ref node=Head, nset=Mid\n" + tie("AtHead", "End"))
    ).summary["warnings"]
    assert "node 9001, is tied to nodes that have no rotation, so it is a hinge" in warning


def test_rotations_that_contradict_a_chain_are_refused():
    assert "contradict" in error_of(edited(deck("2D", RIGID["tie nset"]), "Jack, 4, 6", "Jack, 6\nHead, 6, 6, 0.1"))


def test_a_chain_holds_on_a_refined_mesh():
    refine = "\n*Refine, size=5, at=start"
    chained, whole = (deflection("2D", chain + refine) for chain in (RIGID["tie nset"], PLATE.replace("Head", "Jack")))
    assert chained == approx(whole, rel=1e-8)


def test_a_node_gains_rotations_only_where_the_deck_names_them():
    model = model_of(deck("2D", PLATE.replace("Head", "Jack") + coupling("Jack", "AtMid")))
    assert np.array_equal(model.mesh.node_ids[model.numbering.reference_nodes], [9003]) and not model.joint_equations
