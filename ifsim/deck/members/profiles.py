"""The shapes of a beam's cross-section, as fibres. Simpson's rule has one on each face, and is exact while elastic."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ifsim.arrays import Array
from ifsim.deck.language.kinds import POSITIVE, REAL, Number
from ifsim.deck.language.problems import Mistake
from ifsim.deck.language.schema import Option


class CrossSection(NamedTuple):
    """Rows of a fibre's place along 1 and 2 and its area; the torsion constant; and Abaqus's shear factor."""

    fibres: Array
    torsion: float
    shear_factor: float


def simpson(low: float, high: float, count: int) -> tuple[Array, Array]:
    """At an odd number of points, which is at least `count` and 3."""
    count = max(count, 3) | 1
    weights = np.where(np.arange(count) % 2, 4.0, 2.0)
    weights[[0, -1]] = 1
    return np.linspace(low, high, count), weights * (high - low) / weights.sum()


def _plates(count: int, *plates: tuple[float, float, float, float]) -> Array:
    """Each is its limits along 1 and along 2. Over the whole width or depth there are `count` fibres."""
    table = np.array([plate for plate in plates if plate[1] > plate[0] and plate[3] > plate[2]]).reshape(-1, 2, 2)
    rows, whole = [], np.ptp(table, axis=(0, 2))
    for plate in table:
        (x, across), (y, along) = (
            simpson(low, high, round(count * (high - low) / size)) for (low, high), size in zip(plate, whole)
        )
        rows.append(np.column_stack([np.repeat(x, len(y)), np.tile(y, len(x)), np.outer(across, along).ravel()]))
    return np.vstack(rows)


def _rectangle(count: int, a: float, b: float) -> CrossSection:
    thin, wide = sorted((a, b))
    odd = np.arange(1, 20, 2)
    share = 1 / 3 - 64 / np.pi**5 * thin / wide * (np.tanh(odd * np.pi * wide / (2 * thin)) / odd**5).sum()
    return CrossSection(_plates(count, (-a / 2, a / 2, -b / 2, b / 2)), share * wide * thin**3, 0.85)


def _pipe(count: int, radius: float, wall: float) -> CrossSection:
    if wall > radius:
        raise Mistake(f"a wall of {wall:g} is thicker than the radius, {radius:g}")
    radii, weights = simpson(radius - wall, radius, round(count * wall / (2 * radius)))
    turns = np.exp(2j * np.pi * np.arange(around := 8 if count <= 3 else 24) / around)
    places, areas = np.outer(radii, turns).ravel(), np.repeat(2 * np.pi * radii * weights / around, around)
    fibres = np.column_stack([places.real, places.imag, areas])[areas > 0]
    return CrossSection(fibres, np.pi / 2 * (radius**4 - (radius - wall) ** 4), 0.89 if wall == radius else 0.53)


def _box(count: int, a: float, b: float, right: float, top: float, left: float, bottom: float) -> CrossSection:
    if left + right >= a or top + bottom >= b:
        raise Mistake("the walls of this box leave no hollow")
    low, high, width, depth = bottom - b / 2, b / 2 - top, a - (left + right) / 2, b - (top + bottom) / 2
    flanges = (-a / 2, a / 2, -b / 2, low), (-a / 2, a / 2, high, b / 2)
    fibres = _plates(count, *flanges, (-a / 2, left - a / 2, low, high), (a / 2 - right, a / 2, low, high))
    return CrossSection(
        fibres, 4 * (width * depth) ** 2 / (width / top + width / bottom + depth / left + depth / right), 0.44
    )


def _i(count: int, axis: float, height: float, *sizes: float) -> CrossSection:
    lower, upper, bottom, top, web = sizes
    if bottom + top >= height:
        raise Mistake("the flanges of this section leave no web")
    low, high = bottom - axis, height - top - axis
    flanges = (-lower / 2, lower / 2, -axis, low), (-upper / 2, upper / 2, high, height - axis)
    torsion = (lower * bottom**3 + upper * top**3 + (high - low) * web**3) / 3
    return CrossSection(_plates(count, *flanges, (-web / 2, web / 2, low, high)), torsion, 0.44)


def _general(
    count: int, area: float, i11: float, i12: float, i22: float, torsion: float, *warping: float
) -> CrossSection:
    """Four fibres with its area and its moments. A plane beam may leave out all but the first two values."""
    if any(warping):
        raise Mistake("warping is not supported; leave out the values after J")
    if i12**2 >= i11 * (i22 := i22 or i11):
        raise Mistake("I12 squared must be less than I11 times I22")
    roots = np.linalg.cholesky(2 / area * np.array([[i22, i12], [i12, i11]])).T
    return CrossSection(np.column_stack([np.vstack([roots, -roots]), np.full(4, area / 4)]), torsion, 1.0)


def _required(*names: str) -> list[Option]:
    return [Option(name, POSITIVE, required=True) for name in names]


def _optional(*names: str) -> list[Option]:
    return [Option(name, Number(low=0), default=0.0) for name in names]


SHAPES: dict[str, tuple[list[Option], Callable[..., CrossSection]]] = {
    "rect": (_required("a", "b"), _rectangle),
    "circ": (_required("radius"), lambda count, radius: _pipe(count, radius, radius)),
    "pipe": (_required("radius", "wall"), _pipe),
    "box": (_required("a", "b", "t1", "t2", "t3", "t4"), _box),
    "i": (
        [Option("l", REAL, default=0.0), *_required("h"), *_optional("b1", "b2", "t1", "t2"), *_required("t3")],
        _i,
    ),
    "general": (
        [*_required("A", "I11"), Option("I12", REAL, default=0.0), *_optional("I22", "J", "gamma 0", "gamma W")],
        _general,
    ),
}
