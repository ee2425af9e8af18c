"""The return mapping of concrete damaged plasticity, and its tangent. Each kernel works on points `start` to `stop`.

The deviator of the effective stress only shrinks, so the return has one unknown: t = q_trial / q - 1. It is bracketed
and closed in on, which needs no case for the apex and no sub-steps. Newton's method on t often fails.
"""

from math import sqrt
from typing import Any, NamedTuple

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.machine.compiled import helper, kernel, strictly_inlined

Triple = tuple[float, float, float]
Tensor = tuple[float, float, float, float, float, float]
Bracket = tuple[float, float, float, float]
"""The older end and the function there, then the newer."""
_CLOSE, _MOST = 1e-13, 200


class Law(NamedTuple):
    """`dilation` is tan(psi), and `rounding` is e ft tan(psi).

    The rows of a curve are the knots, the stress, the damage, and what each unit of a band's width adds to the knots.
    """

    shear: float
    bulk: float
    alpha: float
    gamma: float
    dilation: float
    rounding: float
    tension_recovery: float
    compression_recovery: float
    tension: Array
    compression: Array


class _Trial(NamedTuple):
    """The trial effective stress, with its principal deviators in falling order, and the committed kappas.

    `scales` has the band of tension, the share of the tensile strength that it keeps, and the band of compression.
    """

    mean: float
    q: float
    deviators: Triple
    cracked: float
    crushed: float
    scales: Triple


class _End(NamedTuple):
    """Where a return by `t` ends. `excess` is (1 - alpha) F, `swell` the plastic change of volume, `share` is r."""

    t: float
    excess: float
    mean: float
    swell: float
    share: float
    cracked: float
    crushed: float
    tension_damage: float
    compression_damage: float


@strictly_inlined
def _read(curve: Array, kappa: float, band: float, share: float) -> tuple[float, float, float, float]:
    """The effective strength and the damage, and their slopes. A `share` of the stress spends the same energy."""
    low, high, pace, width = 0, curve.shape[1] - 1, band * share, band * share * share
    place = pace * kappa
    if place >= curve[0, high] + width * curve[3, high]:
        return share * curve[1, high] / (1 - curve[2, high]), curve[2, high], 0.0, 0.0
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if place >= curve[0, middle] + width * curve[3, middle] else (low, middle)
    knot = curve[0, low] + width * curve[3, low]
    run, past = 1 / (curve[0, high] + width * curve[3, high] - knot), place - knot
    hardening, growth = (curve[1, high] - curve[1, low]) * run, (curve[2, high] - curve[2, low]) * run
    damage = curve[2, low] + growth * past
    strength = (curve[1, low] + hardening * past) / (1 - damage)
    return share * strength, damage, share * pace * (hardening + strength * growth) / (1 - damage), pace * growth


@strictly_inlined
def _tension(law: Law, scales: Triple, kappa: float) -> tuple[float, float, float, float]:
    return _read(law.tension, kappa, scales[0], scales[1])


@strictly_inlined
def _compression(law: Law, scales: Triple, kappa: float) -> tuple[float, float, float, float]:
    return _read(law.compression, kappa, scales[2], 1.0)


@strictly_inlined
def _scales(table: Array, row: Any) -> Triple:
    return table[row, 0], table[row, 1], table[row, 2]


@strictly_inlined
def _rotation(first: float, second: float, off: float) -> Triple:
    """Cosine, sine and tangent of the Jacobi rotation that removes `off`."""
    if off == 0:
        return 1.0, 0.0, 0.0
    half = (second - first) / 2
    tangent = off / (half + np.copysign(sqrt(half * half + off * off), half))
    cosine = 1 / sqrt(1 + tangent * tangent)
    return cosine, cosine * tangent, tangent


@strictly_inlined
def _principal(tensor: Tensor) -> tuple[Triple, tuple[Triple, Triple, Triple]]:
    """Values in falling order, and their axes. The closed form loses half its digits where two values meet."""
    a, b, c, ab, bc, ac = tensor
    u, v, w = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)
    small = 1e-15 * (abs(a) + abs(b) + abs(c) + abs(ab) + abs(bc) + abs(ac))
    for _ in range(30):
        if not abs(ab) + abs(bc) + abs(ac) > small:
            break
        cos, sin, tan = _rotation(a, b, ab)
        # The axes are also renamed in a cycle, so that one rotation serves all three planes.
        a, b, c, ab, bc, ac = b + tan * ab, c, a - tan * ab, sin * ac + cos * bc, cos * ac - sin * bc, 0.0
        u, v, w = (
            (sin * u[0] + cos * v[0], sin * u[1] + cos * v[1], sin * u[2] + cos * v[2]),
            w,
            (cos * u[0] - sin * v[0], cos * u[1] - sin * v[1], cos * u[2] - sin * v[2]),
        )
    if a < b:
        a, b, u, v = b, a, v, u
    if b < c:
        b, c, v, w = c, b, w, v
    if a < b:
        a, b, u, v = b, a, v, u
    return (a, b, c), (u, v, w)


@strictly_inlined
def _elastic_strain(strain: Array, plastic: Array, p: Any) -> Tensor:
    yz, xz = (strain[p, 4] - plastic[p, 4], strain[p, 5] - plastic[p, 5]) if strain.shape[1] == 6 else (0.0, 0.0)
    xx, yy = strain[p, 0] - plastic[p, 0], strain[p, 1] - plastic[p, 1]
    return xx, yy, strain[p, 2] - plastic[p, 2], strain[p, 3] - plastic[p, 3], yz, xz


@strictly_inlined
def _with_zz(strain: Tensor, zz: float) -> Tensor:
    return strain[0], strain[1], zz, strain[3], strain[4], strain[5]


@strictly_inlined
def _split(law: Law, strain: Tensor) -> tuple[float, float, Tensor]:
    """The mean, q and the deviator of the elastic stress."""
    third, shear = (strain[0] + strain[1] + strain[2]) / 3, law.shear
    xx, yy, zz = 2 * shear * (strain[0] - third), 2 * shear * (strain[1] - third), 2 * shear * (strain[2] - third)
    xy, yz, xz = shear * strain[3], shear * strain[4], shear * strain[5]
    q = sqrt(1.5 * (xx * xx + yy * yy + zz * zz) + 3 * (xy * xy + yz * yz + xz * xz))
    return 3 * law.bulk * third, q, (xx, yy, zz, xy, yz, xz)


@strictly_inlined
def _beta(law: Law, tensile: float, compressive: float) -> float:
    return (1 - law.alpha) * compressive / tensile - (1 + law.alpha)


@helper
def _end(law: Law, trial: _Trial, t: float) -> _End:
    shrink, (first, second, third) = 1 / (1 + t), trial.deviators
    q = trial.q * shrink
    swell = t * sqrt(law.rounding**2 + q * q) * law.dilation / (3 * law.shear)
    mean, slip = trial.mean - law.bulk * swell, t * shrink / (2 * law.shear)
    largest = mean + shrink * first
    size = abs(largest) + abs(mean + shrink * second) + abs(mean + shrink * third)
    share = min(max(0.5 + 1.5 * mean / size, 0.0), 1.0) if largest > 0 else 0.0
    cracked = trial.cracked + share * max(slip * first + swell / 3, 0.0)
    crushed = trial.crushed - (1 - share) * min(slip * third + swell / 3, 0.0)
    tensile, tension_damage, _, _ = _tension(law, trial.scales, cracked)
    compressive, compression_damage, _, _ = _compression(law, trial.scales, crushed)
    corner = _beta(law, tensile, compressive) if largest > 0 else law.gamma
    excess = q + 3 * law.alpha * mean + corner * largest - (1 - law.alpha) * compressive
    return _End(t, excess, mean, swell, share, cracked, crushed, tension_damage, compression_damage)


@strictly_inlined
def _crossing(bracket: Bracket) -> float:
    old, at_old, new, at_new = bracket
    return new - at_new * (new - old) / (at_new - at_old)


@strictly_inlined
def _narrowed(bracket: Bracket, place: float, value: float) -> Bracket:
    """Regula falsi, after Anderson and Björck."""
    old, at_old, new, at_new = bracket
    if (value > 0) != (at_new > 0):
        return new, at_new, place, value
    gain = 1 - value / at_new
    return old, at_old * (gain if gain > 0.05 else 0.5), place, value


@helper
def _trial(law: Law, strain: Tensor, cracked: float, crushed: float, scales: Triple) -> _Trial:
    mean, q, deviator = _split(law, strain)
    return _Trial(mean, q, _principal(deviator)[0], cracked, crushed, scales)


@helper
def _thinned(law: Law, strain: Tensor, t: float) -> Tensor:
    """Plane stress: with the ZZ strain that leaves no ZZ stress after a return by `t`."""
    shrink, sinking = 1 / (1 + t), law.bulk * t * law.dilation / (3 * law.shear)
    for _ in range(50):
        mean, q, deviator = _split(law, strain)
        root = sqrt(law.rounding**2 + (q * shrink) ** 2)
        stress = mean - sinking * root + shrink * deviator[2]
        slope = law.bulk + shrink * law.shear * (4 / 3 - 3 * sinking * shrink * deviator[2] / root)
        strain = _with_zz(strain, strain[2] - stress / max(slope, 1e-2 * law.bulk))
        if not abs(stress) > 1e-8 * (root + abs(mean)):
            break
    return strain


@helper
def _return(
    law: Law, strain: Tensor, plane_stress: bool, cracked: float, crushed: float, scales: Triple
) -> tuple[_End, Tensor]:
    """Where it ends, and the trial strain that it starts from."""
    strain = _thinned(law, strain, 0.0) if plane_stress else strain
    trial = _trial(law, strain, cracked, crushed, scales)
    end, close = _end(law, trial, 0.0), _CLOSE * (trial.q + abs(trial.mean) + law.compression[1, 0])
    if not end.excess > 10 * close:
        return end, strain
    beta = max(_beta(law, _tension(law, scales, cracked)[0], _compression(law, scales, crushed)[0]), 0.0)
    fall = law.bulk * law.dilation * sqrt(law.rounding**2 + trial.q**2) / (3 * law.shear)
    t = end.excess / (trial.q + beta * trial.deviators[0] + (3 * law.alpha + beta) * fall)
    bracket = (0.0, end.excess, 0.0, end.excess)
    for _ in range(_MOST):
        if plane_stress:
            strain = _thinned(law, strain, t)
            trial = _trial(law, strain, cracked, crushed, scales)
        end = _end(law, trial, t)
        if not abs(end.excess) > close or abs(t - bracket[2]) <= 1e-15 * t:
            break
        if bracket[1] > 0 and bracket[3] > 0 and end.excess > 0:
            bracket = (bracket[2], bracket[3], t, end.excess)
            t = min(t + 1.2 * (_crossing(bracket) - t), 4 * t) if end.excess < bracket[1] else 4 * t
        else:
            bracket = _narrowed(bracket, t, end.excess)
            t = _crossing(bracket)
    return end, strain


@strictly_inlined
def _kept(law: Law, end: _End) -> tuple[float, float]:
    """The factors of 1 - d that come from tension and from compression."""
    return (
        1 - (1 - law.compression_recovery * (1 - end.share)) * end.tension_damage,
        1 - (1 - law.tension_recovery * end.share) * end.compression_damage,
    )


@strictly_inlined
def _virgin_load(law: Law, share: float, mean: float, q: float, largest: float) -> float:
    """Over that at which virgin concrete yields."""
    corner = _beta(law, share * law.tension[1, 0], law.compression[1, 0]) if largest > 0 else law.gamma
    return (q + 3 * law.alpha * mean + corner * largest) / ((1 - law.alpha) * law.compression[1, 0])


@kernel
def utilisation(start: int, stop: int, law: Law, scales: Array, strain: Array, out: Array) -> None:
    none, each = np.zeros_like(strain), len(strain) // len(scales)
    for p in range(start, stop):
        mean, q, deviator = _split(law, _elastic_strain(strain, none, p))
        out[p] = max(0.0, _virgin_load(law, scales[p // each, 1], mean, q, mean + _principal(deviator)[0][0]))


@kernel
def update(
    start: int,
    stop: int,
    law: Law,
    plane_stress: bool,
    scales: Array,
    strain: Array,
    before: tuple[Array, Array, Array],
    after: tuple[Array, Array, Array, Array, Array, Array],
    returns: Array,
) -> None:
    """`before` has the plastic strain and both kappas. `after` gets those, both damages, and the combined one.

    `returns` gets t and the ZZ of the trial strain. `scales` are by element or by point.
    """
    plastic, cracked, crushed = before
    each, rising = len(strain) // len(scales), _beta(law, law.tension[1, 0], law.compression[1, 0]) > 0
    for p in range(start, stop):
        elastic = _elastic_strain(strain, plastic, p)
        mean, q, _ = _split(law, elastic)
        # The largest principal stress is at most 2 q / 3 above the mean, which clears most points at once.
        own = _scales(scales, p // each)
        if rising and cracked[p] + crushed[p] == 0 and _virgin_load(law, own[1], mean, q, mean + 2 * q / 3) < 1:
            end = _End(0.0, 0.0, mean, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
        else:
            end, elastic = _return(law, elastic, plane_stress, cracked[p], crushed[p], own)
        slip, third = end.t / (1 + end.t), (elastic[0] + elastic[1] + elastic[2]) / 3
        for c in range(strain.shape[1]):
            after[0][p, c] = plastic[p, c] + (
                slip * (elastic[c] - third) + end.swell / 3 if c < 3 else slip * elastic[c]
            )
        after[1][p], after[2][p] = end.cracked, end.crushed
        after[3][p], after[4][p] = end.tension_damage, end.compression_damage
        in_tension, in_compression = _kept(law, end)
        after[5][p] = 1 - in_tension * in_compression
        returns[p, 0], returns[p, 1] = end.t, elastic[2]


@helper
def _rates(law: Law, trial: _Trial, end: _End, change: Triple, dt: float) -> Triple:
    """For a `change` of the principal trial stresses and one of t: those of the excess, the mean, and 1 - d."""
    t, shrink, s = end.t, 1 / (1 + end.t), trial.deviators
    d_trial_mean, d_shrink = (change[0] + change[1] + change[2]) / 3, -shrink * shrink * dt
    d_trial_q = 1.5 * (s[0] * change[0] + s[1] * change[1] + s[2] * change[2]) / trial.q if trial.q > 0 else 0.0
    q, dq = trial.q * shrink, d_trial_q * shrink + trial.q * d_shrink
    root = sqrt(law.rounding**2 + q * q)
    d_swell = (dt * root + t * q * dq / root) * law.dilation / (3 * law.shear)
    d_mean, size, d_size, d_largest = d_trial_mean - law.bulk * d_swell, 0.0, 0.0, 0.0
    for i in range(3):
        value, d_value = end.mean + shrink * s[i], d_mean + shrink * (change[i] - d_trial_mean) + d_shrink * s[i]
        size, d_size = size + abs(value), d_size + (d_value if value > 0 else -d_value)
        d_largest = d_value if i == 0 else d_largest
    largest, share = end.mean + shrink * s[0], end.share
    d_share = 1.5 * (d_mean - end.mean * d_size / size) / size if largest > 0 else 0.0
    slip, d_slip = t * shrink / (2 * law.shear), -d_shrink / (2 * law.shear)
    opening, d_opening = slip * s[0] + end.swell / 3, d_slip * s[0] + slip * (change[0] - d_trial_mean) + d_swell / 3
    closing, d_closing = slip * s[2] + end.swell / 3, d_slip * s[2] + slip * (change[2] - d_trial_mean) + d_swell / 3
    d_cracked = d_share * opening + share * d_opening if opening > 0 else 0.0
    d_crushed = d_share * closing - (1 - share) * d_closing if closing < 0 else 0.0
    tensile, _, tensile_slope, tension_growth = _tension(law, trial.scales, end.cracked)
    compressive, _, compressive_slope, compression_growth = _compression(law, trial.scales, end.crushed)
    d_excess = dq + 3 * law.alpha * d_mean - (1 - law.alpha) * compressive_slope * d_crushed
    if largest > 0:
        d_ratio = (compressive_slope * d_crushed - compressive / tensile * tensile_slope * d_cracked) / tensile
        d_excess += _beta(law, tensile, compressive) * d_largest + (1 - law.alpha) * d_ratio * largest
    else:
        d_excess += law.gamma * d_largest
    in_tension, in_compression = _kept(law, end)
    closed, opened = law.compression_recovery, law.tension_recovery
    d_tension = -closed * d_share * end.tension_damage - (1 - closed * (1 - share)) * tension_growth * d_cracked
    d_compression = opened * d_share * end.compression_damage - (1 - opened * share) * compression_growth * d_crushed
    return d_excess, d_mean, d_tension * in_compression + in_tension * d_compression


@kernel
def slopes(
    start: int,
    stop: int,
    law: Law,
    plane_stress: bool,
    scales: Array,
    strain: Array,
    before: tuple[Array, Array, Array],
    returns: Array,
    points: Indices,
    out: Array,
) -> None:
    """For `points`, by the strain: the slopes of the effective stress less C and, in one more row, those of 1 - d."""
    plastic, cracked, crushed = before
    each, count, lame = len(strain) // len(scales), strain.shape[1], law.bulk - 2 * law.shear / 3
    by_principal, by_strain = np.empty((3, 3)), np.empty((3, 6))
    for k in range(start, stop):
        p = points[k]
        mean, q, deviator = _split(law, _with_zz(_elastic_strain(strain, plastic, p), returns[p, 1]))
        values, axes = _principal(deviator)
        trial = _Trial(mean, q, values, cracked[p], crushed[p], _scales(scales, p // each))
        end = _end(law, trial, returns[p, 0])
        by_t = _rates(law, trial, end, (0.0, 0.0, 0.0), 1.0)
        for i in range(3):
            excess, d_mean, d_kept = _rates(law, trial, end, (1.0 * (i == 0), 1.0 * (i == 1), 1.0 * (i == 2)), 0.0)
            dt = -excess / by_t[0] if end.t > 0 and by_t[0] != 0 else 0.0
            by_principal[0, i], by_principal[1, i] = dt, d_mean + by_t[1] * dt - 1 / 3
            by_principal[2, i] = d_kept + by_t[2] * dt
        by_strain[:] = 0
        for i in range(3):
            x, y, z = axes[i]
            dyad = (x * x, y * y, z * z, x * y, y * z, x * z)
            for c in range(count):
                for row in range(3):
                    by_strain[row, c] += by_principal[row, i] * (2 * law.shear * dyad[c] + lame * (c < 3))
        shrink = 1 / (1 + end.t)
        for c in range(count):
            for row in range(count):
                deviatoric = (2.0 * (row == c) - 2 / 3) if row < 3 and c < 3 else 1.0 * (row == c)
                out[k, row, c] = (shrink - 1) * law.shear * deviatoric + by_strain[1, c] * (row < 3)
                out[k, row, c] -= shrink * shrink * deviator[row] * by_strain[0, c]
            out[k, count, c] = by_strain[2, c]
        if plane_stress:
            _condense(out[k], lame, law.shear)


@helper
def _condense(slopes: Array, lame: float, shear: float) -> None:
    """Let the ZZ strain follow the others so that its stress stays zero."""
    pivot = slopes[2, 2] + lame + 2 * shear
    pivot = pivot if abs(pivot) > 1e-9 * shear else 1e-9 * shear
    for c in (0, 1, 3, 2):
        follows = (slopes[2, c] + lame * (c < 3) + 2 * shear * (c == 2)) / pivot
        for row in range(5):
            slopes[row, c] -= follows * (slopes[row, 2] + lame * (row < 3) + 2 * shear * (row == 2))
