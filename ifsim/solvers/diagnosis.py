"""Puts a failed or doubtful increment into words: where, why, and what to try."""

import numpy as np

from ifsim.errors import near
from ifsim.fem.state import State
from ifsim.linalg.vectors import dot, norm
from ifsim.machine import processes
from ifsim.materials.cells import principal_axes
from ifsim.materials.long_term import LINEAR_UP_TO
from ifsim.solvers.equilibrium.singularity import hourglass_advice
from ifsim.solvers.equilibrium.stepper import Stepper
from ifsim.solvers.iterations.convergence import SINGULAR, NoConvergence
from ifsim.solvers.progress import Progress

# Softening is diffuse at this share of the points, in a body of so many nonlocal lengths.
_EVERYWHERE, _LONG = 0.8, 12
# Closing the cracks must add this share to the stored energy, and more than round-off does to the work so far.
_MATTERS, _ROUND_OFF = 0.05, 1e-9


def explain(failure: NoConvergence, stepper: Stepper) -> str:
    progress, plan = stepper.progress, stepper.step.incrementation
    shortest = "" if plan.direct or str(failure) == SINGULAR else " even at the smallest increment"
    text = (
        f"step {progress.step + 1}, increment {progress.increment + 1} failed{shortest}, "
        f"after time {progress.time:g}: {failure}."
    )
    return f"{text}{_place(failure, stepper)} {_advice(failure, stepper)}"


def _place(failure: NoConvergence, stepper: Stepper) -> str:
    domain, before = stepper.system.domain, stepper.state
    candidates = []
    for (region, old), new in zip(before, (failure.last.state if failure.last else before).responses):
        reached = region.material.progress(old)
        growth = np.nan_to_num(region.material.progress(new) - reached)
        if growth.any() or reached.any():
            measure = growth if growth.any() else reached
            place = near(*domain.place_of(region.first_point + int(measure.argmax())))
            candidates.append((growth.any(), measure.max(), f" {region.material.process} is most active {place}."))
    candidates = processes.chained(candidates)
    return max(candidates, key=lambda candidate: candidate[:2])[2] if candidates else ""


def _advice(failure: NoConvergence, stepper: Stepper) -> str:
    plan, solver = stepper.step.incrementation, stepper.solver
    if str(failure) == SINGULAR:
        if not stepper.state.degradation:
            return hourglass_advice(stepper.system) or "A part is free to move: check the supports and constraints."
        return "A part is probably broken off or free to move: check the supports, and keep max of *Damage below 1."
    if solver.unguarded:
        return (
            "The network probably does not fit this state: give guard= a number so that FEM takes over, "
            "or train longer."
        )
    if len(stepper.state.closed) and not stepper.state.degradation:
        return (
            "A part that only contact holds has probably lifted off or slides away: check the loads and the friction."
        )
    if plan.path is not None:
        return (
            "The body is probably broken through, or the damage zone is narrower than its elements: raise stop load, "
            "add *Nonlocal or refine the mesh."
        )
    if plan.direct:
        return (
            "The increment is probably too long, or the load is past its peak or snaps back: "
            "raise iterations on *Solver, "
            "leave out direct so that increments adapt, or use *Static, riks."
        )
    cause = (
        "The load is probably above the peak that the body can carry"
        if stepper.loading.force(plan.period).any()
        else ("The curve probably snaps back here, or iterations or the smallest increment are too tight")
    )
    return f"{cause}: follow the path with *Static, riks."


def diffuse_softening(before: State, after: State) -> str | None:
    """A warning if a body many nonlocal lengths long softens nearly everywhere. That balances, but is unstable."""
    domain = after.domain
    growing = sum(len(x.damage_tangent.points) for r, x in after if x.damage_tangent and not r.whole.copy)
    if domain.helmholtz is None or processes.summed(growing) < _EVERYWHERE * domain.whole.point_count:
        return None
    short = domain.mesh.size < _LONG * max(interaction.length for interaction in domain.helmholtz.interactions)
    if short or norm(after.force) > (1 - 1e-3) * norm(before.force):
        return None
    return (
        "nearly the whole body softens at once. That is unstable, so where and how often it cracks is arbitrary: "
        "give it a notch, or a zone at least 2 % weaker and one nonlocal length wide"
    )


def warn_of_nonlinear_creep(state: State, progress: Progress) -> None:
    """By the mean stress of each element."""
    start = f"concrete creeps under more than {LINEAR_UP_TO:g} of its mean strength"
    for part, imposed, (region, response) in zip(state.domain.impositions, state.imposed, state):
        law, grade = region.material.long_term, region.material.grade
        if not (law and law.creeps and grade) or any(warning.startswith(start) for warning in progress.warnings):
            continue
        strengths = grade.fcm * grade.stress * law.maturity(part.ages(imposed.history, state.ambient.creep_time))
        relative = region.table(-region.material.stress(response) / strengths[:, None])
        means = np.einsum("eq,eqc->ec", region.weights / region.volumes[:, None], relative)
        means[:, 3:] *= 2
        ratios = principal_axes(means)[0] if region.components > 1 else means[:, 0]
        if ratios.max() > LINEAR_UP_TO:
            place = near(*state.domain.place_of(region.first_point + int(ratios.argmax()) * len(region.functions)))
            share = 100 * region.volumes[ratios > LINEAR_UP_TO].sum() / region.volumes.sum()
            progress.warn(
                f"{start} at time {progress.time:.5g}: {ratios.max():.2f} {place}, and in {share:.2g} % of its volume. "
                "Creep is taken as linear, so there it is too small"
            )


def warn_of_compressed_cracks(state: State, progress: Progress) -> None:
    start = "an open crack is compressed"
    if any(warning.startswith(start) for warning in progress.warnings):
        return
    least = max(_MATTERS * abs(dot(state.force, state.displacement)) / 2, _ROUND_OFF * progress.largest_work)
    for region, response in state:
        energy = region.material.unclosed_energy(response)
        if energy is not None and processes.summed(dot(energy, region.weights.ravel())) > least:
            place = near(*state.domain.place_of_highest(region, energy))
            progress.warn(
                f"{start} {place}, first at time {progress.time:.5g}. Only with strain=rankine does a crack "
                "close, so from there on the structure is too soft and too weak"
            )
            return
