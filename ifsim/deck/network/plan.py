"""Which network a job uses, and the models of its training runs."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from ifsim.deck.language.parameters import Parameters
from ifsim.deck.language.problems import Mistake, Place, Problems
from ifsim.deck.language.schema import Block, by_name, look_up, named
from ifsim.deck.network.recipes import read_recipe, read_search, rough_recipe
from ifsim.deck.network.variations import Variation, read_samples
from ifsim.model.model import Model
from ifsim.model.networks import PRESETS, PRETRAINED, ROUGH, NetworkPlan, Recipe
from ifsim.model.signature import Signature, network_steps
from ifsim.model.steps import FieldOutput, Solver, Step

Runs = list[tuple[Place, Variation]]


class Variants(NamedTuple):
    """Other readings of the deck: with a training run's values, and with a coarser mesh than a model's."""

    varied: Callable[[Variation, Place], Model]
    coarser: Callable[[Model, Place], Model]


def read_plan(
    top: list[Block],
    parameters: Parameters,
    model: Model | None,
    steps: list[Step],
    train: bool,
    places: dict[str, Place],
    variants: Variants,
    problems: Problems,
) -> NetworkPlan | None:
    """With `train`, even an idle network is planned, and trained in full."""
    blocks, plans = by_name(named(top, "Network"), problems), {}
    smeared = model is not None and any(section.material.smearing for section in model.sections)
    for block in blocks.values():
        runs: Runs = []
        for run in named(block.children, "Training Run"):
            with problems.at(run.place):
                runs += [(run.place, each) for each in read_samples(run, len(runs), parameters, problems)]
        with problems.at(block.place):
            preset = block["preset"] or (PRETRAINED if smeared else "tuned")
            recipe, search = read_recipe(block, preset, problems), read_search(block, preset, problems)
            rough = rough_recipe(block, preset)
            plans[block] = NetworkPlan(block["name"], block["file"], recipe, (), search, rough), runs
    solvers = {places[f"solver {number}"]: step.solver for number, step in enumerate(steps, 1)}
    active = {place: solver for place, solver in solvers.items() if solver.type == "ifenn"}
    users = active or (solvers if train else {})
    chosen = _chosen(blocks, users, bool(active), problems)
    if not users or model is None or problems.failures:
        return None
    place = places["network"] = chosen.place if chosen else next(iter(users))
    anchored, planned = all(solver.anchor for solver in users.values()), None
    with problems.at(place):
        _check_field(model)
        if chosen:
            plan, runs = plans[chosen]
        else:
            plan, runs = NetworkPlan("Net", None, Recipe(), (), None, ROUGH), []
            if smeared or (anchored and not train):
                # On fixed increments, a network that knows the problem makes the quicker analysis.
                if all(step.incrementation.direct for step in network_steps(model)):
                    with suppress(Mistake):
                        return _of_coarse_runs(plan, runs, model, anchored, train, variants, place, problems)
                plan = NetworkPlan(PRETRAINED, None, PRESETS[PRETRAINED], (), None)
        if not plan.pretrained:
            planned = _of_coarse_runs(plan, runs, model, anchored, train, variants, place, problems)
        elif not anchored:
            raise Mistake("the pretrained network needs its anchor; use anchor=yes, or an FEM solver")
        else:
            planned = replace(plan, runs=_models(runs, variants, _pretraining_model, problems), anchored=True)
    return planned


def _of_coarse_runs(
    plan: NetworkPlan,
    runs: Runs,
    model: Model,
    anchored: bool,
    train: bool,
    variants: Variants,
    place: Place,
    problems: Problems,
) -> NetworkPlan:
    signature = _signature(model, network_steps(model), anchored)
    prepared = partial(_training_model, job=signature, plan=plan, anchored=anchored)
    models = (
        _models(runs, variants, prepared, problems)
        if runs or plan.file
        else (prepared(variants.coarser(model, place)),)
    )
    anchored = anchored and not train
    rough = plan.rough if anchored else None
    return replace(plan, runs=models, rough=rough, anchored=anchored, unknowns=model.numbering.size)


def _models(
    runs: Runs, variants: Variants, prepared: Callable[[Model], Model], problems: Problems
) -> tuple[Model, ...]:
    models = []
    for place, variation in runs:
        with problems.at(place):
            models.append(prepared(variants.varied(variation, place)))
    return tuple(models)


def _chosen(blocks: dict[str, Block], users: dict[Place, Solver], optional: bool, problems: Problems) -> Block | None:
    chosen = None
    for place, solver in users.items():
        with problems.at(place):
            if solver.network is None and not blocks and optional:
                continue
            if solver.network is None and len(blocks) != 1:
                raise Mistake(f"this needs network=NAME and that *Network; the deck has {len(blocks)} networks")
            block = look_up(blocks, solver.network or next(iter(blocks)), "network")
            if chosen not in (None, block):
                raise Mistake("all ifenn steps of a job must use the same network")
            chosen = block
    return chosen


def _pretraining_model(model: Model) -> Model:
    """Any problem will do. It keeps its own FEM solver, so that it can be solved loosely."""
    _check_field(model)
    solvers = [Solver() if step.solver.type == "ifenn" else step.solver for step in model.steps]
    steps = (replace(step, solver=solver, output=FieldOutput(0)) for step, solver in zip(model.steps, solvers))
    return replace(model, steps=tuple(steps))


def _check_field(model: Model) -> None:
    if not any(section.material.has_field for section in model.sections):
        raise Mistake(
            "a network stands in for the equation of a field, but no material of this model has *Nonlocal or "
            "*Phase Field"
        )


def _training_model(model: Model, job: Signature, plan: NetworkPlan, anchored: bool) -> Model:
    steps = [replace(step, solver=Solver(exact=True), output=FieldOutput(0)) for step in network_steps(model)]
    if anchored:
        # A run that inc= cut short would be kept, and would be too short once that is raised.
        steps = [replace(step, incrementation=replace(step.incrementation, cap=None)) for step in steps]
    model = replace(model, steps=tuple(steps))
    if differences := _signature(model, model.steps, anchored).differences(job):
        raise Mistake(f"this training run does not fit the job: {'; '.join(differences)}")
    if plan.recipe is None or not plan.recipe.physics:
        return model
    if plan.recipe.laplacian == "stored" and any(block.shape.order == 1 for block in model.mesh.blocks):
        raise Mistake("laplacian=stored needs quadratic elements in the training run; use those, or laplacian=weak")
    if any(material.averaging and material.averaging.localizing for material in model.materials):
        raise Mistake("the physics loss is that of a constant g, so it does not fit type=localizing; use physics=0")
    return model


def _signature(model: Model, steps: Sequence[Step], anchored: bool) -> Signature:
    if not steps or any(step.incrementation.path for step in steps):
        raise Mistake("a network needs the loads as a function of time, so no riks step may come before its last one")
    if not anchored and not all(step.incrementation.direct for step in steps):
        raise Mistake(
            "with no anchor, a network needs fixed increments from time 0 on: give *Static, direct in each step up to "
            "its last"
        )
    _check_field(model)
    if not any(section.material.averaging for section in model.sections):
        raise Mistake("of the networks, only preset=pretrained serves a phase field")
    return Signature.of(model, steps)
