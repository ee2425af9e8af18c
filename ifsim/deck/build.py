"""Reads a deck into a model, or reports all of its mistakes."""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from ifsim.deck.amplitudes import Amplitudes
from ifsim.deck.assembly import Assembly
from ifsim.deck.catalogue import NODE_SURFACE
from ifsim.deck.conditions import Conditions
from ifsim.deck.constraints import read_constraints
from ifsim.deck.expressions import as_text
from ifsim.deck.geometry import check_geometry
from ifsim.deck.loads import Loads
from ifsim.deck.materials import read_material
from ifsim.deck.networks import read_recipe, read_search
from ifsim.deck.outline import outline
from ifsim.deck.parameters import Settings, Value
from ifsim.deck.pieces import ELEMENT, NODE, SURFACE
from ifsim.deck.problems import Mistake, Place, Problems
from ifsim.deck.reader import Reader
from ifsim.deck.schema import Block, by_name, look_up, named
from ifsim.deck.sections import read_sections
from ifsim.deck.sets import Sets
from ifsim.deck.steps import Body, check_supports, read_steps
from ifsim.deck.usage import Definitions
from ifsim.deck.variations import Combination, Variation, read_study, read_variation
from ifsim.errors import DeckError, InputError, suggestion
from ifsim.model.model import Model
from ifsim.model.networks import NetworkPlan
from ifsim.model.signature import Signature, network_steps
from ifsim.model.steps import FieldOutput, Solver, Step


@dataclass(frozen=True)
class Deck:
    """`places` has the lines that later checks point to: "start", "network" and "solver N" for step N."""

    path: Path
    model: Model
    network: NetworkPlan | None
    parameters: dict[str, Value]
    warnings: list[str]
    notes: list[str]
    study: list[Combination]
    reference: Variation | None
    places: dict[str, Place]

    def refuse(self, where: str, message: str) -> DeckError:
        problems = Problems()
        problems.error(self.places[where], message)
        return DeckError(problems.error_text())


def read_deck(path: Path, settings: Settings, train: bool = False, inherited: Settings | None = None) -> Deck:
    """`settings` replace parameters; so do `inherited`, where the deck has them. `train` plans even an idle network."""
    return _Builder(path, settings, inherited or {}).deck(train)


class _Builder:
    def __init__(self, path: Path, settings: Settings, inherited: Settings) -> None:
        self.problems = problems = Problems()
        self.settings = {name: value for name, value in inherited.items() if name not in settings} | dict(settings)
        self.reader = reader = Reader(path, self.settings, problems)
        blocks = reader.blocks()
        self.values = reader.values
        if not reader.complete:
            problems.raise_errors()
        for name in settings:
            with problems.at(next((block.place for block in named(blocks, "Parameter")), reader.start)):
                if name not in reader.parameters:
                    hint = suggestion(name, reader.parameters.names) or "; only names under *Parameter can be set"
                    raise Mistake(f"the deck has no parameter {name} to set{hint}")
                reader.parameters.spelling(name)
        self.top = outline(blocks, problems)
        self._note_what_was_read(blocks)

    def _note_what_was_read(self, blocks: list[Block]) -> None:
        for path in self.reader.files:
            self.problems.note(f"read {path}")
        for name, value in self.values.items():
            replaced = self.reader.parameters.setting(name) is not None
            self.problems.note(f"parameter {name} = {as_text(value)}" + " (set)" * replaced)
        for block in blocks:
            if block.keyword.warning:
                self.problems.warn(block.place, f"*{block.name} has no effect: {block.keyword.warning}")
            if block.keyword.no_effect:
                self.problems.note(f"*{block.name} has no effect")
            options = [o for o in block.keyword.options if o.name not in block.given and o.default not in (None, False)]
            if options:
                self.problems.note(f"default for *{block.name}: {', '.join(f'{o.name}={o.default}' for o in options)}")

    def deck(self, train: bool) -> Deck:
        problems, parameters = self.problems, self.reader.parameters
        model, steps = self.model()
        study, reference = read_study(self.top, parameters, problems), None
        for index, block in enumerate(named(self.top, "Reference Run")):
            with problems.at(block.place):
                if index or not named(self.top, "Study"):
                    raise Mistake("a deck may have one *Reference Run, and only with a *Study")
                reference = read_variation(block, parameters, problems)
        places = {"start": self.reader.start}
        solvers = named(self.top, "Solver")
        for number, block in enumerate(named(self.top, "Step"), 1):
            solvers = named(block.children, "Solver") or solvers
            places[f"solver {number}"] = (solvers[0] if solvers else block).place
        plan = self._network(model, list(steps.values()), train, places)
        problems.raise_errors()
        assert model is not None
        return Deck(
            self.reader.path,
            model,
            plan,
            self.values,
            problems.warning_texts(),
            list(problems.notes),
            study,
            reference,
            places,
        )

    def model(self) -> tuple[Model | None, dict[Block, Step]]:
        problems, top = self.problems, self.top
        materials = Definitions(named(top, "Material"), "material", partial(read_material, problems=problems), problems)
        amplitudes = Amplitudes(named(top, "Amplitude"), problems)
        body = None
        with problems.at(self.reader.start):
            assembly = Assembly(top, self.reader.start, problems)
            check_geometry(assembly, problems)
            sets = Sets(assembly, self.reader.parameters, problems)
            sections = read_sections(sets, materials, problems)
            constraints = read_constraints(sets, problems)
            conditions = Conditions(sets, constraints, amplitudes, problems)
            body = Body(sets, sections, constraints, conditions, Loads(conditions, sections, amplitudes, problems))
        steps = read_steps(top, body, problems)
        if not named(top, "Step") and not problems.errors:
            problems.error(top[-1].place, "the deck has no *Step, so there is nothing to solve")
        if body is None:
            return None, steps
        node_sets, element_sets, _, _ = map(sets.all_of, (NODE, ELEMENT, SURFACE, NODE_SURFACE))
        if problems.failures:
            return None, steps
        check_supports(steps, body, problems)
        heading = next(("\n".join(line.text for line in block.data) for block in named(top, "Heading")), "")
        mesh = sets.mesh
        solid_sets = {name: members[members < mesh.element_count] for name, members in element_sets.items()}
        model = Model(
            heading,
            mesh,
            constraints.numbering,
            tuple(materials.sound.values()),
            sections,
            tuple(constraints.equations),
            tuple(steps.values()),
            node_sets,
            {name: members for name, members in solid_sets.items() if len(members)},
            body.conditions.history_sets,
        )
        return model, steps

    def _network(
        self, model: Model | None, steps: list[Step], train: bool, places: dict[str, Place]
    ) -> NetworkPlan | None:
        problems = self.problems
        blocks, plans = by_name(named(self.top, "Network"), problems), {}
        for block in blocks.values():
            runs = {}
            for run in named(block.children, "Training Run"):
                with problems.at(run.place):
                    runs[run] = read_variation(run, self.reader.parameters, problems)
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
                    models.append(self._training_model(variation, run.place, signature, plan))
        return replace(plan, runs=tuple(models))

    def _training_model(self, variation: Variation, place: Place, job: Signature, plan: NetworkPlan) -> Model:
        try:
            builder = _Builder(variation.path or self.reader.path, variation.values, self.settings)
            model, _ = builder.model()
            builder.problems.raise_errors()
        except DeckError as error:
            self.problems.error(place, "the deck of this training run has the errors below")
            raise DeckError(f"{self.problems.error_text()}\n{error}") from None
        except InputError as error:
            raise Mistake(str(error)) from None
        assert model is not None
        steps = [replace(step, solver=Solver(), output=FieldOutput(0)) for step in network_steps(model)]
        model = replace(model, steps=tuple(steps))
        if differences := _signature(model).differences(job):
            raise Mistake(f"this training run does not fit the job: {'; '.join(differences)}")
        linear = any(block.shape.order == 1 for block in model.mesh.blocks)
        if linear and plan.recipe.physics > 0 and plan.recipe.laplacian == "stored":
            raise Mistake("laplacian=stored needs quadratic elements in the training run; use those, or laplacian=weak")
        if plan.recipe.physics > 0 and any(m.interaction and m.interaction.localizing for m in model.materials):
            raise Mistake("the physics loss is that of a constant g, so it does not fit type=localizing; use physics=0")
        return model


def _signature(model: Model) -> Signature:
    steps = network_steps(model)
    if not steps or not all(step.incrementation.direct for step in steps):
        raise Mistake(
            "a network needs fixed increments from time 0 on: give *Static, direct in each step up to its last"
        )
    if not any(section.material.interaction for section in model.sections):
        raise Mistake("a network stands in for the nonlocal equation, but no material of this model has *Nonlocal")
    return Signature.of(model)
