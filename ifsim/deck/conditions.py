"""Boundary conditions and loads, carried from step to step by Abaqus's rules."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.deck.amplitudes import Amplitudes
from ifsim.deck.constraints import Constraints, dofs_of
from ifsim.deck.kinds import COMMA_HINT, COMPONENT
from ifsim.deck.problems import Mistake, Place, Problems, shortened
from ifsim.deck.schema import Block, Option
from ifsim.deck.sets import Sets
from ifsim.deck.tables import unit
from ifsim.deck.text import key
from ifsim.errors import suggestion
from ifsim.model.mesh import AXISYMMETRIC
from ifsim.model.model import Section
from ifsim.model.steps import Amplitude, Course, Load, Prescribed

_TYPES = {
    "encastre": (1, 2, 3, 4, 5, 6),
    "pinned": (1, 2, 3),
    "xsymm": (1, 5, 6),
    "ysymm": (2, 4, 6),
    "zsymm": (3, 4, 5),
}
_TYPES |= {"xasymm": (2, 3, 4), "yasymm": (1, 3, 5), "zasymm": (1, 2, 6)}
_SURFACE_LOADS = {"p": "pressure", "trvec": "traction", "trshr": "shear"}
_BODY_AXES = {"bx": 0, "br": 0, "by": 1, "bz": 2}
_NO_DIRECTION = np.zeros(0)


@dataclass(frozen=True)
class _Standing:
    """A load in force. A later one with the same `slot` replaces it where their targets meet."""

    keyword: str
    slot: Hashable
    load: Load


class Conditions:
    def __init__(
        self,
        sets: Sets,
        constraints: Constraints,
        sections: tuple[Section, ...],
        amplitudes: Amplitudes,
        problems: Problems,
    ) -> None:
        self._sets, self._numbering, self._sections = sets, constraints.numbering, sections
        self._amplitudes, self._problems = amplitudes, problems
        self._prescribed: list[Prescribed] = []
        self._standing: list[_Standing] = []
        self._sources = 0
        self.history_sets: dict[str, Indices] = {}
        self._connected = np.zeros(self._numbering.size, dtype=bool)
        self._connected[: self._numbering.translations] = np.repeat(sets.mesh.used, sets.mesh.dimension)
        self._connected[[dof for equation in constraints.equations for dof, _ in equation]] = True

    def watch(self, name: str, block: Block) -> tuple[str, Indices]:
        """The nodes that `name` stands for. If it is a set, history.csv gets columns for it."""
        nodes = self._sets.nodes(name)
        if not len(nodes):
            raise Mistake(f"the node set {name} is empty")
        spelling = self._sets.spelling(name, block.order)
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
            for place, values in block.rows(self._problems):
                with self._problems.at(place):
                    added = self._boundary_line(block, *values)
                    self._prescribed += added
                    places += [place] * len(added)
        owner = np.full(self._numbering.size, -1)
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

    def _boundary_line(self, block: Block, name: str, first: str, last: int | None, value: float) -> list[Prescribed]:
        label, nodes = self.watch(name, block)
        course = Course.HOLD if block["fixed"] else self._amplitudes.course(block, Course.RAMP)
        if key(first) in _TYPES:
            if last is not None or value:
                raise Mistake(f"{first} takes no degrees of freedom and no value")
            components = _TYPES[key(first)]
        elif first[:1].isalpha():
            raise Mistake(
                f"unknown type of boundary condition {shortened(first)}{suggestion(first, map(str.upper, _TYPES))}"
            )
        else:
            start = Option("first degree of freedom", COMPONENT).read(first, block.place.source.path)
            components = tuple(range(start, (start if last is None else last) + 1))
            if not components or components[-1] > 6:
                raise Mistake(
                    f"the last degree of freedom must be from {start} to 6; a line reads: nodes, first, last, value"
                )
        found = [(component, self._numbering.dofs(nodes, component)) for component in components]
        found = [(component, dofs[self._connected[dofs]]) for component, dofs in found]
        if value and not any(len(dofs) for _, dofs in found):
            dofs_of(self._numbering, nodes, components[0], label)
            raise Mistake(f"{label} is moved, but belongs to no element or constraint")
        return [Prescribed(label, dofs, value, course) for _, dofs in found if len(dofs)]

    def load(self, blocks: list[Block], default: Course) -> tuple[Load, ...]:
        """The loads of a step: those that stay, those that it removes or replaces, and its own."""
        cleared = {block.name for block in blocks if block.given.get("op") == "new"}
        readers: dict[str, Callable[..., tuple]] = {"Cload": self._cload, "Dload": self._dload, "Dsload": self._dsload}
        fresh = []
        for block in blocks:
            for place, values in block.rows(self._problems):
                with self._problems.at(place):
                    read = readers[block.name]
                    slot, label, kind, targets, magnitude, direction = read(block, *values)
                    self._sources += 1
                    course = self._amplitudes.course(block, default)
                    fresh.append(
                        _Standing(
                            block.name, slot, Load(self._sources, label, kind, targets, magnitude, direction, course)
                        )
                    )
        # By slot, which targets get a ramped load (1) and which get one that sets its own course (2).
        replaced: dict[Hashable, dict[int, int]] = {}
        for new in fresh if self._standing else []:
            mark = 1 if new.load.course is Course.RAMP else 2
            replaced.setdefault((new.keyword, new.slot), {}).update(dict.fromkeys(new.load.targets.tolist(), mark))
        staying, fading = [], []
        for old in self._standing:
            marks = replaced.get((old.keyword, old.slot), {})
            fate = np.array([marks.get(target, int(old.keyword in cleared)) for target in old.load.targets.tolist()])
            if (fate == 0).any():
                staying.append(replace(old, load=replace(old.load, targets=old.load.targets[fate == 0])))
            if (fate == 1).any() and default is Course.RAMP:
                fading.append(replace(old.load, targets=old.load.targets[fate == 1], course=Course.FADE))
        self._standing = staying + fresh
        return (*fading, *(standing.load for standing in self._standing))

    def end_step(self) -> None:
        """From here on, all stays where this step left it, unless it follows total time."""
        self._prescribed = [replace(condition, course=_afterwards(condition.course)) for condition in self._prescribed]
        self._standing = [replace(s, load=replace(s.load, course=_afterwards(s.load.course))) for s in self._standing]

    def _cload(self, block: Block, name: str, component: int, magnitude: float) -> tuple:
        label, nodes = self.watch(name, block)
        if magnitude == 0:
            return None, label, "force", self._numbering.dofs(nodes, component), 0.0, _NO_DIRECTION
        dofs = dofs_of(self._numbering, nodes, component, label)
        if not self._connected[dofs].all():
            node, _ = self._sets.assembly.describe_node(nodes[self._connected[dofs].argmin()])
            raise Mistake(f"{node} is loaded, but no element or constraint holds its degree of freedom {component}")
        return None, label, "force", dofs, magnitude, _NO_DIRECTION

    def _dsload(self, block: Block, name: str, written: str, magnitude: float, *direction: float) -> tuple:
        kind = _SURFACE_LOADS.get(key(written))
        if kind is None:
            raise Mistake(f"the load type {shortened(written)} is not supported; choose from: P, TRVEC, TRSHR")
        faces = self._sets.faces(name)
        if not len(faces):
            raise Mistake(f"the surface {name} is empty")
        return (kind, key(name)), name, kind, faces, magnitude, self._direction(kind, direction)

    def _dload(self, block: Block, name: str | None, written: str, magnitude: float, *direction: float) -> tuple:
        code, mesh = key(written), self._sets.mesh
        word = code.rstrip("0123456789")
        if word == code and word in _SURFACE_LOADS and name:
            return self._dsload(block, name, written, magnitude, *direction)
        elements = self._sets.solids(name) if name else np.arange(mesh.element_count)
        label = name or "all elements"
        if word in _SURFACE_LOADS:
            kind = _SURFACE_LOADS[word]
            return (
                kind,
                label,
                kind,
                self._sets.sides(elements, code[len(word) :]),
                magnitude,
                self._direction(kind, direction),
            )
        if code == "grav":
            massless = [s for s in self._sections if s.material.density is None and np.isin(s.elements, elements).any()]
            if massless and (name or len(massless) == len(self._sections)):
                raise Mistake(f"gravity needs a *Density in the material {massless[0].material.name}")
            for section in massless:
                self._problems.warn(
                    block.place, f"the material {section.material.name} has no *Density, so it has no weight"
                )
            return code, label, "gravity", elements, magnitude, self._direction("gravity", direction)
        if code not in _BODY_AXES:
            raise Mistake(
                f"the load type {shortened(written)} is not supported; choose from: Pn, TRVECn, TRSHRn, GRAV, "
                "BX, BY, BZ, BR"
            )
        axisymmetric = any(section.formulation == AXISYMMETRIC for section in self._sections)
        self._direction("pressure", direction)
        axis = 1 if axisymmetric and code == "bz" else _BODY_AXES[code]
        return code, label, "body", elements, magnitude, self._direction("body", tuple(np.eye(3)[axis]))

    def _direction(self, kind: str, direction: tuple[float, ...]) -> Array:
        if kind == "pressure":
            if any(direction):
                raise Mistake(f"this load takes a magnitude and no direction; {COMMA_HINT}")
            return _NO_DIRECTION
        if self._sets.mesh.dimension == 2 and direction[2]:
            raise Mistake("the load points along z, out of the plane of this 2D model")
        return unit(np.array(direction), "the direction x, y, z that follows the magnitude")[
            : self._sets.mesh.dimension
        ]


def _afterwards(course: Course | Amplitude) -> Course | Amplitude:
    return course if isinstance(course, Amplitude) and course.total_time else Course.HOLD
