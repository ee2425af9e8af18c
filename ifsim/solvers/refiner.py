"""When the mesh must be refined, and where."""

import os

import numpy as np
from scipy.spatial import KDTree

from ifsim.arrays import Array, Indices
from ifsim.fem.domain import Domain
from ifsim.fem.indicators import error_shares, utilisations, virgin_elements
from ifsim.fem.state import State
from ifsim.model.forest import Forest
from ifsim.model.halving import halved, too_long, with_bars_halved
from ifsim.solvers.iterations.stepper import Stepper

# In fine elements, from a point that is being damaged: none within the first may be coarse. A batch reaches the second
# all round, and the third where the utilisation is past `_STRAINED`.
_CLEAR, _AROUND, _AHEAD = eval(os.environ.get("R1", "1, 4, 20"))
_STRAINED, _ERROR, Q = eval(os.environ.get("R2", "0.7, 1e-4, 0.25"))
_CORNERS, _LOADING = 4, 0.9


class Refiner:
    def __init__(self, domain: Domain) -> None:
        assert domain.model.refinement is not None
        self._domain, self._plan, self._forest = domain, domain.model.refinement, domain.model.refinement.forest
        self._cracks = np.zeros(self._forest.roots.element_count, dtype=bool)
        self._owners, self._sizes = np.empty(domain.point_count, dtype=int), self._plan.sizes
        for region in domain.regions:
            self._owners[region.points] = np.repeat(region.elements, len(region.functions))
            self._cracks[self._forest.root_of[region.elements]] = region.material.cracks
        self._coarse = self._coarse_in(self._forest)
        self._cleared = np.zeros(domain.point_count, dtype=bool)
        self._nodes = domain.mesh.nodes_of(np.flatnonzero(self._coarse))
        self._fringe = KDTree(domain.mesh.coordinates[self._nodes])
        self._size = float(self._sizes[self._cracks].min())

    def _coarse_in(self, forest: Forest) -> Indices:
        return too_long(forest, self._sizes) & self._cracks[forest.root_of]

    def _damaged(self, state: State) -> Indices:
        found = np.zeros(self._domain.point_count, dtype=bool)
        for region, response in state:
            if region.material.cracks:
                found[region.points] = region.material.progress(response) > 0
        return found

    def _near_fringe(self, points: Indices, reach: float) -> Indices:
        if not len(points):
            return points
        distances, _ = self._fringe.query(self._domain.positions[points], distance_upper_bound=reach * self._size)
        return points[np.isfinite(distances)]

    def ahead_of(self, state: State) -> Forest | None:
        """A finer mesh, if the damage of this committed `state` has come near to coarse elements."""
        damaged = self._damaged(state)
        near, self._cleared = self._near_fringe(np.flatnonzero(damaged & ~self._cleared), _CLEAR), damaged
        if not len(near):
            return None
        strained = utilisations(state)
        following = self._near_fringe(np.flatnonzero(damaged & (strained > _LOADING)), _AROUND)
        return self._around(state, np.union1d(near, following), strained)

    def overrun(self, committed: State, trial: State) -> Forest | None:
        """A finer mesh, if `trial` has damaged a coarse element."""
        damaged = self._damaged(trial)
        if not self._coarse[self._owners[damaged]].any():
            return None
        return self._around(committed, np.flatnonzero(damaged & ~self._damaged(committed)), utilisations(trial))

    def before_step(self, stepper: Stepper) -> Forest | None:
        """For a virgin body that the step will damage, by its elastic response."""
        committed, system, plan = stepper.state, stepper.system, stepper.step.incrementation
        if stepper.progress.increment or not committed.virgin:
            return None
        times = [*stepper.corners[:_CORNERS], plan.period]
        states = (system.evaluate(stepper.secant_guess(system, time, 0.0), committed) for time in times)
        elastic = max(states, key=lambda state: utilisations(state).max())
        strained = utilisations(elastic)
        if not strained.max() > (0.0 if plan.path else _STRAINED):
            return None
        strained /= max(strained.max(), 0.0 if plan.path else 1.0)
        return self._around(committed, np.flatnonzero(strained > 0.95), strained, error_shares(elastic) > _ERROR)

    def _around(
        self, committed: State, front: Indices, strained: Array, inexact: Indices | bool = False
    ) -> Forest | None:
        """`front` are points, `strained` is the utilisation at all, and `inexact` a mask of elements."""
        start, positions, size = self._forest, self._domain.positions, self._size
        tree, virgin = KDTree(positions[front]), virgin_elements(committed)
        hot = np.flatnonzero((strained > _STRAINED) & virgin[self._owners])
        hot = hot[tree.query(positions[hot], distance_upper_bound=_AHEAD * size)[0] < np.inf]
        ahead = KDTree(positions[hot])
        once = np.zeros_like(virgin) | inexact
        once[self._owners[front]] = True
        forest = start
        while True:
            parents = forest.descent(start)
            open_elements = too_long(forest, self._sizes) & virgin[parents]
            marked = once[parents] & open_elements & (forest is start)
            coarse = np.flatnonzero(self._coarse_in(forest) & open_elements)
            centres, radii = forest.mesh.centres[coarse], forest.longest_edges[coarse] / 2
            marked[coarse] |= tree.query(centres)[0] < _AROUND * size + radii
            marked[coarse] |= ahead.query(centres)[0] < Q * start.longest_edges[parents[coarse]] + radii
            fixed = np.append(self._plan.unrefined.embedded_solids, np.ones(len(forest.roots.bars), dtype=bool))
            finer = halved(
                self._plan.unrefined, forest, marked, open_elements, virgin[parents] & ~fixed[forest.root_of]
            )
            if finer is forest:
                return None if forest is start else with_bars_halved(self._plan.unrefined, forest)
            forest = finer
