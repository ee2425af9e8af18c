"""Concrete damaged plasticity against reference curves, closed forms and finite differences."""

import numpy as np
import pytest
from helpers import BENCHMARKS, BRITTLE, C30, PLANE, SOLID, concrete_block, distort, edited, model_of, run, solve
from pytest import approx
from tangents import assert_tangent

from ifsim.fem.dof_handler import DofHandler
from ifsim.fem.domain import Domain
from ifsim.fem.state import State
from ifsim.fem.terms.term import TimeIncrement
from ifsim.materials.response import Points
from ifsim.model.steps import Solver
from ifsim.solvers.equilibrium.inverses import Effort
from ifsim.solvers.equilibrium.system import System


def moved(strain, count, also=""):
    return f"*Static, direct\n{1 / count}, 1\n*Boundary\ny1, 2, 2, {strain}\n{also}"


# The load is along y, which axisymmetry can take too.
PATHS = {
    "tension": [moved(0.0015, 60)],
    "compression": [moved(-0.012, 60)],
    "biaxial": [moved(-0.006, 60, "x1, 1, 1, -0.006")],
    "confined": [moved(-0.0001, 5, "*Dsload\nSides, P, 5"), moved(-0.0121, 60)],
    "cycle": [moved(0.0004, 16), moved(-0.004, 40), moved(-0.001, 20)],
}
BRICKS, SHEETS = [*SOLID, "C3D8R", "C3D20R"], ["CPS3", "CPS4", "CPS4R", "CPS6", "CPS8", "CPS8R"]
RINGS = [name.replace("CPS", "CAX") for name in SHEETS]
CASES = [(element, path) for element in BRICKS for path in PATHS]
CASES += [(element, path) for element in SHEETS for path in PATHS if path != "confined"]
CASES += [(element, path) for element in RINGS for path in PATHS if path != "biaxial"]


def reference(path):
    return np.genfromtxt(BENCHMARKS / "reference" / f"cdp_{path}.csv", delimiter=",", names=True)[1:]


def at_points(increments, name):
    quantity = next(each for each in increments[0].solution.state.domain.outputs if each.name == name)
    return np.array([increment.solution.state.output(quantity) for increment in increments])


@pytest.mark.parametrize(("element", "path"), CASES)
def test_every_point_follows_the_reference_curve(element, path):
    _, increments = solve(model_of(concrete_block(element, PATHS[path])))
    exact = reference(path)
    for name, letter in (("S", "s"), ("E", "e")):
        wanted = np.column_stack([exact[letter + axes] for axes in ("22", "11", "33")])[:, None]
        assert np.abs(at_points(increments, name)[..., :3] - wanted).max() < 1e-4 * np.abs(wanted).max()
    # Where a column is zero, round-off remains, which uniform softening amplifies. Damage is some 1000 times a strain.
    for name, column, floor in (
        ("DAMAGET", "dt", 1e-6),
        ("DAMAGEC", "dc", 1e-6),
        ("PEEQT", "peeqt", 1e-9),
        ("PEEQ", "peeq", 1e-9),
    ):
        assert np.abs(at_points(increments, name) - exact[column][:, None]).max() < 1e-4 * exact[column].max() + floor


@pytest.mark.parametrize("element", ["CPE3", "CPE4", "CPE4R", "CPE6", "CPE8"])
@pytest.mark.parametrize("path", ["tension", "compression", "cycle"])
def test_plane_strain_is_a_brick_between_two_walls(element, path):
    brick = edited(concrete_block("C3D8R", PATHS[path]), "z0, 3\n", "z0, 3\nz1, 3\n")
    wanted, found = (at_points(solve(model_of(d))[1], "S") for d in (brick, concrete_block(element, PATHS[path])))
    assert np.abs(found - wanted[..., :4]).max() < 1e-4 * np.abs(wanted).max()


def test_the_cube_as_abaqus_would_write_it():
    results, exact = run(BENCHMARKS / "cdp_cube.inp"), reference("cycle")
    history, frame = results.history, results.frame()
    assert history["X1.RF1"] == approx(exact["s11"], abs=30e-4) and not history["imbalance"].any()
    assert history["max_tension_damage"] == approx(exact["dt"], abs=1e-4) and "artificial_energy" not in history
    for data in (frame.point_data, frame.cell_data):
        assert data["DAMAGEC"] == approx(exact["dc"][-1], rel=1e-4) and data["PEEQT"] == approx(
            exact["peeqt"][-1], 1e-4
        )
    assert frame.point_data["PE"].shape == (8, 6) and results.summary["first_cracking"]["increment"] == 5
    stored = history["X1.RF1"][-1] ** 2 / (2 * 30000 * (1 - history["max_damage"][-1]))
    assert history["dissipation"][-1] == approx(history["external_work"][-1] - stored, rel=1e-4)


@pytest.mark.parametrize("viscosity", ["0.", "0.3"])
@pytest.mark.parametrize("element", [*PLANE, *SOLID, "C3D8R", "CPS4R", "CAX4R"])
def test_the_tangent_is_consistent(element, viscosity):
    material = edited(
        C30, "0.6667, 0.", f"0.6667, {viscosity}", "Compression Damage", "Compression Damage, tension recovery=0.3"
    )
    deck = concrete_block(element, ["*Static"], material, size=0.5)
    domain = Domain(distort(model_of(deck), 0.03))
    system = System(domain, DofHandler(domain, np.zeros(0, dtype=int)), Solver(), Effort())
    first, second = 2e-4 * np.random.default_rng(0).standard_normal((2, domain.size))
    first -= 4e-4 * (domain.mesh.coordinates * np.eye(domain.mesh.dimension)[1]).ravel()
    time_increment = TimeIncrement(0.5, 40.0)
    committed = system.evaluate(first, State.at_rest(domain), time_increment)
    assert (
        committed.responses[0].history["tension_damage"].any()
        and committed.responses[0].history["compression_damage"].any()
    )
    assert_tangent(system, committed, first + 0.4 * second, time_increment=time_increment)


@pytest.mark.parametrize("plane_stress", [False, True])
def test_any_strain_returns_to_the_surface(plane_stress):
    concrete = model_of(concrete_block("C3D8", ["*Static"])).materials[0]
    random, count, width = np.random.default_rng(0), 4000, 4 if plane_stress else 6
    response = concrete.frozen(Points(np.zeros((count, width)), plane_stress), concrete.virgin_history(count, width))
    for _ in range(3):
        strain = random.standard_normal((count, width)) * 10 ** random.uniform(-5, -1, (count, 1))
        strain[:, 2] = -0.25 * (strain[:, 0] + strain[:, 1]) if plane_stress else strain[:, 2]
        before, response = response, concrete.respond(Points(strain, plane_stress), response)
        voigt = np.pad(response.elastic_strain @ concrete.elasticity.matrix(width), ((0, 0), (0, 6 - width)))
        values = np.linalg.eigvalsh(voigt[:, [[0, 3, 5], [3, 1, 4], [5, 4, 2]]])
        tensile, compressive = (
            np.interp(kappa, rows[0], rows[1]) / (1 - np.interp(kappa, rows[0], rows[2]))
            for kappa, rows in (
                (response.history["cracking_strain"], concrete.tension.curve(30000, 1)),
                (response.history["crushing_strain"], concrete.compression.curve(30000, 1)),
            )
        )
        alpha, gamma, largest = 0.16 / 1.32, 3 * (1 - 0.6667) / (2 * 0.6667 - 1), values[:, 2]
        corner = np.where(largest > 0, (1 - alpha) * compressive / tensile - (1 + alpha), gamma)
        mises = np.sqrt(1.5) * np.linalg.norm(values - values.mean(axis=1, keepdims=True), axis=1)
        ratio = (mises + alpha * values.sum(axis=1) + corner * largest) / ((1 - alpha) * compressive)
        grown = concrete.progress(response) - concrete.progress(before)
        assert grown.min() >= 0 and ratio.max() < 1 + 1e-6 and ratio[grown > 0] == approx(1, abs=1e-6)
        assert (grown > 0).sum() > count / 3 and (not plane_stress or np.abs(voigt[:, 2]).max() < 1e-6)


@pytest.mark.parametrize(("element", "edge", "band"), [("CPS4", 10, 10), ("C3D8R", 100, 100), ("CPS8", 20, 10)])
def test_an_opening_is_spread_over_the_characteristic_length(element, edge, band):
    """The line ends at w = 2 G / f, and its last hundredth is cut off by the floor."""
    step = f"*Static, direct\n0.02, 1\n*Boundary\ny1, 2, 2, {0.06 * edge / band}"
    history = run(concrete_block(element, [step], BRITTLE, edge, edge)).history
    stress = history["y1.RF2"][-1] / edge ** (1 + element.startswith("C3D"))
    assert stress == approx(3 * (1 - (0.06 - band * stress / 30000) / (0.2 / 3)), rel=1e-5)


def test_viscosity_relaxes_to_the_inviscid_stress():
    """With no damage, the excess falls by mu / (mu + dt) in each increment."""
    material = edited(BRITTLE, "35\n", "35, 0, 0, 0, 0.2\n")
    held = edited(
        concrete_block("C3D8", [moved(0.0003, 1), "*Static, direct\n0.1, 1"], material),
        "z0, 3\n",
        "z0, 3\nz1, 3\nx1, 1\n",
    )
    excess = run(held).history["y1.RF2"] - run(edited(held, ", 0.2\n*Concrete C", ", 0\n*Concrete C")).history["y1.RF2"]
    assert excess[0] > 1 and excess[1:] / excess[:-1] == approx(0.2 / 0.3, rel=1e-4)
