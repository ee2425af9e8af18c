"""A cohesive crack that is spread over one element: (1 - d) E kappa = stress(opening), with opening = band d kappa.

A quadratic element has one damage, so there too the band is the whole element.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ifsim.arrays import Array
from ifsim.machine.digest import Record, record
from ifsim.materials.cohesive import LEAST_INTEGRITY, Cohesive
from ifsim.materials.equivalent import Rankine
from ifsim.materials.material import Envelope, Remark, Sizes
from ifsim.materials.response import DamageTangent, History, Points, Response, Severity, Source

_EXHAUSTED = 0.01
# The strain at a notch or a crack's tip leans at first. So a band may narrow until it has lost this much strength.
_SETTLED = 0.5


@dataclass(frozen=True)
class CrackBand(Cohesive):
    """Its history has the band's width, which is 0 until it cracks, and the share of the strength that is `lost`."""

    law: ClassVar[str] = "crack band"

    def identity(self) -> Record:
        return self._identity(record("CrackBand", cohesion=self.cohesion.identity()))

    @property
    def full_integration(self) -> bool:
        return False

    def remarks(self, measured: Sizes) -> list[Remark]:
        warning = self.cohesion.too_wide(float(measured().longest.max()), self.elasticity.young)
        return [Remark(warning, 1)] * bool(warning)

    def envelopes(self, size: float) -> tuple[Envelope, Envelope]:
        """It never crushes."""
        young = self.elasticity.young
        return Envelope.of_crack(self.cohesion, young, size), Envelope(np.ones(1), np.full(1, young), np.zeros(1), 0.0)

    def source(self, strain: Array) -> Source | None:
        return None

    def virgin_history(self, count: int, components: int) -> History:
        return {name: np.zeros(count) for name in ("damage", "band", "lost")}

    def _onset(self, bands: Array) -> Array:
        return self.cohesion.strength_in(bands, self.elasticity.young) / self.elasticity.young

    def _driven(self, points: Points, history: History) -> tuple[Source, Array, Array]:
        """The equivalent strain at the points. By unit, its mean, and the band of all that may be cracking."""
        cells = points.cells
        assert cells is not None
        drive = Source(*self.equivalent(cells.half_averaged(points.strain), self.elasticity))
        bands = cells.first(history["band"]).copy()
        mean = cells.norms(drive.value)[0]
        fresh = np.flatnonzero((bands == 0) & (mean > self._onset(np.array(cells.diameter))))
        bands[fresh] = cells.widths(cells.unit * fresh, points.strain)
        return drive, mean, bands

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
        drive, mean, bands = self._driven(points, old)
        units = np.flatnonzero(bands)
        members, bands, kept = cells.points(units), bands[units], 1 - cells.first(old["damage"])[units]
        drive = Source(drive.value[members], drive.gradient[members])
        stretch, onset = self._stretch(cells.half_averaged(points.strain[members], units), drive), self._onset(bands)
        pace = bands * onset * self.elasticity.young / self.cohesion.energy
        (_, by_drive), (across, by_stretch) = (cells.norms(each.value, units) for each in (drive, stretch))
        load, reach = mean[units] / onset, pace * across
        on = np.flatnonzero((kept * load > curve((1 - kept) * reach)[0]) & (kept > 1.01 * LEAST_INTEGRITY))
        if not len(on):
            return self.frozen(points, old)
        load, reach, bands, units, places = load[on], reach[on], bands[on], units[on], cells.points(on)
        integrity = np.maximum(self._integrity(load, reach, kept[on]), LEAST_INTEGRITY)
        stress, slope = curve((1 - integrity) * reach)
        gain = (integrity > LEAST_INTEGRITY) / (load + slope * reach)
        growth = (cells.spread(gain * integrity / onset[on]) * by_drive[places])[:, None] * drive.gradient[places]
        softening = cells.spread(gain * slope * (1 - integrity) * pace[on]) * by_stretch[places]
        growth -= softening[:, None] * stretch.gradient[places]
        early = np.flatnonzero(1 - stress < _SETTLED)
        bands[early] = np.minimum(bands[early], cells.widths(cells.unit * units[early], points.strain))
        active, new = members[places], {name: values.copy() for name, values in old.items()}
        for name, values in (("damage", 1 - integrity), ("band", bands), ("lost", 1 - stress)):
            new[name][active] = cells.spread(values)
        slopes = DamageTangent(active, cells.half_averaged(growth, units), None, shared=cells.quadratic)
        return self._response(points, new, slopes)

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
        return self._severity(before, after, volumes, loss)

    def utilisation(self, response: Response) -> Array:
        _, mean, bands = self._driven(response.given, response.history)
        assert response.given.cells is not None
        return response.given.cells.spread(mean / self._onset(np.maximum(bands, 1e-300)))

    def exhausted(self, response: Response) -> bool:
        last = self.cohesion.softening(np.array([np.inf]))[0][0]
        return bool(response.history["lost"].max() > 1 - last - _EXHAUSTED)
