"""The iterations of `preset=tuned`: matrix-free Newton, and the accelerated staggered iteration."""

import numpy as np

from ifsim.arrays import Array
from ifsim.linalg.krylov import Operator, minimal_residual
from ifsim.solvers.iterations.convergence import Convergence
from ifsim.solvers.iterations.problems import LoadControl, Trial

_TIGHTEST, _ROUGH, _LOOSEST = 2e-3, 0.1, 0.5
_MOST_KRYLOV_STEPS = 60
_SHORTENINGS = 4
# A sweep moves the state much less than a Newton step does.
_SWEEP_AGE = 0.1


def newton(problem: LoadControl, trial: Trial, convergence: Convergence) -> Trial:
    """Each step by a Krylov iteration on the stale stand-in; where that is too slow, on the LU of the tangent."""
    system = problem.system
    direct: Operator | None = None
    tolerance = _TIGHTEST if trial.state.active or system.backend == "multigrid" else 1e-9
    rough, margin = convergence.rough and trial.state.active, np.inf
    tolerance = _ROUGH if rough else tolerance
    while not convergence.balanced(trial):
        system.memory.age()
        inverse = direct or problem.bordered(system.rough_inverse(trial.state))
        if margin < 1 and convergence.settled(system.memory.solve(inverse, -trial.residual), trial):
            break
        operator = problem.operator(trial)
        step, left = minimal_residual(
            operator, inverse, -trial.residual, tolerance, _MOST_KRYLOV_STEPS, None if direct else system.memory
        )
        if left > max(tolerance, 0.05) and system.backend != "multigrid":
            direct = problem.bordered(system.direct_inverse(trial.state))
            step, left = minimal_residual(operator, direct, -trial.residual, tolerance, _MOST_KRYLOV_STEPS)
        before, trial = trial, _line_search(problem, trial, step, convergence)
        if convergence.reached(step, before, trial) or convergence.suffices(before, trial):
            break
        # Solve the next step no more closely than it takes to get below the tolerance.
        margin = convergence.margin(step * min(trial.norm / before.norm, 1), trial)
        tolerance = float(np.clip(0.2 / max(margin, 1e-9), _ROUGH if rough else _TIGHTEST, _LOOSEST))
    return trial


def _line_search(problem: LoadControl, trial: Trial, step: Array, convergence: Convergence) -> Trial:
    """Shorten a step that raises the residual. If nothing helps, a short step at least changes which points load."""
    whole = best = problem.evaluate(trial.vector + step)
    if whole.norm < trial.norm or convergence.margin(step, whole) < 1:
        return whole
    for halving in range(1, _SHORTENINGS + 1):
        shorter = problem.evaluate(trial.vector + step / 2**halving)
        best = shorter if not shorter.norm >= best.norm else best
        if best.norm < trial.norm:
            break
    return best


def anderson(problem: LoadControl, trial: Trial, convergence: Convergence) -> Trial:
    """Staggered sweeps with the secant stiffness, mixed with the earlier ones of this and the last increments."""
    system, memory = problem.system, problem.system.memory
    best = trial
    while not convergence.balanced(trial):
        memory.age(_SWEEP_AGE)
        step = memory.solve(system.rough_inverse(trial.state), -trial.residual)
        if convergence.settled(step, trial):
            break
        before, trial = trial, problem.evaluate(trial.vector + step)
        memory.add(step, trial.residual - before.residual)
        if convergence.reached(step, before, trial):
            break
        if trial.norm > 10 * best.norm:
            memory.clear()
            trial = best = problem.evaluate(best.vector + system.rough_inverse(best.state)(-best.residual))
        best = min(best, trial, key=lambda candidate: candidate.norm)
    return trial


def sweeps(problem: LoadControl, trial: Trial, convergence: Convergence) -> Trial:
    """Plain staggered sweeps. They are slow, but settle on a stable state even where that lies across a jump."""
    while not convergence.balanced(trial):
        step = problem.system.rough_inverse(trial.state)(-trial.residual)
        before, trial = trial, problem.evaluate(trial.vector + step)
        if convergence.reached(step, before, trial):
            break
    return trial
