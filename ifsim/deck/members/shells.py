"""*Shell Section, *Membrane Section, *Surface Section and *Rebar Layer."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.deck.language.data import Line
from ifsim.deck.language.kinds import FLAG, LABEL, POSITIVE, REAL, TEXT, AbaqusChoice, Integer, Number
from ifsim.deck.language.problems import Mistake, Problems
from ifsim.deck.language.schema import MANY, MESH_LEVELS, ONLY_A_NAME, Block, Idle, Keyword, Option, named, read_fields
from ifsim.deck.language.text import key
from ifsim.deck.language.usage import Definitions
from ifsim.deck.members.beams import as_bars, given_shear
from ifsim.deck.members.profiles import simpson
from ifsim.materials.material import Material
from ifsim.mesh.mesh import MEMBRANE, SHELL
from ifsim.model.members import Fibres, Profile
from ifsim.model.model import Section

_ELSET = Option("elset", LABEL, "the elements", required=True)
_THICKNESS, _POINTS = Option("thickness", POSITIVE, required=True), Option("points", Integer(0, 101))
_LAYER = [_THICKNESS, _POINTS, Option("material", LABEL, required=True), Option("angle", TEXT), Option("name", TEXT)]
_IDLE = [
    ONLY_A_NAME,
    Idle("the thickness stays as it is, and has one temperature", "poisson, temperature, thickness modulus"),
    Idle("these elements have no hourglass modes", "controls"),
    Idle("materials are isotropic, and section forces are in the default axes", "orientation", warns=True),
]
_REFUSED = ["nodal thickness", "shell thickness", "membrane thickness", "density", "stack direction", "symmetric"]
KEYWORDS = (
    Keyword(
        "Shell Section",
        "Layers in plane stress, by Simpson's rule. Concrete gets 13 points or more over the thickness. The "
        "transverse shear stays elastic, so a shell never fails by punching.",
        [
            _ELSET,
            Option("material", LABEL, "of a section with one layer"),
            Option("composite", FLAG, "each layer has its own", False),
            Option(
                "offset", TEXT, "of the nodes from the midsurface, along the normal, in thicknesses; or SPOS or SNEG"
            ),
            Option("section integration", AbaqusChoice("simpson", "gauss"), "both run as the first", inert=True),
        ],
        data="the thickness, and the number of points, by default 5. With composite, for each layer from the bottom: "
        "its thickness, points and material",
        lines=(1, MANY),
        levels=MESH_LEVELS,
        idle=[*_IDLE, Idle(ONLY_A_NAME.reason, "layup")],
        refused=_REFUSED,
        example="*Shell Section, elset=Slab, material=Concrete\n200",
    ),
    Keyword(
        "Membrane Section",
        "A sheet in plane stress, with no stiffness across it. Embed it, or hold it that way.",
        [_ELSET, Option("material", LABEL, "their material", required=True)],
        [_THICKNESS],
        lines=(1, 1),
        levels=MESH_LEVELS,
        idle=_IDLE,
        refused=_REFUSED,
    ),
    Keyword(
        "Surface Section",
        "A sheet that has no stiffness but that of its *Rebar Layer.",
        [_ELSET],
        levels=MESH_LEVELS,
        idle=[ONLY_A_NAME],
        refused=["density"],
    ),
    Keyword(
        "Rebar Layer",
        "Parallel bars in the section before it, as a sheet that is stiff along them. Axis 1 is the projection of x, "
        "or of z where the normal is x.",
        [Option("geometry", AbaqusChoice("constant", lacking="angular, lift equation"), "the only one", inert=True)],
        [
            Option("name", TEXT, "nothing refers to it", inert=True),
            Option("area", POSITIVE, "of one bar", required=True),
            Option("spacing", POSITIVE, default=1.0),
            Option("offset", REAL, "from the midsurface of a shell, along its normal", 0.0),
            Option("material", LABEL, required=True),
            Option("angle", REAL, "from axis 1 towards axis 2, in degrees", 0.0),
            Option("direction", Integer(0, 2), "Abaqus's, for its output", inert=True),
        ],
        lines=(1, MANY),
        parents=["Shell Section", "Membrane Section", "Surface Section"],
        refused=["orientation"],
        example="*Rebar Layer\nBottom x, 113, 150, -70, Steel, 0\nBottom y, 113, 150, -58, Steel, 90",
    ),
    Keyword(
        "Transverse Shear Stiffness",
        "In place of that of the section before it.",
        fields=[
            Option(
                "first",
                POSITIVE,
                "a force in a beam, along its axis 2; for each width in a shell, along 1",
                required=True,
            ),
            Option("second", Number(low=0), "along the other axis; default: the first"),
            Option("third", Number(low=0), "Abaqus's slenderness factor, which ifsim does not need", inert=True),
        ],
        lines=(1, 1),
        parents=["Shell Section", "Beam Section", "Beam General Section"],
    ),
)
_LEAST_POINTS = 13
Layer = tuple[float, int, Material]


def sheet_sections(
    block: Block, elements: Indices, materials: Definitions[Material], problems: Problems
) -> list[Section]:
    kind, layers = SHELL if block.name == "Shell Section" else MEMBRANE, list(_layers(block, materials))
    thickness, rows = sum(layer[0] for layer in layers), defaultdict[Material, list[Array]](list)
    middle = -_offset(block) * thickness if kind == SHELL else 0.0
    bottom = middle - thickness / 2
    for depth, count, material in layers:
        if material.has_field:
            raise Mistake(f"a {kind} has no field, but {material.name} has *Nonlocal or *Phase Field")
        count = max(count, round(_LEAST_POINTS * depth / thickness * material.cracks))
        count = count if material.process or material.creeps else 3
        rows[material].append(np.array(simpson(bottom, bottom + depth, count) if kind == SHELL else [[0.0], [depth]]))
        bottom += depth
    tables = sorted(((m, np.hstack(own)) for m, own in rows.items()), key=lambda pair: pair[1][1].sum())
    parts = [*_bars(block, middle, thickness * (kind == SHELL), materials, problems)]
    parts += [(material, Fibres(np.outer(heights, [0, 1]), depths)) for material, (heights, depths) in tables]
    shear = 5 / 6 * sum(depth * material.elasticity.shear for depth, _, material in layers)
    profile = Profile(
        given_shear(block) or (shear, shear),
        thickness=thickness,
        poisson=parts[-1][0].elasticity.poisson,
        cracks=not layers or any(material.cracks for _, _, material in layers),
    )
    return [
        Section(elements, m, kind, thickness or float(own.areas.sum()), fibres=own, profile=profile) for m, own in parts
    ]


def _layers(block: Block, materials: Definitions[Material]) -> Iterator[Layer]:
    lines = [line for line in block.data if line.fields] or [Line(block.place, "")]
    if block.name == "Membrane Section":
        yield block.row()[0], 1, materials.named(block["material"], block.place)
    elif block.name == "Shell Section" and block["composite"] == bool(block["material"]):
        raise Mistake("*Shell Section needs either material= or composite")
    elif block.name == "Shell Section" and block["composite"]:
        for line in lines:
            depth, count, name, *_ = read_fields(line, _LAYER, "a composite section")
            yield depth, count or 3, materials.named(name, line.place)
    elif block.name == "Shell Section":
        if len(lines) > 1:
            raise Mistake("a section of one material takes one data line; for layers, add composite", lines[1].place)
        depth, count = read_fields(lines[0], [_THICKNESS, _POINTS], "*Shell Section")
        yield depth, count or 5, materials.named(block["material"], block.place)


def _offset(block: Block) -> float:
    text = block["offset"] or "0"
    return {"spos": 0.5, "sneg": -0.5}.get(key(text)) or Option("offset", REAL).read(text, block.place.source.path)


def _bars(
    block: Block, middle: float, thickness: float, materials: Definitions[Material], problems: Problems
) -> Iterator[tuple[Material, Fibres]]:
    rows = defaultdict(list)
    with problems.all_or_nothing():
        for child in named(block.children, "Rebar Layer"):
            child.require_sound()
            if "orientation" in block.typed:
                raise Mistake("the angles of *Rebar Layer count from the default axes; leave out orientation=")
            for place, (_, area, spacing, offset, name, angle, _) in child.rows(problems):
                with problems.at(place):
                    if abs(offset) > thickness / 2:
                        raise Mistake(f"an offset of {offset:g} puts these bars outside their section")
                    rows[as_bars(materials.named(name, place))].append((middle + offset, area / spacing, angle))
    if not rows and block.name == "Surface Section":
        raise Mistake("*Surface Section needs a *Rebar Layer here")
    for material, table in rows.items():
        heights, depths, angles = np.array(table).T
        yield material, Fibres(np.outer(heights, [0, 1]), depths, True, np.radians(angles))
