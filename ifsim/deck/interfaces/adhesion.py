"""The traction-separation law, and *Cohesive Section."""

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.deck.interfaces.springs import joint_elements
from ifsim.deck.language.kinds import LABEL, POSITIVE, AbaqusChoice, Number
from ifsim.deck.language.problems import Abandoned, Mistake, Problems
from ifsim.deck.language.schema import MESH_LEVELS, ONLY_A_NAME, Block, Idle, Keyword, Option, named, read_fields
from ifsim.deck.language.usage import Definitions
from ifsim.deck.mesh.assembly import Scope
from ifsim.deck.mesh.element_types import COHESIVE
from ifsim.deck.mesh.sets import Sets
from ifsim.materials.interface.adhesion import BK, POWER_LAW, Adhesion, Evolution
from ifsim.mesh.mesh import SIDES, Mesh, face_normals
from ifsim.mesh.shapes import shape_of
from ifsim.model.interfaces import Interface, Terms, local_axes

_PARENTS = ["Material", "Surface Interaction"]
_CRITERIA = AbaqusChoice(
    "maxs",
    "quads",
    lacking="maxe, quade, maxu, quadu, maxps, maxpe, ductile, shear, johnson cook, fld, flsd, msfld, mk, hashin, user",
)
_NO_VISCOSITY = Idle("ifsim follows a joint that fails with no viscosity", warns=True)
STIFFNESSES = [
    Option("normal stiffness", POSITIVE, required=True),
    Option("first shear", POSITIVE),
    Option("second shear", POSITIVE),
]
KEYWORDS = (
    Keyword(
        "Cohesive Section",
        "Gives cohesive elements a material with *Elastic, type=traction. The first half of their nodes is the bottom "
        "face. Frames show them at those nodes.",
        [
            Option("elset", LABEL, "the elements", required=True),
            Option("material", LABEL, "their material", required=True),
            Option(
                "response",
                AbaqusChoice("traction separation", lacking="continuum, gasket"),
                "the only one",
                required=True,
                inert=True,
            ),
            Option(
                "thickness",
                AbaqusChoice("specified", "geometry"),
                "that by which the stiffness is divided",
                "specified",
            ),
        ],
        [Option("thickness", Number(low=0), "of the material; default: 1"), Option("width", POSITIVE, "in 2D", 1.0)],
        lines=(0, 1),
        levels=MESH_LEVELS,
        idle=[ONLY_A_NAME, Idle("cohesive elements are never deleted, and have no viscosity", "controls", warns=True)],
        refused=["orientation", "stack direction"],
    ),
    Keyword(
        "Damage Initiation",
        "The strength of a cohesive element or a *Cohesive Behavior. Compression does no damage.",
        [
            Option(
                "criterion",
                _CRITERIA,
                "the largest of the tractions over their strengths, or the root of their squares",
                required=True,
            )
        ],
        [
            Option("normal strength", POSITIVE, required=True),
            Option("first shear", POSITIVE),
            Option("second shear", POSITIVE, "each defaults to the one before"),
        ],
        lines=(1, 1),
        parents=_PARENTS,
        refused=["dependencies", "tolerance", "position", "rate dependent", "definition", "ks", "omega", "alpha"],
    ),
    Keyword(
        "Damage Evolution",
        "How it softens from there.",
        [
            Option(
                "type",
                AbaqusChoice("energy", "displacement", lacking="hysteresis energy"),
                "the fracture energy, or the further separation until failure",
                required=True,
            ),
            Option(
                "softening", AbaqusChoice("linear", "exponential", lacking="tabular"), "the shape of the fall", "linear"
            ),
            Option(
                "mixed mode behavior",
                AbaqusChoice(BK, POWER_LAW, lacking="tabular"),
                "with the energies of the three modes",
            ),
            Option("power", POSITIVE, "of that rule"),
            Option(
                "mode mix ratio",
                AbaqusChoice("energy", lacking="traction, accumulated energy"),
                "the only one",
                inert=True,
            ),
            Option("degradation", AbaqusChoice("maximum", "multiplicative"), "the same for one mechanism", inert=True),
        ],
        [
            Option("value", POSITIVE, "the energy or the separation", required=True),
            Option(
                "second",
                POSITIVE,
                "the energy of the first shear mode; or the exponent of an exponential fall over a separation",
            ),
            Option("third", POSITIVE, "the energy of the second shear mode"),
        ],
        lines=(1, 1),
        parents=_PARENTS,
        refused=["dependencies", "rate dependent", "failure index"],
    ),
    Keyword("Damage Stabilization", _NO_VISCOSITY.summary, parents=_PARENTS, no_effect=_NO_VISCOSITY),
)


def is_adhesive(material: Block) -> bool:
    return any(child.given.get("type") == "traction" for child in named(material.children, "Elastic"))


def three(values: list[float | None]) -> tuple[float, float, float]:
    """Each that is left out is the one before it."""
    assert values[0] is not None
    return values[0], values[1] or values[0], values[2] or values[1] or values[0]


def read_adhesion(owner: Block, stiffness: tuple[float, float, float] | None, problems: Problems) -> Adhesion:
    initiation, evolution = owner.child("Damage Initiation"), owner.child("Damage Evolution")
    if initiation is None:
        if evolution:
            raise Mistake("*Damage Evolution needs a *Damage Initiation", evolution.place)
        return Adhesion(stiffness)
    strengths = three(initiation.row())
    if evolution is None:
        problems.warn(initiation.place, "with no *Damage Evolution the joint stays elastic, past this strength too")
        return Adhesion(stiffness)
    law = Adhesion(stiffness, strengths, initiation["criterion"] == "quads", _evolution(evolution))
    _check_energies(law, evolution)
    return law


def _evolution(block: Block) -> Evolution:
    (value, *others), mixing = block.row(), block["mixed mode behavior"]
    by_energy, exponential = block["type"] == "energy", block["softening"] == "exponential"
    if bool(mixing) != bool(block["power"]) or (mixing and not (by_energy and others[0])):
        raise Mistake(
            "mixed mode behavior needs power=, type=energy and the energy of each mode; and power= needs it",
            block.place,
        )
    if mixing:
        return Evolution(three([value, *others]), True, mixing, block["power"], exponential)
    decays = exponential and not by_energy
    if others[1] or bool(others[0]) != decays:
        wanted = (
            "the separation and the exponent" if decays else "one value; for several energies, give mixed mode behavior"
        )
        raise Mistake(f"this line takes {wanted}", next(iter(block.data)).place)
    return Evolution((value,) * 3, by_energy, exponential=exponential, decay=others[0] or 0.0)


def _check_energies(law: Adhesion, block: Block) -> None:
    assert law.evolution is not None
    for strength, stiffness, energy in zip(law.strengths, law.stiffness or (), law.evolution.values):
        if law.evolution.by_energy and energy <= (stored := strength**2 / (2 * stiffness)):
            raise Mistake(
                f"a fracture energy of {energy:g} is less than the {stored:.4g} that is stored at the strength; raise "
                "it or the stiffness",
                block.place,
            )


def read_adhesive(material: Block, problems: Problems) -> Block:
    """It is checked here, and read for each section's thickness."""
    if any(child.broken for child in material.children):
        raise Abandoned
    allowed = ("Elastic", "Density", "Damage Initiation", "Damage Evolution")
    for child in (child for child in material.children if child.name not in allowed and not child.keyword.no_effect):
        if child.name != "Expansion":
            raise Mistake(f"*{child.name} cannot be in the material of a cohesive element", child.place)
        problems.warn(child.place, "*Expansion has no effect in a cohesive element")
    _stiffness(material, 1.0)
    return material


def _stiffness(material: Block, thickness: float) -> tuple[float, float, float]:
    elastic = material.child("Elastic")
    assert elastic is not None
    first, *others = elastic.data
    if others:
        raise Mistake("with type=traction, *Elastic takes one data line", others[0].place)
    return three([value and value / thickness for value in read_fields(first, STIFFNESSES, "*Elastic, type=traction")])


def read_cohesive_section(
    block: Block, scope: Scope, sets: Sets, adhesives: Definitions[Block], problems: Problems
) -> tuple[Interface, Indices]:
    """With its elements. The points are at the nodes, where they do not make the tractions oscillate."""
    (kind, elements, nodes), (thickness, width) = joint_elements(block, scope, sets, COHESIVE), block.row()
    mesh, (bottom, top), material = sets.mesh, np.hsplit(nodes, 2), adhesives.named(block["material"], block.place)
    if (nodes.shape[1] == 4) != (mesh.dimension == 2):
        raise Mistake(f"{kind} elements do not suit a {mesh.dimension}D model")
    top, shape = (
        top[:, ::-1] if mesh.dimension == 2 else top,
        shape_of(("line", "triangle", "quadrilateral")[bottom.shape[1] - 2], 1),
    )
    middle, spans = (
        (mesh.coordinates[bottom] + mesh.coordinates[top]) / 2,
        mesh.coordinates[top] - mesh.coordinates[bottom],
    )
    normals = face_normals(shape, middle, shape.nodes)
    sizes = np.linalg.norm(normals, axis=2)
    heights = (spans * normals).sum(axis=2) / np.maximum(sizes, 1e-300)
    sound = (sizes > 0).all(axis=1) & (heights > -1e-6 * mesh.size).all(axis=1)
    sound &= _leave_their_solids(mesh, bottom, normals) & _leave_their_solids(mesh, top, -normals)
    for name, place in map(sets.assembly.describe_element, elements[~sound]):
        raise Mistake(f"{name} is flat or inverted: list its bottom face first, and its nodes counter-clockwise", place)
    if block["thickness"] == "geometry" and not np.ptp(heights) < 0.01 * (thickness := float(heights.mean())):
        raise Mistake("thickness=geometry needs elements of one thickness, above zero; else give it on the data line")
    widths = width if mesh.dimension == 2 else 1.0
    if kind == "COHAX4":
        widths = 2 * np.pi * (middle[..., 0] + middle[..., 0].sum(axis=1, keepdims=True)) / 3
    areas, points = (
        (sizes * widths / (6 if shape.family == "triangle" else 1)).ravel(),
        np.tile(np.arange(sizes.size), 2),
    )
    ends, signs = np.append(top, bottom), np.repeat([1.0, -1.0], sizes.size)
    terms = Terms(points, ends, signs).along(local_axes(normals.reshape(sizes.size, -1)))
    shown = Terms(points, ends, areas[points] / np.bincount(ends, areas[points])[ends])
    law = read_adhesion(material, _stiffness(material, thickness or 1.0), problems)
    return Interface(law, terms, areas, np.zeros((sizes.size, mesh.dimension)), shown=shown), elements


def _leave_their_solids(mesh: Mesh, corners: Indices, normals: Array) -> Indices:
    """Whether these do, on faces that have one. With no thickness, only that tells a bottom from a top."""
    faces = mesh.faces_with_corners(corners)
    outward = mesh.coordinates[corners].mean(axis=1) - mesh.centres[faces // SIDES]
    return (faces < 0) | ((outward * normals.mean(axis=1)).sum(axis=1) > 0)
