"""When the mesh must be refined, and where."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ifsim.arrays import Array, Indices
from ifsim.fem.domain import Domain
from ifsim.fem.indicators import damaged_points, error_shares, utilisations, virgin_elements
from ifsim.fem.state import State
from ifsim.mesh.refinement_tree import RefinementTree
from ifsim.model.halving import halved, too_long, with_bars_halved
from ifsim.solvers.equilibrium.stepper import Stepper


class _Margins(NamedTuple):
    """From the front of the damage, in fine elements.

    None within `clear` may be coarse. A batch reaches `around` on all sides, and `ahead` where the body is strained.
    """

    clear: float
    around: float
    ahead: float


# In 3D, each layer costs far more than another batch does.
_MARGINS = {2: _Margins(1.0, 4.0, 20.0), 3: _Margins(0.7, 2.0, 8.0)}
# Utilisations: of a point that may crack soon, and of one at the front.
_STRAINED, _AT_FRONT = 0.7, 0.95
# Of the body's energy: the error that coarse elements may leave in all, and by dimension that which is worth a halving.
_ERROR, _WORTHWHILE = 4e-3, {2: 1e-5, 3: 1e-4}
# So many breakpoints of an amplitude are tried for the load that does the most damage.
_BREAKPOINTS = 4


class Refiner:
    """For one mesh. Each method gives a finer one, or None if this one serves."""

    def __init__(self, domain: Domain) -> None:
        assert domain.model.refinement is not None
        self._domain, self._plan, self._tree = domain, domain.model.refinement, domain.model.refinement.tree
        self._margins = _MARGINS[domain.mesh.dimension]
        self._cracks = np.zeros(self._tree.roots.element_count, dtype=bool)
        self._owners = np.empty(domain.point_count, dtype=int)
        for region in domain.regions:
            self._owners[region.points] = np.repeat(region.elements, len(region.functions))
            self._cracks[self._tree.root_of[region.elements]] = region.material.cracks
        self._coarse, self._cleared = self._coarse_in(self._tree), np.zeros(domain.point_count, dtype=bool)
        self._fringe = KDTree(domain.mesh.coordinates[domain.mesh.nodes_of(np.flatnonzero(self._coarse))])
        self._size = float(self._plan.sizes[self._cracks].min(initial=np.inf))

    def _coarse_in(self, tree: RefinementTree) -> Indices:
        return too_long(tree, self._plan.sizes) & self._cracks[tree.root_of]

    def _near(self, places: KDTree, points: Indices, reach: float) -> Indices:
        distances, _ = places.query(self._domain.positions[points], distance_upper_bound=reach * self._size)
        return points[np.isfinite(distances)]

    def before_step(self, stepper: Stepper) -> RefinementTree | None:
        """For a virgin body that the step will damage, by its elastic response. The curve then has no kink at first."""
        committed, plan = stepper.state, stepper.step.incrementation
        if stepper.progress.increment or not committed.virgin:
            return None
        times = [*stepper.loading.breakpoints[:_BREAKPOINTS], plan.period]
        states = (stepper.elastic_trial(time, 0.0) for time in times)
        elastic = max(states, key=lambda state: utilisations(state).max())
        strained = utilisations(elastic)
        # A coarse mesh blunts a notch, so a load that falls short on it may yet do damage.
        if not strained.max() > (0.0 if plan.path else _STRAINED / 2):
            return None
        strained /= max(strained.max(), 0.0 if plan.path else 1.0)
        front = self._domain.positions[strained > _AT_FRONT]
        return self.around(committed, front, strained, self._too_stiff(elastic))

    def _too_stiff(self, elastic: State) -> Indices:
        """Mask of the elements whose error would show in the curve, though they may never crack."""
        errors = error_shares(elastic) * too_long(self._tree, self._plan.sizes)
        rising = np.sort(errors)
        tolerated = rising[np.cumsum(rising) <= _ERROR].max(initial=0.0)
        return errors > max((1 + 1e-6) * tolerated, _WORTHWHILE[self._domain.mesh.dimension])

    def ahead_of(self, committed: State) -> RefinementTree | None:
        """If the damage has come near to coarse elements."""
        damaged = damaged_points(committed)
        fresh, self._cleared = np.flatnonzero(damaged & ~self._cleared), damaged
        if not len(near := self._near(self._fringe, fresh, self._margins.clear)):
            return None
        strained = utilisations(committed)
        following = self._near(self._fringe, np.flatnonzero(damaged & (strained > _AT_FRONT)), self._margins.around)
        return self.around(committed, self._domain.positions[np.union1d(near, following)], strained)

    def overrun(self, committed: State, trial: State) -> RefinementTree | None:
        """If `trial` has damaged a coarse element."""
        damaged = damaged_points(trial)
        if not self._coarse[self._owners[damaged]].any():
            return None
        front = damaged & ~damaged_points(committed)
        reached = np.bincount(self._owners[front], minlength=len(self._coarse)) > 0
        return self.around(committed, self._domain.positions[front], utilisations(trial), reached)

    def around(
        self, committed: State, front: Array, strained: Array | float = 0.0, once: Indices | bool = False
    ) -> RefinementTree | None:
        """Near the places of the `front`. `strained` is the utilisation; the mask `once` is halved at least once."""
        start, unrefined, virgin = self._tree, self._plan.unrefined, virgin_elements(committed)
        at_front = KDTree(front)
        hot = self._near(at_front, np.flatnonzero((strained > _STRAINED) & virgin[self._owners]), self._margins.ahead)
        ahead, tree = KDTree(self._domain.positions[hot]), start
        virgin[: start.mesh.solid_count] &= ~unrefined.embedded_solids[start.root_of[: start.mesh.solid_count]]
        while True:
            parents = tree.descent(start)
            halvable = too_long(tree, self._plan.sizes) & virgin[parents]
            marked = halvable & (once if tree is start else False)
            coarse = np.flatnonzero(self._coarse_in(tree) & halvable)
            centres, radii = tree.mesh.centres[coarse], tree.longest_edges[coarse] / 2
            marked[coarse] |= at_front.query(centres)[0] < radii + self._margins.around * self._size
            # A point stands for its share of the element that it was in.
            marked[coarse] |= ahead.query(centres)[0] < radii + start.longest_edges[parents[coarse]] / 4
            finer = halved(unrefined, tree, marked, halvable, virgin[parents])
            if finer is tree:
                return None if tree is start else with_bars_halved(unrefined, tree)
            tree = finer
