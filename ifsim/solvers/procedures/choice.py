"""Which procedure solves a step."""

from ifsim.solvers.equilibrium.stepper import Stepper
from ifsim.solvers.procedures.arc_length import ArcLength
from ifsim.solvers.procedures.dynamic.procedure import Dynamic
from ifsim.solvers.procedures.dynamic.slowness import has_inertia
from ifsim.solvers.procedures.eigenvalue import Eigenvalue
from ifsim.solvers.procedures.nonsmooth.increments import NonsmoothRiks, NonsmoothStatic, NonsmoothTimed
from ifsim.solvers.procedures.procedure import Procedure
from ifsim.solvers.procedures.riks import Riks
from ifsim.solvers.procedures.static import AdaptiveStatic, FixedStatic


def procedure_of(stepper: Stepper) -> Procedure:
    plan, smooth = stepper.step.incrementation, (model := stepper.system.domain.model).smooth
    if stepper.step.eigenproblem:
        return Eigenvalue(stepper)
    if stepper.step.integration and has_inertia(stepper):
        return Dynamic(stepper)
    if plan.path is not None and model.large_rotation and smooth and not any(each.cracks for each in model.materials):
        return ArcLength(stepper)
    if plan.path is not None:
        return (Riks if smooth else NonsmoothRiks)(stepper)
    if not smooth:
        return (NonsmoothTimed if stepper.loading.has_ambient else NonsmoothStatic)(stepper)
    return (FixedStatic if plan.direct else AdaptiveStatic)(stepper)
