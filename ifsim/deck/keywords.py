"""All keywords, by topic. Each schema stands beside the code that reads it."""

from ifsim.deck import idle, lacking
from ifsim.deck.constraints import distributing, embedding, equations, links, mpc, rigid_bodies, ties, transforms
from ifsim.deck.dynamics import imperfection, lumped
from ifsim.deck.fit import plan as fit
from ifsim.deck.imposed import initial, stages, temperatures
from ifsim.deck.interfaces import adhesion, bond, contact, interactions, prestress, springs
from ifsim.deck.language import reader
from ifsim.deck.language.vocabulary import Vocabulary
from ifsim.deck.materials import material, safety
from ifsim.deck.members import beams, shells
from ifsim.deck.mesh import (
    assembly,
    files,
    grid,
    hourglass,
    refine,
    reinforcement,
    sections,
    sets,
    tables,
)
from ifsim.deck.network import recipes, variations
from ifsim.deck.steps import (
    amplitudes,
    conditions,
    cuts,
    dynamic,
    loads,
    modes,
    output,
    solver,
    static,
    steps,
    time_points,
)

_MESH = (reader, tables, grid, files, sets, sections, hourglass, refine, assembly)
_CONSTRAINTS = (equations, mpc, transforms, links, distributing, rigid_bodies, ties, embedding, reinforcement)
_STEPS = (amplitudes, time_points, steps, static, conditions, loads, solver, output, cuts)
_INTERFACES = (springs, bond, adhesion, interactions, contact)
_IMPOSED = (initial, temperatures, prestress, stages)
TOPICS = {
    "Mesh": [keyword for module in _MESH for keyword in module.KEYWORDS],
    "Constraints and reinforcement": [keyword for module in _CONSTRAINTS for keyword in module.KEYWORDS],
    "Material": [*material.KEYWORDS, *safety.KEYWORDS],
    "Steps": [keyword for module in _STEPS for keyword in module.KEYWORDS],
    "Beams and shells": [*beams.KEYWORDS, *shells.KEYWORDS],
    "Dynamics and stability": [
        keyword for module in (dynamic, modes, lumped, imperfection) for keyword in module.KEYWORDS
    ],
    "Temperature, prestress and stages": [keyword for module in _IMPOSED for keyword in module.KEYWORDS],
    "Springs, joints and contact": [keyword for module in _INTERFACES for keyword in module.KEYWORDS],
    "Network": [recipes.KEYWORDS[0], variations.TRAINING_RUN, *recipes.KEYWORDS[1:]],
    "Studies": [*variations.KEYWORDS, *fit.KEYWORDS],
}
KEYWORDS = [keyword for keywords in (*TOPICS.values(), idle.KEYWORDS) for keyword in keywords]
VOCABULARY = Vocabulary([*KEYWORDS, *lacking.KEYWORDS])
