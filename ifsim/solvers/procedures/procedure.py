"""What the analysis asks of the procedure of a step."""

from collections.abc import Iterator
from typing import Any, ClassVar

from ifsim.arrays import Array
from ifsim.solvers.equilibrium.predictor import Converged
from ifsim.solvers.equilibrium.stepper import Stepper
from ifsim.solvers.progress import Solution


class Procedure:
    """For one step on one mesh. It moves the step time of the stepper's progress on, and says when the step ends."""

    static: ClassVar[bool] = True
    """Whether the step needs a balance of forces to begin from, and keeps to `inc`."""

    def __init__(self, stepper: Stepper) -> None:
        self.stepper = stepper

    def follow(self, applied: Array, measures: tuple[float, ...]) -> None:
        """It begins under the `applied` forces, with the `measures` of that of the last step or the last mesh."""

    @property
    def measures(self) -> tuple[float, ...]:
        """What it has learnt of the structure, apart from any mesh."""
        return ()

    def solutions(self) -> Iterator[Solution]:
        """Each is committed before the next is asked for. Raises NoConvergence."""
        raise NotImplementedError

    def settled(self, time: float) -> Solution:
        """The balance that the structure finds at once, under the loading of a `time` at the very start."""
        return self.stepper.solve(time)

    def save(self, description: dict[str, Any], arrays: dict[str, Array]) -> None:
        """Add what a resumed run needs, beside the committed state and the progress."""
        past = [] if self.stepper.progress.step_finished else self.stepper.past
        description["past"] = [(each.time, each.dissipation) for each in past]
        arrays |= {f"past.{index}": each.vector for index, each in enumerate(past)}

    def restore(self, description: dict[str, Any], arrays: dict[str, Array]) -> None:
        past = [
            Converged(time, energy, arrays[f"past.{index}"]) for index, (time, energy) in enumerate(description["past"])
        ]
        self.stepper.past = past or self.stepper.past
