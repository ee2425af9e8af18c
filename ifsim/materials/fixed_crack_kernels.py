"""The fixed smeared crack at one point. Axes, strains and stresses are in the frame of its cracks."""

from math import copysign, exp, sqrt
from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from ifsim.arrays import Array, Indices
from ifsim.machine.compiled import helper, kernel, strictly_inlined
from ifsim.materials.cohesion import Hordijk

AXES, OPENED, BANDS, COMPRESSED, CRUSH_BAND, CRACK_DAMAGE, CRUSH_DAMAGE, COLUMNS = 0, 9, 12, 15, 16, 17, 18, 19
"""The columns of a point's history: three axes, and the largest crack strain and the band along each; the largest
equivalent compressive strain, and its band; the shares of the two strengths that are lost."""
_ROW, _COLUMN = (0, 1, 2, 0, 1, 0), (0, 1, 2, 1, 2, 2)
_END, _TAIL = Hordijk.end, 28 * exp(-6.93)
# Of the strength, what an open crack still carries; of the stiffness, what the preconditioner keeps. Both keep a piece
# that has broken off in its place.
_RESIDUAL, _KEPT = 1e-3, 1e-5
# Of its strength, what EN 1992-1-1 gives a strut with cracks along it. ACI 318's friction of a crack in one casting.
_WEAKEST_STRUT, _FRICTION = 0.6, 1.4
# Over the strain: the step of the differences that give the tangent.
_STEP = 1e-7
# Likewise, the last step of a local iteration. It leaves the square of that.
_CLOSE = 1e-8


class Law(NamedTuple):
    """`compression` has the rows of `Crushing`, with the strength at the strain `peak`. Bands wider than `widest` would
    snap back. `biaxial` and `triaxial` are Lubliner's alpha and gamma; the last two are those of `Interlock`.
    """

    young: float
    poisson: float
    strength: float
    energy: float
    widest: float
    widest_crushing: float
    compression: Array
    peak: float
    biaxial: float
    triaxial: float
    interlock: float
    roughness: float


class Elements(NamedTuple):
    """Each has so many `points`, and a crack takes this `share` of it. In 2D, `around` are the bands out of the plane.

    None cracks below the stress `weakest`.
    """

    coordinates: Array
    nodes: Indices
    points: int
    share: float
    around: Array
    weakest: float
    plane_stress: bool


class Scratch(NamedTuple):
    """`local` is the strain tensor, and then the stress. `secants` are those of the axes, and then of the shears.

    `cracks` has for each axis the values of `_take_crack`, and the step and the slope of its iteration.
    """

    strain: Array
    stress: Array
    history: Array
    local: Array
    opening: Array
    effective: Array
    secants: Array
    cracks: Array


@register_jitable
def _scratch(count: int) -> Scratch:
    strain, stress, opening, effective = np.empty(count), np.empty(count), np.empty(3), np.empty(3)
    return Scratch(
        strain, stress, np.empty(COLUMNS), np.empty((3, 3)), opening, effective, np.empty(6), np.empty((3, 6))
    )


@strictly_inlined
def _hordijk(x: float) -> tuple[float, float]:
    y = x / _END
    if y < 1:
        cubic, decay = 1 + 27 * y**3, exp(-6.93 * y)
        value = cubic * decay - _TAIL * y
        if value > _RESIDUAL:
            return value, ((81 * y**2 - 6.93 * cubic) * decay - _TAIL) / _END
    return _RESIDUAL, 0.0


@strictly_inlined
def _strength(law: Law, band: float) -> float:
    return law.strength * sqrt(law.widest / band) if band > law.widest else law.strength


@strictly_inlined
def _band(elements: Elements, point: int, history: Array, axis: int) -> float:
    element, dimension = point // elements.points, elements.coordinates.shape[1]
    if dimension == 2 and axis == 2:
        return elements.around[element]
    low, high = np.inf, -np.inf
    for node in elements.nodes[element]:
        reach = 0.0
        for i in range(dimension):
            reach += elements.coordinates[node, i] * history[AXES + 3 * axis + i]
        low, high = min(low, reach), max(high, reach)
    return elements.share * (high - low)


@strictly_inlined
def _into_frame(work: Scratch) -> None:
    """The axes that have no crack are turned until no shear is left between them, by Jacobi's method."""
    strain, history, local = work.strain, work.history, work.local
    xx, yy, zz, xy = strain[0], strain[1], strain[2], strain[3] / 2
    yz, xz = (strain[4] / 2, strain[5] / 2) if len(strain) == 6 else (0.0, 0.0)
    for a in range(3):
        x, y, z = history[3 * a], history[3 * a + 1], history[3 * a + 2]
        x, y, z = xx * x + xy * y + xz * z, xy * x + yy * y + yz * z, xz * x + yz * y + zz * z
        for b in range(a + 1):
            local[a, b] = local[b, a] = x * history[3 * b] + y * history[3 * b + 1] + z * history[3 * b + 2]
    size = np.abs(local[0, 0]) + np.abs(local[1, 1]) + np.abs(local[2, 2])
    for _ in range(8 if len(strain) == 6 else 1):
        turned = False
        for c in range(3, len(strain)):
            a, b = _ROW[c], _COLUMN[c]
            if history[OPENED + a] or history[OPENED + b] or abs(local[a, b]) <= 1e-15 * size:
                continue
            turned, other, half = True, 3 - a - b, (local[a, a] - local[b, b]) / 2
            tangent = local[a, b] / (half + copysign(sqrt(half**2 + local[a, b] ** 2), half))
            cos = 1 / sqrt(1 + tangent**2)
            sin, shift = tangent * cos, tangent * local[a, b]
            local[a, a], local[b, b], local[a, b], local[b, a] = local[a, a] + shift, local[b, b] - shift, 0.0, 0.0
            first, second = local[a, other], local[b, other]
            local[a, other] = local[other, a] = cos * first + sin * second
            local[b, other] = local[other, b] = cos * second - sin * first
            for i in range(3):
                first, second = history[3 * a + i], history[3 * b + i]
                history[3 * a + i], history[3 * b + i] = cos * first + sin * second, cos * second - sin * first
        if not turned:
            break


@strictly_inlined
def _opening(law: Law, trial: float, modulus: float, crack: Array, guess: float) -> tuple[float, float]:
    """The strain c at which a `crack` carries trial - modulus c, and its slope in trial."""
    opened, strength, scale, carried = crack[0], crack[1], crack[2], crack[3]
    if trial <= carried + modulus * opened:
        slope = opened / (carried + modulus * opened) * (trial > 0)
        return slope * trial, slope
    strain = max(guess, opened)
    for _ in range(60):
        share, slope = _hordijk(scale * strain)
        slope = 1 / (modulus + strength * scale * slope)
        step = slope * (trial - modulus * strain - strength * share)
        strain = min(max(strain + step, opened), trial / modulus)
        if abs(step) <= _CLOSE * strain:
            break
    return strain, slope


@strictly_inlined
def _take_crack(law: Law, band: float, opened: float, crack: Array) -> None:
    """Its largest strain, its strength, the argument of Hordijk's curve for each strain, and what it still carries."""
    strength = _strength(law, band)
    crack[0], crack[1], crack[2] = opened, strength, band * strength / law.energy
    crack[3] = strength * _hordijk(crack[2] * opened)[0] if opened else strength


@strictly_inlined
def _crack(law: Law, elements: Elements, point: int, work: Scratch) -> None:
    """The crack strains by Newton's method from `work.opening`, and the effective stresses that they leave.

    Each axis is solved for itself, which finds its branch. The step then adds what Poisson's ratio couples.
    """
    history, local, opening, cracks = work.history, work.local, work.opening, work.cracks
    count, twice_shear = 2 if elements.plane_stress else 3, law.young / (1 + law.poisson)
    lame = twice_shear * law.poisson / (1 - (count - 1) * law.poisson)
    volume, size = 0.0, 0.0
    cracks[:] = 0.0
    for a in range(count):
        volume, size = volume + local[a, a], size + abs(local[a, a])
    for _ in range(60):
        elastic = volume - opening[0] - opening[1] - opening[2]
        for a in range(count):
            trial, strain, slope = lame * (elastic + opening[a]) + twice_shear * local[a, a], 0.0, 0.0
            if trial > (0.0 if history[BANDS + a] else elements.weakest):
                if not cracks[a, 1]:
                    band = history[BANDS + a] or _band(elements, point, history, a)
                    _take_crack(law, band, history[OPENED + a], cracks[a])
                strain, slope = _opening(law, trial, lame + twice_shear, cracks[a], opening[a])
            cracks[a, 4], cracks[a, 5] = strain - opening[a], slope
        r, s, t = cracks[0, 4], cracks[1, 4], cracks[2, 4]
        u, v, w = lame * cracks[0, 5], lame * cracks[1, 5], lame * cracks[2, 5]
        determinant = 1 - u * v - v * w - u * w + 2 * u * v * w
        if min(determinant, 1 - u * v, 1 - v * w, 1 - u * w) < 0.1:  # Two cracks snap back together.
            u, v, w, determinant = 0.0, 0.0, 0.0, 1.0
        opening[0] += (r * (1 - v * w) + u * (s * (w - 1) + t * (v - 1))) / determinant
        opening[1] += (s * (1 - u * w) + v * (r * (w - 1) + t * (u - 1))) / determinant
        opening[2] += (t * (1 - u * v) + w * (r * (v - 1) + s * (u - 1))) / determinant
        if abs(r) + abs(s) + abs(t) <= _CLOSE * size:
            break
    elastic, work.effective[2] = volume - opening[0] - opening[1] - opening[2], 0.0
    for a in range(count):
        work.effective[a] = lame * elastic + twice_shear * (local[a, a] - opening[a])
        if opening[a] > history[OPENED + a] and cracks[a, 5]:
            history[OPENED + a] = opening[a]
            history[BANDS + a] = history[BANDS + a] or _band(elements, point, history, a)
            lost = 1 - _hordijk(cracks[a, 2] * opening[a])[0]
            history[CRACK_DAMAGE] = max(history[CRACK_DAMAGE], lost)


@strictly_inlined
def _equivalent(law: Law, effective: Array) -> float:
    """The uniaxial compression that is as near to Lubliner's surface as the compressive part of the stress."""
    a, b, c = max(-effective[0], 0.0), max(-effective[1], 0.0), max(-effective[2], 0.0)
    mises = sqrt(((a - b) ** 2 + (b - c) ** 2 + (a - c) ** 2) / 2)
    return (mises - law.biaxial * (a + b + c) - law.triaxial * min(a, b, c)) / (1 - law.biaxial)


@strictly_inlined
def _crush(law: Law, elements: Elements, point: int, work: Scratch) -> float:
    """The secant of the compressive curve over E. Cracks beside a strut weaken it, after Vecchio and Collins, 1993."""
    history, effective, rows = work.history, work.effective, law.compression
    across = (work.opening[0] + work.opening[1] + work.opening[2]) / law.peak
    weakening = min(max(1 + 0.27 * (across - 0.37), 1.0), 1 / _WEAKEST_STRUT)
    strain = max(history[COMPRESSED], weakening * _equivalent(law, effective) / law.young)
    before = rows[2, 0] / law.young
    if strain <= before:
        return 1.0
    history[COMPRESSED] = strain
    if strain > law.peak and not history[CRUSH_BAND]:
        history[CRUSH_BAND] = min(_band(elements, point, history, effective.argmin()), law.widest_crushing)
    history[CRUSH_DAMAGE], stress = rows[3, -1], rows[2, -1]
    for row in range(1, rows.shape[1]):
        place = rows[0, row] + rows[2, row] / law.young + rows[1, row] / (history[CRUSH_BAND] or law.widest_crushing)
        if strain <= place:
            left = (place - strain) / (place - before)
            stress = rows[2, row] + left * (rows[2, row - 1] - rows[2, row])
            history[CRUSH_DAMAGE] = rows[3, row] + left * (rows[3, row - 1] - rows[3, row])
            break
        before = place
    return stress / (law.young * strain)


@strictly_inlined
def _across(law: Law, work: Scratch, axis: int, slip: float, crushed: float) -> float:
    """The secant shear modulus of the concrete with its crack on this axis, at an engineering strain of size `slip`."""
    sound, opened, band = law.young / (2 + 2 * law.poisson), work.history[OPENED + axis], work.history[BANDS + axis]
    if not opened:
        return sound
    modulus = 1 / (1 / sound + opened * (1 + opened * band / law.roughness) ** 2 / law.interlock)
    return min(modulus + _FRICTION * crushed * max(-work.effective[axis], 0.0) / max(slip, 1e-300), sound)


@helper
def _respond(law: Law, elements: Elements, point: int, old: Array, work: Scratch) -> bool:
    """From `work.strain` to its stress and history. Whether the point is no longer virgin."""
    history, local, secants, stress = work.history, work.local, work.secants, work.stress
    for column in range(COLUMNS):
        history[column] = old[point, column]
    _into_frame(work)
    _crack(law, elements, point, work)
    crushed = _crush(law, elements, point, work)
    for c in range(3, len(stress)):
        a, b = _ROW[c], _COLUMN[c]
        slip = 2 * abs(local[a, b])
        modulus = min(_across(law, work, a, slip, crushed), _across(law, work, b, slip, crushed))
        secants[c] = min(modulus, 1 / ((2 + 2 * law.poisson + 2 * (1 / crushed - 1)) / law.young))
        local[a, b] *= 2 * secants[c]
    for a in range(3):
        effective = work.effective[a]
        local[a, a] = effective if effective > 0 else crushed * effective
        secants[a] = effective / (effective + law.young * work.opening[a]) if effective > 0 else crushed
    for i in range(3):
        x, y, z = history[i], history[3 + i], history[6 + i]
        u = local[0, 0] * x + local[0, 1] * y + local[0, 2] * z
        v = local[0, 1] * x + local[1, 1] * y + local[1, 2] * z
        w = local[0, 2] * x + local[1, 2] * y + local[2, 2] * z
        stress[i], j = u * x + v * y + w * z, (i + 1) % 3
        if 3 + i < len(stress):
            stress[3 + i] = u * history[j] + v * history[3 + j] + w * history[6 + j]
    return history[OPENED] + history[OPENED + 1] + history[OPENED + 2] + history[COMPRESSED] > 0


@strictly_inlined
def _surely_elastic(law: Law, elements: Elements, strain: Array) -> bool:
    """By bounds on the principal stresses, which spare most points the search for their axes."""
    mean, square = (strain[0] + strain[1] + strain[2]) / 3, 0.0
    for c in range(len(strain)):
        square += (strain[c] - mean) ** 2 if c < 3 else strain[c] ** 2 / 2
    centre, radius = law.young / (1 - 2 * law.poisson) * mean, law.young / (1 + law.poisson) * sqrt(2 * square / 3)
    return centre + radius < elements.weakest and radius - centre < law.compression[2, 0]


@strictly_inlined
def _take(work: Scratch, strain: Array, old: Array, point: int) -> None:
    """Its cracks are sought from their largest strains."""
    for a in range(3):
        work.opening[a] = old[point, OPENED + a]
    for c in range(len(work.strain)):
        work.strain[c] = strain[point, c]


@kernel
def update(
    start: int,
    stop: int,
    law: Law,
    elements: Elements,
    strain: Array,
    old: Array,
    new: Array,
    stress: Array,
    active: Array,
) -> None:
    count = strain.shape[1]
    work = _scratch(count)
    for p in range(start, stop):
        _take(work, strain, old, p)
        virgin = old[p, COMPRESSED] + old[p, OPENED] + old[p, OPENED + 1] + old[p, OPENED + 2] == 0
        active[p] = not (virgin and _surely_elastic(law, elements, work.strain)) and _respond(
            law, elements, p, old, work
        )
        for column in range(COLUMNS):
            new[p, column] = work.history[column] if active[p] else old[p, column]
        for c in range(count):
            stress[p, c] = work.stress[c] if active[p] else 0.0


@kernel
def tangents(
    start: int, stop: int, law: Law, elements: Elements, strain: Array, old: Array, points: Indices, out: Array
) -> None:
    """By forward differences, since the axes turn until they crack and all their laws are coupled."""
    count = strain.shape[1]
    work, stress = _scratch(count), np.empty(count)
    for k in range(start, stop):
        p, step = points[k], law.strength / law.young
        _take(work, strain, old, p)
        _respond(law, elements, p, old, work)
        for c in range(count):
            step, stress[c] = max(step, abs(strain[p, c])), work.stress[c]
        for column in range(count):
            if column != 2 or not elements.plane_stress:
                work.strain[column] += _STEP * step
                _respond(law, elements, p, old, work)
                work.strain[column] = strain[p, column]
            for c in range(count):
                out[k, c, column] = (work.stress[c] - stress[c]) / (_STEP * step)
        if elements.plane_stress:
            out[k, :, 2] = 0.0


@kernel
def secants(
    start: int, stop: int, law: Law, elements: Elements, strain: Array, old: Array, points: Indices, out: Array
) -> None:
    """The moduli of an orthotropic body with the secants of the point's axes."""
    count = strain.shape[1]
    work = _scratch(count)
    history, mode, coupled = work.history, np.empty(count), np.empty(count)
    for k in range(start, stop):
        _take(work, strain, old, points[k])
        _respond(law, elements, points[k], old, work)
        out[k], coupled[:], total = 0.0, 0.0, 0.0
        for d in range(count):
            a, b = _ROW[d], _COLUMN[d]
            for c in range(count):
                i, j = _ROW[c], _COLUMN[c]
                mode[c] = history[3 * a + i] * history[3 * b + j] + (d > 2) * history[3 * b + i] * history[3 * a + j]
            if d > 2:
                modulus = max(work.secants[d], _KEPT * law.young)
            elif d == 2 and elements.plane_stress:
                continue
            else:
                share = max(work.secants[d], _KEPT)
                share /= 1 + law.poisson * share
                modulus, total = law.young * share, total + share
                for c in range(count):
                    coupled[c] += share * mode[c]
            for c in range(count):
                for e in range(count):
                    out[k, c, e] += modulus * mode[c] * mode[e]
        for c in range(count):
            for e in range(count):
                out[k, c, e] += law.young * law.poisson / (1 - law.poisson * total) * coupled[c] * coupled[e]


@kernel
def utilisation(start: int, stop: int, law: Law, elements: Elements, strain: Array, old: Array, out: Array) -> None:
    count = strain.shape[1]
    work = _scratch(count)
    twice_shear = law.young / (1 + law.poisson)
    for p in range(start, stop):
        _take(work, strain, old, p)
        for column in range(COLUMNS):
            work.history[column] = old[p, column]
        _into_frame(work)
        pressure, out[p] = law.poisson / (1 - 2 * law.poisson) * (strain[p, 0] + strain[p, 1] + strain[p, 2]), 0.0
        for a in range(3):
            work.effective[a] = twice_shear * (pressure + work.local[a, a])
            out[p] = max(out[p], work.effective[a] / _strength(law, _band(elements, p, work.history, a)))
        out[p] = max(out[p], _equivalent(law, work.effective) / law.compression[2, 0])
