"""*Dynamic."""

from dataclasses import replace

from ifsim.deck.language.idleness import warn_of_idle
from ifsim.deck.language.kinds import FLAG, AbaqusChoice, Number
from ifsim.deck.language.problems import Mistake, Problems
from ifsim.deck.language.schema import STEP, Block, Idle, Keyword, Option, named
from ifsim.deck.steps.static import DAMAGE_INCREMENT, TIMES, read_incrementation
from ifsim.model.steps import DefaultAmplitude, Incrementation, Integration, tidy

_IDLE = (
    "haftol, nohaf, half inc scale factor, impact, incrementation, singular mass, direct user control, "
    "element by element, fixed time incrementation, scale factor, improved dt method"
)
_FAITHFUL, _DISSIPATIVE = -0.05, -0.41421
_OF_HHT = ["alpha", "beta", "gamma"]
KEYWORDS = (
    Keyword(
        "Dynamic",
        "A step with inertia, by the implicit method of Hilber, Hughes and Taylor. Increments adapt unless `direct` is "
        "given. Loads with no amplitude come at once.",
        [
            Option(
                "explicit",
                FLAG,
                "solved as static if it is slow enough, and else implicitly. Only the period is read, and the "
                "viscosity "
                "of concrete is ignored. A displacement follows the changes of its amplitude, and with none its nodes "
                "are held",
                False,
            ),
            Option("direct", FLAG, "fixed increments", False),
            Option(
                "application",
                AbaqusChoice("transient fidelity", "moderate dissipation", "quasi-static"),
                "it sets the default of alpha. With quasi-static, loads are ramped, and the step is solved as static "
                "if "
                "it is slow enough, and else by backward Euler",
            ),
            Option("time integrator", AbaqusChoice("hht-tf", "hht-md", "bwe"), "it overrides that of application"),
            Option(
                "alpha",
                Number(-0.5, 0),
                f"the numerical damping: {_FAITHFUL}, or {_DISSIPATIVE} with contact or moderate dissipation; 0 is "
                "none",
            ),
            Option("beta", Number(1e-3, 1), "Newmark's; by default (1 - alpha)^2 / 4"),
            Option("gamma", Number(0.5, 1.5), "Newmark's; by default 1/2 - alpha"),
            Option("initial", FLAG, "with no, the step begins with the accelerations that the last one left", True),
            DAMAGE_INCREMENT,
        ],
        TIMES,
        lines=(0, 1),
        levels=[STEP],
        idle=[Idle("ifsim chooses the increments by its own estimate of their error", _IDLE, warns=True)],
        refused=["adiabatic", "subspace"],
        example="*Dynamic\n0.01, 10",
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
    if not dynamic["explicit"]:
        return read_incrementation(step, None), "implicit"
    for block, name in ((dynamic, "direct"), (step, "inc")):
        warn_of_idle(block, [name], "ifsim chooses the increments of an explicit step", problems)
    period = dynamic.row()[1] or 1.0
    first, largest = tidy(period / 100), tidy(period / 50)
    return Incrementation(
        first, period, 1e-7 * period, largest, False, dynamic["damage increment"], None, None
    ), "explicit"


def read_integration(dynamic: Block, contact: bool, problems: Problems) -> Integration:
    application = dynamic["application"] or ("moderate dissipation" if contact else "transient fidelity")
    usual = {"transient fidelity": "hht-tf", "moderate dissipation": "hht-md", "quasi-static": "bwe"}[application]
    method, slow = dynamic["time integrator"] or usual, dynamic["explicit"] or application == "quasi-static"
    euler = Integration(0.0, 1.0, 1.0, True, slow, dynamic["initial"])
    if method == "bwe":
        warn_of_idle(dynamic, _OF_HHT, "the step is integrated by backward Euler", problems)
        return euler
    alpha = dynamic.given.get("alpha", _FAITHFUL if method == "hht-tf" else _DISSIPATIVE)
    beta, gamma = dynamic.given.get("beta", (1 - alpha) ** 2 / 4), dynamic.given.get("gamma", 0.5 - alpha)
    if 2 * beta < gamma or gamma < 0.5 - alpha - 1e-9:
        raise Mistake(
            f"with alpha={alpha:g}, beta={beta:g} and gamma={gamma:g} the integration is not stable: gamma must be at "
            "least 1/2 - alpha, and beta at least half of gamma",
            dynamic.place,
        )
    return replace(euler, alpha=alpha, beta=beta, gamma=gamma, backward_euler=False)
