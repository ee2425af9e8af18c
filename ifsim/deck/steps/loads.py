"""*Cload, *Dload and *Dsload: loads, carried from step to step."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.deck.constraints.constraints import dofs_of
from ifsim.deck.language.data import Line
from ifsim.deck.language.kinds import COMPONENT, LABEL, REAL
from ifsim.deck.language.problems import Mistake, Place, Problems, shortened
from ifsim.deck.language.schema import ONLY_A_NAME, STEP, WITH_NLGEOM, Block, Idle, Keyword, Option
from ifsim.deck.language.text import key
from ifsim.deck.mesh.pieces import ELEMENT, SURFACE
from ifsim.deck.mesh.tables import unit
from ifsim.deck.steps.amplitudes import Amplitudes
from ifsim.deck.steps.conditions import HISTORY, NODES, REFUSED, Conditions, afterwards
from ifsim.mesh.mesh import AXISYMMETRIC, BEAM, BOTTOM, FIRST_EDGE, MEMBRANE, SHELL, SIDES
from ifsim.model.model import Section
from ifsim.model.steps import DefaultAmplitude, Load

_SURFACE_LOADS = {"p": "pressure", "trvec": "traction", "trshr": "shear"}
_BODY_AXES = {"bx": 0, "br": 0, "by": 1, "bz": 2}
_LINE_AXES = {"px": 0, "py": 1, "pz": 2}
_NO_DIRECTION = np.zeros(0)
_DISTRIBUTED = {"Dload", "Dsload"}
_STAYS, _FADES, _ENDS = range(3)


_UNDEFORMED = "only a pressure follows the surface; other loads keep their direction and their size"
_MAGNITUDE = Option("magnitude", REAL, default=0.0)
_DIRECTION = [Option(axis, REAL, "the direction, where the type has one", 0.0) for axis in "xyz"]
KEYWORDS = (
    Keyword(
        "Cload",
        "A force on each node of a set, or a moment on one that has rotations. In axisymmetry, the total around the "
        "ring.",
        HISTORY,
        [NODES, Option("degree of freedom", COMPONENT, required=True), _MAGNITUDE],
        levels=[STEP],
        idle=[ONLY_A_NAME, Idle(_UNDEFORMED, "follower", WITH_NLGEOM)],
        refused=REFUSED,
    ),
    Keyword(
        "Dload",
        "A load on elements.",
        HISTORY,
        [
            Option("elements", LABEL, "an element or element set; empty for all"),
            Option(
                "type",
                LABEL,
                "P1 to P6, TRVEC1 to TRVEC6, TRSHR1 to TRSHR6, GRAV, BX, BY, BZ or BR. On shells: P, along the normal, "
                "TRVEC or TRSHR. On beams, for each length: PX, PY, PZ, or P1 and P2 along their axes",
                required=True,
            ),
            _MAGNITUDE,
            *_DIRECTION,
        ],
        levels=[STEP],
        idle=[ONLY_A_NAME, Idle(_UNDEFORMED, "follower, constant resultant", WITH_NLGEOM)],
        refused=REFUSED,
        example="*Dload\nBeam, GRAV, 9810, 0, -1, 0",
    ),
    Keyword(
        "Dsload",
        "A load on a surface. A positive pressure pushes into the solid.",
        HISTORY,
        [
            Option("surface", LABEL, required=True),
            Option("type", LABEL, "P (pressure), TRVEC (traction) or TRSHR (shear traction)", required=True),
            _MAGNITUDE,
            *_DIRECTION,
        ],
        levels=[STEP],
        idle=[ONLY_A_NAME, Idle(_UNDEFORMED, "follower, constant resultant", WITH_NLGEOM)],
        refused=REFUSED,
    ),
)


class _NoDirection(Exception):
    """A line gives a direction to a load that has none."""


class _Given(NamedTuple):
    """A data line. A load of a later step with the same `slot` replaces it where their targets meet."""

    slot: Hashable
    label: str
    kind: str
    targets: Indices
    magnitude: float
    direction: Array


@dataclass(frozen=True, eq=False)
class _Standing:
    """A load in force. Its `name` tells whether a later one is plainly the same load, given again."""

    keyword: str
    place: Place
    slot: Hashable
    load: Load

    @property
    def name(self) -> Hashable:
        return self.keyword, key(self.load.label), self.slot

    def __str__(self) -> str:
        kind = {"body": "body force", "shear": "shear traction"}.get(self.load.kind, self.load.kind)
        return f"the {kind} that *{self.keyword} puts on {self.load.label} at {self.place}"


class Loads:
    def __init__(
        self, conditions: Conditions, sections: tuple[Section, ...], amplitudes: Amplitudes, problems: Problems
    ) -> None:
        self._conditions, self._sets, self._numbering = conditions, conditions.sets, conditions.numbering
        self._sections, self._amplitudes, self._problems = sections, amplitudes, problems
        self._standing: list[_Standing] = []
        self._sources = 0

    def apply(self, blocks: list[Block], default: DefaultAmplitude) -> tuple[Load, ...]:
        """The loads of the next step: those that it removes or replaces, those that stay, and its own."""
        fresh = self._read(blocks, default)
        clearing = {block.name: block.place for block in blocks if block.given.get("op") == "new"}
        fates: dict[Hashable, dict[int, int]] = {}
        meeting: dict[tuple[str, int], _Standing] = {}
        for new in fresh if self._standing else []:
            # A load that sets its own amplitude takes over at once.
            reached, outcome = (
                new.load.targets.tolist(),
                _FADES if new.load.amplitude is DefaultAmplitude.RAMP else _ENDS,
            )
            fates.setdefault(new.slot, {}).update(dict.fromkeys(reached, outcome))
            if new.keyword in _DISTRIBUTED:
                meeting.update({(new.load.kind, target): new for target in reached})
        staying, fading, restated = [], [], {new.name for new in fresh}
        for old in self._standing:
            cleared = old.keyword in clearing or (old.load.kind == "pressure" and bool(_DISTRIBUTED & set(clearing)))
            marks, targets = fates.get(old.slot, {}), old.load.targets
            fate = np.array([marks.get(target, _FADES if cleared else _STAYS) for target in targets.tolist()])
            load = replace(old.load, amplitude=afterwards(old.load.amplitude))
            if (fate == _STAYS).any():
                staying.append(replace(old, load=replace(load, targets=targets[fate == _STAYS])))
            if (fate == _FADES).any() and default is DefaultAmplitude.RAMP:
                fading.append(replace(load, targets=targets[fate == _FADES], amplitude=DefaultAmplitude.FADE))
            if (
                old.keyword in _DISTRIBUTED
                and old.keyword not in clearing
                and load.magnitude
                and old.name not in restated
            ):
                self._say_what_became_of(old, cleared, meeting, clearing)
        self._standing = staying + fresh
        return (*fading, *(standing.load for standing in self._standing))

    def aside(self, blocks: list[Block]) -> tuple[tuple[Load, ...], tuple[Load, ...]]:
        """The loads that stand, held; and those of these blocks, which later steps do not inherit."""
        held = tuple(replace(old.load, amplitude=DefaultAmplitude.HOLD) for old in self._standing)
        return held, tuple(new.load for new in self._read(blocks, DefaultAmplitude.RAMP))

    def _say_what_became_of(
        self, old: _Standing, cleared: bool, meeting: dict[tuple[str, int], _Standing], clearing: dict[str, Place]
    ) -> None:
        """Programs differ on a load that a later step meets under another name, direction or keyword."""
        met = (meeting.get((old.load.kind, target)) for target in old.load.targets.tolist())
        if not cleared and (new := next(filter(None, met), None)):
            outcome = f"replaces {old}, where they meet" if new.slot == old.slot else f"adds to {old}, which stays"
            self._problems.warn(new.place, f"this {outcome}")
        for keyword in _DISTRIBUTED & set(clearing):
            self._problems.warn(clearing[keyword], f"op=new also removes {old}" if cleared else f"op=new leaves {old}")

    def _read(self, blocks: list[Block], default: DefaultAmplitude) -> list[_Standing]:
        readers: dict[str, Callable[..., list[_Given]]] = {
            "Cload": lambda *line: [self._cload(*line)],
            "Dload": self._on_elements,
            "Dsload": lambda *line: [self._dsload(*line)],
        }
        fresh = []
        for block in blocks:
            for place, values in block.rows(self._problems):
                with self._problems.at(place):
                    try:
                        found = readers[block.name](block, *values)
                    except _NoDirection:
                        hint = Line(place, place.text).comma_hint
                        raise Mistake(f"this load takes a magnitude and no direction{hint}") from None
                    for given in found:
                        self._sources += 1
                        load = Load(self._sources, *given[1:], self._amplitudes.amplitude(block, default))
                        fresh.append(_Standing(block.name, place, given.slot, load))
        return fresh

    def _cload(self, block: Block, name: str, component: int, magnitude: float) -> _Given:
        label, nodes = self._conditions.watch(name, block)
        if magnitude == 0:
            return _Given(
                "force",
                label,
                "force",
                self._numbering.local(self._numbering.dofs(nodes, component)),
                0.0,
                _NO_DIRECTION,
            )
        dofs = dofs_of(self._numbering, nodes, component, label)
        if not self._conditions.connected[dofs].all():
            node, _ = self._sets.assembly.describe_node(nodes[self._conditions.connected[dofs].argmin()])
            raise Mistake(f"{node} is loaded, but no element or constraint holds its degree of freedom {component}")
        return _Given("force", label, "force", dofs, magnitude, _NO_DIRECTION)

    def _dsload(self, block: Block, name: str, written: str, magnitude: float, *direction: float) -> _Given:
        kind = _SURFACE_LOADS.get(key(written))
        if kind is None:
            raise Mistake(f"the load type {shortened(written)} is not supported; choose from: P, TRVEC, TRSHR")
        faces = self._sets.faces(name)
        if not len(faces):
            raise Mistake(f"the surface {name} is empty")
        if (self._sets.mesh.are_members(faces // SIDES) & (faces % SIDES >= FIRST_EDGE)).any():
            raise Mistake(f"the surface {name} has edges of shells; load their nodes with *Cload")
        if kind == "pressure" and (group := self._sets.group_inside(name)):
            raise Mistake(
                f"the group {group} has solid elements on both sides, so a pressure on it has no direction; "
                "use TRVEC, or a *Surface of the faces on one side"
            )
        slot = kind if kind == "pressure" else (block.name, kind, self._sets.identity(SURFACE, name))
        return _Given(slot, name, kind, faces, magnitude, self._direction(kind, direction))

    def _on_elements(self, block: Block, name: str | None, code: str, size: float, *direction: float) -> list[_Given]:
        """A line of *Dload. The weight of a point mass is a force on its node."""
        masses = self._conditions.masses if key(code) == "grav" else {}
        members = self._sets.elements(name).tolist() if name and masses else list(masses)
        found, slot = [], ("mass", self._sets.identity(ELEMENT, name or ""))
        for element in (element for element in members if element in masses):
            (node, mass), along = masses[element], self._direction("gravity", direction)
            for axis in np.flatnonzero(along).tolist():
                dofs = self._numbering.dofs(np.array([node]), axis + 1)
                if not self._conditions.connected[dofs].all():
                    where, _ = self._sets.assembly.describe_node(node)
                    raise Mistake(f"the mass on {where} has weight, but no element or constraint holds it")
                weight, label = size * mass * float(along[axis]), name or "all elements"
                found.append(_Given((*slot, *np.round(along, 6)), label, "force", dofs, weight, _NO_DIRECTION))
        weighty = any(section.material.density is not None for section in self._sections)
        alone = found and (min(members) >= self._sets.mesh.element_count if name else not weighty)
        return found if alone else [self._dload(block, name, code, size, *direction), *found]

    def _dload(self, block: Block, name: str | None, written: str, magnitude: float, *direction: float) -> _Given:
        code, mesh = key(written), self._sets.mesh
        word = code.rstrip("0123456789")
        own = (
            self._sets.elements(name)
            if name and self._sets.has(ELEMENT, name)
            else np.arange(mesh.element_count * (not name))
        )
        if len(own) and mesh.are_members(own).any() and (word in _SURFACE_LOADS or code in _LINE_AXES):
            return self._on_members(name or "all elements", own, code, magnitude, direction)
        if word == code and word in _SURFACE_LOADS and name:
            return self._dsload(block, name, written, magnitude, *direction)
        elements = self._sets.carrying(name) if name else np.arange(mesh.element_count)
        label = name or "all elements"
        if word in _SURFACE_LOADS:
            kind = _SURFACE_LOADS[word]
            faces = self._sets.sides(elements, code[len(word) :])
            return _Given(kind, label, kind, faces, magnitude, self._direction(kind, direction))
        if code == "grav":
            massless = [
                s
                for s in self._sections
                if s.material.density is None
                and not (s.fibres and s.fibres.bars)
                and np.isin(s.elements, elements).any()
            ]
            if massless and (name or len(massless) == len(self._sections)):
                raise Mistake(f"gravity needs a *Density in the material {massless[0].material.name}")
            for section in massless:
                self._problems.warn(
                    block.place, f"the material {section.material.name} has no *Density, so it has no weight"
                )
            along = self._direction("gravity", direction)
            slot = (code, self._sets.identity(ELEMENT, name or ""), *np.round(along, 6))
            return _Given(slot, label, "gravity", elements, magnitude, along)
        if code not in _BODY_AXES:
            raise Mistake(
                f"the load type {shortened(written)} is not supported; choose from: Pn, TRVECn, TRSHRn, GRAV, "
                "BX, BY, BZ, BR"
            )
        axisymmetric = any(section.formulation == AXISYMMETRIC for section in self._sections)
        self._direction("pressure", direction)
        axis = 1 if axisymmetric and code == "bz" else _BODY_AXES[code]
        return _Given(code, label, "body", elements, magnitude, self._direction("body", tuple(np.eye(3)[axis])))

    def _on_members(
        self, label: str, elements: Indices, code: str, size: float, direction: tuple[float, ...]
    ) -> _Given:
        """On a shell, P pushes along the normal."""
        kinds = {block.member for block, _, _ in self._sets.mesh.split(elements)}
        if kinds <= {SHELL, MEMBRANE} and (kind := _SURFACE_LOADS.get(code)):
            return _Given(kind, label, kind, SIDES * elements + BOTTOM, size, self._direction(kind, direction))
        if kinds != {BEAM} or code not in (*_LINE_AXES, "p1", "p2"):
            raise Mistake(
                "beams take PX, PY, PZ, P1 and P2, and shells P, TRVEC and TRSHR; give each kind its own line"
            )
        self._direction("pressure", direction)
        if code == "p1" and self._sets.mesh.dimension == 2:
            raise Mistake("axis 1 of a plane beam points out of the plane; use P2")
        if code in _LINE_AXES:
            return _Given(
                code, label, "line", elements, size, self._direction("line", tuple(np.eye(3)[_LINE_AXES[code]]))
            )
        return _Given(code, label, f"along {code[1]}", elements, size, _NO_DIRECTION)

    def _direction(self, kind: str, direction: tuple[float, ...]) -> Array:
        if kind == "pressure":
            if any(direction):
                raise _NoDirection
            return _NO_DIRECTION
        if self._sets.mesh.dimension == 2 and direction[2]:
            raise Mistake("the load points along z, out of the plane of this 2D model")
        return unit(np.array(direction), "the direction x, y, z that follows the magnitude")[
            : self._sets.mesh.dimension
        ]
