"""A *Dynamic step: its increments, and its balance of energy."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ifsim.arrays import Array
from ifsim.fem.inertia import Masses
from ifsim.fem.state import State
from ifsim.linalg.vectors import dot, largest, norm
from ifsim.model.steps import tidy
from ifsim.solvers.controls.increment_size import CUT_BACK, MOST_GROWTH, TOO_LONG, excess_of, growth_for, next_stop
from ifsim.solvers.equilibrium.problems import LoadControl
from ifsim.solvers.equilibrium.stepper import Stepper
from ifsim.solvers.iterations.convergence import NoConvergence
from ifsim.solvers.procedures.dynamic.integration import TimeStep, set_in_motion
from ifsim.solvers.procedures.nonsmooth.damped_newton import Scales
from ifsim.solvers.procedures.nonsmooth.point import PathPoint
from ifsim.solvers.procedures.nonsmooth.steps import Attempt, PathSteps
from ifsim.solvers.procedures.procedure import Procedure
from ifsim.solvers.progress import Energies, Solution

# At the default `damage increment`. The error of an increment over the amplitude, which gives 45 increments for each
# period of a vibration; and the energy that it may lose, over the largest.
_ERROR, _LOST = 2.5e-4, 1e-3
# Of the step: no increment is longer.
_LONGEST = 0.02
# After so many increments, the error in time may ask for only so many in the step, or for each sample of a record.
_UNCOUNTED, _MOST, _MOST_A_SAMPLE = 1000, 20_000, 20
# An increment grows only by so much at once, since each new length needs a new factorisation.
_LEAST_GROWTH = 1.4
# Of the inertial forces that would stop the body: what counts as its own forces, where it flies and has none.
_FLYING = 1e-6


class Dynamic(Procedure):
    """The largest `amplitude` and `energy` so far count those of increments that were repeated, as a forecast."""

    static = False

    def __init__(self, stepper: Stepper) -> None:
        super().__init__(stepper)
        self._masses = Masses(stepper.system.domain, stepper.step.stage.absent)
        self._scales, self._amplitude, self._energy = Scales(), 0.0, 0.0
        self._reached = Scales()

    def follow(self, applied: Array, measures: tuple[float, ...]) -> None:
        self._scales = PathPoint.first(self.stepper.state, applied, self.stepper.progress, measures).scales

    @property
    def measures(self) -> tuple[float, ...]:
        return 0.0, self.stepper.state.reach, *self._scales

    def save(self, description: dict[str, Any], arrays: dict[str, Array]) -> None:
        super().save(description, arrays)
        description["dynamic"] = [self._amplitude, self._energy, *self._scales]

    def restore(self, description: dict[str, Any], arrays: dict[str, Array]) -> None:
        super().restore(description, arrays)
        self._amplitude, self._energy, *scales = description["dynamic"]
        self._scales = Scales(*scales)

    def solutions(self) -> Iterator[Solution]:
        stepper, progress, plan = self.stepper, self.stepper.progress, self.stepper.step.incrementation
        if stepper.solver.type != "monolithic" or stepper.method.as_published:
            progress.warn(f"step {progress.step + 1} has inertia, so it is solved by tuned monolithic FEM")
        times = plan.fixed_times() if plan.direct else np.zeros(0)
        while not progress.step_finished:
            before, energies = (stepper.state, progress.energies) if progress.increment else self._start()
            if plan.direct:
                solution = self._attempt(before, energies, float(times[progress.increment]))
            else:
                solution = self._adapted(before, energies)
            self._scales = self._reached
            progress.step_time, progress.step_finished = solution.time, solution.time == plan.period
            yield solution

    def _start(self) -> tuple[State, Energies]:
        plan, energies = self.stepper.step.incrementation, self.stepper.progress.energies
        state, work = set_in_motion(self.stepper, self._masses, min(plan.first, _LONGEST * plan.period))
        assert state.motion is not None
        kinetic = self._masses.kinetic_energy(state.motion.velocity)
        return state, energies._replace(work=energies.work + work, kinetic=kinetic)

    def _adapted(self, before: State, energies: Energies) -> Solution:
        stepper, progress, plan = self.stepper, self.stepper.progress, self.stepper.step.incrementation
        now, stop = progress.loading_time, next_stop(stepper)
        longest = max(min(plan.largest, _LONGEST * plan.period), plan.smallest)
        wanted = progress.next_size or min(plan.first, longest)
        while True:
            count = math.ceil((stop - now) / wanted * (1 - 1e-6))
            time = stop if count == 1 else tidy(now + (stop - now) / count)
            last_try = min(wanted, time - now) <= plan.smallest * (1 + 1e-6)
            try:
                solution = self._attempt(before, energies, time)
            except NoConvergence:
                if last_try:
                    raise
                wanted = max(CUT_BACK * (time - now), plan.smallest)
                continue
            error, change = self._excesses(before, energies, solution)
            if error > (bearable := ((time - now) / self._least) ** 3):
                error = bearable
                progress.warn_once(
                    f"step {progress.step + 1} is too long to follow its quickest vibrations,",
                    f"so from time {progress.time:.5g} on they are smoothed over. To follow them, give a largest "
                    "increment",
                )
            growth = min(growth_for(max(error ** (1 / 3), change)), MOST_GROWTH)
            if last_try or max(error, change) <= TOO_LONG:
                break
            progress.discarded_iterations += len(solution.residuals)
            wanted = max(max(growth, CUT_BACK) * (time - now), plan.smallest)
        size = growth * (time - now)
        wanted = size if growth < 1 or size > _LEAST_GROWTH * wanted else wanted
        progress.next_size = min(max(wanted, CUT_BACK * (time - now), plan.smallest), longest)
        return solution

    @property
    def _least(self) -> float:
        """The shortest increment that the error in time may ask for."""
        stepper, plan = self.stepper, self.stepper.step.incrementation
        if stepper.progress.increment < _UNCOUNTED:
            return 1e-3 * plan.smallest
        return min(
            plan.period / max(_MOST, _MOST_A_SAMPLE * len(stepper.loading.breakpoints)), plan.largest / _MOST_A_SAMPLE
        )

    def _excesses(self, before: State, energies: Energies, solution: Solution) -> tuple[float, float]:
        """Over what they may be: the error in time, after Zienkiewicz and Xie, and the change of the materials."""
        stepper, after, method = self.stepper, solution.state, self.stepper.step.integration
        assert before.motion and after.motion and method and solution.energies
        limit, unknowns = stepper.step.incrementation.damage_increment, stepper.system.unknowns
        self._energy = max(self._energy, solution.energies.scale, solution.energies.kinetic + after.strain_energy)
        change = excess_of(before, after, self._energy, limit)[0]
        if method.backward_euler:
            return 0.0, change
        self._amplitude = max(self._amplitude, self._masses.norm(self._relative(after)))
        jerk = unknowns.expand((after.motion.acceleration - before.motion.acceleration)[unknowns.free])
        error = (method.beta - 1 / 6) * (solution.time - stepper.progress.loading_time) ** 2 * self._masses.norm(jerk)
        lost = abs(solution.energies.unaccounted - energies.unaccounted)
        shares = error / max(_ERROR * self._amplitude, 1e-300), lost / max(_LOST * self._energy, 1e-300)
        return max(shares) * 0.1 / limit, change

    def _relative(self, state: State) -> Array:
        """Its motion in this step, less the mean one of the supports."""
        domain, prescribed = state.domain, self.stepper.system.unknowns.prescribed
        motion, dimension = state.displacement - self.stepper.loading.origin.displacement, domain.mesh.dimension
        held = prescribed[prescribed < domain.model.numbering.translations]
        sums, counts = (np.bincount(held % dimension, weights, dimension) for weights in (motion[held], None))
        domain.by_node(motion)[...] -= sums / np.maximum(counts, 1)
        return motion

    def _attempt(self, before: State, energies: Energies, time: float) -> Solution:
        stepper, system, progress = self.stepper, self.stepper.system, self.stepper.progress
        step, applied = TimeStep(stepper, self._masses, before, time), stepper.loading.force(time)
        guess, earlier = step.guess(), stepper.loading.force(progress.loading_time)
        attempt = Attempt(lambda state: LoadControl(system, state, time, applied, step.increment), guess)
        stopping = _FLYING * np.asarray(step.inertia.offset)
        assert before.motion is not None
        progress.force_scale = max(progress.force_scale, norm(before.motion.inertial), norm(stopping))
        if system.domain.model.smooth:
            solution = stepper.balance(attempt.problem_from(before), guess)
            ends = (before, earlier), (solution.state, applied)
            external = sum(forces + system.unknowns.reactions(state.force - forces) for state, forces in ends)
            found = energies.plus(Energies.between(before, solution.state, np.asarray(external)))
        else:
            least = largest(stopping), progress.force_scale, norm(stopping) * norm(guess)
            scales, steps = Scales(*map(max, self._scales, least)), PathSteps(stepper)
            point = PathPoint(before, progress.loading_time, earlier, energies, scales, 0 * guess)
            point = steps.balanced(point, attempt)[0]
            self._reached = point.scales
            solution, found = Solution(time, point.state, applied, "monolithic", steps.rows), point.energies
        change = solution.state.displacement - before.displacement
        after = replace(solution.state, motion=step.motion(change))
        return replace(solution, state=after, energies=self._accounted(before, after, energies, found))

    def _accounted(self, before: State, after: State, earlier: Energies, found: Energies) -> Energies:
        """With the energies of the motion.

        An imposed strain does work that is not counted, so nothing is missed then.
        """
        assert before.motion and after.motion
        viscous = dot(before.motion.viscous + after.motion.viscous, after.displacement - before.displacement) / 2
        found = found._replace(
            viscous=found.viscous + viscous, kinetic=self._masses.kinetic_energy(after.motion.velocity)
        )
        work, *taken = np.subtract(found, earlier)
        missing = work - sum(taken) - (after.strain_energy - before.strain_energy)
        return found._replace(unaccounted=float(found.unaccounted + missing * (not after.imposed)))
