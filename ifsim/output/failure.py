"""Whether the structure has failed, at which load, and how."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from ifsim.arrays import Array
from ifsim.errors import counted
from ifsim.fem.mechanism import BOND, CRUSHING, SHEAR, Mechanism, Verdict
from ifsim.fem.state import State
from ifsim.output.peak import Row

# A load has fallen once it is down to the first share of the largest. It is level if it has kept the second share while
# the displacement grew by the factor.
_FALLEN, _LEVEL, _ONWARD = 0.9, 0.95, 1.3
# Elements over the depth that a brittle failure needs, and any other answer. docs/validation.md has the evidence.
_FOR_BRITTLE, _FOR_ANY = 10, 4
_NOTABLE = 1.05


@dataclass
class FailureRecord:
    """Of the curve's current leg: the load and displacement of the `highs` that are level with the largest load, and
    the `farthest` that the load has been since. `failure` has the keys of summary.json, once the load has `fallen`
    for good. That of an earlier leg is `final`.
    """

    highs: list[tuple[float, float]] = field(default_factory=list)
    farthest: float = 0.0
    failure: dict[str, Any] | None = None
    fallen: bool = False
    final: bool = False

    @property
    def _level(self) -> bool:
        return bool(self.highs) and self.farthest > _ONWARD * self.highs[0][1] > 0

    def begin_leg(self) -> None:
        """A failure under an earlier load stands."""
        self.highs, self.farthest, self.final = [], 0.0, self.failure is not None

    def add(self, row: Row, largest: Row, state: State, direction: Callable[[], Array], on_path: bool) -> None:
        """A load falls `on_path` also while its displacement does; elsewhere that is unloading."""
        if self.final:
            return
        load, reach, peak = abs(row["load"]), abs(row["displacement"]), abs(largest["load"])
        if not self.highs or peak > self.highs[-1][0]:
            self.failure, self.fallen = None, False
            self.highs = [high for high in self.highs if high[0] >= _LEVEL * peak]
            self.highs.append((peak, abs(largest["displacement"])))
        onward = row["displacement"] * largest["displacement"] >= largest["displacement"] ** 2
        if load > _FALLEN * peak:
            self.farthest = max(self.farthest, reach)
        elif peak and self.failure is None and state.active and (onward or on_path):
            words = f"the load fell to {100 * load / peak:.0f} % of its peak, at displacement {row['displacement']:.4g}"
            self.judge(peak, words, state, direction())

    def judge(self, load: float, observed: str, state: State, direction: Array) -> None:
        mechanism = Mechanism(state, direction)
        verdict, self.fallen = mechanism.verdict(self._level), True
        self.failure = (
            _figures(load, observed, verdict, mechanism.elements_over_depth(), state) if verdict.mode else None
        )

    def concluded(self, state: State, direction: Array) -> dict[str, Any]:
        """The keys of summary.json. The record stays as it is, since a resumed job may go on."""
        if self.failure:
            return self.failure
        if state.virgin or not self.highs:
            words = "the structure has stayed elastic" if state.virgin else "no load was raised after that"
            return _figures(0.0, words, Verdict(None, []), None, state)
        mechanism, (_, start), (peak, _) = Mechanism(state, direction), self.highs[0], self.highs[-1]
        words, verdict = "the load has neither fallen by a tenth nor levelled off", Verdict(None, [])
        if self._level:
            words = f"the load stays level from displacement {start:.4g} to {self.farthest:.4g}"
            verdict = mechanism.verdict(True)
        elif self.fallen:
            words = "the load has dipped, but elastic bars hold the widest crack"
        if not verdict.mode and mechanism.verdict(False).mode == SHEAR:
            verdict = Verdict(
                None, ["most of the opening is in inclined cracks, as before a shear failure"], False, True
            )
        return _figures(peak, words, verdict, mechanism.elements_over_depth(), state)


def _figures(load: float, observed: str, verdict: Verdict, count: int | None, state: State) -> dict[str, Any]:
    return {
        "capacity": load if verdict.mode else None,
        "failure_mode": verdict.mode,
        "ductile": verdict.ductile,
        "failure_evidence": [observed, *verdict.evidence],
        "elements_over_depth": count,
        "doubts": _coarseness(verdict.mode, count) + _doubts_in_shear(count, state) * verdict.rests_on_shear,
    }


def _coarseness(mode: str | None, count: int | None) -> list[str]:
    brittle = mode in (SHEAR, BOND, CRUSHING)
    if count is None or count >= (needed := _FOR_BRITTLE if brittle else _FOR_ANY):
        return []
    return [
        f"the mesh is too coarse for {f'a {mode} failure' if brittle else 'a cracked member'}: it has "
        f"{counted(count, 'element')} over the depth, and needs {needed}. The load may be far off"
    ]


def _doubts_in_shear(count: int | None, state: State) -> list[str]:
    doubts = []
    for name, found in {region.material.name: region.material.in_shear for region in state.domain.regions}.items():
        if found and found.warning:
            doubts.append(f"{name}: {found.warning}")
        elif found and (excess := found.excess(count)) > _NOTABLE:
            doubts.append(
                f"{name} is validated in shear with up to {found.elements:g} elements over the depth. With {count}, "
                f"expect a capacity that is {100 * (excess - 1):.0f} % higher, and so less safe"
            )
    return doubts
