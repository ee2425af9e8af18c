"""Reads a deck into a model, or reports all of its mistakes."""

from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np

from ifsim.deck.constraints.reading import read_constraints
from ifsim.deck.dynamics.imperfection import apply_imperfection
from ifsim.deck.dynamics.lumped import read_lumped
from ifsim.deck.dynamics.reading import with_inertia, with_kinematics
from ifsim.deck.dynamics.velocities import read_velocities
from ifsim.deck.fit.plan import FitPlan, read_fit
from ifsim.deck.imposed.reading import read_imposed
from ifsim.deck.imposed.stages import Stages
from ifsim.deck.imposed.temperatures import is_heated
from ifsim.deck.interfaces.adhesion import is_adhesive
from ifsim.deck.interfaces.bond import sliding_nodes
from ifsim.deck.interfaces.prestress import read_prestress
from ifsim.deck.interfaces.reading import check_kinds_of_material, read_connections
from ifsim.deck.keywords import VOCABULARY
from ifsim.deck.language.expressions import as_text
from ifsim.deck.language.idleness import report_idle
from ifsim.deck.language.outline import outline
from ifsim.deck.language.parameters import Settings, Value
from ifsim.deck.language.problems import Mistake, Place, Problems
from ifsim.deck.language.reader import Reader
from ifsim.deck.language.schema import Block, named
from ifsim.deck.language.usage import Definitions
from ifsim.deck.materials.material import read_material
from ifsim.deck.materials.safety import check_grades, read_safety_format
from ifsim.deck.members.reading import read_members
from ifsim.deck.mesh.assembly import Assembly
from ifsim.deck.mesh.catalogue import NODE_SURFACE
from ifsim.deck.mesh.geometry import check_geometry
from ifsim.deck.mesh.pieces import ELEMENT, NODE, SURFACE
from ifsim.deck.mesh.refine import read_refinement, with_refinement
from ifsim.deck.mesh.reinforcement import read_reinforcement
from ifsim.deck.mesh.sections import find_carrying, read_sections, remark_on_sizes
from ifsim.deck.mesh.sets import Sets
from ifsim.deck.network.coarsening import coarse_model, coarsen
from ifsim.deck.network.plan import Variants, read_plan
from ifsim.deck.network.variations import Combination, Variation, read_study, read_variation
from ifsim.deck.steps.amplitudes import Amplitudes
from ifsim.deck.steps.conditions import Conditions, turned_nodes
from ifsim.deck.steps.cuts import read_cuts
from ifsim.deck.steps.loads import Loads
from ifsim.deck.steps.steps import Body, read_steps
from ifsim.deck.steps.supports import check_supports
from ifsim.errors import DeckError, InputError, suggestion
from ifsim.materials.design import SafetyFormat, Strengths
from ifsim.materials.material import Material
from ifsim.mesh.mesh import BAR
from ifsim.mesh.quadrature import lengths_of
from ifsim.model.model import Model
from ifsim.model.networks import NetworkPlan
from ifsim.model.steps import Step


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
    fit: FitPlan | None = None
    safety: SafetyFormat | None = None
    settings: Settings = field(default_factory=dict)

    def refuse(self, where: str, message: str) -> DeckError:
        problems = Problems()
        problems.error(self.places[where], message)
        return DeckError(problems.error_text())


def read_deck(
    path: Path,
    settings: Settings,
    train: bool = False,
    inherited: Settings | None = None,
    strengths: Strengths | None = None,
) -> Deck:
    """`settings` replace parameters; so do `inherited`, where the deck has them. `train` plans even an idle network.

    The `strengths` of its grades are by default those of its safety format, or the mean ones.
    """
    return _Builder(path, settings, inherited or {}, strengths).deck(train)


def read_materials(path: Path, settings: Settings) -> tuple[dict[Material, float], list[str]]:
    """Each material, with the mean size of its solid elements or 0; and the warnings. The deck needs no step."""
    builder = _Builder(path, settings, {})
    model = builder.model()[0] if named(builder.top, "Step") else None
    sizes = dict.fromkeys(model.materials if model else builder.materials().sound.values(), 0.0)
    builder.problems.raise_errors()
    for material in sizes if model else ():
        assert model is not None
        if members := [s.elements for s in model.sections if s.material == material and s.formulation != BAR]:
            sizes[material] = float(lengths_of(model.mesh, np.concatenate(members)).characteristic.mean())
    return sizes, builder.problems.warning_texts()


class _Builder:
    def __init__(self, path: Path, settings: Settings, inherited: Settings, strengths: Strengths | None = None) -> None:
        self.problems = problems = Problems()
        self.settings = {name: value for name, value in inherited.items() if name not in settings} | dict(settings)
        self.reader = reader = Reader(path, VOCABULARY, self.settings, problems)
        self.blocks = blocks = reader.blocks()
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
        report_idle(self.top, problems)
        self.safety = read_safety_format(self.top, problems)
        self.strengths = strengths or (self.safety.strengths if self.safety else Strengths.MEAN)

    def _note_what_was_read(self, blocks: list[Block]) -> None:
        for path in self.reader.files:
            self.problems.note(f"read {path}")
        for name, value in self.values.items():
            replaced = self.reader.parameters.setting(name) is not None
            self.problems.note(f"parameter {name} = {as_text(value)}" + " (set)" * replaced)
        for block in blocks:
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
        fit = read_fit(self.top, parameters, model, problems)
        places = {"start": self.reader.start}
        solvers = named(self.top, "Solver")
        for number, block in enumerate(named(self.top, "Step"), 1):
            solvers = named(block.children, "Solver") or solvers
            places[f"solver {number}"] = (solvers[0] if solvers else block).place
        variants = Variants(self._varied, self._coarser)
        plan = read_plan(self.top, parameters, model, list(steps.values()), train, places, variants, problems)
        problems.raise_errors()
        assert model is not None
        for step in (step for step in model.steps if step.solver.anchored):
            accuracy = step.accuracy(bool(plan and plan.pretrained))
            problems.note(f"{step.name} is anchored, with accuracy={accuracy:g}; newton has no effect on that")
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
            fit,
            self.safety,
            self.settings,
        )

    def materials(self) -> Definitions[Material]:
        read = partial(read_material, strengths=self.strengths, heated=is_heated(self.top), problems=self.problems)
        blocks = [block for block in named(self.top, "Material") if not is_adhesive(block)]
        return Definitions(blocks, "material", read, self.problems)

    def model(self) -> tuple[Model | None, dict[Block, Step]]:
        problems, top = self.problems, self.top
        check_kinds_of_material(top, problems)
        materials = self.materials()
        amplitudes = Amplitudes(named(top, "Amplitude"), problems)
        body = None
        with problems.at(self.reader.start):
            assembly = Assembly(top, self.reader.start, VOCABULARY, problems)
            find_carrying(assembly, self.reader.parameters)
            check_geometry(assembly, problems)
            reinforcement = read_reinforcement(assembly, problems)
            sets = Sets(assembly, self.reader.parameters, problems)
            sections = read_sections(sets, reinforcement, read_members(sets, materials, problems), materials, problems)
            stressings = read_prestress(top, sets, sections, problems)
            sliding, turned = sliding_nodes(reinforcement, stressings, sets.mesh), partial(turned_nodes, top, sets)
            constraints = read_constraints(sets, sections, reinforcement, turned, sliding, problems)
            connections = read_connections(top, sets, sections, constraints, reinforcement, stressings, problems)
            refinement = read_refinement(sets, sections, problems)
            for block in named(top, "Imperfection")[: bool(refinement)]:
                problems.error(
                    block.place, "*Imperfection is not supported beside *Refine; give the finer mesh yourself"
                )
            remark_on_sizes(sections, materials, sets.mesh, refinement and refinement.shrinking, problems)
            conditions = Conditions(sets, constraints, amplitudes, problems)
            conditions.connected[connections.dofs] = True
            loads = Loads(conditions, sections, amplitudes, problems)
            lumped = read_lumped(sets, constraints.numbering, problems)
            body = Body(sets, sections, constraints, conditions, loads, connections, lumped)
        steps = read_steps(top, body, problems)
        if not named(top, "Step") and not problems.errors:
            problems.error(top[-1].place, "the deck has no *Step, so there is nothing to solve")
        if body is None:
            return None, steps
        steps = Stages(body, stressings, problems).of_steps(steps, named(top, "Step"))
        steps, heating, stress = read_imposed(top, body, steps, reinforcement, amplitudes, problems)
        cuts = read_cuts(top, sets, constraints.multipoint, problems)
        node_sets, element_sets, _, _ = map(sets.all_of, (NODE, ELEMENT, SURFACE, NODE_SURFACE))
        velocities = read_velocities(top, sets, constraints.numbering, list(steps.values()), problems)
        apply_imperfection(top, sets, problems)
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
            tuple(dict.fromkeys([*materials.sound.values(), *(section.material for section in sections)])),
            sections,
            tuple(constraints.equations),
            tuple(steps.values()),
            node_sets,
            {name: members for name, members in solid_sets.items() if len(members)},
            body.conditions.history_sets,
            constraints.multipoint,
            tuple(constraints.masses.values()),
            constraints.ties,
            tuple(constraints.embeddings),
            joint_equations=constraints.joint_equations,
            cuts=cuts,
            heating=heating,
            initial_stress=stress,
            interfaces=tuple(connections.interfaces),
            contacts=tuple(connections.contacts),
            tendons=tuple(tendon for each in stressings for tendon in each.tendons),
        )
        for block in [block for block in steps if block["nlgeom"]][: int(sets.assembly.discrete)]:
            problems.warn(block.place, "nlgeom has no effect on springs and masses")
        model = with_kinematics(
            with_inertia(model, lumped, velocities),
            {} if sets.assembly.discrete else steps,
            constraints,
            bool(refinement),
            problems,
        )
        check_grades(top, materials.sound, model, problems)
        return with_refinement(model, refinement, problems) if refinement and not problems.failures else model, steps

    def _sound_model(self) -> Model:
        model, _ = self.model()
        self.problems.raise_errors()
        assert model is not None
        return model

    def _coarser(self, model: Model, place: Place) -> Model:
        def coarsened(factor: float) -> Model:
            builder = _Builder(self.reader.path, {}, self.settings)
            coarsen(builder.blocks, factor)
            return builder._sound_model()

        if model.refinement:
            return model.unrefined
        return coarse_model(model, self.blocks, coarsened, place, self.problems)

    def _varied(self, variation: Variation, place: Place) -> Model:
        try:
            return (
                _Builder(variation.path or self.reader.path, variation.values, self.settings)._sound_model().unrefined
            )
        except DeckError as error:
            self.problems.error(place, "the deck of this training run has the errors below")
            raise DeckError(f"{self.problems.error_text()}\n{error}") from None
        except InputError as error:
            raise Mistake(str(error)) from None
