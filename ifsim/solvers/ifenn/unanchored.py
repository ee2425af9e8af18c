"""I-FENN with no anchor: a network stands in for the Helmholtz equation, and a guard checks each increment."""

from dataclasses import replace
from typing import Any

import numpy as np

from ifsim.arrays import Array
from ifsim.fem.assembly import joined
from ifsim.fem.fields.helmholtz import Helmholtz
from ifsim.fem.state import FieldValues, State
from ifsim.machine.processes import anywhere, highest, summed
from ifsim.network.guides import Replay
from ifsim.network.streaming import Stream
from ifsim.solvers.equilibrium.fields import Eliminated, Predicted
from ifsim.solvers.equilibrium.stepper import Stepper
from ifsim.solvers.iterations.convergence import NoConvergence
from ifsim.solvers.progress import Solution

# Of the value at which a point's damage would grow.
_NEAR_DAMAGE = 0.75
# Softening amplifies a bias: on the paper's problems, the curve is off by about three times `_load_bias`.
_AMPLIFICATION, _DOUBTFUL_BIAS, _DOUBTFUL_ERROR = 3, 0.004, 0.25


class UnanchoredStepper(Stepper):
    def __init__(self, stream: Stream | Replay, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._stream = stream

    def solve(self, time: float, adaptive: bool = False) -> Solution:
        """By the network once it has started, and by monolithic FEM before that and after a hand-over."""
        progress, solver = self.progress, self.solver
        if progress.network.handed_over or not (progress.network.started or starts(self, time)):
            return super().solve(time)
        if not progress.network.started:
            self.system.subspace.clear()
        progress.network.started, error = True, None
        where = f"step {progress.step + 1}, increment {progress.increment + 1}"
        try:
            solution, error, bias = _network_increment(self, self._stream, time)
            if solver.guard is None or error <= solver.guard:
                if not progress.network.doubted and not (bias <= _DOUBTFUL_BIAS and error <= _DOUBTFUL_ERROR):
                    progress.network.doubted = True
                    progress.warnings.append(
                        f"from {where} on, the curve may be wrong: network_error is {error:.2g}, "
                        "and the network's bias may shift the load by "
                        f"{max(100 * _AMPLIFICATION * bias, 1):.0f} % or more. Train longer, refine the training run, "
                        "or check with an FEM solver"
                    )
                return replace(solution, network_error=error)
            progress.discarded_iterations += len(solution.residuals)
            reason = f"network_error is {error:.3g}, past guard={solver.guard:g}"
        except NoConvergence as failure:
            if solver.guard is None:
                raise
            reason = f"with the network, {failure}"
        progress.network.handed_over = True
        progress.warnings.append(
            f"the guard handed over from the network to monolithic FEM in {where}: {reason}. "
            "FEM redid that increment and solves the rest"
        )
        self.system.subspace.clear()
        return replace(super().solve(time), network_error=error)


def starts(stepper: Stepper, time: float) -> bool:
    if stepper.solver.start is not None:
        return stepper.progress.increment + 1 >= stepper.solver.start
    return not stepper.state.virgin or stepper.elastic_utilisation(time) > 1


def _network_increment(stepper: Stepper, stream: Stream | Replay, time: float) -> tuple[Solution, float, float]:
    """The solution, its network_error and its load bias."""
    field, committed = stepper.system.field, stepper.state
    assert isinstance(field, Eliminated)
    equation = field.equation
    reached = joined(
        region.material.limits(response) for region, response in zip(equation.regions, committed.responses)
    )
    # Only points near their damage surface can change the solution, so the iterations ask about those alone.
    watched = (committed.field_at_points > _NEAR_DAMAGE * reached) | stepper.method.as_published
    while True:
        solution = stepper.solve_with(Predicted(equation, stream.at_points(np.flatnonzero(watched))), time)
        predicted = stream.predict(equation.sources(solution.state.given))
        if not anywhere(((predicted > reached) & ~watched).any()):
            break
        watched |= predicted > _NEAR_DAMAGE * reached
        stepper.progress.discarded_iterations += len(solution.residuals)
    nodal = field.exact(solution.state.given, solution.state)
    exact, threshold = equation.interpolate(nodal), equation.thresholds.min()
    error = highest(np.abs(predicted - exact).max())
    error /= max(highest(exact.max()), threshold if np.isfinite(threshold) else 1e-300)
    state = solution.state.with_field(FieldValues(predicted, nodal))
    return replace(solution, state=state), float(error), _load_bias(equation, state, exact)


def _load_bias(equation: Helmholtz, state: State, exact: Array) -> float:
    """By what share the stored energy, and with it the load, would change if damage followed the exact nonlocal strain.

    network_error is the largest difference. A network that is a little off over the whole crack passes that test.
    """
    change = sum(
        region.material.bias(response, exact[region.points], region.weights.ravel())
        for region, response in zip(equation.regions, state.responses)
    )
    return abs(summed(change)) / max(float(state.force @ state.displacement), 1e-300)
