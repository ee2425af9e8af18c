"""Consistent nodal forces of loads, and all that a step applies as a function of its time."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.fem.assembly import total
from ifsim.fem.domain import Domain
from ifsim.fem.members.regions import Restraining
from ifsim.fem.terms.ambient import Ambient, Pressure
from ifsim.fem.terms.region import Region
from ifsim.machine.processes import assembled
from ifsim.mesh.mesh import SIDES, face_normals
from ifsim.mesh.quadrature import rule
from ifsim.model.imposed import Stage
from ifsim.model.members import in_space
from ifsim.model.steps import LINE_LOADS, VOLUME_LOADS, Amplitude, DefaultAmplitude, Load, Relative, Step, factor


def nodal_forces(domain: Domain, loads: Iterable[Load]) -> Array:
    """The sum of `loads`, each at its full magnitude."""
    force, share = np.zeros((2, domain.size))
    for load in loads:
        if load.kind == "force":
            force[load.targets] += load.magnitude
        elif load.on_faces:
            _add_surface_forces(domain, load, domain.by_node(force))
        else:
            for dofs, _, forces in _element_forces(domain, load):
                np.add.at(share, dofs, forces)
    return force + assembled(share)


def _element_forces(domain: Domain, load: Load) -> Iterator[tuple[Indices, Indices, Array]]:
    """For each region that it loads: the dofs, the elements, and the forces."""
    for region in domain.regions:
        if not len(rows := np.flatnonzero(np.isin(region.elements, load.targets))):
            continue
        if load.kind in VOLUME_LOADS and (density := _density(region, load.kind)):
            forces = density * region.body_forces(rows, load.direction)
        elif load.kind in LINE_LOADS and isinstance(region, Restraining):
            geometry, (points, weights) = region.geometry, region.geometry.mass_rule
            along = geometry.axes(points)[:, :, LINE_LOADS.index(load.kind)]
            along = np.broadcast_to(in_space(load.direction), along.shape) if len(load.direction) else along
            forces = np.einsum(
                "eq,eqi,eqid->ed", geometry.measures(points, weights), along, geometry.motion(points)[:, :, :3]
            )[rows]
        else:
            continue
        yield region.dofs[rows], region.elements[rows], load.magnitude * forces


def _add_surface_forces(domain: Domain, load: Load, force: Array) -> None:
    for nodes, _, functions, forces in _surface_forces(domain, load):
        np.add.at(force, nodes, functions.T @ forces)


def resultants(domain: Domain, load: Load) -> Array:
    """Of a distributed load, on each of its targets."""
    if load.kind in VOLUME_LOADS or load.kind == "line":
        return np.outer(load.magnitude * target_sizes(domain, load.kind, load.targets), load.direction)
    if not load.on_faces:
        sums = np.zeros((domain.mesh.element_count, dimension := domain.mesh.dimension))
        for _, elements, forces in _element_forces(domain, load):
            sums[elements] = forces.reshape(len(forces), -1, 3 * dimension - 3)[..., :dimension].sum(axis=1)
        return sums[load.targets]
    found = np.empty((len(load.targets), domain.mesh.dimension))
    for _, mask, _, forces in _surface_forces(domain, load):
        found[mask] = forces.sum(axis=1)
    return found


def _surface_forces(domain: Domain, load: Load) -> Iterator[tuple[Indices, Indices, Array, Array]]:
    """As `_faces`, with the forces at the points."""
    for nodes, mask, functions, inward, depth in _faces(domain, load.targets):
        area = np.linalg.norm(inward, axis=2, keepdims=True)
        traction = inward if load.kind == "pressure" else area * load.direction
        if load.kind == "shear":
            traction = traction - inward * (inward @ load.direction)[..., None] / np.maximum(area, 1e-300)
            length = np.linalg.norm(traction, axis=2, keepdims=True)
            traction = np.where(length > 1e-9 * area, traction * area / np.maximum(length, 1e-300), 0.0)
        yield nodes, mask, functions, load.magnitude * depth[..., None] * traction


def _faces(domain: Domain, faces: Indices) -> Iterator[tuple[Indices, Indices, Array, Array, Array]]:
    """For each shape: nodes, mask in `faces`, and at the points the functions, normals and weights times thickness."""
    mesh = domain.mesh
    for shape, nodes, mask in mesh.face_nodes(faces):
        points, weights = rule(shape)
        functions, coordinates = shape.functions(points), mesh.coordinates[nodes]
        depth = np.outer(_depths(domain, faces[mask]), weights)
        if domain.model.axisymmetric:
            depth = depth * 2 * np.pi * (coordinates[..., 0] @ functions.T)
        yield nodes, mask, functions, face_normals(shape, coordinates, points), depth


def pressures_of(domain: Domain, loads: Iterable[Load]) -> Iterator[Pressure]:
    """Those loads that stay normal to a face, or to a plane beam."""
    mesh, rings = domain.mesh, domain.model.axisymmetric
    for load in (load for load in loads if load.magnitude):
        if load.kind == "pressure":
            for shape, nodes, mask in mesh.face_nodes(load.targets):
                depths = _depths(domain, load.targets[mask]) * (2 * np.pi if rings else 1.0)
                yield Pressure(shape, nodes, load.magnitude * np.outer(depths, rule(shape)[1]), rings)
        elif load.kind == "along 2" and mesh.dimension == 2:
            for block, rows, _ in mesh.split(load.targets):
                yield Pressure(
                    block.shape,
                    block.nodes[rows],
                    load.magnitude * np.tile(rule(block.shape)[1], (len(rows), 1)),
                    False,
                )


def _depths(domain: Domain, faces: Indices) -> Array:
    return np.where(domain.mesh.are_members(faces // SIDES), 1.0, domain.thickness[faces // SIDES])


def target_sizes(domain: Domain, kind: str, targets: Indices) -> Array:
    """What a load of this kind acts on at each of its targets: a length, an area, a volume, a mass, or 1."""
    if kind in VOLUME_LOADS or kind in LINE_LOADS:
        sizes = np.zeros(domain.mesh.element_count)
        for region in domain.regions:
            if kind in VOLUME_LOADS:
                sizes[region.elements] += _density(region, kind) * region.volumes
            elif isinstance(region, Restraining):
                sizes[region.elements] = region.geometry.extents
        return domain.whole.by_element(sizes)[targets]
    sizes = np.ones(len(targets))
    for _, mask, _, inward, depth in _faces(domain, targets) if kind != "force" else ():
        sizes[mask] = (np.linalg.norm(inward, axis=2) * depth).sum(axis=1)
    return sizes


def _density(region: Region, kind: str) -> float:
    return (region.material.density or 0.0) if kind == "gravity" else 1.0


@dataclass(frozen=True, eq=False)
class Origin:
    """Where the last step left things.

    `levels` are the factors of its loads; `fading` is force that no load holds now.
    """

    time: float
    displacement: Array
    fading: Array
    levels: dict[int, float]
    ambient: Ambient = Ambient()


def _on_present(load: Load, stage: Stage) -> Load:
    """An absent element has no weight, and nothing presses on it."""
    if load.nodal or not len(stage.absent):
        return load
    elements = load.targets // (SIDES if load.on_faces else 1)
    return replace(load, targets=load.targets[~np.isin(elements, stage.absent)])


class Loading:
    """Prescribed values and applied forces. In a riks step, time / period is the load factor.

    `loads` are by amplitude, each with the magnitude that the amplitude's factor multiplies.
    """

    def __init__(self, domain: Domain, step: Step, origin: Origin) -> None:
        self._step, self.origin, self.period = step, origin, step.incrementation.period
        self._domain = domain
        self._ambient: tuple[float, Ambient] | None = None
        dofs = step.prescribed_dofs
        # Loads that go the same way are summed once, so an increment costs the same however many lines there are.
        self._values: dict[DefaultAmplitude | Amplitude | Relative, Array] = {
            DefaultAmplitude.FADE: np.zeros(len(dofs))
        }
        self._dropped = origin.fading * step.releases_at_once
        self._forces: dict[DefaultAmplitude | Amplitude, Array] = {DefaultAmplitude.FADE: origin.fading - self._dropped}
        start = 0
        for condition in step.prescribed:
            span, start = slice(start, start + len(condition.dofs)), start + len(condition.dofs)
            before, values = (
                origin.displacement[condition.dofs],
                self._values.setdefault(condition.amplitude, np.zeros(len(dofs))),
            )
            values[span] = before if condition.amplitude is DefaultAmplitude.HOLD else condition.value
            if condition.amplitude is DefaultAmplitude.RAMP:
                self._values[DefaultAmplitude.FADE][span] = before
            elif isinstance(condition.amplitude, Relative):
                self._values.setdefault(DefaultAmplitude.HOLD, np.zeros(len(dofs)))[span] = before
        self.loads: dict[DefaultAmplitude | Amplitude, list[Load]] = defaultdict(list)
        for load in step.loads:
            level = (
                origin.levels.get(load.source, 0.0)
                if load.amplitude in (DefaultAmplitude.HOLD, DefaultAmplitude.FADE)
                else 1.0
            )
            self.loads[load.amplitude].append(replace(_on_present(load, step.stage), magnitude=level * load.magnitude))
        for amplitude, loads in self.loads.items():
            self._forces[amplitude] = self._forces.get(amplitude, 0.0) + nodal_forces(domain, loads)

    def factor(self, amplitude: DefaultAmplitude | Amplitude | Relative, time: float) -> float:
        return factor(amplitude, time, self.period, self.origin.time)

    @property
    def has_ambient(self) -> bool:
        """Whether the step changes more than loads."""
        return bool(self._step.temperatures or self._step.creeps)

    def ambient(self, time: float) -> Ambient | None:
        """None where it stays. It is the same object for the same time, by which a state knows it."""
        if self.has_ambient and (self._ambient is None or self._ambient[0] != time):
            step, (temperatures, _, crept, _), start = self._step, self.origin.ambient, self.origin.time
            heated = step.heated(temperatures, time, start)
            self._ambient = time, Ambient(heated, start + time, crept + time * step.creeps, step.creep_tolerance)
        return self._ambient and self._ambient[1]

    @cached_property
    def _pressures(self) -> list[tuple[DefaultAmplitude | Amplitude, Pressure]]:
        loads = self.loads.items() if self._domain.model.large_rotation else ()
        return [(amplitude, each) for amplitude, own in loads for each in pressures_of(self._domain, own)]

    def pressures(self, time: float) -> tuple[Pressure, ...]:
        """Those that follow their faces."""
        return tuple(each._replace(weights=self.factor(own, time) * each.weights) for own, each in self._pressures)

    def parts(self) -> Iterator[tuple[DefaultAmplitude | Amplitude | Relative, Array, Array]]:
        """Each amplitude, with the prescribed values and the forces that it multiplies."""
        values, force = 0 * self.values(0.0), np.zeros(self._domain.size)
        yield from ((amplitude, own, force) for amplitude, own in self._values.items())
        yield from ((amplitude, values, own) for amplitude, own in self._forces.items())

    def values(self, time: float) -> Array:
        return np.sum([self.factor(amplitude, time) * values for amplitude, values in self._values.items()], axis=0)

    def force(self, time: float) -> Array:
        return total(self.factor(amplitude, time) * force for amplitude, force in self._forces.items())

    def inherited(self) -> Array:
        """The forces at time 0, before the step applies any at once, or releases a support."""
        kept = (
            c
            for c in self._forces
            if c in (DefaultAmplitude.HOLD, DefaultAmplitude.FADE) or isinstance(c, Amplitude) and c.total_time
        )
        return self._dropped + np.sum(
            [self.factor(amplitude, 0.0) * self._forces[amplitude] for amplitude in kept], axis=0
        )

    @property
    def jumps(self) -> bool:
        """Whether the loading may be discontinuous at the start of the step."""
        return self._step.releases_at_once or any(
            amplitude is DefaultAmplitude.SUDDEN or isinstance(amplitude, Amplitude) for amplitude in self._amplitudes
        )

    @property
    def _amplitudes(self) -> tuple[DefaultAmplitude | Amplitude | Relative, ...]:
        return *self._values, *self._forces, *(each.amplitude for each in self._step.temperatures)

    @cached_property
    def breakpoints(self) -> Array:
        """Step times at which the loading has a kink, from 0 on."""
        amplitudes = [c.curve if isinstance(c, Relative) else c for c in self._amplitudes]
        curves = [amplitude for amplitude in amplitudes if isinstance(amplitude, Amplitude)]
        times = sorted({time - self.origin.time * curve.total_time for curve in curves for time in curve.times})
        return np.array([time for time in times if 1e-12 < time / self.period < 1 - 1e-12])

    def levels(self, time: float) -> dict[int, float]:
        return {
            load.source: self.origin.levels.get(load.source, 0.0)
            if load.amplitude is DefaultAmplitude.HOLD
            else self.factor(load.amplitude, time)
            for load in self._step.loads
            if load.amplitude is not DefaultAmplitude.FADE
        }

    def leaving(self, time: float, dofs: Indices) -> Array:
        """What is left of the removed forces at `dofs`, where no ramp takes their place."""
        left = self.factor(DefaultAmplitude.FADE, time) * self._forces[DefaultAmplitude.FADE][dofs]
        return (
            left * (self._forces[DefaultAmplitude.RAMP][dofs] == 0) if DefaultAmplitude.RAMP in self._forces else left
        )

    def unfaded(self, time: float) -> Array:
        """What is left of the removed forces; nothing, unless a riks step has ended off load factor 1."""
        return self.factor(DefaultAmplitude.FADE, time) * self._forces[DefaultAmplitude.FADE]
