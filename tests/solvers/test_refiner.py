"""Whole runs with *Refine, against the uniform fine mesh."""

import gc
import json
import signal
import weakref
from pathlib import Path

import numpy as np
import pytest
from helpers import command, edited, error_of, model_of, rows_in, run, solve, start, wait_until, write
from panel import LOCALIZING, NONLOCAL, PANEL, PHASE, gap

import ifsim
from ifsim.deck.build import read_deck
from ifsim.jobs import recording
from ifsim.solvers.analysis import Analysis


def assert_fine_where_damaged(results, size):
    for frame in map(results.frame, range(len(results.times))):
        damaged = frame.cell_data["DAMAGE"] > 0
        assert (8 / 2.0 ** frame.cell_data["HALVINGS"][damaged] <= size).all()


@pytest.mark.parametrize(
    ("deck", "parameters"),
    [
        (PANEL, {"lift": 0.06}),
        (LOCALIZING, {}),
        (PHASE, {}),
        pytest.param(edited(LOCALIZING, "*Static", "*Static, riks, stop load=0.7"), {}, marks=pytest.mark.slow),
        (edited(PANEL, "*Static", "*Static, direct\n0.1, 1\n*Solver, type=staggered"), {}),
        (edited(LOCALIZING, "*Static", "*Static, direct\n0.025, 0.5\n*Solver, preset=paper"), {"lift": 0.03}),
        pytest.param(LOCALIZING, {"element": "CPS8", "size": 4}, marks=pytest.mark.slow),
        pytest.param(edited(PHASE, "0.06", "0.04"), {"element": "CPS8", "size": 4}, marks=pytest.mark.slow),
    ],
    ids=["gradient", "localizing", "phase", "riks", "long increments", "paper", "quadratic", "quadratic phase"],
)
def test_the_curve_is_that_of_the_uniform_fine_mesh(deck, parameters):
    size = parameters.get("size", 2)
    results, uniform = run(deck, **parameters), run(deck, "uniform", h=size, **parameters)
    assert results.status == "completed" and results.history["max_damage"][-1] > 0.3
    assert gap(results, uniform) < 0.01 and results.summary["warnings"] == uniform.summary["warnings"]
    assert results.summary["refinements"] and results.summary["elements"] < 0.7 * uniform.summary["elements"]
    assert_fine_where_damaged(results, size)


@pytest.mark.parametrize("element", ["CPS3", pytest.param("CPS6", marks=pytest.mark.slow)])
def test_triangles_are_refined_by_their_longest_edge(element):
    results = run(PANEL, element=element, size=3)
    assert gap(results, run(PANEL, "uniform", element=element, h=2, size=3)) < 0.01
    assert_fine_where_damaged(results, 2)


@pytest.mark.parametrize(
    "element", ["C3D8", *(pytest.param(name, marks=pytest.mark.slow) for name in ("C3D4", "C3D10"))]
)
def test_solids(element):
    deck = edited(
        PANEL, "0, 0, 48, 96", "0, 0, 0, 48, 96, 8", "48, 48, 96, 96", "48, 48, 0, 96, 96, 8", "1, 2\n", "1, 3\n"
    )
    deck = edited(deck, "length=4", "length=8", "*Static", "*Static, direct\n0.2, 1", "0.03", "0.04")
    size = 4 if element == "C3D8" else 10
    results = run(deck, element=element, size=size)
    uniform = run(edited(deck, "size=<size>", "size=<size>, at=start"), "uniform", element=element, size=size)
    # Linear tetrahedra are too stiff in bending everywhere, and so also where they stay coarse.
    assert results.history["max_damage"][-1] > 0.2 and gap(results, uniform) < (0.04 if element == "C3D4" else 0.01)
    assert len(results.model.points) < results.summary["nodes"] < uniform.summary["nodes"]


@pytest.mark.parametrize("material", ["*Cracking, strength=3, energy=0.02", "*Concrete Grade, class=C30/37, units=mm"])
def test_local_cracks_are_refined_to_a_given_size(material):
    deck = edited(PANEL, NONLOCAL, material, *("*Elastic\n30000, 0.2\n*Concrete", "*Concrete") * ("Grade" in material))
    results, uniform = run(deck, size=4), run(deck, "uniform", h=4, size=4)
    assert gap(results, uniform) < 0.02 and results.summary["elements"] < uniform.summary["elements"]
    assert "*Refine needs size=" in error_of(edited(deck, ", size=<size>", ""))


def test_bars_follow_the_mesh_and_keep_their_plastic_strain():
    steel = "*Reinforcement, material=Steel, area=0.5\n37, 4\n37, 92\n*Material, name=Steel\n*Elastic\n2e5, 0.3\n"
    deck = edited(LOCALIZING, "*Step", steel + "*Plastic\n5, 0\n500, 0.1\n*Step")
    results = run(deck)
    uniform = run(edited(deck, "size=<size>", "size=<size>, at=start"), "uniform")
    assert len(results.model.bars) < len(results.frame().bars) and gap(results, uniform) < 0.01
    assert results.history["max_bar_stress"][-1] == pytest.approx(uniform.history["max_bar_stress"][-1], rel=0.02)
    assert results.frame().point_data["PEEQ"].max() > 0


def test_later_steps_find_their_supports_and_loads():
    later = "*Step\n*Static, direct\n0.5, 1\n*Boundary, op=new\nFoot, 1, 2\n*Dsload\nRoof, P, 0.01\n*End Step\n"
    deck = edited(PANEL, "*Refine", '*Surface, name=Roof, where="y = 96"\n*Refine') + later
    history = run(deck).history
    assert history["Foot.RF2"][-1] == pytest.approx(0.96) and history["Jack.RF2"][-1] == 0
    assert history["Foot.RF2"][-2] == pytest.approx((0.96 + history["Foot.RF2"][-3]) / 2, rel=1e-3)


def test_an_elset_confines_it_and_the_rest_gets_a_warning():
    deck = edited(PANEL, "*Refine,", '*Elset, elset=Near, where="x > 40 and abs(y - 48) < 8"\n*Refine, elset=Near,')
    results = run(deck, lift=0.06)
    frame, model = results.frame(), results.model
    inside = model.cell_data["ELEMENT_ID"][model.cell_data["ELSET_Near"] > 0]
    assert frame.cell_data["HALVINGS"].max() == 2
    assert np.isin(frame.cell_data["PARENT_ID"][frame.cell_data["HALVINGS"] > 0], inside).all()
    assert "let *Refine cover them, with size=2" in results.summary["warnings"][-1]


@pytest.mark.parametrize("deck", [PANEL, PHASE], ids=["gradient", "phase"])
def test_the_warning_of_a_coarse_mesh_gives_a_line_that_ends_it(deck):
    warnings = run(edited(deck, "*Refine, size=<size>\n", "")).summary["warnings"]
    assert warnings[0].endswith("add the line *Refine, size=2")
    default = run(edited(deck, ", size=<size>", ""))
    assert not default.summary["warnings"] and default.frame().cell_data["HALVINGS"].max() == 2


def test_a_body_that_stays_far_from_damage_keeps_its_mesh():
    assert run(PANEL, lift=0.002).summary["refinements"] == 0


def test_the_factors_of_a_mesh_are_freed_before_the_next_is_factorised(monkeypatch):
    opened, alive, open_step = [], [], Analysis.open_step

    def watched(analysis):
        gc.collect()
        alive.append(sum(system() is not None for system in opened))
        stepper = open_step(analysis)
        opened.append(weakref.ref(stepper.system))
        return stepper

    monkeypatch.setattr(Analysis, "open_step", watched)
    solve(model_of(PANEL))
    assert len(alive) > 2 and not any(alive)


def test_the_energy_balances_across_meshes():
    analysis, increments = solve(model_of(LOCALIZING))
    stored, last = analysis.state.force @ analysis.state.displacement / 2, increments[-1]
    assert analysis.progress.refinements > 3 and stored + last.energies.dissipation == pytest.approx(
        last.energies.work, rel=3e-3
    )


@pytest.mark.parametrize("deck", [LOCALIZING, pytest.param(PHASE, marks=pytest.mark.slow)], ids=["localizing", "phase"])
def test_a_killed_run_resumes_on_its_mesh(deck):
    deck = edited(deck, "h = 8", "h = 1.6")
    whole = run(deck, "whole", size=1)
    assert whole.iterations["r_u"][-1] > 1e-6, "its increments must be inexact ones"
    arguments = ["job.inp", "-o", "out", "--set", "size=1", "--resume"]
    for share in (0.3, 0.6):
        process = start(*arguments)
        wait_until(lambda share=share: rows_in("out/history.csv") >= share * len(whole.history["time"]), process)
        process.send_signal(signal.SIGINT)
        assert process.wait() == 130
    assert command(*arguments).returncode == 0
    resumed = ifsim.read("out")
    assert resumed.history["Jack.RF2"] == pytest.approx(whole.history["Jack.RF2"], rel=1e-9)
    assert resumed.frame().same_mesh(whole.frame()) and resumed.model.same_mesh(whole.model)
    assert "the model has changed" in command("job.inp", "-o", "out", "--resume").stderr


def test_it_stops_cleanly_at_the_limit_of_memory_and_goes_on_with_more(monkeypatch):
    deck = "*Solver, linear=frontal\n" + LOCALIZING  # The estimate depends on the solver, and `auto` on the machine.
    whole = run(deck, "whole", size=1)
    with monkeypatch.context() as patched:
        patched.setattr(recording, "available_bytes", lambda held: 208e6)
        stopped = run(deck, size=1)
    assert stopped.status == "stopped" and "past the limit of 0.19 GB" in stopped.summary["reason"]
    assert len(stopped.history["time"]) > 0 and stopped.times[-1] == stopped.history["time"][-1]
    assert gap(ifsim.run("job.inp", {"size": 1}, output="out", resume=True), whole) < 1e-3


def test_probe_compare_and_report_work_across_meshes():
    run(LOCALIZING, "uniform", h=2)
    results = run(LOCALIZING)
    assert len(results.frame(3).points) < len(results.frame().points)
    tables = [command("probe", name, "--field", "U1", "--point", "21,77").stdout for name in ("out", "uniform")]
    ours, theirs = (np.loadtxt(table.splitlines()[1:], delimiter=",") for table in tables)
    assert np.abs(ours[:, 1] - np.interp(ours[:, 0], *theirs.T)).max() < 0.02 * np.abs(theirs[:, 1]).max()
    figures = json.loads(command("compare", "out", "uniform", "--json").stdout)
    assert not figures["same_mesh"] and figures["reaction_error"] < 1 and figures["damage_error"] < 5
    assert json.loads(command("compare", "out", "out", "--json").stdout)["same_mesh"]
    assert command("report", "out").returncode == 0
    assert f"The mesh at the end: {len(results.frame().points):,} nodes" in Path("out/report.html").read_text()


def test_pictures_show_no_seam_between_coarse_and_fine_solids():
    deck = edited(
        PANEL, "0, 0, 48, 96", "0, 0, 0, 48, 96, 16", "48, 48, 96, 96", "48, 48, 0, 96, 96, 16", "1, 2\n", "1, 3\n"
    )
    frame = run(edited(deck, "*Refine,", "*Refine, elset=Corner, at=start,"), element="C3D8", size=4, lift=1e-3).frame()
    patches = frame.surface()
    corners = patches.points[patches.triangles]
    areas = np.linalg.norm(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]), axis=1) / 2
    assert areas.sum() == pytest.approx(2 * 3 * 48**2 + 4 * 96 * 16) and len(patches.cell_data["DAMAGE"]) == len(areas)


@pytest.mark.parametrize(
    ("at", "network"),
    [("start", "*Network, name=Net, preset=interpolation\n"), ("damage", "")],
    ids=["start", "damage"],
)
def test_ifenn_trains_on_the_unrefined_deck(at, network):
    deck = edited(PANEL, "size=<size>", f"size=<size>, at={at}", "*Static", "*Static, direct\n0.0125, 1")
    reference = run(deck, "fem", h=4)
    results = run(edited(deck, "*Step", network + "*Solver, type=ifenn\n*Step"), h=4)
    assert ifsim.read("out/Net_training_1").summary["elements"] == 3 * 12**2 < len(results.model.cell_data["MATERIAL"])
    assert (results.history["solver"] == "ifenn").sum() > 20 and gap(results, reference) < 2e-3


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("size=0.001", "would halve elements 13 times, past the limit of 10"),
        ("size=0.02, at=start", "at=start would make 2.83e+07 elements, past the limit"),
        ("size=0", "size"),
        ("elset=Corne", "Corner"),
        ("elset=Rest", "*Refine needs size="),
        ("at=end", "start"),
    ],
)
def test_mistakes(line, message):
    error = error_of(edited(PANEL, "size=<size>", line))
    assert error.startswith("job.inp:15") and message in error


def test_what_has_no_effect_is_said():
    idle = read_deck(write(edited(PANEL, "*Refine,", "*Refine, elset=Rest,")), {})
    assert "no material there can be damaged" in idle.warnings[0] and not idle.model.adapts
    forces = read_deck(write(edited(PANEL, "Jack, 2, 2, <lift>", "*Cload\nJack, 2, 1")), {})
    assert "the *Cload on Jack stays on the deck's own nodes" in forces.warnings[0]
