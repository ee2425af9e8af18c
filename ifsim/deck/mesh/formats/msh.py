"""Gmsh's MSH 2, 4.0 and 4.1, as text or binary.

meshio's reader loses reversed members, all groups of an entity but one, and one of two groups with the same name.
"""

import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.deck.language.text import decoded
from ifsim.deck.mesh.formats.content import MeshFile, Unreadable, numbered_group, unsupported

_BRICK = [*range(9), 11, 13, 9, 16, 18, 19, 17, 10, 12, 14, 15]
_WEDGE = [*range(7), 9, 7, 12, 14, 13, 8, 10, 11]
# By Gmsh's number: the cell type, its dimension, and where Gmsh lists each of our nodes.
_TYPES: dict[int, tuple[str, int, list[int]]] = {
    15: ("vertex", 0, [0]),
    1: ("line", 1, [0, 1]),
    8: ("line3", 1, [0, 1, 2]),
    2: ("triangle", 2, [0, 1, 2]),
    9: ("triangle6", 2, [*range(6)]),
    3: ("quad", 2, [*range(4)]),
    16: ("quad8", 2, [*range(8)]),
    10: ("quad9", 2, [*range(9)]),
    4: ("tetra", 3, [*range(4)]),
    11: ("tetra10", 3, [*range(8), 9, 8]),
    6: ("wedge", 3, [*range(6)]),
    18: ("wedge15", 3, _WEDGE),
    13: ("wedge18", 3, [*_WEDGE, 15, 16, 17]),
    5: ("hexahedron", 3, [*range(8)]),
    17: ("hexahedron20", 3, _BRICK),
    12: ("hexahedron27", 3, [*_BRICK, *range(20, 27)]),
}
_OTHERS = dict.fromkeys((7, 14, 19), "pyramid")
_HEADER = re.compile(rb"\$MeshFormat\s+(\d)(\.\d+)?\s+([01])\s+([48])[ \t\r]*\n")
_SECTION, _BLANK = re.compile(rb"\s*\$(\w+)[ \t\r]*\n"), re.compile(rb"\s*")
_NAME = re.compile(r'\s*(\d)\s+(-?\d+)\s+"?(.*?)"?\s*')


def is_binary(head: bytes) -> bool:
    return bool((header := _HEADER.search(head)) and header[3] == b"1")


def read_msh(data: bytes) -> MeshFile:
    header = _HEADER.search(data)
    if header is None or header[1] not in b"24":
        raise Unreadable("its $MeshFormat is neither MSH 2 nor MSH 4; save it as MSH 4.1")
    version = 2.0 if header[1] == b"2" else 4.1 if header[2] == b".1" else 4.0
    order = ">" if data.startswith(b"\0\0\0\1", header.end()) else "<"
    types = {"int": f"{order}i4", "size": f"{order}u{int(header[4])}", "real": f"{order}f8"}
    file = _File(version)
    for name, body in _sections(data, header.start()):
        if name == "PhysicalNames":
            file.read_names(body)
        elif name in ("Entities", "PartitionedEntities", "Nodes", "Elements"):
            numbers = _Binary(name, body, types) if header[3] == b"1" else _Text(name, body)
            if name.endswith("Entities"):
                file.read_entities(numbers, partitioned=name != "Entities")
            else:
                (file.read_nodes if name == "Nodes" else file.read_elements)(numbers)
            numbers.finish()
        elif name == "ParametricNodes":
            raise Unreadable("it has $ParametricNodes; save it as MSH 4.1, or with Mesh.SaveParametric = 0")
    return file.mesh()


def _sections(data: bytes, position: int) -> Iterator[tuple[str, bytes]]:
    while not _BLANK.fullmatch(data, position):
        start = _SECTION.match(data, position)
        if start is None:
            raise Unreadable("it has text between its sections")
        end = data.find(b"$End" + start[1], start.end())
        if end < 0:
            raise Unreadable(f"the file ends early, within ${start[1].decode()}")
        yield start[1].decode(), data[start.end() : end]
        position = end + len(b"$End" + start[1])


class _Text:
    """The numbers of a section, taken in turn. Each is an "int", a "size" or a "real"."""

    def __init__(self, section: str, body: bytes) -> None:
        self.damaged = Unreadable(f"its section ${section} is damaged: it does not hold what its counts say")
        self._position = 0
        try:
            # Older NumPy warns of a word among the numbers, and stops there.
            with warnings.catch_warnings(action="error"):
                self._values = np.fromstring(body, np.int64 if section == "Elements" else float, sep=" ")
        except (ValueError, DeprecationWarning):
            raise Unreadable(f"its section ${section} holds something that is not a number") from None

    def take(self, kind: str, count: int) -> Array:
        if not 0 <= count <= len(self._values) - self._position:
            raise self.damaged
        self._position += count
        return self._as(kind, self._values[self._position - count : self._position])

    def _as(self, kind: str, values: Array) -> Array:
        if kind == "real" or values.dtype.kind == "i":
            return values
        if not (np.abs(values) < 2**53).all() or (values % 1).any():
            raise self.damaged
        return values.astype(np.int64)

    def one(self, kind: str) -> int:
        return int(self.take(kind, 1)[0])

    def total(self) -> int:
        """The count that opens a section of MSH 2."""
        return self.one("size")

    def tagged(self, count: int, width: int) -> tuple[Indices, Array]:
        """Rows of an "int" and `width` reals."""
        table = self.take("real", count * (1 + width)).reshape(count, 1 + width)
        return self._as("int", table[:, 0]), table[:, 1:]

    def run(self, most: int) -> tuple[int, Indices]:
        """Elements of MSH 2 that have one type: that, and rows of their number, tags and nodes."""
        ahead = self._values[self._position :]
        if len(ahead) < 3 or ahead[2] < 0:
            raise self.damaged
        width = 3 + int(ahead[2]) + len(_type(int(ahead[1]))[2])
        if width > len(ahead):
            raise self.damaged
        rows = ahead[: min(most, len(ahead) // width) * width].reshape(-1, width)
        count = 1 + _leading(rows[1:, 1:3], ahead[1:3])
        return int(ahead[1]), self.take("int", count * width).reshape(count, width)[:, 2:]

    def finish(self) -> None:
        if self._position != len(self._values):
            raise self.damaged


class _Binary(_Text):
    def __init__(self, section: str, body: bytes, types: dict[str, str]) -> None:
        super().__init__(section, b"0")
        self._body, self._types = body, types

    def _records(self, record: np.dtype, count: int) -> Array:
        if not 0 <= count * record.itemsize <= len(self._body) - self._position:
            raise self.damaged
        start, self._position = self._position, self._position + count * record.itemsize
        return np.frombuffer(self._body, record, count, start)

    def take(self, kind: str, count: int) -> Array:
        return self._records(np.dtype(self._types[kind]), count).astype(float if kind == "real" else np.int64)

    def total(self) -> int:
        line = re.match(rb"\s*(\d{1,18})[ \r]*\n", self._body)
        if line is None:
            raise self.damaged
        self._position = line.end()
        return int(line[1])

    def tagged(self, count: int, width: int) -> tuple[Indices, Array]:
        rows = self._records(np.dtype([("tag", self._types["int"]), ("at", self._types["real"], (width,))]), count)
        return rows["tag"].astype(np.int64), rows["at"].astype(float)

    def run(self, most: int) -> tuple[int, Indices]:
        kind, count, tags = head = self.take("int", 3).tolist()
        if not 0 < count <= most or tags < 0:
            raise self.damaged
        width = 1 + tags + len(_type(kind)[2])
        rows = self.take("int", count * width).reshape(count, width)
        if count > 1:
            return kind, rows
        # Gmsh gives each element a head of its own.
        room = min(most - 1, (len(self._body) - self._position) // (4 * (3 + width)))
        ahead = np.frombuffer(self._body, self._types["int"], room * (3 + width), self._position)
        more = _leading(ahead.reshape(-1, 3 + width)[:, :3], head)
        return kind, np.vstack([rows, self.take("int", more * (3 + width)).reshape(-1, 3 + width)[:, 3:]])

    def finish(self) -> None:
        if self._body[self._position :].strip():
            raise self.damaged


def _leading(rows: Indices, head: Indices | list[int]) -> int:
    """How many of the first `rows` equal `head`. Doubling the search keeps it linear where the types alternate."""
    count = 0
    while count < len(rows):
        same = (rows[count : 2 * count + 1] == head).all(axis=1)
        if not same.all():
            return count + int(same.argmin())
        count += len(same)
    return count


def _type(number: int) -> tuple[str, int, list[int]]:
    if number not in _TYPES:
        raise unsupported(_OTHERS.get(number, f"cubic, higher or other (Gmsh's type {number})"))
    return _TYPES[number]


@dataclass
class _File:
    """`blocks` are Gmsh's type, the nodes' tags, and either an entity or each element's physical tag."""

    version: float
    names: dict[tuple[int, int], str] = field(default_factory=dict)
    physical: dict[tuple[int, int], list[int]] = field(default_factory=dict)
    nodes: list[tuple[Indices, Array]] = field(default_factory=list)
    blocks: list[tuple[int, Indices, tuple[int, int] | Indices]] = field(default_factory=list)

    def read_names(self, body: bytes) -> None:
        count, *lines = [line for line in decoded(body).split("\n") if line.strip()] or [""]
        matches = [match for line in lines if (match := _NAME.fullmatch(line))]
        if not count.strip() == str(len(lines)) == str(len(matches)):
            raise Unreadable("its section $PhysicalNames is damaged: it does not hold what its count says")
        self.names |= {(int(m[1]), abs(int(m[2]))): m[3].strip() for m in matches if m[3].strip()}

    def read_entities(self, numbers: _Text, partitioned: bool) -> None:
        if partitioned:
            numbers.one("size")
            numbers.take("int", 2 * numbers.one("size"))
        for dimension, count in enumerate(numbers.take("size", 4).tolist()):
            for _ in range(count):
                tag, parent = numbers.one("int"), dimension
                if partitioned:
                    parent = int(numbers.take("int", 2)[0])
                    numbers.take("int", numbers.one("size"))
                numbers.take("real", 3 if dimension == 0 and self.version == 4.1 else 6)
                # A sign gives a member's direction only. A cut between partitions has its parent's tags, not its own.
                tags = np.abs(numbers.take("int", numbers.one("size"))).tolist()
                self.physical[dimension, tag] = list(dict.fromkeys(tags)) if parent == dimension else []
                if dimension:
                    numbers.take("int", numbers.one("size"))

    def _entity_blocks(self, numbers: _Text) -> Iterator[tuple[tuple[int, int], int, int]]:
        """The entity of each block of MSH 4, its third number, and its count."""
        blocks, total = numbers.take("size", 4 if self.version == 4.1 else 2)[:2].tolist()
        for _ in range(blocks):
            first, second, third = numbers.take("int", 3).tolist()
            count = numbers.one("size")
            total -= count
            yield (first, second) if self.version == 4.1 else (second, first), third, count
        if total:
            raise numbers.damaged

    def read_nodes(self, numbers: _Text) -> None:
        if self.version == 2:
            self.nodes.append(numbers.tagged(numbers.total(), 3))
            return
        for (dimension, _), parametric, count in self._entity_blocks(numbers):
            if not 0 <= dimension <= 3:
                raise numbers.damaged
            width = 3 + dimension * bool(parametric)
            if self.version == 4.1:
                tags, points = numbers.take("size", count), numbers.take("real", count * width).reshape(-1, width)
            else:
                tags, points = numbers.tagged(count, width)
            self.nodes.append((tags, points[:, :3]))

    def read_elements(self, numbers: _Text) -> None:
        if self.version == 2:
            left = numbers.total()
            while left > 0:
                kind, rows = numbers.run(left)
                tags, nodes = np.hsplit(rows[:, 1:], [-len(_type(kind)[2])])
                self.blocks.append((kind, nodes, np.abs(tags[:, 0]) if tags.shape[1] else np.zeros(len(rows), int)))
                left -= len(rows)
            return
        for entity, kind, count in self._entity_blocks(numbers):
            width = 1 + len(_type(kind)[2])
            rows = numbers.take("size" if self.version == 4.1 else "int", count * width).reshape(-1, width)
            if self.physical and entity not in self.physical:
                raise Unreadable(f"it has elements on entity {entity[1]}, which $Entities does not list")
            self.blocks.append((kind, rows[:, 1:], entity))

    def mesh(self) -> MeshFile:
        tags = np.concatenate([np.zeros(0, dtype=int), *(tags for tags, _ in self.nodes)])
        if not len(tags):
            raise Unreadable("it has no nodes")
        order = np.argsort(tags, kind="stable")
        known = tags[order]
        if len(repeated := known[1:][known[1:] == known[:-1]]):
            raise Unreadable(f"node {repeated[0]} is defined twice")
        mesh = MeshFile(np.concatenate([points for _, points in self.nodes]))
        mesh.cell_groups = {name: [] for name in self.names.values()}
        for kind, nodes, owner in self.blocks:
            cells, dimension, places = _TYPES[kind]
            ranks = np.minimum(np.searchsorted(known, nodes), len(known) - 1)
            if len(missing := nodes[known[ranks] != nodes]):
                raise Unreadable(f"node {missing[0]} of a {cells} element is not defined")
            block = mesh.add_block(cells, order[ranks[:, places]])
            for tag in self.physical.get(owner, []) if isinstance(owner, tuple) else np.unique(owner[owner > 0]):
                name = self.names.get((dimension, tag), numbered_group(dimension, tag))
                mesh.add_to_group(name, block, None if isinstance(owner, tuple) else np.flatnonzero(owner == tag))
        return mesh
