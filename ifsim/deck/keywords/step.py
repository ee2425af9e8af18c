"""Keywords of a step."""

from ifsim import limits
from ifsim.deck.keywords.mesh import DATA_FILE, NAME
from ifsim.deck.kinds import COMPONENT, FLAG, LABEL, POSITIVE, REAL, TEXT, Choice, Integer, Number
from ifsim.deck.schema import ANYWHERE, MANY, MODEL, STEP, Keyword, Option
from ifsim.model.steps import Solver

_HISTORY = (
    Option("op", Choice("mod", "new"), "new removes all that earlier steps gave with this keyword", "mod"),
    Option("amplitude", LABEL, "multiplies the values; without it they are ramped over the step"),
)
_REFUSED = ("user", "load case", "time delay", "submodel", "sector", "orientation", "real", "imaginary")
_NODES = Option("nodes", LABEL, "a node or node set", required=True)
_MAGNITUDE = Option("magnitude", REAL, default=0.0)
_DIRECTION = [Option(axis, REAL, "the direction, where the type has one", 0.0) for axis in "xyz"]
_FREQUENCY = Integer(low=0, limit=2**31)
_DEFAULT = Solver()
NODE_REQUESTS = ("Node Output", "Node Print", "Node File")
ELEMENT_REQUESTS = ("Element Output", "El Print", "El File")
IDLE_REQUESTS = ("Contact Output", "Contact Print", "Contact File", "Energy Output", "Energy Print", "Monitor", "Print")


def _request(name: str) -> Keyword:
    return Keyword(
        name,
        "An output request. All fields are always written; a variable that ifsim lacks gets a warning.",
        [
            Option("nset", LABEL, "adds the set's reactions and displacements to history.csv"),
            Option("elset", LABEL, "must exist; no other effect"),
            Option("frequency", _FREQUENCY, "as on *Output" if name.endswith("File") else "no effect"),
        ],
        data="variables: U, RF, S, E, MISES, SDEG or DAMAGE, NONLOCAL_STRAIN, EQUIVALENT_STRAIN",
        levels=[STEP],
        idle=[
            "directions",
            "position",
            "variable",
            "totals",
            "summary",
            "global",
            "output",
            "exterior",
            "last iterations",
            "contact elements",
            "section forces",
            "output all",
        ],
    )


KEYWORDS = (
    Keyword(
        "Amplitude",
        "A factor that varies in time, constant outside its points.",
        [
            NAME,
            Option("definition", Choice("tabular", "smooth step"), "how it goes between points", "tabular"),
            Option("time", Choice("step time", "total time"), "the clock that it follows", "step time"),
            Option("value", Choice("relative"), "accepted for exported decks"),
            Option("shiftx", REAL, "added to the times", 0.0),
            Option("shifty", REAL, "added to the values", 0.0),
            DATA_FILE,
        ],
        data="pairs of time and value, in rising time",
        lines=(1, MANY),
        levels=ANYWHERE,
        idle=["smooth"],
        refused=["user"],
    ),
    Keyword(
        "Step",
        "Opens a step. Conditions and loads are totals, and stay until replaced.",
        [
            Option("name", LABEL, "its name"),
            Option("inc", Integer(low=1), "the most increments; no cap without it"),
            Option("nlgeom", FLAG, "gets a warning: ifsim is small strain", False),
            Option("amplitude", Choice("ramp", "step"), "how loads with no amplitude are applied", "ramp"),
        ],
        data="a line of free text",
        idle=["unsymm", "extrapolation", "convert sdi", "solver", "incf"],
        refused=["perturbation"],
    ),
    Keyword("End Step", "Closes *Step.", levels=[STEP]),
    Keyword(
        "Static",
        "A quasi-static procedure. Increments adapt unless `direct` is given.",
        [
            Option("direct", FLAG, "fixed increments", False),
            Option("riks", FLAG, "follow the path through peak and snap-back; loads scale with a load factor", False),
            Option("damage increment", Number(1e-5, 1), "the most that damage may grow in an adaptive increment", 0.1),
            Option("stop load", Number(low=0, below=1), "riks ends at this fraction of the peak load", 0.05),
        ],
        [
            Option("first increment", POSITIVE, "default: the period"),
            Option("period", POSITIVE, "the step's time", 1.0),
            Option("smallest increment", Number(low=0), "default: 1e-7 of the period"),
            Option("largest increment", Number(low=0), "default: the period"),
            Option("largest load factor", Number(low=0), "riks: ends the step"),
            Option("node", LABEL, "riks: a node whose displacement ends the step"),
            Option("degree of freedom", COMPONENT, "riks: of that node"),
            Option("displacement", REAL, "riks: the value that ends the step"),
        ],
        lines=(0, 1),
        levels=[STEP],
        idle=["solver", "long term"],
        refused=["stabilize", "time reset", "total time at start", "adiabatic", "fully plastic"],
        example="*Static, direct\n0.005, 0.8",
    ),
    Keyword(
        "Boundary",
        "Prescribes displacements. Before the first step, it holds from the start.",
        [
            *_HISTORY,
            Option("fixed", FLAG, "hold them where the last step left them", False),
            Option("type", Choice("displacement"), "accepted for exported decks"),
        ],
        [
            _NODES,
            Option(
                "first", TEXT, "degree of freedom, or ENCASTRE, PINNED, XSYMM, YSYMM, ZSYMM, XASYMM ...", required=True
            ),
            Option("last", Integer(0, 30), "degree of freedom; default: the first"),
            Option("value", REAL, default=0.0),
        ],
        levels=[MODEL, STEP],
        idle=["name"],
        refused=_REFUSED,
        example="*Boundary\nBottom, 1, 2\nTop, 2, 2, 0.008",
    ),
    Keyword(
        "Cload",
        "A force on each node of a set, or a moment on a reference point. In axisymmetry, the total around the ring.",
        _HISTORY,
        [_NODES, Option("degree of freedom", COMPONENT, required=True), _MAGNITUDE],
        levels=[STEP],
        idle=["name", "follower"],
        refused=_REFUSED,
    ),
    Keyword(
        "Dload",
        "A load on elements.",
        _HISTORY,
        [
            Option("elements", LABEL, "an element or element set; empty for all"),
            Option(
                "type", LABEL, "P1 to P6, TRVEC1 to TRVEC6, TRSHR1 to TRSHR6, GRAV, BX, BY, BZ or BR", required=True
            ),
            _MAGNITUDE,
            *_DIRECTION,
        ],
        levels=[STEP],
        idle=["name", "follower", "constant resultant"],
        refused=_REFUSED,
        example="*Dload\nBeam, GRAV, 9810, 0, -1, 0",
    ),
    Keyword(
        "Dsload",
        "A load on a surface. A positive pressure pushes into the solid.",
        _HISTORY,
        [
            Option("surface", LABEL, required=True),
            Option("type", LABEL, "P (pressure), TRVEC (traction) or TRSHR (shear traction)", required=True),
            _MAGNITUDE,
            *_DIRECTION,
        ],
        levels=[STEP],
        idle=["name", "follower", "constant resultant"],
        refused=_REFUSED,
    ),
    Keyword(
        "Solver",
        "How increments are solved, in this step and the later ones. A parameter left out takes its default.",
        [
            Option("type", Choice("monolithic", "staggered", "ifenn"), "the solver", _DEFAULT.type),
            Option("newton", Choice("full", "modified"), "modified keeps only the secant stiffness", _DEFAULT.newton),
            Option(
                "tolerance", Number(low=1e-14, below=1), "of the relative correction and residual", _DEFAULT.tolerance
            ),
            Option(
                "iterations", Integer(low=1, limit=limits.ITERATIONS), "the most in an increment", _DEFAULT.iterations
            ),
            Option(
                "linear",
                Choice("auto", "pardiso", "cholmod", "superlu", "multigrid"),
                "the linear solver; auto picks by size and dimension",
                _DEFAULT.linear,
            ),
            Option(
                "preset",
                Choice("tuned", "paper"),
                "paper is the published algorithm, with no shortcut",
                _DEFAULT.preset,
            ),
            Option("network", LABEL, "ifenn: the *Network; may be left out if there is only one"),
            Option(
                "start",
                Integer(low=1, word="auto"),
                "ifenn: the step's first network increment; auto is the onset of damage",
            ),
            Option(
                "guard", Number(above=0, word="none"), "ifenn: FEM takes over past this network_error", _DEFAULT.guard
            ),
        ],
        levels=[MODEL, STEP],
    ),
    Keyword(
        "Output",
        "When frames are written, in this step and the later ones. Default: about 50 a step, "
        "and always the last increment.",
        [
            Option("field", FLAG, "the request is for frames", False),
            Option("history", FLAG, "no effect: history.csv has every increment", False),
            Option("frequency", _FREQUENCY, "every so many increments; 0 for the last only"),
            Option(
                "number interval", Integer(low=1, limit=limits.INCREMENTS), "at this many equal intervals of the step"
            ),
            Option("time interval", POSITIVE, "at multiples of this step time"),
            Option("time marks", FLAG, "adaptive increments land on those times", True),
        ],
        levels=[MODEL, STEP],
        idle=["variable", "op", "name", "output", "sensitivity"],
        refused=["time points"],
    ),
    *(_request(name) for name in (*NODE_REQUESTS, *ELEMENT_REQUESTS)),
    *(
        Keyword(name, "Accepted with a warning, and no effect.", levels=[STEP], no_effect=True)
        for name in (*IDLE_REQUESTS, "Controls")
    ),
)
