"""The energies that are no part of a static solution: of hourglass control, of damping, and of the motion."""

import numpy as np

from ifsim.arrays import Array
from ifsim.fem.domain import Domain
from ifsim.fem.state import State
from ifsim.model.steps import Step
from ifsim.solvers.progress import Energies, Progress, Solution

# Of the work: the usual bound on artificial and kinetic energy in a quasi-static analysis, and Abaqus's for stabilize.
_TOLERATED = 0.05


def masses(domain: Domain) -> Array:
    """Of each node."""
    found = domain.lumped(lambda region: region.material.density or 0.0)
    for node, mass in domain.model.masses:
        found[node] += mass
    return found


def kinetic_energy(domain: Domain, change: Array, duration: float) -> float:
    return float(masses(domain) @ (domain.by_node(change) ** 2).sum(axis=1)) / (2 * duration**2)


def account(progress: Progress, step: Step, before: State, solution: Solution, external: Array) -> None:
    """Add an increment to the energies. `external` is the sum of the external forces at its two ends."""
    earlier, after = progress.energies, solution.state
    progress.energies = energies = solution.energies or earlier.plus(Energies.between(before, after, external))
    progress.largest_work = max(progress.largest_work, energies.work, after.work / 2 if after.imposed else 0.0)
    progress.largest_hourglass_energy = max(progress.largest_hourglass_energy, energies.hourglass)
    _adapt_damping(progress, step, energies.damping - earlier.damping, energies.work - earlier.work)
    if after.motion:
        progress.largest_work = max(progress.largest_work, energies.kinetic + after.strain_energy)
        progress.largest_unaccounted = max(progress.largest_unaccounted, abs(energies.unaccounted))
    else:
        change, duration = after.displacement - before.displacement, solution.time - progress.loading_time
        kinetic = kinetic_energy(after.domain, change, duration) if step.dynamic and duration > 0 else 0.0
        progress.energies = energies._replace(kinetic=kinetic)
    progress.kinetic_energy = max(progress.kinetic_energy, progress.energies.kinetic)


def _adapt_damping(progress: Progress, step: Step, damped: float, work: float) -> None:
    """Lower the factor where an increment of this `work` has `damped` too much on damping, and so has the analysis."""
    tolerance = step.stabilization.tolerance if step.stabilization else 0.0
    if (
        tolerance
        and damped > tolerance * abs(work)
        and progress.energies.damping > tolerance * progress.largest_work / 2
    ):
        progress.damping *= float(np.clip(tolerance * abs(work) / damped, 0.25, 1))


def verdicts(domain: Domain, progress: Progress) -> tuple[list[str], list[str]]:
    """Notes and warnings, on the analysis so far."""
    notes, warnings, work = [], [], max(progress.largest_work, 1e-300)
    if progress.largest_hourglass_energy > _TOLERATED * work:
        warnings.append(
            f"hourglass control took {_percent(progress.largest_hourglass_energy / work)} of the work, so the result "
            "depends on it: use more elements across, spread point loads and supports, or drop the R from the type"
        )
    if progress.energies.damping > _TOLERATED * work:
        warnings.append(
            f"the damping of stabilize took {_percent(progress.energies.damping / work)} of the work, so the loads are "
            "too high: lower it, or leave it out"
        )
    steps = [(number, step) for number, step in enumerate(domain.model.steps[: progress.step + 1]) if step.dynamic]
    moving = [step.integration for number, step in steps if step.integration and number not in progress.quasi_static]
    if moving and not domain.model.imposes_strain:
        missed = f"The energy is balanced within {_percent(progress.largest_unaccounted / work)} of the work"
        if progress.largest_unaccounted > _TOLERATED * work and not any(each.backward_euler for each in moving):
            warnings.append(f"t{missed[1:]} only: give shorter increments, or an alpha nearer to 0")
        else:
            notes.append(missed)
    if steps and not moving and progress.increments and masses(domain).any():
        estimate = f"the kinetic energy would have reached {_percent(progress.kinetic_energy / work)} of the work"
        if progress.kinetic_energy > _TOLERATED * work:
            warnings.append(f"inertia would have mattered: {estimate}. For the dynamic result, use plain *Dynamic")
        else:
            notes.append(f"The loading is slow enough to be static: {estimate}")
    return notes, warnings


def _percent(share: float) -> str:
    return f"{100 * share:.0f} %" if share > 0.1 else f"{100 * share:.2g} %"
