"""First cracking and first yield: which crack counts, when it began, and where."""

from pathlib import Path

import pytest
from helpers import command, concrete_block, edited, run, write
from pytest import approx

import ifsim
from ifsim.cli import main

# Half of a beam, pressed at a narrow anchor on its axis, and then bent.
PRESTRESSED = """*Parameter
cap = 1000
*Grid, type=CPS4, size=25, elset=Beam
add, 0, 0, 1000, 300
*Solid Section, elset=Beam, material=Concrete
100
*Material, name=Concrete
*Concrete Grade, class=C30/37, units=mm
*Surface, name=Anchor, where="x = 0 and 75 <= y <= 225"
*Nset, nset=Roller, where="x = 100 and y = 0"
*Nset, nset=Middle, where="x = 1000"
*Nset, nset=Jack, where="x = 1000 and y = 300"
*Output, field, frequency=0
*Boundary
Roller, 2
Middle, 1
*Step
*Static
*Dsload
Anchor, P, 20
*End Step
*Step, inc=<cap>
*Static, direct
0.02, 1
*Boundary
Jack, 2, 2, -1.5
*End Step
"""
# The lowest points lie 5.3 inside. The stress there must overcome the prestress of 10, and a strength of 2.9.
CRACKING_LOAD = (10 + 2.9) * 100 * 300**3 / 12 / (150 - 5.3) / 900


@pytest.mark.parametrize("refine", ["", '*Elset, elset=Mid, where="x > 950"\n*Refine, elset=Mid, size=12.5\n'])
def test_a_hair_under_an_anchor_is_not_the_first_crack(refine):
    done = command(write(edited(PRESTRESSED, "*Boundary\nRoller", f"{refine}*Boundary\nRoller")), "-o", "out")
    results = ifsim.read("out")
    widths, first = results.history["max_crack_width"], results.summary["first_cracking"]
    assert 0 < widths[results.history["step"] == 1][-1] < 0.01 < widths[-1]
    assert first["step"] == 2 and first["load"] == approx(CRACKING_LOAD, rel=0.1)
    assert first["position"][0] > 850 and first["position"][1] < 25 and 35 <= first["element"] <= 40
    assert f"in element {first['element']}, near (" in done.stdout
    assert main(["report", "out"]) == 0 and f"in element {first['element']}" in Path("out/report.html").read_text()


def test_a_run_that_is_resumed_before_the_crack_counts_names_its_beginning():
    first = run(PRESTRESSED, "whole").summary["first_cracking"]
    assert run(PRESTRESSED, cap=first["increment"] + 1).summary["first_cracking"] is None
    resumed = ifsim.run("job.inp", output="out", resume=True).summary["first_cracking"]
    assert resumed == first | {"load": approx(first["load"])}


@pytest.mark.parametrize(
    ("table", "counted"),
    [(", type=gfi\n3, 0.1", 0.2 * 0.2 / 3), ("\n3, 0\n3.3, 0.001\n0.3, 0.002", 0.00122), ("\n3, 0", 2e-4)],
    ids=["linear", "hardening first", "no softening"],
)
def test_a_crack_counts_once_it_has_lost_a_fifth_of_its_strength(table, counted):
    material = "*Concrete Damaged Plasticity\n35\n*Concrete Compression Hardening\n30, 0\n"
    material += f"*Concrete Tension Stiffening{table}\n"
    short, far = (
        run(concrete_block("CPS4", [f"*Static\n*Boundary\nx1, 1, 1, {1e-4 + share * counted}"], material)).summary
        for share in (0.95, 1.05)
    )
    assert short["first_cracking"] is None and far["first_cracking"]["element"] == 1
