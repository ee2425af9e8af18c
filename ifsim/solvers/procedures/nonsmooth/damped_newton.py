"""Newton's method on one sub-step: residual + damping (u - reference) = 0. It commits nothing."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ifsim.arrays import Array
from ifsim.errors import counted
from ifsim.fem.state import State
from ifsim.linalg.krylov import minimal_residual
from ifsim.linalg.vectors import dot, largest, norm
from ifsim.model.steps import Solver
from ifsim.solvers.equilibrium.fields import APPROXIMATELY
from ifsim.solvers.equilibrium.problems import LoadControl, Trial
from ifsim.solvers.iterations.convergence import ROUND_OFF, NoConvergence, size_of_change
from ifsim.solvers.iterations.line_search import backtracked
from ifsim.solvers.procedures.nonsmooth.damping import Damping

# Abaqus allows a residual of 0.5 % of the mean element force, averaged over time: under a ramp, half the largest.
_BALANCED = 0.0025
# Many small residuals add up under a distributed load, so their work is bounded too, over that of the internal forces.
_WORK = 1e-3
# The residual of a sub-step may also be this share of its damping force. It has then moved as under a damping that
# differs by as much.
_OF_DAMPING = 0.2
# Bounds of the forcing terms of Eisenstat and Walker, 1996, choice 2. Among kinks, a closer step gains nothing.
_LOOSEST, _TIGHTEST, _POLISHING = 0.5, 0.1, 1e-4
# Cracks open and close within a step. A new preconditioner costs about as much as so many Krylov steps.
_RENEWAL = 50
# A step that needs more is better taken with more damping.
_MOST_KRYLOV_STEPS, _HALVINGS, _MOST_ITERATIONS = 12, 2, 20
# Of the forces that would hold a swelling body: what counts as its own, where it is free and has none.
_UNRESTRAINED = 1e-4


class Scales(NamedTuple):
    """The largest so far: of the mean element force, the norm of the internal forces, and their work."""

    mean_force: float = 0.0
    force: float = 0.0
    work: float = 0.0

    def including(self, state: State) -> "Scales":
        least = _UNRESTRAINED * state.imposed_forces / state.domain.mesh.element_count**0.5
        own = max(state.mean_force, least), norm(state.force), max(state.work, least * state.reach)
        return Scales(*map(max, self, own))


class DampedTrial(NamedTuple):
    """`residual` is that of the `trial` plus the damping `force`."""

    trial: Trial
    force: Array
    residual: Array

    @property
    def norm(self) -> float:
        return norm(self.residual)


@dataclass
class DampedNewton:
    """For the sub-steps from the displacements `start`. `rows` has r_u and r_R of each iteration."""

    solver: Solver
    start: Array
    scales: Scales
    poll: Callable[[], None]
    rows: list[tuple[float, float]] = field(default_factory=list)
    _krylov_steps: int = 0

    def imbalance(self, problem: LoadControl, trial: Trial, residual: Array) -> float:
        """At most 1 where `residual` is acceptable."""
        if norm(residual) <= ROUND_OFF * self.scales.force:
            return 0.0
        work = abs(dot(trial.vector[problem.system.unknowns.free], residual))
        force = largest(residual)
        return max(
            force / max(_BALANCED * self.scales.mean_force, 1e-300), work / max(_WORK * self.scales.work, 1e-300)
        )

    def solve(self, problem: LoadControl, reference: Trial, damping: Damping) -> tuple[DampedTrial, Damping]:
        """With the damping that it needed: where a step fails, that is raised. Raises NoConvergence."""
        iterate, forcing = DampedTrial(reference, 0 * reference.residual, reference.residual), _LOOSEST
        if not np.isfinite(iterate.norm):
            raise NoConvergence("the iteration diverged")
        most = min(self.solver.iterations, _MOST_ITERATIONS)
        for count in range(most + 1):
            if self._converged(problem, iterate) and (
                count or not self.imbalance(problem, reference, iterate.residual)
            ):
                return iterate, damping
            if count == most:
                break
            after, whole = self._step(problem, reference, iterate, damping, forcing)
            if after.norm < iterate.norm or _closes(iterate, after):
                iterate, forcing = after, _forcing(iterate, after)
            elif not self._converged(problem, iterate):
                damping = damping.raised_near(problem.committed, problem.motion(np.nan_to_num(whole.residual)))
                iterate, forcing = _damped(problem, reference, iterate.trial, damping), _LOOSEST
        raise NoConvergence(f"a sub-step did not converge in {counted(most, 'iteration')}", iterate.trial)

    def polished(self, problem: LoadControl, trial: Trial, slowest: float) -> Trial:
        """From a balanced `trial` towards the tolerance, while each step leaves at most this share of the residual."""
        iterate = DampedTrial(trial, 0 * trial.residual, trial.residual)
        for _ in range(min(self.solver.iterations, _MOST_ITERATIONS)):
            if iterate.norm <= ROUND_OFF * self.scales.force:
                break
            before, (after, _) = iterate, self._step(problem, trial, iterate, Damping(), _POLISHING)
            if after.norm < before.norm and self.imbalance(problem, after.trial, after.residual) <= 1:
                iterate = after
            if max(self.rows[-1]) < self.solver.tolerance or iterate is before or after.norm > slowest * before.norm:
                break
        return iterate.trial

    def _converged(self, problem: LoadControl, iterate: DampedTrial) -> bool:
        trial = iterate.trial
        if largest(iterate.residual) < _OF_DAMPING * largest(iterate.force):
            return True
        return min(self.imbalance(problem, trial, residual) for residual in (iterate.residual, trial.residual)) <= 1

    def _step(
        self, problem: LoadControl, reference: Trial, iterate: DampedTrial, damping: Damping, forcing: float
    ) -> tuple[DampedTrial, DampedTrial]:
        """Where the line search ends, and where the whole step does."""
        self.poll()
        system, trial = problem.system, iterate.trial
        added = damping.stiffness(problem.committed).integrities if damping else ()
        tangent = system.tangent(trial.state, added)
        if self._krylov_steps >= _RENEWAL or system.stiffness.misses_contact(trial.state.secant):
            self._krylov_steps = 0
            system.stiffness.renew(trial.state.preconditioner.plus(added))

        def operator(step: Array) -> Array:
            self._krylov_steps += 1
            return problem.restricted(tangent(system.unknowns.expand(step)).force)

        inverse = problem.projected(lambda residual: system.stiffness.solve(residual, APPROXIMATELY))
        most = _MOST_KRYLOV_STEPS * (5 if system.small else 1)
        step = system.unknowns.expand(minimal_residual(operator, inverse, -iterate.residual, forcing, most)[0])

        def at(length: float) -> DampedTrial:
            return _damped(problem, reference, problem.evaluate(trial.vector + length * step), damping)

        whole = at(1.0)
        halvings = 0 if _closes(iterate, whole) else _HALVINGS
        length, after = backtracked(whole, at, lambda end: end.norm, iterate.norm, halvings)
        change = size_of_change(self.start, after.trial.vector)
        self.rows.append(
            (
                length * norm(step) / change,
                after.trial.norm / max(self.scales.force, after.trial.state.imposed_forces, 1e-300),
            )
        )
        return after, whole


def _damped(problem: LoadControl, reference: Trial, trial: Trial, damping: Damping) -> DampedTrial:
    force = np.zeros(len(trial.residual))
    if damping:
        stiffness = damping.stiffness(problem.committed)
        force = problem.restricted(stiffness.secant_forces(problem.system.domain, trial.vector - reference.vector))
    return DampedTrial(trial, force, trial.residual + force)


def _closes(before: DampedTrial, after: DampedTrial) -> bool:
    """A step that closes a contact raises the residual, and stands: the next one knows of that contact."""
    return bool((after.trial.closed > before.trial.closed).any() and np.isfinite(after.norm))


def _forcing(before: DampedTrial, after: DampedTrial) -> float:
    return float(np.clip(0.9 * (after.norm / before.norm) ** 2, _TIGHTEST, _LOOSEST))
