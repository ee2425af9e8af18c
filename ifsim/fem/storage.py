"""A state as named arrays, for a checkpoint. A material's history goes under its own names."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from ifsim.arrays import Array
from ifsim.fem.conditions import Conditions
from ifsim.fem.deformation.deformation import Deformation, Kinematics
from ifsim.fem.domain import Domain
from ifsim.fem.imposed.strain import ImposedStrain, Imposition
from ifsim.fem.inertia import Motion
from ifsim.fem.interfaces.state import InterfaceState
from ifsim.fem.state import NOTHING, FieldValues, State
from ifsim.fem.terms.ambient import Ambient, Pressure
from ifsim.mesh.shapes import shape_of


def state_arrays(state: State, prefix: str = "") -> dict[str, Array]:
    """An array at points runs through all regions. It has zeros where a region lacks it, or has fewer components."""
    parts: dict[str, list[tuple[slice, Array]]] = defaultdict(list)
    for region, response in state:
        own = response.history if response.given.field is None else response.history | {"driving": response.given.field}
        for name, values in own.items():
            parts[name].append((region.points, values))
    for imposed, history in zip(state.imposed, state.imposed_histories):
        for name, values in (history | {"gain": imposed.gain, "shift": imposed.shift}).items():
            parts[f"imposed.{name}"].append((imposed.region.points, values))
    arrays = {"displacement": state.displacement, "nonlocal_strain": state.field, "force": state.force}
    for name, pieces in parts.items():
        arrays[name] = np.zeros((state.domain.point_count, *max(values.shape[1:] for _, values in pieces)))
        for points, values in pieces:
            arrays[name][_place(points, values)] = values
        arrays[name] = state.domain.whole.gathered(arrays[name])
    if not state.domain.model.proportional:
        arrays |= ambient_arrays(state.ambient)
    if state.deformation:
        arrays["rotations"] = state.deformation.rotations
        for number, pressure in enumerate(state.deformation.pressures):
            arrays |= {f"pressed.{number}": pressure.nodes, f"pressures.{number}": pressure.weights}
    if state.motion:
        arrays["motion"] = np.array(state.motion)
    if joints := state.joints:
        arrays |= {"joints.idle": 1.0 * joints.idle, "joints.reference": joints.reference, "joints.held": joints.held}
        for number, traction in enumerate(joints.responses):
            arrays |= {f"joints.{number}.{name}": values for name, values in traction.history.items()}
    return {prefix + name: values for name, values in arrays.items()}


def _place(points: slice, like: Array) -> tuple[slice, ...]:
    return (points, *map(slice, like.shape[1:]))


def stored_state(domain: Domain, arrays: dict[str, Array]) -> State:
    names = {name for r in domain.regions for name in r.material.virgin_history(0, r.components)} | {"driving"}
    arrays = arrays | {name: domain.whole.own(arrays[name]) for name in names & arrays.keys()}
    histories = [
        {
            name: arrays[name][_place(region.points, like)].copy()
            for name, like in region.material.virgin_history(0, region.components).items()
        }
        for region in domain.regions
    ]
    field = FieldValues(arrays.get("driving", NOTHING), arrays["nonlocal_strain"])
    imposed = [_stored_imposed(part, under("imposed.", arrays)) for part in domain.impositions]
    conditions, joints = Conditions(stored_ambient(arrays), imposed), None
    if domain.interfaces:
        own = under("joints.", arrays)
        joints = InterfaceState(domain.interfaces, own["idle"] > 0, own["reference"], own["held"])
        joints = joints.frozen(
            arrays["displacement"], [under(f"{n}.", own) for n in range(len(domain.interfaces.parts))]
        )
    shape = _stored_deformation(domain, arrays) if "rotations" in arrays else None
    state = State.of(domain, arrays["displacement"], field, histories, arrays["force"], conditions, joints, shape)
    return replace(state, motion=Motion(*arrays["motion"])) if "motion" in arrays else state


def _stored_deformation(domain: Domain, arrays: dict[str, Array]) -> Deformation:
    pressures = []
    for number in range(len(under("pressed.", arrays))):
        nodes = arrays[f"pressed.{number}"]
        count = nodes.shape[1]
        face = (
            ("line", count - 1)
            if domain.mesh.dimension == 2
            else (("quadrilateral", "triangle")[count % 3 == 0], 1 + (count > 4))
        )
        pressures.append(Pressure(shape_of(*face), nodes, arrays[f"pressures.{number}"], domain.model.axisymmetric))
    return Deformation(Kinematics(domain), arrays["displacement"], arrays["rotations"], pressures)


def _stored_imposed(part: Imposition, arrays: dict[str, Array]) -> ImposedStrain:
    points = part.region.points
    history = {name: arrays[name][_place(points, like)].copy() for name, like in part.virgin_history().items()}
    shift = arrays["shift"][_place(points, history["reference"])].copy()
    return ImposedStrain(part.region, arrays["gain"][points], shift, history)


def ambient_arrays(ambient: Ambient, prefix: str = "") -> dict[str, Array]:
    return {
        f"{prefix}temperatures": ambient.temperatures,
        f"{prefix}times": np.array([ambient.time, ambient.creep_time]),
    }


def stored_ambient(arrays: dict[str, Array]) -> Ambient:
    return Ambient(arrays["temperatures"], *arrays["times"].tolist()) if "times" in arrays else Ambient()


def under(prefix: str, arrays: dict[str, Array]) -> dict[str, Array]:
    return {name.removeprefix(prefix): values for name, values in arrays.items() if name.startswith(prefix)}
