"""What a step whose changes come at once does to supports: a removed one lets go, and an explicit one never jumps."""

from dataclasses import replace

import numpy as np

from ifsim.arrays import Array
from ifsim.deck.language.problems import Problems
from ifsim.deck.language.schema import Block
from ifsim.deck.steps.conditions import Conditions
from ifsim.deck.steps.dynamic import default_amplitude
from ifsim.model.steps import Amplitude, DefaultAmplitude, Prescribed, Shift, Step, factor


def with_jump_rules(steps: dict[Block, Step], conditions: Conditions, problems: Problems) -> dict[Block, Step]:
    """A step stays as it is where the rules make no difference, so that its fingerprint does too."""
    ruled, standing, start, held = {}, np.zeros(conditions.numbering.size), 0.0, np.zeros(0, dtype=int)
    for block, step in steps.items():
        sudden = default_amplitude(block) is DefaultAmplitude.SUDDEN
        if sudden and not np.isin(held, step.prescribed_dofs).all():
            step = replace(step, releases_at_once=True)
        if step.dynamic == "explicit":
            prescribed = (_continuous(each, standing[each.dofs], start, sudden) for each in step.prescribed)
            step = replace(step, prescribed=tuple(prescribed))
        for condition in (each for each in step.prescribed if each.amplitude == Shift()):
            problems.warn(
                conditions.places[condition.label, condition.value],
                f"an explicit step admits no jump, so with no amplitude the nodes of {condition.label} are held where "
                f"they are, and do not move to {condition.value:g}; give amplitude= to move them",
            )
        ruled[block], held, standing = step, step.prescribed_dofs, step.final_displacements(standing, start)
        start += step.duration
    return ruled


def _continuous(condition: Prescribed, standing: Array, start: float, sudden: bool) -> Prescribed:
    amplitude = condition.amplitude
    if isinstance(amplitude, Amplitude):
        first, shift = condition.value * factor(amplitude, 0.0, 1.0, start), Shift(amplitude)
    elif amplitude is DefaultAmplitude.RAMP and sudden:
        first, shift = condition.value, Shift()
    else:
        return condition
    return condition if np.allclose(standing, first, rtol=1e-12, atol=0) else replace(condition, amplitude=shift)
