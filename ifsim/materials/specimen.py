"""Tests of one square element in plane stress, under stresses of fixed proportions."""

from typing import NamedTuple

import numpy as np

from ifsim.arrays import Array
from ifsim.materials.cells import Cells
from ifsim.materials.material import Material
from ifsim.materials.quantities import DAMAGE
from ifsim.materials.response import Points, Response

_STEPS, _ANGLES = 600, 120
# Over the strain at which the material first changes: how far a test goes at most, and where nothing softens.
_FARTHEST, _HARDENING = 30_000.0, 50.0
_ELASTIC_STRAIN, _SPENT, _FALLEN = 1e-3, 0.011, 0.98


class Curve(NamedTuple):
    strain: Array
    stress: Array
    damage: Array


class Tests(NamedTuple):
    """The `envelope` has the two stresses at each peak. They are NaN for a proportion under which nothing fails."""

    tension: Curve
    compression: Curve
    cycle: Curve
    envelope: Array


class _Specimens:
    """One for each of the `directions` of stress. Each is strained along its direction, and free across it."""

    def __init__(self, material: Material, size: float, directions: Array) -> None:
        self._material, self._size, self._along = material, size, directions
        self._across, self._cells = directions[:, ::-1] * (-1, 1), Cells.squares(len(directions), size)
        self._stiffness = material.elasticity.matrix(4)

    def _points(self, along: Array, across: Array) -> Points:
        strain, poisson = np.zeros((len(along), 4)), self._material.elasticity.poisson
        strain[:, :2] = along[:, None] * self._along + across[:, None] * self._across
        strain[:, 2] = -poisson / (1 - poisson) * (strain[:, 0] + strain[:, 1])
        sizes = np.full(len(along), self._size)
        return Points(strain, True, self._material.source(strain), None, sizes, cells=self._cells)

    @property
    def _contraction(self) -> Array:
        """The elastic strain across, for each unit along."""
        strain = self._along - self._material.elasticity.poisson * self._along[:, ::-1]
        return (strain * self._across).sum(axis=1) / (strain * self._along).sum(axis=1)

    def at_rest(self, along: Array) -> Response:
        points = self._points(along, along * self._contraction)
        return self._material.frozen(points, self._material.virgin_history(len(along), 4))

    def strained(self, path: Array) -> list[Curve]:
        """`path` is (steps, specimens), and starts at 0."""
        response, across, rate = self.at_rest(path[0]), 0 * path[0], self._contraction
        stresses, damages = np.zeros((2, *path.shape))
        for step, change in enumerate(np.diff(path, axis=0), 1):
            response, after = self._balanced(response, path[step], across + rate * change, np.abs(change))
            across, rate = after, (after - across) / np.where(change, change, np.inf)
            stresses[step] = (self._material.stress(response)[:, :2] * self._along).sum(axis=1)
            damages[step] = self._material.outputs()[DAMAGE](response)
        return [Curve(*columns) for columns in zip(path.T, stresses.T, damages.T)]

    def _balanced(self, committed: Response, along: Array, across: Array, reach: Array) -> tuple[Response, Array]:
        """By secants, within a bracket once there is one."""
        low, high, before = np.full(len(along), -np.inf), np.full(len(along), np.inf), None
        young = self._material.elasticity.young
        for _ in range(60):
            response = self._material.respond(self._points(along, across), committed)
            stress = (response.elastic_strain @ self._stiffness)[:, :2] / young
            excess = (stress * self._across).sum(axis=1)
            open_ = np.abs(excess) > 1e-8 * np.abs(stress).max(axis=1) + 1e-15
            if not open_.any():
                break
            low, high = np.where(excess < 0, across, low), np.where(excess > 0, across, high)
            with np.errstate(all="ignore"):
                slope = (excess - before[1]) / (across - before[0]) if before else np.ones(len(along))
                guess = across - np.clip(excess / np.where(slope > 0, slope, 1e-9), -reach, reach)
                guess = np.where((guess > low) & (guess < high), guess, (low + high) / 2)
            before, across = (across, excess), np.where(open_ & np.isfinite(guess), guess, across)
        return response, across


def _peak(curve: Curve) -> int | None:
    """The first one that the stress falls from."""
    fallen = np.flatnonzero(curve.stress < _FALLEN * np.maximum.accumulate(curve.stress))
    return int(curve.stress[: fallen[0]].argmax()) if len(fallen) else None


def _cut(curve: Curve, onset: float) -> Curve:
    """Where it has fallen as far as it will."""
    peak, end = _peak(curve), int(np.searchsorted(curve.strain, _HARDENING * onset))
    if peak is not None:
        after = curve.stress[peak:]
        lowest = after.min() + (_SPENT if after.min() > 1e-4 * after[0] else 1e-3) * after[0] / 10
        end = peak + int(np.argmax(after <= lowest))
    return Curve(*(column[: end + 1] for column in curve))


def _turning_point(curve: Curve, share: float, otherwise: float) -> float:
    """The strain at which it has softened to this `share` of its peak."""
    if (peak := _peak(curve)) is None:
        return otherwise
    return float(
        curve.strain[
            peak
            + np.append(np.flatnonzero(curve.stress[peak:] < share * curve.stress[peak]), len(curve.stress) - peak - 1)[
                0
            ]
        ]
    )


def tested(material: Material, size: float) -> Tests:
    material, angles = material.alone(), 2 * np.pi * np.arange(_ANGLES) / _ANGLES
    directions = np.column_stack([np.cos(angles), np.sin(angles)]).round(15)
    singles = [_Specimens(material, size, direction[None]) for direction in directions]
    rates = np.array([material.utilisation(single.at_rest(np.ones(1))).max() for single in singles])
    fails = rates > 1e-6 * rates.max()
    onsets = 1 / np.where(fails, rates, _HARDENING / _ELASTIC_STRAIN)
    path = np.outer(np.append(0, np.geomspace(1, _FARTHEST, _STEPS)), onsets)
    curves = [_cut(*pair) for pair in zip(_Specimens(material, size, directions).strained(path), onsets)]
    strengths = [curve.stress[_peak(curve) or -1] if fail else np.nan for curve, fail in zip(curves, fails)]
    tension, compression = curves[0], curves[_ANGLES // 2]
    pulled = _turning_point(tension, 0.5, 5 * onsets[0])
    pressed = _turning_point(compression, 0.8, 5 * onsets[_ANGLES // 2] if fails[_ANGLES // 2] else 3 * onsets[0])
    corners = [0, onsets[0], pulled, 0, -pressed, 0, 2 * pulled]
    cycle = np.interp(np.arange(100 * len(corners) - 99) / 100, np.arange(len(corners)), corners)
    pressing = Curve(0 - compression.strain, 0 - compression.stress, compression.damage)
    return Tests(tension, pressing, singles[0].strained(cycle[:, None])[0], np.array(strengths)[:, None] * directions)
