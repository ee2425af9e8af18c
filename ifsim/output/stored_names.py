"""The names under which a checkpoint keeps a solver's scalars. They stay when a field is renamed."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from ifsim.solvers.inverses import Effort
from ifsim.solvers.progress import Progress

_Kind = TypeVar("_Kind")


@dataclass(frozen=True)
class StoredNames(Generic[_Kind]):
    """`fields` has the field of each stored name."""

    kind: Callable[..., _Kind]
    fields: dict[str, str]

    def stored(self, instance: _Kind) -> dict[str, Any]:
        return {name: getattr(instance, field) for name, field in self.fields.items()}

    def restored(self, stored: dict[str, Any]) -> _Kind:
        """What an earlier release lacks takes its default, and what only that release needed is passed over."""
        return self.kind(**{field: stored[name] for name, field in self.fields.items() if name in stored})


def _as_named(names: str) -> dict[str, str]:
    return {name: name for name in names.split()}


PROGRESS = StoredNames(
    Progress,
    _as_named(
        """step increment step_finished step_time loading_time time next_size next_dissipation peak_load onset_reach
        level_load level_reach force_scale work dissipation increments iterations discarded_iterations network_started
        network_doubted handed_over hand_overs refinements network_from network_wait trust estimate largest_work
        steps_as_increments jump_energy damping damping_energy hourglass_energy largest_hourglass_energy kinetic_energy
        warnings"""
    ),
)
EFFORT = StoredNames(Effort, _as_named("factorisations solves helmholtz_factorisations helmholtz_solves seconds"))
