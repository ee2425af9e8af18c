"""job.json: the model as the report shows it."""

from typing import Any

import numpy as np

from ifsim.fem.domain import Domain
from ifsim.fem.members.regions import Fibred, Restraining
from ifsim.machine.version import VERSION
from ifsim.model.imposed import Tendon
from ifsim.model.model import Model
from ifsim.model.networks import PRETRAINED
from ifsim.model.steps import Acceleration, Step
from ifsim.output.curve import Curve
from ifsim.output.folder import FORMAT
from ifsim.output.summary import Summary


def description_of(domain: Domain, curve: Curve, summary: Summary) -> dict[str, Any]:
    model, pretrained = domain.model, summary.context.get("network", {}).get("preset") == PRETRAINED
    steps = [
        {
            "name": step.name,
            "solver": step.solver.type,
            "newton": step.solver.newton,
            "guard": step.solver.guard,
            "accuracy": step.accuracy(pretrained) if step.solver.anchored else None,
            "procedure": _procedure(step),
            "dynamic": step.integration is not None,
            "shakes": any(isinstance(each.amplitude, Acceleration) and each.value != 0 for each in step.prescribed),
            "creeps": step.creeps,
            "heats": bool(step.temperatures),
        }
        for step in model.steps
    ]
    return {
        "format": FORMAT,
        "version": VERSION,
        "job": summary.job,
        "heading": model.heading,
        "dimension": model.mesh.dimension,
        "materials": [material.constants() for material in model.materials],
        "mesh": _mesh_table(domain),
        "sources": [dict(material.sources) for material in model.materials],
        "cuts": [
            {"name": c.name, "row": c.row, "point": c.point.tolist(), "normal": c.normal.tolist()} for c in model.cuts
        ],
        "steps": steps,
        "imposes_strain": model.imposes_strain,
        "tendons": [_tendon(model, tendon) for tendon in model.tendons],
        **curve.labels(at_end=True),
    } | summary.context


def _procedure(step: Step) -> str:
    if step.eigenproblem:
        return "buckle" if step.eigenproblem.buckles else "frequency"
    return "riks" if step.incrementation.path else "direct" if step.incrementation.direct else "adaptive"


def _tendon(model: Model, tendon: Tendon) -> dict[str, Any]:
    """Its bars are rows of a frame's cells."""
    areas = np.zeros(len(tendon.bars))
    for section in model.sections:
        areas[np.isin(tendon.bars, section.elements)] = section.thickness
    tables = {"bars": tendon.bars.tolist(), "lengths": tendon.lengths.tolist(), "areas": areas.tolist()}
    return {"name": tendon.name, "step": tendon.step + 1, **tables}


def _mesh_table(domain: Domain) -> list[dict[str, Any]]:
    rows = []
    for region in domain.regions:
        shape, edges = region.shape, region.shape.longest_edges(domain.mesh.coordinates[region.whole.nodes])
        kind = "bar" if shape.dimension == 1 else f"{('linear', 'quadratic')[shape.order - 1]} {shape.family}"
        if isinstance(region, Restraining):
            continue
        if isinstance(region, Fibred):
            member = next(domain.mesh.split(region.elements))[0].member
            kind = f"{'bars in a ' * region.fibres.bars}{member} of {len(shape.nodes)} nodes"
        sizes = {"median size": float(np.median(edges)), "largest size": float(edges.max())}
        counts = {"count": len(edges), "points in each": len(region.functions)}
        rows.append({"material": region.material.name, "element": kind, **counts, **sizes})
    return rows
