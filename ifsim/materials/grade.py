"""Concrete from its strength class, after the fib Model Code 2010: damaged plasticity, scaled to each element."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ifsim.arrays import Array
from ifsim.machine.digest import Record, record
from ifsim.materials.cells import Cells
from ifsim.materials.cohesion import Cohesion
from ifsim.materials.concrete import Concrete
from ifsim.materials.concrete_curves import Branch, Table
from ifsim.materials.material import CRUSHED, Bifurcation, Envelope, Remark, Sizes
from ifsim.materials.response import History, Points, Response

_ELASTIC_SHARE, MOST_DAMAGE = 0.4, 0.99
_BANDS = ("crack_band", "crush_band")
# By its nodes: the share of a quadratic triangle, tetrahedron or wedge in which a bar's strain gathers. Quadrilaterals
# and bricks soften as a whole.
_GATHERING = {6: 2 / 3, 10: 3 / 4, 15: 13 / 18}


@dataclass(frozen=True)
class Crushing:
    """The `strength` is reached at the total `strain`. Then the stress falls in a line, and spends the `energy`."""

    strength: float
    strain: float
    energy: float

    def identity(self) -> Record:
        return record("Crushing", strength=self.strength, strain=self.strain, energy=self.energy)

    def widest_band(self, young: float) -> float:
        """A wider one would snap back by itself."""
        return 1.98 * young * self.energy / self.strength**2

    def rows(self, young: float) -> Array:
        """The inelastic strain, the shortening of the band, the stress and the damage."""
        k = young * self.strain / self.strength
        half = (k - _ELASTIC_SHARE * (k - 2)) / 2
        ratios = np.linspace(half - (half**2 - _ELASTIC_SHARE) ** 0.5, 1, 17)
        rising = self.strength * (k * ratios - ratios**2) / (1 + (k - 2) * ratios)
        strains = np.append(0, (self.strain * ratios - rising / young)[1:])
        damage = np.linspace(0, MOST_DAMAGE, 4)[1:]
        falling = [
            0 * damage + strains[-1],
            damage * 2 * self.energy / self.strength,
            self.strength * (1 - damage),
            damage,
        ]
        return np.hstack([[strains, 0 * strains, rising, 0 * strains], falling])


def gathering(cells: Cells) -> float:
    return _GATHERING.get(cells.nodes.shape[1], 1.0) if cells.quadratic else 1.0


def cracking_rows(cohesion: Cohesion) -> Array:
    """As those of crushing."""
    curve = cohesion.softening
    fine = np.linspace(0, curve.end, 10_000)
    places = np.interp(1 - MOST_DAMAGE, curve(fine)[0][::-1], fine[::-1]) * np.linspace(0, 1, 41) ** 1.5
    shares = curve(places)[0]
    # With its chords and its floor, the table must still hold the energy where the curve ends.
    places *= (1 - shares[-1] * curve.end) / np.trapezoid(shares - shares[-1], places)
    openings = places * cohesion.energy / cohesion.strength
    return np.array([0 * places, openings, cohesion.strength * shares, np.minimum(1 - shares, MOST_DAMAGE)])


def branches(cohesion: Cohesion, crushing: Crushing, young: float, size: float) -> tuple[Branch, Branch]:
    """As the tables for elements of one `size`."""
    cohesion = replace(cohesion, strength=float(cohesion.strength_in(np.array(size), young)))
    _, openings, stress, damage = map(tuple, cracking_rows(cohesion).tolist())
    tension = Branch(Table(stress, openings, True), Table(damage, openings, True), 1.0)
    rows = crushing.rows(young)
    strains, stress, damage = (tuple(row.tolist()) for row in (rows[0] + rows[1] / size, rows[2], rows[3]))
    return tension, Branch(Table(stress, strains), Table(damage, strains), 0.0)


@dataclass(frozen=True)
class Grade(Concrete):
    """Its history has a band for cracking and one for crushing. Each is 0 until that softening begins."""

    tension: Branch = field(repr=False)
    compression: Branch = field(repr=False)
    cohesion: Cohesion = field(kw_only=True)
    crushing: Crushing = field(kw_only=True)

    def identity(self) -> Record:
        return record(
            "Grade",
            elasticity=self.elasticity.identity(),
            density=self.density,
            cohesion=self.cohesion.identity(),
            crushing=self.crushing.identity(),
            dilation=self.dilation,
        )

    def constants(self) -> dict[str, Any]:
        return super().constants() | {"Gf": self.cohesion.energy, "Gc": self.crushing.energy}

    @property
    def bifurcation(self) -> Bifurcation:
        return Bifurcation.SELDOM

    def remarks(self, measured: Sizes) -> list[Remark]:
        lengths = measured()
        warnings = (
            self.cohesion.too_wide(float(lengths.longest.max()), self.elasticity.young),
            "a crack takes an uncertain part of a quadratic element, so its energy may be off by half. Linear "
            "elements are surer, and so is *Cracking" * lengths.quadratic,
        )
        return [Remark(warning, 1) for warning in warnings if warning]

    def envelopes(self, size: float) -> tuple[Envelope, Envelope]:
        young = self.elasticity.young
        crushing = branches(self.cohesion, self.crushing, young, min(size, self.crushing.widest_band(young)))[1]
        return Envelope.of_crack(self.cohesion, young, size), self._envelope(crushing, size)

    def virgin_history(self, count: int, components: int) -> History:
        return super().virgin_history(count, components) | {name: np.zeros(count) for name in _BANDS}

    def _curves(self, size: float) -> tuple[Array, Array]:
        young = self.elasticity.young
        tension, compression = (
            np.array([openings, stress, damage, strains - damage / (1 - damage) * stress / young])
            for strains, openings, stress, damage in (cracking_rows(self.cohesion), self.crushing.rows(young))
        )
        return tension, compression

    def _scales(self, points: Points, history: History) -> Array:
        """A band that is not known yet is taken as the widest, which is the weakest."""
        assert points.cells is not None
        return self._scales_of(*(np.where(history[name], history[name], points.cells.diameter) for name in _BANDS))

    def _scales_of(self, cracking: Array, crushing: Array) -> Array:
        young = self.elasticity.young
        share = self.cohesion.strength_in(cracking, young) / self.cohesion.strength
        return np.column_stack([cracking, share, np.minimum(crushing, self.crushing.widest_band(young))])

    def _updated(self, points: Points, old: History) -> tuple[History, Array, Array]:
        """Points that soften with no band yet take it from their element's strain, and are returned again."""
        new, returns, scales = super()._updated(points, old)
        cells, bands = points.cells, {name: old[name] for name in _BANDS}
        assert cells is not None
        opening = (old["crack_band"] == 0) & (new["cracking_strain"] > 0)
        fresh = np.flatnonzero(opening | ((old["crush_band"] == 0) & (new["compression_damage"] > 0)))
        if not len(fresh):
            return new | bands, returns, scales
        before = {name: values[fresh] for name, values in old.items()}
        share = gathering(cells)
        widths = [
            np.where(before[name], before[name], share * cells.widths(fresh, points.strain, name == "crush_band"))
            for name in _BANDS
        ]
        scales[fresh] = self._scales_of(*widths)
        again, returns[fresh] = self._returned(points._replace(strain=points.strain[fresh]), before, scales[fresh])
        for name, values in again.items():
            new[name][fresh] = values
        for name, width, begun in zip(_BANDS, widths, (self._cracked(again), again["compression_damage"] > 0)):
            bands[name] = old[name].copy()
            bands[name][fresh[begun]] = width[begun]
        return new | bands, returns, scales

    def crushed(self, response: Response) -> Array:
        return response.history["compression_damage"] > CRUSHED

    def exhausted(self, response: Response) -> bool:
        return any(response.history[f"{name}_damage"].max() > MOST_DAMAGE - 1e-6 for name in ("tension", "compression"))
