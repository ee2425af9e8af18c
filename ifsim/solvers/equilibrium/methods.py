"""The iteration that each setting of *Solver stands for."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from ifsim.model.steps import Solver
from ifsim.solvers.equilibrium import published
from ifsim.solvers.equilibrium.problems import LoadControl, Trial
from ifsim.solvers.iterations.convergence import Convergence, PublishedConvergence
from ifsim.solvers.iterations.fixed_point import anderson
from ifsim.solvers.iterations.newton import newton

Iteration = Callable[[LoadControl, Trial, Convergence], Trial]
# Iterations without progress after which an attempt is given up, where there is something else to try.
_NEWTON_PATIENCE, _SECANT_PATIENCE = 6, 40


class Method(NamedTuple):
    """`name` is that in history.csv. One `as_published` has no predictor, no shortcut and no bifurcation check."""

    name: str
    iteration: Iteration
    patience: int
    convergence: type[Convergence] = Convergence
    as_published: bool = False


NEWTON = Method("monolithic", newton, _NEWTON_PATIENCE)


def method_of(solver: Solver, network: bool = False) -> Method:
    """Of the increments that a `network` takes part in, or of the others. I-FENN leaves those to Newton's method."""
    staggered, aside = solver.type == "staggered", solver.type == "ifenn" and not network
    name, secant = "monolithic" if aside else solver.type, staggered or (solver.newton == "modified" and not aside)
    patience = _SECANT_PATIENCE if secant else _NEWTON_PATIENCE
    if solver.preset == "tuned":
        return Method(name, anderson if secant else newton, patience)
    iteration = published.staggered if staggered else partial(published.newton, secant=secant)
    return Method(name, iteration, patience, PublishedConvergence, as_published=True)
