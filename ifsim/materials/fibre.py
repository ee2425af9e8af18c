"""Concrete in a fibre of a beam: damaged plasticity under a uniaxial stress, on the envelopes of any concrete.

A point remembers how far it has gone along each envelope. Below that, it unloads towards its plastic strain.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.machine.digest import Record, record
from ifsim.materials.concrete import COUNTED, CRACKED, DISSIPATED, SCALARS
from ifsim.materials.material import CRUSHED, Envelope, Material, Outputs, Remark, Sizes
from ifsim.materials.response import DamageTangent, History, InelasticTangent, Points, Response, Severity

_REACHED = ("stretched", "shortened")
# Of the strength: what a crack keeps, so that its stiffness stays above zero.
_FLOOR = 1e-3
# Elements whose lengths differ by less than this share have the same envelopes.
_ALIKE = 0.01
_REMEMBERED = 32


class _Curve(NamedTuple):
    """An envelope from the origin on, with its `slopes` after each row and the energy that is `spent` up to it."""

    strains: Array
    stresses: Array
    plastic: Array
    slopes: Array
    spent: Array
    recovery: float

    @staticmethod
    def of(envelope: Envelope) -> "_Curve":
        """It never snaps back, and after its last row it flows or opens as it did before."""
        stresses = np.maximum(envelope.stresses, _FLOOR * envelope.stresses[0])
        ramp = 1e-3 * envelope.strains[0] * np.arange(len(stresses))
        strains, plastic = np.maximum.accumulate(envelope.strains - ramp) + ramp, envelope.plastic
        columns = [(strains, strains[-1] + 1e3), (stresses, stresses[-1]), (plastic, plastic[-1] + 1e3 * plastic.any())]
        strains, stresses, plastic = (np.concatenate([[0], values, [last]]) for values, last in columns)
        work = np.append(0, np.cumsum(np.diff(strains) * (stresses[1:] + stresses[:-1]) / 2))
        slopes, spent = np.append(np.diff(stresses) / np.diff(strains), 0), work - stresses * (strains - plastic) / 2
        return _Curve(strains, stresses, plastic, slopes, spent, envelope.recovery)

    def at(self, reached: Array) -> Array:
        """The rows of `_Values`."""
        reached, top = np.maximum(reached, self.strains[1] * (1 - 1e-12)), self.stresses.argmax()
        stress, plastic = (np.interp(reached, self.strains, values) for values in (self.stresses, self.plastic))
        row = np.searchsorted(self.strains, reached, "right").clip(1, len(self.strains) - 1) - 1
        lost = (reached > self.strains[top]) * (1 - stress / self.stresses[top])
        pace = (np.diff(self.spent) / np.diff(self.strains))[row]
        spent = self.spent[row] + pace * (reached - self.strains[row])
        return np.array([reached, stress / (reached - plastic), plastic, self.slopes[row], lost, spent, pace])


class _Values(NamedTuple):
    """Each is (2, points), in tension and in compression. Beyond its `limit` a point is on its envelope."""

    limit: Array
    modulus: Array
    plastic: Array
    slope: Array
    lost: Array
    spent: Array
    pace: Array


@dataclass(frozen=True)
class ConcreteFibre(Material):
    concrete: Material = field(repr=False)

    process: ClassVar[str] = "Cracking or crushing"
    milestone: ClassVar[str] = "cracking"
    smooth: ClassVar[bool] = False
    cracks: ClassVar[bool] = True

    @staticmethod
    def of(concrete: Material) -> "ConcreteFibre":
        shared = {name: getattr(concrete, name) for name in ("sources", "grade", "thermal", "long_term", "damping")}
        return ConcreteFibre(concrete.name, concrete.elasticity, concrete.density, concrete, **shared)

    def identity(self) -> Record:
        return record("ConcreteFibre", concrete=self.concrete.identity())

    def constants(self) -> dict[str, Any]:
        return self.concrete.constants()

    def remarks(self, measured: Sizes) -> list[Remark]:
        return self.concrete.remarks(lambda: measured()._replace(longest=measured().characteristic, quadratic=False))

    def virgin_history(self, count: int, components: int) -> History:
        return {name: np.zeros(count) for name in _REACHED}

    @cached_property
    def _groups(self) -> Callable[[bytes, int], list[tuple[Indices, list[_Curve]]]]:
        """The points of each length, with their curves."""

        @lru_cache(maxsize=64)
        def groups(sizes: bytes, count: int) -> list[tuple[Indices, list[_Curve]]]:
            lengths = np.repeat(np.frombuffer(sizes), count // len(np.frombuffer(sizes)))
            classes, found = np.rint(np.log(lengths) / _ALIKE), []
            for points in (np.flatnonzero(classes == each) for each in np.unique(classes)):
                found.append((points, list(map(_Curve.of, self.concrete.envelopes(lengths[points].mean()) or ()))))
            return found

        return groups

    @cached_property
    def _latest(self) -> deque[tuple[Array, _Values]]:
        """A history is asked for its values many times, and is known by its first array."""
        return deque(maxlen=_REMEMBERED)

    def _values(self, points: Points, history: History) -> _Values:
        known = next((each for each in tuple(self._latest) if each[0] is history[_REACHED[0]]), None)
        known = known or (history[_REACHED[0]], self._looked_up(points, history))
        self._latest.appendleft(known)
        return known[1]

    def _looked_up(self, points: Points, history: History) -> _Values:
        table = np.empty((len(_Values._fields), 2, count := len(points.strain)))
        for rows, curves in self._groups(points.sizes.tobytes(), count):
            for side, (curve, name) in enumerate(zip(curves, _REACHED)):
                table[:, side, rows] = curve.at(history[name][rows])
        return _Values(*table)

    def _of(self, response: Response) -> _Values:
        return self._values(response.given, response.history)

    def _factors(self, points: Points, values: _Values) -> Array:
        """On each side: what the damage of the other leaves."""
        recoveries = [curve.recovery for curve in self._groups(points.sizes.tobytes(), len(points.strain))[0][1]]
        return (1 - (1 - np.array(recoveries))[:, None] * (1 - values.modulus / self.elasticity.young))[::-1]

    def _response(self, points: Points, history: History, values: _Values) -> Response:
        elastic = points.strain - (values.plastic[0] - values.plastic[1])[:, None]
        tension, compression = np.minimum(self._factors(points, values) * values.modulus / self.elasticity.young, 1)
        return Response(points, points.strain, elastic, np.where(elastic[:, 0] > 0, tension, compression), history)

    def frozen(self, points: Points, history: History) -> Response:
        return self._response(points, history, self._values(points, history))

    def _reach(self, points: Points, values: _Values) -> Array:
        """Where the strain stands on each envelope."""
        return points.strain[:, 0] * [[1], [-1]] + values.plastic[::-1]

    def respond(self, points: Points, committed: Response) -> Response:
        history, values = committed.history, self._values(points, committed.history)
        loading = (reach := self._reach(points, values)) > values.limit * (1 + 1e-10)
        if loading.any():
            history = {name: np.where(on, far, history[name]) for name, on, far in zip(_REACHED, loading, reach)}
            values = self._values(points, history)
        response = self._response(points, history, values)
        if not len(active := np.flatnonzero(history["stretched"] + history["shortened"])):
            return response
        added = (loading * self._factors(points, values) * (values.slope - values.modulus)).sum(axis=0)[active]
        flow = InelasticTangent(active, lambda: added[:, None, None])
        return Response(points, points.strain, response.elastic_strain, response.integrity, history, None, flow)

    def _damage(self, response: Response) -> Array:
        return np.maximum(1 - self._of(response).modulus / self.elasticity.young, 0) * self._changed(response)

    def _changed(self, response: Response) -> Array:
        return np.array([response.history[name] > 0 for name in _REACHED])

    def _inelastic(self, response: Response) -> Array:
        values = self._of(response)
        elastic = values.modulus * (values.limit - values.plastic) / self.elasticity.young
        return np.maximum(values.limit - elastic, 0) * self._changed(response)

    def outputs(self) -> Outputs:
        return super().outputs() | {
            SCALARS["cracking_strain"]: lambda response: self._inelastic(response)[0],
            SCALARS["crushing_strain"]: lambda response: self._inelastic(response)[1],
            SCALARS["tension_damage"]: lambda response: self._damage(response)[0],
            SCALARS["compression_damage"]: lambda response: self._damage(response)[1],
            SCALARS["degradation"]: lambda response: 1 - response.integrity,
        }

    def toward_milestone(self, response: Response) -> Array:
        return self.cracked(response) * self._of(response).lost[0] / (1 - COUNTED)

    def cracked(self, response: Response) -> Array:
        return self._inelastic(response)[0] > CRACKED * response.history["stretched"]

    def crushed(self, response: Response) -> Array:
        return self._of(response).lost[1] > CRUSHED

    def soundness(self, response: Response) -> Array:
        return (1 - self._damage(response)).prod(axis=0)

    def dissipation(self, before: Response, after: Response, volumes: Array) -> float:
        return float(volumes @ (self._of(after).spent - self._of(before).spent).sum(axis=0))

    def dissipation_gradient(self, before: Response, after: Response) -> DamageTangent:
        grown = np.array([after.history[name] > before.history[name] for name in _REACHED])
        slopes = np.subtract(*grown * self._of(after).pace)
        return DamageTangent(np.arange(len(slopes)), slopes[:, None], None)

    def severity(self, before: Response, after: Response, volumes: Array) -> Severity:
        return Severity.of_magnitude(self.dissipation(before, after, volumes) / DISSIPATED)

    def utilisation(self, response: Response) -> Array:
        virgin = self._values(response.given, self.virgin_history(len(response.strain), 1))
        return (self._reach(response.given, virgin) / virgin.limit).max(axis=0)

    def progress(self, response: Response) -> Array:
        return response.history["stretched"] + response.history["shortened"]

    def exhausted(self, response: Response) -> bool:
        return bool(self._of(response).lost.max() > 0.98)
