"""Keywords for the deck itself, the mesh, its sets and its constraints."""

from ifsim.deck.kinds import COMPONENT, FILE, FLAG, LABEL, POSITIVE, REAL, TEXT, AbaqusChoice, Choice, Integer, Number
from ifsim.deck.schema import ANYWHERE, ASSEMBLY, INSTANCE, MANY, MESH_LEVELS, MODEL, PART, Keyword, Option
from ifsim.model.mesh import AXISYMMETRIC, PLANE_STRAIN, PLANE_STRESS

NAME = Option("name", LABEL, "its name", required=True)
DATA_FILE = Option("input", FILE, "a file that holds the data lines")
_ELSET = Option("elset", LABEL, "an element set to add the elements to")
_TYPE = Option("type", LABEL, "CPE, CPS or CAX with 3, 4, 6 or 8 nodes; C3D4, C3D10, C3D8, C3D20", required=True)
_SET_OPTIONS = (
    Option("generate", FLAG, "data lines are: first, last, step", False),
    Option("instance", LABEL, "the instance whose ids and sets the data lines name"),
    Option("unsorted", FLAG, "keep the order given, for *Equation", False),
)
_SET_DATA = "ids and names of other sets. A second block with the same name adds to the set"
_REFERENCE = Option("ref node", LABEL, "the reference point: a node, or a set of one node", required=True)
_SURFACE_TYPES = AbaqusChoice(
    "element", "node", lacking="segments, cylinder, revolution, cutting surface, eulerian material, user, xfem"
)


def _where(what: str) -> Option:
    return Option("where", TEXT, f"select {what} by a condition in x, y, z; comparisons allow 1e-6 of the model's size")


KEYWORDS = (
    Keyword("Heading", "A title for the log and the report. The first one counts.", data="free text", levels=ANYWHERE),
    Keyword(
        "Include",
        "Reads another file in this place, also among data lines.",
        [Option("input", FILE, "the file, relative to the one that names it", required=True)],
        refused=["password"],
        levels=ANYWHERE,
    ),
    Keyword(
        "Parameter",
        "Names values. `<name>` inserts one anywhere outside quotes, and `--set name=value` replaces it.",
        data='name = expression, or name = "text". Expressions have + - * / // % ** ^, comparisons, and, or, not, '
        "sqrt, pow, abs, min, max, exp, log, log10, the trigonometric and hyperbolic functions, radians, degrees, "
        "floor, ceil, int, float, str, pi, and other parameters by bare name. + also joins texts",
        levels=ANYWHERE,
        example='*Parameter\nlength = 4\nh = length / 2\nelement = "CPE4"',
    ),
    Keyword(
        "Node",
        "Nodes.",
        [
            Option("nset", LABEL, "a node set to add the nodes to"),
            DATA_FILE,
            Option("system", AbaqusChoice("r", lacking="c, s"), "Cartesian"),
        ],
        data="id, x, y, z. A missing coordinate is 0. A normal may follow, with no effect",
        levels=MESH_LEVELS,
    ),
    Keyword(
        "System",
        "Local axes for the *Node blocks that follow. With no data line, the global axes again.",
        data="the origin and a point on the x axis (six numbers); on a second line, a point in the xy plane",
        lines=(0, 2),
        levels=MESH_LEVELS,
    ),
    Keyword(
        "Element",
        "Elements. Those of a lower dimension than the model only define sets and surfaces. Quadratic R types use the "
        "reduced rule; linear R types and I, H and M types run as their base element.",
        [_TYPE, _ELSET, DATA_FILE],
        data="id, then the nodes in Abaqus's order. A trailing comma continues the line",
        refused=["file", "offset", "solid element numbering"],
        levels=MESH_LEVELS,
    ),
    Keyword(
        "Grid",
        "A structured mesh of boxes. Grid lines run through every box's edges, and each interval gets the fewest equal "
        "cells no longer than `size`. Grids that touch share the nodes that coincide.",
        [_TYPE, Option("size", POSITIVE, "the longest cell edge", required=True), _ELSET],
        data="add or cut, then the box's lower corner and its upper corner. Lines act in order",
        lines=(1, MANY),
        levels=MESH_LEVELS,
        example="*Grid, type=CPS4, size=2.5, elset=Beam\nadd, 0, 0, 400, 100\ncut, 197.5, 0, 202.5, 50",
    ),
    Keyword(
        "Mesh",
        "A mesh file that meshio reads, an .inp mesh, or a .geo or STEP file for Gmsh. "
        "Named groups become sets and surfaces.",
        [
            Option("input", FILE, "the file", required=True),
            _ELSET,
            Option("scale", POSITIVE, "multiplies the coordinates", 1.0),
            Option("size", POSITIVE, "for Gmsh: the largest element size, in the file's units"),
            Option("order", Integer(1, 2), "for Gmsh: linear or quadratic elements"),
        ],
        levels=MESH_LEVELS,
        example="*Mesh, input=panel.msh, elset=Panel",
    ),
    Keyword(
        "Nset",
        "A node set.",
        [
            Option("nset", LABEL, "its name", required=True),
            _where("nodes"),
            Option("elset", LABEL, "take the nodes of this element set"),
            *_SET_OPTIONS,
        ],
        data=_SET_DATA,
        levels=ANYWHERE,
        idle=["internal"],
        example='*Nset, nset=Top, where="y = 100 and 20 <= x <= 80"',
    ),
    Keyword(
        "Elset",
        "An element set.",
        [Option("elset", LABEL, "its name", required=True), _where("element centres"), *_SET_OPTIONS],
        data=_SET_DATA,
        levels=ANYWHERE,
        idle=["internal"],
    ),
    Keyword(
        "Surface",
        "Element faces for *Dsload, or faces or nodes for *Coupling.",
        [NAME, Option("type", _SURFACE_TYPES, "what it is made of", "element"), _where("boundary faces")],
        [
            Option("region", LABEL, "an element or element set; with type=node, a node or node set", required=True),
            Option("face", TEXT, "S1 to S6; without it, the faces on the boundary"),
        ],
        levels=ANYWHERE,
        idle=["internal", "trim", "property"],
        refused=[
            "combine",
            "crop",
            "fillet radius",
            "max ratio",
            "no offset",
            "no thick",
            "scale thick",
            "region type",
        ],
    ),
    Keyword(
        "Solid Section",
        "Gives elements their material.",
        [
            Option("elset", LABEL, "the elements", required=True),
            Option("material", LABEL, "their material", required=True),
            Option(
                "formulation",
                Choice(PLANE_STRAIN, PLANE_STRESS, AXISYMMETRIC),
                "overrides the element type; a 2D mesh file needs it",
            ),
            Option("offset", Number(0, 0), "accepted for CalculiX decks"),
        ],
        [Option("thickness", POSITIVE, "of plane strain and plane stress elements; others ignore the line", 1.0)],
        lines=(0, 1),
        levels=MESH_LEVELS,
        idle=["name", "controls", "orientation", "stack direction", "order"],
        refused=["composite", "nodal thickness", "ref node", "symmetric", "layup"],
    ),
    Keyword("Part", "Opens a mesh with its own ids and sets, to be placed by *Instance.", [NAME]),
    Keyword("End Part", "Closes *Part.", levels=[PART]),
    Keyword(
        "Assembly",
        "Opens the instances, and the sets and constraints across them.",
        [Option("name", LABEL, "its name")],
    ),
    Keyword("End Assembly", "Closes *Assembly.", levels=[ASSEMBLY]),
    Keyword(
        "Instance",
        "Places a part, or holds a mesh itself. Outside it, its sets, "
        "nodes and elements are INSTANCE.NAME and INSTANCE.ID.",
        [NAME, Option("part", LABEL, "the part")],
        data="a translation x, y, z; on a second line, two points of an axis and an angle in degrees, applied after it",
        lines=(0, 2),
        levels=[ASSEMBLY, MODEL],
        refused=["instance", "library"],
    ),
    Keyword("End Instance", "Closes *Instance.", levels=[INSTANCE]),
    Keyword(
        "Equation",
        "Linear constraints between degrees of freedom.",
        [DATA_FILE],
        data="the number of terms; then node or node set, degree of freedom, coefficient for each term. "
        "Sets are paired node by node, and a single node goes with every pair",
        levels=MESH_LEVELS,
        example="*Equation\n2\nTop, 2, 1.\nCorner, 2, -1.",
    ),
    Keyword(
        "Coupling",
        "Ties a surface to a reference point, which gains rotations. *Kinematic follows it.",
        [_REFERENCE, Option("surface", LABEL, "the surface", required=True)],
        levels=MESH_LEVELS,
        idle=["constraint name"],
        refused=["orientation", "influence radius", "cyclic symmetry"],
    ),
    Keyword(
        "Kinematic",
        "The surface of a *Coupling moves as a rigid body, in all directions or in those listed.",
        fields=[Option("first", COMPONENT, "degree of freedom", required=True), Option("last", COMPONENT)],
        parents=["Coupling"],
    ),
    Keyword(
        "Rigid Body",
        "A node set moves as a rigid body, as CalculiX and PrePoMax write it.",
        [
            Option("nset", LABEL, "the nodes", required=True),
            Option("ref node", LABEL, "the reference point; without it, supports and loads act on the set's nodes"),
            Option("rot node", LABEL, "in 3D, a node whose displacements stand for the rotations"),
        ],
        levels=MESH_LEVELS,
        refused=["elset", "analytical surface", "pin nset", "tie nset", "position", "density", "isothermal"],
    ),
    *(
        Keyword(name, "Accepted, with no effect.", levels=ANYWHERE, no_effect=True)
        for name in ("Preprint", "Section Controls", "Restart", "Physical Constants", "File Format")
    ),
    Keyword(
        "Orientation",
        "Accepted with a warning: results stay in global axes.",
        levels=ANYWHERE,
        no_effect=True,
        warning="materials are isotropic, and results are in global axes",
    ),
)
POINT_FIELDS = [Option(axis, REAL, default=0.0) for axis in "xyz"]
