"""*Model Change."""

import numpy as np
import pytest
from helpers import edited, error_of, run

LAYERS = """*Parameter
element = "CPS4"
*Grid, type=<element>, size=1, elset=All
add, 0, 0, 4, 2
*Elset, elset=Old, where="y < 1"
*Elset, elset=New, where="y > 1"
*Nset, nset=Left, where="x = 0"
*Nset, nset=Right, where="x = 4"
*Nset, nset=Sole, where="y = 0"
*Solid Section, elset=All, material=M
*Material, name=M
*Elastic
1000, 0
*Density
1
*Boundary
Left, 1
Sole, 2
"""
REMOVE, ADD = "*Model Change, remove\nNew", "*Model Change, add\nNew"


def steps(*bodies):
    return "".join(
        f"*Step\n{body if body.startswith(('*Static', '*Visco')) else '*Static' + chr(10) + body}\n*End Step\n"
        for body in bodies
    )


def pulled(distance):
    return f"\n*Boundary\nRight, 1, 1, {distance}"


@pytest.mark.parametrize("element", ["CPS4", "CPS8", "CPS3"])
def test_a_later_layer_carries_only_what_comes_after_it(element):
    deck = LAYERS + steps(REMOVE + "\n*Dload\nOld, BX, 1", ADD, "*Dload\nNew, BX, 1")
    old = LAYERS.replace("4, 2", "4, 1").replace('*Elset, elset=New, where="y > 1"\n', "") + steps("*Dload\nOld, BX, 1")
    results, alone = run(deck, element=element), run(old, "old", element=element).frame()
    later = run(LAYERS + steps("*Dload\nNew, BX, 1"), "new", element=element).frame()

    def tip(frame):
        return frame.point_data["U"][(frame.points[:, 0] == 4) & (frame.points[:, 1] == 0), 0]

    assert results.history["Left.RF1"] == pytest.approx([-4, -4, -8])
    assert tip(results.frame()) == pytest.approx(tip(alone) + tip(later))
    assert list(np.unique(results.frame(0).cell_data["STATUS"])) == [0, 1] and results.frame().cell_data["STATUS"].all()


@pytest.mark.parametrize("element", ["CPS4", "CPS4R"])
def test_an_element_is_added_with_no_stress_whatever_its_shape(element):
    bent = "\n*Cload\nTip, 2, 1"
    deck = edited(LAYERS, "Sole, 2", "Left, 2", "size=1", "size=0.5") + '*Nset, nset=Tip, where="x = 4 and y = 0"\n'
    history = run(deck + steps(REMOVE + bent, ADD), element=element).history
    assert history["Tip.U2"][1] == pytest.approx(history["Tip.U2"][0], rel=1e-8)


def test_with_strain_it_has_its_original_shape():
    history = run(LAYERS + steps(REMOVE + pulled(0.04), ADD.replace("add", "add=with strain"))).history
    assert history["Right.RF1"] == pytest.approx([10, 20])


def test_the_forces_of_what_is_removed_fade_over_the_step():
    deck = LAYERS + steps("*Dload\nAll, GRAV, 10, 0, -1, 0", "*Static, direct\n0.25, 1\n" + REMOVE)
    assert run(deck).history["Sole.RF2"] == pytest.approx([80, 70, 60, 50, 40])


def test_a_repair_is_virgin():
    cracking = edited(
        LAYERS, "*Density", "*Cracking, strength=1, energy=0.004\n*Density", "4, 2", "1, 2", "x = 4", "x = 1"
    )
    everything = "*Model Change, {}\nNew"
    results = run(
        cracking
        + steps(
            "*Static\n0.1, 1" + pulled(0.003), everything.format("remove"), everything.format("add"), pulled(0.0035)
        )
    )
    assert sorted(results.frame().cell_data["DAMAGE"] > 0) == [False, True]


def test_a_later_pour_has_its_own_age():
    concrete = "*Concrete Grade, class=C30/37, units=mm\n*Long Term, humidity=60, notional size=400, age=7, creep=no\n"
    deck = edited(LAYERS, "*Density", concrete + "*Density", "1000, 0", "30000, 0", "Sole, 2", "Sole, 2\nRight, 1\n")
    deck = edited(deck, "units=mm", "units=mm, strength=4")
    first = run(deck + steps("*Visco\n0, 30"), "first").history["Right.RF1"][-1] / 2
    later = run(deck + steps("*Visco\n0, 60"), "later").history["Right.RF1"][-1] / 2
    staged = run(deck + steps("*Visco\n0, 30\n" + REMOVE, ADD, "*Visco\n0, 30")).history["Right.RF1"][-1]
    assert staged == pytest.approx(first + later, rel=0.01)


@pytest.mark.parametrize(
    ("bodies", "message"),
    [
        ([ADD], "none of these is absent here"),
        (["*Model Change, remove\nAll"], "no element is left"),
        (["*Model Change\nNew"], "either remove or add"),
        (["*Model Change, remove\nNow"], "Now"),
        ([REMOVE + "\n*Cload\nRight, 1, 1"], "all its elements are absent"),
        (["*Model Change, remove\nOld"], "free"),
    ],
)
def test_mistakes(bodies, message):
    error = error_of(LAYERS + steps(*bodies))
    assert message in error and "job.inp:" in error
