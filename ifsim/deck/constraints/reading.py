"""All constraints of a deck. *Equation, *Coupling and *Rigid Body become equations between degrees of freedom."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.deck.constraints.embedding import attach, embedding_of, read_embedding
from ifsim.deck.constraints.rigid_bodies import centre_of_mass, read_masses, rigid_nodes
from ifsim.deck.constraints.ties import read_ties
from ifsim.deck.language.data import Line
from ifsim.deck.language.kinds import COMPONENT, LABEL, REAL, Integer
from ifsim.deck.language.problems import Abandoned, Mistake, Place, Problems
from ifsim.deck.language.schema import DATA_FILE, MESH_LEVELS, Block, Keyword, Option, read_fields
from ifsim.deck.mesh.assembly import Scope
from ifsim.deck.mesh.reinforcement import Reinforcement
from ifsim.deck.mesh.sets import Sets
from ifsim.model.attachments import Attachments, Equation
from ifsim.model.embedding import Embedding
from ifsim.model.model import Numbering, Section
from ifsim.model.rigid import rigid_modes
from ifsim.model.ties import Tie, tied

_COUNT = [Option("number of terms", Integer(low=1), required=True)]
_TERM = [
    Option("node", LABEL, required=True),
    Option("degree of freedom", COMPONENT, required=True),
    Option("coefficient", REAL, required=True),
]


_REFERENCE = Option("ref node", LABEL, "the reference point: a node, or a set of one node", required=True)
KEYWORDS = (
    Keyword(
        "Equation",
        "Linear constraints between degrees of freedom.",
        [DATA_FILE],
        data="the number of terms; then node or node set, degree of freedom, coefficient for each term. "
        "Sets are paired node by node, and a single node goes with every pair",
        levels=MESH_LEVELS,
        example="*Equation\n2\nTop, 2, 1.\nCorner, 2, -1.",
    ),
    Keyword(
        "Coupling",
        "Ties a surface to a reference point, which gains rotations. *Kinematic follows it.",
        [_REFERENCE, Option("surface", LABEL, "the surface", required=True)],
        levels=MESH_LEVELS,
        idle=["constraint name"],
        refused=["orientation", "influence radius", "cyclic symmetry"],
    ),
    Keyword(
        "Kinematic",
        "The surface of a *Coupling moves as a rigid body, in all directions or in those listed.",
        fields=[Option("first", COMPONENT, "degree of freedom", required=True), Option("last", COMPONENT)],
        parents=["Coupling"],
    ),
)


@dataclass
class Constraints:
    numbering: Numbering
    equations: list[Equation] = field(default_factory=list)
    places: list[Place] = field(default_factory=list)
    attachments: Attachments = field(default_factory=Attachments)
    masses: dict[int, tuple[int, float]] = field(default_factory=dict)
    ties: tuple[Tie, ...] = ()
    embeddings: list[Embedding] = field(default_factory=list)

    @property
    def dofs(self) -> Indices:
        """All that some constraint acts on."""
        rows, columns, _ = self.attachments.terms(self.numbering.dimension)
        return np.concatenate([rows, columns, [dof for equation in self.equations for dof, _ in equation]]).astype(int)

    def add(self, terms: Iterator[tuple[Any, float]], place: Place) -> None:
        self.equations.append(tuple((int(dof), float(value)) for dof, value in terms if value != 0))
        self.places.append(place)


def read_constraints(
    sets: Sets, sections: tuple[Section, ...], reinforcement: list[Reinforcement], problems: Problems
) -> Constraints:
    """All that moves nodes comes first: ties that adjust, and reference points at a centre of mass."""
    given, references = sets.assembly.given("Equation", "Coupling", "Rigid Body"), {}
    ties, masses = dict[Tie, Place](), read_masses(sets, problems)
    for scope, block in sets.assembly.given("Tie"):
        with problems.at(block.place):
            block.require_sound()
            ties |= read_ties(block, scope, sets, problems)
    for scope, block in given:
        with problems.at(block.place):
            if "ref node" in block.given:
                node = references[scope, block] = one_node(sets, block["ref node"], scope)
                if block.given.get("position") == "center of mass":
                    if sets.mesh.used[node]:
                        raise Mistake("position=center of mass would move a node of an element; give another ref node")
                    sets.mesh.coordinates[node] = centre_of_mass(block, scope, sets, sections, masses)
    turning = np.array(
        sorted({node for (_, block), node in references.items() if "rot node" not in block.given}), dtype=int
    )
    constraints = Constraints(Numbering(sets.mesh.dimension, len(sets.mesh.node_ids), turning), masses=masses)
    for scope, block in given:
        with problems.at(block.place):
            block.require_sound()
            if block.name == "Equation":
                _read_equations(constraints, block, scope, sets, problems)
            elif (scope, block) in references:
                _couple(constraints, block, references[scope, block], scope, sets, ties, problems)
            elif "ref node" not in block.given:
                _stiffen(constraints, block, _body_nodes(block, scope, sets, ties), sets)
    _attach(constraints, ties, reinforcement, sets, problems)
    return constraints


def _body_nodes(block: Block, scope: Scope, sets: Sets, ties: dict[Tie, Place]) -> Indices:
    """With the nodes that are tied to its facets. Those ties are taken out of `ties`."""
    nodes = rigid_nodes(block, scope, sets)
    for tie in [tie for tie in ties if len(tie.facets) and np.isin(tie.hosts, nodes).all()]:
        nodes = np.union1d(nodes, tie.nodes)
        del ties[tie]
    return nodes


def _attach(
    constraints: Constraints, ties: dict[Tie, Place], reinforcement: list[Reinforcement], sets: Sets, problems: Problems
) -> None:
    attached, mesh, embeddings = constraints.attachments, sets.mesh, constraints.embeddings
    for tie, place in ties.items():
        if not len(tie.facets):
            attached = tied(attached, tie, mesh)
        elif not problems.failures:
            problems.error(place, "the rigid facets of this tie must all belong to one *Rigid Body")
    for scope, block in sets.assembly.given("Embedded Element"):
        with problems.at(block.place):
            block.require_sound()
            embeddings.append(read_embedding(block, scope, sets, problems))
            attached = attach(attached, embeddings[-1], sets.assembly)
    if reinforcement:
        with problems.at(reinforcement[0].block.place):
            nodes = np.concatenate([each.bars.nodes.ravel() for each in reinforcement])
            embeddings.append(embedding_of(mesh, nodes, np.arange(mesh.solid_count)))
            attached = attach(attached, embeddings[-1], sets.assembly)
    constraints.attachments, constraints.ties = attached, tuple(ties)


def one_node(sets: Sets, name: str, scope: Scope | None = None) -> int:
    nodes = sets.nodes(name, scope)
    if len(nodes) != 1:
        raise Mistake(f"{name} must be one node, but has {len(nodes)}")
    return int(nodes[0])


def dofs_of(numbering: Numbering, nodes: Indices, component: int, name: str) -> Indices:
    """One dof for each of `nodes`, in their order."""
    if component <= numbering.dimension:
        return numbering.dofs(nodes, component)
    if len(numbering.dofs(nodes, component)) < len(nodes):
        raise Mistake(
            f"{name} has no degree of freedom {component}: nodes of this model have 1 to {numbering.dimension}, "
            f"and only a *Coupling's reference point has {', '.join(map(str, numbering.rotations))}"
        )
    return np.array([numbering.dofs(nodes[[index]], component)[0] for index in range(len(nodes))], dtype=int)


def _read_equations(constraints: Constraints, block: Block, scope: Scope, sets: Sets, problems: Problems) -> None:
    lines = iter(block.data)
    for head in lines:
        (count,) = read_fields(head, _COUNT, "*Equation that starts an equation")
        terms: list[tuple[Line, list]] = []
        while len(terms) < count and (line := next(lines, None)) is not None:
            values = read_fields(line, _TERM * max(1, len(line.fields) // 3), "*Equation")
            terms += [(line, values[start : start + 3]) for start in range(0, len(values), 3)]
        if len(terms) != count:
            raise Mistake(f"this equation should have {count} terms, but {len(terms)} follow", head.place)
        with problems.at(head.place):
            columns = []
            with problems.all_or_nothing():
                for line, (name, component, _) in terms:
                    with problems.at(line.place):
                        columns.append(dofs_of(constraints.numbering, sets.nodes(name, scope), component, name))
            sizes = {len(column) for column in columns}
            if 0 in sizes or len(sizes - {1}) > 1:
                raise Mistake(
                    f"the sets of an equation must be equal in size or single nodes, but have {sorted(sizes)} nodes"
                )
            coefficients = [values[2] for _, values in terms]
            if not any(coefficients):
                raise Mistake("all coefficients of this equation are zero")
            for dofs in zip(*np.broadcast_arrays(*columns)):
                constraints.add(zip(dofs, coefficients), head.place)


def _coupled_components(coupling: Block, dimension: int, problems: Problems) -> set[int]:
    kinematic = coupling.child("Kinematic")
    if any(child.broken for child in coupling.children):
        raise Abandoned
    if kinematic is None:
        raise Mistake("*Coupling needs *Kinematic after it")
    components: set[int] = set()
    with problems.all_or_nothing():
        for place, (first, last) in kinematic.rows(problems):
            if (last or first) < first:
                problems.error(place, f"the range {first}, {last} runs backwards; write it as {last}, {first}")
            components.update(range(first, (last or first) + 1))
    if components and min(components) > dimension:
        raise Mistake(
            f"this couples nothing: the nodes of a solid have the degrees of freedom 1 to {dimension} only",
            kinematic.place,
        )
    return components


def _stiffen(constraints: Constraints, block: Block, nodes: Indices, sets: Sets) -> None:
    """A rigid body with no reference point: a few of its own dofs fix its motion, and the others follow them."""
    if "rot node" in block.given:
        raise Mistake("rot node needs ref node beside it")
    mesh = sets.mesh
    if not len(nodes):
        raise Mistake(f"the node set {block['nset']} is empty" if block["nset"] else "this rigid body is empty")
    arms = mesh.coordinates[nodes] - mesh.coordinates[nodes].mean(axis=0)
    axes = np.tile(np.arange(mesh.dimension), len(nodes))
    dofs = mesh.dimension * np.repeat(nodes, mesh.dimension) + axes
    modes = rigid_modes(np.repeat(arms / (np.abs(arms).max() or 1), mesh.dimension, axis=0), axes)
    leaders = _independent_rows(modes)
    weights = modes @ np.linalg.pinv(modes[leaders])
    weights[np.abs(weights) < 1e-12] = 0
    for row in np.setdiff1d(np.arange(len(dofs)), leaders):
        constraints.add(zip([dofs[row], *dofs[leaders]], [1, *-weights[row]]), block.place)


def _independent_rows(matrix: Array) -> list[int]:
    """Rows that span all others, each as far from the earlier ones as can be."""
    rows: list[int] = []
    while (lengths := np.linalg.norm(matrix, axis=1)).max() > 1e-6:
        rows.append(int(lengths.argmax()))
        direction = matrix[rows[-1]] / lengths.max()
        matrix = matrix - np.outer(matrix @ direction, direction)
    return rows


def _couple(
    constraints: Constraints,
    block: Block,
    reference: int,
    scope: Scope,
    sets: Sets,
    ties: dict[Tie, Place],
    problems: Problems,
) -> None:
    """u = u_reference + rotation x (x - x_reference)."""
    numbering, mesh = constraints.numbering, sets.mesh
    components = set(range(1, 7))
    if block.name == "Coupling":
        components = _coupled_components(block, mesh.dimension, problems) or components
        nodes = sets.surface_nodes(block["surface"], scope)
    else:
        nodes = _body_nodes(block, scope, sets, ties)
    if "rot node" in block.given:
        if mesh.dimension == 2:
            raise Mistake("rot node is for 3D models; in 2D leave it out, and use degree of freedom 6 of the ref node")
        turner = one_node(sets, block["rot node"], scope)
        nodes, rotations = nodes[nodes != turner], list(3 * turner + np.arange(3))
    else:
        rotations = [numbering.dofs(np.array([reference]), component)[0] for component in numbering.rotations]
    nodes = nodes[nodes != reference]
    if not len(nodes):
        raise Mistake(f"this *{block.name} ties no node to its reference point: its set or surface is empty")
    arms = mesh.coordinates[nodes] - mesh.coordinates[reference]
    arms[np.abs(arms) < 1e-12 * mesh.size] = 0
    for axis in range(mesh.dimension):
        if axis + 1 in components:
            levers = rigid_modes(arms, np.full(len(nodes), axis))[:, mesh.dimension :]
            for node, lever in zip(nodes, levers):
                dofs = [mesh.dimension * node + axis, mesh.dimension * reference + axis, *rotations]
                constraints.add(zip(dofs, [1, -1, *-lever]), block.place)
