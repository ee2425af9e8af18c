"""Whether an increment has ended on a stable branch. On an unstable one the residual is just as small.

The softest mode changes little from one increment to the next, so a few Arnoldi steps from the last one follow it.
"""

from dataclasses import dataclass, field

import numpy as np

from ifsim.arrays import Array
from ifsim.fem.assembly import total
from ifsim.fem.change import changes, dissipated
from ifsim.fem.state import NOTHING, State
from ifsim.linalg.vectors import norm
from ifsim.machine.processes import assembled
from ifsim.solvers.equilibrium.bifurcation import softest_mode
from ifsim.solvers.equilibrium.problems import LoadControl, Trial
from ifsim.solvers.equilibrium.stepper import Stepper
from ifsim.solvers.ifenn.estimate import whole_work

_STEPS = 4
# Of the secant stiffness: below it, a mode that has lost half of its own is looked at closely.
_SOFT = 0.025
# Of the last mode: how much of a new disturbance is added to it.
_FRESH = 0.3
# Its waves, and their wavenumbers over the size of the zone where damage grows.
_WAVES, _WAVENUMBER = 6, 1.5
# Of the peak load times the displacement: what may be dissipated between two checks.
_UNCHECKED = 0.015


@dataclass
class Stability:
    """The softest mode sets this `force` free, on the free dofs. It was stable at the dissipation `checked`.

    Its `stiffness` is over the secant one.
    """

    force: Array = field(default_factory=lambda: NOTHING)
    checked: float = 0.0
    stiffness: float = 1.0

    def holds(self, stepper: Stepper, problem: LoadControl, trial: Trial) -> bool:
        progress = stepper.progress
        dissipation = progress.energies.dissipation + dissipated(stepper.state, trial.state)
        if not trial.nonlinear or 0 <= dissipation - self.checked < _UNCHECKED * whole_work(stepper, trial.state):
            return True
        random = np.random.default_rng(progress.increments)
        drive = problem.restricted(_disturbance(stepper.state, trial.state, random))
        drive *= _FRESH / max(norm(drive), 1e-300)
        drive, steps = (drive + self.force, _STEPS) if len(self.force) else (drive, 2 * _STEPS)
        operators = problem.secant(trial), problem.condensed_tangent(trial), problem.secant_preconditioner(trial, 1e-2)
        stiffness, _, force = softest_mode(*operators, drive, steps)
        # Near zero a few steps cannot tell the sign: they fall short or, the tangent being unsymmetric, overshoot.
        if stiffness < min(max(self.stiffness, 0.0) / 2, _SOFT):
            stiffness, _, force = softest_mode(*operators, force, 4 * _STEPS)
        self.force = force / norm(force) if force.any() else NOTHING
        self.stiffness, self.checked = stiffness, dissipation if stiffness > 0 else 0.0
        return stiffness > 0


def _disturbance(before: State, after: State, random: np.random.Generator) -> Array:
    """The forces that the increment's damage sets free, each times a smooth random function of its place.

    The modes that become unstable first have the longest waves: one part of a crack gains as another falls behind.
    """
    domain, growth = after.domain, np.zeros(after.domain.point_count)
    for region, old, new in changes(before, after):
        growth[region.points] = region.material.soundness(old) - region.material.soundness(new)
    points = np.flatnonzero(growth > 0)
    sizes, positions = domain.whole.collected(points, growth[points], domain.positions[points])
    if len(sizes) > 1:
        shares = sizes / sizes.sum()
        centre = shares @ positions
        places = (domain.positions[points] - centre) / np.sqrt(shares @ ((positions - centre) ** 2).sum(axis=1))
        phases = places @ random.normal(0, _WAVENUMBER, (places.shape[1], _WAVES)) + random.uniform(
            0, 2 * np.pi, _WAVES
        )
        growth[points] *= np.cos(phases).sum(axis=1)
    return assembled(total(r.elastic_forces(growth[r.points], new.weakened_strain, domain.size) for r, new in after))
