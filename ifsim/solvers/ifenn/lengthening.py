"""How much longer than FEM's the increments of a pretrained network may be."""

import math

import numpy as np

from ifsim.fem.change import dissipated
from ifsim.materials.quantities import NONLOCAL_STRAIN, PHASE_FIELD
from ifsim.solvers.controls.increment_size import CUT_BACK, TooLong, excess_of, growth_for
from ifsim.solvers.equilibrium.predictor import Converged, smooth_past
from ifsim.solvers.equilibrium.stepper import Stepper
from ifsim.solvers.ifenn.estimate import whole_work
from ifsim.solvers.progress import Solution

# Of the peak: by how much the chord of an increment should miss the curve, and by how much it may.
_CHORD, _WORST_CHORD = 2.5e-3, 5e-3
# Where the increments stop growing: the share of their motion that the repeats correct, and the network's error.
_CORRECTED, _NETWORK_ERROR = 0.1, 0.15
# Over what `damage increment` allows.
_SHORTEST = 0.4
# A point that loads and then unloads within an increment misses some damage. A phase field's band narrows all along.
_LONGEST = {NONLOCAL_STRAIN: 6.0, PHASE_FIELD: 3.0}


def may_lengthen(stepper: Stepper) -> bool:
    """Not where the deck says how closely it is to be solved, or where a material with no field can change."""
    materials = (region.material for region in stepper.system.domain.regions)
    left_open = stepper.step.incrementation.may_lengthen and not stepper.solver.exact
    return left_open and all(material.has_field or not material.process for material in materials)


def lengthening(stepper: Stepper, solution: Solution) -> float:
    """Raises TooLong if the increment cuts a corner of the curve."""
    progress, limit = stepper.progress, stepper.step.incrementation.damage_increment
    excess, growth = excess_of(stepper.state, solution.state, progress.energies.scale, limit)
    if not (growth and (past := smooth_past(stepper.past, stepper.loading, solution.time))):
        return 1.0
    if (chord := _chord_error(stepper, past, solution)) > _WORST_CHORD and excess > _SHORTEST:
        progress.discarded_iterations += len(solution.residuals)
        factor = max(growth_for(math.sqrt(chord / _CHORD)), CUT_BACK)
        raise TooLong(factor, "the curve bends within the increment", solution)
    corrected = sum(correction for correction, _ in solution.residuals[1:])
    missed = max((corrected / _CORRECTED) ** 2, (solution.network_error or 0.0) / _NETWORK_ERROR)
    # Both grow as the square of the increment.
    by_curve, by_network = (excess / math.sqrt(max(error, 1e-12)) for error in (chord / _CHORD, missed))
    equation = stepper.system.domain.field
    assert equation is not None
    return min(max(by_curve, _SHORTEST), max(by_network, 1.0), _LONGEST[equation.quantity])


def _chord_error(stepper: Stepper, past: list[Converged], solution: Solution) -> float:
    """Over the peak: P'' du^2 / 8, where the dissipation D gives P'' = -2 D'' / u."""
    earlier, length = np.diff([past[-2].time, past[-1].time, solution.time])
    before, now = (
        (past[-1].dissipation - past[-2].dissipation) / earlier,
        dissipated(stepper.state, solution.state) / length,
    )
    return float(abs(now - before) / (earlier + length) * length**2 / (2 * whole_work(stepper, solution.state)))
