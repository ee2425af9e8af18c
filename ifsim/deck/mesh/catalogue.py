"""Which definitions make up which set, and which set a name means.

Letter case and blanks make no difference, unless the names would merge sets that their author keeps apart: two groups
of one mesh file, or quoted names that differ in blanks.
"""

from collections import defaultdict
from dataclasses import dataclass, field

from ifsim.deck.language.problems import Mistake, Problems, shortened
from ifsim.deck.language.schema import Block, named
from ifsim.deck.language.text import Quoted, key, unquoted
from ifsim.deck.mesh.assembly import Scope
from ifsim.deck.mesh.pieces import ELEMENT, NODE, SURFACE, Group
from ifsim.errors import nearest, suggestion

NODE_SURFACE, ANALYTICAL = "node surface", "analytical surface"
_SURFACES = {"node": NODE_SURFACE, "segments": ANALYTICAL, "cylinder": ANALYTICAL}
_DEFINING = {"Nset": (NODE, "nset"), "Elset": (ELEMENT, "elset"), "Surface": (SURFACE, "name")}
# Looking for a similar name is slow where there are many.
_MOST_HINTS = 200


@dataclass(frozen=True, eq=False)
class Definition:
    """A set keyword's `block`, or a `group` that came with the mesh of that block."""

    name: str
    scope: Scope
    block: Block
    group: Group | None = None

    @property
    def qualified(self) -> str:
        return self.scope.qualified(self.name)


@dataclass(eq=False)
class Entry:
    """One set. It is spelt as in its first definition or use, which is block `order`."""

    kind: str
    spelling: str
    order: float
    definitions: list[Definition] = field(default_factory=list)


class Catalogue:
    def __init__(self, scopes: list[Scope], problems: Problems) -> None:
        self._prefixes = [block.given.get("name", "Assembly") for block in named(scopes[0].blocks, "Assembly")]
        alike: dict[tuple[str, str], list[Definition]] = defaultdict(list)
        for scope in scopes:
            found = [(group.kind, Definition(group.name, scope, group.block, group)) for group in scope.piece.groups]
            for block in named(scope.blocks, *_DEFINING):
                kind, option = _DEFINING[block.name]
                if option in block.given:
                    kind = _SURFACES.get(block.given.get("type", ""), kind)
                    found.append((kind, Definition(block[option], scope, block)))
            for kind, definition in found:
                alike[kind, key(definition.qualified)].append(definition)
        self._entries = {identity: _entries(identity[0], found, problems) for identity, found in alike.items()}
        self._hints: dict[tuple[str, str], str] = {}

    def of_kind(self, kind: str) -> list[Entry]:
        return [entry for (other, _), entries in self._entries.items() if other == kind for entry in entries]

    def find(self, kind: str, name: str, scope: Scope) -> Entry | None:
        name = scope.qualified(unquoted(name))
        head, _, rest = name.partition(".")
        for wanted in (name, *(rest for prefix in self._prefixes if key(prefix) == key(head))):
            if entries := self._entries.get((kind, key(wanted))):
                return entries[0] if len(entries) == 1 else _meant(wanted, entries)
        return None

    def undefined(self, kind: str, name: str, scope: Scope) -> Mistake:
        wanted = (kind, scope.qualified(name))
        if wanted not in self._hints and len(self._hints) < _MOST_HINTS:
            self._hints[wanted] = self._hint(kind, name, scope)
        return Mistake(f"the {kind} {shortened(unquoted(name))} is not defined{self._hints.get(wanted, '')}")

    def _hint(self, kind: str, name: str, scope: Scope) -> str:
        names = [entry.spelling for entry in self.of_kind(kind)]
        others = [other for other in (NODE, ELEMENT, SURFACE, ANALYTICAL) if self.find(other, name, scope)]
        if others and not nearest(name, names):
            return f"; there is only the {others[0]} of that name"
        dotted = [spelt for spelt in names if key(spelt).endswith("." + key(name))]
        return f"; did you mean {dotted[0]}?" if dotted else suggestion(scope.qualified(name), names)


def _entries(kind: str, definitions: list[Definition], problems: Problems) -> list[Entry]:
    """The sets among definitions whose names differ at most in letter case and blanks."""
    files: dict[Block, set[str]] = defaultdict(set)
    for definition in definitions:
        if definition.group is not None and definition.group.from_file:
            files[definition.block].add(definition.qualified)
    literal = {name for names in files.values() if len(names) > 1 for name in names}
    quoted = {d.qualified.casefold() for d in definitions if isinstance(d.name, Quoted)}
    entries: dict[str, Entry] = {}
    for definition in sorted(definitions, key=lambda definition: definition.block.order):
        name = definition.qualified
        if literal:
            same = [other for other in literal if other.casefold() == name.casefold()]
            identity = same[0] if len(same) == 1 else name
        else:
            blanks_count = name.casefold() in quoted
            identity = name.casefold() if blanks_count else definition.scope.qualified(key(definition.name)).casefold()
        entries.setdefault(identity, Entry(kind, name, definition.block.order)).definitions.append(definition)
    first, *others = entries.values()
    for other in others:
        problems.warn(
            other.definitions[0].block.place,
            f'"{first.spelling}" and "{other.spelling}" differ only in letter case or blanks, and are kept apart; '
            "write each exactly so",
        )
    return [first, *others]


def _meant(name: str, entries: list[Entry]) -> Entry:
    for folded in (str, str.casefold):
        same = [e for e in entries if any(folded(d.qualified) == folded(name) for d in e.definitions)]
        if len(same) == 1:
            return same[0]
    spellings = " or ".join(f'"{entry.spelling}"' for entry in entries)
    raise Mistake(f"{shortened(name)} may mean the {entries[0].kind} {spellings}; write it exactly so")
