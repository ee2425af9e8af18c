"""All constraints of a deck, as equations between degrees of freedom and as attached nodes."""

from collections.abc import Callable

import numpy as np

from ifsim.arrays import Indices
from ifsim.deck.constraints.constraints import Constraints, one_node
from ifsim.deck.constraints.embedding import attach, embedding_of, read_embedding
from ifsim.deck.constraints.equations import SetEquation, read_equations
from ifsim.deck.constraints.joints import Joints, lone_nodes
from ifsim.deck.constraints.links import Link, read_link
from ifsim.deck.constraints.rigid_bodies import centre_of_mass, read_masses
from ifsim.deck.constraints.ties import read_ties
from ifsim.deck.language.problems import Mistake, Place, Problems
from ifsim.deck.mesh.reinforcement import Reinforcement
from ifsim.deck.mesh.sets import Sets
from ifsim.model.model import Section
from ifsim.model.numbering import Numbering
from ifsim.model.ties import Tie, tied


def read_constraints(
    sets: Sets,
    sections: tuple[Section, ...],
    reinforcement: list[Reinforcement],
    turned: Callable[[], Indices],
    problems: Problems,
) -> Constraints:
    """All that moves nodes comes first: ties that adjust, and reference points at a centre of mass.

    `turned` finds the nodes whose rotations a condition or a load names.
    """
    ties, masses = dict[Tie, Place](), read_masses(sets, problems)
    for scope, block in sets.assembly.given("Tie"):
        with problems.at(block.place):
            block.require_sound()
            ties |= read_ties(block, scope, sets, problems)
    given, references = list[SetEquation | Link](), set[int]()
    for scope, block in sets.assembly.given("Equation", "Coupling", "Rigid Body"):
        with problems.at(block.place):
            reference = one_node(sets, block["ref node"], scope) if "ref node" in block.given else None
            if reference is not None and "rot node" not in block.given:
                references.add(reference)
            if reference is not None and block.given.get("position") == "center of mass":
                if sets.mesh.used[reference]:
                    raise Mistake("position=center of mass would move a node of an element; give another ref node")
                sets.mesh.coordinates[reference] = centre_of_mass(block, scope, sets, sections, masses)
            block.require_sound()
            if block.name == "Equation":
                given += read_equations(block, scope, sets, problems)
            else:
                given.append(read_link(block, reference, scope, sets, ties, problems))
    turning = np.union1d(np.array(list(references), dtype=int), _further_turning(given, ties, turned, sets))
    constraints = Constraints(Numbering(sets.mesh.dimension, len(sets.mesh.node_ids), turning), masses=masses)
    for each in given:
        with problems.at(each.place):
            if isinstance(each, Link):
                each.add_to(constraints, sets.mesh)
            else:
                each.add_to(constraints, problems)
    if given:
        Joints([each for each in given if isinstance(each, Link)], ties, sets.assembly, problems).add_to(constraints)
    _attach(constraints, ties, reinforcement, sets, problems)
    return constraints


def _further_turning(
    given: list[SetEquation | Link], ties: dict[Tie, Place], turned: Callable[[], Indices], sets: Sets
) -> Indices:
    """A node of no element has rotations if an equation names them, or if a constraint holds it and a step does."""
    none, lone = np.zeros(0, dtype=int), np.flatnonzero(lone_nodes(sets.assembly))
    links = [each for each in given if isinstance(each, Link)]
    terms = [term for each in given if isinstance(each, SetEquation) for term in each.terms]
    named = np.concatenate([none, *(term.nodes for term in terms if term.component > 3)])
    parts = [*(link.turning for link in links), *(np.append(tie.nodes, tie.hosts) for tie in ties if tie.turns)]
    held = np.intersect1d(lone, np.concatenate([none, *parts])) if links else none
    found = np.union1d(np.intersect1d(lone, named), np.intersect1d(held, turned()) if len(held) else none)
    return np.setdiff1d(found, [link.reference for link in links if link.rotation_node is not None]).astype(int)


def _attach(
    constraints: Constraints, ties: dict[Tie, Place], reinforcement: list[Reinforcement], sets: Sets, problems: Problems
) -> None:
    attached, mesh, embeddings = constraints.multipoint, sets.mesh, constraints.embeddings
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
    constraints.multipoint, constraints.ties = attached, tuple(ties)
