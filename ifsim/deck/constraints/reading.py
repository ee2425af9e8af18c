"""All constraints of a deck, as equations between degrees of freedom and as attached nodes."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ifsim.arrays import Indices
from ifsim.deck.constraints.constraints import Constraints, one_node
from ifsim.deck.constraints.distributing import Distribution, read_distribution
from ifsim.deck.constraints.embedding import attach, embedding_of, read_embedding
from ifsim.deck.constraints.equations import SetEquation, read_equations
from ifsim.deck.constraints.joints import Joints, lone_nodes
from ifsim.deck.constraints.links import Link, read_link
from ifsim.deck.constraints.members import hold_twist, tie_members
from ifsim.deck.constraints.mpc import Pin, read_mpcs
from ifsim.deck.constraints.rigid_bodies import centre_of_mass, read_masses
from ifsim.deck.constraints.ties import read_ties
from ifsim.deck.constraints.transforms import Transforms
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
    sliding: Indices,
    problems: Problems,
) -> Constraints:
    """All that moves nodes comes first: ties that adjust, and reference points at a centre of mass.

    `turned` finds the nodes whose rotations a condition or a load names. Those `sliding` are not embedded.
    """
    ties, masses = dict[Tie, Place](), read_masses(sets, problems)
    for scope, block in sets.assembly.given("Tie"):
        with problems.at(block.place):
            block.require_sound()
            ties |= read_ties(block, scope, sets, sections, problems)
    given, references = list[SetEquation | Link](), set[int]()
    distributions, pins = list[Distribution](), list[Pin]()
    for scope, block in sets.assembly.given("MPC"):
        mpcs = list(read_mpcs(block, scope, sets, problems))
        pins += [each for each in mpcs if isinstance(each, Pin)]
        given += [each for each in mpcs if isinstance(each, Link)]
        references |= {each.reference for each in mpcs if isinstance(each, Link) and each.reference is not None}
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
            elif reference is not None and block.child("Distributing"):
                distributions.append(read_distribution(block, reference, scope, sets, sections, problems))
            else:
                given.append(read_link(block, reference, scope, sets, ties, problems))
    turning = np.union1d(np.array(list(references), dtype=int), _further_turning(given, ties, turned, sets))
    turning = _tied_to(np.union1d(turning, sets.mesh.turning), pins, sets)
    transforms = Transforms(sets, partial(_held, given, pins, turning, sets), problems)
    numbering = transforms.numbered(Numbering(sets.mesh.dimension, len(sets.mesh.node_ids), turning))
    constraints = Constraints(numbering, masses=masses)
    for distribution in distributions:
        distribution.add_to(constraints, sets.mesh.coordinates)
        constraints.straight.append(distribution.place)
    for pin in pins:
        pin.add_to(constraints)
    for each in given:
        with problems.at(each.place):
            if isinstance(each, Link):
                each.add_to(constraints, sets.mesh)
            else:
                each.add_to(constraints, problems)
    transforms.add_to(constraints)
    others = {tie: place for tie, place in ties.items() if not tie_members(tie, place, constraints, sets.mesh)}
    if given:
        Joints([each for each in given if isinstance(each, Link)], others, sets.assembly, problems).add_to(constraints)
    _attach(constraints, ties, reinforcement, sets, problems)
    _release(constraints, sliding)
    return constraints


def _tied_to(turning: Indices, pins: list[Pin], sets: Sets) -> Indices:
    """With the nodes of no element that an MPC ties to one of those."""
    tied = [pair for pin in pins if pin.turns and np.isin(pair := (pin.dependent, pin.independent), turning).any()]
    return (
        np.union1d(turning, np.intersect1d(np.flatnonzero(lone_nodes(sets.assembly)), tied)).astype(int)
        if tied
        else turning
    )


def _held(given: list[SetEquation | Link], pins: list[Pin], turning: Indices, sets: Sets) -> Indices:
    """The nodes of an element or a constraint."""
    parts = [np.flatnonzero(~lone_nodes(sets.assembly)), turning]
    parts += [np.array([pin.dependent, pin.independent]) for pin in pins]
    for each in given:
        parts += [each.nodes] if isinstance(each, Link) else [term.nodes for term in each.terms]
    return np.concatenate(parts)


def _release(constraints: Constraints, sliding: Indices) -> None:
    guided = constraints.guided = constraints.multipoint
    constraints.embedded = np.concatenate([sliding[:0], *(embedding.nodes for embedding in constraints.embeddings)])
    if len(sliding):
        constraints.multipoint = guided.of(np.setdiff1d(guided.nodes, np.intersect1d(sliding, constraints.embedded)))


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
            hold_twist(embeddings[-1].nodes, block.place, constraints, mesh)
    if reinforcement:
        with problems.at(reinforcement[0].block.place):
            nodes = np.concatenate([each.bars.nodes.ravel() for each in reinforcement])
            embeddings.append(embedding_of(mesh, nodes, np.arange(mesh.solid_count)))
            attached = attach(attached, embeddings[-1], sets.assembly)
    constraints.multipoint, constraints.ties = attached, tuple(ties)
