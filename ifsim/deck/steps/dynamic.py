"""*Dynamic, which ifsim solves as a static step."""

from ifsim.deck.language.idleness import warn_of_idle
from ifsim.deck.language.kinds import FLAG, AbaqusChoice
from ifsim.deck.language.problems import Problems
from ifsim.deck.language.schema import STEP, Block, Idle, Keyword, Option, named
from ifsim.deck.steps.static import DAMAGE_INCREMENT, TIMES, read_incrementation
from ifsim.model.steps import DefaultAmplitude, Incrementation, tidy

_IDLE = (
    "alpha, beta, gamma, initial, haftol, nohaf, half inc scale factor, impact, incrementation, time integrator, "
    "singular mass, direct user control, element by element, fixed time incrementation, scale factor, "
    "improved dt method"
)
KEYWORDS = (
    Keyword(
        "Dynamic",
        "Solved as *Static, with a warning. Another says so if inertia would have mattered. Loads with no amplitude "
        "come at once.",
        [
            Option(
                "explicit",
                FLAG,
                "only the period is read, and the viscosity of concrete is ignored. A displacement follows the changes "
                "of its amplitude, and with none its nodes are held",
                False,
            ),
            Option("direct", FLAG, "fixed increments", False),
            Option(
                "application",
                AbaqusChoice("transient fidelity", "moderate dissipation", "quasi-static"),
                "with quasi-static, loads are ramped",
            ),
            DAMAGE_INCREMENT,
        ],
        TIMES,
        lines=(0, 1),
        levels=[STEP],
        idle=[Idle("ifsim integrates no motion in time", _IDLE, warns=True)],
        refused=["adiabatic", "subspace"],
        example="*Dynamic, explicit\n, 1.",
    ),
)


def default_amplitude(step: Block) -> DefaultAmplitude:
    """Of a step's loads that have no amplitude."""
    sudden = any(block.given.get("application") != "quasi-static" for block in named(step.children, "Dynamic"))
    sudden |= bool(named(step.children, "Visco", "Geostatic"))
    return (
        DefaultAmplitude.SUDDEN
        if step.given.get("amplitude", "step" if sudden else "ramp") == "step"
        else DefaultAmplitude.RAMP
    )


def read_dynamic(step: Block, dynamic: Block, problems: Problems) -> tuple[Incrementation, str]:
    """The increments, and the kind of step."""
    loads = named(step.children, "Cload", "Dload", "Dsload")
    sudden = default_amplitude(step) is DefaultAmplitude.SUDDEN and any(
        "amplitude" not in block.given for block in loads
    )
    problems.warn(
        dynamic.place,
        "*Dynamic is solved as a static step, with no inertia"
        + "; its loads come at once, and would really make the body swing past that solution" * sudden,
    )
    if not dynamic["explicit"]:
        return read_incrementation(step, None), "implicit"
    for block, name in ((dynamic, "direct"), (step, "inc")):
        warn_of_idle(block, [name], "ifsim chooses the increments of an explicit step", problems)
    period = dynamic.row()[1] or 1.0
    first, largest = tidy(period / 100), tidy(period / 50)
    return Incrementation(
        first, period, 1e-7 * period, largest, False, dynamic["damage increment"], None, None
    ), "explicit"
