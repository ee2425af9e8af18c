"""*Coupling and *Rigid Body: nodes that move as one, by u = u_reference + rotation x (x - x_reference)."""

from collections.abc import Container, Sequence
from dataclasses import dataclass

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.deck.constraints.constraints import Constraints, Followers, one_node
from ifsim.deck.constraints.rigid_bodies import rigid_nodes
from ifsim.deck.language.kinds import COMPONENT, LABEL
from ifsim.deck.language.problems import Abandoned, Mistake, Place, Problems
from ifsim.deck.language.schema import MESH_LEVELS, ONLY_A_NAME, Block, Idle, Keyword, Option
from ifsim.deck.mesh.assembly import Scope
from ifsim.deck.mesh.sets import Sets
from ifsim.mesh.mesh import Mesh
from ifsim.model.numbering import Numbering, displacement_dofs
from ifsim.model.rigid import rigid_modes
from ifsim.model.ties import Tie

ALL = range(1, 7)

KEYWORDS = (
    Keyword(
        "Coupling",
        "Ties a surface to a reference point, which gains rotations. *Kinematic or *Distributing follows it.",
        [
            Option("ref node", LABEL, "the reference point: a node, or a set of one node", required=True),
            Option("surface", LABEL, "the surface", required=True),
        ],
        levels=MESH_LEVELS,
        idle=[Idle(ONLY_A_NAME.reason, "constraint name")],
        refused=["orientation", "influence radius", "cyclic symmetry"],
    ),
    Keyword(
        "Kinematic",
        "The surface of a *Coupling moves as a rigid body, in all directions or in those listed. "
        "The rotations 4 to 6 are those of reference points in the surface.",
        fields=[Option("first", COMPONENT, "degree of freedom", required=True), Option("last", COMPONENT)],
        parents=["Coupling"],
    ),
)


@dataclass(frozen=True, eq=False)
class Link:
    """Its `nodes` follow in the `components`, but only the `turning` ones in the rotations.

    It may have no `reference`. The displacements of a `rotation_node` stand for its rotations.
    """

    place: Place
    nodes: Indices
    turning: Indices
    reference: int | None
    rotation_node: int | None = None
    components: Container[int] = ALL

    def rotations(self, numbering: Numbering) -> list[int]:
        """Their dofs, if it has a reference."""
        if self.rotation_node is not None:
            return [3 * self.rotation_node + axis for axis in range(3)]
        return [] if self.reference is None else rotations_of(numbering, self.reference)

    def add_to(self, constraints: Constraints, mesh: Mesh) -> None:
        first = len(constraints.equations)
        if self.reference is None:
            _stiffen(constraints, self.nodes, mesh, self.place)
        else:
            rotations = self.rotations(constraints.numbering)
            follow(constraints, self.nodes, self.reference, rotations, mesh, self.place, self.components)
        whole = all(axis + 1 in self.components for axis in range(mesh.dimension))
        if self.reference is None or self.rotation_node is not None or not whole:
            constraints.straight.append(self.place)
        elif len(self.nodes):
            own = range(first, len(constraints.equations))
            constraints.arms.append(Followers(self.place, self.nodes, self.reference, own))


def rotations_of(numbering: Numbering, node: int) -> list[int]:
    return numbering.rotation_dofs(np.array(node)).tolist() if node in numbering.reference_nodes else []


def read_link(
    block: Block, reference: int | None, scope: Scope, sets: Sets, ties: dict[Tie, Place], problems: Problems
) -> Link:
    """The ties to its facets are taken out of `ties`."""
    components: Container[int] = ALL
    if block.name == "Coupling":
        components = _coupled_components(block, problems) or ALL
        nodes = turning = sets.surface_nodes(block["surface"], scope)
    else:
        nodes, turning = _body_nodes(block, scope, sets, ties)
    turner = _rotation_node(block, scope, sets) if "rot node" in block.given else None
    nodes, turning = (own[(own != reference) & (own != turner)] for own in (nodes, turning))
    if block.given.get("analytical surface"):
        sets.analytical(block["analytical surface"], scope, required=True)
        if reference is None or turner is not None:
            raise Mistake("an analytical surface needs ref node= beside it, and no rot node")
    elif not len(nodes) and reference is not None:
        raise Mistake(f"this *{block.name} ties no node to its reference point: its set or surface is empty")
    elif not len(nodes):
        raise Mistake(f"the node set {block['nset']} is empty" if block["nset"] else "this rigid body is empty")
    return Link(block.place, nodes, turning, reference, turner, components)


def _rotation_node(block: Block, scope: Scope, sets: Sets) -> int:
    if "ref node" not in block.given:
        raise Mistake("rot node needs ref node beside it")
    if sets.mesh.dimension == 2:
        raise Mistake("rot node is for 3D models; in 2D leave it out, and use degree of freedom 6 of the ref node")
    return one_node(sets, block["rot node"], scope)


def _body_nodes(block: Block, scope: Scope, sets: Sets, ties: dict[Tie, Place]) -> tuple[Indices, Indices]:
    """With the nodes that are tied to its facets; and those of them all that take its rotation."""
    nodes, pinned = rigid_nodes(block, scope, sets), np.zeros(0, dtype=int)
    if block["pin nset"]:
        pinned = sets.nodes(block["pin nset"], scope)
        pinned = np.setdiff1d(pinned, sets.nodes(block["tie nset"], scope)) if block["tie nset"] else pinned
    for tie in [tie for tie in ties if len(tie.facets) and np.isin(tie.hosts, nodes).all()]:
        nodes, pinned = np.union1d(nodes, tie.nodes), pinned if tie.turns else np.union1d(pinned, tie.nodes)
        del ties[tie]
    return nodes, np.setdiff1d(nodes, pinned)


def _coupled_components(coupling: Block, problems: Problems) -> set[int]:
    kinematic = coupling.child("Kinematic")
    if any(child.broken for child in coupling.children):
        raise Abandoned
    if kinematic is None:
        raise Mistake("*Coupling needs *Kinematic or *Distributing after it")
    return listed_components(kinematic, problems)


def listed_components(block: Block, problems: Problems) -> set[int]:
    components: set[int] = set()
    with problems.all_or_nothing():
        for place, (first, last) in block.rows(problems):
            if (last or first) < first:
                problems.error(place, f"the range {first}, {last} runs backwards; write it as {last}, {first}")
            components.update(range(first, (last or first) + 1))
    return components


def follow(
    constraints: Constraints,
    nodes: Indices,
    reference: int,
    rotations: Sequence[int],
    mesh: Mesh,
    place: Place,
    components: Container[int] = ALL,
) -> None:
    """The translations of `nodes` are those of a rigid body, with these dofs as its `rotations`."""
    arms = mesh.coordinates[nodes] - mesh.coordinates[reference]
    arms[np.abs(arms) < 1e-12 * mesh.size] = 0
    for axis in range(mesh.dimension):
        if axis + 1 in components:
            levers = rigid_modes(arms, np.full(len(nodes), axis))[:, mesh.dimension :]
            for node, lever in zip(nodes, levers):
                dofs = [*displacement_dofs(np.array([node, reference]), mesh.dimension)[:, axis].tolist(), *rotations]
                constraints.add(zip(dofs, [1, -1, *-lever]), place)


def _stiffen(constraints: Constraints, nodes: Indices, mesh: Mesh, place: Place) -> None:
    """A rigid body with no reference point: a few of its own dofs fix its motion, and the others follow them."""
    dofs, modes = _modes(nodes, mesh)
    leaders = _independent_rows(modes)
    weights = modes @ np.linalg.pinv(modes[leaders])
    weights[np.abs(weights) < 1e-12] = 0
    for row in np.setdiff1d(np.arange(len(dofs)), leaders):
        constraints.add(zip([dofs[row], *dofs[leaders]], [1, *-weights[row]]), place)


def leading_nodes(nodes: Indices, mesh: Mesh) -> Indices:
    """A few whose motions fix that of a rigid body."""
    dofs, modes = _modes(nodes, mesh)
    return np.unique(dofs[_independent_rows(modes)] // mesh.dimension)


def _modes(nodes: Indices, mesh: Mesh) -> tuple[Indices, Array]:
    """Their dofs, and the motion of each in each rigid mode."""
    arms = mesh.coordinates[nodes] - mesh.coordinates[nodes].mean(axis=0)
    axes = np.tile(np.arange(mesh.dimension), len(nodes))
    dofs = displacement_dofs(nodes, mesh.dimension).ravel()
    return dofs, rigid_modes(np.repeat(arms / (np.abs(arms).max() or 1), mesh.dimension, axis=0), axes)


def _independent_rows(matrix: Array) -> list[int]:
    """Rows that span all others, each as far from the earlier ones as can be."""
    rows: list[int] = []
    while (lengths := np.linalg.norm(matrix, axis=1)).max() > 1e-6:
        rows.append(int(lengths.argmax()))
        direction = matrix[rows[-1]] / lengths.max()
        matrix = matrix - np.outer(matrix @ direction, direction)
    return rows
