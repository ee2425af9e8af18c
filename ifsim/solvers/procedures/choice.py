"""Which procedure solves a step."""

from ifsim.solvers.equilibrium.stepper import Stepper
from ifsim.solvers.procedures.nonsmooth.increments import NonsmoothRiks, NonsmoothStatic, NonsmoothTimed
from ifsim.solvers.procedures.procedure import Procedure
from ifsim.solvers.procedures.riks import Riks
from ifsim.solvers.procedures.static import AdaptiveStatic, FixedStatic


def procedure_of(stepper: Stepper) -> Procedure:
    plan, smooth = stepper.step.incrementation, stepper.system.domain.model.smooth
    if plan.path is not None:
        return (Riks if smooth else NonsmoothRiks)(stepper)
    if not smooth:
        return (NonsmoothTimed if stepper.loading.has_ambient else NonsmoothStatic)(stepper)
    return (FixedStatic if plan.direct else AdaptiveStatic)(stepper)
