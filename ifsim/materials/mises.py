"""Von Mises plasticity, by backward Euler.

    q(stress - back stress) <= yield stress(p),    back stress = 2/3 modulus plastic strain

p is the equivalent plastic strain. A bar has the same law in its one component.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.machine.digest import Record, record
from ifsim.materials.material import Material, Outputs
from ifsim.materials.quantities import EQUIVALENT_PLASTIC_STRAIN, PLASTIC_STRAIN
from ifsim.materials.response import DamageTangent, History, InelasticTangent, Points, Response, Severity

# The share of the elastic moduli that the preconditioner keeps, so that it stays regular at the limit load.
_KEPT = 1e-4
_MOST_THINNINGS = 60
# At the default `damage increment`: the error of the energy balance in one increment, and its plastic work, over the
# work done so far.
_IMBALANCE, _SPENT = 0.005, 0.5


class _Return(NamedTuple):
    """For each point: the flow direction as a strain, the step in p, the trial q, and the table's slope at the end."""

    direction: Array
    step: Array
    trial: Array
    slope: Array


@dataclass(frozen=True)
class Mises(Material):
    """The yield stress is linear between the `stresses` at plastic `strains`, and constant after them.

    `modulus` is that of kinematic hardening.
    """

    stresses: tuple[float, ...]
    strains: tuple[float, ...]
    modulus: float = 0.0

    process: ClassVar[str] = "Plastic flow"
    milestone: ClassVar[str] = "yield"
    plastic: ClassVar[bool] = True

    def identity(self) -> Record:
        law = {"stresses": self.stresses, "strains": self.strains, "modulus": self.modulus}
        return record("Mises", elasticity=self.elasticity.identity(), density=self.density, **law)

    def constants(self) -> dict[str, Any]:
        if self.modulus:
            hardening = f"kinematic, {self.modulus:.5g}"
        else:
            row = int(np.argmax(self.stresses)) or -1
            hardening = f"to {self.stresses[row]:.5g} at {self.strains[row]:.5g}" if self.strains[row] else "none"
        return super().constants() | {"yield stress": self.stresses[0], "hardening": hardening}

    def virgin_history(self, count: int, components: int) -> History:
        return {"plastic_strain": np.zeros((count, components)), "equivalent_plastic_strain": np.zeros(count)}

    def frozen(self, points: Points, history: History) -> Response:
        strain, plastic = points.strain, history["plastic_strain"]
        if points.plane_stress:
            strain = self.elasticity.thinned(strain, plastic)
        return Response(points, strain, strain - plastic, np.ones(len(strain)), history)

    def respond(self, points: Points, committed: Response) -> Response:
        trial = self.frozen(points, committed.history)
        plastic, reached = committed.history["plastic_strain"], self.progress(committed)
        active = np.flatnonzero(self._overstress(trial.elastic_strain, plastic)[1] > (1 + 1e-12) * self._yield(reached))
        if not len(active):
            return trial
        elastic, before = trial.elastic_strain[active], (plastic[active], reached[active])
        back = self._thin(elastic, *before) if points.plane_stress else self._return(elastic, *before)
        flow = back.step[:, None] * back.direction
        plastic, reached = plastic.copy(), reached.copy()
        plastic[active] += flow
        reached[active] += back.step
        trial.elastic_strain[active] = elastic - flow
        if points.plane_stress:
            trial.strain[active, 2] = trial.elastic_strain[active, 2] + plastic[active, 2]
        history = {"plastic_strain": plastic, "equivalent_plastic_strain": reached}
        moduli = InelasticTangent(
            active,
            lambda: self._moduli(back, points.plane_stress),
            lambda: (1 - _KEPT) * self._moduli(back._replace(slope=back.slope.clip(0)), points.plane_stress),
        )
        return Response(
            points, trial.strain, trial.elastic_strain, committed.integrity, history, inelastic_tangent=moduli
        )

    @cached_property
    def _slopes(self) -> Array:
        return np.append(np.diff(self.stresses) / np.diff(self.strains), 0.0)

    def _yield(self, reached: Array) -> Array:
        return np.interp(reached, self.strains, self.stresses)

    def _stiffness(self, components: int) -> float:
        """How fast q falls with p at a fixed strain."""
        return self.modulus + (self.elasticity.young if components == 1 else 3 * self.elasticity.shear)

    def _overstress(self, elastic: Array, plastic: Array) -> tuple[Array, Array]:
        """q times its gradient in the stress, as a strain; and q."""
        if elastic.shape[1] == 1:
            relative = self.elasticity.young * elastic - self.modulus * plastic
            return relative, np.abs(relative[:, 0])
        relative = 3 * self.elasticity.shear * elastic
        if self.modulus:
            relative -= self.modulus * plastic
        relative[:, :3] -= (relative[:, :3] @ np.full(3, 1 / 3))[:, None]
        return relative, np.sqrt(relative**2 @ _squares(elastic.shape[1]))

    def _return(self, elastic: Array, plastic: Array, reached: Array) -> _Return:
        """q falls in proportion to p, so the table gives the end of the return exactly."""
        (relative, trial), stiffness = self._overstress(elastic, plastic), self._stiffness(elastic.shape[1])
        strains, stresses = np.array(self.strains), np.array(self.stresses)
        row = np.searchsorted(stresses + stiffness * strains, trial + stiffness * reached, "right").clip(1) - 1
        slope = self._slopes[row]
        step = (trial - stresses[row] - slope * (reached - strains[row])) / (stiffness + slope)
        return _Return(relative / np.maximum(trial, 1e-300)[:, None], step.clip(0), trial, slope)

    def _thin(self, elastic: Array, plastic: Array, reached: Array) -> _Return:
        """Plane stress: changes ZZ of the trial strain `elastic` until the return leaves no stress there."""
        row, shear = self.elasticity.matrix(4)[2], self.elasticity.shear
        low, high = np.full((2, len(elastic)), [[-np.inf], [np.inf]])
        for _ in range(_MOST_THINNINGS):
            back = self._return(elastic, plastic, reached)
            stress = (elastic - back.step[:, None] * back.direction) @ row
            if not (np.abs(stress) > 1e-13 * back.trial).any():
                break
            across, along = self._softening(back, 4)
            slope = row[2] - across * 2 / 3 - along * back.direction[:, 2] ** 2
            thinning = elastic[:, 2]
            low, high = np.where(stress < 0, thinning, low), np.where(stress > 0, thinning, high)
            newton = thinning - stress / np.maximum(slope, 1e-3 * shear)
            # The kinks of the table can make Newton's method cycle.
            strays = ((newton <= low) | (newton >= high)) & np.isfinite(high - low) & (newton != thinning)
            elastic[:, 2] = newton
            elastic[strays, 2] = (low[strays] + high[strays]) / 2
        return back

    def _softening(self, back: _Return, components: int) -> tuple[Array, Array]:
        """The tangent is C - across (deviatoric projection) - along n n, with n the direction as a stress."""
        shear, shrunk = self.elasticity.shear, back.step / np.maximum(back.trial, 1e-300)
        along = 4 * shear**2 * (1 / (self._stiffness(components) + back.slope) - shrunk)
        return 6 * shear**2 * shrunk, along * (back.step > 0)

    def _moduli(self, back: _Return, plane_stress: bool) -> Array:
        """The consistent tangent less C."""
        components = back.direction.shape[1]
        if components == 1:
            return -(self.elasticity.young**2 / (self._stiffness(1) + back.slope))[:, None, None]
        halves = np.where(np.arange(components) < 3, 1.0, 0.5)
        deviatoric, normal = np.diag(halves), back.direction * halves
        deviatoric[:3, :3] -= 1 / 3
        across, along = self._softening(back, components)
        moduli = (-along[:, None] * normal)[:, :, None] * normal[:, None] - across[:, None, None] * deviatoric
        if plane_stress:
            row = moduli[:, 2] + self.elasticity.matrix(4)[2]
            moduli -= row[:, :, None] * row[:, None] / row[:, 2, None, None]
        return moduli

    def outputs(self) -> Outputs:
        own: Outputs = {PLASTIC_STRAIN: lambda r: r.history["plastic_strain"], EQUIVALENT_PLASTIC_STRAIN: self.progress}
        return super().outputs() | own

    def toward_milestone(self, response: Response) -> Array:
        progress = self.progress(response)
        return (progress > 0) + progress

    def _work(self, response: Response, points: Indices) -> Array:
        """The plastic work for each volume so far: the area under the table, and what the back stress holds."""
        reached, plastic = self.progress(response)[points], response.history["plastic_strain"][points]
        strains, stresses = np.array(self.strains), np.array(self.stresses)
        areas = np.append(0, np.cumsum(np.diff(strains) * (stresses[1:] + stresses[:-1]) / 2))
        row = np.searchsorted(strains, reached, "right") - 1
        area = areas[row] + (reached - strains[row]) * (stresses[row] + self._yield(reached)) / 2
        return area + self.modulus / 2 * (plastic**2 @ _squares(plastic.shape[1]))

    def _increment(self, before: Response, after: Response) -> tuple[Indices, Array]:
        assert after.inelastic_tangent is not None
        points = after.inelastic_tangent.points
        return points, self._work(after, points) - self._work(before, points)

    def dissipation(self, before: Response, after: Response, volumes: Array) -> float:
        points, work = self._increment(before, after)
        return float(volumes[points] @ work)

    def dissipation_gradient(self, before: Response, after: Response) -> DamageTangent:
        """The plastic work changes by stress : (change of plastic strain)."""
        assert after.inelastic_tangent is not None
        points = after.inelastic_tangent.points
        return DamageTangent(
            points, -np.einsum("pc,pcd->pd", after.elastic_strain[points], after.inelastic_tangent.tangent()), None
        )

    def severity(self, before: Response, after: Response, volumes: Array) -> Severity:
        """The trapezoidal rule misses the plastic work where the increment cuts a corner, or the flow turns."""
        points, work = self._increment(before, after)
        mean = (before.elastic_strain[points] + after.elastic_strain[points]) / 2
        flow = after.history["plastic_strain"][points] - before.history["plastic_strain"][points]
        gap = np.abs(np.einsum("pc,pc->p", mean @ self.elasticity.matrix(flow.shape[1]), flow) - work)
        missed, spent = volumes[points] @ gap / _IMBALANCE, volumes[points] @ work / _SPENT
        return Severity(energy=0.1 * missed, other_energy=0.1 * spent)

    def utilisation(self, response: Response) -> Array:
        strain = response.given.strain
        return self._overstress(strain, np.zeros_like(strain))[1] / self.stresses[0]

    def progress(self, response: Response) -> Array:
        return response.history["equivalent_plastic_strain"]

    def exhausted(self, response: Response) -> bool:
        return bool(self.progress(response).max() > self.strains[-1])


def _squares(components: int) -> Array:
    """The weights that take the squared components of a deviatoric strain to its squared equivalent value."""
    return np.ones(1) if components == 1 else np.where(np.arange(components) < 3, 2 / 3, 1 / 3)
