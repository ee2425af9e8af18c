"""Linear viscoelasticity by a Prony series. It is exact where the strain is linear in time within an increment.

    stress = C (strain - sum of (g deviator + k volumetric part) of each term's lagging strain)

Each lagging strain relaxes towards the strain. C is the instantaneous stiffness.
"""

from dataclasses import dataclass

import numpy as np

from ifsim.arrays import Array
from ifsim.machine.digest import Record, record
from ifsim.materials.response import History, InelasticTangent, Points, Response, Severity
from ifsim.materials.rheology.viscous import Viscous, in_plane_stress

# Of the largest strain. With it, a creep curve is met to 0.5 %.
_TOLERANCE = 0.04


@dataclass(frozen=True)
class Viscoelastic(Viscous):
    """Each of `terms` is g, k and the relaxation time. A bar keeps its two lateral strains in its history."""

    terms: tuple[tuple[float, float, float], ...] = ()

    def identity(self) -> Record:
        return record("Viscoelastic", elastic=super().identity(), terms=self.terms)

    def constants(self) -> dict[str, object]:
        return super().constants() | {"relaxation times": ", ".join(f"{term[2]:g}" for term in self.terms)}

    def virgin_history(self, count: int, components: int) -> History:
        lagging = np.zeros((count, len(self.terms) * max(components, 3)))
        return super().virgin_history(count, components) | {"lagging_strains": lagging}

    def _shares(self, width: int) -> Array:
        """(terms, width, width): from a lagging strain to its part of the creep strain."""
        volumetric, (shear, bulk, _) = np.zeros((width, width)), np.array(self.terms).T
        volumetric[:3, :3] = 1 / 3
        return shear[:, None, None] * (np.eye(width) - volumetric) + bulk[:, None, None] * volumetric

    def _whole(self, response: Response) -> tuple[Array, Array]:
        """The strain with at least three components, and the lagging strains (points, terms, components)."""
        strain, lagging = response.strain, response.history["lagging_strains"]
        lagging = lagging.reshape(len(strain), len(self.terms), -1)
        if strain.shape[1] > 1:
            return strain, lagging
        lateral = -self.elasticity.poisson * response.elastic_strain
        creep = np.einsum("tcd,ptd->pc", self._shares(3), lagging)
        return np.hstack([response.elastic_strain, lateral, lateral]) + creep, lagging

    def _integration(self, duration: float) -> tuple[Array, Array]:
        """For each term: how much of its lag it makes up, and how much of the change of strain it follows."""
        ratios = duration / np.array(self.terms)[:, 2]
        return -np.expm1(-ratios), 1 + np.expm1(-ratios) / ratios

    def respond(self, points: Points, committed: Response) -> Response:
        if not points.creep.duration:
            return self.frozen(points, committed.history)
        (count, components), (before, lagging) = points.strain.shape, self._whole(committed)
        width, (made_up, followed) = before.shape[1], self._integration(points.creep.duration)
        shares, stiffness = self._shares(width), self.elasticity.matrix(width)
        known = lagging + made_up[:, None] * (before[:, None] - lagging) - followed[:, None] * before[:, None]
        moduli = stiffness @ (np.eye(width) - np.tensordot(followed, shares, 1))
        relaxed, strain = np.einsum("tcd,ptd->pc", shares, known) @ stiffness, np.zeros((count, width))
        strain[:, :components] = points.strain
        if free := [1, 2] if components == 1 else [2] * points.plane_stress:
            strain[:, free] = 0
            strain[:, free] = (relaxed - strain @ moduli)[:, free] @ np.linalg.inv(moduli[np.ix_(free, free)])
        lagging = known + followed[:, None] * strain[:, None]
        strain, creep = strain[:, :components], np.einsum("tcd,ptd->pc", shares, lagging)[:, :components]
        history = {"creep_strain": creep, "lagging_strains": lagging.reshape(count, -1)}
        if components == 1:
            moduli = 1 / np.linalg.inv(moduli)[:1, :1]
        change = (in_plane_stress(moduli) if points.plane_stress else moduli) - self.elasticity.matrix(components)

        def tangent() -> Array:
            return np.broadcast_to(change, (count, components, components))

        flow = InelasticTangent(np.arange(count), tangent, tangent)
        return Response(points, strain, strain - creep, committed.integrity, history, inelastic_tangent=flow)

    def severity(self, before: Response, after: Response, volumes: Array) -> Severity:
        """The creep that the increment's own change of strain has caused."""
        time, shares = after.given.creep, np.array(self.terms)[:, :2].max(axis=1)
        caused = self._integration(time.duration)[1] @ shares * np.abs(after.strain - before.strain).max()
        return time.severity(caused, _TOLERANCE * max(np.abs(each.strain).max() for each in (before, after)))
