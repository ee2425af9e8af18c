"""Concrete damaged plasticity, after Lubliner and after Lee and Fenves, as Abaqus has it.

    stress = (1 - d) C (strain - plastic strain)

Plasticity acts on the effective stress. docs/theory.md has the formulas. With a viscosity, the stress takes copies of
the plastic strain and of d that lag behind them.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.machine.digest import Record, record
from ifsim.machine.parallel import run_ranges
from ifsim.materials import uncertainty
from ifsim.materials.concrete_curves import Branch
from ifsim.materials.design import Uncertainty
from ifsim.materials.material import CRUSHED, Envelope, Material, Outputs, Remark, Sizes
from ifsim.materials.quantities import DAMAGE, EQUIVALENT_PLASTIC_STRAIN, PLASTIC_STRAIN, Quantity
from ifsim.materials.response import DamageTangent, History, InelasticTangent, Points, Response, Severity

if TYPE_CHECKING:
    from ifsim.materials.concrete_kernels import Law

SCALARS = {
    "cracking_strain": Quantity("PEEQT", in_cells=True, bounds=(0, np.inf)),
    "crushing_strain": EQUIVALENT_PLASTIC_STRAIN,
    "tension_damage": Quantity("DAMAGET", in_cells=True, bounds=(0, 1), largest="max_tension_damage"),
    "compression_damage": Quantity("DAMAGEC", in_cells=True, bounds=(0, 1), largest="max_compression_damage"),
    "degradation": DAMAGE,
}
_COST = 400
# Over `damage increment`: what a step may dissipate, as a share of the work so far.
DISSIPATED = 0.4
# Crushing leaves a trace of tensile plastic strain, which is no crack. This is over the strain at the strength.
CRACKED = 1e-3
# A crack is reported once it is down to this share of its strength. In C30/37 it is then about 0.01 mm wide.
COUNTED = 0.8
# Or, if its table never falls so far, at this many times the strain at the strength.
_COUNTED_STRAIN = 2.0


@dataclass(frozen=True)
class Concrete(Material):
    """`dilation` is in degrees, `biaxial` is fb0/fc0 and `meridians` is Kc. `length` turns openings into strains."""

    tension: Branch
    compression: Branch
    dilation: float
    eccentricity: float
    biaxial: float
    meridians: float
    viscosity: float = 0.0
    length: float = 1.0

    process: ClassVar[str] = "Cracking or crushing"
    milestone: ClassVar[str] = "cracking"
    plastic: ClassVar[bool] = True
    smooth: ClassVar[bool] = False
    cracks: ClassVar[bool] = True

    def identity(self) -> Record:
        return record(
            "Concrete",
            elasticity=self.elasticity.identity(),
            density=self.density,
            tension=self.tension.identity(),
            compression=self.compression.identity(),
            dilation=self.dilation,
            eccentricity=self.eccentricity,
            biaxial=self.biaxial,
            meridians=self.meridians,
            viscosity=self.viscosity,
            length=self.length,
        )

    def constants(self) -> dict[str, Any]:
        strengths = {"ft": max(self.tension.stress.values), "fc": max(self.compression.stress.values)}
        surface = {"eccentricity": self.eccentricity, "fb0/fc0": self.biaxial, "Kc": self.meridians}
        return super().constants() | strengths | {"dilation": self.dilation, **surface, "viscosity": self.viscosity}

    @property
    def uniaxial(self) -> bool:
        return False

    def envelopes(self, size: float) -> tuple[Envelope, Envelope]:
        return self._envelope(self.tension.in_element(size), size), self._envelope(self.compression, size)

    def _envelope(self, branch: Branch, size: float) -> Envelope:
        plastic, stresses, damage = branch.curve(self.elasticity.young, self.length)
        plastic = plastic / (size if branch.stress.by_opening else 1.0)
        return Envelope(plastic + stresses / (1 - damage) / self.elasticity.young, stresses, plastic, branch.recovery)

    @property
    def in_shear(self) -> Uncertainty:
        return uncertainty.SHEAR_BY_PLASTICITY

    @property
    def relaxation(self) -> float:
        return self.viscosity

    def remarks(self, measured: Sizes) -> list[Remark]:
        sizes = measured().characteristic
        size, young = float(sizes.mean()), self.elasticity.young
        tension, found = self.tension.in_element(size), []
        if tension.first_fall(young, self.length) is not None:
            found.append(Remark(f"on elements of size {size:.4g}, its tension tables make the plastic strain fall", 2))
        if not tension.stress.by_opening:
            low, high = (f"{tension.energy * value:.3g}" for value in (sizes.min(), sizes.max()))
            found.append(
                Remark(
                    f"its softening is given in strain, which on this mesh implies a fracture energy of "
                    f"{tension.energy * size:.3g}" + f" (from {low} to {high}, by element)" * (low != high)
                )
            )
            return found
        opening, stress, damage = tension.curve(young, self.length)
        steepest = -(np.diff(stress / (1 - damage)) / np.diff(opening)).min(initial=0.0)
        if steepest * sizes.max() > young:
            text = f"its largest elements, of size {sizes.max():.4g}, snap back as they crack and spend too much energy"
            found.append(Remark(f"{text}; keep them below {young / steepest:.4g}", 1))
        return found

    def virgin_history(self, count: int, components: int) -> History:
        tensors = ["plastic_strain"] + ["viscous_strain"] * bool(self.viscosity)
        return {name: np.zeros((count, components)) for name in tensors} | {name: np.zeros(count) for name in SCALARS}

    def frozen(self, points: Points, history: History) -> Response:
        strain, plastic = points.strain, history.get("viscous_strain", history["plastic_strain"])
        if points.plane_stress:
            strain = self.elasticity.thinned(strain, plastic)
        return Response(points, strain, strain - plastic, 1 - history["degradation"], history)

    @property
    def surface(self) -> tuple[float, float]:
        """Lubliner's alpha and gamma."""
        return (self.biaxial - 1) / (2 * self.biaxial - 1), 3 * (1 - self.meridians) / (2 * self.meridians - 1)

    @cached_property
    def _law(self) -> Callable[[float], "Law"]:
        """For the mean size of a region's elements."""
        from ifsim.materials.concrete_kernels import Law

        elasticity, slope = self.elasticity, math.tan(math.radians(self.dilation))
        return lru_cache(maxsize=None)(
            lambda size: Law(
                elasticity.shear,
                elasticity.lame + 2 * elasticity.shear / 3,
                *self.surface,
                slope,
                self.eccentricity * self.tension.stress.values[0] * slope,
                float(self.compression.recovery),
                float(self.tension.recovery),
                *self._curves(size),
            )
        )

    def _curves(self, size: float) -> tuple[Array, Array]:
        """Of tension and of compression, as the kernels read them."""
        branches = (self.tension.in_element(size), self.compression)
        tension, compression = (branch.curve(self.elasticity.young, self.length) for branch in branches)
        return np.vstack([tension, 0 * tension[0]]), np.vstack([compression, 0 * compression[0]])

    def _scales(self, points: Points, history: History) -> Array:
        """Likewise, by element or by point."""
        scales = np.ones((len(points.sizes) if self.tension.stress.by_opening else 1, 3))
        scales[:, 0] = points.sizes if self.tension.stress.by_opening else 1.0
        return scales

    def _returned(self, points: Points, old: History, scales: Array) -> tuple[History, Array]:
        """The history without its lag, and what the kernel of the slopes needs."""
        from ifsim.materials.concrete_kernels import update

        count = len(points.strain)
        new, returns = {name: np.empty_like(old[name]) for name in ("plastic_strain", *SCALARS)}, np.empty((count, 2))
        run_ranges(update, count, _COST, *self._arguments(points, old, scales), tuple(new.values()), returns)
        return new, returns

    def _arguments(self, points: Points, old: History, scales: Array) -> tuple[Any, ...]:
        before = (old["plastic_strain"], old["cracking_strain"], old["crushing_strain"])
        return self._law(points.mean_size), points.plane_stress, scales, points.strain, before

    def _updated(self, points: Points, old: History) -> tuple[History, Array, Array]:
        """As `_returned`, with the scales."""
        scales = self._scales(points, old)
        return *self._returned(points, old, scales), scales

    def respond(self, points: Points, committed: Response) -> Response:
        from ifsim.materials import concrete_kernels as kernels

        old, components = committed.history, points.strain.shape[1]
        new, returns, scales = self._updated(points, old)
        shared = self._arguments(points, old, scales)
        changing = returns[:, 0] + new["tension_damage"] + new["compression_damage"] > 0
        pace = 1 / (1 + self.viscosity / points.duration)
        if self.viscosity:
            lag = new["plastic_strain"] - old["viscous_strain"]
            changing |= np.abs(lag) @ np.ones(components) > 0
            new["viscous_strain"] = new["plastic_strain"] - (1 - pace) * lag
            new["degradation"] -= (1 - pace) * (new["degradation"] - old["degradation"])
        response, active = self.frozen(points, new), np.flatnonzero(changing)
        if not len(active):
            return response

        @cache
        def slopes() -> Array:
            out = np.empty((len(active), components + 1, components))
            run_ranges(kernels.slopes, len(active), 4 * _COST, *shared, returns, active, out)
            return out

        def moduli() -> Array:
            effective = response.elastic_strain[active] @ (pace * self.elasticity.matrix(components))
            weakened = (pace * response.integrity[active])[:, None, None] * slopes()[:, :-1]
            return weakened + effective[:, :, None] * slopes()[:, -1:]

        flow = InelasticTangent(active, moduli, integrity_slope=lambda: pace * slopes()[:, -1])
        return Response(
            points, response.strain, response.elastic_strain, response.integrity, new, inelastic_tangent=flow
        )

    def outputs(self) -> Outputs:
        def reader(name: str) -> Callable[[Response], Array]:
            return lambda response: response.history[name]

        named = {"plastic_strain": PLASTIC_STRAIN, **SCALARS}
        return super().outputs() | {quantity: reader(name) for name, quantity in named.items()}

    def toward_milestone(self, response: Response) -> Array:
        given, reached = response.given, response.history["cracking_strain"]
        places, stresses, _, offsets = self._law(given.mean_size).tension
        bands, shares, _ = self._scales(given, response.history).T
        left = COUNTED * np.maximum.accumulate(stresses)
        if (stresses <= left).any():
            row = int((stresses <= left).argmax())
            place, offset = (
                np.interp(left[row], stresses[[row, row - 1]], v[[row, row - 1]]) for v in (places, offsets)
            )
            counted = place / (bands * shares) + offset * shares
        else:
            counted = np.array([_COUNTED_STRAIN * stresses[0] / self.elasticity.young])
        return self.cracked(response) * reached / np.repeat(np.maximum(counted, 1e-30), len(reached) // len(counted))

    def cracked(self, response: Response) -> Array:
        return self._cracked(response.history)

    def _cracked(self, history: History) -> Array:
        return history["cracking_strain"] > CRACKED * self.tension.stress.values[0] / self.elasticity.young

    def crushed(self, response: Response) -> Array:
        places, stresses = self._law(response.given.mean_size).compression[:2]
        top = int(stresses.argmax())
        limit = np.interp(CRUSHED * stresses[top], np.maximum.accumulate(stresses[top] - stresses[top:]), places[top:])
        return response.history["crushing_strain"] > limit

    def soundness(self, response: Response) -> Array:
        return (1 - response.history["tension_damage"]) * (1 - response.history["compression_damage"])

    def _stresses(self, response: Response, points: Indices) -> tuple[Array, Array]:
        elastic = response.elastic_strain[points]
        return elastic, response.integrity[points, None] * (elastic @ self.elasticity.matrix(elastic.shape[1]))

    def dissipation(self, before: Response, after: Response, volumes: Array) -> float:
        """The work by the trapezoidal rule, less what is stored."""
        assert after.inelastic_tangent is not None
        points = after.inelastic_tangent.points
        (old, old_stress), (new, new_stress) = (self._stresses(response, points) for response in (before, after))
        change = after.strain[points] - before.strain[points]
        return float(volumes[points] @ (old_stress * (change + old) + new_stress * (change - new)).sum(axis=1)) / 2

    def dissipation_gradient(self, before: Response, after: Response) -> DamageTangent:
        flow = after.inelastic_tangent
        assert flow is not None and flow.integrity_slope is not None
        (_, old_stress), (new, stress) = (self._stresses(response, flow.points) for response in (before, after))
        stiffness, integrity = self.elasticity.matrix(new.shape[1]), after.integrity[flow.points, None]
        arm = (after.strain[flow.points] - before.strain[flow.points]) / 2 - new
        through_stress = np.einsum("pc,pcd->pd", arm, flow.tangent()) + integrity * (arm @ stiffness)
        energy = (new * (new @ stiffness)).sum(axis=1, keepdims=True) / 2
        return DamageTangent(
            flow.points, (old_stress + stress) / 2 + through_stress + energy * flow.integrity_slope(), None
        )

    def severity(self, before: Response, after: Response, volumes: Array) -> Severity:
        """A single point cracks in a jump, however short the increment, so only the whole body's energy counts."""
        return Severity.of_magnitude(self.dissipation(before, after, volumes) / DISSIPATED)

    def utilisation(self, response: Response) -> Array:
        from ifsim.materials.concrete_kernels import utilisation

        given, found = response.given, np.empty(len(response.strain))
        law, scales = self._law(given.mean_size), self._scales(given, response.history)
        run_ranges(utilisation, len(found), _COST, law, scales, given.strain, found)
        return found

    def progress(self, response: Response) -> Array:
        return response.history["cracking_strain"] + response.history["crushing_strain"]

    def exhausted(self, response: Response) -> bool:
        sizes = response.given.sizes
        law, band = self._law(response.given.mean_size), sizes.min() if self.tension.stress.by_opening else 1.0
        cracked, crushed = (response.history[name].max() for name in ("cracking_strain", "crushing_strain"))
        return bool(band * cracked > law.tension[0, -1] or crushed > law.compression[0, -1])
