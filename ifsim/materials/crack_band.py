"""A cohesive crack that is spread over one element: (1 - d) E kappa = stress(opening), with opening = band d kappa.

In a quadratic element the damage follows the mean strain, so there too the band is the whole element.
"""

from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from ifsim.arrays import Array
from ifsim.machine.digest import Record, record
from ifsim.materials.cohesion import Cohesion
from ifsim.materials.equivalent import Rankine
from ifsim.materials.material import Remark, Sizes
from ifsim.materials.response import Growth, History, Points, Response, Severity, Source
from ifsim.materials.weakening import Weakening

LEAST_INTEGRITY = 1e-9
"""What an open crack keeps of its stiffness, so that the parts beside it stay in place."""
_EXHAUSTED = 0.01
# The strain at a notch or a crack's tip leans at first. So a band may narrow until it has lost this much strength.
_SETTLED = 0.5


@dataclass(frozen=True)
class CrackBand(Weakening):
    """Its history has the band's width, which is 0 until it cracks, and the share of the strength that is `lost`."""

    cohesion: Cohesion = field(kw_only=True)

    process: ClassVar[str] = "Cracking"

    def identity(self) -> Record:
        return self._identity(record("CrackBand", cohesion=self.cohesion.identity()))

    def constants(self) -> dict[str, Any]:
        return super().constants() | {"law": "crack band", **self.cohesion.constants(), "strain": self.equivalent.name}

    @property
    def full_integration(self) -> bool:
        return False

    @property
    def competition(self) -> int:
        return 2

    @property
    def threshold(self) -> float:
        return self.cohesion.strength / self.elasticity.young

    def remarks(self, measured: Sizes) -> list[Remark]:
        warning = self.cohesion.too_wide(float(measured().longest.max()), self.elasticity.young)
        return [Remark(warning, 1)] * bool(warning)

    def source(self, strain: Array) -> Source | None:
        return None

    def virgin_history(self, count: int, components: int) -> History:
        return {name: np.zeros(count) for name in ("damage", "band", "lost")}

    def _onset(self, bands: Array) -> Array:
        return self.cohesion.strength_in(bands, self.elasticity.young) / self.elasticity.young

    def _driven(self, points: Points, history: History) -> tuple[Array, Source, Array]:
        """By unit: the strain, its equivalent one, and the band of all that may be cracking."""
        cells = points.cells
        assert cells is not None
        strain = cells.means(points.strain) if cells.quadratic else points.strain
        drive, bands = Source(*self.equivalent(strain, self.elasticity)), cells.first(history["band"]).copy()
        fresh = np.flatnonzero((bands == 0) & (drive.value > self._onset(np.array(cells.diameter))))
        bands[fresh] = cells.widths(fresh, points.strain)
        return strain, drive, bands

    def _stretch(self, strain: Array, drive: Source) -> Source:
        """The strain across the crack. Rankine's overstates it in a band that its neighbours restrain."""
        if not isinstance(self.equivalent, Rankine):
            return drive
        young, lame, twice_shear = self.elasticity.young, self.elasticity.lame, 2 * self.elasticity.shear
        largest = (young * drive.value - lame * strain[:, :3].sum(axis=1)) / twice_shear
        gradient = (young * drive.gradient - lame * (np.arange(strain.shape[1]) < 3)) / twice_shear
        held = (largest < drive.value) & (largest > 0)
        return Source(np.where(held, largest, drive.value), np.where(held[:, None], gradient, drive.gradient))

    def respond(self, points: Points, committed: Response) -> Response:
        cells, old, curve = points.cells, committed.history, self.cohesion.softening
        assert cells is not None
        strain, drive, bands = self._driven(points, old)
        chosen = np.flatnonzero(bands)
        drive, bands = Source(drive.value[chosen], drive.gradient[chosen]), bands[chosen]
        stretch, onset, kept = self._stretch(strain[chosen], drive), self._onset(bands), cells.first(old["damage"])
        pace, kept = bands * onset * self.elasticity.young / self.cohesion.energy, 1 - kept[chosen]
        load, reach = drive.value / onset, pace * stretch.value
        on = (kept * load > curve((1 - kept) * reach)[0]) & (kept > 1.01 * LEAST_INTEGRITY)
        if not on.any():
            return self.frozen(points, old)
        load, reach = load[on], reach[on]
        integrity = np.maximum(self._integrity(load, reach, kept[on]), LEAST_INTEGRITY)
        stress, slope = curve((1 - integrity) * reach)
        growth = (integrity / onset[on])[:, None] * drive.gradient[on]
        growth -= (slope * (1 - integrity) * pace[on])[:, None] * stretch.gradient[on]
        growth *= ((integrity > LEAST_INTEGRITY) / (load + slope * reach))[:, None]
        active, new = cells.points(chosen[on]), {name: values.copy() for name, values in old.items()}
        bands, early = bands[on], np.flatnonzero(1 - stress < _SETTLED)
        bands[early] = np.minimum(bands[early], cells.widths(chosen[on][early], points.strain))
        for name, values in (("damage", 1 - integrity), ("band", bands), ("lost", 1 - stress)):
            new[name][active] = cells.spread(values)
        shared = Growth(active, cells.spread(growth), None, shared=cells.quadratic)
        return Response(points, points.strain, points.strain, 1 - new["damage"], new, shared)

    def _integrity(self, load: Array, reach: Array, high: Array) -> Array:
        """The root of integrity load = softening((1 - integrity) reach) below `high`, by a bracketed Newton."""
        integrity = low = np.zeros(len(load))
        for _ in range(60):
            stress, slope = self.cohesion.softening((1 - integrity) * reach)
            excess = integrity * load - stress
            if not (np.abs(excess) > 1e-14).any():
                break
            low, high = np.where(excess <= 0, integrity, low), np.where(excess > 0, integrity, high)
            integrity = integrity - excess / (load + slope * reach)
            integrity = np.where((integrity >= low) & (integrity <= high), integrity, (low + high) / 2)
        return integrity

    def severity(self, before: Response, after: Response, volumes: Array) -> Severity:
        """A narrow band loses most of its stiffness at once, which means little. So its loss of strength counts."""
        loss = float((after.history["lost"] - before.history["lost"]).max())
        return Severity(loss / 0.7, self.spent(before, after, volumes) / 0.4, loss)

    def utilisation(self, response: Response) -> float:
        _, drive, bands = self._driven(response.given, response.history)
        return float((drive.value / self._onset(np.maximum(bands, 1e-300))).max())

    def exhausted(self, response: Response) -> bool:
        last = self.cohesion.softening(np.array([np.inf]))[0][0]
        return bool(response.history["lost"].max() > 1 - last - _EXHAUSTED)
