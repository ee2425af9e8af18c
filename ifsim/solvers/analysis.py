"""Runs a model's steps, and yields each converged increment."""

import time as clock
from collections.abc import Callable, Generator, Iterator
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ifsim import limits
from ifsim.arrays import Array
from ifsim.errors import Stopped
from ifsim.fem.domain import Domain
from ifsim.fem.drives import Instant
from ifsim.fem.loads import Loading, Origin
from ifsim.fem.state import State
from ifsim.fem.transfer import Transfer
from ifsim.fem.unknowns import Unknowns
from ifsim.linalg.factor import Singular
from ifsim.model.forest import Forest
from ifsim.model.model import Model
from ifsim.model.refined import refined
from ifsim.model.steps import Step, tidy
from ifsim.solvers.diagnosis import diffuse_softening, explain, warn_of_compressed_cracks
from ifsim.solvers.energies import adapt_damping, kinetic_energy
from ifsim.solvers.inverses import Effort
from ifsim.solvers.iterations.convergence import NoConvergence, as_no_convergence
from ifsim.solvers.iterations.stepper import Stepper
from ifsim.solvers.progress import Energies, Increment, Progress, Solution
from ifsim.solvers.singularity import hourglass_advice, is_singular, is_unbalanced
from ifsim.solvers.stepping.adaptive import adaptive_increments
from ifsim.solvers.stepping.increments import fixed_increments
from ifsim.solvers.stepping.nonsmooth import Path
from ifsim.solvers.stepping.path import along_path
from ifsim.solvers.stepping.path_point import Point
from ifsim.solvers.stepping.reported import reported_increments, riks_solution
from ifsim.solvers.stepping.riks import riks_increments
from ifsim.solvers.system import System, is_rough

if TYPE_CHECKING:
    from ifsim.network.guides import Replay
    from ifsim.network.streaming import Stream
    from ifsim.solvers.forecast import Forecast
    from ifsim.solvers.refiner import Refiner

# Past this damage a part hangs by so little that it cannot be told from a free one.
_BROKEN_THROUGH = 0.999
_PATIENT_SECONDS = 3.0


class Analysis:
    """`poll` is called in every iteration, and may raise to end the run; the committed state stays valid.

    So may `admit`, which sees each refined model before it takes the place of the last.
    """

    def __init__(
        self, model: Model, poll: Callable[[], None] = lambda: None, admit: Callable[[Model], None] = lambda model: None
    ) -> None:
        self.model, self.domain, self._poll, self._admit = model, Domain(model), poll, admit
        self._refiner, self._started = self._new_refiner(), clock.perf_counter()
        self.progress, self.effort = Progress(), Effort()
        self.state = State.at_rest(self.domain)
        self.applied = self.reactions = np.zeros(self.domain.size)
        self.origin = Origin(0.0, self.state.displacement, self.applied, {})
        self.stream: Stream | Replay | None = None
        self.forecast: Forecast | None = None
        self.stepper: Stepper | None = None
        self.path: Path | None = None

    def open_step(self) -> Stepper:
        step, earlier = self.model.steps[self.progress.step], self.stepper
        rough = is_rough(self.domain, step)
        if (
            earlier
            and np.array_equal(earlier.system.unknowns.prescribed, step.prescribed_dofs)
            and (earlier.solver.linear, earlier.solver.preset) == (step.solver.linear, step.solver.preset)
            and earlier.system.rough == rough
        ):
            system = earlier.system
            system.memory.clear()
        else:
            system = System(self.domain, Unknowns(self.domain, step.prescribed_dofs), step.solver, self.effort, rough)
        poll = self._poll_when_slow if rough else self._poll
        arguments = (system, step, Loading(self.domain, step, self.origin), self.state, self.progress, poll)
        if step.solver.anchored:
            from ifsim.solvers.iterations.anchored import AnchoredStepper

            assert self.forecast is not None
            self.stepper = AnchoredStepper(self.forecast, *arguments)
        else:
            self.stepper = Stepper(*arguments)
        if not self.model.smooth:
            first = Point.first(self.state, self.applied, self.progress, self.path.last if self.path else None)
            self.path = Path(self.stepper, [first])
        return self.stepper

    def _poll_when_slow(self) -> None:
        """What a rough iteration remembers is that of an unbroken run only between increments."""
        if clock.perf_counter() - self._started > _PATIENT_SECONDS:
            self._poll()

    def increments(self) -> Iterator[Increment]:
        """Raises Stopped where the analysis cannot go on."""
        self._started = clock.perf_counter()
        while True:
            if self.progress.step_finished:
                if self.progress.step + 1 == len(self.model.steps):
                    return
                self._close_step(self.stepper or self.open_step(), self.model.steps[self.progress.step + 1])
                self.open_step()
            if forest := (yield from self._on_this_mesh(self.stepper or self.open_step())):
                self._move_to(forest)

    def _on_this_mesh(self, stepper: Stepper) -> Generator[Increment, None, Forest | None]:
        """To the end of the step, or to an increment that must be repeated on the finer mesh that is returned."""
        refiner, before = self._refiner, self.progress.copy()
        try:
            self._check_cap(stepper.step)
            if refiner and (forest := refiner.before_step(stepper) or refiner.ahead_of(self.state)):
                return forest
            for solution in self._solutions(stepper):
                self._check_stiffness(stepper.system, solution)
                if refiner and (forest := refiner.overrun(self.state, solution.state)):
                    self.progress = before.after_discarding(self.progress, len(solution.residuals))
                    return forest
                yield self._commit(stepper, solution)
                self._poll()
                self._check_cap(stepper.step)
                self._started, before = clock.perf_counter(), self.progress.copy()
                if refiner and not before.step_finished and (forest := refiner.ahead_of(self.state)):
                    return forest
        except (NoConvergence, Singular) as failure:
            singular = not self.state.degradation and is_singular(stepper.system)
            raise Stopped(explain(as_no_convergence(Singular() if singular else failure), stepper)) from None
        return None

    def _new_refiner(self) -> "Refiner | None":
        """A network with no anchor keeps a past for each point, which a new point would lack."""
        if not self.model.adapts or any(step.solver.unanchored for step in self.model.steps):
            return None
        from ifsim.solvers.refiner import Refiner

        return Refiner(self.domain)

    def refine_around(self, places: Array) -> None:
        """Before the first increment, where damage is foreseen."""
        from ifsim.solvers.refiner import Refiner

        if forest := Refiner(self.domain).around(self.state, places):
            self._move_to(forest)

    def _move_to(self, forest: Forest) -> None:
        """The committed state, and all that the next increment needs of the past."""
        self._admit(model := refined(self.model, forest))
        past, self.stepper = self.stepper.past if self.stepper else [], None
        transfer = Transfer(self.domain, domain := Domain(model))
        self.model, self.domain, self.state = model, domain, transfer.state(self.state)
        self.applied, self.reactions = transfer.force(self.applied), transfer.force(self.reactions)
        moved = transfer.displacement(self.origin.displacement)
        self.origin = replace(self.origin, displacement=moved, fading=transfer.force(self.origin.fading))
        self.forecast = self.forecast and self.forecast.on(domain)
        self._refiner = self._new_refiner()
        self.progress.refinements += 1
        if past:
            self.open_step().past = [each._replace(vector=transfer.both(each.vector)) for each in past]

    def _check_stiffness(self, system: System, solution: Solution) -> None:
        """A singular stiffness may still carry a load that does no work on its free motions."""
        if system.singular is False:
            return
        unbalanced, advice = is_unbalanced(system, solution, self.progress.force_scale), hourglass_advice(system)
        suspect = advice or (unbalanced and not solution.state.active)
        if system.singular is None and suspect and self.state.degradation < _BROKEN_THROUGH:
            system.singular = is_singular(system)
        if system.singular and unbalanced:
            raise Singular
        if system.singular:
            self.progress.warn(
                f"the stiffness matrix is singular in step {self.progress.step + 1}. The loads are carried, but the "
                f"displacements are not unique. {advice}"
            )

    def _check_cap(self, step: Step) -> None:
        cap = min(step.incrementation.cap or limits.INCREMENTS, limits.INCREMENTS)
        if not self.progress.step_finished and self.progress.increment >= cap:
            raise Stopped(
                f"step {self.progress.step + 1} has reached its limit of {cap} increments at time "
                f"{self.progress.time:g}. "
                "Raise inc= on *Step, or leave it out"
            )

    def _solutions(self, stepper: Stepper) -> Iterator[Solution]:
        plan = stepper.step.incrementation
        if plan.path is not None:
            onward = partial(riks_solution, self.path) if self.path else partial(along_path, stepper)
            return riks_increments(stepper, plan.path, onward)
        if self.path:
            return reported_increments(self.path)
        if not plan.direct:
            return adaptive_increments(stepper)
        if stepper.solver.type != "ifenn" or stepper.solver.anchored:
            return fixed_increments(stepper, stepper.solve)
        from ifsim.solvers.iterations.ifenn import solve_with_network

        assert self.stream is not None
        return fixed_increments(stepper, partial(solve_with_network, stepper, self.stream))

    def instant(self, stepper: Stepper) -> Instant:
        """The committed state. The reaction of a support that this step removed is one of its fading forces now."""
        reactions = np.zeros(self.domain.size)
        prescribed = stepper.system.unknowns.prescribed
        reactions[prescribed] = self.reactions[prescribed]
        return Instant(stepper.loading, self.progress.loading_time, self.state.displacement, reactions)

    def _commit(self, stepper: Stepper, solution: Solution) -> Increment:
        progress, before, after = self.progress, self.state, solution.state
        reactions = stepper.system.unknowns.reactions(after.force - solution.applied)
        start = self.instant(stepper)
        external = self.applied + self.reactions + solution.applied + reactions
        energies = solution.energies or progress.energies.plus(Energies.between(before, after, external))
        self._account(stepper.step, solution, energies)
        progress.force_scale = max(progress.force_scale, float(np.linalg.norm(after.force)))
        progress.loading_time, progress.time = solution.time, tidy(self.origin.time + progress.step_time)
        progress.estimate = solution.estimate or 0.0
        progress.increment += 1
        progress.increments += 1
        progress.iterations += len(solution.residuals)
        if warning := diffuse_softening(before, after):
            progress.warn(warning)
        warn_of_compressed_cracks(after, progress)
        self.state, self.applied, self.reactions = after, solution.applied, reactions
        stepper.commit(after)
        if self.stream is not None and self.domain.field is not None and not progress.handed_over:
            self.stream.commit(self.domain.field.sources(after.given))
        if self.forecast is not None and stepper.solver.anchored:
            self.forecast.commit(self.origin.time + solution.time, after)
        plan = stepper.step.incrementation
        return Increment(
            progress.step + 1,
            progress.increment,
            progress.time,
            progress.step_time,
            solution.time / plan.period if plan.path else None,
            progress.step_finished,
            solution,
            start,
            Instant(stepper.loading, solution.time, after.displacement, reactions),
            progress.work,
            progress.dissipation,
            clock.perf_counter() - self._started,
            progress.hourglass_energy + progress.damping_energy,
            progress.jump_energy,
        )

    def _account(self, step: Step, solution: Solution, energies: Energies) -> None:
        """Take the `energies` at the end of an increment."""
        progress, after, earlier = self.progress, solution.state, self.progress.energies
        progress.energies = energies
        progress.largest_work = max(progress.largest_work, progress.work)
        progress.largest_hourglass_energy = max(progress.largest_hourglass_energy, progress.hourglass_energy)
        adapt_damping(progress, step, energies.damping - earlier.damping, energies.work - earlier.work)
        if step.dynamic and solution.time > progress.loading_time:
            change, duration = after.displacement - self.state.displacement, solution.time - progress.loading_time
            progress.kinetic_energy = max(progress.kinetic_energy, kinetic_energy(self.domain, change, duration))

    def _close_step(self, stepper: Stepper, following: Step) -> None:
        """A support that the next step removes leaves its reaction behind as a force, which fades over that step."""
        progress, released = self.progress, self.reactions.copy()
        released[following.prescribed_dofs] = 0
        fading = released + stepper.loading.unfaded(progress.loading_time)
        self.origin = Origin(
            progress.time, self.state.displacement, fading, stepper.loading.levels(progress.loading_time)
        )
        progress.damping *= bool(following.stabilization and following.stabilization.continues)
        progress.next_step()
