"""*Contact Pair and *Contact: which surfaces may touch which, and by which law."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.deck.interfaces.connections import Connections
from ifsim.deck.interfaces.interactions import Interaction
from ifsim.deck.interfaces.surfaces import Gathered, Surfaces
from ifsim.deck.language.kinds import FLAG, LABEL, AbaqusChoice, Number, is_number
from ifsim.deck.language.problems import Mistake, Place, Problems
from ifsim.deck.language.schema import ASSEMBLY, MANY, MODEL, ONLY_A_NAME, STEP, Block, Idle, Keyword, Option, named
from ifsim.deck.language.text import key
from ifsim.deck.language.usage import Definitions
from ifsim.deck.mesh.sets import Sets
from ifsim.materials.interface.adhesion import Adhesion
from ifsim.model.contact import ContactSurfaces
from ifsim.model.interfaces import Interface
from ifsim.model.numbering import Numbering
from ifsim.model.pairing import Pairing

_LEVELS = [MODEL, ASSEMBLY, STEP]
_ONE_METHOD = "ifsim has one method, which averages over faces and uses a penalty"
_BOTH = [Option("first", LABEL, "a surface; empty for all"), Option("second", LABEL, "a surface; empty for the first")]
KEYWORDS = (
    Keyword(
        "Contact Pair",
        "Two surfaces that may touch, press and part. In a step, it holds from that step on.",
        [
            Option("interaction", LABEL, "the *Surface Interaction; without one, hard and with no friction"),
            Option("small sliding", FLAG, "each point keeps the faces that it began with", False),
            Option("adjust", LABEL, "a distance, or a node set: those gaps and overlaps count as zero"),
            Option("tied", FLAG, "the points that touch at the start stay together", False),
            Option(
                "type", AbaqusChoice("node to surface", "surface to surface"), f"no effect: {_ONE_METHOD}", inert=True
            ),
            Option("op", AbaqusChoice("add", lacking="delete"), "to end a pair, use *Model Change", inert=True),
        ],
        [
            Option("secondary", LABEL, "a surface of faces or of nodes", required=True),
            Option("main", LABEL, "one of faces, of rigid facets, or analytical; empty for self-contact"),
        ],
        lines=(1, MANY),
        levels=_LEVELS,
        idle=[
            Idle(
                _ONE_METHOD,
                "mechanical constraint, supplementary constraints, tracking, hcrit, smooth, extension zone, weight, "
                "no thickness, midface nodes, minimum distance, sliding transition",
            ),
            Idle(ONLY_A_NAME.reason, "cpset"),
            Idle("surfaces are taken as they are meshed", "geometric correction", warns=True),
        ],
        example="*Contact Pair, interaction=Rough\nBeam.Soffit, Roller.Outside",
    ),
    Keyword(
        "Contact",
        "General contact, between the surfaces that *Contact Inclusions names. Overlaps at the start count as zero.",
        [Option("op", AbaqusChoice("new", "mod"), "no effect: a deck has one", inert=True)],
        levels=_LEVELS,
        example="*Contact\n*Contact Inclusions, all exterior",
    ),
    Keyword(
        "Contact Inclusions",
        "The surfaces of general contact.",
        [Option("all exterior", FLAG, "all outer faces and rigid surfaces against each other", False)],
        _BOTH,
        parents=["Contact"],
    ),
    Keyword("Contact Exclusions", "Pairs that general contact leaves out.", fields=_BOTH, parents=["Contact"]),
    Keyword(
        "Contact Property Assignment",
        "The laws of general contact. The last line that names a pair holds.",
        fields=[*_BOTH, Option("interaction", LABEL, "a *Surface Interaction; empty for hard, with no friction")],
        parents=["Contact"],
    ),
)
# In radians: a surface that turns by more within one face of the other would touch that between its points.
_SHARP = 0.3
# Surfaces are paired up to so many faces, or this share of the model, beyond where they are nearest.
_NEAR_FACES, _NEAR_SHARE = 3.0, 0.05
# Of a face's size: the gap that glue bridges.
_GLUED = 0.05


class _Rule(NamedTuple):
    """The sources of the secondary side and the main one, or of either if `mutual`. With no law it excludes."""

    first: Indices
    second: Indices
    interaction: Interaction | None
    mutual: bool = True


class Contacts:
    def __init__(
        self,
        sets: Sets,
        surfaces: Surfaces,
        numbering: Numbering,
        axisymmetric: bool,
        interactions: Definitions[Interaction],
        connections: Connections,
    ) -> None:
        self._sets, self._surfaces, self._numbering, self._axisymmetric = sets, surfaces, numbering, axisymmetric
        self._interactions, self._connections, self._paired = interactions, connections, list[_Rule]()

    def read(self, top: list[Block], problems: Problems) -> None:
        steps = [(0, top), *((number, step.children) for number, step in enumerate(named(top, "Step")))]
        for step, block in ((step, block) for step, blocks in steps for block in named(blocks, "Contact Pair")):
            for place, (secondary, main) in block.rows(problems):
                with problems.at(place):
                    self._pair(block, place, secondary, main or secondary, self._number(step), problems)
        general = [(step, block) for step, blocks in steps for block in named(blocks, "Contact")]
        for index, (step, block) in enumerate(general):
            with problems.at(block.place):
                if index:
                    raise Mistake(f"a deck has one *Contact, and that is at {general[0][1].place}")
                self._general(block, self._number(step), problems)

    def _number(self, step: int) -> int:
        self._connections.first_steps[number := len(self._connections.first_steps)] = step
        return number

    def _pair(self, block: Block, place: Place, secondary: str, main: str, number: int, problems: Problems) -> None:
        from scipy.spatial import KDTree

        if self._connections.pairs.setdefault((key(secondary), key(main)), number) != number:
            raise Mistake("this pair of surfaces is already in contact")
        (first, lone), (second, loose) = self._surfaces.named(secondary), self._surfaces.named(main)
        if len(loose):
            raise Mistake(f"the main surface needs faces, but {main} has single nodes; name it first")
        interaction = self._interactions.named_by(block, "interaction") or Interaction()
        if block["tied"]:
            interaction = Interaction(adhesion=Adhesion(None), alone=True, area=interaction.area)
        gathered, within, nodes = self._surfaces.gathered(np.union1d(first, second)), -np.inf, lone[:0]
        if block["adjust"] and is_number(block["adjust"]):
            within = Option("adjust", Number(low=0)).read(block["adjust"], place.source.path)
        elif block["adjust"]:
            nodes = self._sets.nodes(block["adjust"])
        ours, theirs = (np.flatnonzero(np.isin(gathered.sources, side)) for side in (first, second))
        points = np.vstack([gathered.centres[ours], self._sets.mesh.coordinates[lone]])
        distances, nearest = KDTree(gathered.centres[theirs]).query(points)
        rule = _Rule(first, second, interaction, bool(np.isin(first, second).any()))
        if not len(lone) and not len(nodes):
            size, other, facets = (
                gathered.facets.sizes[ours[distances.argmin()]],
                theirs[nearest[distances.argmin()]],
                gathered.facets,
            )
            sharp = facets.curvatures[other] * size > _SHARP and facets.sizes[other] < size
            rule = rule._replace(first=second, second=first) if sharp else rule
        self._paired.append(rule._replace(interaction=None, mutual=True))
        finite = not block["small sliding"]
        if not self._add(number, gathered, [rule], float(distances.min()), finite, lone, (within, nodes), place):
            problems.warn(place, f"no face of {secondary} faces one of {main} at the start; check the two surfaces")

    def _general(self, block: Block, number: int, problems: Problems) -> None:
        def sides(first: str | None, second: str | None) -> tuple[Indices, Indices]:
            own = self._surfaces.named(first)[0] if first else self._surfaces.exterior
            return own, self._surfaces.named(second)[0] if second else own

        rules: dict[str, list[_Rule]] = {
            "Contact Inclusions": [],
            "Contact Property Assignment": [],
            "Contact Exclusions": [],
        }
        with problems.all_or_nothing():
            for child in named(block.children, *rules):
                rules[child.name] += (
                    [_Rule(*sides(None, None), Interaction())] if child.given.get("all exterior") else []
                )
                for place, (first, second, *law) in child.rows(problems):
                    with problems.at(place):
                        interaction = self._interactions.named(law[0], place) if any(law) else Interaction()
                        rules[child.name].append(
                            _Rule(*sides(first, second), None if child.name == "Contact Exclusions" else interaction)
                        )
        included, assigned, excluded = rules.values()
        if not included:
            raise Mistake("*Contact needs *Contact Inclusions, with all exterior or with pairs of surfaces")
        gathered = self._surfaces.gathered(np.unique(np.concatenate([side for rule in included for side in rule[:2]])))
        none, rigid = np.zeros(0, dtype=int), np.unique(gathered.sources[gathered.compliances[:-1] == 0])
        later = [*assigned, *excluded, *self._paired, _Rule(rigid, rigid, None)]
        if not self._add(number, gathered, included, 0.0, True, none, (0.0, none), block.place, later):
            problems.warn(block.place, "no two surfaces are near each other at the start")

    def _add(
        self,
        number: int,
        gathered: Gathered,
        rules: list[_Rule],
        distance: float,
        finite: bool,
        lone: Indices,
        adjust: tuple[float, Indices],
        place: Place,
        later: list[_Rule] | None = None,
    ) -> bool:
        """Whether anything is paired. The `later` rules change those of the pairs that `rules` give."""
        classes, table, interactions = _table(gathered.sources, rules, later or [])
        if not interactions:
            return False
        if len(lone) and not (table >= 0).any():
            table = np.pad(table, (0, 1), constant_values=-1)
            table[-1, :-1] = 0
        facets, size = gathered.facets, float(np.median(gathered.facets.sizes))
        contact = ContactSurfaces(
            number,
            facets,
            gathered.compliances,
            gathered.thicknesses,
            classes,
            _ranks(gathered),
            table,
            tuple(each.contact for each in interactions),
            distance + max(_NEAR_FACES * size, _NEAR_SHARE * self._sets.mesh.size),
            finite,
            self._axisymmetric,
            lone,
            interactions[0].area,
            gathered.places,
            gathered.references,
        )
        contact = self._pairing(contact).calibrated(*adjust)
        found, connections = {id(each.law): each for each in self._pairing(contact).interfaces()}, self._connections
        needed = [self._glue(found.get(id(each.contact)), each, place) for each in interactions]
        if any(needed):
            connections.contacts.append(replace(contact, rules=np.where(np.array([*needed, False])[table], table, -1)))
            connections.holding += [(each, None) for each in found.values()]
        return bool(found)

    def _pairing(self, contact: ContactSurfaces) -> Pairing:
        return Pairing(contact, self._numbering, self._sets.mesh.coordinates, np.zeros(self._numbering.size))

    def _glue(self, interface: Interface | None, interaction: Interaction, place: Place) -> bool:
        """Add its adhesion, if it has any. Whether it needs its law of contact."""
        if interaction.adhesion is None:
            return True
        touching = interface.gaps[:, 0] < _GLUED * interface.sizes if interface else np.zeros(0, dtype=bool)
        if interface is None or not touching.any():
            raise Mistake("these surfaces are to be glued, but do not touch; close the gap, or give adjust=", place)
        glued = interface.subset(touching)
        self._connections.add(replace(glued, law=interaction.adhesion, gaps=0 * glued.gaps))
        return not (interaction.alone and (touching.all() or interaction.adhesion.evolution is None))


def _table(sources: Indices, rules: list[_Rule], later: list[_Rule]) -> tuple[Indices, Indices, list[Interaction]]:
    """The class of each facet, the number of the law between each two classes, and those laws."""
    members = np.column_stack([np.isin(sources, side) for rule in (*rules, *later) for side in rule[:2]])
    kinds, classes = np.unique(members, axis=0, return_inverse=True)
    table, laws = np.full((len(kinds), len(kinds)), -1), [rule.interaction for rule in (*rules, *later)]
    for number, rule in enumerate((*rules, *later)):
        chosen = np.outer(kinds[:, 2 * number], kinds[:, 2 * number + 1])
        chosen |= chosen.T & rule.mutual
        table[chosen & ((table >= 0) | (number < len(rules)))] = (
            laws.index(rule.interaction) if rule.interaction else -1
        )
    used = np.unique(table[table >= 0]) if (table >= 0).any() or later else np.zeros(1, dtype=int)
    # Each has a law object of its own, by which its interface is known.
    found = [each._replace(contact=replace(each.contact)) for number in used if (each := laws[number])]
    return classes.ravel(), np.where(table < 0, -1, np.searchsorted(used, table)), found


def _ranks(gathered: Gathered) -> Array:
    """Of two patches, the finer is secondary. A rigid one is so only if it is sharply curved."""
    facets, rigid = gathered.facets, gathered.compliances[:-1] == 0
    finest, sharpest = np.full(facets.patches.max() + 1, np.inf), np.zeros(facets.patches.max() + 1)
    np.minimum.at(finest, facets.patches, facets.sizes)
    np.maximum.at(sharpest, facets.patches, facets.curvatures)
    usual = np.median(facets.sizes[~rigid]) if not rigid.all() else 0.0
    sizes = np.where(
        rigid & (sharpest[facets.patches] * usual < _SHARP), np.inf, np.log(finest[facets.patches]).round(6)
    )
    return 1.0 * np.unique(np.column_stack([sizes, facets.patches]), axis=0, return_inverse=True)[1].ravel()
