"""The inputs, the weights and the training of the network that knows no specimen."""

from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, edited, model_of, needs_torch, run, write
from pytest import approx

import ifsim
from ifsim.deck.build import read_deck
from ifsim.model.networks import PRESETS
from ifsim.network.pretrained.inference import predicted
from ifsim.network.pretrained.inputs import Graph
from ifsim.network.storage import SHIPPED, load_network
from ifsim.solvers.analysis import Analysis

DECKS = ROOT / "decks" / "pretraining"
MATERIALS = {
    "phase": "*Cracking, strength={strength}, energy={energy}\n*Phase Field, length={length}",
    "gradient": "*Damage, law=exponential, threshold={threshold}, failure={failure}\n*Nonlocal, length={length}",
}


def inputs_of(material, degrees=0, size=1, stress=1, strain=1):
    """After the peak of a square that is held along a part of its edge. The factors change its units."""
    turn = np.array([[np.cos(a := np.radians(degrees)), np.sin(a)], [-np.sin(a), np.cos(a)]])
    grid = np.indices((13, 13)).reshape(2, -1).T
    nodes = "".join(f"{n}, {x:.17g}, {y:.17g}\n" for n, (x, y) in enumerate(size * (3 * grid @ turn + degrees), 1))
    firsts = np.flatnonzero((grid < 12).all(axis=1)) + 1
    elements = "".join(f"{n}, {n}, {n + 13}, {n + 14}, {n + 1}\n" for n in firsts)
    held = "".join(f"{n}, 1, 2\n" for n in range(66, 170, 13))
    pull = 0.01 * size * strain * turn[1]
    moved = "".join(f"{n}, {i}, {i}, {pull[i - 1]:.17g}\n" for n in range(13, 170, 13) for i in (1, 2))
    law = MATERIALS[material].format(
        strength=3 * stress,
        energy=0.1 * stress * size * strain,
        length=8 * size,
        threshold=1e-4 * strain,
        failure=2e-3 * strain,
    )
    analysis = Analysis(
        model_of(
            f"*Node\n{nodes}*Element, type=CPS4, elset=All\n{elements}*Solid Section, elset=All, material=M\n"
            f"*Material, name=M\n*Elastic\n{30000 * stress / strain}, 0.2\n{law}\n"
            f"*Step\n*Static, direct\n0.1, 1\n*Solver, tolerance=1e-9\n*Boundary\n{held}{moved}*End Step\n"
        )
    )
    graph, states = Graph(analysis.domain), [(each.time, each.solution.state) for each in analysis.increments()]
    past = [graph.snapshot(time, state.field, state.given) for time, state in states[-3:]]
    return graph.inputs(past, graph.integrity(states[-1][1]), 1.15)


@pytest.mark.parametrize("material", MATERIALS)
def test_the_prediction_knows_no_position_orientation_or_units(material):
    plain, other = inputs_of(material), inputs_of(material, degrees=37, size=1e-3, stress=1e6, strain=5)
    assert len(plain.corners) > 30 and np.array_equal(plain.corners, other.corners)
    assert other.channels == approx(plain.channels, abs=1e-4)
    wanted = predicted(network := load_network(SHIPPED), plain)
    assert np.abs(wanted).max() > 1e-3 and predicted(network, other) == approx(wanted, abs=1e-5)


@needs_torch
def test_numpy_predicts_what_torch_does():
    import torch

    from ifsim.network.pretrained.training import GraphModule

    network, inputs = load_network(SHIPPED), inputs_of("phase")
    module = GraphModule(network.recipe, inputs)
    module.load_state_dict({name: torch.tensor(values) for name, values in network.arrays.items()})
    assert predicted(network, inputs) == approx(module(inputs).detach().numpy(), abs=1e-6)


def test_the_weights_are_small_and_have_the_recipe_of_their_preset():
    assert SHIPPED.stat().st_size < 2e6 and load_network(SHIPPED).recipe == PRESETS["pretrained"]


@pytest.mark.slow
def test_the_deck_trains_with_that_recipe_on_problems_that_all_differ():
    plan = read_deck(DECKS / "pretraining.inp", {}, train=True).network
    assert plan.recipe == load_network(SHIPPED).recipe
    assert len({model.mesh.coordinates.tobytes() for model in plan.runs}) == len(plan.runs) > 80


@needs_torch
def test_the_deck_trains_a_network_that_a_job_can_load():
    text = (DECKS / "pretraining.inp").read_text()
    runs = text[text.index("*Training Run") : text.index("*Step")]
    few = '*Training Run, samples=2\nmodel = "Gradient"\n*Training, adam=2\n*Tcn, levels=1, filters=8\n'
    write((DECKS / "random.inc").read_text(), "random.inc")
    deck = write(edited(text, runs, few, "coarseness = 1\n", "coarseness = 3\n"))
    results = ifsim.run(deck, output="trained", train_only=True)
    assert len({each.summary["nodes"] for each in results.training_runs}) == 2
    first, last = results.network_table("loss")["loss"]
    assert last == results.summary["network"]["loss"] < min(first, 0.8)
    assert not ifsim.run(deck, output="trained", train_only=True).summary["seconds"]["training"]
    loading = ("preset=pretrained\n" + few, "file=trained/Pretrained.safetensors\n", "tolerance=1e-3", "type=ifenn")
    ours = run(edited(Path(deck).read_text(), *loading), model="Gradient")
    assert (ours.history["solver"] == "ifenn").sum() > 5 and ours.summary["network"]["preset"] == "pretrained"
