"""Anchored I-FENN by the pretrained network, with increments as long as the curve and the prediction allow."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ifsim.arrays import Array
from ifsim.fem.domain import Domain
from ifsim.fem.state import NOTHING, State, dissipated, strained
from ifsim.linalg.krylov import minimal_residual
from ifsim.model.steps import Solver
from ifsim.network.pretrained.inputs import Graph, Inputs, Snapshot
from ifsim.solvers.controls.increment_size import CUT_BACK, TooLong, excess_of, growth_for
from ifsim.solvers.equilibrium.predictor import Converged, smooth_past
from ifsim.solvers.equilibrium.problems import LoadControl, Trial
from ifsim.solvers.equilibrium.stepper import Stepper
from ifsim.solvers.ifenn.anchored import AnchoredStepper
from ifsim.solvers.ifenn.estimate import Estimate, load_error, remaining_error, whole_work
from ifsim.solvers.ifenn.stability import Stability
from ifsim.solvers.progress import Solution

# Of a repeat: its Krylov steps, and the most of the residual that they should leave.
_MOST_KRYLOV_STEPS, _LOOSEST = 16, 0.15
# About what the network leaves of the parabola's error.
_LEFT_BY_NETWORK = 0.3
# Of the peak: by how much the chord of a lengthened increment should miss the curve, and by how much it may.
_CHORD, _WORST_CHORD = 2.5e-3, 5e-3
# The errors of the prediction at which the increments stop growing: that of the load, and that of the field.
_PREDICTED, _NETWORK_ERROR = 0.05, 0.15
# Over what `damage increment` allows.
_SHORTEST, _LONGEST = 0.4, 8.0


class AttachedPretrained:
    """It has no past of its own, but reads the stepper's."""

    pretrained = True

    def __init__(self, network: Callable[[Inputs], Array], domain: Domain) -> None:
        self.network, self._domain = network, domain

    @cached_property
    def graph(self) -> Graph:
        return Graph(self._domain)

    def stepper(self, solver: Solver, *arguments: Any) -> Stepper:
        return PretrainedStepper(self, *arguments) if solver.anchored else Stepper(*arguments)

    def move_to(self, domain: Domain) -> None:
        self._domain = domain
        vars(self).pop("graph", None)

    def commit(self, stepper: Stepper, time: float, state: State) -> None:
        pass

    def save(self, stepper: Stepper, description: dict[str, Any], arrays: dict[str, Array]) -> None:
        if isinstance(stepper, PretrainedStepper):
            arrays["softest"], description["stable"] = stepper.stability.force, stepper.stability.checked

    def restore(self, stepper: Stepper, description: dict[str, Any], arrays: dict[str, Array]) -> None:
        if isinstance(stepper, PretrainedStepper) and "stable" in description:
            stepper.stability = Stability(arrays["softest"], description["stable"])


class PretrainedStepper(AnchoredStepper):
    repeats, aim = 5, 0.5

    def __init__(self, attached: AttachedPretrained, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._attached, self._weights, self._predicted, self.stability = attached, NOTHING, 0.0, Stability()
        self._snapshots: list[tuple[Converged, Snapshot]] = []
        materials = [region.material for region in self.system.domain.regions]
        alone = all(material.has_field or not material.process for material in materials)
        self._lengthens = alone and self.step.incrementation.may_lengthen and not self.solver.exact

    def solve(self, time: float, adaptive: bool = False) -> Solution:
        solution, past = super().solve(time, adaptive), smooth_past(self.past, self.loading, time)
        if not (adaptive and past and self._lengthens and solution.solver == "ifenn"):
            return solution
        limit, chord = self.step.incrementation.damage_increment, self._chord(past, solution)
        excess, _ = excess_of(self.state, solution.state, self.progress.energies.work, limit)
        if chord > _WORST_CHORD and excess > _SHORTEST:
            self.progress.discarded_iterations += len(solution.residuals)
            factor = max(growth_for(math.sqrt(chord / _CHORD)), CUT_BACK)
            raise TooLong(factor, "the curve bends within the increment", solution)
        missed = max(self._predicted / _PREDICTED, (solution.network_error or 0.0) / _NETWORK_ERROR)
        # Both errors grow as the square of the increment.
        by_curve, by_network = (excess / math.sqrt(max(error, 1e-12)) for error in (chord / _CHORD, missed))
        return replace(solution, lengthening=min(max(by_curve, _SHORTEST), max(by_network, 1.0), _LONGEST))

    def _chord(self, past: list[Converged], solution: Solution) -> float:
        """By how much the increment's chord misses the curve, over the peak. Dissipation has D'' = -u P'' / 2."""
        earlier, length = np.diff([past[-2].time, past[-1].time, solution.time])
        rise = dissipated(self.state, solution.state) / length - (past[-1].dissipation - past[-2].dissipation) / earlier
        return abs(rise) / (earlier + length) * length**2 / (2 * whole_work(self, solution.state))

    def _snapshot(self, converged: Converged) -> Snapshot:
        if known := next((snapshot for each, snapshot in self._snapshots if each is converged), None):
            return known
        domain = self.system.domain
        displacement, field = np.split(converged.vector, [domain.size])
        latest = np.array_equal(displacement, self.state.displacement)
        given = self.state.given if latest else strained(domain, displacement)
        return self._attached.graph.snapshot(converged.time, field, given)

    def _bend(self, past: list[Converged], time: float, line: Array) -> Array:
        graph = self._attached.graph
        self._snapshots = [(each, self._snapshot(each)) for each in past]
        snapshots, (bend, weights) = [each for _, each in self._snapshots], np.zeros((2, len(graph.volumes)))
        if len(past) == 3 and (inputs := graph.inputs(snapshots, graph.integrity(self.state), time)):
            bend[inputs.corners] = self._attached.network(inputs) / inputs.sensitivity
            weights[inputs.corners] = inputs.shares * inputs.sensitivity**2
        self._weights = graph.equation.to_nodes @ weights
        return graph.equation.to_nodes @ bend

    def _weighted(self, bend: Array, exact: Array) -> Array:
        return bend * self._weights if len(self._weights) else np.zeros(len(bend))

    def _repeated(self, problem: LoadControl, trial: Trial, share: float) -> tuple[Trial, float]:
        problem.subspace.age()
        operators = problem.tangent(trial), problem.preconditioner(trial)
        step, _ = minimal_residual(
            *operators, -trial.residual, min(share, _LOOSEST), _MOST_KRYLOV_STEPS, problem.subspace
        )
        after = problem.evaluate(trial.vector + step)
        left = min(after.norm / trial.norm, 1.0)
        return after, max(load_error(self, after).cautious, remaining_error(self, after, left * step))

    def _first_estimate(self, guess: Array, trial: Trial, predicted: State) -> Estimate:
        likely, cautious = load_error(self, trial, predicted)
        self._predicted = cautious
        return Estimate(likely, max(cautious, remaining_error(self, trial, _LEFT_BY_NETWORK * (trial.vector - guess))))

    def _stable(self, problem: LoadControl, trial: Trial) -> bool:
        return self.stability.holds(self, problem, trial)
