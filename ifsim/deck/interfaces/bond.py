"""Bars that slide in their solid: by a bond law, or as unbonded tendons. Across, a stiff spring holds their nodes."""

import math
from dataclasses import replace

import numpy as np

from ifsim.arrays import Indices
from ifsim.deck.interfaces.connections import Connections
from ifsim.deck.interfaces.prestress import PRETENSIONED, UNBONDED, Stressing
from ifsim.deck.language.kinds import Number
from ifsim.deck.language.problems import Mistake, Problems
from ifsim.deck.language.schema import MANY, NAME, Block, Keyword, Option, named
from ifsim.deck.language.text import key
from ifsim.deck.language.usage import Definitions
from ifsim.deck.mesh.reinforcement import Reinforcement
from ifsim.deck.mesh.sections import moduli_of
from ifsim.materials.interface.bond import CONDITIONS, BondSlip
from ifsim.materials.interface.law import InterfaceLaw
from ifsim.materials.interface.springs import Duct, Spring
from ifsim.mesh.mesh import BAR, Mesh
from ifsim.model.interfaces import Interface, Terms, local_axes
from ifsim.model.model import Section
from ifsim.model.multipoint import MultipointConstraints

KEYWORDS = (
    Keyword(
        "Bond Slip",
        "A bond law for *Reinforcement. It is linear from the origin and between the lines, and constant after the "
        "last. It unloads towards the origin.",
        [NAME],
        [Option("bond stress", Number(low=0), required=True), Option("slip", Number(low=0), "rising", 0.0)],
        lines=(1, MANY),
        definition=True,
        example="*Bond Slip, name=Plain\n2, 0.05\n2, 1\n1, 5",
    ),
)


def _table(block: Block, problems: Problems) -> BondSlip:
    if key(block["name"]) in ("perfect", *CONDITIONS):
        raise Mistake(f"bond={block['name']} has a meaning of its own; give this law another name")
    with problems.all_or_nothing():
        rows = list(block.rows(problems))
    table = [(0.0, 0.0)]
    for line, (place, (stress, slip)) in zip(block.data, rows):
        if (stress, slip) == (0, 0) and len(table) == 1:
            continue
        if slip <= table[-1][1]:
            advice = "; a bond stress needs some slip, so begin with a small one" * (len(table) == 1)
            raise Mistake(
                f"the slip must rise from 0, line by line, but {slip:g} does not{line.comma_hint or advice}", place
            )
        table.append((stress, slip))
    if len(table) < 2 or not table[1][0]:
        raise Mistake("a bond law must begin with a stress above 0; a line reads: bond stress, slip")
    stresses, slips = zip(*table)
    return BondSlip(stresses, slips)


def _slips(each: Reinforcement) -> bool:
    return key(each.block["bond"]) != "perfect"


def sliding_nodes(reinforcement: list[Reinforcement], stressings: list[Stressing], mesh: Mesh) -> Indices:
    """The anchors of a tendon that is jacked stay in their place."""
    none = np.zeros(0, dtype=int)
    nodes = [each.bars.nodes.ravel() for each in reinforcement if _slips(each)]
    nodes += [mesh.nodes_of(each.bars) for each in stressings if each.kind == UNBONDED]
    anchors = [each.anchors for each in stressings if each.kind != PRETENSIONED]
    return np.setdiff1d(np.concatenate([none, *nodes]), np.concatenate([none, *anchors]))


class Bond:
    """`hosted` has the hosts of the nodes that slide."""

    def __init__(
        self, mesh: Mesh, sections: tuple[Section, ...], hosted: MultipointConstraints, connections: Connections
    ) -> None:
        self._mesh, self._sections, self._hosted, self._connections = mesh, sections, hosted, connections

    def read(
        self, top: list[Block], reinforcement: list[Reinforcement], stressings: list[Stressing], problems: Problems
    ) -> None:
        laws = Definitions(named(top, "Bond Slip"), "bond law", lambda block: _table(block, problems), problems)
        unbonded = [each for each in stressings if each.kind == UNBONDED]
        for each in filter(_slips, reinforcement):
            with problems.at(each.block.place):
                bars = np.arange(self._mesh.element_count)[each.bars.elements]
                if each.layer or any(np.isin(bars, other.bars).any() for other in unbonded):
                    raise Mistake(f"bond={each.block['bond']} is not for a layer, nor for an unbonded tendon")
                self._slipping(each, bars, laws)
        for tendon in unbonded:
            with problems.at(tendon.place):
                if len(inner := np.setdiff1d(self._mesh.nodes_of(tendon.bars), tendon.anchors)):
                    if not np.isin(inner, self._hosted.nodes).all():
                        raise Mistake(
                            "an unbonded tendon must be embedded between its ends, on nodes of its own, to slide"
                        )
                    along = self._along(tendon.bars, Duct(float(moduli_of(self._sections)[tendon.bars].max())), 1.0)[1]
                    self._connections.ducts.append((tendon.step, self._connections.add(along, holds=False)))

    def _slipping(self, each: Reinforcement, bars: Indices, laws: Definitions[BondSlip]) -> None:
        word, diameter = key(each.block["bond"]), each.block["diameter"] or math.sqrt(4 * each.area / math.pi)
        given = None if word in CONDITIONS else laws.named(each.block["bond"], each.block.place)
        nodes, along = self._along(bars, given or Spring(0.0), 4 * each.area / diameter)
        if not len(nodes):
            return
        if given:
            self._connections.add(along, holds=False)
            return
        grades, owners = (
            [s for s in self._sections if s.material.grade and s.formulation != BAR],
            np.full(len(self._mesh.node_ids), -1),
        )
        for number, section in enumerate(grades):
            owners[self._mesh.nodes_of(section.elements)] = number
        around, own = self._hosted.of(nodes), np.full(len(nodes), -1)
        np.maximum.at(own, np.searchsorted(nodes, around.nodes), owners[around.hosts])
        if own.max() < 0:
            raise Mistake(f"bond={word} needs a *Concrete Grade around the bar; in another material, give a *Bond Slip")
        # In a plate or an elastic end block, it goes on as in its concrete.
        own[own < 0] = np.bincount(own[own >= 0]).argmax()
        for number in np.unique(own):
            grade = grades[number].material.grade
            assert grade is not None
            law = BondSlip.of_ribbed_bar(word, grade.fcm, diameter, grade.stress, grade.length)
            self._connections.add(replace(along.subset(own == number), law=law), holds=False)

    def _along(self, bars: Indices, law: InterfaceLaw, perimeter: float) -> tuple[Indices, Interface]:
        """Their nodes that slide, and the interface along them. That across them is added."""
        mesh, rows = self._mesh, bars - self._mesh.first_bar
        ends, directions = mesh.bars[rows], mesh.bar_directions[rows]
        hosted = self._hosted.of(ends)
        nodes, points = np.unique(hosted.nodes, return_inverse=True)
        halves = np.linalg.norm(np.diff(mesh.coordinates[ends], axis=1), axis=2) / 2
        lengths = np.bincount(ends.ravel(), np.repeat(halves, 2))[nodes]
        # At a bend it slides along the bisector, whichever way its bars are numbered.
        away, first = (directions[:, None] * [[1], [-1]]).reshape(ends.size, -1), np.unique(ends, return_index=True)[1]
        signs, tangents = np.full(ends.size, -1.0), np.zeros(mesh.coordinates.shape)
        signs[first] = 1
        np.add.at(tangents, ends.ravel(), signs[:, None] * away)
        axes, own = local_axes(tangents[nodes]), np.arange(len(nodes))
        jump = Terms(
            np.append(own, points), np.append(nodes, hosted.hosts), np.append(np.ones(len(nodes)), -hosted.weights)
        )
        across = Spring(float(moduli_of(self._sections)[bars].max()))
        if len(nodes):
            gaps = np.zeros((len(nodes), mesh.dimension - 1))
            self._connections.add(Interface(across, jump.along(axes[:, 1:]), lengths, gaps), holds=False)
        shown = Terms(own, nodes, np.ones(len(nodes)))
        return nodes, Interface(
            law, jump.along(axes[:, :1]), perimeter * lengths, np.zeros((len(nodes), 1)), shown=shown
        )
