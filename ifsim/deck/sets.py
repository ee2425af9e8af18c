"""Node sets, element sets and surfaces by name.

A set is worked out when first needed, so it may be used before it is defined.
"""

from collections import defaultdict
from pathlib import Path

import numpy as np

from ifsim import limits
from ifsim.arrays import Indices
from ifsim.deck.assembly import Assembly, Scope
from ifsim.deck.kinds import ID, Integer
from ifsim.deck.parameters import Parameters
from ifsim.deck.pieces import ELEMENT, NODE, SURFACE, Group
from ifsim.deck.problems import Abandoned, Mistake, Problems, shortened
from ifsim.deck.schema import Block, Option, named, read_fields
from ifsim.deck.selection import select
from ifsim.deck.text import key, unquoted
from ifsim.errors import nearest, suggestion
from ifsim.model.mesh import SIDES, distinct

NODE_SURFACE = "node surface"
_RANGE = [
    Option("first id", ID, required=True),
    Option("last id", ID, required=True),
    Option("step", Integer(low=1, limit=2**53), default=1),
]
_NOTHING = np.zeros(0, dtype=int)


class Sets:
    def __init__(self, assembly: Assembly, parameters: Parameters, problems: Problems) -> None:
        self.assembly, self.mesh, self.top = assembly, assembly.mesh, assembly.scopes[0]
        self._parameters, self._problems = parameters, problems
        self._instances = {key(scope.name): scope for scope in assembly.scopes[1:]}
        self._prefixes = [
            key(block.given.get("name", "Assembly")) + "." for block in named(self.top.blocks, "Assembly")
        ]
        self._definitions: dict[tuple[str, str], list[tuple[Scope, Block | Group]]] = defaultdict(list)
        self._spellings: dict[tuple[str, str], tuple[int, str]] = {}
        self._members: dict[tuple[str, str], Indices | None] = {}
        self._open: list[tuple[str, str]] = []
        for scope in assembly.scopes:
            for group in scope.piece.groups:
                self._define(group.kind, group.name, group.block.order, scope, group)
            for block in named(scope.blocks, "Nset", "Elset", "Surface"):
                kind, option = {"Nset": (NODE, "nset"), "Elset": (ELEMENT, "elset"), "Surface": (SURFACE, "name")}[
                    block.name
                ]
                if option in block.given:
                    self._define(
                        NODE_SURFACE if block.given.get("type") == "node" else kind,
                        block[option],
                        block.order,
                        scope,
                        block,
                    )

    def _define(self, kind: str, name: str, order: int, scope: Scope, definition: Block | Group) -> None:
        identity, name = (kind, key(scope.qualified(name))), scope.qualified(name)
        self._definitions[identity].append((scope, definition))
        if identity not in self._spellings or order < self._spellings[identity][0]:
            self._spellings[identity] = (order, name)

    def all_of(self, kind: str) -> dict[str, Indices]:
        """Every set of a kind, which also reports the mistakes of those that nothing uses."""
        found = {}
        for identity, [(_, first), *_] in list(self._definitions.items()):
            if identity[0] == kind:
                with self._problems.at((first.block if isinstance(first, Group) else first).place):
                    found[self._spellings[identity][1]] = self._resolved(identity)
        return found

    def spelling(self, name: str, order: int) -> str | None:
        """A node set's name as first written, given its use in block `order`; None if `name` is a single node."""
        for kind in (NODE, ELEMENT):
            if identity := self._identity(kind, name, self.top):
                self._spellings[identity] = min(self._spellings[identity], (order, unquoted(name)), key=lambda s: s[0])
                return self._spellings[identity][1]
        return None

    def _identity(self, kind: str, name: str, scope: Scope) -> tuple[str, str] | None:
        wanted = key(scope.qualified(name))
        candidates = [wanted, *(wanted.removeprefix(prefix) for prefix in self._prefixes)]
        return next(((kind, candidate) for candidate in candidates if (kind, candidate) in self._definitions), None)

    def nodes(self, name: str, scope: Scope | None = None) -> Indices:
        """A node, or a node set. A set of edge or face elements stands for its nodes."""
        scope = scope or self.top
        if not self._identity(NODE, name, scope) and (edges := self._markers(name, scope)) is not None:
            return self.assembly.nodes_of(edges)
        return self._find(NODE, name, scope)

    def elements(self, name: str, scope: Scope | None = None) -> Indices:
        return self._find(ELEMENT, name, scope or self.top)

    def solids(self, name: str, scope: Scope | None = None) -> Indices:
        elements = self.elements(name, scope)
        solids = elements[elements < self.mesh.element_count]
        if not len(solids):
            cause = (
                "holds only elements of a lower dimension than the model, such as trusses"
                if len(elements)
                else "is empty"
            )
            raise Mistake(f"the element set {name} {cause}; solid elements are needed here")
        return solids

    def faces(self, name: str, scope: Scope | None = None) -> Indices:
        """A surface. A set of edge or face elements stands for the faces that they cover."""
        scope = scope or self.top
        if not self._identity(SURFACE, name, scope):
            if self._identity(NODE_SURFACE, name, scope):
                raise Mistake(f"the surface {name} is made of nodes; a load needs element faces")
            if (edges := self._markers(name, scope)) is not None:
                return self._covered(edges)
        return self._find(SURFACE, name, scope)

    def surface_nodes(self, name: str, scope: Scope) -> Indices:
        if self._identity(NODE_SURFACE, name, scope):
            return self._find(NODE_SURFACE, name, scope)
        return self.mesh.nodes_on(self.faces(name, scope))

    def sides(self, elements: Indices, side: str) -> Indices:
        """Face number `side` (1 to 6) of each of `elements`."""
        for block, _, _ in self.mesh.split(elements):
            if side not in [str(number + 1) for number in range(len(block.shape.faces))]:
                raise Mistake(
                    f"a {block.shape.family} has faces 1 to {len(block.shape.faces)}, not '{shortened(side)}'"
                )
        return SIDES * elements + int(side) - 1

    def _markers(self, name: str, scope: Scope) -> Indices | None:
        identity = self._identity(ELEMENT, name, scope)
        elements = self._resolved(identity) if identity else _NOTHING
        return elements if len(elements) and elements.min() >= self.mesh.element_count else None

    def _covered(self, markers: Indices) -> Indices:
        faces = []
        for part, nodes in self.assembly.marker_rows(markers):
            shape = part.cells.type.shape
            found = self.mesh.faces_with_corners(nodes[:, : len(shape.linear.nodes) if shape else 1])
            if (found < 0).any():
                raise Mistake(
                    "this group is no surface: "
                    f"its {part.cells.type.name} elements do not all lie on faces of the solid"
                )
            faces.append(found)
        return distinct(np.concatenate(faces))

    def _find(self, kind: str, name: str, scope: Scope) -> Indices:
        if identity := self._identity(kind, name, scope):
            return self._resolved(identity)
        instance, _, number = key(name).rpartition(".")
        if (
            kind in (NODE, ELEMENT)
            and number.isascii()
            and number.isdigit()
            and (not instance or instance in self._instances)
        ):
            return self._by_ids(kind, np.array([ID.read(number, Path())]), self._instances.get(instance, scope))
        names = [spelt for (other, _), (_, spelt) in self._spellings.items() if other == kind]
        dotted = [spelt for spelt in names if key(spelt).endswith("." + key(name))]
        hint = f"; did you mean {dotted[0]}?" if dotted else suggestion(scope.qualified(name), names)
        others = [other for other in (NODE, ELEMENT, SURFACE) if self._identity(other, name, scope)]
        if others and not nearest(name, names):
            hint = f"; there is only the {others[0]} of that name"
        raise Mistake(f"the {kind} {shortened(unquoted(name))} is not defined{hint}")

    def _by_ids(self, kind: str, ids: Indices, scope: Scope) -> Indices:
        index = scope.nodes if kind == NODE else scope.cells
        try:
            ranks = index.require(ids)
        except Mistake as mistake:
            hint = (
                "; name its instance, as in INSTANCE.ID or with instance=" if self._instances and not scope.name else ""
            )
            raise Mistake(f"{mistake}{hint}") from None
        return scope.first_node + ranks if kind == NODE else scope.elements[ranks]

    def _resolved(self, identity: tuple[str, str]) -> Indices:
        if identity in self._open:
            raise Mistake(f"the {identity[0]} {self._spellings[identity][1]} contains itself")
        if len(self._open) > limits.SET_DEPTH:
            raise Mistake(f"sets are nested past the limit of {limits.SET_DEPTH} levels")
        if identity not in self._members:
            parts, ordered, before = [_NOTHING], False, self._problems.failures
            self._open.append(identity)
            for scope, definition in self._definitions[identity]:
                with self._problems.at((definition.block if isinstance(definition, Group) else definition).place):
                    if isinstance(definition, Group):
                        parts.append(self._by_ids(identity[0], definition.ids, scope))
                    else:
                        ordered |= definition.given.get("unsorted", False)
                        parts += self._read(identity, definition, scope, len(parts) > 1)
            self._open.pop()
            members = np.concatenate(parts)
            if identity[0] in (NODE, NODE_SURFACE):
                members = members[~self.assembly.dropped[members]]
            members = members[np.sort(np.unique(members, return_index=True)[1])] if ordered else distinct(members)
            self._members[identity] = members if self._problems.failures == before else None
        found = self._members[identity]
        if found is None:
            raise Abandoned
        return found

    def _read(self, identity: tuple[str, str], block: Block, scope: Scope, appending: bool) -> list[Indices]:
        block.require_sound()
        kind, local = identity[0], bool(scope.name)
        if instance := block.given.get("instance"):
            if key(instance) not in self._instances:
                known = (other.name for other in self._instances.values())
                raise Mistake(f"the instance {instance} is not defined{suggestion(instance, known)}")
            scope = self._instances[key(instance)]
        parts = [select(kind, block["where"], scope, local, self.assembly, self._parameters)] if block["where"] else []
        if block.name == "Surface":
            for place, (region, face) in block.rows(self._problems):
                with self._problems.at(place):
                    parts.append(
                        self.nodes(region, scope) if kind == NODE_SURFACE else self._region_faces(region, face, scope)
                    )
            return parts
        if kind == NODE and block["elset"]:
            parts.append(self.assembly.nodes_of(self.elements(block["elset"], scope)))
        if block["generate"]:
            return parts + self._generated(kind, block, scope)
        ids = block.data.integers()
        undefined = (
            set() if ids is None else set(ids[(scope.nodes if kind == NODE else scope.cells).ranks(ids) < 0].tolist())
        )
        if ids is not None and not undefined:
            return [*parts, self._by_ids(kind, ids, scope)]
        for line in self._problems.bounded(block.data):
            if undefined and undefined.isdisjoint(int(text) for text in line.fields if text):
                continue
            with self._problems.at(line.place):
                for name in filter(None, line.fields):
                    if not (appending and self._identity(kind, name, scope) == identity):
                        parts.append(self._find(kind, name, scope))
        return parts

    def _generated(self, kind: str, block: Block, scope: Scope) -> list[Indices]:
        parts = []
        index = scope.nodes if kind == NODE else scope.cells
        for line in self._problems.bounded(block.data):
            with self._problems.at(line.place):
                first, last, step = read_fields(line, _RANGE, "a set with generate")
                count = (last - first) // step + 1
                if count > limits.GENERATED_IDS:
                    raise Mistake(f"this range has {count} ids, past the limit of {limits.GENERATED_IDS}")
                ids = index.sorted[
                    np.searchsorted(index.sorted, first) : np.searchsorted(index.sorted, last, side="right")
                ]
                ids = ids[(ids - first) % step == 0]
                if not len(ids):
                    raise Mistake(f"no {index.noun} is defined from {first} up to {last}")
                if len(ids) < count:
                    self._problems.warn(
                        line.place,
                        f"{count - len(ids)} {index.noun} ids of this range are not defined, and are left out",
                    )
                parts.append(self._by_ids(kind, ids, scope))
        return parts

    def _region_faces(self, region: str, face: str | None, scope: Scope) -> Indices:
        if (markers := self._markers(region, scope)) is not None:
            return self._covered(markers)
        elements = self.solids(region, scope)
        if face:
            return self.sides(elements, key(face).removeprefix("s"))
        return self.mesh.boundary_faces[np.isin(self.mesh.boundary_faces // SIDES, elements)]
