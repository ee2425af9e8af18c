"""Solves one increment of a step from the committed state, by the iteration that the deck chose."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ifsim.arrays import Array
from ifsim.fem.change import dissipated
from ifsim.fem.loads import Loading
from ifsim.fem.state import State
from ifsim.fem.terms.term import TimeIncrement
from ifsim.linalg.factor import Singular
from ifsim.linalg.vectors import dot, norm
from ifsim.machine.processes import failing_together, summed
from ifsim.materials.material import Bifurcation
from ifsim.model.steps import Step
from ifsim.solvers.equilibrium import predictor
from ifsim.solvers.equilibrium.bifurcation import with_bifurcation_check
from ifsim.solvers.equilibrium.fields import Field
from ifsim.solvers.equilibrium.methods import NEWTON, Method, method_of
from ifsim.solvers.equilibrium.predictor import Converged, ElasticSolution
from ifsim.solvers.equilibrium.problems import DissipationControl, LoadControl
from ifsim.solvers.equilibrium.system import System
from ifsim.solvers.iterations.convergence import Convergence, NoConvergence, as_no_convergence
from ifsim.solvers.iterations.fixed_point import fixed_point
from ifsim.solvers.progress import Progress, Solution

# A body is broken once it carries this share of its largest forces, and some point has this much stiffness left.
_BROKEN = 2e-3
# The tolerance of an inexact increment, for the iterations that cannot tell how much error they leave.
_INEXACT = 1e-4


class Stepper:
    """`past` has the last three converged states."""

    def __init__(
        self, system: System, step: Step, loading: Loading, state: State, progress: Progress, poll: Callable[[], None]
    ) -> None:
        self.system, self.step, self.loading, self.progress, self.poll = system, step, loading, progress, poll
        self.solver = step.solver
        if step.incrementation.path is not None:
            self.solver = replace(step.solver, type="monolithic", newton="full")
        self.method = method_of(self.solver)
        self.bifurcation = Bifurcation.NEVER if len(system.field.own(state)) else system.domain.model.bifurcation
        self.past: list[Converged] = []
        self._elastic: ElasticSolution | None = None
        self._proportional = system.domain.model.proportional
        self.commit(state)

    def commit(self, state: State) -> None:
        self.state = state
        if self.system.inexact:
            self.system.field.weigh(state)
        vector = np.concatenate([state.displacement, state.field])
        self.past = [*self.past[-2:], Converged(self.progress.loading_time, self.progress.energies.dissipation, vector)]

    @property
    def broken(self) -> bool:
        """Whether the body carries next to nothing. Each point that fails then is a snap-back too small to follow."""
        return norm(self.state.force) < _BROKEN * self.progress.force_scale and self.state.degradation > 1 - _BROKEN

    def time_increment(self, time: float, since: float | None = None) -> TimeIncrement:
        """Of the increment to `time`. The first one of a stabilized step sets the damping factor."""
        progress, damping = self.progress, self.step.stabilization
        duration = time - (progress.loading_time if since is None else since)
        outside = self.loading.ambient(time), self.loading.pressures(time)
        if damping is None or duration <= 0:
            return TimeIncrement(duration if self.step.viscous and duration > 0 else np.inf, 0.0, *outside)
        if not progress.damping:
            progress.damping = damping.factor or damping.fraction * self.loading.period * self._energy_density(time)
        return TimeIncrement(duration, progress.damping / duration, *outside)

    def _energy_density(self, time: float) -> float:
        """The strain energy of the increment's undamped motion, over the integral of its square."""
        domain, state = self.system.domain, self.state
        change = self.secant_guess(self.system, time, 0.0)[: domain.size] - state.displacement
        square = summed(dot(domain.nodal_volumes, (domain.by_node(change) ** 2).sum(axis=1)))
        energy = dot(change, state.resting().secant.secant_forces(domain, change))
        return max(energy / (2 * square), 0.0) if square else 0.0

    def problem(self, time: float, system: System | None = None) -> LoadControl:
        return LoadControl(system or self.system, self.state, time, self.loading.force(time), self.time_increment(time))

    def solve(self, time: float, adaptive: bool = False) -> Solution:
        """Equilibrium at step time `time`. An `adaptive` attempt is given up early, since a shorter one can follow."""
        virgin, known = self._proportional and self.state.virgin and not self.method.as_published, self._elastic
        if virgin and known and (factor := self._elastic_factor(time)) and factor * known.utilisation <= 1:
            return Solution(time, known.state.scaled(factor), self.loading.force(time), self.method.name, [])
        solution = self._solve(self.method, self.system, time, adaptive)
        if virgin and solution.state.virgin and (loads := self._loads(time)).any():
            self._elastic = ElasticSolution(loads, solution.state, solution.state.utilisation)
        return solution

    def balance(self, problem: LoadControl, guess: Array) -> Solution:
        """Of a `problem` that its procedure has set up, by Newton's method."""
        return self._attempt(NEWTON, problem, lambda: guess, self.convergence())

    def convergence(self) -> Convergence:
        limits = self.solver.tolerance, self.solver.iterations, self.system.vector(self.state)
        return NEWTON.convergence(*limits, self.progress.force_scale, self.poll, NEWTON.patience)

    def solve_with(self, network: Field, time: float) -> Solution:
        """With that in place of the field's equation."""
        return self._solve(method_of(self.solver, network=True), self.system.with_field(network), time, False)

    def _solve(self, method: Method, system: System, time: float, adaptive: bool) -> Solution:
        problem = self.problem(time, system)
        if method.as_published:
            return self._iterate(method, problem, lambda: self._published_guess(system, time), adaptive)
        guess = self.extrapolated(system, time)
        try:
            return self._iterate(method, problem, lambda: self.secant_guess(system, time) if guess is None else guess)
        except NoConvergence:
            if adaptive and not self.broken:
                raise
        system.subspace.clear()
        if self.broken:
            return replace(self.sweep(time, system), solver=method.name)
        return self._iterate(method, problem, lambda: self.secant_guess(system, time), impatient=False)

    def sweep(self, time: float, system: System | None = None) -> Solution:
        """Equilibrium at `time` by plain staggered sweeps: the slowest way there, and the surest."""
        system = system or self.system
        system.subspace.clear()
        # A broken body's forces are so small that this is as strict as the tolerance is for a sound one.
        tolerance = min(self.solver.tolerance / _BROKEN, 0.1)
        convergence = self.method.convergence(
            tolerance, self.solver.iterations, system.vector(self.state), 0.0, self.poll
        )
        method = Method("staggered", fixed_point, 0)
        return self._attempt(method, self.problem(time, system), lambda: self.secant_guess(system, time), convergence)

    def dissipate(self, energy: float, direction: Array) -> Solution:
        """The state on the path at which `energy` more is dissipated. `direction` guesses the unknowns and the time."""
        problem = DissipationControl(self.system, self.state, self.loading, energy, direction)
        start = np.append(self.system.vector(self.state), self.progress.loading_time)
        solution, displacement = self._iterate(NEWTON, problem, lambda: start + direction), self.state.displacement
        # Far from the guess lie states that balance, but are not on the path.
        farthest = 10 * norm(direction[: len(displacement)]) + 0.2 * max(norm(displacement), self.state.reach)
        share = dissipated(self.state, solution.state) / energy
        as_asked = 0.1 < share < 10 if self.bifurcation else abs(share - 1) < 0.1
        if not (as_asked and norm(solution.state.displacement - displacement) < farthest):
            raise NoConvergence("the iteration left the path", solution)
        return solution

    def leave_path(self) -> None:
        """Where the dissipation has control under a rising load, it may give that back here."""

    def _iterate(
        self, method: Method, problem: LoadControl, guess: Callable[[], Array], impatient: bool = True
    ) -> Solution:
        inexact, start = self.system.inexact, problem.system.vector(self.state)
        tolerance, patience = _INEXACT if inexact else self.solver.tolerance, method.patience if impatient else None
        limits = (tolerance, self.solver.iterations, start, self.progress.force_scale, self.poll, patience, inexact)
        if self.bifurcation and not method.as_published:
            method = method._replace(iteration=with_bifurcation_check(method.iteration, self.bifurcation))
        return self._attempt(method, problem, guess, method.convergence(*limits))

    def _attempt(
        self, method: Method, problem: LoadControl, guess: Callable[[], Array], convergence: Convergence
    ) -> Solution:
        try:
            with np.errstate(all="ignore"), failing_together():
                trial = problem.evaluate(guess())
                if not np.isfinite(trial.norm):
                    raise NoConvergence("the iteration diverged")
                trial = method.iteration(problem, trial, convergence)
        except (NoConvergence, Singular, np.linalg.LinAlgError) as failure:
            self.progress.discarded_iterations += len(convergence.rows)
            raise as_no_convergence(failure) from None
        return Solution(trial.time, trial.state, trial.applied, method.name, convergence.rows)

    def _loads(self, time: float) -> Array:
        return np.concatenate([self.loading.values(time), self.loading.force(time)])

    def _elastic_factor(self, time: float) -> float | None:
        return self._elastic.factor(self._loads(time)) if self._elastic and not self.step.stabilization else None

    def elastic_utilisation(self, time: float) -> float:
        """The utilisation at `time`, if no history changed."""
        if (factor := self._elastic_factor(time)) and self._elastic:
            return factor * self._elastic.utilisation
        return self.elastic_trial(time).utilisation

    def elastic_trial(self, time: float, damping: float | None = None) -> State:
        """The response to the displacements of `secant_guess`."""
        increment = TimeIncrement(ambient=self.loading.ambient(time))
        return self.system.evaluate(self.secant_guess(self.system, time, damping), self.state, increment)

    def _published_guess(self, system: System, time: float) -> Array:
        """The last state with its supports moved, unless there is contact or flow: from those it would not recover."""
        moved = system.impose(system.vector(self.state), self.loading.values(time))
        switching = len(self.state.closed) or system.evaluate(moved, self.state).preconditioner.inelastic
        return self.secant_guess(system, time) if switching else moved

    def extrapolated(self, system: System, time: float) -> Array | None:
        # Creep is far from a polynomial in time, and the guess of the stiffness knows it.
        if self.step.creeps or not (past := predictor.smooth_past(self.past, self.loading, time)):
            return None
        vector = predictor.extrapolated(past, time)[: len(system.vector(self.state))]
        return system.impose(vector, self.loading.values(time))

    def secant_guess(self, system: System, time: float, damping: float | None = None) -> Array:
        """Equilibrium at `time` if no history changed."""
        undamped = TimeIncrement(damping=damping or 0.0, ambient=self.loading.ambient(time))
        state = self.state.resting(self.time_increment(time) if damping is None else undamped)
        return predictor.secant_guess(system, state, self.loading.values(time), self.loading.force(time))
