"""*Prestress: which bars are tendons, and the stress that each begins with."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.deck.language.kinds import LABEL, POSITIVE, Choice, Number
from ifsim.deck.language.problems import Mistake, Place, Problems
from ifsim.deck.language.schema import STEP, Block, Keyword, Option, named
from ifsim.deck.mesh.sections import cover, moduli_of
from ifsim.deck.mesh.sets import Sets
from ifsim.materials.prestress import Jacking
from ifsim.materials.response import Points
from ifsim.mesh.mesh import Mesh
from ifsim.model.imposed import Tendon
from ifsim.model.model import HOOP, Section

PRETENSIONED, BONDED, UNBONDED = "pretensioned", "bonded", "unbonded"
_OF_THE_JACK = ("friction", "wobble", "draw in", "jack")
KEYWORDS = (
    Keyword(
        "Prestress",
        "Stresses the bars of a set, which are absent before this step. The structure takes their force over the step.",
        [
            Option("elset", LABEL, "the bars, as an elset of *Reinforcement gives them", required=True),
            Option("stress", POSITIVE, "before release, or at the jack", required=True),
            Option(
                "type",
                Choice(PRETENSIONED, BONDED, UNBONDED),
                "the first loses the elastic shortening. The others are jacked against the structure; from the next "
                "step on they are bonded, or slide freely between their ends",
                PRETENSIONED,
            ),
            Option("friction", Number(0, 1), "the coefficient in the duct", 0.0),
            Option("wobble", Number(low=0), "the unintended angle for each length, in radians", 0.0),
            Option("draw in", Number(low=0), "the slip of the wedges at each jack", 0.0),
            Option("jack", Choice("start", "end", "both"), "of each tendon; it starts at its first point", "start"),
        ],
        levels=[STEP],
        example="*Prestress, elset=Tendon, stress=1400, type=bonded, friction=0.19, wobble=5e-6, draw in=6",
    ),
)


class Stressing(NamedTuple):
    """The `bars` of one keyword with their `stresses`, and the `tendons` that they form, with their `anchors`."""

    place: Place
    step: int
    kind: str
    bars: Indices
    stresses: Array
    tendons: list[Tendon]
    anchors: Indices


def read_prestress(top: list[Block], sets: Sets, sections: tuple[Section, ...], problems: Problems) -> list[Stressing]:
    found: list[Stressing] = []
    for number, step in enumerate(named(top, "Step")):
        for block in named(step.children, "Prestress") if cover(sections, sets.mesh) else ():
            with problems.at(block.place):
                block.require_sound()
                own = _stressing(block, number, sets, sections, problems)
                for earlier in (earlier for earlier in found if np.isin(own.bars, earlier.bars).any()):
                    raise Mistake(f"some of these bars are already stressed at {earlier.place}")
                found.append(own)
    return found


def _stressing(block: Block, step: int, sets: Sets, sections: tuple[Section, ...], problems: Problems) -> Stressing:
    mesh, name, kind = sets.mesh, block["elset"], block["type"]
    bars = np.sort(sets.carrying(name))
    if bars[0] < mesh.first_bar:
        raise Mistake(f"*Prestress is for bars, but the element set {name} holds solids, beams or shells")
    if kind == PRETENSIONED and (given := [each for each in _OF_THE_JACK if each in block.given]):
        raise Mistake(f"{given[0]} is for type={BONDED} or {UNBONDED}; a {PRETENSIONED} bar has no duct")
    if block["wobble"] and not block["friction"]:
        problems.warn(block.place, "wobble has no effect without friction: the loss is friction times the whole angle")
    for section in (section for section in sections if np.isin(section.elements, bars).any()):
        material, strain = section.material, np.array([[block["stress"] / section.material.elasticity.young]])
        if section.layer and (kind == UNBONDED or block["friction"] or block["draw in"]):
            raise Mistake(
                f"a layer, with its {HOOP} bars, has no ends to jack: give the stress after all losses, and "
                f"type={BONDED}"
            )
        if (
            share := material.utilisation(material.frozen(Points(strain), material.virgin_history(1, 1)))[0]
        ) > 1 + 1e-9:
            raise Mistake(
                f"a stress of {block['stress']:g} is above the yield stress of {material.name}, "
                f"{block['stress'] / share:.5g}"
            )
    ends = block["jack"] != "end", block["jack"] != "start"
    jacking, moduli = (
        Jacking(block["stress"], block["friction"], block["wobble"], block["draw in"], ends),
        moduli_of(sections),
    )
    stresses, tendons, anchors = np.full(mesh.element_count, float(block["stress"])), list[Tendon](), []
    for own, nodes in (chains := _chains(mesh, bars, kind != PRETENSIONED, sets)):
        spans = np.diff(mesh.coordinates[nodes], axis=0)
        lengths = np.linalg.norm(spans, axis=1)
        angles = 2 * np.arcsin(np.minimum(np.linalg.norm(np.diff(spans / lengths[:, None], axis=0), axis=1) / 2, 1))
        stresses[own] = jacking.stresses(lengths, angles, float(moduli[own].mean()))
        tendons.append(Tendon(f"{name} {len(tendons) + 1}" if len(chains) > 1 else name, own, lengths, step))
        anchors += [nodes[0], nodes[-1]]
    if stresses[bars].min() < 0.01 * block["stress"]:
        raise Mistake("friction and draw in leave no stress in a part of this tendon; check their units")
    problems.note(
        f"{block.place}: {name} is stressed to between {stresses[bars].min():.5g} and {stresses[bars].max():.5g}"
    )
    return Stressing(block.place, step, kind, bars, stresses[bars], tendons, np.array(anchors, dtype=int))


def _chains(mesh: Mesh, bars: Indices, required: bool, sets: Sets) -> list[tuple[Indices, Indices]]:
    """The bars and the nodes of each, in order. It starts at the first node of a bar, if it can."""
    ends, meeting = dict(zip(bars.tolist(), mesh.bars[bars - mesh.first_bar].tolist())), defaultdict(list)
    for bar, nodes in ends.items():
        for node in nodes:
            meeting[node].append(bar)
    for node in (node for node, own in meeting.items() if len(own) > 2):
        if not required:
            return []
        raise Mistake(f"a tendon is one line, but these bars branch at {sets.assembly.describe_node(node)[0]}")
    starts = [nodes[side] for side in (0, 1) for nodes in ends.values() if len(meeting[nodes[side]]) == 1]
    found = []
    for node in [*starts, *(nodes[0] for nodes in ends.values())]:
        own, nodes = [], [node]
        while onward := [bar for bar in meeting[nodes[-1]] if bar in ends]:
            own.append(onward[0])
            nodes.append(sum(ends.pop(onward[0])) - nodes[-1])
        found += [(np.array(own), np.array(nodes))] * bool(own)
    return found
