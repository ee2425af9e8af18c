"""The imposed strain of a region.

    mechanical strain = gain (strain + initial - swelling - reference - creep)

The swelling is that of heat and shrinkage. The reference is the strain at which an element was added. One that is
absent, or on the jack, has no gain: its mechanical strain is minus its reference.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.fem.imposed.aging import AgingIncrement
from ifsim.fem.terms.one_point import OnePoint
from ifsim.fem.terms.region import Region
from ifsim.materials.long_term import RETARDATION_TIMES
from ifsim.materials.response import CreepTime, History, Response, Severity
from ifsim.model.imposed import Stage
from ifsim.model.model import Model


@dataclass(frozen=True, eq=False)
class ImposedStrain:
    """Within one increment, the mechanical strain is `gain` times that of the displacements, plus `shift`.

    In the `history`, what depends on the response is that of the increment's start, until it is `completed`.
    """

    region: Region
    gain: Array
    shift: Array
    history: History
    aging: AgingIncrement | None = None

    def mechanical(self, strain: Array) -> Array:
        return self.gain[:, None] * strain + self.shift

    def completed(self, response: Response) -> History:
        return self.aging.completed(self.history, response) if self.aging else self.history

    def severity(self, response: Response) -> Severity:
        if not (self.aging and self.aging.time.duration):
            return Severity()
        return self.aging.severity(response, self.history["swelling"], self.region.weights.ravel())

    @property
    def present(self) -> Array:
        return 1 - self.history["absent"]

    @cached_property
    def forces(self) -> float:
        """The norm of those that the elements would exert if their nodes were held."""
        stress = self.shift @ self.region.material.elasticity.matrix(self.region.components)
        return float(np.linalg.norm(self.region.element_forces(stress))) if stress.any() else 0.0


class Imposition:
    """What a model imposes on one region. `initial` are the temperatures of the nodes at which nothing swells."""

    def __init__(self, model: Model, region: Region, initial: Array) -> None:
        self.region, self._count, self._staged = region, region.weights.size, model.staged
        self._thermal, self._law = region.material.thermal if model.heating else None, region.material.long_term
        self._unswollen = self._thermal.strain(self._at_points(initial)) if self._thermal else 0.0
        self._initial = np.zeros((1, region.components)) if model.initial_stress is None else self._prestrain(model)
        poisson, self._unit = region.material.elasticity.poisson, 1.0 * (np.arange(region.components) < 3)
        if region.plane_stress:
            self._unit[2] = -2 * poisson / (1 - poisson)

    def _prestrain(self, model: Model) -> Array:
        assert model.initial_stress is not None
        region, roots, given = self.region, model.roots_of(self.region.elements), model.initial_stress
        heights = model.mesh.coordinates[region.nodes, -1] @ region.functions.T
        stress = (given.values[roots, None] + heights[..., None] * given.gradients[roots, None]).reshape(
            self._count, -1
        )
        return np.linalg.solve(region.material.elasticity.matrix(region.components), stress[:, : region.components].T).T

    def _at_points(self, temperatures: Array) -> Array:
        """The strain of a linear element cannot follow a temperature that varies in it."""
        nodal, functions = temperatures[self.region.nodes], self.region.functions
        return (
            np.repeat(nodal.mean(axis=1), len(functions))
            if self.region.shape.order == 1
            else (nodal @ functions.T).ravel()
        )

    def virgin_history(self) -> History:
        """The initial stress is young, and has yet to creep."""
        shape = self._count, self.region.components
        history = {name: np.zeros(self._count) for name in ("absent", "jacked", "born", "swelling")}
        history["reference"] = np.zeros(shape)
        if isinstance(self.region, OnePoint) and self._staged:
            history["hourglass"] = np.zeros((self._count, self.region.modes.shape[1] * self.region.dimension))
        if self._law:
            owing = (
                self._law.amplitudes(np.array([self._law.age]))[0, :, None]
                * np.broadcast_to(self._initial, shape)[:, None]
            )
            history |= {
                "creep": np.zeros(shape),
                "chain": owing.reshape(self._count, len(RETARDATION_TIMES) * shape[1]),
            }
        return history

    def ages(self, history: History, creep_time: float) -> Array:
        assert self._law is not None
        return self._law.age + np.maximum(creep_time - history["born"], 0) * (1 - history["absent"])

    def _swelling(self, history: History, temperatures: Array, creep_time: float) -> Array:
        swelling = np.zeros(self._count)
        if self._thermal:
            swelling += self._thermal.strain(self._at_points(temperatures)) - self._unswollen
        if self._law:
            ages, rows = np.unique(self.ages(history, creep_time), return_inverse=True)
            swelling += (self._law.shrinkage(ages) - self._law.shrinkage(np.array([self._law.age])))[rows]
        return swelling

    def varies(self, heated: bool) -> bool:
        """Whether an increment needs an imposed strain of its own."""
        return bool(self._law or (heated and self._thermal))

    def at(self, history: History, temperatures: Array, creep_time: float = 0.0) -> ImposedStrain:
        """With no increment of creep."""
        history = history | {"swelling": self._swelling(history, temperatures, creep_time)}
        gain = (1 - history["absent"]) * (1 - history["jacked"])
        offset = gain[:, None] * (self._initial - history["swelling"][:, None] * self._unit) - history["reference"]
        if self._thermal and self._thermal.stiffness:
            stiffness = self._thermal.relative_stiffness(self._at_points(temperatures))
            gain, offset = gain * stiffness, np.where(gain, stiffness, 1.0)[:, None] * offset
        return ImposedStrain(self.region, gain, offset - history.get("creep", 0.0), history)

    def onward(
        self, history: History, committed: Response, temperatures: Array, creep_time: float, time: CreepTime
    ) -> ImposedStrain:
        """Of the increment of `time` that ends at `creep_time`."""
        imposed = self.at(history, temperatures, creep_time)
        if self._law is None:
            return imposed
        aging = AgingIncrement.of(self._law, history, committed, self.ages(history, creep_time), time)
        shift = imposed.shift + history["creep"] - aging.creep + aging.compliance[:, None] * committed.given.strain
        share = 1 / (1 + aging.compliance)
        return replace(imposed, gain=share * imposed.gain, shift=share[:, None] * shift, aging=aging)

    def _marked(self, elements: Indices) -> Indices:
        return np.repeat(np.isin(self.region.elements, elements), len(self.region.functions))

    def staged(
        self, history: History, stage: Stage, motion: Array, strains: Array, temperatures: Array, creep_time: float
    ) -> History:
        """As a step of this `stage` begins, with the nodes at this `motion`, which gives these `strains`."""
        absent, jacked = self._marked(stage.absent), self._marked(stage.jacked)
        added, anchored = (history["absent"] > 0) & ~absent, (history["jacked"] > 0) & ~absent
        history = {name: (values.T * ~absent).T for name, values in history.items()}
        history |= {
            "absent": 1.0 * absent,
            "jacked": 1.0 * jacked,
            "born": np.where(added, creep_time, history["born"]),
        }
        whole, fresh = strains.copy(), added & ~jacked & ~self._marked(stage.strained)
        whole -= self._swelling(history, temperatures, creep_time)[:, None] * self._unit
        reference = history["reference"] + ((added & ~jacked) | anchored)[:, None] * self._initial
        reference += (fresh | anchored)[:, None] * whole
        if isinstance(self.region, OnePoint):
            history["hourglass"] += fresh[:, None] * self.region.measures(motion)
        if (stressed := self._marked(stage.stressed)).any():
            order = np.argsort(stage.stressed)
            rows = order[np.searchsorted(stage.stressed, self.region.elements[stressed], sorter=order)]
            reference[stressed, 0] -= stage.stresses[rows] / self.region.material.elasticity.young
        return history | {"reference": reference}

    def total(self, imposed: ImposedStrain, strain: Array, response: Response) -> Array:
        """What a gauge would read since the element was added, from the `strain` of the displacements."""
        history = imposed.history
        total = (
            (1 - history["jacked"])[:, None] * strain - history["reference"] + response.strain - response.given.strain
        )
        if self.region.plane_stress:
            total[:, 2] += (1 - self._unit[2]) * history["swelling"]
        return imposed.present[:, None] * total
