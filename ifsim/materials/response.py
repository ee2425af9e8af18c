"""What a material is asked at the points of a region, and what it answers. Arrays are (points, ...)."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.materials.cells import Cells

History = dict[str, Array]
"""All that a material remembers. A checkpoint keeps each array under its name."""


class Source(NamedTuple):
    """The scalar by which the strain drives a field, and its gradient in the strain."""

    value: Array
    gradient: Array


class CreepTime(NamedTuple):
    """For how long an increment creeps, from the total time `start`. `tolerance` is the deck's cetol."""

    start: float = 0.0
    duration: float = 0.0
    tolerance: float | None = None

    def severity(self, error: float, allowed: float) -> "Severity":
        """Of an increment whose creep strain may be off by `error`, which cannot stand beyond what is `allowed`.

        The aim is half of that. The error grows with the square of a short increment, and levels off in a long one.
        """
        ratio = 2 * error / max(self.tolerance or allowed, 1e-14)
        return Severity(0.1 * (math.sqrt(ratio) if ratio <= 2 else 2 * ratio))


class Points(NamedTuple):
    """In `plane_stress`, the strain's ZZ is that of an elastic body; a material that needs another finds it.

    `sizes` are the characteristic lengths, by element. `duration` is the increment's, for a viscous material.
    """

    strain: Array
    plane_stress: bool = False
    source: Source | None = None
    field: Array | None = None
    sizes: Array = np.ones(1)
    duration: float = math.inf
    cells: Cells | None = None
    creep: CreepTime = CreepTime()

    @property
    def mean_size(self) -> float:
        return self.cells.whole.mean_size if self.cells and self.cells.whole else float(self.sizes.mean())


class DamageTangent(NamedTuple):
    """At `points`, a scalar grows by `by_strain` . (change of strain) + `by_field` (change of the field).

    A `shared` one is the same all over an element, and grows by the mean of that over its points.
    """

    points: Indices
    by_strain: Array | None
    by_field: Array | None
    shared: bool = False


class InelasticTangent(NamedTuple):
    """At `points`, the tangent and the preconditioner differ from integrity C by moduli (points, rows, columns).

    They are formed on request, since many trial states are never linearised. The preconditioner's may be left out.
    Where the integrity changes too, the tangent holds that, and `integrity_slope` is its slope in the strain.
    """

    points: Indices
    tangent: Callable[[], Array]
    preconditioner: Callable[[], Array] | None = None
    integrity_slope: Callable[[], Array] | None = None


class Severity(NamedTuple):
    """How far an increment went. It has the right length where both measures are about `damage increment`.

    `local` is that of the worst point, and `energy` counts relative to the work done so far. `damage` is the largest
    growth of damage, which must not pass that limit at all. Where there is an `other_energy`, the larger counts: each
    must be a sum over the points, so that the shares of several processes add up.
    """

    local: float = 0.0
    energy: float = 0.0
    damage: float = 0.0
    other_energy: float | None = None

    @staticmethod
    def of_magnitude(energy: float) -> "Severity":
        return Severity(energy=energy, other_energy=-energy)


@dataclass(frozen=True, eq=False)
class Response:
    """stress = integrity C elastic_strain. A law may give any stress, by `with_stress`; the kernels take this form.

    The tangent is integrity C, with what the damage tangent and the inelastic one add. The preconditioner leaves the
    first out, and is symmetric and positive. Damage takes away C `open_strain`, by default C `elastic_strain`.
    """

    given: Points
    strain: Array
    elastic_strain: Array
    integrity: Array
    history: History
    damage_tangent: DamageTangent | None = None
    inelastic_tangent: InelasticTangent | None = None
    open_strain: Array | None = None

    @property
    def weakened_strain(self) -> Array:
        return self.elastic_strain if self.open_strain is None else self.open_strain

    def with_stress(self, points: Indices, stress: Array, stiffness: Array) -> "Response":
        """At these points. Their integrity then only says how stiff they roughly are."""
        elastic = self.elastic_strain.copy()
        elastic[points] = np.linalg.solve(stiffness, stress.T).T / self.integrity[points, None]
        return replace(self, elastic_strain=elastic)

    def with_gain(self, gain: Array) -> "Response":
        """With the slopes by a strain that changes its own by `gain` times as much."""
        if (flow := self.inelastic_tangent) is None:
            return self

        def scaled(slopes: Callable[[], Array]) -> Callable[[], Array]:
            return lambda: (gain[flow.points] * slopes().T).T

        slopes: list[Any] = [each and scaled(each) for each in flow[1:]]
        return replace(self, inelastic_tangent=InelasticTangent(flow.points, *slopes))

    @property
    def active(self) -> bool:
        """Whether it is nonlinear at some point: there the history changes, or a crack is closed."""
        return self.damage_tangent is not None or self.inelastic_tangent is not None

    def scaled(self, factor: float) -> "Response":
        """Under `factor` > 0 times the loads, for a material that is and stays virgin."""
        source, field = self.given.source, self.given.field
        given = self.given._replace(
            strain=factor * self.given.strain,
            source=source and Source(factor * source.value, source.gradient),
            field=None if field is None else factor * field,
        )
        return Response(given, given.strain, given.strain, self.integrity, self.history)


def localised(growth: DamageTangent, points: Points, slope: Array | float) -> DamageTangent:
    """`growth`, where the field at each of its points follows the source there with `slope`."""
    assert growth.by_field is not None and points.source is not None
    by_source = (slope * growth.by_field)[:, None] * points.source.gradient.take(growth.points, axis=0)
    return DamageTangent(growth.points, by_source if growth.by_strain is None else by_source + growth.by_strain, None)
