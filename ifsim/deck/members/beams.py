"""*Beam Section, *Beam General Section and *Rebar."""

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.deck.language.data import Line
from ifsim.deck.language.kinds import LABEL, POSITIVE, REAL, AbaqusChoice, Number
from ifsim.deck.language.problems import Abandoned, Mistake, Problems
from ifsim.deck.language.schema import (
    MANY,
    MESH_LEVELS,
    ONLY_A_NAME,
    Block,
    Idle,
    Keyword,
    Option,
    numbers,
    read_fields,
)
from ifsim.deck.language.usage import Definitions
from ifsim.deck.materials.material import in_beams, read_damping
from ifsim.deck.members.profiles import SHAPES
from ifsim.deck.mesh.assembly import Scope
from ifsim.deck.mesh.sets import Sets
from ifsim.deck.mesh.tables import unit
from ifsim.materials.elastic import Elastic
from ifsim.materials.elasticity import Elasticity
from ifsim.materials.material import Material
from ifsim.materials.thermal import Thermal
from ifsim.mesh.mesh import BEAM, jacobians
from ifsim.model.members import Fibres, Profile
from ifsim.model.model import Section

_LACKING = "l, hex, trapezoid, arbitrary, thick pipe, elbow, channel, hat, nonlinear general, meshed"
_ELSET = Option("elset", LABEL, "the beams", required=True)
_SIZES = (
    "RECT: a along axis 1, b along axis 2. CIRC: radius. PIPE: radius, wall. BOX: a, b, and the walls towards +1, +2, "
    "-1, -2. I: the height of the nodes, the whole height, the bottom and top widths, their thicknesses, the web"
)
_IDLE = [
    ONLY_A_NAME,
    Idle("a section keeps its shape, and has one temperature", "poisson, temperature"),
    Idle("the mass is consistent, with the section's own rotary inertia", "lumped, rotary inertia"),
]
KEYWORDS = (
    Keyword(
        "Beam Section",
        "A material that is integrated over the section: steel yields, and concrete cracks and crushes over an "
        "element's length. Shear and torsion stay elastic.",
        [
            _ELSET,
            Option("material", LABEL, "their material", required=True),
            Option("section", AbaqusChoice(*list(SHAPES)[:-1], lacking=_LACKING), "its shape", required=True),
        ],
        data=f"the sizes. {_SIZES}. Then a direction near axis 1, by default 0, 0, -1; then the least numbers of "
        "fibres",
        lines=(1, 3),
        levels=MESH_LEVELS,
        idle=[*_IDLE, Idle("materials are isotropic", "orientation")],
        refused=["offset1", "offset2"],
        example="*Beam Section, elset=Columns, material=Concrete, section=RECT\n300, 400",
    ),
    Keyword(
        "Beam General Section",
        "An elastic section, which needs no material.",
        [
            _ELSET,
            Option("section", AbaqusChoice(*SHAPES, lacking=_LACKING), "its shape", "general"),
            Option("density", POSITIVE, "for its weight and its mass"),
            Option("material", LABEL, "in place of the third line; it stays elastic"),
        ],
        data="A, I11, I12, I22, J, or the sizes of a *Beam Section. Then a direction near axis 1, or a blank line. "
        "Then E, G and the thermal expansion",
        lines=(1, 3),
        levels=MESH_LEVELS,
        idle=[*_IDLE, Idle("the expansion is constant", "zero")],
        refused=["dependencies", "taper"],
    ),
    Keyword(
        "Rebar",
        "Bars in the sections of beams. The concrete loses no area to them.",
        [
            Option(
                "element",
                AbaqusChoice("beam", "continuum", "shell", "membrane", "axishell"),
                "only beam is supported",
                required=True,
                inert=True,
            ),
            Option("material", LABEL, "their material", required=True),
        ],
        [
            Option("elements", LABEL, "a beam or a set of beams", required=True),
            Option("area", POSITIVE, required=True),
            Option("place along 1", REAL, default=0.0),
            Option("place along 2", REAL, default=0.0),
        ],
        lines=(1, MANY),
        levels=MESH_LEVELS,
        idle=[ONLY_A_NAME],
        example="*Rebar, element=beam, material=Steel\nColumns, 942, 0, 150\nColumns, 942, 0, -150",
    ),
)
# Over the depth of a section that can yield or crack: in a plane beam, and each way in space.
_FIBRES, _MOST_FIBRES = {2: 25, 3: 13}, 101
_MODULI = [Option("E", POSITIVE, required=True), Option("G", POSITIVE, required=True), Option("expansion", REAL)]


class Bar(NamedTuple):
    elements: Indices
    material: Material
    row: tuple[float, float, float]


def read_bars(sets: Sets, materials: Definitions[Material], problems: Problems) -> list[Bar]:
    bars, mesh = [], sets.mesh
    for scope, block in sets.assembly.given("Rebar"):
        if block["element"] not in ("beam", None):
            with problems.at(block.place):
                raise Mistake(
                    f"*Rebar is not supported with element={block['element']}: use *Reinforcement or "
                    "*Embedded Element in solids, and *Rebar Layer in shells"
                )
            continue
        for place, (name, area, first, second) in block.rows(problems):
            with problems.at(place):
                elements, material = sets.carrying(name, scope), materials.named_by(block, "material")
                if any(cells.member != BEAM for cells, _, _ in mesh.split(elements)):
                    raise Mistake(f"{name} holds other elements than beams; a shell takes *Rebar Layer")
                if material is None:
                    raise Abandoned
                bars.append(Bar(elements, as_bars(material), (first, second, area)))
    return bars


def as_bars(material: Material) -> Material:
    if not material.uniaxial:
        raise Mistake(f"bars can be elastic or plastic, but the material {material.name} cracks")
    return material


def beam_sections(
    block: Block, scope: Scope, elements: Indices, sets: Sets, materials: Definitions[Material], bars: list[Bar]
) -> list[Section]:
    lines, dimension = [*block.data, *[Line(block.place, "")] * 2], sets.mesh.dimension
    general, (fields, shape) = block.name == "Beam General Section", SHAPES[block["section"]]
    if general and not block["material"] and len(lines[1].fields) == 2 and not lines[2].fields:
        lines.insert(1, lines[2])
    material, shear = _material(block, lines[2], materials)
    count = _FIBRES[dimension] if material.process or material.creeps else 3
    if not general:
        least = [Option("number of fibres", Number(0, _MOST_FIBRES), default=0)] * 3
        count = max(count, *map(int, read_fields(lines[2], least, "the third line of *Beam Section")))
    try:
        fibres, torsion, factor = shape(count, *read_fields(lines[0], fields, f"a {block['section'].upper()} section"))
        if dimension == 3 and not torsion:
            raise Mistake("a beam in space needs I22 and J too")
    except Mistake as mistake:
        raise Mistake(str(mistake), lines[0].place) from None
    area, arms = fibres[:, 2].sum(), fibres[:, :2] - np.average(fibres[:, :2], axis=0, weights=fibres[:, 2])
    first, second = material.elasticity.young * fibres[:, 2] @ arms**2
    stiffness = given_shear(block) or (factor * shear * area,) * 2
    direction = _direction(lines[1], scope, elements, sets)
    profile = Profile(stiffness[::-1] if given_shear(block) else stiffness, (first, second), shear * torsion, direction)
    marks, found = np.array([np.zeros(len(elements), dtype=bool), *(np.isin(elements, b.elements) for b in bars)]), []
    for mark in np.unique(marks, axis=1).T:
        members, own, rows = elements[(mark == marks.T).all(axis=1)], replace(profile), defaultdict(list)
        for bar in (bar for bar, present in zip(bars, mark[1:]) if present):
            rows[bar.material].append(bar.row)
        for each, table, steel in (*((m, np.array(r), True) for m, r in rows.items()), (material, fibres, False)):
            layers = _fibres(table, dimension, steel)
            found.append(Section(members, each, BEAM, float(layers.areas.sum()), fibres=layers, profile=own))
    return found


def given_shear(block: Block) -> tuple[float, float] | None:
    """The two values of its *Transverse Shear Stiffness."""
    if (child := block.child("Transverse Shear Stiffness")) is None:
        return None
    first, second, third = child.row()
    if third and block.name == "Shell Section":
        raise Mistake("a shear stiffness that couples the two directions is not supported", child.place)
    return first, second or first


def _material(block: Block, line: Line, materials: Definitions[Material]) -> tuple[Material, float]:
    """With its shear modulus."""
    if block["material"]:
        named = materials.named(block["material"], block.place)
        if block.name == "Beam Section":
            return in_beams(named), named.elasticity.shear
        density = block["density"] or named.density
        elastic = Elastic(named.name, named.elasticity, density, thermal=named.thermal, damping=named.damping)
        return elastic, named.elasticity.shear
    young, shear, expansion = read_fields(line, _MODULI, "the third line of *Beam General Section")
    elasticity = Elasticity(young, float(np.clip(young / (2 * shear) - 1, 0, 0.49)))
    name, thermal = f"of the section of {block['elset']}", Thermal((expansion,), (0.0,)) if expansion else None
    return Elastic(name, elasticity, block["density"], thermal=thermal, damping=read_damping(block)), shear


def _fibres(rows: Array, dimension: int, bars: bool) -> Fibres:
    """In a plane beam, those at one height are one."""
    if dimension == 3:
        return Fibres(rows[:, :2], rows[:, 2], bars)
    _, first, members = np.unique(np.rint(rows[:, 1] / (np.abs(rows).max() * 1e-12)), True, True)
    return Fibres(rows[first, :2] * [0, 1], np.bincount(members, rows[:, 2]), bars)


def _direction(line: Line, scope: Scope, elements: Indices, sets: Sets) -> tuple[float, ...]:
    mesh, given = sets.mesh, numbers(line, 3, "the direction of axis 1")
    if mesh.dimension == 2:
        if given[:2].any() or given[2] > 0:
            raise Mistake("in a plane beam, axis 1 is 0, 0, -1", line.place)
        return Profile.direction
    origin, tip = scope.placed(np.array([np.zeros(3), given if given.any() else Profile.direction]))
    direction = unit(tip - origin, "the direction of axis 1", line.place)
    for cells, rows, mask in mesh.split(elements):
        tangents = jacobians(cells.shape, mesh.coordinates[cells.nodes[rows]], cells.shape.nodes)[..., 0]
        sines = np.linalg.norm(np.cross(tangents, direction), axis=2) / np.linalg.norm(tangents, axis=2)
        for element in elements[mask][sines.min(axis=1) < 1e-3][:1]:
            raise Mistake(
                f"{sets.assembly.describe_element(element)[0]} runs along the direction of its axis 1; give one across "
                "it on the second data line",
                line.place,
            )
    return tuple(direction.tolist())
