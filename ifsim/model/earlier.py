"""A model as an earlier release read its deck. A run that began so is resumed so."""

from collections.abc import Callable
from dataclasses import replace

from ifsim.model.identity import fingerprints, step_fingerprint
from ifsim.model.model import Model
from ifsim.model.refined import refined
from ifsim.model.steps import DefaultAmplitude, Shift, Stabilization, Step


def as_begun(model: Model, stored: list[str]) -> tuple[Model, list[str]]:
    """Each part that lacks its `stored` fingerprint, as it was read then. And in words, what that changes."""
    model, changes = _body_as_begun(model, stored[0])
    own = fingerprints(model)[1:]
    readings: dict[int, Callable[[Step], Step]] = {}
    for index, (step, ours, theirs) in enumerate(zip(model.steps, own, stored[1:])):
        for reading in _STEP_CHANGES if ours != theirs else ():
            if index not in readings and step_fingerprint(reading(step), model) == theirs:
                readings[index] = reading

    def steps(model: Model) -> Model:
        return replace(model, steps=tuple(readings[i](s) if i in readings else s for i, s in enumerate(model.steps)))

    changes += [f"{_STEP_CHANGES[reading]} in step {index + 1}" for index, reading in readings.items()]
    return _throughout(steps, model) if readings else model, changes


def _body_as_begun(model: Model, stored: str) -> tuple[Model, list[str]]:
    earlier, changes, fingerprint = model, [], fingerprints(model)[0]
    for change, words in _BODY_CHANGES.items():
        if fingerprint != stored:
            earlier, before = _throughout(change, earlier), fingerprint
            fingerprint = fingerprints(earlier)[0]
            changes += [words] * (fingerprint != before)
    return (earlier, changes) if fingerprint == stored else (model, [])


def _throughout(change: Callable[[Model], Model], model: Model) -> Model:
    """A refined model is made from the deck's own, so that changes too."""
    if model.refinement is None:
        return change(model)
    unrefined = change(model.unrefined)
    planned = replace(unrefined, refinement=replace(model.refinement, unrefined=unrefined))
    return planned if model.mesh is unrefined.mesh else refined(planned, model.refinement.tree)


def _fully_integrated(model: Model) -> Model:
    return replace(model, sections=tuple(replace(section, hourglass=None) for section in model.sections))


def _small_rotations(model: Model) -> Model:
    return replace(model, large_rotation=False)


def _compatible(model: Model) -> Model:
    return replace(model, sections=tuple(replace(s, incompatible=s.incompatible[:0]) for s in model.sections))


def _hinged(model: Model) -> Model:
    return replace(model, equations=model.equations[: len(model.equations) - model.joint_equations], joint_equations=0)


def _stiff(model: Model) -> Model:
    sections = (replace(s, hourglass=s.hourglass and replace(s.hourglass, stiff=True)) for s in model.sections)
    return replace(model, sections=tuple(sections))


# From the latest release back.
_BODY_CHANGES = {
    _small_rotations: "small rotations in spite of nlgeom",
    _compatible: "no incompatible modes in its I elements",
    _hinged: "a hinge at each reference point that follows another",
    _stiff: "the hourglass control of release 0.1.0",
    _fully_integrated: "full integration in its linear R elements",
}


def _static(step: Step) -> Step:
    return replace(step, integration=None)


def _with_jumps(step: Step) -> Step:
    prescribed = (
        replace(each, amplitude=each.amplitude.curve or DefaultAmplitude.RAMP)
        if isinstance(each.amplitude, Shift)
        else each
        for each in step.prescribed
    )
    return replace(_static(step), prescribed=tuple(prescribed), releases_at_once=False)


def _with_adapted_factor(step: Step) -> Step:
    damping = step.stabilization and replace(step.stabilization, tolerance=Stabilization.TOLERANCE)
    return replace(_with_jumps(step), stabilization=damping)


_STEP_CHANGES: dict[Callable[[Step], Step], str] = {_static: "no inertia"} | dict.fromkeys(
    (_with_jumps, _with_adapted_factor), "the rules of release 0.1.0"
)
