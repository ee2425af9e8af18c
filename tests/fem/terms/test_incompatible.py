"""Elements with incompatible modes."""

import numpy as np
import pytest
from helpers import block_deck, distort, model_of, run, solve

CANTILEVER = """*Grid, type={}, size=1, elset=Beam
add, 0, 0{}, 10, 1{}
*Nset, nset=Root, where="x = 0"
*Nset, nset=Tip, where="x = 10"
*Surface, name=End, where="x = 10"
*Node, nset=Ref
999, 10, 0.5{}
*Coupling, constraint name=C, ref node=Ref, surface=End
*Kinematic
*Solid Section, elset=Beam, material=M
*Material, name=M
*Elastic
1000, 0
{}*Step
*Static
0.1, 1
*Boundary
Root, encastre
Ref, 6, 6, 0.1
*End Step
"""


def cantilever(element, material=""):
    return CANTILEVER.format(element, *((", 0", ", 1", ", 0.5") if element == "C3D8I" else [""] * 3), material)


@pytest.mark.parametrize("element", ["CPS4I", "CPE4I", "C3D8I"])
def test_one_element_over_the_depth_bends_exactly(element):
    results = run(cantilever(element))
    assert results.history["Ref.RM3"][-1] == pytest.approx(1000 / 12 * 0.01)
    assert results.frame().point_data["S"][:, 0].max() == pytest.approx(5)


@pytest.mark.parametrize("element", ["CPS4I", "C3D8I"])
def test_it_yields_in_bending_at_the_moment_of_its_points(element):
    assert run(cantilever(element, "*Plastic\n0.5, 0\n")).history["Ref.RM3"][-1] == pytest.approx(
        0.5 / 12**0.5, rel=0.01
    )


@pytest.mark.parametrize("element", ["CPS4I", "CPE4I", "C3D8I"])
def test_a_distorted_mesh_passes_the_patch_test(element):
    step = "*Static\n*Boundary\nLeft, 1\nLow, 2\n" + "Back, 3\n" * (element == "C3D8I") + "*Dsload\nEnd, P, -2\n"
    sets = "".join(
        f'*Nset, nset={n}, where="{w}"\n' for n, w in [("Left", "x = 1"), ("Low", "y = 0"), ("Back", "z = 0")]
    )
    analysis, _ = solve(
        distort(model_of(sets + '*Surface, name=End, where="x = 2"\n' + block_deck(element, 1 / 3, step=step)))
    )
    ((region, response),) = analysis.state
    assert region.material.stress(response)[:, :2] == pytest.approx(np.tile([2, 0], (region.weights.size, 1)), abs=1e-7)
