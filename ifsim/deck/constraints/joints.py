"""Passes rotations from one constraint to the next.

A joint is a reference point, or a node of a beam, a shell or no element. All that meets in a joint, or in joints that
are tied to each other, turns alike. A node of a solid, a bar or a facet has no rotation, so it is a hinge.
"""

from collections import defaultdict
from collections.abc import Container, Sequence
from typing import NamedTuple

import numpy as np

from ifsim.arrays import Indices
from ifsim.deck.constraints.constraints import Constraints
from ifsim.deck.constraints.links import ALL, Link, follow, leading_nodes, rotations_of
from ifsim.deck.language.problems import Place, Problems
from ifsim.deck.mesh.assembly import Assembly
from ifsim.deck.mesh.element_types import COHESIVE
from ifsim.mesh.mesh import components
from ifsim.model.multipoint import MultipointConstraints
from ifsim.model.ties import CLOSED, Tie, tied


class _Tied(NamedTuple):
    """A secondary node with its hosts."""

    node: int
    hosts: Indices
    tie: Tie


def lone_nodes(assembly: Assembly) -> Indices:
    """The mask of the nodes of no element, other than a point mass."""
    lone = ~assembly.mesh.used
    for part in assembly.markers:
        lone[part.nodes] &= not (part.cells.type.dimension or part.cells.type.name in COHESIVE)
    return lone


class Joints:
    def __init__(self, links: Sequence[Link], ties: dict[Tie, Place], assembly: Assembly, problems: Problems) -> None:
        self._links, self._ties, self._problems = links, ties, problems
        self._assembly, self._mesh = assembly, assembly.mesh
        self._is_joint = lone_nodes(assembly)
        self._is_joint[[link.reference for link in links if link.reference is not None]] = True
        self._is_joint[self._mesh.turning] = True
        self._tied = [each for tie in ties if tie.turns for each in self._near_joints(tie)]
        # For each link, the joints that take its rotation.
        self._joints = {link: link.turning[self._is_joint[link.turning]].tolist() for link in links}
        self._hinges: set[int] = set()
        pairs = [pair for each in self._tied for pair in self._meet(each)]
        for link, joints in self._joints.items():
            pairs += [(joints[0], joint) for joint in joints] if link.reference is None else []
        self._group = components(len(self._is_joint), *np.reshape(pairs, (-1, 2)).T.astype(int))

    def _near_joints(self, tie: Tie) -> list[_Tied]:
        if not self._is_joint[np.append(tie.nodes, tie.hosts)].any():
            return []
        own = tied(MultipointConstraints(), tie, self._mesh)
        nodes = np.unique(own.nodes[self._is_joint[own.nodes] | self._is_joint[own.hosts]])
        return [_Tied(node, own.hosts[own.nodes == node], tie) for node in nodes.tolist()]

    def _meet(self, each: _Tied) -> list[tuple[int, int]]:
        """The two joints that this ties together. If it ties one to a link, that joint becomes the link's."""
        node, hosts, _ = each
        if self._is_joint[node] and self._is_joint[hosts].all():
            return [(node, int(hosts[0]))]
        joint, others = (node, hosts) if self._is_joint[node] else (int(hosts[self._is_joint[hosts]][0]), [node])
        if link := next((link for link in self._links if np.isin(others, link.turning).all()), None):
            self._joints[link].append(joint)
        elif joint == node:
            self._hinges.add(node)
        return []

    def add_to(self, constraints: Constraints) -> None:
        """A tie across a gap becomes a rigid arm, where its host turns. Its node leaves the tie."""
        before, rotations = len(constraints.equations), self._equate(constraints)
        for link, joints in self._joints.items():
            if link.reference is None and joints and (dofs := rotations.get(self._group[joints[0]])):
                first, *others = leading_nodes(link.nodes, self._mesh)
                follow(constraints, np.array(others, dtype=int), first, dofs, self._mesh, link.place)
        for each in self._tied:
            if each.node in self._hinges:
                self._warn_of_hinge(each, rotations)
            elif not each.tie.cells:
                self._bridge(each, rotations, constraints)
        constraints.joint_equations = len(constraints.equations) - before

    def _equate(self, constraints: Constraints) -> dict[int, list[int]]:
        """For each group of joints that has all rotations, their dofs."""
        numbering, firsts = constraints.numbering, defaultdict[int, dict[int, int]](dict)

        def join(joint: int, dofs: list[int], passed: Container[int], place: Place) -> None:
            for component, dof in zip(numbering.rotations, dofs):
                if component in passed and (first := firsts[self._group[joint]].setdefault(component, dof)) != dof:
                    constraints.add([(dof, 1), (first, -1)], place)

        places = {self._group[each.node]: self._ties[each.tie] for each in self._tied}
        places |= {self._group[joint]: link.place for link, joints in self._joints.items() for joint in joints}
        for node in numbering.reference_nodes.tolist():
            if self._group[node] in places:
                join(node, rotations_of(numbering, node), ALL, places[self._group[node]])
        for link in self._links:
            if link.rotation_node is not None and link.reference is not None and self._group[link.reference] in places:
                join(link.reference, link.rotations(numbering), ALL, link.place)
        for link, joints in self._joints.items():
            before = len(constraints.equations)
            for joint in joints:
                join(joint, link.rotations(numbering), link.components, link.place)
            moves = any(axis + 1 in link.components for axis in range(numbering.dimension))
            if not moves and len(constraints.equations) == before:
                self._problems.error(
                    link.place,
                    f"this couples nothing: the nodes of a solid have the degrees of freedom 1 to "
                    f"{numbering.dimension} only",
                )
        whole = (group for group, dofs in firsts.items() if len(dofs) == len(numbering.rotations))
        return {group: [firsts[group][component] for component in numbering.rotations] for group in whole}

    def _bridge(self, each: _Tied, rotations: dict[int, list[int]], constraints: Constraints) -> None:
        node, (host,), tie = each
        dofs = rotations.get(self._group[host if self._is_joint[host] else node])
        if dofs and np.linalg.norm(np.subtract(*self._mesh.coordinates[[node, host]])) > CLOSED * self._mesh.size:
            follow(constraints, np.array([node]), host, dofs, self._mesh, self._ties[tie])
            tie.nodes = tie.nodes[tie.nodes != node]

    def _warn_of_hinge(self, each: _Tied, rotations: dict[int, list[int]]) -> None:
        if self._group[each.node] in rotations:
            self._problems.warn(
                self._ties[each.tie],
                f"the reference point, {self._assembly.describe_node(each.node)[0]}, is tied to nodes that have no "
                "rotation, so it is a hinge. To pass a moment, give their surface a *Coupling; for a hinge, add "
                "no rotation",
            )
