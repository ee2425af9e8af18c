"""All that a deck imposes on its body, step by step."""

import numpy as np

from ifsim.deck.imposed.initial import read_initial_stress
from ifsim.deck.imposed.temperatures import Temperatures, is_heated
from ifsim.deck.language.problems import Problems
from ifsim.deck.language.schema import Block, named
from ifsim.deck.mesh.reinforcement import Reinforcement
from ifsim.deck.steps.amplitudes import Amplitudes
from ifsim.deck.steps.steps import Body
from ifsim.model.imposed import Heating, InitialStress
from ifsim.model.steps import Step


def read_imposed(
    top: list[Block],
    body: Body,
    steps: dict[Block, Step],
    reinforcement: list[Reinforcement],
    amplitudes: Amplitudes,
    problems: Problems,
) -> tuple[dict[Block, Step], Heating | None, InitialStress | None]:
    """The steps with their temperatures."""
    stress = read_initial_stress(top, body.sets, body.sections, problems)
    if not is_heated(top):
        return steps, None, stress
    bars = np.concatenate([np.zeros(0, dtype=int), *(each.bars.nodes.ravel() for each in reinforcement)])
    temperatures = Temperatures(top, body.sets, body.constraints.guided.of(bars), problems)
    steps = temperatures.of_steps(steps, amplitudes)
    changes = [block for step in steps for block in named(step.children, "Temperature")]
    for name in dict.fromkeys(s.material.name for s in body.sections if changes and s.material.thermal is None):
        problems.warn(changes[0].place, f"the material {name} has no *Expansion, so the temperature does not strain it")
    return steps, temperatures.heating, stress
