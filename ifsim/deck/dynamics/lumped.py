"""Point masses, *Rotary Inertia and *Dashpot, as matrices between dofs."""

import numpy as np

from ifsim.arrays import Array
from ifsim.deck.interfaces.springs import joint_elements, spring_terms
from ifsim.deck.language.kinds import LABEL, REAL, Number
from ifsim.deck.language.problems import Mistake, Problems
from ifsim.deck.language.schema import IN_DYNAMICS, MANY, MESH_LEVELS, Block, Idle, Keyword, Option, read_fields
from ifsim.deck.mesh.assembly import Scope
from ifsim.deck.mesh.element_types import DASHPOTS
from ifsim.deck.mesh.sets import Sets
from ifsim.model.discrete import Lumped
from ifsim.model.numbering import Numbering, displacement_dofs

_MOMENTS = [Option(name, Number(low=0), "about the global axes", 0.0) for name in ("I11", "I22", "I33")]
KEYWORDS = (
    Keyword(
        "Rotary Inertia",
        "That of ROTARYI elements, on nodes that have rotations. It does not turn with its node.",
        [
            Option("elset", LABEL, "the elements", required=True),
            Option("alpha", Number(low=0), "a damping of so many times the inertia", 0.0),
        ],
        [*_MOMENTS, *(Option(name, REAL, default=0.0) for name in ("I12", "I13", "I23"))],
        lines=(1, 1),
        levels=MESH_LEVELS,
        idle=[
            Idle("it is for modal steps", "composite", IN_DYNAMICS),
            Idle("the inertia is taken in the global axes", "orientation", IN_DYNAMICS),
        ],
    ),
    Keyword(
        "Dashpot",
        "The damping of DASHPOT1, DASHPOT2 and DASHPOTA elements, which are placed as springs are. It acts in *Dynamic "
        "steps only.",
        [Option("elset", LABEL, "the dashpots", required=True)],
        data="the degree of freedom of each node, or a blank line for DASHPOTA; then the force for each velocity",
        lines=(1, MANY),
        levels=MESH_LEVELS,
        refused=["orientation", "dependencies", "nonlinear", "rtol"],
        example="*Dashpot, elset=Damper\n1\n250",
    ),
)


def read_lumped(sets: Sets, numbering: Numbering, problems: Problems) -> list[Lumped]:
    found, covered = [], np.zeros(0, dtype=int)
    for scope, block in sets.assembly.given("Mass", "Rotary Inertia", "Dashpot"):
        with problems.at(block.place):
            block.require_sound()
            reader = {"Mass": _masses, "Rotary Inertia": _inertias, "Dashpot": _dashpots}[block.name]
            elements = sets.elements(block["elset"], scope)
            found.append(reader(block, scope, sets, numbering))
            if block.name == "Dashpot" and len(again := np.intersect1d(covered, elements)):
                raise Mistake(f"{sets.assembly.describe_element(again[0])[0]} already has its law")
            covered = np.append(covered, elements)
    for part in (part for part in sets.assembly.markers if part.cells.type.name in DASHPOTS and not problems.failures):
        for row in np.flatnonzero(~np.isin(part.first + np.arange(len(part.nodes)), covered))[:1]:
            problems.error(part.describe(row)[1], f"{part.describe(row)[0]} has no *Dashpot")
    return [each for each in found if len(each.dofs)]


def _with_damping(block: Block, dofs: Array, matrix: Array) -> Lumped:
    mass = np.tile(matrix, (len(dofs), 1, 1))
    return Lumped(dofs, mass, block["alpha"] * mass)


def _masses(block: Block, scope: Scope, sets: Sets, numbering: Numbering) -> Lumped:
    nodes = joint_elements(block, scope, sets, {"MASS": 1})[2][:, 0]
    unit = np.eye(numbering.dimension)
    return _with_damping(block, displacement_dofs(nodes, numbering.dimension), block.row()[0] * unit)


def _inertias(block: Block, scope: Scope, sets: Sets, numbering: Numbering) -> Lumped:
    """A node with no rotations has no use for it."""
    nodes, values = joint_elements(block, scope, sets, {"ROTARYI": 1})[2][:, 0], np.array(block.row())
    matrix, own = values[[[0, 3, 4], [3, 1, 5], [4, 5, 2]]], slice(3 - len(numbering.rotations), 3)
    if np.linalg.eigvalsh(matrix)[0] < -1e-9 * values.max():
        raise Mistake("these products of inertia are too large for their moments: no body has them")
    return _with_damping(
        block, numbering.rotation_dofs(nodes[np.isin(nodes, numbering.reference_nodes)]), matrix[own, own]
    )


def _dashpots(block: Block, scope: Scope, sets: Sets, numbering: Numbering) -> Lumped:
    kind, elements, nodes = joint_elements(block, scope, sets, DASHPOTS)
    terms, lines = spring_terms(block, kind, elements, nodes, sets, numbering)
    if len(lines) != 1:
        raise Mistake("*Dashpot needs one line with its coefficient", lines[-1].place if lines else None)
    (coefficient,) = read_fields(lines[0], [Option("coefficient", Number(low=0), required=True)], "a dashpot's law")
    order = np.argsort(terms.rows, kind="stable")
    dofs, weights = (values[order].reshape(len(nodes), -1) for values in (terms.columns, terms.weights))
    damping = coefficient * weights[:, :, None] * weights[:, None]
    return Lumped(dofs, 0 * damping, damping)
