"""*Tie: the nodes of one surface follow another, whose mesh need not match."""

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.deck.language.kinds import FLAG, LABEL, AbaqusChoice, Number
from ifsim.deck.language.problems import Mistake, Place, Problems
from ifsim.deck.language.schema import MANY, MESH_LEVELS, Block, Idle, Keyword, Option
from ifsim.deck.mesh.assembly import Scope
from ifsim.deck.mesh.geometry import jacobian_range
from ifsim.deck.mesh.sets import Sets
from ifsim.errors import counted
from ifsim.mesh.locating import (
    mean_length,
)
from ifsim.mesh.mesh import TOP, Mesh
from ifsim.model.model import Section
from ifsim.model.ties import CLOSED, Tie, feet_of

_TOLERANCE = 0.1
KEYWORDS = (
    Keyword(
        "Tie",
        "Joins surfaces, whose meshes need not match. A node that two ties name follows the first.",
        [
            Option("name", LABEL, "its name; nothing refers to it", inert=True),
            Option(
                "position tolerance",
                Number(low=0),
                f"secondary nodes farther from the main surface stay free; default: {_TOLERANCE} of its faces' size",
            ),
            Option("tied nset", LABEL, "instead, the secondary nodes to tie"),
            Option("adjust", FLAG, "move the tied nodes onto the main surface first, without strain", True),
            Option(
                "type",
                AbaqusChoice("surface to surface", "node to surface"),
                "the first passes a uniform stress exactly; the second ties each node to its nearest point",
                "surface to surface",
            ),
            Option("no rotation", FLAG, "reference points, beams and shells in the tie stay free to turn", False),
        ],
        [
            Option("secondary", LABEL, "a surface of faces or of nodes", required=True),
            Option("main", LABEL, "a surface of faces, of nodes, or of rigid facets", required=True),
        ],
        lines=(1, MANY),
        levels=MESH_LEVELS,
        idle=[
            Idle(
                "nodes of shells are never moved, and there are no other fields",
                "no thickness, no temperature, no pore, no electrical potential",
            ),
            Idle("the secondary node follows the main surface", "constraint ratio", warns=True),
        ],
        refused=["cyclic symmetry"],
        example="*Tie, name=Bearing\nPlate.Underside, Beam.Top",
    ),
)


def read_ties(
    block: Block, scope: Scope, sets: Sets, sections: tuple[Section, ...], problems: Problems
) -> dict[Tie, Place]:
    """Moves the nodes that are to be adjusted."""
    ties = {}
    for place, (secondary, main) in block.rows(problems):
        with problems.at(place):
            # A rigid surface cannot follow another.
            names = (main, secondary) if len(sets.facets(secondary, scope)) else (secondary, main)
            ties[_tie(block, place, *names, scope, sets, sections, problems)] = place
    return ties


def _tie(
    block: Block,
    place: Place,
    secondary: str,
    main: str,
    scope: Scope,
    sets: Sets,
    sections: tuple[Section, ...],
    problems: Problems,
) -> Tie:
    mesh, facets, none = sets.mesh, sets.facets(main, scope), np.zeros(0, dtype=int)
    hosts, named = sets.surface_nodes(main, scope), sets.surface_nodes(secondary, scope)
    for name, own in ((secondary, named), (main, hosts)):
        if not len(own):
            raise Mistake(f"the surface {name} is empty")
    faces = none if len(facets) else faces_among(mesh, hosts) if sets.of_nodes(main, scope) else sets.faces(main, scope)
    cells = [(shape, nodes) for shape, nodes, _ in mesh.face_nodes(faces)]
    cells += [
        (part.cells.type.shape, nodes) for part, nodes in sets.assembly.marker_rows(facets) if part.cells.type.shape
    ]
    size = mean_length(mesh.coordinates, cells or [(each.shape, each.nodes) for each in mesh.blocks])
    if block["tied nset"] and block["position tolerance"] is not None:
        raise Mistake("give either position tolerance or tied nset, not both", block.place)
    nodes = np.setdiff1d(named, hosts)
    thicknesses = [
        [s.profile.thickness for s in sections if s.profile and np.isin(mesh.nodes_of(s.elements), own).any()]
        for own in (named, hosts)
    ]
    # The nodes of a shell lie within its thickness, and stay there.
    members, apart = any(thicknesses), sum(max(own, default=0.0) for own in thicknesses) / 2
    tolerance = max(block["position tolerance"] or _TOLERANCE * size + apart, CLOSED * size)
    if block["tied nset"]:
        nodes, tolerance = np.intersect1d(nodes, sets.nodes(block["tied nset"], scope)), 2 * size
    averaged = block["type"] == "surface to surface" and not (sets.of_nodes(secondary, scope) or len(facets) or members)
    own = sets.faces(secondary, scope) if averaged else none
    tie = Tie(nodes, own, faces, facets, hosts, cells, tolerance, not block["no rotation"])
    found, feet = feet_of(tie, mesh.coordinates)
    if len(nodes) and not found.any():
        raise Mistake(
            f"this ties nothing: no node of {secondary} lies within {tolerance:.3g} of {main}. Check the surfaces, or "
            "raise position tolerance"
        )
    if not found.all():
        problems.warn(
            place,
            f"{counted(int((~found).sum()), 'node')} of the {len(named)} in {secondary}, such as "
            f"{sets.assembly.describe_node(nodes[~found][0])[0]}, stay free: they are farther than {tolerance:.3g} "
            f"from {main}. The smaller surface is best named first",
        )
    tie.nodes = nodes[found]
    if block["adjust"] and not members:
        _adjust(tie, place, feet[found], sets, size, problems)
    return tie


def faces_among(mesh: Mesh, nodes: Indices) -> Indices:
    """The boundary faces, and the tops of shells, that have no other nodes."""
    chosen = np.zeros(len(faces := np.append(mesh.boundary_faces, mesh.sheets(TOP))), dtype=bool)
    for _, own, mask in mesh.face_nodes(faces):
        chosen[mask] = np.isin(own, nodes).all(axis=1)
    return faces[chosen]


def _adjust(tie: Tie, place: Place, feet: Array, sets: Sets, size: float, problems: Problems) -> None:
    mesh = sets.mesh
    gaps = np.linalg.norm(feet - mesh.coordinates[tie.nodes], axis=1)
    moved, coordinates = tie.nodes[gaps > 1e-12 * size], mesh.coordinates.copy()
    coordinates[moved] = feet[gaps > 1e-12 * size]
    touched = [(block.shape, block.nodes[np.isin(block.nodes, moved).any(axis=1)]) for block in mesh.solids]
    lengths = np.linalg.norm(np.subtract(*coordinates[mesh.bars.T]), axis=1)
    if (
        any((jacobian_range(shape, coordinates, nodes)[0] < 1e-6).any() for shape, nodes in touched)
        or not lengths.all()
    ):
        problems.warn(place, "moving the tied nodes onto the main surface would flatten an element, so they stay")
    elif len(moved):
        mesh.coordinates[...] = coordinates
        problems.note(f"{place}: moved {counted(len(moved), 'tied node')}, by {gaps.max():.3g} at most")
