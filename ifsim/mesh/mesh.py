"""Nodes and elements. Elements are numbered through the blocks: solids, members, bars. A face is 6 * element + side.

Members are beams, shells and membranes. The sides of the last two are their top, their bottom, and then their edges.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.mesh.shapes import Shape

SIDES = 6
PLANE_STRAIN, PLANE_STRESS, AXISYMMETRIC, SOLID = "plane strain", "plane stress", "axisymmetric", "solid"
BAR, BEAM, SHELL, MEMBRANE = "bar", "beam", "shell", "membrane"
MEMBERS = (BEAM, SHELL, MEMBRANE)
TOP, BOTTOM, FIRST_EDGE = range(3)


@dataclass(frozen=True, eq=False)
class ElementBlock:
    shape: Shape
    reduced: bool
    ids: Indices
    nodes: Indices
    member: str = ""

    @property
    def turns(self) -> bool:
        """Whether its nodes have rotations."""
        return self.member in (BEAM, SHELL)

    @property
    def face_nodes(self) -> dict[Shape, Indices]:
        """As that of its shape."""
        shape = self.shape
        if not (self.member and shape.faces):
            return shape.face_nodes
        ((line, edges),), sheet = shape.face_nodes.items(), np.array([shape.mirrored, np.arange(len(shape.nodes))])
        return {
            shape: np.pad(sheet, ((0, len(edges)), (0, 0)), constant_values=-1),
            line: np.pad(edges, ((FIRST_EDGE, 0), (0, 0)), constant_values=-1),
        }


@dataclass(frozen=True, eq=False)
class Mesh:
    node_ids: Indices
    coordinates: Array
    blocks: tuple[ElementBlock, ...]

    @property
    def dimension(self) -> int:
        return self.coordinates.shape[1]

    @cached_property
    def offsets(self) -> Indices:
        return np.cumsum([0, *(len(block.ids) for block in self.blocks)])

    @property
    def element_count(self) -> int:
        return int(self.offsets[-1])

    @property
    def solids(self) -> tuple[ElementBlock, ...]:
        return tuple(block for block in self.blocks if block.shape.dimension > 1 and not block.member)

    @property
    def members(self) -> tuple[ElementBlock, ...]:
        return tuple(block for block in self.blocks if block.member)

    @property
    def first_bar(self) -> int:
        return int(self.offsets[len(self.solids) + len(self.members)])

    @cached_property
    def turning(self) -> Indices:
        """The nodes of beams and shells."""
        return _union([block.nodes for block in self.blocks if block.turns])

    def are_members(self, elements: Indices) -> Indices:
        return (elements >= self.solid_count) & (elements < self.first_bar)

    @property
    def solid_count(self) -> int:
        return int(self.offsets[len(self.solids)])

    @property
    def bars(self) -> Indices:
        """The two nodes of each."""
        return self.blocks[-1].nodes if self.first_bar < self.element_count else np.zeros((0, 2), dtype=int)

    @property
    def bar_directions(self) -> Array:
        """Unit vectors, with zeros in the place of round-off."""
        spans = self.coordinates[self.bars[:, 1]] - self.coordinates[self.bars[:, 0]]
        directions = spans / np.maximum(np.linalg.norm(spans, axis=1, keepdims=True), 1e-300)
        return directions * (np.abs(directions) > 1e-9)

    @cached_property
    def stiff(self) -> Indices:
        """Mask (nodes, dimension) of the displacements that some element resists."""
        stiff = np.zeros(self.coordinates.shape, dtype=bool)
        for block in (*self.solids, *self.members):
            extents = np.ptp(self.coordinates[block.nodes], axis=1, keepdims=True) if block.member == MEMBRANE else None
            if extents is None:
                stiff[block.nodes] = True
            else:
                np.logical_or.at(stiff, block.nodes, extents > 1e-9 * extents.max(axis=2, keepdims=True))
        bars, axes = np.nonzero(self.bar_directions)
        stiff[self.bars[bars], axes[:, None]] = True
        return stiff

    @cached_property
    def used(self) -> Indices:
        """Mask of the nodes that belong to an element."""
        used = np.zeros(len(self.node_ids), dtype=bool)
        for block in self.blocks:
            used[block.nodes] = True
        return used

    @cached_property
    def bounds(self) -> Array:
        """Lower and upper corner of the elements, (2, dimension)."""
        columns = [column[self.used] for column in self.coordinates.T]
        return np.array([[column.min() for column in columns], [column.max() for column in columns]])

    @property
    def size(self) -> float:
        return float((self.bounds[1] - self.bounds[0]).max()) or 1.0

    @cached_property
    def centres(self) -> Array:
        corners = (block.nodes[:, : len(block.shape.linear.nodes)] for block in self.blocks)
        return np.concatenate([self.coordinates[nodes].mean(axis=1) for nodes in corners])

    def without(self, elements: Indices) -> "Mesh":
        """It keeps all nodes."""
        if not len(elements):
            return self
        kept = np.setdiff1d(np.arange(self.element_count), elements)
        blocks = (replace(block, ids=block.ids[rows], nodes=block.nodes[rows]) for block, rows, _ in self.split(kept))
        return Mesh(self.node_ids, self.coordinates, tuple(blocks))

    def split(self, elements: Indices) -> Iterator[tuple[ElementBlock, Indices, Indices]]:
        """For each block that holds some of `elements`: the block, their rows in it, and their mask."""
        for block, start, stop in zip(self.blocks, self.offsets, self.offsets[1:]):
            mask = (elements >= start) & (elements < stop)
            if mask.any():
                yield block, elements[mask] - start, mask

    def nodes_of(self, elements: Indices) -> Indices:
        return _union([block.nodes[rows] for block, rows, _ in self.split(elements)])

    def face_nodes(self, faces: Indices) -> Iterator[tuple[Shape, Indices, Indices]]:
        """For each block and shape among `faces`: their shape, their nodes (faces, nodes), and their mask."""
        for block, rows, mask in self.split(faces // SIDES):
            for shape, table in block.face_nodes.items():
                columns, own = table[faces[mask] % SIDES], mask.copy()
                own[mask] = alike = columns[:, 0] >= 0
                if alike.any():
                    yield shape, block.nodes[rows[alike, None], columns[alike]], own

    def nodes_on(self, faces: Indices) -> Indices:
        return _union([nodes for _, nodes, _ in self.face_nodes(faces)])

    @cached_property
    def sorted_faces(self) -> tuple[Indices, Indices]:
        """The keys of the solids' faces in rising order, and those faces."""
        keys = np.empty(sum(len(block.ids) * len(block.shape.faces) for block in self.solids), dtype=np.uint64)
        faces, filled = np.empty(len(keys), dtype=np.int32), 0
        for block, start, stop in zip(self.solids, self.offsets, self.offsets[1:]):
            for side, corners in enumerate(block.shape.faces):
                span, filled = slice(filled, filled + stop - start), filled + stop - start
                faces[span] = np.arange(SIDES * start + side, SIDES * stop, SIDES, dtype=np.int32)
                keys[span] = _face_keys([block.nodes[:, corner] for corner in corners])
        order = np.argsort(keys)
        return keys.take(order), faces.take(order)

    @cached_property
    def shared_faces(self) -> tuple[Indices, Indices]:
        """Pairs of faces that coincide."""
        keys, faces = self.sorted_faces
        same = np.flatnonzero(keys[1:] == keys[:-1])
        return faces[same], faces[same + 1]

    @cached_property
    def boundary_faces(self) -> Indices:
        keys, faces = self.sorted_faces
        differs = np.ones(len(keys) + 1, dtype=bool)
        differs[1:-1] = keys[1:] != keys[:-1]
        return np.sort(faces[differs[1:] & differs[:-1]])

    def sheets(self, side: int) -> Indices:
        """That face of each shell and membrane."""
        spans = [
            np.arange(*self.offsets[n : n + 2]) for n, b in enumerate(self.blocks) if b.member in (SHELL, MEMBRANE)
        ]
        return SIDES * np.concatenate([np.zeros(0, dtype=int), *spans]) + side

    def faces_with_corners(self, corners: Indices) -> Indices:
        """A face for each row of corner nodes, or -1."""
        keys, faces = self.sorted_faces
        if not len(keys):
            return np.full(len(corners), -1)
        wanted = _face_keys(list(corners.T))
        found = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
        return np.where(keys[found] == wanted, faces[found], -1)


def node_keys(nodes: Indices) -> Indices:
    """Scrambled node numbers. Their sum names an element or face, in any order of its nodes."""
    keys = (nodes + 1).astype(np.uint64)
    for factor in (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9):
        keys *= np.uint64(factor)
        keys ^= keys >> np.uint64(31)
    return keys


def _face_keys(corners: list[Indices]) -> Indices:
    """One number for each face, in any order of its nodes. The lowest node leads, so sorting keeps neighbours close."""
    lowest = reduce(np.minimum, corners).astype(np.uint64) << np.uint64(38)
    if len(corners) == 2:
        return lowest | np.maximum(corners[0], corners[1]).astype(np.uint64)
    return lowest ^ reduce(np.add, map(node_keys, corners)) >> np.uint64(20)


def _union(parts: list[Indices]) -> Indices:
    return distinct(np.concatenate([np.zeros(0, dtype=int), *(part.ravel() for part in parts)]))


def distinct(indices: Indices) -> Indices:
    """The distinct values of non-negative `indices`, sorted; linear in time."""
    return np.flatnonzero(np.bincount(indices))


def components(count: int, first: Indices, second: Indices) -> Indices:
    """Labels 0, 1, ... of a graph's connected parts. SciPy has this too, but its import would double start-up."""
    root = np.arange(count)
    while len(first):
        root[np.maximum(first, second)] = np.minimum(first, second)
        while not np.array_equal(jumped := root[root], root):
            root = jumped
        first, second = root[first], root[second]
        apart = first != second
        first, second = first[apart], second[apart]
    return (np.cumsum(root == np.arange(count)) - 1)[root]


def jacobians(shape: Shape, coordinates: Array, points: Array) -> Array:
    """dx_i / dxi_j at `points` for element coordinates (elements, nodes, i): (elements, points, i, j)."""
    return np.tensordot(coordinates, shape.gradients(points), axes=(1, 1)).transpose(0, 2, 1, 3)


def face_normals(shape: Shape, coordinates: Array, points: Array) -> Array:
    """Normals of faces at `points`, as long as the area element. By Abaqus's node order they point into the solid."""
    tangents = jacobians(shape, coordinates, points)
    return np.cross(tangents[..., 0], tangents[..., 1]) if shape.dimension == 2 else tangents[..., ::-1, 0] * [-1, 1]


def determinants(matrices: Array) -> Array:
    """Of 2 x 2 or 3 x 3 matrices in the last two axes; many times faster than LAPACK at this size."""
    if matrices.shape[-1] == 2:
        return matrices[..., 0, 0] * matrices[..., 1, 1] - matrices[..., 0, 1] * matrices[..., 1, 0]
    return (matrices[..., 0] * np.cross(matrices[..., 1], matrices[..., 2])).sum(axis=-1)


def inverses(matrices: Array) -> Array:
    """As `determinants`."""
    if matrices.shape[-1] == 2:
        adjugate = matrices[..., ::-1, ::-1].swapaxes(-1, -2) * np.array([[1, -1], [-1, 1]])
    else:
        adjugate = np.stack([np.cross(matrices[..., i - 2], matrices[..., i - 1]) for i in range(3)], axis=-2)
    return adjugate / determinants(matrices)[..., None, None]
