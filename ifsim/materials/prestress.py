"""The stress that friction and draw-in leave in a tendon, after EN 1992-1-1, 5.10.5."""

from typing import NamedTuple

import numpy as np

from ifsim.arrays import Array


class Jacking(NamedTuple):
    """`wobble` is an angle for each length. `ends` says whether the start and the end are jacked."""

    stress: float
    friction: float
    wobble: float
    draw_in: float
    ends: tuple[bool, bool]

    def stresses(self, lengths: Array, angles: Array, young: float) -> Array:
        """In the middle of straight pieces with these `lengths`, and these `angles` between them."""
        turns = np.append(0, np.cumsum(angles)) + self.wobble * (np.cumsum(lengths) - lengths / 2)
        whole, area = angles.sum() + self.wobble * lengths.sum(), young * self.draw_in
        from_start, from_end = (self.stress * np.exp(-self.friction * each) for each in (turns, whole - turns))
        if not all(self.ends):
            return _drawn_in(from_start if self.ends[0] else from_end, lengths, area)
        jacked, first = np.maximum(from_start, from_end), from_start > from_end
        if first.any() and not first.all():
            apart = np.concatenate([_drawn_in(jacked[half], lengths[half], area) for half in (first, ~first)])
            if all((apart == jacked)[half].any() for half in (first, ~first)):
                return apart
        # The two slips meet, so they act as one.
        return _drawn_in(jacked, lengths, 2 * area)


def _drawn_in(stresses: Array, lengths: Array, area: float) -> Array:
    """Mirrored about the level at which the `area` lies between the two curves."""
    order = np.argsort(-stresses, kind="stable")
    reached, sums = np.cumsum(lengths[order]), np.cumsum((stresses * lengths)[order])
    level = ((sums - area / 2) / reached).max()
    return np.minimum(stresses, 2 * level - stresses) if area else stresses
