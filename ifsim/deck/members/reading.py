"""The sections of all members of a deck."""

from ifsim.deck.language.problems import Mistake, Problems
from ifsim.deck.language.usage import Definitions
from ifsim.deck.members.beams import beam_sections, read_bars
from ifsim.deck.members.shells import sheet_sections
from ifsim.deck.mesh.sections import MEMBER_SECTIONS, MemberSections
from ifsim.deck.mesh.sets import Sets
from ifsim.materials.material import Material
from ifsim.mesh.mesh import BEAM


def read_members(sets: Sets, materials: Definitions[Material], problems: Problems) -> MemberSections:
    found, mesh, bars = MemberSections(), sets.mesh, read_bars(sets, materials, problems)
    for scope, block in sets.assembly.given(*MEMBER_SECTIONS):
        kind, elements, sections = MEMBER_SECTIONS[block.name], None, []
        with problems.at(block.place):
            named = sets.elements(block["elset"], scope)
            if block.name == "Surface Section" and not block.children and (named >= mesh.element_count).all():
                continue
            others = [own for cells, _, mask in mesh.split(named) if cells.member != kind for own in named[mask]]
            for element in [*others, *named[named >= mesh.element_count]][:1]:
                raise Mistake(
                    f"{sets.assembly.describe_element(element)[0]} is no {kind}, so *{block.name} does not suit it"
                )
            elements = sets.carrying(block["elset"], scope)
            block.require_sound()
            if kind == BEAM:
                sections = beam_sections(block, scope, elements, sets, materials, bars)
            else:
                sections = sheet_sections(block, elements, materials, problems)
        found.append((block, elements, sections))
    return found
