"""Anchored I-FENN by the pretrained network. Its increments are long, so it repeats them as FEM would."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ifsim.arrays import Array
from ifsim.fem.state import State
from ifsim.fem.terms.term import TimeIncrement
from ifsim.linalg.krylov import minimal_residual
from ifsim.network.pretrained.inputs import Graph, Inputs, Snapshot
from ifsim.solvers.equilibrium.predictor import Converged
from ifsim.solvers.equilibrium.problems import LoadControl, Trial
from ifsim.solvers.ifenn.anchored import AnchoredStepper
from ifsim.solvers.ifenn.estimate import Estimate, load_error, remaining_error
from ifsim.solvers.ifenn.lengthening import lengthening, may_lengthen
from ifsim.solvers.ifenn.stability import Stability
from ifsim.solvers.iterations.convergence import NoConvergence
from ifsim.solvers.iterations.line_search import backtracked
from ifsim.solvers.progress import Solution

# Of a repeat: its Krylov steps, and the most of the residual that they should leave.
_MOST_KRYLOV_STEPS, _LOOSEST = 16, 0.15
# A step may raise the residual so many times, as points begin to load. Past that it is halved, at most so often.
_RISE, _HALVINGS = 2.0, 2
# About what the network leaves of the parabola's error.
_LEFT_BY_NETWORK = 0.3


class PretrainedStepper(AnchoredStepper):
    repeats, aim = 7, 0.5

    def __init__(self, network: Callable[[Inputs], Array], graph: Graph, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._network, self._graph, self.stability = network, graph, Stability()
        self._snapshots: list[tuple[Converged, Snapshot]] = []
        self._weights = np.zeros(graph.equation.size)

    @property
    def accuracy(self) -> float:
        return self.step.accuracy(pretrained=True)

    def solve(self, time: float, adaptive: bool = False) -> Solution:
        solution = super().solve(time, adaptive)
        if not (adaptive and solution.solver == "ifenn" and may_lengthen(self)):
            return solution
        return replace(solution, lengthening=lengthening(self, solution))

    def _snapshot(self, converged: Converged) -> Snapshot:
        if known := next((snapshot for each, snapshot in self._snapshots if each is converged), None):
            return known
        domain = self.system.domain
        displacement, field = np.split(converged.vector, [domain.size])
        then = TimeIncrement(ambient=self.loading.ambient(converged.time))
        given = self.state.given if converged is self.past[-1] else self.state.strained(displacement, then)
        return self._graph.snapshot(converged.time, field, given)

    def _bend(self, past: list[Converged], time: float, line: Array) -> Array:
        graph = self._graph
        self._snapshots = [(each, self._snapshot(each)) for each in past]
        snapshots, (bend, weights) = [each for _, each in self._snapshots], np.zeros((2, len(graph.volumes)))
        if len(past) == 3 and (inputs := graph.inputs(snapshots, graph.integrity(self.state), time)):
            bend[inputs.corners] = self._network(inputs) / inputs.sensitivity
            weights[inputs.corners] = inputs.shares * inputs.sensitivity**2
        self._weights = graph.equation.to_nodes @ weights
        return graph.equation.to_nodes @ bend

    def _weighted(self, bend: Array, exact: Array) -> Array:
        return bend * self._weights

    def _repeated(self, problem: LoadControl, trial: Trial, share: float) -> tuple[Trial, float]:
        problem.subspace.age()
        operators = problem.tangent(trial), problem.preconditioner(trial)
        step, _ = minimal_residual(
            *operators, -trial.residual, min(share, _LOOSEST), _MOST_KRYLOV_STEPS, problem.subspace
        )

        def at(length: float) -> Trial:
            return problem.evaluate(trial.vector + length * step)

        length, after = backtracked(at(1.0), at, lambda end: end.norm, _RISE * trial.norm, _HALVINGS)
        if not after.norm < _RISE * trial.norm:
            problem.subspace.clear()
            raise NoConvergence("the iteration diverged")
        left = max(min(after.norm / trial.norm, 1.0), 1 - length)
        return after, max(load_error(self, after).cautious, remaining_error(self, after, left * step))

    def _first_estimate(self, guess: Array, trial: Trial, predicted: State) -> Estimate:
        likely, cautious = load_error(self, trial, predicted)
        return Estimate(likely, max(cautious, remaining_error(self, trial, _LEFT_BY_NETWORK * (trial.vector - guess))))

    def _stable(self, problem: LoadControl, trial: Trial) -> bool:
        return self.stability.holds(self, problem, trial)
