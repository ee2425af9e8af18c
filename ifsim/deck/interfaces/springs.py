"""*Spring and *Foundation."""

from collections.abc import Iterator

import numpy as np

from ifsim.arrays import Indices
from ifsim.deck.constraints.constraints import dofs_of
from ifsim.deck.language.data import Line
from ifsim.deck.language.kinds import COMPONENT, FLAG, LABEL, POSITIVE, REAL, TEXT
from ifsim.deck.language.problems import Mistake, Problems
from ifsim.deck.language.schema import MANY, MESH_LEVELS, Block, Keyword, Option, read_fields
from ifsim.deck.language.text import key
from ifsim.deck.mesh.assembly import Scope
from ifsim.deck.mesh.element_types import SPRINGS
from ifsim.deck.mesh.sections import widths_of
from ifsim.deck.mesh.sets import Sets
from ifsim.materials.interface.law import InterfaceLaw
from ifsim.materials.interface.springs import NonlinearSpring, Spring
from ifsim.mesh.mesh import AXISYMMETRIC, SIDES, face_normals
from ifsim.mesh.quadrature import rule
from ifsim.model.interfaces import Interface, Terms
from ifsim.model.model import Section
from ifsim.model.numbering import Numbering

KEYWORDS = (
    Keyword(
        "Spring",
        "The stiffness of springs: SPRING1 from a node to the ground, SPRING2 between two nodes, and SPRINGA along "
        "the line between two.",
        [
            Option("elset", LABEL, "the springs", required=True),
            Option("nonlinear", FLAG, "a table gives the force", False),
        ],
        data="the degree of freedom of each node, or a blank line for SPRINGA; then the stiffness, or lines of force "
        "and rising elongation, beyond which the force is constant",
        lines=(1, MANY),
        levels=MESH_LEVELS,
        refused=["orientation", "dependencies", "complex stiffness", "rtol"],
        example="*Spring, elset=Bearing\n2\n5e4",
    ),
    Keyword(
        "Foundation",
        "An elastic bed under faces. It acts across them, and in tension too; for a bed that lets go, use contact.",
        fields=[
            Option("elements", LABEL, "an element or element set; or a surface, with no face", required=True),
            Option("face", TEXT, "F1 to F6"),
            Option("stiffness", POSITIVE, "for each area", required=True),
        ],
        lines=(1, MANY),
        levels=MESH_LEVELS,
        example="*Foundation\nSole, , 0.05",
    ),
)
_TABLE = [Option("force", REAL, default=0.0), Option("elongation", REAL, default=0.0)]


def joint_elements(block: Block, scope: Scope, sets: Sets, kinds: dict[str, int]) -> tuple[str, Indices, Indices]:
    """The type, the numbers and the nodes of the elements of its elset."""
    elements = np.sort(sets.elements(block["elset"], scope))
    rows = sets.assembly.marker_rows(elements)
    names = {part.cells.type.name for part, _ in rows}
    if len(names) != 1 or not names <= kinds.keys() or elements[0] < sets.mesh.element_count:
        raise Mistake(
            f"*{block.name} needs elements of one of the types {', '.join(kinds)}, but {block['elset']} holds others, "
            f"or none"
        )
    return names.pop(), elements, np.concatenate([nodes for _, nodes in rows])


def read_spring(block: Block, scope: Scope, sets: Sets, numbering: Numbering) -> tuple[Interface, Indices]:
    """With its elements."""
    kind, elements, nodes = joint_elements(block, scope, sets, SPRINGS)
    terms, lines = spring_terms(block, kind, elements, nodes, sets, numbering)
    law, count = _law(block, lines), len(nodes)
    return Interface(law, terms, np.ones(count), np.zeros((count, 1)), grounded=kind == "SPRING1"), elements


def spring_terms(
    block: Block, kind: str, elements: Indices, nodes: Indices, sets: Sets, numbering: Numbering
) -> tuple[Terms, list[Line]]:
    """The elongations of springs or dashpots, and the lines that are left for their law."""
    lines = [line for line in block.data if line.fields]
    rows, signs = np.repeat(np.arange(len(nodes)), nodes.shape[1]), np.ones(nodes.shape)
    if kind.endswith("A"):
        spans = np.diff(sets.mesh.coordinates[nodes], axis=1)
        if not (lengths := np.linalg.norm(spans, axis=2, keepdims=True)).all():
            name = sets.assembly.describe_element(elements[lengths.argmin()])[0]
            raise Mistake(f"{name} has no length, so it has no direction; use {kind[:-1]}2")
        terms = Terms(rows, nodes.ravel(), (signs * [-1, 1]).ravel()).along(spans / lengths)
    else:
        fields = [Option("degree of freedom", COMPONENT, required=True)] * nodes.shape[1]
        components = read_fields(
            lines.pop(0) if lines else Line(block.place, ""), fields, f"the first line of a {kind}"
        )
        plain = Numbering(numbering.dimension, numbering.node_count, numbering.reference_nodes)
        dofs = [
            dofs_of(plain, own, component, f"a node of these {block.name.lower()}s")
            for own, component in zip(nodes.T, components)
        ]
        terms = Terms(rows, np.column_stack(dofs).ravel(), (signs * [1, -1][: nodes.shape[1]]).ravel())
    return terms, lines


def _law(block: Block, lines: list[Line]) -> InterfaceLaw:
    if not block["nonlinear"]:
        if len(lines) != 1:
            raise Mistake(
                "*Spring needs one line with the stiffness; for a table, add nonlinear",
                lines[-1].place if lines else None,
            )
        return Spring(*read_fields(lines[0], [Option("stiffness", POSITIVE, required=True)], "a spring's stiffness"))
    rows = [read_fields(line, _TABLE, "a nonlinear spring") for line in lines]
    for line, before, row in zip(lines[1:], rows, rows[1:]):
        if row[1] <= before[1]:
            raise Mistake(
                f"the elongation must rise from line to line, but {row[1]:g} does not{line.comma_hint}", line.place
            )
    if len({force for force, _ in rows}) < 2:
        raise Mistake("a nonlinear spring needs at least two lines of force and elongation, with different forces")
    forces, elongations = zip(*rows)
    return NonlinearSpring(forces, elongations)


def read_foundation(
    block: Block, scope: Scope, sets: Sets, sections: tuple[Section, ...], problems: Problems
) -> Iterator[Interface]:
    mesh, beds = sets.mesh, dict[float, list[Indices]]()
    for place, (name, face, stiffness) in block.rows(problems):
        with problems.at(place):
            faces = (
                sets.sides(sets.carrying(name, scope), key(face).removeprefix("f")) if face else sets.faces(name, scope)
            )
            if not len(faces):
                raise Mistake(f"the surface {name} is empty")
            beds.setdefault(stiffness, []).append(faces)
    for stiffness, parts in beds.items():
        for shape, nodes, mask in mesh.face_nodes(faces := np.concatenate(parts)):
            (points, weights), places = rule(shape), mesh.coordinates[nodes]
            normals, functions = face_normals(shape, places, points), shape.functions(points)
            sizes, widths = np.linalg.norm(normals, axis=2), widths_of(sections)[faces[mask] // SIDES, None]
            widths = widths if mesh.dimension == 2 else np.ones(widths.shape)
            if sections[0].formulation == AXISYMMETRIC:
                widths = 2 * np.pi * places[..., 0] @ functions.T
            shaped = np.broadcast_arrays(np.arange(sizes.size).reshape(*sizes.shape, 1), nodes[:, None], functions)
            axes = (normals / np.maximum(sizes, 1e-300)[..., None]).reshape(sizes.size, 1, -1)
            terms = Terms(*(each.ravel() for each in shaped)).along(axes * (np.abs(axes) > 1e-12))
            yield Interface(
                Spring(stiffness), terms, (sizes * weights * widths).ravel(), np.zeros((sizes.size, 1)), grounded=True
            )
