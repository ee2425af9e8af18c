"""All that joins the parts of a deck by a law."""

import numpy as np

from ifsim.arrays import Indices
from ifsim.deck.constraints.constraints import Constraints
from ifsim.deck.constraints.links import rotations_of
from ifsim.deck.interfaces.adhesion import is_adhesive, read_adhesive, read_cohesive_section
from ifsim.deck.interfaces.bond import Bond
from ifsim.deck.interfaces.connections import Connections
from ifsim.deck.interfaces.contact import Contacts
from ifsim.deck.interfaces.interactions import read_interaction
from ifsim.deck.interfaces.prestress import Stressing
from ifsim.deck.interfaces.springs import read_foundation, read_spring
from ifsim.deck.interfaces.surfaces import Surfaces
from ifsim.deck.language.problems import Mistake, Problems
from ifsim.deck.language.schema import Block, named
from ifsim.deck.language.text import key
from ifsim.deck.language.usage import Definitions, family
from ifsim.deck.mesh.element_types import DASHPOTS
from ifsim.deck.mesh.reinforcement import Reinforcement
from ifsim.deck.mesh.sections import cover
from ifsim.deck.mesh.sets import Sets
from ifsim.mesh.mesh import AXISYMMETRIC
from ifsim.model.interfaces import Interface
from ifsim.model.model import Section
from ifsim.model.numbering import displacement_dofs


def check_kinds_of_material(top: list[Block], problems: Problems) -> None:
    """A block that names one of the other kind is not read further."""
    adhesive = {key(block.given.get("name", "")): is_adhesive(block) for block in named(top, "Material")}
    for block in (member for each in top for member in family(each) if "material" in member.given):
        if adhesive.get(key(block["material"]), block.name == "Cohesive Section") != (block.name == "Cohesive Section"):
            problems.error(
                block.place,
                f"the material {block.given.pop('material')} does not suit *{block.name}: cohesive elements need "
                "*Elastic, type=traction, and no others can have it",
            )
            block.broken = True


def read_connections(
    top: list[Block],
    sets: Sets,
    sections: tuple[Section, ...],
    constraints: Constraints,
    reinforcement: list[Reinforcement],
    stressings: list[Stressing],
    problems: Problems,
) -> Connections:
    connections, blocks, numbering = (
        Connections(),
        [member for each in top for member in family(each)],
        constraints.numbering,
    )
    materials = [block for block in named(top, "Material") if is_adhesive(block)]
    adhesives = Definitions(materials, "material", lambda block: read_adhesive(block, problems), problems)
    interactions = Definitions(
        named(blocks, "Surface Interaction"),
        "surface interaction",
        lambda block: read_interaction(block, problems),
        problems,
    )
    for scope, block in (
        sets.assembly.given("Spring", "Cohesive Section", "Foundation") if cover(sections, sets.mesh) else ()
    ):
        with problems.at(block.place):
            block.require_sound()
            if block.name == "Foundation":
                for bed in read_foundation(block, scope, sets, sections, problems):
                    connections.add(bed)
            elif block.name == "Spring":
                _add_once(connections, *read_spring(block, scope, sets, numbering), sets)
            else:
                _add_once(connections, *read_cohesive_section(block, scope, sets, adhesives, problems), sets)
    if problems.failures:
        return connections
    _check_complete(connections, sets, problems)
    sliding = constraints.guided.of(np.setdiff1d(constraints.guided.nodes, constraints.multipoint.nodes))
    Bond(sets.mesh, sections, sliding, connections).read(top, reinforcement, stressings, problems)
    if named(blocks, "Contact Pair", "Contact") or any(block.given.get("analytical surface") for block in blocks):
        surfaces, rings = Surfaces(sets, sections, constraints), sections[0].formulation == AXISYMMETRIC
        for node in surfaces.analytical.values():
            connections.references += [
                *displacement_dofs(node, numbering.dimension).tolist(),
                *rotations_of(numbering, node),
            ]
        Contacts(sets, surfaces, numbering, rings, interactions, connections).read(top, problems)
    return connections


def _add_once(connections: Connections, interface: Interface, elements: Indices, sets: Sets) -> None:
    for element in (element for element in elements.tolist() if element in connections.points):
        raise Mistake(f"{sets.assembly.describe_element(element)[0]} already has its law")
    connections.add(interface, elements)


def _check_complete(connections: Connections, sets: Sets, problems: Problems) -> None:
    for part in (
        part for part in sets.assembly.markers if part.cells.type.joint and part.cells.type.name not in DASHPOTS
    ):
        for row in [row for row in range(len(part.nodes)) if part.first + row not in connections.points][:1]:
            name, place = part.describe(row)
            problems.error(place, f"{name} has no {part.cells.type.keyword}")
