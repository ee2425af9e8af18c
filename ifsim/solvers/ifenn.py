"""I-FENN: a network stands in for the Helmholtz equation, and a guard checks it after every increment."""

from dataclasses import replace

import numpy as np

from ifsim.network.streaming import Stream
from ifsim.solvers.convergence import NoConvergence
from ifsim.solvers.progress import Solution
from ifsim.solvers.stepper import Stepper


def solve_with_network(stepper: Stepper, stream: Stream, time: float) -> Solution:
    """By the network once it has started, and by monolithic FEM before that and after a hand-over."""
    progress, solver = stepper.progress, stepper.solver
    if progress.handed_over or (solver.start is not None and progress.increment + 1 < solver.start):
        return stepper.solve(time)
    if solver.start is None and not stepper.state.damage.any() and not progress.network_started:
        if stepper.elastic_utilisation(time) <= 1:
            return stepper.solve(time)
    if not progress.network_started:
        stepper.system.memory.clear()
    progress.network_started, error = True, None
    try:
        solution = _network_increment(stepper, stream, time)
        error = solution.network_error
        if solver.guard is None or (error is not None and error <= solver.guard):
            return solution
        progress.discarded_iterations += len(solution.residuals)
        reason = f"network_error is {error:.3g}, past guard={solver.guard:g}"
    except NoConvergence as failure:
        if solver.guard is None:
            raise
        reason = f"with the network, {failure}"
    progress.handed_over = True
    progress.warnings.append(
        f"the guard handed over from the network to monolithic FEM in step {progress.step + 1}, increment "
        f"{progress.increment + 1}: {reason}. FEM redid that increment and solves the rest"
    )
    stepper.system.memory.clear()
    return replace(stepper.solve(time), network_error=error)


def _network_increment(stepper: Stepper, stream: Stream, time: float) -> Solution:
    system, committed = stepper.system, stepper.state
    domain, count = system.domain, system.domain.nonlocal_points
    kappa = committed.kappa[:count]
    # Only points near their damage surface can change the solution, so the iterations ask the network about those alone.
    watched = (committed.driving[:count] > 0.75 * kappa) | (stepper.solver.preset == "paper")
    while True:
        system.network = stream.at_points(np.flatnonzero(watched))
        try:
            solution = stepper.solve(time)
        finally:
            system.network = None
        state = solution.state
        predicted = stream.predict(state.strains.equivalent[:count])
        if not (predicted[~watched] > kappa[~watched]).any():
            break
        watched |= predicted > 0.75 * kappa
        stepper.progress.discarded_iterations += len(solution.residuals)
    nodal = system.exact_nonlocal_strain(state.strains, state)
    exact, threshold = domain.interpolate(nodal), domain.thresholds[:count].min()
    error = np.abs(predicted - exact).max() / max(exact.max(), threshold if np.isfinite(threshold) else 1e-300)
    state = replace(state, nonlocal_strain=nodal, driving=np.concatenate([predicted, state.driving[count:]]))
    return replace(solution, state=state, network_error=float(error))
