"""Runs a model's steps, and yields each converged increment."""

import time as clock
from collections.abc import Callable, Generator, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ifsim import limits
from ifsim.arrays import Array
from ifsim.errors import Stopped
from ifsim.fem.dof_handler import DofHandler
from ifsim.fem.domain import Domain
from ifsim.fem.drives import Instant
from ifsim.fem.inertia import Motion
from ifsim.fem.loads import Loading, Origin
from ifsim.fem.partition import element_owners
from ifsim.fem.sliding import has_slid, paired_anew
from ifsim.fem.staging import staged
from ifsim.fem.state import State
from ifsim.fem.transfer import Transfer
from ifsim.linalg.factor import Singular
from ifsim.linalg.vectors import norm
from ifsim.machine.processes import anywhere
from ifsim.mesh.refinement_tree import RefinementTree
from ifsim.model.imposed import WHOLE, Stage
from ifsim.model.model import Model
from ifsim.model.refined import refined
from ifsim.model.steps import Step, tidy
from ifsim.solvers.diagnosis import diffuse_softening, explain, warn_of_compressed_cracks, warn_of_nonlinear_creep
from ifsim.solvers.energies import account
from ifsim.solvers.equilibrium.inverses import Effort
from ifsim.solvers.equilibrium.singularity import hourglass_advice, is_singular, is_unbalanced
from ifsim.solvers.equilibrium.stepper import Stepper
from ifsim.solvers.equilibrium.system import System, strictness_of
from ifsim.solvers.iterations.convergence import NoConvergence, as_no_convergence
from ifsim.solvers.procedures.choice import procedure_of
from ifsim.solvers.procedures.procedure import Procedure
from ifsim.solvers.procedures.riks import step_load
from ifsim.solvers.progress import Energies, Increment, Progress, Solution

if TYPE_CHECKING:
    from ifsim.solvers.controls.refiner import Refiner
    from ifsim.solvers.ifenn.attached import AttachedNetwork, AttachedPretrained

# Past this damage a part hangs by so little that it cannot be told from a free one.
_BROKEN_THROUGH = 0.999
# An inexact increment is interrupted only once it has taken so long.
_PATIENT_SECONDS = 3.0
# Of a step: its loads are too small to show in any result.
_TRACE = 1e-6


class Analysis:
    """`poll` is called in every iteration, and may raise to end the run; the committed state stays valid.

    So may `admit`, which sees each refined model before it takes the place of the last.
    """

    def __init__(
        self, model: Model, poll: Callable[[], None] = lambda: None, admit: Callable[[Model], None] = lambda model: None
    ) -> None:
        self.model, self.domain, self._poll, self._admit = model, Domain(model, element_owners(model)), poll, admit
        self._refiner, self._started = self._new_refiner(), clock.perf_counter()
        self.progress, self.effort = Progress(), Effort()
        self.state = State.at_rest(self.domain)
        self.applied = self.reactions = np.zeros(self.domain.size)
        self.origin = Origin(0.0, self.state.displacement, self.applied, {}, self.state.ambient)
        self._begin()
        self.network: AttachedNetwork | AttachedPretrained | None = None
        self.stepper: Stepper | None = None
        self.procedure: Procedure | None = None
        self._measures: tuple[float, ...] = ()

    def _begin(self) -> None:
        model = self.model
        if model.initial_stress and model.initial_stress.ramped:
            self._fade(self.state.force)
        if not model.steps[0].stage.same_as(WHOLE):
            self._enter(model.steps[0].stage)

    def _enter(self, stage: Stage) -> None:
        """What that changes in the forces is balanced by one that fades over the step."""
        before, self.state = self.state, staged(self.state, stage)
        self._fade(self.state.force - before.force)

    def _fade(self, force: Array) -> None:
        self.origin, self.applied = replace(self.origin, fading=self.origin.fading + force), self.applied + force

    def _settle(self, stepper: Stepper) -> bool:
        """Find the balance at the start of a step, if it may have none. That is no increment. Whether it did."""
        step, progress, touching = stepper.step, self.progress, bool(len(self.state.closed))
        initial = not progress.step and self.model.initial_stress is not None
        sudden = initial or touching or (stepper.loading.jumps and stepper.loading.has_ambient)
        assert self.procedure is not None
        if progress.settled or progress.increment or step.stabilization or not (sudden and self.procedure.static):
            return False
        # The first trace of the loads closes the gaps of a body that only contact holds.
        solution = self.procedure.settled(_TRACE * stepper.loading.period * (touching and not step.creeps))
        before, after = self.state, solution.state
        reactions = stepper.system.unknowns.reactions(after.force - solution.applied)
        external = self.applied + self.reactions + solution.applied + reactions
        progress.energies = solution.energies or progress.energies.plus(Energies.between(before, after, external))
        progress.iterations, progress.settled = progress.iterations + len(solution.residuals), True
        self.state, self.applied, self.reactions = after, solution.applied, reactions
        return True

    def open_step(self) -> Stepper:
        step, earlier = self.model.steps[self.progress.step], self.stepper
        strictness = strictness_of(self.domain, step, bool(self.network and self.network.pretrained))
        if (
            earlier
            and np.array_equal(earlier.system.unknowns.prescribed, step.prescribed_dofs)
            and (earlier.solver.linear, earlier.solver.preset) == (step.solver.linear, step.solver.preset)
            and earlier.system.strictness == strictness
            and earlier.step.stage.same_as(step.stage)
        ):
            system = earlier.system
            system.subspace.clear()
        else:
            unknowns = DofHandler(self.domain, step.prescribed_dofs, step.stage)
            system = System(self.domain, unknowns, step.solver, self.effort, strictness)
        poll = self._poll_when_slow if system.inexact else self._poll
        arguments = (system, step, Loading(self.domain, step, self.origin), self.state, self.progress, poll)
        self.stepper = self.network.stepper(step.solver, *arguments) if self.network else Stepper(*arguments)
        self._end_procedure()
        self.procedure = procedure_of(self.stepper)
        self.procedure.follow(self.applied, self._measures)
        return self.stepper

    def _end_procedure(self) -> None:
        """It holds the factors of its mesh, whose memory a finer mesh needs."""
        if self.procedure:
            self._measures, self.procedure = self.procedure.measures, None

    def _poll_when_slow(self) -> None:
        """What an inexact iteration remembers is that of an unbroken run only between increments."""
        if anywhere(clock.perf_counter() - self._started > _PATIENT_SECONDS):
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
            if has_slid(self.state):
                self._pair_anew()
            if tree := (yield from self._on_this_mesh(self.stepper or self.open_step())):
                self._move_to(tree)

    def _on_this_mesh(self, stepper: Stepper) -> Generator[Increment, None, RefinementTree | None]:
        """To the end of the step or pairing, or to an increment that must be repeated on the finer mesh returned."""
        refiner, before = self._refiner, self.progress.copy()
        try:
            self._check_cap(stepper.step)
            if self._settle(stepper):
                stepper, before = self.open_step(), self.progress.copy()
            assert self.procedure is not None
            if refiner and (tree := refiner.before_step(stepper) or refiner.ahead_of(self.state)):
                return tree
            for solution in self.procedure.solutions():
                self._check_stiffness(stepper.system, solution)
                if refiner and (tree := refiner.overrun(self.state, solution.state)):
                    self.progress = before.after_discarding(self.progress, len(solution.residuals))
                    return tree
                fallen = self._has_fallen(stepper, solution)
                self.progress.step_finished |= fallen
                yield self._commit(stepper, solution)
                if fallen:
                    break
                self._poll()
                self._check_cap(stepper.step)
                self._started, before = clock.perf_counter(), self.progress.copy()
                if has_slid(self.state):
                    break
                if refiner and not before.step_finished and (tree := refiner.ahead_of(self.state)):
                    return tree
        except (NoConvergence, Singular) as failure:
            singular = not self.state.degradation and is_singular(stepper.system)
            raise Stopped(explain(as_no_convergence(Singular() if singular else failure), stepper)) from None
        return None

    def _pair_anew(self) -> None:
        past, self.stepper = self.stepper.past if self.stepper else [], None
        self.state = paired_anew(self.state, self.model.steps[self.progress.step].stage)
        self.open_step().past = past

    def _has_fallen(self, stepper: Stepper, solution: Solution) -> bool:
        """To the `stop load` of a step that does not follow its path."""
        if (share := stepper.step.incrementation.stop_load) is None:
            return False
        return self.progress.riks.falls_to(share, step_load(stepper, solution.state, solution.applied))

    def _new_refiner(self) -> "Refiner | None":
        """A network with no anchor keeps a past for each point, which a new point would lack."""
        if not self.model.adapts or any(step.solver.unanchored for step in self.model.steps):
            return None
        from ifsim.solvers.controls.refiner import Refiner

        return Refiner(self.domain)

    def refine_around(self, places: Array) -> None:
        """Before the first increment, where damage is foreseen."""
        from ifsim.solvers.controls.refiner import Refiner

        if tree := Refiner(self.domain).around(self.state, places):
            self._move_to(tree)

    def _move_to(self, tree: RefinementTree) -> None:
        """The committed state, and all that the next increment needs of the past."""
        self._admit(model := refined(self.model, tree))
        past, self.stepper = self.stepper.past if self.stepper else [], None
        self._end_procedure()
        transfer = Transfer(self.domain, domain := Domain(model))
        self.model, self.domain, self.state = model, domain, transfer.state(self.state)
        self.applied, self.reactions = transfer.force(self.applied), transfer.force(self.reactions)
        moved = transfer.displacement(self.origin.displacement)
        self.origin = replace(self.origin, displacement=moved, fading=transfer.force(self.origin.fading))
        if self.network:
            self.network.move_to(domain)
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
        if self.progress.step_finished or self.progress.increment < cap:
            return
        if self.procedure and not (
            self.procedure.static or step.incrementation.direct or self.progress.increment >= limits.INCREMENTS
        ):
            self.progress.warn(f"step {self.progress.step + 1} goes on past inc={cap}, to follow the motion")
        else:
            raise Stopped(
                f"step {self.progress.step + 1} has reached its limit of {cap} increments at time "
                f"{self.progress.time:g}. "
                "Raise inc= on *Step, or leave it out"
            )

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
        account(progress, stepper.step, before, solution, self.applied + self.reactions + solution.applied + reactions)
        progress.force_scale = max(progress.force_scale, norm(after.force))
        progress.loading_time, progress.time = solution.time, tidy(self.origin.time + progress.step_time)
        progress.network.estimate = solution.estimate or 0.0
        progress.increment += 1
        progress.increments += 1
        progress.iterations += len(solution.residuals)
        if warning := diffuse_softening(before, after):
            progress.warn(warning)
        warn_of_compressed_cracks(after, progress)
        if stepper.step.creeps:
            warn_of_nonlinear_creep(after, progress)
        self.state, self.applied, self.reactions = after, solution.applied, reactions
        stepper.commit(after)
        if self.network:
            self.network.commit(stepper, self.origin.time + solution.time, after)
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
            progress.energies,
            clock.perf_counter() - self._started,
        )

    def _hand_on(self, motion: Motion, following: Step) -> None:
        """A static step brings the body to rest: the forces of its motion fade over that step."""
        forces = motion.inertial + motion.viscous
        if following.integration or following.eigenproblem:
            self.state = replace(self.state, motion=motion, force=self.state.force + forces)
        else:
            self._fade(-forces)

    def _close_step(self, stepper: Stepper, following: Step) -> None:
        """A support that the next step removes leaves its reaction behind as a force, which fades over that step."""
        progress, released = self.progress, self.reactions.copy()
        released[following.prescribed_dofs] = 0
        fading = released + stepper.loading.unfaded(progress.loading_time)
        time, earlier = progress.loading_time, self.origin
        self.origin = Origin(
            progress.time, self.state.displacement, fading, stepper.loading.levels(time), self.state.ambient
        )
        if motion := self.state.motion:
            self.state = self.state.resting()
        if not following.stage.same_as(stepper.step.stage):
            remaining = Loading(self.domain, replace(stepper.step, stage=following.stage), earlier).force(time)
            self.origin = replace(self.origin, fading=fading + stepper.loading.force(time) - remaining)
            self._enter(following.stage)
        if motion:
            self._hand_on(motion, following)
        progress.damping *= bool(following.stabilization and following.stabilization.continues)
        progress.next_step()
