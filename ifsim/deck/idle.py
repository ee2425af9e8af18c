"""Keywords of other programs that ifsim accepts, and that change nothing here."""

from ifsim.deck.language.schema import ANYWHERE, IN_DYNAMICS, Idle, Keyword

_REQUESTS = (
    "Contact Output, Contact Print, Contact File, Energy Output, Energy Print, Energy File, "
    "Incrementation Output, Modal Output, Modal Print, "
    "Modal File, Radiation Output, Radiation Print, Radiation File, Viewfactor Output, Element Matrix Output, "
    "Element Operator Output, Operator Output, Surface Output, File Output, Face Print, Torque Print, "
    "Contour Integral, Extreme Value, Extreme Element Value, Extreme Node Value, Tracer Particle, Filter, "
    "Diagnostics, Monitor, Print"
)
_NO_OUTPUT = Idle("ifsim does not write that output", warns=True)
_NO_HEAT = Idle("ifsim takes the temperatures that the deck gives, and conducts no heat")


def _anywhere(names: str, why: Idle, *idle: Idle) -> list[Keyword]:
    return [Keyword(name, why.summary, levels=ANYWHERE, no_effect=why, idle=idle) for name in names.split(", ")]


def _in_material(names: str, why: Idle) -> list[Keyword]:
    return [Keyword(name, why.summary, parents=["Material"], no_effect=why) for name in names.split(", ")]


KEYWORDS = (
    *_anywhere("Preprint, File Format", Idle("it concerns Abaqus's own files")),
    *_anywhere("Physical Constants", Idle("they serve heat and fluids only")),
    *_anywhere(
        "Restart",
        Idle("ifsim writes its own checkpoints"),
        Idle("the analysis starts from rest; --resume goes on from a checkpoint", "read", warns=True),
    ),
    *_anywhere(
        "Fixed Mass Scaling, Variable Mass Scaling, Bulk Viscosity",
        Idle("ifsim integrates implicitly, with the true mass", warns=IN_DYNAMICS),
    ),
    *_anywhere("Orientation", Idle("materials are isotropic, and results are in global axes", warns=True)),
    *_in_material("Conductivity, Specific Heat", _NO_HEAT),
    *_in_material("User Output Variables", _NO_OUTPUT),
    *_anywhere(_REQUESTS, _NO_OUTPUT),
    *_anywhere(
        "Controls, Solver Controls, Constraint Controls, Contact Controls",
        Idle("*Solver sets how ifsim iterates", warns=True),
    ),
)
