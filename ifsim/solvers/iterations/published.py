"""The iterations of `preset=paper`: assembled matrices, and a new factorisation in every iteration."""

from dataclasses import replace

import numpy as np

from ifsim.fem.tangent import Tangent
from ifsim.solvers.iterations.convergence import Convergence
from ifsim.solvers.iterations.problems import LoadControl, Trial


def newton(problem: LoadControl, trial: Trial, convergence: Convergence, secant: bool) -> Trial:
    """The first tangent is that of the last converged state."""
    system, state = problem.system, problem.committed
    if trial.state.restraint:
        state = replace(state, restraint=trial.state.restraint)
    if Tangent(state).feels_field and not system.field.assembled:
        state = state.settled()  # The last increment was FEM's, whose tangent has other unknowns.
    while not convergence.balanced(trial):
        if secant and not system.field.assembled:
            inverse = system.rough_inverse(state, exactly=True)
        else:
            inverse = system.direct_inverse(state.settled() if secant else state)
        step = inverse(-trial.residual)
        before, trial = trial, problem.evaluate(trial.vector + step)
        state = trial.state
        if convergence.reached(step, before, trial):
            break
    return trial


def staggered(problem: LoadControl, trial: Trial, convergence: Convergence) -> Trial:
    system, unknowns = problem.system, problem.system.unknowns
    while not convergence.balanced(trial):
        system.stiffness.renew(trial.state.stand_in)
        moved = trial.state.displacement + unknowns.expand(
            system.stiffness.solve(-trial.residual[: len(unknowns.free)])
        )
        vector = np.concatenate([moved, system.field.solved(trial.state, moved, afresh=True)])
        before, trial = trial, problem.evaluate(vector)
        if convergence.reached(vector - before.vector, before, trial):
            break
    return trial
