"""*Initial Conditions, and the stresses that they give."""

import numpy as np

from ifsim.arrays import Array
from ifsim.deck.language.data import Line
from ifsim.deck.language.kinds import FLAG, LABEL, REAL, AbaqusChoice
from ifsim.deck.language.problems import Mistake, Problems
from ifsim.deck.language.schema import ASSEMBLY, DATA_FILE, MANY, MODEL, Block, Keyword, Option, named, read_fields
from ifsim.deck.mesh.sets import Sets
from ifsim.mesh.mesh import AXISYMMETRIC, BAR, PLANE_STRAIN, PLANE_STRESS, SOLID
from ifsim.model.imposed import InitialStress
from ifsim.model.model import Section

_TYPES = AbaqusChoice(
    "stress",
    "temperature",
    "velocity",
    lacking="rotating velocity, displacement, field, plastic strain, hardening, damage initiation, solution, "
    "pore pressure, ratio, saturation, pressure, total pressure, fluid pressure, fluid velocity, mass flow, "
    "concentration, contact, enrichment, initial gap, porosity, relative density, specific energy, volume fraction",
)
KEYWORDS = (
    Keyword(
        "Initial Conditions",
        "The stresses, temperatures or velocities before the first step. A node that has no temperature has 0.",
        [
            Option("type", _TYPES, "what the data are", required=True),
            Option("geostatic", FLAG, "the stress is linear in the last coordinate", False),
            Option(
                "unbalanced stress",
                AbaqusChoice("step", "ramp"),
                "what no load balances acts at once, or comes over the first step",
                "step",
            ),
            DATA_FILE,
        ],
        data="a node or node set, and its temperature; or its degree of freedom and its velocity. Or an element or "
        "element set, then S11, S22, S33, S12, S13, S23 "
        "as far as it has them: plane stress has no S33, and a bar only S11. With geostatic: the set, a vertical "
        "stress, its height, a second stress, its height, and the lateral ratios Kx and Ky",
        lines=(1, MANY),
        levels=[MODEL, ASSEMBLY],
        refused=["user", "rebar", "file", "step", "inc", "interpolate", "midside", "section points", "variable"],
        example="*Initial Conditions, type=temperature\nAll, 20",
    ),
)
_ELEMENTS = Option("elements", LABEL, required=True)
# For each formulation: the deck's components in their order, with their places in a row of stresses.
_COMPONENTS = {
    BAR: {"S11": 0},
    PLANE_STRESS: {"S11": 0, "S22": 1, "S12": 3},
    **dict.fromkeys((PLANE_STRAIN, AXISYMMETRIC), {"S11": 0, "S22": 1, "S33": 2, "S12": 3}),
    SOLID: {"S11": 0, "S22": 1, "S33": 2, "S12": 3, "S13": 5, "S23": 4},
}
_GEOSTATIC = [
    _ELEMENTS,
    *(
        Option(name, REAL, default=0.0)
        for name in ("first stress", "first height", "second stress", "second height", "Kx")
    ),
    Option("Ky", REAL),
]
_BY_POINT = 8


def initial_blocks(top: list[Block], kind: str) -> list[Block]:
    return [block for block in named(top, "Initial Conditions") if block.given.get("type") == kind]


def read_initial_stress(
    top: list[Block], sets: Sets, sections: tuple[Section, ...], problems: Problems
) -> InitialStress | None:
    """Of two lines for one element, the later holds."""
    if not (blocks := initial_blocks(top, "stress")):
        return None
    values, gradients = np.zeros((2, sets.mesh.element_count, 2 * sets.mesh.dimension))
    kinds, by_point = np.zeros(len(values), dtype=int), dict[int, list[Array]]()
    for section in (section for section in sections if not section.profile):
        kinds[section.elements] = list(_COMPONENTS).index(section.formulation)
    for block in blocks:
        for line in problems.bounded(block.data):
            with problems.at(line.place):
                elements = sets.carrying(_ELEMENTS.read(next(iter(line.fields), ""), line.place.source.path))
                if sets.mesh.are_members(elements).any():
                    raise Mistake("beams and shells take no initial stress; load them in a step of their own")
                for kind in np.unique(kinds[elements]):
                    own, formulation = elements[kinds[elements] == kind], list(_COMPONENTS)[kind]
                    if block["geostatic"]:
                        values[own], gradients[own] = _geostatic(line, formulation, values.shape[1])
                    elif len(line.fields) == _BY_POINT and formulation == SOLID and len(own) == 1:
                        earlier = by_point.setdefault(int(own[0]), [])
                        earlier.append(_stress(line, formulation, 6, skipped=1))
                        values[own], gradients[own] = np.mean(earlier, axis=0), 0
                        if not np.array_equal(earlier[0], earlier[-1]):
                            problems.warn(
                                block.place, "these stresses are given by point; each element gets their mean"
                            )
                    else:
                        values[own], gradients[own] = _stress(line, formulation, values.shape[1]), 0
    return InitialStress(values, gradients, any(block.given.get("unbalanced stress") == "ramp" for block in blocks))


def _stress(line: Line, formulation: str, width: int, skipped: int = 0) -> Array:
    """CalculiX has the number of a point before them, which is `skipped`."""
    places, stress = _COMPONENTS[formulation], np.zeros(width)
    fields = [_ELEMENTS, *(Option(name, REAL, default=0.0) for name in (*["point"] * skipped, *places))]
    kept = line.fields
    while len(kept) > len(fields) and not kept[-1].strip("0.+-"):
        kept = kept[:-1]
    owner = f"the stresses of a {formulation}{' element' * (formulation != BAR)}"
    stress[list(places.values())] = read_fields(Line(line.place, ", ".join(kept)), fields, owner)[1 + skipped :]
    return stress


def _geostatic(line: Line, formulation: str, width: int) -> tuple[Array, Array]:
    """A bar gets none."""
    _, first, low, second, high, along_x, along_y = read_fields(line, _GEOSTATIC, "geostatic stresses")
    if low == high:
        raise Mistake(f"the two heights must differ, but both are {low:g}{line.comma_hint}")
    along_y, slope = along_x if along_y is None else along_y, (second - first) / (high - low)
    ratios = np.zeros(width)
    if formulation != BAR:
        ratios[:3] = (
            [along_x, along_y, 1] if formulation == SOLID else [along_x, 1, along_y * (formulation != PLANE_STRESS)]
        )
    return (first - slope * low) * ratios, slope * ratios
