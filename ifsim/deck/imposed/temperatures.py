"""*Temperature: the temperatures of the nodes, from step to step."""

from dataclasses import replace

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.deck.imposed.initial import initial_blocks
from ifsim.deck.language.idleness import warn_of_idle
from ifsim.deck.language.kinds import REAL, AbaqusChoice
from ifsim.deck.language.problems import Mistake, Problems
from ifsim.deck.language.schema import DATA_FILE, ONLY_A_NAME, STEP, Block, Keyword, Option, named, read_fields
from ifsim.deck.mesh.sets import Sets
from ifsim.deck.steps.amplitudes import Amplitudes
from ifsim.deck.steps.conditions import HISTORY, NODES, REFUSED
from ifsim.deck.steps.dynamic import default_amplitude
from ifsim.model.imposed import Heating
from ifsim.model.multipoint import MultipointConstraints
from ifsim.model.steps import Amplitude, DefaultAmplitude, Step, Temperature

_FIELDS = [NODES, Option("temperature", REAL, default=0.0)]
KEYWORDS = (
    Keyword(
        "Temperature",
        "The temperatures of nodes. They come as loads do, and stay. A *Reinforcement has that of the solid around it, "
        "unless a line names its nodes apart from any solid's.",
        [
            Option("op", AbaqusChoice("mod", "new"), "new takes all other nodes back to their initial ones", "mod"),
            HISTORY[1],
            DATA_FILE,
        ],
        _FIELDS,
        levels=[STEP],
        idle=[ONLY_A_NAME],
        refused=[*REFUSED, "file", "bstep", "binc", "estep", "einc", "midside", "interpolate", "driving elsets"],
        example="*Temperature\nWall, -10",
    ),
)


def is_heated(top: list[Block]) -> bool:
    return bool(initial_blocks(top, "temperature")) or any(named(step.children, "Temperature") for step in top)


class Temperatures:
    """The nodes of `following` have the temperature of their hosts, until a line names them alone."""

    def __init__(self, top: list[Block], sets: Sets, following: MultipointConstraints, problems: Problems) -> None:
        self._sets, self._following, self._problems = sets, following, problems
        self._solid = np.zeros(len(sets.mesh.node_ids), dtype=bool)
        self._solid[sets.mesh.nodes_of(np.arange(sets.mesh.first_bar))] = True
        self._own, self._initial = np.zeros(len(self._solid), dtype=bool), np.zeros(len(self._solid))
        for block in initial_blocks(top, "temperature"):
            warn_of_idle(block, ["geostatic", "unbalanced stress"], "they are for stresses", problems)
            nodes, values = self._read(block)
            self._initial[nodes] = values

    def _read(self, block: Block) -> tuple[Indices, Array]:
        given = np.full(len(self._initial), np.nan)
        for line in self._problems.bounded(block.data):
            with self._problems.at(line.place):
                name, value = read_fields(line, _FIELDS, f"*{block.name}")
                if not len(nodes := self._sets.nodes(name)):
                    raise Mistake(f"the node set {name} is empty")
                given[nodes] = value
                self._own[nodes] |= len(nodes) > 1 and not self._solid[nodes].any()
        return np.flatnonzero(~np.isnan(given)), given[~np.isnan(given)]

    def of_steps(self, steps: dict[Block, Step], amplitudes: Amplitudes) -> dict[Block, Step]:
        """Only those that follow the total time go on changing in later steps."""
        found, running = {}, list[Temperature]()
        for block, step in steps.items():
            blocks, default, own = named(block.children, "Temperature"), default_amplitude(block), list[Temperature]()
            if any(each.given.get("op") == "new" for each in blocks):
                running, own = [], [Temperature(np.arange(len(self._initial)), self._initial, default)]
            for each in blocks:
                with self._problems.at(each.place):
                    own.append(Temperature(*self._read(each), amplitudes.amplitude(each, default)))
            running = [_apart(each, own) for each in running]
            found[block] = replace(step, temperatures=tuple(each for each in (*running, *own) if len(each.nodes)))
            if found[block].temperatures and step.incrementation.path:
                self._problems.error(
                    block.place, "a riks step scales loads only; change the temperature in a plain *Static step"
                )
            timed = [(index, each.amplitude) for index, each in enumerate(own)]
            running += [_apart(own[i], own[i + 1 :]) for i, curve in timed if _is_timed(curve)]
        return found

    @property
    def heating(self) -> Heating:
        return Heating(self._initial, self._following.of(np.flatnonzero(~self._own)))


def _is_timed(amplitude: DefaultAmplitude | Amplitude) -> bool:
    return isinstance(amplitude, Amplitude) and amplitude.total_time


def _apart(temperature: Temperature, later: list[Temperature]) -> Temperature:
    kept = ~np.isin(temperature.nodes, np.concatenate([temperature.nodes[:0], *(each.nodes for each in later)]))
    return replace(temperature, nodes=temperature.nodes[kept], values=temperature.values[kept])
