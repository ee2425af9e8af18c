"""The energies that are no part of a static solution: of hourglass control, of damping, and of the motion."""

import numpy as np

from ifsim.arrays import Array
from ifsim.fem.domain import Domain
from ifsim.model.steps import Step
from ifsim.solvers.progress import Progress

_TOLERATED = 0.05


def masses(domain: Domain) -> Array:
    """Of each node."""
    found = domain.lumped(lambda region: region.material.density or 0.0)
    for node, mass in domain.model.masses:
        found[node] += mass
    return found


def kinetic_energy(domain: Domain, change: Array, duration: float) -> float:
    return float(masses(domain) @ (domain.by_node(change) ** 2).sum(axis=1)) / (2 * duration**2)


def adapt_damping(progress: Progress, step: Step, spent: float, work: float) -> None:
    """Lower the factor where an increment of this `work` has `spent` too much on damping, and so has the analysis."""
    tolerance = step.stabilization.tolerance if step.stabilization else 0.0
    if tolerance and spent > tolerance * abs(work) and progress.damping_energy > tolerance * progress.largest_work / 2:
        progress.damping *= float(np.clip(tolerance * abs(work) / spent, 0.25, 1))


def verdicts(domain: Domain, progress: Progress) -> tuple[list[str], list[str]]:
    """Notes and warnings, on the analysis so far."""
    notes, warnings, work = [], [], max(progress.largest_work, 1e-300)
    if progress.largest_hourglass_energy > _TOLERATED * work:
        warnings.append(
            f"hourglass control took {_percent(progress.largest_hourglass_energy / work)} of the work, so the result "
            "depends on it: use more elements across, spread point loads and supports, or drop the R from the type"
        )
    if progress.damping_energy > _TOLERATED * work:
        warnings.append(
            f"the damping of stabilize took {_percent(progress.damping_energy / work)} of the work, so the loads are "
            "too high: lower it, or leave it out"
        )
    if any(step.dynamic for step in domain.model.steps[: progress.step + 1]) and progress.increments:
        estimate = f"the kinetic energy would have reached {_percent(progress.kinetic_energy / work)} of the work"
        if not masses(domain).any():
            warnings.append("the model has no *Density, so ifsim cannot tell whether inertia would have mattered")
        elif progress.kinetic_energy > _TOLERATED * work:
            warnings.append(f"inertia would have mattered: {estimate}. This static result is not the dynamic one")
        else:
            notes.append(f"The loading is slow enough to be static: {estimate}")
    return notes, warnings


def _percent(share: float) -> str:
    return f"{100 * share:.0f} %" if share > 0.1 else f"{100 * share:.2g} %"
