"""*Boundary: conditions, carried from step to step by Abaqus's rules."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from ifsim.arrays import Indices
from ifsim.deck.constraints.constraints import Constraints, dofs_of
from ifsim.deck.language.idleness import warn_of_idle
from ifsim.deck.language.kinds import COMPONENT, FLAG, LABEL, REAL, TEXT, AbaqusChoice, Integer
from ifsim.deck.language.problems import Abandoned, Mistake, Place, Problems, shortened
from ifsim.deck.language.schema import MODEL, ONLY_A_NAME, STEP, Block, Keyword, Option, named
from ifsim.deck.language.text import key
from ifsim.deck.language.usage import family
from ifsim.deck.mesh.sets import Sets
from ifsim.deck.steps.amplitudes import Amplitudes
from ifsim.errors import suggestion
from ifsim.model.steps import Acceleration, Amplitude, DefaultAmplitude, Prescribed, Relative, Velocity

_TYPES = {
    "encastre": (1, 2, 3, 4, 5, 6),
    "pinned": (1, 2, 3),
    "xsymm": (1, 5, 6),
    "ysymm": (2, 4, 6),
    "zsymm": (3, 4, 5),
}
_TYPES |= {"xasymm": (2, 3, 4), "yasymm": (1, 3, 5), "zasymm": (1, 2, 6)}


_FIXED = "fixed holds the nodes where they are"
HISTORY = (
    Option("op", AbaqusChoice("mod", "new"), "new removes all that earlier steps gave with this keyword", "mod"),
    Option("amplitude", LABEL, "multiplies the values; without it they are ramped over the step"),
)
REFUSED = ["user", "load case", "time delay", "submodel", "sector", "orientation", "real", "imaginary", "step", "inc"]
REFUSED += ["scale", "timescale", "base name", "region type", "cyclic mode", "ref node", "data set", "mass flow"]
NODES = Option("nodes", LABEL, "a node or node set", required=True)
KEYWORDS = (
    Keyword(
        "Boundary",
        "Prescribes displacements, velocities or accelerations. Before the first step, it holds from the start.",
        [
            *HISTORY,
            Option("fixed", FLAG, "hold them where the last step left them", False),
            Option(
                "type",
                AbaqusChoice("displacement", "velocity", "acceleration"),
                "a velocity or an acceleration moves the nodes on from where they stand, also in later steps",
                "displacement",
            ),
        ],
        [
            NODES,
            Option(
                "first", TEXT, "degree of freedom, or ENCASTRE, PINNED, XSYMM, YSYMM, ZSYMM, XASYMM ...", required=True
            ),
            Option("last", Integer(0, 30), "degree of freedom; default: the first"),
            Option("value", REAL, default=0.0),
        ],
        levels=[MODEL, STEP],
        idle=[ONLY_A_NAME],
        refused=REFUSED,
        example="*Boundary\nBottom, 1, 2\nTop, 2, 2, 0.008",
    ),
)


def turned_nodes(top: list[Block], sets: Sets) -> Indices:
    """Those whose rotations a *Boundary or *Cload names. The mistakes of their lines are reported later."""
    found = [np.zeros(0, dtype=int)]
    for block in named([member for each in top for member in family(each)], "Boundary", "Cload"):
        for line in block.data:
            with suppress(Mistake, Abandoned):
                name, first, last, *_ = block.read(line)
                components = _components(first, last) if block.name == "Boundary" else (first,)
                found += [sets.nodes(name)] if max(components) > 3 else []
    return np.concatenate(found)


def _components(first: str, last: int | None) -> tuple[int, ...]:
    if key(first) in _TYPES:
        return _TYPES[key(first)]
    if first[:1].isalpha():
        raise Mistake(
            f"unknown type of boundary condition {shortened(first)}{suggestion(first, map(str.upper, _TYPES))}"
        )
    start = Option("first degree of freedom", COMPONENT).read(first, Path())
    components = tuple(range(start, (start if last is None else last) + 1))
    if not components or components[-1] > 6:
        raise Mistake(f"the last degree of freedom must be from {start} to 6; a line reads: nodes, first, last, value")
    return components


class Conditions:
    """`connected` marks the dofs that an element or a constraint holds."""

    def __init__(self, sets: Sets, constraints: Constraints, amplitudes: Amplitudes, problems: Problems) -> None:
        self.sets, self.numbering, self.masses = sets, constraints.numbering, constraints.masses
        self._amplitudes, self._problems = amplitudes, problems
        self._prescribed: list[Prescribed] = []
        self._time = 0.0
        self.places: dict[tuple[str, float], Place] = {}
        """The last line that gave a value to the nodes of a label."""
        self.history_sets: dict[str, Indices] = {}
        self.connected = np.zeros(self.numbering.size, dtype=bool)
        self.connected[: self.numbering.translations] = np.repeat(sets.mesh.used, sets.mesh.dimension)
        self.connected[constraints.dofs] = self.connected[self.numbering.rotation_dofs(sets.mesh.turning)] = True

    def watch(self, name: str, block: Block) -> tuple[str, Indices]:
        """The nodes that `name` stands for. If it is a set, history.csv gets columns for it."""
        nodes = self.sets.nodes(name)
        if not len(nodes):
            raise Mistake(f"the node set {name} is empty")
        spelling = self.sets.spelling(name, block.order)
        if spelling is not None:
            self.history_sets.setdefault(spelling, nodes)
        return spelling or f"node {name}", nodes

    def prescribe(self, blocks: list[Block]) -> tuple[Prescribed, ...]:
        """All that is prescribed once these *Boundary blocks have acted."""
        if any(block.given.get("op") == "new" for block in blocks):
            self._prescribed = []
        carried = len(self._prescribed)
        places: list[Place] = []
        for block in blocks:
            if block.given.get("fixed"):
                warn_of_idle(block, ["amplitude"], _FIXED, self._problems)
            for place, values in block.rows(self._problems):
                with self._problems.at(place):
                    if block["fixed"] and values[-1]:
                        self._problems.warn(place, f"the value {values[-1]:g} has no effect: {_FIXED}")
                    added = self._boundary_line(block, *values)
                    self._prescribed += added
                    places += [place] * len(added)
                    self.places |= {(condition.label, condition.value): place for condition in added}
        owner = np.full(self.numbering.size, -1)
        for index, condition in enumerate(self._prescribed):
            earlier = owner[condition.dofs]
            for other in set(earlier[earlier >= carried].tolist()):
                if self._prescribed[other].value != condition.value:
                    message = f"this replaces the value that {places[other - carried]} gives some of the same nodes"
                    self._problems.warn(places[index - carried], message)
            owner[condition.dofs] = index
        kept = (replace(c, dofs=c.dofs[owner[c.dofs] == index]) for index, c in enumerate(self._prescribed))
        self._prescribed = [condition for condition in kept if len(condition.dofs)]
        return tuple(self._prescribed)

    def aside(self, blocks: list[Block]) -> tuple[tuple[Prescribed, ...], tuple[Prescribed, ...]]:
        """The supports, held where they stand; and those with these blocks, which later steps do not inherit."""
        kept = self._prescribed
        held = tuple(replace(condition, amplitude=DefaultAmplitude.HOLD) for condition in kept)
        self._prescribed = list(held)
        own, self._prescribed = self.prescribe(blocks), kept
        return held, own

    def _boundary_line(self, block: Block, name: str, first: str, last: int | None, value: float) -> list[Prescribed]:
        label, nodes = self.watch(name, block)
        amplitude: DefaultAmplitude | Amplitude | Relative
        amplitude = (
            DefaultAmplitude.HOLD if block["fixed"] else self._amplitudes.amplitude(block, DefaultAmplitude.RAMP)
        )
        if block["type"] != "displacement" and amplitude is not DefaultAmplitude.HOLD:
            rate = Velocity if block["type"] == "velocity" else Acceleration
            amplitude = rate(amplitude if isinstance(amplitude, Amplitude) else None)
        if key(first) in _TYPES and (last is not None or value):
            raise Mistake(f"{first} takes no degrees of freedom and no value")
        components = _components(first, last)
        found = [(component, self.numbering.local(self.numbering.dofs(nodes, component))) for component in components]
        found = [(component, dofs[self.connected[dofs]]) for component, dofs in found]
        if value and not any(len(dofs) for _, dofs in found):
            dofs_of(self.numbering, nodes, components[0], label)
            raise Mistake(f"{label} is moved, but belongs to no element or constraint")
        return [Prescribed(label, dofs, value, amplitude) for _, dofs in found if len(dofs)]

    def end_step(self, period: float) -> None:
        self._prescribed = [_carried(condition, self._time, period) for condition in self._prescribed]
        self._time += period


def _carried(condition: Prescribed, start: float, period: float) -> Prescribed:
    """A displacement stays where the step left it, and a velocity as it was then, unless they follow total time."""
    amplitude = condition.amplitude
    if not isinstance(amplitude, Relative):
        return replace(condition, amplitude=afterwards(amplitude))
    if isinstance(amplitude, Acceleration):
        return replace(condition, amplitude=amplitude.carried(start, period))
    if amplitude.curve is None or amplitude.curve.total_time:
        return condition
    return replace(condition, value=condition.value * amplitude.curve(period), amplitude=Velocity())


def afterwards(amplitude: DefaultAmplitude | Amplitude) -> DefaultAmplitude | Amplitude:
    return amplitude if isinstance(amplitude, Amplitude) and amplitude.total_time else DefaultAmplitude.HOLD
