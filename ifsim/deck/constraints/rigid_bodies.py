"""*Rigid Body and *Mass: what belongs to a rigid body, and the point masses."""

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.deck.language.kinds import LABEL, AbaqusChoice, Number
from ifsim.deck.language.problems import Mistake, Problems
from ifsim.deck.language.schema import IN_DYNAMICS, MESH_LEVELS, ONLY_A_NAME, Block, Idle, Keyword, Option
from ifsim.deck.mesh.assembly import Scope
from ifsim.deck.mesh.sets import Sets
from ifsim.mesh.quadrature import volumes
from ifsim.model.model import Section

_NODE_SETS = ("nset", "pin nset", "tie nset")
KEYWORDS = (
    Keyword(
        "Rigid Body",
        "Elements and nodes move as one rigid body. Its solids need no section; R2D2, R3D3 and R3D4 facets have none.",
        [
            Option("ref node", LABEL, "the reference point; without it, supports and loads act on the body's nodes"),
            Option("elset", LABEL, "its solids, bars, facets and point masses"),
            Option("nset", LABEL, "as tie nset"),
            Option("pin nset", LABEL, "further nodes; a reference point among them stays free to turn"),
            Option("tie nset", LABEL, "further nodes; a reference point among them turns with the body"),
            Option("analytical surface", LABEL, "a *Surface of segments or a cylinder, for contact"),
            Option("rot node", LABEL, "in 3D, a node whose displacements stand for the rotations"),
            Option("position", AbaqusChoice("input", "center of mass"), "where the reference point lies", "input"),
        ],
        [Option("thickness", Number(low=0), "of facets; no effect, as contact takes that of the solid", inert=True)],
        lines=(0, 1),
        levels=MESH_LEVELS,
        idle=[ONLY_A_NAME, Idle("facets have no temperature and no thickness", "isothermal, offset, nodal thickness")],
        refused=["density"],
    ),
    Keyword(
        "Mass",
        "The mass of MASS elements, for gravity and inertia.",
        [
            Option("elset", LABEL, "the elements", required=True),
            Option("type", AbaqusChoice("isotropic", lacking="anisotropic"), "the same in all directions", inert=True),
            Option("alpha", Number(low=0), "a damping of so many times the mass", 0.0),
        ],
        [Option("mass", Number(low=0), "of each", required=True)],
        lines=(1, 1),
        levels=MESH_LEVELS,
        idle=[Idle("it is for modal steps", "composite", IN_DYNAMICS)],
    ),
)


def rigid_nodes(block: Block, scope: Scope, sets: Sets) -> Indices:
    parts = [sets.nodes(block[name], scope) for name in _NODE_SETS if block[name]]
    parts += [sets.assembly.nodes_of(sets.elements(block["elset"], scope))] if block["elset"] else []
    if not parts and block["analytical surface"]:
        return np.zeros(0, dtype=int)
    if not parts:
        raise Mistake("*Rigid Body needs its elements or nodes: give elset=, pin nset=, tie nset= or nset=")
    return parts[0] if len(parts) == 1 else np.unique(np.concatenate(parts))


def read_masses(sets: Sets, problems: Problems) -> dict[int, tuple[int, float]]:
    """The node and the mass of each point mass, by its element."""
    masses: dict[int, tuple[int, float]] = {}
    for scope, block in sets.assembly.given("Mass"):
        with problems.at(block.place):
            (mass,), elements = block.row(), np.sort(sets.elements(block["elset"], scope))
            rows = [
                nodes[:, 0] for part, nodes in sets.assembly.marker_rows(elements) if part.cells.type.name == "MASS"
            ]
            if not rows or sum(map(len, rows)) < len(elements):
                raise Mistake(f"*Mass is for MASS elements, but {block['elset']} holds others, or none")
            masses |= {element: (node, mass) for element, node in zip(elements.tolist(), np.concatenate(rows).tolist())}
    return masses


def centre_of_mass(
    block: Block, scope: Scope, sets: Sets, sections: tuple[Section, ...], masses: dict[int, tuple[int, float]]
) -> Array:
    mesh = sets.mesh
    elements = sets.elements(block["elset"], scope) if block["elset"] else np.zeros(0, dtype=int)
    nodes, moment, total = set(rigid_nodes(block, scope, sets).tolist()), np.zeros(mesh.dimension), 0.0
    for node, mass in masses.values():
        moment, total = (moment + mass * mesh.coordinates[node], total + mass) if node in nodes else (moment, total)
    for section in (section for section in sections if section.material.density):
        for cells, rows, _ in mesh.split(np.intersect1d(section.elements, elements)):
            sizes, centres = volumes(cells.shape, mesh.coordinates[cells.nodes[rows]])
            weights = (section.material.density or 0.0) * section.thickness * sizes
            moment, total = moment + weights @ centres, total + weights.sum()
    if not total:
        raise Mistake("position=center of mass needs a mass: give the body a *Density or a *Mass, or leave it out")
    return moment / total
