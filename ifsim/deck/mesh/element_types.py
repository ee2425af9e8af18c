"""Element type names, as Abaqus, CalculiX and Gmsh write them."""

import re
from dataclasses import dataclass

from ifsim.deck.language.kinds import LABEL
from ifsim.deck.language.problems import Mistake, shortened
from ifsim.deck.language.schema import Option
from ifsim.deck.language.text import key
from ifsim.errors import suggestion
from ifsim.mesh.mesh import AXISYMMETRIC, BEAM, MEMBRANE, PLANE_STRAIN, PLANE_STRESS, SHELL, SOLID
from ifsim.mesh.shapes import Shape, shape_of

_PLANE = {
    3: ("triangle", 1),
    6: ("triangle", 2),
    4: ("quadrilateral", 1),
    8: ("quadrilateral", 2),
    9: ("quadrilateral", 2),
}
_SPACE = {4: ("tetrahedron", 1), 10: ("tetrahedron", 2), 8: ("brick", 1), 20: ("brick", 2), 27: ("brick", 2)}
_SPACE |= {6: ("wedge", 1), 15: ("wedge", 2), 18: ("wedge", 2)}
_FORMULATIONS = {"CPE": PLANE_STRAIN, "CPS": PLANE_STRESS, "CAX": AXISYMMETRIC, "C3D": SOLID}
_BARS = ("T2D2", "T3D2")
_LINES = {"T2D2": 2, "T3D2": 2, "T2D3": 3, "T3D3": 3, "R2D2": 2, "RAX2": 2}
_BEAM = re.compile(r"(B|PIPE)([23])([123])[HR]?")
_SHEET = re.compile(r"(S|M3D|R3D|SFM3D|STRI)([34689])(R|R5|RS|RSW|5)?")
_FACETS, _POINTS = ("R2D2", "RAX2", "R3D3", "R3D4"), ("MASS", "ROTARYI")
SPRINGS = {"SPRING1": 1, "SPRING2": 2, "SPRINGA": 2}
DASHPOTS = {"DASHPOT1": 1, "DASHPOT2": 2, "DASHPOTA": 2}
COHESIVE = {"COH2D4": 4, "COHAX4": 4, "COH3D6": 6, "COH3D8": 8}
# Real types, which are no slip of the pen: other families, pyramids, and solids with further fields.
_OTHERS = re.compile(
    r"(AC|DC|COH|CONN|CIN|CCL|CGAX|CPEG|CAXA|CSS|EC|EMC|FC|GK|Q3D|S[ACF4-9]|M[3AG]|R[23AB]|T[23]D|B[23]|PIPE|FRAME"
    r"|ELBOW|SPRING|DASHPOT|MASS|ROTARYI|GAP|DS|V?U[0-9]).*|C3D5\D*|(CPE|CPS|CAX|C3D)[0-9]+[RIMH]*[TPESV]+"
)
SUPPORTED = [f"{family}{count}" for family in ("CPE", "CPS", "CAX") for count in (3, 4, 6, 8)]
SUPPORTED += ["C3D4", "C3D10", "C3D6", "C3D15", "C3D8", "C3D20", *_BARS, "B21", "B22", "B31", "B32", "S3", "S4", "S8R"]
ELSET = Option("elset", LABEL, "an element set to add the elements to")
TYPE = Option(
    "type",
    LABEL,
    "CPE, CPS or CAX with 3, 4, 6 or 8 nodes; C3D4, C3D10, C3D6, C3D15, C3D8, C3D20; T2D2, T3D2; "
    "B21, B22, B31, B32; S3, S4, S4R, S6, S8R; M3D and SFM3D with 3, 4, 6 or 8 nodes; "
    f"R2D2, R3D3, R3D4; MASS, ROTARYI; {', '.join(SPRINGS | DASHPOTS | COHESIVE)}",
    required=True,
)


@dataclass(frozen=True)
class ElementType:
    """`shape` is None for a point. A type that is no `solid`, `member` or `bar` can only define sets and surfaces.

    `space` is the dimension of the models that a member suits.
    """

    name: str
    shape: Shape | None
    listed_nodes: int
    formulation: str | None = None
    reduced: bool = False
    solid: bool = True
    runs_as: str | None = None
    one_point: bool = False
    incompatible: bool = False
    member: str = ""
    space: int = 3

    @property
    def dimension(self) -> int:
        return 0 if self.shape is None else self.shape.dimension

    @property
    def bar(self) -> bool:
        """Whether it is a bar where it has a section."""
        return self.name in (*_BARS, "line")

    @property
    def joint(self) -> bool:
        """Whether it is a spring, a dashpot or a cohesive element. Those have no shape."""
        return self.name in SPRINGS | DASHPOTS | COHESIVE

    @property
    def keyword(self) -> str:
        """That which gives a joint its law."""
        return "*Spring" if self.name in SPRINGS else "*Dashpot" if self.name in DASHPOTS else "*Cohesive Section"

    @property
    def facet(self) -> bool:
        """Whether it is made for a rigid body."""
        return self.name in _FACETS

    @property
    def from_file(self) -> bool:
        """Whether it is a mesh file's cell, which has only a shape, and no type of Abaqus."""
        return self.name.islower()


def element_type(text: str) -> ElementType:
    name = key(text).upper()
    if name in _POINTS:
        return ElementType(name, None, 1, solid=False)
    if name in (joints := SPRINGS | DASHPOTS | COHESIVE):
        return ElementType(name, None, joints[name], solid=False)
    if beam := _BEAM.fullmatch(name):
        order = 1 + (beam[3] == "2")
        runs_as = f"B{beam[2]}1" if beam[3] == "3" else None
        own = shape_of("line", order), order + 1
        return ElementType(name, *own, solid=False, runs_as=runs_as, member=BEAM, space=int(beam[2]))
    if name in _LINES:
        return ElementType(name, shape_of("line", _LINES[name] - 1), _LINES[name], solid=False)
    if sheet := _SHEET.fullmatch(name):
        member = {"S": SHELL, "STRI": SHELL, "R3D": ""}.get(sheet[1], MEMBRANE)
        return ElementType(name, shape_of(*_PLANE[int(sheet[2])]), int(sheet[2]), solid=name == "M3D9", member=member)
    match = re.fullmatch(r"(CPE|CPS|CAX|C3D)([0-9]{1,2})([RIM]?)(H|HS)?", name)
    shapes = _SPACE if name.startswith("C3D") else _PLANE
    if match is None or int(match[2]) not in shapes:
        hint = f"; choose from: {', '.join(SUPPORTED)}" if _OTHERS.fullmatch(name) else suggestion(name, SUPPORTED)
        raise Mistake(f"the element type {shortened(text)} is not supported{hint}")
    shape = shape_of(*shapes[int(match[2])])
    reduced = match[3] == "R" and shape.order == 2 and not shape.barycentric
    one_point = match[3] == "R" and shape.order == 1 and not shape.barycentric
    incompatible = match[3] == "I" and shape.order == 1 and not shape.barycentric and match[1] != "CAX"
    base = f"{match[1]}{len(shape.nodes)}{'R' * (reduced or one_point)}{'I' * incompatible}"
    runs_as = None if base == name else base
    return ElementType(
        name, shape, int(match[2]), _FORMULATIONS[match[1]], reduced, True, runs_as, one_point, incompatible
    )
