"""The tangents of the cohesive cracks, their keywords, and the values of a grade."""

from pathlib import Path

import numpy as np
import pytest
from cohesive import bar
from helpers import block_deck, concrete_block, distort, edited, error_of, model_of, run, write
from tangents import assert_tangent

import ifsim
from ifsim.deck.build import read_deck
from ifsim.fem.dof_handler import DofHandler
from ifsim.fem.domain import Domain
from ifsim.fem.state import State
from ifsim.materials.closure import closed
from ifsim.materials.cohesion import SOFTENINGS
from ifsim.materials.degradation import Degradation
from ifsim.materials.elasticity import Elasticity
from ifsim.materials.response import Points, Response
from ifsim.model.steps import Solver
from ifsim.solvers.equilibrium.inverses import Effort
from ifsim.solvers.equilibrium.system import System

CRACKING = "*Cracking, strength=0.1, energy=1e-4"
PHASE = CRACKING + "\n*Phase Field, length=0.3"
TABLE = "*Cracking, softening=tabular\n0.1, 0\n0.03, 0.001\n0, 0.004"
GRADE = "*Concrete Grade, fck=4, units=mm, strength=0.5, energy=1e-3, crushing energy=0.3"


@pytest.mark.parametrize(
    ("element", "material"),
    [
        *((element, material) for element in ("CPS4", "CAX6", "CPE8", "C3D8") for material in (CRACKING, PHASE)),
        ("CPS4", TABLE),
        ("CPS3", TABLE + "\n*Phase Field, length=0.3"),
        ("CPE4", CRACKING + ", softening=exponential\n*Equivalent Strain, type=modified von mises, k=10"),
        ("CPS4", GRADE),
        ("C3D8", GRADE),
    ],
)
def test_the_tangent_is_the_derivative_of_the_residual(element, material):
    domain = Domain(distort(model_of(block_deck(element, 0.5, material))))
    system = System(domain, DofHandler(domain, np.zeros(0, dtype=int)), Solver(), Effort())
    random = np.random.default_rng(0)
    earlier = (1.5e-2 if material == GRADE else 2e-4) * random.standard_normal(domain.size)
    committed = system.evaluate(earlier, State.at_rest(domain))
    # A band's width is taken once, so only points that have theirs go on.
    vector = earlier * (1.002 + 2e-3 * random.standard_normal(domain.size))
    assert system.evaluate(vector, committed).active and committed.degradation > 0.3
    # A difference must stand clear of the tolerance to which a phase field is solved.
    assert_tangent(system, committed.settled(), vector, 3e-9 if "Phase" in material else 1e-10)


@pytest.mark.parametrize("element", ["CPS4", "CAX6", "C3D8"])
@pytest.mark.parametrize("material", [CRACKING, PHASE])
def test_the_tangent_of_closed_cracks(element, material):
    domain = Domain(distort(model_of(block_deck(element, 0.5, material))))
    system = System(domain, DofHandler(domain, np.zeros(0, dtype=int)), Solver(), Effort())
    earlier = 2e-4 * np.random.default_rng(0).standard_normal(domain.size)
    committed = system.evaluate(earlier, State.at_rest(domain))
    reversed_ = system.evaluate(-earlier, committed)
    assert len(reversed_.responses[0].inelastic_tangent.points) > 2
    assert_tangent(system, reversed_.settled(), -1.002 * earlier, 3e-9 if "Phase" in material else 1e-10)


def test_a_crack_carries_shear_only_while_it_is_closed():
    """With no Poisson effect, the effective stress is E times the strain."""
    elasticity, slip = Elasticity(1000.0, 0.0), 1.0

    def stress(across):
        strain = np.array([[across, 0, 0, slip]])
        response = closed(Response(Points(strain), strain, strain, np.array([1e-9]), {}), elasticity)
        return response.integrity[0] * response.elastic_strain[0] @ elasticity.matrix(4)

    assert np.abs(stress(1e-6)).max() < 1e-6
    normal, _, _, shear = stress(-1e-3)
    assert (normal, shear) == pytest.approx((-1.0, 1.0), rel=0.01)


@pytest.mark.parametrize("name", SOFTENINGS)
def test_a_softening_curve_has_an_area_of_one(name):
    x = np.linspace(0, 20, 40_001)
    stress, slope = SOFTENINGS[name](x)
    assert np.trapezoid(stress, x) == pytest.approx(1, abs=1e-3)
    assert -slope[0] == pytest.approx(
        {"linear": 0.5, "exponential": 1, "bilinear": 0.8333, "hordijk": 1.3546}[name], 1e-4
    )


def test_linear_softening_has_wus_degradation():
    d = np.linspace(0, 1, 50)
    exact = (1 - d) ** 2 / ((1 - d) ** 2 + 30 * (d - d**2 / 2))
    assert Degradation(SOFTENINGS["linear"], 30)(d)[0] == pytest.approx(exact, abs=1e-5)


def test_a_table_is_the_curve_that_it_spells_out():
    table = "*Cracking, softening=tabular\n{}, 0\n0.95, 0.028070175438596\n0, 0.126315789473684\n0, 0.5"
    given, named = (
        run(bar(m, count=1)).curve["load"] for m in (table, "*Cracking, strength={}, energy=0.1, softening=bilinear")
    )
    assert given == pytest.approx(named, abs=1e-6)


@pytest.mark.parametrize("field", ["", "\n*Phase Field, length=10"])
def test_a_crack_unloads_to_the_origin_and_resumes(field):
    first = bar("*Cracking, strength={}, energy=0.1" + field, size=2, count=30, pull=0.03, weak=16)
    both = first + "".join(
        f"*Step\n*Static, direct\n0.25, 1\n*Boundary\nEnd, 1, 1, {to}\n*End Step\n" for to in (0.01, 0.05)
    )
    whole, begun = run(both, "whole").curve, run(first).curve
    unloading = whole["step"] == 2
    secant = begun["load"][-1] / 0.03
    assert whole["load"][unloading] == pytest.approx(secant * whole["displacement"][unloading], rel=1e-6)
    assert ifsim.run(write(both), output="out", resume=True).curve["load"] == pytest.approx(whole["load"], rel=1e-5)


@pytest.mark.parametrize("field", ["", "\n*Phase Field, length=10"])
@pytest.mark.parametrize("solver", ["", "*Solver, type=staggered\n"])
def test_a_bar_that_snaps_back_is_followed(field, solver):
    text = bar(
        "*Cracking, strength={}, energy=0.01, softening=linear" + field, size=2, count=75, pull=0.01, weak=17, poisson=0
    )
    results = run(edited(text, "*Static\n", f"*Static, riks\n{solver}"))
    assert results.status == "completed" and np.diff(results.curve["displacement"]).min() < 0
    assert results.history["dissipation"][-1] / 4 == pytest.approx(0.01, rel=0.07)


@pytest.mark.parametrize(
    ("material", "message"),
    [
        ("*Cracking, strength=3", "*Cracking needs energy="),
        (CRACKING + "\n3, 0", "data lines are for softening=tabular"),
        (TABLE.replace("tabular", "tabular, energy=1"), "leave out energy="),
        (TABLE.replace("0.004", "0.0005"), "the opening must rise"),
        (TABLE.replace("0.1, 0", "0, 0.1"), "the first line has the tensile strength"),
        (TABLE.replace("0, 0.004", "0.01, 0.004") + "\n*Phase Field, length=1", "ends at 0"),
        ("*Phase Field, length=1", "*Phase Field needs *Cracking"),
        (CRACKING + "\n*Nonlocal, length=1", "*Nonlocal and *Cracking cannot be in one material"),
        (CRACKING + "\n*Concrete Grade, fck=30, units=mm", "cannot be in one material"),
        ("*Concrete Grade, class=C30/37", "needs units="),
        ("*Concrete Grade, units=mm", "exactly one of class=, fck= and fcm="),
        ("*Concrete Grade, fck=30, fcm=38, units=mm", "exactly one of"),
        ("*Concrete Grade, class=C37/30, units=mm", "C37/30 is no strength class"),
        ("*Concrete Grade, fck=30, units=m", "fck is in Pa"),
        ("*Concrete Grade, fck=30e6, units=mm", "fck is in MPa"),
        ("*Concrete Grade, fck=30, strength=30, units=mm", "strength= is the tensile strength"),
    ],
)
def test_a_wrong_material_is_refused(material, message):
    error = error_of(block_deck("CPS4", 0.5, material))
    assert message in error and error.startswith("job.inp:")


def test_a_model_has_one_kind_of_field():
    text = bar("*Cracking, strength={}, energy=0.1\n*Phase Field, length=40")
    text = edited(text, "*Cracking, strength=3, energy=0.1\n*Phase Field", "*Nonlocal")
    assert "one has *Nonlocal and the other *Phase Field" in error_of(text)


@pytest.mark.parametrize(("length", "message"), [(200, "is above E Gf / (3 ft^2) = 123.1"), (10, "Refine them to 2.5")])
def test_a_length_that_does_not_suit_is_warned_of(length, message):
    text = bar(f"*Cracking, strength={{}}, energy=0.1\n*Phase Field, length={length}", count=1)
    assert message in read_deck(write(text), {}).warnings[0]


def graded(line, steps=("*Static",), **options):
    return edited(concrete_block("C3D8", steps, f"*Concrete Grade, {line}\n", **options), "*Elastic\n30000, 0.2\n", "")


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("fcm=28.5, units=mm", {"E": 30480, "ν": 0.2, "ft": 2.247, "fc": 28.5, "Gf": 0.1334, "Gc": 46.98}),
        ("fcm=28.5e6, units=M", {"E": 30480e6, "ft": 2.247e6, "fc": 28.5e6, "Gf": 133.4, "Gc": 46980}),
        ("class=c 30/37, units=mm", {"fc": 38, "ft": 2.896, "dilation": 35}),
        ("class=C70/85, units=mm", {"fc": 78, "ft": 4.610}),
        ("fck=30, units=mm, strength=2, energy=0.1, crushing energy=20, dilation=30", {"ft": 2, "Gf": 0.1, "Gc": 20}),
    ],
)
def test_a_grade_has_the_values_of_the_model_code(line, expected):
    (material,) = model_of(graded(line)).materials
    assert {name: material.constants()[name] for name in expected} == pytest.approx(expected, rel=5e-4)
    assert material.density == pytest.approx(2400 if "e6" in line else 2.4e-9)


@pytest.mark.parametrize("size", [20, 200])
def test_a_grade_crushes_as_its_formulas_say_and_the_log_lists_them(size):
    steps = [f"*Static, direct\n0.02, 1\n*Boundary\nx1, 1, 1, {-to}" for to in (2.162e-3 * size, 2.9)]
    results = run(graded("class=C30/37, units=mm", steps, size=size, edge=size))
    stress, shortening = results.curve["load"] / size**2, results.curve["displacement"]
    k, eta = 33551 * 2.162e-3 / 38, np.linspace(0.4, 1, 31)
    assert stress[19:50] == pytest.approx(38 * (k * eta - eta**2) / (1 + (k - 2) * eta), rel=3e-3)
    crushing = np.trapezoid(stress[49:], (shortening - stress * size / 33551)[49:])
    assert crushing == pytest.approx(8.8 * 38**0.5, rel=0.01)
    log = Path("out/job.log").read_text()
    assert all(text in log for text in ("fcm = 38 MPa", "E = 33551", "ft = 2.8965", "Gf = 0.1405", "Gc = 54.247"))
