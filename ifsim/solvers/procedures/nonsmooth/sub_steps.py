"""Balance by pseudo-transient continuation: the loads are held, and damped sub-steps follow each other to rest.

Each converges before it becomes history. So a jump, such as a new crack, is passed along states that the damped
structure has, and no iterate leaves a trace.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ifsim.arrays import Array
from ifsim.fem.change import dissipated
from ifsim.fem.state import State
from ifsim.linalg.vectors import dot, largest
from ifsim.machine.processes import highest
from ifsim.materials.material import Bifurcation
from ifsim.solvers.equilibrium.bifurcation import perturbed
from ifsim.solvers.equilibrium.problems import LoadControl, Trial
from ifsim.solvers.equilibrium.system import System
from ifsim.solvers.iterations.convergence import NoConvergence
from ifsim.solvers.procedures.nonsmooth.damped_newton import DampedNewton
from ifsim.solvers.procedures.nonsmooth.damping import Damping

ProblemFrom = Callable[[State], LoadControl]
# Limits that only end a hopeless attempt.
_MOST_SUB_STEPS, _MOST_DAMPING, _BRANCH_SWITCHES = 2000, 1e6, 4
# A smaller `damage increment` than this makes the sub-steps shorter, and is allowed more of them.
_DEFAULT_LIMIT = 0.1
# Over `damage increment`: the share of its stiffness that a point may lose in the motion of one sub-step, and that
# motion over the largest displacement. Farther away lie roots that no damped motion reaches.
_LOSS, _FARTHEST = 3.0, 5.0
# Newton's method goes on from balance to the tolerance while each step leaves less than this share of the residual.
_QUICK = 0.1


class SubStep(NamedTuple):
    """A converged one, from the state `before`. Its damping took the `energy`."""

    before: State
    trial: Trial
    energy: float


def sub_steps(
    problem_from: ProblemFrom, committed: State, guess: Array, damping: Damping, newton: DampedNewton, limit: float
) -> Iterator[SubStep]:
    """The last is in balance with no damping. `limit` is the deck's `damage increment`. Raises NoConvergence."""
    state, problem = committed, problem_from(committed)
    reference, system = problem.evaluate(guess), problem.system
    newton.scales = newton.scales.including(reference.state) if committed.virgin else newton.scales
    integrities = reference.state.floored([response.integrity for response in committed.responses])
    # Inertia makes the balance of a short increment unique, and its matrix less apt to change.
    static = not any(term.inertial for term in reference.state.terms)
    system.stiffness.follow(reference.state.preconditioner._replace(integrities=integrities), exactly=static)
    switches, force = _BRANCH_SWITCHES * (static and _is_probed(system)), 0 * reference.residual
    for _ in range(most := round(_MOST_SUB_STEPS * max(_DEFAULT_LIMIT / limit, 1))):
        try:
            iterate, needed = newton.solve(problem, reference, damping)
            if (excess := _excess(state, reference, iterate.trial, newton.scales.work) / limit) > 1:
                raise NoConvergence("a sub-step went too far", iterate.trial)
        except NoConvergence:
            if (damping := damping.raised()).overall > _MOST_DAMPING:
                raise
            continue
        trial = iterate.trial
        if balanced := newton.imbalance(problem, trial, trial.residual) <= 1:
            if system.small or (static and not needed) or newton.solver.exact:
                trial = newton.polished(problem, trial, 1.0 if system.small else _QUICK)
            if switches and (start := perturbed(problem, trial, strict=True)) is not trial:
                switches, reference, damping = switches - 1, start, needed
                continue
        motion = (trial.vector - reference.vector)[system.unknowns.free]
        yield SubStep(state, trial, dot(force + iterate.force, motion) / 2)
        if balanced:
            return
        # The damping of `stabilize` acts on the whole increment's motion.
        state, force = trial.state, iterate.force
        problem = problem_from(replace(state, displacement=committed.displacement))
        reference, damping = problem.evaluate(trial.vector), needed.lowered(excess < 0.5)
    raise NoConvergence(f"the structure did not come to rest in {most} sub-steps", reference)


def _excess(before: State, reference: Trial, trial: Trial, work: float) -> float:
    """The `damage increment` that would just allow the motion of a sub-step. `work` is twice the energy stored."""
    pairs = zip(reference.state, trial.state.responses)
    loss = max(float((r.material.soundness(old) - r.material.soundness(new)).max()) for (r, old), new in pairs)
    energy = dissipated(before, trial.state) - dissipated(before, reference.state)
    moved = largest(trial.vector - reference.vector) / (reference.state.reach or np.inf)
    return max(highest(loss) / _LOSS, 2 * energy / max(work, 1e-300), moved / _FARTHEST)


def _is_probed(system: System) -> bool:
    """Among bars there are many cracks, and probing them makes a brittle peak no less sensitive.

    In a quadratic element, the stable balance of concrete would be narrower than its band.
    """
    shapes, bifurcation = [region.shape for region in system.domain.regions], system.domain.model.bifurcation
    linear, plain = (
        all(shape.order == 1 for shape in shapes),
        all(region.components > 1 for region in system.domain.regions),
    )
    return bifurcation is Bifurcation.ALWAYS or bool(bifurcation and linear and (plain or system.small))
