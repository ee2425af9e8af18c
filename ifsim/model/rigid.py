"""Finds motions that strain no element and that no support or equation prevents."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.mesh.mesh import SIDES, Mesh, components, distinct
from ifsim.model.multipoint import Equation, MultipointConstraints
from ifsim.model.numbering import Numbering, displacement_dofs

# Past this many unknown motions in one linked group, the dense check is left to the factorisation.
_LARGEST_GROUP = 1500


@dataclass(frozen=True)
class FreeMotion:
    node: int
    motions: tuple[str, ...]


def rigid_modes(offsets: Array, axes: Indices) -> Array:
    """What the dofs along `axes` of points at `offsets` do in each translation, then in each rotation."""
    dimension = offsets.shape[1]
    points = np.pad(offsets, ((0, 0), (0, 3 - dimension)))
    turning = np.cross(points, np.eye(3)[axes])
    return np.hstack([np.eye(dimension)[axes], turning if dimension == 3 else turning[:, 2:]])


class RigidBodies:
    """Solids joined by whole faces move as one body, and so do members that share nodes.

    Bodies meet at hinges, and through constraints and bars.
    """

    def __init__(
        self,
        mesh: Mesh,
        numbering: Numbering,
        equations: Sequence[Equation],
        multipoint: MultipointConstraints,
        axisymmetric: bool,
        joints: Array | None = None,
    ) -> None:
        """`joints` are further equations, as rows of their number, a dof and its coefficient."""
        self._mesh, self._axisymmetric, self._numbering = mesh, axisymmetric, numbering
        first, second = mesh.shared_faces
        body = components(mesh.solid_count, first // SIDES, second // SIDES)
        memberships = [
            (block.nodes, body[start:stop]) for block, start, stop in zip(mesh.solids, mesh.offsets, mesh.offsets[1:])
        ]
        self._body, self._turning_body = np.full((2, numbering.node_count), -1)
        for turns in (False, True):
            tables = [block.nodes for block in mesh.members if block.turns == turns]
            # An embedded membrane moves with its hosts.
            tables = [nodes[turns | ~np.isin(nodes, multipoint.nodes).all(axis=1)] for nodes in tables]
            memberships += _connected(tables, numbering.node_count, _count(memberships))
            for nodes, bodies in memberships[len(memberships) - len(tables) :] if turns else ():
                self._turning_body[nodes] = bodies[:, None]
        self._bodies = _count(memberships)
        for nodes, bodies in memberships:
            self._body[nodes] = bodies[:, None]
        self._anchor = np.zeros(self._bodies + 1, dtype=int)
        for nodes, bodies in memberships:
            self._anchor[bodies] = nodes[:, 0]
        given = np.array([(row, dof, value) for row, terms in enumerate(equations) for dof, value in terms])
        joints = np.zeros((0, 3)) if joints is None else joints + [len(equations) + len(mesh.bars), 0, 0]
        self._rows = max(len(equations) + len(mesh.bars), int(joints[:, 0].max(initial=-1)) + 1)
        attached = self._attached_terms(multipoint)
        terms = np.vstack([given.reshape(-1, 3), self._bar_terms(len(equations)), joints, attached])
        rows, dofs = terms[:, 0].astype(int), terms[:, 1].astype(int)
        # A dof that belongs to no solid is a body of its own, with one motion.
        self._loose = distinct(dofs[self._owner(dofs) < 0])
        self._links = [self._entries(rows, dofs, terms[:, 2])]
        for nodes, bodies in memberships if self._bodies > 1 else []:
            element, corner = np.nonzero(self._body[nodes] != bodies[:, None])
            for axis in range(mesh.dimension):
                rows, dofs = (
                    self._rows + np.arange(len(element)),
                    displacement_dofs(nodes[element, corner], mesh.dimension)[:, axis],
                )
                ones = np.ones(len(element))
                self._links += [self._entries(rows, dofs, ones), self._entries(rows, dofs, -ones, bodies[element])]
                self._rows += len(element)

    def _attached_terms(self, multipoint: MultipointConstraints) -> Array:
        """As `_bar_terms`. A node of no solid joins the body of its hosts, and needs none."""
        nodes, hosts = multipoint.nodes, self._body[multipoint.hosts]
        joining = (self._body[nodes] < 0) & (hosts >= 0)
        self._body[nodes[joining]] = hosts[joining]
        apart = np.isin(nodes, nodes[(self._body[nodes] != hosts) | (hosts < 0)])
        linking = MultipointConstraints(nodes[apart], multipoint.hosts[apart], multipoint.weights[apart])
        dofs, others, weights = linking.terms(self._mesh.dimension)
        own, rows = np.unique(dofs, return_inverse=True)
        first, self._rows = self._rows, self._rows + len(own)
        leading = np.column_stack([first + np.arange(len(own)), own, -np.ones(len(own))])
        return np.vstack([leading, np.column_stack([first + rows, others, weights])])

    def _bar_terms(self, first_row: int) -> Array:
        """(row, dof, coefficient) of the equations that keep the bars' lengths. One inside a body adds nothing."""
        mesh = self._mesh
        directions, ends = mesh.bar_directions, self._body[mesh.bars]
        bars, axes = np.nonzero(directions * ((ends[:, 0] != ends[:, 1]) | (ends[:, 0] < 0))[:, None])
        return np.vstack(
            [
                np.column_stack(
                    [
                        first_row + bars,
                        displacement_dofs(mesh.bars[:, end], mesh.dimension)[bars, axes],
                        sign * directions[bars, axes],
                    ]
                )
                for end, sign in enumerate((-1, 1))
            ]
        )

    def _owner(self, dofs: Indices) -> Indices:
        nodes, components = self._numbering.locate(dofs)
        turning = np.where(components > 3, self._turning_body[nodes], -1)
        own = np.where(dofs < self._numbering.translations, self._body[nodes], turning)
        return np.where(np.isin(dofs, self._numbering.local(self._numbering.transformed)), -1, own)

    def _entries(
        self, rows: Indices, dofs: Indices, weights: Array, bodies: Indices | None = None
    ) -> tuple[Array, ...]:
        """Rows, bodies, and the weighted motion of each dof in each mode of its body."""
        mesh = self._mesh
        bodies = self._owner(dofs) if bodies is None else bodies
        nodes, component = self._numbering.locate(dofs)
        offsets = (mesh.coordinates[nodes] - mesh.coordinates[self._anchor[bodies]]) / mesh.size
        modes = rigid_modes(offsets, np.minimum(component, mesh.dimension) - 1)
        modes[component > 3] = np.eye(modes.shape[1])[component[component > 3] - 7] / mesh.size
        if self._axisymmetric:
            modes = modes[:, 1:2]
        loose = bodies < 0
        modes[loose] = 0
        modes[loose, 0] = np.where(component[loose] > 3, 1 / mesh.size, 1.0)
        return (
            rows,
            np.where(loose, self._bodies + np.searchsorted(self._loose, dofs), bodies),
            modes * weights[:, None],
        )

    def free_motions(self, prescribed: Indices) -> list[FreeMotion]:
        held = prescribed[(self._owner(prescribed) >= 0) | np.isin(prescribed, self._loose)]
        supports = self._entries(self._rows + np.arange(len(held)), held, np.ones(len(held)))
        rows, bodies, modes = (np.concatenate(part) for part in zip(*self._links, supports))
        count = self._bodies + len(self._loose)
        leader = np.zeros(self._rows + len(held), dtype=int)
        leader[rows] = bodies
        apart = bodies != leader[rows]
        group = components(count, bodies[apart], leader[rows][apart])
        members, entries = _grouped(group, group.max() + 1), _grouped(group[bodies], group.max() + 1)
        found: list[FreeMotion] = []
        for member, entry in zip(members, entries):
            if len(member) * modes.shape[1] <= _LARGEST_GROUP and len(found) < 5:
                found += self._free_in_group(member, rows[entry], np.searchsorted(member, bodies[entry]), modes[entry])
        return found

    def _free_in_group(self, members: Indices, rows: Indices, bodies: Indices, modes: Array) -> list[FreeMotion]:
        width = modes.shape[1]
        rows = np.unique(rows, return_inverse=True)[1]
        matrix = np.zeros((rows.max(initial=0) + 1 + len(members) * width, len(members), width))
        np.add.at(matrix, (rows, bodies), modes)
        matrix /= np.maximum(np.abs(matrix).max(axis=(1, 2), keepdims=True), 1e-9)
        loose = np.flatnonzero(members >= self._bodies)
        for index, mode in enumerate(range(1, width)):
            matrix[-1 - index * len(members) - loose, loose, mode] = 1
        _, sizes, directions = np.linalg.svd(matrix.reshape(len(matrix), -1), full_matrices=False)
        free = directions[sizes < 1e-9].reshape(-1, len(members), width)
        if not len(free):
            return []
        moving = np.abs(free).max(axis=(0, 2)) > 1e-6
        index = int(moving.argmax())
        if members[index] >= self._bodies:
            nodes, component = self._numbering.locate(self._loose[[members[index] - self._bodies]])
            return [FreeMotion(int(nodes[0]), (f"move in its degree of freedom {component[0]}",))]
        return [FreeMotion(int(self._anchor[members[index]]), self._describe(free[:, index]))]

    def _describe(self, free: Array) -> tuple[str, ...]:
        """Words for the span of the rows of `free`."""
        if self._axisymmetric:
            return ("translate in y (degree of freedom 2)",)
        dimension = self._mesh.dimension
        turning = free[:, dimension:]
        sliding = (
            np.eye(len(free)) - turning @ np.linalg.pinv(turning, rcond=1e-6) * (np.abs(turning).max() > 1e-7)
        ) @ free
        slides = np.flatnonzero(np.abs(sliding[:, :dimension]).max(axis=0) > 1e-6)
        turns = np.flatnonzero(np.abs(turning).max(axis=0) > 1e-6)
        return (
            *(f"translate in {'xyz'[axis]} (degree of freedom {axis + 1})" for axis in slides),
            *(f"rotate about {'xyz'[axis] if dimension == 3 else 'z'}" for axis in turns),
        )


def _count(memberships: list[tuple[Indices, Indices]]) -> int:
    return 1 + max((int(bodies.max(initial=-1)) for _, bodies in memberships), default=-1)


def _connected(tables: list[Indices], node_count: int, first: int) -> list[tuple[Indices, Indices]]:
    """Each table of elements with their bodies, which count from `first`."""
    if not tables:
        return []
    leading = np.concatenate([np.repeat(nodes[:, 0], nodes.shape[1]) for nodes in tables])
    labels = components(node_count, leading, np.concatenate([nodes.ravel() for nodes in tables]))
    present = np.unique(labels[leading])
    return [(nodes, first + np.searchsorted(present, labels[nodes[:, 0]])) for nodes in tables]


def _grouped(labels: Indices, count: int) -> list[Indices]:
    return np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels, minlength=count))[:-1])
