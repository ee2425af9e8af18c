"""The iterations of `preset=paper`: assembled matrices, and a new factorisation in every iteration."""

from dataclasses import replace

import numpy as np

from ifsim.fem.state import Strains
from ifsim.solvers.iterations.convergence import Convergence
from ifsim.solvers.iterations.problems import LoadControl, Trial


def newton(problem: LoadControl, trial: Trial, convergence: Convergence, secant: bool) -> Trial:
    """The first tangent is that of the last converged state."""
    system, state = problem.system, problem.committed
    if system.network is not None and any(growth.by_nonlocal is not None for growth in state.growth):
        state = replace(state, growth=())  # The last increment was FEM's, whose tangent has other unknowns.
    while not convergence.balanced(trial):
        symmetric = secant and not system.coupled
        inverse = system.secant_inverse(state, exactly=True) if symmetric else system.direct_inverse(state, secant)
        step = inverse(-trial.residual)
        before, trial = trial, problem.evaluate(trial.vector + step)
        state = trial.state
        if convergence.reached(step, before, trial):
            break
    return trial


def staggered(problem: LoadControl, trial: Trial, convergence: Convergence) -> Trial:
    system, domain = problem.system, problem.system.domain
    while not convergence.balanced(trial):
        system.stiffness.factorise(system.unknowns.stiffness(trial.state.integrity))
        change = system.unknowns.expand(system.stiffness.solve(-trial.residual[: len(system.unknowns.free)]))
        vector = trial.state.displacement + change
        if system.coupled:
            system.helmholtz.factorise(domain.helmholtz_matrix(trial.state.damage))
            vector = np.concatenate(
                [vector, system.helmholtz.solve(domain.source(Strains.of(domain, vector).equivalent))]
            )
        before, trial = trial, problem.evaluate(vector)
        if convergence.reached(vector - before.vector, before, trial):
            break
    return trial
