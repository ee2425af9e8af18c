"""What happens between two states."""

from collections.abc import Iterator

import numpy as np

from ifsim.arrays import Array
from ifsim.fem.assembly import total
from ifsim.fem.state import State
from ifsim.fem.terms.region import Region
from ifsim.linalg.vectors import largest
from ifsim.machine.processes import assembled, highest, summed
from ifsim.materials.response import Response, Severity

# In radians, at the default `damage increment`: how far an element may turn in one increment.
_TURN = 0.15


def changes(before: State, after: State) -> Iterator[tuple[Region, Response, Response]]:
    """The regions that are not linear between two states, with their responses."""
    pairs = zip(after, before.responses)
    return ((region, old, new) for (region, new), old in pairs if new.active or old.open_strain is not None)


def dissipated(before: State, after: State) -> float:
    joints = after.joints.dissipated(before.joints) if before.joints and after.joints else 0.0
    return joints + summed(
        sum(
            region.material.dissipation(old, new, region.weights.ravel()) for region, old, new in changes(before, after)
        )
    )


def released_forces(before: State, after: State) -> Array:
    """The internal forces that the growth of damage between two states has taken away."""
    joints = after.joints.released_forces(before.joints) if before.joints and after.joints else 0.0
    own = total(
        r.elastic_forces(r.material.soundness(old) - r.material.soundness(new), new.weakened_strain, len(after.force))
        for r, new, old in zip(after.regions, after.responses, before.responses)
    )
    return joints + assembled(own)


def released_work(before: State, after: State, later: State) -> float:
    """That of the stresses which those forces come from, on the change of mechanical strain up to `later`."""
    work = 0.0
    for (region, new), old, last in zip(after, before.responses, later.responses):
        lost = (region.material.soundness(old) - region.material.soundness(new)) * region.weights.ravel()
        stress = new.weakened_strain @ region.material.elasticity.matrix(region.components)
        work += float(lost @ (stress * (last.given.strain - new.given.strain)).sum(axis=1))
    return work


def severity(before: State, after: State) -> Severity:
    found = {r: r.material.severity(old, new, r.weights.ravel()) for r, old, new in changes(before, after)}
    parts = [found.get(region, Severity()) for region in after.domain.regions]
    parts += [imposed.severity(response) for imposed, response in zip(after.imposed, after.responses)]
    parts += after.joints.severities(before.joints) if before.joints and after.joints else []
    if before.deformation and after.deformation:
        parts.append(Severity(0.1 * largest(after.deformation.attitudes - before.deformation.attitudes) / _TURN))
    local, energy, damage, others = zip(Severity(), *parts)
    energies = assembled(np.array([energy, [own if other is None else other for own, other in zip(energy, others)]]))
    return Severity(highest(max(local)), sum(energies.max(axis=0).tolist()), highest(max(damage)))


def motion(before: State, after: State) -> float:
    """The largest change of a displacement, or what the change of swelling would give if nothing held the body."""
    pairs = zip(before.imposed, after.imposed)
    swelling = max((largest(new.history["swelling"] - old.history["swelling"]) for old, new in pairs), default=0.0)
    return max(largest(after.displacement - before.displacement), swelling * after.domain.mesh.size)


def imposed_work(before: State, after: State) -> float:
    """That of the stresses at the end on the change of swelling."""
    work = 0.0
    for (region, response), old, new in zip(after, before.imposed, after.imposed):
        if (change := new.history["swelling"] - old.history["swelling"]).any():
            work -= float(region.material.stress(response)[:, :3].sum(axis=1) @ (change * region.weights.ravel()))
    return work
