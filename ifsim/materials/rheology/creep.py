"""Power-law creep along the Mises direction.

    time hardening      dp/dt = A q^n t^m
    strain hardening    dp/dt = (A q^n ((m + 1) p)^m)^(1 / (m + 1))

At a constant q, both give p = A q^n t^(m + 1) / (m + 1), and each increment is then exact. Otherwise it follows the
trapezoidal rule, which gives way to backward Euler where the increment is long against the relaxation.
"""

from dataclasses import dataclass

import numpy as np

from ifsim.arrays import Array
from ifsim.machine.digest import Record, record
from ifsim.materials.response import CreepTime, History, InelasticTangent, Points, Response, Severity
from ifsim.materials.rheology.viscous import Viscous, in_plane_stress

# Of the largest elastic strain. With it, a relaxation curve is met to 0.5 %.
_TOLERANCE = 0.02
_MOST_ITERATIONS = 60


@dataclass(frozen=True)
class PowerLawCreep(Viscous):
    factor: float = 0.0
    stress_order: float = 1.0
    time_order: float = 0.0
    by_strain: bool = False

    def identity(self) -> Record:
        law = {"A": self.factor, "n": self.stress_order, "m": self.time_order, "by_strain": self.by_strain}
        return record("PowerLawCreep", elastic=super().identity(), **law)

    def constants(self) -> dict[str, object]:
        return super().constants() | {"creep A, n, m": f"{self.factor:g}, {self.stress_order:g}, {self.time_order:g}"}

    def virgin_history(self, count: int, components: int) -> History:
        return super().virgin_history(count, components) | {"equivalent_creep_strain": np.zeros(count)}

    def _step(self, q: Array, reached: Array, time: CreepTime) -> tuple[Array, Array]:
        """The growth of p at a constant q, and q times its slope."""
        power = self.time_order + 1
        scale = self.factor * q**self.stress_order / power
        if not self.by_strain:
            step = scale * ((time.start + time.duration) ** power - time.start**power)
            return step, self.stress_order * step
        added = scale ** (1 / power) * time.duration
        whole = np.maximum(reached ** (1 / power) + added, 1e-300)
        return np.maximum(whole**power - reached, 0), self.stress_order * whole ** (power - 1) * added

    def _mises(self, elastic: Array) -> tuple[Array, Array]:
        """q, and its gradient in the stress, as a strain."""
        if elastic.shape[1] == 1:
            return self.elasticity.young * np.abs(elastic[:, 0]), np.sign(elastic)
        deviator = 3 * self.elasticity.shear * elastic
        deviator[:, :3] -= deviator[:, :3].mean(axis=1, keepdims=True)
        q = np.sqrt(deviator**2 @ np.where(np.arange(elastic.shape[1]) < 3, 2 / 3, 1 / 3))
        return q, deviator / np.maximum(q, 1e-300)[:, None]

    def _stiffness(self, components: int) -> float:
        """How fast q falls with p at a fixed strain."""
        return self.elasticity.young if components == 1 else 3 * self.elasticity.shear

    def _returned(self, elastic: Array, shares: Array, reached: Array, time: CreepTime) -> tuple[Array, Array, Array]:
        """The growth of p by these `shares` of the final rate; its direction; and the consistent moduli."""
        (trial, direction), components = self._mises(elastic), elastic.shape[1]
        stiffness, trial = self._stiffness(components), np.maximum(trial, 1e-100)
        q = trial
        for _ in range(_MOST_ITERATIONS):
            step, slope = (stiffness * shares * each for each in self._step(q, reached, time))
            # In logarithms the equation is nearly linear, whatever the order.
            change = np.log(trial / (q + step)) * (q + step) / (q + slope)
            if not np.abs(change).max() > 1e-13:
                break
            q = q * np.exp(change)
        along, across = q / (q + slope), q / trial
        if components == 1:
            return (trial - q) / stiffness, direction, stiffness * along[:, None, None]
        halves = np.where(np.arange(components) < 3, 1.0, 0.5)
        deviatoric, normal, shear = np.diag(halves), direction * halves, self.elasticity.shear
        deviatoric[:3, :3] -= 1 / 3
        moduli = self.elasticity.matrix(components) - 2 * shear * (1 - across)[:, None, None] * deviatoric
        moduli += (4 * shear / 3 * (along - across))[:, None, None] * normal[:, :, None] * normal[:, None]
        return (trial - q) / stiffness, direction, moduli

    def respond(self, points: Points, committed: Response) -> Response:
        time, reached = points.creep, committed.history["equivalent_creep_strain"]
        if not time.duration:
            return self.frozen(points, committed.history)
        (q, direction), components = self._mises(committed.elastic_strain), points.strain.shape[1]
        first, slope = self._step(q, reached, time)
        early = 0.5 / (1 + self._stiffness(components) * np.maximum(first, slope) / np.maximum(q, 1e-300))
        creep = committed.history["creep_strain"] + (early * first)[:, None] * direction
        elastic, stiffness = (
            self.frozen(points, {"creep_strain": creep}).elastic_strain,
            self.elasticity.matrix(components),
        )
        for _ in range(_MOST_ITERATIONS):
            step, direction, moduli = self._returned(elastic, 1 - early, reached, time)
            left = elastic - step[:, None] * direction
            if (
                not points.plane_stress
                or not np.abs(left @ stiffness[2]).max() > 1e-12 * np.abs(left @ stiffness).max()
            ):
                break
            elastic[:, 2] -= left @ stiffness[2] / moduli[:, 2, 2]
        creep = creep + step[:, None] * direction
        history = {"creep_strain": creep, "equivalent_creep_strain": reached + early * first + step}

        def tangent() -> Array:
            return (in_plane_stress(moduli) if points.plane_stress else moduli) - stiffness

        flow = InelasticTangent(np.arange(len(q)), tangent, tangent)
        return Response(points, left + creep, left, committed.integrity, history, inelastic_tangent=flow)

    def severity(self, before: Response, after: Response, volumes: Array) -> Severity:
        """The difference between the steps that the first and the last stress would give, as Abaqus has it."""
        time, reached = after.given.creep, before.history["equivalent_creep_strain"]
        first, last = (self._mises(each.elastic_strain)[0] for each in (before, after))
        difference = np.abs(self._step(last, reached, time)[0] - self._step(first, reached, time)[0]).max()
        return time.severity(difference, _TOLERANCE * max(first.max(), last.max()) / self.elasticity.young)
