"""*Frequency and *Buckle: steps that seek modes, and leave the body as it is."""

import math

from ifsim import limits
from ifsim.deck.language.kinds import REAL, AbaqusChoice, Integer, Number
from ifsim.deck.language.problems import Mistake, Problems
from ifsim.deck.language.schema import STEP, Block, Idle, Keyword, Option, named
from ifsim.model.steps import DefaultAmplitude, Eigenproblem, Incrementation, Load, Prescribed

PROCEDURES = ("Frequency", "Buckle")
AT_ONCE = Incrementation(1.0, 1.0, 1.0, 1.0, True, 0.1, None, None)
_OWN_SOLVER = "ifsim has its own eigensolver"
_COUNT = Option("modes", Integer(0, limits.MODES), "how many")
_TUNING = [Option(f"setting {number}", REAL, _OWN_SOLVER, inert=True) for number in range(1, 7)]
KEYWORDS = (
    Keyword(
        "Frequency",
        "The lowest natural frequencies and their modes, of the body as the last step left it: with its damage and, "
        "under nlgeom, the stiffness of its stresses. It takes no time, and its own *Boundary lines hold in it alone.",
        [
            Option(
                "normalization",
                AbaqusChoice("displacement", "mass"),
                "a mode's largest displacement is 1, or its mass",
                "displacement",
            )
        ],
        [
            _COUNT,
            Option("lowest", Number(low=0), "in cycles for each time; lower ones are left out"),
            Option("highest", Number(low=0), "likewise; with no number of modes, all up to it are found"),
            *_TUNING[:4],
        ],
        lines=(1, 1),
        levels=[STEP],
        idle=[
            Idle(_OWN_SOLVER, "eigensolver, solver, sim, storage, global, acoustic coupling, damping projection"),
            Idle("ifsim finds the natural modes alone", "residual modes", warns=True),
        ],
        refused=["property evaluation", "nset", "user boundaries", "cycmpc"],
        example="*Frequency\n6",
    ),
    Keyword(
        "Buckle",
        "The lowest positive factors at which this step's own loads and motions, on top of the state before, buckle "
        "the body; and their modes. It takes no time, and its loads and *Boundary lines hold in it alone.",
        fields=[_COUNT, *_TUNING],
        lines=(1, 1),
        levels=[STEP],
        idle=[Idle(_OWN_SOLVER, "eigensolver, solver")],
        example="*Buckle\n3",
    ),
)


def read_eigenproblem(
    step: Block, procedure: Block, prescribed: tuple[Prescribed, ...], loads: tuple[Load, ...], problems: Problems
) -> Eigenproblem:
    """With the supports that hold in it, and its own loads."""
    (count, lowest, highest, *_), line = procedure.row(), next(iter(procedure.data)).place
    for block in named(step.children, "Temperature", "Model Change", "Prestress"):
        raise Mistake(f"a *{procedure.name} step changes nothing; give *{block.name} in a step before it", block.place)
    if procedure.name == "Buckle":
        moved = any(each.value for each in prescribed if each.amplitude is not DefaultAmplitude.HOLD)
        if not (moved or any(load.magnitude for load in loads) or problems.failures):
            raise Mistake("*Buckle needs a load or a displacement in its own step, to scale", procedure.place)
        return Eigenproblem(count or 1, True, loads=loads, prescribed=prescribed)
    for block in named(step.children, "Cload", "Dload", "Dsload"):
        problems.warn(block.place, f"*{block.name} has no effect beside *Frequency; load the body in a step before")
    if not (count or highest):
        raise Mistake("*Frequency needs the number of modes, or the highest frequency", line)
    if highest and highest <= (lowest or 0):
        raise Mistake(f"the highest frequency, {highest:g}, is not above the lowest, {lowest:g}", line)
    by_mass = procedure["normalization"] == "mass"
    return Eigenproblem(count or limits.MODES, False, lowest or 0.0, highest or math.inf, by_mass, (), prescribed)
