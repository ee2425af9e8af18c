"""What identifies a model in checkpoints, networks and studies: all that decides its converged states.

Names, labels and bounds on the effort are left out. Stored files depend on every word here.
"""

from ifsim.machine.digest import Record, digest, record
from ifsim.mesh.mesh import Mesh
from ifsim.model.imposed import WHOLE
from ifsim.model.model import Model, Section
from ifsim.model.networks import Recipe, Search
from ifsim.model.steps import (
    Acceleration,
    Amplitude,
    DefaultAmplitude,
    Incrementation,
    Load,
    Prescribed,
    Relative,
    Solver,
    Step,
    Velocity,
)

_DEFAULT_AMPLITUDES = {
    DefaultAmplitude.RAMP: "RAMP",
    DefaultAmplitude.SUDDEN: "SUDDEN",
    DefaultAmplitude.HOLD: "HOLD",
    DefaultAmplitude.FADE: "FADE",
}


def fingerprints(model: Model) -> list[str]:
    """One digest for the body, then one for each step."""
    sections = [
        record(
            "Section",
            elements=s.elements,
            material=s.material.identity(),
            formulation=s.formulation,
            thickness=s.thickness,
            layer=s.layer or None,
            **_hourglass(s),
            incompatible=s.incompatible if len(s.incompatible) else None,
            **_member(s),
        )
        for s in model.sections
    ]
    attached = model.multipoint
    multipoint = [record("Attachments", nodes=attached.nodes, hosts=attached.hosts, weights=attached.weights)]
    refinement = [record("Refinement", sizes=model.refinement.sizes)] if model.refinement else []
    body = digest(
        _mesh(model.mesh),
        sections,
        model.equations,
        *multipoint * bool(attached),
        *refinement,
        *_imposed(model),
        *["nlgeom"] * model.large_rotation,
    )
    return [body, *(step_fingerprint(step, model) for step in model.steps)]


def _imposed(model: Model) -> list[Record]:
    """What imposes strain on the body, and what joins its parts."""
    found, materials = [], [section.material for section in model.sections]
    if heating := model.heating:
        laws = [material.thermal and material.thermal.identity() for material in materials]
        found.append(record("Heating", initial=heating.initial, following=heating.following.nodes, laws=laws))
    if stress := model.initial_stress:
        found.append(record("InitialStress", values=stress.values, gradients=stress.gradients, ramped=stress.ramped))
    if any(ageing := [material.long_term and material.long_term.identity() for material in materials]):
        found.append(record("LongTerm", laws=ageing))
    for each in model.interfaces:
        points = {"areas": each.areas, "gaps": each.gaps}
        found.append(record("Interface", law=each.law.identity(), **points, terms=each.terms))
    for own in model.contacts:
        surfaces = {"facets": [nodes for _, nodes in own.facets.cells], "lone": own.lone, "places": own.places}
        rules = {"classes": own.classes, "rules": own.rules, "laws": [law.identity() for law in own.laws]}
        found.append(record("Contact", **surfaces, **rules, finite=own.finite_sliding, adjusted=own.offsets[1][0]))
    return found


def step_fingerprint(step: Step, model: Model) -> str:
    return digest(
        _incrementation(step.incrementation),
        [*map(_prescribed, step.prescribed)],
        [*map(_load, step.loads)],
        *_slowing(step),
        *["releases at once"] * step.releases_at_once,
        *(
            record("Temperature", nodes=t.nodes, values=t.values, course=_amplitude(t.amplitude))
            for t in step.temperatures
        ),
        *[record("Stage", parts=step.stage.parts)] * (not step.stage.same_as(WHOLE)),
        *[record("Visco", cetol=step.creep_tolerance)] * step.creeps,
        *_vibration(step, model),
    )


def _vibration(step: Step, model: Model) -> list[Record]:
    """Masses count only in the steps that have inertia, so that such a step can be added to a run."""
    found = []
    if own := step.integration:
        method = [own.alpha, own.beta, own.gamma, own.backward_euler, own.may_be_static, own.balanced]
        found.append(record("Integration", method=method, velocities=model.velocities))
    if modes := step.eigenproblem:
        sought = [modes.count, modes.buckles, modes.lowest, modes.highest, modes.by_mass]
        pattern = {"loads": [*map(_load, modes.loads)], "prescribed": [*map(_prescribed, modes.prescribed)]}
        found.append(record("Eigenproblem", sought=sought, **pattern))
    materials = [[s.material.density, *s.material.damping] for s in model.sections]
    lumped = [[each.dofs, each.mass, each.damping] for each in model.lumped]
    return found and [*found, record("Inertia", materials=materials, lumped=lumped)]


def _member(section: Section) -> dict[str, Record]:
    if (fibres := section.fibres) is None or (own := section.profile) is None:
        return {}
    stiffness = {"shear": own.shear, "bending": own.bending, "torsion": own.torsion}
    return {
        "fibres": record("Fibres", places=fibres.places, areas=fibres.areas, angles=fibres.angles),
        "profile": record("Profile", **stiffness, direction=own.direction, thickness=own.thickness),
    }


def _hourglass(section: Section) -> dict[str, Record]:
    if (control := section.hourglass) is None:
        return {}
    values = {"enhanced": control.enhanced, "scale": control.scale, "modulus": control.modulus}
    softer = not control.stiff and not (control.enhanced and control.scale == 1)
    return {"hourglass": record("Hourglass", one_point=section.one_point, **values, as_abaqus=softer or None)}


def _slowing(step: Step) -> list[Record | str]:
    found: list[Record | str] = ["explicit"] if step.dynamic == "explicit" else []
    if (damping := step.stabilization) is None:
        return found
    values = {"factor": damping.factor, "tolerance": damping.tolerance, "continues": damping.continues}
    return [*found, record("Stabilization", fraction=damping.fraction, **values)]


def _mesh(mesh: Mesh) -> Record:
    blocks = [
        record(
            "ElementBlock",
            shape=record("Shape", family=block.shape.family, order=block.shape.order),
            reduced=block.reduced,
            ids=block.ids,
            nodes=block.nodes,
        )
        for block in mesh.blocks
    ]
    return record("Mesh", node_ids=mesh.node_ids, coordinates=mesh.coordinates, blocks=blocks)


def _incrementation(plan: Incrementation) -> Record:
    path = plan.path and record(
        "PathFollowing",
        stop_load=plan.path.stop_load,
        largest_factor=plan.path.largest_factor,
        monitored_dof=plan.path.monitored_dof,
        largest_displacement=plan.path.largest_displacement,
    )
    return record(
        "Incrementation",
        first=plan.first,
        period=plan.period,
        largest=plan.largest,
        direct=plan.direct,
        damage_increment=plan.damage_increment,
        path=path,
        stop_load=plan.stop_load,
    )


def _prescribed(condition: Prescribed) -> Record:
    return record("Prescribed", dofs=condition.dofs, value=condition.value, course=_amplitude(condition.amplitude))


def _load(load: Load) -> Record:
    return record(
        "Load",
        source=load.source,
        kind=load.kind,
        targets=load.targets,
        magnitude=load.magnitude,
        direction=load.direction,
        course=_amplitude(load.amplitude),
    )


def _amplitude(amplitude: DefaultAmplitude | Amplitude | Relative) -> Record | str:
    if isinstance(amplitude, Acceleration):
        return record("Acceleration", amplitude=amplitude.curve and _amplitude(amplitude.curve), speed=amplitude.speed)
    if isinstance(amplitude, Relative):
        kind = "Velocity" if isinstance(amplitude, Velocity) else "Shift"
        return record(kind, amplitude=amplitude.curve and _amplitude(amplitude.curve))
    if isinstance(amplitude, Amplitude):
        return record(
            "Amplitude",
            times=amplitude.times,
            values=amplitude.values,
            smooth=amplitude.smooth,
            total_time=amplitude.total_time,
        )
    return f"Course.{_DEFAULT_AMPLITUDES[amplitude]}"


def procedure_identity(step: Step) -> tuple[Record, Record]:
    """How a step is solved and written. A setting that is idle for its solver makes no difference."""
    solver, output = step.solver.in_effect(), step.output
    stated = solver.exact and step.may_relax and solver.type != "ifenn" and solver.tolerance == Solver.tolerance
    points = output.points and record("TimePoints", times=output.points.times, total_time=output.points.total_time)
    return (
        record(
            "Solver",
            type=solver.type,
            newton=solver.newton,
            tolerance=solver.tolerance,
            iterations=solver.iterations,
            linear=solver.linear,
            preset=solver.preset,
            network=solver.network,
            start=solver.start,
            guard=solver.guard,
            # Each only where it departs from the default, so that stored studies keep their runs.
            **(
                {"anchor": solver.anchor}
                if solver.anchored == (solver.preset == "paper") and solver.type == "ifenn"
                else {}
            ),
            **({"exact": True} if stated else {}),
            **({"accuracy": solver.accuracy} if solver.anchored and solver.accuracy else {}),
        ),
        record(
            "FieldOutput",
            frequency=output.frequency,
            count=output.count,
            interval=output.interval,
            exact_times=output.exact_times,
            points=points,
        ),
    )


def recipe_identity(recipe: Recipe) -> Record:
    """The device makes no difference."""
    return record(
        "Recipe",
        preset=recipe.preset,
        levels=recipe.levels,
        filters=recipe.filters,
        kernel=recipe.kernel,
        dropout=recipe.dropout,
        embedding=recipe.embedding,
        scaling=recipe.scaling,
        factor=recipe.factor,
        data=recipe.data,
        physics=recipe.physics,
        laplacian=recipe.laplacian,
        adam=recipe.adam,
        lbfgs=recipe.lbfgs,
        learning_rate=recipe.learning_rate,
        batch=recipe.batch,
        noise=recipe.noise,
        seed=recipe.seed,
        device="auto",
        **({"rough": True} if recipe.rough else {}),
    )


def ranges_identity(search: Search) -> list[Record]:
    return [record("SearchRange", low=span.low, high=span.high, whole=span.whole) for span in search.ranges]


def search_identity(search: Search | None) -> Record | None:
    return record("Search", trials=search.trials, ranges=ranges_identity(search)) if search else None
