"""The network of an analysis, in the forms that its steps need."""

from collections.abc import Callable
from functools import partial
from typing import Any

from ifsim.arrays import Array
from ifsim.fem.domain import Domain
from ifsim.fem.state import State
from ifsim.fem.storage import under
from ifsim.model.signature import Signature
from ifsim.model.steps import Solver
from ifsim.network.dataset import TrainingRun
from ifsim.network.guides import Interpolation, Replay, Window
from ifsim.network.pretrained.inference import predicted
from ifsim.network.pretrained.inputs import Graph, Inputs
from ifsim.network.storage import Network, Pretrained
from ifsim.network.streaming import Stream
from ifsim.solvers.equilibrium.stepper import Stepper
from ifsim.solvers.ifenn.forecast import Forecast
from ifsim.solvers.ifenn.guided import GuidedStepper
from ifsim.solvers.ifenn.pretrained import PretrainedStepper
from ifsim.solvers.ifenn.stability import Stability
from ifsim.solvers.ifenn.unanchored import UnanchoredStepper

Predictor = Network | Pretrained | TrainingRun
"""A coarse run stands for its interpolated field."""


def attached(network: Predictor, domain: Domain) -> "AttachedNetwork | AttachedPretrained":
    if isinstance(network, Pretrained):
        return AttachedPretrained(partial(predicted, network), domain)
    return AttachedNetwork(network, domain)


class AttachedNetwork:
    """The steps with an anchor need a forecast. Those with none need a stream, which sees the increments of all."""

    pretrained = False

    def __init__(self, network: Network | TrainingRun, domain: Domain) -> None:
        assert domain.field is not None
        solvers, self._equation = [step.solver for step in domain.model.steps], domain.field
        guide = Window(network) if isinstance(network, Network) else Interpolation(network)
        self._forecast = Forecast(domain, guide) if any(solver.anchored for solver in solvers) else None
        self._stream: Stream | Replay | None = None
        if any(solver.unanchored for solver in solvers):
            points = domain.positions[: domain.field.point_count]
            if isinstance(network, Network):
                self._stream = Stream(network, points)
            else:
                self._stream = Replay(guide.at(points), Signature.of(domain.model).times)

    def stepper(self, solver: Solver, *arguments: Any) -> Stepper:
        if self._forecast and solver.anchored:
            return GuidedStepper(self._forecast, *arguments)
        if self._stream and solver.unanchored:
            return UnanchoredStepper(self._stream, *arguments)
        return Stepper(*arguments)

    def move_to(self, domain: Domain) -> None:
        self._forecast = self._forecast and self._forecast.on(domain)

    def commit(self, stepper: Stepper, time: float, state: State) -> None:
        """At this total `time` of the loading."""
        if self._stream and not stepper.progress.network.handed_over:
            self._stream.commit(self._equation.sources(state.given))
        if self._forecast and stepper.solver.anchored:
            self._forecast.commit(time, state)

    def save(self, stepper: Stepper, description: dict[str, Any], arrays: dict[str, Array]) -> None:
        if self._stream and not stepper.progress.network.handed_over and not self._stream.exhausted:
            description["stream"], buffers = self._stream.state()
            whole = stepper.system.domain.whole
            arrays |= {f"stream.{name}": whole.gathered(values, -1) for name, values in buffers.items()}
        if self._forecast and stepper.solver.anchored and not stepper.progress.step_finished:
            description["forecast"] = [time for time, _ in self._forecast.past]
            arrays |= {f"forecast.{index}": strain for index, (_, strain) in enumerate(self._forecast.past)}
            arrays["watched"] = self._forecast.watched

    def restore(self, stepper: Stepper, description: dict[str, Any], arrays: dict[str, Array]) -> None:
        if self._forecast and "forecast" in description:
            self._forecast.past = [(time, arrays[f"forecast.{i}"]) for i, time in enumerate(description["forecast"])]
            self._forecast.watch(arrays["watched"])
        if self._stream:
            sources, count = self._equation.sources(stepper.state.given), stepper.progress.increments
            whole = stepper.system.domain.whole
            buffers = {name: whole.own(values, -1) for name, values in under("stream.", arrays).items()}
            self._stream.restore(description.get("stream"), buffers, count, sources)


class AttachedPretrained:
    """As `AttachedNetwork`. It has no past of its own, but reads the stepper's."""

    pretrained = True

    def __init__(self, network: Callable[[Inputs], Array], domain: Domain) -> None:
        self._network, self._graph = network, Graph(domain)

    def stepper(self, solver: Solver, *arguments: Any) -> Stepper:
        return PretrainedStepper(self._network, self._graph, *arguments) if solver.anchored else Stepper(*arguments)

    def move_to(self, domain: Domain) -> None:
        self._graph = Graph(domain)

    def commit(self, stepper: Stepper, time: float, state: State) -> None:
        pass

    def save(self, stepper: Stepper, description: dict[str, Any], arrays: dict[str, Array]) -> None:
        if isinstance(stepper, PretrainedStepper):
            stability = stepper.stability
            arrays["softest"], description["stable"] = stability.force, [stability.checked, stability.stiffness]

    def restore(self, stepper: Stepper, description: dict[str, Any], arrays: dict[str, Array]) -> None:
        if isinstance(stepper, PretrainedStepper) and "stable" in description:
            stepper.stability = Stability(arrays["softest"], *description["stable"])
