"""*Solver: how the increments are solved."""

from dataclasses import fields

from ifsim import limits
from ifsim.deck.language.kinds import LABEL, Choice, Integer, Number
from ifsim.deck.language.problems import Mistake
from ifsim.deck.language.schema import MODEL, STEP, Block, Keyword, Option, named
from ifsim.model.steps import Solver

_DEFAULT = Solver()
KEYWORDS = (
    Keyword(
        "Solver",
        "How increments are solved, in this step and the later ones. A parameter left out takes its default.",
        [
            Option("type", Choice("monolithic", "staggered", "ifenn"), "the solver", _DEFAULT.type),
            Option("newton", Choice("full", "modified"), "modified keeps only the secant stiffness", _DEFAULT.newton),
            Option(
                "tolerance",
                Number(low=1e-14, below=1),
                "of the relative correction and residual. If it is left out, adaptive increments of nonlocal damage "
                "or a phase field are solved only as closely as their own error deserves",
                _DEFAULT.tolerance,
            ),
            Option(
                "iterations", Integer(low=1, limit=limits.ITERATIONS), "the most in an increment", _DEFAULT.iterations
            ),
            Option(
                "linear",
                Choice("auto", "frontal", "pardiso", "cholmod", "superlu", "multigrid", "petsc"),
                "the linear solver; auto picks by size and dimension, and under mpiexec takes petsc",
                _DEFAULT.linear,
            ),
            Option(
                "preset",
                Choice("tuned", "paper"),
                "paper is the published algorithm, with no shortcut",
                _DEFAULT.preset,
            ),
            Option("network", LABEL, "ifenn: the *Network; may be left out if there is one or none"),
            Option(
                "start",
                Integer(low=1, word="auto"),
                "ifenn: the step's first network increment; auto is the onset of damage",
            ),
            Option(
                "guard", Number(above=0, word="none"), "ifenn: FEM takes over past this network_error", _DEFAULT.guard
            ),
            Option(
                "anchor",
                Choice("yes", "no"),
                "ifenn: the exact equation corrects the network in each increment. Default: yes; preset=paper: no",
            ),
            Option(
                "accuracy",
                Number(low=1e-8, high=0.1),
                "anchored ifenn: the largest estimated_error. Default: 3e-4, or 1e-3 for a coarse run's network on "
                "adaptive increments; less in proportion if tolerance is below 1e-6",
            ),
        ],
        levels=[MODEL, STEP],
    ),
)


def read_solver(blocks: list[Block], earlier: Solver) -> Solver:
    given = named(blocks, "Solver")
    if len(given) > 1:
        raise Mistake(f"*Solver is already given at {given[0].place}", given[1].place)
    if not given:
        return earlier
    values = {field.name: given[0][field.name] for field in fields(Solver) if field.name != "exact"}
    values["exact"] = "tolerance" in given[0].given
    solver = Solver(
        **values | {"anchor": values["anchor"] == "yes" if values["anchor"] else values["preset"] != "paper"}
    )
    if solver.linear == "multigrid" and solver.preset == "paper":
        raise Mistake(
            "preset=paper solves directly in each iteration, so it cannot use linear=multigrid", given[0].place
        )
    return solver
