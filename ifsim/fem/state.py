"""The body's state at given displacements. A trial state never changes the committed one that it starts from."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.fem.domain import Domain
from ifsim.fem.region import Region


@dataclass(frozen=True, eq=False)
class Strains:
    """At each point: the strain, the equivalent strain, and its gradient in the strain."""

    tensor: Array
    equivalent: Array
    slopes: Array

    @staticmethod
    def of(domain: Domain, displacement: Array) -> "Strains":
        strain = domain.strains(displacement)
        parts = [r.material.equivalent(strain[r.points], r.material.elasticity) for r in domain.regions]
        return Strains(strain, *(parts[0] if len(parts) == 1 else map(np.concatenate, zip(*parts))))


@dataclass(frozen=True, eq=False)
class Averaged:
    """The nonlocal strain at the points where it lives, from its `nodal` values or, with `slope`, from a network."""

    at_points: Array
    nodal: Array
    slope: Array | None = None


@dataclass(frozen=True, eq=False)
class Growth:
    """Points of a region where damage grows: its slope in the nodal field, and its gradient in the local strain."""

    region: Region
    points: Indices
    by_nonlocal: Array | None
    by_strain: Array | None


@dataclass(frozen=True, eq=False)
class State:
    """`driving` is the strain that drives damage: the nonlocal one, or in a local material the equivalent one."""

    displacement: Array
    nonlocal_strain: Array
    strains: Strains
    driving: Array
    kappa: Array
    damage: Array
    force: Array
    growth: tuple[Growth, ...] = ()

    @staticmethod
    def at_rest(domain: Domain) -> "State":
        displacement, points = np.zeros(domain.size), np.zeros(domain.point_count)
        nodal = np.zeros(len(domain.nonlocal_nodes))
        return State(
            displacement, nodal, Strains.of(domain, displacement), points, domain.thresholds, points, displacement
        )

    @cached_property
    def integrity(self) -> Array:
        """1 - d for stiffness matrices, kept above zero so that a fully broken part leaves them regular."""
        return np.maximum(1 - self.damage, 1e-10)

    def scaled(self, factor: float) -> "State":
        """The state under `factor` > 0 times the loads, if damage does not grow."""
        strains = Strains(factor * self.strains.tensor, factor * self.strains.equivalent, self.strains.slopes)
        linear = {
            name: factor * getattr(self, name) for name in ("displacement", "nonlocal_strain", "driving", "force")
        }
        return replace(self, strains=strains, growth=(), **linear)


def respond(domain: Domain, committed: State, displacement: Array, strains: Strains, averaged: Averaged) -> State:
    """Damage and internal forces, one increment on from `committed`."""
    driving = averaged.at_points
    if len(driving) < domain.point_count:
        local = domain.regions[len(domain.nonlocal_regions) :]
        driving = np.concatenate(
            [driving, *(strains.equivalent[r.points] * (r.material.damage is not None) for r in local)]
        )
    kappa, damage, growth = np.maximum(committed.kappa, driving), committed.damage.copy(), []
    for region in domain.regions:
        law = region.material.damage
        if law is None:
            continue
        # With two branches, damage also follows the direction of the strain, wherever the threshold was once passed.
        floor = committed.kappa if law.compression is None else domain.thresholds
        points = region.first_point + np.flatnonzero(kappa[region.points] > floor[region.points])
        if not len(points):
            continue
        value, slope, by_strain = law(kappa[points], strains.tensor.take(points, axis=0), region.material.elasticity)
        grows = value > damage[points]
        damage[points[grows]] = value[grows]
        slope = slope * (grows & (driving[points] > committed.kappa[points]))
        by_strain = None if by_strain is None else by_strain * grows[:, None]
        if region.material.interaction is None or averaged.slope is not None:
            slope = (
                slope * averaged.slope[points] if region.material.interaction and averaged.slope is not None else slope
            )
            pointwise = slope[:, None] * strains.slopes.take(points, axis=0)
            growth.append(Growth(region, points, None, pointwise if by_strain is None else pointwise + by_strain))
        else:
            growth.append(Growth(region, points, slope, by_strain))
    force = domain.forces(1 - damage, strains.tensor)
    return State(displacement, averaged.nodal, strains, driving, kappa, damage, force, tuple(growth))


def dissipated(domain: Domain, before: State, after: State) -> float:
    """The energy spent between two states: the integral of e0 : C : e1 (d1 - d0) / 2, the
    trapezoidal rule of the work.
    """
    energy = 0.0
    for growth in after.growth:
        points = growth.points
        old, new = before.strains.tensor.take(points, axis=0), after.strains.tensor.take(points, axis=0)
        stress = old @ growth.region.material.elasticity.matrix(old.shape[1])
        energy += np.einsum("pc,pc->p", stress, new) @ (
            domain.weights[points] * (after.damage[points] - before.damage[points])
        )
    return float(energy) / 2
