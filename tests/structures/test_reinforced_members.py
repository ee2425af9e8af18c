"""Reinforced concrete in beams and shells."""

import numpy as np
import pytest
from helpers import BRITTLE, C30, ROOT, concrete_block, edited, run, write
from pytest import approx

from ifsim.cli import main

MATERIALS = (
    "*Material, name=Concrete\n*Concrete Grade, class=C30/37, aggregate=16, units=mm\n"
    "*Material, name=Steel\n*Elastic\n200000, 0.3\n*Plastic\n500, 0\n"
)
# Half of a beam of 150 by 300 over 3000, with its jack 1000 from the support. The last number is the dof across it.
MODELS = {
    "beam": (
        "*Grid, type={element}, size={size}, elset=Beam\nadd, 0, 0, 1500, 0\n*Beam Section, elset=Beam, "
        "material=Concrete, section=RECT\n150, 300\n"
        "*Rebar, element=beam, material=Steel\nBeam, 308, 0, -110\n",
        "",
        2,
    ),
    "shell": (
        "*Grid, type={element}, size={size}, elset=Beam\nadd, 0, 0, 1500, 150\n*Shell Section, elset=Beam, "
        "material=Concrete\n300\n"
        "*Rebar Layer\nBottom, 154, 75, -110, Steel, 0\n*Boundary\n1, 2\n",
        "",
        3,
    ),
    "solid": (
        "*Grid, type={element}, size={size}, elset=Beam\nadd, -100, 0, 1500, 300\n*Solid Section, elset=Beam, "
        "material=Concrete\n150\n"
        "*Reinforcement, material=Steel, area=308\n-100, 40\n1500, 40\n"
        '*Reinforcement, material=Steel, area=100, copies=11, offset="100, 0"\n-25, 20\n-25, 280\n',
        " and abs(y - 150) < 101",
        2,
    ),
}
PLATEAU = 154 * (260 - 154000 / 38 / 150 / 2)


def beam(kind, element, size):
    body, where, dof = MODELS[kind]
    places = {"Support": f"x = 0{where}", "Jack": f"x = 1000{where}", "Middle": "x = 1500"}
    sets = "".join(f'*Nset, nset={name}, where="{place}", among=Beam\n' for name, place in places.items())
    step = (
        f"*Step\n*Static\n*Boundary\nSupport, {dof}\nMiddle, xsymm\nJack, {dof}, {dof}, -20\n*Output, field, "
        "frequency=0\n*End Step\n"
    )
    return body.format(element=element, size=size) + sets + MATERIALS + step


@pytest.mark.parametrize(("kind", "element", "size"), [("beam", "B21", 250), ("shell", "S4R", 250)])
def test_a_coarse_member_reaches_the_plastic_moment(kind, element, size):
    results = run(beam(kind, element, size))
    assert results.curve["load"][-1] == approx(PLATEAU, rel=0.04)
    assert results.summary["first_cracking"]["load"] < results.summary["first_yield"]["load"] < PLATEAU
    cracks = results.frame().point_data
    assert cracks["DAMAGET_BOTTOM"].max() > 0.9 and cracks["DAMAGET_TOP"].max() < 0.5
    assert main(["report", "out"]) == 0 and "<h2>Moments</h2>" in (results.folder / "report.html").read_text("utf-8")


@pytest.mark.slow
def test_beams_shells_and_solids_have_the_same_plateau():
    models = [
        ("beam", "B21", 100),
        ("beam", "B22", 250),
        ("shell", "S4R", 100),
        ("shell", "S8R", 250),
        ("solid", "CPS4", 50),
    ]
    loads = np.array([run(beam(*model), model[1]).curve["load"][-1] for model in models])
    assert loads.max() / loads.min() < 1.05


@pytest.mark.slow
def test_a_slab_carries_a_little_more_than_its_yield_lines():
    results = run(ROOT / "decks" / "slab" / "slab.inp", element="S8R", h=500)
    assert 1 < results.curve["load"].max() / (6 * 392.5 * (120 - 392.5 / 38 / 2)) < 1.25


@pytest.mark.parametrize("material", [C30, BRITTLE], ids=["damage", "no damage"])
def test_a_fibre_follows_the_cube_through_a_cycle(material):
    steps = [f"*Static, direct\n0.05, 1\n*Boundary\nx1, 1, 1, {100 * strain}" for strain in (4e-4, -4e-3, -2.5e-3)]
    cube = concrete_block("C3D8", steps, material, size=100, edge=100)
    fibre = (
        '*Grid, type=B21, size=100, elset=Body\nadd, 0, 0, 100, 0\n*Nset, nset=x0, where="x = 0"\n*Nset, nset=x1, '
        'where="x = 100"\n'
        "*Beam Section, elset=Body, material=M, section=RECT\n100, 100\n"
        + edited(cube[cube.index("*Material") :], "x0, 1\ny0, 2\nz0, 3", "x0, 1, 6\nx1, 2, 6")
    )
    ours, theirs = (run(write(deck), name).history["x1.RF1"] for name, deck in (("fibre", fibre), ("cube", cube)))
    assert ours == approx(theirs, abs=0.02 * np.abs(theirs).max())
