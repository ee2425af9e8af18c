"""Steps from their blocks, each checked for whether it can be solved."""

from dataclasses import dataclass, replace

from ifsim.deck.constraints.constraints import Constraints
from ifsim.deck.interfaces.connections import Connections
from ifsim.deck.language.idleness import warn_of_idle
from ifsim.deck.language.kinds import FLAG, LABEL, AbaqusChoice, Integer
from ifsim.deck.language.problems import Mistake, Place, Problems
from ifsim.deck.language.schema import STEP, Block, Idle, Keyword, Option, named
from ifsim.deck.language.usage import Definitions
from ifsim.deck.mesh.sets import Sets
from ifsim.deck.steps.conditions import Conditions
from ifsim.deck.steps.dynamic import default_amplitude, read_dynamic, read_integration
from ifsim.deck.steps.jumps import with_jump_rules
from ifsim.deck.steps.loads import Loads
from ifsim.deck.steps.modes import AT_ONCE, PROCEDURES, read_eigenproblem
from ifsim.deck.steps.output import ELEMENT_REQUESTS, NODE_REQUESTS, read_output, warn_of_lacking_variables
from ifsim.deck.steps.solver import read_solver
from ifsim.deck.steps.static import procedure_of, read_incrementation, read_stabilization
from ifsim.deck.steps.stray_names import check_names
from ifsim.deck.steps.time_points import read_time_points
from ifsim.materials.material import Bifurcation
from ifsim.model.discrete import Lumped
from ifsim.model.model import Section
from ifsim.model.steps import Acceleration, Amplitude, DefaultAmplitude, FieldOutput, Solver, Step, Velocity

_VISCOUS = 5e-4
KEYWORDS = (
    Keyword(
        "Step",
        "Opens a step. Conditions and loads are totals, and stay until replaced.",
        [
            Option("name", LABEL, "its name"),
            Option("inc", Integer(low=1), "the most increments; no cap without it"),
            Option("nlgeom", FLAG, "large rotations with small strains, in all steps of the deck", False),
            Option("perturbation", FLAG, "only for *Frequency and *Buckle, which are that anyway", False, inert=True),
            Option(
                "amplitude",
                AbaqusChoice("ramp", "step"),
                "how loads with no amplitude come, and how removed loads and supports go; ramp in *Static",
            ),
        ],
        data="a line of free text",
        idle=[Idle("they steer another program's iteration", "unsymm, extrapolation, convert sdi, solver, incf")],
        refused=["dsa", "sensitivity", "thermal network", "turbulence model", "shock smoothing"],
    ),
    Keyword("End Step", "Closes *Step.", levels=[STEP]),
)


@dataclass
class Body:
    """The checked mesh, and all that is defined on it."""

    sets: Sets
    sections: tuple[Section, ...]
    constraints: Constraints
    conditions: Conditions
    loads: Loads
    connections: Connections
    lumped: list[Lumped]

    @property
    def has_mass(self) -> bool:
        return any(s.material.density for s in self.sections) or any(each.mass.any() for each in self.lumped)


def read_steps(top: list[Block], body: Body | None, problems: Problems) -> dict[Block, Step]:
    """With no `body`, only what does not depend on the mesh is checked."""
    blocks = named(top, "Step")
    solver, output = Solver(), FieldOutput()
    points = Definitions(named(top, "Time Points"), "list of time points", read_time_points, problems)
    for block in named(top, "Solver", "Output")[:1]:
        with problems.at(block.place):
            solver, output = read_solver(top, solver), read_output(top, 0.0, output, points)
    initial = named(top, "Boundary")
    for block in initial:
        if blocks and blocks[0].order < block.order < blocks[-1].order:
            problems.error(
                block.place, "this *Boundary stands between two steps; put it inside one, or before the first"
            )
    if body is None:
        check_names(top, problems)
    else:
        body.conditions.prescribe(initial)
    steps = {}
    for number, block in enumerate(blocks, 1):
        boundaries, loadings = named(block.children, "Boundary"), named(block.children, "Cload", "Dload", "Dsload")
        _read_requests(block, body, problems)
        with problems.at(block.place):
            solver = read_solver(block.children, solver)
        if named(block.children, *PROCEDURES):
            with problems.at(block.place):
                output = read_output(block.children, 1.0, output, points)
                if body is not None:
                    step = Step(block["name"] or f"Step-{number}", AT_ONCE, (), (), solver, output)
                    steps[block] = _with_modes(step, block, boundaries, loadings, body, problems)
            continue
        if body is not None:
            prescribed = body.conditions.prescribe(boundaries)
            loads = body.loads.apply(loadings, default_amplitude(block))
        period = 1.0
        with problems.at(block.place):
            procedure, dynamic = procedure_of(block), ""
            if block["perturbation"]:
                raise Mistake(
                    f"the parameter perturbation of *Step is not supported beside *{procedure.name}, and ignoring it "
                    "would change the answer"
                )
            if procedure.name == "Dynamic":
                incrementation, dynamic = read_dynamic(block, procedure, problems)
            else:
                incrementation = read_incrementation(block, (body.sets, body.constraints.numbering) if body else None)
            damping = read_stabilization(procedure, problems)
            period = incrementation.period
            output = read_output(block.children, period, output, points)
            if body is not None:
                name = block["name"] or f"Step-{number}"
                steps[block] = Step(name, incrementation, prescribed, loads, solver, output, damping, dynamic)
                if procedure.name == "Visco":
                    steps[block] = replace(steps[block], creeps=True, creep_tolerance=procedure["cetol"])
                if dynamic:
                    steps[block] = _with_inertia(steps[block], procedure, body, problems)
                _check_creep(procedure, body.sections, problems)
                bifurcates = any(section.material.bifurcation is Bifurcation.ALWAYS for section in body.sections)
                if solver.preset == "paper" and bifurcates:
                    problems.warn(
                        procedure.place, "the published algorithm cannot follow *Cracking; using preset=tuned"
                    )
                    steps[block] = replace(steps[block], solver=replace(solver, preset="tuned"))
                if incrementation.direct and all(section.material.smooth for section in body.sections):
                    warn_of_idle(procedure, ["damage increment"], "direct fixes the increments", problems)
                _check_procedure(steps[block], procedure.place, problems)
                _check_materials(steps[block], body.sections, procedure.place, problems)
        if body is not None:
            body.conditions.end_step(period)
    return steps if body is None else with_jump_rules(steps, body.conditions, problems)


def _with_inertia(step: Step, dynamic: Block, body: Body, problems: Problems) -> Step:
    integration = read_integration(dynamic, bool(body.connections.contacts), problems)
    if body.has_mass:
        return replace(step, integration=integration)
    problems.warn(dynamic.place, "nothing has a *Density or a *Mass, so *Dynamic is solved as a static step")
    return step


def _with_modes(
    step: Step, block: Block, boundaries: list[Block], loadings: list[Block], body: Body, problems: Problems
) -> Step:
    (held, own), (standing, pattern) = body.conditions.aside(boundaries), body.loads.aside(loadings)
    sought = read_eigenproblem(block, procedure := procedure_of(block), own, pattern, problems)
    if not (sought.buckles or body.has_mass):
        raise Mistake("*Frequency needs a mass: give a material a *Density, or add a *Mass", procedure.place)
    solver = Solver(linear=step.solver.linear)
    return replace(step, prescribed=held, loads=standing, solver=solver, eigenproblem=sought)


def _read_requests(step: Block, body: Body | None, problems: Problems) -> None:
    requests = named(step.children, *NODE_REQUESTS, *ELEMENT_REQUESTS)
    warn_of_lacking_variables(requests, problems)
    for block in requests:
        with problems.at(block.place):
            if body is not None and block["nset"]:
                if len(body.sets.nodes(block["nset"])):
                    body.conditions.watch(block["nset"], block)
                else:
                    problems.warn(block.place, f"the node set {block['nset']} is empty, so it gets no output")
            if body is not None and block["elset"]:
                body.sets.elements(block["elset"])


def _check_creep(procedure: Block, sections: tuple[Section, ...], problems: Problems) -> None:
    materials = [section.material for section in sections if section.material.creeps]
    if procedure.name == "Visco" and not materials:
        problems.warn(
            procedure.place, "nothing creeps in this step: no material has *Long Term, *Viscoelastic or *Creep"
        )
    if procedure.name == "Static" and "longterm" in procedure.typed and any(not each.long_term for each in materials):
        raise Mistake("long term is not supported; let the material relax in a *Visco step", procedure.place)


def _check_materials(step: Step, sections: tuple[Section, ...], place: Place, problems: Problems) -> None:
    solver, period = step.solver, step.incrementation.period
    for material in dict.fromkeys(section.material for section in sections if not section.material.smooth):
        if solver.type == "ifenn":
            raise Mistake(
                f"ifenn is for gradient damage and the phase field, and cannot solve a model with the concrete "
                f"{material.name}",
                place,
            )
        if solver.preset == "paper" or solver.type == "staggered" or solver.newton == "modified":
            problems.warn(place, "concrete has an iteration of its own, so type, newton and preset have no effect")
        if material.relaxation and step.incrementation.path:
            problems.warn(place, f"a riks step has no time, so the viscosity of {material.name} has no effect in it")
        elif material.relaxation > _VISCOUS * period and step.viscous:
            problems.warn(
                place,
                f"the viscosity of {material.name} is {material.relaxation / period:.3g} of this step's period, which "
                "can raise the load by several per cent; ifsim needs no viscosity to converge",
            )


def _check_procedure(step: Step, place: Place, problems: Problems) -> None:
    if step.solver.type == "ifenn" and step.incrementation.path:
        raise Mistake(
            "ifenn cannot adapt its increments to a path, because the network needs the loads as a function of time; "
            "prescribe a displacement under plain *Static, or use an FEM solver for this step",
            place,
        )
    if step.solver.type == "ifenn" and not (step.incrementation.direct or step.solver.anchor):
        raise Mistake(
            "with no anchor, ifenn cannot adapt its increments, because the network knows only the fixed time grid of "
            "its training run; use anchor=yes, *Static, direct, or an FEM solver for this step",
            place,
        )
    if step.incrementation.path is None or problems.failures:
        return
    amplitudes = [c.amplitude for c in step.prescribed if c.value] + [
        load.amplitude for load in step.loads if load.magnitude
    ]
    amplitudes = [
        (amplitude.curve or DefaultAmplitude.RAMP) if isinstance(amplitude, Velocity) else amplitude
        for amplitude in amplitudes
    ]
    if any(
        isinstance(amplitude, Amplitude | Acceleration) or amplitude is DefaultAmplitude.SUDDEN
        for amplitude in amplitudes
    ):
        raise Mistake("riks scales the loads with its load factor, so they cannot follow an amplitude", place)
    if DefaultAmplitude.RAMP not in amplitudes:
        raise Mistake("riks needs a load or a displacement in this step to scale", place)
    if step.solver.preset == "paper" or step.solver.type == "staggered" or step.solver.newton == "modified":
        problems.warn(place, "path following needs the full tangent, so this step runs tuned monolithic Newton")
