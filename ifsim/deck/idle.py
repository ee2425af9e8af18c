"""Keywords of other programs that ifsim accepts, and that change nothing here."""

from ifsim.deck.language.schema import ANYWHERE, Keyword

_REQUESTS = (
    "Contact Output, Contact Print, Contact File, Energy Output, Energy Print, Energy File, Section Print, "
    "Section File, Integrated Output, Integrated Output Section, Incrementation Output, Modal Output, Modal Print, "
    "Modal File, Radiation Output, Radiation Print, Radiation File, Viewfactor Output, Element Matrix Output, "
    "Element Operator Output, Operator Output, Surface Output, File Output, Face Print, Torque Print, "
    "Contour Integral, Extreme Value, Extreme Element Value, Extreme Node Value, Tracer Particle, Filter, "
    "Diagnostics, Monitor, Print"
)
_WARNINGS = dict.fromkeys(_REQUESTS.split(", "), "ifsim does not write that output")
_WARNINGS |= dict.fromkeys(("Controls", "Solver Controls", "Constraint Controls"), "*Solver sets how ifsim iterates")
KEYWORDS = (
    *(
        Keyword(name, "Accepted, with no effect.", levels=ANYWHERE, no_effect=True)
        for name in ("Preprint", "Restart", "Physical Constants", "File Format")
    ),
    *(
        Keyword(name, "Accepted, with no effect: ifsim has no inertia.", levels=ANYWHERE, no_effect=True)
        for name in ("Fixed Mass Scaling", "Variable Mass Scaling", "Bulk Viscosity", "Rotary Inertia")
    ),
    Keyword(
        "Orientation",
        "Accepted with a warning: results stay in global axes.",
        levels=ANYWHERE,
        no_effect=True,
        warning="materials are isotropic, and results are in global axes",
    ),
    *(
        Keyword(name, "Accepted, with no effect.", parents=["Material"], no_effect=True)
        for name in ("Expansion", "Conductivity", "Specific Heat", "Damping", "User Output Variables")
    ),
    *(
        Keyword(name, "Accepted with a warning, and no effect.", levels=ANYWHERE, no_effect=True, warning=warning)
        for name, warning in _WARNINGS.items()
    ),
)
