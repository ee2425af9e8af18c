"""*Solid Section: one material and one formulation for every solid and bar."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.deck.language.kinds import LABEL, POSITIVE, TEXT, Choice, Number
from ifsim.deck.language.parameters import Parameters
from ifsim.deck.language.problems import Abandoned, Mistake, Problems
from ifsim.deck.language.schema import MESH_LEVELS, ONLY_A_NAME, Block, Idle, Keyword, Option
from ifsim.deck.language.usage import Definitions
from ifsim.deck.mesh.assembly import Assembly, Placed
from ifsim.deck.mesh.hourglass import read_hourglass, stiffened_for_cracking
from ifsim.deck.mesh.reinforcement import Reinforcement
from ifsim.deck.mesh.sets import Sets
from ifsim.errors import counted
from ifsim.materials.elastic import Elastic
from ifsim.materials.elasticity import Elasticity
from ifsim.materials.material import Material
from ifsim.mesh.mesh import (
    AXISYMMETRIC,
    BAR,
    BEAM,
    MEMBERS,
    MEMBRANE,
    PLANE_STRAIN,
    PLANE_STRESS,
    SHELL,
    SOLID,
    Mesh,
    distinct,
)
from ifsim.mesh.quadrature import lengths_of
from ifsim.model.model import Section

_FORMULATIONS = (None, PLANE_STRAIN, PLANE_STRESS, AXISYMMETRIC, SOLID, BAR, *MEMBERS)
MEMBER_SECTIONS = {"Beam Section": BEAM, "Beam General Section": BEAM, "Shell Section": SHELL}
MEMBER_SECTIONS |= {"Membrane Section": MEMBRANE, "Surface Section": MEMBRANE}
MemberSections = list[tuple[Block, Indices | None, list[Section]]]
"""For each keyword: its elements unless they are unknown, and its sections unless it is faulty."""


KEYWORDS = (
    Keyword(
        "Solid Section",
        "Gives elements their material.",
        [
            Option("elset", LABEL, "the elements", required=True),
            Option("material", LABEL, "their material", required=True),
            Option(
                "formulation",
                Choice(PLANE_STRAIN, PLANE_STRESS, AXISYMMETRIC),
                "overrides the element type; a 2D mesh file needs it",
            ),
            Option("controls", TEXT, "the *Section Controls of its one-point elements"),
            Option("offset", Number(0, 0), "accepted for CalculiX decks", inert=True),
        ],
        [
            Option(
                "thickness",
                POSITIVE,
                "of plane strain and plane stress elements, or the area of bars; others ignore the line",
                1.0,
            )
        ],
        lines=(0, 1),
        levels=MESH_LEVELS,
        idle=[
            ONLY_A_NAME,
            Idle("materials are isotropic, and sections have no layers", "orientation, stack direction, order"),
        ],
        refused=["composite", "nodal thickness", "ref node", "symmetric", "layup"],
    ),
)


def find_carrying(assembly: Assembly, parameters: Parameters) -> None:
    """Beside solids, a line or a sheet carries load if it has a section. Gmsh writes the same types to mark edges.

    A mesh file's edge that only shares a group's name with solids stays a marker. Its cells may be members too.
    """
    given = [(scope, block, MEMBER_SECTIONS[block.name]) for scope, block in assembly.given(*MEMBER_SECTIONS)]
    given = [each for each in given if each[1].name != "Surface Section" or each[1].children]
    if any(part.cells.type.bar for part in assembly.markers):
        given += [(scope, block, BAR) for scope, block in assembly.given("Solid Section")]
    if not given:
        return
    # The sets are read again once the elements have their final numbers, and report their mistakes then.
    unheard, found = Problems(), defaultdict[str, list[Indices]](list)
    sets, taken = Sets(assembly, parameters, unheard), np.zeros(0, dtype=int)
    for scope, block, kind in given:
        with unheard.at(block.place):
            elements = sets.elements(block["elset"], scope)
            mixed = kind == BAR and (elements < assembly.mesh.element_count).any()
            for part in (*assembly.solids, *assembly.bars, *assembly.markers):
                own = part.cells.type
                suits = (own.bar and part in assembly.markers) if kind == BAR else own.member == kind
                if suits if not own.from_file else not mixed and own.dimension == 1 + (kind in (SHELL, MEMBRANE)):
                    rows = elements[(elements >= part.first) & (elements < part.elements.stop)]
                    found[kind].append(np.setdiff1d(rows, taken))
                    taken = np.append(taken, rows)
    if len(taken):
        assembly.take({kind: np.concatenate(parts) for kind, parts in found.items()})


def read_sections(
    sets: Sets,
    reinforcement: list[Reinforcement],
    of_members: MemberSections,
    materials: Definitions[Material],
    problems: Problems,
) -> tuple[Section, ...]:
    assembly = sets.assembly
    parts, given = assembly.parts, assembly.given("Solid Section")
    if assembly.discrete and not (given or reinforcement or of_members):
        return (Section(np.arange(sets.mesh.element_count), Elastic("none", Elasticity(1.0, 0.0), None), BAR, 1.0),)
    own = np.concatenate(
        [
            np.full(
                len(p.nodes), _FORMULATIONS.index(p.member or (BAR if p.cells.type.bar else p.cells.type.formulation))
            )
            for p in parts
        ]
    )
    one_point = np.concatenate([np.full(len(part.nodes), part.cells.type.one_point) for part in parts])
    owner, blocks = np.full(len(own), -1), [block for _, block in given] + [each.block for each in reinforcement]
    for index, each in enumerate(reinforcement, len(given)):
        owner[each.bars.elements] = index
    sections: list[Section] = []

    def claim(elements: Indices, index: int) -> None:
        taken, owner[elements] = owner[elements], index
        if taken.max() >= 0:
            name, _ = assembly.describe_element(elements[taken.argmax()])
            raise Mistake(f"{name} already has the section at {blocks[taken.max()].place}")

    # A section of a kind that ifsim lacks is already refused.
    complete = not any(b.broken and b.name.endswith("Section") for scope in assembly.scopes for b in scope.blocks)
    for index, (scope, block) in enumerate(given):
        elements = None
        with problems.at(block.place):
            _check_markers(block, sets.elements(block["elset"], scope), sets, problems)
            elements = sets.carrying(block["elset"], scope)
            claim(elements, index)
            for element in elements[sets.mesh.are_members(elements)][:1]:
                kind = _FORMULATIONS[own[element]]
                raise Mistake(
                    f"{assembly.describe_element(element)[0]} is a {kind}; give it a *{str(kind).title()} Section"
                )
        with problems.at(block.place):
            material = materials.named_by(block, "material")
            block.require_sound()
            if material is None or elements is None:
                raise Abandoned
            for formulation, members in _formulations(block, elements, own[elements], sets.mesh.dimension):
                thickness = block.row()[0] if formulation in (PLANE_STRAIN, PLANE_STRESS, BAR) else 1.0
                control = read_hourglass(block, sets.top.blocks, problems) if one_point[members].any() else None
                sections.append(Section(members, material, formulation, thickness, control, one_point[members]))
                sections[-1] = _with_modes(sections[-1], parts, problems)
                _check(sections, block, sets, problems)
        complete &= elements is not None
    for block, named_elements, found in of_members:
        complete &= named_elements is not None
        with problems.at(block.place):
            if named_elements is not None:
                blocks.append(block)
                claim(named_elements, len(blocks) - 1)
                sections += found
                if found:
                    _check_axisymmetry(sections[0], found[0], sets)
    for block, area, bars, layer in reinforcement:
        with problems.at(block.place):
            if material := materials.named_by(block, "material"):
                sections.append(Section(np.arange(len(owner))[bars.elements], material, BAR, area, layer=layer))
                _check(sections, block, sets, problems)
    sections += _rigid_sections(sets, owner, own, sections)
    for part in parts if complete else []:
        bare = np.flatnonzero(owner[part.elements] < 0)
        if len(bare):
            name, place = part.describe(bare[0])
            others = f" and {len(bare) - 1} more have" if len(bare) > 1 else " has"
            problems.error(
                place,
                f"{name}{others} no section; give every element that carries load a "
                f"*{(part.member or 'solid').title()} Section",
            )
    if any(section.material.full_integration for section in sections):
        for part in {p.cells.type: p for p in reversed(parts) if p.cells.type.one_point}.values():
            name, smeared = part.cells.type.name, any(section.material.smearing for section in sections)
            cause = "*Phase Field" if smeared else "*Damage or *Nonlocal"
            problems.warn(part.cells.origin, f"{name} runs as {name.split('R')[0]}, since the model has {cause}")
        return tuple(replace(section, hourglass=None) for section in sections)
    return stiffened_for_cracking(sections, problems)


def _with_modes(section: Section, parts: list[Placed], problems: Problems) -> Section:
    """A crack would open inside the incompatible modes, where no node controls it."""
    found = np.zeros(len(section.elements), dtype=bool)
    for part in (part for part in parts if part.cells.type.incompatible):
        own, name = (section.elements >= part.first) & (section.elements < part.elements.stop), part.cells.type.name
        if not (section.material.cracks or section.material.has_field or section.formulation == AXISYMMETRIC):
            found |= own
        elif own.any():
            cause = "axisymmetry" if section.formulation == AXISYMMETRIC else f"{section.material.name}, which cracks"
            problems.warn(part.cells.origin, f"{name} runs as {name.split('I')[0]} in {cause}")
    return replace(section, incompatible=found) if found.any() else section


def widths_of(sections: Sequence[Section]) -> Array:
    """By element: its thickness, or a bar's area."""
    return _by_element(sections, [section.thickness for section in sections])


def cover(sections: tuple[Section, ...], mesh: Mesh) -> bool:
    """Whether each element has one. If not, that was reported."""
    return bool(sections) and len(distinct(np.concatenate([s.elements for s in sections]))) == mesh.element_count


def moduli_of(sections: Sequence[Section]) -> Array:
    return _by_element(sections, [section.material.elasticity.young for section in sections])


def _by_element(sections: Sequence[Section], values: list[float]) -> Array:
    found = np.ones(max(int(section.elements.max()) for section in sections) + 1)
    for section, value in zip(sections, values):
        found[section.elements] = value
    return found


def _check(sections: list[Section], block: Block, sets: Sets, problems: Problems) -> None:
    """The last of `sections`."""
    section = sections[-1]
    if section.formulation == BAR and not section.material.uniaxial:
        raise Mistake(
            f"bars can be elastic or plastic, but the material {section.material.name} has *Damage or *Nonlocal, or "
            "is concrete that cracks"
        )
    first = next((other.material for other in sections if other.material.has_field), section.material)
    if section.material.has_field and bool(first.averaging) != bool(section.material.averaging):
        raise Mistake(
            f"a model has one field, but of {first.name} and {section.material.name} one has *Nonlocal and the other "
            "*Phase Field"
        )
    _check_axisymmetry(sections[0], section, sets)
    _warn_of_locking(section, block, sets, problems)


def _rigid_sections(sets: Sets, owner: Indices, own: Indices, sections: list[Section]) -> list[Section]:
    """For the elements of rigid bodies that have none. They never strain, so any material serves."""
    found, unheard = [], Problems()
    for scope, block in sets.assembly.given("Rigid Body"):
        with unheard.at(block.place):
            if block["elset"] and sections:
                elements = sets.carrying(block["elset"], scope)
                bare, material = elements[owner[elements] < 0], Elastic("rigid", Elasticity(1.0, 0.0), None)
                owner[bare] = 0
                for code in distinct(own[bare]):
                    if _FORMULATIONS[code] in MEMBERS:
                        owner[bare[own[bare] == code]] = -1
                        continue
                    formulation = _FORMULATIONS[code] or sections[0].formulation
                    found.append(Section(bare[own[bare] == code], material, formulation, 1.0))
    return found


def remark_on_sizes(
    sections: tuple[Section, ...],
    materials: Definitions[Material],
    mesh: Mesh,
    shrinking: Array | None,
    problems: Problems,
) -> None:
    """What each material has to say of the size of its elements, once they have shrunk by refinement."""
    for block, material in materials.sound.items():
        remarks = []
        for own in dict.fromkeys(s.material for s in sections if s.material.name == material.name and material.cracks):
            members = np.concatenate([section.elements for section in sections if section.material == own])
            remarks += own.remarks(partial(lengths_of, mesh, members, shrinking))
        for text, weight in remarks:
            if weight:
                (problems.warn if weight == 1 else problems.error)(block.place, f"{material.name}: {text}")
            else:
                problems.note(f"material {material.name}: {text}")


def _check_markers(block: Block, elements: Indices, sets: Sets, problems: Problems) -> None:
    """A beam or shell in a section's set is meant to carry load. A mesh file's edge that shares a name is not."""
    for part, nodes in sets.assembly.marker_rows(elements):
        kind = part.cells.type
        held = f"the element set {block['elset']} holds {counted(len(nodes), f'{kind.name} element')}"
        if kind.joint:
            raise Mistake(f"{held}; give those a {kind.keyword} instead")
        if not kind.from_file or elements.min() >= sets.mesh.element_count:
            advice = f"give those a *{kind.member.title()} Section" if kind.member else "a bar has two nodes"
            raise Mistake(f"{held}, whose stiffness would be lost: {advice}")
        problems.warn(block.place, f"{held} of a lower dimension than the model; only its solids get this section")


def _formulations(block: Block, elements: Indices, own: Indices, dimension: int) -> list[tuple[str, Indices]]:
    if block["formulation"] is not None:
        if dimension == 3:
            raise Mistake("formulation= is for 2D elements, but these are 3D")
        own = np.where(own == _FORMULATIONS.index(BAR), own, _FORMULATIONS.index(block["formulation"]))
    if (own == 0).any():
        raise Mistake(
            f"a 2D mesh file does not say how it behaves; add formulation={PLANE_STRAIN}, "
            f"{PLANE_STRESS} or {AXISYMMETRIC}"
        )
    return [(str(_FORMULATIONS[code]), elements[own == code]) for code in distinct(own)]


def _check_axisymmetry(first: Section, section: Section, sets: Sets) -> None:
    rings = [each.formulation == AXISYMMETRIC or bool(each.layer) for each in (first, section)]
    if section.layer and not rings[0]:
        raise Mistake(
            "spacing= makes a layer in an axisymmetric model; here, give copies= and offset=, or the whole area"
        )
    if rings[0] != rings[1]:
        hint = "; give a layer of them as *Reinforcement, spacing=" * (BAR in (first.formulation, section.formulation))
        raise Mistake(f"axisymmetric elements cannot be in one model with plane ones or bars{hint}")
    if section.layer and sets.mesh.centres[section.elements, 0].min() < 1e-6 * sets.mesh.size:
        raise Mistake("this layer runs along the axis, where it has no width")
    if section.formulation == AXISYMMETRIC:
        nodes = sets.mesh.nodes_of(section.elements)
        radii = sets.mesh.coordinates[nodes, 0]
        if radii.min() < -1e-6 * sets.mesh.size:
            name, _ = sets.assembly.describe_node(nodes[radii.argmin()])
            raise Mistake(f"{name} has x = {radii.min():g}, but in axisymmetry x is the radius and cannot be negative")


def _warn_of_locking(section: Section, block: Block, sets: Sets, problems: Problems) -> None:
    """A linear simplex has one strain, so B-bar has nothing to average."""
    if section.material.plastic and section.formulation != PLANE_STRESS:
        for cells, _, _ in sets.mesh.split(section.elements):
            if cells.shape.simplex and cells.shape.order == 1:
                problems.warn(
                    block.place,
                    f"the linear {cells.shape.family} locks under plastic flow, so loads after yielding come out too "
                    "high; use quadratic elements, quadrilaterals or bricks",
                )
