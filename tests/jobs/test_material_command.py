"""`ifsim material`."""

from pathlib import Path

import numpy as np
import pytest
from cohesive import bar
from helpers import command, edited, run, write

from ifsim.cli import main
from ifsim.postproc.results import read_table

GRADE = "*Material, name=Grade\n*Concrete Grade, class=C30/37, units=mm\n"
OTHERS = (
    '*Material, name="../Steel $1$"\n*Elastic\n200000, 0.3\n*Plastic\n500, 0\n'
    "*Material, name=Smeared\n*Elastic\n30000, 0.2\n*Cracking, strength=3, energy=0.1\n*Phase Field, length=5\n"
    "*Material, name=Gradient\n*Elastic\n30000, 0.2\n*Damage, law=exponential, threshold=1e-4, failure=1e-3\n"
    "*Equivalent Strain, type=modified von mises, k=10\n*Nonlocal, length=5\n"
    "*Material, name=Rubber\n*Elastic\n10, 0.4\n"
)


def table(name):
    return read_table(Path("job_materials") / f"{name}.csv")


def test_each_material_gets_its_curves_and_a_picture():
    done = command("material", write(GRADE + OTHERS).stem, "--size", 10)
    assert done.returncode == 0 and not done.stderr and len(list(Path("job_materials").glob("*.png"))) == 5
    for name, pulled, pressed in (("Grade", 2.8965, 38), ("___Steel__1_", 500, 500), ("Gradient", 3, 30)):
        assert table(f"{name}_tension")["stress"].max() == pytest.approx(pulled, rel=1e-3)
        assert table(f"{name}_compression")["stress"].min() == pytest.approx(-pressed, rel=1e-3)
    for name, energy in (("Grade", 0.1405), ("Smeared", 0.1)):
        curve = table(f"{name}_tension")
        assert 10 * np.trapezoid(curve["stress"], curve["strain"]) == pytest.approx(energy, rel=0.01)
    first, second = table("Grade_biaxial").values()
    assert first[np.isclose(first, second)].min() == pytest.approx(-1.16 * 38, rel=1e-3)
    first, second = table("___Steel__1__biaxial").values()
    assert np.sqrt(first**2 - first * second + second**2) == pytest.approx(500)
    assert np.maximum(*table("Smeared_biaxial").values()) == pytest.approx(3)
    assert not len(table("Rubber_biaxial")["stress_1"])
    cycle = table("Grade_cycle")
    assert cycle["stress"].min() < -35 and (np.diff(cycle["strain"]) < 0).any()


@pytest.mark.parametrize("pull", [0.15, -1.5])
def test_the_printed_keywords_give_the_grade_again(pull, capsys):
    line = "*Elastic\n30000, 0.2\n*Concrete Grade, class=C30/37, units=mm\n"
    text = edited(bar(line[20:-1], "C3D8", 25, 1, pull), "*Static", "*Static, direct\n0.02, 1")
    assert main(["material", str(write(text)), "--abaqus", "weak"]) == 0
    printed = capsys.readouterr().out
    assert "Grade" not in printed and not Path("job_materials").exists()
    own, again = (run(each).curve["load"] for each in (text, edited(text, "*Material, name=Weak\n" + line, printed)))
    assert again == pytest.approx(own, abs=1e-4 * own.max())


@pytest.mark.parametrize(
    ("words", "message"),
    [(["Grad"], "did you mean"), (["Rubber", "--abaqus"], "Rubber has none"), (["--size", "-1"], "must be above 0")],
)
def test_a_wrong_call_is_refused(words, message, capsys):
    assert main(["material", str(write(GRADE + OTHERS)), *words]) == 2 and message in capsys.readouterr().err


def test_fixed_cracks_are_printed_as_plasticity_with_a_remark(capsys):
    assert main(["material", str(write(GRADE.replace("units", "aggregate=16, units"))), "--abaqus"]) == 0
    printed = capsys.readouterr().out
    assert printed.startswith("** Abaqus has no fixed cracks") and "*Concrete Damaged Plasticity" in printed
