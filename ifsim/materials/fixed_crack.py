"""Concrete with fixed smeared cracks, in total strains. docs/theory.md has the formulas.

A point has three axes at right angles. They follow the principal strains until a crack fixes them. A crack carries
tension by Hordijk's curve, and less shear the wider it has been. Compression follows one curve, which confinement
raises and cracks lower. All unloading is towards the origin.
"""

from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from ifsim.arrays import Array
from ifsim.machine.digest import Record, record
from ifsim.machine.parallel import run_ranges
from ifsim.materials import uncertainty
from ifsim.materials.concrete import COUNTED, CRACKED, DISSIPATED, SCALARS
from ifsim.materials.design import Uncertainty
from ifsim.materials.grade import MOST_DAMAGE, Grade, gathering
from ifsim.materials.material import CRUSHED, Bifurcation, Envelope, Material, Outputs, Remark, Sizes
from ifsim.materials.quantities import PLASTIC_STRAIN
from ifsim.materials.response import History, InelasticTangent, Points, Response, Severity

if TYPE_CHECKING:
    from ifsim.materials.fixed_crack_kernels import Elements, Law

_COST = 400
# For the tangent, the largest strains are taken so much less. That is far more than the step of its differences.
_BEFORE = 1 - 1e-4
# Assumed, for an axisymmetric body: its own mesh says nothing of their spacing.
_RADIAL_CRACKS = 12


@dataclass(frozen=True)
class Interlock:
    """A crack that has been w wide carries the shear `stress` slip / w / (1 + w / `width`)^2."""

    stress: float
    width: float


@dataclass(frozen=True)
class FixedCrack(Material):
    """It has the curves in tension and compression, and the surface, of the same grade as damaged `plasticity`."""

    plasticity: Grade = field(repr=False)
    interlock: Interlock

    process: ClassVar[str] = "Cracking or crushing"
    milestone: ClassVar[str] = "cracking"
    smooth: ClassVar[bool] = False
    cracks: ClassVar[bool] = True

    def identity(self) -> Record:
        return record(
            "FixedCrack", grade=self.plasticity.identity(), stress=self.interlock.stress, width=self.interlock.width
        )

    def constants(self) -> dict[str, Any]:
        values = self.plasticity.constants()
        return {name: values[name] for name in ("name", "E", "ν", "ft", "fc", "Gf", "Gc")} | {
            "interlock stress": self.interlock.stress,
            "interlock width": self.interlock.width,
        }

    @property
    def uniaxial(self) -> bool:
        return False

    def envelopes(self, size: float) -> tuple[Envelope, Envelope]:
        return self.plasticity.envelopes(size)

    @property
    def in_shear(self) -> Uncertainty:
        return uncertainty.SHEAR

    @property
    def bifurcation(self) -> Bifurcation:
        return Bifurcation.SELDOM

    def remarks(self, measured: Sizes) -> list[Remark]:
        return self.plasticity.remarks(measured)

    def virgin_history(self, count: int, components: int) -> History:
        from ifsim.materials.fixed_crack_kernels import COLUMNS

        cracks = np.zeros((count, COLUMNS))
        cracks[:, :9] = np.eye(3).ravel()
        return {"cracks": cracks, "inelastic_strain": np.zeros((count, components))}

    def frozen(self, points: Points, history: History) -> Response:
        strain, inelastic = points.strain, history["inelastic_strain"]
        if points.plane_stress:
            strain = self.elasticity.thinned(strain, inelastic)
        integrity = np.maximum((1 - _damage(history)[:, 0]) * (1 - _damage(history)[:, 1]), 1 - MOST_DAMAGE)
        return Response(points, strain, (strain - inelastic) / integrity[:, None], integrity, history)

    @cached_property
    def _law(self) -> "Law":
        from ifsim.materials.fixed_crack_kernels import Law

        grade, young = self.plasticity, self.elasticity.young
        cohesion, crushing = grade.cohesion, grade.crushing
        return Law(
            young,
            float(self.elasticity.poisson),
            cohesion.strength,
            cohesion.energy,
            cohesion.widest_band(young),
            crushing.widest_band(young),
            crushing.rows(young),
            crushing.strain,
            *grade.surface,
            self.interlock.stress,
            self.interlock.width,
        )

    @cached_property
    def _compliance(self) -> Array:
        return np.linalg.inv(self.elasticity.matrix(6))

    def _elements(self, points: Points) -> "Elements":
        from ifsim.materials.fixed_crack_kernels import Elements

        cells = points.cells
        assert cells is not None
        around = np.minimum(np.maximum(cells.circumferences / _RADIAL_CRACKS, points.sizes), self._law.widest)
        weakest = float(self.plasticity.cohesion.strength_in(np.array(cells.diameter), self.elasticity.young))
        return Elements(
            cells.coordinates,
            cells.nodes,
            cells.weights.shape[1],
            gathering(cells),
            around,
            weakest,
            points.plane_stress,
        )

    def respond(self, points: Points, committed: Response) -> Response:
        from ifsim.materials import fixed_crack_kernels as kernels

        strain, old = points.strain, committed.history["cracks"]
        shared, stiffness = (self._law, self._elements(points), strain), self.elasticity.matrix(strain.shape[1])
        new, stress, changed = np.empty_like(old), np.empty_like(strain), np.empty(len(strain), dtype=bool)
        run_ranges(kernels.update, len(strain), _COST, *shared, old, new, stress, changed)
        if not len(active := np.flatnonzero(changed)):
            return self.frozen(points, committed.history)
        inelastic = (strain - stress @ self._compliance[: len(stiffness), : len(stiffness)]) * changed[:, None]
        inelastic[:, 2] *= not points.plane_stress
        response = self.frozen(points, {"cracks": new, "inelastic_strain": inelastic})

        def moduli(kernel: Any, history: Array) -> Array:
            out = np.empty((len(active), *stiffness.shape))
            run_ranges(kernel, len(active), 4 * _COST, *shared, history, active, out)
            return out - response.integrity[active, None, None] * stiffness

        def consistent() -> Array:
            """A point that stands at its largest strain counts as loading, in all directions of the differences."""
            earlier = old.copy()
            earlier[:, kernels.OPENED : kernels.BANDS] *= _BEFORE
            earlier[:, kernels.COMPRESSED] *= _BEFORE
            return moduli(kernels.tangents, earlier)

        tangent = InelasticTangent(active, cache(consistent), lambda: moduli(kernels.secants, old))
        return replace(response, inelastic_tangent=tangent)

    def outputs(self) -> Outputs:
        return super().outputs() | {
            PLASTIC_STRAIN: lambda response: response.history["inelastic_strain"],
            SCALARS["cracking_strain"]: _crack_strain,
            SCALARS["crushing_strain"]: self._crushing_strain,
            SCALARS["tension_damage"]: lambda response: _damage(response.history)[:, 0],
            SCALARS["compression_damage"]: lambda response: _damage(response.history)[:, 1],
            SCALARS["degradation"]: lambda response: 1 - response.integrity,
        }

    def _crushing_strain(self, response: Response) -> Array:
        """What the compressive curve has gone past the elastic line."""
        from ifsim.materials.fixed_crack_kernels import COMPRESSED

        (inelastic, _, stress, _), young = self._law.compression, self.elasticity.young
        top, reached = int(stress.argmax()) + 1, response.history["cracks"][:, COMPRESSED]
        carried = np.interp(reached, inelastic[:top] + stress[:top] / young, stress[:top])
        return np.maximum(reached - carried * (1 - _damage(response.history)[:, 1]) / young, 0)

    def toward_milestone(self, response: Response) -> Array:
        return self.cracked(response) * _damage(response.history)[:, 0] / (1 - COUNTED)

    def cracked(self, response: Response) -> Array:
        return _crack_strain(response) > CRACKED * self._law.strength / self.elasticity.young

    def crushed(self, response: Response) -> Array:
        return _damage(response.history)[:, 1] > CRUSHED

    def dissipation(self, before: Response, after: Response, volumes: Array) -> float:
        """The work by the trapezoidal rule, less what unloading towards the origin would give back."""
        old, new = (response.history["inelastic_strain"] for response in (before, after))
        return float(volumes @ (self.stress(before) * new - self.stress(after) * old).sum(axis=1)) / 2

    def severity(self, before: Response, after: Response, volumes: Array) -> Severity:
        return Severity.of_magnitude(self.dissipation(before, after, volumes) / DISSIPATED)

    def utilisation(self, response: Response) -> Array:
        from ifsim.materials.fixed_crack_kernels import utilisation

        given, found = response.given, np.empty(len(response.strain))
        shared = self._law, self._elements(given), given.strain, response.history["cracks"]
        run_ranges(utilisation, len(found), _COST, *shared, found)
        return found

    def progress(self, response: Response) -> Array:
        from ifsim.materials.fixed_crack_kernels import COMPRESSED

        return _crack_strain(response) + response.history["cracks"][:, COMPRESSED]

    def exhausted(self, response: Response) -> bool:
        return bool(_damage(response.history).max() > MOST_DAMAGE - 1e-6)


def _damage(history: History) -> Array:
    """(points, 2): in tension and in compression."""
    return history["cracks"][:, -2:]


def _crack_strain(response: Response) -> Array:
    from ifsim.materials.fixed_crack_kernels import BANDS, OPENED

    return response.history["cracks"][:, OPENED:BANDS].max(axis=1)
