"""Solves one increment of a step from the committed state: predictor, shortcuts, and the iteration
that the deck chose.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ifsim.arrays import Array, lagrange_weights
from ifsim.fem.loads import Loading
from ifsim.fem.restraint import Lapse
from ifsim.fem.state import State, dissipated
from ifsim.linalg.factor import Singular
from ifsim.linalg.krylov import conjugate_gradients
from ifsim.model.steps import Step
from ifsim.solvers.fields import Field
from ifsim.solvers.iterations import published, stability, tuned
from ifsim.solvers.iterations.convergence import Convergence, NoConvergence, as_no_convergence
from ifsim.solvers.iterations.problems import DissipationControl, LoadControl, Trial
from ifsim.solvers.progress import Progress, Solution
from ifsim.solvers.system import System

# Iterations without progress after which an attempt is given up, where there is something else to try.
_NEWTON_PATIENCE, _STAGGERED_PATIENCE = 6, 40
_BROKEN = 2e-3
# The tolerance of a rough increment, for the iterations that cannot tell how much error they leave.
_ROUGH = 1e-4
Iteration = Callable[[LoadControl, Trial, Convergence], Trial]


class Past(NamedTuple):
    """A converged state's displacements, followed by its field's nodal values."""

    time: float
    dissipation: float
    vector: Array


class Stepper:
    def __init__(
        self, system: System, step: Step, loading: Loading, state: State, progress: Progress, poll: Callable[[], None]
    ) -> None:
        self.system, self.step, self.loading, self.progress, self.poll = system, step, loading, progress, poll
        self.solver = step.solver
        if step.incrementation.path is not None:
            self.solver = replace(step.solver, type="monolithic", newton="full")
        self.corners = loading.corners()
        self.competition = 0 if len(system.field.own(state)) else system.domain.model.competition
        self.past: list[Past] = []
        self._elastic: tuple[Array, State, float] | None = None
        self.commit(state)

    def commit(self, state: State) -> None:
        self.state = state
        if self.system.rough:
            self.system.field.weigh(state)
        vector = np.concatenate([state.displacement, state.field])
        self.past = [*self.past[-2:], Past(self.progress.loading_time, self.progress.dissipation, vector)]

    def _loads(self, time: float) -> Array:
        return np.concatenate([self.loading.values(time), self.loading.force(time)])

    @property
    def broken(self) -> bool:
        """Whether the body carries next to nothing. Each point that fails then is a snap-back too small to follow."""
        weak = float(np.linalg.norm(self.state.force)) < _BROKEN * self.progress.force_scale
        return weak and self.state.degradation > 1 - _BROKEN

    def lapse(self, time: float, since: float | None = None) -> Lapse:
        """Of the increment to `time`. The first one of a stabilized step sets the damping factor."""
        progress, damping = self.progress, self.step.stabilization
        duration = time - (progress.loading_time if since is None else since)
        if damping is None or duration <= 0:
            return Lapse(duration if self.step.viscous and duration > 0 else np.inf)
        if not progress.damping:
            progress.damping = damping.factor or damping.fraction * self.loading.period * self._stiffness_by_volume(
                time
            )
        return Lapse(duration, progress.damping / duration)

    def _stiffness_by_volume(self, time: float) -> float:
        """The strain energy of the increment's undamped motion, over the integral of its square."""
        domain, state = self.system.domain, self.state
        change = self.secant_guess(self.system, time, 0.0)[: domain.size] - state.displacement
        square = domain.nodal_volumes @ (domain.by_node(change) ** 2).sum(axis=1)
        return (
            max(float(change @ state.resting(0.0).secant.secant_forces(domain, change) / (2 * square)), 0.0)
            if square
            else 0.0
        )

    def _multiple(self, time: float) -> float | None:
        """The loads at `time` over those of the known elastic solution, if they are a positive multiple of them."""
        if self._elastic is None or self.step.stabilization:
            return None
        known, loads = self._elastic[0], self._loads(time)
        largest = np.abs(known).argmax()
        factor = float(loads[largest] / known[largest])
        return factor if factor > 0 and (np.abs(loads - factor * known) <= 1e-13 * np.abs(loads)).all() else None

    def elastic_utilisation(self, time: float) -> float:
        """The utilisation at `time`, if no history changed."""
        if (factor := self._multiple(time)) and self._elastic:
            return factor * self._elastic[2]
        return self.system.evaluate(self.secant_guess(self.system, time), self.state).utilisation

    def solve(self, time: float, adaptive: bool = False, network: Field | None = None) -> Solution:
        """Equilibrium at step time `time`. An `adaptive` attempt is given up early, since a shorter one can follow."""
        system, applied = self.system.with_field(network) if network else self.system, self.loading.force(time)
        name = "ifenn" if network else "monolithic" if self.solver.type == "ifenn" else self.solver.type
        problem = LoadControl(system, self.state, time, applied, self.lapse(time))
        if self.solver.preset == "paper":
            trial, rows = self._iterate(problem, lambda: self._published_guess(system, time), adaptive)
            return Solution(time, trial.state, applied, name, rows)
        virgin = network is None and self.state.virgin
        if virgin and self._elastic and (factor := self._multiple(time)) and factor * self._elastic[2] <= 1:
            return Solution(time, self._elastic[1].scaled(factor), applied, name, [])
        extrapolated = self._extrapolated(system, time)
        try:
            trial, rows = self._iterate(
                problem, lambda: self.secant_guess(system, time) if extrapolated is None else extrapolated, True
            )
        except NoConvergence:
            if adaptive and not self.broken:
                raise
            system.memory.clear()
            trial, rows = self._iterate(problem, lambda: self.secant_guess(system, time), False, plain=self.broken)
        if virgin and trial.state.virgin and (loads := self._loads(time)).any():
            self._elastic = loads, trial.state, trial.state.utilisation
        return Solution(time, trial.state, applied, name, rows)

    def leave_path(self) -> None:
        """Where the path has control under a rising load, it may give that back here."""

    def leap(self, time: float, plain: bool) -> Solution:
        """Equilibrium at `time`, however far away. `plain` sweeps are the slowest way there, and the surest."""
        if not plain:
            return self.solve(time)
        problem = LoadControl(self.system, self.state, time, self.loading.force(time), self.lapse(time))
        self.system.memory.clear()
        trial, rows = self._iterate(problem, lambda: self.secant_guess(self.system, time), False, plain=True)
        return Solution(time, trial.state, trial.applied, "staggered", rows)

    def dissipate(self, energy: float, direction: Array) -> Solution:
        """The state on the path at which `energy` more is dissipated, from a guess `direction`
        (unknowns, time) away.
        """
        problem = DissipationControl(self.system, self.state, self.loading, energy, direction)
        start = np.append(self.system.vector(self.state), self.progress.loading_time)
        trial, rows = self._iterate(problem, lambda: start + direction, True)
        # Far from the guess lie states that balance, but are not on the path.
        stride = np.linalg.norm(trial.state.displacement - self.state.displacement)
        share = dissipated(self.state, trial.state) / energy
        if not (
            (0.1 < share < 10 if self.competition else abs(share - 1) < 0.1)
            and stride
            < 10 * np.linalg.norm(direction[: self.system.domain.size]) + 0.2 * np.linalg.norm(self.state.displacement)
        ):
            raise NoConvergence("the iteration left the path", trial.state)
        return Solution(trial.time, trial.state, trial.applied, "monolithic", rows)

    def _iterate(
        self, problem: LoadControl, guess: Callable[[], Array], impatient: bool, plain: bool = False
    ) -> tuple[Trial, list[tuple[float, float]]]:
        solver = self.solver
        if isinstance(problem, DissipationControl):
            solver = replace(solver, type="monolithic", newton="full", preset="tuned")
        elif solver.type == "ifenn" and problem.system is self.system:
            solver = replace(solver, type="monolithic", newton="full")
        # A broken body's forces are so small that this is as strict as the tolerance is for a sound one.
        solver = replace(solver, tolerance=min(solver.tolerance / _BROKEN, 0.1)) if plain else solver
        rough = self.system.rough and not plain
        solver = replace(solver, tolerance=_ROUGH) if rough else solver
        secant = solver.type == "staggered" or solver.newton == "modified"
        patience = (_STAGGERED_PATIENCE if secant else _NEWTON_PATIENCE) if impatient else None
        forces = 0.0 if plain else self.progress.force_scale
        convergence = Convergence(solver, problem.system.vector(self.state), forces, self.poll, patience, rough)
        try:
            with np.errstate(all="ignore"):
                trial = problem.evaluate(guess())
                if not np.isfinite(trial.norm):
                    raise NoConvergence("the iteration diverged")
                if plain:
                    trial = tuned.sweeps(problem, trial, convergence)
                elif solver.preset == "tuned":
                    trial = self._tuned(problem, trial, convergence, tuned.anderson if secant else tuned.newton)
                elif solver.type == "staggered":
                    trial = published.staggered(problem, trial, convergence)
                else:
                    trial = published.newton(problem, trial, convergence, secant)
        except (NoConvergence, Singular, np.linalg.LinAlgError) as failure:
            self.progress.discarded_iterations += len(convergence.rows)
            raise as_no_convergence(failure) from None
        return trial, convergence.rows

    def _tuned(self, problem: LoadControl, guess: Trial, convergence: Convergence, iteration: Iteration) -> Trial:
        """Where points compete for a crack, the failures and the unstable answers of `iteration` are mended."""
        if not self.competition:
            return iteration(problem, guess, convergence)
        try:
            trial = iteration(problem, guess, convergence)
            if self.competition == 1 or not trial.state.active:
                return trial
            problem, trial = problem.confined(trial)
        except NoConvergence:
            if not guess.state.active and isinstance(problem, DissipationControl):
                raise
            problem.system.memory.clear()
            convergence.afresh()
            problem, trial = problem.confined(guess)
            trial = stability.relaxed(problem, trial, convergence)
        return stability.stabilised(problem, trial, convergence)

    def _published_guess(self, system: System, time: float) -> Array:
        """The last state with its supports moved. Where that sets off flow, Newton's method would not recover."""
        moved = system.impose(system.vector(self.state), self.loading.values(time))
        return self.secant_guess(system, time) if system.evaluate(moved, self.state).stand_in.flows else moved

    def _extrapolated(self, system: System, time: float, count: int = 3) -> Array | None:
        """The parabola or line through the last converged states, as far back as the loading has had no kink."""
        if not (past := self._smooth_past(time, count)):
            return None
        size, weights = len(system.vector(self.state)), lagrange_weights([p.time for p in past], time)
        return system.impose(
            np.sum([w * p.vector[:size] for w, p in zip(weights, past)], axis=0), self.loading.values(time)
        )

    def _smooth_past(self, time: float, count: int) -> list[Past]:
        """The last states from which `time` can be extrapolated: at least two, or none."""
        margin = 1e-12 * self.loading.period
        kink = self.corners[self.corners < time - margin].max(initial=0.0)
        # A step may begin with a jump, so its starting state counts only once the loading is known to run through it.
        past = [p for p in self.past[-count:] if p.time >= kink - margin and (p.time > 0 or not self.loading.jumps)]
        if len(past) < 2 or any(later.time <= earlier.time for earlier, later in zip(past, past[1:])):
            return []
        if len(past) == 3 and time - past[2].time > 2 * (past[1].time - past[0].time + past[2].time - past[1].time):
            return past[1:]
        return past

    def secant_guess(self, system: System, time: float, damping: float | None = None) -> Array:
        """Equilibrium at `time` if no history changed."""
        state, unknowns = self.state.resting(self.lapse(time).damping if damping is None else damping), system.unknowns
        system.stiffness.follow(state.secant)

        def force(motion: Array) -> Array:
            return unknowns.restrict(state.secant.secant_forces(system.domain, motion))

        moved = unknowns.impose(state.displacement, self.loading.values(time))
        imbalance = unknowns.restrict(self.loading.force(time) - state.force) - force(moved - state.displacement)
        # It is only a guess, so the iteration that follows mends what is left.
        change, _ = conjugate_gradients(
            lambda free: force(unknowns.expand(free)), system.stiffness.approximate, imbalance, 1e-8, 50
        )
        displacement = moved + unknowns.expand(change)
        return np.concatenate([displacement, system.field.solved(state, displacement)])
