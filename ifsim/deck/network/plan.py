"""Which network a job uses, and the models of its training runs."""

from collections.abc import Callable
from dataclasses import replace

from ifsim.deck.language.parameters import Parameters
from ifsim.deck.language.problems import Mistake, Place, Problems
from ifsim.deck.language.schema import Block, by_name, look_up, named
from ifsim.deck.network.recipes import read_recipe, read_search
from ifsim.deck.network.variations import Variation, read_variation
from ifsim.model.model import Model
from ifsim.model.networks import NetworkPlan
from ifsim.model.signature import Signature, network_steps
from ifsim.model.steps import FieldOutput, Solver, Step


def read_plan(
    top: list[Block],
    parameters: Parameters,
    model: Model | None,
    steps: list[Step],
    train: bool,
    places: dict[str, Place],
    varied: Callable[[Variation, Place], Model],
    problems: Problems,
) -> NetworkPlan | None:
    """`varied` reads the deck of a training run. With `train`, even an idle network is planned."""
    blocks, plans = by_name(named(top, "Network"), problems), {}
    for block in blocks.values():
        runs = {}
        for run in named(block.children, "Training Run"):
            with problems.at(run.place):
                runs[run] = read_variation(run, parameters, problems)
        with problems.at(block.place):
            plans[block] = (
                NetworkPlan(
                    block["name"], block["file"], read_recipe(block, problems), (), read_search(block, problems)
                ),
                runs,
            )
    chosen = None
    active = any(step.solver.type == "ifenn" for step in steps)
    for number, step in enumerate(steps, 1):
        if step.solver.type == "ifenn" or (train and not active):
            with problems.at(places[f"solver {number}"]):
                if step.solver.network is None and len(blocks) != 1:
                    raise Mistake(f"this needs network=NAME and that *Network; the deck has {len(blocks)} networks")
                block = look_up(blocks, step.solver.network or next(iter(blocks)), "network")
                if chosen not in (None, block):
                    raise Mistake("all ifenn steps of a job must use the same network")
                chosen = block
    if chosen is None or model is None or problems.failures:
        return None
    places["network"] = chosen.place
    plan, runs = plans[chosen]
    models = []
    with problems.at(chosen.place):
        signature = _signature(model)
        for run, variation in runs.items():
            with problems.at(run.place):
                models.append(_training_model(varied(variation, run.place), signature, plan))
    return replace(plan, runs=tuple(models))


def _training_model(model: Model, job: Signature, plan: NetworkPlan) -> Model:
    steps = [replace(step, solver=Solver(), output=FieldOutput(0)) for step in network_steps(model)]
    model = replace(model, steps=tuple(steps))
    if differences := _signature(model).differences(job):
        raise Mistake(f"this training run does not fit the job: {'; '.join(differences)}")
    linear = any(block.shape.order == 1 for block in model.mesh.blocks)
    if linear and plan.recipe.physics > 0 and plan.recipe.laplacian == "stored":
        raise Mistake("laplacian=stored needs quadratic elements in the training run; use those, or laplacian=weak")
    if plan.recipe.physics > 0 and any(m.averaging and m.averaging.localizing for m in model.materials):
        raise Mistake("the physics loss is that of a constant g, so it does not fit type=localizing; use physics=0")
    return model


def _signature(model: Model) -> Signature:
    steps = network_steps(model)
    if not steps or not all(step.incrementation.direct for step in steps):
        raise Mistake(
            "a network needs fixed increments from time 0 on: give *Static, direct in each step up to its last"
        )
    if not any(section.material.averaging for section in model.sections):
        raise Mistake("a network stands in for the nonlocal equation, but no material of this model has *Nonlocal")
    return Signature.of(model)
