"""Scalar damage: stress = (1 - d) C strain, where d follows kappa, the largest driving strain so far."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ifsim.arrays import Array
from ifsim.machine.digest import Record, record
from ifsim.materials.elastic import driving
from ifsim.materials.elasticity import Elasticity
from ifsim.materials.laws import Law
from ifsim.materials.material import Bifurcation, Material, Outputs
from ifsim.materials.quantities import NONLOCAL_STRAIN
from ifsim.materials.response import DamageTangent, History, Points, Response, Severity, localised
from ifsim.materials.weakening import Weakening

_ROW, _COLUMN = (0, 1, 2, 0, 1, 0), (0, 1, 2, 1, 2, 2)
_BRANCH_EXPONENT = 1.06


@dataclass(frozen=True)
class Damage:
    """d = maximum D(kappa). With a `compression` law, D = a^1.06 D_t + (1 - a)^1.06 D_c."""

    law: Law
    maximum: float
    compression: Law | None = None

    def identity(self) -> Record:
        return record(
            "Damage",
            law=self.law.identity(),
            maximum=self.maximum,
            compression=self.compression and self.compression.identity(),
        )

    def __call__(self, kappa: Array, strain: Array, elasticity: Elasticity) -> tuple[Array, Array, Array | None]:
        """d, its slope in kappa, and its gradient in the strain (None with one branch)."""
        tension, tension_slope = self.law(kappa)
        if self.compression is None:
            return self.maximum * tension, self.maximum * tension_slope, None
        compression, compression_slope = self.compression(kappa)
        share, share_gradient = tensile_share(strain, elasticity)
        pull, push = share ** (_BRANCH_EXPONENT - 1), (1 - share) ** (_BRANCH_EXPONENT - 1)
        damage = share * pull * tension + (1 - share) * push * compression
        slope = share * pull * tension_slope + (1 - share) * push * compression_slope
        by_share = _BRANCH_EXPONENT * (pull * tension - push * compression)
        return self.maximum * damage, self.maximum * slope, self.maximum * by_share[:, None] * share_gradient


def tensile_share(strain: Array, elasticity: Elasticity) -> tuple[Array, Array]:
    """a = sum e_t,i <e_i> / sum <e_i>^2, where e_t comes from the tensile part of C e; and its gradient."""
    components = strain.shape[1]
    row, column = _ROW[:components], _COLUMN[:components]
    tensor = np.zeros((len(strain), 3, 3))
    tensor[:, column, row] = strain * np.where(np.arange(components) < 3, 1.0, 0.5)
    principal, axes = np.linalg.eigh(tensor)
    stiffness = elasticity.matrix(3)
    compliance = np.linalg.inv(stiffness)
    stress, stretch = principal @ stiffness, np.maximum(principal, 0)
    tensile = np.maximum(stress, 0) @ compliance
    square = np.maximum((stretch**2).sum(axis=1), np.finfo(float).tiny)
    share = (tensile * stretch).sum(axis=1) / square
    slopes = ((stretch @ compliance) * (stress > 0)) @ stiffness + tensile * (principal > 0)
    slopes = (slopes - 2 * share[:, None] * stretch) * ((share > 0) & (share < 1))[:, None] / square[:, None]
    return np.clip(share, 0, 1), np.einsum("pk,pck,pck->pc", slopes, axes[:, row], axes[:, column])


@dataclass(frozen=True)
class ScalarDamage(Weakening):
    damage: Damage = field(kw_only=True)

    def identity(self) -> Record:
        return self._identity(self.damage.identity())

    def constants(self) -> dict[str, Any]:
        kind, *values = self.damage.law.identity()
        own = {"law": kind.lower(), **dict(values), "max": self.damage.maximum, "strain": self.equivalent.name}
        return Material.constants(self) | own | super().constants()

    @property
    def bifurcation(self) -> Bifurcation:
        return Bifurcation.SELDOM if self.interaction is None or self.interaction.localizing else Bifurcation.NEVER

    @property
    def threshold(self) -> float:
        return self.damage.law.threshold

    def virgin_history(self, count: int, components: int) -> History:
        return {"kappa": np.full(count, self.threshold), "damage": np.zeros(count)}

    def respond(self, points: Points, committed: Response) -> Response:
        drive, reached, damage = driving(points), committed.history["kappa"], committed.history["damage"]
        # With two branches, damage also follows the direction of the strain, wherever the threshold was once passed.
        active = np.flatnonzero(
            drive > reached if self.damage.compression is None else np.maximum(drive, reached) > self.threshold
        )
        if not len(active):
            return super().respond(points, committed)
        kappa, damage = np.maximum(reached, drive), damage.copy()
        value, slope, by_strain = self.damage(kappa[active], points.strain.take(active, axis=0), self.elasticity)
        grows = value > damage[active]
        damage[active[grows]] = value[grows]
        slope = slope * (grows & (drive[active] > reached[active]))
        growth = DamageTangent(active, None if by_strain is None else by_strain * grows[:, None], slope)
        growth = growth if self.interaction else localised(growth, points, 1.0)
        return Response(points, points.strain, points.strain, 1 - damage, {"kappa": kappa, "damage": damage}, growth)

    def outputs(self) -> Outputs:
        return super().outputs() | {NONLOCAL_STRAIN: lambda r: driving(r.given)}

    def severity(self, before: Response, after: Response, volumes: Array) -> Severity:
        """Near d = 1 the growth of damage says little, so the loss of the remaining stiffness and the energy count."""
        assert after.damage_tangent is not None
        old, new = (response.history["damage"][after.damage_tangent.points] for response in (before, after))
        rise, loss = float((new - old).max()), float(np.log((1 - old + 1e-4) / (1 - new + 1e-4)).max())
        return Severity(max(rise / 0.7, loss / 7), self.dissipation(before, after, volumes) / 0.4, rise)

    def limits(self, response: Response) -> Array:
        return response.history["kappa"]

    def bias(self, response: Response, field: Array, volumes: Array) -> float:
        drive = driving(response.given)
        points = np.flatnonzero(np.maximum(drive, field) > self.threshold)
        strain, kappa = response.strain.take(points, axis=0), self.limits(response)[points]
        floor = np.where(kappa > 1.001 * drive[points], kappa, self.threshold)
        ours, right = (self.damage(np.maximum(v[points], floor), strain, self.elasticity)[0] for v in (drive, field))
        energy = np.einsum("pc,pc->p", strain @ self.elasticity.matrix(strain.shape[1]), strain)
        return float((volumes[points] * energy) @ (right - ours))
