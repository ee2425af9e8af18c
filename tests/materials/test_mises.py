"""Mises plasticity against closed forms, on every kind of element and with every procedure."""

import numpy as np
import pytest
from helpers import PLANE, SOLID, block_deck, distort, edited, model_of, run, solve, write
from pytest import approx
from tangents import assert_tangent

import ifsim
from ifsim.errors import Stopped
from ifsim.fem.dof_handler import DofHandler
from ifsim.fem.domain import Domain
from ifsim.fem.state import State
from ifsim.materials.elasticity import Elasticity
from ifsim.materials.mises import Mises
from ifsim.materials.response import Points
from ifsim.model.steps import Solver
from ifsim.postproc.pictures import View
from ifsim.solvers.analysis import Analysis
from ifsim.solvers.equilibrium.inverses import Effort
from ifsim.solvers.equilibrium.system import System

PERFECT, TABLE = "*Plastic\n1", "*Plastic\n1, 0\n1.2, 0.002\n1.3, 0.004"
KINEMATIC = "*Plastic, hardening=kinematic\n1, 0\n2, 0.01"
SETS = '*Nset, nset=Base, where="y = 0"\n*Nset, nset=Top, where="y = 1"\n'


def pulled(element, material, *strains, static="*Static, direct\n0.25, 1", size=1):
    """A unit block in uniaxial stress, or in plane strain, with E = 1000."""
    held = {"CAX": "", "C3D": "Side, 1\nBack, 3\n"}.get(element[:3], "Side, 1\n")
    steps = [f"{static}\n*Boundary\nBase, 2\n{held}Top, 2, 2, {strain}\n" for strain in strains]
    sets = SETS + '*Nset, nset=Side, where="x = 1"\n*Nset, nset=Back, where="z = 0"\n'
    return sets + block_deck(element, size, material, "*End Step\n*Step\n".join(steps))


@pytest.mark.parametrize("element", [element for element in (*PLANE, *SOLID) if not element.startswith("CPE")])
def test_uniaxial_tension_follows_the_table(element):
    results, area = run(pulled(element, TABLE, 0.008)), 3 * np.pi if element.startswith("CAX") else 1
    strains = 0.008 * results.history["time"]
    assert results.history["Top.RF2"] / area == approx(np.interp(strains, [0.001, 0.0032, 0.0053], [1, 1.2, 1.3]))
    assert results.history["dissipation"][-1] / area == approx(0.0022 + 0.0025 + 1.3 * 0.0027)
    points, cells = results.frame().point_data, results.frame().cell_data
    assert points["PEEQ"] == approx(0.0067) and cells["PEEQ"] == approx(0.0067) and points["MISES"] == approx(1.3)
    assert np.allclose(points["PE"], [-0.00335, 0.0067, -0.00335, 0, 0, 0])
    assert np.allclose(points["E"][:, 2], -0.00335 - 0.3 * 0.0013)


@pytest.mark.parametrize("element", ["CPS4", "C3D8"])
@pytest.mark.parametrize("material", [KINEMATIC, KINEMATIC.replace("kinematic", "isotropic")])
def test_a_cycle_tells_the_hardenings_apart(element, material):
    """With a slope of 100, the tangent is 1000 / 11."""
    history = run(pulled(element, material, 0.005, -0.002)).history
    turn, plastic = 15 / 11, 0.005 - 15 / 11000
    expected = -12 / 11 if "kinematic" in material else -turn - (0.007 - 2 * turn / 1000) * 1000 / 11
    assert history["Top.RF2"][[3, -1]] == approx([turn, expected])
    assert history["max_plastic_strain"][-1] == approx(2 * plastic + 0.002 + expected / 1000)


def test_plane_strain_tends_to_its_limit():
    assert run(pulled("CPE4", PERFECT, 0.1)).history["Top.RF2"][-1] == approx(2 / 3**0.5, rel=1e-4)


def test_simple_shear():
    steel, strain = Mises("M", Elasticity(260, 0.3), None, (3**0.5,), (0.0,)), np.array([[0, 0, 0, 0.03]])
    response = steel.respond(Points(strain), steel.frozen(Points(0 * strain), steel.virgin_history(1, 4)))
    assert steel.stress(response)[0] == approx([0, 0, 0, 1]) and steel.progress(response) == approx([0.02 / 3**0.5])


@pytest.mark.parametrize("poisson", [-0.9, 0, 0.3, 0.499])
def test_plane_stress_returns_to_the_surface_from_anywhere(poisson):
    steel = Mises("M", Elasticity(1000, poisson), None, (1, 3, 3.01, 2, 9), (0, 1e-4, 0.002, 0.01, 0.011))
    random = np.random.default_rng(0)
    response = steel.frozen(Points(np.zeros((3000, 4)), True), steel.virgin_history(3000, 4))
    for _ in range(3):
        strain = random.standard_normal((3000, 4)) * 10 ** random.uniform(-4, 0, (3000, 1))
        strain[:, 2] = -poisson / (1 - poisson) * (strain[:, 0] + strain[:, 1])
        response = steel.respond(Points(strain, True), response)
        xx, yy, zz, xy = steel.stress(response).T
        ratio = np.sqrt(xx**2 - xx * yy + yy**2 + 3 * xy**2) / np.interp(
            steel.progress(response), steel.strains, steel.stresses
        )
        assert (
            np.abs(zz).max() < 1e-7 and ratio.max() < 1 + 1e-7 and ratio[response.inelastic_tangent.points] == approx(1)
        )


@pytest.mark.parametrize(
    ("element", "material"),
    [(element, TABLE) for element in (*PLANE, *SOLID, "C3D20R")]
    + [(element, material) for element in ("CPS4", "CPE4", "C3D8") for material in (PERFECT, KINEMATIC)],
)
def test_the_tangent_is_consistent(element, material):
    domain = Domain(distort(model_of(block_deck(element, 0.5, material))))
    system = System(domain, DofHandler(domain, np.zeros(0, dtype=int)), Solver(), Effort())
    first, second = 3e-4 * np.random.default_rng(0).standard_normal((2, domain.size))
    committed = system.evaluate(first, State.at_rest(domain))
    state = system.evaluate(first + 0.3 * second, committed)
    assert 0 < len(state.responses[0].inelastic_tangent.points) < domain.point_count
    assert_tangent(system, committed, first + 0.3 * second)
    preconditioner = system.unknowns.stiffness(state.preconditioner).toarray()
    assert np.allclose(preconditioner, preconditioner.T) and np.linalg.eigvalsh(preconditioner)[0] > -1e-9


def cylinder(element, procedure, pressure):
    """Radii 1 and 2, in plane strain: a slice of rings, or a quarter of the section."""
    ring = element.startswith("CAX")
    supports = "Base, 2\nTop, 2" if ring else "Base, 2\nTop, 1\nAll, 3"
    deck = block_deck(element, 1 / 8, PERFECT, f"{procedure}\n*Boundary\n{supports}\n*Dsload\nBore, P, {pressure}\n")
    deck = SETS + '*Surface, name=Bore, where="x = 1"\n' + deck.replace("2, 1, 1", "2, 1, 0.1")
    model = model_of(deck)
    if not ring:
        radii, angles = model.mesh.coordinates[:, :2].T * [[1], [np.pi / 2]]
        model.mesh.coordinates[:, :2] = np.column_stack([radii * np.cos(angles), radii * np.sin(angles)])
    return model


LIMIT_PRESSURE = 2 / 3**0.5 * np.log(2)


# At its limit load, a single layer of these takes seconds or minutes, as round-off decides.
ONE_LAYER = pytest.param("C3D20R", marks=pytest.mark.slow)


@pytest.mark.parametrize("element", ["CAX4", "CAX8", "CAX8R", "CPE4", "CPE6", "CPE8R", "C3D8", ONE_LAYER, "C3D10"])
def test_a_thick_cylinder_reaches_its_limit_pressure_and_stays_there(element):
    """The bore moves a hundred times as far as at first yield, which a locking element pays for with pressure."""
    model = cylinder(element, "*Static, riks\n0.1, 1, , , , 1, 1, 0.1", 1)
    analysis, increments = solve(model)
    assert analysis.state.displacement[0] >= 0.1
    assert increments[-1].load_factor == approx(LIMIT_PRESSURE, rel=0.01)
    assert increments[-1].load_factor == approx(increments[-3].load_factor, rel=2e-3)


def test_without_the_mean_dilatation_the_cylinder_would_lock(monkeypatch):
    monkeypatch.setattr(Mises, "plastic", False)
    _, increments = solve(cylinder("CAX4", "*Static, riks\n0.1, 1, , , , 1, 1, 0.1", 1))
    assert increments[-1].load_factor > 1.02 * LIMIT_PRESSURE


def test_a_pressure_above_the_limit_stops_there():
    analysis = Analysis(cylinder("CAX4", "*Static", 1))
    with pytest.raises(Stopped, match="Plastic flow is most active.*above the peak"):
        list(analysis.increments())
    assert analysis.progress.time == approx(LIMIT_PRESSURE, rel=0.01)


def test_an_open_riks_step_ends_on_the_limit_load():
    analysis, increments = solve(cylinder("CAX4", "*Static, riks\n0.1", 1))
    assert increments[-1].load_factor == approx(LIMIT_PRESSURE, rel=0.01)
    assert "limit load" in analysis.progress.warnings[0]


BEAM = """*Parameter
cap = 1000
*Grid, type=C3D8, size=1, elset=Beam
add, 0, 0, 0, 16, 4, 3
*Nset, nset=Root, where="x = 0"
*Nset, nset=Tip, where="x = 16"
*Solid Section, elset=Beam, material=Steel
*Material, name=Steel
*Elastic
1000, 0.3
*Plastic, hardening=kinematic
1, 0
1.5, 0.05
*Solver
*Boundary
Root, 1, 3
*Step
*Static, direct
0.2, 1
*Boundary
Tip, 2, 2, 0.25
*End Step
*Step, inc=<cap>
*Static, direct
0.2, 1
*Boundary
Tip, 2, 2, -0.1
*End Step
"""


@pytest.mark.parametrize(
    "solver",
    ["linear=multigrid", "linear=frontal", "linear=superlu", "type=staggered", "newton=modified", "preset=paper"],
)
def test_every_solver_gives_the_same_cycle(solver):
    exact = run(BEAM, "exact").history["Tip.RF2"]
    assert run(edited(BEAM, "*Solver", f"*Solver, {solver}")).history["Tip.RF2"] == approx(exact, abs=1e-5)


def test_adaptive_increments_keep_the_energy_and_the_curve():
    fine = run(edited(BEAM, "0.2, 1", "0.01, 1"), "fine").history
    history = run(edited(BEAM, "*Static, direct\n0.2, 1", "*Static")).history
    assert len(history["time"]) < 40
    assert history["Tip.RF2"] == approx(np.interp(history["time"], fine["time"], fine["Tip.RF2"]), abs=0.005)
    for name in ("dissipation", "external_work"):
        assert history[name][-1] == approx(fine[name][-1], rel=0.01)


@pytest.mark.parametrize("static", ["*Static, direct\n0.2, 1", "*Static"])
def test_a_plastic_run_resumes(static):
    deck = edited(BEAM, "*Static, direct\n0.2, 1", static)
    whole = run(deck, "whole")
    assert run(deck, cap=3).status == "stopped"
    resumed = ifsim.run(write(deck), output="out", resume=True)
    for name in ("time", "Tip.RF2", "dissipation"):
        assert resumed.history[name] == approx(whole.history[name], abs=1e-5)
    assert np.allclose(resumed.frame().point_data["PE"], whole.frame().point_data["PE"], atol=1e-7)


SERIES = """*Parameter
cap = 1000
*Grid, type=CPS4, size=1, elset=All
add, 0, 0, 2, 1
*Elset, elset=Steel, where="x < 1"
*Elset, elset=Concrete, where="x > 1"
*Nset, nset=Left, where="x = 0"
*Nset, nset=Right, where="x = 2"
*Nset, nset=Base, where="y = 0"
*Solid Section, elset=Steel, material=Steel
*Solid Section, elset=Concrete, material=Concrete
*Material, name=Steel
*Elastic
1000, 0
*Plastic
1, 0
1001, 1
*Material, name=Concrete
*Elastic
1000, 0
*Damage, law=linear, threshold=0.002, failure=0.003, max=1
*Nonlocal, length=5
*Step, inc=<cap>
*Static, riks, stop load=0.2
*Boundary
Left, 1
Base, 2
Right, 1, 1, 0.001
*End Step
"""


def test_steel_yields_and_then_unloads_as_the_concrete_beside_it_snaps_back():
    whole = run(SERIES, "whole")
    history, frame = whole.history, whole.frame()
    assert whole.status == "completed" and history["Right.RF1"][-1] < 0.45
    assert history["Right.U1"][-1] < 0.9 * history["Right.U1"].max()
    assert frame.cell_data["PEEQ"][0] > 5e-4 and frame.cell_data["PEEQ"][1] == frame.cell_data["DAMAGE"][0] == 0
    stored = history["external_work"] - history["dissipation"]
    assert stored[-1] == approx(
        0.5 * (history["Right.RF1"] * (history["Right.U1"] - frame.cell_data["PEEQ"][0]))[-1], rel=0.1
    )
    run(SERIES, cap=len(history["time"]) - 5)
    resumed = ifsim.run("job.inp", output="out", resume=True)
    assert resumed.history["Right.RF1"] == approx(history["Right.RF1"], abs=1e-4)


def test_the_section_of_a_picture_passes_through_the_flow():
    corner = '*Nset, nset=Base, where="y = 0"\n*Nset, nset=Corner, where="x = 1 and y = 1 and z = 0"\n'
    step = f"*Static\n{corner}*Boundary\nBase, 1, 3\nCorner, 2, 2, 0.005\n"
    frame = run(block_deck("C3D8", 0.5, "*Plastic\n1", step)).frame()
    assert View(frame).origin == approx([1, 1, 0], abs=0.01)
