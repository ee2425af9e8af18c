"""The iterations of `preset=paper`: assembled matrices, and a new factorisation in every iteration."""

from dataclasses import replace

import numpy as np

from ifsim.arrays import Array
from ifsim.fem.tangent import Tangent
from ifsim.solvers.equilibrium.problems import LoadControl, Trial
from ifsim.solvers.iterations.convergence import Convergence
from ifsim.solvers.iterations.fixed_point import fixed_point


def newton(problem: LoadControl, guess: Trial, convergence: Convergence, secant: bool = False) -> Trial:
    """The first tangent is that of the last converged state."""
    system, first = problem.system, replace(problem.committed, terms=guess.state.terms)
    if Tangent(first).feels_field and not system.field.assembled:
        first = first.settled()  # The last increment was FEM's, whose tangent has other unknowns.

    def correction(trial: Trial) -> Array:
        state = first if trial is guess else trial.state
        if secant and not system.field.assembled:
            return system.preconditioner(state, exactly=True)(-trial.residual)
        return system.direct_inverse(state.settled() if secant else state)(-trial.residual)

    return fixed_point(problem, guess, convergence, correction)


def staggered(problem: LoadControl, guess: Trial, convergence: Convergence) -> Trial:
    system, unknowns = problem.system, problem.system.unknowns

    def correction(trial: Trial) -> Array:
        system.stiffness.renew(trial.state.preconditioner)
        motion = unknowns.expand(system.stiffness.solve(-trial.residual[: len(unknowns.free)]))
        field = system.field.solved(trial.state, trial.state.displacement + motion, afresh=True)
        return np.concatenate([motion, field - system.field.own(trial.state)])

    return fixed_point(problem, guess, convergence, correction)
