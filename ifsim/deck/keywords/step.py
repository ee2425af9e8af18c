"""Keywords of a step."""

from dataclasses import replace

from ifsim import limits
from ifsim.deck.keywords.mesh import DATA_FILE, NAME
from ifsim.deck.kinds import COMPONENT, FLAG, LABEL, POSITIVE, REAL, TEXT, AbaqusChoice, Choice, Integer, Number
from ifsim.deck.schema import ANYWHERE, MANY, MODEL, STEP, Keyword, Option
from ifsim.model.steps import Solver

_HISTORY = (
    Option("op", AbaqusChoice("mod", "new"), "new removes all that earlier steps gave with this keyword", "mod"),
    Option("amplitude", LABEL, "multiplies the values; without it they are ramped over the step"),
)
_REFUSED = ["user", "load case", "time delay", "submodel", "sector", "orientation", "real", "imaginary", "step", "inc"]
_REFUSED += ["scale", "timescale", "base name", "region type", "cyclic mode", "ref node", "data set", "mass flow"]
_DEFINITIONS = AbaqusChoice(
    "tabular",
    "smooth step",
    lacking="equally spaced, periodic, modulated, decay, solution dependent, bubble, user, actuator",
)
_CLOCK = AbaqusChoice("step time", "total time")
_TIME_POINTS = Option("time points", LABEL, "at the times of this *Time Points")
_NODES = Option("nodes", LABEL, "a node or node set", required=True)
_MAGNITUDE = Option("magnitude", REAL, default=0.0)
_DIRECTION = [Option(axis, REAL, "the direction, where the type has one", 0.0) for axis in "xyz"]
_FREQUENCY = Integer(low=0)
_DEFAULT = Solver()
NODE_REQUESTS = ("Node Output", "Node Print", "Node File")
ELEMENT_REQUESTS = ("Element Output", "El Print", "El File")
_IDLE_REQUESTS = (
    "Contact Output, Contact Print, Contact File, Energy Output, Energy Print, Energy File, Section Print, "
    "Section File, Integrated Output, Integrated Output Section, Incrementation Output, Modal Output, Modal Print, "
    "Modal File, Radiation Output, Radiation Print, Radiation File, Viewfactor Output, Element Matrix Output, "
    "Element Operator Output, Operator Output, Surface Output, File Output, Face Print, Torque Print, "
    "Contour Integral, Extreme Value, Extreme Element Value, Extreme Node Value, Tracer Particle, Filter, "
    "Diagnostics, Monitor, Print"
)
_IDLE = dict.fromkeys(_IDLE_REQUESTS.split(", "), "ifsim does not write that output")
_IDLE |= dict.fromkeys(("Controls", "Solver Controls", "Constraint Controls"), "*Solver sets how ifsim iterates")


def _request(name: str) -> Keyword:
    return Keyword(
        name,
        "An output request. All fields are always written; a variable that ifsim lacks gets a warning.",
        [
            Option("nset", LABEL, "adds the set's reactions and displacements to history.csv"),
            Option("elset", LABEL, "must exist; no other effect"),
            Option("frequency", _FREQUENCY, "as on *Output" if name.endswith("File") else "no effect"),
            replace(_TIME_POINTS, help="as on *Output" if name.endswith("File") else "no effect"),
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
            "frequencyf",
            "mode",
            "last mode",
            "rebar",
            "tracer set",
            "allsectionpts",
            "op",
            "name",
        ],
    )


KEYWORDS = (
    Keyword(
        "Amplitude",
        "A factor that varies in time, constant outside its points.",
        [
            NAME,
            Option("definition", _DEFINITIONS, "how it goes between points", "tabular"),
            Option("time", _CLOCK, "the clock that it follows", "step time"),
            Option("value", AbaqusChoice("relative", lacking="absolute"), "accepted for exported decks"),
            Option("shiftx", REAL, "added to the times", 0.0),
            Option("shifty", REAL, "added to the values", 0.0),
            DATA_FILE,
        ],
        data="pairs of time and value, in rising time",
        lines=(1, MANY),
        levels=ANYWHERE,
        idle=["smooth"],
        refused=["user", "scalex", "scaley", "fixed interval", "begin", "properties", "variables"],
    ),
    Keyword(
        "Time Points",
        "Times at which *Output writes frames.",
        [
            NAME,
            Option("generate", FLAG, "data lines are: first, last, interval", False),
            Option("time", _CLOCK, "the clock that they follow", "step time"),
            DATA_FILE,
        ],
        data="times",
        lines=(1, MANY),
        levels=ANYWHERE,
    ),
    Keyword(
        "Step",
        "Opens a step. Conditions and loads are totals, and stay until replaced.",
        [
            Option("name", LABEL, "its name"),
            Option("inc", Integer(low=1), "the most increments; no cap without it"),
            Option("nlgeom", FLAG, "gets a warning: ifsim is small strain", False),
            Option("amplitude", AbaqusChoice("ramp", "step"), "how loads with no amplitude are applied", "ramp"),
        ],
        data="a line of free text",
        idle=["unsymm", "extrapolation", "convert sdi", "solver", "incf"],
        refused=["perturbation", "dsa", "sensitivity", "thermal network", "turbulence model", "shock smoothing"],
    ),
    Keyword("End Step", "Closes *Step.", levels=[STEP]),
    Keyword(
        "Static",
        "A quasi-static procedure. Increments adapt unless `direct` is given. In the data, 0 asks for the default.",
        [
            Option("direct", FLAG, "fixed increments", False),
            Option("riks", FLAG, "follow the path through peak and snap-back; loads scale with a load factor", False),
            Option("damage increment", Number(1e-5, 1), "the most that damage may grow in an adaptive increment", 0.1),
            Option("stop load", Number(low=0, below=1), "riks ends at this fraction of the peak load", 0.05),
        ],
        [
            Option("first increment", Number(low=0), "default: the period"),
            Option("period", Number(low=0), "the step's time", 1.0),
            Option("smallest increment", Number(low=0), "default: 1e-7 of the period"),
            Option("largest increment", Number(low=0), "default: the period"),
            Option("largest load factor", Number(low=0), "riks: ends the step"),
            Option("node", LABEL, "riks: a node whose displacement ends the step"),
            Option("degree of freedom", Integer(0, 6), "riks: of that node"),
            Option("displacement", REAL, "riks: the value that ends the step"),
        ],
        lines=(0, 1),
        levels=[STEP],
        idle=["solver", "long term"],
        refused=[
            "stabilize",
            "time reset",
            "total time at start",
            "adiabatic",
            "fully plastic",
            "factor",
            "allsdtol",
            "continue",
        ],
        example="*Static, direct\n0.005, 0.8",
    ),
    Keyword(
        "Boundary",
        "Prescribes displacements or velocities. Before the first step, it holds from the start.",
        [
            *_HISTORY,
            Option("fixed", FLAG, "hold them where the last step left them", False),
            Option(
                "type",
                AbaqusChoice("displacement", "velocity", lacking="acceleration"),
                "a velocity moves the nodes on from where they stand, also in later steps",
                "displacement",
            ),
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
                "number interval", Integer(low=0, limit=limits.INCREMENTS), "at this many equal intervals of the step"
            ),
            Option("time interval", POSITIVE, "at multiples of this step time"),
            _TIME_POINTS,
            Option("time marks", FLAG, "adaptive increments land on those times", True),
        ],
        levels=[MODEL, STEP],
        idle=[
            "variable",
            "op",
            "name",
            "output",
            "sensitivity",
            "filter",
            "sensor",
            "mode list",
            "diagnostics",
            "crush",
        ],
    ),
    *(_request(name) for name in (*NODE_REQUESTS, *ELEMENT_REQUESTS)),
    *(
        Keyword(name, "Accepted with a warning, and no effect.", levels=ANYWHERE, no_effect=True, warning=warning)
        for name, warning in _IDLE.items()
    ),
)
